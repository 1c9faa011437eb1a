"""A plan's costliest outages, and the stops that are free to move.

Operations tied by fixed gaps count as one stop.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from planlib.arrays import Array
from planlib.engine.evaluator import evaluator_for
from planlib.instance.tighten import rigid_groups
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.studies.what_if.explain import OthersHeld
from planlib.studies.what_if.outages import Outage, loss_alone, outage_of, with_piles_to_blame
from planlib.studies.what_if.why import Reasons, reasons

_COSTLIEST = 6
_OUTAGES = 8  # that are priced, to choose the costliest from
_MOST_STARTS = 60  # of a stop that are priced, the nearest first
_SECONDS = 40.0  # for each of the two parts; the case study needs a fifth of it
# A repeatable run prices this many stops times links times periods instead, in about as long.
_FLOWS_PRICED = 3_000_000
REACH = 14  # days either way that are tried


@dataclass(frozen=True)
class Review:
    """A plan's costliest stops and its free ones. A very large site has some left out."""

    stops: Array  # by operation: the one that stands for its stop
    costs: dict[int, float]  # by stop
    costliest: list[Reasons]  # of the stop that leads each of the costliest outages
    free: dict[int, tuple[int, int]]  # by stop: its first and last start that lose nothing


def _stops(result: Result, starts: Array) -> Array:
    """Return, by operation, the one that stands for its stop: the earliest, or earliest major."""
    root = rigid_groups(result.site.rules)[0]
    stops = np.arange(len(starts))
    for group in (np.flatnonzero(root == each).tolist() for each in np.unique(root)):
        stops[group] = min(group, key=lambda op: (not result.site.operations[op].major, starts[op]))
    return stops


def _near(held: OthersHeld, op: int) -> range:
    """Return the stop's valid starts that are within reach."""
    start = int(held.starts[op])
    reach = REACH * held.evaluator.site.horizon.per_day
    first, last = held.run(op) or (start, start)
    return range(max(first, start - reach), min(last, start + reach) + 1)


def _free(held: OthersHeld, op: int) -> tuple[int, int]:
    """Return the first and last start to which the stop can move with no loss."""
    near = _near(held, op)
    ends = []
    for step in (-1, 1):
        period = int(held.starts[op])
        while period + step in near and held.change(op, period + step) >= -held.slight:
            period += step
        ends.append(period)
    return ends[0], ends[1]


def _those_reached(stops: list[int], result: Result) -> Iterable[int]:
    """Return the first of these stops, as many as there is time for."""
    if result.terms.is_repeatable:
        return stops[: max(_FLOWS_PRICED // result.site.network.capacity.size, _COSTLIEST)]
    deadline = time.time() + _SECONDS
    return takewhile(lambda _: time.time() < deadline, stops)


def _costliest_outages(held: OthersHeld, costs: dict[int, float]) -> list[Outage]:
    """Return the costliest outages, each led by the stop in it that would lose most alone."""
    operations = held.evaluator.site.operations
    by_shutdown = {operations[op].shutdown: op for op in reversed(costs)}
    alone = {name: loss_alone(held, op) for name, op in by_shutdown.items()}
    weights = {op: np.fmax(cost, alone[operations[op].shutdown]) for op, cost in costs.items()}
    outages: list[Outage] = []
    for op in sorted((op for op in costs if weights[op] > 0), key=lambda op: -weights[op]):
        if len(outages) < _OUTAGES and not any(op in outage.ops for outage in outages):
            outages.append(outage_of(held, op))
    costly = (outage for outage in outages if outage.cost > held.slight)
    return sorted(costly, key=lambda outage: -outage.cost)[:_COSTLIEST]


def _explained(result: Result, held: OthersHeld, outage: Outage) -> Reasons:
    lead = outage.ops[0]
    valid = np.flatnonzero(held.free_starts(lead)).tolist()
    nearest = sorted(valid, key=lambda period: abs(period - held.starts[lead]))[:_MOST_STARTS]
    return reasons(result, held, lead, outage, sorted(nearest))


def review(result: Result) -> Review:
    """Return what each stop of a plan costs, its costliest outages, and what is free to move.

    Args:
        result: From `solve` or `evaluate`.
    """
    site = result.site
    starts = start_indices(result.site, result.require_plan())
    stops = _stops(result, starts)
    weight = np.bincount(stops, site.rules.duration * site.losses.sum(axis=1), len(starts))
    heaviest = sorted(set(stops[~site.leaves_out(starts)].tolist()), key=lambda op: -weight[op])
    with evaluator_for(result) as evaluator:
        held = OthersHeld(evaluator, starts, stops)
        costs = {op: held.cost(op) for op in _those_reached(heaviest, result)}
        outages = with_piles_to_blame(result, held, _costliest_outages(held, costs))
        costliest = [_explained(result, held, outage) for outage in outages]
        free = {
            op: _free(held, op)
            for op in _those_reached(sorted(heaviest, key=lambda op: starts[op]), result)
        }
    return Review(stops, costs, costliest, free)
