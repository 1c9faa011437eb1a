"""`solve`: from a site to a checked, priced plan and its bound."""

import math
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date
from typing import TYPE_CHECKING, Any

from planlib.engine.options import CHECK_SECONDS, STOPPED, Options
from planlib.engine.past import restrict
from planlib.engine.size import check_method_size, check_site_size
from planlib.engine.workers.job import Job
from planlib.engine.workers.progress import Display
from planlib.engine.workers.supervisor import Supervisor
from planlib.errors import SolverError
from planlib.files.plans.read import PlanLike
from planlib.files.read_site import read_site
from planlib.files.read_terms import LevelsLike, make_replan
from planlib.folders import PathLike
from planlib.lp.certify import within_gap
from planlib.site.instance.tighten import tighten
from planlib.site.plan import plan_from_indices, start_indices
from planlib.site.replan import Replan
from planlib.site.site import Site

if TYPE_CHECKING:
    from planlib.model.own import OwnConstraints
    from planlib.site.results.result import Result

_GRACE_SHARE, _GRACE_SECONDS = 1.03, 1.0  # of the time limit: by then even pricing must stop
_NEARLY = 0.5  # of the time limit: some solvers are told to stop this early, to have time to answer


def solve(
    site: Site | PathLike,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    work_limit: float | None = None,
    gap: float = 1e-4,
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

    method: "auto", "bld" or "milp". `formulation` ("printed" or "strong") applies to milp, `strengthen` to bld:
        True, or some of "many_cuts", "stronger_cuts" and "trust_region".
    time_limit: seconds. With no limit, the solve ends once neither plan nor bound is improving, and within 60 s.
        Ctrl-C also ends it, with the best plan so far.
    work_limit: search units (auto), iterations (bld) or nodes (milp). With one seed it gives one plan.
    gap: stop once (bound - objective) / abs(bound) is this small.
    start: a plan to improve. If it is valid, the result is never worse. An operation stays where it is unless
        moving it gains more than `gap` of the objective. With no start, ties go to the due days.
    freeze_until: keep the operations of `start` that have begun by this day; `stock_levels` were measured at its end.
    max_moves: change at most this many starts of `start`.
    constraints: a function that takes a `planlib.model.Model` and returns linear constraints of your own.
    """
    began = time.time()
    options = Options(method, time_limit, work_limit, gap, seed, solver, formulation, strengthen)
    result = solve_from(began, site, options, (start, freeze_until, stock_levels, max_moves), progress, constraints)
    from planlib.site.results.caveats import warn_of_caveats  # only now, so that the workers start before pandas loads

    warn_of_caveats(result)
    if progress and result.details["stopped"] == "stalled":
        print(f"Stopped, as {STOPPED['stalled']}", file=sys.stderr)
    return result


def solve_from(
    began: float,
    source: Site | PathLike,
    options: Options,
    limits: tuple[PlanLike | None, float | date | str | None, LevelsLike | None, int | None],
    progress: bool,
    constraints: "OwnConstraints | None" = None,
    before_solving: Callable[[Site, Replan], None] = lambda site, replan: None,
) -> "Result":
    """As `solve`, with the clock running since `began`."""
    with Supervisor(options, began, Display(progress, options.seconds)) as supervisor:
        site = read_site(source)
        replan = make_replan(site, *limits)
        before_solving(site, replan)
        check_site_size(site)
        if constraints is not None:
            from planlib.model.own import constrain  # CVXPY takes seconds to import

            site = constrain(site, constraints)
        try:
            _supervise(supervisor, site, replan)
        except KeyboardInterrupt:
            supervisor.record.interrupted = True
        supervisor.show(last=True)
    return replace(_conclude(supervisor, site, replan), _constraints=constraints)


def _supervise(supervisor: Supervisor, site: Site, replan: Replan) -> None:
    restricted, options = restrict(site, replan), supervisor.options
    tight = tighten(restricted.rules)
    if tight is None:
        supervisor.record.infeasible, supervisor.record.details["stopped"] = True, "proved"
        return
    check_method_size(restricted, tight, options)
    wish = None if replan.start is None else start_indices(site, replan.start)

    # CVXPY takes seconds to import, which the workers spend starting.
    from planlib.bld.decomposition import strengthenings
    from planlib.lp.mip import check_solver
    from planlib.model.flow import flow_program

    check_solver(options.solver)
    strengthenings(options.strengthen)
    supervisor.wait_for_compiler()
    supervisor.begin(Job(restricted, tight, options, supervisor.began + options.seconds, wish), site, replan)
    supervisor.use(flow_program(restricted))
    if wish is not None:
        supervisor.offer_start(wish)
    supervisor.pricer.deadline = supervisor.began + _GRACE_SHARE * options.seconds + _GRACE_SECONDS
    with suppress(TimeoutError):  # a plan that came too late to be priced
        supervisor.watch()
        supervisor.drain()


def _proved_bound(supervisor: Supervisor, objective: float) -> float | None:
    """The bound that the final, exact price leaves standing. Any that it refutes also leave the record of progress."""
    ledger, unit = supervisor.record.ledger, supervisor.value_unit
    ledger.reach(objective / unit)
    bound = objective if ledger.bound == ledger.value else ledger.bound * unit
    for source, claim in ledger.refuted.items():
        warnings.warn(
            f"The bound of {claim * unit:,.7g} from {source} lies below a valid plan, so it was dropped. "
            "The plan is not affected.",
            stacklevel=2,
        )
    for row in supervisor.record.progress:
        if row[2] < bound:
            row[2] = math.nan if ledger.refuted else bound
    return bound if math.isfinite(bound) else None


def _conclude(supervisor: Supervisor, site: Site, replan: Replan) -> "Result":
    import pandas as pd

    from planlib.engine.evaluate import price_in_full
    from planlib.engine.evaluator import Valuer, keep_warm
    from planlib.engine.no_plan import why_no_plan
    from planlib.engine.settle import settled
    from planlib.site.results.result import PROGRESS_COLUMNS, Result, record_of_own, record_of_past

    record, options = supervisor.record, supervisor.options
    details: dict[str, Any] = record.details | {"options": asdict(options), "interrupted": record.interrupted}
    del details["options"]["rival"], details["options"]["settle"]  # the rest are arguments of `solve`
    details |= record_of_past(site, replan) | {"max_moves": replan.max_moves} | record_of_own(site)
    details["stopped"] = "interrupted" if record.interrupted else details.get("stopped", "time_limit")
    for failure in details.get("failures", ()):
        if record.best is None and not record.infeasible:
            raise SolverError(f"A solver process failed before there was a plan. {failure}")
        warnings.warn(f"A solver process failed, so the plan or its bound may be weaker. {failure}", stacklevel=2)

    def result(status: str, **fields: Any) -> Result:
        progress = pd.DataFrame(record.progress, columns=PROGRESS_COLUMNS, dtype=float)
        seconds = time.time() - supervisor.began
        return Result(
            site.with_own(None),
            status,
            seconds=seconds,
            method=options.method,
            seed=options.seed,
            progress=progress,
            details=details,
            _sources=replan.sources,
            **fields,
        )

    if record.best is None or record.first is None:
        if not record.infeasible:
            details["timed_out"] = time.time() + supervisor.reserve >= supervisor.began + _NEARLY * options.seconds
            return result("no_plan", bound=supervisor.figures[1] if record.ledger.claims else None)
        left = supervisor.began + options.seconds - time.time()
        return result("infeasible", conflicts=why_no_plan(site, replan, min(left, CHECK_SECONDS)))
    valuer, best = Valuer(site, replan, supervisor.job.site, supervisor.pricer), record.best[: len(site.operations)]
    if options.settle:
        best = settled(valuer, best, options.gap, supervisor.settling_deadline())
    plan, outcome = plan_from_indices(site, best), price_in_full(valuer.scaled, valuer.pricer, best)
    assert outcome, "the plan was priced before"
    objective = sum(outcome.parts.values())
    bound = _proved_bound(supervisor, objective)
    record.progress.append([time.time() - supervisor.began, objective, math.nan if bound is None else bound, math.nan])
    found = result(
        "optimal" if bound is not None and within_gap(objective, bound, options.gap) else "feasible",
        plan=plan,
        outcome=outcome,
        bound=bound,
        violations=tuple(replan.judge(site, plan)[1]),
        first_plan=plan_from_indices(site, record.first),
    )
    return keep_warm(found, valuer)
