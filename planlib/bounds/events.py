"""Stock followed through a big shutdown, separately for each day on which it could start.

A relaxation spreads a five-day stop thinly over a month, where any buffer hides it. Here each day is
divided into slots: one per possible start of the event that would cover it, weighted by that start,
and one for "no event". Each slot has its own flows and stock, so every start faces the real buffers.
A plan puts all of a day's weight on one slot, which is why no plan is cut off.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import scipy.linalg
import scipy.sparse as sp

from planlib.arrays import Array, gather, spread
from planlib.bounds.states import OutageStates, states_limit_gauges
from planlib.lp.compile import Constraints, Pooled, flat
from planlib.model.model import Model
from planlib.site.tighten import Tight


@dataclass(frozen=True)
class Events:
    """Event k covers days `first[k]` to `stop[k] - 1`, counted from the start of `roots[k]`. No two overlap."""

    roots: Array
    first: Array
    stop: Array


class _Slots:
    """The first `days` slots are the days without an event. One start's slots are consecutive."""

    def __init__(self, model: Model, tight: Tight, events: Events) -> None:
        days, timing = model.scaled.days, model.timing
        event, start = np.nonzero(tight.rules.allowed[events.roots])
        case, day = spread((start + events.first[event]).clip(min=0), (start + events.stop[event]).clip(max=days))
        root, start = events.roots[event[case]], start[case]
        chosen = timing.between(root, start, start)
        self.day = np.concatenate([np.arange(days), day])
        self.weight = cp.hstack([1 - gather(day, days) @ chosen @ timing.x, chosen @ timing.x])
        self.continues = np.concatenate([np.zeros(days + 1, dtype=bool), case[1:] == case[:-1]])
        slot, op = np.nonzero(root[:, None] == tight.root)
        since = day[slot] - start[slot] - tight.offset[op]
        on = (since >= 0) & (since < tight.rules.duration[op])
        self.running = sp.csr_array(
            (np.ones(on.sum()), (days + slot[on], op[on])), shape=(len(self.day), len(tight.root))
        )
        self.by_day = gather(self.day, days).T

    def scaled(self, daily: Array) -> cp.Expression:
        """A daily limit times each slot's weight."""
        return cp.multiply(daily[:, self.day], cp.reshape(self.weight, (1, len(self.day)), order="C"))


def _independent(readings: Array, equations: Array) -> tuple[Array, Array]:
    """Choose as few of the `readings` of a section's flows as determine them all, and say how they do."""
    free = readings @ (scipy.linalg.null_space(equations) if len(equations) else np.eye(readings.shape[1]))
    rank = np.linalg.matrix_rank(free, tol=1e-9) if free.size else 0
    if not rank:
        return np.zeros(0, dtype=int), np.zeros((len(readings), 0))
    chosen = scipy.linalg.qr(free.T, pivoting=True)[2][:rank]
    basis = np.linalg.lstsq(free[chosen].T, free.T, rcond=None)[0].T
    return chosen, np.where(abs(basis) < 1e-11, 0.0, basis)


def _section_flows(model: Model, slots: _Slots, states: OutageStates) -> tuple[Constraints, cp.Expression | int]:
    """The section's constraints per slot, and what it puts into and then takes from each pile."""
    stock = model.scaled.network.stock
    at_piles = sp.vstack([stock.inflow, stock.outflow], format="csr")[:, states.links].toarray()
    readings = np.vstack([at_piles, states.gauges])
    chosen, basis = _independent(readings, states.equations)
    if not len(chosen):
        return [], 0
    ceiling = readings[chosen] @ model.scaled.ceilings.flow[states.links]
    amount = Pooled(ceiling[:, slots.day], slots.day)
    required = (slots.running @ states.channels.T).toarray() > 0
    possible = required.astype(int) @ ~states.running.T == 0
    gauged = sp.csr_array(basis[len(at_piles) :]) @ amount
    return [
        amount @ slots.by_day == sp.csr_array(readings[chosen]) @ model.flows.flow[states.links],
        sp.csr_array(basis[(basis < 0).any(axis=1)]) @ amount >= 0,
        *states_limit_gauges(states, model.timing, gauged, slots.day, slots.weight, possible),
    ], sp.csr_array(basis[: len(at_piles)]) @ amount


def _stock_by_slot(
    model: Model, slots: _Slots, piles: Array, received: cp.Expression, given: cp.Expression
) -> Constraints:
    site, stock = model.scaled, model.scaled.network.stock
    top, minimum, carried, opening = (
        a[piles] for a in (site.ceilings.stock, stock.minimum, stock.carried, stock.opening)
    )
    live = np.minimum(stock.live[piles], top)
    level = Pooled(top[:, slots.day], slots.day)
    overstock = Pooled((top - live)[:, slots.day], slots.day)
    opens = level - received + given
    lowest, highest = (np.roll(limit, 1, axis=1) * carried + opening for limit in (minimum, top))

    # A slot that continues an event opens with its predecessor's level; the others share out the rest.
    inner, joins = np.flatnonzero(slots.continues), np.flatnonzero(~slots.continues)
    handed_on = cp.multiply(carried[:, slots.day[inner]], level[:, inner - 1]) + slots.scaled(opening)[:, inner]
    return [
        level @ slots.by_day == model.flows.level[piles],
        overstock @ slots.by_day <= model.flows.overstock[piles],
        level >= slots.scaled(minimum),
        level - overstock <= slots.scaled(live),
        overstock <= slots.scaled(top - live),
        opens[:, inner] == handed_on,
        flat(opens[:, joins]) >= flat(slots.scaled(lowest)[:, joins]),
        flat(opens[:, joins]) <= flat(slots.scaled(highest)[:, joins]),
        *([given <= level] if stock.covers_outflow else []),
    ]


def event_constraints(model: Model, tight: Tight, events: Events, sections: list[OutageStates]) -> Constraints:
    stock, slots = model.scaled.network.stock, _Slots(model, tight, events)
    constraints, at_piles = [], cp.Constant(np.zeros((2 * len(stock.names), len(slots.day))))
    for states in sections:
        own, moved = _section_flows(model, slots, states)
        constraints += own
        at_piles += moved
    piles = np.flatnonzero(np.isfinite(stock.live).any(axis=1) | (stock.outflow.sum(axis=1) > 0))
    return constraints + _stock_by_slot(model, slots, piles, at_piles[piles], at_piles[len(stock.names) + piles])
