"""The exact LP, which prices the search's best plans and gives it dual prices."""

import numpy as np

from planlib.arrays import Array
from planlib.lp.pricing import Pricer
from planlib.lp.program import Program
from planlib.site.pricing import plan_value, price_plan, with_slack
from planlib.site.site import Site

_SLACK_PRICE = 20  # times the best price: dearer than any use of the stock, even through a small split
_DAYS_KEPT = 30  # for which stock that is not there would have been charged


class ExactPricer:
    def __init__(self, site: Site, program: Program) -> None:
        self.site, self.program, self.pricer = site, program, Pricer(program)
        self.elastic: Pricer | None = None

    @property
    def pivots(self) -> int:
        return self.pricer.pivots + (self.elastic.pivots if self.elastic else 0)

    def price(self, starts: Array) -> tuple[float, Array | None]:
        """The plan's value and its row duals. A plan that cannot meet the stock limits is worth minus infinity."""
        if flows := price_plan(self.site, self.pricer, starts):
            return plan_value(self.site, flows, starts), flows.row_duals
        flows = price_plan(self.site, self._elastic(), starts)
        return -np.inf, flows.row_duals if flows else None

    def _elastic(self) -> Pricer:
        """Dear slack in the stock balances gives duals that show the way to a plan that needs none."""
        if self.elastic is None:
            values = self.site.values
            earning = abs(values.link).max() + values.shortfall.max(initial=0)
            keeping = (values.overstock + values.holding).max(initial=0) * min(self.site.periods, _DAYS_KEPT)
            self.elastic = Pricer(with_slack(self.program, _SLACK_PRICE * earning + keeping))
        return self.elastic
