"""The penalty study."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from planlib.report.html import Html, advising_scenario
from planlib.report.pages.article import Article
from planlib.report.pages.scenarios import site_of
from planlib.report.templating import render, say
from planlib.results.result import Result
from planlib.studies.differences import noise_in

_CHEAP = 0.25  # of the throughput that removing all overstock costs


@dataclass(frozen=True)
class PenaltyAdvice:
    """Whether to allow overstock. Costs are of removing all that the first scenario has."""

    verdict: Literal["has_none", "never_clears", "free_to_clear", "allow", "remove_most"]
    least: float = 0.0  # with `most`, the proved range of the cost
    most: float = np.nan
    is_proved_to_cost: bool = False
    cost: float = np.nan  # between the plans found
    step: str = ""  # the scenario to follow, if it is not the first
    removed: float = 0.0  # by that step, as a share
    step_cost: float = 0.0  # in throughput
    rate: float = np.nan  # the cost of a unit of overstock from which having none is best


@dataclass(frozen=True)
class PenaltyStudy:
    unit: str
    changes: pd.DataFrame
    penalties: list[float]  # by scenario
    least_clearing: float | None  # the first penalty that leaves no overstock
    advice: PenaltyAdvice
    piles: pd.DataFrame  # from `overstock_by_pile`
    overstocked: list[str]  # the piles that hold overstock in any scenario


def overstock_by_pile(results: Mapping[str, Result]) -> pd.DataFrame:
    """Return a row for each scenario and stockpile: its overstock, and the days with any.

    Args:
        results: Results, by scenario. The first is the baseline.
    """

    def by_day(stock: pd.DataFrame) -> pd.DataFrame:
        return (
            stock.groupby([stock.day // 1, "stockpile"], sort=False).overstock.mean().reset_index()
        )

    frames = {name: by_day(result.stock) for name, result in results.items() if result.outcome}
    by_pile = (
        pd.concat(frames, names=["scenario"])
        .groupby(["scenario", "stockpile"], sort=False)
        .overstock
    )
    return by_pile.agg(
        overstock="sum", days=lambda overstock: int((overstock > 0).sum())
    ).reset_index()


def _penalties(results: Mapping[str, Result]) -> list[float]:
    """Return each scenario's penalty: the highest on the piles whose penalty the study varies."""
    by_pile = np.array(
        [[row.overstock_penalty for row in result.site.tables.piles] for result in results.values()]
    )
    varied = (by_pile != by_pile[0]).any(axis=0)
    return (by_pile[:, varied] if varied.any() else by_pile).max(axis=1, initial=0).tolist()


def _advice(changes: pd.DataFrame, noise: float) -> PenaltyAdvice:
    first = changes.iloc[0]
    if first.overstock == 0:
        return PenaltyAdvice("has_none")
    # A plan with no overstock scores the same at any penalty, so every scenario's bound holds for
    # it.
    least = max(first.objective - changes.bound.min(), 0) if changes.bound.notna().any() else 0.0
    advice = PenaltyAdvice("never_clears", least, is_proved_to_cost=least > noise)
    clear = changes[changes.overstock == 0]
    if clear.empty:
        return advice
    best = clear.loc[clear.objective.idxmax()]
    advice = replace(
        advice,
        most=first.bound - best.objective,
        cost=first.objective - best.objective,
    )
    if advice.cost <= noise:
        return replace(advice, verdict="free_to_clear", step=best.scenario)

    halved = changes.overstock.between(0, first.overstock / 2, inclusive="right")
    is_cheap = first.throughput - changes.throughput <= _CHEAP * (
        first.throughput - best.throughput
    )
    steps = changes[halved & is_cheap]
    kept = changes[changes.overstock > 0]  # clearing it all must beat every one of these
    step = first if steps.empty else steps.loc[steps.overstock.idxmin()]
    return replace(
        advice,
        verdict="allow" if steps.empty else "remove_most",
        step=step.scenario,
        removed=1 - step.overstock / first.overstock,
        step_cost=max(first.throughput - step.throughput, 0),
        rate=((kept.throughput - best.throughput) / kept.overstock).max(),
    )


def penalty_answer(
    results: Mapping[str, Result], changes: pd.DataFrame, article: Article = None
) -> Html:
    """Return what it costs to avoid overstock, and which penalty to use.

    Args:
        results: Those of `studies.penalty_scenarios`, solved.
        changes: From `studies.changes_table`.
        article: The article's figures, to show beside the reconstruction's.
    """
    for result in results.values():
        result.require_plan()
    penalties = _penalties(results)
    clearing = (
        penalty
        for penalty, overstock in zip(penalties, changes.overstock, strict=True)
        if overstock == 0
    )
    piles = overstock_by_pile(results)
    found = PenaltyStudy(
        unit=site_of(results).unit,
        changes=changes,
        penalties=penalties,
        least_clearing=next(clearing, None),
        advice=_advice(changes, noise_in(next(iter(results.values())))),
        piles=piles,
        overstocked=list(piles.stockpile[piles.overstock > 0].unique()),
    )
    # The piles' columns are numbered, since a pile could have any name.
    names = dict(enumerate(piles.stockpile.unique()))
    cells = piles.assign(
        column=piles.stockpile.map({name: position for position, name in names.items()}),
        cell=[say("penalty.cell", row.overstock, row.days) for row in piles.itertuples()],
    )
    by_pile = cells.pivot(index="scenario", columns="column", values="cell").reindex(
        changes.scenario
    )
    page = render("penalty.answer", found, by_pile.reset_index(), names, article)
    advised = found.advice.step or changes.scenario.iloc[0]
    return advising_scenario(page, advised, results[advised])
