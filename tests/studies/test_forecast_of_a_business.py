"""A forecast in money, with ships: the worked cases, and figures that must agree."""

import openpyxl
import pandas as pd
import pytest

import planlib
from planlib import Site, report
from tests.support import DATA, seeds
from tests.support.failing import business, with_any_plan
from tests.support.generated import reversed_plant
from tests.support.pages import opening, text

CASES = DATA / "cases/forecast"
pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
BREAKDOWNS = [
    {"at": ["plant"], "availability": 0.85, "mttr": "12h"},
    {"at": ["north>rich"], "availability": 0.9, "mttr": 1},
]


@pytest.fixture(scope="module")
def contract():
    """Rail is down a fifth of the time, so it brings about 142 kt for ships that want 150."""
    site = planlib.read_site(CASES / "contract-and-spot.yaml")
    site = site.add("breakdowns", at="rail", availability=0.8, mttr=1)
    return planlib.evaluate(site, {"svc": 60}).simulate(200)


def test_stock_is_held_for_a_contract():
    forecast = planlib.evaluate(CASES / "contract-and-spot.yaml", {"svc": 60}).simulate(2)
    assert forecast.draws.objective.tolist() == pytest.approx([21_585] * 2)
    assert forecast.shipments.round(6).to_numpy().tolist() == [
        ["ship 1", 75, 75, 1],
        ["ship 2", 75, 75, 1],
    ]


def test_nothing_is_made_that_cannot_be_sold():
    forecast = planlib.evaluate(CASES / "unsold-stock.yaml", {}).simulate(2)
    assert forecast.draws.objective.tolist() == pytest.approx([7200] * 2)


def test_the_order_of_the_links_changes_nothing():
    plan = CASES / "link-order-plan.csv"
    for name in "ab":
        result = planlib.evaluate(CASES / f"link-order-{name}.yaml", plan)
        assert result.simulate(1).draws.objective[0] == pytest.approx(377.2231, abs=1e-4)


@pytest.mark.parametrize("seed", seeds(4))
def test_no_order_of_rows_changes_a_figure_with_breakdowns(seed):
    tables = business(seed) | {"breakdowns": BREAKDOWNS}
    result = with_any_plan(tables, seed)
    backwards = reversed_plant(tables) | {"breakdowns": BREAKDOWNS[::-1]}
    one = result.simulate(5)
    other = planlib.evaluate(Site.from_dict(backwards), result.plan).simulate(5)
    for name, key in (("draws", "draw"), ("totals", "item"), ("shipments", "name")):
        expected, found = (getattr(each, name).set_index(key).sort_index() for each in (one, other))
        pd.testing.assert_frame_equal(found, expected, atol=1e-5)
    assert other.missed_limits.to_dict() == one.missed_limits.to_dict()


def test_the_losses_lead_from_no_shutdowns_to_the_mean_in_money(contract):
    without_shutdowns = 150 * 125 + 30 * 105
    lost = contract.losses.set_index("cause").objective
    assert lost["planned stops"] == pytest.approx(3 * 105) and lost["lack of foresight"] == 0
    assert without_shutdowns - lost.sum() == pytest.approx(contract.draws.objective.mean())


def test_ships_come_before_spot_sales_when_coal_is_short(contract):
    sold = contract.totals.set_index("item")["mean"]
    assert sold["contract"] > 130 and sold["spot"] < 10
    assert contract.shipments["mean"].sum() == pytest.approx(sold["contract"])
    assert 0 < contract.shipments.chance.min() < 0.6


def test_the_report_and_the_budget_are_in_money_with_tonnes_beside(contract, tmp_path):
    assert "k$ in 60 days, where 21,600 k$ is planned" in opening(report.forecast_answer(contract))
    assert "Where the money goes" in text(report.forecast_losses(contract))
    by_month = text(report.forecast_by_month(contract))
    assert "Mean (k$)" in by_month and "Mean (kt)" in by_month

    contract.save(tmp_path)
    assert list(pd.read_csv(tmp_path / "shipments.csv")) == ["name", "planned", "mean", "chance"]
    assert list(pd.read_csv(tmp_path / "starts.csv")) == ["job", "planned", "low", "median", "high"]
    rows = list(openpyxl.load_workbook(tmp_path / "budget.xlsx")["budget"].values)
    totals = 21_585, contract.draws.objective.mean()
    for (item, _, whole, *months), expected in zip(rows[2:4], totals, strict=True):
        assert item == "earnings (k$)" and whole == pytest.approx(expected)
        assert sum(months) == pytest.approx(whole)


def test_no_report_says_that_all_ships_load_beside_a_forecast_that_says_otherwise(contract):
    said = text(report.ships(contract.result, contract))
    assert "If nothing goes wrong, all 2 shipments load in full. In the forecast," in said
    assert f"{contract.shipments.chance.min():.0%}" in said
