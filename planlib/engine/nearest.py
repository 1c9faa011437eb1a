"""The valid plan that lies nearest to one that breaks rules."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from planlib.arrays import Array, spread
from planlib.engine.evaluator import Valuer
from planlib.engine.past import restrict
from planlib.lp.mip import Limits, solve_mip
from planlib.model.model import Model, timing_program
from planlib.model.timing_strong import StrongTiming
from planlib.site.instance.tighten import tighten
from planlib.site.site import Site


@dataclass(frozen=True)
class Nearest:
    starts: Array | None
    proved: bool  # that none is nearer, or that there is none


def nearest_valid(
    valuer: Valuer, site: Site, wish: Array, distance: Callable[[Array], Array], limits: Limits
) -> Nearest:
    """By a MILP on the timing rules of `site`; with the flows too, if its first answer cannot meet the stock limits.

    `distance` turns shifts in periods into whole numbers, whose sum is to be least.
    """
    site = restrict(site, valuer.replan)
    if (tight := tighten(site.rules)) is None:
        return Nearest(None, True)
    timing, deadline = StrongTiming(tight), time.time() + limits.seconds
    op, day = spread(tight.first[: len(wish)], tight.last[: len(wish)] + 1)
    for build in (lambda: timing_program(timing), lambda: Model(site, timing).program().without_objective()):
        program = build()
        program.gain[program.columns["x"]] = -(1.0 * distance(day - wish[op])) @ timing.between(op, day, day)
        left = replace(limits, seconds=deadline - time.time(), presolve="flow" in program.columns)
        outcome = solve_mip(program, "HIGHS", left)
        if outcome.x is None:
            return Nearest(None, outcome.infeasible)
        found = np.rint(timing.start_days() @ outcome.x[program.columns["x"]]).astype(np.int64)[: len(wish)]
        if not np.isnan(valuer.value(found)):
            return Nearest(found, bool(outcome.bound < 0.999 - distance(found - wish).sum()))
    return Nearest(None, False)
