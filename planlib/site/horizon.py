"""The calendar: day numbers, dates and lengths of time, and the periods that the solvers count in.

A day number is 1 at the start of the horizon, and 1.5 twelve hours later. A period's index is 0
there, or else today in a site with a history. A day is a production day, which has the date on
which it begins.
"""

import calendar
import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from planlib.cells.lengths import DAYS_IN_A_MONTH, Moment, length_in_words
from planlib.cells.reading import Timed
from planlib.errors import Problems
from planlib.tables.settings import HOURS_IN_A_PERIOD, Settings, day_starts_of

_NEARLY = 6e-4  # days, or under a minute: 0.333 is eight hours
FURTHEST = 100_000  # days from the horizon that still get a date


@dataclass(frozen=True)
class Horizon:
    """The days that are planned, and how they are cut into periods."""

    days: int
    start_date: date | None
    per_day: int = 1  # periods
    day_starts: timedelta = timedelta()  # after midnight
    days_rolled: int = 0  # from day 1 of the site that it was first rolled from
    days_past: int = 0  # before today; they have day numbers, but no periods

    @property
    def days_left(self) -> int:
        return self.days - self.days_past

    @property
    def periods(self) -> int:
        return self.days_left * self.per_day

    @property
    def has_clock(self) -> bool:
        """Whether a date alone does not say when a period begins."""
        return self.per_day > 1 or bool(self.day_starts)

    def days_after(self, other: "Horizon") -> int:
        """Return by how many days its day 1 follows that of another horizon."""
        if self.start_date and other.start_date:
            return (self.start_date - other.start_date).days
        return self.days_rolled - other.days_rolled

    def begins_after(self, other: "Horizon") -> int:
        """Return by how many days its first period follows that of another horizon."""
        return self.days_after(other) + self.days_past - other.days_past

    def is_whole_day(self, value: Moment) -> bool:
        """Return whether this stands for all of a day, and not for one time in it."""
        return not isinstance(value, datetime) and self.day(value) % 1 == 0

    def day(self, value: Moment) -> float:
        """Return a moment as a day number."""
        if not isinstance(value, date):
            return value
        if isinstance(value, datetime):
            return 1 + self.days_past + (value - self.moment(0)) / timedelta(days=1)
        return (value - self.date_of(1)).days + 1

    def rounded_down(self, days: float) -> int:
        """Return the whole periods in so many days."""
        return math.floor((days + _NEARLY) * self.per_day)

    def rounded_up(self, days: float) -> int:
        """Return the fewest periods that hold so many days."""
        return -self.rounded_down(-days)

    def fits(self, days: float) -> bool:
        """Return whether so many days are a whole number of periods."""
        return self.rounded_down(days) == self.rounded_up(days)

    def whole_periods(self, least: float, most: float) -> tuple[int, int]:
        """Return the fewest and most whole periods in a range of days.

        If the range holds no whole number of periods, both are the number below it.
        """
        high = self.rounded_down(most)
        return min(self.rounded_up(least), high), high

    def between(self, least: float | None, most: float | None) -> tuple[int | None, int | None]:
        """Return `whole_periods` for a range in which None is an open end."""
        if least is None:
            return None, None if most is None else self.rounded_down(most)
        if most is None:
            return self.rounded_up(least), None
        return self.whole_periods(least, most)

    def index(self, value: Moment | None, otherwise: int = 0) -> int:
        """Return the period that holds this moment, or `otherwise` for an empty cell."""
        if value is None:
            return otherwise
        return self.rounded_down(self.day(value) - 1 - self.days_past)

    def last_start(self, value: Moment | None) -> int:
        """Return the last period in which to start by then.

        A whole day includes all of that day.
        """
        if value is None:
            return self.periods - 1
        return self.index(value) + (self.per_day - 1 if self.is_whole_day(value) else 0)

    def stop(self, value: Moment | None) -> int:
        """Return the first period after a range that closes with this day, or at this time."""
        if value is None:
            return self.periods
        day = self.day(value) - self.days_past
        return self.rounded_up(day if self.is_whole_day(value) else day - 1)

    def range(self, first: Moment | None, last: Moment | None) -> tuple[int, int]:
        """Return the first period of a range and the first after it, even outside the horizon."""
        begin = self.index(first)
        stop = self.stop(last)
        return begin, stop if first is None or last is None else max(stop, begin + 1)

    def span(self, first: Moment | None, last: Moment | None) -> slice:
        """Return a range as a slice of an array with a column per period."""
        begin, stop = self.range(first, last)
        return slice(max(begin, 0), max(min(stop, self.periods), 0))

    def in_days(self, periods: int) -> float:
        """Return a number of periods in days. Whole days stay whole numbers."""
        days, rest = divmod(int(periods), self.per_day)
        return int(periods) / self.per_day if rest else days

    def day_at(self, index: int) -> float:
        """Return the day number at which a period begins."""
        return self.in_days(index + (1 + self.days_past) * self.per_day)

    def closing_day(self, stop: int) -> float:
        """Return the day number that closes a range before this period. It undoes `stop`."""
        return self.day_at(stop if stop % self.per_day else stop - self.per_day)

    def start_as_cell(self, index: int) -> Moment:
        """Return the beginning of a period as a table would state it. It undoes `index`."""
        if not self.start_date or abs(self.day_at(index)) >= FURTHEST:
            return self.day_at(index)
        moment = self.moment(index)
        return Timed.of(moment) if index % self.per_day else moment.date()

    def end_as_cell(self, stop: int) -> Moment:
        """Return the end of a range as a table would state it. It undoes `stop`."""
        return self.start_as_cell(stop if stop % self.per_day else stop - self.per_day)

    def date_of(self, day: float) -> date:
        assert self.start_date, "only a dated horizon has dates"
        return self.start_date + timedelta(days=math.floor(day) - 1)

    def moment(self, index: int) -> datetime:
        """Return the date and time at which a period begins."""
        opening = datetime.combine(self.date_of(self.day_at(0)), time()) + self.day_starts
        return opening + timedelta(hours=int(index) * 24 // self.per_day)

    def clock(self, index: int) -> time:
        """Return the clock time at which a period begins."""
        hours = timedelta(hours=int(index) % self.per_day * 24 // self.per_day)
        return (datetime.combine(date.min, time()) + self.day_starts + hours).time()

    def months_after(self, index: int, months: int) -> int:
        """Return the period so many months later. A day that the month lacks becomes its last."""
        furthest = FURTHEST * self.per_day
        day, part = divmod(max(min(index, furthest), -furthest), self.per_day)
        then = self.date_of(self.days_past + day + 1)
        year, month = divmod(12 * then.year + then.month - 1 + months, 12)
        year = min(year, date.max.year)  # far past any horizon
        _, last_day = calendar.monthrange(year, month + 1)
        return self.index(then.replace(year, month + 1, min(then.day, last_day))) + part

    def months(self) -> dict[str | int, int]:
        """Return the first period of each month, by a name such as "2027-03".

        With no calendar, months are of mean length and numbered from 1.
        """
        first: dict[str | int, int] = {}
        for day in range(self.days_past, self.days):
            name: str | int = 1 + int(day / DAYS_IN_A_MONTH)
            if self.start_date:
                name = f"{self.date_of(day + 1):%Y-%m}"
            first.setdefault(name, self.index(day + 1))
        return first

    def describe(self, index: int) -> str:
        """Return a period in words, such as "day 3 (2027-01-03) at 12:00"."""
        day = self.days_past + int(index) // self.per_day
        words = f"day {day + 1}"
        if self.start_date and abs(day) < FURTHEST:
            words += f" ({self.moment(index).date()})"
        if self.has_clock:
            words += f" at {self.clock(index):%H:%M}"
        return words

    def length(self, periods: int) -> str:
        """Return a number of periods in words, such as "36 hours"."""
        return length_in_words(self.in_days(periods))


def horizon_of(settings: Settings, problems: Problems) -> Horizon:
    """Return the site's horizon.

    A mistaken setting is reported and gets a stand-in, so that the other tables can be checked.
    """
    hours = round(24 * settings.period, 1)
    if hours not in HOURS_IN_A_PERIOD:
        choices = ", ".join(f"{allowed}h" for allowed in HOURS_IN_A_PERIOD[:-1])
        problems.add(
            settings.place,
            f"period is {length_in_words(settings.period)}. Use 1d, or one of {choices}.",
        )
        hours = 24
    start_date = settings.start_date
    if start_date and not 1900 <= start_date.year <= 2200:
        problems.add(settings.place, f"start_date {start_date} is not plausible. Check its year.")
        start_date = date(2000, 1, 1)
    days = settings.days or 1
    per_day = int(24 / hours)
    return Horizon(days, start_date, per_day, day_starts_of(settings), settings.days_rolled)
