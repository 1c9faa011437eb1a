"""Writing what has happened into a site's tables. Times are periods from day 1."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from planlib.cells.columns import OWN_PREFIX, Table, misspelt
from planlib.cells.headers import split_header
from planlib.cells.reading import as_key
from planlib.cells.rows import Row
from planlib.errors import Place, Problems
from planlib.history.account import Account
from planlib.history.actuals import Actuals
from planlib.site.operations import Key, label_of
from planlib.site.past.jobs import Job, UnplannedStop, events_of
from planlib.site.past.meters import Meter
from planlib.site.past.turns import RECORDED, Progress, progress_of
from planlib.site.rules.history import item_of
from planlib.site.rules.notice import notice_of, promised_starts
from planlib.site.site import Site, instance_of
from planlib.tables.formats import format_of, in_format, schema_for
from planlib.tables.history import CANCELLED, DONE, PLANNED, SKIPPED, UNDER_WAY, Event, Reading
from planlib.tables.tables import Tables
from planlib.wording import listed, plural


@dataclass(frozen=True)
class Happened:
    """All that is known on the morning of period `today`."""

    written: Site  # without its history
    today: int
    actuals: Actuals
    amounts: Mapping[str, float]  # each pile's level, and what a ship at its berth has loaded
    published: Mapping[Key, int] | None  # the starts of the plan in use


def recorded_actuals(written: Site, today: int) -> Actuals:
    """Return what a site's own history says."""
    events = events_of(written, today)
    jobs = [each for each in events if isinstance(each, Job)]
    not_done = [job for job in jobs if job.status in (SKIPPED, CANCELLED, PLANNED)]
    return Actuals(
        jobs=[job for job in jobs if job not in not_done],
        stops=[each for each in events if isinstance(each, UnplannedStop)],
        not_done=not_done,
    )


def _with_own_columns_apart(row: Row, table: Table, renamed: dict[str, None]) -> Row:
    """Return the row with own_ before each of the user's columns that would now be read."""
    newer = table.columns.keys() - row.definition.columns.keys()
    extras = {}
    for header, cell in row.extras.items():
        column, _ = split_header(header, table) or ("", "")
        if column in newer or misspelt(as_key(header), newer):
            renamed[f"{row.table}.{header}"] = None
            header = OWN_PREFIX + header
            while header in row.extras:
                header = OWN_PREFIX + header
        extras[header] = cell
    return replace(row, definition=table, extras=extras)


def _in_a_format_with_history(tables: Tables, account: Account) -> Tables:
    number = max(tables.settings.format, format_of("history"))
    schema = schema_for(number)
    renamed: dict[str, None] = {}
    tables = Tables(
        {
            name: [_with_own_columns_apart(row, schema[name], renamed) for row in rows]
            for name, rows in tables.items()
        }
    )
    if renamed:
        account.notes.append(
            f"Format {number} would read your own {listed(renamed)} as planlib's, "
            f"so {OWN_PREFIX} now stands before the {plural('name', len(renamed))}."
        )
    return in_format(tables, number)


class _Recorder:
    """Makes the rows of `history` and `readings`. A typed row keeps the user's own columns."""

    def __init__(self, happened: Happened) -> None:
        self.happened = happened
        self.site = happened.written
        self.horizon = self.site.horizon
        self.today = happened.today
        self.typed = {row.place: row for row in self.site.tables.history}
        actuals = happened.actuals
        self.jobs = [*actuals.jobs, *(job for job in actuals.not_done if job.status == SKIPPED)]
        published = happened.published or {}
        self.progress = progress_of(self.site, self.jobs, self.today, published, Problems())

    def _event(self, place: Place, start: int | None, stop: int | None, **cells: Any) -> Event:
        return self.typed.get(place, Event.of({}, place)).changed(
            start=None if start is None else self.horizon.start_as_cell(start),
            end=None if stop is None else self.horizon.end_as_cell(stop),
            **cells,
        )

    def _status(self, stop: int | None, stated: str | None = None) -> str | None:
        if stop is None:
            return stated
        return DONE if stop <= self.today else UNDER_WAY

    def _job(self, job: Job, progress: Progress) -> Iterator[Event]:
        """Yield a job's row, unless the site knew of it before its day 1."""
        order = job.order or None
        if job.number is not None and job.number < 1:
            yield self.typed[job.place]
        elif job in progress.turns_of:
            label = label_of((job.shutdown, progress.turns_of[job]))
            yield self._event(job.place, job.planned, None, job=label, status=SKIPPED, order=order)
        elif job in progress.own or job in progress.not_counted or job.start >= 0:
            key = progress.own[job].key if job in progress.own else (job.shutdown, RECORDED)
            name = job.shutdown if key[1] == RECORDED else label_of(key)
            status = self._status(job.stop, job.status)
            yield self._event(job.place, job.start, job.stop, job=name, status=status, order=order)

    def _promises(self, tables: Tables) -> Iterator[Event]:
        """Yield each published start that lies within its notice."""
        published = self.happened.published
        if published is None:
            rows = (job for job in self.happened.actuals.not_done if job.place in self.typed)
            kept = (job for job in rows if job.status == PLANNED and job.start >= self.today)
            yield from (self.typed[job.place] for job in kept)
            return
        rows_by_name = {row.name: row for row in tables.shutdowns}
        for (name, turn), start in published.items():
            notice = self.horizon.rounded_up(notice_of(rows_by_name[name], tables.settings))
            decided = self.progress[name].turns_of.values()
            is_to_come = turn > max(self.progress[name].served, default=0) and turn not in decided
            if is_to_come and 0 <= start - self.today < notice:
                label = label_of((name, turn))
                yield self._event(Place("plan"), start, None, job=label, status=PLANNED)

    def history(self, tables: Tables) -> list[Event]:
        rows = [row for job in self.jobs for row in self._job(job, self.progress[job.shutdown])]
        for at, start, stop, loss, place, order in self.happened.actuals.stops:
            cells = {"job": at, "status": self._status(stop), "order": order or None, "loss": loss}
            rows.append(self._event(place, start, stop, **cells))
        rows += self._promises(tables)
        return sorted(rows, key=lambda row: (self.horizon.index(row.start, self.today), row.job))

    def readings(self) -> list[Reading]:
        """Return the meters' readings by date, and only today's of the piles and ships."""
        site = self.site
        horizon = self.horizon
        meters = {row.name: row for row in site.tables.shutdowns if row.meter}
        typed = ((item_of(row, site.tables), row) for row in site.tables.readings)
        by_item_and_day = {
            (item, horizon.index(row.day, self.today)): row
            for item, row in typed
            if item in meters or horizon.index(row.day, self.today) >= self.today
        }

        def add(item: str, period: int, value: Any, place: Place) -> None:
            cells = {"item": item, "day": horizon.start_as_cell(period), "value": value}
            by_item_and_day[item, period] = Reading.of(cells, place)

        for name, readings in self.happened.actuals.readings.items():
            meter = Meter(
                site, instance_of(site), meters[name], self.progress[name].last, self.today
            )
            for reading in readings:
                add(name, meter.when(reading), reading.value, reading.place)
        for item, amount in self.happened.amounts.items():
            add(item, self.today, amount, Place("readings"))
        return [by_item_and_day[key] for key in sorted(by_item_and_day)]


def tables_with_history(
    happened: Happened, settings: Mapping[str, Any], account: Account
) -> Tables:
    """Return the site's tables with what has happened, and with these further settings."""
    site = happened.written
    tables = _in_a_format_with_history(site.tables, account)
    today = site.horizon.start_as_cell(happened.today)
    tables = tables.changed(
        settings=[tables.settings.changed(name=site.name, today=today, **settings)]
    )
    recorder = _Recorder(happened)
    return tables.changed(history=recorder.history(tables), readings=recorder.readings())


def with_notice_from(site: Site, published: Mapping[Key, float]) -> Site:
    """Return the site in which a plan's starts are held by their notice, if none is held yet."""
    has_notice = any(notice_of(row, site.settings) for row in site.tables.shutdowns)
    has_idle_history = site.settings.today is None and site.tables.history
    if not has_notice or has_idle_history or promised_starts(site):
        return site
    today = site.horizon.start_as_cell(0)
    promises = [
        Event.of({"job": label_of(key), "start": day, "status": PLANNED}, Place("plan"))
        for key, day in published.items()
        if key not in site.begun
        if 0 <= day - site.horizon.day_at(0) < notice_of(site.shutdown(key[0]), site.settings)
    ]
    if not promises and site.settings.today is not None:
        return site
    settings = site.settings.changed(today=today)
    return site.with_rows(settings=[settings], history=[*site.tables.history, *promises])
