"""How an operator runs the plant where the objective leaves a choice.

The operator ships as soon as possible, keeps the piles full, the last first, and moves nothing
without need. `operator_preference` says so to the flow LP, which sees the whole horizon.
`stock_worth` says so to the simulation, which sees one moment and leans from the plan's prices.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from planlib.arrays import Array, spread
from planlib.engine.yields import pile_yields
from planlib.instance.instance import Instance
from planlib.instance.sections import period_kinds
from planlib.lp.highs import PRIMAL, load, solve_lp
from planlib.lp.program import Program
from planlib.results.terms import Terms
from planlib.site.site import Site

_KEPT_PER_STEP = 0.9  # of a unit's appeal, for each link that lies between it and a sink
_ORDER = 0.03  # the most that a name's place in the alphabet adds; less than one step takes
_EFFORT = 1e-3  # of moving a unit, as a share of the least appeal of keeping one
# Of what a unit will sell for. Where nothing costs anything, any outlet beats keeping the stock.
_LEAST_SHARE = 0.05
_MOST_SHARE = 0.99
_STEP_UP = 0.02  # of the margin that is left: what a unit gains by reaching the next pile
# Of the plan's mean draw, shared among the piles. This fills a small outlet that pays a premium,
# which should not set the worth of a whole pile, and leaves the main ones with room.
_TRIAL_DRAW = 0.5
_TRICKLE = 1e-3  # more, on each link out of a pile, in case the plan draws nothing from it
_ZERO = 1e-11


def _steps_to_a_sink(site: Site) -> Array:
    """Return, by pile, the fewest links that lead from it to a sink."""
    nodes = {row.name: position for position, row in enumerate(site.tables.nodes)}
    fed_by = np.zeros((len(nodes), len(nodes)))
    for link in site.tables.links:
        fed_by[nodes[link.to], nodes[link.from_]] = 1
    sinks = [nodes[row.name] for row in site.tables.nodes if row.kind == "sink"]
    steps = dijkstra(fed_by, indices=sinks, unweighted=True, min_only=True)
    return steps[[nodes[name] for name in site.network.stock.names]]


def by_name(names: Sequence[object]) -> Array:
    """Return a share from 0 to 1 for each name, to settle ties whatever the order of the rows.

    They are square roots, so that no two pairs have the same sum.
    """
    order = sorted(range(len(names)), key=lambda position: str(names[position]))
    return np.asarray(np.sqrt((np.argsort(order) + np.pi) / (len(names) + np.pi)))


def operator_preference(site: Site, terms: Terms, instance: Instance, program: Program) -> Array:
    """Return, by column of the flow LP, how much an operator likes a unit of it."""
    network = instance.network
    stock = network.stock
    appeal = pile_yields(site) * _KEPT_PER_STEP ** _steps_to_a_sink(site)
    # A pile with no limit is never full, so filling it is no aim.
    is_filled = (appeal > 0) & np.isfinite(stock.live).all(axis=1)
    least = appeal[is_filled].min(initial=1)
    appeal = np.where(is_filled, appeal, -_EFFORT * least) * (1 + _ORDER * by_name(stock.names))
    place = np.zeros(len(network.capacity))
    place[: len(network.links)] = by_name(network.links)
    periods_left = np.arange(instance.periods, 0, -1)
    ships = network.shipments
    ship, period = spread(ships.first, ships.stop)

    preference = np.zeros_like(program.gain)
    flows = program.columns["flow"]
    preference[flows] = np.outer(network.into_sink * (1 + _ORDER * place), periods_left)
    preference[flows] -= _EFFORT * least * (1 + place[:, None])
    loads = program.columns.get("load", ship)
    preference[loads] = _EFFORT * (1 - by_name(ships.names)[ship]) * periods_left[period]
    levels = program.columns.get("level", flows[:0])
    preference[levels] = appeal[:, None]
    preference[program.columns.get("overstock", [])] = -2 * instance.periods
    if today := terms.periods_passed(site.horizon):
        # What the past leaves above a measured level has to be written off.
        measured = [stock.names.index(name) for name in terms.levels]
        preference[levels[measured, today - 1]] = -2 * instance.periods
    return preference


def _share_of_sales(flow: Array, earnings: Array) -> float:
    """Return the share of its sales at which stock counts: between the plan's costs and all."""
    terms = earnings * flow
    sales = terms.clip(min=0).sum()
    costs = -terms.clip(max=0).sum()
    midway = np.sqrt(costs / sales) if sales > costs else _MOST_SHARE
    return float(np.clip(midway, _LEAST_SHARE, _MOST_SHARE))


def _earnings(instance: Instance, choose: np.ufunc) -> Array:
    """Return links x periods: each price, with the shortfall charge that a load saves.

    A berth's ships may differ in that, so `choose` is the minimum or the maximum.
    """
    values = instance.values
    berth = instance.network.shipments.link
    saved = np.zeros(len(values.link))
    saved[berth] = values.shortfall
    choose.at(saved, berth, values.shortfall)
    return np.asarray(values.link[:, : instance.horizon] + saved[:, None])


class StockWorth(NamedTuple):
    """What a unit in each pile is worth by habit, as piles x periods, discounted."""

    # More than it cost to make, so that piles are filled, and less than it sells for, so that
    # selling comes first.
    usual: Array
    best_to_come: Array  # nearly all that it can sell for, now or later
    least_step: float  # from one pile's usual worth to that of the next


def _worth_at(
    share: float,
    earnings: Array,
    instance: Instance,
    flow: Array,
    equations: Array,
    from_source: list[int],
) -> Array:
    """Return piles x periods of worth, if stock counts at this share of its sales."""
    stock = instance.network.stock
    kept = 1 - _STEP_UP * (1 - share)
    piles = len(stock.names)
    if not piles:
        return np.zeros((0, instance.horizon))

    # A trial draw on each pile goes where it earns most. The dual prices are then the worths.
    most = instance.ceilings.flow.max(axis=1)
    drawn = stock.outflow @ (_TRIAL_DRAW * flow.mean(axis=1) + _TRICKLE * np.minimum(most, 1))
    upper = most.copy()
    upper[from_source] = 0
    zeros = np.zeros(len(equations))
    program = Program.continuous(
        gain=np.zeros(len(most)),
        matrix=sp.vstack([stock.outflow - kept * stock.inflow, sp.csr_array(equations)], "csr"),
        row_lower=np.append(np.full(piles, -np.inf), zeros),
        row_upper=np.append(drawn / piles, zeros),
        lower=np.zeros(len(most)),
        upper=upper,
    )
    highs = load(program, presolve="off", **PRIMAL)
    links = np.arange(len(most), dtype=np.int32)
    examples, kind = period_kinds(earnings)
    worth = np.zeros((piles, len(examples)))
    for position, prices in enumerate(earnings[:, examples].T):
        highs.changeColsCost(len(links), links, np.where(prices > 0, share * prices, prices))
        solve_lp(highs)
        worth[:, position] = np.abs(highs.getSolution().row_dual[:piles])
    return np.asarray(kept * worth[:, kind] * instance.values.discount[: instance.horizon])


def stock_worth(
    instance: Instance, flow: Array, equations: Array, from_source: list[int]
) -> StockWorth:
    """Return what stock is worth by habit, at each period's prices.

    Args:
        instance: The site, in the solvers' units.
        flow: The plan's flows, which show what making and selling a unit usually come to.
        equations: Rows over the links that must equal 0 at every moment.
        from_source: The links that leave a source.
    """
    earnings = _earnings(instance, np.minimum)
    share = _share_of_sales(flow, earnings)
    usual = _worth_at(share, earnings, instance, flow, equations, from_source)
    best = _worth_at(
        _MOST_SHARE, _earnings(instance, np.maximum), instance, flow, equations, from_source
    )
    best_to_come = np.maximum.accumulate(best[:, ::-1], axis=1)[:, ::-1]
    least_step = _STEP_UP * (1 - share) * usual[usual > _ZERO].min(initial=1)
    return StockWorth(usual, np.maximum(best_to_come, usual), least_step)
