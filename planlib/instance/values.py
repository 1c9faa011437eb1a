"""The terms of the objective as arrays."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.instance.network import Network
from planlib.instance.start_costs import StartCosts


@dataclass(frozen=True)
class Values:
    """Rates before discounting. Whatever falls in a period is multiplied by its `discount`."""

    discount: Array
    link: Array  # links x periods
    overstock: Array  # per pile, unit and period
    holding: Array  # per pile, unit and period
    recovery: Array  # per pile and unit moved into overstock
    shortfall: Array  # per shipment and unit, already discounted
    shortfall_due: Array  # per shipment: what is charged if nothing is loaded
    starts: StartCosts  # already discounted

    @property
    def rates(self) -> dict[str, Array]:
        """The objective (1): what a unit of each variable of the flow LP earns in each period."""
        return {
            "flow": self.link * self.discount,
            "overstock": -np.outer(self.overstock, self.discount),
            "level": -np.outer(self.holding, self.discount),
            "moved": -np.outer(self.recovery, self.discount),
        }


def earning_links(network: Network, values: Values) -> Array:
    """Return, by link, whether more flow on it can raise the objective."""
    earning = network.into_sink | (values.link > 0).any(axis=1)
    earning[network.shipments.link] = True
    return earning
