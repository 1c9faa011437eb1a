"""The penalty study."""

from collections.abc import Mapping

import pandas as pd

from planlib.report import study_figures
from planlib.report.html import Html, heading, number, paragraph, table
from planlib.report.pages.article import Article, agrees, beside_article
from planlib.report.pages.plan import finding
from planlib.report.pages.scenarios import proved_range, site_of
from planlib.results.result import Result


def _in_days(result: Result) -> pd.DataFrame:
    stock = result.stock
    return stock.groupby([stock.day // 1, "stockpile"], sort=False).overstock.mean().reset_index()


def overstock_by_pile(results: Mapping[str, Result]) -> pd.DataFrame:
    """A row per scenario and stockpile: its overstock, and the days with any."""
    frames = {name: _in_days(result) for name, result in results.items() if result.outcome}
    by_pile = pd.concat(frames, names=["scenario"]).groupby(["scenario", "stockpile"], sort=False).overstock
    return by_pile.agg(overstock="sum", days=lambda overstock: int((overstock > 0).sum())).reset_index()


def penalty_answer(results: Mapping[str, Result], changes: pd.DataFrame, article: Article = None) -> Html:
    for result in results.values():
        result.require_plan()
    unit, piles = site_of(results).unit, overstock_by_pile(results)
    first, last, clear = changes.iloc[0], changes.iloc[-1], changes.scenario[changes.overstock == 0]
    least = float(clear.iloc[0].split()[-1]) if len(clear) else None
    span = proved_range(last.change_low, last.change_high, unit)
    text = (
        f"From {first.scenario} to {last.scenario}, overstock goes from {number(first.overstock)} to "
        f"{number(last.overstock)} "
        f"{unit}-days and throughput changes by {number(last.throughput_change, signed=True)} {unit}. "
        + (
            "Some overstock remains at every penalty tried."
            if least is None
            else f"The least penalty tried at which none remains is {least:g}."
        )
        + f" With the best possible plans, the objective changes by {span}."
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
