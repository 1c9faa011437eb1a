"""Bringing every instance to one size, since the solvers' tolerances are absolute."""

import math
from dataclasses import replace

import numpy as np

from planlib.arrays import Array
from planlib.instance.instance import Instance, Scale
from planlib.instance.ramp_up import with_dummies

_LEAST_TYPICAL_FLOW = 30  # the case study's size, at which the search was tuned
# Times the ceiling; a limit that sets a ceiling must never pass for one beyond it.
_OUT_OF_REACH = 2
_DIGITS = 14


def _decade(size: float) -> float:
    return 10.0 ** math.floor(math.log10(size) + 1e-9)


def _divided(values: Array, unit: float) -> Array:
    """Return values / unit, rounded so that a site in t and the same in kt give equal numbers."""
    if unit == 1:
        return values
    result = values / unit
    plain = np.isfinite(result) & (abs(result) > 1e-8) & (abs(result) < 1e13)
    shift = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(abs(result[plain]))))
    result[plain] = np.rint(result[plain] * shift) / shift
    return result


def in_solver_units(instance: Instance, in_decades: bool = True) -> Instance:
    """Return the instance with typical flows of 30 to 300, and a best price of 1 to 10.

    It gains its dummy operations, and limits that cannot bind become unlimited. Unless the units
    are `in_decades`, those are 30 and 1, so that a site in any unit gives equal numbers.
    """
    unit_near = _decade if in_decades else float
    instance = with_dummies(instance)
    network = instance.network
    stock = instance.network.stock
    values = instance.values
    ceilings = instance.ceilings
    amount = unit_near(ceilings.typical_flow / _LEAST_TYPICAL_FLOW)
    prices = (
        values.link.max(initial=0),
        abs(values.link).max(initial=0),
        values.starts.curves.max(initial=0) / amount,
        1,
    )
    price = unit_near(next(price for price in prices if price > 0))

    def limit(limits: Array, reached: Array) -> Array:
        return _divided(np.where(limits > _OUT_OF_REACH * reached, np.inf, limits), amount)

    stock = replace(
        stock,
        opening=_divided(stock.opening, amount),
        minimum=_divided(stock.minimum, amount),
        maximum=_divided(stock.maximum, amount),
        live=limit(stock.live, ceilings.stock),
        over=limit(stock.over, ceilings.stock),
    )
    ships = network.shipments
    loadable = [
        ceilings.flow[k, a:b].sum()
        for k, a, b in zip(ships.link, ships.first, ships.stop, strict=True)
    ]
    quantity = np.minimum(ships.quantity, loadable)
    return replace(
        instance.with_own(instance.own.in_units_of(amount) if instance.own else None),
        scale=Scale(amount, amount * price),
        network=replace(
            network,
            capacity=limit(network.capacity, ceilings.flow),
            shared_limit=limit(network.shared_limit, network.shared @ ceilings.flow),
            stock=stock,
            shipments=replace(ships, quantity=_divided(quantity, amount)),
        ),
        values=replace(
            values,
            **{
                name: _divided(getattr(values, name), price)
                for name in ("link", "overstock", "holding", "recovery")
            },
            shortfall=_divided(values.shortfall, price),
            shortfall_due=values.shortfall_due / (amount * price),
            starts=replace(
                values.starts,
                curves=_divided(values.starts.curves, amount * price),
                delay=_divided(values.starts.delay, amount * price),
            ),
        ),
        ceilings=replace(
            ceilings,
            flow=_divided(ceilings.flow, amount),
            stock=_divided(ceilings.stock, amount),
            typical_flow=ceilings.typical_flow / amount,
        ),
    )
