"""How a Site, a Plan, a Result and a Comparison show themselves in a notebook."""

import pandas as pd

from planlib.report.figures import flow_figures, plan_figures, study_figures
from planlib.report.html import NOTHING, Html, bullets, counted, folded, number, paragraph, table, when
from planlib.report.pages.headline import proof
from planlib.report.pages.plan import plan_listing
from planlib.site.plan import Plan
from planlib.site.results.caveats import caveats
from planlib.site.results.result import Result
from planlib.site.site import Site
from planlib.studies.what_if.compare import Comparison
from planlib.wording import listed

_MOVES_NAMED = 6


def site_summary(site: Site) -> Html:
    since = f" from {when(site.horizon, 0)}" if site.horizon.start_date else ""
    page = paragraph(
        f"{site.name}: {counted(len(site.operations), 'operation')} in {counted(site.days, 'day')}{since}.",
        f"Amounts are in {site.unit}, and the objective is in {site.objective_unit}.",
    )
    for name, rows in ((name, rows) for name, rows in site.tables.items() if rows):
        written = {column for row in rows for column in (*row.given, *row.extras)}
        frame = site.table(name).map(_as_written)
        page += folded(f"{name} ({len(rows)})", table(frame, {c: c for c in frame if c in written}))
    return page


def _as_written(cell: object) -> str:
    """In full, since these are inputs."""
    if isinstance(cell, list):
        return "; ".join(map(_as_written, cell))
    return "" if cell is None or cell != cell else f"{cell:.12g}" if isinstance(cell, float) else str(cell)


def plan_summary(plan: Plan) -> Html:
    horizon, starts = plan._horizon, dict[str, list[str]]()
    for key, day in plan.items():
        name = key[0] if isinstance(key, tuple) else key
        starts.setdefault(name, []).append(when(horizon, horizon.index(day)) if horizon else str(day))
    rows = pd.DataFrame({"shutdown": list(starts), "starts": [", ".join(days) for days in starts.values()]})
    return paragraph(f"A plan of {counted(len(plan), 'operation')}.") + table(
        rows, {"shutdown": "Shutdown", "starts": "Starts"}
    )


def what_changed(result: Result) -> str:
    """For a result that a move gave."""
    if "moved" not in result.details:
        return ""
    moved, before, horizon = result.details["moved"], result.details["objective_before"], result.site.horizon
    each = [
        f"{name}#{k} from {when(horizon, horizon.index(was))} to {when(horizon, horizon.index(now))}"
        for name, k, was, now in moved
    ]
    if not each:
        return "Nothing has moved."
    text = f"Moving {listed(each) if len(each) <= _MOVES_NAMED else counted(len(each), 'operation')}"
    if before is None or result.objective is None:
        return f"{text} gives this plan."
    change = number(result.objective - before, signed=True, beside=before)
    return f"{text} changes the objective by {change} {result.site.objective_unit}."


def figures(result: Result) -> str:
    site = result.site
    if result.outcome is None:
        return "The plan has no price, as no flow keeps within the limits."
    ships = "would ship" if result.status == "infeasible" else "ships"
    return (
        f"The plan {ships} {number(result.throughput)} {site.unit}, "
        f"with {number(result.overstock)} {site.unit}-days of overstock. "
        f"Its objective is {number(result.objective)} {site.objective_unit}."
    )


def result_summary(result: Result) -> Html:
    if result.plan is None:
        return paragraph("There is no plan.") + bullets(result.conflicts or [result._why_no_plan()])
    rules = "It meets every rule." if not result.violations else f"It breaks {counted(len(result.violations), 'rule')}:"
    page = paragraph(what_changed(result), figures(result), proof(result) * (result.status != "infeasible"), rules)
    page += bullets(result.violations) if result.violations else NOTHING
    page = sum(map(paragraph, caveats(result)), page)
    return page + folded(counted(len(result.plan), "operation"), plan_listing(result))


def gantt(result: Result) -> Html:
    plan = result.require_plan()
    before = {(name, k): was for name, k, was, _ in result.details.get("moved", ())}
    return plan_figures.gantt(result.site, plan, Plan({**plan, **before}) if before else None)


def stock(result: Result) -> Html:
    result.require_plan()
    if result.outcome is None or not result.site.network.stock.names:
        return paragraph("The site has no stockpile." if result.outcome else figures(result))
    return flow_figures.stock_levels(result)


def comparison_summary(comparison: Comparison) -> Html:
    before, after, months = comparison.before, comparison.after, comparison.by_month
    unit, tonnes = after.site.objective_unit, after.site.unit
    operations = {*before.require_plan(), *after.require_plan()}
    page = paragraph(
        f"{len(comparison.moved)} of {counted(len(operations), 'operation')} changed.",
        f"The objective changes by {number(comparison.change, signed=True)} {unit}, and throughput by "
        f"{number(comparison.by_sink.change.sum(), signed=True)} {tonnes}.",
        "The two sites differ too." * (before.site.fingerprint != after.site.fingerprint),
        *(
            f"The plan {name} breaks {counted(len(result.violations), 'rule')}."
            for name, result in (("before", before), ("after", after))
            if result.violations
        ),
    )
    if len(comparison.moved):
        page += table(comparison.moved, plan_figures.MOVED)
    for rows, key, measure in ((comparison.by_term, "term", unit), (comparison.by_sink, "sink", tonnes)):
        page += table(
            rows, {key: key.capitalize()} | {c: f"{c.capitalize()} ({measure})" for c in ("before", "after", "change")}
        )
    if not months.change.any():
        return page
    ties = "Many flows are equally good for one plan, so a gain in one month may only mirror a loss in another."
    return page + study_figures.bars(months.month, months.change, f"Change in the objective ({unit})") + paragraph(ties)
