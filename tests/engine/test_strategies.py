"""Sites with a maintenance strategy, against worked cases and a separately written reading."""

import itertools
import random

import numpy as np
import pytest

import planlib
from planlib import Site, studies
from planlib.lp.first_order import falling_bounds
from planlib.site.plan import plan_keys
from planlib.site.rules.kinds import broken_rules
from planlib.site.site import instance_of
from tests.support import DATA, seeds
from tests.support.relaxations import every_relaxation, relaxed_optimum
from tests.support.strategies import Reading, enumerated_strategy, strategy_tables

METHODS = ["auto", "bld", "milp"]
SOLVED = sorted({2, 3, 8, 18, 106, *seeds(2)[2:]})


def case(name):
    return planlib.read_site(DATA / f"cases/strategy/{name}.yaml")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "objective", "days"),
    [
        ("from-the-end", 30_000, [40, 125, 195, 265, 335]),
        ("never-late", 3_800, [27]),
        ("season", 35_600, [15, 46, 74, 105, 135, 258, 288, 319, 349]),
        ("by-tonnes", 9_400, [21, 53, 85]),
        ("major-replaces-minor", 33_300, [15, 46, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349]),
        # 7,000, less 500 on idle days, 100 for a minor, and 200 for the major that is under way.
        ("major-restarts-minor", 6_200, [22, 44, 66]),
        ("after-it-ends", 2_100, None),
        ("weekends", 800, None),
        ("two-cycles", 9_400, [21, 51, 81]),
    ],
)
def test_each_case_gives_its_value(name, objective, days, method):
    result = planlib.solve(case(name), method=method, strengthen=True, gap=0, progress=False)
    assert result.status == "optimal" and result.objective == pytest.approx(objective)
    assert days is None or sorted(result.plan.values()) == days


def test_a_major_that_had_ended_by_day_1_takes_nothing_then():
    site = case("major-restarts-minor").edit("shutdowns", "major", last_end=0)
    assert planlib.solve(site, progress=False).objective == pytest.approx(6_400)


def meets_the_primitives(rules, starts):
    """By plan, whether its starts (plans x operations) are allowed and keep every gap."""
    first, second, least, most = rules.gaps.T
    lags = starts[:, second] - starts[:, first]
    allowed = rules.allowed[np.arange(starts.shape[1]), starts]
    return allowed.all(axis=1) & ((least <= lags) & (lags <= most)).all(axis=1)


@pytest.mark.parametrize("seed", seeds(30))
def test_the_lowering_and_the_check_allow_what_the_reading_does(seed):
    reading = Reading(strategy_tables(seed))
    site = Site.from_dict(reading.tables)
    assert plan_keys(site) == reading.keys
    plans = list(reading.plans())
    valid = np.array([reading.allows(plan) for plan in plans])
    starts = np.array([list(plan.values()) for plan in plans]) - 1
    assert (meets_the_primitives(site.rules, starts) == valid).all()

    r = random.Random(seed)
    tried = r.sample(plans, min(len(plans), 30))
    for plan in r.sample(list(itertools.compress(plans, valid)), min(valid.sum(), 12)):
        tried += [plan | {key: plan[key] + step} for key in plan for step in (-1, 0, 1)]
    for plan in (plan for plan in tried if min(plan.values()) >= 1):
        assert (not broken_rules(site, plan)) == reading.allows(plan), plan


@pytest.mark.parametrize("seed", SOLVED)
def test_every_method_and_relaxation_agrees_with_enumeration(seed):
    tables, plans = enumerated_strategy(seed)
    site = Site.from_dict(tables)
    if not plans:
        assert planlib.check(site).conflicts
        return
    for plan, value in plans[:: len(plans) // 5 + 1]:
        assert planlib.evaluate(site, plan).objective == pytest.approx(value, abs=1e-5)
    best = max(value for _, value in plans)
    for method in METHODS:
        result = planlib.solve(site, method=method, gap=0, progress=False)
        assert result.objective == pytest.approx(best, abs=1e-5) and result.bound >= best - 1e-5
    for program in every_relaxation(instance_of(site)):
        bounds = list(itertools.islice(falling_bounds(program), 20))
        assert best - 1e-5 <= relaxed_optimum(program) <= min(bounds) + 1e-5


@pytest.mark.parametrize(
    ("name", "blackout", "rows", "mend"),
    [
        ("never-late", (20, 33), ["early 5, late 0"], "to of all shutdowns: 33 to 29"),
        ("never-late", (25, 40), ["early 5, late 0"], "early of inspection: 5 to 6"),
        ("by-tonnes", (21, 21), ["life 3000, used 1000"], "tolerance of reline: 0 to 1"),
        (
            "major-restarts-minor",
            (33, 44),
            ["name minor", "replaces minor"],
            "tolerance of minor: 2 to 3",
        ),
    ],
)
def test_a_conflict_names_the_rows_and_a_mend(name, blackout, rows, mend):
    site = case(name).add("blackouts", from_=blackout[0], to=blackout[1])
    said = "\n".join(planlib.check(site).conflicts)
    assert all(words in said for words in [*rows, "blackouts, row 1", "has a valid plan"]), said
    assert mend in said, said


def test_rank_rules_prices_each_side_of_a_tolerance():
    site = case("never-late").edit("profiles", {"value": 0}, from_=31, to=31)
    ranking = studies.rank_rules(planlib.solve(site, progress=False))
    assert ranking.set_index("change").gain.to_dict() == pytest.approx(
        {"late 1 for 0": 50, "early 6 for 5": 0}
    )


def test_explain_says_that_a_major_is_held_by_the_minors_interval():
    result = planlib.solve(case("major-restarts-minor"), progress=False)
    assert "its interval with minor#1" in result.explain("major").sentence
    assert len(result.explain()) == 3
