"""MILP neighbourhoods, for the analyst's constraints on flow and stock."""

import time

import numpy as np

from planlib.arrays import Array
from planlib.engine.feasibility import any_plan
from planlib.engine.workers.job import Channel, Job
from planlib.engine.workers.milp import solve_whole
from planlib.lp.mip import Limits, Listener, solve_mip
from planlib.lp.program import Program
from planlib.model.regions import draw_region, within
from planlib.model.timing_strong import StrongTiming
from planlib.site.pricing import with_slack

_SECONDS_PER_REGION = 5.0
_REGIONS_PER_OPERATION = 3  # after which the whole MILP is the better bet
_SLACK_PRICE = 1e3  # per unit missed, in the solvers' units: far above what any unit of flow earns


def _best_near(job: Job, timing: StrongTiming, program: Program, starts: Array, random: np.random.Generator) -> Array:
    near = within(program, timing, draw_region(timing, starts, random))
    limits = Limits(min(job.seconds_left, _SECONDS_PER_REGION), job.options.gap / 2, job.options.seed, quick=True)
    found = solve_mip(near, job.options.solver, limits, start=timing.encode(starts)).x
    return starts if found is None else np.rint(timing.start_days() @ found[program.columns["x"]]).astype(np.int64)


def improve_by_regions(job: Job, channel: Channel, timing: StrongTiming, program: Program) -> None:
    """The search's estimate does not see these constraints, but a MILP near its best plan does.

    Until some plan meets them, the MILP may miss them at a price, and so works its way towards one.
    """
    random, elastic = np.random.default_rng(job.options.seed), with_slack(program, _SLACK_PRICE)
    starts, give_up = None, time.time() + job.seconds_left / 2
    if channel.best() is None:
        starts = any_plan(job.site, job.tight, job.options.solver, Limits(job.seconds_left), Listener(), False)[1]
    for _ in range(_REGIONS_PER_OPERATION * len(timing.first)):
        if channel.stopped:
            return
        if best := channel.best():
            channel.plan(_best_near(job, timing, program, best[0], random))
        elif starts is not None and time.time() < give_up:
            channel.plan(starts := _best_near(job, timing, elastic, starts, random))
    solve_whole(job, channel, timing, program)
