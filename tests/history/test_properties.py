"""An update loses nothing: seeded sites that use every table, through `as_of` and `roll`."""

import random
from itertools import count, product

import pytest

import planlib
from planlib.instance.leeway import free_starts
from planlib.site.plan import plan_keys, start_indices
from planlib.site.rules.kinds import broken_rules, limits_passed
from planlib.site.site import instance_of
from planlib.studies.what_if.compare import objective_by_period
from planlib.tables.tables import TABLES
from tests.support import PATIENT, seeds
from tests.support.rolling import any_valid_plan, every_table, levels_of, planned_site, rest_of
from tests.support.sites import line
from tests.support.slips import Plant

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
SEEDS = seeds(13)


def two_days(result, seed):
    return sorted(random.Random(seed).sample(range(1, result.site.days), 2))


def after_slips(seed, tmp_path, way="as_of"):
    """A seeded plan, how many days have passed, and its site after their slips."""
    result = planned_site(seed)
    days, _ = two_days(result, seed)
    plant = Plant(seed, trouble=0.2)
    plant.carry_out(result, days)
    actuals = plant.write(tmp_path / "a.csv")
    site = getattr(result.site, way)(days + 1, actuals, plan=result, notice=seed % 3)
    return result, days, site


def test_the_sites_use_every_table():
    used = {name for seed in SEEDS for name, rows in every_table(1000 * seed).items() if rows}
    assert used >= TABLES.keys() - {"mappings", "history", "readings"}  # which are no rules


@pytest.mark.parametrize("seed", SEEDS)
def test_as_planned_the_rest_stays_valid_and_keeps_its_worth(seed):
    result = planned_site(seed)
    site = result.site
    for days in two_days(result, seed):
        worth = objective_by_period(result)[days * site.horizon.per_day :].sum()
        now = site.as_of(days + 1, plan=result, notice=seed % 9)
        rest = planlib.evaluate(now, result.plan)
        assert not rest.violations and not limits_passed(now, rest.plan)
        assert rest.plan == result.plan and not now.concessions.notes
        assert rest.objective == pytest.approx(worth, rel=1e-6, abs=1e-5)

        rolled = result.roll(days + 1, stock_levels=levels_of(result, days))
        rest = planlib.evaluate(rolled, rest_of(result.plan, rolled, days))
        assert not rest.violations and not limits_passed(rolled, rest.plan)
        growth = 1.5 ** (days / 365) if site.in_money else 1  # money is discounted to day 1
        assert rest.objective == pytest.approx(worth * growth, rel=1e-6, abs=1e-5)
        assert planlib.evaluate(rolled, result.plan).plan == rest.plan


@pytest.mark.parametrize("seed", SEEDS)
def test_any_route_to_one_day_gives_the_same_site(seed, tmp_path):
    result = planned_site(seed)
    site = result.site
    first, second = two_days(result, seed)
    lists = []
    for days in (first, second):
        plant = Plant(seed, trouble=0.2, breakdowns=days == second)
        plant.carry_out(result, days)
        lists.append(plant.write(tmp_path / f"{days}.csv"))
    midway = site.as_of(first + 1, lists[0], plan=result, notice=3)
    arguments = {"stock_levels": levels_of(result, second), "plan": result, "notice": 3}
    twice = midway.as_of(second + 1, lists[1], **arguments)
    once = site.as_of(second + 1, lists, **arguments)
    read_back = planlib.Site.from_dict(once.to_dict())
    for other in (twice, read_back):
        assert other.to_dict().get("history") == once.to_dict().get("history")
        assert other.operations == once.operations
        assert (other.rules.allowed == once.rules.allowed).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_rolling_twice_equals_rolling_once(seed):
    result = planned_site(seed)
    first, second = two_days(result, seed)
    levels = levels_of(result, second)
    twice = result.roll(first + 1).roll(second - first + 1, stock_levels=levels, plan=result.plan)
    once = result.roll(second + 1)
    assert twice.operations == once.operations
    assert not broken_rules(twice, any_valid_plan(once, seed))
    assert not broken_rules(once, any_valid_plan(twice, seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_any_plan_from_today_completes_the_past_without_breaking_a_rule(seed):
    result = planned_site(seed)
    site = result.site
    metered = {row.place for row in site.tables.shutdowns if row.meter}  # rest moves a due day
    for days in two_days(result, seed):
        whole = any_valid_plan(site.as_of(days + 1, plan=result), seed + 1)
        assert not [each for each in broken_rules(site, whole) if each.place not in metered]


@pytest.mark.parametrize("seed", SEEDS)
def test_after_slips_there_is_a_plan_and_a_roll_allows_the_same(seed, tmp_path):
    _, days, site = after_slips(seed, tmp_path)
    *_, rolled = after_slips(seed, tmp_path, "roll")
    assert planlib.check(site).feasible
    assert (site.durations == rolled.durations).all()
    assert (site.rules.allowed == rolled.rules.allowed).all()
    plan = any_valid_plan(site, seed)
    shifted = zip(plan_keys(rolled), (plan[key] - days for key in plan_keys(site)), strict=True)
    values = planlib.evaluate(site, plan), planlib.evaluate(rolled, dict(shifted))
    assert values[0].status == values[1].status
    growth = 1.5 ** (days / 365) if site.in_money else 1
    assert (values[0].objective or 0) * growth == pytest.approx(values[1].objective or 0, rel=1e-6)


@pytest.mark.parametrize("way", ["as_of", "roll"])
@pytest.mark.parametrize("seed", SEEDS)
def test_after_slips_the_solvers_and_the_check_allow_the_same_starts(seed, way, tmp_path):
    *_, site = after_slips(seed, tmp_path, way)
    plan = any_valid_plan(site, seed)
    starts = start_indices(site, plan)
    rules = instance_of(site).rules
    for ops in map(site.named.get, site.series):
        for op in (ops or ())[:2]:  # the later ones are as in any site
            key = site.operations[op].key
            near = range(max(starts[op] - 9, 0), min(starts[op] + 10, site.periods))
            checked = [not broken_rules(site, {**plan, key: site.horizon.day_at(t)}) for t in near]
            assert checked == free_starts(rules, starts, op)[near].tolist(), key


def tiny_site(r):
    """Five operations in 13 days, under rules that tie them to each other."""
    series = {"name": "svc", "duration": 1, "count": 2, "every": 5, "tolerance": 2}
    series |= r.choice([{"last_start": -2}, {"every_from": "due", "due": 3}])
    shutdowns = [series, *({"name": name, "duration": r.randint(1, 2)} for name in "abc")]
    shutdowns[1] |= {"earliest": 1, "latest": r.randint(4, 9)}
    rules = {
        "gaps": [{"first": "a", "second": "b", "min": 1, "max": r.randint(3, 8)}],
        "no_overlaps": [{"shutdown": "c", "others": ["svc", "a"]}],
        "alignments": [
            {"shutdown": r.choice("ac"), "others": ["b", "svc"], "before": r.randint(0, 3)}
            | {"after": r.randint(1, 5)}
            | r.choice([{"at_least": 1}, {"at_least": 2}, {"at_most": 1}])
        ],
        "crews": [{"name": "fitters", "capacity": 1}],
        "crew_needs": [{"shutdown": name, "crew": "fitters", "amount": 1} for name in "bc"],
    }
    impacts = [
        {"shutdown": row["name"], "at": ["feed"], "loss": r.choice([1, 0.5])} for row in shutdowns
    ]
    return line(13, {"move_cost": 2}, format=3, shutdowns=shutdowns, impacts=impacts, **rules)


@pytest.mark.parametrize("seed", seeds(12))
def test_after_slips_the_optimum_is_that_of_enumeration_under_the_original_rules(seed, tmp_path):
    r = random.Random(seed)
    drawn = (planlib.Site.from_dict(tiny_site(r)) for _ in count())
    site = next(site for site in drawn if any_valid_plan(site, seed))
    published = any_valid_plan(site, seed)
    as_it_went = any_valid_plan(site, seed + 100)  # so the past breaks no rule
    today = r.randint(4, 6)
    begun = {key: day for key, day in as_it_went.items() if day < today}
    rows = [f"{name},{day}" for (name, _), day in begun.items()]
    (tmp_path / "a.csv").write_text("\n".join(["Name,Actual Start", *rows]))
    to_come = [key for key in published if key not in begun]
    lengths = dict(zip(plan_keys(site), site.durations, strict=True))
    losses = {row.shutdown: row.loss for row in site.tables.impacts}

    def worth(plan):
        running = (
            [losses[key[0]] for key, start in plan.items() if start <= day < start + lengths[key]]
            for day in range(today, 14)
        )
        moves = sum(plan[key] != published[key] for key in to_come)
        return sum(10 * (1 - max(each, default=0)) for each in running) - 2 * moves

    choices = product(range(today, 14), repeat=len(to_come))
    plans = (begun | dict(zip(to_come, days, strict=True)) for days in choices)
    best = next(it for it in sorted(plans, key=worth, reverse=True) if not broken_rules(site, it))
    now = site.as_of(today, tmp_path / "a.csv", plan=published)
    method = ("auto", "bld", "milp")[seed % 3]
    result = planlib.solve(
        now, start=published, method=method, gap=0, time_limit=PATIENT, progress=False
    )
    assert (result.objective, result.bound) == pytest.approx((worth(best), worth(best)))
    assert not broken_rules(site, result.plan)
