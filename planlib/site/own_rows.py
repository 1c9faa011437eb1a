"""The analyst's own constraints as rows of numbers, which any process can receive and any formulation can use."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array

TOLERANCE = 1e-7  # on a row in the solvers' units
_WIDEST_RANGE = 1e4  # of the coefficients in a row on timing alone


@dataclass(frozen=True)
class OwnRules:
    """Each row reads: starts @ x + flow @ y + level @ z <= limit.

    A column is an operation, link or pile times `days`, plus a day.
    """

    name: str
    labels: tuple[str, ...]  # of the constraints as the analyst listed them
    days: int
    starts: sp.csr_array
    flow: sp.csr_array
    level: sp.csr_array
    limit: Array
    origin: Array  # by row: its position in `labels`

    def __len__(self) -> int:
        return len(self.limit)

    @property
    def on_flows(self) -> Array:
        """By row: whether it involves flow or stock."""
        return np.diff(self.flow.indptr) + np.diff(self.level.indptr) > 0

    @property
    def fingerprint(self) -> str:
        parts = [a for m in (self.starts, self.flow, self.level) for a in (m.data, m.indices, m.indptr)]
        return hashlib.sha256(b"".join(a.astype(float).tobytes() for a in (*parts, self.limit))).hexdigest()[:16]

    def rows(self, chosen: Array) -> "OwnRules":
        """`chosen` has a flag for each row."""
        kept = np.flatnonzero(chosen)
        return replace(
            self, **{name: getattr(self, name)[kept] for name in ("starts", "flow", "level", "limit", "origin")}
        )

    def in_units_of(self, amount: float) -> "OwnRules":
        """For flows counted in `amount`s, with each row divided by its largest flow term, or else its least step."""
        flow, level = self.flow * amount, self.level * amount
        size = abs(sp.hstack([flow, level])).max(axis=1).toarray().ravel()
        for row in np.flatnonzero(size == 0):
            terms = abs(self.starts.data[self.starts.indptr[row] : self.starts.indptr[row + 1]])
            size[row] = max(terms.min(), terms.max() / _WIDEST_RANGE) if len(terms) else abs(self.limit[row]) or 1
        divide = sp.diags_array(1 / size, format="csr")
        return replace(
            self, starts=divide @ self.starts, flow=divide @ flow, level=divide @ level, limit=self.limit / size
        )

    def widened(self, operations: int, days: int) -> "OwnRules":
        """The same rows, for a site with more operations and days."""

        def spread(terms: sp.csr_array, items: int) -> sp.csr_array:
            item, day = np.divmod(terms.indices.astype(np.int64), self.days)
            return sp.csr_array((terms.data, item * days + day, terms.indptr), shape=(len(self), items * days))

        flow, level = (spread(terms, terms.shape[1] // self.days) for terms in (self.flow, self.level))
        return replace(self, days=days, starts=spread(self.starts, operations), flow=flow, level=level)

    def taken_by(self, starts: Array) -> Array:
        """By row: its terms in the starts, for operations that start on these day indices."""
        x, inside = np.zeros(self.starts.shape[1]), np.flatnonzero((starts >= 0) & (starts < self.days))
        x[inside * self.days + starts[inside]] = 1
        return self.starts @ x

    def range_taken(self) -> tuple[Array, Array]:
        """By row: no plan takes less than the first, or more than the second."""
        terms = self.starts.tocoo()
        pairs, pair = np.unique(np.stack([terms.row, terms.col // self.days]), axis=1, return_inverse=True)
        least, most = np.zeros((2, pairs.shape[1]))
        np.minimum.at(least, pair.ravel(), terms.data)
        np.maximum.at(most, pair.ravel(), terms.data)
        return np.bincount(pairs[0], least, len(self)) + 0.0, np.bincount(pairs[0], most, len(self)) + 0.0

    def complaints(self, excess: Array) -> list[tuple[int, str]]:
        """For each constraint with a row in excess of its limit: its number, and a sentence."""
        broken = np.bincount(self.origin[excess > TOLERANCE], minlength=len(self.labels))
        return [
            (number + 1, f"{label} is broken" + f" in {count} of its entries" * (count > 1) + ".")
            for number, (label, count) in enumerate(zip(self.labels, broken.tolist(), strict=True))
            if count
        ]
