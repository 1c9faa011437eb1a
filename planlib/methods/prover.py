"""The proving half of `auto`: ever tighter relaxations, then branch and bound or a second search."""

import math
import time
from collections import deque
from collections.abc import Callable
from itertools import islice

from planlib.bounds.relaxations import event_program, list_states, state_program
from planlib.lp.certify import Certifier, within_gap
from planlib.lp.mip import Limits, Listener
from planlib.lp.pricing import Pricer
from planlib.lp.program import Program
from planlib.methods.feasibility import any_plan, can_stand_still
from planlib.methods.job import Channel, Job
from planlib.methods.milp import solve_whole
from planlib.methods.neighbourhoods import improve_by_regions
from planlib.methods.size import strong_terms
from planlib.model.flow import flow_program
from planlib.model.model import Model
from planlib.model.timing_strong import StrongTiming

_STATES, _EVENTS = "the outage-state relaxation", "the event relaxation"
_RELAXABLE_TERMS = 4_000_000  # a larger relaxation would not leave the run within 4 GB
_RELAXING_SHARE = 0.25  # of the time, where the rest is needed for MILP neighbourhoods
_SMALL_BINARIES = 300  # below this, branch and bound is quicker than any relaxation
_SMALL_NONZEROS = 30_000
_BRANCHING_GAP = 0.005  # from further away, branching rarely gains as much as a second search
_SMALL_GAP = 0.01
_MAX_BATCHES = 1500
_SECONDS_TO_WAIT = 5
_BRANCHING_NONZEROS = 200_000  # above this, the root LP alone outlasts a usual time limit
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


def _plan_arrives(channel: Channel) -> bool:
    """Where stock limits rule some plans out, give the search a moment before branching for one."""
    deadline = time.time() + _SECONDS_TO_WAIT
    while channel.best() is None and time.time() < deadline:
        time.sleep(0.05)
    return channel.best() is not None


def _relax(
    channel: Channel,
    name: str,
    program: Program,
    share: float,
    to_beat: float = math.inf,
    content_after: float = math.inf,
    until: float = math.inf,
) -> float:
    """Report falling bounds until the LP is solved to within `share` of the gap that is left.

    The method can dwell on a plateau, so it does not stop above `to_beat`, which the LP is known to reach.
    After the moment `content_after`, a small gap is also enough.
    """
    from planlib.lp.first_order import falling_bounds  # small sites never need numba here

    recent: deque[float] = deque(maxlen=10)
    for bound, guess in islice(falling_bounds(program), _MAX_BATCHES):
        channel.bound(bound, name)
        recent.append(guess)
        best = channel.best()
        tolerance = max(share * (bound - best[1]) if best else 0, 2e-5 * abs(bound), 1e-9)
        settled = len(recent) == recent.maxlen and max(abs(bound - guess) for guess in recent) <= tolerance
        content = best and time.time() > content_after and within_gap(best[1], bound, _SMALL_GAP)
        if content or time.time() > until or (settled and bound <= to_beat + tolerance):
            break
    return bound


def _relax_in_turn(job: Job, channel: Channel, plain: Program, build_tighter: Callable[[], Program | None]) -> float:
    """The event relaxation only where there is time for it; a large plain one only where there is little more."""

    def patience(nonzeros: int) -> float:
        return job.seconds_left / (_SECONDS_PER_NONZERO * max(nonzeros, 1))

    tighter = build_tighter() if patience(2 * plain.matrix.nnz) >= 1 else None
    if tighter is None or patience(tighter.matrix.nnz) < 1:
        return _relax(channel, _STATES, plain, share=0.03, content_after=time.time() + 0.3 * job.seconds_left)
    bound = math.inf
    if patience(tighter.matrix.nnz) < 2 or plain.matrix.nnz <= _BRANCHING_NONZEROS:
        bound = _relax(channel, _STATES, plain, share=0.1, content_after=0)
    return min(bound, _relax(channel, _EVENTS, tighter, share=0.01, to_beat=bound))


def _bound_without_shutdowns(job: Job, channel: Channel) -> None:
    """All that can be proved of a site whose relaxations would not fit in memory."""
    program = flow_program(job.site, finite=True)
    if flows := Pricer(program).price(job.site.ceilings.flow):
        channel.bound(Certifier(program).bound(flows.row_duals), "the flows without shutdowns")
    else:
        channel.infeasible()


def run(job: Job, channel: Channel) -> None:
    site = job.site
    if strong_terms(site, job.tight) > _RELAXABLE_TERMS:
        return _bound_without_shutdowns(job, channel)
    if not _ensure_a_plan(job, channel):
        return channel.infeasible()
    doubtful = not can_stand_still(site)
    if doubtful and not Pricer(channel.wait_for("program").without_objective()).price(site.network.capacity):
        return channel.infeasible()  # the stock limits cannot be met even without shutdowns
    timing = StrongTiming(job.tight)
    model, sections = Model(site, timing), list_states(site, timing)
    program = state_program(model, sections)
    small = timing.x.size <= _SMALL_BINARIES and program.matrix.nnz <= _SMALL_NONZEROS
    if small or (doubtful and not site.own_on_flows and not _plan_arrives(channel)):
        return solve_whole(job, channel, timing, program)
    if site.own_on_flows:
        until = time.time() + _RELAXING_SHARE * job.seconds_left
        _relax(channel, _STATES, program, share=0.1, content_after=0, until=until)
        return improve_by_regions(job, channel, timing, program)
    bound, best = (
        _relax_in_turn(job, channel, program, lambda: event_program(model, job.tight, sections)),
        channel.best(),
    )
    # Without stock the solver's own cuts are strong, and tighten even a wide gap.
    within_reach = timing.x.size <= 2 * _SMALL_BINARIES or not site.network.stock.names
    within_reach = within_reach or not best or within_gap(best[1], bound, _BRANCHING_GAP)
    if job.options.work_limit is not None or (within_reach and program.matrix.nnz <= _BRANCHING_NONZEROS):
        return solve_whole(job, channel, timing, program)
    from planlib.methods.searcher import search

    return search(job, channel, stream=1)
