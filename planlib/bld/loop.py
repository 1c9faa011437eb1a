"""The loop: solve the master, price its plan, add cuts, until the best plan meets the bound."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from planlib.bld.cuts import Cut
from planlib.bld.decomposition import Decomposition
from planlib.lp.certify import within_gap

# The relaxed master is slow and its bound settles early, so it runs after these iterations only.
_RELAX_AFTER = (2, 8, 128, 512)
_LONGEST_MASTER = 1e6  # seconds; one that was given this long has nothing new to find


@dataclass(frozen=True)
class Step:
    """Where one iteration leaves things, in the site's units."""

    iteration: int
    plan: Mapping[Any, float] | None  # the best so far; None until a flow fits one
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
        plan = None if problem.best is None else problem.model.plan_of(problem.best)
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
