"""Handing a Program to HiGHS."""

from typing import Any

import highspy
import numpy as np

from planlib.errors import SolverError
from planlib.model.program import Program
from planlib.site.ceilings import QuietHighs

Status = highspy.HighsModelStatus
NO_SOLUTION = (Status.kInfeasible, Status.kUnboundedOrInfeasible)  # validation rules out unbounded sites


def load(program: Program, **options: Any) -> highspy.Highs:
    highs = QuietHighs()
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


def solve_lp(highs: highspy.Highs) -> bool:
    """True at an optimum, False where there is no solution."""
    for rescue in ({}, {"presolve": "off"}, {"presolve": "off", "solver": "ipm"}):
        for name, value in rescue.items():
            highs.setOptionValue(name, value)
        highs.run()
        for name in rescue:
            highs.setOptionValue(name, "choose")
        status = highs.getModelStatus()
        if status == Status.kOptimal or status in NO_SOLUTION:
            return status == Status.kOptimal
        highs.clearSolver()  # an old basis, or presolve, can leave it numerically stuck
    raise SolverError(f"HiGHS ended a flow LP with '{highs.modelStatusToString(status)}'.")
