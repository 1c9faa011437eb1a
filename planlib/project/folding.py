"""A report's parts as one page that stands alone, and sections that fold under it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_HEADING = re.compile(r"(<h2\b[^>]*>)(.*?)</h2>", re.DOTALL)
_FOR_THE_ANALYST = '<h2 class="analyst">'


@dataclass
class _Section:
    title: str
    body: str


def _fold(title: str, body: str) -> str:
    return f'<details class="fold"><summary><h2>{title}</h2></summary>\n{body}</details>\n'


def folded(blocks: Iterable[str]) -> str:
    """Return the markup of a notebook's outputs, with a fold for each second-level heading.

    What comes before any heading is the first page. The analyst's sections share the last fold.
    """
    opening = _Section("", "")
    sections = [opening]
    technical: list[_Section] = []
    for block in blocks:
        lead, *rest = _HEADING.split(block)
        sections[-1].body += lead
        for tag, title, body in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            (technical if tag == _FOR_THE_ANALYST else sections).append(_Section(title, body))
    markup = f'<section class="first">{opening.body}</section>\n'
    markup += "".join(_fold(section.title, section.body) for section in sections[1:])
    if technical:
        parts = (f"<h3>{section.title}</h3>{section.body}\n" for section in technical)
        markup += _fold("For the analyst: proofs, settings and files", "".join(parts))
    return markup
