"""Good plans that differ in shape.

The best so far may lie in a wide basin, and the best of all in a narrow one.
"""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array, spread
from planlib.site.instance.instance import Instance

_SIZE = 6
_ALIKE = 0.2  # plans whose losses by period differ by less than this share count as one shape
_HOPE = 2.0  # what polishing a fresh plan may gain, in hottest temperatures


@dataclass(eq=False)
class Candidate:
    """A plan that the search keeps improving."""

    starts: Array
    value: float = -np.inf
    regimes: Array | None = None
    idle: float = 0.0  # full anneals' worth of work since it last gained


class Population:
    """The best few candidates, no two of one shape."""

    def __init__(self, instance: Instance, first: Candidate) -> None:
        self.candidates = [first]
        self.periods = instance.periods
        self.duration = instance.rules.duration
        self.weight = instance.losses.sum(axis=1)

    def _loss_by_period(self, starts: Array) -> Array:
        """Return the capacity lost in each period, whichever like unit stops first."""
        op, period = spread(starts, np.minimum(starts + self.duration, self.periods))
        return np.bincount(period, self.weight[op], self.periods)

    def _alike(self, candidate: Candidate, other: Candidate) -> bool:
        ours = self._loss_by_period(candidate.starts)
        theirs = self._loss_by_period(other.starts)
        return bool(abs(ours - theirs).sum() <= _ALIKE * (ours + theirs).sum())

    def admit(self, candidate: Candidate) -> None:
        """Take in a candidate. Of those with one shape, only the best stays."""
        others = [other for other in self.candidates if other is not candidate]
        alike = [other for other in others if self._alike(candidate, other)]
        if all(candidate.value > other.value for other in alike):
            others = [candidate, *(other for other in others if other not in alike)]
        self.candidates = sorted(others, key=lambda kept: -kept.value)[:_SIZE]

    def most_hopeful(self, hottest: float) -> Candidate:
        """Return the candidate to work on next: a good one that has gained lately."""
        return max(
            self.candidates,
            key=lambda candidate: candidate.value + _HOPE * hottest / (1 + candidate.idle),
        )
