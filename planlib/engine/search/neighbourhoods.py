"""The plans that an anneal can begin from, and how the work is shared among those ways."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.timetable import Timetable
from planlib.instance.instance import Instance

# All of the following were tuned on the benchmark's sites.
_KEPT_PLANS = 12
# Plans whose values differ by less than this, in hottest temperatures, count as one. They mostly
# differ in stops that cost nothing, and would crowd out every other plan.
_SAME_VALUE = 0.1
_WEEKS_REACH = (12, 70)  # days either side of an operation
_OFFERED = 0.9  # the share of the jobs left out that a fresh choice may take in
_KNAPSACK_NODES = 200
_CHOICE_KEPT = 0.8  # the share of the anneals in which no job that is left out is taken in
_WHOLE_OUTAGE = 0.5  # share of the tries in which a heavy stop takes its outage along


class Finish(NamedTuple):
    """How an anneal is finished. Both figures are in hottest temperatures."""

    polishing_heat: float  # at which the fine estimate takes over from the sketch
    furthest_behind: float  # the best plan that its sketch may end, and still be polished


THOROUGH = Finish(polishing_heat=0.12, furthest_behind=np.inf)
IF_PROMISING = Finish(polishing_heat=0.05, furthest_behind=0.5)


@dataclass
class Neighbourhood:
    """A way to begin an anneal."""

    first_plan: Callable[[], Array]
    heats: tuple[float, float]  # the range of first temperatures, as shares of the hottest
    length: float  # as a share of a full anneal
    finish: Finish
    share: float  # of the search's work
    is_local: bool = False  # whether it moves only the operations of some weeks
    spent: int = 0


class Neighbourhoods:
    """The neighbourhoods of one search, and the good plans that they begin from.

    `free` are the user's operations that can move.
    """

    def __init__(self, instance: Instance, timetable: Timetable) -> None:
        self.timetable = timetable
        self.tight = timetable.tight
        self.random = timetable.random
        can_move = self.tight.first < self.tight.last
        self.free = np.flatnonzero(can_move[: instance.operations])
        capacity_lost = instance.losses.sum(axis=1) * instance.rules.duration
        self.weight = capacity_lost * timetable.moves.attention
        self.kept: list[tuple[float, Array]] = []  # values and plans, the best first
        self.all = {
            "restart": Neighbourhood(self.retimed, (0.7, 2), 0.4, IF_PROMISING, share=12),
            "rehome": Neighbourhood(self.rehomed, (0.3, 0.8), 0.08, IF_PROMISING, share=6),
            "reheat": Neighbourhood(self.best, (0.3, 1.1), 0.5, THOROUGH, share=2),
            "weeks": Neighbourhood(self.best, (0.03, 0.5), 0.15, THOROUGH, share=4, is_local=True),
        }
        self.costs = instance.values.starts
        if instance.rules.own and len(timetable.optional_jobs) > 1:
            self.all["rechoose"] = Neighbourhood(self.rechosen, (0.05, 0.4), 0.2, THOROUGH, share=5)

    def next(self, anneals_left: float) -> Neighbourhood:
        """Return the one that is furthest behind its share of the work, of those that can finish.

        `anneals_left` is the work that is left, in full anneals.
        """

        def rank(each: Neighbourhood) -> tuple[bool, float]:
            is_too_long = not each.is_local and each.length > anneals_left
            return is_too_long, each.spent / each.share

        return min(self.all.values(), key=rank)

    def keep(self, starts: Array, value: float, hottest: float) -> None:
        """Keep a plan if it is among the best, and beats those of about its value."""
        alike = [known for known, _ in self.kept if abs(known - value) < _SAME_VALUE * hottest]
        if all(value > known for known in alike):
            others = [pair for pair in self.kept if pair[0] not in alike]
            self.kept = sorted([(value, starts), *others], key=lambda pair: -pair[0])[:_KEPT_PLANS]

    def best(self) -> Array:
        return self.kept[0][1]

    def some_weeks(self, starts: Array) -> Array:
        """Return the operations that start within some weeks of a random one."""
        done = self.free[starts[self.free] != self.tight.rules.left_out]
        ops = done if len(done) else self.free
        distance = abs(starts[ops] - starts[self.random.choice(ops)])
        days = np.exp(self.random.uniform(*np.log(_WEEKS_REACH)))
        return ops[distance <= self.tight.rules.per_day * days]

    def movable(self, starts: Array) -> Array:
        """Return the operations that an anneal of this whole plan may move.

        Most anneals keep its choice of jobs, since heat would undo a well-filled budget.
        """
        jobs = self.timetable.optional_jobs
        if "rechoose" in self.all and self.random.random() < _CHOICE_KEPT:
            chosen = np.setdiff1d(self.free, jobs[starts[jobs] == self.tight.rules.left_out])
            return chosen if len(chosen) else self.free
        return self.free

    def retimed(self) -> Array:
        """Return a random plan, with the optional jobs of the best one."""
        starts = self.timetable.random_plan()
        jobs = self.timetable.optional_jobs
        starts[jobs] = self.best()[jobs]
        return self.timetable.nearest(starts)

    def rehomed(self) -> Array:
        """Return a good plan with a heavy stop moved anywhere, and its series with it.

        In some tries the whole outage goes along: every stop that overlaps it and can.
        """
        tight = self.tight
        duration = tight.rules.duration
        better_of_two = self.random.integers(len(self.kept), size=2).min()
        _, starts = self.kept[better_of_two]
        weight = self.weight[self.free] + 1e-9
        op = self.random.choice(self.free, p=weight / weight.sum())
        shifted = starts + self.random.choice(np.flatnonzero(tight.rules.allowed[op])) - starts[op]
        moving = np.array([op])
        if self.random.random() < _WHOLE_OUTAGE:
            overlaps = (starts < starts[op] + duration[op]) & (starts[op] < starts + duration)
            moving = np.flatnonzero(overlaps & (tight.first <= shifted) & (shifted <= tight.last))
        series = tight.rules.series[tight.root]
        return self.timetable.nearest(np.where(np.isin(series, series[moving]), shifted, starts))

    def rechosen(self) -> Array:
        """Return the best plan with its optional jobs chosen afresh, as if they stopped nothing.

        Single swaps seldom fill a budget to the brim, and a knapsack does.
        """
        from scipy.optimize import Bounds, milp  # slow to import, and seldom needed

        rules = self.tight.rules
        own = rules.own
        assert own
        jobs = self.timetable.optional_jobs
        starts = self.best().copy()
        is_done = starts[jobs] != rules.left_out
        is_open = rules.allowed[jobs, : rules.left_out]
        curves = self.costs.curves[self.costs.curve[jobs]]
        costs = np.where(is_open, curves[:, : rules.left_out], np.inf)
        is_cheapest = costs == costs.min(axis=1, keepdims=True)
        anywhere = (is_cheapest * self.random.random(costs.shape)).argmax(axis=1)
        if_done = np.where(is_done, starts[jobs], anywhere)
        is_offered = is_done | (is_open.any(axis=1) & (self.random.random(len(jobs)) < _OFFERED))

        starts[jobs] = rules.left_out
        columns = jobs * own.periods
        takes = own.starts[:, columns + if_done] - own.starts[:, columns + rules.left_out]
        found = milp(
            curves[np.arange(len(jobs)), if_done] - curves[:, rules.left_out],
            constraints=(takes, -np.inf, own.limit - own.taken_by(starts)),
            integrality=1,
            bounds=Bounds(0, 1.0 * is_offered),
            options={"node_limit": _KNAPSACK_NODES},
        )
        if found.x is None:
            return self.best()
        starts[jobs] = np.where(found.x > 0.5, if_done, rules.left_out)
        return self.timetable.nearest(starts[: len(rules.booked)])
