"""Intervals: the rule that each operation of a series starts near the day on which it is due.

`due_days.py` and `series.py` work that out for the solvers, and `interval_check.py` checks a plan.
"""

from collections.abc import Iterator
from itertools import pairwise

from planlib.cells.columns import ALL
from planlib.cells.lengths import Months, length_as_cell
from planlib.cells.rows import whole
from planlib.errors import Problems
from planlib.site.operations import Workload, has_run, last_stop
from planlib.site.rules.base import Draft, Loosening, TimingRule, Wait
from planlib.site.rules.calendar import Calendar
from planlib.site.rules.due_days import is_anchored
from planlib.site.rules.interval_check import check_series
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.timeline import Timeline, Violation
from planlib.tables.shutdowns import Shutdown


def tolerance_columns(row: Shutdown) -> list[str]:
    """Return which of `tolerance`, `early` and `late` limit the row's starts."""
    sides: list[str] = [side for side in ("early", "late") if side in row.given]
    return sides if len(sides) == 2 else ["tolerance", *sides]


class Intervals(TimingRule):
    """Reads the columns of the shutdowns table that say when work is due."""

    def validate(self, draft: Draft, problems: Problems) -> None:
        for row in draft.tables.shutdowns:
            if isinstance(row["every"], Months):
                draft.require_calendar(row, "every", problems)
            if row["months"]:
                draft.require_calendar(row, "months", problems)
            if draft.horizon.start_date or not row.has_dates:
                _validate_the_last(row, draft, problems)
        for row in whole(draft.tables.shutdowns):
            if row.recurs:
                _validate_with_interval(row, problems)
            else:
                _validate_without_interval(row, problems)

    def close_starts(self, calendar: Calendar) -> None:
        for row in filter(has_run, calendar.tables.shutdowns):
            ended = max(last_stop(row, calendar.horizon), 0)
            calendar.open[calendar.named[row.name], :ended] = False

    def lower(self, work: Workload, primitives: Primitives) -> None:
        for row in work.tables.shutdowns:
            name = row.name
            if row.is_lifted:
                for op, following in pairwise(work.named[name]):
                    primitives.keep_gap(op, following, 0, None, from_end=True)
            else:
                _lower_series(work, row, primitives)
            if has_run(row):  # a larger job in its place waits for the last one too
                ended = last_stop(row, work.horizon)
                primitives.allowed[work.turns[name], : max(ended, 0)] = False

    def check(self, plan: Timeline) -> Iterator[Violation]:
        for name, row in plan.shutdowns.items():
            yield from plan.check_waiting(row, plan.turns(name), [name], plan.last_stop)
            yield from check_series(plan, row)

    def check_calendar(self, plan: Timeline) -> Iterator[Violation]:
        for key in plan.start:
            yield from plan.check_waiting(plan.shutdowns[key[0]], [key], [key[0]], plan.last_stop)

    def loosenings(self, work: Workload) -> Iterator[Loosening]:
        for row in (row for row in work.tables.shutdowns if row.recurs):
            for column in tolerance_columns(row):
                more = row[column] + 1
                change = f"{column} {length_as_cell(more)} for {length_as_cell(row[column])}"
                yield Loosening(row, row.name, change, [row.changed(**{column: more})])

    def waits(self, work: Workload) -> Iterator[Wait]:
        for row in work.tables.shutdowns:
            waits_a_while = (
                row["every_from"] == "end" and not row["meter"]
            )  # a meter has its own say
            steps = work.series[row.name].steps if waits_a_while else ()
            for position, (op, following) in enumerate(pairwise(work.turns[row.name])):
                lag = steps[position].soonest - int(work.durations[op]) if steps else 0
                yield Wait(op, following, max(lag, 0))


def _lower_series(work: Workload, row: Shutdown, primitives: Primitives) -> None:
    series = work.series[row.name]
    ops = work.turns[row.name]
    follows_the_past = not (row.keeps_due_days and is_anchored(row))
    for position, first, last in series.windows:
        primitives.start_between([ops[position]], first, last, follows_the_past and not position)

    lags = []  # the fewest and the most periods from each turn to the next
    for position, (op, following) in enumerate(pairwise(ops)):
        least, _, most = series.steps[position] if series.steps else (0, 0, work.horizon.periods)
        lags.append((max(least, int(work.durations[op])), most))
        primitives.keep_gap(op, following, *lags[-1])

    # Those imply these, but the search and the bounds look for a gap between a series' neighbours.
    own = [turn for turn, number in enumerate(series.numbers) if number not in series.replaced]
    for earlier, later in pairwise(own):
        if later > earlier + 1 and not work.may_be_left_out[ops[earlier:later]].any():
            least, most = map(sum, zip(*lags[earlier:later], strict=True))
            primitives.keep_gap(ops[earlier], ops[later], least, most)


def _validate_the_last(row: Shutdown, draft: Draft, problems: Problems) -> None:
    """Report what is wrong with `last_start` and `last_end`."""
    horizon = draft.horizon
    if row.last_start is None:
        if row.last_end is not None and row.is_whole:
            problems.add(
                row.place,
                "last_end needs last_start, unless the interval runs from the end. Fill that in.",
            )
    elif horizon.index(row.last_start) >= (horizon.per_day if row.is_carried_on else 0):
        problems.add(
            row.place,
            "last_start lies in the horizon. Use day 0 or less, or a date before start_date.",
        )


def _validate_with_interval(row: Shutdown, problems: Problems) -> None:
    drifts = row.given.get("every_from", "due") != "due"
    if drifts and isinstance(row["every"], Months):
        problems.add(
            row.place,
            f"every_from: {length_as_cell(row['every'])} keeps to due days. "
            "Write due, or give every in days.",
        )
    elif drifts and row["months"]:
        problems.add(
            row.place, "months skips fixed due days. Set every_from to due, or clear months."
        )
    if row["every"] is None and row.given.get("every_from") == "start":
        problems.warn(row.place, "every_from has no effect without every.")
    if row.planned_count is not None and (row.count != ALL or row.keeps_due_days):
        problems.warn(
            row.place, "planned_count has no effect beside fixed due days, or a count in figures."
        )
    has_origin = row.last_start is not None or row["every"] is None
    if row.counted_from is not None and has_origin and not row.keeps_due_days:
        problems.warn(row.place, "counted_from has no effect, as the interval has its own origin.")
    if row["tolerance"] and "tolerance" not in tolerance_columns(row):
        problems.warn(row.place, "tolerance has no effect, as early and late both override it.")


def _validate_without_interval(row: Shutdown, problems: Problems) -> None:
    if row.count == ALL:
        problems.add(row.place, "count: all needs an interval. Fill in every, or give a number.")
    if row["every_from"] != "start":
        problems.warn(row.place, "every_from has no effect without every.")
    if row.last_start is not None and row.last_end is None:
        problems.add(
            row.place, "last_start has no effect without every. Fill in every, or clear last_start."
        )
    if row["months"]:
        problems.add(
            row.place,
            "months has no effect without every. "
            "Fill in every, or limit the job by a row in windows.",
        )
    for column in ("tolerance", "early", "late", "concession", "counted_from", "planned_count"):
        if row[column] or (column != "tolerance" and column in row.given):
            problems.warn(row.place, f"{column} has no effect without every.")
    if row.delay_cost and row.due is None:
        problems.add(row.place, "delay_cost needs a due date. Fill in every or due.")
