"""Stock limits that today's levels put out of reach. A pile comes back as soon as it can."""

from dataclasses import replace

import numpy as np

from planlib.arrays import Array
from planlib.instance.instance import Instance
from planlib.instance.network import Stock
from planlib.instance.scaling import in_solver_units
from planlib.instance.tighten import tighten
from planlib.lp.pricing import Pricer
from planlib.site.operations import Workload
from planlib.site.past.concessions import cheapest_plan

_NEAR_DAYS = 28  # a job that can wait for longer is kept clear of a pile's recovery
_NOISE = 1e-7  # in the solvers' units


def _levels_reached(instance: Instance, starts: Array, is_near: Array) -> Array | None:
    """Return piles x periods: the levels that pass the stock limits least, with the near jobs."""
    from planlib.model.flow import flow_program  # CVXPY takes seconds to import

    stock = instance.network.stock
    room = np.maximum(stock.over, stock.opening[:, :1] - stock.live)
    unbound = in_solver_units(
        instance.with_stock(replace(stock, minimum=0 * stock.minimum, over=room))
    )
    program = flow_program(unbound)
    level = program.columns["level"][:, : instance.horizon]
    has_floor = stock.minimum > 0
    has_ceiling = room > stock.over
    targets = np.append(stock.minimum[has_floor], stock.top[has_ceiling]) / unbound.scale.amount
    aimed = program.aimed_at(np.append(level[has_floor], level[has_ceiling]), targets)
    is_floor = np.arange(len(targets)) < has_floor.sum()
    aimed.gain[len(program.gain) :] *= np.append(is_floor, ~is_floor)
    flows = Pricer(aimed).price(unbound.capacity_under(starts, instance.rules.duration * is_near))
    if flows is None:
        return None
    is_within = flows.value > -_NOISE
    reached = flows.x[level].clip(min=0) * unbound.scale.amount
    return reached.clip(stock.minimum, stock.top) if is_within else reached


def _in_words(work: Workload, stock: Stock, level: Array, noise: float) -> list[str]:
    """Return a sentence for each limit that these levels pass."""
    sentences = []
    for pile, name in enumerate(stock.names):
        levels = np.append(stock.opening[pile, 0], level[pile])
        sides = {
            "below its minimum": np.pad(stock.minimum[pile], (1, 0), "edge") - levels,
            "above its room": levels - np.pad(stock.top[pile], (1, 0), "edge"),
        }
        for side, excess in sides.items():
            if (excess[1:] > noise).any():
                last = work.horizon.describe(np.flatnonzero(excess > noise)[-1] - 1)
                sentences.append(
                    f"'{name}' is {side} by up to {excess.max():,.6g} {work.settings.unit}, "
                    f"until the end of {last}."
                )
    return sentences


def eased_stock(work: Workload, instance: Instance, starts: Array) -> tuple[Stock, list[str]]:
    """Return stock limits that some plan can keep, and a sentence for each that is eased.

    `starts` are those of a plan with valid timing.
    """
    stock = instance.network.stock
    opening = stock.opening[:, :1]
    tight = tighten(instance.rules)
    can_stand_still = ((stock.minimum <= opening) & (opening <= stock.top)).all()
    if can_stand_still or tight is None or (stock.minimum > stock.top).any():
        return stock, []
    noise = _NOISE * instance.ceilings.typical_flow
    is_near = tight.last < _NEAR_DAYS * instance.per_day
    level = _levels_reached(instance, starts, is_near)
    if level is not None and _in_words(work, stock, level, noise):
        period = np.arange(instance.rules.allowed.shape[1])
        latest = cheapest_plan(instance.rules, np.outer(is_near, -period))
        level = _levels_reached(instance, starts if latest is None else latest, is_near)
    if level is None:
        return stock, []
    minimum = np.where(level < stock.minimum, (level - noise / 100).clip(min=0), stock.minimum)
    over = np.where(level > stock.top, level + noise / 100 - stock.live, stock.over)
    return replace(stock, minimum=minimum, over=over), _in_words(work, stock, level, noise)
