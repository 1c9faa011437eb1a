"""Choosing among equally good plans: the nearest to the plan in use, or else to the due days."""

import time
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, cycle

import numpy as np
from scipy.sparse.csgraph import connected_components

from planlib.arrays import Array
from planlib.engine.evaluator import Evaluator
from planlib.instance.tighten import rigid_groups
from planlib.site.charges import NEVER
from planlib.site.operations import label_of
from planlib.site.plan import start_indices
from planlib.site.site import Site

_TIE = 1e-9  # of the objective
# A unit of work prices LPs with so many columns in all, which takes a fraction of a second.
_COLUMNS_PER_WORK = 100_000
_LEAST_WORK = 10
_FEW_MOVES = 5  # of so few, every set is tried


def _until_still(
    starts: Array,
    steps: Iterable[int],
    improve: Callable[[Array, int], Array | None],
    deadline: float,
) -> Array:
    """Return the plan once `improve`, tried at each step in turn, no longer changes it."""
    steps = list(steps)
    idle = 0
    for step in cycle(steps):
        if idle == len(steps) or time.time() > deadline:
            break
        better = improve(starts, step)
        if better is None:
            idle += 1
        else:
            starts = better
            idle = 0
    return starts


def _companions(site: Site, starts: Array, moved: Array, op: int) -> Iterator[Array]:
    """Yield sets of moved operations that hold this one.

    Stops that shelter each other lose nothing only if they go back together.
    """
    first = starts[moved]
    stop = (starts + site.rules.duration)[moved]
    touching = (first[:, None] <= stop) & (first <= stop[:, None])
    own = moved == op
    cluster = connected_components(touching)[1]
    yield from (moved[chosen] for chosen in (own, touching[own][0], cluster == cluster[own]))
    if len(moved) <= _FEW_MOVES:
        for size in range(2, len(moved) + 1):
            yield from (np.array(ops) for ops in combinations(moved, size) if op in ops)


def put_back_with_tied(
    evaluator: Evaluator, starts: Array, booked: Array, ops: Array
) -> Array | None:
    """Return the valid plan with `ops` put back, and any that the rules then require, if any."""
    named = evaluator.site.named
    trial = starts.copy()
    while (trial[ops] != booked[ops]).any():
        trial[ops] = booked[ops]
        broken = evaluator.judge(trial).broken
        if not broken:
            return trial
        keys = (key for violation in broken for key in violation.operations)
        ops = np.array([named[label_of(key)][0] for key in keys], dtype=int)
    return None


def _near_booked(
    evaluator: Evaluator, best: Array, booked: Array, gap: float, deadline: float
) -> Array:
    """Return the plan with each operation put back, unless that loses more than the gap."""
    site = evaluator.site
    value = evaluator.value(best)
    slight = max(gap, _TIE) * abs(value)
    as_booked = np.nan if evaluator.judge(booked).broken else evaluator.value(booked)
    refused = set[bytes]()

    def trials(starts: Array, op: int) -> Iterator[Array]:
        """Yield valid plans with `op` put back. Its companions go back too, or follow it."""
        moved = np.flatnonzero(starts != booked)
        for ops in _companions(site, starts, moved, op):
            trial = put_back_with_tied(evaluator, starts, booked, ops)
            if trial is not None:
                yield trial
            if len(ops) > 1:
                trial = starts + np.isin(np.arange(len(starts)), ops) * (booked[op] - starts[op])
                if evaluator.is_valid(trial):
                    yield trial

    def put_back(starts: Array, op: int) -> Array | None:
        nonlocal value
        if starts[op] == booked[op]:
            return None
        for trial in trials(starts, op):
            pair = starts.tobytes() + trial.tobytes()
            if pair in refused or time.time() > deadline:
                continue
            worth = as_booked if (trial == booked).all() else evaluator.value(trial)
            if worth >= value - slight:
                value = worth
                return trial
            refused.add(pair)
        return None

    if not as_booked >= value - slight:
        best = _until_still(best, np.argsort(best).tolist(), put_back, deadline)
    return booked if as_booked >= value - slight else best


def _near_due(evaluator: Evaluator, best: Array, deadline: float, pricings: float) -> Array:
    """Return the plan with each operation as near its due day as it can be at no loss.

    It prices so many trials at most.
    """
    site = evaluator.site
    is_done = ~site.leaves_out(best)
    dated = is_done & (site.charges.due != NEVER)
    value = evaluator.value(best)
    root, _ = rigid_groups(site.rules)
    series = site.rules.series

    def lateness(starts: Array) -> Array:
        return np.where(dated, starts - site.charges.due_periods(starts), 0)

    def rank(starts: Array) -> list[int]:
        """Return a key for how far a plan is from the due days.

        A tie in the total goes to the earlier operation, so that lateness can be passed along a
        series and out at its end.
        """
        return [abs(lateness(starts)).sum(), *abs(lateness(starts))]

    def shift(starts: Array, op: int) -> Array | None:
        nonlocal pricings
        late = lateness(starts)[op]
        later = (series == series[op]) & (np.arange(len(starts)) >= op)
        ends = starts + site.rules.duration
        beside = (starts < ends[op]) & (starts[op] < ends)
        groups = np.unique([np.isin(root, root[ops]) for ops in (later, [op], beside)], axis=0)
        for step in range(late, 0, -1 if late > 0 else 1):
            for trial in (starts - step * (group & is_done) for group in groups):
                if time.time() > deadline or pricings < 1:
                    return None
                if rank(trial) < rank(starts) and evaluator.is_valid(trial):
                    pricings -= 1
                    if evaluator.value(trial) >= value - _TIE * abs(value):
                        return trial
        return None

    return _until_still(
        best, [op for op in np.argsort(best).tolist() if dated[op]], shift, deadline
    )


def _without_idle_work(evaluator: Evaluator, best: Array, deadline: float) -> Array:
    """Return the plan without each optional operation that costs more than it saves."""
    site = evaluator.site
    value = evaluator.value(best)
    for op in np.flatnonzero(site.rules.optional & ~site.leaves_out(best)):
        trial = np.where(np.arange(len(best)) == op, site.periods, best)
        if time.time() < deadline and evaluator.is_valid(trial):
            worth = evaluator.value(trial)
            if worth > value + _TIE * abs(value):
                best = trial
                value = worth
    return best


def settled(evaluator: Evaluator, best: Array, gap: float, deadline: float) -> Array:
    """Return a plan as good as `best` that is nearer to the plan in use, or to the due days.

    Every plan that it tries passes the rule check and is priced exactly. At the deadline it keeps
    what it has.
    """
    if evaluator.site.rules.optional.any():
        best = _without_idle_work(evaluator, best, deadline)
    start = evaluator.terms.start
    if start is None:
        # A work limit stops the clock, so it must also limit this.
        work = max(evaluator.terms.work_limit or np.inf, _LEAST_WORK)
        pricings = work * _COLUMNS_PER_WORK / len(evaluator.lp.program.gain)
        return _near_due(evaluator, best, deadline, pricings)
    return _near_booked(evaluator, best, start_indices(evaluator.site, start), gap, deadline)
