"""The valid plan that lies nearest to one that breaks rules."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from planlib.arrays import Array, spread
from planlib.engine.evaluator import Evaluator
from planlib.engine.feasibility import plans_program
from planlib.engine.past import instance_under
from planlib.instance.tighten import tighten
from planlib.lp.mip import Limits, solve_mip
from planlib.model.timing_strong import StrongTiming
from planlib.site.charges import NEVER
from planlib.site.site import Site

_MENDING_SECONDS = 15.0
# A repeatable run has this limit instead. The first node nearly always proves the nearest calendar.
_MENDING_NODES = 200


@dataclass(frozen=True)
class Nearest:
    """The nearest valid plan that was found, if any was."""

    starts: Array | None
    proved: bool  # that none is nearer, or that there is none


def gain_for_nearness(
    timing: StrongTiming, ops: Array, target: Array, distance: Callable[[Array], Array]
) -> Array:
    """Return the objective on x that charges these operations their distances from `target`."""
    which, period = spread(timing.tight.first[ops], timing.tight.last[ops] + 1)
    cost = 1.0 * distance(period - target[which])
    gain: Array = -cost @ timing.between(ops[which], period, period)
    return gain


def nearest_valid(
    evaluator: Evaluator,
    site: Site,
    target: Array,
    distance: Callable[[Array], Array],
    limits: Limits,
) -> Nearest:
    """Return the plan nearest to `target` that meets the rules of `site` and the evaluator's terms.

    `distance` turns shifts in periods into whole numbers, whose sum is to be least. A MILP on the
    timing rules comes first. The flows join it only if its answer cannot meet the stock limits.
    """
    instance = instance_under(site, evaluator.terms)
    tight = tighten(instance.rules)
    if tight is None:
        return Nearest(None, proved=True)
    timing = StrongTiming(tight)
    deadline = time.time() + limits.seconds
    count = len(target)
    gain = gain_for_nearness(timing, np.arange(count), target, distance)

    for with_flows in (False, True):
        program = plans_program(instance, timing, with_flows)
        program.gain[program.columns["x"]] = gain
        left = replace(limits, seconds=deadline - time.time(), presolve=with_flows)
        outcome = solve_mip(program, "HIGHS", left)
        if outcome.x is None:
            return Nearest(None, proved=outcome.infeasible)
        found = timing.starts_in(outcome.x[program.columns["x"]])[:count]
        if not np.isnan(evaluator.value(found)):
            # Distances are whole numbers, so a bound within 1 of this one proves it the least.
            is_nearest = outcome.bound < 0.999 - distance(found - target).sum()
            return Nearest(found, proved=bool(is_nearest))
    return Nearest(None, proved=False)


def due_day_calendar(site: Site, planned: Array) -> Array:
    """Return the starts with everything on its due day.

    An operation with no due day keeps its planned start, as any rule of thumb would be a straw man.
    The optional jobs that are left out stay so.
    """
    charges = site.charges
    starts = planned.copy()
    is_routine = np.isin([op.shutdown for op in site.operations], list(site.covered_by))
    stays = (charges.due == NEVER) | (site.leaves_out(planned) & ~is_routine)
    for _ in starts:  # each pass settles one more operation of every series
        on_time = np.where(stays, starts, charges.due_periods(starts))
        if (on_time == starts).all():
            break
        starts = on_time
    return site.rules.with_covered_left_out(starts, among=is_routine)


def mended_calendar(
    evaluator: Evaluator, calendar: Array, is_repeatable: bool, seconds: float = np.inf
) -> Array | None:
    """Return the calendar, shifted as little as the rules require. None if no way is found."""
    if evaluator.is_valid(calendar) and not np.isnan(evaluator.value(calendar)):
        return calendar
    limits = Limits(min(seconds, _MENDING_SECONDS))
    if is_repeatable:
        limits = Limits(seconds, nodes=_MENDING_NODES)
    return nearest_valid(evaluator, evaluator.site, calendar, abs, limits).starts
