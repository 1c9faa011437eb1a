"""Turns a finding into words, through the Jinja macros in `templates/`."""

import html
import re
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from planlib.history.account import end_in_words
from planlib.report import formatting
from planlib.report.figures import flow_figures, forecast_figures, plan_figures, study_figures
from planlib.report.figures.network_diagram import network_diagram
from planlib.report.html import Html, html_table
from planlib.wording import listed, plural

_SPACES = re.compile(r"[ \n]+")
_BESIDE_A_BLOCK = re.compile(
    r" ?(</?(?:p|h\d|ul|li|div|details|summary|table|tbody|tr|td)\b[^>]*>) ?"
)

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    extensions=["jinja2.ext.do"],
)
_TEMPLATES.filters |= {
    "number": formatting.number,
    "roughly": formatting.roughly,
    "total": formatting.total,
    "at_least": formatting.at_least,
    "at_most": formatting.at_most,
    "within": formatting.within,
    "about": formatting.about,
    "unnumbered": formatting.unnumbered,
    "chance": formatting.chance,
    "signed": formatting.signed,
    "percent": formatting.percent,
    "share_removed": formatting.share_removed,
    "counted": formatting.counted,
    "time_taken": formatting.time_taken,
    "listed": listed,
    "plural": plural,
}
_TEMPLATES.tests["known"] = pd.notna
_TEMPLATES.globals |= {
    "amount": formatting.amount,
    "proved_range": formatting.proved_range,
    "rough_range": formatting.rough_range,
    "when": formatting.when,
    "until": end_in_words,
    "day_of": formatting.day_of,
    "table": html_table,
    "network_diagram": network_diagram,
    "flow_figures": flow_figures,
    "forecast_figures": forecast_figures,
    "plan_figures": plan_figures,
    "study_figures": study_figures,
}


def render(macro: str, *arguments: Any) -> Html:
    """Return the markup of a macro. "gap.answer" is `answer` in templates/gap.html.j2.

    A template may break its lines anywhere, and a paragraph that comes out empty is dropped.
    """
    file, name = macro.split(".")
    module = _TEMPLATES.get_template(f"{file}.html.j2").module
    markup = _SPACES.sub(" ", str(getattr(module, name)(*arguments))).strip()
    markup = markup.replace("<strong> ", "<strong>").replace(" </strong>", "</strong>")
    return Html(_BESIDE_A_BLOCK.sub(r"\1", markup).replace("<p></p>", ""))


def say(macro: str, *arguments: Any) -> str:
    """Return the plain text of a macro that writes no tags."""
    return html.unescape(render(macro, *arguments).markup)
