"""The levels between which the operator keeps each pile, knowing only the calendar."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.simulation.planned import Planned
from planlib.engine.simulation.rows import MomentRows
from planlib.lp.pricing import Pricer

# Of capacity. A pile heads for a later limit early enough to get there at half speed, if it can,
# which leaves room for breakdowns on the way.
_PACES = (0.5, 1.0)
_CUSHION_DAYS = 7  # of a pile's draw, above the plan's level, where stock costs money
_TIE = 0.01  # by which each pile counts for more than the one before, so that the optimum is one
_DECIMALS = 10  # in the solvers' units; what lies beyond is noise


@dataclass(frozen=True)
class Corridor:
    """Piles x (periods + 1): levels as each period opens, and as the last one closes."""

    floor: Array
    top: Array
    aim: Array  # up to which a pile is worth filling
    # Piles x periods: how much of its cover for outflow a pile needs for the floors and tops.
    cover: Array


class _Path(NamedTuple):
    """Levels at the periods' boundaries, and links x periods of the flows that keep to them."""

    level: Array
    flow: Array


def _with_opening(closing: Array, opening: Array, today: int) -> Array:
    """Return closing levels by period as levels at the periods' boundaries."""
    levels = np.column_stack([opening, closing])
    levels[:, today] = opening
    return levels


def _room_to_comply(planned: Planned, limit: Array, usable: Array, side: int) -> _Path:
    """Return the lowest levels (`side` -1) or the highest (1) from which each limit can be met.

    `limit` is piles x periods, on that side. No level on the way is above `usable`.
    """
    today = planned.today
    stock = planned.instance.network.stock
    widest = np.minimum if side < 0 else np.maximum
    as_stated = _with_opening(limit, widest(limit[:, today], planned.opening), today)
    widening = side * np.diff(as_stated)
    if (widening[:, today : planned.periods] >= 0).all():
        return _Path(as_stated, np.zeros_like(planned.flow))

    program = planned.program
    level = program.columns["level"]
    gain = np.zeros_like(program.gain)
    gain[level] = side * (1 + _TIE * np.arange(len(level)))[:, None]
    upper = program.upper.copy()
    upper[level] = usable
    # The levels may start anywhere on the safe side, today and wherever a limit eases.
    restarts = widening > 0
    restarts[:, today] = True
    restarts[:, :today] = False
    rows = program.rows["balance"][restarts]
    may_exceed = side * program.matrix[rows, level[restarts]] > 0
    row_lower = program.row_lower.copy()
    row_upper = program.row_upper.copy()
    row_upper[rows[may_exceed]] = np.inf
    row_lower[rows[~may_exceed]] = -np.inf
    extreme = replace(program, gain=gain, upper=upper, row_lower=row_lower, row_upper=row_upper)

    pricer = Pricer(extreme)
    is_ahead = np.arange(level.shape[1]) >= today
    for pace in _PACES:
        found = pricer.price(planned.capacity * np.where(is_ahead, pace, 1), planned.taken)
        if found:
            closing = found.x[level]
            flow = found.x[program.columns["flow"]]
            opening = closing[:, today] - (stock.inflow - stock.outflow) @ flow[:, today]
            narrowest = np.maximum if side < 0 else np.minimum  # it may start beyond the limit
            return _Path(narrowest(_with_opening(closing, opening, today), as_stated), flow)
    return _Path(_with_opening(planned.level, planned.opening, today), planned.flow)


def corridor(planned: Planned, rows: MomentRows, in_money: bool) -> Corridor:
    """Return each pile's floor, top and aim.

    Overstock that costs anything is used only as far as the plan's own flows use it.
    """
    instance = planned.instance
    stock = instance.network.stock
    values = instance.values
    today = planned.today
    own_levels = _with_opening(planned.level, planned.opening, today)

    most = np.maximum(instance.ceilings.stock.max(axis=1), planned.opening)[:, None]
    highest = np.minimum(rows.highest, most)
    is_charged = (values.overstock + values.recovery > 0)[:, None]
    usable = np.where(
        is_charged, np.minimum(highest, np.maximum(stock.live, planned.level)), highest
    )
    low = _room_to_comply(planned, rows.lowest, usable, side=-1)
    high = _room_to_comply(planned, usable, usable, side=1)
    floor = low.level
    top = np.maximum(high.level, floor)
    spending = 2 * stock.outflow - stock.inflow
    cover = np.maximum(spending @ low.flow, spending @ high.flow).clip(min=0)

    # One period more than is left, for the stock that must cover the outflow.
    ahead = (planned.periods + 1 - np.arange(own_levels.shape[1])).clip(min=0)
    if in_money:
        ahead = ahead.clip(max=_CUSHION_DAYS * instance.per_day)
    draw = stock.outflow @ instance.ceilings.flow.max(axis=1)
    aim = np.minimum(own_levels + np.outer(draw, ahead), top)
    in_horizon = slice(planned.periods + 1)
    return Corridor(*(each[:, in_horizon].round(_DECIMALS) for each in (floor, top, aim, cover)))
