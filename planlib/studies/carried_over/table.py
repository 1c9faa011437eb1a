"""The table of what a horizon hands on, and the objective once that is counted."""

from collections.abc import Iterator
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from planlib.engine.evaluator import evaluator_for
from planlib.results.result import Result
from planlib.site.operations import has_run
from planlib.site.plan import start_indices
from planlib.studies.carried_over.maintenance import StopCost, ages, mean_cost, periods_under_way
from planlib.studies.carried_over.stock import unit_worth
from planlib.studies.differences import negligible
from planlib.studies.what_if.explain import OthersHeld
from planlib.tables.shutdowns import Shutdown

_SAME_AGE = 1e-9  # intervals
# Each operation's cost takes an LP, so a result's series are costed once, and only when needed.
_costs: WeakKeyDictionary[Result, dict[str, StopCost]] = WeakKeyDictionary()


class Balance(NamedTuple):
    """One thing that the horizon takes over and hands on."""

    kind: Literal["pile", "age", "under way"]
    item: str
    opening: float  # a level, an age in intervals, or days of work left
    closing: float
    row: Shutdown | None = None  # of the shutdown

    @property
    def rise(self) -> float:
        return self.closing - self.opening


def balances(result: Result) -> Iterator[Balance]:
    """Yield each pile, each series with an interval, and any work under way at either end."""
    site = result.site
    stock = site.network.stock
    adjusted = result.adjustments.set_index("stockpile").adjustment
    for pile, name in enumerate(stock.names):
        opening = float(stock.opening[pile, 0] + adjusted.get(name, 0.0))
        closing = float(result.priced.level[pile, -1])
        is_level = abs(closing - opening) <= site.level_noise
        yield Balance("pile", name, opening, opening if is_level else closing)

    starts = start_indices(site, result.require_plan())
    for row in (row for row in site.tables.shutdowns if row.count or has_run(row)):
        if row.recurs:
            yield Balance("age", row.name, *ages(result, row, starts), row)
        left = periods_under_way(site, row, starts)
        if any(left):
            opening, closing = map(site.horizon.in_days, left)
            yield Balance("under way", f"{row.name}, under way", opening, closing, row)


def _stop_cost(result: Result, row: Shutdown) -> StopCost:
    known = _costs.setdefault(result, {})
    if row.name not in known:
        with evaluator_for(result) as evaluator:
            held = OthersHeld(evaluator, start_indices(result.site, result.require_plan()))
            known[row.name] = mean_cost(held, row)
    return known[row.name]


def _worth(result: Result, balance: Balance) -> float:
    """Return what the change in a balance is worth. A debt is negative."""
    site = result.site
    if balance.row is None:
        pile = site.network.stock.names.index(balance.item)
        return balance.rise * unit_worth(result, pile) + 0.0 if balance.rise else 0.0
    if abs(balance.rise) <= _SAME_AGE:
        return 0.0
    cost = _stop_cost(result, balance.row)
    rate = cost.whole if balance.kind == "age" else cost.per_period * site.horizon.per_day
    return 0.0 - balance.rise * rate


def carried_over(result: Result) -> pd.DataFrame:
    """Return a row for each thing that the horizon hands on. See `Result.carried_over`."""
    result.require_plan()
    rows = [
        (each.item, each.opening, each.closing, _worth(result, each)) for each in balances(result)
    ]
    figures = ["opening", "closing", "worth"]
    return pd.DataFrame(rows, columns=["item", *figures]).astype(dict.fromkeys(figures, float))


def can_be_valued(result: Result) -> bool:
    """Return whether it has flows, and all that it takes to price its plan again."""
    terms = result.terms
    return result.outcome is not None and not (terms.stored_own and not terms.own)


def like_for_like(result: Result) -> float | None:
    """Return the objective plus the worth of what is carried over, or None if it has no flows."""
    if result.outcome is None:
        return None
    return result.outcome.objective + float(carried_over(result).worth.sum())


def work_carried_over(result: Result) -> float:
    """Return the worth of what is carried over, without the stock."""
    return sum(_worth(result, each) for each in balances(result) if each.kind != "pile")


def _worth_of_what_differs(result: Result, other: Result) -> float:
    """Return the worth of those of a result's balances that change otherwise in the other."""
    theirs = {(each.kind, each.item): each.rise for each in balances(other)}
    return sum(
        _worth(result, each)
        for each in balances(result)
        if not np.isclose(each.rise, theirs.get((each.kind, each.item), 0.0))
    )


def _fair_change(before: Result, after: Result) -> float:
    return (like_for_like(after) or 0.0) - (like_for_like(before) or 0.0)


def is_reversed(before: Result, after: Result) -> bool:
    """Return whether what two results hand on differently undoes the gain or loss between them."""
    if not (can_be_valued(before) and can_be_valued(after)):
        return False
    change = after.priced.objective - before.priced.objective
    if abs(change) <= negligible(before):
        return False

    def is_undone(fair_change: float) -> bool:
        return bool(np.sign(change) * fair_change <= negligible(before))

    # This spares the LPs of the other series, unless it shows a reversal.
    handed_on = _worth_of_what_differs(after, before) - _worth_of_what_differs(before, after)
    is_same_site = before.site.fingerprint == after.site.fingerprint
    if is_same_site and not is_undone(change + handed_on):
        return False
    return is_undone(_fair_change(before, after))


def reversal_in_words(before: Result, after: Result, subject: str) -> str:
    """Return the warning for two results of which `is_reversed` holds. `subject` is the second."""
    unit = before.site.objective_unit
    change = after.priced.objective - before.priced.objective
    fair_change = _fair_change(before, after)
    if abs(fair_change) <= negligible(before):
        fairly = "like for like there is no difference"
    else:
        fairly = (
            f"like for like it {'gains' if fair_change > 0 else 'loses'} {abs(fair_change):,.6g}"
        )
    return (
        f"{subject} {'gains' if change > 0 else 'loses'} {abs(change):,.6g} {unit} in the horizon, "
        f"but {fairly}. The stock or the maintenance that is left at its end reverses the finding. "
        "See carried_over and like_for_like."
    )
