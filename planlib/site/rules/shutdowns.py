"""The shutdowns table, and the limits that it sets on each start: earliest, latest and weekdays.

The table's other columns are in `intervals.py`, `meters.py` and `nesting.py`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from planlib.cells.columns import (
    ALL,
    ROLL_NOTE,
    WEEKDAYS,
    Column,
    choice,
    length,
    name_column,
    table,
)
from planlib.cells.rows import Row, Tables
from planlib.errors import Problems
from planlib.limits import MAX_OPERATIONS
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
from planlib.site.rules.calendar import Calendar
from planlib.site.rules.due_days import has_interval, is_bound_by_due
from planlib.site.rules.intervals import tolerance_columns
from planlib.site.rules.meters import METER_COLUMNS
from planlib.site.rules.nesting import REPLACES
from planlib.site.rules.timeline import Timeline, Violation


def _tolerance(name: str, about: str, default: int | None = None) -> Column:
    return replace(length(name, about, default, least=0), takes_portion=True)


SHUTDOWNS = table(
    "shutdowns",
    "Each is a series of operations that run in order and never overlap one another.",
    name_column("Unique among shutdowns."),
    length("duration", "Of each operation, such as 3 or 36h.", required=True),
    choice(
        "kind", "Majors stand outside the resource budget.", "modular", "major", default="modular"
    ),
    Column(
        "count",
        "whole",
        "Number of operations; all for one per due day; 0 for none.",
        1,
        most=MAX_OPERATIONS,
        choices=(ALL,),
    ),
    replace(
        length(
            "every", "The interval between operations, such as 42, 6 weeks, 3 months or 1 year."
        ),
        takes_months=True,
    ),
    _tolerance(
        "tolerance",
        "By how much a start may be early or late. 10% is that share of the interval.",
        0,
    ),
    Column("earliest", "day", "No operation starts before this day."),
    Column("latest", "day", "No operation starts after this day."),
    Column("resources", "number", "Counted against the budget, per operation.", 0.0),
    Column(
        "last_start", "day", "Start of the last operation before the horizon (day 0 or earlier)."
    ),
    Column("cost", "number", "Money per operation, paid on its first day.", 0.0, measure="money"),
    Column(
        "delay_cost",
        "number",
        "Money per day that an operation starts after it is due.",
        0.0,
        measure="money per day",
    ),
    Column("due", "day", "When the first operation is due. Empty is last_start plus every."),
    length("duration_low", "Shortest likely duration, for the forecast and the study of overruns."),
    length("duration_high", "Longest likely duration, for the forecast and the study of overruns."),
    choice(
        "every_from",
        "Measure each interval from the last start, or from the last end (format 2), "
        "or keep to fixed due days.",
        "start",
        "due",
        "end",
        default="start",
    ),
    Column(
        "start_on",
        "weekdays",
        "The weekdays on which an operation may start, such as Mon; Tue or Mon-Thu.",
    ),
    _tolerance("early", "By how much a start may be early, in place of tolerance."),
    _tolerance("late", "By how much a start may be late, in place of tolerance. 0 is never."),
    Column(
        "last_end",
        "day",
        "When the operation of last_start ended or will end, if not after its usual duration.",
    ),
    Column("months", "months", "Such as Sep-May. Due days in other months are skipped."),
    *METER_COLUMNS,
    REPLACES,
    Column(
        "concession",
        "day",
        "A start that the first operation is allowed, though outside its tolerance. "
        "So is every start between the two.",
    ),
    Column(
        "counted_from",
        "day",
        "The day that fixed due days count from, if not due or last_start. "
        "With no last_start, a first interval counts from it too.",
    ),
    Column(
        "planned_count",
        "whole",
        "With count: all, the number of operations, as long as that many can cover the horizon.",
        most=MAX_OPERATIONS,
    ),
    ROLL_NOTE,
    required=True,
    ranges=[
        ("earliest", "latest"),
        ("last_start", "last_end"),
        ("duration_low", "duration"),
        ("duration", "duration_high"),
    ],
    folded=[
        *("early", "late", "start_on", "months"),
        *("every_from", "due", "last_end", "replaces"),
        *(column.name for column in METER_COLUMNS),
        *("resources", "delay_cost", "duration_low", "duration_high"),
        *("concession", "counted_from", "planned_count", "roll_note"),
    ],
)
_TIMING_COLUMNS = (
    "every",
    "tolerance",
    "earliest",
    "latest",
    "last_start",
    "delay_cost",
    "start_on",
    "early",
    "late",
    "last_end",
    "months",
    "concession",
    "counted_from",
    *(column.name for column in METER_COLUMNS),
)


class Shutdowns(TimingRule):
    tables = (SHUTDOWNS,)
    phrase = "its timing"

    def validate(self, draft: Draft, problems: Problems) -> None:
        for row in draft.tables["shutdowns"]:
            if row["start_on"]:
                draft.require_calendar(row, "start_on", problems)

    def close_starts(self, calendar: Calendar) -> None:
        horizon = calendar.horizon
        if calendar.tables["settings"][0]["finish_within_horizon"]:
            calendar.open &= calendar.start + calendar.duration[:, None] <= horizon.periods
        for row in calendar.tables["shutdowns"]:
            ops = calendar.named[row["name"]]
            if not ops:
                continue
            calendar.open[ops] &= calendar.start >= horizon.index(row["earliest"])
            calendar.open[ops] &= calendar.start <= horizon.last_start(row["latest"])
            if row["start_on"]:
                weekday = (horizon.date_of(1).weekday() + calendar.start // horizon.per_day) % 7
                calendar.open[ops] &= np.isin(WEEKDAYS, row["start_on"])[weekday]

    def check(self, plan: Timeline) -> Iterator[Violation]:
        horizon = plan.horizon
        for key, start in plan.start.items():
            row = plan.shutdowns[key[0]]
            if not 0 <= start < horizon.periods:
                yield plan.bad_start(row, key, "outside the horizon")
            elif plan.settings["finish_within_horizon"] and plan.stop[key] > horizon.periods:
                yield plan.bad_start(row, key, "and so ends after the horizon")
            if row["earliest"] is not None and start < horizon.index(row["earliest"]):
                yield plan.bad_start(row, key, f"before its earliest start, {row['earliest']}")
            if row["latest"] is not None and start > horizon.last_start(row["latest"]):
                yield plan.bad_start(row, key, f"after its latest start, {row['latest']}")
            if row["start_on"]:
                weekday = WEEKDAYS[(horizon.date_of(1).weekday() + start // horizon.per_day) % 7]
                if weekday not in row["start_on"]:
                    allowed = ", ".join(row["start_on"])
                    yield plan.bad_start(row, key, f"a {weekday}, but may start only on {allowed}")

    check_calendar = check

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return [(row,) for row in tables["shutdowns"] if row.given.keys() & _TIMING_COLUMNS]

    def lifted(self, row: Row, work: Workload, ample: float) -> Row:
        """Return the row with as many operations as before, and no limit on their starts."""
        if row["count"] == ALL:
            row = row.changed(count=work.series[row["name"]].count)
        if row["name"] in work.nested:  # its due days must still say what replaces what
            return replace(row.changed(earliest=None, latest=None, start_on=None), is_lifted=True)
        return row.changed(**dict.fromkeys(_TIMING_COLUMNS))

    def mends(self, row: Row, work: Workload) -> Iterator[Mend]:
        series = work.series[row["name"]]
        may_be_late = row["late"] != 0 or series.overdue
        if work.horizon.days_rolled and series.first_window:
            # One job has slipped, so the rule for its whole series need not change.
            soonest, latest = map(work.horizon.start_as_cell, series.first_window)
            yield Mend("concession", LOWER, counted_from=soonest)
            if may_be_late:
                yield Mend("concession", RAISE, counted_from=latest)
        if has_interval(row):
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

    def aside(self, row: Row, work: Workload) -> str:
        if work.series[row["name"]].overdue:
            return "it is overdue"
        is_under_way = has_run(row) and last_stop(row, work.horizon) > 0
        return "it is under way" if is_under_way else ""

    def alternatives(self, row: Row) -> Iterator[tuple[str, Any]]:
        """Yield `start_on` with each weekday that it lacks."""
        allowed = row["start_on"] or WEEKDAYS
        for added in WEEKDAYS:
            if added not in allowed:
                yield "start_on", tuple(day for day in WEEKDAYS if day in (*allowed, added))

    def loosenings(self, work: Workload) -> Iterator[Loosening]:
        for row in work.tables["shutdowns"]:
            if row["earliest"] is not None or row["latest"] is not None:
                wider = widened(row, "earliest", "latest")
                yield Loosening(row, row["name"], "earliest and latest a day wider", [wider])
            if row["start_on"]:
                near = {
                    (WEEKDAYS.index(day) + step) % 7
                    for day in row["start_on"]
                    for step in (-1, 0, 1)
                }
                wider = row.changed(start_on=tuple(WEEKDAYS[day] for day in sorted(near)))
                yield Loosening(row, row["name"], "start_on a day either side too", [wider])
