"""The loop: solve the master, price its plan, add cuts, until the best plan meets the bound."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from planlib.arrays import Array
from planlib.bld.cuts import Cut, Proposal
from planlib.bld.master import NO_PLAN, Master
from planlib.bld.sections import SectionDays
from planlib.bld.subproblem import Subproblem
from planlib.errors import ConflictError, InputError, SolverError, suggest
from planlib.formats.files import PathLike
from planlib.formats.read_plan import read_plan
from planlib.lp.certify import Ledger, within_gap
from planlib.model.build import build
from planlib.model.model import Model
from planlib.model.own import OwnConstraints
from planlib.model.regions import draw_region
from planlib.model.timing_strong import StrongTiming
from planlib.site.plan import Key, Plan, plan_from_indices, start_indices
from planlib.site.rule_check import broken_rules
from planlib.site.site import Site

STRENGTHENINGS = ("many_cuts", "stronger_cuts", "trust_region")

_NUDGE = 1e-3  # of the way from a plan to the centre: far enough to break ties among its duals, and no further
_RELAX_AFTER = (2, 8, 128, 512)  # iterations: the relaxed master is slow, and its bound settles early
_RELAXED_ROUNDS = 10
_SECONDS_IN_A_REGION = 8.0
_LONGEST_MASTER = 1e6  # seconds; one that was given this long has nothing new to find
_EXACT = 1e-7


@dataclass(frozen=True)
class Step:
    """Where one iteration leaves things, in the site's units."""

    iteration: int
    plan: Plan | None  # the best so far; None until a flow fits one
    objective: float | None  # its exact value
    bound: float  # no plan is worth more
    tried: float | None  # the value of this iteration's own plan
    cuts: tuple[Cut, ...] = field(repr=False)  # added in this iteration


def strengthenings(strengthen: bool | str | Iterable[str]) -> frozenset[str]:
    if not isinstance(strengthen, Iterable):
        return frozenset(STRENGTHENINGS if strengthen else ())
    chosen = frozenset([strengthen] if isinstance(strengthen, str) else strengthen)
    for name in chosen.difference(STRENGTHENINGS):
        advice = suggest(str(name), STRENGTHENINGS, f"Use True, or any of {', '.join(STRENGTHENINGS)}.")
        raise InputError(f"strengthen has {name!r}. {advice}")
    return chosen


class Decomposition:
    """A master, its subproblems, and the best plan and bound that they have found."""

    def __init__(self, model: Model, chosen: frozenset[str], solver: str, seed: int) -> None:
        if not isinstance(model.timing, StrongTiming):  # the windows and gaps alone leave no plan
            raise ConflictError(NO_PLAN)
        self.model, self.timing, self.chosen = model, model.timing, chosen
        self.master = Master(model, "many_cuts" in chosen, solver, seed)
        self.subproblem = Subproblem(model, share_rows="stronger_cuts" in chosen)
        self.sections = SectionDays(model, model.timing) if "many_cuts" in chosen else None
        self.centre, self.ledger, self.unit = model.timing.even_spread(), Ledger(), model.scaled.scale.value
        self.best: Array | None = None
        self.seen, self.random = set[bytes](), np.random.default_rng(seed)

    def propose(self, seconds: float, gap: float, in_region: bool) -> Proposal | None:
        master = self.master
        if self.best is None:  # (28): at first any valid plan will do, and flows would only slow the search for one
            return (master if master.cuts else Master(self.model, False, master.solver, master.seed)).solve(gap=gap)
        start = self.timing.encode(self.best)
        if not in_region:
            return master.solve(seconds, gap, start)
        patience = min(seconds, _SECONDS_IN_A_REGION) if math.isfinite(seconds) else seconds
        return master.solve(patience, gap, start, draw_region(self.timing, self.best, self.random))

    def _nudged(self, x: Array) -> Array:
        """Of all the cuts that are tight at x, the duals here give one that no other dominates."""
        return x + _NUDGE * (self.centre - x) if "stronger_cuts" in self.chosen else x

    def _section_cuts(self, proposal: Proposal) -> list[Cut]:
        if self.sections is None or proposal.flow is None:
            return []
        nudged = self.sections.cuts(proposal.x, proposal.flow, self._nudged(proposal.x))
        return nudged or self.sections.cuts(proposal.x, proposal.flow, proposal.x)

    def price(self, proposal: Proposal) -> float | None:
        """Keep the plan if it is the best, and add its cuts."""
        x, (value, cut) = proposal.x, self.subproblem.solve(proposal.x)
        if value is not None and value / self.unit > self.ledger.value:
            self.best = self.model.starts_in(x)
            self.ledger.reach(value / self.unit)
        self.ledger.claim("the master", proposal.bound / self.unit)
        cuts = self._section_cuts(proposal)
        if not cuts and x.tobytes() not in self.seen and not self._master_knows(proposal, value):
            self.seen.add(x.tobytes())
            cuts = [cut, self.subproblem.solve(self._nudged(x))[1]] if "stronger_cuts" in self.chosen else [cut]
        self.master.add(*cuts)
        return value

    def _master_knows(self, proposal: Proposal, value: float | None) -> bool:
        """(31) is a dense row. A master that keeps flows needs it only where it overrates a plan."""
        return self.sections is not None and value is not None and within_gap(value, proposal.estimate, _EXACT)

    def relax(self) -> None:
        """Bound by the relaxed master. Its solutions lie deep inside, so their cuts take in many plans at once."""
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


def run(problem: Decomposition, master_seconds: float, gap: float) -> Iterator[Step]:
    master, ledger, stalled = problem.master, problem.ledger, 0
    for iteration in itertools.count(1):
        known, before = len(master.cuts), ledger.value
        # Once regions have long gained nothing, every other master is the whole one, which alone can end the loop.
        in_region = "trust_region" in problem.chosen and (stalled < len(problem.timing.first) or stalled % 2 == 1)
        proposal = problem.propose(master_seconds, gap / 2, in_region)
        tried = problem.price(proposal) if proposal else None
        if problem.chosen and iteration in _RELAX_AFTER:
            problem.relax()
        stalled = 0 if ledger.value > before else stalled + 1
        plan = None if problem.best is None else plan_from_indices(problem.model.site, problem.best)
        objective = None if plan is None else ledger.value * problem.unit
        yield Step(iteration, plan, objective, ledger.bound * problem.unit, tried, tuple(master.cuts[known:]))
        if within_gap(ledger.value, ledger.bound, gap):
            return
        if stalled and not in_region and len(master.cuts) == known:  # the master was cut short before it found anything
            if master_seconds > _LONGEST_MASTER:
                return
            master_seconds *= 2


def iterate(
    site: Site | PathLike,
    *,
    strengthen: bool | str | Iterable[str] = False,
    constraints: OwnConstraints | None = None,
    start: Mapping[Key, int] | PathLike | None = None,
    gap: float = 1e-4,
    master_seconds: float = 10.0,
    solver: str = "HIGHS",
    seed: int = 0,
) -> Iterator[Step]:
    """One master solve, pricing and round of cuts at a time, until the gap is closed or you stop asking.

    strengthen: False is the article's single cut. True is all of STRENGTHENINGS, which can also be named one by one.
    master_seconds: after which a master gives the best plan and bound that it has.
    The rest are as in `planlib.solve`.
    """
    model = build(site, constraints=constraints)
    problem = Decomposition(model, strengthenings(strengthen), str(solver).upper(), seed)
    if start is not None and not broken_rules(model.scaled, plan := read_plan(model.site, start)):
        problem.price(Proposal(plan, math.inf, math.inf, problem.timing.encode(start_indices(model.site, plan))))
    for step in run(problem, master_seconds, gap):
        if step.plan is not None and (broken := broken_rules(model.scaled, step.plan)):
            raise SolverError("The master gave a plan that breaks a rule.", *map(str, broken))
        yield step
