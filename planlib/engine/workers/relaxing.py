"""Solving relaxations in the order of what they gain per second."""

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from planlib.engine.bounds.branching import branched_bounds
from planlib.engine.bounds.cycles import Cycle
from planlib.engine.bounds.relaxations import Relaxations
from planlib.engine.workers.job import Channel, TimeBudget
from planlib.errors import SolverError
from planlib.lp.certify import Certifier
from planlib.lp.highs import load, solve_lp
from planlib.lp.program import Program

STATE_TIMES = "the days in each state"
CALENDAR = "the calendar relaxation"
FRAME = "the frame relaxation"
OUTAGES = "branching on shared outages"

_FOLDING_SHARE = 0.1  # of the time
_MOST_FOLDS = 12  # series that are tried as the frame
# How near to solve an LP, as a share of the gap that is left. In a short run, a second search gains
# more than the rest.
_ROUGHLY = 0.2
_CLOSELY = 0.1
_VERY_CLOSELY = 0.01
# A wide gap counts as no more than this share of the bound, since any gain on it shows.
_WORTH_WAITING = 3e-3
_LONG_RUN = 100  # seconds
_WORTH_A_FRAME = 1e-4  # share of the bound that folding must gain
_RECENT = 10
_MOST_BATCHES = 5000
_SECONDS_PER_TERM = 2e-5  # that the first-order method takes before it is likely to beat a fold
_FRAME_TERMS = 2_500_000  # a larger one takes gigabytes to build
# Branching on shared outages pays only where it can take in nearly every heavy stop.
_OUTAGE_OPERATIONS = 200
_OUTAGE_FLOWS = 40_000  # links times periods
_OUTAGE_SHARE = 0.25  # of the time
_SPLITS_ON_TRIAL = 30  # within which it must beat the folds
_MOST_SPLITS = 3000  # each keeps some tens of kilobytes
# Once it has closed this share of the folds' gap, the first-order method would not catch up.
_DECISIVE = 0.6
# What a repeatable run counts its steps as. These are about what they take on the benchmark.
_FOLD_SECONDS = 0.2
_SPLIT_SECONDS = 3e-3
_SPLIT_SECONDS_PER_TERM = 3e-7
_BATCH_SECONDS = 2e-3
_BATCH_SECONDS_PER_TERM = 1.5e-7

Folds = dict[Cycle | None, float]  # the bound folded round each series, and with none


@dataclass
class _Descent:
    """An LP under the first-order method.

    It can dwell on a plateau, but is known to come down to `reaches`.
    """

    name: str
    steps: Iterator[tuple[float, float]]
    reaches: float
    batch_seconds: float  # as expected
    bounds: list[float] = field(default_factory=list)  # after each batch
    guesses: deque[float] = field(default_factory=lambda: deque(maxlen=_RECENT))

    @property
    def bound(self) -> float:
        return self.bounds[-1]

    def _is_within(self, tolerance: float) -> bool:
        """Return whether the bound seems to be this near the LP's optimum.

        The guess alone would do, but it swings through the bound.
        """
        earlier = self.bounds[2 * len(self.bounds) // 3]
        distances = (
            earlier - self.bound,
            self.bound - self.reaches,
            *(abs(self.bound - g) for g in self.guesses),
        )
        return len(self.bounds) >= _RECENT and max(distances) <= tolerance

    def settle(self, channel: Channel, budget: TimeBudget, share: float, until: float) -> None:
        """Go on until the LP is solved to within this share of the gap that is left."""
        for bound, guess in self.steps:
            channel.bound(bound, self.name)
            budget.spend(self.batch_seconds)
            self.bounds.append(bound)
            self.guesses.append(guess)
            widest = _WORTH_WAITING * abs(bound)
            best = channel.best()
            if budget.job.is_repeatable:  # which plan has arrived by now is a matter of chance
                gap = widest
            else:
                gap = min(bound - best[1], widest if share < _ROUGHLY else math.inf) if best else 0
            tolerance = max(share * gap, 2e-5 * abs(bound), 1e-9)
            if (
                self._is_within(tolerance)
                or len(self.bounds) >= _MOST_BATCHES
                or channel.stopped
                or budget.now > until
            ):
                break


def _descent(name: str, program: Program, reaches: float) -> _Descent:
    from planlib.lp.first_order import falling_bounds  # small sites never need numba here

    return _Descent(
        name,
        falling_bounds(program),
        reaches,
        _BATCH_SECONDS + _BATCH_SECONDS_PER_TERM * program.matrix.nnz,
    )


def _by_simplex(channel: Channel, program: Program, deadline: float) -> float:
    """Report and return the LP's certified optimum, or infinity if it is not solved in time."""
    # Any multipliers would do, but these would not be worth having.
    with suppress(TimeoutError, SolverError):
        highs = load(program)
        if solve_lp(highs, deadline):
            bound = Certifier(program).bound(np.array(highs.getSolution().row_dual))
            channel.bound(bound, STATE_TIMES)
            return bound
    return math.inf


def fold(budget: TimeBudget, channel: Channel, relaxations: Relaxations) -> Folds:
    """Report and return the bound without a calendar, and that folded round each deep series.

    These take a fraction of a second each.
    """
    bounds: Folds = {}
    until = budget.after(_FOLDING_SHARE)
    for anchors in (None, *relaxations.deepest()[:_MOST_FOLDS]):
        if len(bounds) < 2 or (budget.now < until and not channel.stopped):
            deadline = time.time() + budget.job.seconds_left / 2
            bounds[anchors] = _by_simplex(channel, relaxations.folded(anchors), deadline)
            budget.spend(_FOLD_SECONDS)
    return bounds


def branch_on_outages(
    budget: TimeBudget, channel: Channel, relaxations: Relaxations, folds: Folds
) -> bool:
    """Report the bounds of branching on shared outages.

    Return whether they leave so little of the gap that no other relaxation is worth its time.
    """
    job = budget.job
    instance = job.instance
    if len(job.tight.root) > _OUTAGE_OPERATIONS or instance.network.capacity.size > _OUTAGE_FLOWS:
        return False
    folded = min(folds.values())
    bound = math.inf
    until = budget.after(_OUTAGE_SHARE)
    deadline = time.time() + job.seconds_left / 2
    with suppress(TimeoutError, SolverError):
        overlaps = relaxations.overlaps(deadline)
        budget.spend(_FOLD_SECONDS)
        if overlaps is None:
            return False
        for splits, bound in enumerate(branched_bounds(overlaps, deadline)):
            channel.bound(bound, OUTAGES)
            budget.spend(_SPLIT_SECONDS + _SPLIT_SECONDS_PER_TERM * overlaps.program.matrix.nnz)
            most_splits = _MOST_SPLITS if bound < folded else _SPLITS_ON_TRIAL
            if splits >= most_splits or channel.stopped or budget.now > until:
                break
    best = channel.best()
    if job.is_repeatable or best is None or budget.left > _LONG_RUN:
        return False
    return folded - bound >= _DECISIVE * (folded - best[1])


def descend_calendar(
    budget: TimeBudget, channel: Channel, relaxations: Relaxations, folds: Folds, seconds: float
) -> None:
    """Solve the calendar relaxation closely, in so many seconds at most."""
    descent = _descent(CALENDAR, relaxations.calendar, folds[None])
    descent.settle(channel, budget, _CLOSELY, until=budget.now + seconds)


def descend(
    budget: TimeBudget,
    channel: Channel,
    relaxations: Relaxations,
    folds: Folds,
    share_of_time: float = 1.0,
) -> str:
    """Solve roughly each large LP that could win, and the best closely.

    Return the winner's name.
    """
    anchors = min(folds, key=folds.__getitem__)
    descents = []
    until = budget.after(share_of_time)
    affordable = until - budget.now > _SECONDS_PER_TERM * relaxations.terms
    gains = folds[None] - folds[anchors] > _WORTH_A_FRAME * abs(folds[anchors])
    wants_frame = gains and affordable and relaxations.terms <= _FRAME_TERMS
    framed = relaxations.framed(anchors) if anchors and wants_frame else None
    # Where every day is like the next, a frame knows all that the calendar does.
    if relaxations.dates_matter or (affordable and not framed):
        descents.append(_descent(CALENDAR, relaxations.calendar, folds[None]))
    if framed:
        descents.append(_descent(FRAME, framed, folds[anchors]))
    for position, descent in enumerate(descents):
        seconds = (until - budget.now) / (len(descents) - position)
        descent.settle(channel, budget, _ROUGHLY, until=budget.now + seconds)
    winner = min(descents, key=lambda descent: descent.bound, default=None)
    if winner is None:
        return STATE_TIMES
    if winner.name == FRAME or min(winner.guesses) < folds[anchors]:
        share = _VERY_CLOSELY if budget.left > _LONG_RUN else _CLOSELY
        winner.settle(channel, budget, share, until)
    return winner.name if winner.bound < folds[anchors] else STATE_TIMES
