"""Lengths of time. Tables hold them in days, or as calendar months."""

from dataclasses import dataclass

MONTH_WORDS = ("mo", "mon", "mons", "mth", "mths", "month", "months")


@dataclass(frozen=True)
class Months:
    count: int

    def __str__(self) -> str:
        return f"{self.count} month{'s' * (self.count != 1)}"


def _hours(days: float) -> float:
    return round(24 * days, 9) + 0.0


def length_as_cell(days: float | Months) -> float | str:
    """As a person would write it: 3, 36h or 2 months."""
    if isinstance(days, Months):
        return str(days)
    return f"{_hours(days):.0f}h" if days % 1 and _hours(days).is_integer() else days


def length_in_words(days: float) -> str:
    amount, unit = (_hours(days), "hour") if days % 1 else (days, "day")
    return f"{amount:.10g} {unit}{'s' * (abs(amount) != 1)}"
