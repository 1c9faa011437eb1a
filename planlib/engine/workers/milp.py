"""The `milp` method: the whole model handed to a solver."""

import math
import time
from collections.abc import Iterator

import numpy as np

from planlib.arrays import Array
from planlib.engine.feasibility import any_plan
from planlib.engine.workers.job import Channel, Job
from planlib.instance.flow_lp import with_slack
from planlib.lp.mip import Limits, Listener, solve_mip
from planlib.lp.program import Program
from planlib.model.milp import Milp
from planlib.model.regions import draw_region, within
from planlib.model.timing import Timing
from planlib.model.timing_printed import PrintedTiming
from planlib.model.timing_strong import StrongTiming

_NODES_PER_UNIT = 50  # of auto's work: about a second's worth, on the sites where it branches


def solve_whole(
    job: Job, channel: Channel, timing: Timing, program: Program, **tuning: bool
) -> None:
    """Solve from the best plan known, reporting each plan and bound on the way.

    `tuning` is as in `Limits`.
    """
    options = job.options
    starts = timing.start_periods()
    x = program.columns["x"]
    best = None if job.is_repeatable else channel.best()
    nodes = (options.work_limit or 0) * (_NODES_PER_UNIT if job.is_repeatable else 1)
    limits = Limits(
        job.seconds_left, options.tightest_gap / 2, options.seed, math.ceil(nodes) or None, **tuning
    )

    def take_bound(bound: float) -> None:
        channel.bound(bound)
        channel.promising(False)  # past the root, progress shows

    listener = Listener(
        lambda solution: channel.plan(starts @ solution[x]), take_bound, lambda: channel.stopped
    )
    start = timing.encode(best[0]) if best else None
    if solve_mip(program, options.solver, limits, listener, start).infeasible:
        channel.infeasible()


def run(job: Job, channel: Channel) -> None:
    is_printed = job.options.formulation == "printed"
    timing = PrintedTiming(job.instance) if is_printed else StrongTiming(job.tight)
    solve_whole(job, channel, timing, Milp(job.instance, timing).program())


_SECONDS_PER_REGION = 5.0
_REGIONS_PER_OPERATION = 3  # after which the whole MILP is the better bet
_SLACK_PRICE = 1e3  # per unit missed, in the solvers' units: far above what any unit of flow earns


def _best_near(
    job: Job, timing: StrongTiming, program: Program, starts: Array, random: np.random.Generator
) -> Array:
    """Return the best plan that a brief MILP finds in a random region round this one."""
    near = within(program, timing, draw_region(timing, starts, random))
    seconds = min(job.seconds_left, _SECONDS_PER_REGION)
    limits = Limits(seconds, job.options.gap / 2, job.options.seed, quick=True)
    found = solve_mip(near, job.options.solver, limits, start=timing.encode(starts)).x
    if found is None:
        return starts
    return timing.starts_in(found[program.columns["x"]])


def improve_by_regions(
    job: Job, channel: Channel, timing: StrongTiming, program: Program
) -> Iterator[None]:
    """Improve the best plan by small MILPs round it, and yield after each.

    This is for own constraints on flow, which the search's estimate does not see. Until some plan
    meets them, a MILP may miss them at a price, and so works its way towards one.
    """
    random = np.random.default_rng(job.options.seed)
    elastic = with_slack(program, _SLACK_PRICE)
    starts = None
    give_up = time.time() + job.seconds_left / 2
    if channel.best() is None:
        starts = any_plan(
            job.instance, job.tight, job.options.solver, Limits(job.seconds_left), Listener(), False
        )[1]
    for _ in range(_REGIONS_PER_OPERATION * len(timing.first)):
        if best := channel.best():
            channel.plan(_best_near(job, timing, program, best[0], random))
        elif starts is not None and time.time() < give_up:
            starts = _best_near(job, timing, elastic, starts, random)
            channel.plan(starts)
        yield
