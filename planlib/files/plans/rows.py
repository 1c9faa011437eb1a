"""The rows of a list that is read as a plan."""

from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property

from planlib.cells.columns import Column
from planlib.cells.lengths import length_in_words
from planlib.cells.reading import as_key
from planlib.errors import CellError, near_miss
from planlib.files.lists.dates import is_a_date
from planlib.files.lists.rows import Row, Rows
from planlib.files.lists.spans import span_of, start_of
from planlib.files.lists.times import Written

_OCCURRENCE = Column("occurrence", "whole", "", least=1, most=1e6)
_WORKING_HOURS = 8  # in a day of the standard calendars of Project and Primavera


class PlanRow(Row):
    """A row with a planned start. It may give that as a date, as a day number, or as both."""

    @property
    def occurrence(self) -> int | None:
        return self.figure("occurrence", _OCCURRENCE)

    @property
    def number(self) -> int | None:
        """Its occurrence, from that column or from a name such as reline#2, if it can be read."""
        with suppress(CellError):
            return self.number_in_name or self.occurrence
        return None

    def _moments(self, side: str) -> list[tuple[float, Written]]:
        """Return the start or the end by each column that gives it, with its day number.

        A day number comes first, and in a site with no start_date it stands alone.
        """
        given = [it for it in (self.written(f"{side} day"), self.written(side)) if it]
        usable = given if self.times.calendar.start_date else given[:1]
        return [(self.times.day_number(moment), moment) for moment in usable]

    @property
    def days_behind(self) -> int | None:
        """By how many days its start_day is past its start_date, if it has both."""
        with suppress(CellError):
            days = [day // 1 for day, _ in self._moments("start")]
            if len(days) == 2:
                return int(days[0] - days[1])
        return None

    @property
    def has_a_date(self) -> bool:
        """Whether its start is a date, which means the same in any horizon."""
        starts = [written.day for _, written in self._moments("start")]
        return not starts or isinstance(starts[-1], date)

    def _start_by_other_cells(self) -> float:
        """Return its actual start, which empties an early one, or its end less its duration."""
        start = start_of(self, "actual ")
        if start is None and not self.has_bare_duration:
            start = span_of(self).completed(self.duration()).start
        if start is None:
            raise CellError(
                "has no start. Fill in start_day, or start_date if the site has a start_date."
            )
        return start

    @cached_property
    def start(self) -> float:
        """The day number at which it starts. Raises CellError if that cannot be read."""
        text = self.cell("start text")
        if text is not None and not is_a_date(text):
            raise CellError(f"its start is the text '{text}'. Give the task a date.")
        horizon = self.times.calendar
        days = [day for day, _ in self._moments("start")] or [self._start_by_other_cells()]
        # A spreadsheet shows, and saves, the date alone. After midnight that is the next one.
        by_the_clock = days[0] + horizon.day_starts / timedelta(days=1)
        is_the_date_alone = days[-1] in (days[0] // 1, by_the_clock // 1)
        if horizon.index(days[0]) != horizon.index(days[-1]) and not is_the_date_alone:
            raise CellError(
                f"start_day {self.cell('start day')} and start_date {self.cell('start')} "
                "are different days. Correct or clear one."
            )
        return days[0]

    @cached_property
    def _ends(self) -> list[tuple[float, Written]]:
        with suppress(CellError):
            return self._moments("end")
        return []

    @property
    def end(self) -> float:
        """The day number at which it is over, or its start if it has no end."""
        ends = (day + (day % 1 == 0 and written.clock is None) for day, written in self._ends)
        return max([self.start, *ends])

    def _stops(self, day: float, written: Written) -> range:
        """Return each first period after the operation that this end could mean."""
        horizon = self.times.calendar
        stop = horizon.stop(day)
        if day % 1:  # a run from 18:00 to 18:00 touches one period more than it lasts
            by_length = horizon.index(self.start) + horizon.rounded_up(day - self.start)
            return range(min(by_length, stop), stop + 1)
        is_a_bare_date = written.clock is None and isinstance(written.day, date)
        if is_a_bare_date and (horizon.per_day > 1 or self.start % 1):
            midnight = day - horizon.day_starts / timedelta(days=1)
            return range(horizon.index(midnight), stop + 1)  # at some time on that day
        if written.clock is not None or horizon.per_day > 1:
            return range(horizon.index(day), stop + 1, horizon.per_day)  # at either midnight
        return range(stop, stop + 1)

    @property
    def is_milestone(self) -> bool:
        is_an_instant = any(day % 1 and day == self.start for day, _ in self._ends)
        return self.flag("milestone", False) or self.duration_if_readable() == 0 or is_an_instant

    def other_length(self, periods: int) -> str | None:
        """Return the row's own length in words, if that is not so many periods."""
        horizon = self.times.calendar
        start = horizon.index(self.start)
        days = self.duration_if_readable()
        if days is not None:
            readings = [days]
            if self._ends and "h" in f"{self.cell('duration')}{self.duration_unit}".casefold():
                readings.append(days * 24 / _WORKING_HOURS)  # they may be working hours
            if periods not in map(horizon.rounded_up, readings):
                return length_in_words(days)
        stops = (self._stops(*end) for end in self._ends)
        return next(
            (horizon.length(ends[0] - start) for ends in stops if start + periods not in ends), None
        )


def _check_columns(rows: Rows) -> None:
    """Refuse a list that lacks names or starts, or misspells one of planlib's own columns."""
    reading = rows.reading
    written = {as_key(column.header) for column in reading.columns}
    lacking = {"shutdown", "occurrence", "start_day", "start_date"} - written
    unknown = (column for column in reading.columns if column.sample and not column.role)
    for column in unknown if written & {"shutdown", "occurrence", "start_day"} else ():
        if meant := near_miss(as_key(column.header), lacking):
            message = f"unknown column '{column.header}'. Did you mean '{meant}'?"
            reading.problems.add(reading.header, message)
    reading.require({"name"}, "names", "Call it shutdown, Task Name, Activity Name or Description")
    starts = {"start", "start day", "actual start"}
    if "duration" not in reading.chosen or "end" not in reading.chosen:
        reading.require(starts, "starts", "Call it start_day, start_date or Start")
    reading.raise_any()


def plan_rows(rows: Rows) -> list[PlanRow]:
    """Return the rows that name a shutdown. The others are noted as skipped."""
    _check_columns(rows)
    named = []

    def pass_over(row: Row) -> None:
        written = row.text("name")
        near = rows.near_miss(written, "name")
        if row.flag("summary", False) or not written:
            row.skip("a summary")
        else:
            row.skip(f"Did you mean '{near}'?" if near else "not in shutdowns")

    def keep(row: Row) -> None:
        if row.sense.job.word == "shutdown":
            named.append(PlanRow(rows, row.index))
        else:
            pass_over(row)

    rows.read_each(keep, pass_over)
    return named
