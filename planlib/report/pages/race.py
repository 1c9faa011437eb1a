"""The methods compared on random scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from planlib.report.html import Html
from planlib.report.pages.article import Article, Versus
from planlib.report.pages.scenarios import site_of
from planlib.report.templating import render
from planlib.results.result import Result


class Lead(NamedTuple):
    """By how much the best method beats another, where both have a plan."""

    over: str
    scenarios: int  # 0 if the other has no plan at all
    least: float = np.nan
    most: float = np.nan


@dataclass(frozen=True)
class RaceAdvice:
    verdict: Literal["no_plans", "tie", "use"]
    leaders: list[str] = field(default_factory=list)
    wins: int = 0  # scenarios in which a leader has the best plan
    gap: float = np.nan  # the leader's largest, to the best bound
    leads: list[Lead] = field(default_factory=list)


@dataclass(frozen=True)
class RaceBesideArticle:
    figures: Mapping[str, Any]  # the article's
    had_less_time: bool  # so that finding fewer plans contradicts nothing
    bld_plans: int
    milp_plans: int
    milp_share: Versus  # of the scenarios, in which the MILP has a plan
    both: int  # scenarios in which both have a plan
    bld_ahead: int
    bld_gap: float


@dataclass(frozen=True)
class Race:
    unit: str
    scenarios: int
    time_limit: float
    work_limit: float | None
    advice: RaceAdvice
    methods: pd.DataFrame  # a row for each
    runs: pd.DataFrame
    checkpoints: dict[str, str]  # the seconds of each such column of `runs`
    redrawn: Mapping[str, int]
    article: RaceBesideArticle | None


def _advice(runs: pd.DataFrame, plans: pd.DataFrame, noise: float) -> RaceAdvice:
    """Return which method to use. One is said to be ahead only of another that has a plan."""
    if plans.isna().all(axis=None):
        return RaceAdvice("no_plans")
    wins = plans.ge(plans.max(axis=1) - noise, axis=0).sum()
    leaders = list(wins.index[wins == wins.max()])
    if len(leaders) > 1:
        return RaceAdvice("tie", leaders, wins.max())
    (best,) = leaders
    leads = []
    for other in plans.columns.drop(best):
        lead = (plans[best] - plans[other]).dropna()
        if len(lead) or plans[other].isna().all():
            leads.append(Lead(other, len(lead), lead.min(), lead.max()))
    return RaceAdvice(
        "use", leaders, wins.max(), runs.gap_to_best_bound[runs.method == best].max(), leads
    )


def _beside_article(
    methods: pd.DataFrame,
    plans: pd.DataFrame,
    noise: float,
    article: Mapping[str, Any],
    seconds: float,
) -> RaceBesideArticle | None:
    if not {"bld", "milp"} <= set(plans):
        return None
    both = plans[["bld", "milp"]].dropna()
    milp_plans = plans.milp.count()
    return RaceBesideArticle(
        figures=article,
        had_less_time=seconds < article["time_limit"],
        bld_plans=plans.bld.count(),
        milp_plans=milp_plans,
        milp_share=Versus(milp_plans / len(plans), article["milp_plans"] / article["scenarios"]),
        both=len(both),
        bld_ahead=int((both.bld > both.milp + noise).sum()),
        bld_gap=methods.gap_to_best_bound["bld"],
    )


def race_answer(
    results: Mapping[tuple[str, str], Result],
    rows: pd.DataFrame,
    redrawn: Mapping[str, int],
    time_limit: float,
    article: Article = None,
) -> Html:
    """Return which method to use, and how each did on the random scenarios.

    Args:
        results: From `studies.race_methods`.
        rows: From `studies.race_table`.
        redrawn: The second value of `studies.draw_scenarios`.
        time_limit: The seconds that each run had.
        article: The article's figures, to show beside the reconstruction's.
    """
    site = site_of(results)
    noise = site.value_noise
    work_limit = next(iter(results.values())).terms.work_limit
    runs = rows.assign(
        best=rows.objective >= rows.groupby("scenario").objective.transform("max") - noise
    )
    plans = runs.pivot(index="scenario", columns="method", values="objective")[runs.method.unique()]
    methods = runs.groupby("method", sort=False).agg(
        plans=("objective", "count"),
        best=("best", "sum"),
        gap=("gap", "mean"),
        gap_to_best_bound=("gap_to_best_bound", "mean"),
        first_plan_seconds=("first_plan_seconds", "median"),
    )
    timed = ["first_plan_seconds"] if work_limit else []  # these would differ from run to run
    seconds = 0 if work_limit else time_limit
    found = Race(
        unit=site.objective_unit,
        scenarios=len(plans),
        time_limit=time_limit,
        work_limit=work_limit,
        advice=_advice(runs, plans, noise),
        methods=methods.drop(columns=timed).reset_index(),
        runs=runs.drop(columns=timed),
        checkpoints={
            column: column.split("_")[2] for column in runs if column.startswith("objective_at")
        },
        redrawn=redrawn,
        article=_beside_article(methods, plans, noise, article, seconds) if article else None,
    )
    return render("methods.race", found, results)
