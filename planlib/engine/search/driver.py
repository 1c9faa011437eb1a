"""The search's outer loop: which operations to heat, how hot, and when to ask the exact LP."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.estimator import Estimator
from planlib.engine.search.exact import ExactPricer
from planlib.engine.search.population import Line, Population
from planlib.engine.search.timetable import Timetable
from planlib.lp.program import Program
from planlib.site.instance.instance import Instance

WORK_UNIT = 10**7  # kernel steps in one unit of `work_limit`: roughly a second

# All of these were tuned on the benchmark's sites. Work is in kernel steps.
_WORK_PER_OPERATION = 150_000  # in one full anneal
_UNCOUPLED_EFFORT = 3  # without stock a step is cheaper, and the landscape more rugged
_POLISH_WORK_PER_OPERATION = 30_000
# what an exact pricing counts as
_WORK_PER_PIVOT = 1200
_WORK_PER_COLUMN = 50
# regimes: few to explore quickly, many to finish
_COARSE = 32
_FINE = 128
# of an anneal's work
_COARSE_SHARE = 0.7
_FINE_SHARE = 0.4
_STAGES = 16
_MOST_STAGES = 400
_PRICINGS_PER_STAGE = 6  # a stage is at least as long as this many exact pricings
_POLISHES = 3
# Of new lines: no heat shifts the season of a series of deep stops, but a new first plan does.
_FROM_SCRATCH = 0.5
_PATIENCE = 20  # full anneals without a gain, after which one is unlikely

# Temperatures are shares of the hottest, which is a share of what a small shift typically costs.
_HOTTEST = 0.5
_HOTTEST_UNCOUPLED = 1.1
_SAMPLED_SHIFTS = 80
# from the coarse estimate to the fine one; the end
_HANDOVER = 0.12
_COLDEST = 0.015
# (temperature, most of the work) of the first two anneals: a quick plan, a good one.
_OPENING = ((0.4, 0.05), (1, 0.6))
# Differences in value, in hottest temperatures.
_IMPROVEMENT = 1e-3
_ESTIMATE_ERROR = 0.05
_HOPELESS = 3

# A violation's price is in hottest temperatures, and adapts so that most stages of a full anneal
# see a valid plan.
_VIOLATION_PRICE = 0.4
_VIOLATION_PRICE_RANGE = (0.1, 30)
_VIOLATION_PRICE_SPREAD = (0.6, 1.6)
_VALID_SHARE = 0.7
_PRICE_GROWTH = 3  # over an anneal
_LATE = 0.6  # of an anneal: from here, a violation that lingers doubles the price at each stage

_WEEKS_REACH = (12, 70)  # days either side of an operation
# how many, and within about how many periods
_SERIES_AT_ONCE = (2, 9)
_SERIES_REACH = 60
# round the free operations, on which stock feels their moves
_DAYS_BEFORE = 12
_DAYS_AFTER = 18
# Extra shares for the neighbourhood that gains most; decay of running averages.
_GAIN_BONUS = 3
_MEMORY = 0.9


@dataclass
class _Neighbourhood:
    """A way to choose the operations to heat, and its record so far."""

    choose: Callable[[], Array]
    heat: tuple[float, float]  # range of first temperatures, as shares of the hottest
    effort: float  # of a full anneal, per free operation
    share: float  # of the work
    held: bool = False  # whether the other operations stay where they are
    afresh: bool = False  # whether the outcome begins a line of its own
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
        self.coarse = (
            self.fine if self.fine.is_uncoupled else Estimator(instance, timetable, _COARSE)
        )
        self.free = np.flatnonzero(
            (timetable.tight.first < timetable.tight.last)[: len(instance.keys)]
        )
        self.per_day = instance.per_day
        self.best = timetable.moves.start.copy()
        self.value = -np.inf
        self.gained_at = 0
        self.line = Line(self.best)  # the one being worked on
        self.population = Population(instance, self.line)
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
        return float(
            (self.deadline() - time.time()) * self.pace[0] / self.pace[1] - self.pricing_work
        )

    def price_exactly(self, starts: Array, valid: bool = True) -> None:
        """Price a plan exactly, take in its duals, and keep it if it is the best."""
        before = self.work
        pivots = self.exact.pivots
        regimes = None
        if self.fine.is_uncoupled:
            value = self.fine.price_uncoupled(starts)
            if self.instance.own_on_flows:  # which the estimate does not see
                value = self.exact.price(starts)[0]
        else:
            value, duals = self.exact.price(starts)
            if duals is not None:
                regimes = self.fine.space.regimes_of(self.program, duals)
                self.fine.add_duals(regimes, self.period_weights)
                self.coarse.add_duals(regimes, np.ones(self.instance.periods))
            self.timetable.work[0] += _WORK_PER_PIVOT * (
                self.exact.pivots - pivots
            ) + _WORK_PER_COLUMN * len(self.program.gain)
        self.pricing_work = max(self.work - before, _MEMORY * self.pricing_work)
        if valid and value > (line := self.line).value:
            line.idle *= value < line.value + _ESTIMATE_ERROR * self.hottest
            line.starts = starts.copy()
            line.value = value
            line.regimes = regimes
            if value > self.value:
                self.best = line.starts
                self.value = value
                self.gained_at = self.work
                self.found(self.best, value)

    def _shift_costs(self) -> list[float]:
        """How much small shifts of the best plan change its value, where they do."""
        base = self.fine.load(self.best)
        changes = []
        for op in self.random.choice(self.free, _SAMPLED_SHIFTS):
            shifted = self.best.copy()
            shifted[op] += self.random.integers(1, 4)
            changes.append(abs(self.fine.load(self.timetable.nearest(shifted)) - base))
        return [change for change in changes if change > 1e-4 * abs(base) / self.instance.periods]

    def _some_weeks(self) -> Array:
        starts = self.line.starts
        distance = abs(starts[self.free] - starts[self.random.choice(self.free)])
        return self.free[
            distance <= self.per_day * np.exp(self.random.uniform(*np.log(_WEEKS_REACH)))
        ]

    def _some_series(self) -> Array:
        """A few series that run near one operation in time; for one-off jobs, that is a few jobs."""
        starts = self.line.starts[self.free]
        series = self.instance.rules.series[self.free]
        order = np.argsort(
            abs(starts - self.random.choice(starts))
            + self.random.uniform(0, _SERIES_REACH * self.per_day, len(starts))
        )
        chosen = list(dict.fromkeys(series[order].tolist()))[
            : self.random.integers(*_SERIES_AT_ONCE)
        ]
        return self.free[np.isin(series, chosen)]

    def _weight_periods_of(self, free: Array) -> None:
        """Where the pool is too small to describe the whole horizon, spend it on the periods in
        play.
        """
        line = self.line
        period = np.arange(self.instance.periods) / self.per_day
        starts = self.line.starts[free] / self.per_day
        period_weights = np.where(
            (period > starts.min() - _DAYS_BEFORE) & (period < starts.max() + _DAYS_AFTER),
            1.0,
            1e-6,
        )
        if line.regimes is None or (
            self.taught is line.regimes and (period_weights == self.period_weights).all()
        ):
            return
        if self.fine.load(line.starts) - line.value > _ESTIMATE_ERROR * self.hottest:
            self.period_weights = period_weights
            self.taught = line.regimes
            self.fine.pool.use *= 0.05
            self.fine.add_duals(line.regimes, period_weights)

    def _cool(
        self,
        estimator: Estimator,
        start: Array,
        free: Array,
        heats: tuple[float, float],
        budget: float,
    ) -> tuple[Array, float] | None:
        """Anneal from `start`. Returns the best valid plan on the way, with its estimate."""
        violations = self.timetable.violations
        best = None
        valid_stages = 0
        priced_at = self.work
        pause = _PRICINGS_PER_STAGE * self.pricing_work if estimator.is_uncoupled else np.inf
        stages = int(np.clip(budget / pause, _STAGES, _MOST_STAGES))
        violation_price = (
            self.violation_price
            * self.hottest
            * self.random.uniform(*_VIOLATION_PRICE_SPREAD)
            * (1 if heats[0] > _HANDOVER else 2)
        )
        estimator.load(start)
        for stage, heat in enumerate(np.geomspace(*heats, stages)):
            began = self.work
            clock = time.perf_counter()
            outcome = estimator.anneal(
                free,
                heat * self.hottest,
                violation_price,
                int(min(budget / stages, self._work_left() / (stages - stage))),
            )
            valid_stages += outcome is not None
            if outcome and (best is None or outcome[1] > best[1]):
                best = outcome
            # Cheap violations let operations pass through one another; by the end there must be
            # none.
            violation_price *= _PRICE_GROWTH ** (1 / stages) * (
                2 if stage >= _LATE * stages and violations.total[0] > 0.5 else 1
            )
            # Cuts go stale as the plan moves, and would flatter it.
            if self.work - priced_at > pause:
                self.price_exactly(
                    self.timetable.moves.start.copy(), valid=violations.total[0] < 0.5
                )
                best = None
                priced_at = self.work
            self.pace = _MEMORY * self.pace + (self.work - began, time.perf_counter() - clock)
        if heats[0] > 0.5 and len(free) == len(self.free):
            self.violation_price = float(
                np.clip(
                    self.violation_price * 2 ** (_VALID_SHARE - valid_stages / stages),
                    *_VIOLATION_PRICE_RANGE,
                )
            )
        return best

    def _reheat(
        self, free: Array, heat: float, budget: float, held: bool = False, afresh: bool = False
    ) -> None:
        """Heat the line's plan and cool it again; then price and polish the outcome while it may be
        better.
        """
        start = self.line.starts
        budget = min(budget, self._work_left())
        self.timetable.hold_all_but(free if held else None, start)
        self._weight_periods_of(free if held else self.free)
        if afresh and self.random.random() < _FROM_SCRATCH:
            start = start if (drawn := self.timetable.first_plan(None, 0)) is None else drawn
        line = self.line = Line(start) if afresh else self.line
        if heat > _HANDOVER and self.coarse is not self.fine and not held:
            rough = self._cool(
                self.coarse, start, free, (heat, 0.8 * _HANDOVER), _COARSE_SHARE * budget
            )
            if rough is None:
                return
            start = rough[0]
            heat = _HANDOVER
            budget = _FINE_SHARE * budget
            if afresh:
                self.price_exactly(start)
        for _ in range(_POLISHES):
            # Plans near the line's share its estimate's error, so that estimate is the mark to
            # beat.
            mark = (
                self.fine.load(line.starts) + _IMPROVEMENT * self.hottest
                if np.isfinite(line.value)
                else -np.inf
            )
            if start is not line.starts and self.fine.load(start) < mark - _HOPELESS * self.hottest:
                return
            outcome = self._cool(self.fine, start, free, (heat, _COLDEST), budget)
            if outcome is None or outcome[1] <= mark:
                return
            self.price_exactly(outcome[0])
            if self._work_left() <= 0:
                return
            start = outcome[0]
            heat = min(heat, _HANDOVER / 2)
            budget = min(budget, _POLISH_WORK_PER_OPERATION * len(free))

    def run(
        self,
        offered: Callable[[], tuple[Array, float] | None],
        promising: Callable[[bool], None] = lambda _: None,
    ) -> None:
        """`offered` gives the best plan known elsewhere.

        `promising` is told whether a gain is still likely.
        """
        self.price_exactly(self.best)
        if not len(self.free):
            return
        full = (
            _WORK_PER_OPERATION
            * len(self.free)
            * (_UNCOUPLED_EFFORT if self.fine.is_uncoupled else 1)
        )
        changes = [1e-3]
        for heat, share in _OPENING:
            changes += self._shift_costs()
            self.hottest = (_HOTTEST_UNCOUPLED if self.fine.is_uncoupled else _HOTTEST) * float(
                np.mean(changes)
            )
            self._reheat(self.free, heat, min(full * heat**2, share * self._work_left()))
        while self._work_left() > 0:
            if (other := offered()) and other[1] > self.value + _IMPROVEMENT * self.hottest:
                self.line = Line(other[0])
                self.price_exactly(other[0])
                self.population.admit(self.line)
            self.line = self.population.most_hopeful(self.hottest)
            # Each neighbourhood has its share of the work, and a bonus for what it has lately
            # gained.
            best_rate = (
                max(
                    neighbourhood.gain / neighbourhood.work for neighbourhood in self.neighbourhoods
                )
                or 1.0
            )
            neighbourhood = min(
                self.neighbourhoods,
                key=lambda n: n.work / (n.share + _GAIN_BONUS * n.gain / n.work / best_rate),
            )
            free = neighbourhood.choose()
            heat = np.exp(self.random.uniform(*np.log(neighbourhood.heat)))
            value = self.value
            work = self.work
            self._reheat(
                free,
                heat,
                neighbourhood.effort * full * len(free) / len(self.free),
                neighbourhood.held,
                neighbourhood.afresh,
            )
            self.line.idle += (self.work - work) / full
            self.population.admit(self.line)
            neighbourhood.gain = _MEMORY * neighbourhood.gain + (
                self.value - value if np.isfinite(value) else 0
            )
            neighbourhood.work += self.work - work
            promising(self.work - self.gained_at < max(_PATIENCE * full, self.gained_at))
