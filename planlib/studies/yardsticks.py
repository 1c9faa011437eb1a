"""What a plan is measured against: no shutdowns, the plan in use, and stock that is kept up."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planlib.adapters.own_constraints import with_own_rows
from planlib.arrays import Array
from planlib.engine.evaluate import evaluate_under
from planlib.engine.evaluator import evaluator_for
from planlib.engine.nearest import due_day_calendar, mended_calendar
from planlib.engine.workers.stopping import stoppable
from planlib.errors import InputError
from planlib.files.plans.read import PlanLike, read_plan
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.studies.batch import Batch
from planlib.studies.replanning import FEW_MOVES, fewest_moves
from planlib.studies.what_if.move import repriced


@dataclass(frozen=True)
class Yardsticks:
    """The figures beside a plan. Each is priced by the exact LP, on the result's own terms."""

    unstopped: float  # the throughput with no planned shutdown; NaN where no flow fits
    baseline: Result | None  # None where no calendar could be made to meet the rules
    is_calendar: bool  # or else it is the plan in use
    mended: int  # the calendar's operations that had to move
    # The plan, or that of `few_moves`, with no pile ending lower than it opened; None if none does.
    stocked: Result | None
    # The baseline with a few moves that give most of the gain; None if there are no such moves.
    few_moves: Result | None = None


def _stocked(result: Result) -> Result | None:
    """Return the plan priced with no pile ending below its opening level, or None if none does."""
    site = result.site
    stock = result.site.network.stock
    floors = np.minimum(stock.opening[:, 0], (stock.live + stock.over)[:, -1])
    if (
        result.outcome is None
        or not (result.outcome.level[:, -1] < floors - 1e3 * site.noise).any()
    ):
        return None
    rows = [
        row.changed(final_minimum=max(floor, row.final_minimum or 0))
        for row, floor in zip(site.tables.piles, floors.tolist(), strict=True)
    ]
    stocked = site.with_rows(stockpiles=rows)
    terms = result.terms.for_pricing(result.require_plan())
    return evaluate_under(stocked, with_own_rows(stocked, terms))


class Totals(NamedTuple):
    throughput: float
    objective: float


def unstopped(result: Result) -> Totals:
    """Return the throughput and the objective with no planned shutdown. NaN where no flow fits."""
    starts = start_indices(result.site, result.require_plan())
    with evaluator_for(result) as evaluator:
        instance = evaluator.instance
        price = evaluator.lp.price(starts, 0 * result.site.durations, hurry=False)
        if price is None:
            return Totals(np.nan, np.nan)
        return Totals(evaluator.throughput(), price.flows.value * instance.scale.value)


def lost_with_ships_waiting(result: Result) -> float:
    """Return the throughput that the shutdowns would lose if no booking of ships capped it.

    It is NaN for a site with no shipments, and for one that only they limit.
    """
    if not result.site.tables.shipments:
        return np.nan
    terms = result.terms.for_pricing(result.require_plan())
    try:
        site = result.site.with_rows(shipments=())
        unbooked = evaluate_under(site, with_own_rows(site, terms))
    except InputError:
        return np.nan
    return unstopped(unbooked).throughput - unbooked.throughput if unbooked.throughput else np.nan


@stoppable()
def measure(
    result: Result,
    plan: PlanLike | None = None,
    few_moves: Sequence[int] = FEW_MOVES,
    batch: Batch | None = None,
) -> Yardsticks:
    """Return the figures that a report measures a plan against.

    Args:
        result: The plan to measure.
        plan: The plan in use. Without one, the baseline is a calendar with everything on its due
            day, shifted as little as the rules require.
        few_moves: Limits on moves from that baseline. Each is searched for some seconds, until
            one gives most of the gain.
        batch: Runs those searches, and keeps them.
    """
    site = result.site
    starts = start_indices(site, result.require_plan())
    is_calendar = plan is None
    target = (
        due_day_calendar(site, starts)
        if plan is None
        else start_indices(site, read_plan(site, plan))
    )
    baseline: Array | None = target
    if is_calendar:
        with evaluator_for(result) as evaluator:
            baseline = mended_calendar(evaluator, target, result.terms.is_repeatable)
    priced = None if baseline is None else repriced(result, baseline)
    fewest = fewest_moves(result, priced, few_moves, batch, is_calendar) if priced else None
    return Yardsticks(
        unstopped=unstopped(result).throughput,
        baseline=priced,
        is_calendar=is_calendar,
        mended=0 if baseline is None else int((baseline != target).sum()),
        stocked=_stocked(fewest or result),
        few_moves=fewest,
    )
