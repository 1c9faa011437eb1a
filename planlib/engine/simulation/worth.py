"""What the operator takes a unit of stock to be worth.

It is more than the unit cost to make, so that piles are filled, and less than it sells for, so that
selling comes first. It rises from pile to pile, so that the last is filled first.
"""

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.engine.simulation.planned import Planned
from planlib.instance.sections import period_kinds
from planlib.lp.highs import PRIMAL, load, solve_lp
from planlib.lp.program import Program

# Of what a unit will sell for. Where nothing costs anything, any outlet beats keeping the stock.
_LEAST_SHARE = 0.05
_MOST_SHARE = 0.99
_STEP_UP = 0.02  # of the margin that is left: what a unit gains by reaching the next pile
# Of the plan's mean draw, shared among the piles. This fills a small outlet that pays a premium,
# which should not set the worth of a whole pile, and leaves the main ones with room.
_TRIAL_DRAW = 0.5
_TRICKLE = 1e-3  # more, on each link out of a pile, in case the plan draws nothing from it


def _share_of_sales(planned: Planned, earnings: Array) -> float:
    """Return the share of its sales at which stock counts: between the plan's costs and all."""
    terms = earnings * planned.flow
    sales = terms.clip(min=0).sum()
    costs = -terms.clip(max=0).sum()
    midway = np.sqrt(costs / sales) if sales > costs else _MOST_SHARE
    return float(np.clip(midway, _LEAST_SHARE, _MOST_SHARE))


def _earnings(planned: Planned) -> Array:
    """Return links x periods: each price, with the least shortfall charge that a load saves."""
    values = planned.instance.values
    berth = planned.instance.network.shipments.link
    saved = np.zeros(len(values.link))
    saved[berth] = np.inf
    np.minimum.at(saved, berth, values.shortfall)
    return values.link + saved[:, None]


def stock_worth(planned: Planned, equations: Array, from_source: list[int]) -> tuple[Array, float]:
    """Return piles x periods of worth at that period's prices, and the step between two piles.

    The step is a share of the worth. `from_source` has the links that leave a source.
    """
    network = planned.instance.network
    stock = network.stock
    earnings = _earnings(planned)
    share = _share_of_sales(planned, earnings)
    step = _STEP_UP * (1 - share)
    piles = len(stock.names)
    if not piles:
        return np.zeros((0, planned.periods)), step

    # A trial draw on each pile goes where it earns most. The dual prices are then the worths.
    most = planned.instance.ceilings.flow.max(axis=1)
    drawn = stock.outflow @ (
        _TRIAL_DRAW * planned.flow.mean(axis=1) + _TRICKLE * np.minimum(most, 1)
    )
    upper = most.copy()
    upper[from_source] = 0
    zeros = np.zeros(len(equations))
    program = Program.continuous(
        gain=np.zeros(len(most)),
        matrix=sp.vstack(
            [stock.outflow - (1 - step) * stock.inflow, sp.csr_array(equations)], "csr"
        ),
        row_lower=np.append(np.full(piles, -np.inf), zeros),
        row_upper=np.append(drawn / piles, zeros),
        lower=np.zeros(len(most)),
        upper=upper,
    )
    highs = load(program, presolve="off", **PRIMAL)
    links = np.arange(len(most), dtype=np.int32)
    examples, kind = period_kinds(earnings[:, : planned.periods])
    worth = np.zeros((piles, len(examples)))
    for position, prices in enumerate(earnings[:, examples].T):
        highs.changeColsCost(len(links), links, np.where(prices > 0, share * prices, prices))
        solve_lp(highs)
        worth[:, position] = np.abs(highs.getSolution().row_dual[:piles])
    return (1 - step) * worth[:, kind], step
