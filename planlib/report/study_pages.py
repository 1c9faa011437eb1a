"""The sections of the gap, penalty, product-limit and random-scenario reports."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from planlib.report import flow_figures, study_figures
from planlib.report.html import NOTHING, Html, counted, heading, listed, number, paragraph, percent, table
from planlib.report.plan_pages import finding
from planlib.solving.result import Result

Article = Mapping[str, Any] | None
_AGREEMENT = 0.25  # figures within this share of each other are called similar
RECONSTRUCTION = (
    "Our site is a reconstruction: the article's data tables are not public, so most inputs are assumed. "
    "Agreement with its figures is calibration, not evidence."
)


def _site(results: Mapping[Any, Result]) -> Any:
    return next(iter(results.values())).site


def _versus(ours: float, theirs: float) -> str:
    if pd.isna(ours):
        return "not measured"
    return (
        "similar"
        if abs(ours - theirs) <= _AGREEMENT * abs(theirs)
        else f"differs: ours is {'larger' if abs(ours) > abs(theirs) else 'smaller'}"
    )


def _agrees(same: object) -> str:
    return "agrees" if same else "differs"


def beside_article(rows: Iterable[tuple[str, str, str, str]]) -> Html:
    """Each row is (question, the article's text, this run, verdict)."""
    frame = pd.DataFrame(list(rows), columns=["question", "article", "ours", "verdict"])
    if frame.empty:
        return NOTHING
    note = f"Figures within {_AGREEMENT:.0%} of each other are called similar." * bool(
        frame.verdict.str.contains("similar|ours is").any()
    )
    titles = {"question": "Question", "article": "The article states", "ours": "This run", "verdict": "Verdict"}
    return heading("Beside the article") + paragraph(RECONSTRUCTION, note) + table(frame, titles)


def plan_beside_article(result: Result, article: Article) -> Html:
    if not article:
        return NOTHING
    unit, days = result.site.unit, result.operations.days_after_due.dropna()
    gain, theirs = (
        (result.objective or 0) - result.details["first_objective"],
        article["throughput"] - article["first_throughput"],
    )
    advanced = (days < 0).sum() / max((days != 0).sum(), 1)
    return beside_article(
        [
            (
                "Throughput",
                f"{number(article['throughput'])} {unit}",
                f"{number(result.throughput)} {unit}",
                _versus(result.throughput or 0, article["throughput"]),
            ),
            (
                "Gain over the first valid plan",
                f"{number(theirs)} {unit}",
                f"{number(gain)} {unit} of objective",
                _versus(gain, theirs),
            ),
            (
                "Operations advanced, of those not on time",
                f"about {percent(article['advanced'], 0)}",
                percent(advanced, 0),
                _versus(advanced, article["advanced"]),
            ),
        ]
    )


def _proof(proved: object) -> str:
    return "proved" if proved else "not proved: the ranges overlap"


def scenarios(results: Mapping[str, Result], changes: pd.DataFrame) -> Html:
    """Every scenario with its bound, and whether its difference from the first is proved."""
    site = _site(results)
    unit = site.objective_unit
    text = (
        "Each scenario's true optimum lies between its best plan and its bound. A difference from the first scenario "
        "is called proved only where the two ranges do not overlap. Each scenario was offered the others' plans."
    )
    titles = {
        "scenario": "Scenario",
        "status": "Status",
        "throughput": f"Throughput ({site.unit})",
        "throughput_change": f"Change ({site.unit})",
    }
    titles |= {
        "share": "Change (%)",
        "overstock": f"Overstock ({site.unit}-days)",
        "objective": f"Objective ({unit})",
        "bound": f"Bound ({unit})",
        "proved": "Difference proved",
    }
    rows = changes.assign(share=changes.throughput_change / changes.throughput[0], proved=[None, *changes.proved[1:]])
    return (
        heading("Are the differences real?")
        + paragraph(text)
        + study_figures.intervals(changes, unit)
        + table(rows, titles)
    )


def _unsolved(changes: pd.DataFrame) -> str:
    reasons = {"infeasible": "The rules cannot be met with", "no_plan": "Time ran out before any plan for"}
    return " ".join(
        f"{text} {listed(names)}."
        for status, text in reasons.items()
        if (names := list(changes.scenario[changes.status == status]))
    )


def gap_answer(results: Mapping[str, Result], changes: pd.DataFrame, article: Article = None) -> Html:
    unit, rows = _site(results).unit, changes[1:].dropna(subset="throughput_change").set_index("scenario")
    throughout, single = (
        rows[rows.index.str.fullmatch(r"all at -?\d+")],
        rows[~rows.index.str.fullmatch(r"all at -?\d+")],
    )

    def change(name: str) -> str:
        return f"{number(rows.throughput_change[name], signed=True)} {unit}"

    sentences = []
    if len(throughout):
        each = listed(f"{change(name)} at {counted(int(name.split()[-1]), 'day')}" for name in throughout.index)
        sentences.append(
            f"Against gaps of {counted(int(changes.scenario[0].split()[-1]), 'day')}, throughput changes by {each}."
        )
    if len(single):
        worst = single.throughput_change.idxmin()
        sentences.append(f"Of the single changes, {worst} does worst: {change(worst)}.")
    sentences += [
        f"{rows.proved.sum()} of {counted(len(rows), 'difference')} in the objective "
        f"{'is' if rows.proved.sum() == 1 else 'are'} proved.",
        _unsolved(changes),
    ]
    compared = []
    if article and (name := f"all at {article['gap']}") in rows.index:
        ours = -rows.throughput_change[name]
        compared.append(
            (
                f"Loss with every gap at {article['gap']} days",
                f"about {number(article['loss'])} {unit}",
                f"{number(ours)} {unit} ({_proof(rows.proved[name])})",
                _versus(ours, article["loss"]),
            )
        )
        by_gap = (
            changes[changes.scenario.str.fullmatch(r"all at -?\d+")]
            .dropna(subset="throughput")
            .sort_values("scenario", key=lambda s: s.str.split().str[-1].astype(int))
        )
        falls = by_gap.throughput.is_monotonic_decreasing
        compared.append(
            (
                "Does throughput fall with every wider gap?",
                "yes",
                "yes" if falls else f"no: it peaks with {by_gap.scenario[by_gap.throughput.idxmax()]}",
                _agrees(falls),
            )
        )
        if len(single):
            worse = ours > -single.throughput_change.min()
            compared.append(
                (
                    f"Do all gaps at {article['gap']} cost more than any single wide gap?",
                    "yes",
                    f"{'yes' if worse else 'no'}: {number(ours)} against "
                    f"{number(-single.throughput_change.min())} {unit}",
                    _agrees(worse),
                )
            )
    chart = study_figures.bars(
        rows.index.to_series(), rows.throughput_change, f"Change in throughput from '{changes.scenario[0]}' ({unit})"
    )
    return finding(" ".join(sentences).strip()) + chart + beside_article(compared)


def overstock_by_pile(results: Mapping[str, Result]) -> pd.DataFrame:
    """A row per scenario and stockpile: its overstock, and the days with any."""
    frames = {name: result.stock for name, result in results.items() if result.outcome}
    by_pile = pd.concat(frames, names=["scenario"]).groupby(["scenario", "stockpile"], sort=False).overstock
    return by_pile.agg(overstock="sum", days=lambda overstock: int((overstock > 0).sum())).reset_index()


def penalty_answer(results: Mapping[str, Result], changes: pd.DataFrame, article: Article = None) -> Html:
    for result in results.values():
        result.require_plan()
    unit, piles = _site(results).unit, overstock_by_pile(results)
    first, last, clear = changes.iloc[0], changes.iloc[-1], changes.scenario[changes.overstock < 1e-6]
    least = float(clear.iloc[0].split()[-1]) if len(clear) else None
    text = (
        f"From {first.scenario} to {last.scenario}, overstock goes from {number(first.overstock)} to "
        f"{number(last.overstock)} "
        f"{unit}-days and throughput changes by {number(last.throughput_change, signed=True)} {unit}. "
        + (
            "Some overstock remains at every penalty tried."
            if least is None
            else f"The least penalty tried at which none remains is {least:g}."
        )
    )
    compared = []
    if article:
        ours = list(piles.stockpile[piles.overstock > 1e-6].unique())
        compared = [
            (
                "Least penalty with no overstock",
                f"{article['clear_from']:g}",
                "none tried" if least is None else f"{least:g}",
                _agrees(least == article["clear_from"]),
            ),
            (
                "Piles that ever hold overstock",
                ", ".join(article["piles"]),
                ", ".join(ours) or "none",
                _agrees(set(ours) == set(article["piles"])),
            ),
        ]
    cells = piles.assign(
        cell=[f"{number(row.overstock)} ({row.days})" for row in piles.itertuples()],
        stockpile="pile " + piles.stockpile,
    )
    wide = cells.pivot(index="scenario", columns="stockpile", values="cell").reindex(changes.scenario).reset_index()
    by_pile = table(wide, {"scenario": "Scenario"} | {name: name.removeprefix("pile ") for name in cells.stockpile})
    caveat = (
        "The bounds limit the objective only. How it divides between throughput and overstock belongs to the plans "
        "found, and is not proved."
    )
    return (
        finding(text)
        + study_figures.trade_off(changes, unit)
        + paragraph(caveat)
        + beside_article(compared)
        + heading("Overstock by stockpile")
        + paragraph(
            f"Each cell gives {unit}-days of overstock, and in brackets the days with any. "
            "Ties between flows go to the least overstock."
        )
        + by_pile
    )


def daily_products(results: Mapping[str, Result], links: Sequence[str]) -> pd.DataFrame:
    """A row per scenario and day: each product's flow, and their total."""
    frames = {name: flow_figures.product_flows(result, links) for name, result in results.items()}
    daily = pd.concat(
        {name: flows.assign(total=flows.sum(axis=1)).set_axis(flows.index + 1) for name, flows in frames.items()},
        names=["scenario", "day"],
    )
    return daily.reset_index()


def product_limit_answer(
    results: Mapping[str, Result],
    changes: pd.DataFrame,
    links: Sequence[str],
    common_limit: float,
    article: Article = None,
) -> Html:
    for result in results.values():
        result.require_plan()
    site, (limited, free), daily = _site(results), results, daily_products(results, links)
    at_cap = (daily.total >= common_limit * (1 - 1e-6)).groupby(daily.scenario).sum()
    gain, room = changes.iloc[1], changes.bound[1] - changes.objective[0]
    text = (
        f"Lifting the product limits changes throughput by {number(gain.throughput_change, signed=True)} "
        f"{site.unit} and the objective by "
        f"{number(gain.objective_change, signed=True)} {site.objective_unit} ({_proof(gain.proved)}). "
        + f"The true gain in the objective is at most {number(room)} {site.objective_unit}. " * bool(pd.notna(room))
        + (
            f"Shipments reach the common {number(common_limit)} {site.unit} on {counted(at_cap[limited], 'day')} "
            f"with the limits and {at_cap[free]} without."
        )
    )
    compared = []
    if article:
        compared = [
            (f"Days at the common limit, {name}", str(theirs), str(at_cap[name]), _versus(at_cap[name], theirs))
            for name, theirs in zip(results, article["days_at_cap"], strict=True)
        ]
        compared.append(
            (
                "Does lifting the limits ship more?",
                "yes",
                f"{number(gain.throughput_change, signed=True)} {site.unit} ({_proof(gain.proved)})",
                _agrees(gain.throughput_change > 1e-6),
            )
        )
    totals = daily.drop(columns="day").groupby("scenario", sort=False).sum()
    titles = (
        {"scenario": "Scenario"}
        | {name: f"{name} ({site.unit})" for name in totals}
        | {"days at cap": "Days at the common limit"}
    )
    ties = (
        "Many flows are equally good for one plan. These have the least overstock; other ties remain, "
        "so the count of days at the limit is only indicative."
    )
    return (
        finding(text)
        + beside_article(compared)
        + heading("Daily shipments")
        + flow_figures.daily_shipments(results, links, common_limit)
        + table(totals.assign(**{"days at cap": at_cap}).reset_index(), titles)
        + paragraph(ties)
    )


def race_answer(
    results: Mapping[tuple[str, str], Result],
    rows: pd.DataFrame,
    redrawn: Mapping[str, int],
    time_limit: float,
    article: Article = None,
) -> Html:
    unit, count = _site(results).objective_unit, rows.scenario.nunique()
    rows = rows.assign(best=rows.objective >= rows.groupby("scenario").objective.transform("max") - 1e-6)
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
        ahead = int((by_method.bld > by_method.milp + 1e-6).sum())
        compared = [
            (
                "Scenarios in which BLD finds a plan",
                f"all, {theirs}",
                f"{bld.plans:.0f} of {count}, in {number(time_limit)} s",
                _agrees(bld.plans == count),
            ),
            (
                "Scenarios in which the plain MILP finds a plan",
                f"{article['milp_plans']} of {article['scenarios']}, {theirs}",
                f"{milp.plans:.0f} of {count}, in {number(time_limit)} s",
                _versus(milp.plans / count, article["milp_plans"] / article["scenarios"]),
            ),
            (
                "Scenarios in which BLD ends ahead of the MILP",
                "all but one tie",
                f"{ahead} of {count}",
                _agrees(ahead >= count - 1),
            ),
            (
                "BLD's mean gap to the best bound",
                f"under {percent(article['gap'], 0)}",
                percent(bld.gap_to_best_bound, 1),
                _agrees(bld.gap_to_best_bound < article["gap"]) if bld.plans else "not measured",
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
