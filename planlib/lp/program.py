"""A compiled model as plain matrices, for solvers that re-solve it many times."""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather


@dataclass(frozen=True)
class Program:
    """A linear program, perhaps with integers.

    It maximises `gain @ x + offset`, with `row_lower <= matrix @ x <= row_upper` and `lower <= x <=
    upper`.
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
    families: dict[str, Array] = field(default_factory=dict)  # positions of each one's rows

    @staticmethod
    def continuous(
        gain: Array,
        matrix: sp.csr_array,
        row_lower: Array,
        row_upper: Array,
        lower: Array,
        upper: Array,
    ) -> "Program":
        """Return an LP with no offset and no named rows or columns."""
        integer = np.zeros(len(gain), dtype=bool)
        return Program(gain, 0.0, matrix, row_lower, row_upper, lower, upper, integer, {}, {})

    def relaxed(self) -> "Program":
        """Return the same program with no variable held to whole numbers."""
        return replace(self, integer=np.zeros_like(self.integer))

    def without_objective(self) -> "Program":
        return replace(self, gain=np.zeros_like(self.gain), offset=0.0)

    def elastic(self, rows: Array, price: float) -> "Program":
        """Return the program with `rows` allowed to miss either way, at `price` per unit."""
        count = rows.size
        slack = gather(rows.ravel(), self.matrix.shape[0])
        return replace(
            self,
            gain=np.append(self.gain, np.full(2 * count, -price)),
            matrix=sp.hstack([self.matrix, slack, -slack], format="csr"),
            lower=np.append(self.lower, np.zeros(2 * count)),
            upper=np.append(self.upper, np.full(2 * count, np.inf)),
            integer=np.append(self.integer, np.zeros(2 * count, dtype=bool)),
        )

    def aimed_at(self, columns: Array, targets: Array) -> "Program":
        """Return the program that only brings these columns nearest to their targets.

        Its last columns are how far each falls short, and then how far each goes over.
        """
        aimed = replace(
            self.without_objective(),
            matrix=sp.vstack([self.matrix, gather(columns, len(self.gain)).T], format="csr"),
            row_lower=np.append(self.row_lower, targets),
            row_upper=np.append(self.row_upper, targets),
        )
        return aimed.elastic(len(self.row_lower) + np.arange(len(targets)), price=1.0)

    def part(self, rows: Array, columns: Array) -> "Program":
        """Return the LP that has only these rows and columns."""
        return Program.continuous(
            self.gain[columns],
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
            self.lower[columns],
            self.upper[columns],
        )
