"""A site with a history, on a mill that makes 10 a day. Every value is worked by hand."""

import warnings

import pytest

import planlib
from planlib import InputError, Site
from tests.support import PATIENT, warnings_of
from tests.support.sites import buffered, line

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
SERVICE = {"name": "stop", "duration": 2, "count": "all", "every": 20, "tolerance": 1, "due": 5}


def site_of(*shutdowns, today=None, **tables):
    impacts = [{"shutdown": row["name"], "at": ["mill"]} for row in shutdowns]
    given = {"format": 3, "shutdowns": list(shutdowns), "impacts": impacts} | tables
    return Site.from_dict(line(60, {"today": today}, **given))


def best(site, **options):
    return planlib.solve(site, time_limit=PATIENT, progress=False, **options)


def statuses(result):
    table = result.operations
    return dict(zip(table.occurrence, table.status, strict=True))


def listed(path, *rows):
    path.write_text("\n".join(["Order,Task Name,Actual Start,Actual Finish,Status", *rows]) + "\n")
    return path


@pytest.mark.parametrize("form", ["site.yaml", "site.xlsx", "folder"])
def test_a_typed_history_counts_in_every_form(form, tmp_path):
    history = [
        {"job": "stop", "start": 6, "end": 8},
        {"job": "stop#2", "status": "skipped"},
        {"job": "mill", "start": 10, "end": 14, "loss": 0.5},
    ]
    planlib.convert(
        site_of(SERVICE | {"every_from": "due"}, today=11, history=history), tmp_path / form
    )
    result = best(tmp_path / form)
    assert statuses(result) == {1: "done", 2: "skipped", 3: "planned"}
    assert result.throughput == pytest.approx(50 * 10 - 4 * 5 - 2 * 10)


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"history": [{"job": "stpo", "start": 5}]}, "history.*row.*stpo.*stop"),
        ({"history": [{"job": "stop"}]}, "history.*start is empty"),
        ({"history": [{"job": "stop", "start": 30}]}, "history.*is after today"),
        ({"history": [{"job": "stop", "start": 6, "end": 4}]}, "history.*end"),
        ({"history": [{"job": "mill", "start": 5}]}, "history.*a breakdown needs an end"),
        ({"history": [{"job": "stop", "start": 5, "loss": 0.5}]}, "history.*loss is for a break"),
        ({"history": [{"job": "stop", "start": 5, "status": "maybe"}]}, "history.*status"),
        ({"readings": [{"item": "stop", "value": 3}]}, "readings.*no shutdown with a life"),
    ],
)
def test_a_bad_row_is_named(tables, complaint):
    with pytest.raises(InputError, match=complaint):
        site_of(SERVICE, today=11, **tables)


def test_a_history_with_no_today_is_not_dropped_in_silence():
    site, said = warnings_of(site_of, SERVICE, history=[{"job": "stop", "start": 6, "end": 7}])
    assert "count only once today is given" in said
    assert statuses(best(site.as_of(11)))[1] == "done"


def test_a_typed_reading_is_the_piles_level():
    tables = buffered({"live_capacity": 50, "initial": 0}, 10, {"today": 9}, format=3)
    tables |= {"history": [{"job": "stop", "start": 2, "end": 3}]}
    tables |= {"readings": [{"item": "mill", "value": 7}]}
    assert best(Site.from_dict(tables)).throughput == pytest.approx(7 + 2 * 10)


def test_a_later_list_corrects_the_same_order_or_job(tmp_path):
    site = site_of(SERVICE)
    first = listed(tmp_path / "first.csv", "77,stop,5,,")
    for later in ("77,stop,9,12,", ",stop,5,12,"):
        result = best(site.as_of(11, [first, listed(tmp_path / "later.csv", later)]))
        assert result.operations.end_day[0] == 12
        assert list(statuses(result).values()).count("under way") == 1

    cancelled = listed(tmp_path / "later.csv", "77,stop,,,Cancelled")
    assert best(site.as_of(11, [first, cancelled])).operations.start_day[0] == 11


def test_a_new_job_is_a_new_row(tmp_path):
    site = site_of(SERVICE)
    published = best(site)
    edited = site.add("shutdowns", name="belt", duration=1, latest=15)
    result = best(edited.as_of(11, plan=published), start=published.plan)
    assert result.changes()[["job", "forced"]].to_numpy().tolist() == [["belt#1", True]]


def test_overdue_work_says_by_how_much(tmp_path):
    site = site_of(SERVICE).as_of(11, listed(tmp_path / "none.csv"))
    result, said = warnings_of(best, site)
    assert result.operations.start_day[0] == 11 and "That is 5 days late." in said
    result.save(tmp_path / "result")
    assert "5 days late" in (tmp_path / "result/summary.json").read_text()
    with warnings.catch_warnings(action="ignore"):
        assert planlib.load_result(tmp_path / "result").objective == result.objective


def test_rules_that_contradict_each_other_about_the_future_are_a_conflict(tmp_path):
    jobs = [{"name": name, "duration": 3, "earliest": 30, "latest": 31} for name in ("a", "b")]
    site = site_of(SERVICE, *jobs, no_overlaps=[{"shutdown": "a", "others": ["b"]}])
    result = best(site.as_of(11, listed(tmp_path / "none.csv")))
    assert result.status == "infeasible"
    with pytest.raises(InputError, match="no_overlap"):
        result.require_plan()


def test_a_job_that_the_horizon_has_no_room_for_is_left_out(tmp_path):
    site = site_of({"name": "reline", "duration": 5}).as_of(58, listed(tmp_path / "none.csv"))
    result, said = warnings_of(best, site)
    assert result.throughput == pytest.approx(30)
    assert "'reline#1' is left out, as the horizon has no room for it." in said


@pytest.mark.parametrize("start", [13, 15])
def test_a_job_that_slips_behind_a_larger_one_keeps_its_turn(start, tmp_path):
    minor = {"name": "stop", "duration": 1, "count": "all", "every": 14, "every_from": "due"}
    major = {"name": "major", "duration": 3, "due": 24, "replaces": ["stop"]}
    site = site_of(minor | {"due": 10, "tolerance": 2}, major)
    actuals = listed(tmp_path / "a.csv", ",major,12,14,", f",stop,{start},{start},")
    today = site.as_of(17, actuals)
    for current in (today, Site.from_dict(today.to_dict())):
        table = best(current).operations.query("shutdown == 'stop'")
        assert table[["occurrence", "start_day", "status"]].to_numpy().tolist()[0] == [
            1,
            start,
            "done",
        ]
        assert table.occurrence.tolist() == [1, 3, 4]
