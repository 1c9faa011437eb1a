"""How the report on a plan opens: what it ships, what it gains, and what that figure hides."""

import numpy as np

from planlib.report.advice import finding
from planlib.report.figures import plan_figures
from planlib.report.html import (
    NOTHING,
    Html,
    bullets,
    cards,
    counted,
    heading,
    number,
    paragraph,
    percent,
)
from planlib.site.results.result import Result
from planlib.studies.yardsticks import Yardsticks, measure

SLIGHT = 1e-4  # of the objective: not worth changing a plan for
_WIDE_GAP = 0.01
_OPTIMAL = 1e-6


def _distance(result: Result) -> str:
    """A gap that is not closed never shows as 0.00%."""
    return percent(result.gap and (0 if result.gap < _OPTIMAL else max(result.gap, SLIGHT)))


def proof(result: Result) -> str:
    if result.gap is None or result.bound is None or result.objective is None:
        if result.method == "evaluate":
            return "It was priced as given, so a better plan may exist."
        return "No bound was proved in the time given, so a much better plan may exist."
    if result.gap < _OPTIMAL:
        return "It is proved that no plan does better."
    room = f"{number(result.bound - result.objective)} {result.site.objective_unit}"
    return f"It is proved that no plan beats its objective by more than {room} ({_distance(result)})."


def _named(sticks: Yardsticks) -> str:
    return "a plain calendar of due days" if sticks.is_calendar else "the plan in use"


def _ships(result: Result, sticks: Yardsticks) -> str:
    site, lost = result.site, sticks.unstopped - (result.throughput or 0)
    text = f"The plan ships {number(result.throughput)} {site.unit} in {counted(site.days, 'day')}"
    text += f", worth {number(result.objective)} {site.objective_unit}" * site.in_money
    if not np.isnan(lost):
        size = number(abs(lost), beside=sticks.unstopped)
        text += ", as much as" if size == "0" else f", {size} {site.unit} {'less' if lost > 0 else 'more'} than"
        text += " with no shutdowns"
    if result.gap is None:
        return f"{text}, but nothing is proved of how near the best it is."
    near = "the best" if result.gap < _OPTIMAL else f"within {_distance(result)} of the best"
    return f"{text}, and is proved to be {near}."


def advice(result: Result, baseline: Result | None, name: str, plan: str = "it") -> str:
    """Whether to take this plan for the baseline. Gains are in the objective, which the bound covers."""
    objective, unit = result.priced.objective, result.site.objective_unit
    if baseline is None:
        return f"Adopt {plan}: it meets every rule, and no plain calendar was found that does."
    if baseline.objective is None:
        return f"Adopt {plan}: it meets every rule, and under {name} no flow keeps the stock within its limits."
    gain, most = objective - baseline.objective, np.nan if result.bound is None else result.bound - baseline.objective
    slight = max(SLIGHT * abs(objective), result.site.value_noise)
    limit = f", and no valid plan gains more than {number(most)} {unit}" * bool(most - gain > slight and most > 0)
    if baseline.status == "infeasible":
        worth = f"gains {number(gain)}" if gain > 0 else f"gives up {number(-gain)}"
        worth = "loses nothing" if abs(gain) <= slight else f"{worth} {unit} of objective"
        return (
            f"Adopt {plan}: it mends the {counted(len(baseline.violations), 'broken rule')} "
            f"of {name} and {worth}{limit}."
        )
    if gain > slight:
        return f"Adopt {plan}: it gains {number(gain)} {unit} of objective over {name}{limit}."
    if most <= slight:
        return f"Keep to {name}: it is proved that no plan does better by more than {percent(SLIGHT)}."
    room = "" if np.isnan(most) else f", by up to {number(most)} {unit}"
    return f"Keep to {name} for now: this run found nothing better, and cannot tell whether a plan beats it{room}."


def _action(result: Result, sticks: Yardsticks) -> str:
    if not sticks.is_calendar or sticks.baseline is None or sticks.baseline.plan != result.plan:
        return advice(result, sticks.baseline, _named(sticks))
    if result.operations.days_after_due.notna().any():
        return "Adopt it: it keeps as near to the due days as the rules allow, and no plan found gains by leaving them."
    return "Adopt it; no gain can be stated, as there is no plan in use and no due day to measure against."


def _stock_loss(result: Result, sticks: Yardsticks) -> float:
    """The throughput that the plan loses if no pile may end lower than it opened. NaN if it cannot do that."""
    if sticks.stocked is None:
        return 0.0
    return np.nan if sticks.stocked.throughput is None else (result.throughput or 0) - sticks.stocked.throughput


def _caveat(result: Result, sticks: Yardsticks) -> str:
    site, lost = result.site, _stock_loss(result, sticks)
    room = np.inf if result.bound is None else result.bound - result.priced.objective
    if np.isnan(lost):
        return "If the piles must end as full as they began, this plan cannot do it, so plan again with final_minimum."
    if lost > SLIGHT * (result.throughput or 0):
        return (
            f"If the piles must end as full as they began, it ships {number(lost)} {site.unit} less; "
            "then plan again with final_minimum."
        )
    if result.gap is None or result.gap > _WIDE_GAP:
        more = f"up to {number(room)} {site.objective_unit} more" if np.isfinite(room) else "much more"
        return f"A longer time_limit could change the plan, and may find {more}."
    return "Plan again if a duration, a capacity or a rule changes, since the figures allow for no overrun."


def answer(result: Result, yardsticks: Yardsticks | None = None) -> Html:
    """The recommendation and the headline figures. `yardsticks` are from `studies.measure`."""
    site, own = result.site, result.details.get("constraints")
    result.require_plan()
    if result.status == "infeasible":
        return finding(f"Do not use this plan: it breaks {counted(len(result.violations), 'rule')}.") + bullets(
            result.violations
        )
    if yardsticks is None and own and result.terms.own is None:  # a stored result does not hold their function
        return finding(f"The plan ships {number(result.throughput)} {site.unit}.", proof(result)) + _notes(result)
    sticks, unit = yardsticks or measure(result), site.objective_unit
    base = sticks.baseline.objective if sticks.baseline else None
    gain = None if base is None else result.priced.objective - base
    figures = [
        ("Throughput", number(result.throughput), site.unit),
        (
            "Lost to shutdowns",
            number(sticks.unstopped - (result.throughput or 0), beside=sticks.unstopped),
            f"{site.unit} of throughput",
        ),
        ("Distance from the best", _distance(result), "at most, proved" if result.gap is not None else "no bound"),
        (f"Gain over {_named(sticks)}", number(gain, signed=True, beside=base or 0), f"{unit} of objective"),
    ]
    if sticks.is_calendar and result.operations.days_after_due.isna().all():
        figures.pop()
    opening = finding(_ships(result, sticks), _action(result, sticks), _caveat(result, sticks))
    return opening + cards(figures) + _notes(result)


def _notes(result: Result) -> Html:
    site, own = result.site, result.details.get("constraints")
    terms = ", ".join(
        f"{name} {number(value)}" for name, value in result.priced.parts.items() if abs(value) > site.value_noise
    )
    overstock = (
        f"The plan has {number(result.overstock)} {site.unit}-days of overstock, which is stock above a pile's live "
        f"capacity, summed over days."
    )
    return paragraph(
        f"The objective, which the plan maximises, is {number(result.objective)} {site.objective_unit}"
        + (f": {terms}." if terms else "."),
        overstock * bool(site.network.stock.names),
        f"All {counted(len(site.operations), 'operation')} passed a rule check that is independent of the optimiser."
        * (not result.violations),
        f"Plan and proof hold under the analyst's own constraints ({own['name']})." if own else "",
    )


def beside_baseline(result: Result, yardsticks: Yardsticks) -> Html:
    """The plan beside the plan in use, or the plain calendar."""
    baseline, plan, unit = yardsticks.baseline, result.require_plan(), result.site.objective_unit
    if baseline is None or baseline.plan == plan:
        return NOTHING
    how = (
        "No plan in use was given, so the yardstick is a plain calendar. Each operation starts on its due day, and one "
        "with no due day as in this plan, so the gain is only that from leaving the due days."
        + f" To meet the rules, {yardsticks.mended} of them had to shift from there."
        * bool(yardsticks.mended)
    )
    moved = f"The two plans differ in {len(baseline.details['moved'])} of {counted(len(plan), 'operation')}."
    titles = {
        (
            f"{'Plain calendar' if yardsticks.is_calendar else 'Plan in use'}: objective "
            f"{number(baseline.objective)} {unit}"
        ): baseline.require_plan(),
        f"This plan: objective {number(result.objective)} {unit}": plan,
    }
    page = heading("What the timing is worth") + paragraph(how * yardsticks.is_calendar, moved)
    if baseline.violations:
        page += paragraph("The plan in use breaks these rules:") + bullets(baseline.violations)
    return page + plan_figures.gantts(result.site, titles)
