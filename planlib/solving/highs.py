"""Handing a Program to HiGHS."""

from typing import Any

import highspy
import numpy as np

from planlib.model.program import Program

Status = highspy.HighsModelStatus
NO_SOLUTION = (Status.kInfeasible, Status.kUnboundedOrInfeasible)  # validation rules out unbounded sites


class _QuietHighs(highspy.Highs):
    def enableCallbacks(self) -> None:
        """The constructor calls this, and would print a banner before any option could stop it."""
        self.setOptionValue("output_flag", False)
        super().enableCallbacks()


def load(program: Program, **options: Any) -> highspy.Highs:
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
    raise RuntimeError(f"HiGHS ended a flow LP with '{highs.modelStatusToString(status)}'.")
