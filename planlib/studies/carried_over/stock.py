"""What a unit of each pile's stock is worth."""

import numpy as np
import scipy.sparse as sp

from planlib.lp.highs import load, solve_lp
from planlib.lp.program import Program
from planlib.site.results.result import Result
from planlib.site.rules.plant import source_links

_TRICKLE = 1e-3  # of a typical flow: the rate at which an idle pile is taken to be drawn


def unit_worth(result: Result, pile: int) -> float:
    """Return what a unit of the pile adds to the objective on its way to the sinks.

    It takes the best routes that can carry the pile's mean outflow, through every split, and at the
    horizon's mean prices. Stock that cannot be shipped, or only at a loss, is worth nothing.
    """
    site = result.site
    network = site.network
    stock = network.stock
    drawn = float((stock.outflow[[pile]] @ result.priced.flow).mean())
    amount = max(drawn, _TRICKLE * site.ceilings.typical_flow)

    upper = np.minimum(site.ceilings.flow.max(axis=1) / amount, 1 / _TRICKLE)
    upper[source_links(site.tables)] = 0
    balanced = sp.vstack([network.conservation, network.splits])
    matrix = sp.csr_array(sp.vstack([stock.inflow - stock.outflow, balanced]))
    least = np.zeros(matrix.shape[0])
    most = np.zeros(matrix.shape[0])
    most[: len(stock.names)] = np.inf  # another pile may keep what it gets, as tailings must
    least[pile] = -1
    most[pile] = 0

    prices = site.values.link.mean(axis=1)
    largest = float(abs(prices).max(initial=0)) or 1.0
    highs = load(Program.continuous(prices / largest, matrix, least, most, 0 * upper, upper))
    solve_lp(highs)
    return float(highs.getObjectiveValue() * largest * site.values.discount[-1])
