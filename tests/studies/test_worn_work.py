"""Work that is due by wear waits for each draw's meter. The dates are worked by hand."""

import pytest

import planlib
from planlib import Site, report
from tests.support import DATA
from tests.support.pages import text
from tests.support.sites import line

CASES = DATA / "cases/forecast"
pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")


def starts_of(plan, rate=20, others=(), tables=None, days=60, **cells):
    """The feed passes 10 a day, so a life of 200 lasts 20 days whatever `rate` was expected."""
    reline = {"name": "reline", "duration": 2, "meter": "feed", "life": 200, "used": 0}
    shutdowns = [reline | {"meter_rate": rate} | cells, *others]
    site = line(days, shutdowns=shutdowns, impacts=[{"shutdown": "reline", "at": "mill"}])
    site["settings"]["start_date"] = "2027-01-04"  # a Monday
    site = Site.from_dict(site | {"format": 3} | (tables or {}))
    forecast = planlib.evaluate(site, plan).simulate(1)
    return forecast.starts.set_index("job")["median"].to_dict(), forecast


def test_a_panel_is_mined_out_before_the_move():
    forecast = planlib.evaluate(CASES / "panel.yaml", {"LW move": 101}).simulate(100)
    assert forecast.draws.throughput.mean() == pytest.approx(2000, abs=6)
    ((job, planned, low, median, high),) = forecast.starts.to_numpy()
    assert (job, planned) == ("LW move#1", 101) and low < median < high and median in (118, 119)
    assert "When to book the crews" in text(report.forecast_by_month(forecast))


@pytest.mark.parametrize(
    ("planned", "cells", "expected"),
    [
        (11, {}, 21),
        (11, {"tolerance": 2}, 17),  # 2 days at the expected rate are 40 of its life
        (18, {"tolerance": 2}, 18),
        (41, {"rate": 5, "tolerance": 2}, 22),
        (11, {"every": 14, "last_start": 0, "last_end": 0}, 14),
        (11, {"latest": 15}, 15),
        (11, {"start_on": "Thu"}, 25),
        (41, {"rate": 5, "start_on": "Thu"}, 18),
    ],
)
def test_it_moves_just_far_enough_within_its_calendar(planned, cells, expected):
    assert starts_of({"reline": planned}, **cells)[0] == {"reline#1": expected}


def test_a_pin_holds():
    pin = {"occurrences": [{"shutdown": "reline#1", "start": 11}]}
    assert starts_of({"reline": 11}, tables=pin)[0] == {"reline#1": 11}


def test_the_next_life_counts_from_the_real_end():
    starts, _ = starts_of({"reline#1": 11, "reline#2": 23}, count=2)
    assert starts == {"reline#1": 21, "reline#2": 43}


def test_a_job_that_slips_past_the_horizon_stops_nothing_and_is_still_paid_for():
    tables = {"settings": {"days": 15, "objective": "money"}}
    tables["links"] = [link | {"price": 0.5} for link in line()["links"]]
    starts, forecast = starts_of({"reline": 11}, tables=tables, cost=7)
    assert starts["reline#1"] > 15 and forecast.draws.objective[0] == pytest.approx(150 - 7)


OTHERS = [{"name": name, "duration": 1} for name in ("crane", "survey", "free")]


def test_tied_jobs_follow_and_others_stay():
    ties = {
        "alignments": [{"shutdown": "crane", "others": ["reline"], "after": 1, "at_least": 1}],
        "gaps": [{"first": "crane", "second": "survey", "min": 3, "max": 30}],
    }
    plan = {"reline": 11, "crane": 11, "survey": 20, "free": 12}
    starts, _ = starts_of(plan, others=OTHERS, tables=ties)
    assert starts == {"reline#1": 21, "crane#1": 20, "survey#1": 23, "free#1": 12}


def test_a_job_that_may_not_overlap_it_waits_only_where_they_would():
    apart = {"no_overlaps": [{"shutdown": "reline", "others": ["crane", "survey"]}]}
    plan = {"reline": 11, "crane": 14, "survey": 22, "free": 22}
    starts, _ = starts_of(plan, others=OTHERS, tables=apart)
    assert starts == {"reline#1": 21, "crane#1": 14, "survey#1": 23, "free#1": 22}


def test_routine_work_is_covered_where_the_larger_job_really_falls():
    service = {"name": "service", "duration": 1, "count": 2, "every": 10, "every_from": "due"}
    service |= {"due": 11, "cost": 1}
    _, forecast = starts_of({"reline": 11, "service#2": 21}, others=[service], covers="service")
    assert forecast._own.starts[0].tolist() == [20, 10, 60]
    assert forecast.starts["median"].isna().tolist() == [False, True]
