"""What each flow, level, shortfall and start is worth, in tonnes or in money."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.site.horizon import Horizon
from planlib.site.network import Network, daily, pile_rows
from planlib.site.operations import Operation
from planlib.tables.rows import Row, Tables

NO_OPERATION = -1
NEVER = 10**7


@dataclass(frozen=True)
class Values:
    """Rates before discounting. Whatever falls on a day is multiplied by that day's `discount`."""

    discount: Array
    link: Array  # links x days
    overstock: Array  # per pile, unit and day
    holding: Array  # per pile, unit and day
    recovery: Array  # per pile and unit moved into overstock
    shortfall: Array  # per shipment and unit, already discounted
    shortfall_due: float  # what is charged if nothing is loaded
    start: Array  # per operation
    delay: Array  # per operation and day late
    due_after: Array  # an operation is due `due` days after this one starts...
    due: Array  # ...or, after NO_OPERATION, on this day index

    def due_days(self, starts: Array) -> Array:
        return np.where(self.due_after == NO_OPERATION, 0, starts[self.due_after]) + self.due

    def timing_costs(self, starts: Array) -> tuple[float, float]:
        """The cost of the operations, and of the days of the horizon on which they were due but not begun."""
        days = len(self.discount)
        elapsed = np.concatenate([[0], np.cumsum(self.discount)])
        late = elapsed[starts.clip(0, days)] - elapsed[self.due_days(starts).clip(0, days)]
        return float(self.start @ self.discount[starts.clip(0, days - 1)]), float(self.delay @ late.clip(min=0))


def earning_links(network: Network, values: Values) -> Array:
    """Where more flow can raise the objective."""
    earning = network.into_sink | (values.link > 0).any(axis=1)
    earning[network.shipments.link] = True
    return earning


def _due(row: Row, operation: Operation, position: int, horizon: Horizon) -> tuple[int, int]:
    if operation.occurrence > 1:
        return (position - 1, row["every"]) if row["every"] else (NO_OPERATION, NEVER)
    if row["due"] is not None:
        return NO_OPERATION, horizon.day(row["due"]) - 1
    return NO_OPERATION, NEVER if row["last_start"] is None else horizon.day(row["last_start"]) + row["every"] - 1


def build_values(tables: Tables, horizon: Horizon, network: Network, operations: tuple[Operation, ...]) -> Values:
    settings, piles = tables["settings"][0], pile_rows(tables)
    money = settings["objective"] == "money"
    series = tuple(tables["shutdowns"][operation.series] for operation in operations)
    due = [_due(series[position], op, position, horizon) for position, op in enumerate(operations)]
    discount = (1 + settings["discount_rate"] * money) ** (-np.arange(horizon.days) / 365)

    def column(rows: tuple[Row, ...], name: str, counts: bool = True) -> Array:
        return np.array([row[name] * counts for row in rows], dtype=float)

    shipped = np.outer(network.into_sink, np.ones(horizon.days))
    shortfall = column(tables["shipments"], "shortfall_cost" if money else "shortfall_penalty")
    shortfall = shortfall * discount[(network.shipments.stop - 1).clip(min=0)]
    return Values(
        discount=discount,
        link=daily(tables, horizon, tables["links"], "price") if money else shipped,
        overstock=column(piles, "overstock_penalty", not money),
        holding=column(piles, "holding_cost", money),
        recovery=column(piles, "recovery_cost", money),
        shortfall=shortfall,
        shortfall_due=float(shortfall @ network.shipments.quantity),
        start=column(series, "cost", money),
        delay=column(series, "delay_cost", money),
        due_after=np.array([after for after, _ in due], dtype=np.int64),
        due=np.array([days for _, days in due], dtype=np.int64),
    )
