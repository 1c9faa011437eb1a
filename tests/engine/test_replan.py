"""Frozen days and measured levels, in a re-plan and in every study of one."""

import itertools
import json
import random

import pytest

import planlib
from planlib import Site, studies
from planlib.site.rules.kinds import broken_rules
from tests.support import seeds, warnings_of
from tests.support.generated import generated_tables, with_additions
from tests.support.sites import buffered, case, line
from tests.support.tiny import tiny_tables

PAST = {"freeze_until": 3, "stock_levels": {"pile": 0}}


def a_valid_result(site, draw):
    """A random valid plan, priced. None if the draws find none."""
    days = [site.horizon.day_at(index) for index in range(site.periods)]
    keys = [(op.shutdown, op.occurrence) for op in site.operations]
    plans = ({key: draw.choice(days) for key in keys} for _ in range(3000))
    valid = (plan for plan in plans if not broken_rules(site, plan))
    results = (planlib.evaluate(site, plan) for plan in itertools.islice(valid, 5))
    return next((result for result in results if result.status == "feasible"), None)


def some_stocked_result(seed):
    draw = random.Random(seed)
    for attempt in range(1000 * seed, 1000 * (seed + 1)):
        site = Site.from_dict((generated_tables, with_additions, tiny_tables)[seed % 3](attempt))
        if site.network.stock.names and (result := a_valid_result(site, draw)):
            return result, draw
    raise AssertionError("no site with stock has a valid plan")


def test_measured_stock_is_not_counted_twice():
    past = {"freeze_until": 10, "stock_levels": {"pile": 100}}
    result, said = warnings_of(
        planlib.solve, case("stock-counted-twice"), start={"reline#1": 15}, progress=False, **past
    )
    assert (result.objective, result.bound) == pytest.approx((300, 300)) and said == ""


@pytest.mark.parametrize("seed", seeds(12))
def test_a_plans_own_levels_change_nothing(seed):
    result, draw = some_stocked_result(seed)
    site = result.site
    names = result.site.network.stock.names
    for today in (draw.randint(1, site.periods - 1), draw.choice([0, site.periods])):
        closing = result.priced.level[:, today - 1] if today else site.network.stock.opening[:, 0]
        levels = dict(
            draw.sample(
                list(zip(names, closing.tolist(), strict=True)), draw.randint(1, len(names))
            )
        )
        again = planlib.evaluate(
            site, result.plan, freeze_until=site.horizon.closing_day(today), stock_levels=levels
        )
        assert again.objective == pytest.approx(result.objective, abs=1e-5)
        assert not again.adjustments.adjustment.any()


@pytest.mark.parametrize("seed", seeds(12))
def test_no_replan_ships_more_than_its_sources_and_opening_stock_give(seed):
    """Whatever is measured, all ore is accounted for; and stock is found only where no past could
    have left it.
    """
    result, draw = some_stocked_result(seed)
    site = result.site
    today = draw.randint(1, result.site.days - 1)
    pile = draw.choice(site.network.stock.names)
    levels = {pile: draw.uniform(0, 14)}
    again = planlib.evaluate(site, result.plan, freeze_until=today, stock_levels=levels)
    if again.outcome is None:  # such a level may leave a later minimum out of reach
        assert again.violations
        return
    kind = dict(site.table("nodes")[["name", "kind"]].values)
    flows = again.flows
    mined, wasted = (
        flows.flow[flows[end].map(kind) == k].sum()
        for end, k in (("from", "source"), ("to", "waste"))
    )
    (adjustment,) = again.adjustments.adjustment
    drawn_down = site.table("stockpiles").initial.sum() - again.priced.level[:, -1].sum()
    assert again.throughput + wasted == pytest.approx(mined + drawn_down + adjustment, abs=1e-4)

    def holding_it(model):
        return model.level(pile)[site.horizon.stop(today) - 1] >= levels[pile]

    if planlib.evaluate(site, result.plan, constraints=holding_it).outcome:
        assert adjustment <= 0


@pytest.mark.parametrize(("level", "adjustment"), [(0, -20), (35, 0), (60, 0)])
def test_what_the_past_cannot_explain_is_an_adjustment(tmp_path, level, adjustment):
    """In three days the pile of 50 can gain 15 or lose 30.

    In the seven after, it is fed 25 and can ship 70.
    """
    past = {"freeze_until": 3, "stock_levels": {"pile": level}}
    result, said = warnings_of(planlib.evaluate, case("study-of-a-replan"), {"stop": 5}, **past)
    sold_before = min(30, 65 - level)
    assert result.throughput == pytest.approx(sold_before + min(70, level + 25))
    assert result.adjustments.adjustment.tolist() == pytest.approx([adjustment]) and bool(
        said
    ) == bool(adjustment)
    result.save(tmp_path)
    assert (
        json.loads((tmp_path / "summary.json").read_text())["adjustments"][0]["adjustment"]
        == adjustment
    )
    assert planlib.load_result(tmp_path).adjustments.adjustment.tolist() == pytest.approx(
        [adjustment]
    )


def test_a_level_beyond_reach_leaves_the_past_nothing_to_ship():
    site = Site.from_dict(buffered({"initial": 0}, days=8))
    result, said = warnings_of(
        planlib.evaluate, site, {"stop": 7}, freeze_until=3, stock_levels={"mill": 50}
    )
    assert (
        result.throughput == pytest.approx(0 + 50 + 30) and "'mill' by +20 t, from 30 to 50" in said
    )
    capped = planlib.evaluate(
        site,
        {"stop": 7},
        freeze_until=3,
        stock_levels={"mill": 30},
        constraints=lambda m: m.flow("feed") <= 5,
    )
    assert capped.adjustments.adjustment.tolist() == pytest.approx([15])


def test_limits_in_the_past_give_way_only_where_they_cannot_have_held():
    site = Site.from_dict(buffered({"initial": 0, "minimum": 8}, days=6))
    assert planlib.evaluate(site, {"stop": 5}, freeze_until=3).stock.level.min() == pytest.approx(8)
    assert planlib.evaluate(site, {"stop": 1}, freeze_until=3).throughput == pytest.approx(40 - 8)


@pytest.mark.parametrize("method", ["auto", "bld", "milp"])
def test_no_two_of_a_series_overlap_where_those_begun_are_out_of_order(method):
    site = case("frozen-out-of-order")
    start = {"stop#1": 4, "stop#2": 1, "stop#3": 10}
    result = planlib.solve(site, method=method, start=start, freeze_until=4, progress=False)
    assert (result.status, result.objective, result.bound) == (
        "optimal",
        pytest.approx(50),
        pytest.approx(50),
    )
    assert "'stop#3' starts before 'stop#1' ends" in str(result.move("stop#3", 5).violations[0])
    assert result.explain().earliest_day[2] == 7


@pytest.fixture(scope="module")
def replanned():
    return planlib.solve(case("study-of-a-replan"), start={"stop#1": 5}, progress=False, **PAST)


def test_rules_are_ranked_on_the_terms_of_the_replan(replanned, tmp_path):
    (row,) = studies.rank_rules(replanned, studies.Batch(tmp_path)).itertuples()
    assert (row.gain, row.gain_low, row.gain_high, row.proved) == pytest.approx(
        (5, 5, 5, True), abs=0.01
    )
    at_once = planlib.solve(
        replanned.site,
        start=replanned.plan,
        freeze_until=0,
        stock_levels={"pile": 0},
        progress=False,
    )
    assert studies.rank_rules(at_once, studies.Batch(tmp_path)).gain.tolist() == pytest.approx([5])


def test_a_sweep_keeps_the_past_and_sees_an_edited_file_of_levels(replanned, tmp_path):
    levels = tmp_path / "levels.csv"
    for level, objectives in ((0, [55, 60]), (10, [65, 70])):
        levels.write_text(f"stockpile,level\npile,{level}\n")
        options = {"start": replanned.plan, "freeze_until": 3, "stock_levels": levels}
        found = studies.sweep(
            replanned.site, "windows", "stop", "latest", [9, 10], studies.Batch(tmp_path), **options
        )
        assert found.table.objective.tolist() == pytest.approx(objectives)


def test_bottlenecks_overruns_and_money_keep_the_past(replanned, tmp_path):
    batch = studies.Batch(tmp_path)
    ranking = studies.rank_bottlenecks(replanned, batch, more=0.2, replan=3).set_index("item")
    assert ranking.gain.to_dict() == pytest.approx({"sales": 6, "feed": 5, "stop": 5, "pile": 0})
    assert ranking.gain_replanned.dropna().to_dict() == pytest.approx(
        {"sales": 6, "feed": 5, "stop": 5}
    )
    estimates = studies.Estimates.of(replanned.site, 1, 1)
    overruns = studies.study_overruns(replanned, estimates, batch, draws=2, candidates=2)
    assert overruns.draws.objective.tolist() == pytest.approx([55, 55])
    priced = replanned.site.edit("links", "sales", price=2)
    _, in_money = studies.money_and_tonnes(priced, batch, start=replanned.plan, **PAST)
    assert [result.objective for result in in_money.values()] == pytest.approx([110, 110])


def test_what_has_finished_cannot_overrun(tmp_path):
    result = planlib.evaluate(Site.from_dict(line()), {"stop": 1}, freeze_until=5)
    estimates = studies.Estimates.of(result.site, 0.5, 3)
    overruns = studies.study_overruns(
        result, estimates, studies.Batch(tmp_path), draws=10, candidates=1
    )
    assert set(overruns.draws.throughput.round(6)) == {80}


def test_a_relief_is_not_credited_with_the_moves_that_a_limit_forbade(tmp_path):
    stops = [{"name": name, "duration": 2} for name in ("stop", "b")]
    site = Site.from_dict(
        line(shutdowns=stops, impacts=[{"shutdown": row["name"], "at": "mill"} for row in stops])
    )
    held = planlib.solve(site, start={"stop": 1, "b": 5}, max_moves=0, progress=False)
    ranking = studies.rank_bottlenecks(held, studies.Batch(tmp_path), replan=3).set_index("item")
    assert ranking.gain_replanned["feed"] == pytest.approx(8 * 0.5)


def test_a_kept_result_has_the_callers_own_columns(tmp_path):
    for owner in ("north", "south"):
        site = Site.from_dict(line(shutdowns=[{"name": "stop", "duration": 2, "owner": owner}]))
        (result,) = studies.solve_scenarios({"a": site}, studies.Batch(tmp_path)).values()
        assert result.site.table("shutdowns").owner[0] == owner
