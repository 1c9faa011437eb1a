"""The warning about what stock_covers_outflow costs."""

import pytest

import planlib
from planlib import Site
from tests.support import warnings_of
from tests.support.sites import buffered


def covered(days):
    """Each day's 10 must stay in the pile once it has left, so 10 are never sold."""
    tables = buffered({"live_capacity": 50}, days, {"stock_covers_outflow": True})
    tables["links"][1]["capacity"] = 10
    return Site.from_dict(tables)


@pytest.mark.parametrize("days", [20, 200])
def test_it_gives_the_difference_from_the_same_plan_without_the_rule(days):
    site = covered(days)
    result, said = warnings_of(planlib.evaluate, site, {"stop": 1})
    free = planlib.evaluate(site.with_settings(stock_covers_outflow=False), result.plan)
    assert free.objective - result.objective == pytest.approx(10, abs=1e-3)
    assert f"stock_covers_outflow costs about 10 t ({10 / result.objective:.1%})" in said


def test_a_small_cost_is_not_mentioned():
    assert warnings_of(planlib.evaluate, covered(600), {"stop": 1})[1] == ""


def test_a_solve_warns_too_and_its_stored_result_remembers(tmp_path):
    result, said = warnings_of(planlib.solve, covered(20), work_limit=0.01, progress=False)
    result.save(tmp_path)
    assert "stock_covers_outflow costs about" in said
    assert "stock_covers_outflow costs about" in planlib.load_result(tmp_path)._repr_html_()
