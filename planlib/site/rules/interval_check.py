"""The rule check for intervals. It reads the user's records, and none of the solvers' windows."""

from collections.abc import Iterator
from itertools import combinations, count, pairwise
from typing import NamedTuple

from planlib.cells.columns import ALL, MONTHS
from planlib.cells.lengths import Months
from planlib.site.horizon import FURTHEST
from planlib.site.operations import Key
from planlib.site.rules.timeline import Timeline, Violation, quoted
from planlib.tables.recurrence import FixedDueDays
from planlib.tables.shutdowns import Shutdown


def check_series(plan: Timeline, row: Shutdown) -> Iterator[Violation]:
    """Yield each way in which a shutdown's operations are out of order, early or late."""
    keys = plan.turns(row.name)
    yield from _check_order(plan, row, keys)
    if not keys or not row.recurs:
        return
    if isinstance(row.recurrence, FixedDueDays):
        yield from _check_due_days(plan, row, row.recurrence, plan.turns_to_come(row.name))
    else:
        yield from _check_intervals(plan, row, keys)


def _check_order(plan: Timeline, row: Shutdown, keys: list[Key]) -> Iterator[Violation]:
    """Yield a violation for each operation that starts before an earlier one has ended."""
    pairs = [
        (first, second) for first, second in pairwise(keys) if plan.start[second] < plan.stop[first]
    ]
    if pairs:  # once two are out of order, those that are not neighbours can overlap too
        neighbours = set(pairwise(keys))
        for first, second in combinations(keys, 2):
            overlap = (
                plan.start[second] < plan.stop[first] and plan.start[first] < plan.stop[second]
            )
            if overlap and (first, second) not in neighbours:
                pairs.append((first, second))
    for first, second in pairs:
        message = f"{quoted(second)} starts before {quoted(first)} ends."
        yield Violation(row.place, message, (first, second))


def _is_overdue(plan: Timeline, row: Shutdown, due: int, latest: int) -> bool:
    """Return whether it fell due before the horizon, and can no longer start in time."""
    return due < 0 and not row.is_carried_on and latest < plan.first_open((row.name, 1))


def _is_conceded(plan: Timeline, row: Shutdown, key: Key, due: int) -> bool:
    """Return whether this is the first operation, and starts from `due` to its concession."""
    if row.concession is None or key != plan.turns_to_come(row.name)[0]:
        return False
    low, high = sorted((due, plan.horizon.index(row.concession)))
    return low <= plan.start[key] <= high


def _check_catch_up(
    plan: Timeline, row: Shutdown, key: Key, late: int, floating: bool = False
) -> Iterator[Violation]:
    """Check that an overdue operation starts within `late` periods, or as soon as it can."""
    latest = max(late, plan.first_open(key))
    if floating:
        latest = plan.horizon.last_start(plan.horizon.day_at(latest))
    if plan.start[key] > latest and key[0] == row.name and not _is_conceded(plan, row, key, 0):
        yield plan.bad_start(
            row, key, f"but is overdue, and so must start by {plan.horizon.describe(latest)}"
        )


def _check_near_due(
    plan: Timeline, row: Shutdown, key: Key, due: int, may_be_early: bool = False
) -> Iterator[Violation]:
    """Check that an operation starts within its tolerance of the period `due`."""
    horizon = plan.horizon
    early = horizon.rounded_down(row.tolerance.early)
    late = horizon.rounded_down(row.tolerance.late)
    first = due - early
    last = due + late
    if may_be_early:
        first = plan.start[key]
        last = horizon.last_start(horizon.day_at(last))
        complaint = f"but is due by {horizon.describe(due)}"
    else:
        complaint = f"but is due on {horizon.describe(due)}"
    if early != late:
        complaint += f", and may be {horizon.length(early)} early or {horizon.length(late)} late"
    elif late:
        complaint += f", give or take {horizon.length(late)}"
    if not first <= plan.start[key] <= last and not _is_conceded(plan, row, key, due):
        yield plan.out_of_time(row, key, complaint, first, last)


def _due_days(plan: Timeline, row: Shutdown, fixed: FixedDueDays) -> Iterator[int]:
    """Yield, without end, the periods in which a series that keeps to the calendar is due."""
    horizon = plan.horizon
    every = fixed.every
    origin = horizon.index(0)
    for stated in (row.last_start, row.due, row.counted_from):  # each overrides those before it
        origin = horizon.index(stated, origin)
    for intervals in count(1 if row.due is None else 0):
        if intervals == 0:
            due = horizon.index(row.due)
        elif isinstance(every, Months):
            due = horizon.months_after(origin, intervals * every.count)
        else:
            due = origin + horizon.rounded_down(intervals * every)
        has_both = row.due is not None and row.counted_from is not None
        if intervals and has_both and due <= horizon.index(row.due):
            continue
        day = horizon.day_at(due)
        season = fixed.months if abs(day) < FURTHEST else None
        if not season or MONTHS[horizon.date_of(day).month - 1] in season:
            yield due


def _check_due_days(
    plan: Timeline, row: Shutdown, fixed: FixedDueDays, keys: list[Key]
) -> Iterator[Violation]:
    """Check a series that keeps to the calendar."""
    late = plan.horizon.rounded_down(row.tolerance.late)
    floating = row.due is None and row.last_start is None
    due_days = _due_days(plan, row, fixed)
    due = next(due_days)
    while floating and row.counted_from is None and due < 0:
        due = next(due_days)
    if _is_overdue(plan, row, due, due + late):
        catch_up, *keys = keys
        if catch_up in plan.start:
            yield from _check_catch_up(plan, row, catch_up, late, floating)
        floating = False
        own = (row.name, 1)
        ended = plan.first_open(own) + plan.duration(own)
        while due <= 0 or due + late < ended:
            due = next(due_days)
    for position, (number, key) in enumerate(zip(row.turn_numbers, keys, strict=False)):
        if key[0] == row.name and key in plan.start:  # a larger job keeps to its own due day
            yield from _check_near_due(plan, row, key, due, floating and position == 0)
        for _ in range(1 + row.skipped_after(number)):
            due = next(due_days)


class _Wait(NamedTuple):
    """The fewest, the usual and the most periods from an `origin` to a start."""

    origin: int
    low: int
    usual: int
    high: int
    counted_from: str  # "start", "end", "due" or "meter"


def _urgency(wait: _Wait) -> tuple[int, int]:
    """Return a key that is least for the wait which ends first."""
    return wait.origin + wait.usual, wait.origin + wait.high


def _wait(plan: Timeline, row: Shutdown, origin: int, days: float, counted_from: str) -> _Wait:
    horizon = plan.horizon
    low, high = horizon.whole_periods(days - row.tolerance.early, days + row.tolerance.late)
    usual = max(horizon.rounded_down(days), low)
    if counted_from != "meter":  # what is left of a life may be nothing, but an interval may not
        usual = max(usual, 1)
        high = max(high, 1)
    return _Wait(origin, low, usual, high, counted_from)


def _with_skips(plan: Timeline, row: Shutdown, wait: _Wait, number: int) -> _Wait:
    """Return the wait from turn `number`, lengthened for each skipped turn after it."""
    for _ in range(row.skipped_after(number)):
        origin, low, usual, high, _ = _wait_after(plan, row, 0, plan.periods(row.duration))
        wait = wait._replace(
            low=wait.low + origin + low,
            usual=wait.usual + origin + usual,
            high=wait.high + origin + high,
        )
    return wait


def _first_waits(plan: Timeline, row: Shutdown) -> Iterator[_Wait]:
    """Yield each wait that makes the first operation due."""
    horizon = plan.horizon
    ended = plan.last_stop.get(row.name, 0)
    every = row.from_last_job
    if row.count == ALL and row.due is not None:
        early, late = map(horizon.rounded_down, row.tolerance)
        yield _Wait(horizon.index(row.due), -early, 0, late, "due")
    elif every and every.from_end:
        origin = horizon.index(row.counted_from) if row.last_start is None else ended
        yield _wait(plan, row, origin, every.interval, "end")
    elif every:
        stated = row.counted_from if row.last_start is None else row.last_start
        wait = _wait(plan, row, horizon.index(stated, horizon.index(0)), every.interval, "start")
        while stated is None and wait.origin + wait.usual < 0:
            wait = wait._replace(origin=wait.origin + wait.usual)
        yield wait
    if meter := row.meter:
        origin = ended if meter.used is None else max(ended, 0)
        yield _wait(plan, row, origin, meter.life_in_days - meter.days_of(meter.used), "meter")


def _check_first_interval(plan: Timeline, row: Shutdown, first: Key) -> Iterator[Violation]:
    """Check the first start of a series in which each interval counts from the one before."""
    horizon = plan.horizon
    wait = min(_first_waits(plan, row), key=_urgency)
    origin, low, usual, high, counted_from = _with_skips(plan, row, wait, row.passed or 0)
    floating = row.last_start is None and not row.meter and counted_from != "due"
    if floating and row.count != ALL:
        return
    if _is_overdue(plan, row, origin + usual, origin + high):
        yield from _check_catch_up(plan, row, first, high - usual, floating)
    elif _is_conceded(plan, row, first, origin + usual):
        return
    elif floating:
        last = horizon.last_start(horizon.day_at(origin + high))
        if plan.start[first] > last:
            by = horizon.describe(origin + high)
            yield plan.out_of_time(row, first, f"but the first must start by {by}", 0, last)
    elif counted_from == "due" and not usual:
        yield from _check_near_due(plan, row, first, origin)
    elif not low <= plan.start[first] - origin <= high:
        if counted_from in ("meter", "due") or row.last_start is None:
            day_1 = horizon.index(1)
            ends = (horizon.describe(max(origin + periods, day_1)) for periods in (low, high))
            complaint = f"but must start on {' to '.join(dict.fromkeys(ends))}"
        else:
            since = "last_start" if counted_from == "start" else "the end of the last one"
            gap = horizon.length(plan.start[first] - origin)
            complaint = f"{gap} after {since}; the rule is {plan.lengths_in_words(low, high)}"
        yield plan.out_of_time(row, first, complaint, origin + low, origin + high)


def _wait_after(plan: Timeline, row: Shutdown, start: int, stop: int) -> _Wait:
    """Return the wait from an operation to the next: `every` or its life, whichever is first."""
    waits = []
    every = row.from_last_job
    if every and every.from_end:
        waits.append(_wait(plan, row, stop, every.interval, "end"))
    elif every:
        waits.append(_wait(plan, row, start, every.interval, "start"))
    if row.meter:
        waits.append(_wait(plan, row, stop, row.meter.life_in_days, "end"))
    return min(waits, key=_urgency)


def _check_intervals(plan: Timeline, row: Shutdown, keys: list[Key]) -> Iterator[Violation]:
    """Check a series in which each interval counts from the operation before."""
    horizon = plan.horizon
    yield from _check_first_interval(plan, row, keys[0])
    waits = [
        _with_skips(plan, row, _wait_after(plan, row, plan.start[key], plan.stop[key]), number)
        for number, key in zip(row.turn_numbers, keys, strict=False)
    ]
    for wait, (earlier, later) in zip(waits, pairwise(keys), strict=False):
        from_end = wait.counted_from == "end"
        yield from plan.check_distance(row, earlier, later, wait.low, wait.high, from_end)

    further = waits[-1].origin + waits[-1].high
    inside = plan.periods(row.duration) if plan.settings.finish_within_horizon else 1
    last_counted = min(horizon.periods - inside, horizon.last_start(row.latest))
    if row.count == ALL and row.most_turns is None and further <= last_counted:
        complaint = f"so a further one would be needed by {horizon.describe(further)}"
        soonest = plan.start[keys[-1]] + last_counted + 1 - further
        yield plan.out_of_time(row, keys[-1], complaint, soonest, soonest)
