"""What is done and what is left out, and what more budget would buy."""

import pandas as pd

from planlib.report.html import NOTHING, Html, advising
from planlib.report.pages.headline import slight_gain
from planlib.report.templating import render
from planlib.results.result import Result


def left_out(result: Result) -> Html:
    """Return the work that a plan leaves out and why, or nothing if all must be done.

    Args:
        result: From `solve` or `evaluate`.
    """
    if not result.site.may_be_left_out.any():
        return NOTHING
    rows = result.left_out
    is_routine = rows.shutdown.isin(result.site.covered_by)
    routine = rows[is_routine].groupby(["shutdown", "reason"], sort=False).size().items()
    return render("scope.left_out", result.site, rows[~is_routine], list(routine))


def budget_answer(results: dict[str, Result], table: pd.DataFrame) -> Html:
    """Return what the next step of budget buys, and each step beside it.

    Args:
        results: The results of `studies.budget_scenarios`. The first is the budget in use.
        table: From `studies.budget_table`.
    """
    planned = table[table.objective.notna()]
    if planned.empty:
        next(iter(results.values())).require_plan()
    in_use = next(name for name, result in results.items() if result.outcome)
    own = planned[planned.scenario == in_use].iloc[0]
    higher = planned[planned.budget > own.budget]
    gaining = higher[higher.objective > own.objective + slight_gain(results[in_use])]
    step = None if gaining.empty else gaining.iloc[0]
    page = render("scope.budget_answer", results[in_use].site, table, own, step, higher)
    return advising(page, f"the plan at the budget in use, {in_use}", results[in_use])
