"""Bottlenecks and overruns."""

import numpy as np
import pandas as pd

from planlib.report.advice import amount, finding, proved_range
from planlib.report.figures import plan_figures, study_figures
from planlib.report.html import (
    NOTHING,
    Html,
    cards,
    counted,
    heading,
    number,
    paragraph,
    table,
)
from planlib.site.results.result import Result
from planlib.studies.differences import noise_in
from planlib.studies.overruns import Overruns

_TOP = 12


def _relief(ranking: pd.DataFrame, planned: Result) -> tuple[str, ...]:
    unit = planned.site.objective_unit
    if not len(ranking) or not (top := ranking.iloc[0]).gain > 0:
        return ("Invest in no single change: with this plan, no one capacity or shutdown holds the site back.",)
    low, high = top.get("gain_low", np.nan), top.get("gain_high", np.nan)
    action = (
        f"Look first at {top.change} of {top['item']}, which gains {number(top.gain)} {unit} "
        "of objective with this plan."
    )
    if low > noise_in(planned):
        return action, f"Between the best possible plans, the gain is proved to be {amount(low, high, unit)}."
    span = "" if pd.isna(low) and pd.isna(high) else f": the true change is {proved_range(low, high, unit)}"
    return action, f"This run cannot tell whether the best possible plan would gain too{span}."


def risk_answer(ranking: pd.DataFrame, overruns: Overruns) -> Html:
    planned, (p10, p50, p90) = overruns.planned, overruns.draws.throughput.quantile([0.1, 0.5, 0.9])
    site = planned.site
    text = (
        f"Budget for overruns too: they turn the planned {number(planned.throughput)} {site.unit} into {number(p50)} "
        f"{site.unit} at the median, and under {number(p10)} {site.unit} one time in ten."
    )
    if pd.isna(p50):
        text = "Overruns matter more: in no draw could the stock limits be met."
    elif number(planned.throughput) == number(p10):
        text = f"Overruns change little: nine draws in ten still ship {number(p10)} {site.unit}."
    figures = [
        ("As planned", planned.throughput),
        ("P10: one draw in ten is lower", p10),
        ("P50", p50),
        ("P90: one draw in ten is higher", p90),
    ]
    return finding(*_relief(ranking, planned), text) + cards(
        (name, number(value), site.unit) for name, value in figures
    )


def bottlenecks(result: Result, ranking: pd.DataFrame) -> Html:
    unit, gaining = result.site.objective_unit, ranking[ranking.gain > 0]
    text = (
        "The plan is held fixed, and each figure comes from pricing it again with that one change, "
        "so gains do not add up. "
        f"{len(gaining)} of the {len(ranking)} changes tried gain anything; "
        "limits in series gain only when raised together."
    )
    page = heading("What holds us back?") + paragraph(text)
    for title, rows in (
        ("More capacity", gaining[gaining.kind != "shutdown"]),
        ("Shorter shutdowns", gaining[gaining.kind == "shutdown"]),
    ):
        if len(rows := rows.head(_TOP)):
            page += heading(title, 3) + study_figures.bars(
                rows["item"] + (" (" + rows.kind + ")").replace(" (shutdown)", ""),
                rows.gain,
                f"Gain from {rows.change.iloc[0]} ({unit})",
            )
    if len(replanned := ranking.dropna(subset="gain_replanned")):
        titles = {
            "item": "Item",
            "change": "Change",
            "gain": f"Plan held fixed ({unit})",
            "gain_replanned": f"Re-planned ({unit})",
            "proved": "Gain proved",
        }
        note = "A gain is proved where the re-planned objective exceeds the bound on the site as it is."
        page += heading("The top few, re-planned", 3) + paragraph(note) + table(replanned, titles)
    return page


def overruns(study: Overruns) -> Html:
    site, draws = study.planned.site, study.draws
    unit, failed = site.objective_unit, int(draws.objective.isna().sum())
    method = (
        f"In each of {len(draws)} draws, every operation keeps its start and takes a duration from its "
        "three-point estimate, independently of the others. "
        "The flow LP sees each overrun in advance and fills the piles for it, so these figures are optimistic."
    )
    page = heading("What if shutdowns overrun?") + paragraph(
        method,
        f"In {counted(failed, 'draw')} no flow meets the stock limits; the percentiles leave those out." * bool(failed),
    )
    if failed < len(draws):
        page += study_figures.spread(draws.throughput, study.planned.throughput or 0, site.unit)
    if len(study.breaches):
        page += heading("Rules at risk", 3) + table(
            study.breaches, {"rule": "Rule", "chance": "Chance of breaking it at least once (%)"}
        )
    if len(top := study.costliest.head(_TOP)):
        labels = top.operation + [f" (+{counted(days, 'day')})" for days in top.days_over]
        page += heading("Overruns that cost most", 3) + paragraph(
            "Each operation alone at its longest duration. A dash means that the stock limits could not be met."
            if top.cost.isna().any()
            else "Each operation alone at its longest duration."
        )
        page += study_figures.bars(labels, top.cost, f"Loss of objective ({unit})")
    return page + _steadiest(study)


def _steadiest(study: Overruns) -> Html:
    rows, unit, (gain, error) = study.candidates, study.planned.site.objective_unit, study.advantage
    title = heading("The plan that holds up best", 3)
    if len(rows) == 1:
        return title + paragraph(
            "The other searches found no different plan of nearly equal objective, so the plan stands."
        )
    chosen = rows.plan[rows.chosen].iloc[0]
    text = f"Of {len(rows)} plans with nearly equal objectives, {chosen} did best on a first set of draws."
    if study.steadiest is study.planned:
        text += " That is the plan above, so it stands."
    else:
        verdict = (
            "which confirms it"
            if gain > 2 * error
            else "so it is in fact worse: keep plan 1"
            if gain < -2 * error
            else "which is within chance"
        )
        text += (
            f" On fresh draws it differs from plan 1 by {number(gain, signed=True)} {unit} (standard error "
            f"{number(error)}), {verdict}."
        )
    titles = {
        "plan": "Plan",
        "objective": f"As planned ({unit})",
        "mean_on_fresh_draws": f"Mean on fresh draws ({unit})",
        "p10_on_fresh_draws": f"P10 ({unit})",
        "chosen": "Chosen",
    }
    chart = (
        NOTHING
        if study.steadiest is study.planned
        else plan_figures.gantt(study.planned.site, study.steadiest.require_plan())
    )
    return title + paragraph(text) + table(rows, titles) + chart
