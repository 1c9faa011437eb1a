"""Solving each relaxation, and reporting the bounds that it proves."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np

from planlib.engine.bounds.branching import branched_bounds
from planlib.engine.bounds.cycles import Cycle
from planlib.engine.bounds.relaxations import Relaxations
from planlib.engine.workers.job import Channel, Job
from planlib.engine.workers.sharing import Relaxation, Task
from planlib.errors import SolverError
from planlib.lp.certify import Certifier
from planlib.lp.highs import load, solve_lp
from planlib.lp.program import Program

STATE_TIMES = "the days in each state"
CALENDAR = "the calendar relaxation"
FRAME = "the frame relaxation"
OUTAGES = "branching on shared outages"

_MOST_FOLDS = 3  # on every benchmark site, the best fold is round one of the three deepest series
_WORTH_A_FRAME = 1e-4  # share of the bound that folding must gain
# Branching on shared outages pays only where it can take in nearly every heavy stop.
_OUTAGE_OPERATIONS = 200
_OUTAGE_FLOWS = 40_000  # links times periods
_MOST_SPLITS = 3000  # each keeps some tens of kilobytes
# About what a split, and a batch of the first-order method, take on the benchmark.
_SPLIT_SECONDS = 0.01
_BATCH_SECONDS_PER_TERM = 1.5e-7
_TRIAL_STEPS = 40  # before so many, the fall of a bound says little of where it will end


def fold(job: Job, channel: Channel, relaxations: Relaxations) -> Cycle | None:
    """Report the bound without a calendar, and those folded round the deepest series.

    These take a fraction of a second each. Return the series that gains most, if any gains.
    """
    bounds: dict[Cycle | None, float] = {}
    for anchors in (None, *relaxations.deepest()[:_MOST_FOLDS]):
        bounds[anchors] = math.inf
        with suppress(TimeoutError, SolverError):
            program = relaxations.folded(anchors)
            highs = load(program)
            if solve_lp(highs, job.deadline):
                bounds[anchors] = Certifier(program).bound(np.array(highs.getSolution().row_dual))
        channel.bound(bounds[anchors], STATE_TIMES)
        if channel.stopped:
            break
    best = min(bounds, key=bounds.__getitem__)
    return best if bounds[None] - bounds[best] > _WORTH_A_FRAME * abs(bounds[best]) else None


def _splits(job: Job, channel: Channel, relaxations: Relaxations) -> Iterator[float]:
    with suppress(TimeoutError, SolverError):
        overlaps = relaxations.overlaps(job.deadline)
        if overlaps:
            for bound in islice(branched_bounds(overlaps, job.deadline), _MOST_SPLITS):
                channel.bound(bound, OUTAGES)
                yield bound


def _batches(channel: Channel, name: str, program: Callable[[], Program]) -> Iterator[float]:
    from planlib.lp.first_order import falling_bounds  # small sites never need numba here

    for bound in falling_bounds(program()):
        channel.bound(bound, name)
        yield bound


def relaxation_tasks(
    job: Job, channel: Channel, relaxations: Relaxations, anchors: Cycle | None
) -> list[Task]:
    """Return a task for each relaxation that suits the site. `anchors` is what `fold` returned."""
    batch_seconds = _BATCH_SECONDS_PER_TERM * relaxations.terms
    steps = []
    flows = job.instance.network.capacity.size
    if len(job.tight.root) <= _OUTAGE_OPERATIONS and flows <= _OUTAGE_FLOWS:
        steps.append((_splits(job, channel, relaxations), _SPLIT_SECONDS))
    frame = relaxations.frame(anchors) if anchors else None
    if frame:
        steps.append((_batches(channel, FRAME, partial(relaxations.framed, frame)), batch_seconds))
    # Where every day is like the next, a frame knows all that the calendar does.
    if relaxations.dates_matter or not frame:
        steps.append((_batches(channel, CALENDAR, lambda: relaxations.calendar), batch_seconds))
    return [Relaxation(each, seconds, _TRIAL_STEPS * seconds) for each, seconds in steps]
