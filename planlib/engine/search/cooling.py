"""One anneal, stage by stage: its temperatures, and the price of a broken rule."""

import time
from collections.abc import Callable

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.allowance import Allowance
from planlib.engine.search.estimator import Estimator
from planlib.engine.search.neighbourhoods import THOROUGH
from planlib.engine.search.timetable import Timetable

# All of the following were tuned on the benchmark's sites.

_STAGES = 16
_MOST_STAGES = 400
_PRICINGS_PER_STAGE = 6  # a stage is at least as long as this many exact pricings

# The hottest temperature is a share of what a small shift typically costs.
_HOTTEST = 0.5
_HOTTEST_UNCOUPLED = 1.1
_SAMPLED_SHIFTS = 80

# A broken rule's price is a multiple of the hottest temperature, drawn from a range. The range is
# scaled up after an anneal that ends with no valid plan, and slowly comes down again.
_VIOLATION_PRICES = (0.25, 0.65)
_SCALING_UP = 1.5
_SCALING_DOWN = 0.9
_MOST_SCALING = 50
_PRICE_GROWTH = 3  # over an anneal
_LATE = 0.6  # of an anneal: from here, a violation that lingers doubles the price at each stage


class Cooling:
    """Anneals the timetable's plan. `free` are all the operations that can move.

    `price_exactly` takes a plan, and whether it is valid.
    """

    def __init__(
        self,
        timetable: Timetable,
        free: Array,
        allowance: Allowance,
        price_exactly: Callable[[Array, bool], float],
    ) -> None:
        self.timetable = timetable
        self.random = timetable.random
        self.free = free
        self.allowance = allowance
        self.appraiser = allowance.appraiser
        self.price_exactly = price_exactly
        self.hottest = 1.0
        self.price_scale = 1.0
        self.shift_costs = [1e-3]  # so that the temperature is never 0

    def set_hottest(self, starts: Array) -> None:
        """Set the temperature from what small shifts cost, in this plan and those given before."""
        fine = self.appraiser.fine
        base = fine.load(starts)
        negligible = 1e-4 * abs(base) / self.appraiser.instance.periods
        for op in self.random.choice(self.free, _SAMPLED_SHIFTS):
            shifted = starts.copy()
            shifted[op] += self.random.integers(1, 4)
            cost = abs(fine.load(self.timetable.nearest(shifted)) - base)
            if cost > negligible:
                self.shift_costs.append(cost)
        share_of_a_shift = _HOTTEST_UNCOUPLED if fine.is_uncoupled else _HOTTEST
        self.hottest = share_of_a_shift * float(np.mean(self.shift_costs))

    def cool(
        self,
        estimator: Estimator,
        start: Array,
        heats: tuple[float, float],
        budget: float,
        ops: Array,
    ) -> tuple[Array, float] | None:
        """Anneal from `start`, and return the best valid plan on the way with its estimate.

        `heats` are its first and last temperatures, as shares of the hottest. It tries to move
        `ops`.
        """
        timetable = self.timetable
        allowance = self.allowance
        pause = np.inf
        if estimator.is_uncoupled:
            pause = _PRICINGS_PER_STAGE * self.appraiser.pricing_work
        stages = int(np.clip(budget / pause, _STAGES, _MOST_STAGES))
        violation_price = self.random.uniform(*_VIOLATION_PRICES) * self.price_scale * self.hottest
        if heats[0] <= THOROUGH.polishing_heat:  # a polish should break few rules
            violation_price *= 2

        best = None
        priced_at = allowance.spent
        estimator.load(start)
        for stage, heat in enumerate(np.geomspace(*heats, stages)):
            began = allowance.spent
            clock = time.perf_counter()
            work = int(min(budget / stages, allowance.left / (stages - stage)))
            outcome = estimator.anneal(ops, heat * self.hottest, violation_price, work)
            if outcome and (best is None or outcome[1] > best[1]):
                best = outcome
            # Cheap violations let operations pass through one another. By the end there must be
            # none.
            violation_price *= _PRICE_GROWTH ** (1 / stages)
            if stage >= _LATE * stages and not timetable.is_valid:
                violation_price *= 2
            # Cuts go stale as the plan moves, and would flatter it.
            if allowance.spent - priced_at > pause and stage < stages - 1:
                self.price_exactly(timetable.moves.start, timetable.is_valid)
                best = None
                priced_at = allowance.spent
            allowance.note_pace(allowance.spent - began, time.perf_counter() - clock)
        scaling = _SCALING_DOWN if best else _SCALING_UP
        self.price_scale = float(np.clip(self.price_scale * scaling, 1, _MOST_SCALING))
        return best
