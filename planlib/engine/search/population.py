"""Good plans that differ in shape.

The best so far may lie in a wide basin, and the best of all in a narrow one.
"""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array, spread
from planlib.site.instance.instance import Instance

_SIZE = 6
_ALIKE = 0.2  # plans whose daily losses differ by less than this share count as one shape
_HOPE = 2.0  # what polishing a fresh plan may gain, in hottest temperatures


@dataclass(eq=False)
class Line:
    """A plan, and whatever improves on it in turn."""

    starts: Array
    value: float = -np.inf
    regimes: Array | None = None
    idle: float = 0.0  # full anneals' worth of work since it last gained


class Population:
    def __init__(self, instance: Instance, first: Line) -> None:
        self.lines = [first]
        self.periods = instance.periods
        self.duration = instance.rules.duration
        self.weight = instance.losses.sum(axis=1)

    def _loss_by_period(self, starts: Array) -> Array:
        """The same whichever of two like units stops first."""
        op, period = spread(starts, np.minimum(starts + self.duration, self.periods))
        return np.bincount(period, self.weight[op], self.periods)

    def _alike(self, line: Line, other: Line) -> bool:
        ours = self._loss_by_period(line.starts)
        theirs = self._loss_by_period(other.starts)
        return bool(abs(ours - theirs).sum() <= _ALIKE * (ours + theirs).sum())

    def admit(self, line: Line) -> None:
        """Of plans with one shape, only the best stays."""
        others = [other for other in self.lines if other is not line]
        alike = [other for other in others if self._alike(line, other)]
        if all(line.value > other.value for other in alike):
            others = [line, *(other for other in others if other not in alike)]
        self.lines = sorted(others, key=lambda kept: -kept.value)[:_SIZE]

    def most_hopeful(self, hottest: float) -> Line:
        return max(self.lines, key=lambda line: line.value + _HOPE * hottest / (1 + line.idle))
