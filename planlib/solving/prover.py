"""The proving half of `auto`: ever tighter relaxations, then branch and bound or a second search."""

import math
from collections import deque

from planlib.model.program import Program
from planlib.model.timing_strong import StrongTiming
from planlib.model.whole import WholeModel
from planlib.solving.channel import Channel, Job
from planlib.solving.feasibility import any_plan, can_stand_still
from planlib.solving.milp import solve_whole
from planlib.solving.mip import Limits, Listener
from planlib.solving.pricing import Pricer
from planlib.solving.relaxations import event_program, list_states, state_program

_SMALL_BINARIES = 300  # below this, branch and bound is quicker than any relaxation
_SMALL_NONZEROS = 30_000
_BRANCHING_NONZEROS = 150_000  # above this, the root LP alone outlasts a usual time limit
_SECONDS_PER_NONZERO = 7e-5  # that the event relaxation needs before it beats the plain one


def _ensure_a_plan(job: Job, channel: Channel) -> bool:
    """If the search has no plan yet, find one by MILP. False if there is none."""
    limits = Limits(job.seconds_left, seed=job.options.seed)
    listener = Listener(should_stop=lambda: channel.best() is not None)
    if channel.best() is None:
        outcome, starts = any_plan(job.site, job.tight, job.options.solver, limits, listener, with_flows=False)
        if starts is not None:
            channel.plan(starts)
        return not outcome.infeasible
    return True


def _relax(job: Job, channel: Channel, program: Program, share: float) -> None:
    """Report falling bounds until the LP is solved to within `share` of the gap that is left."""
    from planlib.solving.first_order import falling_bounds  # small sites never need numba here

    recent: deque[float] = deque(maxlen=10)
    for step, (bound, guess) in enumerate(falling_bounds(program)):
        if bound < channel.inbox.get("bound", math.inf):
            channel.bound(bound)
        recent.append(guess)
        best = channel.best()
        tolerance = max(share * (bound - best[1]) if best else 0, 2e-5 * abs(bound), 1e-9)
        if (len(recent) == recent.maxlen and max(abs(bound - guess) for guess in recent) <= tolerance) or step > 1500:
            return


def run(job: Job, channel: Channel) -> None:
    site = job.site
    if not _ensure_a_plan(job, channel):
        return channel.infeasible()
    if site.network.stock.names:
        # Without any shutdown: a quick first bound, and a quick proof for stock limits that nothing can meet.
        untouched = Pricer(channel.wait_for("program")).price(site.network.capacity)
        if untouched is None:
            return channel.infeasible()
        channel.bound(untouched.value)
    timing = StrongTiming(job.tight)
    model, sections = WholeModel(site, timing), list_states(site, timing)
    program = state_program(model, sections)
    small = timing.x.size <= _SMALL_BINARIES and program.matrix.nnz <= _SMALL_NONZEROS
    doubtful = channel.best() is None and not can_stand_still(site)
    if not small and not doubtful:
        tighter = event_program(model, job.tight, sections)
        patience = job.seconds_left / (_SECONDS_PER_NONZERO * tighter.matrix.nnz) if tighter else 0
        if patience < 2:
            _relax(job, channel, program, share=0.25 if patience >= 1 else 0.05)
        if tighter and patience >= 1:
            _relax(job, channel, tighter, share=0.01)
        if program.matrix.nnz > _BRANCHING_NONZEROS and job.options.work_limit is None:
            from planlib.solving.search.main import search

            return search(job, channel, stream=1)
    return solve_whole(job, channel, timing, program)
