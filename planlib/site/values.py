"""What each flow, level, shortfall and start is worth, in tonnes or in money."""

from collections.abc import Sequence

import numpy as np

from planlib.arrays import Array
from planlib.cells.rows import Row
from planlib.instance.network import Network
from planlib.instance.rules import NO_OPERATION
from planlib.instance.values import Values
from planlib.site.charges import NEVER, Charges
from planlib.site.operations import Workload
from planlib.site.rules.due_days import is_bound_by_due
from planlib.site.rules.profiles import by_period, cost_curves


def _due(work: Workload, op: int) -> tuple[int, int]:
    """Return when an operation is due, as `Charges.due_after` and `Charges.due` state it."""
    operation = work.operations[op]
    row = work.tables.shutdowns[operation.series]
    series = work.series[operation.shutdown]
    series_counts_from_it = series.due and is_bound_by_due(row)
    is_due_as_written = row.due is not None and not (series_counts_from_it or series.overdue)
    position = series.numbers.index(operation.occurrence)
    if position == 0 and is_due_as_written:
        return NO_OPERATION, work.horizon.index(row.due)
    if position < len(series.due):
        return NO_OPERATION, series.due[position]
    if position and series.steps:
        return work.turns[operation.shutdown][position - 1], series.steps[position - 1].period
    return NO_OPERATION, NEVER


def _column(rows: Sequence[Row], name: str, counts: bool = True) -> Array:
    return np.array([row[name] if counts else 0 for row in rows], dtype=float)


def build_charges(work: Workload) -> Charges:
    """Return each operation's costs and its due day."""
    horizon = work.horizon
    money = work.settings.objective == "money"
    shutdowns = [work.tables.shutdowns[operation.series] for operation in work.operations]
    due = [_due(work, op) for op in range(len(work.operations))]
    rate = work.settings.discount_rate if money else 0.0
    days = horizon.days_past + np.arange(horizon.periods) // horizon.per_day
    curves, curve = cost_curves(work)
    return Charges(
        discount=(1 + rate) ** (-days / 365),
        cost_curves=curves * money,
        cost_curve=curve,
        is_optional=work.may_be_left_out,
        skip=np.array([row.skip_cost or 0 for row in shutdowns], dtype=float),
        delay=_column(shutdowns, "delay_cost", money) / horizon.per_day,
        due_after=np.array([after for after, _ in due], dtype=np.int64),
        due=np.array([periods for _, periods in due], dtype=np.int64),
    )


def build_values(work: Workload, network: Network, charges: Charges) -> Values:
    """Return the site's prices and costs. Those of the other objective are zero."""
    tables = work.tables
    horizon = work.horizon
    money = work.settings.objective == "money"
    piles = tables.piles
    discount = charges.discount
    if money:
        prices = by_period(tables, horizon, tables.links, "price")
        link = np.pad(prices, ((0, network.intakes.shape[0]), (0, 0)))
    else:
        link = np.outer(network.into_sink, np.ones(horizon.periods))
    shortfall = _column(tables.ships, "shortfall_cost" if money else "shortfall_penalty")
    shortfall = shortfall * discount[(network.shipments.stop - 1).clip(min=0)]
    return Values(
        discount=discount,
        link=link,
        overstock=_column(piles, "overstock_penalty", not money) / horizon.per_day,
        holding=_column(piles, "holding_cost", money) / horizon.per_day,
        recovery=_column(piles, "recovery_cost", money),
        shortfall=shortfall,
        shortfall_due=shortfall * network.shipments.quantity,
        starts=charges.lowered(),
    )
