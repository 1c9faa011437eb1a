"""The search's outer loop: how hot each anneal is, and when to ask the exact LP."""

import time
from collections.abc import Callable

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.appraiser import Appraiser
from planlib.engine.search.estimator import Estimator
from planlib.engine.search.neighbourhoods import Neighbourhood, Neighbourhoods
from planlib.engine.search.population import Candidate, Population
from planlib.engine.search.timetable import Timetable
from planlib.lp.program import Program
from planlib.site.instance.instance import Instance

WORK_UNIT = 10**7  # kernel steps in one unit of `work_limit`: roughly a second

# All of the following were tuned on the benchmark's sites.

# Work is counted in kernel steps.
_WORK_PER_OPERATION = 150_000  # in one full anneal
_UNCOUPLED_EFFORT = 3  # without stock a step is cheaper, and the landscape more rugged
_POLISH_WORK_PER_OPERATION = 30_000

_COARSE_SHARE = 0.7  # with the next, of an anneal's work on each estimate
_FINE_SHARE = 0.4
_STAGES = 16
_MOST_STAGES = 400
_PRICINGS_PER_STAGE = 6  # a stage is at least as long as this many exact pricings
_POLISHES = 3
_PRICINGS_APART = 5  # while the estimate is trusted, so many pricings' work lies between two
_PRICING_MARGIN = 1.3  # times what a pricing has lately taken
# The last plan is handed in before the deadline by so many seconds, and this share of a pricing.
_HANDING_IN = (0.05, 0.15)
_MEMORY = 0.9  # the decay of the running pace
_PATIENCE = 20  # full anneals without a gain, after which one is unlikely

# The hottest temperature is a share of what a small shift typically costs.
_HOTTEST = 0.5
_HOTTEST_UNCOUPLED = 1.1
_SAMPLED_SHIFTS = 80
# A heat is a temperature as a share of the hottest.
_HANDOVER = 0.12  # from the coarse estimate to the fine one
_SKETCH_COLDEST = 0.04
_COLDEST = 0.015
# The heat, the largest share of the work and the polishes of the first two anneals. On a large
# site, pricing the quick plan again and again would leave no time for the good one.
_QUICK_OPENING = (0.4, 0.05, 1)
_GOOD_OPENING = (1, 0.6, _POLISHES)
# A re-plan opens with sketches instead: these efforts round what changed, and these on everything.
# Together they take about as long as one exact pricing.
_EFFORTS_ROUND_CHANGES = (0.5, 0.5)
_EFFORTS_EVERYWHERE = (0.12, 0.12, 0.12)
_REPLAN_HEAT = 0.7
_SHARE_PER_SKETCH = 0.08  # of the work that is left, at most
# Differences in value, as multiples of the hottest temperature.
_IMPROVEMENT = 1e-3
_ESTIMATE_ERROR = 0.05
_TRUSTED_ERROR = 0.3
_PROMISING = 0.5
_HOPELESS = 3

# A violation's price is a multiple of the hottest temperature. It adapts, so that most stages of a
# full anneal see a valid plan.
_VIOLATION_PRICE = 0.4
_VIOLATION_PRICE_RANGE = (0.1, 30)
_VIOLATION_PRICE_SPREAD = (0.6, 1.6)
_VALID_SHARE = 0.7
_PRICE_GROWTH = 3  # over an anneal
_LATE = 0.6  # of an anneal: from here, a violation that lingers doubles the price at each stage


class Search:
    """Improves the timetable's plan until `work_limit` or `deadline`.

    Without a deadline it ignores the clock.
    """

    def __init__(
        self,
        instance: Instance,
        program: Program,
        timetable: Timetable,
        found: Callable[[Array, float | None], None],
        deadline: Callable[[], float] | None,
        work_limit: float | None,
    ) -> None:
        self.instance = instance
        self.timetable = timetable
        self.found = found
        self.deadline = deadline
        self.last_work = np.inf if work_limit is None else work_limit * WORK_UNIT
        self.random = timetable.random
        self.appraiser = Appraiser(instance, program, timetable)
        self.fine = self.appraiser.fine
        self.best = timetable.moves.start.copy()  # of those priced exactly, here or elsewhere
        self.value = -np.inf
        self.gained_at = 0
        self.candidate = Candidate(self.best)  # the one being worked on
        self.population = Population(instance, timetable.moves.attention, self.candidate)
        self.neighbourhoods = Neighbourhoods(instance, timetable, self.population)
        self.free = self.neighbourhoods.free
        self.hottest = 1.0
        self.violation_price = _VIOLATION_PRICE
        self.pace = np.array([1e5, 0.01])  # recent work, and the seconds that it took

    @property
    def work(self) -> int:
        return int(self.timetable.work[0])

    def _work_left(self) -> float:
        if self.deadline is None:
            return self.last_work - self.work
        work, seconds = self.pace
        return float((self.deadline() - time.time() - self._closing_seconds) * work / seconds)

    @property
    def _closing_seconds(self) -> float:
        """How long before the deadline the last anneal must end."""
        if self.fine.is_uncoupled:  # its anneals price as they go
            return self._pricing_seconds
        least, share = _HANDING_IN
        return least + share * self._pricing_seconds

    def _has_time_for(self, pricings: int) -> bool:
        if self.deadline is None:
            return True
        return self.deadline() - time.time() > pricings * self._pricing_seconds

    @property
    def _pricing_seconds(self) -> float:
        return _PRICING_MARGIN * self.appraiser.pricing_seconds

    @property
    def _leading_value(self) -> float:
        """The best value so far, whether exact or estimated."""
        return max(self.value, self.candidate.value, self.population.candidates[0].value)

    @property
    def _trusts_estimate(self) -> bool:
        return self.appraiser.error <= _TRUSTED_ERROR * self.hottest

    def _adopt(self, starts: Array, value: float, regimes: Array | None, is_priced: bool) -> None:
        """Make this the candidate's plan, if it is better or puts a price on the same one."""
        candidate = self.candidate
        if value <= candidate.value and not (is_priced and (starts == candidate.starts).all()):
            return
        if value >= candidate.value + _ESTIMATE_ERROR * self.hottest:
            candidate.idle = 0.0
        candidate.starts = starts
        candidate.value = value
        candidate.regimes = regimes
        candidate.is_priced = is_priced

    def price_exactly(self, starts: Array, valid: bool = True) -> None:
        """Price a plan exactly, take in its duals, and keep it if it is the best."""
        starts = starts.copy()
        value, regimes = self.appraiser.price(starts)
        if not valid:
            return
        self._adopt(starts, value, regimes, is_priced=True)
        if value > self.value:
            self.best = starts
            self.value = value
            self.gained_at = self.work
            self.found(starts, value)

    def _appraise(self, starts: Array) -> bool:
        """Offer a valid plan to the candidate, and return whether it was priced exactly.

        The exact LP takes as long as several anneals. So the estimate stands in for it where it is
        trusted, where even its flattery leaves the plan behind the best, and when time is short.
        """
        is_late = not (self.fine.is_uncoupled or self._has_time_for(pricings=1))
        if is_late or np.isfinite(self.appraiser.error):
            estimate = self.fine.load(starts)
            if is_late or self._trusts_estimate or estimate <= self.value:
                self._adopt(starts, estimate, None, is_priced=False)
                return False
        self.price_exactly(starts)
        return True

    def _price_the_leader(self) -> None:
        """Price the best candidate exactly, if its estimate beats the best plan.

        With no time for that, it is handed in unpriced: the last plan is priced again in any case.
        """
        leader = self.population.candidates[0]
        if leader.is_priced or leader.value <= self.value + _IMPROVEMENT * self.hottest:
            return
        if self._has_time_for(pricings=2):
            self.candidate = leader
            self.price_exactly(leader.starts)
            self.population.admit(leader, self.hottest)
            if leader.value < self.value:  # on its estimate, it may have pushed out the best
                best = Candidate(self.best, self.value, is_priced=True)
                self.population.admit(best, self.hottest)
        elif self._work_left() <= 0:
            self.found(leader.starts, None)

    def _shift_costs(self) -> list[float]:
        """Return how much small shifts of the candidate's plan change its value, where they do."""
        starts = self.candidate.starts
        base = self.fine.load(starts)
        changes = []
        for op in self.random.choice(self.free, _SAMPLED_SHIFTS):
            shifted = starts.copy()
            shifted[op] += self.random.integers(1, 4)
            changes.append(abs(self.fine.load(self.timetable.nearest(shifted)) - base))
        return [change for change in changes if change > 1e-4 * abs(base) / self.instance.periods]

    def _attend_to(self, free: Array) -> None:
        """Spend the pool of regimes on the periods in play, if it cannot describe them all."""
        candidate = self.candidate
        if candidate.regimes is None:
            return
        if self.fine.load(candidate.starts) - candidate.value > _ESTIMATE_ERROR * self.hottest:
            self.appraiser.attend_to(candidate.starts[free], candidate.regimes)

    def _cool(
        self,
        estimator: Estimator,
        start: Array,
        free: Array,
        heats: tuple[float, float],
        budget: float,
    ) -> tuple[Array, float] | None:
        """Anneal from `start`, and return the best valid plan on the way with its estimate."""
        timetable = self.timetable
        pause = np.inf
        if estimator.is_uncoupled:
            pause = _PRICINGS_PER_STAGE * self.appraiser.pricing_work
        stages = int(np.clip(budget / pause, _STAGES, _MOST_STAGES))
        violation_price = self.violation_price * self.hottest
        violation_price *= self.random.uniform(*_VIOLATION_PRICE_SPREAD)
        if heats[0] <= _HANDOVER:
            violation_price *= 2

        best = None
        valid_stages = 0
        priced_at = self.work
        estimator.load(start)
        for stage, heat in enumerate(np.geomspace(*heats, stages)):
            began = self.work
            clock = time.perf_counter()
            work = int(min(budget / stages, self._work_left() / (stages - stage)))
            outcome = estimator.anneal(free, heat * self.hottest, violation_price, work)
            valid_stages += outcome is not None
            if outcome and (best is None or outcome[1] > best[1]):
                best = outcome
            # Cheap violations let operations pass through one another. By the end there must be
            # none.
            violation_price *= _PRICE_GROWTH ** (1 / stages)
            if stage >= _LATE * stages and not timetable.is_valid:
                violation_price *= 2
            # Cuts go stale as the plan moves, and would flatter it.
            if self.work - priced_at > pause:
                self.price_exactly(timetable.moves.start, timetable.is_valid)
                best = None
                priced_at = self.work
            self.pace = _MEMORY * self.pace + (self.work - began, time.perf_counter() - clock)

        if heats[0] > 0.5 and len(free) == len(self.free):
            adapted = self.violation_price * 2 ** (_VALID_SHARE - valid_stages / stages)
            self.violation_price = float(np.clip(adapted, *_VIOLATION_PRICE_RANGE))
        return best

    def _reheat(
        self, free: Array, heat: float, budget: float, held: bool = False, polishes: int = _POLISHES
    ) -> None:
        """Heat the candidate's plan and cool it again. If `held`, only `free` operations move."""
        start = self.candidate.starts
        is_new = not np.isfinite(self.candidate.value)
        budget = min(budget, self._work_left())
        self.timetable.hold_all_but(free if held else None, start)
        self._attend_to(free if held else self.free)

        coarse = self.appraiser.coarse
        if heat > _HANDOVER and coarse is not self.fine and not held:
            rough = self._cool(coarse, start, free, (heat, 0.8 * _HANDOVER), _COARSE_SHARE * budget)
            if rough is None:
                return
            start, _ = rough
            heat = _HANDOVER
            budget = _FINE_SHARE * budget
            if is_new:
                self._appraise(start)
                if self.candidate.value < self._leading_value - _HOPELESS * self.hottest:
                    return
        self._polish(start, free, heat, budget, polishes)

    def _sketch(self, heat: float, budget: float) -> None:
        """Cool a new candidate on the quickest estimate, and polish it if it may be the best."""
        budget = min(budget, self._work_left())
        heats = (heat, _SKETCH_COLDEST)
        outcome = self._cool(self.appraiser.sketch, self.candidate.starts, self.free, heats, budget)
        if outcome is None:
            return
        start, _ = outcome
        self._appraise(start)
        if self.candidate.value > self._leading_value - _PROMISING * self.hottest:
            self._polish(start, self.free, _HANDOVER / 2, _FINE_SHARE * budget, _POLISHES)

    def _polish(self, start: Array, free: Array, heat: float, budget: float, times: int) -> None:
        """Cool on the fine estimate and price the outcome, for as long as it may beat the
        candidate.
        """
        candidate = self.candidate
        for _ in range(times):
            # Plans near the candidate share its estimate's error, so that estimate is the mark to
            # beat.
            mark = -np.inf
            if np.isfinite(candidate.value):
                mark = self.fine.load(candidate.starts) + _IMPROVEMENT * self.hottest
            hopeless_below = mark - _HOPELESS * self.hottest
            if start is not candidate.starts and self.fine.load(start) < hopeless_below:
                return
            outcome = self._cool(self.fine, start, free, (heat, _COLDEST), budget)
            if outcome is None or outcome[1] <= mark:
                return
            start = outcome[0]
            # Only an exact pricing teaches the estimate something new to cool on.
            if not self._appraise(start) or self._work_left() <= 0:
                return
            heat = min(heat, _HANDOVER / 2)
            budget = min(budget, _POLISH_WORK_PER_OPERATION * len(free))

    def _explore(self, neighbourhood: Neighbourhood, full_anneal: float) -> None:
        """Anneal in this neighbourhood, and note what that gained and cost."""
        value_before = self._leading_value
        work_before = self.work
        starts = self.candidate.starts
        free = neighbourhood.choose(starts) if neighbourhood.choose else self.free
        if neighbourhood.leap:
            self.timetable.hold_all_but(None, starts)
            self.candidate = Candidate(neighbourhood.leap(starts))
        heat = np.exp(self.random.uniform(*np.log(neighbourhood.heat)))
        budget = neighbourhood.effort * full_anneal * len(free) / len(self.free)
        if neighbourhood.is_short:
            self._sketch(heat, budget)
        else:
            self._reheat(free, heat, budget, neighbourhood.held)

        work = self.work - work_before
        self.candidate.idle += work / full_anneal
        if np.isfinite(self.candidate.value) or not np.isfinite(value_before):
            self.population.admit(self.candidate, self.hottest)
        gain = max(self._leading_value - value_before, 0) if np.isfinite(value_before) else 0
        is_near_best = self.candidate.value >= value_before - _HOPELESS * self.hottest
        neighbourhood.note(gain, work / full_anneal, is_near_best)

    def run(
        self,
        offered: Callable[[], tuple[Array, float] | None],
        promising: Callable[[bool], None] = lambda _: None,
        target: Array | None = None,
    ) -> None:
        """Search until the work or the time runs out, and pass each better plan to `found`.

        `offered` gives the best plan known elsewhere. `promising` is told whether a gain is likely.
        `target` is the plan that a re-plan began from.
        """
        self.price_exactly(self.best)
        if not len(self.free):
            return
        full_anneal = _WORK_PER_OPERATION * len(self.free)
        if self.fine.is_uncoupled:
            full_anneal *= _UNCOUPLED_EFFORT
        self._open(full_anneal, target)

        appraiser = self.appraiser
        while self._work_left() > 0:
            other = offered()
            if other and other[1] > self._leading_value + _IMPROVEMENT * self.hottest:
                self.candidate = Candidate(other[0])
                self._appraise(other[0])
                self.population.admit(self.candidate, self.hottest)
                self.best, self.value = other
                self.gained_at = self.work
            is_far_ahead = self._leading_value > self.value + _HOPELESS * self.hottest
            pause = (1 if is_far_ahead else _PRICINGS_APART) * appraiser.pricing_work
            if self.work - appraiser.priced_at >= pause:
                self._price_the_leader()
            self.candidate = self.population.most_hopeful(self.hottest)
            self._explore(self.neighbourhoods.next(), full_anneal)
            promising(self.work - self.gained_at < max(_PATIENCE * full_anneal, self.gained_at))
        self._price_the_leader()

    def _open(self, full_anneal: float, target: Array | None) -> None:
        """Make the first anneals, each after setting the hottest temperature."""
        changes = [1e-3]
        self._set_hottest(changes)
        if target is None:
            self._anneal_all(full_anneal, *_QUICK_OPENING)
        else:
            self._search_round_changes(full_anneal, target)
        self._set_hottest(changes)
        # From a plan in use, short anneals gain sooner where they need not be priced.
        if target is None or not self._trusts_estimate:
            self._anneal_all(full_anneal, *_GOOD_OPENING)

    def _set_hottest(self, changes: list[float]) -> None:
        """Add to `changes` what small shifts cost now, and set the temperature from them all."""
        changes += self._shift_costs()
        share_of_a_shift = _HOTTEST_UNCOUPLED if self.fine.is_uncoupled else _HOTTEST
        self.hottest = share_of_a_shift * float(np.mean(changes))

    def _anneal_all(self, full_anneal: float, heat: float, share: float, polishes: int) -> None:
        budget = min(full_anneal * heat**2, share * self._work_left())
        self._reheat(self.free, heat, budget, polishes=polishes)

    def _search_round_changes(self, full_anneal: float, target: Array) -> None:
        """Sketch several changes to the plan in hand, and polish the best before any is priced."""
        near = self.neighbourhoods.round_changes(self.best, target)
        tries = [(near, effort) for effort in _EFFORTS_ROUND_CHANGES if len(near)]
        tries += [(self.free, effort) for effort in _EFFORTS_EVERYWHERE]
        heats = (_REPLAN_HEAT, _SKETCH_COLDEST)
        plans = [self.candidate.starts]
        for free, effort in tries:
            budget = effort * full_anneal * len(free) / len(self.free)
            budget = min(budget, _SHARE_PER_SKETCH * self._work_left())
            if outcome := self._cool(self.appraiser.sketch, plans[0], free, heats, budget):
                plans.append(outcome[0])
        budget = _POLISH_WORK_PER_OPERATION * len(self.free)
        budget = min(budget, _SHARE_PER_SKETCH * self._work_left())
        self._polish(max(plans, key=self.fine.load), self.free, _HANDOVER / 2, budget, _POLISHES)
