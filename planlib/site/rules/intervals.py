"""Intervals: how many operations a shutdown has, when each is due, and how far it may stray.

A series either keeps to due days on the calendar, or counts each interval from the last start.
The first half of this module works that out for the solvers. The second checks a plan.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, combinations, count, dropwhile, islice, pairwise, takewhile, tee

import numpy as np

from planlib.arrays import Array
from planlib.errors import Problems
from planlib.site.cells.columns import ALL
from planlib.site.cells.lengths import Months, length_as_cell
from planlib.site.cells.rows import Row, Tables
from planlib.site.horizon import Horizon
from planlib.site.limits import MAX_OPERATIONS
from planlib.site.operations import Key, Series, Workload, periods_of
from planlib.site.rules.base import Draft, Loosening, TimingRule
from planlib.site.rules.calendar import Calendar
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.timeline import Timeline, Violation, quoted

# Gives operations x periods, from the operations by name and their durations. See `kinds.py`.
OpenStarts = Callable[[Tables, Horizon, Mapping[str, list[int]], Array], Array]


def keeps_due_days(row: Row) -> bool:
    """Return whether a late operation leaves the later due days where they were."""
    return row["every"] is not None and (
        row["every_from"] == "due" or isinstance(row["every"], Months)
    )


def is_bound_by_due(row: Row) -> bool:
    """Return whether `due` limits the first start. Otherwise it only says when lateness begins."""
    return row["count"] == ALL or keeps_due_days(row)


def counts_from_due(row: Row) -> bool:
    """Return whether the series' due days count from its `due` cell."""
    return row["due"] is not None and is_bound_by_due(row)


def is_anchored(row: Row) -> bool:
    """Return whether `due` or `last_start` fixes the due days. Otherwise they count from day 0."""
    return counts_from_due(row) or row["last_start"] is not None


def step_of(row: Row, horizon: Horizon) -> tuple[int, int, int]:
    """Return the shortest interval, the usual one and the longest, in periods."""
    least, most = horizon.whole_periods(
        row["every"] - row["tolerance"], row["every"] + row["tolerance"]
    )
    return least, max(horizon.rounded_down(row["every"]), least, 1), max(most, 1)


def due_periods(row: Row, horizon: Horizon, since: int | None = None) -> Iterator[int]:
    """Yield, without end, the periods in which the row makes it due, perhaps only from `since`.

    Each is counted from one anchor, so that neither a short month nor rounding adds up.
    """
    if counts_from_due(row):
        anchor = horizon.index(row["due"])
        skipped = 0
    else:
        anchor = horizon.index(row["last_start"], -horizon.per_day)
        skipped = 1
    every = row["every"]
    periods: Iterator[int]
    if isinstance(every, Months):
        periods = (horizon.months_after(anchor, k * every.count) for k in count(skipped))
    else:
        step = every if keeps_due_days(row) else horizon.in_days(step_of(row, horizon)[1])
        passed = 0 if since is None else int(horizon.in_days(since - 1 - anchor) / step)
        periods = (anchor + horizon.rounded_down(k * step) for k in count(max(skipped, passed)))
    return periods if since is None else dropwhile(lambda period: period < since, periods)


def is_due_before_day_1(row: Row, horizon: Horizon) -> bool:
    return is_anchored(row) and next(due_periods(row, horizon)) < 0


def last_start_counted(row: Row, tables: Tables, horizon: Horizon) -> int:
    """Return the last period in which a due day still gets an operation from `count: all`."""
    must_finish = tables["settings"][0]["finish_within_horizon"]
    inside = periods_of(row["duration"], horizon) if must_finish else 1
    return min(horizon.periods - inside, horizon.last_start(row["latest"]))


def _soonest_run(
    row: Row, tables: Tables, horizon: Horizon, open_starts: OpenStarts
) -> tuple[int, int]:
    """Return the first start open to the row's first operation, and the period after its end."""
    names = (row["name"], f"{row['name']}#1")
    overrides = (other["duration"] for other in tables["occurrences"] if other["shutdown"] in names)
    duration = periods_of(next(overrides, None) or row["duration"], horizon)
    named = defaultdict(list, {name: [0] for name in names})
    start = int(open_starts(tables, horizon, named, np.array([duration]))[0].argmax())
    return start, start + duration


def build_series(row: Row, tables: Tables, horizon: Horizon, open_starts: OpenStarts) -> Series:
    """Return a row of `shutdowns` as a count of operations, their due days and their windows."""
    if row["every"] is None or row["count"] == 0:
        return Series(row["count"])
    on_calendar = keeps_due_days(row)
    anchored = is_anchored(row)
    tolerance = horizon.rounded_down(row["tolerance"])
    least, interval, most = (-tolerance, 0, tolerance) if on_calendar else step_of(row, horizon)
    early = tolerance if counts_from_due(row) else interval - least
    late = tolerance if counts_from_due(row) else most - interval

    # An overdue series begins with a catch-up, which is due on day 1.
    all_due = due_periods(row, horizon, None if anchored else 0)
    overdue = False
    if is_due_before_day_1(row, horizon):
        soonest, ended = _soonest_run(row, tables, horizon, open_starts)
        overdue = next(due_periods(row, horizon)) + late < soonest
    if overdue and on_calendar:  # the catch-up also serves a due day that cannot wait for its end
        all_due = chain([0], due_periods(row, horizon, max(ended - late, 1)))
    elif overdue:
        held_up = soonest if soonest > late else 0
        all_due = chain([0], count(interval + held_up, interval))

    last_start = last_start_counted(row, tables, horizon)
    all_due, to_count = tee(all_due)
    in_horizon = takewhile(lambda due: due <= last_start, to_count)
    covering = sum(1 for _ in islice(in_horizon, MAX_OPERATIONS + 1))
    total = covering if row["count"] == ALL else row["count"]
    due = tuple(islice(all_due, total if on_calendar else min(total, 1)))

    windows = [(position, period - early, period + late) for position, period in enumerate(due)]
    if windows and overdue:
        windows[0] = (0, 0, max(late, soonest))
    if windows and not anchored:  # nothing says when the last one ran, so the first may be early
        _, _, latest = windows.pop(0)
        if is_bound_by_due(row):
            windows.insert(0, (0, 0, horizon.last_start(horizon.day_at(latest))))
    if total and row["count"] == ALL and not on_calendar:  # or a further one would be needed
        windows.append((total - 1, last_start - most + 1, horizon.periods))
    return Series(
        count=total,
        step=None if on_calendar else (least, most),
        interval=None if on_calendar else interval,
        due=due if anchored or on_calendar else (),
        windows=tuple(windows),
        covering=covering,
        overdue=overdue,
    )


class Intervals(TimingRule):
    """Reads the columns `every`, `tolerance`, `due` and `last_start` of the shutdowns table."""

    def validate(self, draft: Draft, problems: Problems) -> None:
        horizon = draft.horizon
        for row in draft.tables["shutdowns"]:
            if isinstance(row["every"], Months):
                draft.require_calendar(row, "every", problems)
            can_be_placed = row["last_start"] is not None and (
                horizon.start_date or not row.has_dates
            )
            if can_be_placed and horizon.index(row["last_start"]) >= 0:
                problems.add(
                    row.place,
                    "last_start lies in the horizon. "
                    "Use day 0 or less, or a date before start_date.",
                )
        for row in draft.whole_rows("shutdowns"):
            if row["every"] is None:
                _validate_without_interval(row, problems)
            elif isinstance(row["every"], Months) and row.given.get("every_from") == "start":
                problems.add(
                    row.place,
                    f"every_from: {length_as_cell(row['every'])} keeps to due days. "
                    "Write due, or give every in days.",
                )

    def close_starts(self, calendar: Calendar) -> None:
        for row in calendar.tables["shutdowns"]:
            calendar.wait_for([row["name"]], [row["name"]])

    def lower(self, work: Workload, primitives: Primitives) -> None:
        for name, series in work.series.items():
            ops = work.named[name]
            for position, first, last in series.windows:
                primitives.start_between(ops[position], first, last)
            least, most = series.step or (0, None)
            for op, following in pairwise(ops):
                primitives.keep_gap(op, following, max(least, work.durations[op]), most)

    def check(self, plan: Timeline) -> Iterator[Violation]:
        for name, row in plan.shutdowns.items():
            keys = plan.named(name)
            yield from plan.check_waiting(row, keys, [name])
            yield from _check_order(plan, row, keys)
            if not keys or row["every"] is None:
                continue
            if row["every_from"] == "due" or isinstance(row["every"], Months):
                yield from _check_due_days(plan, row, keys)
            else:
                yield from _check_intervals(plan, row, keys)

    def check_calendar(self, plan: Timeline) -> Iterator[Violation]:
        for key in plan.start:
            yield from plan.check_waiting(plan.shutdowns[key[0]], [key], [key[0]])

    def loosenings(self, work: Workload) -> Iterator[Loosening]:
        for row in work.tables["shutdowns"]:
            if row["every"] is not None:
                more = row["tolerance"] + 1
                change = f"tolerance {length_as_cell(more)} for {length_as_cell(row['tolerance'])}"
                yield Loosening(row, row["name"], change, [row.changed(tolerance=more)])


def _validate_without_interval(row: Row, problems: Problems) -> None:
    if row["count"] == ALL:
        problems.add(row.place, "count: all needs an interval. Fill in every, or give a number.")
    if row["every_from"] == "due":
        problems.warn(row.place, "every_from has no effect without every.")
    if row["last_start"] is not None:
        problems.add(
            row.place, "last_start has no effect without every. Fill in every, or clear last_start."
        )
    if row["tolerance"]:
        problems.warn(row.place, "tolerance has no effect without every.")
    if row["delay_cost"] and row["due"] is None:
        problems.add(row.place, "delay_cost needs a due date. Fill in every or due.")


def _check_order(plan: Timeline, row: Row, keys: list[Key]) -> Iterator[Violation]:
    """Yield a violation for each operation that starts before an earlier one has ended."""
    pairs = [
        (first, second) for first, second in pairwise(keys) if plan.start[second] < plan.stop[first]
    ]
    if pairs:  # once two are out of order, those that are not neighbours can overlap too
        for first, second in combinations(keys, 2):
            overlap = (
                plan.start[second] < plan.stop[first] and plan.start[first] < plan.stop[second]
            )
            if overlap and second[1] > first[1] + 1:
                pairs.append((first, second))
    for first, second in pairs:
        message = f"{quoted(second)} starts before {quoted(first)} ends."
        yield Violation(row.place, message, (first, second))


def _is_overdue(plan: Timeline, key: Key, due: int, latest: int) -> bool:
    """Return whether it fell due before the horizon, and can no longer start in time."""
    return due < 0 and latest < plan.first_open(key)


def _check_catch_up(plan: Timeline, row: Row, key: Key, late: int) -> Iterator[Violation]:
    """Check that an overdue operation starts within `late` periods, or as soon as it can."""
    latest = max(late, plan.first_open(key))
    if plan.start[key] > latest:
        yield plan.bad_start(
            row, key, f"but is overdue, and so must start by {plan.horizon.describe(latest)}"
        )


def _check_near_due(
    plan: Timeline, row: Row, key: Key, due: int, may_be_early: bool = False
) -> Iterator[Violation]:
    """Check that an operation starts within its tolerance of the period `due`."""
    horizon = plan.horizon
    tolerance = horizon.rounded_down(row["tolerance"])
    if may_be_early:
        in_time = plan.start[key] <= horizon.last_start(horizon.day_at(due + tolerance))
        complaint = f"but is due by {horizon.describe(due)}"
    else:
        in_time = abs(plan.start[key] - due) <= tolerance
        complaint = f"but is due on {horizon.describe(due)}"
    if tolerance:
        complaint += f", give or take {horizon.length(tolerance)}"
    if not in_time:
        yield plan.bad_start(row, key, complaint)


def _check_due_days(plan: Timeline, row: Row, keys: list[Key]) -> Iterator[Violation]:
    """Check a series that keeps to the calendar."""
    horizon = plan.horizon
    every = row["every"]
    tolerance = horizon.rounded_down(row["tolerance"])
    floating = row["due"] is None and row["last_start"] is None
    if row["due"] is None:
        origin = horizon.index(row["last_start"], horizon.index(0))
        passed = 1
    else:
        origin = horizon.index(row["due"])
        passed = 0

    def due(intervals: int) -> int:
        if isinstance(every, Months):
            return horizon.months_after(origin, intervals * every.count)
        return origin + horizon.rounded_down(intervals * every)

    if not floating and _is_overdue(plan, keys[0], due(passed), due(passed) + tolerance):
        catch_up, *keys = keys
        yield from _check_catch_up(plan, row, catch_up, tolerance)
        ended = plan.first_open(catch_up) + plan.duration(catch_up)
        while due(passed) <= 0 or due(passed) + tolerance < ended:
            passed += 1
    while floating and due(passed) < 0:
        passed += 1
    for position, key in enumerate(keys):
        may_be_early = floating and position == 0
        yield from _check_near_due(plan, row, key, due(passed + position), may_be_early)


def _check_first_interval(
    plan: Timeline, row: Row, first: Key, low: int, high: int
) -> Iterator[Violation]:
    """Check the first start of a series in which each interval is `low` to `high` periods."""
    horizon = plan.horizon
    usual = max(horizon.rounded_down(row["every"]), low, 1)
    last = horizon.index(row["last_start"], horizon.index(0))
    if row["count"] == ALL and row["due"] is not None:
        due = horizon.index(row["due"])
        tolerance = horizon.rounded_down(row["tolerance"])
        if _is_overdue(plan, first, due, due + tolerance):
            yield from _check_catch_up(plan, row, first, tolerance)
        else:
            yield from _check_near_due(plan, row, first, due)
    elif row["last_start"] is None:
        while last + usual < 0:
            last += usual
        if row["count"] == ALL and plan.start[first] > horizon.last_start(
            horizon.day_at(last + high)
        ):
            yield plan.bad_start(
                row, first, f"but the first must start by {horizon.describe(last + high)}"
            )
    elif _is_overdue(plan, first, last + usual, last + high):
        yield from _check_catch_up(plan, row, first, high - usual)
    elif not low <= plan.start[first] - last <= high:
        gap = horizon.length(plan.start[first] - last)
        yield plan.bad_start(
            row, first, f"{gap} after last_start; the rule is {plan.lengths_in_words(low, high)}"
        )


def _check_intervals(plan: Timeline, row: Row, keys: list[Key]) -> Iterator[Violation]:
    """Check a series in which each start counts from the one before."""
    horizon = plan.horizon
    low, high = horizon.whole_periods(
        row["every"] - row["tolerance"], row["every"] + row["tolerance"]
    )
    high = max(high, 1)
    yield from _check_first_interval(plan, row, keys[0], low, high)
    for earlier, later in pairwise(keys):
        yield from plan.check_distance(row, earlier, later, low, high)

    further = plan.start[keys[-1]] + high
    inside = plan.periods(row["duration"]) if plan.settings["finish_within_horizon"] else 1
    fits = further + inside <= horizon.periods and further <= horizon.last_start(row["latest"])
    if row["count"] == ALL and fits:
        yield plan.bad_start(
            row, keys[-1], f"so a further one would be needed by {horizon.describe(further)}"
        )
