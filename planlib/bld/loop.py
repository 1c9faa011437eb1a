"""The loop: solve the master, price its plan, add cuts, until the best plan meets the bound."""

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from planlib.adapters.model import build
from planlib.adapters.own_constraints import OwnConstraints
from planlib.bld.cuts import Cut, Proposal
from planlib.bld.decomposition import Decomposition, strengthenings
from planlib.errors import SolverError
from planlib.files.plans.read import read_start
from planlib.folders import PathLike
from planlib.lp.certify import within_gap
from planlib.model.milp import violations
from planlib.site.operations import Key
from planlib.site.plan import Plan
from planlib.site.site import Site

# The relaxed master is slow and its bound settles early, so it runs after these iterations only.
_RELAX_AFTER = (2, 8, 128, 512)
_LONGEST_MASTER = 1e6  # seconds; one that was given this long has nothing new to find


@dataclass(frozen=True)
class Step:
    """Where one iteration leaves things, in the site's units."""

    iteration: int
    plan: Plan | None  # the best so far; None until a flow fits one
    objective: float | None  # its exact value
    bound: float  # no plan is worth more
    tried: float | None  # the value of this iteration's own plan
    cuts: tuple[Cut, ...] = field(repr=False)  # added in this iteration


def run(problem: Decomposition, master_seconds: float, gap: float) -> Iterator[Step]:
    """Yield a Step after each iteration, until the gap is closed."""
    master = problem.master
    ledger = problem.ledger
    stalled = 0
    for iteration in itertools.count(1):
        known = len(master.cuts)
        before = ledger.value
        # Once regions have long gained nothing, every other master is the whole one, which alone
        # can end the loop.
        is_regions_turn = stalled < len(problem.timing.first) or stalled % 2 == 1
        in_region = (
            "trust_region" in problem.chosen and problem.best is not None and is_regions_turn
        )
        proposal = problem.propose(master_seconds, gap / 2, in_region)
        tried = problem.price(proposal) if proposal else None
        if problem.chosen and iteration in _RELAX_AFTER:
            problem.relax()
        stalled = 0 if ledger.value > before else stalled + 1
        plan = None if problem.best is None else problem.model.scaled.plan(problem.best)
        objective = None if plan is None else ledger.value * problem.unit
        yield Step(
            iteration,
            plan,
            objective,
            ledger.bound * problem.unit,
            tried,
            tuple(master.cuts[known:]),
        )
        if within_gap(ledger.value, ledger.bound, gap):
            return
        # The master was cut short before it found anything.
        if stalled and not in_region and len(master.cuts) == known:
            if master_seconds > _LONGEST_MASTER:
                return
            master_seconds *= 2


def iterate(
    site: Site | PathLike,
    *,
    strengthen: bool | str | Iterable[str] = False,
    constraints: OwnConstraints | None = None,
    start: Mapping[Key, float] | PathLike | None = None,
    gap: float = 1e-4,
    master_seconds: float = 10.0,
    solver: str = "HIGHS",
    seed: int = 0,
) -> Iterator[Step]:
    """Yield a Step after each iteration of BLD, until the gap is closed or you stop asking.

    An iteration solves the master, prices its plan, and adds the cuts that the pricing gives.

    Args:
        site: A Site, or the path of one.
        strengthen: False uses the article's single cut. True uses all of `STRENGTHENINGS`, which
            can also be named one by one.
        constraints: Your own constraints, as in `planlib.solve`.
        start: A plan to begin from. It is passed over if it breaks a rule.
        gap: Stop once the plan is proved to lie within this share of the bound.
        master_seconds: After this long, a master gives the best plan and bound that it has.
        solver: The name that CVXPY gives to a MILP solver.
        seed: For the random choices of the solver and of the trust regions.
    """
    model = build(site, constraints=constraints)
    problem = Decomposition(model, strengthenings(strengthen), str(solver).upper(), seed)
    plan = None if start is None else read_start(model.site, start)
    if plan is not None and not violations(model, plan):
        starts = problem.timing.tight.completed(model.scaled.starts(plan))
        problem.price(Proposal(plan, math.inf, math.inf, problem.timing.encode(starts)))
    for step in run(problem, master_seconds, gap):
        broken = [] if step.plan is None else violations(model, step.plan)
        if broken:
            raise SolverError("The master gave a plan that breaks a rule.", *map(str, broken))
        yield step
    for source in problem.ledger.refuted:
        warnings.warn(
            f"A bound from {source} lay below a valid plan, so it was dropped.", stacklevel=2
        )
