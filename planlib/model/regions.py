"""Trust regions: the plans near a given one, as bounds on the binaries of the strong formulation."""

from dataclasses import replace

import numpy as np

from planlib.arrays import Array
from planlib.lp.program import Program
from planlib.model.timing_strong import StrongTiming

# Small enough that HiGHS needs a second or two for a year-long site.
_REACH = 12  # days by which a free operation may move
_WEEKS = (20, 50)  # days either side of one operation, within which all are free
_SERIES = (2, 4)  # how many are free, from and below
_MOST_FREE = 30


def draw_region(timing: StrongTiming, starts: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """The earliest and latest start of each operation. Those of some weeks are free, or those of a few series."""
    root, series = timing.tight.root, timing.rules.series
    movable = np.flatnonzero(timing.first < timing.last)
    if not len(movable):
        return starts, starts
    distance = abs(starts - starts[random.choice(movable)])
    if random.random() < 0.5 or len(timing.rules.gaps) == 0:
        chosen = movable[distance[movable] <= random.uniform(*_WEEKS)]
    else:
        names = random.permutation(np.unique(series[root[movable]]))[: random.integers(*_SERIES)]
        chosen = movable[np.isin(series[root[movable]], names)]
    free = np.isin(root, root[chosen[np.argsort(distance[chosen], kind="stable")[:_MOST_FREE]]])
    return np.maximum(starts - _REACH * free, timing.first), np.minimum(starts + _REACH * free, timing.last)


def within(program: Program, timing: StrongTiming, region: tuple[Array, Array]) -> Program:
    """An operation cannot have started before its earliest day, and must have by its latest."""
    lower, upper, x = program.lower.copy(), program.upper.copy(), program.columns["x"]
    upper[x], lower[x] = map(timing.encode, region)
    return replace(program, lower=lower, upper=upper)
