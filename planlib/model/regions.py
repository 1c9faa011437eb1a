"""Trust regions: the plans near a given one, as bounds on the strong formulation's binaries."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.lp.program import Program
from planlib.model.timing_strong import StrongTiming


class Shape(NamedTuple):
    """A kind of region. It frees the operations that lie nearest in time to a random one."""

    series: int | None  # of how many series; None is all
    operations: int  # the most that are free
    reach: int  # periods by which each may move


# Each takes HiGHS a few seconds on a year-long site. One shape alone soon finds nothing more, so
# they are mixed.
SHAPES = (
    Shape(series=None, operations=18, reach=12),
    Shape(series=None, operations=45, reach=3),
    Shape(series=None, operations=100, reach=1),
    Shape(series=1, operations=30, reach=60),
    Shape(series=2, operations=30, reach=12),
    Shape(series=3, operations=30, reach=6),
)


def draw_region(
    timing: StrongTiming, starts: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """Return each operation's earliest and latest start in a random region round a plan.

    Operations that are tied rigidly move together.
    """
    root = timing.tight.root
    movable = np.flatnonzero(timing.first < timing.last)
    if not len(movable):
        return starts, starts
    shape = SHAPES[random.integers(len(SHAPES))]
    series = timing.rules.series[root[movable]]
    if shape.series and len(timing.rules.gaps):  # one-off jobs have no series to speak of
        movable = movable[np.isin(series, random.permutation(np.unique(series))[: shape.series])]
    distance = abs(starts[movable] - starts[random.choice(movable)])
    nearest = movable[np.argsort(distance, kind="stable")[: shape.operations]]
    reach = np.where(np.isin(root, root[nearest]), shape.reach, 0)
    soonest = np.where((starts[root] == timing.rules.left_out) & (reach > 0), 0, starts - reach)
    return np.maximum(soonest, timing.first), np.minimum(starts + reach, timing.last)


def within(program: Program, timing: StrongTiming, region: tuple[Array, Array]) -> Program:
    """Return the program with each operation's start held inside the region."""
    lower = program.lower.copy()
    upper = program.upper.copy()
    x = program.columns["x"]
    upper[x], lower[x] = map(timing.encode, region)
    return replace(program, lower=lower, upper=upper)
