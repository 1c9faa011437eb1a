"""A site's plans in the flow LP."""

import numpy as np

from planlib.arrays import Array
from planlib.lp.pricing import Flows
from planlib.lp.program import Program
from planlib.site.site import Site


def with_slack(program: Program, price: float = 1.0) -> Program:
    """The flow LP with its stock balances allowed to miss. Without an objective, it finds the least violation."""
    return program.elastic(program.rows.get("balance", np.zeros(0, dtype=int)), price)


def plan_value(site: Site, flows: Flows, starts: Array) -> float:
    return flows.value - sum(site.values.timing_costs(starts))
