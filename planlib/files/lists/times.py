"""A list's moments and lengths of time, as programs and people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import cache, cached_property, lru_cache, partial
from itertools import chain
from typing import Any, NamedTuple

from planlib.cells.columns import Column
from planlib.cells.dates import lacks_year, parts_of, written_clock
from planlib.cells.reading import (
    Conventions,
    Timed,
    decimal_marks,
    read_cell,
    tidy,
    without_year,
    zone_is_dropped,
)
from planlib.errors import CellError
from planlib.files.lists.columns import ListColumn
from planlib.files.lists.dates import date_order_of, is_a_date, is_empty, plain_date
from planlib.files.lists.reading import Reading
from planlib.site.horizon import FURTHEST, Horizon
from planlib.tables.mappings import DATE_ROLES
from planlib.tables.settings import stated_conventions

DAY = Column("day", "day", "")
_DATES = (*DATE_ROLES, "start day", "end day", "date")
FIGURES = ("duration", "reading", "loaded", "loss")
_ANY_DATE = date(2000, 1, 1)  # day 1 of a log, where the site has no calendar
_COMPACT_CLOCK = re.compile(r"(\d\d?)(\d\d)(\d\d)|(\d\d)(\d\d)")
_OFFSET = re.compile(r"([+-])(\d\d?):?(\d\d)?$")
_DAYS_KEPT = 2**14


class Written(NamedTuple):
    """A moment as its cells have it."""

    day: date | float  # a date, or a day number
    clock: timedelta | None  # since midnight, up to 24:00
    zone: str = ""

    @property
    def is_timed(self) -> bool:
        """Whether it has a time of day."""
        return self.clock is not None or (isinstance(self.day, float) and self.day % 1 > 0)

    def __str__(self) -> str:
        return str(self.day) if self.clock is None else f"{self.day} {self.clock}"


def within_reach(day: float, written: object) -> float:
    """Return the day number, but refuse one that is centuries away, as 31.12.9999 is."""
    if abs(day) >= FURTHEST:
        raise CellError(f"{written} is centuries from the horizon. Check its year.")
    return day


def offset_of(zone: str) -> timedelta | None:
    """Return how far a zone such as +08:00 is ahead of UTC, or None if it gives no figure."""
    match = _OFFSET.search(zone)
    if not match:
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return -offset if match[1] == "-" else offset


def _clock_alone(cell: Any) -> tuple[timedelta, str]:
    """Return the time of day and the zone, which SAP and Outlook keep apart from the date."""
    if isinstance(cell, int | float) and 0 <= cell <= 1:
        return timedelta(seconds=round(86_400 * cell)), ""
    text = tidy(str(cell))
    if compact := _COMPACT_CLOCK.fullmatch(text):
        text = ":".join(filter(None, compact.groups()))
    parts = parts_of(text if is_a_date(cell) else f"2000-01-01 {text}")
    clock = written_clock(parts.clock)
    if clock is None:
        raise CellError(f"'{cell}' is not a clock time. Write it as 18:00.")
    return clock, parts.zone


def _calendar(reading: Reading) -> Horizon:
    """Return the calendar on which a list's moments are placed."""
    horizon = reading.site.horizon
    if reading.purpose == "log":  # it keeps the time of day, whenever a production day begins
        return Horizon(horizon.days, horizon.start_date or _ANY_DATE)
    if reading.listing.project_start and not horizon.start_date:
        with suppress(ValueError):
            first = date.fromisoformat(reading.listing.project_start[:10])
            reading.problems.warn(
                reading.listing.grid.place,
                f"the site has no start_date, so the project's start, {first}, is day 1.",
            )
            return replace(horizon, start_date=first)
    return horizon


def _conventions(reading: Reading, dates: Iterable[Any], calendar: Horizon) -> Conventions:
    """Return how a list writes its dates and figures, which may differ from how the site does."""
    stated = stated_conventions(reading.site.settings)
    if reading.purpose == "log":  # the horizon says nothing of the years that it covers
        calendar = replace(calendar, start_date=None)
    order = date_order_of(dates, stated.date_order, calendar, reading.file, reading.problems)
    figures = (it.sample for role, it in reading.chosen.items() if role in (*_DATES, *FIGURES))
    marks = decimal_marks(cell for cell in chain(*figures) if not is_a_date(cell))
    usual = reading.listing.grid.usual_decimal_mark or stated.decimal_mark
    return replace(stated, date_order=order, decimal_mark=min(marks) if len(marks) == 1 else usual)


class Times:
    """Reads the moments in a list's chosen columns."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.calendar = _calendar(reading)
        self._dated = {role: it for role, it in reading.chosen.items() if role in _DATES}
        dates = chain(*(column.cells for column in self._dated.values()))
        self.conventions = _conventions(reading, dates, self.calendar)
        self._day = lru_cache(_DAYS_KEPT)(
            partial(read_cell, column=DAY, conventions=self.conventions)
        )
        self._clock = cache(written_clock)
        self.has_clock = cache(self._has_clock)

    @cached_property
    def _has_day_numbers(self) -> bool:
        """Whether it counts in days, so that 15.03 is a day number and not a date with no year."""
        cells = [cell for column in self._dated.values() for cell in column.sample]
        return not any(map(is_a_date, cells)) and not all(lacks_year(str(it)) for it in cells)

    def _in_cell(self, column: ListColumn, cell: Any) -> Written:
        day = cell if isinstance(cell, datetime) else plain_date(cell)
        if isinstance(day, str) and (parts := parts_of(day)).clock:
            return Written(self._day(parts.day), self._clock(parts.clock), parts.zone)
        if not isinstance(day, datetime):
            day = self._day(day)
        if isinstance(day, datetime):
            seconds = round((day - datetime.combine(day, time())).total_seconds())
            is_meant = seconds or isinstance(day, Timed) or self.reading.purpose == "log"
            return Written(day.date(), timedelta(seconds=seconds) if is_meant else None)
        is_odd = isinstance(day, float) and not self.calendar.fits(day) and lacks_year(str(cell))
        if is_odd and "day" not in column.header.casefold() and not self._has_day_numbers:
            raise without_year(cell)
        return Written(day, None)

    def _as_written(self, role: str, index: int) -> Written | None:
        chosen = self.reading.chosen
        clocks = chosen.get(f"{role} time")
        clock = None if not clocks or is_empty(clocks.cells[index]) else clocks.cells[index]
        column = chosen.get(role)
        if not column and clock is not None:  # an end that has only a clock time
            column = chosen.get(role.replace("end", "start"))
        if not column or is_empty(column.cells[index]):
            return None
        written = self._in_cell(column, column.cells[index])
        if clock is None or (written.clock and role in chosen) or not isinstance(written.day, date):
            return written
        return Written(written.day, *_clock_alone(clock))

    def _has_clock(self, role: str) -> bool:
        """Return whether any moment of a role is at a time other than midnight."""
        columns = filter(None, map(self.reading.chosen.get, (role, f"{role} time")))
        rows = enumerate(zip(*(column.cells for column in columns), strict=True))
        for index in {cells: index for index, cells in rows}.values():  # one row for each value
            with suppress(CellError):
                day, clock, _ = self._as_written(role, index) or Written(0, None)
                if clock or (isinstance(day, float) and day % 1):
                    return True
        return False

    @cached_property
    def has_only_midnights(self) -> bool:
        """Whether no moment is at another time, as where a database gives each date a clock."""
        return self.reading.listing.project_start is None and not any(
            map(self.has_clock, self._dated)
        )

    @cached_property
    def _midnights_are_dates(self) -> bool:
        """Whether 00:00 says nothing: it is a cell's format or a filler, or ends its own day."""
        reading = self.reading
        if not self.has_only_midnights:
            return False
        is_a_filler = reading.purpose == "plan" and "start time" in reading.chosen
        prefix = "actual " if "actual end" in self._dated else ""
        sides = [
            it.cells
            for role, it in self._dated.items()
            if role in (f"{prefix}start", f"{prefix}end")
        ]
        rows = zip(*sides, strict=True) if len(sides) == 2 else ()
        ends_its_day = any(one == other and not is_empty(one) for one, other in rows)
        return not reading.listing.grid.separator or is_a_filler or ends_its_day

    @cached_property
    def _standard_offset(self) -> timedelta:
        """The least offset from UTC among its moments, which is that of standard time."""
        cells = chain(*(column.cells for column in self.reading.chosen.values()))
        zones = {parts_of(cell).zone for cell in cells if isinstance(cell, str)}
        return min((it for it in map(offset_of, zones) if it is not None), default=timedelta())

    def written(self, role: str, index: int) -> Written | None:
        """Return a row's moment of this role, if it has one. Raises CellError."""
        written = self._as_written(role, index)
        if written is None:
            return None
        if written.zone and not (self.reading.purpose == "log" and offset_of(written.zone)):
            self.reading.problems.warn(self.reading.file, zone_is_dropped(written.zone))
        if written.clock == timedelta() and self._midnights_are_dates:
            return written._replace(clock=None)
        is_an_end = role.endswith("end") and self.reading.purpose != "plan"
        if written.clock == timedelta() and is_an_end and self.has_only_midnights:
            self.reading.problems.warn(
                self.reading.file,
                "every clock time is 00:00, and each is read as that moment. "
                "If the last days count in full, take the clock times out.",
            )
        return written

    def day_number(self, written: Written) -> float:
        """Return a moment as a day number. A date alone gives the opening of its day."""
        day, clock, zone = written
        if isinstance(day, date) and not self.calendar.start_date:
            raise CellError(f"{day} is a date, but the site's settings have no start_date. Set it.")
        number = within_reach(self.calendar.day(day), day)
        if clock is None:
            return number
        offset = offset_of(zone) if zone and self.reading.purpose == "log" else None
        if offset is not None:
            clock -= offset - self._standard_offset
        return number + (clock - self.calendar.day_starts).total_seconds() / 86_400
