"""A site's plans in the flow LP."""

import numpy as np

from planlib.arrays import Array
from planlib.lp.pricing import Flows, Pricer
from planlib.lp.program import Program
from planlib.site.site import Site


def price_plan(
    site: Site, pricer: Pricer, starts: Array, durations: Array | None = None, hurry: bool = True
) -> Flows | None:
    """None where no flow meets the stock limits and the analyst's own constraints."""
    own = site.own_on_flows
    return pricer.price(site.capacity_under(starts, durations), own.taken_by(starts) if own else None, hurry)


def plan_value(site: Site, flows: Flows, starts: Array) -> float:
    return flows.value - sum(site.values.timing_costs(starts))


def with_slack(program: Program, price: float = 1.0, names: tuple[str, ...] = ("balance", "own")) -> Program:
    """The flow LP with these rows allowed to miss. Without an objective, it finds the least violation."""
    rows = [program.rows[name].ravel() for name in names if name in program.rows]
    return program.elastic(np.concatenate([np.zeros(0, dtype=int), *rows]), price)
