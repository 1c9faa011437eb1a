"""The flow LP: everything that remains once the plan is fixed.

It adds overstock and the objective to the rows of `network.py`.
"""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from planlib.instance.instance import Instance
from planlib.lp.compile import Constraints, at_most_where_finite, boxed, compile_program, flat
from planlib.lp.program import Program
from planlib.model.family import family, flattened
from planlib.model.network import NetworkModel, period_before

_STRETCH = 366  # days
_MOST_PERIODS = 1464  # in a stretch: with short periods, this halves the time that whole years take
_LONG_HORIZON = 400  # days; up to here one simplex is quicker than stretches


class FlowModel(NetworkModel):
    """The network's rows, with overstock o, the analyst's own rows and the objective (1).

    With `finite`, unlimited links and piles take their ceilings, as linking rows and proved bounds
    need.
    """

    def __init__(self, instance: Instance, finite: bool = True) -> None:
        network = instance.network
        stock = network.stock
        if finite:
            super().__init__(network, instance.ceilings.flow, instance.ceilings.stock)
        else:
            super().__init__(network, network.capacity, np.maximum(stock.minimum, stock.top))
        self.instance = instance
        self.rates = instance.values.rates
        self.objective = self.worth(self.flow) - instance.values.shortfall_due.sum()
        self.families = self.within_a_period + self.across_periods
        if stock.names:
            self.overstock = boxed("overstock", instance.overstock_room)  # (11)
            self.objective += self.worth(self.overstock)
            self.objective += self.worth(self.level)
            self.families.insert(len(self.within_a_period), self.overstock_is_counted())
            self.families.append(self.recovery_is_charged())
        if "shipment" in self.named:  # each unit that is loaded earns its penalty back
            self.objective += instance.values.shortfall @ self.loaded
        self.families.append(self.own_rules_on_flow())

    def worth(self, variable: cp.Variable) -> cp.Expression:
        """Return a variable's term of the objective."""
        return cp.sum(cp.multiply(self.rates[variable.name()], variable))

    @family("(10), (12) overstock is counted", "z[p,d] − o[p,d] ≤ live_capacity[p,d]")
    def overstock_is_counted(self) -> Constraints:
        return at_most_where_finite(self.level - self.overstock, self.stock.live)

    @family("recovery is charged", "moved[p,d] ≥ o[p,d] − o[p,d−1];  o[p,d] ≤ z[p,d]")
    def recovery_is_charged(self) -> Constraints:
        """Charge for ore as it enters overstock. It may lie there while live stock is drawn."""
        if not self.instance.values.recovery.any():
            return []
        moved = boxed("moved", self.instance.overstock_room)
        already = cp.multiply(self.stock.carried, period_before(self.overstock))
        already += (self.stock.opening - self.stock.live).clip(min=0)
        self.objective += self.worth(moved)
        return [
            self.overstock <= self.level,
            self._named("moving", self.overstock - already - moved <= 0),
        ]

    @family("own constraints on flow and stock", "a·y + b·z + taken ≤ limit")
    def own_rules_on_flow(self) -> Constraints:
        """`taken` is each row's terms in the starts. A plan fixes it, like the capacities."""
        own = self.instance.own_on_flows
        if not own:
            return []
        least, most = own.range_taken()
        self.taken = boxed("taken", most, least)
        stock = own.level @ flat(self.level) if self.stock.names else 0
        return [self._named("own", own.flow @ flat(self.flow) + stock + self.taken <= own.limit)]


def flow_program(instance: Instance, finite: bool = False) -> Program:
    """Return the flow LP (29). A plan enters through the bounds of `flow` and `taken`.

    Without the rows named "seams", a long horizon falls apart into stretches.
    """
    # Own rules could ask for any flow at all.
    model = FlowModel(instance, finite or bool(instance.own_on_flows))
    families = {members.name: members for members in model.families if members}
    program = compile_program(model.objective, flattened(model.families), model.named, families)
    if instance.horizon <= _LONG_HORIZON * instance.per_day:
        return program
    rows = program.rows
    ships = instance.network.shipments
    stretch = min(_STRETCH * instance.per_day, _MOST_PERIODS)
    seams = [
        rows[name][:, stretch::stretch].ravel() for name in ("balance", "moving") if name in rows
    ]
    if "shipment" in rows:
        crosses = ships.first // stretch < (ships.stop - 1) // stretch
        seams.append(rows["shipment"][crosses])
    return replace(program, rows=rows | {"seams": np.concatenate([np.zeros(0, dtype=int), *seams])})
