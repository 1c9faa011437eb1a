"""The search's outer loop: which operations to heat, how hot, and when to ask the exact LP."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.estimator import Estimator
from planlib.engine.search.exact import ExactPricer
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
_WORK_PER_PIVOT = 1200  # with the next, what an exact pricing counts as
_WORK_PER_COLUMN = 50

# An anneal explores on a coarse estimate with few regimes, and finishes on a fine one with many.
_COARSE = 32
_FINE = 128
_COARSE_SHARE = 0.7  # of an anneal's work
_FINE_SHARE = 0.4
_STAGES = 16
_MOST_STAGES = 400
_PRICINGS_PER_STAGE = 6  # a stage is at least as long as this many exact pricings
_POLISHES = 3
# The share of new candidates that begin from a new first plan. No heat would shift the season of a
# series of deep stops.
_FROM_SCRATCH = 0.5
_PATIENCE = 20  # full anneals without a gain, after which one is unlikely

# The hottest temperature is a share of what a small shift typically costs.
_HOTTEST = 0.5
_HOTTEST_UNCOUPLED = 1.1
_SAMPLED_SHIFTS = 80
# A heat is a temperature as a share of the hottest.
_HANDOVER = 0.12  # from the coarse estimate to the fine one
_COLDEST = 0.015
# The heat and the largest share of the work of the first two anneals: a quick plan, a good one.
_OPENING = ((0.4, 0.05), (1, 0.6))
# Differences in value, as multiples of the hottest temperature.
_IMPROVEMENT = 1e-3
_ESTIMATE_ERROR = 0.05
_HOPELESS = 3

# A violation's price is a multiple of the hottest temperature. It adapts, so that most stages of a
# full anneal see a valid plan.
_VIOLATION_PRICE = 0.4
_VIOLATION_PRICE_RANGE = (0.1, 30)
_VIOLATION_PRICE_SPREAD = (0.6, 1.6)
_VALID_SHARE = 0.7
_PRICE_GROWTH = 3  # over an anneal
_LATE = 0.6  # of an anneal: from here, a violation that lingers doubles the price at each stage

_WEEKS_REACH = (12, 70)  # days either side of an operation
_SERIES_AT_ONCE = (2, 9)
_SERIES_REACH = 60  # days within which those series run, roughly
_DAYS_BEFORE = 12  # with the next, the days round the free operations on which stock feels them
_DAYS_AFTER = 18
_GAIN_BONUS = 3  # extra shares of the work for the neighbourhood that gains most
_MEMORY = 0.9  # the decay of running averages


@dataclass
class _Neighbourhood:
    """A way to choose the operations to heat, and its record so far."""

    choose: Callable[[], Array]
    heat: tuple[float, float]  # range of first temperatures, as shares of the hottest
    effort: float  # of a full anneal, per free operation
    share: float  # of the work
    held: bool = False  # whether the other operations stay where they are
    afresh: bool = False  # whether the outcome is a new candidate
    gain: float = 0.0
    work: float = 1.0


class Search:
    """Improves the timetable's plan until `work_limit` or `deadline`.

    Without a deadline it ignores the clock.
    """

    def __init__(
        self,
        instance: Instance,
        program: Program,
        timetable: Timetable,
        found: Callable[[Array, float], None],
        deadline: Callable[[], float] | None,
        work_limit: float | None,
    ) -> None:
        self.instance = instance
        self.program = program
        self.timetable = timetable
        self.found = found
        self.deadline = deadline
        self.last_work = np.inf if work_limit is None else work_limit * WORK_UNIT
        self.random = timetable.random
        self.exact = ExactPricer(instance, program)
        self.fine = Estimator(instance, timetable, _FINE)
        self.coarse = self.fine
        if not self.fine.is_uncoupled:
            self.coarse = Estimator(instance, timetable, _COARSE)
        can_move = timetable.tight.first < timetable.tight.last
        self.free = np.flatnonzero(can_move[: len(instance.keys)])
        self.per_day = instance.per_day
        self.best = timetable.moves.start.copy()
        self.value = -np.inf
        self.gained_at = 0
        self.candidate = Candidate(self.best)  # the one being worked on
        self.population = Population(instance, self.candidate)
        self.period_weights = np.ones(instance.periods)
        self.taught: Array | None = None  # the regimes that the pool was last spent on
        self.hottest = 1.0
        self.violation_price = _VIOLATION_PRICE
        self.pricing_work = 1.0
        self.pace = np.array([1e5, 0.01])  # recent work, and the seconds that it took
        self.neighbourhoods = [
            _Neighbourhood(lambda: self.free, heat=(1, 4), effort=0.5, share=3, afresh=True),
            _Neighbourhood(lambda: self.free, heat=(0.3, 1.1), effort=0.5, share=1.5),
            _Neighbourhood(lambda: self.free, heat=(0.05, 0.3), effort=0.3, share=0.5),
            _Neighbourhood(self._some_weeks, heat=(0.1, 1), effort=0.15, share=1.5, held=True),
            _Neighbourhood(self._some_series, heat=(0.05, 0.4), effort=0.2, share=1.5),
        ]

    @property
    def work(self) -> int:
        return int(self.timetable.work[0])

    def _work_left(self) -> float:
        if self.deadline is None:
            return self.last_work - self.work
        work, seconds = self.pace
        return float((self.deadline() - time.time()) * work / seconds - self.pricing_work)

    def _learn_from_lp(self, starts: Array) -> tuple[float, Array | None]:
        """Return a plan's exact value and its regimes, and teach those to both estimates."""
        pivots_before = self.exact.pivots
        value, duals = self.exact.price(starts)
        regimes = None
        if duals is not None:
            regimes = self.fine.space.regimes_of(self.program, duals)
            self.fine.add_duals(regimes, self.period_weights)
            self.coarse.add_duals(regimes, np.ones(self.instance.periods))
        self.timetable.work[0] += _WORK_PER_PIVOT * (self.exact.pivots - pivots_before)
        self.timetable.work[0] += _WORK_PER_COLUMN * len(self.program.gain)
        return value, regimes

    def price_exactly(self, starts: Array, valid: bool = True) -> None:
        """Price a plan exactly, take in its duals, and keep it if it is the best."""
        before = self.work
        if self.fine.is_uncoupled:
            regimes = None
            value = self.fine.price_uncoupled(starts)
            if self.instance.own_on_flows:  # which the estimate does not see
                value, _ = self.exact.price(starts)
        else:
            value, regimes = self._learn_from_lp(starts)
        self.pricing_work = max(self.work - before, _MEMORY * self.pricing_work)

        candidate = self.candidate
        if not valid or value <= candidate.value:
            return
        if value >= candidate.value + _ESTIMATE_ERROR * self.hottest:
            candidate.idle = 0.0
        candidate.starts = starts.copy()
        candidate.value = value
        candidate.regimes = regimes
        if value > self.value:
            self.best = candidate.starts
            self.value = value
            self.gained_at = self.work
            self.found(self.best, value)

    def _shift_costs(self) -> list[float]:
        """Return how much small shifts of the best plan change its value, where they do."""
        base = self.fine.load(self.best)
        changes = []
        for op in self.random.choice(self.free, _SAMPLED_SHIFTS):
            shifted = self.best.copy()
            shifted[op] += self.random.integers(1, 4)
            changes.append(abs(self.fine.load(self.timetable.nearest(shifted)) - base))
        return [change for change in changes if change > 1e-4 * abs(base) / self.instance.periods]

    def _some_weeks(self) -> Array:
        """Return the operations that start within some weeks of a random one."""
        starts = self.candidate.starts
        distance = abs(starts[self.free] - starts[self.random.choice(self.free)])
        days = np.exp(self.random.uniform(*np.log(_WEEKS_REACH)))
        return self.free[distance <= self.per_day * days]

    def _some_series(self) -> Array:
        """Return the operations of a few series that run near a random one.

        A one-off is a series.
        """
        starts = self.candidate.starts[self.free]
        series = self.instance.rules.series[self.free]
        distance = abs(starts - self.random.choice(starts))
        jitter = self.random.uniform(0, _SERIES_REACH * self.per_day, len(starts))
        nearest_first = list(dict.fromkeys(series[np.argsort(distance + jitter)].tolist()))
        count = self.random.integers(*_SERIES_AT_ONCE)
        return self.free[np.isin(series, nearest_first[:count])]

    def _weight_periods_of(self, free: Array) -> None:
        """Spend the pool of regimes on the periods in play, if it cannot describe them all."""
        candidate = self.candidate
        if candidate.regimes is None:
            return
        day = np.arange(self.instance.periods) / self.per_day
        starts = candidate.starts[free] / self.per_day
        in_play = (day > starts.min() - _DAYS_BEFORE) & (day < starts.max() + _DAYS_AFTER)
        period_weights = np.where(in_play, 1.0, 1e-6)
        if self.taught is candidate.regimes and (period_weights == self.period_weights).all():
            return
        if self.fine.load(candidate.starts) - candidate.value > _ESTIMATE_ERROR * self.hottest:
            self.period_weights = period_weights
            self.taught = candidate.regimes
            self.fine.pool.use *= 0.05
            self.fine.add_duals(candidate.regimes, period_weights)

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
        pause = _PRICINGS_PER_STAGE * self.pricing_work if estimator.is_uncoupled else np.inf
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
                self.price_exactly(timetable.moves.start.copy(), timetable.is_valid)
                best = None
                priced_at = self.work
            self.pace = _MEMORY * self.pace + (self.work - began, time.perf_counter() - clock)

        if heats[0] > 0.5 and len(free) == len(self.free):
            adapted = self.violation_price * 2 ** (_VALID_SHARE - valid_stages / stages)
            self.violation_price = float(np.clip(adapted, *_VIOLATION_PRICE_RANGE))
        return best

    def _reheat(
        self, free: Array, heat: float, budget: float, held: bool = False, afresh: bool = False
    ) -> None:
        """Heat the candidate's plan and cool it again.

        `held` and `afresh` are a neighbourhood's.
        """
        start = self.candidate.starts
        budget = min(budget, self._work_left())
        self.timetable.hold_all_but(free if held else None, start)
        self._weight_periods_of(free if held else self.free)
        if afresh:
            if self.random.random() < _FROM_SCRATCH:
                drawn = self.timetable.first_plan(None, 0)
                start = start if drawn is None else drawn
            self.candidate = Candidate(start)

        if heat > _HANDOVER and self.coarse is not self.fine and not held:
            heats = (heat, 0.8 * _HANDOVER)
            rough = self._cool(self.coarse, start, free, heats, _COARSE_SHARE * budget)
            if rough is None:
                return
            start, _ = rough
            heat = _HANDOVER
            budget = _FINE_SHARE * budget
            if afresh:
                self.price_exactly(start)
        self._polish(start, free, heat, budget)

    def _polish(self, start: Array, free: Array, heat: float, budget: float) -> None:
        """Cool on the fine estimate and price the outcome, for as long as it may beat the
        candidate.
        """
        candidate = self.candidate
        for _ in range(_POLISHES):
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
            self.price_exactly(start)
            if self._work_left() <= 0:
                return
            heat = min(heat, _HANDOVER / 2)
            budget = min(budget, _POLISH_WORK_PER_OPERATION * len(free))

    def _next_neighbourhood(self) -> _Neighbourhood:
        """Return the one furthest behind its share of the work, which recent gains raise."""
        best_rate = max(each.gain / each.work for each in self.neighbourhoods) or 1.0

        def work_per_share(each: _Neighbourhood) -> float:
            return each.work / (each.share + _GAIN_BONUS * each.gain / each.work / best_rate)

        return min(self.neighbourhoods, key=work_per_share)

    def _explore(self, neighbourhood: _Neighbourhood, full_anneal: float) -> None:
        """Reheat the candidate in this neighbourhood, and note what that gained and cost."""
        free = neighbourhood.choose()
        heat = np.exp(self.random.uniform(*np.log(neighbourhood.heat)))
        value_before = self.value
        work_before = self.work
        budget = neighbourhood.effort * full_anneal * len(free) / len(self.free)
        self._reheat(free, heat, budget, neighbourhood.held, neighbourhood.afresh)

        work = self.work - work_before
        gain = self.value - value_before if np.isfinite(value_before) else 0
        self.candidate.idle += work / full_anneal
        self.population.admit(self.candidate)
        neighbourhood.gain = _MEMORY * neighbourhood.gain + gain
        neighbourhood.work += work

    def run(
        self,
        offered: Callable[[], tuple[Array, float] | None],
        promising: Callable[[bool], None] = lambda _: None,
    ) -> None:
        """Search until the work or the time runs out, and pass each better plan to `found`.

        `offered` gives the best plan known elsewhere. `promising` is told whether a gain is likely.
        """
        self.price_exactly(self.best)
        if not len(self.free):
            return
        full_anneal = _WORK_PER_OPERATION * len(self.free)
        share_of_a_shift = _HOTTEST
        if self.fine.is_uncoupled:
            full_anneal *= _UNCOUPLED_EFFORT
            share_of_a_shift = _HOTTEST_UNCOUPLED

        changes = [1e-3]
        for heat, share in _OPENING:
            changes += self._shift_costs()
            self.hottest = share_of_a_shift * float(np.mean(changes))
            self._reheat(self.free, heat, min(full_anneal * heat**2, share * self._work_left()))

        while self._work_left() > 0:
            other = offered()
            if other and other[1] > self.value + _IMPROVEMENT * self.hottest:
                self.candidate = Candidate(other[0])
                self.price_exactly(other[0])
                self.population.admit(self.candidate)
            self.candidate = self.population.most_hopeful(self.hottest)
            self._explore(self._next_neighbourhood(), full_anneal)
            promising(self.work - self.gained_at < max(_PATIENCE * full_anneal, self.gained_at))
