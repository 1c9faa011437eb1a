"""The cheapest path through the price regimes, one per period.

By LP duality its cost bounds the plan's value.
"""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.lp.jit.compiled import kernel
from planlib.lp.jit.numba_internals import min_plus

FORWARD = 0
BACKWARD = 1
FAR = np.float32(1e30)
# Positions in `Paths.totals`: the least cost, and that of the remembered path.
TOTAL = 0
PATH_COST = 1


class Paths(NamedTuple):
    """A shortest-path problem over periods and regimes. Boundary b lies before period b.

    A message is the least cost so far for each regime. Messages are in single precision, so each
    keeps its large part in `base`.
    """

    worth: Array  # periods x regimes
    weight: Array  # discount, by boundary
    boundary_kind: Array
    switch: Array  # directions x kinds x regimes x regimes: the cost of crossing a boundary
    # Directions x boundaries x regimes: the cheapest way to each regime just after the boundary.
    message: Array
    base: Array
    valid: Array  # forward messages hold up to this boundary, and backward ones from that one
    path: Array  # a recent cheapest path: it caps the value of any plan
    totals: Array
    source: Array
    work: Array


@kernel
def cross(paths: Paths, direction: int, boundary: int, reached: Array) -> None:
    """Set reached[j] to the least, over i, of source[i] + switch[i, j]."""
    source = paths.source
    size = len(reached)
    weight = paths.weight[boundary]
    switch = paths.switch[direction, paths.boundary_kind[boundary]]
    if size == 1:
        reached[0] = source[0] + weight * switch[0, 0]
    elif weight == 1:
        min_plus(source, switch, reached)
    else:
        for i in range(size):
            source[i] /= weight
        min_plus(source, switch, reached)
        for i in range(size):
            reached[i] *= weight
    paths.work[0] += 1 + size // 32 + size * size // 1024


@kernel
def step_forward(paths: Paths, period: int) -> None:
    """Carry the forward message across this period."""
    message = paths.message[FORWARD, period]
    worth = paths.worth[period]
    weight = paths.weight[period]
    shift = message[0] + weight * worth[0]
    for i in range(len(worth)):
        paths.source[i] = message[i] + weight * worth[i] - shift
    cross(paths, np.int64(FORWARD), period + 1, paths.message[FORWARD, period + 1])
    paths.base[FORWARD, period + 1] = paths.base[FORWARD, period] + shift


@kernel
def step_backward(paths: Paths, period: int) -> None:
    """Carry the backward message across this period."""
    later = paths.message[BACKWARD, period + 1]
    message = paths.message[BACKWARD, period]
    worth = paths.worth[period]
    for i in range(len(worth)):
        paths.source[i] = later[i] - later[0]
    cross(paths, np.int64(BACKWARD), period + 1, message)
    for i in range(len(worth)):
        message[i] += paths.weight[period] * worth[i]
    paths.base[BACKWARD, period] = paths.base[BACKWARD, period + 1] + later[0]


@kernel
def prepare(paths: Paths, first: int, stop: int) -> None:
    """Bring the messages into periods `first` to `stop - 1` up to date."""
    while paths.valid[FORWARD] < first:
        step_forward(paths, paths.valid[FORWARD])
        paths.valid[FORWARD] += 1
    while paths.valid[BACKWARD] > stop:
        paths.valid[BACKWARD] -= 1
        step_backward(paths, paths.valid[BACKWARD])


@kernel
def total_at(paths: Paths, boundary: int) -> float:
    """Return the cheapest path's cost, from the two messages that meet at this boundary."""
    least = FAR
    for i in range(len(paths.source)):
        least = min(
            least, paths.message[FORWARD, boundary, i] + paths.message[BACKWARD, boundary, i]
        )
    return least + paths.base[FORWARD, boundary] + paths.base[BACKWARD, boundary]


@kernel
def retrace(paths: Paths) -> None:
    """Find the cheapest path again."""
    prepare(paths, np.int64(0), np.int64(0))
    previous = 0
    for boundary in range(len(paths.path)):
        switch = paths.switch[FORWARD, paths.boundary_kind[boundary], previous]
        ahead = paths.message[BACKWARD, boundary]
        least = FAR
        for j in range(len(ahead)):
            cost = paths.weight[boundary] * switch[j] + ahead[j]
            if cost < least:
                least = cost
                previous = j
        paths.path[boundary] = previous
    paths.totals[TOTAL] = paths.totals[PATH_COST] = total_at(paths, np.int64(0))


@kernel
def total_after_change(paths: Paths, first: int, stop: int, cap: float, needed: float) -> float:
    """Return the total once `worth` has changed in these periods.

    It returns a value below `needed` as soon as that is certain. `cap` is the cost of the
    remembered path under the new `worth`.
    """
    prepare(paths, first, stop)
    path = paths.path
    along = paths.message[FORWARD, first, path[first]] + paths.base[FORWARD, first]
    for period in range(first, stop):
        step_forward(paths, period)
        along += paths.weight[period] * paths.worth[period, path[period]]
        along += (
            paths.weight[period + 1]
            * paths.switch[FORWARD, paths.boundary_kind[period + 1], path[period], path[period + 1]]
        )
        at_most = (
            cap
            + paths.message[FORWARD, period + 1, path[period + 1]]
            + paths.base[FORWARD, period + 1]
            - along
        )
        if at_most < needed:
            return at_most
    return total_at(paths, stop)
