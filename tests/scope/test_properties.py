"""Tiny sites that mix optional and covered work with the older rules, against enumeration.

The rules and the worth of a plan are written out here, in periods, and share nothing with planlib.
"""

import itertools
import random
from functools import cache

import numpy as np
import pytest

import planlib
from planlib.engine.bounds.relaxations import Relaxations
from planlib.engine.search.driver import Search
from planlib.engine.search.timetable import Timetable
from planlib.instance.leeway import free_starts
from planlib.instance.tighten import tighten
from planlib.model.flow import flow_program
from planlib.model.timing_strong import StrongTiming
from planlib.site.plan import start_indices
from planlib.site.rules.kinds import broken_rules
from planlib.site.site import solver_instance
from tests.support import PATIENT, seeds
from tests.support.relaxations import relaxed_optimum
from tests.support.sites import line

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
PERIODS = 10
KEYS = [("svc", 1), ("svc", 2), ("big", 1), ("a", 1), ("b", 1)]
DUE = {("svc", 1): 2, ("svc", 2): 6}
SEEDS = pytest.mark.parametrize("seed", seeds(12))


class Tiny:
    """A mill that earns 30 a day, with a service that `big` covers, and two more jobs."""

    def __init__(self, seed):
        r = random.Random(seed)
        self.per_day = r.choice([1, 1, 2])
        self.in_money = r.random() < 0.7
        self.length = {"svc": 1, "big": r.randint(2, 4), "a": r.randint(1, 2), "b": r.randint(1, 3)}
        self.loss = {name: r.choice([1, 1, 0.5]) for name in self.length}
        self.cost = {name: r.randint(1, 12) for name in self.length}
        self.skip = {"a": r.randint(0, 50), "b": r.choice([None, 15, 60])}
        self.skip["big"] = r.choice([None, None, 50])
        self.tolerance = r.choice([0, 1, 2])
        self.ramp_up = r.choice([0, 0.5])
        self.budget = r.choice([None, sum(self.cost.values()) + r.randint(-6, 4)])
        self.resources = r.choice([None, 4])
        self.gap = r.choice([None, (0, 3), (2, 2), (-2, 1), (-5, -1)])
        self.apart = r.sample(sorted(self.length), 2)
        self.crew = r.sample(sorted(self.length), 2)
        self.near = r.choice([None, ("a", 1, 9), ("big", 1, 9), ("a", 0, 0)])
        self.on_days = self.per_day == 2 and r.choice(sorted(self.length))

    def day(self, period):
        return 1 + period / self.per_day

    def tables(self):
        step = 1 / self.per_day
        rows = {
            name: {"name": name, "duration": step * length, "cost": self.cost[name], "resources": 1}
            | {
                "skip_cost": self.skip.get(name),
                "start_at": "00:00" if name == self.on_days else None,
            }
            for name, length in self.length.items()
        }
        rows["svc"] |= {"count": 2, "every": 4 * step, "every_from": "due", "due": self.day(2)}
        rows["svc"] |= {"tolerance": self.tolerance * step}
        rows["big"] |= {"covers": "svc"}
        impacts = [{"shutdown": name, "at": "feed", "loss": self.loss[name]} for name in rows]
        impacts[2]["ramp_up"] = [self.ramp_up]
        rules = {
            "no_overlaps": [{"shutdown": self.apart[0], "others": self.apart[1]}],
            "crews": [{"name": "fitters", "capacity": 1}],
            "crew_needs": [{"shutdown": it, "crew": "fitters", "amount": 1} for it in self.crew],
            "profiles": [{"item": "b", "attribute": "cost", "to": 4 * step, "value": "200%"}],
        }
        if self.gap:
            least, most = (step * lag for lag in self.gap)
            rules["gaps"] = [{"first": "a", "second": "b", "min": least, "max": most}]
        if self.near:
            name, at_least, at_most = self.near
            rules["alignments"] = [
                {"shutdown": name, "others": ["b", "svc"], "before": step, "after": 2 * step}
                | {"at_least": at_least, "at_most": at_most}
            ]
        settings = {"period": step, "cost_budget": self.budget, "resource_budget": self.resources}
        settings["objective"] = "money" if self.in_money else "tonnes"
        shutdowns = list(rows.values())
        return line(
            PERIODS * step, settings, format=3, shutdowns=shutdowns, impacts=impacts, **rules
        )

    def starts(self, key):
        periods = range(PERIODS - self.length[key[0]] + 1)
        in_time = (it for it in periods if abs(it - DUE.get(key, it)) <= self.tolerance)
        return [it for it in in_time if key[0] != self.on_days or it % 2 == 0]

    def runs(self, plan, key):
        return set(range(plan[key], plan[key] + self.length[key[0]])) if key in plan else set()

    def spent(self, plan):
        return sum(self.cost[it] * (1 + (it == "b" and at < 4)) for (it, _), at in plan.items())

    def keeps_its_gap(self, plan):
        a, b = (plan.get((name, 1)) for name in "ab")
        least, most = self.gap
        if None not in (a, b):
            return least <= b - a <= most
        return a == b or (least < 0 if a is None else most > 0)

    def is_aligned(self, plan):
        name, at_least, at_most = self.near
        others = (start for key, start in plan.items() if key[0] in ("b", "svc"))
        own = plan.get((name, 1))
        return own is None or at_least <= sum(-1 <= it - own <= 2 for it in others) <= at_most

    def is_valid(self, plan):
        lacking = [key for key in DUE if key not in plan]
        clashes = (
            self.runs(plan, one) & self.runs(plan, other)
            for one, other in itertools.product(plan, plan)
            if [one[0], other[0]] in (self.apart, self.crew)
        )
        return (
            all(self.runs(plan, ("big", 1)).intersection(self.starts(key)) for key in lacking)
            and plan.get(("svc", 1), -1) < plan.get(("svc", 2), PERIODS)
            and (self.budget is None or self.spent(plan) <= self.budget)
            and len(plan) <= (self.resources or len(KEYS))
            and not any(clashes)
            and (not self.gap or self.keeps_its_gap(plan))
            and (not self.near or self.is_aligned(plan))
        )

    def worth(self, plan, today=0):
        lost = np.zeros(2 * PERIODS)
        for (name, _), start in plan.items():
            stop = start + self.length[name]
            lost[start:stop] = lost[start:stop].clip(min=self.loss[name])
            ramp = slice(stop, stop + self.per_day * (name == "a"))
            lost[ramp] = lost[ramp].clip(min=self.ramp_up)
        made = 10 / self.per_day * (1 - lost[today:PERIODS]).sum()
        skipped = sum(cost or 0 for name, cost in self.skip.items() if (name, 1) not in plan)
        to_come = {key: start for key, start in plan.items() if start >= today}
        return (3 * made - self.spent(to_come) if self.in_money else made) - skipped

    def every_plan(self):
        may_lack = (key[0] == "svc" or self.skip[key[0]] is not None for key in KEYS)
        choices = (self.starts(key) + [None] * it for key, it in zip(KEYS, may_lack, strict=True))
        for starts in itertools.product(*choices):
            yield {key: start for key, start in zip(KEYS, starts, strict=True) if start is not None}

    def in_days(self, plan):
        return {key: self.day(start) for key, start in plan.items()}


@cache
def enumerated(seed):
    tiny = Tiny(seed)
    return (
        tiny,
        planlib.Site.from_dict(tiny.tables()),
        list(filter(tiny.is_valid, tiny.every_plan())),
    )


def best(site, **options):
    return planlib.solve(site, gap=0, time_limit=PATIENT, progress=False, **options)


@SEEDS
def test_the_check_and_the_solvers_rules_admit_just_the_valid_plans(seed):
    tiny, site, valid = enumerated(seed)
    for plan in [*itertools.islice(tiny.every_plan(), 0, None, 37), *valid[::11]]:
        assert tiny.is_valid(plan) == (not broken_rules(site, tiny.in_days(plan))), plan
    for plan in valid[:: len(valid) // 10 + 1]:
        starts = start_indices(site, tiny.in_days(plan))
        for op, key in enumerate(KEYS):
            expected = [it for it in tiny.starts(key) if tiny.is_valid(plan | {key: it})]
            assert (
                np.flatnonzero(free_starts(site.rules, starts, op)[:PERIODS]).tolist() == expected
            )


@SEEDS
def test_every_method_finds_and_proves_the_optimum(seed):
    tiny, site, valid = enumerated(seed)
    ways = [{"method": "auto"}, {"method": "bld", "strengthen": seed % 4 > 0}]
    ways += [{"method": "milp", "formulation": it} for it in ("printed", "strong")]
    for way in ways:
        result = best(site, **way)
        if not valid:
            assert result.status == "infeasible"
            continue
        optimum = max(map(tiny.worth, valid))
        assert (result.objective, result.bound) == pytest.approx((optimum, optimum), abs=1e-3), way
    if valid:
        forecast = result.simulate(1, progress=False)
        assert forecast.draws.objective[0] == pytest.approx(optimum, abs=1e-3)


@SEEDS
def test_the_search_reaches_the_optimum_and_no_relaxation_cuts_it_off(seed):
    tiny, site, valid = enumerated(seed)
    if not valid:
        assert not planlib.check(site).feasible
        return
    optimum = max(map(tiny.worth, valid))
    instance = solver_instance(site)
    tight = tighten(instance.rules)
    relaxations = Relaxations(instance, StrongTiming(tight))
    for program in (relaxations.calendar, relaxations.folded(None)):
        assert relaxed_optimum(program) * instance.scale.value >= optimum - 1e-4

    timetable = Timetable(tight, np.random.default_rng(seed))
    assert any(timetable.first_plan(None, attempt) is not None for attempt in range(20))
    search = Search(instance, flow_program(instance), timetable, lambda *_: None, None, 0.3)
    list(search.anneals())
    assert search.value * instance.scale.value == pytest.approx(optimum, abs=1e-3)


@SEEDS
@pytest.mark.parametrize("way", ["as_of", "roll"])
def test_with_a_history_the_optimum_is_that_of_the_plans_which_share_its_past(seed, way):
    tiny, site, valid = enumerated(seed)
    for published in random.Random(seed).sample(valid, min(len(valid), 2)):
        today = 4

        def past(plan, today=today):
            return {key: start for key, start in plan.items() if start < today}

        optimum = max(tiny.worth(plan, today) for plan in valid if past(plan) == past(published))
        now = getattr(site, way)(
            tiny.day(today), plan=planlib.read_plan(site, tiny.in_days(published))
        )
        assert best(now).objective == pytest.approx(optimum, abs=1e-3), published
