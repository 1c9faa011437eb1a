"""A start plan from before a roll or an edit, and comparisons across two horizons."""

import time

import pytest

import planlib
from planlib import InputError, InputWarning, Site
from planlib.engine.solve import solve_under
from planlib.engine.workers.supervisor import Supervisor
from planlib.files.plans.read import read_start
from planlib.files.read_terms import read_terms
from planlib.results.options import Options
from planlib.studies import what_moved
from tests.support import PATIENT
from tests.support.sites import line

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
SERVICE = {"name": "stop", "duration": 2, "count": "all", "every": 30, "tolerance": 3}
PLAN = {"stop#1": 31, "stop#2": 63, "stop#3": 91}


def planned(dated=True):
    settings = {"start_date": "2027-01-01"} if dated else {}
    site = Site.from_dict(line(100, settings, shutdowns=[SERVICE | {"last_start": 0}]))
    return planlib.evaluate(site, PLAN)


def solved(site, **options):
    return planlib.solve(site, time_limit=PATIENT, progress=False, **options)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(("to", "rest"), [(11, [21, 53, 81]), (41, [23, 51])])
def test_the_plan_from_before_a_roll_in_every_form(dated, to, rest, tmp_path):
    result = planned(dated)
    result.save(tmp_path / "out")
    forms = [result.plan, tmp_path / "out", tmp_path / "out/plan.csv"]
    for name in ("plan.xlsx", "plan.xml") if dated else ():
        planlib.export(result, tmp_path / name)
        forms.append(tmp_path / name)
    site = result.roll(to)
    for form in forms:
        assert list(read_start(site, form).values()) == rest, form
    assert list(planlib.evaluate(site, tmp_path / "out").plan.values()) == rest


@pytest.mark.parametrize("method", ["auto", "milp", "bld"])
def test_placing_an_added_operation_is_no_move(method):
    result = planned()
    site = result.roll(41, days=100)
    with pytest.warns(InputWarning, match="no row: 'stop#3'.*no operation: 1 row before day 1"):
        again = solved(site, start=result.plan, max_moves=0, method=method)
    assert [again.plan["stop", k] for k in (1, 2)] == [23, 51]
    assert what_moved(site, result.plan, again.plan).empty
    with pytest.raises(InputError, match="no row for 'stop#3'"):
        planlib.evaluate(site, result.plan)


def test_an_edited_site_keeps_the_dates_that_it_can():
    result = planned()
    site = result.site.edit("shutdowns", "stop", every=62)
    with pytest.warns(InputWarning, match="no operation: 'stop' on day 31.*'stop' on day 91"):
        assert dict(solved(site, start=result.plan).plan) == {("stop", 1): 63}
    with pytest.raises(InputError, match="Did you mean 'stop'"):
        solved(site, start={"stpo": 63})


@pytest.mark.parametrize("dated", [True, False])
def test_a_comparison_across_horizons_pairs_by_date(dated):
    result = planned(dated)
    site = result.roll(41, days=100)
    after = planlib.evaluate(site, {"stop#1": 23, "stop#2": 53, "stop#3": 83})
    comparison = planlib.compare(result, after)
    assert comparison.moved.occurrence.tolist() == [2, 3]
    assert comparison.moved.days_moved[0] == 2
    assert (comparison.added.occurrence.tolist(), len(comparison.dropped)) == ([3], 0)
    assert comparison.change_in_shared_days == pytest.approx(0)
    assert "cover different days" in comparison._repr_html_()
    backwards = planlib.compare(after, result)
    assert (len(backwards.added), len(backwards.dropped)) == (0, 1)


@pytest.mark.parametrize(("has_start", "seconds"), [(True, 7), (False, None)])
def test_a_rolled_site_with_its_plan_has_a_short_default_limit(has_start, seconds):
    result = planned()
    site = result.roll(41)
    terms = read_terms(site, result.plan if has_start else None, options=Options())
    with Supervisor(Options(), time.time(), show_progress=False) as supervisor:
        solve_under(site, terms, supervisor)
    assert supervisor.options.default_seconds == seconds
