"""What becomes of a unit of stock on its way to the sinks."""

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.lp.highs import load, solve_lp
from planlib.lp.program import Program
from planlib.site.rules.plant import source_links
from planlib.site.site import Site

_MOST_PASSES = 1e3  # of one unit along a link: more than any real loop takes


def best_use(site: Site, pile: int, prices: Array, room: Array) -> float:
    """Return the most that one unit from this pile earns, through every split.

    Each link pays its entry of `prices`, and takes at most its entry of `room`.
    """
    network = site.network
    stock = network.stock
    upper = np.minimum(room, _MOST_PASSES)
    upper[source_links(site.tables)] = 0
    balanced = sp.vstack([network.conservation, network.splits])
    matrix = sp.csr_array(sp.vstack([stock.inflow - stock.outflow, balanced]))
    least = np.zeros(matrix.shape[0])
    most = np.zeros(matrix.shape[0])
    most[: len(stock.names)] = np.inf  # another pile may keep what it gets, as tailings must
    least[pile] = -1
    most[pile] = 0

    largest = float(abs(prices).max(initial=0)) or 1.0
    highs = load(Program.continuous(prices / largest, matrix, least, most, 0 * upper, upper))
    solve_lp(highs)
    return float(highs.getObjectiveValue() * largest)


def pile_yields(site: Site) -> Array:
    """Return, by pile, the share of a unit that reaches the sinks by its best route.

    Ore yields its concentrate, and tailings yield nothing.
    """
    network = site.network
    shipped = network.into_sink.astype(float)
    room = np.where(network.capacity.any(axis=1), np.inf, 0.0)
    piles = range(len(network.stock.names))
    return np.array([best_use(site, pile, shipped, room) for pile in piles]).round(12) + 0.0
