"""How the report on a plan opens: what it ships, what it gains, and what could change that."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from planlib.report.formatting import counted, is_rounding, roughly
from planlib.report.html import NOTHING, Html, advising, demoted
from planlib.report.pages.actions import next_days
from planlib.report.pages.moves import FewMoves, few_moves_of, shifts_between
from planlib.report.pages.outlook import outlook_of
from planlib.report.pages.plan import schedule
from planlib.report.templating import render
from planlib.results.options import LEAST_GAP
from planlib.results.result import Result
from planlib.site.site import Site
from planlib.studies.forecast.forecast import Forecast
from planlib.studies.overruns import CrewRisk, crews_at_risk
from planlib.studies.what_if.review import Review
from planlib.studies.yardsticks import Yardsticks, lost_with_ships_waiting, measure

SLIGHT = 1e-4  # of the objective: not worth changing a plan for
BEST = "the best plan found"
_NEXT_DAYS = 90
_ROUNDING = 1e-3  # of a gain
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

    @property
    def keeps_baseline(self) -> bool:
        return self.verdict in ("proved_no_gain", "open")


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


def shipped_part(gain: float, more: float, site: Site) -> float | None:
    """Return `more`, what a gain in tonnes ships, if penalties make the two read differently."""
    if site.in_money or not gain > 0 or roughly(gain) == roughly(more):
        return None
    return 0.0 if abs(more) <= _ROUNDING * gain else more


def more_shipped(result: Result, baseline: Result | None) -> float | None:
    """Return the `shipped_part` of what a plan gains over a baseline."""
    if baseline is None or baseline.outcome is None:
        return None
    gain = result.priced.objective - baseline.outcome.objective
    more = (result.throughput or 0) - (baseline.throughput or 0)
    return shipped_part(gain, more, result.site) if gain > slight_gain(result) else None


@dataclass(frozen=True)
class Caveats:
    """What could change the advice or its figures. A figure is None where it does not apply."""

    can_keep_stock: bool
    rests_on_stock: float | None  # throughput
    lost_unbooked: float | None  # what the shutdowns would lose if ships did not cap it
    has_wide_gap: bool
    crews_at_risk: list[CrewRisk]


def _caveats(result: Result, yardsticks: Yardsticks, lost: float, gap: float | None) -> Caveats:
    throughput = result.throughput or 0
    stocked = (yardsticks.stocked or result).throughput
    on_stock = 0.0 if stocked is None else throughput - stocked
    unbooked = lost_with_ships_waiting(result)
    is_capped = unbooked - lost > max(_NOTABLE * abs(lost), SLIGHT * throughput)
    return Caveats(
        can_keep_stock=stocked is not None,
        rests_on_stock=on_stock if on_stock > SLIGHT * throughput else None,
        lost_unbooked=unbooked if is_capped else None,
        has_wide_gap=gap is None or gap > _WIDE_GAP,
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
    advised: Result  # this plan, the few moves, or the baseline

    @property
    def unadvised_name(self) -> str:
        """What to call `result` where another plan is advised."""
        return "the full plan" if self.few else "the new plan"


def chosen_among(best: Result, baseline: Result | None, fewer: Result | None) -> Result:
    """Return the plan to follow: a few moves if they will do, and the baseline if nothing gains."""
    if baseline and baseline.plan != best.plan and advice_on(best, baseline).keeps_baseline:
        return baseline
    return fewer or best


def advised_plan(result: Result, yardsticks: Yardsticks) -> Result:
    """Return the plan that `answer` advises: this one, the baseline, or that with a few moves.

    Args:
        result: From `solve` or `evaluate`.
        yardsticks: From `studies.measure`.
    """
    return chosen_among(result, yardsticks.baseline, yardsticks.few_moves)


def name_of(advised: Result, baseline: Result | None, few: FewMoves | None, called: str) -> str:
    """Return what to call an advised plan, where the baseline is `called` so."""
    if advised is baseline:
        return called
    return f"{called} with {counted(len(few.shifts), 'move')}" if few else BEST


def _headline(result: Result, yardsticks: Yardsticks) -> Headline:
    baseline = yardsticks.baseline
    has_due_days = result.site.charges.has_due_days
    advice = advice_on(result, baseline)
    if yardsticks.is_calendar and baseline and baseline.plan == result.plan:
        advice = replace(
            advice, verdict="is_the_calendar" if has_due_days else "nothing_to_compare"
        )
    advised = advised_plan(result, yardsticks)
    lost = yardsticks.unstopped - (advised.throughput or 0)
    is_noise = baseline and is_rounding(advice.gain, beside=baseline.objective or 0)
    fewer = yardsticks.few_moves
    replaces_a_plan = not yardsticks.is_calendar and advice.verdict in ("mends", "gains")
    return Headline(
        result=result,
        proof=proof_of(result),
        advice=advice,
        moves=len(shifts_between(baseline, result)) if baseline and replaces_a_plan else 0,
        few=few_moves_of(fewer, baseline, result) if fewer and baseline else None,
        caveats=_caveats(advised, yardsticks, lost, result.gap),
        lost=0.0 if is_rounding(lost, beside=yardsticks.unstopped) else lost,
        is_calendar=yardsticks.is_calendar,
        shows_gain=has_due_days or not yardsticks.is_calendar,
        gain=0.0 if is_noise else advice.gain,
        more_shipped=more_shipped(advised, baseline),
        advised=advised,
    )


def answer(
    result: Result,
    yardsticks: Yardsticks | None = None,
    forecast: Forecast | None = None,
    review: Review | None = None,
) -> Html:
    """Return the first page: the decision, its worth, what would change it, and the plan.

    Args:
        result: From `solve` or `evaluate`.
        yardsticks: From `studies.measure`, which is called if none are given.
        forecast: Of the `advised_plan`, or else the page says which plan it is of. Without one, the
            opening says that breakdowns are left out.
        review: Of the `advised_plan`, from `studies.review`. The pointer then shows each job's
            cost.
    """
    result.require_plan()
    if result.status == "infeasible":
        return render("headline.invalid", result)
    cannot_be_priced_again = result.terms.own_stamp and result.terms.own is None
    if yardsticks is None and cannot_be_priced_again:
        return render("headline.without_yardsticks", result, proof_of(result))
    yardsticks = yardsticks or measure(result)
    found = _headline(result, yardsticks)
    advised = found.advised
    outlook = outlook_of(forecast) if forecast and forecast.result.site.has_breakdowns else None
    # Figures of another plan must not pass for those of the one that is advised.
    other_plan = ""
    if forecast and forecast.result.plan != advised.plan:
        other_plan = found.unadvised_name if forecast.result.plan == result.plan else "another plan"
    if review and any(each.result.plan != advised.plan for each in review.costliest):
        review = None
    plan = demoted(schedule(advised, review)), demoted(next_days(advised, _NEXT_DAYS))
    page = render("headline.answer", found, outlook, other_plan, *plan)
    called = "the plain calendar" if yardsticks.is_calendar else "the plan in use"
    return advising(page, name_of(advised, yardsticks.baseline, found.few, called), advised)


def beside_baseline(result: Result, yardsticks: Yardsticks) -> Html:
    """Return the plan beside the plan in use or the plain calendar, or nothing if they are one.

    Args:
        result: From `solve` or `evaluate`.
        yardsticks: From `studies.measure`.
    """
    if yardsticks.baseline is None or yardsticks.baseline.plan == result.require_plan():
        return NOTHING
    moved = len(shifts_between(yardsticks.baseline, result))
    return render("headline.beside_baseline", result, yardsticks, moved)
