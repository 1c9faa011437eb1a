"""Pieces of a report. Everything that comes from a site passes through `escape`."""

import html
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from planlib.files.write_table import has_clock_times
from planlib.site.horizon import Horizon
from planlib.site.limits import MAX_DAYS

_MAX_ROWS = 400
_UNBROKEN_ROWS = 15  # a table of no more is printed on one page
_MOST_HOURS = 72  # a longer time reads better in days
_ROUNDING = 1e-7  # of a total
_NOISE = 1e-6  # a difference between two equal figures


@dataclass(frozen=True)
class Html:
    """Markup that a notebook shows as it is. Pieces join with +."""

    markup: str

    def _repr_html_(self) -> str:
        return f'<div class="planlib tex2jax_ignore mathjax_ignore">{self.markup}</div>'

    def __add__(self, other: "Html") -> "Html":
        return Html(self.markup + other.markup)

    def __repr__(self) -> str:
        return "<part of a report>"


NOTHING = Html("")


def escape(text: object) -> str:
    return html.escape(str(text))


def number(value: float | None, signed: bool = False, beside: float = 0.0) -> str:
    """Whole numbers from 100 up, and otherwise three significant digits. What is rounding `beside` a total is 0."""
    if value is None or not math.isfinite(value):
        return "–"
    if abs(value) <= _ROUNDING * abs(beside):
        return "0"
    digits = max(2 - math.floor(math.log10(abs(value))), 0) if abs(value) >= _NOISE else 0
    rounded = round(value, digits) + 0.0
    text = f"{rounded:{'+' if signed and rounded else ''},.{digits}f}"
    return (text.rstrip("0").rstrip(".") if digits else text).replace("-", "−")


def percent(share: float | None, digits: int = 2) -> str:
    return "–" if share is None or not math.isfinite(share) else f"{share + 0:.{digits}%}".replace("-", "−")


def counted(count: float, noun: str) -> str:
    return f"{round(count, 2):,.10g} {noun}{'' if count == 1 else 's'}"


def time_taken(periods: float, per_day: int) -> str:
    hours = periods * 24 / per_day
    return counted(hours, "hour") if hours % 24 and hours < _MOST_HOURS else counted(hours / 24, "day")


def when(horizon: Horizon, period: int) -> str:
    """The start of a period, as a manager would say it."""
    if not horizon.start_date or abs(period) > MAX_DAYS * horizon.per_day:
        return f"day {horizon.day_at(period):.6g}"
    moment = horizon.moment(period)
    return f"{moment.day} {moment:%b %Y}" + f" {moment:%H:%M}" * (horizon.per_day > 1)


def heading(text: str, level: int = 2) -> Html:
    return Html(f"<h{level}>{escape(text)}</h{level}>")


def paragraph(*sentences: str, style: str = "") -> Html:
    text = " ".join(filter(None, sentences))
    return Html(f'<p class="{style}">{escape(text)}</p>') if text else NOTHING


def bullets(items: Iterable[object]) -> Html:
    return Html(f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>")


def led_bullets(items: Iterable[tuple[str, str]]) -> Html:
    """Each has its first sentence in bold."""
    each = (f"<li><strong>{escape(lead)}</strong> {escape(rest)}</li>" for lead, rest in items)
    return Html(f"<ul>{''.join(each)}</ul>")


def folded(summary: str, content: Html) -> Html:
    return Html(f"<details><summary>{escape(summary)}</summary>{content.markup}</details>")


def cards(figures: Iterable[tuple[str, str, str]]) -> Html:
    """Each is (what, value, unit)."""
    each = (
        f'<div class="card">{escape(what)} <b>{escape(value)}</b> {escape(unit)}</div>' for what, value, unit in figures
    )
    return Html(f'<div class="cards">{"".join(each)}</div>')


def _cell(value: Any, title: str, timed: bool) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, date):
        return format(value, "%d %b %Y %H:%M" if timed else "%d %b %Y").replace(" ", "\u00a0")
    if isinstance(value, int | float | np.number):
        if "day" in title.casefold().split() and float(value) % 1:  # a moment, which rounding would move
            return f"{value:,.2f}".rstrip("0")
        return number(100 * float(value) if "%" in title else float(value))
    return escape(value)


def table(frame: pd.DataFrame, titles: Mapping[str, str]) -> Html:
    """The columns named in `titles`. A title with % shows shares as percentages."""
    shown = {column: title for column, title in titles.items() if column in frame}
    align = {column: ' class="number"' if frame[column].dtype.kind in "iuf" else "" for column in shown}
    timed = has_clock_times(frame)
    head = "".join(f"<th{align[column]}>{escape(title)}</th>" for column, title in shown.items())
    rows = (
        "".join(f"<td{align[column]}>{_cell(row[column], title, timed)}</td>" for column, title in shown.items())
        for row in frame.head(_MAX_ROWS).to_dict("records")
    )
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    kind = "table short" if len(frame) <= _UNBROKEN_ROWS else "table"
    markup = Html(f'<div class="{kind}"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>')
    return markup + paragraph(
        f"The first {_MAX_ROWS} of {len(frame):,} rows; the report's folder has them all." * (len(frame) > _MAX_ROWS)
    )
