"""The report on one plan."""

from collections.abc import Mapping, Sequence

from planlib.report.figures import flow_figures, plan_figures
from planlib.report.figures.network_diagram import network_diagram
from planlib.report.html import NOTHING, Html, bullets, counted, heading, number, paragraph, table, time_taken
from planlib.report.pages.actions import cost_notes
from planlib.site.results.result import Result
from planlib.site.site import Site
from planlib.studies.what_if.review import Review
from planlib.wording import listed

_AT_LIMIT = 1e-4  # of a grade
_LIMITS = {"min": "at least", "max": "at most"}


def _gain_over_first(result: Result) -> float:
    return (result.objective or 0) - result.details.get("first_objective", result.objective or 0)


def network(site: Site) -> Html:
    kinds = [row["kind"] for row in site.tables["nodes"]]
    sizes = [
        counted(kinds.count("asset"), "asset"),
        counted(kinds.count("stockpile"), "stockpile"),
        counted(len(site.network.links), "link"),
    ]
    return (
        heading("The network")
        + paragraph(f"Material flows down the page, through {listed(sizes)}.")
        + network_diagram(site)
    )


def schedule(result: Result, review: Review | None = None) -> Html:
    """With a `review`, from `studies.review`, the pointer shows each operation's cost as well as its dates."""
    site = result.site
    majors = sum(operation.major for operation in site.operations)
    text = (
        f"The plan has {counted(majors, 'major operation')} and "
        f"{counted(len(site.operations) - majors, 'modular one')}."
    )
    chart = plan_figures.gantt(site, result.require_plan(), notes=cost_notes(result, review))
    return heading("When to shut down what") + paragraph(text) + chart


def first_beside_best(result: Result) -> Html:
    plan, first, unit = result.require_plan(), result.first_plan, result.site.objective_unit
    title = heading("What the timing is worth")
    if first is None or first == plan:
        return title + paragraph("The search found nothing better than its first valid plan.")
    moved = sum(plan[key] != first[key] for key in plan)
    text = (
        f"The first valid plan meets the same rules, but was not chosen for its output. "
        f"Moving {moved} of its {len(plan)} operations gains {number(_gain_over_first(result))} {unit}."
    )
    titles = (
        f"First valid plan: {number(result.details['first_objective'])} {unit}",
        f"Best plan: {number(result.objective)} {unit}",
    )
    return title + paragraph(text) + plan_figures.gantts(result.site, dict(zip(titles, (first, plan), strict=True)))


def shipping(result: Result, products: Sequence[str] | None = None) -> Html:
    site, flows = result.site, flow_figures.product_flows(result, products)
    shipped, per_day = result.priced.flow[site.network.into_sink].sum(axis=0), site.horizon.per_day
    idle = int((shipped <= site.noise).sum())
    totals = listed(f"{number(total)} {site.unit} by {name}" for name, total in flows.sum().items())
    text = (
        f"The site ships {totals}. The best day ships {number(shipped.reshape(-1, per_day).sum(axis=1).max())} "
        f"{site.unit}" + (f", and nothing ships for {time_taken(idle, per_day)}." if idle else ".")
    )
    chart = flow_figures.daily_shipments({"": result}, products)
    return heading("Daily shipments") + paragraph(text) + chart + _by_sink(result)


def _by_sink(result: Result) -> Html:
    """Nothing where all goes to one place."""
    kinds = {row["name"]: row["kind"] for row in result.site.tables["nodes"] if row["kind"] in ("sink", "waste")}
    if len(kinds) < 2:
        return NOTHING
    rows = result.flows.groupby("to").flow.sum().reindex(list(kinds), fill_value=0).reset_index()
    shipped = rows.to.map(kinds) == "sink"
    rows = rows.assign(counts=shipped, share=rows.flow.where(shipped) / (result.throughput or float("nan")))
    titles = {"to": "Destination", "flow": f"Received ({result.site.unit})", "counts": "Counts as throughput"}
    return table(rows, titles | {"share": "Share of throughput (%)"})


def blends(result: Result) -> Html:
    """Nothing where the site has no blends."""
    site, rows, sentences = result.site, result.blends, []
    for position, blend in enumerate(site.blends):
        own, subject = rows[position :: len(site.blends)].dropna(subset="grade"), blend.row
        if own.empty:
            sentences.append(f"Nothing enters {subject['node']}.")
            continue
        at_limit = ((own.grade - own["min"]).abs() < _AT_LIMIT) | ((own.grade - own["max"]).abs() < _AT_LIMIT)
        limits = listed(f"{words} {subject[end]:g}" for end, words in _LIMITS.items() if subject[end] is not None)
        sentences.append(
            f"{subject['quality']} into {subject['node']} must be {limits}. It averages "
            f"{own.grade @ own.feed / own.feed.sum():.4g}, and is at a limit for "
            f"{time_taken(int(at_limit.sum()), site.horizon.per_day)}."
        )
    if not sentences:
        return NOTHING
    gaps = "A line breaks where nothing enters. Where grade limits nothing, other mixes would do as well."
    return (
        heading("Does the blend meet its grade?")
        + bullets(sentences)
        + flow_figures.blend_grades(result)
        + paragraph(gaps)
    )


def ships(result: Result) -> Html:
    """Nothing where the site has no shipments."""
    if not result.site.network.shipments.names:
        return NOTHING
    rows, unit = result.shipments, result.site.unit
    short = rows[rows.shortfall > 0]
    text = f"All {counted(len(rows), 'shipment')} load in full."
    if len(short):
        worst = short.loc[short.shortfall.idxmax()]
        text = (
            f"{len(rows) - len(short)} of {counted(len(rows), 'shipment')} load in full. "
            f"The shortfall is {number(short.shortfall.sum())} "
            f"of {number(rows.quantity.sum())} {unit}; the largest is {number(worst.shortfall)} {unit}, "
            f"on {worst.shipment}."
        )
    titles = {
        "shipment": "Shipment",
        "first_day": "First day",
        "last_day": "Last day",
        "quantity": f"Quantity ({unit})",
    }
    titles |= {"loaded": f"Loaded ({unit})", "fill": "Fill (%)", "shortfall": f"Short ({unit})"}
    return (
        heading("Will the ships be loaded?")
        + paragraph(text)
        + flow_figures.ship_fill(result)
        + table(rows.assign(fill=rows.loaded / rows.quantity), titles)
    )


def stock(result: Result) -> Html:
    if not result.site.network.stock.names:
        return NOTHING
    by_pile = result.stock.groupby("stockpile", sort=False).overstock
    per_day = result.site.horizon.per_day
    totals, periods = by_pile.sum() / per_day, by_pile.agg(lambda overstock: int((overstock > 0).sum()))
    each = [
        f"{name} ({number(totals[name])} {result.site.unit}-days over {time_taken(periods[name], per_day)})"
        for name in totals.index[totals > 0]
    ]
    text = f"Overstock arises at {listed(each)}." if each else "No pile ever exceeds its live capacity."
    ties = "Many flows are equally good for one plan; those shown have the least overstock among them."
    return heading("Stock") + paragraph(text, ties) + flow_figures.stock_levels(result)


def crews(result: Result) -> Html:
    site, plan = result.site, result.require_plan()
    if not site.tables["crews"]:
        return NOTHING
    loads = zip(site.tables["crews"], *plan_figures.crew_load(site, plan), strict=True)
    each = [
        f"The load on {row['name']} peaks at {number(load.max())}, "
        f"and is at its capacity for "
        f"{time_taken(int(((load >= limit - 1e-9) & (load > 0)).sum()), site.horizon.per_day)}."
        for row, load, limit in loads
    ]
    return heading("Crews") + paragraph(*each) + plan_figures.crews(site, plan)


def punctuality(result: Result) -> Html:
    days = result.operations.days_after_due.dropna()
    if days.empty:
        return NOTHING
    text = (
        f"An operation is due one interval after the one before it, or on its fixed due day. "
        f"Of the {len(days)} that have a due date, "
        f"{(days < 0).sum()} are advanced, {(days == 0).sum()} on time and {(days > 0).sum()} delayed."
    )
    return heading("Advanced, on time and delayed") + paragraph(text) + plan_figures.punctuality(days)


def convergence(result: Result) -> Html:
    title = heading("How near the best it is")
    if work := result.details.get("options", {}).get("work_limit"):  # no times, which would differ from run to run
        reached = f"With a work limit of {number(work)}, the plan's objective is {number(result.objective)}"
        bound = "" if result.bound is None else f", and no valid plan can score above {number(result.bound)}"
        return title + paragraph(f"{reached}{bound} {result.site.objective_unit}.")
    improved = result.progress.seconds[
        result.progress.objective >= (result.objective or 0) - 1e-5 * abs(result.objective or 0)
    ]
    best = (
        f"this one after {number(improved.min())} s"
        if len(improved)
        else f"its best was worth {number(result.progress.objective.max())}"
    )
    text = (
        f"In a run of {number(result.seconds)} s, the first valid plan came after "
        f"{number(result.details.get('first_seconds'))} s, and {best}."
    )
    if "plan_from" in result.details:
        text += f" The plan in this report is from {result.details['plan_from']}, which did at least as well."
    if "bound_from" in result.details:
        text += f" Its bound is from {result.details['bound_from']}."
    meaning = "No valid plan can score above the bound, so the true optimum lies between the two lines."
    return title + paragraph(text, meaning * (result.bound is not None)) + flow_figures.convergence(result)


def plan_rows(result: Result) -> Html:
    return heading("The plan") + plan_listing(result)


def plan_listing(result: Result) -> Html:
    rows = result.operations.sort_values("start_day", kind="stable")
    when = ("start_date", "end_date") if result.site.horizon.start_date else ("start_day", "end_day")
    titles = {
        "shutdown": "Shutdown",
        "occurrence": "No.",
        when[0]: "First day",
        when[1]: "Last day",
        "kind": "Kind",
        "subsystem": "Subsystem",
    }
    if result.site.horizon.per_day > 1:
        titles |= (
            {"start_date": "Start", "end_date": "End"}
            if result.site.horizon.start_date
            else {"start_day": "From day", "end_day": "To day"}
        )
        rows = rows.assign(hours=24 * rows.duration, late=24 * rows.days_after_due)
        return table(rows, titles | {"hours": "Hours", "late": "Hours after due"})
    return table(rows, titles | {"duration": "Days", "days_after_due": "Days after due"})


def provenance(inputs: Mapping[str, Sequence[str]] | None) -> Html:
    """Lists of inputs under headings such as Published and Assumed."""
    parts = [heading(title, 3) + bullets(items) for title, items in (inputs or {}).items()]
    return sum(parts, heading("Where the inputs come from")) if parts else NOTHING
