"""A roll loses nothing: seeded sites that use every table, rolled along their own plans."""

import random
from dataclasses import replace

import pytest

import planlib
from planlib.instance.leeway import free_starts
from planlib.site.plan import start_indices
from planlib.site.rules.kinds import broken_rules
from planlib.studies.what_if.compare import objective_by_period
from planlib.tables.tables import TABLES
from tests.support import seeds
from tests.support.rolling import any_valid_plan, every_table, levels_of, planned_site, rest_of
from tests.support.slips import Plant

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
SEEDS = seeds(13)


def two_days(result, seed):
    return sorted(random.Random(seed).sample(range(1, result.site.days), 2))


def rolled_along(result, days):
    """The rest of the plan, priced on the site that is rolled by so many days."""
    site = result.roll(days + 1, stock_levels=levels_of(result, days))
    return planlib.evaluate(site, rest_of(result.plan, site, days))


def test_the_sites_use_every_table():
    used = {name for seed in SEEDS for name, rows in every_table(1000 * seed).items() if rows}
    assert used >= TABLES.keys() - {"mappings"}  # which is no rule


@pytest.mark.parametrize("seed", SEEDS)
def test_the_rest_of_a_plan_stays_valid_and_keeps_its_worth(seed):
    result = planned_site(seed)
    site = result.site
    for days in two_days(result, seed):
        rest = rolled_along(result, days)
        assert not rest.violations
        worth = objective_by_period(result)[days * site.horizon.per_day :].sum()
        growth = 1.5 ** (days / 365) if site.in_money else 1  # money is discounted to day 1
        assert rest.objective == pytest.approx(worth * growth, rel=1e-6, abs=1e-5)
        assert planlib.evaluate(rest.site, result.plan).plan == rest.plan


@pytest.mark.parametrize("seed", SEEDS)
def test_rolling_twice_equals_rolling_once(seed):
    result = planned_site(seed)
    first, second = two_days(result, seed)
    midway = rolled_along(result, first)
    # Many flows are equally good, so the plan goes on with those that it had.
    periods = first * result.site.horizon.per_day
    midway = with_flows_of(midway, result, periods)
    twice = midway.roll(second - first + 1)
    once = result.roll(second + 1)
    assert twice.operations == once.operations
    assert (twice.rules.allowed == once.rules.allowed).all()
    plan = any_valid_plan(once, seed)
    assert not broken_rules(twice, plan)
    assert not broken_rules(once, any_valid_plan(twice, seed))
    rest = rest_of(result.plan, once, second)
    worth = planlib.evaluate(once, rest).objective
    assert planlib.evaluate(twice, rest).objective == pytest.approx(worth, rel=1e-6, abs=1e-5)


def with_flows_of(rest, whole, periods):
    before = whole.shipments.set_index("shipment")
    ships = rest.shipments.set_index("shipment")
    loaded = (ships.quantity - before.shortfall[ships.index]).clip(lower=0).to_numpy()
    flows = {name: getattr(whole.outcome, name)[:, periods:] for name in ("flow", "level")}
    return replace(rest, outcome=replace(rest.outcome, loaded=loaded, **flows))


@pytest.mark.parametrize("seed", SEEDS)
def test_any_plan_for_the_rolled_site_completes_the_past_without_breaking_a_rule(seed):
    result = planned_site(seed)
    site = result.site
    for days in two_days(result, seed):
        rolled = result.roll(days + 1)
        plan = any_valid_plan(rolled, seed + 1)
        whole = dict(result.plan)
        for name in site.series:
            keys = [key for key, day in whole.items() if key[0] == name and day >= days + 1]
            starts = [day + days for key, day in plan.items() if key[0] == name]
            whole |= dict(zip(keys, starts, strict=True))
        # A meter moves a due day, and an overdue job's tolerance runs from the new day 1.
        moved_on = {
            row.place
            for row in site.tables["shutdowns"]
            if row["life"] or rolled.series[row["name"]].overdue
        }
        assert not [each for each in broken_rules(site, whole) if each.place not in moved_on]


@pytest.mark.parametrize("seed", SEEDS)
def test_after_slips_the_solvers_and_the_check_allow_the_same_starts(seed, tmp_path):
    result = planned_site(seed)
    days, _ = two_days(result, seed)
    plant = Plant(seed, trouble=0.2)
    plant.carry_out(result, days)
    site = result.roll(days + 1, plant.write(tmp_path / "a.csv"), notice=seed % 3)
    plan = any_valid_plan(site, seed)
    if plan is None:
        assert planlib.check(site, time_limit=1).feasible is not True
        return
    starts = start_indices(site, plan)
    for op, key in enumerate(plan):
        if key[1] <= 2:  # the later ones are as in any site
            near = range(max(starts[op] - 9, 0), min(starts[op] + 10, site.periods))
            checked = [not broken_rules(site, {**plan, key: site.horizon.day_at(t)}) for t in near]
            assert checked == free_starts(site.rules, starts, op)[near].tolist(), key
