"""The worked cases of an update. Each holds through `update`, and through `roll` and `solve`."""

import warnings
from datetime import date

import pandas as pd
import pytest

import planlib
from planlib.cli import main
from tests.support import DATA, PATIENT

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
CASES = DATA / "cases/updates"


def planned(name, way, today, notice=None, actuals=True, method="auto"):
    """The best plan from today, and its warnings."""
    site = planlib.read_site(CASES / f"{name}.yaml")
    given = {
        "actuals": f"{name}.csv",
        "plan": f"{name}-plan.csv",
        "stock_levels": f"{name}-levels.csv",
    }
    files = {key: CASES / file for key, file in given.items() if (CASES / file).exists()}
    if not actuals:
        del files["actuals"]
    site = getattr(site, way)(today, notice=notice, **files)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = planlib.solve(
            site, start=files.get("plan"), time_limit=PATIENT, progress=False, method=method
        )
    assert result.status == "optimal" and not result.violations
    assert planlib.evaluate(site, result.plan).objective == pytest.approx(
        result.objective - result.outcome.parts.get("moves", 0)
    )
    return result, " ".join(str(each.message) for each in caught)


def dates_to_come(result, name):
    table = result.operations
    starts = table.start_date[(table.shutdown == name) & (table.status == "planned")]
    return [start.date() for start in starts]


WAYS = pytest.mark.parametrize("way", ["as_of", "roll"])
METHODS = pytest.mark.parametrize("method", ["auto", "bld", "milp"])


@WAYS
@METHODS
def test_either_job_may_meet_an_alignment(way, method):
    assert planned("either-job", way, 5, method=method)[0].objective == pytest.approx(2100)


@WAYS
def test_a_cancelled_job_is_given_up_if_the_next_comes_as_soon(way):
    result, _ = planned("cancelled", way, "2027-01-11", "2 weeks")
    assert result.objective == pytest.approx(1440)
    assert dates_to_come(result, "module day")[:2] == [date(2027, 1, 19), date(2027, 2, 2)]


@WAYS
def test_with_no_notice_a_cancelled_job_is_still_owed(way):
    result, said = planned("cancelled", way, "2027-01-11")
    assert result.objective == pytest.approx(1420)
    assert dates_to_come(result, "module day")[:2] == [date(2027, 1, 11), date(2027, 1, 19)]
    assert "That is 4 days late." in said


@WAYS
def test_a_deadline_wins_over_notice(way):
    result, said = planned("urgent", way, "2027-01-11", "2 weeks")
    assert date(2027, 1, 13) <= dates_to_come(result, "gearbox")[0] <= date(2027, 1, 16)
    assert "within its notice of 14 days" in said


@WAYS
def test_two_steps_give_the_due_day_that_one_does(way, tmp_path):
    (tmp_path / "none.csv").write_text("Task Name,Actual Start,Actual Finish\n")
    site = planlib.read_site(CASES / "late-twice.yaml")
    midway = getattr(site, way)("2027-01-15", tmp_path / "none.csv")
    for earlier in (midway, site):
        now = getattr(earlier, way)("2027-01-18", CASES / "late-twice.csv")
        assert now.horizon.moment(now.series["service"].due[0]).date() == date(2027, 2, 2)


@WAYS
def test_a_window_with_no_open_day_gives_way(way):
    result, said = planned("tuesday", way, "2027-01-11")
    assert dates_to_come(result, "PM")[0] == date(2027, 1, 19)
    assert "That is 2 days early." in said


@WAYS
@METHODS
def test_a_low_pile_is_refilled_before_anything_leaves(way, method):
    result, said = planned("low-pile", way, "2027-01-10", method=method)
    assert result.objective == pytest.approx(1300)
    assert "'shed' is below its minimum by up to 80 t, until the end of day" in said
    assert "2027-01-13" in said


@WAYS
def test_a_meter_rests_while_its_asset_is_down(way):
    result, _ = planned("idle-meter", way, "2027-01-21")
    assert result.site.shutdown("reline").meter.used == pytest.approx(1000)
    assert date(2027, 2, 8) <= dates_to_come(result, "reline")[0] <= date(2027, 2, 12)


@WAYS
@METHODS
def test_only_what_is_worth_moving_moves(way, method):
    result, _ = planned("worth-moving", way, 1, method=method)
    assert (result.throughput, result.objective, result.bound) == pytest.approx((5000, 4850, 4850))
    assert result.changes()[["job", "forced", "gain"]].to_numpy().tolist() == [
        ["liners#1", False, 300]
    ]


def test_a_plain_solve_keeps_the_notice_and_pays_for_its_moves():
    site, plan = (CASES / f"worth-moving{end}" for end in (".yaml", "-plan.csv"))
    result = planlib.solve(site, start=plan, time_limit=PATIENT, progress=False)
    assert (result.throughput, result.objective) == pytest.approx((5000, 4850))


def test_the_command_writes_every_job_and_the_changes(tmp_path):
    def update(today, plan, out, *more):
        arguments = ["--today", today, "--plan", str(plan), "--out", str(tmp_path / out), *more]
        assert main(["update", str(CASES / "cancelled.yaml"), *arguments, "--quiet"]) == 0
        return (pd.read_csv(tmp_path / out / name) for name in ("plan.csv", "changes.csv"))

    happened = ["--notice", "2w", "--actuals", str(CASES / "cancelled.csv")]
    plan, changes = update("2027-01-11", CASES / "cancelled-plan.csv", "first", *happened)
    assert plan.occurrence.tolist() == [1, 2, 3, 4, 5, 6]
    assert plan.status.tolist() == ["skipped", *["planned"] * 5]
    assert changes.iloc[0, :4].fillna("").tolist() == ["module day#1", "2027-01-05", "", True]
    assert planlib.load_result(tmp_path / "first").objective == pytest.approx(1440)

    (tmp_path / "more.csv").write_text(
        "Name,Actual Start,Actual Finish\nmodule day,2027-01-20,2027-01-26"
    )
    plan, changes = update(
        "2027-01-25", tmp_path / "first", "next", *happened, str(tmp_path / "more.csv")
    )
    assert plan.status.tolist() == ["skipped", "under way", *["planned"] * 4]
    assert plan.start_date[1] == "2027-01-20" and changes.empty
