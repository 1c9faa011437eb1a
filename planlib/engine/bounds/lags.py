"""How far apart operations can start, and so how long they can overlap."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.instance.tighten import TightRules


@dataclass(frozen=True)
class Lags:
    """Operation j starts at most `most[i, j]` periods after operation i.

    Each entry is as small as the others imply.
    """

    most: Array
    duration: Array

    @staticmethod
    def of(tight: TightRules) -> "Lags":
        """Return the lags that the windows and gaps allow."""
        most = (tight.last - tight.first[:, None]).astype(np.int32)
        np.fill_diagonal(most, 0)
        first, second, least, greatest = tight.rules.gaps.T
        periods = tight.rules.allowed.shape[1]
        np.minimum.at(most, (first, second), greatest.clip(max=periods))
        np.minimum.at(most, (second, first), (-least).clip(max=periods))
        for between in range(len(most)):
            np.minimum(most, most[:, [between]] + most[between], out=most)
        return Lags(most, tight.rules.duration.astype(np.int32))

    def among(self, ops: Array) -> "Lags":
        return Lags(self.most[np.ix_(ops, ops)], self.duration[ops])

    def longest_overlap(self, one: Array, other: Array) -> Array:
        """Return the most periods in which each pair can run together."""
        limits = (
            self.duration[one],
            self.duration[other],
            self.duration[other] + self.most[one, other],
            self.duration[one] + self.most[other, one],
        )
        return np.minimum.reduce(np.broadcast_arrays(*limits)).clip(min=0)

    def shortest_overlap(self, one: Array, other: Array) -> Array:
        """Return the fewest periods in which each pair can run together."""
        limits = (
            self.duration[one],
            self.duration[other],
            self.duration[one] - self.most[one, other],
            self.duration[other] - self.most[other, one],
        )
        return np.minimum.reduce(np.broadcast_arrays(*limits)).clip(min=0)

    def overlapping(self, one: int, other: int, periods: int) -> "Lags":
        """Return the lags once these two run together for so many periods, which they can."""
        most = self.most
        for earlier, later in ((one, other), (other, one)):
            lag = int(self.duration[earlier] - periods)
            most = np.minimum(most, most[:, [earlier]] + lag + most[later])
        return Lags(most, self.duration)

    def contains(self) -> Array:
        """Return, for each i and j, whether j is sure to run whenever i does."""
        every = np.arange(len(self.duration))
        return self.shortest_overlap(every[:, None], every) == self.duration[:, None]
