"""A timeline counted from the deepest stops, on which none of them is smeared.

Each operation of one series, an anchor, has a fixed slot. Between two anchors lie as many sure slots as their shortest
interval and, far from both, a junction of optional slots up to their longest. A plan skips the first few of each
junction, and begins and ends somewhere in the optional slots at either end.
"""

import numpy as np

from planlib.arrays import Array, spread
from planlib.engine.bounds.folded import cluster
from planlib.engine.bounds.rhythms import Rhythm, Rhythms
from planlib.engine.bounds.slots import OUTSIDE, Slots


class Frame:
    """`first` and `last` are the days that each slot can stand for; one more slot is the day after the horizon."""

    def __init__(self, rhythms: Rhythms, anchors: Rhythm) -> None:
        tight, days = rhythms.tight, rhythms.tight.rules.allowed.shape[1]
        self.anchors, soonest, latest = anchors.ops, tight.first[anchors.ops], tight.last[anchors.ops]
        self.at = latest[0] + np.append(0, np.cumsum(anchors.most))
        self.size = int(self.at[-1] + days - soonest[-1])
        _, first, stop = cluster(rhythms, anchors)
        self.opens = self.at[:-1] + ((anchors.least + first + stop) // 2).clip(1, anchors.least)
        self.junction, self.optional = spread(self.opens, self.opens + anchors.most - anchors.least)
        self.head = np.arange(latest[0] - soonest[0] + 1)
        self.tail = np.arange(self.size - 1 - latest[-1] + soonest[-1], self.size)

        slot = np.arange(self.size + 1)
        counted_from = np.searchsorted(self.opens, slot, side="right")
        self.first, self.last = ((day - self.at)[counted_from] + slot for day in (soonest, latest))
        self.in_junction = np.isin(slot, self.optional)
        self.slots = self._slots(days)

    def _slots(self, days: int) -> Slots:
        head, tail, every = self.head, self.tail, np.arange(self.size)
        source = np.concatenate([np.full(len(head), OUTSIDE), every[:-1], self.opens[self.junction] - 1, tail])
        target = np.concatenate([head, every[1:], self.optional + 1, np.full(len(tail), OUTSIDE)])
        sure = np.setdiff1d(every[head[-1] : tail[0] + 1], self.optional)
        fewest = (target == source + 1) & np.isin(source, sure) & np.isin(target, sure)
        first, last = (day[:-1].clip(0, days - 1) for day in (self.first, self.last))
        return Slots(first, last, np.ones(self.size), source, target, fewest, np.ones(len(source)))

    def windows(self, first: Array, last: Array) -> tuple[Array, Array]:
        """The slots that hold these ranges of days."""
        reached, passed = np.maximum.accumulate(self.last), np.minimum.accumulate(self.first[::-1])[::-1]
        return np.searchsorted(reached, first), np.searchsorted(passed, last, side="right") - 1

    def _skipping(self, slot: Array, days: Array) -> Array:
        """The slot that many days away, if every junction on the way is skipped."""
        sure = np.flatnonzero(~self.in_junction)
        rank = np.cumsum(~self.in_junction)[slot] - 1 + days + ((days < 0) & self.in_junction[slot])
        inside = rank.clip(0, len(sure) - 1)
        return sure[inside] + rank - inside

    def latest(self, slot: Array, days: Array | int) -> Array:
        """The last slot that can lie `days` after `slot`, or before it where they are negative."""
        return np.where(np.greater(days, 0), self._skipping(slot, np.asarray(days)), slot + days)

    def earliest(self, slot: Array, days: Array | int) -> Array:
        return np.where(np.less(days, 0), self._skipping(slot, np.asarray(days)), slot + days)
