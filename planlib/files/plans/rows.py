"""The cells of a plan's rows, as planlib and as other planning programs write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

from planlib.errors import CellError, Place
from planlib.files.lists.dates import is_a_date, plain_date
from planlib.files.plans.table import PLAN
from planlib.site.cells.dates import lacks_year, parts_of, written_clock
from planlib.site.cells.lengths import length_in_words
from planlib.site.cells.reading import (
    FLAGS,
    Conventions,
    Remark,
    as_key,
    as_text,
    decimal_marks,
    is_blank,
    read_cell,
    tidy,
    without_year,
    zone_is_dropped,
)
from planlib.site.horizon import FURTHEST, Horizon, Moment

_COMPACT_CLOCK = re.compile(r"(\d\d)(\d\d)(\d\d)?")
_ELAPSED = re.compile(r"(?<=\d) ?e(?=[dhw])|\?$")  # Project's "2 edays" and "2 days?"
_HOURS = re.compile(r"(?:^|[\d ])h(?:rs?|ours?)?$", re.IGNORECASE)
_WORKING_HOURS = 8  # in a day of the standard calendars of Project and Primavera


def within_reach(day: float, written: object) -> float:
    """Return the day number, but refuse one that is centuries away, as 31.12.9999 is."""
    if abs(day) >= FURTHEST:
        raise CellError(f"{written} is centuries from the horizon. Check its year.")
    return day


def decimal_mark_of(rows: Iterable[dict[str, Any]], otherwise: str | None) -> str | None:
    marks = decimal_marks(
        row.get(column) for row in rows for column in ("start_day", "end_day", "duration")
    )
    return min(marks) if len(marks) == 1 else otherwise


@dataclass(frozen=True)
class PlanRow:
    """One row of a list.

    A cell is read only when asked for, so a skipped task may hold anything.
    """

    place: Place
    cells: dict[str, Any]
    conventions: Conventions
    units: dict[str, str]
    horizon: Horizon
    remark: Remark  # takes a warning about a start

    def _read(self, column: str, cell: Any) -> Any:
        conventions = replace(self.conventions, header_unit=self.units.get(column, ""))
        try:
            return read_cell(
                cell,
                PLAN.columns[column],
                conventions,
                self.remark if "start" in column else lambda _: None,
            )
        except CellError as error:
            raise CellError(f"{column}: {error}") from None

    def value(self, column: str) -> Any:
        cell = self.cells.get(column)
        return None if is_blank(cell) else self._read(column, cell)

    def flag(self, column: str, otherwise: bool) -> bool:
        text = as_key(str(self.cells.get(column)))
        return (FLAGS | {"ja": True, "nein": False}).get(text, otherwise)

    @property
    def name(self) -> str:
        return self.value("shutdown") or ""

    @property
    def label(self) -> str:
        """Its name. For a row with none, such as a band of Primavera's, its first text."""
        texts = (
            as_text(cell)
            for cell in self.cells.values()
            if isinstance(cell, str) and not is_blank(cell)
        )
        return (self.name or next(texts, ""))[:80]

    def _clock(self, column: str) -> timedelta:
        """Return the time of day in this column. SAP and Outlook keep it apart from the date."""
        cell = self.cells.get(column)
        if is_blank(cell):
            return timedelta()
        if isinstance(cell, int | float) and 0 <= cell <= 1:
            return timedelta(minutes=round(1440 * cell))
        text = tidy(str(cell))
        if compact := _COMPACT_CLOCK.fullmatch(text):
            text = f"{compact[1]}:{compact[2]}"
        parts = parts_of(text if is_a_date(cell) else f"2000-01-01 {text}")
        clock = written_clock(parts.clock)
        if clock is None:
            raise CellError(f"{column}: '{cell}' is not a clock time. Write it as 18:00.")
        if parts.zone and column == "start_time":
            self.remark(zone_is_dropped(parts.zone))
        return clock

    def _moment(self, side: str, column: str) -> date | float:
        cell = self.cells[column]
        moment = self._read(column, plain_date(cell))
        is_no_day_number = isinstance(moment, float) and not self.horizon.fits(moment)
        if column.endswith("_date") and is_no_day_number and lacks_year(tidy(str(cell))):
            raise CellError(f"{column}: {without_year(cell)}")
        if type(moment) is date and (clock := self._clock(f"{side}_time")):
            if side == "end":  # a day at the end already counts in full, so 24:00 adds nothing
                clock -= timedelta(days=clock.days)
            return datetime.combine(moment, time()) + clock
        return moment

    def _days(self, side: str) -> dict[str, float]:
        """Return the day number of the start or the end, by each column that gives it.

        Dates count only where the site has a start_date.
        """
        columns = (
            name for name in (f"{side}_day", f"{side}_date") if not is_blank(self.cells.get(name))
        )
        try:
            moments = {column: self._moment(side, column) for column in columns}
        except OverflowError:  # midnight at the end of 31.12.9999
            raise CellError(f"its {side} is centuries from the horizon. Check its year.") from None
        known = (
            column
            for column, moment in moments.items()
            if self.horizon.start_date or not isinstance(moment, date)
        )
        return {column: self.horizon.day(moments[column]) for column in known}

    @property
    def days_behind(self) -> int | None:
        """By how many days its start_day is past its start_date, if it has both."""
        with suppress(CellError):
            days = self._days("start")
            if len(days) == 2:
                return int(days["start_day"] // 1 - days["start_date"] // 1)
        return None

    def moment(self, side: str) -> Moment | None:
        """Return its "start" or "end" as it is written, by the date where it has a day too."""
        for column in (f"{side}_date", f"{side}_day"):
            if column in self._days(side):
                return self._moment(side, column)
        if not is_blank(self.cells.get(f"{side}_date")):
            raise CellError("is a date, but the site's settings have no start_date. Set it.")
        return None

    @cached_property
    def start(self) -> float:
        """The day number at which it starts. Raises CellError if that cannot be read."""
        text = self.cells.get("start_text")
        if not is_blank(text) and not is_a_date(text):
            raise CellError(f"its start is the text '{text}'. Give the task a date.")
        days = self._days("start")
        if not days and self.cells.get("start_date"):
            raise CellError(
                "has a date, but the site's settings have no start_date. "
                "Set it, or fill in start_day."
            )
        if not days:
            raise CellError(
                "has no start. Fill in start_day, or start_date if the site has a start_date."
            )
        if len(set(map(self.horizon.index, days.values()))) > 1:
            given = self.value("start_day"), self.value("start_date")
            # A spreadsheet shows, and saves, the date alone. After midnight that is the next one.
            by_the_clock = days["start_day"] + self.horizon.day_starts / timedelta(days=1)
            if days["start_date"] not in (days["start_day"] // 1, by_the_clock // 1):
                raise CellError(
                    f"start_day {given[0]} and start_date {given[1]} are different days. "
                    "Correct or clear one."
                )
        return next(iter(days.values()))

    @cached_property
    def _ends(self) -> dict[str, float]:
        with suppress(CellError):
            return self._days("end")
        return {}

    @property
    def end(self) -> float:
        """The day number at which it is over, or its start if it has no end.

        An end with no clock time is the end of that day.
        """
        return max([self.start, *(day + (day % 1 == 0) for day in self._ends.values())])

    def _stops(self, column: str, day: float) -> range:
        """Return each first period after the operation that this end could mean."""
        horizon = self.horizon
        stop = self.horizon.stop(day)
        if day % 1:  # a run from 18:00 to 18:00 touches one period more than it lasts
            by_length = horizon.index(self.start) + horizon.rounded_up(day - self.start)
            return range(min(by_length, stop), stop + 1)
        written = parts_of(tidy(str(self.cells[column])))
        has_clock = written.clock or not is_blank(self.cells.get("end_time"))
        if not has_clock and column == "end_date" and (horizon.per_day > 1 or self.start % 1):
            midnight = day - horizon.day_starts / timedelta(days=1)
            return range(horizon.index(midnight), stop + 1)  # at some time on that day
        if has_clock or horizon.per_day > 1:
            return range(horizon.index(day), stop + 1, horizon.per_day)  # at either midnight
        return range(stop, stop + 1)

    @cached_property
    def _days_stated(self) -> float | None:
        cell = self.cells.get("duration")
        with suppress(CellError):
            plain = _ELAPSED.sub("", cell) if isinstance(cell, str) else cell
            return None if is_blank(cell) else self._read("duration", plain)
        return None

    @property
    def is_milestone(self) -> bool:
        is_an_instant = any(day % 1 and day == self.start for day in self._ends.values())
        return self.flag("milestone", False) or self._days_stated == 0 or is_an_instant

    def other_length(self, periods: int) -> str | None:
        """Return the row's own length in words, if that is not so many periods."""
        horizon = self.horizon
        start = self.horizon.index(self.start)
        days = self._days_stated
        if days is not None:
            readings = [days]
            if self._ends and _HOURS.search(
                self.units.get("duration") or str(self.cells["duration"])
            ):
                readings.append(days * 24 / _WORKING_HOURS)  # they may be working hours
            if periods not in map(horizon.rounded_up, readings):
                return length_in_words(days)
        stops = (self._stops(column, day) for column, day in self._ends.items())
        return next(
            (horizon.length(ends[0] - start) for ends in stops if start + periods not in ends), None
        )
