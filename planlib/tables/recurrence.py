"""The ways in which a shutdown falls due again and again. Lengths are in days.

These only hold what the user stated. `site/rules/due_days.py` works out the due days for the
solvers, and `site/rules/interval_check.py` does so again for the rule check.
"""

from dataclasses import dataclass
from typing import NamedTuple

from planlib.cells.lengths import Months, Running, usual_days

_LONGEST_LIFE = 1e6  # days, as for any length


class Tolerance(NamedTuple):
    """By how much a start may be early, and by how much late."""

    early: float
    late: float


@dataclass(frozen=True)
class FixedDueDays:
    """It is due at whole intervals on the calendar, wherever the operation before it ran."""

    every: float | Months
    months: tuple[str, ...] | None  # due days in other months are skipped

    @property
    def interval(self) -> float:
        return usual_days(self.every)


@dataclass(frozen=True)
class FromLastJob:
    """It is due an interval after the operation before it starts, or ends."""

    interval: float
    from_end: bool


@dataclass(frozen=True)
class ByMeter:
    """It is due once a part's life is used up, counted from the end of the operation before it."""

    at: str | None  # the link or node whose flow wears the part; a life in hours needs none
    life: float | Running
    used: float | Running | None  # before day 1
    rate: float | None  # the amount that is expected to pass in a day, once that is known
    running: float  # the share of each day that counts towards a life in hours
    or_sooner: FromLastJob | None  # whichever comes first

    def days_of(self, usage: float | Running | None) -> float:
        """Return an amount or a running time in days at the expected rate, or 0 with no rate."""
        if isinstance(usage, Running):
            return usage.days / self.running
        return min(usage / self.rate, _LONGEST_LIFE) if usage and self.rate else 0.0

    @property
    def life_in_days(self) -> float:
        return self.days_of(self.life)

    @property
    def interval(self) -> float:
        if self.or_sooner is None:
            return self.life_in_days
        return min(self.or_sooner.interval, self.life_in_days)


Recurrence = FixedDueDays | FromLastJob | ByMeter
