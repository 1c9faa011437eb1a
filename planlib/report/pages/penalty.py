"""The penalty study."""

from collections.abc import Mapping

import pandas as pd

from planlib.report.advice import amount, finding
from planlib.report.figures import study_figures
from planlib.report.html import Html, heading, number, paragraph, table
from planlib.report.pages.article import Article, agrees, beside_article
from planlib.report.pages.scenarios import site_of
from planlib.site.results.result import Result
from planlib.studies.differences import noise_in

_CHEAP = 0.25  # of the throughput that removing all overstock costs


def _in_days(result: Result) -> pd.DataFrame:
    stock = result.stock
    return stock.groupby([stock.day // 1, "stockpile"], sort=False).overstock.mean().reset_index()


def overstock_by_pile(results: Mapping[str, Result]) -> pd.DataFrame:
    """A row per scenario and stockpile: its overstock, and the days with any."""
    frames = {name: _in_days(result) for name, result in results.items() if result.outcome}
    by_pile = pd.concat(frames, names=["scenario"]).groupby(["scenario", "stockpile"], sort=False).overstock
    return by_pile.agg(overstock="sum", days=lambda overstock: int((overstock > 0).sum())).reset_index()


def _advice(results: Mapping[str, Result], changes: pd.DataFrame) -> Html:
    """A plan with no overstock scores the same at any penalty, so every scenario's bound holds for it."""
    unit, first, clear = site_of(results).unit, changes.iloc[0], changes[changes.overstock == 0]
    noise, stock = noise_in(results[first.scenario]), f"{number(first.overstock)} {unit}-days"
    least = max(first.objective - changes.bound.min(), 0) if changes.bound.notna().any() else 0.0
    if first.overstock == 0:
        return finding(
            f"Keep {first.scenario}: its plan has no overstock.",
            "A higher penalty has nothing to remove, and cannot raise the objective.",
            "Smaller piles or longer stops could change that.",
        )
    if clear.empty:
        return finding(
            f"This run cannot tell what it costs to avoid overstock, as some remains at {changes.scenario.iloc[-1]}.",
            f"It is proved to cost at least {number(least)} {unit} of objective." * bool(least > noise),
            "Try higher penalties, or more room in the piles.",
        )
    best = clear.loc[clear.objective.idxmax()]
    cost, most, name = first.objective - best.objective, first.bound - best.objective, clear.scenario.iloc[0]
    span = amount(least, most, unit)
    if cost <= noise:
        return finding(
            f"Use {name}: it removes all {stock} of overstock, and the plan found loses nothing.",
            f"The true cost is proved to be {span} of objective.",
            "Smaller piles or longer stops could change that.",
        )
    doubt = ", so this run cannot tell whether there is any" * bool(least <= noise)
    worth = f"The true cost of removing it all is proved to be {span} of objective{doubt}."
    lost, some = first.throughput - changes.throughput, changes.overstock.between(0, first.overstock / 2, "right")
    cheap = changes[some & (lost <= _CHEAP * (first.throughput - best.throughput))]
    if cheap.empty:
        action, step = f"Allow overstock, unless you would give up {number(cost)} {unit} for all {stock} of it", first
    else:
        step = cheap.loc[cheap.overstock.idxmin()]
        action = (
            f"Use at least {step.scenario}, whose plan removes {1 - step.overstock / first.overstock:.0%} of the "
            f"{stock} of overstock for {number(max(lost[step.name], 0))} {unit} of throughput"
        )
    rate = number((step.throughput - best.throughput) / step.overstock)
    turn = f"Remove it all, with {name}, if a {unit}-day of it costs you more than {rate} {unit} of throughput."
    return finding(f"{action}.", worth, turn)


def penalty_answer(results: Mapping[str, Result], changes: pd.DataFrame, article: Article = None) -> Html:
    for result in results.values():
        result.require_plan()
    unit, piles = site_of(results).unit, overstock_by_pile(results)
    first, last, clear = changes.iloc[0], changes.iloc[-1], changes.scenario[changes.overstock == 0]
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
        ours = list(piles.stockpile[piles.overstock > 0].unique())
        compared = [
            (
                "Least penalty with no overstock",
                f"{article['clear_from']:g}",
                "none tried" if least is None else f"{least:g}",
                agrees(least == article["clear_from"]),
            ),
            (
                "Piles that ever hold overstock",
                ", ".join(article["piles"]),
                ", ".join(ours) or "none",
                agrees(set(ours) == set(article["piles"])),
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
        _advice(results, changes)
        + paragraph(text)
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
