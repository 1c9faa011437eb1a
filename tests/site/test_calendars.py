"""Gaps from the end, rows that repeat, and days that start at 06:00."""

from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planlib
from planlib import InputError, Site, studies
from planlib.site.rules.kinds import broken_rules
from tests.support import warnings_of
from tests.support.sites import line

MONDAY = {"start_date": "2027-01-04"}
SIX = MONDAY | {"day_starts": "06:00"}


def site_of(days=14, settings=MONDAY, **tables):
    return Site.from_dict(line(days, settings, format=2, **tables))


def open_days(site):
    """The first operation's starts, on which the lowering and the check must agree."""
    days = [site.horizon.day_at(period) for period in range(site.periods)]
    checked = [day for day in days if not broken_rules(site, {("stop", 1): day})]
    assert checked == [day for day, ok in zip(days, site.rules.allowed[0], strict=True) if ok]
    return checked


def followed(**gap):
    shutdowns = [{"name": "stop", "duration": 2}, {"name": "b", "duration": 1}]
    gaps = [{"first": "stop", "second": "b", "measured_from": "end"} | gap]
    return site_of(shutdowns=shutdowns, gaps=gaps)


def test_a_gap_from_the_end_says_so_and_is_at_risk_from_an_overrun(tmp_path):
    site = followed(min=0, max=1)
    assert [
        day for day in range(1, 9) if not broken_rules(site, {("stop", 1): 2, ("b", 1): day})
    ] == [4, 5]
    (broken,) = planlib.evaluate(site, {"stop": 2, "b": 7}).violations
    assert "starts 3 days after the end of 'stop#1'; the rule is 0 to 1" in broken.message
    result = planlib.evaluate(site, {"stop": 2, "b": 4})
    estimates = studies.Estimates.of(site, 1, 3)
    study = studies.study_overruns(result, estimates, studies.Batch(tmp_path), 20, candidates=1)
    assert study.breaches.rule.tolist() == ["b after the end of stop"]


def test_the_gap_study_keeps_a_gap_from_the_end():
    variants = studies.gap_scenarios(followed(min=0), [["stop", "b"]], 1, [], [])
    assert variants["all at 1"].rules.gaps.tolist() == [[0, 1, 3, 3]]


@given(
    first=st.integers(-40, 60),
    length=st.integers(0, 6),
    step=st.integers(7, 20),
    finish=st.booleans(),
)
def test_a_repeating_row_equals_its_rows_written_out(first, length, step, finish):
    def sites(table, low, high, **cells):
        written_out = [
            cells | {low: first + k * step, high: first + length + k * step} for k in range(-12, 12)
        ]
        once = [cells | {low: first, high: first + length, "repeat": step}]
        crews = {
            "crews": [{"name": "gang", "capacity": 1}],
            "crew_needs": [{"shutdown": "stop", "crew": "gang", "amount": 1}],
        }
        settings = {"finish_within_horizon": finish}
        return [site_of(25, settings, **crews, **{table: rows}) for rows in (once, written_out)]

    for pair in (
        sites("blackouts", "from", "to"),
        sites("windows", "earliest", "latest", shutdown="stop"),
    ):
        assert open_days(pair[0]) == open_days(pair[1])
    once, written_out = sites("profiles", "from", "to", item="feed", attribute="capacity", value=3)
    assert (once.network.capacity == written_out.network.capacity).all()
    once, written_out = sites("profiles", "from", "to", item="gang", attribute="capacity", value=0)
    assert (once.rules.crew_capacity == written_out.rules.crew_capacity).all()
    for day in range(1, 25):
        plan = {("stop", 1): day}
        assert len(broken_rules(once, plan)) == len(broken_rules(written_out, plan))


@pytest.mark.parametrize(
    ("row", "closed"),
    [
        (
            {"from": "2019-12-30", "to": "2020-01-05", "repeat": "1 year"},
            ["04 Jan 27", "05 Jan 27", "30 Dec 27", "31 Dec 27"]
            + [f"0{day} Jan 28" for day in range(1, 6)],
        ),
        (
            {"from": "2027-08-31", "to": "2027-08-31", "repeat": "6 months"},
            ["28 Feb 27", "31 Aug 27", "29 Feb 28"],
        ),
    ],
)
def test_months_and_years_repeat_by_the_calendar(row, closed):
    site, said = warnings_of(
        site_of, 430, shutdowns=[{"name": "stop", "duration": 1}], blackouts=[row]
    )
    days = sorted(set(range(1, 431)) - set(open_days(site)))
    assert [f"{site.horizon.date_of(day):%d %b %y}" for day in days] == closed and not said


def test_a_night_shift_repeats_daily():
    night = {"from": "2027-01-04 18:00", "to": "2027-01-05 06:00", "repeat": "1 day"}
    shutdowns = [{"name": "stop", "duration": "12h"}]
    site = site_of(3, SIX | {"period": "12h"}, shutdowns=shutdowns, blackouts=[night])
    assert open_days(site) == [1, 2, 3]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"from": 3, "repeat": 7}, "repeat needs both from and to"),
        ({"from": 3, "to": 3, "repeat": "2h"}, "repeat: 2h is less than a period"),
        ({"from": 3, "to": 3, "repeat": "1 month"}, "repeat needs the calendar"),
        ({"from": 3, "to": 3, "repeat": 0}, "repeat: 0 is out of range"),
        ({"from": 3, "to": 3, "repeat": "often"}, "repeat: 'often' is not a number"),
    ],
)
def test_a_bad_repeat_names_its_cell(row, words):
    with pytest.raises(InputError, match=f"blackouts, row 1: {words}"):
        site_of(settings={}, blackouts=[row])


def test_a_range_longer_than_its_repeat_gets_a_warning():
    _, said = warnings_of(site_of, blackouts=[{"from": 6, "to": 300, "repeat": 7}])
    assert "so the row holds on every day" in said


@pytest.mark.parametrize("cell", ["06:00", "6:00 am", "6am", "0600", "6h", 6, 0.25, "06:00:00"])
def test_a_clock_time_is_read_as_people_write_it(cell):
    assert site_of(settings=MONDAY | {"day_starts": cell}).settings["day_starts"] == "06:00"


@pytest.mark.parametrize("cell", ["dawn", "25:00", 360, "2027-01-04"])
def test_what_is_no_clock_time_is_refused(cell):
    with pytest.raises(InputError, match="day_starts: .* is not a clock time"):
        site_of(settings=MONDAY | {"day_starts": cell})


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        ({"earliest": "2027-01-05", "latest": "2027-01-05"}, [2, 2.25, 2.5, 2.75]),
        ({"earliest": "2027-01-05 00:00", "latest": "2027-01-05 06:00"}, [1.75, 2]),
        ({"latest": "2027-01-05 00:00"}, [1, 1.25, 1.5, 1.75]),
        ({"start_on": "Tue"}, [2, 2.25, 2.5, 2.75]),
    ],
)
def test_a_date_is_a_production_day_and_a_time_is_on_the_clock(tmp_path, cells, days):
    site = site_of(
        3, SIX | {"period": "6h"}, shutdowns=[{"name": "stop", "duration": "6h"} | cells]
    )
    assert open_days(site) == days
    assert open_days(site.edit("shutdowns", "stop", cost=1)) == days
    for form in ("site.yaml", "site.xlsx", "folder"):
        planlib.convert(site, tmp_path / form)
        assert open_days(planlib.read_site(tmp_path / form)) == days


@pytest.mark.parametrize(("period", "day"), [("1d", 3), ("12h", 3.5), ("6h", 3.75), ("6h", 3)])
def test_every_export_follows_the_start_of_the_day_and_reads_back(tmp_path, period, day):
    result = planlib.evaluate(site_of(settings=SIX | {"period": period}), {"stop": day})
    start = datetime(2027, 1, 4, 6) + timedelta(days=day - 1)
    end = start + timedelta(days=2)
    (row,) = result.operations.itertuples()
    assert (row.start_date, row.end_date) == (start, end)
    assert result.flows.date[0] == pd.Timestamp("2027-01-04 06:00")
    assert result.move("stop", row.start_date).plan == result.plan
    assert f"{start.day} Jan 2027 {start:%H:%M}" in result.plan._repr_html_()

    result.save(tmp_path / "saved")
    for name in ("plan.xlsx", "plan.xml", "plan.ics"):
        planlib.export(result, tmp_path / name)
    calendar = (tmp_path / "plan.ics").read_text()
    assert f"DTSTART:{start:%Y%m%dT%H%M%S}" in calendar and f"DTEND:{end:%Y%m%dT%H%M%S}" in calendar
    for name in ("plan.xlsx", "plan.xml", "saved"):
        assert warnings_of(planlib.read_plan, result.site, tmp_path / name) == (result.plan, "")


def test_messages_and_mends_follow_the_start_of_the_day():
    site = site_of(settings=SIX | {"period": "6h"}, blackouts=[{"from": 1, "to": 3}])
    (broken,) = planlib.evaluate(site, {"stop": 2.75}).violations
    assert "day 2 (2027-01-06) at 00:00" in broken.message
    pin = {"shutdown": "stop", "start": datetime(2027, 1, 6, 6)}
    pinned = site_of(4, SIX | {"period": "6h"}, occurrences=[pin | {"duration": "54h"}])
    assert "2027-01-06 06:00:00 to 2027-01-06 00:00:00" in "".join(planlib.check(pinned).conflicts)
