"""Outages: stops that run together and share their loss, and the piles that make them costly."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from planlib.adapters.own_constraints import with_own_rows
from planlib.engine.evaluator import Evaluator
from planlib.results.result import Result
from planlib.studies.variants import PILE_ROOM, Limit, scaled
from planlib.studies.what_if.explain import OthersHeld

_MOST_NEIGHBOURS = 12  # that are tried as shelter, the longest overlaps first
_AT_LIMIT = 1e-6  # of a pile's highest level
_MOST_PILES = 6  # that are tried, since each takes an LP of its own
_ROOMIER = 2.0  # times a pile's capacity
_TO_BLAME = 0.05  # of an outage's cost: what a roomier pile must save


@dataclass(frozen=True)
class Outage:
    """Operations that overlap, so that they lose less than they would apart."""

    ops: tuple[int, ...]
    cost: float  # of them all, in the objective
    # The piles that reach a limit while it lasts, and with more room would make it cost less.
    full: tuple[str, ...] = ()
    empty: tuple[str, ...] = ()


def _neighbours(held: OthersHeld, op: int) -> tuple[int, ...]:
    """Return the operations that run at the same time, the longest overlaps first."""
    own = list(held.members(op))
    starts = held.starts
    stops = starts + held.evaluator.site.durations
    shared = np.minimum.outer(stops[own], stops) - np.maximum.outer(starts[own], starts)
    longest = shared.max(axis=0)
    in_order = np.argsort(-longest, kind="stable").tolist()
    return tuple(k for k in in_order if k not in own and longest[k] > 0)[:_MOST_NEIGHBOURS]


def loss_alone(held: OthersHeld, op: int) -> float:
    """Return what the operation would lose if nothing ran beside it."""
    return held.impact(op, _neighbours(held, op))


def _shelters(held: OthersHeld, op: int, alone: float) -> list[int]:
    """Return the operations that shelter this one, the one that saves most first.

    Each is tried as the only neighbour, since of two that both shelter it neither would be missed.
    """
    near = _neighbours(held, op)
    if not held.cleaned(alone - held.impact(op)) > 0:
        return []
    savings = {k: held.cleaned(alone - held.impact(op, tuple(set(near) - {k}))) for k in near}
    return sorted((k for k in near if savings[k] > 0), key=lambda k: -savings[k])


def outage_of(held: OthersHeld, op: int) -> Outage:
    """Return the outage that an operation is part of. It comes first in it."""
    alone = loss_alone(held, op)
    shelters = _shelters(held, op, alone)
    if shelters and (larger := loss_alone(held, shelters[0])) > alone:
        shelters += _shelters(held, shelters[0], larger)
    ops = dict.fromkeys([op, *(member for k in (op, *shelters) for member in held.members(k))])
    return Outage(tuple(ops), held.cost(*ops))


def _piles_at_a_limit(result: Result, held: OthersHeld, outage: Outage) -> dict[int, str]:
    """Return, by pile, the last limit that it is at during the outage: "full" or "empty"."""
    if result.outcome is None or not outage.cost > 0:
        return {}
    site = result.site
    stock = site.network.stock
    level = result.outcome.level
    ops = list(outage.ops)
    span = slice(max(held.starts[ops].min(), 0), max((held.starts + site.durations)[ops].max(), 0))
    floor = np.maximum(stock.minimum, stock.covers_outflow * (stock.outflow @ result.outcome.flow))
    slack = _AT_LIMIT * level.max(axis=1, keepdims=True, initial=0) + site.noise
    is_full = (level >= stock.live - slack)[:, span]
    is_empty = (level <= floor + slack)[:, span]
    found = {}
    for pile in np.flatnonzero(np.isfinite(stock.live[:, span]).any(axis=1)).tolist():
        for last in np.flatnonzero(is_full[pile] != is_empty[pile])[-1:]:
            found[pile] = "full" if is_full[pile, last] else "empty"
    return found


def _with_more_room(held: OthersHeld, pile: int) -> OthersHeld:
    site = held.evaluator.site
    roomier = scaled(site, [Limit("stockpiles", site.tables.piles[pile], PILE_ROOM)], _ROOMIER)
    return OthersHeld(Evaluator(roomier, with_own_rows(roomier, held.evaluator.terms)), held.starts)


def with_piles_to_blame(result: Result, held: OthersHeld, outages: list[Outage]) -> list[Outage]:
    """Return the outages, each with the piles whose limits add to its cost."""
    at_a_limit = [_piles_at_a_limit(result, held, outage) for outage in outages]
    suspects = Counter(pile for piles in at_a_limit for pile in piles)
    found = list(outages)
    for pile, _ in suspects.most_common(_MOST_PILES):
        roomier = _with_more_room(held, pile)
        name = result.site.network.stock.names[pile]
        for number, (outage, piles) in enumerate(zip(found, at_a_limit, strict=True)):
            if pile not in piles or not roomier.cost(*outage.ops) < (1 - _TO_BLAME) * outage.cost:
                continue
            if piles[pile] == "full":
                found[number] = replace(outage, full=(*outage.full, name))
            else:
                found[number] = replace(outage, empty=(*outage.empty, name))
    return found
