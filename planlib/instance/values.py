"""The terms of the objective as arrays."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.instance.network import Network
from planlib.instance.rules import NO_OPERATION

NEVER = 10**9


@dataclass(frozen=True)
class Values:
    """Rates before discounting. Whatever falls in a period is multiplied by its `discount`."""

    discount: Array
    link: Array  # links x periods
    overstock: Array  # per pile, unit and period
    holding: Array  # per pile, unit and period
    recovery: Array  # per pile and unit moved into overstock
    shortfall: Array  # per shipment and unit, already discounted
    shortfall_due: float  # what is charged if nothing is loaded
    start: Array  # per operation
    delay: Array  # per operation and period late
    due_after: Array  # an operation is due `due` periods after this one starts...
    due: Array  # ...or, after NO_OPERATION, in this period

    @property
    def rates(self) -> dict[str, Array]:
        """The objective (1): what a unit of each variable of the flow LP earns in each period."""
        return {
            "flow": self.link * self.discount,
            "overstock": -np.outer(self.overstock, self.discount),
            "level": -np.outer(self.holding, self.discount),
            "moved": -np.outer(self.recovery, self.discount),
        }

    def due_periods(self, starts: Array) -> Array:
        """Return when each operation is due under this plan. NEVER if it has no due day."""
        return np.where(self.due_after == NO_OPERATION, 0, starts[self.due_after]) + self.due

    def charges(self, starts: Array) -> tuple[Array, Array]:
        """Return, by operation, its own cost and the cost of its lateness within the horizon."""
        periods = len(self.discount)
        starts = np.pad(starts, (0, len(self.due) - len(starts)))  # dummy operations cost nothing
        elapsed = np.concatenate([[0], np.cumsum(self.discount)])
        late = elapsed[starts.clip(0, periods)] - elapsed[self.due_periods(starts).clip(0, periods)]
        cost = self.start * self.discount[starts.clip(0, periods - 1)]
        return cost, self.delay * late.clip(min=0)

    def charges_by_period(self, starts: Array) -> Array:
        """Return the total of `charges` that falls in each period."""
        period = np.arange(len(self.discount))
        is_late = (self.due_periods(starts)[:, None] <= period) & (period < starts[:, None])
        starting = np.bincount(starts.clip(0, period[-1]), self.start, len(period))
        return (starting + self.delay @ is_late) * self.discount

    def timing_costs(self, starts: Array) -> tuple[float, float]:
        """Return the plan's total cost of operations, and its total cost of lateness."""
        cost, delay = self.charges(starts)
        return float(cost.sum()), float(delay.sum())


def earning_links(network: Network, values: Values) -> Array:
    """Return, by link, whether more flow on it can raise the objective."""
    earning = network.into_sink | (values.link > 0).any(axis=1)
    earning[network.shipments.link] = True
    return earning
