"""Flow and stock over slots: stand-ins for periods, in a relaxation that has given up the calendar.

A plan passes through one slot a period. A slot's flows, and the stock that a step from it carries
on, are summed over the periods that it stands for. Where those periods' data differ, the most
generous value counts.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import scipy.linalg
import scipy.sparse as sp

from planlib.arrays import Array, gather
from planlib.engine.bounds.cycles import Cycles, fill_unions
from planlib.instance.instance import Instance
from planlib.lp.compile import Constraints, Pooled, boxed, flat
from planlib.model.outage_states import OutageStates, free_directions

OUTSIDE = -1  # where the first period's step comes from, and the last period's leads to


@dataclass(frozen=True)
class Slots:
    """Step k leads from slot `source[k]` to slot `target[k]`.

    A plan takes it from `fewest[k]` to `most[k]` times.
    """

    first: Array  # with `last`, the periods that each slot can stand for
    last: Array
    most_periods: Array
    source: Array
    target: Array
    fewest: Array
    most: Array

    def __len__(self) -> int:
        return len(self.first)

    def generous(self, by_period: Array, pick: np.ufunc = np.maximum) -> Array:
        """Return rows x slots: the most generous value among the periods of each slot."""
        ends = np.column_stack([self.first, self.last + 1]).ravel()
        return pick.reduceat(np.pad(by_period, ((0, 0), (0, 1))), ends, axis=1)[:, ::2]

    def by_slot(self, end: Array) -> sp.csr_array:
        """Return slots x steps: the matrix that adds up the steps with this end in each slot."""
        return gather(end.clip(min=0), len(self), end != OUTSIDE)


def _independent(readings: Array, equations: Array) -> tuple[Array, Array]:
    """Return the fewest `readings` of a section's flows that fix all, and how they do."""
    free = readings @ free_directions(equations)
    rank = np.linalg.matrix_rank(free, tol=1e-9) if free.size else 0
    if not rank:
        return np.zeros(0, dtype=int), np.zeros((len(readings), 0))
    chosen = scipy.linalg.qr(free.T, pivoting=True)[2][:rank]
    basis = np.linalg.lstsq(free[chosen].T, free.T, rcond=None)[0].T
    return chosen, np.where(abs(basis) < 1e-11, 0.0, basis)


def _times(rates: Array, counts: cp.Expression) -> cp.Expression:
    return cp.multiply(rates, cp.reshape(counts, (1, counts.size), order="C"))


class SlotFlows:
    """The objective and the rows of flow and stock. What runs when is left to rows on `periods_in`.

    `sure` has, for each section, slots x groups: which are known to run on all of a slot's periods.
    """

    def __init__(self, instance: Instance, cycles: Cycles, slots: Slots, sure: list[Array]) -> None:
        self.instance = instance
        self.slots = slots
        stock = instance.network.stock
        values = instance.values
        self.steps = boxed("steps", slots.most.astype(float), slots.fewest)
        self.periods = slots.by_slot(slots.source) @ self.steps
        self.constraints: Constraints = [
            slots.by_slot(slots.target) @ self.steps == self.periods,
            (slots.source == OUTSIDE) @ self.steps == 1,
            cp.sum(self.periods) == instance.periods,
        ]
        self.piles = np.flatnonzero(
            np.isfinite(stock.live).any(axis=1) | (stock.outflow.sum(axis=1) > 0)
        )
        self.valued = np.union1d(
            np.flatnonzero(values.link.any(axis=1)), instance.network.shipments.link
        )
        each = sp.eye_array(len(instance.network.capacity), format="csr")[self.valued]
        self.readings = sp.vstack(
            [stock.inflow[self.piles], stock.outflow[self.piles], each], format="csr"
        )
        self.shares: list[tuple[Array, Array, cp.Variable]] = []
        read = cp.Constant(np.zeros((self.readings.shape[0], len(slots))))
        for states, unions, groups in zip(cycles.sections, cycles.unions, sure, strict=True):
            read += self._section(states, unions, groups)
        count = len(self.piles)
        self.objective = cp.Constant(
            -values.shortfall_due.sum() - instance.values.starts.least(instance.rules.allowed)
        )
        if len(self.valued):
            self._earn(read[2 * count :])
        if count:
            self._stock(read[:count], read[count : 2 * count])

    def _section(
        self, states: OutageStates, unions: tuple[Array, Array], sure: Array
    ) -> cp.Expression | int:
        """Share each slot among the section's states, and return the section's readings."""
        slots = self.slots
        own = self.readings[:, states.links].toarray()
        slot, state = np.nonzero(sure.astype(int) @ ~states.running.T == 0)
        share = Pooled(slots.most_periods[slot].astype(float), slot)
        self.shares.append((slot, state, share))
        self.constraints.append(gather(slot, len(slots)) @ share == self.periods)
        self.constraints += fill_unions(unions, state, share, self.instance.periods)
        blends = self.instance.network.blends[:, states.links].toarray()
        # No reading is ever negative.
        readings = np.vstack([states.totals, blends[blends.any(axis=1)], own])
        chosen, basis = _independent(readings, states.equations)
        if not len(chosen):
            return 0
        kinds = slots.generous(states.period_kind == np.arange(len(states.most))[:, None]).T
        most = (kinds[slot][:, :, None] * states.most[:, state].swapaxes(0, 1)).max(axis=1)
        ceiling = readings[chosen].clip(min=0) @ slots.generous(
            self.instance.ceilings.flow[states.links]
        )
        amount = boxed("amount", ceiling * slots.most_periods)
        allowed = [gather(slot, len(slots), column) for column in most.T]
        if allowed:
            self.constraints.append(
                flat(sp.csr_array(basis[: len(states.totals)]) @ amount)
                <= sp.vstack(allowed) @ share
            )
        signed = (basis < 0).any(axis=1)
        if signed.any():
            self.constraints.append(sp.csr_array(basis[signed]) @ amount >= 0)
        return sp.csr_array(basis[len(basis) - len(own) :]) @ amount

    def periods_in(self, section: int, chosen: Array) -> cp.Expression:
        """Return the periods spent in the `chosen` states, by its row and then by slot."""
        slot, state, share = self.shares[section]
        return (
            sp.vstack([gather(slot, len(self.slots), row[state]) for row in chosen], format="csr")
            @ share
        )

    def _earn(self, flow: cp.Expression) -> None:
        """Add to the objective what these flows earn, and the ships that they load."""
        slots = self.slots
        values = self.instance.values
        ships = self.instance.network.shipments
        self.objective += cp.sum(
            cp.multiply(slots.generous(values.link[self.valued] * values.discount), flow)
        )
        if not len(ships.names):
            return
        ship, slot = np.nonzero(
            (ships.first[:, None] <= slots.last) & (ships.stop[:, None] > slots.first)
        )
        berths, berth = np.unique(np.searchsorted(self.valued, ships.link), return_inverse=True)
        if len(ship):
            load = boxed("load", ships.quantity[ship])
            loaded = gather(ship, len(ships.names)) @ load
            self.objective += values.shortfall @ loaded
            at_berth = gather(berth[ship] * len(slots) + slot, len(berths) * len(slots)) @ load
            self.constraints += [loaded <= ships.quantity, at_berth == flat(flow[berths])]

    def _stocktakes(self) -> cp.Expression | int:
        """Return piles x slots: by how much a measured level corrects what came in."""
        stock = self.instance.network.stock
        slots = self.slots
        piles = self.piles
        row, eve = np.nonzero(stock.carried[piles, 1:] == 0)
        if not len(row):
            return 0
        pile = piles[row]
        measured = stock.opening[piles[row], eve + 1]
        least = measured - self.instance.ceilings.stock[pile, eve]
        most = measured - stock.minimum[pile, eve]
        take, slot = np.nonzero((slots.first <= eve[:, None] + 1) & (slots.last > eve[:, None]))
        rise = boxed("rise", most.clip(min=0)[take])
        fall = boxed("fall", -least.clip(max=0)[take])
        total = gather(take, len(row))
        self.constraints += [total @ rise <= most.clip(min=0), total @ fall <= -least.clip(max=0)]
        change = gather(row[take] * len(slots) + slot, len(piles) * len(slots)) @ (rise - fall)
        return cp.reshape(change, (len(piles), len(slots)), order="C")

    def _stock(self, received: cp.Expression, given: cp.Expression) -> None:
        """Add the piles' balances and limits. A level is carried on each step between slots."""
        instance = self.instance
        slots = self.slots
        stock = self.instance.network.stock
        piles = self.piles
        inner = np.flatnonzero(slots.source != OUTSIDE)
        source = slots.source[inner]
        ending = slots.target[inner] == OUTSIDE
        steps = self.steps[inner]

        def at_close(by_period: Array, pick: np.ufunc) -> Array:
            return np.where(ending, by_period[:, -1:], slots.generous(by_period, pick)[:, source])

        least = at_close(stock.minimum[piles], np.minimum)
        top = at_close(instance.ceilings.stock[piles], np.maximum)
        live = np.minimum(at_close(stock.live[piles], np.maximum), top)
        level = boxed("level", top * slots.most[inner], least * slots.fewest[inner])
        overstock = boxed("overstock", (top - live) * slots.most[inner])
        discount = at_close(instance.values.discount[None], np.minimum)
        self.objective -= cp.sum(
            cp.multiply(instance.values.overstock[piles, None] * discount, overstock)
        )
        self.objective -= cp.sum(
            cp.multiply(instance.values.holding[piles, None] * discount, level)
        )
        closes = level @ slots.by_slot(slots.source)[:, inner].T
        begins = slots.by_slot(slots.target) @ cp.multiply(slots.source == OUTSIDE, self.steps)
        opens = level @ slots.by_slot(slots.target)[:, inner].T
        opens += _times(stock.opening[piles, :1], begins)
        opens += self._stocktakes()
        self.constraints += [
            closes == opens + received - given,
            level >= _times(least, steps),
            level - overstock <= _times(live, steps),
            overstock <= _times(top - live, steps),
        ]
        if stock.covers_outflow:
            self.constraints.append(given <= closes)
