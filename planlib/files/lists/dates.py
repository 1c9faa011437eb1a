"""How a list writes its dates.

Another hand or program wrote it, so it may differ from the site.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import Any

from planlib.cells.dates import YEAR_FIRST, date_orders, parts_of, written_moment
from planlib.cells.reading import tidy
from planlib.errors import CellError, Place, Problems
from planlib.site.horizon import Horizon

_MARKS = re.compile(r"(?<=[\dM])(?: A)? ?\*?$")  # Primavera's, on an actual or a constrained date
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)")
_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d\d")
# What Project, SAP and databases write for no date.
_NOTHING = re.compile(
    r"n/?a|#n/a|nv|null|none|nat|nan|\\n|-*|0+([./-]0+){2}( [0:]+)?", re.IGNORECASE
)
_CLOCK_AND_AFTER = re.compile(r"[ T]\d\d?:\d\d.*")
_ORDERS = ("day-first", "month-first")


def is_empty(cell: Any) -> bool:
    """Return whether a cell is empty, or holds a program's word for that."""
    return cell is None or (isinstance(cell, str) and bool(_NOTHING.fullmatch(cell.strip())))


def plain_date(cell: Any) -> Any:
    """Return the cell without the marks and spellings that only planning programs use."""
    text = tidy(str(cell))
    if match := _COMPACT.fullmatch(text):
        return "-".join(match.groups())
    if not isinstance(cell, str):
        return cell
    return _MARKS.sub("", text) if text.endswith(("A", "*")) else text


def _moment(text: str, order: str) -> date | None:
    with suppress(CellError):
        return written_moment(text, order)
    return None


def is_a_date(cell: Any) -> bool:
    """Return whether the cell is a date in any order of day, month and year."""
    cell = plain_date(cell)
    return isinstance(cell, date) or any(
        _moment(str(cell), order) for order in (*_ORDERS, YEAR_FIRST)
    )


def _count_inside(texts: list[str], order: str, horizon: Horizon) -> int:
    moments = (_moment(text, order) for text in texts)
    return sum(
        moment is not None and 0 <= horizon.index(moment) < horizon.periods for moment in moments
    )


def _has_the_year_first(texts: list[str], horizon: Horizon) -> bool:
    """Return whether more dates fall in the horizon if 27-03-15 is in 2027, not 2015."""
    if not horizon.start_date:
        return False
    otherwise = max(_count_inside(texts, order, horizon) for order in _ORDERS)
    return _count_inside(texts, YEAR_FIRST, horizon) > otherwise


def date_order_of(
    cells: Iterable[Any],
    stated: str | None,
    horizon: Horizon,
    place: Place,
    problems: Problems,
) -> str | None:
    """Return the order in which to read a list's dates.

    That is what its own dates show beyond doubt, or else the site's date_order, or else what dots
    usually mean.
    """
    days = dict.fromkeys(_CLOCK_AND_AFTER.sub("", cell) for cell in cells if isinstance(cell, str))
    texts = [plain_date(day) for day in days]
    if _has_the_year_first(texts, horizon):
        problems.warn(
            place,
            "its dates are read with the year first, since only that puts them in the horizon.",
        )
        return YEAR_FIRST
    shown = date_orders(texts)
    if len(shown) == 1:
        (order,) = shown
        if stated and order != stated:
            proof = next(text for text in texts if date_orders([text]))
            problems.warn(
                place,
                f"its dates are read {order}, as '{proof}' must be, though date_order is {stated}.",
            )
        return order
    # SAP uses dots only with the day first.
    if any(_DOTTED.match(parts_of(text).day) for text in texts):
        if stated == "month-first":
            problems.warn(
                place,
                "its dates are read month-first, as date_order says, "
                "though dots usually mean day-first.",
            )
        return stated or "day-first"
    return stated
