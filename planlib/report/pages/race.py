"""The methods compared on random scenarios."""

from collections.abc import Mapping

import pandas as pd

from planlib.report.advice import LONGER, finding, proved_range
from planlib.report.figures import study_figures
from planlib.report.html import Html, counted, heading, number, paragraph, percent, table
from planlib.report.pages.article import Article, agrees, beside_article, versus
from planlib.report.pages.scenarios import site_of
from planlib.site.results.result import Result
from planlib.wording import listed


def _advice(rows: pd.DataFrame, unit: str, noise: float, limit: str) -> Html:
    """A method is said to be ahead only of one that has a plan."""
    plans = rows.pivot(index="scenario", columns="method", values="objective")[rows.method.unique()]
    count = len(plans)
    if plans.isna().all(axis=None):
        return finding(f"This run cannot tell which method to use: none found a plan in {limit}.", LONGER)
    wins = plans.ge(plans.max(axis=1) - noise, axis=0).sum()
    if len(leaders := list(wins.index[wins == wins.max()])) > 1:
        return finding(
            f"This run cannot tell {listed(leaders)} apart: each has the best plan in {wins.max()} "
            f"of {counted(count, 'scenario')}.",
            "Larger sites, or a shorter time_limit, may part them.",
        )
    best, worth = leaders[0], []
    for other in plans.columns.drop(best):
        lead = (plans[best] - plans[other]).dropna()
        if plans[other].isna().all():
            worth.append(f"{other} has no plan in any")
        elif len(lead):
            worth.append(
                f"the lead of {best} over {other} is {proved_range(lead.min(), lead.max(), unit)} in the "
                f"{len(lead)} where both have a plan"
            )
    gap = rows.gap_to_best_bound[rows.method == best].max()
    near = (
        "Nothing is proved of how near the best its plans are"
        if pd.isna(gap)
        else f"Its plans are proved within {percent(gap)} of the best"
    )
    return finding(
        f"Use {best}: it has the best plan in {wins[best]} of {counted(count, 'random scenario')}.",
        f"{'; '.join([near, *worth])}.",
        f"That is with {limit} per solve; much longer, or another solver, could change the order.",
    )


def race_answer(
    results: Mapping[tuple[str, str], Result],
    rows: pd.DataFrame,
    redrawn: Mapping[str, int],
    time_limit: float,
    article: Article = None,
) -> Html:
    unit, count = site_of(results).objective_unit, rows.scenario.nunique()
    noise = site_of(results).value_noise
    work = next(iter(results.values())).details.get("options", {}).get("work_limit")
    limit = f"{counted(work, 'unit')} of work" if work else f"{number(time_limit)} s"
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
    text = f"In {counted(count, 'random scenario')} with {limit} per solve, {listed(each)}."
    draws = (
        f"{counted(redrawn['infeasible'], 'draw')} could not meet the rules and had to be redrawn"
        + f", as were {redrawn['undecided']} that could not be decided quickly" * bool(redrawn["undecided"])
        + "."
    )
    compared = []
    if article and {"bld", "milp"} <= set(methods.index):
        bld, milp, theirs = methods.loc["bld"], methods.loc["milp"], f"in {number(article['time_limit'])} s"
        both = rows.pivot(index="scenario", columns="method", values="objective")[["bld", "milp"]].dropna()
        ahead = int((both.bld > both.milp + noise).sum())
        lead = f"{ahead} of the {len(both)} in which both have a plan" if len(both) else "none: BLD has no plan"
        lead = lead if milp.plans else "none to compare: the MILP has no plan"
        lead = lead if len(both) or not (milp.plans and bld.plans) else "none in which both have a plan"
        compared = [
            (
                "Scenarios in which BLD finds a plan",
                f"all, {theirs}",
                f"{bld.plans:.0f} of {count}, in {limit}",
                agrees(bld.plans == count),
            ),
            (
                "Scenarios in which the plain MILP finds a plan",
                f"{article['milp_plans']} of {article['scenarios']}, {theirs}",
                f"{milp.plans:.0f} of {count}, in {limit}",
                versus(milp.plans / count, article["milp_plans"] / article["scenarios"]),
            ),
            (
                "Scenarios in which BLD ends ahead of the MILP",
                "all but one tie",
                lead,
                agrees(ahead >= len(both) - 1 and ahead) if len(both) else "not measured",
            ),
            (
                "BLD's mean gap to the best bound",
                f"under {percent(article['gap'], 0)}",
                percent(bld.gap_to_best_bound, 1),
                agrees(bld.gap_to_best_bound < article["gap"]) if bld.plans else "not measured",
            ),
        ]
    gaps = {"gap": "Gap to own bound (%)", "gap_to_best_bound": "Gap to best bound (%)"}
    if work:  # times would differ from run to run
        methods = methods.drop(columns="first")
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
    page = (
        _advice(rows, unit, noise, limit)
        + paragraph(text)
        + summary
        + paragraph("Gaps are means over the scenarios in which the method found a plan.", draws)
        + beside_article(compared)
    )
    if not work:
        page += heading("Convergence")
        page += paragraph(
            "A method with no line found no plan. Times include starting the solver and building its model."
        )
        page += study_figures.races(results, rows.groupby("scenario").bound.min())
    return page + heading("Every run") + table(rows.drop(columns=["first_plan_seconds"] if work else []), titles)
