"""The master problem, (28) and (32).

It chooses the starts, and knows θ, the worth of the flows, only through cuts.
"""

import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather
from planlib.bld.cuts import Cut, Proposal
from planlib.errors import ConflictError, InputError
from planlib.lp.certify import Certifier
from planlib.lp.compile import compile_program
from planlib.lp.highs import load, solve_lp
from planlib.lp.mip import Limits, solve_mip
from planlib.lp.program import Program
from planlib.model.family import flattened
from planlib.model.milp import Milp
from planlib.model.regions import within
from planlib.model.timing_strong import StrongTiming

_DROPPED = 1e-9  # HiGHS ignores a smaller coefficient
_NODES_IN_A_REGION = 30  # nearly all that a region gains is found at its root
NO_PLAN = (
    "No plan meets the site's rules and any own constraints. "
    "planlib.solve names those that conflict."
)


def _range_of(program: Program) -> list[float]:
    """Return (27): the objective with every variable at its worst limit, and at its best."""
    no_prices = np.zeros(len(program.row_upper))
    loss = replace(program, gain=-program.gain, offset=-program.offset)
    return [-Certifier(loss).bound(no_prices), Certifier(program).bound(no_prices)]


class Master:
    """Maximise θ less the timing costs, subject to the timing rules and the cuts so far.

    With `keep_flows`, it also holds the flows and stock, but not what shutdowns take from them.
    Section cuts add that.
    """

    def __init__(
        self, model: Milp, keep_flows: bool = False, solver: str = "HIGHS", seed: int = 0
    ) -> None:
        self.model = model
        self.solver = solver
        self.seed = seed
        self.cuts = list[Cut]()
        flows_alone = compile_program(model.flows.objective, [])
        theta = cp.Variable(name="theta", bounds=_range_of(flows_alone))
        constraints = flattened([*model.timing.families(), model.lateness])
        if keep_flows:
            constraints += [
                *flattened(model.flows.families),
                *model.own_rules_tie(),
                theta <= model.flows.objective,
            ]
        self.program = compile_program(theta - model.cost, constraints)

    def add(self, *cuts: Cut) -> None:
        """Add cuts, which every later solve obeys.

        Args:
            *cuts: From `Subproblem.solve`.
        """
        program = self.program
        rows = [program.matrix]
        limits = [program.row_upper]

        def placed(matrix: sp.csr_array, variable: str) -> sp.csr_array:
            return matrix @ gather(program.columns[variable].ravel(), len(program.gain)).T

        for cut in cuts:
            slope = cut.slope.copy()
            slope.data[abs(slope.data) <= _DROPPED] = 0
            row = placed(slope, "x")
            if cut.on_flow is not None:
                row = row + placed(cut.on_flow, "flow")
            if cut.kind == "optimality":
                row = row + placed(sp.csr_array([[1.0]]), "theta")
            rows.append(row)
            # The limit gives back the most that the dropped terms could be, so the cut stays valid.
            limits.append(cut.limit + abs(cut.slope - slope).sum(axis=1))
        upper = np.concatenate(limits)
        lower = np.append(program.row_lower, np.full(len(upper) - len(program.row_lower), -np.inf))
        matrix = sp.vstack(rows, format="csr")
        self.program = replace(program, matrix=matrix, row_lower=lower, row_upper=upper)
        self.cuts += cuts

    def _proposal(self, solution: Array, bound: float, whole: bool) -> Proposal:
        model = self.model
        columns = self.program.columns
        x = np.rint(solution[columns["x"]]) if whole else solution[columns["x"]]
        plan = model.plan_of(model.starts_in(x)) if whole else None
        unit = model.scaled.scale.value
        estimate = self.program.gain @ solution + self.program.offset
        return Proposal(
            plan,
            bound * unit,
            float(estimate) * unit,
            x,
            solution[columns["flow"]] if "flow" in columns else None,
        )

    def solve(
        self,
        seconds: float = math.inf,
        gap: float = 0.0,
        start: Array | None = None,
        region: tuple[Array, Array] | None = None,
    ) -> Proposal | None:
        """Return the best plan that the cuts allow, or None if time ran out before there was one.

        A solve that is cut short still proves its bound.

        Args:
            seconds: The time limit.
            gap: Stop within this share of the bound.
            start: The x of a valid plan.
            region: Each operation's earliest and latest start. Within one, no bound is proved.
        """
        program = self.program
        limits = Limits(seconds, gap, self.seed, presolve="flow" in self.program.columns)
        if region:
            if not isinstance(self.model.timing, StrongTiming):
                raise InputError("A trust region needs the strong formulation.")
            program = within(program, self.model.timing, region)
            limits = replace(limits, nodes=_NODES_IN_A_REGION, presolve=True, quick=True)
        outcome = solve_mip(program, self.solver, limits, start=start)
        if outcome.infeasible and start is None and not region:
            raise ConflictError(NO_PLAN)
        if outcome.x is None:
            return None
        return self._proposal(outcome.x, math.inf if region else outcome.bound, whole=True)

    def relax(self) -> Proposal:
        """Return the master's optimum with fractional starts.

        Its bound is weaker, but takes one LP.
        """
        program = self.program.relaxed()
        options = {"solver": "ipm", "run_crossover": "off"} if "flow" in program.columns else {}
        highs = load(program, **options)
        if not solve_lp(highs):
            raise ConflictError(NO_PLAN)
        found = highs.getSolution()
        bound = Certifier(program).bound(np.array(found.row_dual))
        return self._proposal(np.array(found.col_value), bound, whole=False)
