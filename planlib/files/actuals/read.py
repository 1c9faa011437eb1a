"""Reading what really happened from a planner's list."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from planlib.errors import CellError, InputError, Place, Problems, near_miss
from planlib.files.actuals.jobs import Listed, separate_jobs
from planlib.files.plans.actual_columns import (
    ACTUALS,
    READINGS,
    choose_actual_columns,
    is_empty,
    places_of,
    status_in,
)
from planlib.files.plans.lists import named_rows, open_list, without_rules
from planlib.files.plans.matching import shutdown_in
from planlib.files.plans.rows import PlanRow, within_reach
from planlib.site.cells.lengths import Running
from planlib.site.cells.reading import read_cell
from planlib.site.names import Names
from planlib.site.operations import periods_of
from planlib.site.roll.history import Actuals, Job, UnplannedStop
from planlib.site.site import Site
from planlib.wording import first_few

_MARKED_ACTUAL = re.compile(r".*[\dM] A ?\*?")  # as Primavera marks an actual date
_DATES = [f"{side}_{part}" for side in ("start", "end") for part in ("date", "time")]
_LISTED = 30
_MINUTE = 1 / 1440  # days


def _is_marked(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_MARKED_ACTUAL.fullmatch(cell.strip()))


class _Reader:
    """Sorts a list's rows into jobs, unplanned stops, readings and loads. Times are periods."""

    def __init__(self, site: Site, rows: list[PlanRow], today: int, problems: Problems) -> None:
        self.site = site
        self.horizon = site.horizon
        self.today = today
        self.problems = problems
        self.shutdowns = {row["name"]: row for row in site.tables["shutdowns"]}
        self.names = site.shutdown_names
        self.places = places_of(site)
        self.ships = Names(site.network.shipments.names, "shipments")
        columns = {name for row in rows for name in row.cells}
        self.has_actual_dates = "actual_start_date" in columns
        self.has_marks = any(_is_marked(row.cells.get("start_date")) for row in rows)
        self.has_finishes = "actual_end_date" in columns or self.has_marks
        self.jobs: dict[str, list[Listed]] = defaultdict(list)
        self.stops: list[UnplannedStop] = []
        self.readings: dict[str, float | Running] = {}
        self.loaded: dict[str, float] = {}
        self.skipped: dict[Place, str] = {}

    def skip(self, row: PlanRow, why: str) -> None:
        self.skipped[row.place] = f"row {row.place.row} '{row.label}' ({why})"

    def _actual(self, row: PlanRow) -> PlanRow:
        """Return the row with its actual dates in place of the planned ones."""
        cells = row.cells
        status = status_in(cells)
        if self.has_actual_dates:
            dates = {name: cells.get(f"actual_{name}") for name in _DATES}
        else:
            is_actual = {"start": status in ("done", "running"), "end": status == "done"}
            if self.has_marks:
                is_actual = {side: _is_marked(cells.get(f"{side}_date")) for side in is_actual}
            dates = {
                name: cells.get(name)
                for name in (*_DATES, "start_day", "end_day")
                if is_actual[name.partition("_")[0]]
            }
        return replace(row, cells={name: it for name, it in dates.items() if not is_empty(it)})

    def _planned(self, row: PlanRow, side: str) -> int | None:
        """Return a row's planned start or end. It is only a hint, so an unreadable one is none."""
        with suppress(CellError):
            if (moment := row.moment(side)) is not None:
                within_reach(row.horizon.day(moment), moment)
                return row.horizon.index(moment) if side == "start" else row.horizon.stop(moment)
        return None

    def _run(self, row: PlanRow) -> tuple[int, int | None] | None:
        """Return a row's actual start and stop, or None if it has not begun."""
        actual = self._actual(row)
        status = status_in(row.cells)
        try:
            began = actual.moment("start")
            ended = actual.moment("end")
        except CellError as error:
            said = re.sub(r"^(start|end)_\w+", r"actual \1", str(error))
            raise CellError(said.replace("actual end", "actual finish")) from None
        if began is None:
            if ended is not None or status in ("done", "running"):
                self.skip(row, "it has no actual start, so it is taken as not begun")
            elif status == "unknown" and not self.has_actual_dates:
                self.skip(row, f"its status, {row.cells['status']}, is taken as not begun")
            return None
        if status == "cancelled":
            self.skip(row, "cancelled, so not done")
            return None
        calendar = row.horizon
        within_reach(calendar.day(began), began)
        start = calendar.index(began)
        if start >= self.today + calendar.per_day:
            raise CellError(
                f"its actual start, {began}, is in the future: the roll is to "
                f"{self.horizon.describe(self.today)}. "
                "Correct it, or clear it if it is only planned."
            )
        if ended is None:
            return start, None
        within_reach(calendar.day(ended), ended)
        last_moment = calendar.day(ended)
        if calendar.is_whole_day(ended):
            last_moment += 1 - _MINUTE
        if last_moment < calendar.day(began):
            raise CellError(f"it finished on {ended}, before it began on {began}. Correct one.")
        return start, max(calendar.stop(ended), start + 1)

    def _figure(self, row: PlanRow, *columns: str) -> Any:
        """Return the value in the first of these columns that the row fills."""
        for name in (name for name in columns if not is_empty(row.cells.get(name))):
            conventions = replace(row.conventions, header_unit=row.units.get(name, ""))
            try:
                value = read_cell(row.cells[name], ACTUALS.columns[name], conventions, row.remark)
            except CellError as error:
                raise CellError(f"{name}: {error}") from None
            if value is None:  # as "unlimited" is read
                raise CellError(f"{name}: '{row.cells[name]}' is not a figure. Give one.")
            return value
        return None

    def _take_reading(self, row: PlanRow, names: list[str]) -> None:
        reading = self._figure(row, *READINGS)
        if reading is None:
            return
        metered = [name for name in names if self.shutdowns[name]["life"] is not None]
        if len(metered) != 1:
            raise CellError(
                "has a meter reading, but does not name one shutdown with a life. "
                "Put the reading in that shutdown's row."
            )
        (name,) = metered
        if isinstance(self.shutdowns[name]["life"], Running) and not isinstance(reading, Running):
            reading = Running(reading / 24)
        if self.readings.get(name, reading) != reading:
            self.problems.warn(row.place, f"'{name}' has several readings. The last one counts.")
        self.readings[name] = reading

    def _take_job(self, row: PlanRow, name: str) -> None:
        self._take_reading(row, [name])
        run = self._run(row)
        if run is None:
            return
        start, stop = run
        status = status_in(row.cells)
        is_finished = {"done": True, "running": False}.get(status or "")
        if is_finished is None and not self.has_finishes:
            is_finished = True
        expected = self._planned(row, "end")
        usual = start + periods_of(self.shutdowns[name]["duration"], self.horizon)
        if stop is None and status != "done" and (expected or 0) > max(usual, self.today):
            stop = expected
        planned = self._planned(row, "start") if self.has_actual_dates else None
        self.jobs[name].append((Job(name, start, stop, row.place, planned, is_finished), row))

    def _take_stop(self, row: PlanRow, place: str) -> None:
        self._take_reading(
            row, [name for name, it in self.shutdowns.items() if it["meter"] == place]
        )
        run = self._run(row)
        if run is None:
            if self._figure(row, *READINGS) is None:
                self.skip(row, "an unplanned stop with no actual start")
            return
        start, stop = run
        if stop is None:
            stop = self._planned(row, "end")
        if stop is None and (days := row.value("duration")):
            stop = start + periods_of(days, self.horizon)
        if stop is None or stop <= start:
            raise CellError(
                f"the unplanned stop at '{place}' has no finish. "
                "Give the one that you expect as its actual finish."
            )
        loss = self._figure(row, "loss")
        self.stops.append(UnplannedStop(place, start, stop, 1.0 if loss is None else loss))

    def take(self, row: PlanRow) -> None:
        written = row.name
        name = shutdown_in(self.names, written)
        place = self.places.get(written.replace(" -> ", " → "))
        ship = self.ships.get(written)
        if not row.flag("active", True):
            self.skip(row, "inactive")
        elif self.names.get(written) or (name and not place and not ship):
            self._take_job(row, name or written)
        elif place and not row.flag("summary", False):
            self._take_stop(row, place)
        elif ship and (loaded := self._figure(row, "loaded")) is not None:
            self.loaded[ship] = loaded
        elif ship:
            self.skip(row, "a ship, with nothing in a column loaded")
        elif row.flag("summary", False) or not written:
            self.skip(row, "a summary" if written else "it has no name")
        else:
            known = [*self.names.exact, *self.places.exact]
            near = near_miss(written, known, cutoff=0.6) if len(self.skipped) < _LISTED else None
            self.skip(
                row, f"unknown. Did you mean '{near}'?" if near else "no shutdown, node or link"
            )


def read_actuals(site: Site, path: Path, today: int) -> Actuals:
    """Return what a list says has happened by period `today`."""
    problems = Problems()
    sheet, horizon = open_list(site, path, problems, ACTUALS)
    columns = None
    if not sheet.header and not sheet.rows:
        raise InputError(f"{path}: is empty. If nothing has begun, give a list with only a header.")
    if sheet.header:
        sheet = without_rules(sheet)
        columns = choose_actual_columns(site, sheet, problems)
    rows = named_rows(site, sheet, columns, horizon, problems)
    reader = _Reader(site, rows, today, problems)
    telling = {"actual_start_date", "status", "percent_complete", "loaded", *READINGS}
    if columns and not (telling & columns.headers.keys() or reader.has_marks):
        raise InputError(
            f"{sheet.header}: has no column of actual starts, and no status. "
            "Add Actual Start and Actual Finish. If all went to plan, give the list as the plan."
        )
    if columns and rows and not (reader.has_actual_dates or reader.has_marks):
        problems.warn(
            Place(sheet.place.file),
            "has no actual starts, so work that has begun by its status takes its planned dates.",
        )
    for row in rows:
        try:
            reader.take(row)
        except CellError as error:
            problems.add(row.place, str(error))
    problems.raise_any()
    jobs = [job for own in reader.jobs.values() for job in separate_jobs(site, own, reader.skip)]
    if reader.skipped:
        listed = [reader.skipped[place] for place in sorted(reader.skipped)]
        problems.warn(sheet.place, f"not counted: {'; '.join(first_few(listed, _LISTED))}.")
    problems.issue_warnings()
    return Actuals(jobs, reader.stops, reader.readings, reader.loaded)
