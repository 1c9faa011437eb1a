"""The weekly update, on a mill that makes 10 a day."""

import re

import pytest

from planlib import InputError, Site, report, studies
from tests.support import PATIENT
from tests.support.sites import line

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
PLAN = {"stop#1": 10, "stop#2": 40, "belt": 15, "reline": 50}


def updated(tmp_path, rows, **tables):
    shutdowns = [
        {"name": "stop", "duration": 2, "count": "all", "every": 30, "tolerance": 2}
        | {"last_start": -20},
        {"name": "belt", "duration": 1},
        {"name": "reline", "duration": 3},
    ]
    impacts = [{"shutdown": row["name"], "at": ["mill"]} for row in shutdowns]
    site = Site.from_dict(line(60, {"unit": "t"}, shutdowns=shutdowns, impacts=impacts, **tables))
    (tmp_path / "a.csv").write_text("\n".join(["Task Name,Actual Start,Actual Finish", *rows]))
    today = studies.roll_to_today(site, PLAN, 21, tmp_path / "a.csv")
    return studies.replan(today, studies.Batch(tmp_path / "kept"), 1, time_limit=PATIENT)


def text(html):
    return " ".join(re.sub("<[^>]+>", " ", html.markup).split())


def test_a_job_that_begins_late_on_the_new_first_day_has_started(tmp_path):
    slips = updated(tmp_path, ["stop,10,11", "belt,21,"]).today.slips
    assert slips[["item", "kind", "days_late"]].to_numpy().tolist() == [["belt", "job", 6]]


def test_slips_are_priced_and_only_what_must_move_is_forced(tmp_path):
    update = updated(tmp_path, ["stop,14,17", "mill,20,22"])
    slips = update.today.slips.set_index("item")
    assert slips.kind.to_dict() == {"stop": "job", "belt": "not started", "mill": "unplanned stop"}
    assert (slips.days_late["stop"], slips.days_over["stop"]) == (4, 2)
    # The longer stop covers the belt's day. Together, the breakdown covers it instead.
    assert slips.change.to_dict() == pytest.approx({"stop": -10, "belt": 0, "mill": -30})
    assert update.today.slips_change == pytest.approx(-40)

    assert set(update.forced) == {("stop", 1), ("belt", 1)}
    table = update.table.set_index("scenario")
    assert table.status["no moves"] == "infeasible"
    # 40 days, less the breakdown's 2, the stop's 2 and the reline's 3, unless that covers it.
    assert table.objective[1:].tolist() == pytest.approx([330, 350])
    assert update.chosen == "any number of moves"

    words = text(report.update_answer(update, produced="0.15 kt"))
    assert "Move 3 jobs: 2 that must move, and 1 more to gain about 20 t." in words
    assert "ships about 500 t in all by day 40, 20 t less than the last plan had" in words
    assert "3 things did not go to plan, which cost 40 t." in words
    assert "Shipped so far, beside the last plan −20" in words
    assert "force −20 Stock levels that are not as planned 0 Won back" in words
    assert "by choice +20 Together these make the whole difference of −20 t." in words
    assert "Broke down, for 3 days, until day 22" in words
    assert "Began 4 days late, and ran 2 days over" in words
    with pytest.raises(InputError, match="produced: "):
        report.update_answer(update, produced="lots")


def test_a_week_that_went_to_plan(tmp_path):
    pin = [{"shutdown": "reline", "start": 50}]
    update = updated(tmp_path, ["stop,10,11", "belt,15,15"], occurrences=pin)
    words = text(report.update_answer(update))
    assert words.startswith("Keep every date of the last plan.") and "Nothing slipped." in words
    assert update.moved().empty
    assert update.table.scenario.tolist() == ["no moves", "at most 1 move", "any number of moves"]


def test_last_weeks_breakdown_is_no_slip_this_week(tmp_path):
    plan = updated(tmp_path, ["stop,10,11", "belt,15,15", "mill,20,22"]).plan
    for finish, slips in ((2, 0), (3, 1)):
        (tmp_path / "a.csv").write_text(f"Task Name,Actual Start,Actual Finish\nmill,0,{finish}")
        today = studies.roll_to_today(plan.site, plan.plan, 8, tmp_path / "a.csv")
        assert (len(today.slips), today.slips_change) == (slips, pytest.approx(-10 * slips))


def test_a_horizon_with_no_work_left(tmp_path):
    today = studies.roll_to_today(Site.from_dict(line()), {"stop": 1}, 5)
    update = studies.replan(today, studies.Batch(tmp_path), time_limit=PATIENT)
    assert "ships about 60 t" in text(report.update_answer(update))
    assert "no moves" in text(report.update_details(update, "site.yaml", "plan"))


def test_a_site_with_no_plan_says_why(tmp_path):
    pins = [{"shutdown": name, "start": 50} for name in ("belt", "reline")]
    apart = [{"shutdown": "belt", "others": ["reline"]}]
    with pytest.raises(InputError, match="No plan meets these rows"):
        updated(tmp_path, ["stop,19,20"], occurrences=pins, no_overlaps=apart)


def test_the_report_names_a_ship_that_now_loads_short(tmp_path):
    ship = {"name": "Aurora", "link": "sales", "earliest": 21, "latest": 25, "quantity": 50}
    site = Site.from_dict(line(30, {"unit": "t"}, shipments=[ship]))
    (tmp_path / "a.csv").write_text("Task Name,Actual Start,Actual Finish\nstop,10,11\nmill,20,22")
    today = studies.bring_to_today(site, {"stop": 10}, 21, tmp_path / "a.csv")
    update = studies.replan(today, studies.Batch(tmp_path / "kept"), time_limit=PATIENT)
    assert "1 ship now loads short: Aurora by 20 t." in text(report.update_answer(update))
