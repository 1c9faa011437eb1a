"""Good plans that differ in shape.

The best so far may lie in a wide basin, and the best of all in a narrow one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from planlib.arrays import Array, spread
from planlib.instance.instance import Instance

_SIZE = 12
_ALIKE = 0.2  # plans whose losses by period differ by less than this share count as one shape
_BLUR_DAYS = 7  # over which those losses are averaged first, so that a small shift is no new shape
# Plans whose values differ by less than this, in hottest temperatures, also count as one. They
# mostly differ in stops that cost nothing, and would crowd out every other basin.
_SAME_VALUE = 0.1
_HOPE = 2.0  # what polishing a fresh plan may gain, in hottest temperatures


@dataclass(eq=False)
class Candidate:
    """A plan that the search keeps improving."""

    starts: Array
    value: float = -np.inf
    is_priced: bool = False  # or else the value is an estimate
    regimes: Array | None = None
    idle: float = 0.0  # full anneals' worth of work since it last gained


def _are_alike(shape: Array, other: Array) -> bool:
    return bool(abs(shape - other).sum() <= _ALIKE * (shape + other).sum())


class Population:
    """The best few candidates, no two of one shape or one value."""

    def __init__(self, instance: Instance, attention: Array, first: Candidate) -> None:
        self.candidates = [first]
        self.periods = instance.periods
        self.blur = _BLUR_DAYS * instance.per_day
        self.duration = instance.rules.duration
        self.weight = instance.losses.sum(axis=1) * attention  # frequent stops make no shape

    def _shape(self, candidate: Candidate) -> Array:
        """Return the capacity lost round each period, whichever like unit stops first."""
        starts = candidate.starts
        op, period = spread(starts, np.minimum(starts + self.duration, self.periods))
        lost = np.bincount(period, self.weight[op], self.periods).astype(float)
        return uniform_filter1d(lost, self.blur)

    def admit(self, candidate: Candidate, hottest: float) -> None:
        """Take in a candidate. Of those with one shape or one value, only the best stays."""
        others = [other for other in self.candidates if other is not candidate]
        shape = self._shape(candidate)
        alike = [
            other
            for other in others
            if abs(other.value - candidate.value) < _SAME_VALUE * hottest
            or _are_alike(shape, self._shape(other))
        ]
        if all(candidate.value > other.value for other in alike):
            others = [candidate, *(other for other in others if other not in alike)]
        self.candidates = sorted(others, key=lambda kept: -kept.value)[:_SIZE]

    def any_good(self, random: np.random.Generator) -> Candidate:
        """Return a random candidate. The better ones are more likely."""
        return self.candidates[random.integers(len(self.candidates), size=2).min()]

    def most_hopeful(self, hottest: float) -> Candidate:
        """Return the candidate to work on next: a good one that has gained lately."""
        return max(
            self.candidates,
            key=lambda candidate: candidate.value + _HOPE * hottest / (1 + candidate.idle),
        )
