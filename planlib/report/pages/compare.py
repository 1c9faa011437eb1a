"""The plan in use beside better ones."""

from collections.abc import Mapping

from planlib.report import plan_figures, study_figures
from planlib.report.html import (
    Html,
    bullets,
    cards,
    counted,
    heading,
    number,
    paragraph,
    table,
)
from planlib.report.pages.plan import finding, proof
from planlib.results.result import Result
from planlib.studies.differences import results_table
from planlib.studies.replanning import what_moved


def comparison(own: Result, results: Mapping[str, Result]) -> Html:
    """The plan in use beside the last of `results`: broken rules, the gain, and the gain by moves allowed."""
    site, best, before = own.site, list(results.values())[-1], own.require_plan()
    unit, moved = site.objective_unit, what_moved(site, before, best.require_plan())
    status = f"breaks {counted(len(own.violations), 'rule')}" if own.violations else "meets every rule"
    gain = None if own.throughput is None or best.throughput is None else best.throughput - own.throughput
    text = (
        f"The plan in use {status}. The optimised plan moves {len(moved)} of {counted(len(before), 'operation')} and "
        f"ships {number(best.throughput)} {site.unit}"
    )
    text += "." if gain is None else f", a change of {number(gain, signed=True)} {site.unit}."
    page = finding(f"{text} {proof(best)}")
    page += cards(
        [
            ("Plan in use", number(own.throughput), site.unit),
            ("Optimised", number(best.throughput), site.unit),
            ("Gained", number(gain, signed=True), site.unit),
            ("Operations moved", str(len(moved)), f"of {len(before)}"),
        ]
    )
    if own.violations:
        page += heading("Rules that the plan in use breaks") + bullets(own.violations)
        page += paragraph(
            "Its figures are what it would ship if it could be carried out, so a valid plan may ship less."
            * (own.outcome is not None)
        )
    if best.violations:
        page += paragraph("These stay broken, because the operations have begun:") + bullets(best.violations)
    rows = results_table(dict(results))
    rows["gain"] = rows.objective - (float("nan") if own.objective is None else own.objective)
    rows["moved"] = [len(what_moved(site, before, r.plan)) if r.plan else None for r in results.values()]
    rows["status"] = rows.status.replace({"infeasible": "too few to mend the rules", "no_plan": "no plan found"})
    titles = {
        "scenario": "Limit",
        "status": "Status",
        "moved": "Moved",
        "throughput": f"Throughput ({site.unit})",
        "objective": f"Objective ({unit})",
        "gain": f"Gain ({unit})",
        "bound": f"Bound ({unit})",
    }
    page += (
        heading("What each move buys")
        + study_figures.bars(rows.scenario, rows.gain, f"Gain in objective over the plan in use ({unit})")
        + table(rows, titles)
    )
    page += heading("What moved") + plan_figures.gantt(site, best.require_plan(), before)
    return page + table(moved, plan_figures.MOVED)
