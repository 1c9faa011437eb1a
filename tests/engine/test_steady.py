"""Among equally good plans, a solve keeps the one in use, or else the due days."""

import math
import random

import pytest

import planlib
from planlib import Site
from planlib.engine.evaluator import Evaluator
from planlib.engine.settle import settled
from planlib.results.terms import Terms
from planlib.site.plan import plan_from_indices, start_indices
from tests.support import ROOT, seeds
from tests.support.generated import generated
from tests.support.sites import line, two_stops


def settle(site, best, start=None, gap=1e-4):
    replan = Terms(start and planlib.read_plan(site, start))
    starts = start_indices(site, planlib.read_plan(site, best))
    return plan_from_indices(site, settled(Evaluator(site, replan), starts, gap, math.inf))


def test_solving_the_example_again_from_its_own_plan_moves_nothing():
    site = planlib.read_site(ROOT / "params/sites/my-site.xlsx")
    first = planlib.solve(site, work_limit=3, progress=False)
    assert (
        planlib.solve(site, start=first.plan, work_limit=1, seed=1, progress=False).plan
        == first.plan
    )


@pytest.mark.parametrize("method", ["auto", "milp", "bld"])
@pytest.mark.parametrize(("gap", "objective"), [(1e-4, 90), (0.25, 70)])
def test_a_move_must_gain_more_than_the_gaps_share(method, gap, objective):
    result = planlib.solve(
        two_stops(), start={"stop": 1, "b": 8}, gap=gap, method=method, progress=False
    )
    assert result.objective == pytest.approx(objective) and result.bound >= 90 - 1e-6
    assert len(planlib.studies.what_moved(result.site, {"stop": 1, "b": 8}, result.plan)) == (
        objective == 90
    )


def test_stops_that_shelter_each_other_go_back_together():
    site = (
        two_stops(30).add("shutdowns", name="c", duration=1).add("impacts", shutdown="c", at="mill")
    )
    site = site.add("shutdowns", name="d", duration=1).add("impacts", shutdown="d", at="mill")
    start = {"stop": 1, "b": 1, "c": 20, "d": 25}
    assert list(settle(site, {"stop": 9, "b": 9, "c": 25, "d": 25}, start).values()) == [
        1,
        1,
        25,
        25,
    ]


@pytest.mark.parametrize("seed", seeds(10))
def test_no_operation_that_moved_could_go_back_for_little(seed):
    tables, plans, start = generated(seed)
    values = {tuple(plan.values()): value for plan, value in plans}
    gap = random.Random(seed).choice([1e-4, 0.03])
    best, most = max(plans, key=lambda pair: pair[1])
    plan = settle(Site.from_dict(tables), best, start, gap)
    value = values[tuple(plan.values())]
    slight = gap * abs(most)
    assert value >= max(values[tuple(start.values())], most - len(plan) * slight) - 1e-6
    for key in (key for key in plan if plan[key] != start[key]):
        assert (
            values.get(tuple({**plan, key: start[key]}.values()), -math.inf) < value - slight + 1e-6
        )


@pytest.mark.parametrize("every_from", ["start", "due"])
@pytest.mark.parametrize("seed", [0, 1])
def test_with_no_start_ties_go_to_the_due_days(every_from, seed):
    series = {
        "name": "stop",
        "duration": 2,
        "count": 5,
        "every": 10,
        "tolerance": 3,
        "last_start": -4,
    }
    site = Site.from_dict(line(60, shutdowns=[series | {"every_from": every_from}]))
    assert list(planlib.solve(site, seed=seed, progress=False).plan.values()) == [6, 16, 26, 36, 46]


@pytest.mark.parametrize("seed", seeds(10))
def test_breaking_ties_loses_nothing(seed):
    tables, plans, _ = generated(seed)
    best, most = max(plans, key=lambda pair: pair[1])
    site = Site.from_dict(tables)
    before, after = (planlib.evaluate(site, plan) for plan in (best, settle(site, best)))
    assert after.status == "feasible" and after.objective == pytest.approx(most, abs=1e-6)
    assert abs(after.operations.days_after_due).sum() <= abs(before.operations.days_after_due).sum()
