"""Solving variants of a site so that their differences can be trusted."""

from dataclasses import replace
from typing import Any

import numpy as np

from planlib.engine.solve import solve
from planlib.engine.workers.stopping import is_stopping, stoppable
from planlib.files.results.load import load_result
from planlib.results.caveats import warn_of_caveats
from planlib.results.result import Result
from planlib.site.plan import Plan, plan_keys, required_keys
from planlib.site.site import Site
from planlib.studies.batch import Batch, Task, files_from
from planlib.studies.best_known import with_best_known
from planlib.studies.differences import interval, is_proved, noise_in, share_bounds
from planlib.studies.tasks import Case, evaluating, price_cases, solving

# A second solve gets this many times the limit. It starts its bound afresh, so only a little longer
# would gain nothing.
_LONGER = 3
# Such a solve will not prove a difference that is less than this share of the scenario's gap.
_WITHIN_REACH = 0.4


def _fits(plan: Plan | None, site: Site) -> bool:
    """Return whether a plan has the site's operations, and starts on the site's periods."""
    if not plan or not {*required_keys(site)} <= plan.keys() <= {*plan_keys(site), *site.begun}:
        return False
    return all(map(site.horizon.fits, plan.values()))


def _offers(result: Result, plans: list[Plan]) -> list[Plan]:
    """Return the different plans that are valid for the result's site, under its terms."""
    offers: list[Plan] = []
    for plan in plans:
        is_new = plan != result.plan and plan not in offers
        if (
            is_new
            and _fits(plan, result.site)
            and not result.terms.for_pricing(plan).judge(result.site, plan).broken
        ):
            offers.append(plan)
    return offers


def share_plans(results: dict[str, Result], batch: Batch, **options: Any) -> dict[str, Result]:
    """Return the results, each with the best plan of any scenario that is valid for it.

    A relaxed scenario then never scores below a stricter one.
    """
    if is_stopping():
        return results
    plans = [result.plan for result in results.values() if result.plan is not None]
    offers = {name: _offers(result, plans) for name, result in results.items()}
    groups = {
        name: (result.site, [Case(plan, result.site.durations) for plan in offers[name]])
        for name, result in results.items()
    }
    prices = price_cases(batch, groups, options)

    better = []
    for name, result in results.items():
        values = np.nan_to_num(prices[name], nan=-np.inf)
        to_beat = interval(result)[0] + result.site.value_noise
        if values.max(initial=-np.inf) > to_beat:
            better.append(evaluating(name, result.site, offers[name][values.argmax()], **options))
    adopted = {
        name: results[name].adopting(priced) for name, priced in batch.results(better).items()
    }
    batch.raise_failures()
    return results | adopted


@stoppable()
def solve_once(site: Site, batch: Batch, **options: Any) -> Result:
    """Solve a site here, with its progress shown, and keep the result as a scenario is kept.

    It takes the plan or the bound of any other run on the site that did better. Raises InputError
    if there is no plan.

    Args:
        site: A Site.
        batch: Runs the solves, and keeps their results.
        **options: As in `planlib.solve`.
    """
    task = solving(site.name, site, **options)
    kept = batch.recall(task, load_result)
    if kept and kept.plan is not None:
        warn_of_caveats(kept)
        return with_best_known(task.claiming(kept), batch, options)
    result = solve(site, **options)
    result.require_plan()
    batch.interrupted = result.record.interrupted
    if batch.interrupted or result.record.failures:
        return result
    batch.keep(task, files_from(result.save))
    return with_best_known(result, batch, options)


def _still_open(results: dict[str, Result]) -> list[str]:
    """Return the scenarios whose bounds must fall to prove a difference, the nearest first."""
    (first, baseline), *others = results.items()
    hope: dict[str, float] = {}
    for name, result in others:
        if result.site.objective_unit != baseline.site.objective_unit:
            continue
        if result.status == "no_plan":
            hope[name] = np.inf
        elif result.outcome and baseline.outcome and not is_proved(result, baseline):
            lower, higher = sorted(
                (first, name), key=lambda scenario: interval(results[scenario])[0]
            )
            objective, bound = interval(results[lower])
            lead = results[higher].priced.objective - objective
            if lead > max(_WITHIN_REACH * (bound - objective), noise_in(baseline)):
                hope[lower] = max(hope.get(lower, 0), lead / (bound - objective))
    return sorted(hope, key=lambda name: -hope[name])


def _better_of(earlier: Result, later: Result) -> Result:
    """Return the better plan and the better bound of two solves of one site."""
    seconds = earlier.seconds + later.seconds
    if later.outcome is None:
        return replace(earlier if earlier.outcome else later, seconds=seconds)
    bound = min(interval(earlier)[1], interval(later)[1])
    better = max(later, earlier, key=lambda result: interval(result)[0])
    return replace(later, seconds=seconds, bound=bound if np.isfinite(bound) else None).adopting(
        better
    )


def _shared(results: dict[str, Result], batch: Batch, options: dict[str, Any]) -> dict[str, Result]:
    """Return the results with the best plans and bounds of each other, and of other runs.

    Other runs are asked before, so that their plans are offered round, and told of the best after.
    """
    results = {name: with_best_known(result, batch, options) for name, result in results.items()}
    results = share_bounds(share_plans(results, batch, **options))
    return {name: with_best_known(result, batch, options) for name, result in results.items()}


@stoppable()
def solve_scenarios(sites: dict[str, Site], batch: Batch, **options: Any) -> dict[str, Result]:
    """Solve each site, and return the results by scenario, with plans and bounds shared among them.

    The first scenario is solved first, and the others start from its plan. Each stops once its
    difference from the first is settled. The part of `time_limit` that this saves goes to the
    comparisons that are still open.

    Args:
        sites: Sites, by scenario.
        batch: Runs the solves, and keeps their results.
        **options: As in `planlib.solve`.
    """
    batch.interrupted = is_stopping()
    (first, base), *others = sites.items()
    results = batch.results([solving(first, base, **options)])
    results = {name: with_best_known(result, batch, options) for name, result in results.items()}
    plan = results[first].plan if first in results else None
    baseline_range = interval(results[first]) if plan and not options.get("work_limit") else None

    later = dict(options)
    plan_in_use = later.pop("start", None)
    is_replan = options.get("freeze_until") is not None or options.get("max_moves") is not None
    if not is_replan:
        later |= {"settle": False, "head_start": plan_in_use is None}

    def task(name: str, site: Site) -> Task:
        start = plan if _fits(plan, site) else None
        if is_replan and plan_in_use:
            start = plan_in_use
        is_comparable = site.objective_unit == base.objective_unit
        return solving(
            name, site, start, **later, baseline_range=baseline_range if is_comparable else None
        )

    results |= batch.results([task(name, site) for name, site in others])
    batch.raise_failures()
    results = _shared(results, batch, options)

    limit = options.get("time_limit")
    if not limit or options.get("work_limit") or is_replan or is_stopping():
        return results
    saved = sum(max(limit - result.seconds, 0) for result in results.values())
    later["time_limit"] = _LONGER * limit
    chosen = _still_open(results)[: int(saved / later["time_limit"])]
    if not chosen:
        return results
    longer = batch.results(
        [solving(name, sites[name], results[name].plan, **later) for name in chosen]
    )
    batch.raise_failures()
    results |= {name: _better_of(results[name], again) for name, again in longer.items()}
    return _shared(results, batch, options)
