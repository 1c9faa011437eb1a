"""A compiled model as plain matrices, for solvers that re-solve it many times."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array


@dataclass(frozen=True)
class Program:
    """Maximise `gain @ x + offset` subject to `row_lower <= matrix @ x <= row_upper` and the bounds
    on x.
    """

    gain: Array
    offset: float
    matrix: sp.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: Array
    columns: dict[str, Array]  # positions of each named variable, in its shape
    rows: dict[str, Array]  # positions of each named constraint, in its shape
    # (columns, pool of each): within a pool, x / upper sums to at most 1.
    pools: tuple[tuple[Array, Array], ...] = ()

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def without_objective(self) -> "Program":
        return replace(self, gain=np.zeros_like(self.gain), offset=0.0)

    def elastic(self, rows: Array, price: float) -> "Program":
        """Let `rows` be missed in either direction, at `price` per unit."""
        count = rows.size
        slack = sp.csr_array(
            (np.ones(count), (rows.ravel(), np.arange(count))), shape=(self.matrix.shape[0], count)
        )
        return replace(
            self,
            gain=np.append(self.gain, np.full(2 * count, -price)),
            matrix=sp.hstack([self.matrix, slack, -slack], format="csr"),
            lower=np.append(self.lower, np.zeros(2 * count)),
            upper=np.append(self.upper, np.full(2 * count, np.inf)),
            integer=np.append(self.integer, np.zeros(2 * count, dtype=bool)),
        )

    def part(self, rows: Array, columns: Array) -> "Program":
        return Program(
            self.gain[columns],
            0.0,
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            {},
            {},
        )
