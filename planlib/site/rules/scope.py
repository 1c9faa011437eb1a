"""Work that may be left out: a job with a `skip_cost`, and a turn that a larger job `covers`.

To the solvers, leaving an operation out is one more start, just past the horizon.
`scope_check.py` checks a plan.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from planlib.arrays import Array
from planlib.cells.rows import whole
from planlib.errors import Problems
from planlib.instance.rules import COVERS, IF_DONE, NEEDED_BY, NEEDS
from planlib.site.operations import Spell, Workload, ends_under_way
from planlib.site.rules.base import Draft, TimingRule
from planlib.site.rules.calendar import within_limits
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.scope_check import check_left_out
from planlib.site.rules.timeline import Timeline, Violation
from planlib.tables.shutdowns import Shutdown


def _mistakes(row: Shutdown, rows: dict[str, Shutdown]) -> Iterator[str]:
    if row.skip_cost is not None and (row.recurs or row.count not in (0, 1)):
        yield "skip_cost is for a single job. Clear it, or give each job a row of its own."
    if row.skip_cost is not None and row.replaces:
        yield "a job that may be left out cannot replace another. Write covers for replaces."
    for name in row.covers or ():
        smaller = rows.get(name)
        if smaller is None or smaller is row:
            yield f"covers: '{name}' is no other series. Name a shutdown, without a #."
        elif not smaller.keeps_due_days:
            yield f"covers: '{name}' has no fixed due days. Give it every, and every_from: due."
        elif not all(rows[it].keeps_due_days for it in smaller.replaces or () if it in rows):
            yield (
                f"covers: '{name}' replaces a series that counts from its last job, so it cannot "
                "be left out. Give that series every_from: due."
            )


def _runs_over(starts: Array, duration: int) -> Array:
    """Return, by period, whether a job so long that starts then runs in one of these `starts`."""
    so_far = np.append(0, starts.cumsum())
    return so_far[(np.arange(len(starts)) + duration).clip(max=len(starts))] > so_far[:-1]


def _is_covered_already(work: Workload, op: int, starts: Array, larger: list[str]) -> bool:
    """Return whether an operation could start, or could have, in a larger job that has begun."""
    operation = work.operations[op]
    under_way = ends_under_way(work.tables, work.horizon)
    if starts[: max(0, *(under_way.get(name, 0) for name in larger))].any():
        return True
    series = work.series[operation.shutdown]
    turn = series.numbers.index(operation.occurrence)
    windows = [Spell(first, min(last + 1, 0)) for at, first, last in series.windows if at == turn]
    spells = [work.begun[key] for key in work.begun_of(*larger)]
    return any(
        max(run.start, window.start) < min(run.stop, window.stop)
        for run in spells
        for window in windows
    )


def _lower_cover(primitives: Primitives, allowed: Array, op: int, larger: list[str]) -> None:
    """Let an operation be left out, but only while one of the larger jobs runs when it could."""
    work = primitives.work
    if _is_covered_already(work, op, allowed[op], larger):
        primitives.optional[op] = True
        return
    terms = {}
    for other in primitives.operations(*larger):
        covering = _runs_over(allowed[op], int(work.durations[other]))
        # Overdue work has no start within its limits, and will be given one.
        covering &= allowed[other] if allowed[other].any() else primitives.allowed[other]
        if covering.any():
            first, last = np.flatnonzero(covering)[[0, -1]]
            primitives.scope_ties.append((other, op, first, last, COVERS))
            terms[other] = np.append(-1.0 * covering, 0)
    if terms:
        primitives.optional[op] = True
        primitives.limit_starts(terms | {op: _if_left_out(work)}, 0)


def _if_left_out(work: Workload) -> Array:
    return 1.0 * (np.arange(work.horizon.periods + 1) == work.horizon.periods)


def _may_clash(primitives: Primitives, spans: Array, earlier: int, later: int) -> bool:
    """Return whether the later turn's window lets it start before the earlier one has ended."""
    return bool(spans[later, 0] < spans[earlier, 1] + primitives.work.durations[earlier])


def _keep_in_order(primitives: Primitives, spans: Array, turns: list[int]) -> None:
    """Keep turns in order that are neighbours only once those between them are left out."""
    for (one, earlier), (other, later) in combinations(enumerate(turns), 2):
        if other > one + 1 and _may_clash(primitives, spans, earlier, later):
            primitives.keep_gap(earlier, later, 0, None, from_end=True)


def _lower_gap_if_done(primitives: Primitives, gap: tuple[int, int, int, int]) -> None:
    """Make a gap hold unless either of its operations is left out."""
    first, second, least, most = gap
    periods = primitives.work.horizon.periods
    primitives.scope_ties += [(*gap, IF_DONE), (second, first, -most, -least, IF_DONE)]
    for earlier, later, lag in ((first, second, least), (second, first, -most)):
        if lag > -periods:
            ample = -periods - abs(lag)
            start = np.arange(periods)
            terms = {earlier: np.append(start, ample), later: np.append(-start, ample)}
            primitives.limit_starts(terms, -lag)


def _lower_sequels(primitives: Primitives) -> None:
    """Leave a job out with any that a gap puts before it."""
    left_out = _if_left_out(primitives.work)
    for first, second, lag in primitives.sequels:
        if primitives.optional[first]:
            primitives.limit_starts({first: left_out, second: -left_out}, 0)
            primitives.scope_ties.append((second, first, -lag, -lag, NEEDS))
            primitives.scope_ties.append((first, second, lag, lag, NEEDED_BY))


class Scope(TimingRule):
    """Reads `skip_cost` and `covers` in the shutdowns table. It follows every rule on dates."""

    def validate(self, draft: Draft, problems: Problems) -> None:
        rows = {row.name: row for row in draft.tables.shutdowns if row.is_whole}
        for row in () if problems.errors else whole(draft.tables.shutdowns):
            for mistake in _mistakes(row, rows):
                problems.add(row.place, mistake)

    def lower(self, work: Workload, primitives: Primitives) -> None:
        if not work.may_be_left_out.any():
            return
        periods = work.horizon.periods
        allowed = within_limits(primitives.allowed, primitives.limits)
        spans = np.column_stack([allowed.argmax(1), periods - 1 - allowed[:, ::-1].argmax(1)])
        pins = (row for row in work.tables.occurrences if row.start is not None)
        pinned = primitives.operations(
            *(row.shutdown for row in pins if work.horizon.index(row.start) < periods)
        )
        for op in np.setdiff1d(np.flatnonzero(work.may_be_left_out), pinned).tolist():
            if larger := work.covered_by.get(work.operations[op].shutdown):
                _lower_cover(primitives, allowed, op, larger)
            else:
                primitives.optional[op] = True
        for name in work.covered_by:
            _keep_in_order(primitives, spans, work.turns[name])

        stated = primitives.gaps
        primitives.gaps = []
        for gap in stated:
            first, second, least, most = gap
            is_implied = spans[second, 0] - spans[first, 1] >= least and most >= periods
            if first == second or not primitives.optional[[first, second]].any():
                primitives.gaps.append(gap)
            elif not is_implied or work.settings.today is not None:  # whose windows may give way
                _lower_gap_if_done(primitives, gap)
        _lower_sequels(primitives)

    def check(self, plan: Timeline) -> Iterator[Violation]:
        return check_left_out(plan)
