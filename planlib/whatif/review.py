"""A plan's costliest stops, and those that are free to move. Operations tied by fixed gaps count as one stop."""

import time
from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.site.tighten import rigid_groups
from planlib.solving.valuer import valuing
from planlib.whatif.explain import Held
from planlib.whatif.why import Reasons, reasons

_COSTLIEST = 5
_SECONDS = 40.0  # for each of the two parts; the case study needs a fifth of it
REACH = 14  # days either way that are tried
_FREE = 1e-6  # of the objective: a smaller loss does not count


@dataclass(frozen=True)
class Review:
    """On a very large site, time runs out before every stop is reached."""

    stops: Array  # by operation: the one that stands for its stop
    costs: dict[int, float]  # by stop
    costliest: list[Reasons]
    free: dict[int, tuple[int, int]]  # by stop: its first and last start that lose nothing


def _stops(result: Result, starts: Array) -> Array:
    """Each goes by the name of its earliest operation, a major before any other."""
    root, stops = rigid_groups(result.site.rules)[0], np.arange(len(starts))
    for group in (np.flatnonzero(root == each).tolist() for each in np.unique(root)):
        stops[group] = min(group, key=lambda op: (not result.site.operations[op].major, starts[op]))
    return stops


def _near(held: Held, op: int) -> range:
    """Its valid starts within reach."""
    start, reach = int(held.starts[op]), REACH * held.valuer.site.horizon.per_day
    first, last = held.run(op) or (start, start)
    return range(max(first, start - reach), min(last, start + reach) + 1)


def _free(held: Held, op: int) -> tuple[int, int]:
    near, ends = _near(held, op), []
    for step in (-1, 1):
        day = int(held.starts[op])
        while day + step in near and held.change(op, day + step) >= -_FREE * abs(held.objective):
            day += step
        ends.append(day)
    return ends[0], ends[1]


def review(result: Result) -> Review:
    site, starts = result.site, start_indices(result.site, result.require_plan())
    stops = _stops(result, starts)
    weight = np.bincount(stops, site.rules.duration * site.losses.sum(axis=1), len(starts))
    heaviest = sorted(set(stops.tolist()), key=lambda op: -weight[op])
    with valuing(result) as valuer:
        held, deadline = Held(valuer, starts, stops), time.time() + _SECONDS
        costs = {op: held.cost(op) for op in heaviest if time.time() < deadline}
        top = sorted((op for op in costs if costs[op] > 0), key=lambda op: -costs[op])[:_COSTLIEST]
        costliest = [reasons(result, held, op, _near(held, op)) for op in top]
        deadline = time.time() + _SECONDS
        free = {op: _free(held, op) for op in sorted(heaviest, key=lambda op: starts[op]) if time.time() < deadline}
    return Review(stops, costs, costliest, free)
