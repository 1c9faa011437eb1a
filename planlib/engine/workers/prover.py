"""The proving half of `auto`: relaxations, then branch and bound or a second search."""

import time

from planlib.engine.bounds.relaxations import Relaxations
from planlib.engine.feasibility import any_plan, can_stand_still
from planlib.engine.size import is_tiny, strong_terms
from planlib.engine.workers.job import Channel, Job, TimeBudget
from planlib.engine.workers.milp import improve_by_regions, solve_whole
from planlib.engine.workers.relaxing import (
    CALENDAR,
    Folds,
    branch_on_outages,
    descend,
    descend_calendar,
    fold,
)
from planlib.lp.certify import Certifier, within_gap
from planlib.lp.mip import Limits, Listener
from planlib.lp.pricing import Pricer
from planlib.model.flow import flow_program
from planlib.model.milp import Milp
from planlib.model.timing_strong import StrongTiming

_RELAXABLE_TERMS = 4_000_000  # a larger relaxation would not leave the run within 4 GB
_FOLDABLE_CELLS = 10_000_000  # operations times periods
_RELAXING_SHARE = 0.25  # of the time, where the rest is needed for MILP neighbourhoods
_SMALL_BINARIES = 300  # below this, branch and bound is quicker than any relaxation
_SMALL_TERMS = 30_000
_BRANCHING_GAP = 0.005  # from further away, branching rarely gains as much as a second search
_SECONDS_TO_WAIT = 5
_BRANCHING_NONZEROS = 200_000  # above this, the root LP alone outlasts a usual time limit
# Without stock, HiGHS's first LP takes this long with so many binaries, or so many flows. Its time
# grows with the square of either.
_ROOT_SECONDS = 5.0
_ROOT_BINARIES = 8_000
_ROOT_FLOWS = 100_000
# If that LP will take more than this share of the time, the calendar relaxation runs first.
_SHARE_AT_RISK = 0.1
_CALENDAR_SHARE = 0.3  # of that wait, which is nearly always enough for it


def _ensure_a_plan(job: Job, channel: Channel) -> bool:
    """Find a plan by MILP if the search has none yet.

    Return False if there is proved to be none.
    """
    limits = Limits(job.seconds_left, seed=job.options.seed)
    listener = Listener(should_stop=lambda: channel.best() is not None or channel.stopped)
    if channel.best() is None:
        outcome, starts = any_plan(
            job.instance, job.tight, job.options.solver, limits, listener, with_flows=False
        )
        if starts is not None:
            channel.plan(starts)
        return not outcome.infeasible
    return True


def _plan_arrives(channel: Channel) -> bool:
    """Wait a moment for the search to find a plan, and return whether it did."""
    deadline = time.time() + _SECONDS_TO_WAIT
    while channel.best() is None and time.time() < deadline:
        time.sleep(0.05)
    return channel.best() is not None


def _bound_without_shutdowns(job: Job, channel: Channel) -> None:
    """Report the value with no shutdowns, for a site too large for more."""
    program = flow_program(job.instance, finite=True)
    if flows := Pricer(program).price(job.instance.ceilings.flow):
        channel.bound(Certifier(program).bound(flows.row_duals), "the flows without shutdowns")
    else:
        channel.infeasible()


def _prove_without_stock(
    budget: TimeBudget, channel: Channel, relaxations: Relaxations, folds: Folds
) -> bool:
    """Report bounds for a site with no stockpiles, and return as `_prove` does.

    The solver's own cuts are strong here, but it proves nothing until its first LP is solved.
    """
    job = budget.job
    timing = relaxations.timing
    size = max(timing.x.size / _ROOT_BINARIES, job.instance.network.capacity.size / _ROOT_FLOWS)
    root_seconds = _ROOT_SECONDS * size**2
    if root_seconds > budget.left / 2:
        descend_calendar(budget, channel, relaxations, folds, budget.left)
        return False
    if root_seconds > _SHARE_AT_RISK * budget.left:
        descend_calendar(budget, channel, relaxations, folds, _CALENDAR_SHARE * root_seconds)
    solve_whole(job, channel, timing, Milp(job.instance, timing).program())
    return True


def _stock_limits_can_hold(job: Job, channel: Channel) -> bool:
    """Return whether some flow meets the stock limits, with no shutdowns at all."""
    program = channel.wait_for("program").without_objective()
    return Pricer(program).price(job.instance.network.capacity) is not None


def _solve_small(job: Job, channel: Channel, relaxations: Relaxations) -> None:
    """Branch at once. The solver's heuristics are left out where the search does their work."""
    timing = relaxations.timing
    tiny = is_tiny(job.tight)
    is_alone = bool(job.instance.own_on_flows) or job.is_repeatable
    program = Milp(job.instance, timing).program() if tiny else relaxations.calendar
    solve_whole(job, channel, timing, program, quick=tiny, heuristics=is_alone)


def _is_modest(timing: StrongTiming) -> bool:
    """Return whether branch and bound on the whole site may well finish."""
    return bool(timing.x.size <= 2 * _SMALL_BINARIES)


def _branching_pays(job: Job, channel: Channel, relaxations: Relaxations, winner: str) -> bool:
    """Return whether branch and bound is likely to gain more than a second search."""
    if _is_modest(relaxations.timing):
        return True
    if job.is_repeatable or winner != CALENDAR:
        return False
    best = channel.best()
    is_near = not best or within_gap(best[1], channel.least_bound, _BRANCHING_GAP)
    return is_near and relaxations.calendar.matrix.nnz <= _BRANCHING_NONZEROS


def _prove(budget: TimeBudget, channel: Channel, timing: StrongTiming) -> bool:
    """Report ever better bounds. Return False where the core is now better spent on a search."""
    job = budget.job
    instance = job.instance
    relaxations = Relaxations(instance, timing)
    small = timing.x.size <= _SMALL_BINARIES and strong_terms(instance, job.tight) <= _SMALL_TERMS
    folds = {} if small else fold(budget, channel, relaxations)

    stock_may_fail = not can_stand_still(instance)
    has_timing = small or _ensure_a_plan(job, channel)
    if not has_timing or (stock_may_fail and not _stock_limits_can_hold(job, channel)):
        channel.infeasible()
    elif small:
        _solve_small(job, channel, relaxations)
    elif instance.own_on_flows:
        if not branch_on_outages(budget, channel, relaxations, folds):
            descend(budget, channel, relaxations, folds, _RELAXING_SHARE)
        improve_by_regions(job, channel, timing, relaxations.calendar)
    elif stock_may_fail and not job.is_repeatable and not _plan_arrives(channel):
        solve_whole(job, channel, timing, relaxations.calendar)
    elif branch_on_outages(budget, channel, relaxations, folds) and not _is_modest(timing):
        return False
    elif not instance.network.stock.names:
        return _prove_without_stock(budget, channel, relaxations, folds)
    else:
        winner = descend(budget, channel, relaxations, folds)
        if not _branching_pays(job, channel, relaxations, winner):
            return False
        solve_whole(job, channel, timing, relaxations.calendar)
    return True


def run(job: Job, channel: Channel) -> None:
    channel.promising(True)
    if job.target is not None:
        channel.wait_for("start")  # until it is priced, both cores are busy with that
    budget = TimeBudget(job)
    if strong_terms(job.instance, job.tight) > _RELAXABLE_TERMS:
        if job.tight.rules.allowed.size <= _FOLDABLE_CELLS:
            fold(budget, channel, Relaxations(job.instance, StrongTiming(job.tight)))
        _bound_without_shutdowns(job, channel)
        return
    is_finished = _prove(budget, channel, StrongTiming(job.tight))
    if not (is_finished or channel.stopped or job.is_repeatable):
        from planlib.engine.workers.searcher import search

        search(job, channel, stream=1)
