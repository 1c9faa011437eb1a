"""Markup that a notebook can show, and tables. Whatever comes from a site is escaped."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from planlib.files.write_table import has_clock_times
from planlib.report.formatting import number

if TYPE_CHECKING:
    from planlib.results.result import Result

_WRAPPER = '<div class="planlib tex2jax_ignore mathjax_ignore">'
_MAX_ROWS = 400  # that a table shows
_UNBROKEN_ROWS = 15  # a table of no more is printed on one page


@dataclass(frozen=True)
class Html:
    """A part of a report, which a notebook shows as it is. Parts join with +.

    An answer that advises a plan has it, with what to call it, in `advised`.
    """

    markup: str
    advised: "tuple[str, Result] | None" = None

    def __html__(self) -> str:
        return self.markup

    def _repr_html_(self) -> str:
        return f"{_WRAPPER}{self.markup}</div>"

    def __add__(self, other: "Html") -> "Html":
        return Html(self.markup + other.markup, self.advised or other.advised)

    def __repr__(self) -> str:
        return "<part of a report>"


NOTHING = Html("")


def advising(answer: Html, name: str, plan: "Result") -> Html:
    """Return the answer, with the plan that it advises if that has flows."""
    return Html(answer.markup, (name, plan) if plan.outcome else None)


def advising_scenario(answer: Html, name: str, plan: "Result") -> Html:
    return advising(answer, f"the plan for “{name}”", plan)


def demoted(part: Html) -> Html:
    """Return the part with its headings one level lower, apart from the analyst's."""
    markup = re.sub(r"<(/?)h3>", r"<\1h4>", part.markup)
    return Html(re.sub(r"<h2>(.*?)</h2>", r"<h3>\1</h3>", markup), part.advised)


def section(title: str, *parts: Html) -> Html:
    """Return the parts as one section of a report, or nothing if all are empty.

    Args:
        title: Its heading.
        *parts: Their own headings come under it.
    """
    body = demoted(sum(parts, NOTHING))
    return Html(f"<h2>{escape(title)}</h2>") + body if body.markup else NOTHING


def unwrapped(shown: str) -> str:
    """Return the markup of a part that a notebook showed. Any other output stays as it is."""
    if shown.startswith(_WRAPPER):
        return shown.removeprefix(_WRAPPER).removesuffix("</div>")
    return shown


def _cell(value: Any, title: str, with_clock: bool) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, date):
        layout = "%d %b %Y %H:%M" if with_clock else "%d %b %Y"
        return format(value, layout).replace(" ", "\u00a0")
    if not isinstance(value, int | float | np.number):
        return str(escape(value))
    # A moment, which rounding would move.
    if "day" in title.casefold().split() and float(value) % 1:
        return f"{value:,.2f}".rstrip("0")
    return number(100 * float(value) if "%" in title else float(value))


def html_table(
    frame: pd.DataFrame,
    titles: Mapping[Any, str] | None = None,
    words: Mapping[str, Callable[[Any], Markup]] | None = None,
) -> Html:
    """Return a table of the columns that are named in `titles`, by default all.

    A title with % shows shares as percentages. `words` adds columns, each worked out from its row.
    """
    titles = titles or {column: column for column in frame}
    rows = frame.head(_MAX_ROWS).to_dict("records")
    for column, say in (words or {}).items():
        rows = [row | {column: say(row)} for row in rows]
    shown = {
        column: title
        for column, title in titles.items()
        if column in frame or column in (words or ())
    }
    numeric = {
        column
        for column in shown
        if column not in (words or ()) and frame[column].dtype.kind in "iuf"
    }
    with_clock = has_clock_times(frame)

    def tag(name: str, column: str, content: str) -> str:
        align = ' class="number"' if column in numeric else ""
        return f"<{name}{align}>{content}</{name}>"

    header = "".join(tag("th", column, escape(title)) for column, title in shown.items())
    body = ""
    for row in rows:
        cells = (
            tag("td", column, _cell(row[column], title, with_clock))
            for column, title in shown.items()
        )
        body += f"<tr>{''.join(cells)}</tr>"
    kind = "table short" if len(frame) <= _UNBROKEN_ROWS else "table"
    table = f"<table><thead><tr>{header}</tr></thead><tbody>{body}</tbody></table>"
    markup = f'<div class="{kind}">{table}</div>'
    if len(frame) > _MAX_ROWS:
        markup += (
            f"<p>The first {_MAX_ROWS} of {len(frame):,} rows; "
            "the report's folder has them all.</p>"
        )
    return Html(markup)
