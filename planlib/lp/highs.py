"""Handing a Program to HiGHS."""

import math
import time
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np

from planlib.errors import SolverError
from planlib.lp.program import Program

Status = highspy.HighsModelStatus
# Validation rules out unbounded sites.
NO_SOLUTION = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
# (9) halves a draining pile each day. The dual simplex runs such chains backwards, and can
# overflow.
PRIMAL: dict[str, Any] = {"simplex_strategy": 4}


def unperturbed(most_iterations: int) -> dict[str, Any]:
    """Return the options of a first try, which is usually the quickest but may not finish.

    A flow LP is so degenerate that perturbing it loses a good basis, and now and then stalls a
    cold solve. Unperturbed, the simplex could cycle, hence the limit.
    """
    return PRIMAL | {
        "primal_simplex_bound_perturbation_multiplier": 0.0,
        "simplex_iteration_limit": most_iterations,
    }


# For a basis that is nearly optimal. Its updates are dense, so fresh factors soon pay.
WARM = unperturbed(600) | {"simplex_update_limit": 100}

# The chains of (9) can also make a basis nearly singular. Its flows then miss a stock balance.
_ROW_SLACK = 5e-6  # of the largest value: half of what a results folder may miss by

# From a nearly singular basis the dual simplex can stall for minutes. So after a first try it gets
# this many pivots for each row, which is about what a fresh solve takes.
_RESUMED_PIVOTS = 0.25

# Options to try in turn, until HiGHS ends with a clear answer.
_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    PRIMAL,
    {"presolve": "off"},
    {"presolve": "off", "solver": "ipm"},
)
# Where every optimal basis is nearly singular, each of those is slow to fail. This needs no basis.
_INTERIOR = {"solver": "ipm", "run_crossover": "off", "ipm_optimality_tolerance": 1e-11}
ATTEMPTS_WITHOUT_A_BASIS = (_ATTEMPTS[0], _INTERIOR, *_ATTEMPTS[1:])


class _QuietHighs(highspy.Highs):
    def enableCallbacks(self) -> None:
        """Turn output off. The constructor calls this before it would print a banner."""
        self.setOptionValue("output_flag", False)
        super().enableCallbacks()


def load(program: Program, **options: Any) -> highspy.Highs:
    """Return a silent HiGHS that holds the program, with these options set."""
    highs = _QuietHighs()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    matrix = program.matrix
    highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize),
        program.offset,
        program.gain,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        program.integer.astype(np.int32),
    )
    return highs


def change_bounds(highs: highspy.Highs, program: Program) -> None:
    """Give HiGHS this program's bounds on its columns and rows. It keeps its basis."""
    rows, columns = (np.arange(size, dtype=np.int32) for size in program.matrix.shape)
    highs.changeColsBounds(len(columns), columns, program.lower, program.upper)
    change_rows = highs.changeRowsBounds  # type: ignore[attr-defined]  # its stubs lack it
    change_rows(len(rows), rows, program.row_lower, program.row_upper)


def _misses_a_row(highs: highspy.Highs, program: Program) -> bool:
    """Return whether the solver's optimum breaks a row, which the solver does not test itself."""
    x = np.array(highs.getSolution().col_value)
    activity = program.matrix @ x
    miss = np.maximum(program.row_lower - activity, activity - program.row_upper)
    return bool(miss.max(initial=0) > _ROW_SLACK * abs(x).max(initial=1))


def _run(highs: highspy.Highs, options: dict[str, Any], deadline: float) -> Status:
    """Run once with these options, and return how it ended. It raises at the deadline."""
    usual = {name: highs.getOptionValue(name)[1] for name in options}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline - time.time(), 0.0))
    highs.run()
    for name, value in usual.items():
        highs.setOptionValue(name, value)
    status = highs.getModelStatus()
    if status == Status.kTimeLimit:
        raise TimeoutError
    return status


def _is_settled(highs: highspy.Highs, status: Status, rows_of: Program | None) -> bool:
    """Return whether a run ended with no solution, or at an optimum that keeps these rows."""
    if status == Status.kOptimal:
        return not (rows_of and _misses_a_row(highs, rows_of))
    return status in NO_SOLUTION


def resume_lp(
    highs: highspy.Highs, deadline: float, first_try: dict[str, Any], rows_of: Program | None
) -> bool | None:
    """Solve from the solver's basis, and return as `solve_lp` does.

    If it gets stuck, it clears the basis and returns None.
    """
    status = _run(highs, first_try, deadline)
    if status != Status.kOptimal:  # unperturbed, phase 1 can stall and falsely find no solution
        if not highs.getBasis().valid:
            return None
        most_pivots = math.ceil(_RESUMED_PIVOTS * highs.getNumRow())
        status = _run(highs, {"simplex_iteration_limit": most_pivots}, deadline)
    if _is_settled(highs, status, rows_of):
        return status == Status.kOptimal
    highs.clearSolver()
    return None


def solve_lp(
    highs: highspy.Highs,
    deadline: float = math.inf,
    first_try: dict[str, Any] | None = None,
    rows_of: Program | None = None,
    attempts: Sequence[dict[str, Any]] = _ATTEMPTS,
) -> bool:
    """Solve, and return True at an optimum or False where there is no solution.

    It raises TimeoutError at the deadline. `first_try` has options from `unperturbed`. An optimum
    that breaks the rows of `rows_of` is sought again in another way.
    """
    is_solved = resume_lp(highs, deadline, first_try, rows_of) if first_try else None
    if is_solved is not None:
        return is_solved
    for options in attempts:
        status = _run(highs, options, deadline)
        is_last = options is attempts[-1]
        if _is_settled(highs, status, None if is_last else rows_of):
            return status == Status.kOptimal
        highs.clearSolver()  # an old basis, or presolve, can leave it numerically stuck
    raise SolverError(f"HiGHS ended a flow LP with '{highs.modelStatusToString(status)}'.")
