"""What each flow, level, shortfall and start is worth, in tonnes or in money."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.cells.rows import Row
from planlib.instance.network import Network
from planlib.site.operations import NO_OPERATION, Workload
from planlib.site.rules.due_days import is_bound_by_due
from planlib.site.rules.plant import pile_rows
from planlib.site.rules.profiles import by_period

NEVER = 10**9


@dataclass(frozen=True)
class Values:
    """Rates before discounting. Whatever falls in a period is multiplied by its `discount`."""

    discount: Array
    link: Array  # links x periods
    overstock: Array  # per pile, unit and period
    holding: Array  # per pile, unit and period
    recovery: Array  # per pile and unit moved into overstock
    shortfall: Array  # per shipment and unit, already discounted
    shortfall_due: float  # what is charged if nothing is loaded
    start: Array  # per operation
    delay: Array  # per operation and period late
    due_after: Array  # an operation is due `due` periods after this one starts...
    due: Array  # ...or, after NO_OPERATION, in this period

    @property
    def rates(self) -> dict[str, Array]:
        """The objective (1): what a unit of each variable of the flow LP earns in each period."""
        return {
            "flow": self.link * self.discount,
            "overstock": -np.outer(self.overstock, self.discount),
            "level": -np.outer(self.holding, self.discount),
            "moved": -np.outer(self.recovery, self.discount),
        }

    def due_periods(self, starts: Array) -> Array:
        """Return when each operation is due under this plan. NEVER if it has no due day."""
        return np.where(self.due_after == NO_OPERATION, 0, starts[self.due_after]) + self.due

    def charges(self, starts: Array) -> tuple[Array, Array]:
        """Return, by operation, its own cost and the cost of its lateness within the horizon."""
        periods = len(self.discount)
        starts = np.pad(starts, (0, len(self.due) - len(starts)))  # dummy operations cost nothing
        elapsed = np.concatenate([[0], np.cumsum(self.discount)])
        late = elapsed[starts.clip(0, periods)] - elapsed[self.due_periods(starts).clip(0, periods)]
        cost = self.start * self.discount[starts.clip(0, periods - 1)]
        return cost, self.delay * late.clip(min=0)

    def charges_by_period(self, starts: Array) -> Array:
        """Return the total of `charges` that falls in each period."""
        period = np.arange(len(self.discount))
        is_late = (self.due_periods(starts)[:, None] <= period) & (period < starts[:, None])
        starting = np.bincount(starts.clip(0, period[-1]), self.start, len(period))
        return (starting + self.delay @ is_late) * self.discount

    def timing_costs(self, starts: Array) -> tuple[float, float]:
        """Return the plan's total cost of operations, and its total cost of lateness."""
        cost, delay = self.charges(starts)
        return float(cost.sum()), float(delay.sum())


def earning_links(network: Network, values: Values) -> Array:
    """Return, by link, whether more flow on it can raise the objective."""
    earning = network.into_sink | (values.link > 0).any(axis=1)
    earning[network.shipments.link] = True
    return earning


def _due(work: Workload, op: int) -> tuple[int, int]:
    """Return when an operation is due, as `Values.due_after` and `Values.due` state it."""
    operation = work.operations[op]
    row = work.tables["shutdowns"][operation.series]
    series = work.series[operation.shutdown]
    series_counts_from_it = series.due and is_bound_by_due(row)
    is_due_as_written = row["due"] is not None and not (series_counts_from_it or series.overdue)
    if operation.occurrence == 1 and is_due_as_written:
        return NO_OPERATION, work.horizon.index(row["due"])
    if operation.occurrence <= len(series.due):
        return NO_OPERATION, series.due[operation.occurrence - 1]
    if operation.occurrence > 1 and series.steps:
        before = operation.occurrence - 2
        return work.turns[operation.shutdown][before], series.steps[before].period
    return NO_OPERATION, NEVER


def build_values(work: Workload, network: Network) -> Values:
    """Return the site's prices and costs. Those of the other objective are zero."""
    tables = work.tables
    horizon = work.horizon
    money = work.settings["objective"] == "money"
    piles = pile_rows(tables)
    shutdowns = [tables["shutdowns"][operation.series] for operation in work.operations]
    due = [_due(work, op) for op in range(len(work.operations))]

    def column(rows: Sequence[Row], name: str, counts: bool = True) -> Array:
        return np.array([row[name] if counts else 0 for row in rows], dtype=float)

    rate = work.settings["discount_rate"] if money else 0.0
    discount = (1 + rate) ** (-(np.arange(horizon.periods) // horizon.per_day) / 365)
    if money:
        prices = by_period(tables, horizon, tables["links"], "price")
        link = np.pad(prices, ((0, network.intakes.shape[0]), (0, 0)))
    else:
        link = np.outer(network.into_sink, np.ones(horizon.periods))
    shortfall = column(tables["shipments"], "shortfall_cost" if money else "shortfall_penalty")
    shortfall = shortfall * discount[(network.shipments.stop - 1).clip(min=0)]
    return Values(
        discount=discount,
        link=link,
        overstock=column(piles, "overstock_penalty", not money) / horizon.per_day,
        holding=column(piles, "holding_cost", money) / horizon.per_day,
        recovery=column(piles, "recovery_cost", money),
        shortfall=shortfall,
        shortfall_due=float(shortfall @ network.shipments.quantity),
        start=column(shutdowns, "cost", money),
        delay=column(shutdowns, "delay_cost", money) / horizon.per_day,
        due_after=np.array([after for after, _ in due], dtype=np.int64),
        due=np.array([periods for _, periods in due], dtype=np.int64),
    )
