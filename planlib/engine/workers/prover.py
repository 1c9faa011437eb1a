"""The proving half of `auto`: ever tighter relaxations, then branch and bound or a second search."""

import time

from planlib.engine.bounds.relaxations import Relaxations
from planlib.engine.feasibility import any_plan, can_stand_still
from planlib.engine.size import is_tiny, strong_terms
from planlib.engine.workers.job import Budget, Channel, Job
from planlib.engine.workers.milp import improve_by_regions, solve_whole
from planlib.engine.workers.relaxing import CALENDAR, Folds, descend, descend_calendar, fold
from planlib.lp.certify import Certifier, within_gap
from planlib.lp.mip import Limits, Listener
from planlib.lp.pricing import Pricer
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
# Without stock: HiGHS's first LP, whose time grows with the square.
_ROOT_SECONDS = 5.0
_ROOT_BINARIES = 8_000
# Of the time: before a longer wait for that LP, the calendar relaxation gives a bound.
_SHARE_AT_RISK = 0.1
_CALENDAR_SHARE = 0.3  # of that wait, which is nearly always enough for it


def _ensure_a_plan(job: Job, channel: Channel) -> bool:
    """If the search has no plan yet, find one by MILP. False if there is none."""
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
    """Where stock limits rule some plans out, give the search a moment before branching for one."""
    deadline = time.time() + _SECONDS_TO_WAIT
    while channel.best() is None and time.time() < deadline:
        time.sleep(0.05)
    return channel.best() is not None


def _bound_without_shutdowns(job: Job, channel: Channel) -> None:
    """For a site whose relaxations by day would not fit in memory."""
    program = flow_program(job.instance, finite=True)
    if flows := Pricer(program).price(job.instance.ceilings.flow):
        channel.bound(Certifier(program).bound(flows.row_duals), "the flows without shutdowns")
    else:
        channel.infeasible()


def _prove_without_stock(
    budget: Budget, channel: Channel, relaxations: Relaxations, folds: Folds
) -> bool:
    """The solver's own cuts are strong here, but it proves nothing until its first LP is solved."""
    job = budget.job
    timing = relaxations.timing
    root_seconds = _ROOT_SECONDS * (timing.x.size / _ROOT_BINARIES) ** 2
    if root_seconds > budget.left / 2:
        descend_calendar(budget, channel, relaxations, folds, budget.left)
        return False
    if root_seconds > _SHARE_AT_RISK * budget.left:
        descend_calendar(budget, channel, relaxations, folds, _CALENDAR_SHARE * root_seconds)
    solve_whole(job, channel, timing, Model(job.instance, timing).program())
    return True


def _prove(budget: Budget, channel: Channel, timing: StrongTiming) -> bool:
    """False where the core is better spent on a second search."""
    job = budget.job
    instance = budget.job.instance
    relaxations = Relaxations(instance, timing)
    small = timing.x.size <= _SMALL_BINARIES and strong_terms(instance, job.tight) <= _SMALL_TERMS
    folds = {} if small else fold(budget, channel, relaxations)
    doubtful = not can_stand_still(instance)
    if not small and not _ensure_a_plan(job, channel):
        channel.infeasible()
    elif doubtful and not Pricer(channel.wait_for("program").without_objective()).price(
        instance.network.capacity
    ):
        channel.infeasible()  # the stock limits cannot be met even without shutdowns
    elif small:
        # The solver's heuristics would take longer than its proof, and the search does their work.
        tiny = is_tiny(job.tight)
        alone = bool(instance.own_on_flows) or job.is_repeatable
        program = Model(instance, timing).program() if tiny else relaxations.calendar
        solve_whole(job, channel, timing, program, quick=tiny, heuristics=alone)
    elif (
        doubtful
        and not instance.own_on_flows
        and not job.is_repeatable
        and not _plan_arrives(channel)
    ):
        solve_whole(job, channel, timing, relaxations.calendar)
    elif instance.own_on_flows:
        descend(budget, channel, relaxations, folds, _RELAXING_SHARE)
        improve_by_regions(job, channel, timing, relaxations.calendar)
    elif not instance.network.stock.names:
        return _prove_without_stock(budget, channel, relaxations, folds)
    else:
        winner = descend(budget, channel, relaxations, folds)
        best = channel.best()
        near = winner == CALENDAR and relaxations.calendar.matrix.nnz <= _BRANCHING_NONZEROS
        near = near and (not best or within_gap(best[1], channel.least_bound, _BRANCHING_GAP))
        if not ((near and not job.is_repeatable) or timing.x.size <= 2 * _SMALL_BINARIES):
            return False
        solve_whole(job, channel, timing, relaxations.calendar)
    return True


def run(job: Job, channel: Channel) -> None:
    channel.promising(True)
    budget = Budget(job)
    if strong_terms(job.instance, job.tight) > _RELAXABLE_TERMS:
        if job.tight.rules.allowed.size <= _FOLDABLE_CELLS:
            fold(budget, channel, Relaxations(job.instance, StrongTiming(job.tight)))
        _bound_without_shutdowns(job, channel)
    elif not _prove(budget, channel, StrongTiming(job.tight)) and not (
        channel.stopped or job.is_repeatable
    ):
        from planlib.engine.workers.searcher import search

        search(job, channel, stream=1)
