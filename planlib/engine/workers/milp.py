"""The `milp` method: the whole model handed to a solver."""

import math

from planlib.engine.workers.job import Channel, Job
from planlib.lp.mip import Limits, Listener, solve_mip
from planlib.lp.program import Program
from planlib.model.model import Model
from planlib.model.timing import Timing
from planlib.model.timing_printed import PrintedTiming
from planlib.model.timing_strong import StrongTiming

_NODES_PER_UNIT = 50  # of auto's work: about a second's worth, on the sites where it branches


def solve_whole(job: Job, channel: Channel, timing: Timing, program: Program, **tuning: bool) -> None:
    """Solve from the best plan known, reporting each plan and bound on the way. `tuning` is as in `Limits`."""
    options, starts, x = job.options, timing.start_days(), program.columns["x"]
    best = None if job.is_repeatable else channel.best()
    nodes = (options.work_limit or 0) * (_NODES_PER_UNIT if job.is_repeatable else 1)
    limits = Limits(job.seconds_left, options.gap / 2, options.seed, math.ceil(nodes) or None, **tuning)

    def take_bound(bound: float) -> None:
        channel.bound(bound)
        channel.promising(False)  # past the root, progress shows

    listener = Listener(lambda solution: channel.plan(starts @ solution[x]), take_bound, lambda: channel.stopped)
    if solve_mip(program, options.solver, limits, listener, best and timing.encode(best[0])).infeasible:
        channel.infeasible()


def run(job: Job, channel: Channel) -> None:
    timing = PrintedTiming(job.site) if job.options.formulation == "printed" else StrongTiming(job.tight)
    solve_whole(job, channel, timing, Model(job.site, timing).program())
