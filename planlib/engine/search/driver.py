"""The search's outer loop: which anneal comes next, and when to ask the exact LP."""

from collections.abc import Callable, Iterator

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.allowance import Allowance
from planlib.engine.search.appraiser import Appraiser
from planlib.engine.search.cooling import HANDOVER, Cooling
from planlib.engine.search.neighbourhoods import Neighbourhood, Neighbourhoods
from planlib.engine.search.population import Candidate, Population
from planlib.engine.search.timetable import Timetable
from planlib.instance.instance import Instance
from planlib.lp.program import Program

# All of the following were tuned on the benchmark's sites.

# Work is counted in kernel steps.
_WORK_PER_OPERATION = 150_000  # in one full anneal
_UNCOUPLED_EFFORT = 3  # without stock a step is cheaper, and the landscape more rugged
_POLISH_WORK_PER_OPERATION = 30_000

_COARSE_SHARE = 0.7  # with the next, of an anneal's work on each estimate
_FINE_SHARE = 0.4
_POLISHES = 3
_PRICINGS_APART = 5  # while the estimate is trusted, so many pricings' work lies between two
_PATIENCE = 20  # full anneals without a gain, after which one is unlikely

# A heat is a temperature as a share of the hottest.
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
        self.random = timetable.random
        self.appraiser = Appraiser(instance, program, timetable)
        self.fine = self.appraiser.fine
        self.allowance = Allowance(self.appraiser, deadline, work_limit)
        self.best = timetable.moves.start.copy()  # of those priced exactly, here or elsewhere
        self.value = -np.inf
        self.gained_at = 0
        self.candidate = Candidate(self.best)  # the one being worked on
        self.population = Population(instance, timetable.moves.attention, self.candidate)
        self.neighbourhoods = Neighbourhoods(instance, timetable, self.population)
        self.free = self.neighbourhoods.free
        self.cooling = Cooling(timetable, self.free, self.allowance, self.price_exactly)
        self.full_anneal = _WORK_PER_OPERATION * len(self.free)
        if self.fine.is_uncoupled:
            self.full_anneal *= _UNCOUPLED_EFFORT

    @property
    def work(self) -> int:
        return self.allowance.spent

    @property
    def hottest(self) -> float:
        return self.cooling.hottest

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
        is_late = not (self.fine.is_uncoupled or self.allowance.has_time_for(pricings=1))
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
        if self.allowance.has_time_for(pricings=2):
            self.candidate = leader
            self.price_exactly(leader.starts)
            self.population.admit(leader, self.hottest)
            if leader.value < self.value:  # on its estimate, it may have pushed out the best
                best = Candidate(self.best, self.value, is_priced=True)
                self.population.admit(best, self.hottest)
        elif self.allowance.left <= 0:
            self.found(leader.starts, None)

    def _attend_to(self, free: Array) -> None:
        """Spend the pool of regimes on the periods in play, if it cannot describe them all."""
        candidate = self.candidate
        if candidate.regimes is None:
            return
        if self.fine.load(candidate.starts) - candidate.value > _ESTIMATE_ERROR * self.hottest:
            self.appraiser.attend_to(candidate.starts[free], candidate.regimes)

    def _reheat(
        self, free: Array, heat: float, budget: float, held: bool = False, polishes: int = _POLISHES
    ) -> None:
        """Heat the candidate's plan and cool it again. If `held`, only `free` operations move."""
        start = self.candidate.starts
        is_new = not np.isfinite(self.candidate.value)
        budget = min(budget, self.allowance.left)
        self.timetable.hold_all_but(free if held else None, start)
        self._attend_to(free if held else self.free)

        coarse = self.appraiser.coarse
        if heat > HANDOVER and coarse is not self.fine and not held:
            rough = self.cooling.cool(
                coarse, start, free, (heat, 0.8 * HANDOVER), _COARSE_SHARE * budget
            )
            if rough is None:
                return
            start, _ = rough
            heat = HANDOVER
            budget = _FINE_SHARE * budget
            if is_new:
                self._appraise(start)
                if self.candidate.value < self._leading_value - _HOPELESS * self.hottest:
                    return
        self._polish(start, free, heat, budget, polishes)

    def _sketch(self, heat: float, budget: float) -> None:
        """Cool a new candidate on the quickest estimate, and polish it if it may be the best."""
        budget = min(budget, self.allowance.left)
        heats = (heat, _SKETCH_COLDEST)
        outcome = self.cooling.cool(
            self.appraiser.sketch, self.candidate.starts, self.free, heats, budget
        )
        if outcome is None:
            return
        start, _ = outcome
        self._appraise(start)
        if self.candidate.value > self._leading_value - _PROMISING * self.hottest:
            self._polish(start, self.free, HANDOVER / 2, _FINE_SHARE * budget, _POLISHES)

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
            outcome = self.cooling.cool(self.fine, start, free, (heat, _COLDEST), budget)
            if outcome is None or outcome[1] <= mark:
                return
            start = outcome[0]
            # Only an exact pricing teaches the estimate something new to cool on.
            if not self._appraise(start) or self.allowance.left <= 0:
                return
            heat = min(heat, HANDOVER / 2)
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

    def open(self, target: Array | None) -> None:
        """Price the first plan, and make the first anneals.

        `target` is the plan that a re-plan began from.
        """
        self.price_exactly(self.best)
        if len(self.free):
            self._open(self.full_anneal, target)

    def anneals(
        self, offered: Callable[[], tuple[Array, float] | None] = lambda: None
    ) -> Iterator[bool]:
        """Search until the work or the time runs out, and pass each better plan to `found`.

        After each anneal, it yields whether a gain is still likely. `offered` gives the best plan
        known elsewhere.
        """
        if not len(self.free):
            return
        if not self.appraiser.priced_at:
            self.price_exactly(self.best)
            self.cooling.set_hottest(self.best)
        full_anneal = self.full_anneal
        appraiser = self.appraiser
        while self.allowance.left > 0:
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
            yield self.work - self.gained_at < max(_PATIENCE * full_anneal, self.gained_at)
        self._price_the_leader()

    def _open(self, full_anneal: float, target: Array | None) -> None:
        """Make the first anneals, each after setting the hottest temperature."""
        self.cooling.set_hottest(self.candidate.starts)
        if target is None:
            self._anneal_all(full_anneal, *_QUICK_OPENING)
        else:
            self._search_round_changes(full_anneal, target)
        self.cooling.set_hottest(self.candidate.starts)
        # From a plan in use, short anneals gain sooner where they need not be priced.
        if target is None or not self._trusts_estimate:
            self._anneal_all(full_anneal, *_GOOD_OPENING)

    def _anneal_all(self, full_anneal: float, heat: float, share: float, polishes: int) -> None:
        budget = min(full_anneal * heat**2, share * self.allowance.left)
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
            budget = min(budget, _SHARE_PER_SKETCH * self.allowance.left)
            if outcome := self.cooling.cool(self.appraiser.sketch, plans[0], free, heats, budget):
                plans.append(outcome[0])
        budget = _POLISH_WORK_PER_OPERATION * len(self.free)
        budget = min(budget, _SHARE_PER_SKETCH * self.allowance.left)
        self._polish(max(plans, key=self.fine.load), self.free, HANDOVER / 2, budget, _POLISHES)
