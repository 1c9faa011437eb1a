"""The sections of the report on one plan."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from planlib.cells.rows import Row
from planlib.report.figures import flow_figures, plan_figures
from planlib.report.html import NOTHING, Html
from planlib.report.pages.actions import cost_notes
from planlib.report.templating import render
from planlib.results.plan_table import plan_table
from planlib.results.result import Result
from planlib.site.site import Site
from planlib.studies.forecast.forecast import Forecast
from planlib.studies.what_if.review import Review
from planlib.tables.history import PLANNED

_AT_LIMIT = 1e-4  # of a grade
_AS_GOOD = 1e-5  # of the objective


class BlendFinding(NamedTuple):
    row: Row
    mean: float | None  # None where nothing enters
    periods_at_limit: int = 0


class OverstockedPile(NamedTuple):
    name: str
    total: float  # units times days
    periods: int


class CrewPeak(NamedTuple):
    name: str
    peak: float
    periods_full: int


def network(site: Site) -> Html:
    """Return a diagram of the site.

    Args:
        site: A Site.
    """
    return render("plan.network", site, Counter(row.kind for row in site.tables.nodes))


def schedule(result: Result, review: Review | None = None) -> Html:
    """Return the Gantt chart.

    Args:
        result: From `solve` or `evaluate`.
        review: From `studies.review`. With one, the pointer shows each operation's cost.
    """
    plan = result.require_plan()
    kinds = Counter(plan_table(result.site, plan).kind)
    return render("plan.schedule", result.site, plan, kinds, cost_notes(result, review))


def first_beside_best(result: Result) -> Html:
    """Return the solver's first valid plan beside its best.

    Args:
        result: From `solve` or `evaluate`.
    """
    plan = result.require_plan()
    first = result.first_plan or plan
    moved = sum(plan.get(key) != first.get(key) for key in plan.keys() | first.keys())
    return render("plan.first_beside_best", result, moved)


def _by_destination(result: Result) -> pd.DataFrame:
    kinds = {
        row.name: row.kind for row in result.site.tables.nodes if row.kind in ("sink", "waste")
    }
    rows = result.flows.groupby("to").flow.sum().reindex(list(kinds), fill_value=0).reset_index()
    is_shipped = rows.to.map(kinds) == "sink"
    return rows.assign(
        counts=is_shipped, share=rows.flow.where(is_shipped) / (result.throughput or np.nan)
    )


def shipping(result: Result, products: Sequence[str] | None = None) -> Html:
    """Return what ships each day.

    Args:
        result: From `solve` or `evaluate`.
        products: The links that carry each product.
    """
    site = result.site
    totals = flow_figures.product_flows(result, products).sum()
    shipped = result.priced.flow[site.network.into_sink].sum(axis=0)
    best_day = shipped.reshape(-1, site.horizon.per_day).sum(axis=1).max()
    idle = int((shipped <= site.noise).sum())
    return render(
        "plan.shipping", result, products, totals, best_day, idle, _by_destination(result)
    )


def _blend_finding(row: Row, periods: pd.DataFrame) -> BlendFinding:
    fed = periods.dropna(subset="grade")
    if fed.empty:
        return BlendFinding(row, None)
    at_limit = (abs(fed.grade - fed["min"]) < _AT_LIMIT) | (abs(fed.grade - fed["max"]) < _AT_LIMIT)
    return BlendFinding(row, fed.grade @ fed.feed / fed.feed.sum(), int(at_limit.sum()))


def blends(result: Result) -> Html:
    """Return each blend's grade against its limits, or nothing if the site has no blends.

    Args:
        result: From `solve` or `evaluate`.
    """
    rows = [blend.row for blend in result.site.blends]
    if not rows:
        return NOTHING
    periods = result.blends
    found = [
        _blend_finding(row, periods[position :: len(rows)]) for position, row in enumerate(rows)
    ]
    return render("plan.blends", result, found)


def ships(result: Result, forecast: Forecast | None = None) -> Html:
    """Return how full each ship leaves, or nothing if the site has no shipments.

    Args:
        result: From `solve` or `evaluate`.
        forecast: From `Result.simulate`, to give each ship's chance of loading in full.
    """
    if not result.site.network.shipments.names:
        return NOTHING
    rows = result.shipments
    rows["fill"] = rows.loaded / rows.quantity
    booked = result.site.network.shipments
    rows["opens"] = booked.first
    rows["closes"] = booked.stop if result.site.horizon.has_clock else booked.stop - 1
    if forecast:
        rows[["mean", "chance"]] = forecast.shipments[["mean", "chance"]]
    return render("plan.ships", result, rows, rows[rows.shortfall > 0])


def stock(result: Result) -> Html:
    """Return each stockpile's level and any overstock, or nothing if the site has no stockpile.

    Args:
        result: From `solve` or `evaluate`.
    """
    if not result.site.network.stock.names:
        return NOTHING
    per_day = result.site.horizon.per_day
    overstocked = [
        OverstockedPile(str(name), overstock.sum() / per_day, int((overstock > 0).sum()))
        for name, overstock in result.stock.groupby("stockpile", sort=False).overstock
        if overstock.any()
    ]
    return render("plan.stock", result, overstocked)


def crews(result: Result) -> Html:
    """Return each crew's load against its capacity, or nothing if the site has no crews.

    Args:
        result: From `solve` or `evaluate`.
    """
    site = result.site
    plan = result.require_plan()
    if not site.tables.crews:
        return NOTHING
    peaks = []
    for row, load, capacity in zip(
        site.tables.crews, *plan_figures.crew_load(site, plan), strict=True
    ):
        is_full = (load >= capacity - 1e-9) & (load > 0)
        peaks.append(CrewPeak(row.name, load.max(), int(is_full.sum())))
    return render("plan.crews", site, plan, peaks)


def punctuality(result: Result) -> Html:
    """Return how many operations are early, on time and late, or nothing if none has a due day.

    Args:
        result: From `solve` or `evaluate`.
    """
    days = result.operations.days_after_due.dropna()
    return NOTHING if days.empty else render("plan.punctuality", days)


def convergence(result: Result) -> Html:
    """Return how the plan and the bound improved over the run.

    Args:
        result: From `solve` or `evaluate`.
    """
    if result.terms.work_limit:  # with no times, which would differ from run to run
        return render("plan.reached_by_work", result)
    objective = result.objective or 0
    is_as_good = result.progress.objective >= objective - _AS_GOOD * abs(objective)
    return render("plan.convergence", result, result.progress.seconds[is_as_good].min())


def listing(result: Result) -> pd.DataFrame:
    """Return the operations in order of their starts, with their lengths in hours too."""
    rows = result.operations.sort_values("start_day", kind="stable")
    if "status" in rows:
        rows = rows[rows.status == PLANNED]
    return rows.assign(hours=24 * rows.duration, hours_after_due=24 * rows.days_after_due)


def plan_rows(result: Result) -> Html:
    """Return the plan as a table, in order of date.

    Args:
        result: From `solve` or `evaluate`.
    """
    return render("plan.rows", result.site, listing(result))


def provenance(inputs: Mapping[str, Sequence[str]] | None) -> Html:
    """Return lists of where the inputs come from, under headings such as Published and Assumed.

    Args:
        inputs: The lines under each heading.
    """
    return render("plan.provenance", inputs) if inputs else NOTHING
