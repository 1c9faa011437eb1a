"""The search's outer loop: which anneal comes next, and when to ask the exact LP."""

from collections.abc import Callable, Iterator

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.allowance import Allowance
from planlib.engine.search.appraiser import Appraiser
from planlib.engine.search.cooling import Cooling
from planlib.engine.search.neighbourhoods import THOROUGH, Finish, Neighbourhood, Neighbourhoods
from planlib.engine.search.timetable import Timetable
from planlib.instance.instance import Instance
from planlib.lp.program import Program

# All of the following were tuned on the benchmark's sites. Work is counted in kernel steps.

_WORK_PER_OPERATION = 150_000  # in one full anneal
_UNCOUPLED_EFFORT = 3  # without stock a step is cheaper, and the landscape more rugged
_SKETCH_SHARE = 0.7  # with the next, of an anneal's work on each estimate
_FINE_SHARE = 0.4
_POLISHES = 3  # at most, each after an exact pricing has taught the estimate something new
_POLISH_WORK_PER_OPERATION = 30_000  # in each polish after the first
_PATIENCE = 20  # full anneals without a gain, after which one is unlikely

# On a large site, short anneals end far behind the best plan. Such an anneal counts as this many
# times its work, so that its neighbourhood gets fewer turns.
_WASTE = 20

# These are multiples of the hottest temperature.
_HOPELESS = 20  # behind the best plan
_COLDEST = 0.015
_LEAST_GAIN = 1e-3  # that is worth an exact pricing
# The heat, the largest share of the work left and the polishes of the first two anneals. On a large
# site, pricing the quick plan again and again would leave no time for the good one.
_OPENINGS = ((0.4, 0.05, 1), (1, 0.6, _POLISHES))


class Search:
    """Improves the timetable's plan until `work_limit` or `deadline`.

    It passes each better plan to `found`, with its exact value if there was time to price it.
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
        self.timetable = timetable
        self.found = found
        self.appraiser = Appraiser(instance, program, timetable)
        self.fine = self.appraiser.fine
        self.allowance = Allowance(self.appraiser, deadline, work_limit)
        self.best = timetable.moves.start.copy()  # of the plans priced exactly, here or elsewhere
        self.value = -np.inf
        self.gained_at = 0
        self.neighbourhoods = Neighbourhoods(instance, timetable)
        self.free = self.neighbourhoods.free
        self.cooling = Cooling(timetable, self.free, self.allowance, self.price_exactly)
        self.full_anneal = _WORK_PER_OPERATION * len(self.free)
        if self.fine.is_uncoupled:
            self.full_anneal *= _UNCOUPLED_EFFORT

    def _take_as_best(self, starts: Array, value: float) -> None:
        self.best = starts
        self.value = value
        self.gained_at = self.allowance.spent

    def price_exactly(self, starts: Array, valid: bool = True) -> float:
        """Return a plan's exact value, take in its duals, and keep it if it is the best."""
        value = self.appraiser.price(starts)
        if valid and value > self.value:
            self._take_as_best(starts.copy(), value)
            self.found(self.best, value)
        return value

    def _flattery(self) -> float:
        """Return by how much the fine estimate overrates the best plan, as it will any other."""
        return max(self.fine.load(self.best) - self.value, 0) if np.isfinite(self.value) else 0

    def _anneal(
        self,
        starts: Array,
        ops: Array,
        heat: float,
        work: float,
        finish: Finish,
        polishes: int = _POLISHES,
    ) -> float:
        """Cool a plan on the sketch, and polish it for as long as it may beat the best.

        Return its value, which may be an estimate.
        """
        cooling = self.cooling
        work = min(work, self.allowance.left)
        heats = (heat, 0.8 * finish.polishing_heat)
        outcome = cooling.cool(self.appraiser.sketch, starts, heats, _SKETCH_SHARE * work, ops)
        if outcome is None:
            return -np.inf
        starts, _ = outcome
        flattery = self._flattery()
        value = self.fine.load(starts) - flattery
        is_promising = value > self.value - finish.furthest_behind * cooling.hottest
        heat = finish.polishing_heat
        work *= _FINE_SHARE
        for _ in range(polishes if is_promising else 0):
            if outcome := cooling.cool(self.fine, starts, (heat, _COLDEST), work, ops):
                starts = outcome[0]
                value = outcome[1] - flattery
            if value <= self.value + _LEAST_GAIN * cooling.hottest:
                break
            if not self.allowance.has_time_to_price:
                self._take_as_best(starts, value)
                self.found(starts, None)
                break
            value = self.price_exactly(starts)
            flattery = self._flattery()
            heat = min(heat, THOROUGH.polishing_heat / 2)
            work = min(work, _POLISH_WORK_PER_OPERATION * len(self.free))
        self.neighbourhoods.keep(starts, value, cooling.hottest)
        return value

    def _anneal_all_weeks(self, neighbourhood: Neighbourhood, heat: float, work: float) -> float:
        """Anneal a neighbourhood's first plan, and return its value, which may be an estimate."""
        starts = neighbourhood.first_plan()
        ops = self.neighbourhoods.movable(starts)
        self.timetable.load(starts)
        with self.timetable.moving_only(ops):
            return self._anneal(starts, ops, heat, work, neighbourhood.finish)

    def _anneal_some_weeks(self, heat: float, work: float) -> float:
        """Anneal some weeks of the best plan, with the rest held. Return the best plan's value.

        The fine estimate may flatter a whole year, but it can be made exact for so few periods.
        """
        ops = self.neighbourhoods.some_weeks(self.best)
        work = min(work * len(ops) / len(self.free), self.allowance.left)
        self.appraiser.attend_to(self.best, ops)
        to_beat = self.fine.load(self.best) + _LEAST_GAIN * self.cooling.hottest
        with self.timetable.moving_only(ops):
            outcome = self.cooling.cool(self.fine, self.best, (heat, _COLDEST), work, ops)
        if outcome and outcome[1] > to_beat and self.allowance.has_time_to_price:
            self.price_exactly(outcome[0])
        return self.value

    def anneals(
        self, offered: Callable[[], tuple[Array, float] | None] = lambda: None, opens: bool = True
    ) -> Iterator[bool]:
        """Search until the work or the time runs out. After each anneal, yield if a gain is likely.

        `offered` gives the best plan known elsewhere. A search that `opens` begins with anneals
        that turn a rough plan into a good one.
        """
        allowance = self.allowance
        cooling = self.cooling
        self.price_exactly(self.best)
        if not len(self.free):
            return
        cooling.set_hottest(self.best)
        for heat, share, polishes in _OPENINGS if opens else ():
            work = min(self.full_anneal * heat**2, share * allowance.left)
            self._anneal(self.best, self.free, heat, work, THOROUGH, polishes)
            if allowance.left <= 0:
                return
            cooling.set_hottest(self.best)
        while allowance.left > 0 and allowance.has_time_to_price:
            other = offered()
            if other and other[1] > self.value + _LEAST_GAIN * cooling.hottest:
                self._take_as_best(*other)
            self.neighbourhoods.keep(self.best, self.value, cooling.hottest)
            neighbourhood = self.neighbourhoods.next(allowance.left / self.full_anneal)
            heat = np.exp(self.timetable.random.uniform(*np.log(neighbourhood.heats)))
            before = allowance.spent
            work = neighbourhood.length * self.full_anneal
            if neighbourhood.is_local:
                value = self._anneal_some_weeks(heat, work)
            else:
                value = self._anneal_all_weeks(neighbourhood, heat, work)
            is_wasted = value < self.value - _HOPELESS * cooling.hottest
            if self.gained_at <= before:  # an anneal that gains is free, and so has another turn
                neighbourhood.spent += (allowance.spent - before) * (_WASTE if is_wasted else 1)
            idle = allowance.spent - self.gained_at
            yield idle < max(_PATIENCE * self.full_anneal, self.gained_at)
