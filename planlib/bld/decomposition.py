"""The master and its subproblems together, and where each strengthening enters."""

import math
from collections.abc import Iterable

import numpy as np

from planlib.arrays import Array
from planlib.bld.cuts import Cut, Proposal
from planlib.bld.master import NO_PLAN, Master
from planlib.bld.sections import SectionCuts
from planlib.bld.subproblem import Subproblem
from planlib.errors import ConflictError, InputError, suggest
from planlib.lp.certify import Ledger, within_gap
from planlib.model.milp import Milp
from planlib.model.regions import draw_region
from planlib.model.timing_strong import StrongTiming

STRENGTHENINGS = ("many_cuts", "stronger_cuts", "trust_region")

# Of the way from a plan to the centre: far enough to break ties among its duals, and no further.
_NUDGE = 1e-3
_RELAXED_ROUNDS = 10  # of single cuts, each time that the master is relaxed
_SECONDS_IN_A_REGION = 8.0  # another region is then a better use of the time
_EXACT = 1e-7  # a master's estimate this near a plan's value has nothing to learn from it


def strengthenings(strengthen: bool | str | Iterable[str]) -> frozenset[str]:
    """Return the names that the argument `strengthen` chooses. Raises InputError for others."""
    if not isinstance(strengthen, Iterable):
        return frozenset(STRENGTHENINGS if strengthen else ())
    chosen = frozenset([strengthen] if isinstance(strengthen, str) else strengthen)
    for name in chosen.difference(STRENGTHENINGS):
        advice = suggest(
            str(name), STRENGTHENINGS, f"Use True, or any of {', '.join(STRENGTHENINGS)}."
        )
        raise InputError(f"strengthen has {name!r}. {advice}")
    return chosen


class Decomposition:
    """A master, its subproblems, and the best plan and bound that they have found."""

    def __init__(self, model: Milp, chosen: frozenset[str], solver: str, seed: int) -> None:
        if not isinstance(model.timing, StrongTiming):  # the windows and gaps alone leave no plan
            raise ConflictError(NO_PLAN)
        self.model = model
        self.timing = model.timing
        self.chosen = chosen
        self.master = Master(model, "many_cuts" in chosen, solver, seed)
        self.subproblem = Subproblem(model, share_rows="stronger_cuts" in chosen)
        self.sections = SectionCuts(model, model.timing) if "many_cuts" in chosen else None
        self.centre = model.timing.even_spread()
        self.ledger = Ledger()
        self.unit = model.scaled.scale.value
        self.best: Array | None = None
        self.seen = set[bytes]()
        self.random = np.random.default_rng(seed)

    def propose(self, seconds: float, gap: float, in_region: bool) -> Proposal | None:
        """Return the master's next plan, perhaps from a trust region round the best so far."""
        master = self.master
        if self.best is None:
            # (28): any valid plan will do, and flows would only slow the search.
            if not master.cuts:
                master = Master(self.model, False, master.solver, master.seed)
            return master.solve(gap=gap)
        start = self.timing.encode(self.best)
        if not in_region:
            return master.solve(seconds, gap, start)
        patience = min(seconds, _SECONDS_IN_A_REGION) if math.isfinite(seconds) else seconds
        return master.solve(patience, gap, start, draw_region(self.timing, self.best, self.random))

    def _nudged(self, x: Array) -> Array:
        """Return a point beside x, whose duals give a cut that no other one dominates."""
        return x + _NUDGE * (self.centre - x) if "stronger_cuts" in self.chosen else x

    def _section_cuts(self, proposal: Proposal) -> list[Cut]:
        if self.sections is None or proposal.flow is None:
            return []
        nudged = self.sections.cuts(proposal.x, proposal.flow, self._nudged(proposal.x))
        return nudged or self.sections.cuts(proposal.x, proposal.flow, proposal.x)

    def price(self, proposal: Proposal) -> float | None:
        """Return the plan's exact value, keep it if it is the best, and add its cuts."""
        x = proposal.x
        value, cut = self.subproblem.solve(x)
        if value is not None and value / self.unit > self.ledger.value:
            self.best = self.model.starts_in(x)
            self.ledger.reach(value / self.unit)
        self.ledger.claim("the master", proposal.bound / self.unit)

        cuts = self._section_cuts(proposal)
        if not cuts and x.tobytes() not in self.seen and not self._master_knows(proposal, value):
            self.seen.add(x.tobytes())
            cuts = [cut]
            if "stronger_cuts" in self.chosen:
                _, stronger = self.subproblem.solve(self._nudged(x))
                cuts.append(stronger)
        self.master.add(*cuts)
        return value

    def _master_knows(self, proposal: Proposal, value: float | None) -> bool:
        """Return whether the master already values this plan rightly.

        Cut (31) is a dense row. A master that keeps flows needs it only where it overrates a plan.
        """
        return (
            self.sections is not None
            and value is not None
            and within_gap(value, proposal.estimate, _EXACT)
        )

    def relax(self) -> None:
        """Take a bound from the relaxed master, and add the cuts at its solutions.

        Those lie deep inside the feasible region, so their cuts take in many plans at once.
        """
        for turn in range(1 if self.sections else _RELAXED_ROUNDS):
            proposal = self.master.relax()
            self.ledger.claim("the relaxed master", proposal.bound / self.unit)
            if self.sections:
                self.master.add(*self._section_cuts(proposal))
            elif "stronger_cuts" in self.chosen:
                self.centre = self.centre + (proposal.x - self.centre) / (turn + 3)
                self.master.add(self.subproblem.solve(self.centre)[1])
            else:
                break
