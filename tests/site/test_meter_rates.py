"""The rate that an empty meter_rate stands for, against values worked by hand."""

import pandas as pd
import pytest

import planlib
from planlib import Site
from tests.support import DATA, warnings_of
from tests.support.sites import buffered, line

CASES = DATA / "cases/forecast"
RELINE = {"name": "reline", "duration": 2, "meter": "feed", "life": 600, "used": 0}
WEEKLY = {"name": "weekly", "duration": 1, "count": "all", "every": 10, "every_from": "due"}


def rate_of(tables, number=3):
    site, said = warnings_of(Site.from_dict, tables | {"format": number})
    return site.table("shutdowns").meter_rate[0], said


def plant(*down, others=(), **cells):
    """The feed passes 10 a day. Each of `down` is a place that is down a fifth of the time."""
    shutdowns = [RELINE | cells, *others]
    impacts = [{"shutdown": row["name"], "at": "mill"} for row in shutdowns]
    rows = [{"at": at, "availability": 0.8, "mttr": "6h"} for at in down]
    return line(100, shutdowns=shutdowns, impacts=impacts, breakdowns=rows)


def test_the_weekly_service_puts_the_move_back():
    plan = planlib.solve(CASES / "panel-and-services.yaml", work_limit=0.1, progress=False).plan
    assert plan["LW move", 1] in (117, 118)


@pytest.mark.parametrize(
    ("tables", "rate"),
    [
        (plant(), 10),
        (plant("mill"), 8),
        (plant("mill", "port"), 6.4),
        (plant("port", others=[WEEKLY]), 7.2),
        (plant(others=[{"name": "extra", "duration": 10, "skip_cost": 5}]), 10),
    ],
)
def test_stops_along_a_line_multiply(tables, rate):
    assert rate_of(tables)[0] == pytest.approx(rate)


@pytest.mark.parametrize(("room", "rate"), [(500, 10), (0, 8), (20, 8.8)])
def test_a_pile_rides_out_a_stop_as_far_as_it_has_room(room, rate):
    tables = buffered({"live_capacity": room}, days=100, shutdowns=[RELINE])
    tables["links"][1]["capacity"] = 20
    tables["impacts"] = [{"shutdown": "reline", "at": "feed"}]
    tables["breakdowns"] = [{"at": "sales", "availability": 0.8, "mttr": 5}]
    assert rate_of(tables)[0] == pytest.approx(rate)


def test_an_earlier_format_keeps_its_rate_and_warns_beyond_the_tolerance():
    rate, said = rate_of(plant("mill", tolerance=10), 2)
    assert rate == 10 and "expect 8, which makes it due about 15 days later" in said
    assert rate_of(plant("mill", tolerance=15), 2) == (10, "")
    assert rate_of(plant("mill", meter_rate=10), 2) == (10, "")


def test_a_site_keeps_its_rate_when_a_new_column_raises_its_format():
    site, _ = warnings_of(Site.from_dict, plant("mill") | {"format": 2})
    raised = site.edit("shutdowns", "reline", notice=3)
    assert raised.settings.format == 3 and raised.table("shutdowns").meter_rate[0] == 10


def test_no_warning_advises_a_rate_that_leaves_the_breakdowns_out():
    site = Site.from_dict(plant("mill") | {"format": 3})
    assert warnings_of(planlib.evaluate, site, {"reline": 76})[1] == ""


def with_reading(used, **cells):
    readings = [{"item": "reline", "value": used}]
    tables = plant("mill", **cells) | {"format": 3, "readings": readings}
    tables["settings"]["today"] = 29
    return Site.from_dict(tables)


def start_in(site):
    return planlib.solve(site, work_limit=0.1, progress=False).plan["reline", 1]


def test_readings_correct_an_estimate_but_not_a_stated_rate():
    """After 28 days the meter shows 9.5 a day for 8. That counts twice as much as the estimate."""
    assert start_in(with_reading(266)) == 29 + (600 - 266) // 9
    assert start_in(with_reading(266, meter_rate=8)) == 29 + (600 - 266) // 8


def test_a_variant_of_a_site_has_the_same_corrected_rate():
    site = with_reading(266)
    assert site.with_rows().tables.shutdowns[0].meter.rate == pytest.approx(9)


def test_planned_stops_that_the_rate_allows_for_are_not_counted_twice(tmp_path):
    """Three services in 30 days leave 27 at 10 a day, which is 30 at the expected 9."""
    site = Site.from_dict(plant(others=[WEEKLY]) | {"format": 3})
    done = pd.DataFrame({"shutdown": "weekly", "Actual Start": [10, 20, 30]})
    done.to_csv(tmp_path / "done.csv", index=False)
    now, _ = warnings_of(site.as_of, today=31, actuals=tmp_path / "done.csv")
    assert now.tables.shutdowns[0].meter.used == pytest.approx(270)
