"""An instance's exact flow LP, under one plan after another."""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.instance.instance import Instance
from planlib.lp.pricing import Flows, Pricer
from planlib.lp.program import Program


class Price(NamedTuple):
    """What a plan is worth in the solvers' units, with the LP's optimum behind it."""

    value: float  # that of the flows, less the timing costs
    flows: Flows


class FlowLp:
    """Prices plans. `program` is the instance's `flow_program`, or a variant of it."""

    def __init__(self, instance: Instance, program: Program) -> None:
        self.instance = instance
        self.program = program
        self.pricer = Pricer(program)

    def price(
        self, starts: Array, durations: Array | None = None, hurry: bool = True
    ) -> Price | None:
        """Return the plan's price, or None if no flow meets the stock limits and own constraints.

        In a `hurry`, it raises TimeoutError at the pricer's deadline.
        """
        return self.price_at(self.instance.capacity_under(starts, durations), starts, hurry)

    def price_at(self, capacity: Array, starts: Array, hurry: bool = False) -> Price | None:
        """Return `price`, with this capacity in place of what the plan leaves."""
        own = self.instance.own_on_flows
        flows = self.pricer.price(capacity, own.taken_by(starts) if own else None, hurry)
        if flows is None:
            return None
        return Price(flows.value - self.instance.values.starts.of(starts).sum(), flows)


def with_slack(
    program: Program, price: float = 1.0, names: tuple[str, ...] = ("balance", "own")
) -> Program:
    """Return the flow LP with the named rows allowed to miss, at this price per unit.

    Given a program with no objective, it finds the least violation.
    """
    rows = [program.rows[name].ravel() for name in names if name in program.rows]
    return program.elastic(np.concatenate([np.zeros(0, dtype=int), *rows]), price)
