"""Solving variants of a site so that their differences can be trusted."""

from dataclasses import replace
from typing import Any

import numpy as np

from planlib.engine.solve import solve
from planlib.files.read_terms import make_replan
from planlib.files.results.load import load_result
from planlib.model.own import OwnConstraints, constrain
from planlib.site.plan import Plan, plan_keys
from planlib.site.results.caveats import warn_of_caveats
from planlib.site.results.result import Result
from planlib.site.site import Site
from planlib.studies.batch import Batch, files_from
from planlib.studies.best_known import with_best_known
from planlib.studies.differences import interval, is_proved, is_replanned, noise_in, share_bounds
from planlib.studies.tasks import as_starts, evaluating, past_in, price_cases, solving

_LONGER = 3  # times the limit, for a second solve: it starts its bound afresh, so a little longer would gain nothing
_WITHIN_REACH = 0.4  # of a scenario's gap: a difference smaller than this will not be proved by that


def _is_valid(plan: Plan, site: Site, past: dict[str, Any]) -> bool:
    """A rule that only the past breaks is excused."""
    return not make_replan(site, plan, past.get("freeze_until"), None, None).judge(site, plan)[0]


def share_plans(
    results: dict[str, Result], batch: Batch, constraints: OwnConstraints | None = None, **past: Any
) -> dict[str, Result]:
    """Offer every scenario's plan to the others, so that a relaxed one never scores below a stricter one."""
    plans = [result.plan for result in results.values() if result.plan is not None]
    sites, offers = {name: constrain(result.site, constraints) for name, result in results.items()}, {}
    for name, result in results.items():
        fitting = [
            plan
            for plan in plans
            if plan != result.plan and _if_it_fits(plan, result.site) and _is_valid(plan, sites[name], past)
        ]
        offers[name] = [plan for position, plan in enumerate(fitting) if plan not in fitting[:position]]
    prices = price_cases(
        batch,
        {n: (sites[n], [(as_starts(sites[n], p), sites[n].rules.duration) for p in offers[n]]) for n in sites},
        **past,
    )
    better = []
    for name, result in results.items():
        values = np.nan_to_num(prices[name][:, 0], nan=-np.inf)
        if values.max(initial=-np.inf) > (
            -np.inf if result.objective is None else result.objective + result.site.value_noise
        ):
            better.append(evaluating(name, sites[name], offers[name][values.argmax()], **past))
    adopted = {name: results[name].adopting(priced) for name, priced in batch.results(better).items()}
    batch.raise_failures()
    return {name: replace(result, _constraints=constraints) for name, result in (results | adopted).items()}


def solve_once(site: Site, batch: Batch, **options: Any) -> Result:
    """`solve`, here and with its progress shown, kept like a scenario. Raises InputError if there is no plan.

    It takes the plan or bound of any other run on the site that did better.
    """
    task = solving(site.name, site, **options)
    if (kept := batch.recall(task, load_result)) and kept.plan is not None:
        warn_of_caveats(kept)
        return with_best_known(replace(kept, site=site, _constraints=options.get("constraints")), batch, options)
    result = solve(site, **options)
    result.require_plan()
    batch.interrupted = result.details["interrupted"]
    if not batch.interrupted and not result.details.get("failures"):
        batch.keep(task, files_from(result.save))
        return with_best_known(result, batch, options)
    return result


def _still_open(results: dict[str, Result]) -> list[str]:
    """The scenarios whose bounds must fall to prove a difference from the first, the nearest to a proof first."""
    (first, baseline), *others = results.items()
    hope: dict[str, float] = {}
    for name, result in others:
        comparable = result.site.objective_unit == baseline.site.objective_unit
        if comparable and result.status == "no_plan":
            hope[name] = np.inf
        elif comparable and result.outcome and baseline.outcome and not is_proved(result, baseline):
            lower, higher = sorted((first, name), key=lambda scenario: interval(results[scenario])[0])
            (plan, bound), lead = interval(results[lower]), interval(results[higher])[0]
            if lead - plan > max(_WITHIN_REACH * (bound - plan), noise_in(baseline)):
                hope[lower] = max(hope.get(lower, 0), (lead - plan) / (bound - plan))
    return sorted(hope, key=lambda name: -hope[name])


def _better_of(earlier: Result, later: Result) -> Result:
    """Two solves of one site."""
    seconds, bound = earlier.seconds + later.seconds, min(interval(earlier)[1], interval(later)[1])
    if later.outcome is None:
        return replace(earlier if earlier.outcome else later, seconds=seconds)
    better = max(later, earlier, key=lambda result: interval(result)[0])
    return replace(later, seconds=seconds, bound=bound if np.isfinite(bound) else None).adopting(better)


def _if_it_fits(plan: Plan | None, site: Site) -> Plan | None:
    return plan if plan and list(plan) == plan_keys(site) and all(map(site.horizon.fits, plan.values())) else None


def solve_scenarios(sites: dict[str, Site], batch: Batch, **options: Any) -> dict[str, Result]:
    """Solve the first scenario, then the rest starting from its plan, and share plans and bounds among them.

    A scenario stops once its difference from the first is settled. The time that this saves of `time_limit` for
    each goes to the comparisons that are still open.
    """
    (first, base), *others = sites.items()
    results, asked = batch.results([solving(first, base, **options)]), dict(options)

    def shared(results: dict[str, Result]) -> dict[str, Result]:
        """Before and after, so that other runs' plans are offered round, and so that they learn of the best here."""
        results = {name: with_best_known(result, batch, asked) for name, result in results.items()}
        results = share_bounds(share_plans(results, batch, options.get("constraints"), **past_in(options)))
        return {name: with_best_known(result, batch, asked) for name, result in results.items()}

    results = {name: with_best_known(result, batch, asked) for name, result in results.items()}
    given, plan = options.pop("start", None), results[first].plan if first in results else None
    rival = interval(results[first]) if plan and not options.get("work_limit") else None
    if options.get("freeze_until") is None and options.get("max_moves") is None:
        options |= {"settle": False, "head_start": given is None}
        given = None
    results |= batch.results(
        [
            solving(
                name,
                site,
                given or _if_it_fits(plan, site),
                **options,
                rival=rival if site.objective_unit == base.objective_unit else None,
            )
            for name, site in others
        ]
    )
    batch.raise_failures()
    results = shared(results)
    limit = options.get("time_limit")
    if not limit or options.get("work_limit") or is_replanned(results[first]):
        return results
    saved = sum(max(limit - result.seconds, 0) for result in results.values())
    options["time_limit"] = _LONGER * limit
    longer = [
        solving(name, sites[name], results[name].plan, **options)
        for name in _still_open(results)[: int(saved / (_LONGER * limit))]
    ]
    results |= {name: _better_of(results[name], later) for name, later in batch.results(longer).items()}
    batch.raise_failures()
    return shared(results) if longer else results
