"""Solving variants of a site so that their differences can be trusted."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planlib.model.own import OwnConstraints, constrain
from planlib.results.load import load_result
from planlib.results.result import Result
from planlib.site.rule_check import broken_rules
from planlib.site.site import Site
from planlib.solving.run import solve
from planlib.studies.batch import Batch, files_from
from planlib.studies.pricing import price_cases
from planlib.studies.tasks import as_starts, evaluating, solving

_TOLERANCE = 1e-7


def share_plans(
    results: dict[str, Result], batch: Batch, constraints: OwnConstraints | None = None
) -> dict[str, Result]:
    """Offer every scenario's plan to the others, so that a relaxed one never scores below a stricter one."""
    plans = [result.plan for result in results.values() if result.plan is not None]
    sites, offers = {name: constrain(result.site, constraints) for name, result in results.items()}, {}
    for name, result in results.items():
        keys = {(op.shutdown, op.occurrence) for op in result.site.operations}
        fitting = [
            plan
            for plan in plans
            if plan != result.plan and plan.keys() == keys and not broken_rules(sites[name], plan)
        ]
        offers[name] = [plan for position, plan in enumerate(fitting) if plan not in fitting[:position]]
    prices = price_cases(
        batch, {n: (sites[n], [(as_starts(sites[n], p), sites[n].rules.duration) for p in offers[n]]) for n in sites}
    )
    better = []
    for name, result in results.items():
        values = np.nan_to_num(prices[name][:, 0], nan=-np.inf)
        if values.max(initial=-np.inf) > (
            -np.inf if result.objective is None else result.objective + result.site.value_noise
        ):
            better.append(evaluating(name, sites[name], offers[name][values.argmax()]))
    adopted = {name: results[name].adopting(priced) for name, priced in batch.results(better).items()}
    batch.raise_failures()
    return {name: replace(result, _constraints=constraints) for name, result in (results | adopted).items()}


def solve_once(site: Site, batch: Batch, **options: Any) -> Result:
    """`solve`, here and with its progress shown, kept like a scenario. Raises InputError if there is no plan."""
    task = solving(site.name, site, **options)
    if (kept := batch.recall(task, load_result)) and kept.plan is not None:
        return replace(kept, site=site, _constraints=options.get("constraints"))
    result = solve(site, **options)
    result.require_plan()
    batch.interrupted = result.details["interrupted"]
    if not batch.interrupted and not result.details.get("failures"):
        batch.keep(task, files_from(result.save))
    return result


def solve_scenarios(sites: dict[str, Site], batch: Batch, **options: Any) -> dict[str, Result]:
    """Solve the first scenario, then the rest starting from its plan, then let each take the best plan of any."""
    (first, base), *others = sites.items()
    results = batch.results([solving(first, base, **options)])
    options["start"] = results[first].plan if first in results else None
    results |= batch.results([solving(name, site, **options) for name, site in others])
    batch.raise_failures()
    return share_plans(results, batch, options.get("constraints"))


def difference(result: Result, baseline: Result) -> tuple[float, float]:
    """The range in which the difference between two scenarios' optima is proved to lie."""

    def interval(of: Result) -> tuple[float, float]:
        return -np.inf if of.objective is None else of.objective, np.inf if of.bound is None else of.bound

    (low, high), (base_low, base_high) = interval(result), interval(baseline)
    return low - base_high, high - base_low


def is_proved(result: Result, baseline: Result) -> bool:
    """Whether the two intervals from objective to bound do not overlap."""
    low, high = difference(result, baseline)
    noise = max(_TOLERANCE * abs(baseline.objective or 0), baseline.site.value_noise)
    return bool(low > noise or high < -noise)


def results_table(results: dict[str, Result]) -> pd.DataFrame:
    figures = ("objective", "throughput", "overstock", "bound", "gap")
    rows = [{"scenario": name, "status": r.status} | {f: getattr(r, f) for f in figures} for name, r in results.items()]
    return pd.DataFrame(rows).astype(dict.fromkeys(figures, float))


def changes_table(results: dict[str, Result]) -> pd.DataFrame:
    """`results_table`, with each scenario's change from the first."""
    table, baseline = results_table(results), next(iter(results.values()))
    return table.assign(
        throughput_change=table.throughput - table.throughput[0],
        objective_change=table.objective - table.objective[0],
        proved=[result.plan is not None and is_proved(result, baseline) for result in results.values()],
    )
