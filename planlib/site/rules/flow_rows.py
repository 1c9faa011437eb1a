"""The few kinds of row that every rule on flow is lowered to."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.site.horizon import Horizon
from planlib.tables.tables import Tables


class FlowRows:
    """Collects sparse rows over the links. Each holds in every period."""

    def __init__(self, tables: Tables, horizon: Horizon, link_count: int) -> None:
        self.tables = tables
        self.horizon = horizon
        self._position = {row.name: position for position, row in enumerate(tables.nodes)}
        intakes = [()] * (link_count - len(tables.links))  # these touch no node
        self.into = self._nodes([(row.to,) for row in tables.links] + intakes).T.tocsr()
        self.out_of = self._nodes([(row.from_,) for row in tables.links] + intakes).T.tocsr()

        self.zero = sp.csr_array((0, link_count))
        self.positive = sp.csr_array((0, link_count))
        self.capped = sp.csr_array((0, link_count))
        self.caps = np.zeros((0, horizon.periods))

    def _nodes(self, groups: Sequence[tuple[str, ...]]) -> sp.csr_array:
        """Return groups x nodes, with 1 where the node is in the group."""
        entries = [
            (row, self._position[name]) for row, names in enumerate(groups) for name in names
        ]
        where = np.array(entries, dtype=int).reshape(-1, 2).T
        return sp.csr_array(
            (np.ones(len(entries)), tuple(where)), shape=(len(groups), len(self._position))
        )

    def inflow(self, groups: Sequence[tuple[str, ...]]) -> sp.csr_array:
        """Return a row for each group of nodes that sums the flow into them."""
        return self._nodes(groups) @ self.into

    def outflow(self, groups: Sequence[tuple[str, ...]]) -> sp.csr_array:
        """Return a row for each group of nodes that sums the flow out of them."""
        return self._nodes(groups) @ self.out_of

    def equal_zero(self, rows: sp.csr_array) -> None:
        self.zero = sp.vstack([self.zero, rows], format="csr")

    def at_least_zero(self, rows: sp.csr_array) -> None:
        self.positive = sp.vstack([self.positive, rows], format="csr")

    def at_most(self, rows: sp.csr_array, daily_rate: Array) -> None:
        """Cap the rows by `daily_rate`, which is rows x periods. Infinity sets no cap."""
        limited = np.flatnonzero(np.isfinite(daily_rate).any(axis=1))
        self.capped = sp.vstack([self.capped, rows[limited]], format="csr")
        self.caps = np.vstack([self.caps, daily_rate[limited] / self.horizon.per_day])
