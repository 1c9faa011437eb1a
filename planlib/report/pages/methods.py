"""The article's comparison of BLD and the plain MILP: objective and bound over time."""

from collections.abc import Mapping

import pandas as pd

from planlib.report.figures import study_figures
from planlib.report.html import NOTHING, Html
from planlib.report.pages.scenarios import site_of
from planlib.report.templating import render
from planlib.results.result import Result


def methods_over_time(
    results: Mapping[str, Result], seconds: float, beside_article: bool = False
) -> Html:
    """Return runs of several methods on one site, compared over their first `seconds`.

    Args:
        results: Results, by method.
        seconds: How much of each run to show.
        beside_article: Adds a note on how the article made this comparison.
    """
    if len(results) < 2:
        return NOTHING
    reached = []
    for name, result in results.items():
        progress = study_figures.progress_until(result, seconds)
        first_plan = progress.seconds[progress.objective.notna()].min()
        reached.append((name, first_plan, progress.objective.max(), progress.bound.min()))
    rows = pd.DataFrame(reached, columns=["method", "first", "objective", "bound"])
    rows["gap"] = (rows.bound - rows.objective) / rows.bound.abs()
    unit = site_of(results).objective_unit
    return render("methods.over_time", results, rows, seconds, unit, beside_article)
