"""Finite ceilings for unlimited links and piles, which linking rows and proved bounds need."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.instance.network import ExtraLosses, Network
from planlib.lp.highs import PRIMAL, Status, load
from planlib.lp.program import Program

_FAR_ABOVE = 30  # a limit this many times the next one down may have been typed to mean "unlimited"
_LARGEST_LIMIT = 1e3  # in the LPs below, whose tolerances are absolute
_LEAST_DILUTION = 1e-6


@dataclass(frozen=True)
class Ceilings:
    """Every plan has optimal flows within these."""

    flow: Array  # links x periods
    stock: Array  # piles x periods
    unbounded: Array  # the links that earn, and that nothing limits
    typical_flow: float


def most_flow(
    network: Network, groups: list[Array], upper: Array, shared: Array, rise: Array, fall: Array
) -> Array:
    """Return the most that each group of links can carry, if piles rise and fall by so much."""
    limits = np.concatenate([upper, shared, rise, fall])
    unit = limits[np.isfinite(limits)].max(initial=0) / _LARGEST_LIMIT or 1.0
    unit = 2.0 ** np.round(np.log2(unit))  # exact in floating point
    equations = sp.vstack([network.conservation, network.splits])
    piles = network.stock.inflow - network.stock.outflow
    matrix = sp.csr_array(sp.vstack([equations, network.shared, piles, network.blends]))
    zeros = np.zeros(equations.shape[0])
    floors = np.zeros(network.blends.shape[0])
    low = np.concatenate([zeros, 0 * np.isinf(shared), -fall, floors])
    high = np.concatenate([zeros, shared, rise, floors + np.inf])
    none = np.zeros(len(upper))
    program = Program.continuous(none, matrix, low / unit, high / unit, none, upper / unit)
    # Only the objective changes from one group to the next.
    highs = load(program, presolve="off", **PRIMAL)
    most = np.full(len(groups), np.inf)
    for position, links in enumerate(groups):
        highs.changeColsCost(len(links), links, np.ones(len(links)))
        highs.run()
        if highs.getModelStatus() == Status.kOptimal:
            most[position] = abs(highs.getObjectiveValue()) * unit
        highs.changeColsCost(len(links), links, np.zeros(len(links)))
    return most


def room_in_piles(network: Network) -> Array:
    """Return the most that each pile can ever hold."""
    stock = network.stock
    return np.maximum(stock.live + stock.over, stock.opening).max(axis=1, initial=0)


def most_by_period(network: Network, links: list[int], capacity: Array, periods: Array) -> Array:
    """Return the most that some links can carry together in each of these periods.

    `capacity` takes the place of the network's, and the piles may be as full or as empty as suits.
    """
    room = room_in_piles(network)
    limits = np.vstack([capacity[:, periods], network.shared_limit[:, periods]])
    kinds, kind = np.unique(limits, axis=1, return_inverse=True)
    group = np.unique(links)
    split = (np.split(each, [len(capacity)]) for each in kinds.T)
    most = [most_flow(network, [group], upper, shared, room, room)[0] for upper, shared in split]
    return np.array(most)[kind.ravel()]


def _most_over_horizon(network: Network, groups: list[Array]) -> Array:
    """Return the most that each group of links can carry in the whole horizon."""
    stock = network.stock
    shipments = network.shipments
    total = network.capacity.sum(axis=1)
    loaded = np.bincount(shipments.link, shipments.quantity, len(total))
    total[shipments.link] = np.minimum(total, loaded)[shipments.link]
    rise = room_in_piles(network) * (1 - stock.carried).sum(axis=1)
    return most_flow(
        network, groups, total, network.shared_limit.sum(axis=1), rise, stock.opening.sum(axis=1)
    )


def _implied_capacity(network: Network) -> Array:
    """Return the most that each link can carry in a period. It may be infinite."""
    most = network.capacity.max(axis=1, initial=0)
    unlimited = np.flatnonzero(np.isinf(most))
    if len(unlimited):
        each = list(unlimited[:, None])
        room = room_in_piles(network)
        most[unlimited] = _most_over_horizon(network, each)
        most[unlimited] = most_flow(
            network, each, most, network.shared_limit.max(axis=1, initial=0), room, room
        )
    return most


def _most_useful(network: Network, implied: Array) -> Array:
    """Return `implied`, made finite.

    A link that nothing limits feeds a loop or a bottomless pile, and earns nothing by itself. It
    never needs to carry more than all limited flow and required stock together, grossed up by the
    splits and blends.
    """
    useful = implied[np.isfinite(implied)].sum() * network.capacity.shape[1]
    useful += 2 * network.stock.minimum.max(axis=1, initial=0).sum()
    ratios = sp.vstack([network.splits, network.blends], format="csr")
    splits = ratios[np.flatnonzero(abs(ratios) @ np.isinf(implied))]
    dilution = np.prod([np.abs(row[row != 0]).min() for row in splits.toarray()])
    return np.where(np.isfinite(implied), implied, 2 * useful / max(dilution, _LEAST_DILUTION))


def _without_huge_limits(network: Network) -> Iterator[Network]:
    """Yield the network without the limits above each wide gap in their sizes."""
    stock = network.stock
    ships = network.shipments
    by_period = (network.capacity, network.shared_limit, stock.live, stock.over)
    sizes = np.unique(
        np.concatenate(
            [ships.quantity, *(limits[:, 0] for limits in by_period), *map(_changes, by_period)]
        )
    )
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    for largest in sizes[:-1][sizes[1:] >= _FAR_ABOVE * sizes[:-1]]:
        capacity, shared, live, over, quantity = (
            np.where(a > largest, np.inf, a) for a in (*by_period, ships.quantity)
        )
        yield replace(
            network,
            capacity=capacity,
            shared_limit=shared,
            stock=replace(stock, live=live, over=over),
            shipments=replace(ships, quantity=quantity),
        )


def _changes(by_period: Array) -> Array:
    """Return each value to which a row changes after its first period."""
    return by_period[:, 1:][by_period[:, 1:] != by_period[:, :-1]]


def steady_outflow(network: Network, ceilings: Ceilings, piles: Array) -> Array:
    """Return the most that each of these piles could pass on in a period at a steady level."""
    if not len(piles):
        return np.zeros(0)
    still = np.zeros(len(network.stock.names))
    most = ceilings.flow.max(axis=1)
    shared = np.minimum(network.shared_limit.max(axis=1, initial=0), network.shared @ most)
    return most_flow(
        network,
        [network.stock.outflow[[pile]].indices for pile in piles],
        most,
        shared,
        still,
        still,
    )


def find_ceilings(
    network: Network, losses: sp.csr_array, extra_losses: ExtraLosses, earning: Array
) -> Ceilings:
    """Return finite limits for every flow and level.

    An unlimited link gets what the rest of the network lets it carry. So does one whose capacity is
    so huge that it was surely meant as unlimited.
    """
    capacity = network.capacity
    paying = [np.flatnonzero(earning)]
    bounded = (
        each
        for each in _without_huge_limits(network)
        if np.isfinite(_most_over_horizon(each, paying)[0])
    )
    opened = next(bounded, None)
    implied = _implied_capacity(opened or network)
    # A partial loss is a share of the ceiling, and must still leave enough.
    kept = np.ones(len(capacity))
    loss = np.append(losses.data, extra_losses.loss)
    np.minimum.at(
        kept, np.append(losses.indices, extra_losses.link), np.where(loss < 1, 1 - loss, 1)
    )
    needed = (_most_useful(opened or network, implied) / kept)[:, None]
    flow = np.where(
        np.isfinite((opened or network).capacity), capacity, np.minimum(capacity, needed)
    )
    # A limit that looked huge may be what holds an unlimited link.
    if opened and np.isinf(capacity).any():
        tighter = _implied_capacity(
            replace(network, capacity=np.where(np.isinf(capacity), np.inf, flow))
        )
        flow = np.where(np.isinf(capacity), np.minimum(flow, (tighter / kept)[:, None]), flow)
    stock = network.stock
    most_received = stock.opening.sum(axis=1) + stock.inflow @ flow.sum(axis=1)
    limited = np.minimum(implied, flow.max(axis=1, initial=0))[np.isfinite(implied)]
    return Ceilings(
        flow=flow,
        stock=np.maximum(stock.minimum, np.minimum(stock.top, most_received[:, None])),
        unbounded=np.flatnonzero(np.isinf(implied) & earning),
        typical_flow=float(
            np.median(limited[limited > 0])
            if limited.any()
            else stock.opening.max(initial=0) or 1.0
        ),
    )
