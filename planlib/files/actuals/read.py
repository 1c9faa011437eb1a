"""Reading what really happened from a planner's list."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from planlib.cells.columns import Column
from planlib.cells.lengths import Running
from planlib.errors import CellError, Problems
from planlib.files.actuals.jobs import Listed, separate_jobs
from planlib.files.actuals.runs import Runs, is_a_breakdown
from planlib.files.lists.equipment import on_own_equipment
from planlib.files.lists.mappings import Suggestion
from planlib.files.lists.reading import open_list
from planlib.files.lists.rows import Row, Rows
from planlib.files.lists.spans import start_of
from planlib.files.lists.value_words import Sureness
from planlib.history.actuals import Actuals
from planlib.site.operations import periods_of
from planlib.site.past.jobs import Job, UnplannedStop
from planlib.site.past.meters import MeterReading
from planlib.site.site import Site
from planlib.tables.history import CANCELLED, DONE, PLANNED, SKIPPED, UNDER_WAY
from planlib.tables.shutdowns import Shutdown

_LOADED = Column("loaded", "number", "", measure="amount")
_TURNS_ADDED = 3  # that slips may have added to a series; a higher number is of another horizon


class _Reader:
    """Sorts a list's rows into jobs, unplanned stops, readings and loads. Times are periods."""

    def __init__(self, rows: Rows, today: int) -> None:
        self.rows = rows
        self.reading = rows.reading
        self.calendar = rows.times.calendar
        self.runs = Runs(rows, today)
        self.shutdowns = {row.name: row for row in self.reading.site.tables.shutdowns}
        self.named: dict[str, list[Row]] = defaultdict(list)  # by shutdown
        self.not_done: list[Job] = []
        self.stops: list[UnplannedStop] = []
        self.readings: dict[str, list[MeterReading]] = defaultdict(list)
        self.loads: list[tuple[float, str, float]] = []  # day, ship and amount

    def _take_reading(self, row: Row, names: list[str], began: int | None) -> None:
        """Note a row's meter reading, if it has one. `began` is the start of the row's own work."""
        if row.cell("reading") is None:
            return
        metered = [name for name in names if self.shutdowns[name].meter]
        mistake = "has a meter reading, but does not name one shutdown with a life"
        is_about_work = began is not None or row.sense.status.sureness
        if len(metered) != 1 and is_about_work:
            self.reading.problems.warn(row.place, f"{mistake}, so the reading is not used.")
            return
        value = row.figure("reading", Shutdown.TABLE.columns["used"])
        if len(metered) != 1:
            raise CellError(f"{mistake}. Put the reading in that shutdown's row.")
        (name,) = metered
        meter = self.shutdowns[name].meter
        if meter and isinstance(meter.life, Running) and not isinstance(value, Running):
            value = Running(value / 24)
        taken = None
        if written := row.written("date"):
            taken = self.calendar.index(row.times.day_number(written))
        self.readings[name].append(MeterReading(value, row.place, taken, began))
        if began is None:
            self.reading.skipped.pop(row.index, None)
            row.take("reading")

    def _number(self, row: Row, name: str) -> int | None:
        """Return the turn that a row names, if its numbers can be taken for the site's own."""
        site = self.reading.site
        number = row.number_in_name
        is_in_range = number and number <= site.series[name].count + _TURNS_ADDED
        return number if is_in_range and not site.horizon.days_rolled else None

    def _note_not_done(self, row: Row, name: str) -> None:
        """Keep a row that has not begun, as it may give a turn up or correct an earlier list."""
        status = row.status.word if row.status.word in (SKIPPED, CANCELLED) else PLANNED
        start = None
        with suppress(CellError):
            day = start_of(row, "actual ") or start_of(row)
            start = None if day is None else self.calendar.index(day)
        when = self.runs.today - 1 if start is None else start
        number = self._number(row, name)
        self.not_done.append(Job(name, when, None, row.place, start, status, number, row.order))
        if status == SKIPPED:
            self.reading.skipped.pop(row.index, None)
            row.take(SKIPPED)
        last_start = self.shutdowns[name].last_start
        was_rolled_in = self.calendar.days_rolled and last_start is not None
        if was_rolled_in and row.status.word and start == self.calendar.index(last_start):
            self.reading.problems.warn(
                row.place,
                f"is not done, but an earlier roll made it the last_start of '{name}', which "
                "stands. To undo that, roll the site from before then with this list.",
            )

    def _job(self, row: Row, name: str) -> Job | None:
        usual_days = self.shutdowns[name].duration
        run = self.runs.of(row, usual_days)
        self._take_reading(row, [name], run[0] if run else None)
        if run is None:
            self._note_not_done(row, name)
            return None
        row.take("job")
        start, stop = run
        status = row.status.word if row.status.word in (DONE, UNDER_WAY) else None
        has_finishes = "actual end" in self.reading.chosen or self.runs.has_marks
        if status is None and not has_finishes:
            status = DONE
        planned, expected = self.runs.planned(row)
        usual = start + periods_of(usual_days, self.calendar)
        is_expected_later = (expected or 0) > max(usual, self.runs.today)
        if stop is None and row.status.word != "done" and is_expected_later:
            stop = expected
        if not self.runs.has_actual_dates:
            planned = None
        # With no interval, nothing says that the turns before it are given up.
        number = self._number(row, name) if self.shutdowns[name].recurs else None
        return Job(name, start, stop, row.place, planned, status, number, row.order)

    def jobs(self, name: str) -> list[Job]:
        """Return one shutdown's jobs."""
        listed: list[Listed] = []
        for row in on_own_equipment(name, self.named[name]):
            with row.noting_mistakes():
                if job := self._job(row, name):
                    listed.append((job, row))
        return separate_jobs(self.shutdowns[name], listed) if listed else []

    def _take_stop(self, row: Row) -> None:
        places = row.sense.place.names
        run = self.runs.of(row)
        if run is None and row.index not in self.reading.skipped:
            row.skip("an unplanned stop with no actual start")
        metered = [
            name for name, it in self.shutdowns.items() if it.meter and it.meter.at in places
        ]
        self._take_reading(row, metered, run[0] if run else None)
        if run is None:
            return
        start, stop = run
        if stop is None:
            _, stop = self.runs.planned(row)
        if stop is None and (days := row.duration_if_readable()):
            stop = start + periods_of(days, self.calendar)
        if stop is None or stop <= start:
            raise CellError(
                f"the unplanned stop at '{places[0]}' has no finish. "
                "Give the one that you expect as its actual finish."
            )
        self.stops += [
            UnplannedStop(at, start, stop, row.loss(), row.place, row.order) for at in places
        ]
        row.take("unplanned stop")

    def take(self, row: Row) -> None:
        """Sort a row that names something of the site's."""
        job, place, kind, *_ = row.sense
        is_named = bool(place.names) and row.text("name") in ("", row.text_under(place.header))
        if not row.flag("active", True):
            row.skip("inactive")
        elif job.word == "shutdown":
            self.named[job.names[0]].append(row)
        elif job.word == "ship" and row.cell("loaded") is not None:
            self.loads.append((start_of(row) or 0, job.names[0], row.figure("loaded", _LOADED)))
            row.take("load")
        elif job.word == "ship":
            row.skip("a ship, with nothing in a column loaded")
        elif row.flag("summary", False):
            row.skip("a summary")
        elif kind.word in ("idle", "ignore") and kind.sureness >= Sureness.IMPLIED:
            row.skip("idle or running, and not down")
        elif is_named:
            self._take_stop(row)
        elif is_a_breakdown(row):
            try:
                self._take_stop(row)
            except CellError as error:  # an export has many such orders, and most stop nothing
                row.skip(str(error).partition(". ")[0])
        else:
            self.pass_over(row, "on the site's equipment, but no shutdown or breakdown")

    def pass_over(self, row: Row, why: str = "no shutdown, node or link") -> None:
        written = row.text("name")
        near = self.rows.near_miss(written, "name") if written else None
        if row.flag("summary", False):
            why = "a summary"
        elif not written and not row.text("asset"):
            why = "it has no name"
        row.skip(f"unknown. Did you mean '{near}'?" if near else why)

    def check_columns(self) -> None:
        """Refuse a list that has no names, or nothing to say what has begun."""
        reading = self.reading
        advice = "Call it shutdown, Task Name, Activity Name or Description"
        reading.require({"name", "asset"}, "names", advice)
        categories = self.rows.categories
        has_status = "status" in categories.roles.values()
        has_breakdowns = any(is_a_breakdown(Row(self.rows, it)) for it in categories.ours)
        if not (has_status or has_breakdowns or self.runs.has_marks):
            reading.require(
                {"actual start", "actual end", "reading", "loaded"},
                "actual starts, and no status",
                "If all went to plan, give the list as the plan. Or else add Actual Start",
            )
        reading.raise_any()

    def query_unknown_statuses(self) -> None:
        """Stop if only the statuses say what has begun, and not one of them is known."""
        rows = [row for own in self.named.values() for row in own if row.sense.status.sureness]
        has_dates = self.runs.has_actual_dates or self.runs.has_marks
        if has_dates or any(row.sense.status.word for row in rows):
            return
        for row in rows:
            header = row.sense.status.header
            self.reading.query(
                row.index,
                f"no value of '{header}' is known, so it does not show what is done.",
                Suggestion(header, row.text_under(header), "not begun", "or done, or under way"),
            )


def actuals_in(rows: Rows, today: int) -> Actuals:
    """Return what a list's rows say has happened by period `today`."""
    reader = _Reader(rows, today)
    reader.check_columns()
    rows.read_each(reader.take, reader.pass_over)
    jobs = [job for name in reader.named for job in reader.jobs(name)]
    reader.query_unknown_statuses()
    rows.reading.raise_any()
    rows.warn_of_guesses()
    rows.reading.warn_of_skipped("not counted")
    loaded = {ship: amount for _, ship, amount in sorted(reader.loads, key=lambda load: load[0])}
    return Actuals(jobs, reader.stops, dict(reader.readings), loaded, reader.not_done)


def read_actuals(site: Site, path: Path, today: int) -> Actuals:
    """Return what a list says has happened by period `today`."""
    problems = Problems()
    actuals = actuals_in(Rows(open_list(site, path, "actuals", problems)), today)
    problems.issue_warnings()
    return actuals
