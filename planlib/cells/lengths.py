"""Lengths of time: in days, in calendar months, or as a percentage of another cell."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from planlib.wording import plural

MONTH_WORDS = ("mo", "mon", "mons", "mth", "mths", "month", "months")
YEAR_WORDS = ("y", "yr", "yrs", "year", "years", "annum")
DAYS_IN_A_YEAR = 365.0  # where there is no calendar to count by
DAYS_IN_A_MONTH = 365.25 / 12

Moment = float | date  # a day number, a date, or a date with a clock time


@dataclass(frozen=True)
class Months:
    """A number of calendar months."""

    count: int
    in_years: bool = field(default=False, compare=False)  # as it was written

    def __str__(self) -> str:
        return f"{self.count} {plural('month', self.count)}"


@dataclass(frozen=True)
class Running:
    """A time for which a machine runs, where an amount could stand."""

    days: float

    def __str__(self) -> str:
        return f"{_hours(self.days):.12g}h"


class Portion(float):
    """A percentage of another cell.

    As a number it is what that comes to, once the `whole` is known.
    """

    share: float
    whole: float

    def __new__(cls, share: float, whole: float = math.nan) -> "Portion":
        portion = super().__new__(cls, float(f"{share * whole:.14g}"))
        portion.share = share
        portion.whole = whole
        return portion

    def __reduce__(self) -> tuple[Any, ...]:
        return Portion, (self.share, self.whole)

    @property
    def as_written(self) -> str:
        digits = f"{100 * self.share:.12g}"
        could_be_thousands = len(digits.partition(".")[2]) == 3
        return f"{digits}0%" if could_be_thousands and "e" not in digits else f"{digits}%"


def usual_days(length: float | Months) -> float:
    """Return a length in days, taking each month at its mean length."""
    return length.count * DAYS_IN_A_MONTH if isinstance(length, Months) else length


def _hours(days: float) -> float:
    return round(24 * days, 9) + 0.0


def length_as_cell(days: float | Months) -> float | str:
    """Return a length as a person would write it: 3, 36h, 2 months or 10%."""
    if isinstance(days, Portion):
        return days.as_written
    if isinstance(days, Months):
        return str(days)
    return f"{_hours(days):.0f}h" if days % 1 and _hours(days).is_integer() else days


def length_in_words(days: float) -> str:
    amount, unit = (_hours(days), "hour") if days % 1 else (days, "day")
    return f"{amount:.10g} {plural(unit, amount)}"
