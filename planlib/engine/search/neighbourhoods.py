"""Where an anneal begins, which operations it heats, and how the work is shared among the ways."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.population import Population
from planlib.engine.search.timetable import Timetable
from planlib.instance.instance import Instance

# All of the following were tuned on the benchmark's sites.
_WEEKS_REACH = (12, 70)  # days either side of an operation
_SERIES_AT_ONCE = (2, 9)
_SERIES_REACH = 60  # days within which those series run, roughly
# The share of long anneals that begin from a new first plan. No heat would shift the season of a
# series of deep stops.
_FROM_SCRATCH = 0.5
_GAIN_BONUS = 3  # extra shares of the work for the neighbourhood that gains most
_MEMORY = 0.9  # the decay of running averages
_LEAST_SHARE = 0.1  # that is left to a short anneal which never comes near the best plan
_OFTEN_ENOUGH = 0.25  # of its tries near the best plan earn it all of its share
_WHOLE_OUTAGE = 0.5  # share of the tries in which a heavy stop takes its outage along


@dataclass
class Neighbourhood:
    """A way to begin an anneal, and its record so far.

    `choose` takes the plan in hand, and returns the operations to heat; with none, all are heated.
    `leap` returns another plan to begin from, and the outcome is then a new candidate.
    """

    heat: tuple[float, float]  # range of first temperatures, as shares of the hottest
    effort: float  # of a full anneal, per free operation
    share: float  # of the work
    choose: Callable[[Array], Array] | None = None
    leap: Callable[[Array], Array] | None = None
    held: bool = False  # whether the other operations stay where they are
    is_short: bool = False  # whether its effort is too little for some sites
    gain: float = 0.0
    work: float = 0.0  # in full anneals
    near_best: float = 0.5  # how often it has lately ended near the best plan

    @property
    def rate(self) -> float:
        """What it has lately gained, for all its work."""
        return self.gain / self.work if self.work else 0.0

    def note(self, gain: float, work: float, is_near_best: bool) -> None:
        """Take in how one anneal went."""
        self.gain = _MEMORY * self.gain + gain
        self.work += work
        self.near_best = _MEMORY * self.near_best + (1 - _MEMORY) * is_near_best


class Neighbourhoods:
    """The neighbourhoods of one search. `free` are the user's operations that can move."""

    def __init__(self, instance: Instance, timetable: Timetable, population: Population) -> None:
        self.instance = instance
        self.timetable = timetable
        self.tight = timetable.tight
        self.random = timetable.random
        self.population = population
        can_move = self.tight.first < self.tight.last
        self.free = np.flatnonzero(can_move[: instance.operations])
        self.all = [
            Neighbourhood((1, 4), effort=0.5, share=3, leap=self._same_or_new),
            Neighbourhood((0.3, 1.1), effort=0.5, share=1.5),
            Neighbourhood((0.1, 1), effort=0.15, share=1.5, choose=self._some_weeks, held=True),
            Neighbourhood((0.05, 0.4), effort=0.2, share=1.5, choose=self._some_series),
            Neighbourhood((2, 3), effort=0.08, share=6, leap=self._drawn, is_short=True),
            Neighbourhood((0.3, 0.8), effort=0.03, share=6, leap=self._spliced, is_short=True),
            Neighbourhood((0.3, 0.8), effort=0.03, share=6, leap=self._rehomed, is_short=True),
        ]

    def next(self) -> Neighbourhood:
        """Return the one furthest behind its share of the work, which recent gains raise."""
        best_rate = max(each.rate for each in self.all) or 1.0

        def work_per_share(each: Neighbourhood) -> float:
            share = each.share
            if each.is_short:
                share *= min(_LEAST_SHARE + each.near_best / _OFTEN_ENOUGH, 1)
            # Counting its next turn too lets the short ones go first.
            turn = each.effort / 2 if each.choose is None else 0
            return (each.work + turn) / (share + _GAIN_BONUS * each.rate / best_rate)

        return min(self.all, key=work_per_share)

    def round_changes(self, starts: Array, target: Array) -> Array:
        """Return the operations that could run beside one that is pinned, or has left `target`."""
        tight = self.tight
        count = len(target)
        changed = np.flatnonzero((starts[:count] != target) | (tight.first == tight.last)[:count])
        duration = tight.rules.duration
        reaches = tight.first[self.free, None] < (starts + duration)[changed]
        reaches &= (tight.last + duration)[self.free, None] > starts[changed]
        return self.free[reaches.any(axis=1)]

    def _some_weeks(self, starts: Array) -> Array:
        """Return the operations that start within some weeks of a random one."""
        distance = abs(starts[self.free] - starts[self.random.choice(self.free)])
        days = np.exp(self.random.uniform(*np.log(_WEEKS_REACH)))
        return self.free[distance <= self.instance.per_day * days]

    def _some_series(self, starts: Array) -> Array:
        """Return the operations of a few series that run near a random one.

        A one-off is a series.
        """
        starts = starts[self.free]
        series = self.instance.rules.series[self.free]
        distance = abs(starts - self.random.choice(starts))
        jitter = self.random.uniform(0, _SERIES_REACH * self.instance.per_day, len(starts))
        nearest_first = list(dict.fromkeys(series[np.argsort(distance + jitter)].tolist()))
        count = self.random.integers(*_SERIES_AT_ONCE)
        return self.free[np.isin(series, nearest_first[:count])]

    def _same_or_new(self, starts: Array) -> Array:
        """Return these starts, or a new valid plan."""
        drawn = None
        if self.random.random() < _FROM_SCRATCH:
            drawn = self.timetable.first_plan(None, 0)
        return starts if drawn is None else drawn

    def _drawn(self, _: Array) -> Array:
        return self.timetable.random_plan()

    def _spliced(self, _: Array) -> Array:
        """Return one candidate's plan up to a random period, and another's from then on."""
        early = self.population.any_good(self.random).starts
        late = self.population.any_good(self.random).starts
        middle = (early + late)[self.tight.root] / 2
        cut = self.random.uniform(middle[self.free].min(), middle[self.free].max())
        return self.timetable.nearest(np.where(middle < cut, early, late))

    def _rehomed(self, _: Array) -> Array:
        """Return a candidate's plan with a heavy stop moved anywhere, and its series with it.

        In some tries the whole outage goes along: every stop that overlaps it and can.
        """
        tight = self.tight
        duration = tight.rules.duration
        starts = self.population.any_good(self.random).starts
        weight = (self.population.weight * duration)[self.free] + 1e-9
        op = self.random.choice(self.free, p=weight / weight.sum())
        shifted = starts + self.random.choice(np.flatnonzero(tight.rules.allowed[op])) - starts[op]
        moving = np.array([op])
        if self.random.random() < _WHOLE_OUTAGE:
            overlaps = (starts < starts[op] + duration[op]) & (starts[op] < starts + duration)
            moving = np.flatnonzero(overlaps & (tight.first <= shifted) & (shifted <= tight.last))
        series = tight.rules.series[tight.root]
        return self.timetable.nearest(np.where(np.isin(series, series[moving]), shifted, starts))
