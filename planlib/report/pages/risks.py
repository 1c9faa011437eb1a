"""Bottlenecks and overruns."""

import pandas as pd

from planlib.report import plan_figures, study_figures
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
from planlib.report.pages.plan import finding
from planlib.results.result import Result
from planlib.studies.overruns import Overruns

_TOP = 12


def risk_answer(ranking: pd.DataFrame, overruns: Overruns) -> Html:
    planned, (p10, p50, p90) = overruns.planned, overruns.draws.throughput.quantile([0.1, 0.5, 0.9])
    site, text = planned.site, "With this plan, no single capacity or shutdown holds the site back."
    if len(ranking) and (top := ranking.iloc[0]).gain > 0:
        text = (
            f"The largest single gain is {number(top.gain)} {site.objective_unit}, from {top.change} of {top['item']}."
        )
    text += (
        f" With overruns, the planned {number(planned.throughput)} {site.unit} becomes {number(p50)} {site.unit} at "
        f"the median (P10 {number(p10)}, P90 {number(p90)})."
    )
    figures = [
        ("As planned", planned.throughput),
        ("P10: one draw in ten is lower", p10),
        ("P50", p50),
        ("P90: one draw in ten is higher", p90),
    ]
    return finding(text) + cards((name, number(value), site.unit) for name, value in figures)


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
