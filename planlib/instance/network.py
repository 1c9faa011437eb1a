"""The flow side of a site as arrays. They have a column per period, and rates are per period."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, spread


@dataclass(frozen=True)
class Stock:
    """The stockpiles. Each array has a row per pile."""

    names: tuple[str, ...]
    inflow: sp.csr_array  # piles x links
    outflow: sp.csr_array
    carried: Array  # 1 where a period opens with the level of the one before...
    opening: Array  # ...and otherwise the level that it opens with
    minimum: Array
    maximum: Array  # unlimited, except where a level was measured
    live: Array
    over: Array  # the room above `live`
    covers_outflow: bool

    @property
    def top(self) -> Array:
        """The highest level allowed."""
        return np.minimum(self.live + self.over, self.maximum)


@dataclass(frozen=True)
class Shipments:
    """The ships. Each array has an entry per shipment."""

    names: tuple[str, ...]
    link: Array
    first: Array  # period of loading
    stop: Array  # the first period after loading
    quantity: Array

    def loaded(self, load: Array) -> Array:
        """Return each ship's total, given what it loads in each period of its window."""
        ship, _ = spread(self.first, self.stop)
        return np.bincount(ship, load, len(self.names)).astype(float)


@dataclass(frozen=True)
class Network:
    """The links, the rows that tie their flows together, the stockpiles and the ships.

    After the user's links, the arrays have one more for each intake: all that enters a node whose
    max_inflow a shutdown can cut.
    """

    links: tuple[str, ...]  # the user's: the link's name, or "from → to"
    intakes: sp.csr_array  # intakes x the user's links
    capacity: Array
    into_sink: Array
    conservation: sp.csr_array  # (14): rows x links, equal to 0
    splits: sp.csr_array  # (18), (19): rows x links, equal to 0
    shared: sp.csr_array  # (16), (17): rows x links, at most `shared_limit`
    shared_limit: Array
    blends: sp.csr_array  # rows x links, at least 0
    stock: Stock
    shipments: Shipments


@dataclass(frozen=True)
class ExtraLosses:
    """Capacity lost outside a planned run: in a ramp-up, or to a job that began before day 1.

    Link `link[k]` loses `loss[k]` from `first[k]` to `stop[k]` periods after operation `op[k]`
    ends. Where that is NO_OPERATION, the periods count from the start of the horizon.
    """

    op: Array
    link: Array
    first: Array
    stop: Array
    loss: Array

    def spells(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """Return when each loss begins and ends, if the operations run at these times."""
        origin = np.append(ends, 0)[self.op]  # NO_OPERATION picks the entry that is appended
        takes_place = np.append(ends > starts, True)[self.op]  # a study may cut a stop to nothing
        return origin + self.first, origin + np.where(takes_place, self.stop, self.first)
