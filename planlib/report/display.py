"""How the objects that users hold show themselves in a notebook."""

from collections import defaultdict
from functools import singledispatch

import pandas as pd

from planlib.files.inspection import Inspection
from planlib.report.figures import flow_figures, plan_figures
from planlib.report.formatting import when
from planlib.report.html import Html
from planlib.report.pages.forecast import forecast_summary
from planlib.report.pages.headline import proof_of
from planlib.report.pages.plan import listing
from planlib.report.pages.records import inspection_summary
from planlib.report.pages.what_if import swept
from planlib.report.pages.why import why_with_figure
from planlib.report.templating import render, say
from planlib.results.caveats import caveats
from planlib.results.result import Result
from planlib.site.plan import Plan
from planlib.site.site import Site
from planlib.studies.carried_over.table import can_be_valued, is_reversed
from planlib.studies.forecast.forecast import Forecast
from planlib.studies.sweeps import Sweep
from planlib.studies.what_if.compare import Comparison, covers_other_days
from planlib.studies.what_if.why import Why


@singledispatch
def summary(shown: object) -> Html:
    """Return what a notebook shows for one of planlib's objects, such as a Site or a Result."""
    raise TypeError(f"planlib cannot show {type(shown).__name__}.")


summary.register(Inspection, inspection_summary)
summary.register(Why, why_with_figure)
summary.register(Sweep, swept)
summary.register(Forecast, forecast_summary)


def _as_written(cell: object) -> str:
    """Return a cell in full, since it is an input."""
    if isinstance(cell, list):
        return "; ".join(map(_as_written, cell))
    if pd.isna(cell):
        return ""
    return f"{cell:.12g}" if isinstance(cell, float) else str(cell)


@summary.register
def _site_summary(site: Site) -> Html:
    tables = {}
    for name, rows in site.tables.items():
        written = {column for row in rows for column in (*row.given, *row.extras)}
        if rows:
            frame = site.table(name).map(_as_written)
            tables[f"{name} ({len(rows)})"] = frame[
                [column for column in frame if column in written]
            ]
    return render("display.site", site, tables)


@summary.register
def _plan_summary(plan: Plan) -> Html:
    horizon = plan._horizon
    starts = defaultdict(list)
    for key, day in plan.items():
        name = key[0] if isinstance(key, tuple) else key
        starts[name].append(when(horizon, horizon.index(day)) if horizon else str(day))
    rows = pd.DataFrame(
        {"shutdown": list(starts), "starts": [", ".join(days) for days in starts.values()]}
    )
    return render("display.plan", plan, rows)


@summary.register
def _result_summary(result: Result) -> Html:
    if result.plan is None:
        return render("display.no_plan", result.conflicts or [result._why_no_plan()])
    return render("display.result", result, proof_of(result), caveats(result), listing(result))


@summary.register
def _comparison_summary(comparison: Comparison) -> Html:
    sides = comparison.before, comparison.after
    if covers_other_days(*sides):
        return render("display.comparison_across_horizons", comparison)
    operations = len(comparison.after.require_plan()) + len(comparison.dropped)
    carried = comparison.carried_over if all(map(can_be_valued, sides)) else None
    return render("display.comparison", comparison, operations, carried, is_reversed(*sides))


def what_changed(result: Result) -> str:
    """Return a sentence on the move that gave this result, or nothing if none did."""
    return say("display.what_changed", result)


def gantt(result: Result) -> Html:
    """Return the Gantt chart. After a move, it also shows where the operations were."""
    plan = result.require_plan()
    before = {(move.shutdown, move.occurrence): move.was for move in result.record.moved or ()}
    earlier = Plan({key: day for key, day in {**plan, **before}.items() if day is not None})
    return plan_figures.gantt(result.site, plan, earlier if before else None)


def still_gantt(result: Result) -> Html:
    """Return what stands in for the widget where there is no kernel."""
    return render("display.figures_paragraph", result) + gantt(result)


def stock(result: Result) -> Html:
    """Return each stockpile's level, or why there is none to show."""
    result.require_plan()
    if result.outcome is None:
        return render("display.figures_paragraph", result)
    if not result.site.network.stock.names:
        return render("display.no_stock")
    return flow_figures.stock_levels(result)
