"""The annealing loop: propose, price only the periods that change, keep or undo."""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.kernels.cuts import Cuts
from planlib.engine.search.kernels.moves import REDRAW, Moves, below, propose, settle, uniform
from planlib.engine.search.kernels.paths import (
    BACKWARD,
    FORWARD,
    PATH_COST,
    TOTAL,
    Paths,
    retrace,
    total_after_change,
)
from planlib.engine.search.kernels.periods import Periods, mark, period_worth
from planlib.engine.search.kernels.redraw import Redraw, redraw_series
from planlib.engine.search.kernels.simplex import Tableaus
from planlib.engine.search.kernels.violations import Violations, rebook, violation_change
from planlib.lp.jit.compiled import entry_kernel, kernel

# Positions in `Annealer.figures`.
TIMING_COST = 0
BEST = 1

_HOPELESS = 30  # temperatures: a trial whose violations cost more is not worth pricing
# The cheapest path is found again once it costs so many temperatures too much, but with at least so
# much work for each period between two times.
_STALE = 2
_WORK_BETWEEN_TRACES = 100


class Annealer(NamedTuple):
    """The timing costs, and the annealing loop's working space."""

    # The fields of StartCosts. `curves` is empty where no start costs anything.
    curves: Array
    curve: Array
    delay: Array
    follows: Array
    interval: Array
    elapsed: Array
    touched: Array  # periods whose worth the trial may change
    is_touched: Array
    saved_worth: Array
    figures: Array
    best: Array  # the best plan without violations
    kind_price: Array  # one over each kind of move's share of the work
    kind_spent: Array
    share_together: Array  # of the moves, in which a stop takes its outage along


@kernel
def timing_cost(annealer: Annealer, start: Array) -> float:
    """Return what a plan's starts and delays cost."""
    cost = 0.0
    elapsed = annealer.elapsed
    for op in range(len(annealer.curve) if len(annealer.curves) else 0):
        cost += annealer.curves[annealer.curve[op], start[op]]
        if annealer.delay[op] > 0:
            due = start[annealer.follows[op]] + annealer.interval[op]
            if due < start[op]:
                cost += annealer.delay[op] * (elapsed[start[op]] - elapsed[max(due, 0)])
    return cost


@kernel
def _move_marks(annealer: Annealer, moves: Moves, periods: Periods, old: Array, new: Array) -> int:
    """Mark the moved operations at `new` instead of `old`. Return how many periods changed."""
    count = 0
    horizon = len(annealer.touched)
    for position in range(moves.counts[0]):
        op = moves.moved[position]
        for sign in (-1, 1):
            own, other = (old[op], new[op]) if sign < 0 else (new[op], old[op])
            first = own if own <= other else max(own, other + moves.duration[op])
            stop = min(
                horizon,
                own + moves.duration[op] if own > other else min(own + moves.duration[op], other),
            )
            mark(periods, op, first, stop, sign)
            for period in range(first, stop):
                if not annealer.is_touched[period]:
                    annealer.is_touched[period] = True
                    annealer.touched[count] = period
                    count += 1
    for position in range(count):
        annealer.is_touched[annealer.touched[position]] = False
    return count


@kernel
def _try_trial(
    annealer: Annealer,
    moves: Moves,
    periods: Periods,
    lp: Tableaus,
    cuts: Cuts,
    paths: Paths,
    needed: float,
) -> bool:
    """Keep the trial if the estimate of its flows reaches `needed`, and return whether it did."""
    count = _move_marks(annealer, moves, periods, moves.start, moves.trial)
    regimes = paths.worth.shape[1]
    paths.work[0] += count
    first = len(annealer.touched)
    stop = np.int64(0)
    cap = paths.totals[PATH_COST]
    for position in range(count):
        period = annealer.touched[position]
        worth = paths.worth[period]
        saved = annealer.saved_worth[position]
        for regime in range(regimes):
            saved[regime] = worth[regime]
        period_worth(periods, lp, cuts, period, worth)
        differences = 0
        for regime in range(regimes):
            differences += saved[regime] != worth[regime]
        if differences:
            first = min(first, period)
            stop = max(stop, period + 1)
            cap += paths.weight[period] * (worth[paths.path[period]] - saved[paths.path[period]])

    total = paths.totals[TOTAL] if stop == 0 else cap
    if stop and regimes > 1 and cap >= needed:
        total = total_after_change(paths, first, stop, cap, needed)
        paths.valid[FORWARD] = stop if total >= needed else first
    if total >= needed:
        paths.totals[TOTAL] = total
        paths.totals[PATH_COST] = cap
        paths.valid[BACKWARD] = max(paths.valid[BACKWARD], stop)
        return True
    for position in range(count):
        for regime in range(regimes):
            paths.worth[annealer.touched[position], regime] = annealer.saved_worth[position, regime]
    _move_marks(annealer, moves, periods, moves.trial, moves.start)
    return False


@kernel
def _estimate(
    annealer: Annealer, moves: Moves, periods: Periods, lp: Tableaus, cuts: Cuts, paths: Paths
) -> None:
    """Price the whole plan, given that no operation is marked."""
    horizon = len(annealer.touched)
    for op in range(len(moves.start)):
        mark(
            periods,
            op,
            moves.start[op],
            min(moves.start[op] + moves.duration[op], horizon),
            np.int64(1),
        )
    for period in range(horizon):
        period_worth(periods, lp, cuts, period, paths.worth[period])
    paths.valid[FORWARD] = 0
    paths.valid[BACKWARD] = horizon
    retrace(paths)
    annealer.figures[TIMING_COST] = timing_cost(annealer, moves.start)


@entry_kernel
def anneal(
    annealer: Annealer,
    redraw: Redraw,
    moves: Moves,
    violations: Violations,
    periods: Periods,
    lp: Tableaus,
    cuts: Cuts,
    paths: Paths,
    free: Array,
    temperature: float,
    violation_price: float,
    budget: int,
) -> None:
    """Spend `budget` units of work at one temperature, on moves around the `free` operations.

    With no budget, price the plan afresh: a second entry point would compile everything twice.
    """
    if budget == 0:
        _estimate(annealer, moves, periods, lp, cuts, paths)
        return
    work = paths.work
    figures = annealer.figures
    totals = paths.totals
    end = work[0] + budget
    traced = work[0]
    position = below(moves, len(free))
    while work[0] < end:
        began = work[0]
        work[0] += 2
        is_stale = totals[PATH_COST] - totals[TOTAL] > _STALE * temperature
        if is_stale and work[0] - traced > _WORK_BETWEEN_TRACES * len(paths.path):
            retrace(paths)
            traced = work[0]
        # Sweeping through the horizon keeps the messages near the next move up to date.
        position = (position + below(moves, np.int64(2))) % len(free)
        kind = np.int64(0)
        keep = False
        for other in range(len(annealer.kind_spent)):
            if annealer.kind_spent[other] < annealer.kind_spent[kind]:
                kind = other
        if kind == REDRAW:
            redraw_series(
                redraw,
                moves,
                violations,
                periods,
                lp,
                cuts,
                paths,
                free[position],
                temperature,
                violation_price,
                annealer.curves,
                annealer.curve,
                annealer.delay,
            )
        if propose(moves, free[position], kind, annealer.share_together[0]):
            before = totals[TOTAL]
            change = violation_change(violations, moves)
            cost = timing_cost(annealer, moves.trial)
            needed = before + cost - figures[TIMING_COST] + violation_price * change
            needed += (
                temperature * np.log(uniform(moves)) * (moves.counts[0] if kind == REDRAW else 1)
            )
            hopeless = change > 0 and violation_price * change > _HOPELESS * temperature
            keep = not hopeless and _try_trial(annealer, moves, periods, lp, cuts, paths, needed)
            if keep:
                violations.total[0] = violations.total[0] + change
                figures[TIMING_COST] = cost
            else:
                rebook(violations, moves, moves.trial, moves.start)
        settle(moves, keep)
        annealer.kind_spent[kind] += (work[0] - began) * annealer.kind_price[kind]
        if (
            keep
            and violations.total[0] < 0.5
            and totals[TOTAL] - figures[TIMING_COST] > figures[BEST]
        ):
            figures[BEST] = totals[TOTAL] - figures[TIMING_COST]
            for op in range(len(moves.start)):
                annealer.best[op] = moves.start[op]
