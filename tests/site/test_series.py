"""How many operations a series has, and when, against a walk along the calendar."""

import calendar
from datetime import date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planlib
from planlib import Site
from planlib.instance.tighten import tighten
from planlib.site.plan import plan_from_indices
from planlib.site.rules.kinds import broken_rules
from tests.support import DATA, warnings_of
from tests.support.sites import line

DAY = timedelta(days=1)
STEPS = {"8h": DAY / 3, "3": 3 * DAY, "10": 10 * DAY, "4 weeks": 28 * DAY}
MONTHS = {"1 month": 1, "3 months": 3, "1 year": 12, "0.5 years": 6}


def site_with(days, start="2027-01-01", more=None, **cells):
    return Site.from_dict(
        line(
            days,
            {"start_date": start},
            shutdowns=[{"name": "stop", "duration": 2, "count": "all"} | cells],
        )
        | (more or {})
    )


def earliest_dates(site):
    plan = plan_from_indices(site, tighten(site.rules).first)
    assert not broken_rules(site, plan)
    return [f"{site.horizon.date_of(day):%d %b}" for day in plan.values()]


def later(moment, every, times):
    if every in STEPS:
        return moment + times * STEPS[every]
    year, month = divmod(12 * moment.year + moment.month - 1 + times * MONTHS[every], 12)
    return moment.replace(year, month + 1, min(moment.day, calendar.monthrange(year, month + 1)[1]))


@settings(max_examples=150)
@given(
    opening=st.dates(date(2027, 1, 1), date(2028, 12, 31)).map(
        lambda day: datetime(day.year, day.month, day.day)
    ),
    days=st.integers(5, 400),
    every=st.sampled_from([*STEPS, *MONTHS]),
    anchor=st.sampled_from(["due", "last_start", None]),
    offset=st.integers(-400, 40),
    tolerance=st.integers(0, 1),
    fixed=st.booleans(),
    finish=st.booleans(),
)
def test_each_count_equals_a_walk_along_the_calendar(
    opening, days, every, anchor, offset, tolerance, fixed, finish
):
    in_hours = every == "8h"
    fixed = fixed or every in MONTHS
    days, lasts, slack = (
        (days % 20 + 1, DAY / 6, 0 * DAY) if in_hours else (days, 2 * DAY, tolerance * DAY)
    )
    origin = opening + DAY * {"due": offset, "last_start": min(offset, -2), None: -1}[anchor]
    close = opening + days * DAY
    due_times = []
    turn = 0 if anchor == "due" else 1
    while (due := later(origin, every, turn)) < close:
        due_times.append(due)
        turn += 1
    if anchor and due_times and due_times[0] + slack < opening:  # overdue
        rest = [due for due in due_times if due > opening and due + slack >= opening + lasts]
        due_times = [
            opening,
            *(rest if fixed else (later(opening, every, k) for k in range(1, 3 * days))),
        ]
    elif not anchor:
        due_times = [due for due in due_times if due >= opening]
    walked = [due for due in due_times if (due + lasts <= close if finish else due < close)]

    row = {
        "name": "stop",
        "duration": lasts / DAY,
        "count": "all",
        "every": every,
        "tolerance": slack / DAY,
    }
    row |= {"every_from": "due" if fixed else "start"} | ({anchor: origin.date()} if anchor else {})
    more = {
        "start_date": opening.date(),
        "finish_within_horizon": finish,
        "period": "4h" if in_hours else 1,
    }
    site = Site.from_dict(line(days, more, shutdowns=[row]))
    assert len(site.operations) == len(walked)
    tight = tighten(site.rules)
    for starts in (tight.first, tight.last):
        assert not broken_rules(site, plan_from_indices(site, starts))


def test_the_overdue_cases_keep_their_due_days():
    grid, weekday = (
        planlib.read_site(DATA / f"cases/figures/overdue-on-a-{name}.yaml")
        for name in ("grid", "weekday")
    )
    assert earliest_dates(grid) == ["01 Jan", "15 Mar", "15 Jun", "15 Sep", "15 Dec"]
    assert earliest_dates(weekday)[:4] == ["05 Jan", "19 Jan", "16 Feb", "16 Mar"]


CHRISTMAS = {"blackouts": [{"from": "2026-12-20", "to": "2027-01-10"}]}


@pytest.mark.parametrize(
    ("cells", "more", "dates"),
    [
        ({"every": 28, "last_start": "2026-10-01"}, CHRISTMAS, ["11 Jan", "08 Feb"]),
        (
            {"every": 28, "due": "2026-12-20", "every_from": "due"},
            CHRISTMAS,
            ["11 Jan", "17 Jan", "14 Feb"],
        ),
        (
            {"every": 28, "due": "2026-12-08", "every_from": "due", "start_on": "Tue"},
            {},
            ["05 Jan", "02 Feb"],
        ),
        ({"every": 56, "due": "2026-12-29", "tolerance": 3, "start_on": "Tue"}, {}, ["05 Jan"]),
        ({"every": "1 month", "due": "2026-10-01"}, {}, ["01 Jan", "01 Feb"]),
        ({"every": 28, "last_start": "2026-10-01", "earliest": 20}, {}, ["20 Jan", "17 Feb"]),
    ],
)
def test_overdue_work_waits_for_its_first_open_start_and_no_longer(cells, more, dates):
    site = site_with(59, more=more, **cells)
    assert earliest_dates(site) == dates
    plan = plan_from_indices(site, tighten(site.rules).first + 7)
    assert any("is overdue" in violation.message for violation in broken_rules(site, plan))


def test_a_year_is_365_days_where_it_cannot_be_twelve_months():
    undated = Site.from_dict(
        line(800, shutdowns=[{"name": "stop", "duration": 1, "every": "1 year", "count": 2}])
    )
    drifting, said = warnings_of(site_with, 800, every="1 year", every_from="start")
    assert undated.table("shutdowns").every[0] == drifting.table("shutdowns").every[0] == 365
    assert "every is read as 365 days" in said
