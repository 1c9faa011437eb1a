"""Prices against the case study's known values, and against cases worked by hand."""

import pytest

import planlib
from planlib import Site
from tests.support import DATA
from tests.support.sites import buffered, line


def value(tables, start=1, **options):
    return planlib.evaluate(Site.from_dict(tables), {("stop", 1): start}, **options)


@pytest.mark.parametrize(
    ("table", "column", "new", "good", "poor"),
    [
        ("stockpiles", "overstock_penalty", 1, 62863.60, 55386.67),
        ("stockpiles", "overstock_penalty", 0, 63190.61, 57200.33),
        ("stockpiles", "overstock_penalty", 2, 62738.47, 55175.05),
        ("links", "capacity", 200, 62928.02, 55386.67),
    ],
)
def test_the_case_study_plans(case_study, table, column, new, good, poor):
    tables = case_study.to_dict()
    for row in tables[table]:
        if "name" in row:
            row[column] = new
    for name, expected in (("good", good), ("poor", poor)):
        result = planlib.evaluate(Site.from_dict(tables), DATA / f"iron-ore-{name}-plan.csv")
        assert (result.status, result.objective) == ("feasible", pytest.approx(expected, abs=0.01))


def test_the_largest_loss_counts():
    impacts = [
        {"shutdown": "stop", "at": ["mill"], "loss": 0.3},
        {"shutdown": "stop", "at": ["feed"], "loss": "50%"},
    ]
    assert value(line(impacts=impacts)).throughput == pytest.approx(8 * 10 + 2 * 5)


def test_overstock_is_the_least_among_ties_and_comes_from_levels():
    # To sell 20 through a stop on days 3 and 4, the pile must hold 20 on day 2: 5 above its live
    # capacity.
    tables = buffered({"live_capacity": 15, "overstock_capacity": 50, "overstock_penalty": 0})
    tables["links"][0]["capacity"] = 40
    tables["links"][1]["capacity"] = 10
    result = value(tables, start=3)
    assert (result.throughput, result.overstock) == pytest.approx((40, 5))


def test_stock_covers_outflow():
    tables = buffered({"initial": 16}, days=2, settings={"stock_covers_outflow": True})
    assert value(tables).throughput == pytest.approx(8 + 4)


def test_ships_load_within_their_range_and_pay_for_shortfall():
    ships = [
        {
            "name": "early",
            "link": "sales",
            "earliest": 1,
            "latest": 4,
            "quantity": 35,
            "shortfall_penalty": 2,
        },
        {"name": "late", "link": "sales", "earliest": 8, "latest": 10, "quantity": 25},
    ]
    result = value(line(shipments=ships), start=2)
    assert result.shipments.loaded.tolist() == pytest.approx([20, 25])
    assert result.objective == pytest.approx(45 - 2 * 15)


def test_money_term_by_term():
    pile = {
        "live_capacity": 15,
        "overstock_capacity": 50,
        "holding_cost": 0.1,
        "recovery_cost": 0.5,
    }
    stop = {"name": "stop", "duration": 2, "cost": 7, "due": 1, "delay_cost": 4}
    profile = {"item": "sales", "attribute": "price", "from": 4, "value": 5}
    tables = buffered(pile, settings={"objective": "money"}, shutdowns=[stop], profiles=[profile])
    tables["links"][0]["capacity"] = 40
    tables["links"][1]["capacity"] = 10
    expected = {
        "sales": 3 * 30 + 5 * 10,
        "shutdowns": -7,
        "delays": -2 * 4,
        "holding stock": -0.1 * (20 + 10),
    }
    expected |= {"recovering overstock": -0.5 * 5, "shipment shortfall": 0}
    assert value(tables, start=3).outcome.parts == pytest.approx(expected)


def test_discounting_is_daily():
    tables = line(
        366,
        {"objective": "money", "discount_rate": "25%"},
        shutdowns=[{"name": "stop", "duration": 365}],
    )
    assert value(tables).objective == pytest.approx(30 / 1.25)


def test_measured_levels_replace_the_modelled_ones():
    tables = buffered({"live_capacity": 50})
    assert value(
        tables, start=3, freeze_until=2, stock_levels={"Mill": 13}
    ).throughput == pytest.approx(7 + 13)


def test_every_broken_rule_is_listed_and_the_plan_is_still_priced():
    tables = line(
        settings={"resource_budget": 1},
        shutdowns=[
            {"name": "stop", "duration": 2, "count": 2, "every": 5, "earliest": 2, "resources": 1},
            {"name": "other", "duration": 3},
        ],
        occurrences=[{"shutdown": "stop#2", "start": 7}],
        windows=[{"shutdown": "other", "earliest": 1, "latest": 4}],
        blackouts=[{"from": 2, "to": 2}],
        gaps=[{"first": "stop#1", "second": "other", "max": 3}],
        no_overlaps=[{"shutdown": "other", "others": ["stop"]}],
        alignments=[
            {"shutdown": "other", "others": ["stop"], "before": 3, "after": -1, "at_least": 1}
        ],
        crews=[{"name": "fitters", "capacity": 3}],
        crew_needs=[
            {"shutdown": name, "crew": "fitters", "amount": 2} for name in ("stop", "other")
        ],
    )
    result = planlib.evaluate(
        Site.from_dict(tables), {("stop", 1): 1, ("stop", 2): 9, ("other", 1): 9}
    )
    assert (result.status, result.throughput) == ("infeasible", pytest.approx(60))
    assert sorted(violation.place.table for violation in result.violations) == [
        *("alignments", "blackouts", "crews", "gaps", "no_overlaps", "occurrences", "settings"),
        *["shutdowns"] * 3,  # too early, out of cycle, past the horizon
        "windows",
    ]


def test_a_plan_that_starves_a_pile_names_it():
    result = value(buffered({"final_minimum": 25}))
    assert result.objective is None
    assert "'mill' falls short of its minimum by 5 t" in str(result.violations[0])
