"""What it costs to start each operation in each period. Every method and bound reads only this."""

from dataclasses import dataclass, replace

import numpy as np

from planlib.arrays import Array


@dataclass(frozen=True)
class StartCosts:
    """Operation i costs `curves[curve[i], d]` if it starts in period d.

    Operations that cost the same share a curve. A curve has one entry more than there are periods,
    for any start after the horizon.

    No curve can state lateness that counts from another operation's start. So operation i also
    costs `delay[i]`, discounted, in each period from `interval[i]` after the start of
    `follows[i]` until its own start.
    """

    curves: Array
    curve: Array
    delay: Array  # 0 where it follows no operation
    follows: Array
    interval: Array
    elapsed: Array  # by period, and one more: the discount, summed over the periods before

    def of(self, starts: Array) -> Array:
        """Return what each operation costs in a plan, which may leave out the dummy operations."""
        own = slice(len(starts))
        last = len(self.elapsed) - 1
        start = starts.clip(0, last)
        due = (starts[self.follows[own]] + self.interval[own]).clip(0, last)
        lateness = (self.elapsed[start] - self.elapsed[due]).clip(min=0)
        return self.curves[self.curve[own], start] + self.delay[own] * lateness

    def charging_moves(self, published: Array, cost: Array) -> "StartCosts":
        """Return the costs with `cost[i]` more for any start of operation i but `published[i]`."""
        is_moved = np.arange(self.curves.shape[1]) != published[:, None]
        curves = self.curves[self.curve] + cost[:, None] * is_moved
        return replace(self, curves=curves, curve=np.arange(len(curves)))

    def least(self, allowed: Array) -> float:
        """Return a total that no plan can undercut. `allowed` is operations x periods."""
        rows = zip(self.curve, allowed, strict=True)
        offers = (self.curves[curve, :-1][is_open] for curve, is_open in rows)
        return float(sum(offer.min() for offer in offers if len(offer)))

    @property
    def depend_on_timing(self) -> bool:
        """Whether two plans can cost different amounts."""
        return bool(self.delay.any() or np.ptp(self.curves, axis=1).any())
