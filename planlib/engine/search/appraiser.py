"""What a plan is worth: by fast estimates, and by the exact LP that teaches them."""

import time

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.estimator import Estimator
from planlib.engine.search.exact import ExactPricer
from planlib.engine.search.timetable import Timetable
from planlib.instance.instance import Instance
from planlib.lp.program import Program

# An anneal explores on a sketch with few regimes, and finishes on a fine estimate with many.
_SKETCH = 16
_FINE = 128
_WORK_PER_PIVOT = 1200  # with the next, the kernel steps that an exact pricing counts as
_WORK_PER_COLUMN = 50
_SLIGHT = 1e-5  # of a plan's value: an estimate that is so near needs no more regimes
_DAYS_FELT = 15  # either side of a start, in which stock feels the operation
_USE_KEPT = 0.05  # of each regime's record of use, when the pool turns to other periods
_MEMORY = 0.9  # what is left of a recent peak in work or seconds, after each pricing


class Appraiser:
    """Prices plans exactly, and keeps track of what that costs."""

    def __init__(self, instance: Instance, program: Program, timetable: Timetable) -> None:
        self.instance = instance
        self.program = program
        self.work = timetable.work
        self.exact = ExactPricer(instance, program)
        self.fine = self.sketch = Estimator(instance, timetable, _FINE)
        if not self.fine.is_uncoupled:
            self.sketch = Estimator(instance, timetable, _SKETCH)
        self.pricing_work = 1.0
        self.pricing_seconds = 0.0
        self.leader = (-np.inf, np.zeros((0, 0)))  # the best value priced here, and its regimes

    def price(self, starts: Array) -> float:
        """Return a plan's exact value, and teach the estimates its duals."""
        before = int(self.work[0])
        clock = time.perf_counter()
        if self.fine.is_uncoupled:
            value = self.fine.price_uncoupled(starts)
            if self.instance.own_on_flows:  # which the estimate does not see
                value, _ = self.exact.price(starts)
        else:
            value = self._learn_from_lp(starts)
        self.pricing_work = max(self.work[0] - before, _MEMORY * self.pricing_work)
        self.pricing_seconds = max(time.perf_counter() - clock, _MEMORY * self.pricing_seconds)
        return value

    def attend_to(self, starts: Array, ops: Array) -> None:
        """Spend the fine pool on the periods round these operations, if it flatters the plan."""
        value, regimes = self.leader
        if not len(regimes) or self.fine.load(starts) - value < _SLIGHT * abs(value):
            return
        margin = _DAYS_FELT * self.instance.per_day
        self.fine.pool.use *= _USE_KEPT
        first = max(starts[ops].min() - margin, 0)
        self.fine.add_duals(regimes[first : starts[ops].max() + margin])

    def _learn_from_lp(self, starts: Array) -> float:
        pivots_before = self.exact.pivots
        value, duals = self.exact.price(starts)
        if duals is not None:
            regimes = self.fine.space.regimes_of(self.program, duals)
            self.fine.add_duals(regimes)
            self.sketch.add_duals(regimes)
            self.leader = max(self.leader, (value, regimes), key=lambda priced: priced[0])
        self.work[0] += _WORK_PER_PIVOT * (self.exact.pivots - pivots_before)
        self.work[0] += _WORK_PER_COLUMN * len(self.program.gain)
        return value
