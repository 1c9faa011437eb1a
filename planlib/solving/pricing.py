"""The exact flow LP, kept warm so that one plan after another is priced quickly."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from planlib.model.program import Program
from planlib.site.network import Array
from planlib.site.site import Site
from planlib.solving.highs import load, solve_lp

_BLOCK_COLUMNS = 3000
_WARM_CHANGES = 150
_ZERO = 1e-9


@dataclass(frozen=True)
class Flows:
    """An optimum of the flow LP."""

    value: float
    x: Array
    row_duals: Array
    column_duals: Array


class _Block:
    """A part of the LP that shares no row with the rest."""

    def __init__(self, program: Program, rows: Array, columns: Array) -> None:
        self.rows, self.columns, self.program = rows, columns, program.part(rows, columns)
        self.highs = load(self.program)
        self.upper = self.program.upper
        self.solution: tuple[Array, Array, Array] | None = None

    def solve(self, upper: Array) -> int:
        """Returns the pivots spent, and leaves `solution` empty if there is none."""
        changed = np.flatnonzero(upper != self.upper).astype(np.int32)
        if self.solution and not len(changed):
            return 0
        self.highs.changeColsBounds(len(changed), changed, self.program.lower[changed], upper[changed])
        if len(changed) > _WARM_CHANGES:
            self.highs.clearSolver()  # presolve, which a warm start skips, then saves more than the basis does
        self.upper, self.solution = upper, None
        if solve_lp(self.highs):
            found = self.highs.getSolution()
            self.solution = np.array(found.col_value), np.array(found.row_dual), np.array(found.col_dual)
        return int(self.highs.getInfo().simplex_iteration_count)

    def least(self, cost: Array) -> Array:
        """Among the optima, one that minimises `cost`. Whatever has a price stays where it is."""
        assert self.solution
        (x, row_duals, column_duals), program = self.solution, self.program
        if not cost @ x > _ZERO:
            return x
        fixed, tight = abs(column_duals) > _ZERO, abs(row_duals) > _ZERO
        face = load(
            Program(
                -cost,
                0.0,
                program.matrix,
                np.where(tight, program.row_upper, program.row_lower),
                program.row_upper,
                np.where(fixed, x, program.lower),
                np.where(fixed, x, self.upper),
                program.integer,
                {},
                {},
            ),
            simplex_strategy=4,  # primal, as the basis is already feasible
        )
        face.setBasis(self.highs.getBasis())
        return np.array(face.getSolution().col_value) if solve_lp(face) else x


class Pricer:
    """Solves the flow LP for any link capacities. Days that nothing ties together are solved apart."""

    def __init__(self, program: Program) -> None:
        self.program, self.pivots = program, 0
        rows, columns = program.matrix.shape
        _, part = connected_components(
            sp.block_array([[None, program.matrix.T], [program.matrix, None]]), directed=False
        )
        size = np.bincount(part[:columns], minlength=part.max() + 1)
        block = ((np.cumsum(size) - size) // _BLOCK_COLUMNS)[part]
        block[columns:][size[part[columns:]] == 0] = 0
        self.blocks = [
            _Block(program, np.flatnonzero(block[columns:] == number), np.flatnonzero(block[:columns] == number))
            for number in np.unique(block)
        ]

    def price(self, capacity: Array) -> Flows | None:
        """None where no flow meets the stock limits."""
        upper = self.program.upper.copy()
        upper[self.program.columns["flow"]] = capacity
        x, row_duals, column_duals = np.zeros_like(upper), np.zeros(self.program.matrix.shape[0]), np.zeros_like(upper)
        for block in self.blocks:
            self.pivots += block.solve(upper[block.columns])
            if not block.solution:
                return None
            x[block.columns], row_duals[block.rows], column_duals[block.columns] = block.solution
        return Flows(float(self.program.gain @ x + self.program.offset), x, row_duals, column_duals)

    def least_overstock(self) -> Array:
        """Many flows are optimal for one plan. This is one with the least overstock, for the last plan priced."""
        cost, x = np.zeros_like(self.program.gain), np.zeros_like(self.program.gain)
        cost[self.program.columns.get("overstock", [])] = 1
        for block in self.blocks:
            x[block.columns] = block.least(cost[block.columns])
        return x


def plan_value(site: Site, flows: Flows, starts: Array) -> float:
    return flows.value - sum(site.values.timing_costs(starts))
