"""How an operator chooses among flows that are equally good.

The operator ships as soon as possible, keeps the piles full, the last first, and moves nothing
without need. Rates then change only when something happens.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from planlib.arrays import Array
from planlib.engine.yields import pile_yields
from planlib.instance.instance import Instance
from planlib.lp.program import Program
from planlib.results.terms import Terms
from planlib.site.site import Site

_KEPT_PER_STEP = 0.9  # of a unit's appeal, for each link that lies between it and a sink
_ORDER = 0.03  # the most that a row's place in its table adds; less than one step takes
_EFFORT = 1e-3  # of moving a unit, as a share of the least appeal of keeping one


def _steps_to_a_sink(site: Site) -> Array:
    """Return, by pile, the fewest links that lead from it to a sink."""
    nodes = {row["name"]: position for position, row in enumerate(site.tables["nodes"])}
    fed_by = np.zeros((len(nodes), len(nodes)))
    for link in site.tables["links"]:
        fed_by[nodes[link["to"]], nodes[link["from"]]] = 1
    sinks = [nodes[row["name"]] for row in site.tables["nodes"] if row["kind"] == "sink"]
    steps = dijkstra(fed_by, indices=sinks, unweighted=True, min_only=True)
    return steps[[nodes[name] for name in site.network.stock.names]]


def _by_place(count: int) -> Array:
    """Return slightly different factors, so that twins do not take turns at random."""
    return 1 + _ORDER * np.arange(count) / count


def operator_preference(site: Site, terms: Terms, instance: Instance, program: Program) -> Array:
    """Return, by column of the flow LP, how much an operator likes a unit of it."""
    network = instance.network
    appeal = pile_yields(site) * _KEPT_PER_STEP ** _steps_to_a_sink(site)
    appeal *= _by_place(len(appeal))
    # A pile with no limit is never full, so filling it is no aim.
    appeal[np.isinf(network.stock.live).any(axis=1)] = 0
    effort = _EFFORT * appeal[appeal > 0].min(initial=1) * _by_place(len(network.capacity))
    periods_left = np.arange(instance.periods, 0, -1)

    preference = np.zeros_like(program.gain)
    levels = program.columns["level"]
    preference[levels] = appeal[:, None]
    if today := terms.periods_passed(site.horizon):
        # What the past leaves above a measured level has to be written off.
        measured = [network.stock.names.index(name) for name in terms.levels]
        preference[levels[measured, today - 1]] = -2 * instance.periods
    preference[program.columns["flow"]] = (
        np.outer(network.into_sink, periods_left) - effort[:, None]
    )
    return preference
