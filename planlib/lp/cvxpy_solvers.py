"""MILP solvers that are reached through CVXPY.

CVXPY has no common names for limits, passes no bound on, and drops some solvers' plans at a
time-out. So the limits are translated here, and the answer is read from each solver's own objects.
"""

import math
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from planlib.arrays import Array
from planlib.errors import SolverError
from planlib.lp.program import Program

_NO_BOUND = 1e19  # solvers write "none" as a huge number


@dataclass(frozen=True)
class Dialect:
    """How one solver is told its limits, and how its raw answer is read."""

    options: Callable[[float, float], dict[str, Any]]  # from seconds and gap
    # On the minimised cost, from the solver's raw answer.
    bound: Callable[[Any], float | None] = lambda raw: None
    timed_out: Callable[[Any], bool] = lambda raw: False
    vector: Callable[[Any], Any] = lambda raw: None  # where CVXPY would drop it


def _mosek_bound(raw: Any) -> float | None:
    import mosek

    task = raw["task"]
    if not task.getintinf(mosek.iinfitem.mio_obj_bound_defined):
        return None
    return task.getdouinf(mosek.dinfitem.mio_obj_bound)


DIALECTS = {
    "SCIPY": Dialect(
        lambda seconds, gap: {"scipy_options": {"time_limit": seconds, "mip_rel_gap": gap}},
        bound=lambda raw: raw["mip_dual_bound"],
        timed_out=lambda raw: raw["status"] == 1,
    ),
    "GUROBI": Dialect(
        lambda seconds, gap: {"TimeLimit": seconds, "MIPGap": gap},
        bound=lambda raw: raw["model"].ObjBound,
        timed_out=lambda raw: raw["model"].Status == 9,
    ),
    "CPLEX": Dialect(
        lambda seconds, gap: {"cplex_params": {"timelimit": seconds, "mip.tolerances.mipgap": gap}},
        bound=lambda raw: raw["model"].solution.MIP.get_best_objective(),
        timed_out=lambda raw: raw["model"].solution.get_status() in (107, 108),
        vector=lambda raw: raw["model"].solution.get_values(),
    ),
    "COPT": Dialect(
        lambda seconds, gap: {"TimeLimit": seconds, "RelGap": gap},
        bound=lambda raw: raw["model"].bestbnd,
        timed_out=lambda raw: raw["model"].status == 8,
    ),
    "MOSEK": Dialect(
        lambda seconds, gap: {
            "mosek_params": {
                "MSK_DPAR_OPTIMIZER_MAX_TIME": seconds,
                "MSK_DPAR_MIO_TOL_REL_GAP": gap,
            }
        },
        bound=_mosek_bound,
    ),
    "XPRESS": Dialect(lambda seconds, gap: {"timelimit": seconds, "miprelstop": gap}),
    "CBC": Dialect(
        lambda seconds, gap: {"maximumSeconds": math.ceil(seconds), "allowableFractionGap": gap}
    ),
    "GLPK_MI": Dialect(
        lambda seconds, gap: {"tm_lim": math.ceil(1000 * min(seconds, 1e6)), "mip_gap": gap}
    ),
}


_UNKNOWN = Dialect(lambda seconds, gap: {})


def _read(reader: Callable[[Any], Any], raw: Any) -> Any:
    """Return what `reader` finds in a solver's raw answer, or None if it is not there."""
    with suppress(Exception):  # each solver has its own error for "there is none"
        return reader(raw)
    return None


def solve_through_cvxpy(
    program: Program, solver: str, deadline: float, gap: float
) -> tuple[Array | None, float, bool]:
    """Return a solution, a bound, and whether there is proved to be no solution."""
    whole = (np.flatnonzero(program.integer),)
    x = cp.Variable(len(program.gain), integer=whole, bounds=[program.lower, program.upper])
    equal = program.row_lower == program.row_upper
    rows = [
        program.matrix[equal] @ x == program.row_upper[equal],
        program.matrix[~equal] @ x <= program.row_upper[~equal],
    ]
    problem = cp.Problem(cp.Minimize(-program.gain @ x), rows)
    dialect = DIALECTS.get(solver, _UNKNOWN)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
            seconds = min(max(deadline - time.time(), 0.01), 1e7)
            raw = chain.solve_via_data(problem, data, solver_opts=dialect.options(seconds, gap))
            bound = _read(dialect.bound, raw)
            late = _read(dialect.timed_out, raw)
            vector = _read(dialect.vector, raw)
            solution = chain.invert(raw, inverse)
    except Exception as error:  # a missing licence, say, in the solver's own class of error
        raise SolverError(f"{solver} failed: {error}") from error
    late = late or time.time() >= deadline
    if solution.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED) and not late:
        return None, math.inf, True
    if solution.status in cp.settings.SOLUTION_PRESENT:
        vector = solution.primal_vars.get(x.id)
    elif not late:
        raise SolverError(f"{solver} ended with the status '{solution.status}'.")
    if bound is None and solver in DIALECTS and solution.status == cp.OPTIMAL and not late:
        # A finished solve proves the gap that we set.
        bound = solution.opt_val - gap * abs(solution.opt_val) / (1 - gap)
    most = program.offset - bound if bound is not None and abs(bound) < _NO_BOUND else math.inf
    return None if vector is None else np.array(vector, dtype=float).ravel(), most, False
