"""How the report on a plan opens: what it ships, what it gains, and what could change that."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from planlib.report.formatting import is_rounding
from planlib.report.html import NOTHING, Html
from planlib.report.pages.moves import FewMoves, few_moves_of, shifts_between
from planlib.report.pages.outlook import outlook_of
from planlib.report.templating import render, say
from planlib.results.options import LEAST_GAP
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.studies.forecast.forecast import Forecast
from planlib.studies.overruns import CrewRisk, crews_at_risk
from planlib.studies.what_if.review import Review
from planlib.studies.yardsticks import Yardsticks, lost_with_ships_waiting, measure

SLIGHT = 1e-4  # of the objective: not worth changing a plan for
_WIDE_GAP = 0.01
_NOTABLE = 0.1  # of a loss or a gain: a reader would notice two figures so far apart


@dataclass(frozen=True)
class Proof:
    """What is proved of how near the best a plan is."""

    kind: Literal["given", "unbounded", "optimal", "within"]
    unit: str
    room: float | None = None  # by which another plan might beat it
    distance: float | None = None  # the same as a share, but never so small that it shows as 0.00%


def proof_of(result: Result) -> Proof:
    unit = result.site.objective_unit
    if result.gap is None or result.bound is None:
        return Proof("given" if result.method == "evaluate" else "unbounded", unit)
    room = result.bound - result.priced.objective
    if result.gap < LEAST_GAP:
        return Proof("optimal", unit, room, distance=0)
    return Proof("within", unit, room, distance=max(result.gap, SLIGHT))


@dataclass(frozen=True)
class Advice:
    """Whether to take a plan in place of a baseline. Gains are in the objective."""

    SLIGHT: ClassVar = SLIGHT

    verdict: Literal[
        "no_baseline",  # adopt: no calendar meets the rules
        "baseline_has_no_flow",  # adopt
        "mends",  # adopt: the baseline breaks rules
        "gains",  # adopt
        "is_the_calendar",  # adopt: the plan is the calendar of due days
        "nothing_to_compare",  # adopt: there is no plan in use and no due day
        "proved_no_gain",  # keep
        "open",  # keep for now
    ]
    unit: str
    gain: float = np.nan
    most: float = np.nan  # that any valid plan gains
    slight: float = 0.0  # a gain that is not worth having
    broken: int = 0  # rules of the baseline


def slight_gain(result: Result) -> float:
    """Return the gain below which it is not worth changing this plan."""
    return max(SLIGHT * abs(result.priced.objective), result.site.value_noise)


def advice_on(result: Result, baseline: Result | None) -> Advice:
    unit = result.site.objective_unit
    if baseline is None:
        return Advice("no_baseline", unit)
    if baseline.objective is None:
        return Advice("baseline_has_no_flow", unit)
    gain = result.priced.objective - baseline.objective
    most = np.nan if result.bound is None else result.bound - baseline.objective
    advice = Advice("open", unit, gain, most, slight_gain(result), len(baseline.violations))
    if baseline.status == "infeasible":
        return replace(advice, verdict="mends")
    if gain > advice.slight:
        return replace(advice, verdict="gains")
    if most <= advice.slight:
        return replace(advice, verdict="proved_no_gain")
    return advice


def more_shipped(result: Result, baseline: Result | None) -> float | None:
    """Return how much more a plan ships than a baseline, where that is not about its gain."""
    if baseline is None or baseline.outcome is None or result.site.in_money:
        return None
    gain = result.priced.objective - baseline.outcome.objective
    shipped = result.throughput or 0
    more = shipped - (baseline.throughput or 0)
    if gain <= slight_gain(result) or abs(gain - more) <= _NOTABLE * gain:
        return None
    return 0.0 if is_rounding(more, beside=shipped) else more


@dataclass(frozen=True)
class Caveats:
    """What could change the advice or its figures. A figure is None where it does not apply."""

    can_keep_stock: bool
    rests_on_stock: float | None  # throughput
    lost_unbooked: float | None  # what the shutdowns would lose if ships did not cap it
    has_wide_gap: bool
    crews_at_risk: list[CrewRisk]


def _caveats(result: Result, yardsticks: Yardsticks, lost: float) -> Caveats:
    throughput = result.throughput or 0
    stocked = (yardsticks.stocked or result).throughput
    on_stock = 0.0 if stocked is None else throughput - stocked
    unbooked = lost_with_ships_waiting(result)
    is_capped = unbooked - lost > max(_NOTABLE * abs(lost), SLIGHT * throughput)
    return Caveats(
        can_keep_stock=stocked is not None,
        rests_on_stock=on_stock if on_stock > SLIGHT * throughput else None,
        lost_unbooked=unbooked if is_capped else None,
        has_wide_gap=result.gap is None or result.gap > _WIDE_GAP,
        crews_at_risk=crews_at_risk(result),
    )


@dataclass(frozen=True)
class Headline:
    """The opening of a plan's report."""

    result: Result
    proof: Proof
    advice: Advice
    moves: int  # that adopting the plan would make, from a plan in use
    few: FewMoves | None
    caveats: Caveats
    lost: float  # throughput, to shutdowns; NaN if that cannot be measured
    is_calendar: bool  # whether the baseline is a calendar of due days, or else the plan in use
    shows_gain: bool
    gain: float | None  # over the baseline
    more_shipped: float | None


def _headline(result: Result, yardsticks: Yardsticks) -> Headline:
    baseline = yardsticks.baseline
    has_due_days = result.site.charges.has_due_days
    advice = advice_on(result, baseline)
    if yardsticks.is_calendar and baseline and baseline.plan == result.plan:
        advice = replace(
            advice, verdict="is_the_calendar" if has_due_days else "nothing_to_compare"
        )
    lost = yardsticks.unstopped - (result.throughput or 0)
    is_noise = baseline and is_rounding(advice.gain, beside=baseline.objective or 0)
    fewer = yardsticks.few_moves
    replaces_a_plan = not yardsticks.is_calendar and advice.verdict in ("mends", "gains")
    return Headline(
        result=result,
        proof=proof_of(result),
        advice=advice,
        moves=len(shifts_between(baseline, result)) if baseline and replaces_a_plan else 0,
        few=few_moves_of(fewer, baseline, result) if fewer and baseline else None,
        caveats=_caveats(result, yardsticks, lost),
        lost=0.0 if is_rounding(lost, beside=yardsticks.unstopped) else lost,
        is_calendar=yardsticks.is_calendar,
        shows_gain=has_due_days or not yardsticks.is_calendar,
        gain=0.0 if is_noise else advice.gain,
        more_shipped=more_shipped(result, baseline),
    )


def _outages(review: Review | None) -> pd.DataFrame:
    """Return the costliest outages in order of date, each with a label and its cost."""
    rows = []
    for reasons in review.costliest if review else ():
        site = reasons.result.site
        start = int(start_indices(site, reasons.result.require_plan())[reasons.op])
        others = len(reasons.outage.ops) - 1
        label = say("headline.outage", site, start, site.operations[reasons.op], others)
        rows.append((start, label, reasons.outage.cost))
    return pd.DataFrame(sorted(rows), columns=["start", "label", "cost"])


def answer(
    result: Result,
    yardsticks: Yardsticks | None = None,
    forecast: Forecast | None = None,
    review: Review | None = None,
) -> Html:
    """Return the first page: the decision, what it is worth, a picture and what would change it.

    Args:
        result: From `solve` or `evaluate`.
        yardsticks: From `studies.measure`, which is called if none are given.
        forecast: From `Result.simulate`. Without one, the opening says that breakdowns are left
            out.
        review: From `studies.review`. With one, the picture is of the costliest outages.
    """
    result.require_plan()
    if result.status == "infeasible":
        return render("headline.invalid", result)
    cannot_be_priced_again = result.terms.own_stamp and result.terms.own is None
    if yardsticks is None and cannot_be_priced_again:
        return render("headline.without_yardsticks", result, proof_of(result))
    outlook = outlook_of(forecast) if forecast and result.site.has_breakdowns else None
    found = _headline(result, yardsticks or measure(result))
    return render("headline.answer", found, outlook, _outages(review))


def beside_baseline(result: Result, yardsticks: Yardsticks) -> Html:
    """Return the plan beside the plan in use or the plain calendar, or nothing if they are one.

    Args:
        result: From `solve` or `evaluate`.
        yardsticks: From `studies.measure`.
    """
    if yardsticks.baseline is None or yardsticks.baseline.plan == result.require_plan():
        return NOTHING
    return render("headline.beside_baseline", result, yardsticks)
