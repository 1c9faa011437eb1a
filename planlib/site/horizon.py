"""Day numbers and calendar dates."""

from dataclasses import dataclass
from datetime import date, timedelta


@dataclass(frozen=True)
class Horizon:
    days: int
    start_date: date | None

    def day(self, value: int | date | None, otherwise: int = 0) -> int:
        """The day number of a cell, 1 being the first day."""
        if isinstance(value, date):
            assert self.start_date, "validation refuses dates without a start_date"
            return (value - self.start_date).days + 1
        return otherwise if value is None else value

    def span(self, first: int | date | None, last: int | date | None) -> slice:
        """An inclusive range of days as a slice of a daily array."""
        return slice(max(self.day(first, 1), 1) - 1, max(min(self.day(last, self.days), self.days), 0))

    def date_of(self, day: int) -> date:
        assert self.start_date, "only a dated horizon has dates"
        return self.start_date + timedelta(days=int(day) - 1)

    def describe(self, day: int) -> str:
        dated = self.start_date and abs(day) < 100_000
        return f"day {day} ({self.date_of(day)})" if dated else f"day {day}"
