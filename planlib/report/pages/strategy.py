"""Which maintenance strategy to follow."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from planlib.report.html import Html, advising_scenario
from planlib.report.pages.headline import slight_gain
from planlib.report.pages.scenarios import site_of
from planlib.report.templating import render
from planlib.results.result import Result
from planlib.studies.forecast.draws import Gain
from planlib.studies.strategies import PEAK, Strategies, read_edits

# Two good plans for one strategy can differ this much in cost, by how early they change parts.
_COST_SPREAD = 0.05
_PLANT = ("crews", "nodes", "links", "stockpiles", "shared_outflows", "profiles")
_WORTH_LISTING = 0.1  # of the largest difference
_CARRIED_ROWS = 12  # the items whose worth differs most between strategies


@dataclass(frozen=True)
class StrategyAdvice:
    """The best of the other strategies beside the baseline, like for like."""

    verdict: Literal["no_baseline", "no_other", "change", "open", "keep", "keep_for_now"]
    baseline: Any  # a row of the table
    best: Any = None
    # The proved range of its change, moved by what the two plans carry over.
    low: float = float("nan")
    high: float = float("nan")
    misleading: Any = None  # the best in the horizon alone, if its gain is reversed

    @property
    def spends_more(self) -> float:
        """How much more the best one's maintenance costs, or 0 if the difference is small."""
        more = float(self.best.like_for_like_cost - self.baseline.like_for_like_cost)
        return more if abs(more) > _COST_SPREAD * self.baseline.like_for_like_cost else 0.0


def _advice(baseline: Result, table: pd.DataFrame) -> StrategyAdvice:
    first = table.iloc[0]
    others = table.iloc[1:].dropna(subset="like_for_like_change")
    if baseline.outcome is None:
        return StrategyAdvice("no_baseline", first)
    if others.empty:
        return StrategyAdvice("no_other", first)
    slight = slight_gain(baseline)
    carried = others.like_for_like_change - others.objective_change
    low = others.change_low + carried
    high = others.change_high + carried
    best = others.like_for_like_change.idxmax()
    gains = others.like_for_like_change[best] > slight
    verdict: Literal["change", "open", "keep", "keep_for_now"]
    if gains:
        verdict = "change" if low[best] > 0 else "open"
    else:
        is_settled = (high <= slight).all() and not (table.status == "no_plan").any()
        verdict = "keep" if is_settled else "keep_for_now"
    leader = others.loc[others.objective_change.idxmax()]
    misleading = leader if leader["reversed"] and leader.objective_change > slight else None
    return StrategyAdvice(verdict, first, others.loc[best], low[best], high[best], misleading)


@dataclass(frozen=True)
class ForecastAdvice:
    """The best of the other strategies beside the baseline, by their forecasts."""

    verdict: Literal["change", "chance", "search", "keep"]  # the middle two: what might explain it
    found: StrategyAdvice  # for that strategy
    room: float  # by which a better plan might raise the baseline; NaN if that is not known
    # The strategy that looks best with no breakdowns, if it is another and loses with them.
    misleading: Any = None


def _forecast_advice(baseline: Result, table: pd.DataFrame) -> ForecastAdvice | None:
    """Return the advice by forecast, or None if the table has none to compare."""
    if "forecast_change" not in table or table.forecast_change.iloc[1:].isna().all():
        return None
    others = table.iloc[1:].dropna(subset="forecast_change")
    best = others.loc[others.forecast_change.idxmax()]
    gain = Gain(best.forecast_change, best.forecast_error)
    slight = slight_gain(baseline)
    room = table.bound.iloc[0] - table.objective.iloc[0]
    verdict: Literal["change", "chance", "search", "keep"]
    if gain.mean <= slight:
        verdict = "keep"
    elif not gain.is_clear:
        verdict = "chance"
    else:
        verdict = "change" if gain.mean > room else "search"
    leader = others.loc[others.like_for_like_change.idxmax()]
    is_undone = leader.like_for_like_change > slight and leader.forecast_change < 0
    found = StrategyAdvice("open", table.iloc[0], best)
    return ForecastAdvice(verdict, found, room, leader if is_undone else None)


def carried_by_strategy(results: Mapping[str, Result]) -> pd.DataFrame:
    """Return each strategy's `carried_over`, in one table.

    Args:
        results: Results, by scenario. The first is the baseline.
    """
    tables = {name: result.carried_over for name, result in results.items() if result.outcome}
    if not tables:
        return pd.DataFrame(columns=["scenario", "item", "opening", "closing", "worth"])
    return pd.concat(tables, names=["scenario"]).reset_index("scenario").reset_index(drop=True)


def _most_different(results: Mapping[str, Result]) -> pd.DataFrame:
    """Return a column of worths for each strategy, for the items in which they differ most."""
    worths = carried_by_strategy(results).pivot_table(
        "worth", "item", "scenario", "sum", fill_value=0.0, sort=False
    )
    spread = worths.max(axis=1) - worths.min(axis=1)
    noise = site_of(results).value_noise
    differs = spread[spread > max(noise, _WORTH_LISTING * spread.max())].astype(float)
    return worths.loc[differs.nlargest(_CARRIED_ROWS).index]


def strategy_answer(
    results: Mapping[str, Result], table: pd.DataFrame, strategies: Strategies
) -> Html:
    """Return which strategy to follow, and each one's gain, cost and crews.

    Args:
        results: Results, by scenario. The first is the baseline.
        table: From `studies.strategy_table`.
        strategies: The edits that made each strategy.
    """
    baseline = next(iter(results.values()))
    peaks = {column: column.removeprefix(PEAK) for column in table if column.startswith(PEAK)}
    edits = {name: read_edits(written) for name, written in strategies.items()}
    worths = _most_different(results)
    # By position, since a strategy may have any name.
    titles = dict(enumerate(["Pile or shutdown", *worths.columns]))
    worths = pd.DataFrame(list(worths.itertuples(name=None)))
    advice = _advice(baseline, table)
    by_forecast = _forecast_advice(baseline, table)
    # No table says what a crew or a machine costs to have.
    unpriced = [name for name, own in edits.items() if any(it.table in _PLANT for it in own)]
    sections = peaks, edits, worths, titles
    page = render("strategy.answer", advice, by_forecast, baseline.site, table, unpriced, *sections)
    advised = next(iter(results))
    if (by_forecast or advice).verdict == "change":
        advised = (by_forecast.found if by_forecast else advice).best.scenario
    return advising_scenario(page, advised, results[advised])
