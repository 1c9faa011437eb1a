"""The plan in use beside better ones."""

from collections.abc import Mapping

from planlib.report.advice import finding
from planlib.report.figures import plan_figures, study_figures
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
from planlib.report.pages.headline import SLIGHT, advice, proof
from planlib.site.results.result import Result
from planlib.studies.differences import results_table
from planlib.studies.replanning import what_moved

_MOST = 0.5  # of the whole gain


def _fewer_moves(own: Result, results: Mapping[str, Result]) -> tuple[str, ...]:
    """What would change the advice: that dates are hard to move."""
    *limited, best = results.values()
    unit, whole = own.site.objective_unit, best.priced.objective - (own.objective or 0)

    def moves(result: Result) -> int:
        return len(what_moved(own.site, own.require_plan(), result.require_plan()))

    if own.status != "infeasible" and whole <= SLIGHT * abs(best.priced.objective):
        return ("Plan again if a duration, a capacity or a rule changes.",)
    all_moves = f"It moves {moves(best)} of {counted(len(own.require_plan()), 'operation')}."
    fewer = [result for result in limited if result.outcome and 0 < moves(result) < moves(best)]
    if not fewer or own.objective is None:
        return all_moves, "If dates are hard to move, try lower limits in max_moves."
    enough = next((r for r in fewer if r.priced.objective - own.objective >= _MOST * whole), fewer[-1])
    change = number(enough.priced.objective - own.objective, signed=True, beside=own.objective)
    return (
        all_moves,
        f"If dates are hard to move, a valid plan with {counted(moves(enough), 'move')} changes "
        f"the objective by {change} {unit}.",
    )


def comparison(own: Result, results: Mapping[str, Result]) -> Html:
    """The plan in use beside the last of `results`: broken rules, the gain, and the gain by moves allowed."""
    site, best, before = own.site, list(results.values())[-1], own.require_plan()
    unit, moved = site.objective_unit, what_moved(site, before, best.require_plan())
    gain = None if own.objective is None else best.priced.objective - own.objective
    ships = (
        f"In throughput, the plan in use ships {number(own.throughput)} {site.unit} and the new one "
        f"{number(best.throughput)} {site.unit}."
    )
    ships += (
        "" if site.in_money else " The objective is throughput less the penalties on overstock and on ships left short."
    )
    page = finding(advice(best, own, "the plan in use", "the new plan"), *_fewer_moves(own, results))
    page += cards(
        [
            ("Plan in use", number(own.objective), f"{unit} of objective"),
            ("New plan", number(best.objective), f"{unit} of objective"),
            ("Gain", number(gain, signed=True, beside=own.objective or 0), f"{unit} of objective"),
            ("Operations moved", str(len(moved)), f"of {len(before)}"),
        ]
    )
    page += paragraph(ships, proof(best))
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
        "gain": f"Gain in objective ({unit})",
        "bound": f"Bound ({unit})",
    }
    page += (
        heading("What each move buys")
        + study_figures.bars(rows.scenario, rows.gain, f"Gain in objective over the plan in use ({unit})")
        + table(rows, titles)
    )
    page += heading("What moved") + plan_figures.gantt(site, best.require_plan(), before)
    return page + table(moved, plan_figures.MOVED)
