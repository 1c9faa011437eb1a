"""The worked cases of optional and covered work, and all that is done with their plans."""

import re

import pytest
import yaml

import planlib
from planlib import InputError, Site, report, studies
from tests.support import DATA, PATIENT, warnings_of
from tests.support.pages import opening, text

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
CASES = DATA / "cases/scope"
METHODS = pytest.mark.parametrize("method", ["auto", "bld", "milp"])


def tables_of(name):
    return yaml.safe_load((CASES / f"{name}.yaml").read_text())


def best(site, **options):
    if options.get("method") == "bld":  # the plain one takes minutes to prove these
        options["strengthen"] = True
    return planlib.solve(site, time_limit=PATIENT, progress=False, **options)


@pytest.fixture(scope="module")
def backlog():
    return planlib.evaluate(CASES / "backlog.yaml", {"major": 1, "rake": 1, "deck": 1})


@METHODS
@pytest.mark.parametrize(
    ("name", "value"),
    [("backlog", 7000), ("covered", 4590), ("holiday-rates", 1800), ("narrowed-by-nesting", 3360)],
)
def test_each_case_gives_its_value(name, value, method):
    result = best(CASES / f"{name}.yaml", method=method)
    assert (result.objective, result.bound) == pytest.approx((value, value), rel=1e-4)
    assert planlib.evaluate(result.site, result.plan).objective == pytest.approx(value)


def test_a_solve_ends_by_leaving_out_what_costs_more_than_it_saves():
    result = planlib.solve(CASES / "backlog.yaml", method="bld", work_limit=1, progress=False)
    assert result.record.first_objective < result.objective == pytest.approx(7000)


def test_a_pairing_that_narrows_a_window_says_so():
    site, said = warnings_of(planlib.read_site, CASES / "narrowed-by-nesting.yaml")
    assert "from 91 days to 24: day 90" in said and "write covers" in said
    for day, is_open in ((89, False), (90, True), (113, True), (114, False)):
        pinned = site.add("occurrences", shutdown="annual", start=day)
        assert planlib.check(pinned).feasible == is_open
    assert "The bound holds for the way in which replaces pairs" in warnings_of(best, site)[1]


@METHODS
def test_covers_leaves_the_whole_window(method):
    tables = tables_of("narrowed-by-nesting") | {"format": 3}
    tables["shutdowns"][1]["covers"] = tables["shutdowns"][1].pop("replaces")
    assert best(Site.from_dict(tables), method=method).objective == pytest.approx(3500)


def test_like_for_like_does_not_charge_for_work_that_is_replaced():
    assert best(CASES / "nested-like-for-like.yaml").like_for_like == pytest.approx(4050)


def test_each_job_that_is_left_out_has_its_reason():
    reasons = best(CASES / "backlog.yaml").left_out.set_index("shutdown").reason
    assert reasons.to_dict() == {
        "liner": "it does not fit in the cost budget",
        "steelwork": "it costs more than it saves",
    }
    assert set(best(CASES / "covered.yaml").left_out.reason) == {"it is covered by rebuild#1"}


def test_explain_gives_what_the_other_choice_gains(backlog):
    table = backlog.explain().set_index("shutdown")
    assert table.gain_if_left_out[["rake", "deck"]].tolist() == pytest.approx([-600, -300])
    assert table.gain_if_taken_in[["liner", "steelwork"]].tolist() == pytest.approx([200, -100])
    assert "cost_budget is 900" in table.choice_breaks["liner"]
    assert not table.choice_breaks["steelwork"]
    why = backlog.explain("liner")
    assert "liner#1 is left out, as it does not fit" in str(why)
    assert "Taking it in on day 1 would gain 200 $, and break a rule." in text(why._repr_html_())
    assert "Leaving it out would lose 300 $." in str(backlog.explain("deck"))


def test_a_job_is_left_out_and_taken_in_by_a_move_or_in_the_chart(backlog):
    swapped = backlog.move("deck", None).move("liner", 2)
    assert (swapped.status, swapped.objective) == ("feasible", pytest.approx(6900))
    comparison = planlib.compare(backlog, swapped)
    assert (comparison.added.shutdown[0], comparison.dropped.shutdown[0]) == ("liner", "deck")
    assert comparison.by_month.change.sum() == pytest.approx(-100)
    assert set(studies.what_moved(backlog.site, backlog.plan, swapped.plan).shutdown) == {
        "deck",
        "liner",
    }
    with pytest.raises(InputError, match="cannot be left out"):
        backlog.move("major", None)

    chart = backlog.widget()
    for op in (2, 3):
        chart._receive({"action": "choose", "arguments": [op]})
    assert "liner#1 into the plan on day 1" in chart.state["message"]
    chart._answer({"action": "replan", "arguments": []})
    assert chart.result.objective == pytest.approx(6900)


@pytest.mark.parametrize("name", ["backlog", "covered"])
@pytest.mark.parametrize("form", ["folder", "plan.xlsx", "plan.xml"])
def test_a_plan_reads_back_without_what_it_leaves_out(name, form, tmp_path):
    result = best(planlib.read_site(CASES / f"{name}.yaml").with_settings(start_date="2027-01-01"))
    if form == "folder":
        result.save(tmp_path / form)
        assert planlib.load_result(tmp_path / form).left_out.equals(result.left_out)
    else:
        planlib.export(result, tmp_path / form)
    assert planlib.read_plan(result.site, tmp_path / form) == result.plan


def test_rows_without_numbers_take_the_turns_that_they_are_due_for(tmp_path):
    rows = [f"weekly,{day}" for day in (4, 11, 18, 46, 53, 60, 67)]
    (tmp_path / "plan.csv").write_text("\n".join(["Name,Start", "rebuild,25", *rows]))
    result = planlib.evaluate(CASES / "covered.yaml", tmp_path / "plan.csv")
    assert (result.status, result.objective) == ("feasible", pytest.approx(4590))
    (broken,) = result.move("rebuild", 24).violations
    assert "'weekly#6' is left out, but no job that covers it runs" in broken.message


@pytest.mark.parametrize("way", ["as_of", "roll"])
def test_work_that_was_covered_is_not_owed(way):
    published = best(CASES / "covered.yaml")
    for today in (30, 45, 60):
        site = getattr(published.site, way)(today, plan=published)
        result = best(site, start=published.plan)
        assert result.changes().empty and not result.site.concessions.starts


def test_what_is_spent_comes_off_the_budget(backlog):
    site = backlog.site.as_of(10, plan=backlog)
    assert best(site).objective == pytest.approx(41 * 200 - 600 - 900)
    assert best(site.with_settings(cost_budget=1300)).objective == pytest.approx(8200 - 1500)
    dearer = site.edit("shutdowns", "liner", skip_cost=700)
    assert ("liner", 1) not in best(dearer).plan
    assert ("liner", 1) in best(dearer.with_settings(cost_budget=1300)).plan


def test_a_budget_below_the_work_that_must_be_done_is_a_conflict():
    result = best(planlib.read_site(CASES / "backlog.yaml").with_settings(cost_budget=50))
    assert "cost_budget" in " ".join(result.conflicts)


@pytest.mark.parametrize(
    ("row", "cells", "complaint"),
    [
        ("weekly", {"skip_cost": 5}, "row 1.*: skip_cost is for a single job"),
        ("weekly", {"every_from": "start"}, "row 2.*: covers: 'weekly' has no fixed due days"),
        ("rebuild", {"covers": "weekly#2"}, "row 2.*: covers: 'weekly#2' is no other series"),
        (
            "rebuild",
            {"start_at": "06:00"},
            "row 2.*: start_at: no period begins at 06:00. Use 00:00",
        ),
        ("rebuild", {"start_at": "dawn"}, "row 2.*: start_at: 'dawn' is not a clock time"),
    ],
)
def test_a_mistake_names_its_row(row, cells, complaint):
    with pytest.raises(InputError, match=complaint):
        planlib.read_site(CASES / "covered.yaml").edit("shutdowns", row, **cells)


@pytest.mark.parametrize("form", ["site.yaml", "site.xlsx", "folder"])
def test_the_columns_survive_every_form_and_a_new_name(form, tmp_path):
    site = planlib.read_site(CASES / "holiday-rates.yaml").edit("shutdowns", "reline", name="feed")
    planlib.convert(site.edit("shutdowns", "feed", start_at="6 pm; 06:00"), tmp_path / form)
    again = planlib.read_site(tmp_path / form)
    assert again.shutdown("feed").start_at == ("18:00", "06:00")
    assert planlib.evaluate(again, {"feed": 2}).objective == pytest.approx(2400 - 750)
    assert len(again.drop("shutdowns", "feed").tables.profiles) == 1


def test_the_reports_say_what_is_left_out_and_what_budget_buys(backlog, tmp_path):
    assert "liner It does not fit in the cost budget. 400 600" in text(report.left_out(backlog))
    assert re.search(r"all work 900 900 0 of which optional 800", text(report.months(backlog)))

    sites = studies.budget_scenarios(backlog.site, [50, 100, 500, 1300])
    results = studies.solve_scenarios(sites, studies.Batch(tmp_path), time_limit=PATIENT, gap=0)
    table = studies.budget_table(results)
    assert table.objective[1:].tolist() == pytest.approx([6100, 6700, 7000, 7200])
    assert table.enters.tolist() == ["", "", "rake", "deck", "liner"]
    assert table.gain_low[2:].tolist() == pytest.approx([600, 300, 200], abs=1)
    assert opening(report.budget_answer(results, table)).startswith(
        "400 $ more budget gains about 200 $, after paying for the work. That is 0.5 $ for each $"
    )


def test_the_cost_of_the_work_is_that_of_what_is_done_on_its_day(backlog, tmp_path):
    site = planlib.read_site(DATA / "cases/scope/holiday-rates.yaml")
    (dear,) = (row for row in site.tables.profiles if row.attribute == "cost")
    result = planlib.evaluate(site, {dear.item: site.horizon.day(dear.from_)})
    planlib.export(result, tmp_path / "plan.xml")
    assert "<FixedCost>75000<" in (tmp_path / "plan.xml").read_text("utf-8")
    work = planlib.studies.strategy_table({"as it is": backlog}).iloc[0]
    assert (work.operations, work.cost) == (len(backlog.plan), -backlog.priced.parts["shutdowns"])
