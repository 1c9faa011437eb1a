"""The levels between which the operator keeps each pile, knowing only the calendar."""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.simulation.planned import Planned

_DECIMALS = 10  # in the solvers' units; what lies beyond is noise
_NOISE = 1e-6
# Of the plan's inflow: a wary operator heads for a later minimum in time to get there at this pace.
_WARY_PACE = 0.5


class _Cushion(NamedTuple):
    """Stock above the plan's level, against breakdowns."""

    days: float  # of the pile's mean draw
    # Of what the plan has yet to draw. Near the end, all the cushions must pass the last link.
    share: float


# Tuned with `benchmarks.operating`. A day more or less changes a forecast by under 0.5%.
_SAFETY_STOCK = _Cushion(days=3, share=0.1)
_BUFFER = _Cushion(days=20, share=0.3)


class Corridor(NamedTuple):
    """The marks are 4 x piles x (periods + 1): as each period opens, and as the last one closes.

    They are the floor, from which the stated minimums can still be met; the level up to which stock
    is held for the plan's sake; that up to which a pile is worth filling; and the top.
    """

    marks: Array
    is_building: Array  # by period: whether some pile is on its way up to a later minimum


def _at_boundaries(closing: Array, opening: Array, today: int) -> Array:
    """Return closing levels by period as levels at the periods' boundaries."""
    levels = np.column_stack([opening, closing])
    levels[:, today] = opening
    return levels


def _floor(planned: Planned, minimum: Array, pace: float) -> Array:
    """Return the minimums, raised ahead of each rise by what cannot be left until later."""
    today = planned.today
    floor = _at_boundaries(minimum, np.minimum(minimum[:, today], planned.opening), today)
    lowest = _at_boundaries(np.minimum(planned.level, planned.lowest_level), planned.opening, today)
    inflow = pace * (planned.instance.network.stock.inflow @ planned.flow)
    for period in reversed(range(today, planned.periods)):
        later = floor[:, period + 1]
        needed = np.maximum(later - inflow[:, period], np.minimum(later, lowest[:, period]))
        floor[:, period] = np.maximum(floor[:, period], needed)
    return floor


def _top(planned: Planned, highest: Array) -> Array:
    """Return the capacities, lowered ahead of each fall by what the plan could not draw in time.

    Overstock that costs anything is used only as far as the plan's own flows use it.
    """
    instance = planned.instance
    stock = instance.network.stock
    today = planned.today
    ceiling = np.maximum(instance.ceilings.stock.max(axis=1), planned.opening)
    is_charged = instance.values.overstock + instance.values.recovery > 0
    free = np.maximum(stock.live[:, : planned.periods], planned.level)
    usable = np.minimum(highest, np.where(is_charged[:, None], free, np.inf))
    usable = np.maximum(np.minimum(usable, ceiling[:, None]), planned.level)
    top = _at_boundaries(usable, np.maximum(usable[:, today], planned.opening), today)
    outflow = stock.outflow @ planned.flow
    for period in reversed(range(today, planned.periods)):
        top[:, period] = np.minimum(top[:, period], top[:, period + 1] + outflow[:, period])
    return top


def corridor(planned: Planned, caution: float) -> Corridor:
    """Return each pile's marks. With a `caution` of 0, the middle two are the plan's levels.

    Those are the fullest that cost nothing. With a caution of 1, they have their whole cushions.
    """
    rows = planned.rows
    horizon = slice(planned.periods)
    floor = _floor(planned, rows.lowest[:, horizon], pace=1 - caution * (1 - _WARY_PACE))
    top = np.maximum(_top(planned, rows.highest[:, horizon]), floor)

    levels = _at_boundaries(planned.level, planned.opening, planned.today)
    outflow = planned.instance.network.stock.outflow @ planned.flow
    daily = outflow.mean(axis=1, keepdims=True) * planned.instance.per_day
    drawn = np.pad(outflow.cumsum(axis=1), ((0, 0), (1, 0)))
    to_come = drawn[:, -1:] - drawn
    least, most = (
        np.clip(levels + caution * np.minimum(days * daily, share * to_come), floor, top)
        for days, share in (_SAFETY_STOCK, _BUFFER)
    )
    is_above = floor[:, 1:] > rows.lowest[:, horizon] + _NOISE
    is_building = np.asarray((is_above | (np.diff(floor) > _NOISE)).any(axis=0))
    return Corridor(np.stack([floor, least, most, top]).round(_DECIMALS), is_building)
