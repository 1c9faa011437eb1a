"""The subproblem (29): the best flows under given starts, and the cut (31) from their duals."""

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.bld.cuts import Cut
from planlib.instance.flow_lp import with_slack
from planlib.lp.certify import Certifier
from planlib.lp.pricing import Pricer
from planlib.model.flow import flow_program
from planlib.model.linking import build_linking
from planlib.model.milp import Milp


class Subproblem:
    """Prices a master's plan, and gives the cut that the master learns from it.

    With `share_rows`, operations that never run together share a linking row, and so its
    multiplier.
    """

    def __init__(self, model: Milp, share_rows: bool = False) -> None:
        self.model = model
        instance = model.scaled
        own = model.scaled.own_on_flows
        self.linking = build_linking(instance, model.timing, share_rows)
        self.taken = model.timing.in_own_terms(own.starts) if own else None
        program = flow_program(instance, finite=True)
        self.best_flows = Pricer(program)
        self.certifier = Certifier(program)
        self.least_violation = Pricer(with_slack(program.without_objective()))
        self.refuter = Certifier(program.without_objective())

    def solve(self, x: Array) -> tuple[float | None, Cut]:
        """Return the plan's objective in the site's units, and its cut.

        Where no flow fits, it returns None and a feasibility cut.

        Args:
            x: A proposal's x. If it is fractional, only the cut means anything.
        """
        instance = self.model.scaled
        linking = self.linking
        left = linking.capacity * (1 - linking.lost @ x).clip(0, 1)
        capacity = instance.ceilings.flow.copy()
        np.minimum.at(capacity.ravel(), linking.cell, left)  # (15), as bounds on the flows
        taken = None if self.taken is None else self.taken @ x
        flows = self.best_flows.price(capacity, taken)
        solved = flows or self.least_violation.price(capacity, taken)
        if solved is None:  # a pile's minimum lies above its capacity
            return None, Cut("feasibility", np.array([-1.0]), sp.csr_array((1, len(x))))

        # (30): the multiplier μ of a link's capacity is the reduced gain of its flow, shared among
        # its tight rows.
        certifier = self.certifier if flows else self.refuter
        columns = self.best_flows.program.columns
        gains = certifier.reduced_gains(solved.row_duals)
        tight = left <= capacity.ravel()[linking.cell]
        sharing = np.bincount(linking.cell, tight)[linking.cell].clip(min=1)
        mu = tight * gains[columns["flow"]].ravel()[linking.cell].clip(min=0) / sharing
        slope = (mu * linking.capacity) @ linking.lost
        if self.taken is not None:
            slope -= gains[columns["taken"]] @ self.taken

        # (31): θ <= the value here, less what each change of x takes at those prices.
        value = certifier.bound(solved.row_duals, self.best_flows.limits(capacity, taken))
        cut = Cut(
            "optimality" if flows else "feasibility",
            np.array([value + slope @ x]),
            sp.csr_array(slope[None]),
        )
        if flows is None:
            return None, cut
        costs = instance.values.starts.of(self.model.starts_in(x)).sum()
        return (flows.value - costs) * instance.scale.value, cut
