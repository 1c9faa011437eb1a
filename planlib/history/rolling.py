"""A site with a history, written with today as its day 1: days and numbers fall, and the past goes.

No rule changes. A job that is done stays in `history`, as name#0 or below, for the rules that
still count from it.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date

from planlib.cells.columns import ALL
from planlib.cells.rows import Row
from planlib.history.account import Account
from planlib.site.operations import Key, Workload, key_of, label_of, overrides_by_label
from planlib.site.past.fitting import with_fields
from planlib.site.past.standing import GivenUp, Standing, given_up
from planlib.site.rules.budget import BUDGETS, spending
from planlib.site.rules.meters import needs_mean_flow
from planlib.site.site import Site
from planlib.tables.editing import NOT_ESSENTIAL
from planlib.tables.history import CANCELLED, PLANNED, SKIPPED, Event
from planlib.tables.plant import Profile
from planlib.tables.shutdowns import Occurrence, Shutdown
from planlib.tables.tables import Tables
from planlib.wording import listed

_STATE = (
    *("last_start", "last_end", "due", "counted_from", "concession", "delay_cost"),
    *("used", "meter_rate"),
)
_ON_ONE_START = ("occurrences", "windows", "blackouts")  # these say nothing of a job that has begun


def _shutdown(work: Workload, row: Shutdown) -> Shutdown:
    """Return a row whose cells state how it stands today."""
    passed = row.passed or 0
    cells = {name: row.by_today[name] for name in _STATE if name in row.by_today}
    if row["count"] != ALL:
        cells["count"] = max(row["count"] - passed, 0)
    elif not row.keeps_due_days:
        cells["planned_count"] = max(work.series[row.name].last_number - passed, 0)
    stated = replace(row.with_rate_stated(), derived={})
    return stated.changed(**cells, turns_before=(row.turns_before or 0) + passed)


def _occurrences(work: Workload) -> Iterator[Occurrence]:
    """Yield the rows that say what replaces each turn, where the nearest due days would not."""
    afresh = with_fields(work, {name: {"pairing": {}} for name in work.series})
    rows = {
        label: row.changed(replaced_by=None)
        for label, row in overrides_by_label(work.tables).items()
    }
    for shutdown in work.tables.shutdowns:
        name = shutdown.name
        series = work.series[name]
        if series.replaced != afresh.series[name].replaced or (
            series.replaced and shutdown.skipped
        ):
            for key in ((name, number) for number in series.numbers):
                blank = Occurrence.of({"shutdown": label_of(key)}, shutdown.place)
                larger = label_of(work.replaced.get(key, key))
                rows[label_of(key)] = rows.get(label_of(key), blank).changed(replaced_by=larger)
    return (
        row for row in rows.values() if row.extras or row.given.keys() - {"shutdown", "roll_note"}
    )


def _cancelled(work: Workload, given_up: Mapping[Key, GivenUp]) -> Iterator[Event]:
    """Yield a row for each job that this roll gives up, so that a calendar can be told."""
    for (name, number), (_, start) in given_up.items():
        if number > 0:
            label = label_of((name, number - (work.shutdown(name).passed or 0)))
            cells = {"job": label, "start": work.horizon.start_as_cell(start), "status": CANCELLED}
            yield Event.of(cells, work.settings.place)


def _history(work: Workload) -> Iterator[Event]:
    """Yield the rows that still count, with their new numbers.

    The row of a shutdown's last job has no dates, since last_start and last_end give them.
    """
    horizon = work.horizon
    shutdowns = {row.name: row for row in work.tables.shutdowns}
    for row in work.tables.history:
        name, number = row.begun or ("", None)
        if row.status in (SKIPPED, PLANNED) and "#" in row.job:
            name, number = key_of(row.job, shutdowns)
        if number is None:
            if row.is_breakdown or (row.begun and horizon.stop(row.end) > 0):
                yield row
            continue
        number -= shutdowns[name].passed or 0
        label = label_of((name, number))
        if not row.begun:
            yield from [row.changed(job=label)] if number > 0 else ()
        elif row.start == shutdowns[name].last_start:
            yield row.changed(job=label, start=None, end=None, status=None)
        else:
            yield row.changed(job=label, start=row.start, end=row.end, status=None)


def _renumbered(work: Workload, row: Row, become: Callable[[Key, str], Key | None]) -> Row | None:
    """Return the row with each `name#k` replaced, or None if it is left with nothing to bind."""
    for column, cell in row.given.items():
        if not row.definition.column(column).names_operations:
            continue
        names = []
        for name in cell if isinstance(cell, tuple) else [cell]:
            if name in work.series and row.table != "occurrences":
                names.append(name)
            elif key := become(key_of(name, work.series), row.table):
                names.append(label_of(key))
        if names:
            row = row.changed(**{column: tuple(names) if isinstance(cell, tuple) else names[0]})
        elif column in NOT_ESSENTIAL:
            row = row.changed(**{column: None})
        else:
            return None
    return row


def _with_new_numbers(work: Workload, tables: Tables, account: Account) -> Tables:
    """Return the tables without the rows on work that is over, or that is beyond the horizon."""
    rows_by_name = {row.name: row for row in tables.shutdowns}
    passed = {row.name: row.passed or 0 for row in work.tables.shutdowns}

    def become(key: Key, table: str) -> Key | None:
        name, number = key
        count = rows_by_name[name].count
        last = work.series[name].last_number - passed[name] if count == ALL else count
        number -= passed[name]
        is_gone = number < 1 and (table in _ON_ONE_START or key not in work.begun)
        return None if is_gone or number > max(last, 0) else (name, number)

    renumbered = {}
    for table, rows in tables.items():
        pairs = [(row, _renumbered(work, row, become)) for row in rows]
        renumbered[table] = [new for _, new in pairs if new is not None]
        account.note_dropped([row for row, new in pairs if new is None], "on no work to come")
    offset_gaps = []
    for gap in Tables(renumbered).gaps:
        if gap.first in passed and gap.second in passed:
            gap = gap.changed(offset=(gap.offset or 0) + passed[gap.first] - passed[gap.second])
        offset_gaps.append(gap)
    return Tables(renumbered).changed(gaps=offset_gaps)


def _without_past_ranges(work: Workload, tables: Tables, account: Account) -> Tables:
    for table in ("blackouts", "profiles"):
        ending = (row for row in tables[table] if row["repeat"] is None and row["to"] is not None)
        past = [row for row in ending if work.horizon.range(row["from"], row["to"])[1] <= 0]
        account.note_dropped(past, "in the past")
        kept = (row for row in tables[table] if all(row is not other for other in past))
        tables = tables.changed(**{table: kept})
    return tables


def _with_ships_to_come(written: Site, work: Workload, tables: Tables, account: Account) -> Tables:
    """Return the tables without the ships that have sailed. A berth with none left is closed."""
    horizon = work.horizon
    ships = work.tables.ships
    sailed = [row.name for row in work.tables.shipments if row.has_sailed]
    if sailed:
        names = sailed if len(sailed) < 3 else [f"{sailed[0]} to {sailed[-1]}"]
        account.dropped.append(f"{listed(names)} (sailed)")
    closures = []
    for link in dict.fromkeys(row.link for row in work.tables.shipments):
        stops = [horizon.stop(row.latest) for row in ships if row.link == link]
        if not stops and written.days > horizon.days_past:
            cells = {"item": link, "attribute": "capacity", "value": 0.0, "to": written.days}
            closures.append(
                Profile.of(cells | {"roll_note": "its ships have sailed"}, written.settings.place)
            )
        if horizon.days > written.days and max(stops, default=0) < horizon.periods:
            account.notes.append(
                f"'{link}' has no ships for the end of the new horizon, so "
                f"{'nothing passes it then' if stops else 'nothing limits it to them'}. "
                "Add the next ones to shipments."
            )
    shipments = [row.changed(quantity=row.quantity) for row in ships]
    return tables.changed(shipments=shipments, profiles=[*tables.profiles, *closures])


def _left_of(budget: str, written: Site, work: Workload, account: Account) -> float | None:
    """Return what is left of a budget. A new end of the horizon keeps what was spare."""
    if written.settings[budget] is None or work.horizon.days == written.days:
        return getattr(work.settings, budget)
    planned, need = (spending(each, budget).max(axis=1).sum() for each in (written, work))
    left = max(float(written.settings[budget] - planned + need), 0.0)
    account.notes.append(
        f"{budget} is {left:g}, which leaves as much to spare as before. "
        "Set it for the new horizon."
    )
    return left


def _with_days_shifted(row: Row, days: int) -> Row:
    numbered = (name for name, cell in row.given.items() if not isinstance(cell, date))
    shifted = {
        name: round(row[name] - days, 9)
        for name in numbered
        if row.definition.column(name).kind == "day"
    }
    return row.changed(**shifted)


def rolled_tables(written: Site, standing: Standing, work: Workload, account: Account) -> Tables:
    """Return the tables whose day 1 is the today of `work`, which is the work that is to come."""
    horizon = work.horizon
    days_past = horizon.days_past
    unrated = [f"'{row.name}'" for row in work.tables.shutdowns if needs_mean_flow(row)]
    if unrated:
        account.notes.append(f"The meter_rate of {listed(unrated)} stays as it was worked out.")
    tables = work.tables.changed(
        shutdowns=[_shutdown(work, row) for row in work.tables.shutdowns],
        occurrences=_occurrences(work),
        stockpiles=[row.changed(initial=row.initial) for row in work.tables.piles],
        history=[*_history(work), *_cancelled(work, given_up(standing, work))],
        readings=(),
    )
    tables = _with_new_numbers(work, tables, account)
    tables = _without_past_ranges(work, tables, account)
    tables = _with_ships_to_come(written, work, tables, account)
    tables = Tables(
        {
            name: [_with_days_shifted(row, days_past) for row in rows]
            for name, rows in tables.items()
        }
    )
    settings = tables.settings.changed(
        days=horizon.days_left,
        start_date=horizon.start_date and horizon.date_of(days_past + 1),
        days_rolled=horizon.days_rolled + days_past or None,
        **{budget: _left_of(budget, written, work, account) for budget in BUDGETS},
        calendar_id=horizon.start_date and written.calendar_id,
    )
    return tables.changed(settings=[settings])
