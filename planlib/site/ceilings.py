"""Finite ceilings for unlimited links and piles, which linking constraints and proved bounds need."""

import numpy as np
import scipy.sparse as sp

from planlib.site.network import Array, Network


def _most_flow(network: Network, links: Array, upper: Array, shared: Array, rise: Array, fall: Array) -> Array:
    """The most that each of `links` can carry, where piles rise and fall by at most the given amounts."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    rows = [
        LinearConstraint(sp.vstack([network.conservation, network.splits]), 0, 0),
        LinearConstraint(network.shared, -np.inf, shared),
        LinearConstraint(network.stock.inflow - network.stock.outflow, -fall, rise),
    ]
    most = np.full(len(links), np.inf)
    for position, link in enumerate(links):
        result = milp(-np.eye(1, len(upper), link)[0], bounds=Bounds(0, upper), constraints=rows)
        if result.success:
            most[position] = abs(result.fun)
    return most


def implied_capacity(network: Network) -> Array:
    """Per link, the most that it can carry on any day; infinite where nothing limits it."""
    most = network.capacity.max(axis=1, initial=0)
    unlimited = np.flatnonzero(np.isinf(most))
    if not len(unlimited):
        return most
    stock, shipments = network.stock, network.shipments
    total = network.capacity.sum(axis=1)
    loaded = np.bincount(shipments.link, shipments.quantity, len(total))
    total[shipments.link] = np.minimum(total, loaded)[shipments.link]
    room = np.maximum(stock.live + stock.over, stock.opening).max(axis=1, initial=0)
    resets = (1 - stock.carried).sum(axis=1)
    horizon_limits = network.shared_limit.sum(axis=1), room * resets, stock.opening.sum(axis=1)
    most[unlimited] = _most_flow(network, unlimited, total, *horizon_limits)
    most[unlimited] = _most_flow(network, unlimited, most, network.shared_limit.max(axis=1, initial=0), room, room)
    return most


def flow_ceiling(network: Network, implied: Array) -> Array:
    """Daily capacity with every unlimited entry made finite.

    A link that nothing limits feeds a loop or a bottomless pile, and earns nothing by itself. It never
    needs to carry more than all limited flow and required stock together, grossed up by the splits.
    """
    useful = implied[np.isfinite(implied)].sum() * network.capacity.shape[1]
    useful += 2 * network.stock.minimum.max(axis=1, initial=0).sum() + 1
    splits = network.splits[np.flatnonzero(abs(network.splits) @ np.isinf(implied))]
    dilution = np.prod([np.abs(row[row != 0]).min() for row in splits.toarray()])
    finite = np.where(np.isfinite(implied), implied, 2 * useful / max(dilution, 1e-6))
    return np.where(np.isfinite(network.capacity), network.capacity, finite[:, None])


def stock_ceiling(network: Network, flow: Array) -> Array:
    """Daily level that no pile can exceed, given the ceiling on flow."""
    stock = network.stock
    most_received = stock.opening.sum(axis=1) + stock.inflow @ flow.sum(axis=1)
    return np.maximum(stock.minimum, np.minimum(stock.live + stock.over, most_received[:, None]))
