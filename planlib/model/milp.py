"""The whole MILP: timing, flow and linking put together."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import cvxpy as cp

from planlib.arrays import Array
from planlib.instance.instance import Instance
from planlib.lp.compile import Constraints, compile_program
from planlib.lp.program import Program
from planlib.model.family import Family, family, flattened
from planlib.model.flow import FlowModel
from planlib.model.linking import build_linking
from planlib.model.timing import Timing

if TYPE_CHECKING:
    import pandas as pd


class Milp:
    """The MILP of an Instance, equations (1) to (23), in the solvers' units."""

    def __init__(self, scaled: Instance, timing: Timing) -> None:
        self.scaled = scaled
        self.timing = timing
        self.flows = FlowModel(scaled)
        self.cost, self.lateness = timing.costs(scaled.values)

    @family("own constraints tie timing to flow", "taken = c·x")
    def own_rules_tie(self) -> Constraints:
        """Return the rows that give each own constraint on flow its terms in the starts."""
        own = self.scaled.own_on_flows
        if own is None:
            return []
        return [self.flows.taken == self.timing.in_own_terms(own.starts) @ self.timing.x]

    @cached_property
    def families(self) -> list[Family]:
        """Every family of constraints, the empty ones included."""
        linking = build_linking(self.scaled, self.timing)
        takes_capacity = linking.constraints(self.flows.flow, self.timing.x)
        return [
            *self.timing.families(),
            self.lateness,
            *self.flows.families,
            takes_capacity,
            self.own_rules_tie(),
        ]

    @cached_property
    def constraints(self) -> dict[str, Family]:
        """The families that this site has, by name. Each is a list of CVXPY constraints."""
        return {members.name: members for members in self.families if members}

    @cached_property
    def problem(self) -> cp.Problem:
        """The whole MILP as a CVXPY problem. Its value is the objective in the site's units."""
        objective = self.scaled.scale.value * (self.flows.objective - self.cost)
        return cp.Problem(cp.Maximize(objective), flattened(self.families))

    def program(self, strengthening: Constraints | None = None) -> Program:
        """Return the MILP as matrices in the solvers' units, with any further constraints.

        Args:
            strengthening: The further constraints, in CVXPY.
        """
        constraints = flattened(self.families) + (strengthening or [])
        return compile_program(self.flows.objective - self.cost, constraints, self.flows.named)

    def starts_in(self, x: Array) -> Array:
        """Return the start period of each operation, given the values of the binaries.

        Args:
            x: A solver's values of the variable `x`.
        """
        return self.timing.starts_in(x)

    def plan_of(self, starts: Array) -> Mapping[Any, float]:
        """Return the start period of each of the user's operations, by its position."""
        return dict(enumerate(starts[: self.scaled.operations].tolist()))

    def summary(self) -> "pd.DataFrame":
        """Return a table with a row per family: its equation and its number of rows."""
        import pandas as pd  # slow to import, and a worker never needs it

        rows = [
            (name, members.equation, members.rows) for name, members in self.constraints.items()
        ]
        return pd.DataFrame(rows, columns=["family", "equation", "rows"]).set_index("family")


def timing_program(timing: Timing) -> Program:
    """Return a MILP with no objective, whose solutions are the plans with valid timing."""
    return compile_program(0 * cp.sum(timing.x), flattened(timing.families()))
