"""Rolling a site forward, on sites that can be worked by hand."""

import re
from datetime import date

import pytest

import planlib
from planlib import InputError, InputWarning, Site
from planlib.cli import main
from planlib.engine.as_of import roll
from tests.support import DATA, PATIENT
from tests.support.sites import buffered, line

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
CASES = DATA / "cases/roll"
DATED = {"start_date": "2027-01-01"}
SERVICE = {"name": "stop", "duration": 2, "count": "all", "every": 30, "tolerance": 2}


def site_of(*shutdowns, days=100, settings=None, **tables):
    """`line` with these shutdowns, each of which stops the mill."""
    impacts = [{"shutdown": row["name"], "at": ["mill"]} for row in shutdowns]
    given = {"format": 2, "shutdowns": list(shutdowns), "impacts": impacts} | tables
    return Site.from_dict(line(days, settings, **given))


@pytest.fixture
def listed(tmp_path):
    """Writes rows of name, actual start and actual finish as a list of actuals."""

    def write(*rows, header="Task Name,Actual Start,Actual Finish"):
        path = tmp_path / "actuals.csv"
        path.write_text("\n".join([header, *rows]) + "\n")
        return path

    return write


def starts(site, name="stop", number=1):
    """The days on which an operation may start, as far as its own rows say."""
    (op,) = site.named[f"{name}#{number}"]
    return [site.horizon.day_at(period) for period in site.rules.allowed[op].nonzero()[0]]


def best(site, **options):
    return planlib.solve(site, time_limit=PATIENT, progress=False, **options)


@pytest.mark.parametrize(
    ("actuals", "to", "operations", "objective"),
    [
        ("done-late", "2027-02-23", 2, 7300),
        ("done-early", "2027-03-09", 2, 5900),
        ("missed", "2027-02-06", 4, 8600),
        ("overrunning", "2027-01-31", 3, 9100),
        ("broken-down", "2027-02-10", 3, 8200),
    ],
)
def test_the_worked_cases(actuals, to, operations, objective, tmp_path):
    out = tmp_path / "new.yaml"
    arguments = ["--to", to, "--actuals", str(CASES / f"{actuals}.csv"), "--out", str(out)]
    assert main(["roll", str(CASES / "site.yaml"), *arguments]) == 0
    site = planlib.read_site(out)
    assert (site.settings["format"], str(site.horizon.start_date)) == (3, to)
    assert len(site.operations) == operations
    assert best(site).objective == pytest.approx(objective)


def test_one_message_says_what_became_of_everything(listed):
    others = ({"name": name, "duration": 3} for name in ("belt", "reline"))
    blackouts = [{"from": 2, "to": 3}]
    site = site_of(SERVICE | {"last_start": -20}, *others, blackouts=blackouts)
    with pytest.warns(InputWarning) as caught:
        site.roll(21, listed("belt,5,7", "reline,19,23", "feed,20,21"))
    assert [str(warning.message).splitlines() for warning in caught] == [
        [
            "Rolled 'site' to its day 21, for 80 days.",
            "Done: belt.",
            "Under way: reline, until day 3; a breakdown at feed, until day 1.",
            "Overdue: stop, to start by day 1.",
            "Dropped: blackouts, row 1 (in the past).",
        ]
    ]


def test_it_never_writes_over_what_it_read(tmp_path, capsys):
    site = tmp_path / "site.yaml"
    site.write_bytes((CASES / "site.yaml").read_bytes())
    actuals = ["--actuals", str(CASES / "missed.csv")]
    assert main(["roll", str(site), "--to", "20", *actuals, "--out", str(site)]) == 2
    assert "is an input" in capsys.readouterr().err
    assert site.read_bytes() == (CASES / "site.yaml").read_bytes()


@pytest.mark.parametrize("form", ["new.yaml", "new.xlsx", "folder"])
def test_own_columns_keep_their_cells_and_their_meaning(form, tmp_path):
    own = {"late": "often", "life (h)": 7, "last_ended": "May", "owner": "Kim's crew"}
    site = Site.from_dict(line(100, shutdowns=[SERVICE | own | {"last_start": 0}]))
    rolled = roll(site, 11, plan={("stop", k): 30 * k for k in (1, 2, 3)})
    assert "own_ now stands before" in str(rolled.account)
    planlib.convert(rolled.site, tmp_path / form)
    (row,) = planlib.read_site(tmp_path / form).tables["shutdowns"]
    assert {name: str(cell) for name, cell in row.extras.items()} == {
        "own_late": "often",
        "own_life (h)": "7",
        "own_last_ended": "May",
        "owner": "Kim's crew",
    }
    assert starts(rolled.site) == [18, 19, 20, 21, 22]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"to": 0}, "only rolls forward"),
        ({"to": 2.5}, "not the start of a day"),
        ({"to": "soon"}, "to: "),
        ({"to": "2027-02-01"}, "no start_date"),
        ({"to": 5, "plan": {"stop": 2}}, "Give days"),
        ({"to": 2, "days": 0}, "days: "),
        ({"to": 2, "notice": "a while"}, "notice: "),
        ({"to": 2}, "Give stock_levels"),
        ({"to": 2, "actuals": [1]}, "path of a list"),
        ({"to": 2, "actuals": "none.csv"}, "none.csv"),
        ({"to": 2, "plan": {"stop": 2}, "stock_levels": {"mil": 1}}, "Did you mean 'mill'"),
        ({"to": 7, "plan": {"stop": 2}, "days": 5}, "level of 'mill'"),
    ],
)
def test_bad_arguments(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        Site.from_dict(buffered({"initial": 5})).roll(**arguments)


def test_a_pile_takes_its_measured_level_or_else_the_plans(listed):
    site = Site.from_dict(buffered({"initial": 50, "live_capacity": 50}, days=5))
    assert site.roll(3, listed(), {"mill": 7}).table("stockpiles").initial.tolist() == [7]
    with pytest.raises(InputError, match="Give stock_levels"):
        site.roll(3, listed())
    with pytest.warns(InputWarning, match="No level was measured for 'mill'"):
        rolled = site.roll(6, plan={"stop": 1}, days=3)
    assert rolled.table("stockpiles").initial.tolist() == [0]  # all 80 are sold, at 20 a day


def test_month_ends_stay_month_ends(listed):
    monthly = SERVICE | {"every": "1 month", "due": "2027-01-31", "tolerance": 0}
    rolled = site_of(monthly, days=125, settings=DATED).roll(40, listed("stop,2027-02-03,"))
    due = [rolled.horizon.date_of(starts(rolled, number=k)[0]) for k in (1, 2, 3)]
    assert due == [date(2027, 2, 28), date(2027, 3, 31), date(2027, 4, 30)]


@pytest.mark.parametrize(
    ("rows", "windows"),
    [
        (["stop,45,46"], [(1, 1), (18, 22)]),  # late for day 30, so day 60 is overdue
        (["stop,59,60"], [(18, 22)]),  # in time for day 60, so it serves both
        ([], [(1, 1), (18, 22)]),  # one catch-up for both
    ],
)
def test_fixed_due_days_stay_where_they_were(rows, windows, listed):
    fixed = SERVICE | {"every_from": "due", "due": 30, "count": 3}
    rolled = site_of(fixed).roll(71, listed(*rows))
    found = [starts(rolled, number=k + 1) for k in range(len(rolled.operations))]
    assert [(days[0], days[-1]) for days in found] == windows


def test_a_turn_that_was_skipped_is_named(listed):
    rolled = roll(site_of(SERVICE | {"last_start": 0}), 71, listed("stop,60,61"))
    assert "1 of 'stop' (missed, so the next one serves)" in str(rolled.account)


def test_a_breakdown_that_is_listed_twice_stops_the_mill_once(listed):
    rolled = site_of(days=10).roll(5, listed("mill,4,6", "mill,4,5"))
    assert best(rolled).objective == pytest.approx(40)


def test_a_stated_count_falls_and_rules_follow_their_operations(listed):
    tables = {
        "occurrences": [{"shutdown": f"stop#{k}", "duration": 2 + k} for k in (1, 3)],
        "blackouts": [{"shutdown": "stop#2", "from": 21, "to": 50}],
    }
    site = site_of({"name": "stop", "duration": 2, "count": 3}, **tables)
    rolled = site.roll(21, listed("stop,4,"))
    assert rolled.durations.tolist() == [2, 5]
    assert starts(rolled)[0] == 31


def test_a_count_of_all_keeps_the_plans_number_only_while_that_covers_the_horizon():
    site = site_of(SERVICE | {"last_start": 0}, days=121)  # due on days 30, 60, 90 and 120
    plan = {"stop#1": 32, "stop#2": 60, "stop#3": 90, "stop#4": 120}
    rolled = site.roll(41, plan=plan)  # counted again, the last would be due on day 122
    assert len(rolled.operations) == 3
    assert len(site.roll(41, plan=plan, days=200).operations) == 6
    assert len(rolled.edit("shutdowns", "stop", every=15).operations) == 5


def test_a_list_that_goes_back_to_the_first_day_counts_no_job_twice(listed):
    site = site_of({"name": "stop", "duration": 2, "count": 4})
    first = site.roll(11, listed("stop,3,4", "stop,9,14", "mill,10,30"))
    assert (len(first.operations), best(first).objective) == (2, pytest.approx(700))
    # A day on, in the new site's day numbers: both end sooner than was expected.
    second = first.roll(2, listed("stop,-7,-6", "stop,-1,2", "mill,0,3"))
    assert len(second.operations) == 2
    assert starts(second)[0] == 2
    assert best(second).objective == pytest.approx(890 - 20 - 30)


def test_a_job_that_is_reported_a_week_late_still_counts(listed):
    rolled = site_of(SERVICE | {"last_start": -25}).roll(11, listed())
    assert starts(rolled) == [1]
    assert starts(rolled.roll(2, listed("stop,-4,-3"))) == [23, 24, 25, 26, 27]


@pytest.mark.parametrize(
    "limit",
    [
        {"shutdowns": [{"name": "stop", "duration": 2, "latest": 5}]},
        {"windows": [{"shutdown": "stop", "earliest": 2, "latest": 5}]},
        {"occurrences": [{"shutdown": "stop", "start": 5}]},
    ],
)
def test_a_missed_job_is_due_at_once(limit, listed):
    rolled = Site.from_dict(line(30, **limit)).roll(11, listed())
    assert starts(rolled) == [1]
    assert starts(rolled.roll(3, listed())) == [1]


def test_a_job_whose_tolerance_has_only_closed_days_left_is_overdue(listed):
    weekly = SERVICE | {"last_start": "2026-12-16", "start_on": "Tue-Thu"}  # due on Friday the 15th
    rolled = roll(site_of(weekly, settings=DATED), "2027-01-15", listed())
    assert "Overdue: stop, to start by 2027-01-19" in str(rolled.account)
    assert starts(rolled.site) == [5]


def test_overdue_jobs_that_share_a_crew_take_turns(listed):
    jobs = [SERVICE | {"name": name, "tolerance": 0, "last_start": -25} for name in "ab"]
    crews = {
        "crews": [{"name": "fitters", "capacity": 1}],
        "crew_needs": [{"shutdown": name, "crew": "fitters", "amount": 1} for name in "ab"],
    }
    rolled = roll(site_of(*jobs, days=35, **crews), 11, listed())
    assert "to start by day 3" in str(rolled.account)
    assert sorted(best(rolled.site).plan.values()) == [1, 3]


def test_a_job_waits_for_an_overrun_beyond_its_tolerance(listed):
    reline = {"name": "reline", "duration": 2}
    apart = [{"shutdown": "stop", "others": ["reline"]}]
    site = site_of(SERVICE | {"last_start": -17}, reline, no_overlaps=apart)
    assert starts(site.roll(11, listed("reline,9,16"))) == [7]


def test_a_site_that_36c3e60_rolled_is_offered_a_concession_for_one_job():
    reline = {"name": "reline", "duration": 2, "count": 0, "last_start": -1, "last_end": 6}
    apart = [{"shutdown": "stop", "others": ["reline"]}]
    service = SERVICE | {"last_start": -27}
    site = site_of(service, reline, settings={"days_rolled": 10}, no_overlaps=apart)
    conflicts = "\n".join(planlib.check(site).conflicts)
    assert re.search(r"name reline.*\(it is under way\)", conflicts)
    assert "concession of stop: empty to 7" in conflicts


def test_a_gap_to_finished_work_narrows_a_window_and_does_not_add_one(listed):
    jobs = [{"name": name, "duration": 2} for name in ("stop", "align")]
    gaps = [{"first": "stop", "second": "align", "min": 2, "max": 9, "measured_from": "end"}]
    actuals = listed("stop,8,11")
    assert starts(site_of(*jobs, gaps=gaps).roll(11, actuals), "align") == [*range(4, 12)]
    windows = [{"shutdown": "align", "earliest": 18, "latest": 40}]
    rolled = site_of(*jobs, gaps=gaps, windows=windows).roll(11, actuals)
    assert starts(rolled, "align") == [8, 9, 10, 11]


def test_two_series_stay_paired_into_the_next_horizon(listed):
    jobs = [SERVICE | {"name": name, "last_start": last} for name, last in (("a", -20), ("b", -15))]
    gaps = [{"first": "a", "second": "b", "min": 5, "max": 5}]
    plan = best(site_of(*jobs, gaps=gaps).roll(13, listed("a,11,12"), days=200)).plan
    assert plan["b", 1] == 4
    assert [plan["b", k + 1] - plan["a", k] for k in range(1, 7)] == [5] * 6


def test_a_meter_takes_a_reading_or_else_the_plans_flows(listed):
    liner = {"name": "stop", "duration": 2, "count": "all", "tolerance": 3}
    liner |= {"meter": "feed", "life": 400, "used": 100}
    site = site_of(liner, {"name": "belt", "duration": 4}, days=60, settings={"unit": "t"})
    plan = {"stop#1": 31, "belt": 2}
    assert site.roll(11, plan=plan).table("shutdowns").used[0] == pytest.approx(100 + 60)
    assert site.roll(41, plan=plan).table("shutdowns").used[0] == pytest.approx(80)
    actuals = listed("stop,,0.25 kt", header="Task Name,Actual Start,Meter reading")
    assert starts(site.roll(11, actuals, plan=plan)) == [*range(13, 20)]


def test_a_larger_job_restarts_the_smaller_one_without_its_crew(listed):
    minor = SERVICE | {"name": "minor", "last_start": -20}
    major = {"name": "major", "duration": 5, "due": 10, "replaces": ["minor"]}
    impacts = [
        {"shutdown": "minor", "at": ["mill"]},
        {"shutdown": "major", "at": ["feed"], "loss": 0.5},
    ]
    rolled = site_of(minor, major, days=50, impacts=impacts).roll(12, listed("major,11,15"))
    assert starts(rolled, "minor") == [28, 29, 30, 31, 32]
    assert best(rolled).objective == pytest.approx(390 - 4 * 5 - 20)


def test_a_notice_pins_the_plan_and_makes_overdue_work_wait(listed):
    others = [{"name": name, "duration": 1} for name in ("soon", "later")]
    site = site_of(SERVICE | {"last_start": -25}, *others, days=34)
    plan = {"stop#1": 5, "soon": 14, "later": 25}
    rolled = site.roll(11, listed(), plan=plan, notice="1 week")
    assert starts(rolled, "soon") == [4]
    assert starts(rolled, "later")[0] == 8
    assert starts(rolled) == [8]


def test_a_job_that_began_this_morning_is_under_way(listed):
    rolled = site_of(SERVICE | {"last_start": 0}, days=60).roll(21, listed("stop,21,24"))
    assert starts(rolled) == [29, 30, 31, 32, 33]
    assert best(rolled).objective == pytest.approx(400 - 40 - 20)


def test_ships_sail_or_keep_what_is_left(listed):
    ships = [
        {"name": name, "link": "sales", "earliest": first, "latest": first + 4, "quantity": 50}
        for name, first in (("early", 1), ("late", 8))
    ]
    site = Site.from_dict(line(20, shipments=ships))
    plan = {"stop": 15}
    left = site.roll(10, plan=plan).table("shipments")
    assert (left.name.tolist(), left.quantity.tolist()) == (["late"], [30])
    actuals = listed("late,,45", header="Task Name,Actual Start,Loaded")
    assert site.roll(10, actuals, plan=plan).table("shipments").quantity.tolist() == [5]
    empty = site.roll(14, plan=plan)
    assert empty.table("shipments").empty
    assert best(empty).objective == 0


def test_what_is_done_comes_off_the_budget(listed):
    job = {"name": "stop", "duration": 1, "count": 3, "resources": 10}
    rolled = site_of(job, settings={"resource_budget": 35}).roll(11, listed("stop,2,2"))
    assert rolled.settings["resource_budget"] == 25


@pytest.mark.parametrize(("place", "objective"), [("pit", 60), ("mill -> port", 60), ("feed", 70)])
def test_a_breakdown_anywhere(place, objective, listed):
    tables = line(12, shutdowns=[], impacts=[])
    del tables["links"][1]["name"]
    loss = "50%" if place == "feed" else ""
    actuals = listed(f"{place},4,6,{loss}", header="Task Name,Actual Start,Actual Finish,Loss")
    assert best(Site.from_dict(tables).roll(5, actuals)).objective == pytest.approx(objective)
