"""Timing, flow and linking put together."""

import cvxpy as cp

from planlib.lp.compile import Constraints, compile_program
from planlib.lp.program import Program
from planlib.model.flow import FlowModel
from planlib.model.linking import build_linking
from planlib.model.timing import Timing
from planlib.site.site import Site


class Model:
    """The MILP (1) to (23), in either timing formulation."""

    def __init__(self, site: Site, timing: Timing) -> None:
        self.site, self.timing, self.flows = site, timing, FlowModel(site)
        cost, lateness = timing.costs(site.values)
        linking = build_linking(site, timing).constraints(self.flows.flow, timing.x)
        self.objective = self.flows.objective - cost
        self.constraints = [*timing.constraints(), *lateness, *self.flows.constraints, *linking]

    def program(self, strengthening: Constraints | None = None) -> Program:
        return compile_program(self.objective, self.constraints + (strengthening or []))


def timing_program(timing: Timing) -> Program:
    """Any plan that meets the timing rules."""
    return compile_program(0 * cp.sum(timing.x), timing.constraints())
