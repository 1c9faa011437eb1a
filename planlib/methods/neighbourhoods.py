"""MILP neighbourhoods, for the analyst's constraints on flow and stock."""

import numpy as np

from planlib.lp.mip import Limits, solve_mip
from planlib.lp.program import Program
from planlib.methods.job import Channel, Job
from planlib.methods.milp import solve_whole
from planlib.model.regions import draw_region, within
from planlib.model.timing_strong import StrongTiming

_SECONDS_PER_REGION, _REGIONS_PER_OPERATION = 5.0, 3


def improve_by_regions(job: Job, channel: Channel, timing: StrongTiming, program: Program) -> None:
    """The search's estimate does not see the analyst's constraints on flow. A MILP near its best plan does."""
    random, x = np.random.default_rng(job.options.seed), program.columns["x"]
    for _ in range(_REGIONS_PER_OPERATION * len(timing.first)):
        starts = channel.wait_for("best")[0]
        near = within(program, timing, draw_region(timing, starts, random))
        limits = Limits(min(job.seconds_left, _SECONDS_PER_REGION), job.options.gap / 2, job.options.seed, quick=True)
        if (found := solve_mip(near, job.options.solver, limits, start=timing.encode(starts)).x) is not None:
            channel.plan(timing.start_days() @ found[x])
    solve_whole(job, channel, timing, program)
