"""The objective (1) worked out from flows and levels, without solving an LP."""

import numpy as np

from planlib.arrays import Array
from planlib.instance.instance import Instance


def _moved_into_overstock(instance: Instance, level: Array, overstock: Array) -> Array:
    """Return piles x periods: the least that must enter overstock, each tonne at its latest.

    Ore may lie there while live stock is drawn, as far as there is room.
    """
    stock = instance.network.stock
    opening = (stock.opening - stock.live).clip(min=0)
    may_lie = np.minimum(level, instance.overstock_room[:, : instance.horizon])
    moved = np.zeros_like(level)
    lying = np.zeros(len(level))
    for period in range(instance.horizon):
        already = stock.carried[:, period] * lying + opening[:, period]
        lying = np.maximum(overstock[:, period], np.minimum(already, may_lie[:, period]))
        moved[:, period] = (lying - already).clip(min=0)
    return moved


def earnings(instance: Instance, flow: Array, level: Array, loaded: Array) -> dict[str, Array]:
    """Return each term of the objective by period, apart from the costs of the starts.

    `flow` and `level` have a column for each period of the horizon, and `loaded` is by ship.
    """
    horizon = instance.horizon
    values = instance.values
    overstock = (level - instance.network.stock.live[:, :horizon]).clip(min=0)
    amounts = {"flow": flow, "level": level, "overstock": overstock}
    if values.recovery.any() and overstock.any():
        amounts["moved"] = _moved_into_overstock(instance, level, overstock)
    rates = values.rates
    terms = {name: (rates[name][:, :horizon] * each).sum(axis=0) for name, each in amounts.items()}

    last_period = (instance.network.shipments.stop - 1).clip(0, horizon - 1)
    charged = values.shortfall_due - values.shortfall * loaded
    return terms | {"shortfall": -np.bincount(last_period, charged, horizon)}
