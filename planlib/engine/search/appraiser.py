"""What a plan is worth: by fast estimates, and by the exact LP that teaches them."""

import time

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.estimator import Estimator
from planlib.engine.search.exact import ExactPricer
from planlib.engine.search.timetable import Timetable
from planlib.instance.instance import Instance
from planlib.lp.program import Program

# An anneal explores on a coarse estimate with few regimes, and finishes on a fine one with many.
# A short one explores on a sketch, which is twice as quick again.
_SKETCH = 16
_COARSE = 32
_FINE = 128
_WORK_PER_PIVOT = 1200  # with the next, the kernel steps that an exact pricing counts as
_WORK_PER_COLUMN = 50
_WORK_MEMORY = 0.9  # with the next, what is left of a recent peak after each pricing
_ERROR_MEMORY = 0.4
_ERRORS_KEPT = 20  # older ones have faded to nothing
_USE_KEPT = 0.05  # of each regime's record, when the pool turns to other periods
_DAYS_BEFORE = 12  # with the next, the days round an operation on which stock feels it
_DAYS_AFTER = 18


class Appraiser:
    """Prices plans exactly, and keeps track of what that costs and how far off the estimate was."""

    def __init__(self, instance: Instance, program: Program, timetable: Timetable) -> None:
        self.instance = instance
        self.program = program
        self.work = timetable.work
        self.exact = ExactPricer(instance, program)
        self.fine = Estimator(instance, timetable, _FINE)
        self.coarse = self.sketch = self.fine
        if not self.fine.is_uncoupled:
            self.coarse = Estimator(instance, timetable, _COARSE)
            self.sketch = Estimator(instance, timetable, _SKETCH)
        self.period_weights = np.ones(instance.periods)
        self.taught: Array | None = None  # the regimes that the pool was last spent on
        self.pricing_work = 1.0
        self.pricing_seconds = 0.0
        self.priced_at = 0
        self.errors: list[float] = []  # by how much the fine estimate flattered each priced plan

    @property
    def error(self) -> float:
        """By how much the fine estimate has lately flattered a plan. Infinite until that is known.

        The first plan does not count, as the estimate had been taught nothing.
        """
        if len(self.errors) < 2 or self.instance.own_on_flows:
            return np.inf
        recent = self.errors[:0:-1][:_ERRORS_KEPT]
        return max(error * _ERROR_MEMORY**age for age, error in enumerate(recent))

    def price(self, starts: Array) -> tuple[float, Array | None]:
        """Return a plan's exact value and its regimes, and teach those to the estimates."""
        before = int(self.work[0])
        clock = time.perf_counter()
        if self.fine.is_uncoupled:
            regimes = None
            value = self.fine.price_uncoupled(starts)
            if self.instance.own_on_flows:  # which the estimate does not see
                value, _ = self.exact.price(starts)
        else:
            estimate = self.fine.load(starts)
            value, regimes = self._learn_from_lp(starts)
            self.errors.append(max(estimate - value, 0))
        self.priced_at = int(self.work[0])
        self.pricing_work = max(self.priced_at - before, _WORK_MEMORY * self.pricing_work)
        seconds = time.perf_counter() - clock
        self.pricing_seconds = max(seconds, _WORK_MEMORY * self.pricing_seconds)
        return value, regimes

    def _learn_from_lp(self, starts: Array) -> tuple[float, Array | None]:
        pivots_before = self.exact.pivots
        value, duals = self.exact.price(starts)
        regimes = None
        if duals is not None:
            regimes = self.fine.space.regimes_of(self.program, duals)
            self.fine.add_duals(regimes, self.period_weights)
            for estimator in (self.coarse, self.sketch):
                estimator.add_duals(regimes, np.ones(self.instance.periods))
        self.work[0] += _WORK_PER_PIVOT * (self.exact.pivots - pivots_before)
        self.work[0] += _WORK_PER_COLUMN * len(self.program.gain)
        return value, regimes

    def attend_to(self, starts: Array, regimes: Array) -> None:
        """Spend the fine pool on those of a plan's `regimes` that lie round these starts."""
        per_day = self.instance.per_day
        period = np.arange(self.instance.periods)
        in_play = period > starts.min() - _DAYS_BEFORE * per_day
        in_play &= period < starts.max() + _DAYS_AFTER * per_day
        period_weights = np.where(in_play, 1.0, 1e-6)
        if self.taught is regimes and (period_weights == self.period_weights).all():
            return
        self.period_weights = period_weights
        self.taught = regimes
        self.fine.pool.use *= _USE_KEPT
        self.fine.add_duals(regimes, period_weights)
