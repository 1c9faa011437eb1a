"""What more budget buys."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from planlib.errors import InputError
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.site.rules.budget import spending, spent_by
from planlib.site.site import Site
from planlib.studies.differences import difference, results_table

_STEPS = 4  # from no optional job to all of them


def budget_scenarios(site: Site, budgets: Sequence[float | str] | None = None) -> dict[str, Site]:
    """Return the site at its own `cost_budget`, and then at each of some others.

    Args:
        site: A Site with optional jobs.
        budgets: By default, they run in even steps from no optional job to all of them.
    """
    is_optional = [site.shutdown(op.shutdown).skip_cost is not None for op in site.operations]
    if not any(is_optional):
        raise InputError(
            f"{site.settings.place.file}: every job must be done, so no budget buys anything. "
            "Give each optional job a skip_cost in shutdowns (format 3)."
        )
    if not budgets:
        costs = spending(site, "cost_budget").max(axis=1)
        spent_before = (site.settings["cost_budget"] or 0) - (site.settings.cost_budget or 0)
        whole = spent_before + costs.sum()
        budgets = np.linspace(whole - costs @ is_optional, whole, _STEPS + 1).tolist()
    sites = [site.with_settings(cost_budget=budget) for budget in budgets]
    if site.settings.cost_budget is not None:
        sites.insert(0, site)
    return {f"{it.settings['cost_budget']:,.10g} {site.settings.currency}": it for it in sites}


def _optional_jobs(result: Result) -> list[str]:
    rows = (row for row in result.site.tables.shutdowns if row.skip_cost is not None)
    return [row.name for row in rows if (row.name, 1) in result.require_plan()]


def _step(lower: Result, higher: Result) -> dict[str, object]:
    before = _optional_jobs(lower)
    after = _optional_jobs(higher)
    low, high = difference(higher, lower)
    return {
        "extra": higher.site.settings["cost_budget"] - lower.site.settings["cost_budget"],
        "gain": higher.priced.objective - lower.priced.objective,
        "gain_low": low,
        "gain_high": high,
        "enters": "; ".join(name for name in after if name not in before),
        "leaves": "; ".join(name for name in before if name not in after),
    }


def budget_table(results: dict[str, Result]) -> pd.DataFrame:
    """Return a row per budget, from the lowest, with what it gains over the row before.

    That gain is proved to lie from `gain_low` to `gain_high`. `enters` and `leaves` name the
    optional jobs by which the two plans differ.

    Args:
        results: The results of `budget_scenarios`.
    """
    results = dict(sorted(results.items(), key=lambda it: it[1].site.settings["cost_budget"]))
    planned = {name: result for name, result in results.items() if result.outcome}
    rows: dict[str, dict[str, object]] = {
        name: {"budget": result.site.settings["cost_budget"]} for name, result in results.items()
    }
    for name, result in planned.items():
        starts = start_indices(result.site, result.require_plan())
        rows[name]["spent"] = spent_by(result.site, "cost_budget", starts).sum()
        rows[name]["jobs"] = len(_optional_jobs(result))
    for lower, higher in pairwise(planned):
        rows[higher] |= _step(planned[lower], planned[higher])
    figures = ["budget", "spent", "jobs", "extra", "gain", "gain_low", "gain_high"]
    table = pd.DataFrame(list(rows.values()), columns=[*figures, "enters", "leaves"])
    table = table.fillna({"enters": "", "leaves": ""}).replace([np.inf, -np.inf], np.nan)
    return pd.concat([results_table(results), table], axis=1)
