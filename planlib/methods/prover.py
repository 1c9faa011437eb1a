"""The proving half of `auto`: ever tighter relaxations, then branch and bound or a second search."""

import time

from planlib.bounds.relaxations import Relaxations
from planlib.lp.certify import Certifier, within_gap
from planlib.lp.mip import Limits, Listener
from planlib.lp.pricing import Pricer
from planlib.methods.feasibility import any_plan, can_stand_still
from planlib.methods.job import Channel, Job
from planlib.methods.milp import solve_whole
from planlib.methods.neighbourhoods import improve_by_regions
from planlib.methods.relaxing import CALENDAR, descend, fold
from planlib.methods.size import is_tiny, strong_terms
from planlib.model.flow import flow_program
from planlib.model.model import Model
from planlib.model.timing_strong import StrongTiming

_RELAXABLE_TERMS = 4_000_000  # a larger relaxation would not leave the run within 4 GB
_FOLDABLE_CELLS = 10_000_000  # operations times days
_RELAXING_SHARE = 0.25  # of the time, where the rest is needed for MILP neighbourhoods
_SMALL_BINARIES = 300  # below this, branch and bound is quicker than any relaxation
_SMALL_TERMS = 30_000
_BRANCHING_GAP = 0.005  # from further away, branching rarely gains as much as a second search
_SECONDS_TO_WAIT = 5
_BRANCHING_NONZEROS = 200_000  # above this, the root LP alone outlasts a usual time limit


def _ensure_a_plan(job: Job, channel: Channel) -> bool:
    """If the search has no plan yet, find one by MILP. False if there is none."""
    limits = Limits(job.seconds_left, seed=job.options.seed)
    listener = Listener(should_stop=lambda: channel.best() is not None or channel.stopped)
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


def _bound_without_shutdowns(job: Job, channel: Channel) -> None:
    """For a site whose relaxations by day would not fit in memory."""
    program = flow_program(job.site, finite=True)
    if flows := Pricer(program).price(job.site.ceilings.flow):
        channel.bound(Certifier(program).bound(flows.row_duals), "the flows without shutdowns")
    else:
        channel.infeasible()


def _prove(job: Job, channel: Channel, timing: StrongTiming) -> bool:
    """False where the core is better spent on a second search."""
    site, relaxations = job.site, Relaxations(job.site, timing)
    small = timing.x.size <= _SMALL_BINARIES and strong_terms(site, job.tight) <= _SMALL_TERMS
    folds = {} if small else fold(job, channel, relaxations)
    doubtful = not can_stand_still(site)
    if not small and not _ensure_a_plan(job, channel):
        channel.infeasible()
    elif doubtful and not Pricer(channel.wait_for("program").without_objective()).price(site.network.capacity):
        channel.infeasible()  # the stock limits cannot be met even without shutdowns
    elif small:  # the solver's heuristics would take longer than its proof, and the search does their work
        tiny = is_tiny(job.tight)
        program = Model(site, timing).program() if tiny else relaxations.calendar
        solve_whole(job, channel, timing, program, quick=tiny, heuristics=bool(site.own_on_flows))
    elif doubtful and not site.own_on_flows and not _plan_arrives(channel):
        solve_whole(job, channel, timing, relaxations.calendar)
    elif site.own_on_flows:
        descend(job, channel, relaxations, folds, _RELAXING_SHARE)
        improve_by_regions(job, channel, timing, relaxations.calendar)
    elif not site.network.stock.names:  # then the solver's own cuts are strong, and tighten even a wide gap
        solve_whole(job, channel, timing, Model(site, timing).program())
    else:
        winner, best = descend(job, channel, relaxations, folds), channel.best()
        near = winner == CALENDAR and relaxations.calendar.matrix.nnz <= _BRANCHING_NONZEROS
        near = near and (not best or within_gap(best[1], channel.least_bound, _BRANCHING_GAP))
        if not (near or timing.x.size <= 2 * _SMALL_BINARIES):
            return job.options.work_limit is not None
        solve_whole(job, channel, timing, relaxations.calendar)
    return True


def run(job: Job, channel: Channel) -> None:
    channel.promising(True)
    if strong_terms(job.site, job.tight) > _RELAXABLE_TERMS:
        if job.tight.rules.allowed.size <= _FOLDABLE_CELLS:
            fold(job, channel, Relaxations(job.site, StrongTiming(job.tight)))
        _bound_without_shutdowns(job, channel)
    elif not _prove(job, channel, StrongTiming(job.tight)) and not channel.stopped:
        from planlib.methods.searcher import search

        search(job, channel, stream=1)
