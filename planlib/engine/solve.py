"""`solve`: from a site to a checked, priced plan and its bound.

CVXPY and pandas take seconds to import. They are imported inside the functions here, so that the
worker processes can start meanwhile.
"""

import sys
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, Any

from planlib.arrays import Array
from planlib.engine.past import instance_under
from planlib.engine.size import check_method_size, check_site_size
from planlib.engine.workers.job import Job
from planlib.engine.workers.stopping import stoppable
from planlib.engine.workers.supervisor import Supervisor
from planlib.errors import SolverError
from planlib.files.plans.read import PlanLike
from planlib.files.read_site import read_site
from planlib.files.read_terms import LevelsLike, read_terms
from planlib.folders import PathLike
from planlib.history.recording import with_notice_from
from planlib.instance.tighten import tighten
from planlib.lp.certify import within_gap
from planlib.results.details import Details
from planlib.results.options import CHECK_SECONDS, DEFAULT_GAP, STOPPED, UPDATE_TIME_LIMIT, Options
from planlib.results.terms import Terms
from planlib.site.plan import plan_from_indices, start_indices
from planlib.site.site import Site

if TYPE_CHECKING:
    from planlib.adapters.own_constraints import OwnConstraints
    from planlib.results.result import Result

_GRACE_SHARE = 1.03  # of the time limit, plus so many seconds: by then even pricing must stop
_GRACE_SECONDS = 1.0
_ORDINARY_FLOWS = 20_000  # links times periods; the case study has 14,000
_NEARLY = 0.5  # of the time limit: some solvers are told to stop this early, to have time to answer


def solve(
    site: Site | PathLike,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    work_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    solver: str = "HIGHS",
    formulation: str = "printed",
    strengthen: bool | str | Sequence[str] = False,
    start: PlanLike | None = None,
    freeze_until: float | date | str | None = None,
    stock_levels: LevelsLike | None = None,
    max_moves: int | None = None,
    progress: bool = True,
    constraints: "OwnConstraints | None" = None,
) -> "Result":
    """Find the best plan that the limits allow, and prove how near the optimum it is.

    Ctrl-C ends a solve early, with the best plan so far.

    Args:
        site: A Site, or the path of one.
        method: "auto", "bld" or "milp".
        time_limit: Seconds. With no limit, the solve ends once neither the plan nor the bound is
            improving, and within 60 s. For a site of ordinary size with a history and a `start`,
            "auto" takes 10 s at most.
        work_limit: Units of search (auto), iterations (bld) or nodes (milp). Under a work limit,
            one seed gives one plan.
        gap: Stop once (bound - objective) / abs(bound) is this small. If none is given, what is
            unproved must also be under 1% of what the plan gains over `start`, or else over a
            plain calendar of due days.
        seed: For the random choices of the search and of the solver.
        solver: The name that CVXPY gives to a MILP solver.
        formulation: For milp, "printed" or "strong".
        strengthen: For bld, True or some of "many_cuts", "stronger_cuts" and "trust_region".
        start: A plan to improve. If it is valid, the result is never worse. An operation stays
            where it is unless moving it gains more than its `move_cost`, or else than `gap` of the
            objective. With no start, ties go to the due days. A plan from before a roll or an edit
            is matched by name and date, as far as it goes.
        freeze_until: Keep the operations of `start` that have begun by this day or date.
        stock_levels: The levels measured at the end of that day, by stockpile, or their file.
        max_moves: Change at most this many starts of `start`.
        progress: Whether to show the best plan and the bound while it runs.
        constraints: A function that takes a `planlib.model.Model` and returns linear constraints
            of your own.
    """
    began = time.time()
    options = Options(method, time_limit, work_limit, gap, seed, solver, formulation, strengthen)
    with Supervisor(options, began, progress) as supervisor:
        site = read_site(site)
        terms = read_terms(site, start, freeze_until, stock_levels, max_moves, constraints, options)
        result = solve_under(site, terms, supervisor)
    from planlib.results.caveats import warn_of_caveats

    warn_of_caveats(result)
    if progress and result.record.stopped == "stalled":
        print(f"Stopped, as {STOPPED['stalled']}", file=sys.stderr)
    return result


def _is_an_update(site: Site, terms: Terms, options: Options) -> bool:
    """Return whether this re-plans a site of ordinary size from today, with no limit given."""
    is_under_way = site.horizon.days_rolled or site.settings.today is not None
    is_routine = is_under_way and terms.start is not None and options.method == "auto"
    has_limit = options.time_limit or options.work_limit
    return bool(is_routine and not has_limit and site.network.capacity.size <= _ORDINARY_FLOWS)


@stoppable()
def solve_under(site: Site, terms: Terms, supervisor: Supervisor) -> "Result":
    """Solve a site under these terms, with a supervisor whose workers are already starting."""
    check_site_size(site)
    if terms.published is not None and terms.freeze_until is None:
        site = with_notice_from(site, terms.published)
    if _is_an_update(site, terms, supervisor.options):
        supervisor.limit_to(UPDATE_TIME_LIMIT)
    if terms.constraints is not None and terms.own is None:
        from planlib.adapters.own_constraints import with_own_rows

        terms = with_own_rows(site, terms)
    try:
        _supervise(supervisor, site, terms)
    except KeyboardInterrupt:
        supervisor.note(stopped="interrupted")
    supervisor.show(last=True)
    supervisor.end_search()

    for failure in supervisor.record.failures or ():
        if supervisor.best is None and not supervisor.infeasible:
            raise SolverError(f"A solver process failed before there was a plan. {failure}")
        warnings.warn(
            f"A solver process failed, so the plan or its bound may be weaker. {failure}",
            stacklevel=2,
        )
    if supervisor.record.stopped is None:
        supervisor.note(stopped="time_limit")
    if supervisor.best is None:
        return _without_a_plan(supervisor, site, terms)
    return _with_the_best_plan(supervisor, supervisor.best[: len(site.operations)])


def _supervise(supervisor: Supervisor, site: Site, terms: Terms) -> None:
    """Give the workers their job, and take in what they find until there is a reason to stop."""
    options = supervisor.options
    instance = instance_under(site, terms)
    tight = tighten(instance.rules)
    if tight is None:
        supervisor.infeasible = True
        supervisor.note(stopped="proved")
        return
    check_method_size(site, instance, tight, options)

    from planlib.bld.decomposition import strengthenings
    from planlib.engine.evaluator import Evaluator
    from planlib.lp.mip import check_solver

    check_solver(options.solver)
    strengthenings(options.strengthen)
    supervisor.wait_for_compiler()
    target = None if terms.start is None else start_indices(site, terms.start)
    supervisor.begin(Job(instance, tight, options, supervisor.began + options.seconds, target))
    supervisor.use(Evaluator(site, terms, instance))
    if target is not None:
        supervisor.offer_start(target)
    grace = _GRACE_SHARE * options.seconds + _GRACE_SECONDS
    supervisor.evaluator.lp.pricer.deadline = supervisor.began + grace
    with suppress(TimeoutError):  # a plan that came too late to be priced
        supervisor.watch()
        supervisor.drain()
    supervisor.price_without_shutdowns()


def _result(
    supervisor: Supervisor, site: Site, terms: Terms, status: str, **found: Any
) -> "Result":
    import pandas as pd

    from planlib.results.result import PROGRESS_COLUMNS, Result

    return Result(
        site,
        status,
        seconds=supervisor.seconds,
        method=supervisor.options.method,
        seed=supervisor.options.seed,
        progress=pd.DataFrame(supervisor.progress, columns=PROGRESS_COLUMNS, dtype=float),
        details=Details.of(terms, supervisor.record),
        **found,
    )


def _without_a_plan(supervisor: Supervisor, site: Site, terms: Terms) -> "Result":
    from planlib.engine.no_plan import why_no_plan

    limit = supervisor.options.seconds
    if supervisor.infeasible:
        conflicts = why_no_plan(site, terms, min(limit - supervisor.seconds, CHECK_SECONDS))
        return _result(supervisor, site, terms, "infeasible", conflicts=conflicts)
    supervisor.note(timed_out=supervisor.seconds + supervisor.reserve >= _NEARLY * limit)
    _, bound = supervisor.figures
    return _result(
        supervisor, site, terms, "no_plan", bound=bound if supervisor.ledger.claims else None
    )


def _with_the_best_plan(supervisor: Supervisor, best: Array) -> "Result":
    """Return the Result for the best plan, settled among its equals and priced in full."""
    from planlib.engine.evaluator import keep_warm
    from planlib.engine.settle import settled

    evaluator = supervisor.evaluator
    options = supervisor.options
    if options.settle:
        slight = 0.0 if evaluator.instance.rules.moves_cost else options.gap
        best = settled(evaluator, best, slight, supervisor.settling_deadline())
    outcome = evaluator.outcome(best)
    assert outcome, "the plan was priced before"
    assert supervisor.first is not None
    supervisor.note(cover_cost=evaluator.cover_cost(outcome.objective))
    bound = supervisor.final_bound(outcome.objective)
    allowed_gap = supervisor.allowed_gap()
    supervisor.note(allowed_gap=allowed_gap)
    is_optimal = bound is not None and within_gap(outcome.objective, bound, allowed_gap)
    keep_warm(evaluator)
    return _result(
        supervisor,
        evaluator.site,
        evaluator.terms,
        "optimal" if is_optimal else "feasible",
        plan=plan_from_indices(evaluator.site, best),
        outcome=outcome,
        bound=bound,
        violations=tuple(evaluator.judge(best).past),
        first_plan=plan_from_indices(evaluator.site, supervisor.first),
    )
