"""The proving half of `auto`: relaxations, branch and bound, and a second search."""

import time
from collections.abc import Iterator
from itertools import repeat

from planlib.engine.bounds.relaxations import Relaxations
from planlib.engine.feasibility import any_plan, can_stand_still
from planlib.engine.size import is_tiny, strong_terms
from planlib.engine.workers.job import Channel, Job
from planlib.engine.workers.milp import improve_by_regions, solve_whole
from planlib.engine.workers.relaxing import fold, relaxation_tasks
from planlib.engine.workers.sharing import Task, share_time
from planlib.lp.certify import Certifier
from planlib.lp.mip import Limits, Listener
from planlib.lp.pricing import Pricer
from planlib.model.flow import flow_program
from planlib.model.milp import Milp
from planlib.model.timing_strong import StrongTiming

_RELAXABLE_TERMS = 4_000_000  # a larger relaxation would not leave the run within 4 GB
_FOLDABLE_CELLS = 10_000_000  # operations times periods
_SMALL_BINARIES = 300  # with the next: below this, branch and bound is quicker than any relaxation
_SMALL_TERMS = 30_000
_SECONDS_TO_WAIT = 5  # for the search to meet the stock limits
_SEARCH_SECONDS = 1.0  # that a second search takes to load, and to price the plan that it is given
# Branch and bound needs a second before it gains on so many binaries, or so many flows. That time
# grows with the square of either. Stock makes its cuts much weaker.
_BRANCHING_BINARIES = 6_000
_BRANCHING_BINARIES_WITH_STOCK = 400
_BRANCHING_FLOWS = 70_000


def _may_have_a_plan(job: Job, channel: Channel) -> bool:
    """Return False if the timing rules, or the stock limits alone, are proved to leave no plan.

    If the search has no plan yet, a MILP on the timing rules looks for one.
    """
    limits = Limits(job.seconds_left, seed=job.options.seed)
    listener = Listener(should_stop=lambda: channel.best() is not None or channel.stopped)
    if channel.best() is None:
        outcome, starts = any_plan(
            job.instance, job.tight, job.options.solver, limits, listener, with_flows=False
        )
        if outcome.infeasible:
            return False
        if starts is not None:
            channel.plan(starts)
    if channel.best() or can_stand_still(job.instance):
        return True
    program = channel.wait_for("program").without_objective()
    return Pricer(program).price(job.instance.network.capacity) is not None


def _bound_without_shutdowns(job: Job, channel: Channel) -> None:
    """Report the value with no shutdowns, for a site too large for more."""
    program = flow_program(job.instance, finite=True)
    if flows := Pricer(program).price(job.instance.ceilings.flow):
        channel.bound(Certifier(program).bound(flows.row_duals), "the flows without shutdowns")
    else:
        channel.infeasible()


def _branch(job: Job, channel: Channel, relaxations: Relaxations) -> None:
    """Hand the whole site to the solver, which keeps the core until it is done."""
    timing = relaxations.timing
    tiny = is_tiny(job.tight)
    is_plain = tiny or not job.instance.network.stock.names  # outage states would add little
    program = Milp(job.instance, timing).program() if is_plain else relaxations.calendar
    # The solver's heuristics are left out where the search does their work.
    is_small = timing.x.size <= _SMALL_BINARIES
    heuristics = not is_small or bool(job.instance.own_on_flows) or job.is_repeatable
    solve_whole(job, channel, timing, program, quick=tiny, heuristics=heuristics)


def _branching(job: Job, channel: Channel, relaxations: Relaxations) -> Iterator[None]:
    _branch(job, channel, relaxations)
    yield


def _search_fails_on_stock(job: Job, channel: Channel) -> bool:
    """Return whether the search has no plan that meets the stock limits, after a short wait."""
    if job.is_repeatable or job.instance.own_on_flows or can_stand_still(job.instance):
        return False
    deadline = time.time() + _SECONDS_TO_WAIT
    while channel.best() is None and time.time() < deadline:
        time.sleep(0.05)
    return channel.best() is None


def _searching(job: Job, channel: Channel, relaxations: Relaxations) -> Iterator[None]:
    """Look for better plans: by a second search, or by MILP under own constraints on flow."""
    from planlib.engine.workers.searcher import search_beside

    if job.instance.own_on_flows:
        yield from improve_by_regions(job, channel, relaxations.timing, relaxations.calendar)
        _branch(job, channel, relaxations)
    else:
        yield from search_beside(job, channel)


def _other_tasks(job: Job, channel: Channel, relaxations: Relaxations) -> list[Task]:
    """Return the tasks that take the time which the relaxations no longer earn."""
    # A repeatable run has no second search, but counts its time so as to end as soon.
    steps = repeat(None) if job.is_repeatable else _searching(job, channel, relaxations)
    network = job.instance.network
    binaries = _BRANCHING_BINARIES_WITH_STOCK if network.stock.names else _BRANCHING_BINARIES
    size = max(relaxations.timing.x.size / binaries, network.capacity.size / _BRANCHING_FLOWS)
    return [
        Task(steps, _SEARCH_SECONDS, _SEARCH_SECONDS),
        Task(_branching(job, channel, relaxations), size**2, size**2),
    ]


def run(job: Job, channel: Channel) -> None:
    channel.promising(True)
    terms = strong_terms(job.instance, job.tight)
    if terms > _RELAXABLE_TERMS:
        if job.tight.rules.allowed.size <= _FOLDABLE_CELLS:
            fold(job, channel, Relaxations(job.instance, StrongTiming(job.tight)))
        _bound_without_shutdowns(job, channel)
        return
    relaxations = Relaxations(job.instance, StrongTiming(job.tight))
    if relaxations.timing.x.size <= _SMALL_BINARIES and terms <= _SMALL_TERMS:
        _branch(job, channel, relaxations)
        return
    anchors = fold(job, channel, relaxations)
    if not _may_have_a_plan(job, channel):
        channel.infeasible()
    elif _search_fails_on_stock(job, channel):
        _branch(job, channel, relaxations)
    else:
        tasks = relaxation_tasks(job, channel, relaxations, anchors)
        share_time(tasks + _other_tasks(job, channel, relaxations), job, channel)
