"""The Instance: a planning problem as the solvers see it."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.instance.ceilings import Ceilings, find_ceilings
from planlib.instance.network import ExtraLosses, Network, Stock
from planlib.instance.own_rows import OwnRows
from planlib.instance.rules import Rules
from planlib.instance.values import Values, earning_links


@dataclass(frozen=True)
class Scale:
    """What one unit of an Instance's amounts, and of its objective, is in the user's units."""

    amount: float = 1.0
    value: float = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Arrays only, with a column per period. It has no tables and no names of the user's rows.

    `in_solver_units` may add dummy operations after the user's own, and idle periods after the
    horizon. Its arrays are then longer than `operations` and than `horizon`.
    """

    horizon: int  # periods
    operations: int  # the user's own
    network: Network
    losses: sp.csr_array  # operations x links
    extra_losses: ExtraLosses
    rules: Rules
    values: Values
    ceilings: Ceilings
    own: OwnRows | None = None  # the analyst's constraints; `rules.own` has those on timing
    scale: Scale = Scale()

    def with_own(self, own: OwnRows | None) -> "Instance":
        rules = replace(self.rules, own=own.timing_rows if own else None)
        return replace(self, own=own, rules=rules)

    def with_stock(self, stock: Stock) -> "Instance":
        network = replace(self.network, stock=stock)
        earning = earning_links(network, self.values)
        ceilings = find_ceilings(network, self.losses, self.extra_losses, earning)
        return replace(self, network=network, ceilings=ceilings)

    @property
    def own_on_flows(self) -> OwnRows | None:
        """The analyst's constraints that involve flow or stock, if there are any."""
        return self.own.flow_rows if self.own else None

    @property
    def periods(self) -> int:
        """The number of columns in its arrays."""
        return int(self.network.capacity.shape[1])

    @property
    def per_day(self) -> int:
        return self.rules.per_day

    @property
    def overstock_room(self) -> Array:
        """Piles x periods: the most overstock that there can be."""
        stock = self.network.stock
        limited = np.isfinite(stock.live)
        # Ore that has been paid for may lie there through a spell with no limit.
        waits = limited.any(axis=1, keepdims=True) & (self.values.recovery > 0)[:, None]
        return np.where(limited | waits, np.minimum(stock.over, self.ceilings.stock), 0.0)

    def capacity_under(self, starts: Array, durations: Array | None = None) -> Array:
        """Return links x periods: the capacity (15) left by these starts, with any `durations`."""
        count = self.operations
        starts = starts[:count]
        ends = starts + (self.rules.duration if durations is None else durations)[:count]
        kept = np.ones_like(self.network.capacity)

        def lose(*columns: Array) -> None:
            for link, first, stop, loss in zip(*columns, strict=True):
                spell = kept[link, max(first, 0) : max(stop, 0)]
                np.minimum(spell, 1 - loss, out=spell)

        running = self.losses[:count].tocoo()
        lose(running.col, starts[running.row], ends[running.row], running.data)
        extra = self.extra_losses
        lose(extra.link, *extra.spells(starts, ends), extra.loss)
        return np.where(kept > 0, self.network.capacity, 0.0) * kept
