"""The limits that the shutdowns table sets on each start: earliest, latest, weekdays and times.

The table's other columns are in `intervals.py`, `meters.py` and `nesting.py`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from planlib.cells.columns import ALL, WEEKDAYS
from planlib.cells.rows import Row
from planlib.errors import Problems
from planlib.site.horizon import Horizon
from planlib.site.operations import Workload, has_run, last_stop
from planlib.site.rules.base import (
    EITHER,
    LOWER,
    RAISE,
    Draft,
    Loosening,
    Mend,
    TimingRule,
    widened,
)
from planlib.site.rules.calendar import Calendar, Limit
from planlib.site.rules.due_days import is_bound_by_due
from planlib.site.rules.intervals import tolerance_columns
from planlib.site.rules.timeline import Timeline, Violation
from planlib.tables.shutdowns import METER_COLUMNS, Shutdown
from planlib.tables.tables import Tables

_TIMING_COLUMNS = (
    "every",
    "tolerance",
    "earliest",
    "latest",
    "last_start",
    "delay_cost",
    "start_on",
    "start_at",
    "early",
    "late",
    "last_end",
    "months",
    "concession",
    "counted_from",
    *METER_COLUMNS,
)


def _period_starts(horizon: Horizon) -> list[str]:
    return [f"{horizon.clock(period):%H:%M}" for period in range(horizon.per_day)]


class Shutdowns(TimingRule[Shutdown]):
    tables = ("shutdowns",)
    phrase = "its timing"

    def validate(self, draft: Draft, problems: Problems) -> None:
        for row in draft.tables.shutdowns:
            if row.start_on:
                draft.require_calendar(row, "start_on", problems)
            clocks = _period_starts(draft.horizon)
            for clock in sorted(set(row.start_at or ()).difference(clocks)):
                problems.add(
                    row.place,
                    f"start_at: no period begins at {clock}. Use {' or '.join(clocks)}, "
                    "or change period or day_starts in settings.",
                )

    def close_starts(self, calendar: Calendar) -> None:
        horizon = calendar.horizon
        if calendar.tables.settings.finish_within_horizon:
            calendar.open &= calendar.start + calendar.duration[:, None] <= horizon.periods
        for row in calendar.tables.shutdowns:
            ops = calendar.named[row.name]
            if not ops:
                continue
            calendar.open[ops] &= calendar.start >= horizon.index(row.earliest)
            if row.latest is not None:
                first = horizon.index(row.earliest, otherwise=-1)
                calendar.deadlines.append(Limit(ops, first, horizon.last_start(row.latest)))
            if row.start_on:
                weekday = (horizon.moment(0).weekday() + calendar.start // horizon.per_day) % 7
                calendar.open[ops] &= np.isin(WEEKDAYS, row.start_on)[weekday]
            if row.start_at:
                is_open = np.isin(_period_starts(horizon), row.start_at)
                calendar.open[ops] &= is_open[calendar.start % horizon.per_day]

    def check(self, plan: Timeline) -> Iterator[Violation]:
        horizon = plan.horizon
        for key, start in plan.start.items():
            row = plan.shutdowns[key[0]]
            if not 0 <= start < horizon.periods:
                yield plan.bad_start(row, key, "outside the horizon")
            elif plan.settings.finish_within_horizon and plan.stop[key] > horizon.periods:
                yield plan.bad_start(row, key, "and so ends after the horizon")
            if row.earliest is not None and start < horizon.index(row.earliest):
                yield plan.bad_start(row, key, f"before its earliest start, {row.earliest}")
            if row.latest is not None and start > horizon.last_start(row.latest):
                complaint = f"after its latest start, {row.latest}"
                yield plan.out_of_time(row, key, complaint, 0, horizon.last_start(row.latest))
            if row.start_on:
                weekday = WEEKDAYS[(horizon.moment(0).weekday() + start // horizon.per_day) % 7]
                if weekday not in row.start_on:
                    allowed = ", ".join(row.start_on)
                    yield plan.bad_start(row, key, f"a {weekday}, but may start only on {allowed}")
            if row.start_at and f"{horizon.clock(start):%H:%M}" not in row.start_at:
                yield plan.bad_start(row, key, f"but may start only at {', '.join(row.start_at)}")

    check_calendar = check

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return [(row,) for row in tables.shutdowns if row.given.keys() & _TIMING_COLUMNS]

    def lifted(self, row: Shutdown, work: Workload, ample: float) -> Shutdown:
        """Return the row with as many operations as before, and no limit on their starts."""
        if row.count == ALL:
            row = row.changed(count=work.series[row.name].last_number)
        if row.name in work.nested | work.covered_by.keys():  # which need their due days
            freed = row.changed(earliest=None, latest=None, start_on=None, start_at=None)
            return replace(freed, is_lifted=True)
        return row.changed(**dict.fromkeys(_TIMING_COLUMNS))

    def mends(self, row: Shutdown, work: Workload) -> Iterator[Mend]:
        series = work.series[row.name]
        may_be_late = row["late"] != 0 or series.overdue
        if work.horizon.days_rolled and series.first_window and not row.is_carried_on:
            # One job has slipped, so the rule for its whole series need not change.
            soonest, latest = map(work.horizon.start_as_cell, series.first_window)
            yield Mend("concession", LOWER, counted_from=soonest)
            if may_be_late:
                yield Mend("concession", RAISE, counted_from=latest)
        if row.recurs:
            for column in tolerance_columns(row):
                is_never_late = column == "late" and not row["late"]  # often by law
                yield Mend(column, RAISE, changes_work=is_never_late)
        yield Mend("earliest", LOWER)
        yield Mend("latest", RAISE)
        if is_bound_by_due(row):
            yield Mend("due", EITHER, changes_work=True)
        yield Mend("every", EITHER, changes_work=True)
        yield Mend("life", EITHER, changes_work=True)
        yield Mend("duration", LOWER, changes_work=True)
        yield Mend("count", LOWER, changes_work=True)
        yield Mend("planned_count", EITHER, changes_work=True)

    def aside(self, row: Shutdown, work: Workload) -> str:
        if work.series[row.name].overdue:
            return "it is overdue"
        is_under_way = has_run(row) and last_stop(row, work.horizon) > 0
        return "it is under way" if is_under_way else ""

    def alternatives(self, row: Shutdown) -> Iterator[tuple[str, Any]]:
        """Yield `start_on` with each weekday that it lacks, and no `start_at`."""
        if row.start_at:
            yield "start_at", None
        allowed = row.start_on or WEEKDAYS
        for added in WEEKDAYS:
            if added not in allowed:
                yield "start_on", tuple(day for day in WEEKDAYS if day in (*allowed, added))

    def loosenings(self, work: Workload) -> Iterator[Loosening]:
        for row in work.tables.shutdowns:
            if row.earliest is not None or row.latest is not None:
                wider = widened(row, "earliest", "latest")
                yield Loosening(row, row.name, "earliest and latest a day wider", [wider])
            if row.start_on:
                near = {
                    (WEEKDAYS.index(day) + step) % 7 for day in row.start_on for step in (-1, 0, 1)
                }
                wider = row.changed(start_on=tuple(WEEKDAYS[day] for day in sorted(near)))
                yield Loosening(row, row.name, "start_on a day either side too", [wider])
            if row.start_at:
                yield Loosening(row, row.name, "start_at any time", [row.changed(start_at=None)])
