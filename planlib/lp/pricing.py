"""The exact flow LP, kept warm so that one plan after another is priced quickly."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from planlib.arrays import Array
from planlib.errors import SolverError
from planlib.lp.highs import (
    ATTEMPTS_WITHOUT_A_BASIS,
    PRIMAL,
    WARM,
    change_bounds,
    load,
    resume_lp,
    solve_lp,
    unperturbed,
)
from planlib.lp.program import Program

_BLOCK_COLUMNS = 3000  # smaller parts are solved together, since each solver has an overhead
# A solver for every small block of a larger LP would take 700 bytes a column.
_WARM_COLUMNS = 200_000
_WARM_CHANGES = 150  # with more bounds changed, a fresh solve is quicker than a warm one
_DEVEX = 1  # exact pricing weights for a given basis take longer than the pivots that are left
# Where stock is worth nothing, a pile may lie at the limit of (9) for months. Such a basis is
# nearly singular: the simplex fails on it, or HiGHS crashes. So a cold solve first gets this reward
# for each unit in stock, which is just above the solver's tolerance.
_KEEPING = 1e-6
_ZERO = 1e-9
_CLEAR_PRICE = 1e-4  # well above the solver's tolerance
# Beside a preference of about 1 a period. What that takes of the objective is below its rounding.
_OBJECTIVE_WEIGHT = 1e9


@dataclass(frozen=True)
class Flows:
    """An optimum of the flow LP."""

    value: float
    x: Array
    row_duals: Array
    column_duals: Array


def _parts(matrix: sp.csr_array) -> list[tuple[Array, Array]]:
    """Return the rows and columns of each part that shares no row, with small parts together."""
    columns = matrix.shape[1]
    _, part = connected_components(
        sp.block_array([[None, matrix.T], [matrix, None]]), directed=False
    )
    size = np.bincount(part[:columns], minlength=part.max() + 1)
    block = ((np.cumsum(size) - size) // _BLOCK_COLUMNS)[part]
    block[columns:][size[part[columns:]] == 0] = 0
    order = np.argsort(block, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(block[order])) + 1)
    return [(own[own >= columns] - columns, own[own < columns]) for own in members]


@contextmanager
def _keeping_stock(highs: highspy.Highs, program: Program, is_level: Array) -> Iterator[None]:
    """Reward stock meanwhile. A solve then leaves a stable basis that is nearly optimal."""
    levels = np.flatnonzero(is_level & np.isfinite(program.upper)).astype(np.int32)
    gain = program.gain[levels]
    highs.changeColsCost(len(levels), levels, gain + _KEEPING)
    try:
        yield
    finally:
        highs.changeColsCost(len(levels), levels, gain)


class _Block:
    """A part of the LP that shares no row with the rest."""

    def __init__(self, program: Program, rows: Array, columns: Array) -> None:
        self.rows = rows
        self.columns = columns
        self.program = program.part(rows, columns)
        self.lower = self.program.lower
        self.upper = self.program.upper
        self.seams = np.isin(rows, program.rows.get("seams", []))
        self.is_level = np.isin(columns, program.columns.get("level", []))
        self.solution: tuple[Array, Array, Array] | None = None
        self.chooser: highspy.Highs | None = None  # for `preferred`, kept warm too

    @cached_property
    def highs(self) -> highspy.Highs:
        return load(replace(self.program, lower=self.lower, upper=self.upper))

    def release(self) -> None:
        """Keep the solution, but give up the solver's memory and its warm start."""
        vars(self).pop("highs", None)
        self.chooser = None

    def solve(self, lower: Array, upper: Array, deadline: float) -> int:
        """Solve within these bounds, and return the pivots spent. `solution` may be left None."""
        changed = np.flatnonzero((upper != self.upper) | (lower != self.lower)).astype(np.int32)
        if self.solution and not len(changed):
            return 0
        self.highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        # After many changes presolve, which a warm start skips, saves more than the basis does.
        is_warm = bool(self.solution) and len(changed) <= _WARM_CHANGES
        if len(changed) > _WARM_CHANGES:
            self.highs.clearSolver()
        self.lower = lower
        self.upper = upper
        self.solution = None
        is_solved, pivots = self._optimise(is_warm, deadline)
        if is_solved:
            found = self.highs.getSolution()
            self.solution = (
                np.array(found.col_value),
                np.array(found.row_dual),
                np.array(found.col_dual),
            )
        return pivots

    def _optimise(self, is_warm: bool, deadline: float) -> tuple[bool, int]:
        """Return whether the LP has an optimum, and the pivots spent.

        A warm solve that gets stuck starts again as a cold one.
        """
        is_solved = resume_lp(self.highs, deadline, WARM, self.program) if is_warm else None
        if is_solved is not None:
            return is_solved, self._last_pivots
        pivots = 0
        first_try = None
        if self.seams.any():
            self._start_from_stretches(deadline)
        elif self.is_level.any():
            with _keeping_stock(self.highs, self.program, self.is_level):
                is_feasible = solve_lp(self.highs, deadline)
                pivots = self._last_pivots
            if not is_feasible:
                return False, pivots
            first_try = WARM
        is_solved = solve_lp(self.highs, deadline, first_try, self.program)
        return is_solved, pivots + self._last_pivots

    @property
    def _last_pivots(self) -> int:
        return int(self.highs.getInfo().simplex_iteration_count)

    def _start_from_stretches(self, deadline: float) -> None:
        """Give the solver a basis made by solving each stretch of time alone.

        Over years, a cold simplex is slow and can overflow. This basis is nearly optimal.
        """
        inner = np.flatnonzero(~self.seams)
        program = replace(self.program, lower=self.lower, upper=self.upper)
        of_rows, of_columns = (
            np.full(size, highspy.HighsBasisStatus.kBasic, dtype=object)
            for size in program.matrix.shape
        )
        for rows, columns in _parts(program.matrix[inner]):
            stretch = program.part(inner[rows], columns)
            highs = load(stretch)
            with _keeping_stock(highs, stretch, self.is_level[columns]):
                solve_lp(highs, deadline)
            if not solve_lp(highs, deadline, unperturbed(len(columns))):
                return
            basis = highs.getBasis()
            of_rows[inner[rows]] = basis.row_status
            of_columns[columns] = basis.col_status
        basis.row_status = of_rows.tolist()
        basis.col_status = of_columns.tolist()
        self.highs.setBasis(basis)
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def _near_optima(self, preference: Array) -> Program:
        """Return the LP in which the objective far outweighs `preference`.

        Whatever has a clear dual price stays as it is. Slighter prices differ from one basis to
        the next, so they are weighed instead, which gives the same answer from any basis.
        """
        assert self.solution
        x, row_duals, column_duals = self.solution
        program = self.program
        is_fixed = abs(column_duals) > _CLEAR_PRICE
        is_tight = (abs(row_duals) > _CLEAR_PRICE) | (program.row_lower == program.row_upper)
        slight = program.gain - program.matrix.T @ (row_duals * is_tight)
        return replace(
            program,
            gain=preference + _OBJECTIVE_WEIGHT * slight * ~is_fixed,
            row_lower=np.where(is_tight, program.row_upper, program.row_lower),
            lower=np.where(is_fixed, x, self.lower),
            upper=np.where(is_fixed, x, self.upper),
        )

    def preferred(self, preference: Array) -> Array:
        """Return the optimum with the most `preference`."""
        assert self.solution
        optima = self._near_optima(preference)
        if self.chooser:
            change_bounds(self.chooser, optima)
            columns = np.arange(len(preference), dtype=np.int32)
            self.chooser.changeColsCost(len(columns), columns, optima.gain)
            return _solution_or(self.solution[0], optima, self.chooser, math.inf, WARM)
        # So much is fixed that presolve saves more than the basis would.
        chooser = load(optima, simplex_dual_edge_weight_strategy=_DEVEX)
        self.chooser = chooser if "highs" in vars(self) else None
        return _solution_or(self.solution[0], optima, chooser, math.inf)

    def gain_without(self, is_lifted: Array, deadline: float) -> float:
        """Return what the optimum gains if these rows lose their upper limits."""
        assert self.solution
        x, row_duals, _ = self.solution
        if not (abs(row_duals[is_lifted]) > _ZERO).any():
            return 0.0
        row_upper = np.where(is_lifted, np.inf, self.program.row_upper)
        looser = replace(self.program, lower=self.lower, upper=self.upper, row_upper=row_upper)
        highs = load(looser, **PRIMAL)  # primal, as the basis is already feasible
        if "highs" in vars(self):
            highs.setBasis(self.highs.getBasis())
        better = _solution_or(x, looser, highs, deadline, unperturbed(len(x)))
        return float(self.program.gain @ (better - x))


def _solution_or(
    x: Array,
    program: Program,
    highs: highspy.Highs,
    deadline: float,
    first_try: dict[str, Any] | None = None,
) -> Array:
    """Return the solution of the `program` in `highs`, or else the feasible `x`."""
    with suppress(TimeoutError, SolverError):
        if solve_lp(highs, deadline, first_try, program, ATTEMPTS_WITHOUT_A_BASIS):
            return np.array(highs.getSolution().col_value)
    return x


class Pricer:
    """Solves the flow LP for any link capacities.

    Periods that nothing ties together are solved apart.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.pivots = 0
        self.deadline = math.inf
        self.blocks = [_Block(program, rows, columns) for rows, columns in _parts(program.matrix)]

    def limits(self, capacity: Array, taken: Array | None = None) -> tuple[Array, Array]:
        """Return the variables' lower and upper bounds under a plan.

        The plan leaves the links this `capacity`, and has `taken` this much of the analyst's own
        rows.
        """
        lower = self.program.lower.copy()
        upper = self.program.upper.copy()
        columns = self.program.columns
        upper[columns["flow"]] = np.minimum(capacity, upper[columns["flow"]])
        if taken is not None:
            lower[columns["taken"]] = upper[columns["taken"]] = taken
        return lower, upper

    def price(
        self, capacity: Array, taken: Array | None = None, hurry: bool = True
    ) -> Flows | None:
        """Return the best flows, or None where no flow meets the stock limits.

        In a `hurry`, it raises TimeoutError at the deadline.
        """
        lower, upper = self.limits(capacity, taken)
        x = np.zeros_like(upper)
        row_duals = np.zeros(self.program.matrix.shape[0])
        column_duals = np.zeros_like(upper)
        for block in self.blocks:
            self.pivots += block.solve(
                lower[block.columns], upper[block.columns], self.deadline if hurry else math.inf
            )
            if len(upper) > _WARM_COLUMNS and len(block.columns) <= 2 * _BLOCK_COLUMNS:
                block.release()
            if not block.solution:
                return None
            x[block.columns], row_duals[block.rows], column_duals[block.columns] = block.solution
        return Flows(float(self.program.gain @ x + self.program.offset), x, row_duals, column_duals)

    def preferred(self, preference: Array) -> Array:
        """Return the optimum with the most `preference`, for the plan last priced.

        The choice ignores the deadline, since it must not depend on the clock.
        """
        x = np.zeros_like(preference)
        for block in self.blocks:
            x[block.columns] = block.preferred(preference[block.columns])
        return x

    def gain_without(self, name: str) -> float:
        """Return what the plan last priced gains without the named rows, if there is time."""
        rows = self.program.rows.get(name, np.zeros(0, dtype=int))
        return sum(
            block.gain_without(np.isin(block.rows, rows), self.deadline) for block in self.blocks
        )
