"""The exact LP, which prices the search's best plans and gives it dual prices."""

import numpy as np

from planlib.arrays import Array
from planlib.instance.flow_lp import FlowLp, with_slack
from planlib.instance.instance import Instance
from planlib.lp.program import Program

_SLACK_PRICE = 20  # times the best price: dearer than any use of stock, even through a small split
_PERIODS_KEPT = 30  # for which stock that is not there would have been charged


class ExactPricer:
    """Prices a plan, and gives duals even for one that no flow fits."""

    def __init__(self, instance: Instance, program: Program) -> None:
        self.lp = FlowLp(instance, program)
        self.elastic: FlowLp | None = None

    @property
    def pivots(self) -> int:
        """The simplex iterations spent so far."""
        return self.lp.pricer.pivots + (self.elastic.pricer.pivots if self.elastic else 0)

    def price(self, starts: Array) -> tuple[float, Array | None]:
        """Return the plan's value and its row duals.

        If no flow fits, the value is minus infinity.
        """
        price = self.lp.price(starts)
        if price:
            return price.value, price.flows.row_duals
        price = self._with_slack().price(starts)
        return -np.inf, price.flows.row_duals if price else None

    def _with_slack(self) -> FlowLp:
        """Return the LP with dear slack in its balances.

        Its duals lead to a plan that needs none.
        """
        if self.elastic is None:
            instance = self.lp.instance
            values = instance.values
            earning = abs(values.link).max() + values.shortfall.max(initial=0)
            kept = min(instance.periods, _PERIODS_KEPT)
            keeping = (values.overstock + values.holding).max(initial=0) * kept
            program = with_slack(self.lp.program, _SLACK_PRICE * earning + keeping)
            self.elastic = FlowLp(instance, program)
        return self.elastic
