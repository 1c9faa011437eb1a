"""The methods compared on random scenarios."""

from collections.abc import Mapping

import pandas as pd

from planlib.report import study_figures
from planlib.report.html import Html, counted, heading, listed, number, paragraph, percent, table
from planlib.report.pages.article import Article, agrees, beside_article, versus
from planlib.report.pages.plan import finding
from planlib.report.pages.scenarios import site_of
from planlib.results.result import Result


def race_answer(
    results: Mapping[tuple[str, str], Result],
    rows: pd.DataFrame,
    redrawn: Mapping[str, int],
    time_limit: float,
    article: Article = None,
) -> Html:
    unit, count = site_of(results).objective_unit, rows.scenario.nunique()
    noise = site_of(results).value_noise
    rows = rows.assign(best=rows.objective >= rows.groupby("scenario").objective.transform("max") - noise)
    means = {
        "gap": ("gap", "mean"),
        "gap_to_best_bound": ("gap_to_best_bound", "mean"),
        "first": ("first_plan_seconds", "median"),
    }
    methods = rows.groupby("method", sort=False).agg(plans=("objective", "count"), best=("best", "sum"), **means)
    each = [
        f"{method} found a plan in {row.plans:.0f}"
        + f" (on average {percent(row.gap_to_best_bound)} from the best bound)" * bool(pd.notna(row.gap_to_best_bound))
        for method, row in methods.iterrows()
    ]
    text = f"In {counted(count, 'random scenario')} with {number(time_limit)} s per solve, {listed(each)}."
    draws = (
        f"{counted(redrawn['infeasible'], 'draw')} could not meet the rules and had to be redrawn"
        + f", as were {redrawn['undecided']} that could not be decided quickly" * bool(redrawn["undecided"])
        + "."
    )
    compared = []
    if article and {"bld", "milp"} <= set(methods.index):
        bld, milp, theirs = methods.loc["bld"], methods.loc["milp"], f"in {number(article['time_limit'])} s"
        by_method = rows.pivot(index="scenario", columns="method", values="objective").fillna(-1e300)
        ahead = int((by_method.bld > by_method.milp + noise).sum())
        compared = [
            (
                "Scenarios in which BLD finds a plan",
                f"all, {theirs}",
                f"{bld.plans:.0f} of {count}, in {number(time_limit)} s",
                agrees(bld.plans == count),
            ),
            (
                "Scenarios in which the plain MILP finds a plan",
                f"{article['milp_plans']} of {article['scenarios']}, {theirs}",
                f"{milp.plans:.0f} of {count}, in {number(time_limit)} s",
                versus(milp.plans / count, article["milp_plans"] / article["scenarios"]),
            ),
            (
                "Scenarios in which BLD ends ahead of the MILP",
                "all but one tie",
                f"{ahead} of {count}",
                agrees(ahead >= count - 1),
            ),
            (
                "BLD's mean gap to the best bound",
                f"under {percent(article['gap'], 0)}",
                percent(bld.gap_to_best_bound, 1),
                agrees(bld.gap_to_best_bound < article["gap"]) if bld.plans else "not measured",
            ),
        ]
    gaps = {"gap": "Gap to own bound (%)", "gap_to_best_bound": "Gap to best bound (%)"}
    summary = table(
        methods.reset_index(),
        {"method": "Method", "plans": "Plans found", "best": "Best plan in", "first": "Median time to first plan (s)"}
        | gaps,
    )
    checkpoints = {
        column: f"At {column.split('_')[2]} s ({unit})" for column in rows if column.startswith("objective_at")
    }
    titles = (
        {"scenario": "Scenario", "method": "Method", "first_plan_seconds": "First plan (s)"}
        | checkpoints
        | {"objective": f"Final ({unit})", "bound": f"Bound ({unit})"}
        | gaps
    )
    return (
        finding(text)
        + summary
        + paragraph("Gaps are means over the scenarios in which the method found a plan.", draws)
        + beside_article(compared)
        + heading("Convergence")
        + paragraph("A method with no line found no plan. Times include starting the solver and building its model.")
        + study_figures.races(results, rows.groupby("scenario").bound.min())
        + heading("Every run")
        + table(rows, titles)
    )
