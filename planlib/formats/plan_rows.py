"""The cells of a plan's rows, as planlib and as other planning programs write them."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

from planlib.errors import CellError, Place
from planlib.site.horizon import FURTHEST, Horizon
from planlib.tables.cells import FLAGS, Habits, as_key, as_text, decimal_marks, is_blank, read_cell, tidy
from planlib.tables.dates import date_orders
from planlib.tables.lengths import length_in_words
from planlib.tables.schema import PLAN
from planlib.tables.sheets import Sheet

_MARKS = re.compile(r"(?<=[\dM])(?: A)? ?\*?$")  # Primavera's, on an actual or a constrained date
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)")
_DOTTED = re.compile(r"\d\d?\.\d\d?\.\d\d")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::\d\d)?$")
_MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00)?|12:00(?::00)? ?[Aa][Mm])$")
_ELAPSED = re.compile(r"(?<=\d) ?e(?=[dhw])|\?$")  # Project's "2 edays" and "2 days?"
_HOURS = re.compile(r"(?:^|[\d ])h(?:rs?|ours?)?$", re.IGNORECASE)
_WORKING_HOURS = 8  # in a day of the standard calendars of Project and Primavera


def _plain_date(cell: Any) -> Any:
    text = tidy(str(cell))
    if match := _COMPACT.fullmatch(text):
        return "-".join(match.groups())
    return _MARKS.sub("", text) if isinstance(cell, str) else cell


def within_reach(day: float, written: object) -> float:
    """The day number, unless it is centuries from the horizon, as 31.12.9999 is."""
    if abs(day) >= FURTHEST:
        raise CellError(f"{written} is centuries from the horizon. Check its year.")
    return day


def habits_of(sheet: Sheet, stated: Habits) -> Habits:
    """What the file itself shows comes before the site's settings, since another hand or program wrote it."""
    cells = [(as_key(name), cell) for _, row in sheet.rows for name, cell in row.items() if isinstance(cell, str)]
    dates = [_plain_date(cell) for name, cell in cells if name in ("start_date", "end_date", "start_day", "end_day")]
    orders = date_orders(dates)
    usual = "day-first" if sheet.aliased and any(map(_DOTTED.match, dates)) else None  # SAP's only order with dots
    marks = decimal_marks(cell for name, cell in cells if name in ("start_day", "end_day", "duration"))
    mark = min(marks) if len(marks) == 1 else sheet.usual_decimal_mark or stated.decimal_mark
    return replace(
        stated, date_order=min(orders) if len(orders) == 1 else usual or stated.date_order, decimal_mark=mark
    )


@dataclass(frozen=True)
class PlanRow:
    """A cell is read only when it is asked for, so a task that is skipped may hold anything."""

    place: Place
    cells: dict[str, Any]
    habits: Habits
    units: dict[str, str]
    horizon: Horizon

    def _read(self, column: str, cell: Any) -> Any:
        try:
            return read_cell(cell, PLAN.columns[column], replace(self.habits, header_unit=self.units.get(column, "")))
        except CellError as error:
            raise CellError(f"{column}: {error}") from None

    def value(self, column: str) -> Any:
        return None if is_blank(cell := self.cells.get(column)) else self._read(column, cell)

    def flag(self, column: str, otherwise: bool) -> bool:
        text = as_key(str(self.cells.get(column)))
        return (FLAGS | {"ja": True, "nein": False}).get(text, otherwise)

    @property
    def name(self) -> str:
        return self.value("shutdown") or ""

    @property
    def label(self) -> str:
        """For a row with no name, such as a band of Primavera's, its first text."""
        texts = (as_text(cell) for cell in self.cells.values() if isinstance(cell, str) and not is_blank(cell))
        return (self.name or next(texts, ""))[:80]

    def _clock(self, column: str) -> timedelta:
        """SAP keeps it in a column of its own."""
        if is_blank(cell := self.cells.get(column)):
            return timedelta()
        if isinstance(cell, int | float) and 0 <= cell <= 1:
            return timedelta(minutes=round(1440 * cell))
        if not (match := _CLOCK.search(tidy(str(cell)))) or 60 * int(match[1]) + int(match[2]) > 1440:
            raise CellError(f"{column}: '{cell}' is not a clock time. Write it as 18:00.")
        return timedelta(hours=int(match[1]), minutes=int(match[2]))

    def _days(self, side: str) -> dict[str, float]:
        """By column, the day number of the start or of the end. Dates count only where the site has them."""
        days = {}
        for column in (name for name in (f"{side}_day", f"{side}_date") if not is_blank(self.cells.get(name))):
            moment = self._read(column, _plain_date(self.cells[column]))
            if type(moment) is date and (clock := self._clock(f"{side}_time")):
                moment = datetime.combine(moment, time()) + clock - timedelta(days=clock.days * (side == "end"))
            if self.horizon.start_date or not isinstance(moment, date):
                days[column] = self.horizon.day(moment)
        return days

    @cached_property
    def start(self) -> float:
        days = self._days("start")
        if not days and self.cells.get("start_date"):
            raise CellError("has a date, but the site's settings have no start_date. Set it, or fill in start_day.")
        if not days:
            raise CellError("has no start. Fill in start_day, or start_date if the site has a start_date.")
        if len(set(map(self.horizon.index, days.values()))) > 1:
            given = self.value("start_day"), self.value("start_date")
            whole = days["start_date"] == days["start_day"] // 1  # a spreadsheet shows, and saves, the date alone
            if not whole:
                raise CellError(
                    f"start_day {given[0]} and start_date {given[1]} are different days. Correct or clear one."
                )
        return next(iter(days.values()))

    @cached_property
    def stops(self) -> list[set[int]]:
        """For each cell that gives the end: the first periods after the operation that it can mean."""
        stops = []
        with suppress(CellError):
            for column, day in self._days("end").items():
                at_midnight = self.horizon.per_day > 1 or _MIDNIGHT.search(str(self.cells[column]))
                stops.append({self.horizon.stop(day), *[self.horizon.index(day)] * bool(day % 1 == 0 and at_midnight)})
        return stops

    def other_length(self, periods: int) -> str | None:
        """The length that the row gives, in words, if that is not this one."""
        horizon, cell = self.horizon, self.cells.get("duration")
        start, stops = horizon.index(self.start), self.stops
        with suppress(CellError):
            days = (
                None
                if is_blank(cell)
                else self._read("duration", _ELAPSED.sub("", cell) if isinstance(cell, str) else cell)
            )
            in_hours = bool(stops and _HOURS.search(self.units.get("duration") or str(cell)))
            if days is not None and periods not in map(
                horizon.rounded_up, [days, *[days * 24 / _WORKING_HOURS] * in_hours]
            ):
                return length_in_words(days)
        return next((horizon.length(min(ends) - start) for ends in stops if start + periods not in ends), None)
