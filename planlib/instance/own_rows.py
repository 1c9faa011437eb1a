"""The analyst's own constraints as rows of numbers, which any process or formulation can use."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.errors import Place

TOLERANCE = 1e-7  # on a row in the solvers' units
_WIDEST_RANGE = 1e4  # of the coefficients in a row on timing alone


class OwnStamp(NamedTuple):
    """What a stored result keeps of its own constraints: enough to name and compare them."""

    name: str
    rows: int
    hash: str


@dataclass(frozen=True)
class OwnRows:
    """Each row reads: starts @ x + flow @ y + level @ z <= limit.

    A column is an operation, link or pile times `periods`, plus a period.
    """

    name: str
    labels: tuple[str, ...]  # of the constraints as the analyst listed them
    periods: int
    starts: sp.csr_array
    flow: sp.csr_array
    level: sp.csr_array
    limit: Array
    origin: Array  # by row: its position in `labels`

    @staticmethod
    def on_starts(name: str, starts: sp.csr_array, limit: Array, periods: int) -> "OwnRows":
        """Return one constraint whose rows have no terms in flow or stock."""
        no_terms = sp.csr_array((len(limit), periods))
        origin = np.zeros(len(limit), dtype=int)
        return OwnRows(name, (name,), periods, starts, no_terms, no_terms, limit, origin)

    def __len__(self) -> int:
        return len(self.limit)

    @property
    def stamp(self) -> OwnStamp:
        matrices = (self.starts, self.flow, self.level)
        arrays = [
            array for matrix in matrices for array in (matrix.data, matrix.indices, matrix.indptr)
        ]
        content = b"".join(array.astype(float).tobytes() for array in (*arrays, self.limit))
        return OwnStamp(self.name, len(self), hashlib.sha256(content).hexdigest()[:16])

    def rows(self, chosen: Array) -> "OwnRows | None":
        """Return the rows whose flag in `chosen` is set, or None if there are none."""
        kept = np.flatnonzero(chosen)
        if not len(kept):
            return None
        by_row = ("starts", "flow", "level", "limit", "origin")
        return replace(self, **{name: getattr(self, name)[kept] for name in by_row})

    @property
    def _involves_flow(self) -> Array:
        return np.diff(self.flow.indptr) + np.diff(self.level.indptr) > 0

    @cached_property
    def timing_rows(self) -> "OwnRows | None":
        """The rows on starts alone, if there are any."""
        return self.rows(~self._involves_flow)

    @cached_property
    def flow_rows(self) -> "OwnRows | None":
        """The rows that involve flow or stock, if there are any."""
        return self.rows(self._involves_flow)

    def in_units_of(self, amount: float) -> "OwnRows":
        """Return the rows for flows that are counted in `amount`s.

        Each row is divided by its largest flow term, or else by its smallest term in the starts.
        """
        flow = self.flow * amount
        level = self.level * amount
        size = abs(sp.hstack([flow, level])).max(axis=1).toarray().ravel()
        for row in np.flatnonzero(size == 0):
            terms = abs(self.starts.data[self.starts.indptr[row] : self.starts.indptr[row + 1]])
            if len(terms):
                size[row] = max(terms.min(), terms.max() / _WIDEST_RANGE)
            else:
                size[row] = abs(self.limit[row]) or 1
        divide = sp.diags_array(1 / size, format="csr")
        return replace(
            self,
            starts=divide @ self.starts,
            flow=divide @ flow,
            level=divide @ level,
            limit=self.limit / size,
        )

    def widened(self, operations: int, periods: int) -> "OwnRows":
        """Return the same rows for an instance with more operations and periods."""

        def spread(terms: sp.csr_array, items: int) -> sp.csr_array:
            item, period = np.divmod(terms.indices.astype(np.int64), self.periods)
            columns = item * periods + period
            return sp.csr_array(
                (terms.data, columns, terms.indptr), shape=(len(self), items * periods)
            )

        return replace(
            self,
            periods=periods,
            starts=spread(self.starts, operations),
            flow=spread(self.flow, self.flow.shape[1] // self.periods),
            level=spread(self.level, self.level.shape[1] // self.periods),
        )

    def taken_by(self, starts: Array) -> Array:
        """Return, by row, the sum of its terms in the starts under this plan."""
        inside = np.flatnonzero((starts >= 0) & (starts < self.periods))
        x = np.zeros(self.starts.shape[1])
        x[inside * self.periods + starts[inside]] = 1
        return self.starts @ x

    def range_taken(self) -> tuple[Array, Array]:
        """Return, by row, the least and the most that `taken_by` can be for any plan."""
        terms = self.starts.tocoo()
        pairs, pair = np.unique(
            np.stack([terms.row, terms.col // self.periods]), axis=1, return_inverse=True
        )
        least, most = np.zeros((2, pairs.shape[1]))
        np.minimum.at(least, pair.ravel(), terms.data)
        np.maximum.at(most, pair.ravel(), terms.data)
        return np.bincount(pairs[0], least, len(self)) + 0.0, np.bincount(
            pairs[0], most, len(self)
        ) + 0.0

    def complaints(self, excess: Array) -> list[tuple[Place, str]]:
        """Return a place and a sentence for each constraint with a row in excess of its limit."""
        broken = np.bincount(self.origin[excess > TOLERANCE], minlength=len(self.labels))
        found = []
        for position in np.flatnonzero(broken).tolist():
            entries = f" in {broken[position]} of its entries" if broken[position] > 1 else ""
            place = Place("", "constraints", position + 1)
            found.append((place, f"{self.labels[position]} is broken{entries}."))
        return found


def joined(own: OwnRows | None, on_starts: OwnRows | None) -> OwnRows | None:
    """Return the analyst's rows, followed by some that have no terms in flow or stock."""
    if not own or not on_starts:
        return own or on_starts

    def padded(terms: sp.csr_array) -> sp.csr_array:
        return sp.vstack([terms, sp.csr_array((len(on_starts), terms.shape[1]))], format="csr")

    return replace(
        own,
        labels=own.labels + on_starts.labels,
        starts=sp.vstack([own.starts, on_starts.starts], format="csr"),
        flow=padded(own.flow),
        level=padded(own.level),
        limit=np.append(own.limit, on_starts.limit),
        origin=np.append(own.origin, on_starts.origin + len(own.labels)),
    )
