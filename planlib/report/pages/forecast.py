"""What a plan will really ship."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from planlib.engine.simulation.worn_work import WornWork
from planlib.report.html import NOTHING, Html
from planlib.report.pages.headline import shipped_part
from planlib.report.pages.outlook import Outlook, outlook_of
from planlib.report.pages.plan import ships
from planlib.report.templating import render
from planlib.results.monthly_sums import ALL_SINKS, distinct, items_of, month_in_words
from planlib.site.plan import start_indices
from planlib.site.rules.breakdowns import days_up
from planlib.site.site import Site
from planlib.studies.differences import negligible
from planlib.studies.forecast.draws import Gain
from planlib.studies.forecast.forecast import Forecast
from planlib.studies.overruns import CrewRisk, crews_at_risk
from planlib.tables.plant import Breakdown
from planlib.wording import listed

_PANELS = 4  # in the fan chart
_EARNINGS = ""  # an item that no sink or link can be
_TOP = 12  # bars in a chart
_WORTH_A_BAR = 0.01  # of the largest gain


@dataclass(frozen=True)
class Survival:
    """Whether a plan's gain over another survives. Figures are in the objective."""

    verdict: Literal["same", "better", "worse", "open"]
    planned: float
    gain: Gain
    wins: float  # the share of draws in which it does better
    broken: int  # rules of the other plan
    shipped: float | None  # the part of the gain that is tonnes, where that differs


@dataclass(frozen=True)
class ForecastFinding:
    """The opening of a forecast's report."""

    outlook: Outlook
    survival: Survival | None
    other: str  # what to call the other plan
    best_buy: Any  # a row of the improvements, or None
    runner_up: Any  # the next row, if chance could explain the difference
    is_ranked: bool
    crews_at_risk: list[CrewRisk]


def _survival(forecast: Forecast) -> Survival | None:
    gain = forecast.gain
    if forecast.against is None or gain is None:
        return None
    draws = forecast.draws
    slight = negligible(forecast.result)
    differences = draws.objective - draws.against_objective
    verdict: Literal["same", "better", "worse", "open"] = "open"
    if (differences.abs() <= slight).all():
        verdict = "same"
    elif gain.is_clear:
        verdict = "better" if gain.mean > 0 else "worse"
    planned = forecast.result.priced.objective - forecast.against.priced.objective
    more = (draws.throughput - draws.against_throughput).mean()
    shipped = shipped_part(gain.mean, more, forecast.result.site)
    wins = (differences > slight).mean()
    return Survival(verdict, planned, gain, wins, len(forecast.against.violations), shipped)


def _clear_gains(improvements: pd.DataFrame) -> pd.DataFrame:
    gains = map(Gain, improvements.gain, improvements.error)
    return improvements.loc[[gain.is_clear and gain.mean > 0 for gain in gains]]


def _place(row: Breakdown) -> str:
    """Return where a row of breakdowns strikes. One that stops several assets is one cause."""
    first, *others = row.at
    return f"{first} and {len(others)} more, all at once" if others else first


def _named(improvements: pd.DataFrame, site: Site) -> pd.DataFrame:
    places = {listed(sorted(row.at)): _place(row) for row in site.tables.breakdowns}
    return improvements.assign(item=improvements["item"].replace(places))


def _runner_up(clear: pd.DataFrame) -> Any:
    if len(clear) < 2:
        return None
    best = clear.iloc[0]
    second = clear.iloc[1]
    lead = Gain(best.gain - second.gain, math.hypot(best.error, second.error))
    return None if lead.is_clear else second


def _distinct_items(site: Site) -> dict[str, str]:
    """Return the title of each item that is more than another name for an earlier one."""
    return {item: "Throughput" if item == ALL_SINKS else item for item in distinct(items_of(site))}


def _dates_of_worn_work(forecast: Forecast) -> Html:
    site = forecast.result.site
    worn = WornWork(site, start_indices(site, forecast.result.require_plan()))
    starts = forecast.starts
    rows = starts[starts.job.isin([site.operations[op].label for op in worn.moving])]
    return NOTHING if rows.empty else render("forecast.dates", site, rows.sort_values("planned"))


def forecast_answer(
    forecast: Forecast, improvements: pd.DataFrame | None = None, other: str = "the plan in use"
) -> Html:
    """Return what to budget on, whether the plan's gain survives, and the best buy.

    Args:
        forecast: From `Result.simulate`.
        improvements: From `studies.rank_improvements`.
        other: What to call the plan that the forecast was run against.
    """
    site = forecast.result.site
    clear = pd.DataFrame() if improvements is None else _clear_gains(_named(improvements, site))
    best_buy = None if clear.empty else clear.iloc[0]
    found = ForecastFinding(
        outlook=outlook_of(forecast),
        survival=_survival(forecast),
        other=other,
        best_buy=best_buy,
        runner_up=_runner_up(clear),
        is_ranked=improvements is not None,
        crews_at_risk=crews_at_risk(forecast.result),
    )
    return render("forecast.answer", found, forecast)


def forecast_by_month(forecast: Forecast) -> Html:
    """Return the fan chart, the budget table, the ships' chances and the dates of worn work.

    Args:
        forecast: From `Result.simulate`.
    """
    site = forecast.result.site
    titles = _distinct_items(site)
    months = forecast._months_with_throughput
    monthly = {("Throughput", site.unit): months[months["item"] == ALL_SINKS]}
    charted = {item: (title, site.unit) for item, title in titles.items()}
    if site.in_money:
        earnings = forecast._earnings.iloc[:-1].assign(item=_EARNINGS)
        months = pd.concat([earnings, months])
        monthly = {("Earnings", site.objective_unit): earnings} | monthly
        charted = {_EARNINGS: ("Earnings", site.objective_unit)} | charted
    totals = forecast.totals
    totals = totals[totals["item"].isin(titles) | totals.target.notna()]
    budget = render(
        "forecast.by_month",
        site,
        months,
        dict(list(charted.items())[:_PANELS]),
        {key: rows.assign(month=rows.month.map(month_in_words)) for key, rows in monthly.items()},
        totals.assign(item=[titles.get(item, item) for item in totals["item"]]),
    )
    return budget + ships(forecast.result, forecast) + _dates_of_worn_work(forecast)


def forecast_losses(forecast: Forecast) -> Html:
    """Return where the tonnes or the money go, from no shutdowns down to the forecast.

    Args:
        forecast: From `Result.simulate`.
    """
    return render("forecast.losses", forecast.losses, forecast.draws, forecast.result.site)


def forecast_gain(forecast: Forecast, other: str = "the plan in use") -> Html:
    """Return whether the plan's gain survives, or nothing if it was run against no other.

    Args:
        forecast: From `Result.simulate`.
        other: What to call the plan that the forecast was run against.
    """
    found = _survival(forecast)
    if found is None or found.verdict == "same":
        return NOTHING
    return render("forecast.gain", found, other, forecast.result.site.objective_unit)


def best_buys(forecast: Forecast, improvements: pd.DataFrame, intervals: pd.DataFrame) -> Html:
    """Return what reliability, piles and longer intervals are worth.

    Args:
        forecast: From `Result.simulate`.
        improvements: From `studies.rank_improvements`.
        intervals: From `studies.longer_intervals`.
    """
    clear = _clear_gains(_named(improvements, forecast.result.site))
    piles = improvements[improvements.kind == "stockpile"]
    nets = map(Gain, intervals.net, intervals.error)
    verdicts = [
        ("lengthen" if net.mean > 0 else "keep") if net.is_clear else "open" for net in nets
    ]
    site = forecast.result.site
    top = clear[clear.gain > _WORTH_A_BAR * clear.gain.max()].head(_TOP)
    return render("forecast.best_buys", site, improvements, top, len(clear), piles) + render(
        "forecast.intervals", site, intervals.assign(verdict=verdicts)
    )


def forecast_basis(forecast: Forecast) -> Html:
    """Return the breakdowns that a forecast rests on, and how the site is taken to be run.

    Args:
        forecast: From `Result.simulate`.
    """
    site = forecast.result.site
    rows = pd.DataFrame(
        {
            "at": listed(row.at) + (", all at once" if row.at[1:] else ""),
            "days_up": days_up(row),
            "hours": 24 * row.mttr,
            "loss": row.loss,
            "renewed_by": ", ".join(row.renewed_by or ()),
            "shape": row.shape,
            "events": row.events,
        }
        for row in site.tables.breakdowns
    )
    missed = forecast.missed_limits
    return render("forecast.basis", outlook_of(forecast), rows, missed[missed > 0])


def forecast_summary(forecast: Forecast) -> Html:
    """Return what a notebook shows for a Forecast."""
    return forecast_answer(forecast, other="the other plan") + forecast_losses(forecast)
