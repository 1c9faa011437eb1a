"""A length of time in a list's cell, such as 1:30, 2h 15m or 1 days 06:00:00."""

import re
from dataclasses import replace
from typing import Any

from planlib.cells.columns import Column
from planlib.cells.reading import Conventions, Hours, read_cell, tidy
from planlib.cells.units import days_in_unit
from planlib.errors import CellError

_AMOUNT = Column("duration", "number", "", required=True)
_IN_WORDS = re.compile(r":|(?!e[+-]?\d)[a-z]", re.IGNORECASE)  # but for the e of 4.5e+01
_CLOCK = re.compile(r"(?<![\d.,-])(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?$")
# Project writes "2 edays" and "2 days?", and ISO 8601 has PT2H30M.
_PART = re.compile(r"(?:P?T?)(-?\d[\d., ']*?) ?e?([^\W\d_]+?)(?:\?|,? |(?=T?\d)|$)")


def has_unit(cell: Any, unit: str) -> bool:
    """Return whether a cell or its header says what it counts in."""
    return bool(unit or isinstance(cell, Hours) or _IN_WORDS.search(str(cell)))


def days_in(cell: Any, unit: str, conventions: Conventions) -> float:
    """Return a length in days. A bare number is in `unit`, or else in days. Raises CellError."""
    if isinstance(cell, Hours):
        return float(cell)
    conventions = replace(conventions, header_unit="")
    if not has_unit(cell, ""):
        return float(read_cell(cell, _AMOUNT, conventions) * (days_in_unit(unit or "d") or 1))
    text = tidy(str(cell))
    days = 0.0
    if clock := _CLOCK.search(text):
        days = (3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)) / 86_400
        if not clock[3] and (unit == "mm:ss" or days_in_unit(unit) == days_in_unit("min")):
            days /= 60
        text = text[: clock.start()]
    parts = [(amount, days_in_unit(word)) for amount, word in _PART.findall(text)]
    if _PART.sub("", text) or not all(factor for _, factor in parts):
        raise CellError(f"'{cell}' is not a length of time. Write it as 90 min, 1:30 or 2 days.")
    return days + sum(read_cell(amount, _AMOUNT, conventions) * it for amount, it in parts)
