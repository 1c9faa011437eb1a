"""Solving a Program with integers, by HiGHS or by another solver that CVXPY knows."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from cvxpy.reductions.solvers.defines import INSTALLED_MI_SOLVERS

from planlib.arrays import Array
from planlib.errors import InputError, SolverError
from planlib.lp.certify import tolerance
from planlib.lp.cvxpy_solvers import solve_through_cvxpy
from planlib.lp.highs import NO_SOLUTION, Status, load
from planlib.lp.program import Program

_STOPPED = (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)
_QUICK = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
}
_NO_HEURISTICS = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False
    for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
# The time that a solver needs to take a model in through CVXPY, and to pass its answer out.
_CLOSING_SECONDS = 1.0
_CLOSING_SHARE = 0.1


@dataclass(frozen=True)
class Limits:
    """When a MILP solve must stop, and how hard it tries."""

    seconds: float
    gap: float = 0.0
    seed: int = 0
    nodes: int | None = None
    # HiGHS can probe the timing rules for far longer than it takes to meet them.
    presolve: bool = True
    quick: bool = False  # skip the work that pays only in a long proof
    heuristics: bool = True


@dataclass(frozen=True)
class Listener:
    """What to call with each solution and bound, and to ask whether to stop.

    HiGHS and SCIP call these while they run. For other solvers they are called at the end.
    """

    solution: Callable[[Array], None] = lambda x: None
    bound: Callable[[float], None] = lambda value: None
    should_stop: Callable[[], bool] = lambda: False


@dataclass(frozen=True)
class MipSolution:
    """The best solution and bound at the end of a solve."""

    x: Array | None = None
    bound: float = math.inf
    infeasible: bool = False  # proved; running out of time leaves this False
    stated: float | None = None  # what the solver says that `x` is worth


def check_solver(name: str) -> None:
    """Raise InputError unless this solver is installed and takes integers."""
    if name not in INSTALLED_MI_SOLVERS:
        raise InputError(
            f"solver '{name}' is not installed, or takes no integers. "
            f"Use one of {', '.join(INSTALLED_MI_SOLVERS)}, "
            "or install it (SCIP is the package pyscipopt)."
        )


def _satisfies(program: Program, x: Array) -> bool:
    activity = program.matrix @ x
    slack = 1e-5 * (1 + abs(program.matrix) @ abs(x))
    whole = np.allclose(x[program.integer], np.rint(x[program.integer]), atol=1e-4)
    return bool(
        whole
        and (activity <= program.row_upper + slack).all()
        and (activity >= program.row_lower - slack).all()
    )


def _by_highs(
    program: Program, limits: Limits, listener: Listener, start: Array | None
) -> MipSolution:
    options = {
        "time_limit": limits.seconds,
        "mip_rel_gap": limits.gap,
        "random_seed": limits.seed % 2**31,
    }
    highs = load(program, **options, mip_abs_gap=1e-9, mip_max_nodes=limits.nodes or 2**31 - 1)
    highs.setOptionValue("presolve", "choose" if limits.presolve else "off")
    tuning = (_QUICK if limits.quick else {}) | ({} if limits.heuristics else _NO_HEURISTICS)
    for name, value in tuning.items():
        highs.setOptionValue(name, value)
    if start is not None:
        known = np.flatnonzero(program.integer).astype(np.int32)
        highs.setSolution(len(known), known, start)
    reported = math.inf

    def on_progress(event: Any) -> None:
        nonlocal reported
        if -math.inf < event.data_out.mip_dual_bound < reported:
            reported = event.data_out.mip_dual_bound
            listener.bound(reported)
        event.data_in.user_interrupt = listener.should_stop()

    highs.cbMipInterrupt.subscribe(on_progress)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: listener.solution(np.array(event.data_out.mip_solution))
    )
    highs.run()
    status = highs.getModelStatus()
    info = highs.getInfo()
    if status in NO_SOLUTION:
        return MipSolution(infeasible=True)
    if status not in _STOPPED and start is not None:
        # The dual simplex can overflow while it finds the flows that go with a start.
        left = max(limits.seconds - highs.getRunTime(), 0.0)
        return _by_highs(program, replace(limits, seconds=left), listener, None)
    if status not in _STOPPED:
        raise SolverError(f"HiGHS ended with '{highs.modelStatusToString(status)}'.")
    solved = info.primal_solution_status == highspy.kSolutionStatusFeasible
    x = np.array(highs.getSolution().col_value) if solved else None
    return MipSolution(x, info.mip_dual_bound, stated=info.objective_function_value)


def _by_scip(program: Program, limits: Limits, listener: Listener) -> MipSolution:
    """Solve by SCIP directly. CVXPY has no callbacks, and drops the bound at a time-out."""
    import pyscipopt as scip

    began = time.time()
    model = scip.Model()
    matrix = program.matrix
    model.hideOutput()
    columns = zip(
        program.integer,
        program.lower.tolist(),
        program.upper.tolist(),
        program.gain.tolist(),
        strict=True,
    )
    x = [
        model.addVar(vtype="B" if whole else "C", lb=low, ub=high, obj=gain)
        for whole, low, high, gain in columns
    ]
    for row, (low, high) in enumerate(
        zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
    ):
        span = slice(*matrix.indptr[row : row + 2])
        terms = {
            scip.scip.Term(x[j]): a
            for j, a in zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        }
        model.addCons(scip.ExprCons(scip.Expr(terms), low if math.isfinite(low) else None, high))
    model.setMaximize()
    model.addObjoffset(program.offset)

    def best() -> Array:
        solution: Any = model.getBestSol()
        return np.array([solution[variable] for variable in x])

    def bound() -> float:
        return (
            math.inf if model.isInfinity(abs(model.getDualbound())) else float(model.getDualbound())
        )

    def on_event(_: Any, event: Any) -> None:
        if event.getType() == scip.SCIP_EVENTTYPE.BESTSOLFOUND:
            listener.solution(best())
        else:
            listener.bound(bound())
        if listener.should_stop():
            model.interruptSolve()

    model.attachEventHandlerCallback(
        on_event, [scip.SCIP_EVENTTYPE.BESTSOLFOUND, scip.SCIP_EVENTTYPE.DUALBOUNDIMPROVED]
    )
    seconds = min(max(limits.seconds - (time.time() - began), 0), 1e7)
    model.setParams(
        {"limits/time": seconds, "limits/gap": limits.gap, "limits/nodes": limits.nodes or -1}
    )
    model.setParam("randomization/randomseedshift", limits.seed % 2**31)
    model.optimizeNogil()
    if model.getStatus() in ("infeasible", "inforunbd"):
        return MipSolution(infeasible=True)
    if not model.getNSols():
        return MipSolution(bound=bound())
    return MipSolution(best(), bound(), stated=model.getPrimalbound())


def _worth_less_than_stated(program: Program, outcome: MipSolution) -> bool:
    if outcome.x is None or outcome.stated is None:
        return False
    return bool(
        program.gain @ outcome.x + program.offset < outcome.stated - tolerance(outcome.stated)
    )


def solve_mip(
    program: Program,
    solver: str,
    limits: Limits,
    listener: Listener | None = None,
    start: Array | None = None,
) -> MipSolution:
    """Return the best solution and bound that the solver finds within the limits.

    `start` gives the integer variables of a known solution.
    """
    listener = listener or Listener()
    if limits.seconds <= 0:
        return MipSolution()
    deadline = time.time() + limits.seconds
    if solver == "HIGHS":
        outcome = _by_highs(program, limits, listener, start)
    elif solver == "SCIP":
        outcome = _by_scip(program, limits, listener)
    else:
        # These report only at their end, so they must end before the run does.
        seconds = max((1 - _CLOSING_SHARE) * limits.seconds - _CLOSING_SECONDS, limits.seconds / 2)
        outcome = MipSolution(
            *solve_through_cvxpy(program, solver, time.time() + seconds, limits.gap)
        )
    # A solver that runs out of time may hand back a vector that is no solution.
    x = outcome.x if outcome.x is not None and _satisfies(program, outcome.x) else None
    if x is not None:
        listener.solution(x)
    if start is not None and _worth_less_than_stated(program, outcome):
        # HiGHS can state a better objective and hand back the start. Without a start it cannot.
        again = solve_mip(
            program, solver, replace(limits, seconds=deadline - time.time()), listener
        )
        if again.x is not None:
            return again
    if not outcome.infeasible and math.isfinite(outcome.bound):
        listener.bound(outcome.bound)
    return MipSolution(
        x, outcome.bound if math.isfinite(outcome.bound) else math.inf, outcome.infeasible
    )
