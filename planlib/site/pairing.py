"""Pairing the starts of one plan with the operations of another site, by name and nearest date."""

from collections.abc import Mapping, Sequence

import numpy as np

from planlib.arrays import Array
from planlib.site.operations import Key
from planlib.site.reach import Reach, reach_of
from planlib.site.site import Site
from planlib.tables.shutdowns import Shutdown

# Of an interval. A start that is further from an operation belongs with its neighbour, or none.
_FURTHEST = 0.75
_TIE = 1e-3  # the weight of the distance from a due day, beside that from the allowed starts
_MOST_PAIRS = 4_000_000  # that are compared; a longer series is paired in order


def _candidates(site: Site, row: Shutdown, starts: Array) -> Array:
    """Return the positions of the starts that are not of work which the site records as done."""
    if row.last_start is None:
        return np.arange(len(starts))
    return np.flatnonzero(starts > site.horizon.index(row.last_start))


def _nearest_pairs(site: Site, row: Shutdown, distance: Array) -> list[tuple[int, int]]:
    """Return the (operation, start) pairs that are nearest in all, with both sides in order."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    furthest = distance.max(initial=0) + 1
    if row.recurs:
        furthest = _FURTHEST * row.interval * site.horizon.per_day
    gain = (furthest - distance).clip(min=0)
    ops, starts = linear_sum_assignment(gain, maximize=True)
    is_near = gain[ops, starts] > 0
    return list(zip(ops[is_near].tolist(), sorted(starts[is_near].tolist()), strict=True))


def pair_starts(
    site: Site, row: Shutdown, own: tuple[Array, Array, Array], starts: Sequence[float]
) -> dict[int, int]:
    """Return, by position among a shutdown's operations, the position of the start that is its.

    `own` has each operation's first, likeliest and last start. `starts` are periods, in order.
    """
    first, likeliest, last = (side[:, None] for side in own)
    usable = _candidates(site, row, np.array(starts))
    if len(first) * len(usable) > _MOST_PAIRS:
        return dict(zip(range(len(first)), usable.tolist(), strict=False))
    offered = np.array(starts)[usable]
    distance = np.maximum(first - offered, offered - last).clip(min=0)
    pairs = _nearest_pairs(site, row, distance + _TIE * abs(offered - likeliest))
    return {op: int(usable[start]) for op, start in pairs}


def _ranges(site: Site, reach: Reach, name: str) -> tuple[Array, Array, Array]:
    """Return the first, the likeliest and the last start of each of a shutdown's operations."""
    on_time = site.series[name].on_time
    rows = []
    for op in site.named[name]:
        position = site.turns[name].index(op)
        due = on_time[position] if position < len(on_time) else 0
        starts = reach.starts(op) if len(reach.starts(op)) else [due]
        rows.append((starts[0], reach.nearest(op, due), starts[-1]))
    first, likeliest, last = np.array(rows).reshape(-1, 3).T
    return first, likeliest, last


def matched_starts(
    site: Site, starts: Mapping[str, Sequence[int]]
) -> tuple[dict[Key, int], dict[Key, int]]:
    """Return which of its shutdown's `starts` each operation takes, and a guess for the others.

    A guess keeps the distance from its due day that the operation before it has.
    """
    reach = reach_of(site, site.rules)
    taken = {}
    guessed = {}
    for row in site.tables.shutdowns:
        name = row.name
        offered = starts.get(name, ())
        own = _ranges(site, reach, name)
        pairs = pair_starts(site, row, own, offered)
        drift = 0
        for position, op in enumerate(site.named[name]):
            key = site.operations[op].key
            likeliest = int(own[1][position])
            if position in pairs:
                taken[key] = pairs[position]
                drift = offered[pairs[position]] - likeliest
            else:
                guessed[key] = reach.nearest(op, likeliest + drift)
    return taken, guessed
