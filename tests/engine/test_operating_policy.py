"""Among equally good flows, a result has those that an operator would run. Worked by hand."""

import time

import numpy as np
import pytest

import planlib
from planlib import Site
from planlib.engine.evaluator import Evaluator, evaluator_for
from planlib.engine.yields import pile_yields
from planlib.lp import pricing
from planlib.results.terms import Terms
from planlib.site.plan import start_indices
from tests.support import PATIENT, ROOT
from tests.support.generated import reversed_plant
from tests.support.sites import buffered, line


def surge_pile(**pile):
    """The pit gives 10 a day, and the port takes 6."""
    tables = buffered({"initial": 6, "live_capacity": 18} | pile, days=8)
    tables["links"][1]["capacity"] = 6
    return Site.from_dict(tables)


def test_a_pile_is_filled_at_once_and_kept_full():
    result = planlib.evaluate(surge_pile(), {"stop": 5})
    assert result.stock.level.tolist() == pytest.approx([10, 14, 18, 18, 12, 6, 10, 14])


def test_a_moved_plan_has_the_same_flows_as_one_that_is_priced_afresh():
    moved = planlib.evaluate(surge_pile(), {"stop": 5}).move("stop", 6)
    assert moved.stock.level.tolist() == pytest.approx([10, 14, 18, 18, 18, 12, 6, 10])


def test_free_overstock_is_not_filled():
    site = surge_pile(overstock_capacity=50, overstock_penalty=0)
    assert planlib.evaluate(site, {"stop": 5}).overstock == 0


def test_free_overstock_is_not_filled_when_time_has_run_out():
    evaluator = Evaluator(surge_pile(overstock_capacity=50, overstock_penalty=0), Terms())
    evaluator.lp.pricer.deadline = 0
    assert evaluator.outcome(np.array([4])).level.max() <= 18 + 1e-6


def test_a_question_long_after_a_solve_still_gets_these_flows(skip_ahead):
    result = planlib.solve(surge_pile(), time_limit=PATIENT, progress=False)
    skip_ahead(2 * PATIENT)
    with evaluator_for(result) as evaluator:
        assert evaluator.lp.pricer.deadline > time.time()
    levels = result.move("stop", 6).stock.level.tolist()
    assert levels == pytest.approx([10, 14, 18, 18, 18, 12, 6, 10])


def test_a_pile_with_no_limit_holds_no_more_than_is_needed():
    result = planlib.evaluate(surge_pile(live_capacity=None), {"stop": 5})
    assert result.throughput == pytest.approx(48)
    assert result.stock.level.iloc[-1] == pytest.approx(0)


def test_a_ship_loads_as_soon_as_it_can():
    site = surge_pile().add("shipments", name="a", link="sales", earliest=1, latest=4, quantity=9)
    flows = planlib.evaluate(site, {"stop": 7}).flows
    assert flows.flow[flows.link == "sales"].tolist()[:4] == pytest.approx([6, 3, 0, 0])


def test_ore_yields_its_concentrate_and_tailings_nothing(case_study):
    site = planlib.read_site(ROOT / "params/sites/concentrator.yaml")
    assert pile_yields(site).tolist() == pytest.approx([0.022, 1, 1])
    assert pile_yields(case_study)[case_study.network.stock.names.index("tailings")] == 0


@pytest.mark.parametrize("seed", [3, 32, 34, 73, 77])
def test_flows_balance_where_the_solvers_first_optimum_does_not(seed, tmp_path):
    site = planlib.read_site(ROOT / "params/sites/two-plants.yaml")
    calendar = planlib.evaluate(site, ROOT / "params/plans/two-plants-calendar.csv").plan
    random = np.random.default_rng(seed)
    plan = {
        key: int(np.clip(day + random.integers(-5, 6), 1, site.periods - 12))
        for key, day in calendar.items()
    }
    result = planlib.evaluate(site, plan)
    stock = site.network.stock
    gained = (stock.inflow - stock.outflow) @ result.outcome.flow
    assert np.diff(result.outcome.level) == pytest.approx(gained[:, 1:], abs=3e-3)
    result.save(tmp_path)
    assert planlib.load_result(tmp_path).objective == pytest.approx(result.objective)


@pytest.mark.parametrize("name", ["case-study", "two-plants", "concentrator", "blending"])
def test_a_plan_has_one_set_of_flows_whatever_was_priced_before_and_in_any_order_of_rows(name):
    stored = planlib.load_result(ROOT / "reports" / name)
    site = stored.site
    starts = start_indices(site, stored.plan)
    evaluator = Evaluator(site, Terms())
    fresh = evaluator.outcome(starts).flow
    evaluator.outcome(np.where(np.arange(len(starts)) < 5, starts // 2, starts))
    assert evaluator.outcome(starts).flow == pytest.approx(fresh, abs=0.01)

    links = len(site.tables.links)
    backwards = planlib.evaluate(Site.from_dict(reversed_plant(site.to_dict())), stored.plan)
    assert backwards.outcome.flow[:links][::-1] == pytest.approx(fresh[:links], abs=0.01)


def test_a_site_with_no_pile_has_one_set_of_flows_too():
    tables = line()
    twin = tables["links"][-1] | {"name": "a twin"}
    tables["links"].append(twin)
    one, other = (
        planlib.evaluate(Site.from_dict(each), {"stop": 3}).flows.groupby("link").flow.sum()
        for each in (tables, reversed_plant(tables))
    )
    assert one.to_dict() == pytest.approx(other.to_dict())


def test_where_the_simplex_fails_the_interior_method_chooses_the_same_flows(monkeypatch):
    site = planlib.read_site(ROOT / "params/sites/concentrator.yaml")
    plan = ROOT / "params/plans/concentrator.csv"
    by_simplex = planlib.evaluate(site, plan)
    failing = {"simplex_iteration_limit": 0}
    attempts = (failing, pricing.ATTEMPTS_WITHOUT_A_BASIS[1])
    monkeypatch.setattr(pricing, "ATTEMPTS_WITHOUT_A_BASIS", attempts)
    by_interior = planlib.evaluate(site, plan)
    assert by_interior.objective == pytest.approx(by_simplex.objective, rel=1e-9)
    assert by_interior.priced.level == pytest.approx(by_simplex.priced.level, abs=1e-3)
    assert by_interior.priced.flow == pytest.approx(by_simplex.priced.flow, abs=1e-3)
    assert by_interior.overstock == pytest.approx(by_simplex.overstock, abs=1e-6)
