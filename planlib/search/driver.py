"""The search's outer loop: which operations to heat, how hot, and when to ask the exact LP."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.lp.program import Program
from planlib.search.estimator import Estimator
from planlib.search.exact import Judge
from planlib.search.timetable import Timetable
from planlib.site.site import Site

WORK_UNIT = 10**7  # kernel steps in one unit of `work_limit`: roughly a second
_WORK_PER_OPERATION = 150_000
_WORK_PER_PIVOT = 1200
_COARSE, _FINE = 32, 128  # regimes: few to explore quickly, many to finish
_STAGES = 16
_HANDOVER, _COLDEST = 0.12, 0.015  # temperatures, as shares of the hottest


@dataclass
class _Tactic:
    """A way to choose the operations to heat, and its record so far."""

    choose: Callable[[], Array]
    heat: tuple[float, float]  # range of first temperatures, as shares of the hottest
    effort: float
    share: float  # of the work
    gain: float = 0.0
    work: float = 1.0


class Search:
    """Improves the timetable's plan until `work_limit` or `deadline`. Without a deadline it ignores the clock."""

    def __init__(
        self,
        site: Site,
        program: Program,
        timetable: Timetable,
        found: Callable[[Array, float], None],
        deadline: Callable[[], float] | None,
        work_limit: float | None,
    ) -> None:
        self.site, self.program, self.timetable, self.found = site, program, timetable, found
        self.deadline, self.last_work = deadline, np.inf if work_limit is None else work_limit * WORK_UNIT
        self.random, self.exact, self.fine = timetable.random, Judge(site, program), Estimator(site, timetable, _FINE)
        self.coarse = self.fine if self.fine.is_uncoupled else Estimator(site, timetable, _COARSE)
        self.free = np.flatnonzero(timetable.tight.first < timetable.tight.last)
        self.best, self.value = timetable.moves.start.copy(), -np.inf
        self.best_regimes: Array | None = None
        self.attention = np.ones(site.days)
        self.hottest, self.fault_price, self.lesson_work = 1.0, 0.4, 1.0
        self.pace = np.array([1e5, 0.01])  # recent work, and the seconds that it took
        self.tactics = [
            _Tactic(lambda: self.free, (0.6, 1.1), 1, share=4),
            _Tactic(lambda: self.free, (0.05, 0.4), 0.5, share=1.5),
            _Tactic(self._some_weeks, (0.1, 1), 0.3, share=1),
            _Tactic(self._some_series, (0.1, 1), 0.3, share=1),
        ]

    @property
    def work(self) -> int:
        return int(self.timetable.work[0])

    def _work_left(self) -> float:
        if self.deadline is None:
            return self.last_work - self.work
        return float((self.deadline() - time.time()) * self.pace[0] / self.pace[1] - self.lesson_work)

    def judge(self, starts: Array, valid: bool = True) -> None:
        """Price a plan exactly, learn from its duals, and keep it if it is the best."""
        before, pivots, regimes = self.work, self.exact.pivots, None
        if self.fine.is_uncoupled:
            value = self.fine.price_uncoupled(starts)
        else:
            value, duals = self.exact.price(starts)
            if duals is not None:
                regimes = self.fine.space.regimes_of(self.program, duals)
                self.fine.learn(regimes, self.attention)
                self.coarse.learn(regimes, np.ones(self.site.days))
            self.timetable.work[0] += _WORK_PER_PIVOT * (self.exact.pivots - pivots) + 50 * len(self.program.gain)
        self.lesson_work = max(self.work - before, 0.9 * self.lesson_work)
        if valid and value > self.value:
            self.best, self.value, self.best_regimes = starts.copy(), value, regimes
            self.found(self.best, value)

    def _felt_changes(self) -> list[float]:
        """How much small shifts of the best plan change its value, where they do."""
        base, changes = self.fine.load(self.best), []
        for op in self.random.choice(self.free, 80):
            shifted = self.best.copy()
            shifted[op] += self.random.integers(1, 4)
            changes.append(abs(self.fine.load(self.timetable.nearest(shifted)) - base))
        return [change for change in changes if change > 1e-4 * abs(base) / self.site.days]

    def _some_weeks(self) -> Array:
        distance = abs(self.best[self.free] - self.best[self.random.choice(self.free)])
        return self.free[distance <= np.exp(self.random.uniform(np.log(12), np.log(70)))]

    def _some_series(self) -> Array:
        """A few series that run near one operation in time; for one-off jobs, that is a few jobs."""
        series, centre = self.site.rules.series[self.free], self.best[self.random.choice(self.free)]
        order = np.argsort(abs(self.best[self.free] - centre) + self.random.uniform(0, 60, len(self.free)))
        chosen = list(dict.fromkeys(series[order].tolist()))[: self.random.integers(2, 9)]
        return self.free[np.isin(series, chosen)]

    def _attend_to(self, free: Array) -> None:
        """Where the pool is too small to describe the whole horizon, spend it on the days in play."""
        day, starts = np.arange(self.site.days), self.best[free]
        attention = np.where((day > starts.min() - 12) & (day < starts.max() + 18), 1.0, 1e-6)
        if self.best_regimes is None or (attention == self.attention).all():
            return
        if self.fine.load(self.best) - self.value > 0.05 * self.hottest:
            self.attention = attention
            self.fine.pool.use *= 0.05
            self.fine.learn(self.best_regimes, attention)

    def _cool(
        self, estimator: Estimator, start: Array, free: Array, heats: tuple[float, float], budget: float
    ) -> tuple[Array, float] | None:
        """Anneal from `start`. Returns the best valid plan on the way, with its estimate."""
        faults, best, valid_stages, taught = self.timetable.faults, None, 0, self.work
        pause = 6 * self.lesson_work if estimator.is_uncoupled else np.inf
        stages = int(np.clip(budget / pause, _STAGES, 400))
        fault_price = (
            self.fault_price * self.hottest * self.random.uniform(0.6, 1.6) * (1 if heats[0] > _HANDOVER else 2)
        )
        estimator.load(start)
        for stage, heat in enumerate(np.geomspace(*heats, stages)):
            began, clock = self.work, time.perf_counter()
            outcome = estimator.anneal(
                free, heat * self.hottest, fault_price, int(min(budget / stages, self._work_left() / (stages - stage)))
            )
            valid_stages += outcome is not None
            if outcome and (best is None or outcome[1] > best[1]):
                best = outcome
            # Cheap faults let operations pass through one another; by the end there must be none.
            fault_price *= 3 ** (1 / stages) * (2 if stage >= 0.6 * stages and faults.total[0] > 0.5 else 1)
            if self.work - taught > pause:  # cuts go stale as the plan moves, and would flatter it
                self.judge(self.timetable.moves.start.copy(), valid=faults.total[0] < 0.5)
                best, taught = None, self.work
            self.pace = 0.9 * self.pace + (self.work - began, time.perf_counter() - clock)
        if heats[0] > 0.5 and len(free) == len(self.free):
            self.fault_price = float(np.clip(self.fault_price * 2 ** (0.7 - valid_stages / stages), 0.1, 30))
        return best

    def _reheat(self, free: Array, heat: float, budget: float, held: bool = False) -> None:
        """Heat the best plan and cool it again; then judge and polish the outcome for as long as it may be better."""
        start, budget = self.best, min(budget, self._work_left())
        self.timetable.hold_all_but(free if held else None, start)
        self._attend_to(free if held else self.free)
        if heat > _HANDOVER and self.coarse is not self.fine and not held:
            rough = self._cool(self.coarse, start, free, (heat, 0.8 * _HANDOVER), 0.7 * budget)
            if rough is None:
                return
            start, heat, budget = rough[0], _HANDOVER, 0.4 * budget
        for _ in range(3):
            # Plans near the best share its estimate's error, so that estimate is the mark to beat.
            mark = self.fine.load(self.best) + 1e-3 * self.hottest if np.isfinite(self.value) else -np.inf
            if start is not self.best and self.fine.load(start) < mark - 3 * self.hottest:
                return
            outcome = self._cool(self.fine, start, free, (heat, _COLDEST), budget)
            if outcome is None or outcome[1] <= mark:
                return
            self.judge(outcome[0])
            if self._work_left() <= 0:
                return
            start, heat, budget = outcome[0], min(heat, _HANDOVER / 2), min(budget, 3e4 * len(free))

    def run(self, offered: Callable[[], tuple[Array, float] | None]) -> None:
        """`offered` gives the best plan known elsewhere."""
        self.judge(self.best)
        if not len(self.free):
            return
        full, changes = _WORK_PER_OPERATION * len(self.free) * (3 if self.fine.is_uncoupled else 1), [1e-3]
        for heat, share in ((0.4, 0.05), (1, 0.6)):
            changes += self._felt_changes()
            self.hottest = (1.1 if self.fine.is_uncoupled else 0.5) * float(np.mean(changes))
            self._reheat(self.free, heat, min(full * heat**2, share * self._work_left()))
        while self._work_left() > 0:
            if (other := offered()) and other[1] > self.value + 1e-3 * self.hottest:
                self.judge(other[0])
            # Each tactic has its share of the work, and a bonus for what it has lately gained.
            best_rate = max(tactic.gain / tactic.work for tactic in self.tactics) or 1.0
            tactic = min(self.tactics, key=lambda t: t.work / (t.share + 3 * t.gain / t.work / best_rate))
            free, heat = tactic.choose(), np.exp(self.random.uniform(*np.log(tactic.heat)))
            value, work = self.value, self.work
            self._reheat(
                free, heat, tactic.effort * full * len(free) / len(self.free), held=tactic.choose == self._some_weeks
            )
            tactic.gain = 0.9 * tactic.gain + (self.value - value if np.isfinite(value) else 0)
            tactic.work += self.work - work
