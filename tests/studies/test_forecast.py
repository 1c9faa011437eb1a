"""The forecast's tables, its command, and the studies that rest on it."""

import openpyxl
import pandas as pd
import pytest

import planlib
from planlib import InputError, Site, report, studies
from planlib.model.family import Family
from planlib.model.network import NetworkModel
from planlib.studies import Batch
from tests.support import DATA, warnings_of
from tests.support.failing import (
    two_machines,
)
from tests.support.pages import first_page, opening, text
from tests.support.sites import buffered, line

CASES = DATA / "cases/forecast"
HALF = {"at": "mill", "availability": 0.5, "mttr": "6h"}
TWO = {
    "shutdowns": [{"name": "stop", "duration": 2}, {"name": "b", "duration": 3}],
    "impacts": [{"shutdown": name, "at": "mill"} for name in ("stop", "b")],
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def priced(plan=None, days=10, settings=None, **tables):
    site = Site.from_dict(line(days, settings, format=2, **{"breakdowns": [HALF]} | tables))
    return planlib.evaluate(site, plan or {"stop": 1})


@pytest.mark.parametrize(
    ("case", "starts", "expected"),
    [
        ("in-series", ["audit,1,1"], 27_922.5),
        ("two-machines", ["audit,1,1"], 29_503),
        ("wear-out", [f"service,{k},{61 * k}" for k in range(1, 7)], 35_418),
    ],
)
def test_the_known_cases_through_the_command(case, starts, expected, command, tmp_path):
    (tmp_path / "plan.csv").write_text("\n".join(["shutdown,occurrence,start_day", *starts]))
    code, said = command(
        "simulate", CASES / f"{case}.yaml", "plan.csv", "--out", "out", "--draws", 1000
    )
    assert code == 0 and "One year in ten is below" in said
    draws, months, losses = (
        pd.read_csv(f"out/{name}.csv") for name in ("draws", "months", "losses")
    )
    assert list(draws) == ["draw", "throughput", "objective"] and len(draws) == 1000
    assert list(months) == ["month", "item", "planned", "mean", "low", "median", "high"]
    assert abs(draws.throughput.mean() - expected) < 3 * draws.throughput.sem()
    port = months[months["item"] == "port"]
    assert len(port) == 12 and port["mean"].sum() == pytest.approx(draws.throughput.mean())
    unstopped = 100 * planlib.read_site(CASES / f"{case}.yaml").days
    assert losses.throughput.sum() == pytest.approx(unstopped - draws.throughput.mean())


def test_losses_go_to_their_causes():
    stop = {"name": "stop", "duration": 2, "duration_high": 5}  # three days on average
    forecast = priced(shutdowns=[stop]).simulate(2000)
    assert forecast.losses.cause.tolist() == [
        "planned stops",
        "lack of foresight",
        "overruns",
        "breakdowns",
    ]
    assert forecast.losses.throughput.tolist() == pytest.approx([20, 0, 10, 35], abs=0.6)


def test_months_follow_the_calendar_and_a_target_has_its_chance():
    result = priced(days=40, settings={"start_date": "2027-01-20", "period": "12h"})
    forecast = result.simulate(400, target={"ALL SINKS": "190", "feed": 0})
    months = forecast.months.set_index(["month", "item"])
    assert months.planned.to_dict() == {
        (month, item): pytest.approx(amount)
        for month, amount in (("2027-01", 100), ("2027-02", 280))
        for item in ("port", "feed", "sales")
    }
    assert ((months.low < months["median"]) & (months["median"] < months.high)).all()
    totals = forecast.totals.set_index("item")
    throughput = forecast.draws.throughput
    assert totals.chance["all sinks"] == (throughput >= 190).mean() == forecast.chance(190)
    assert totals.low["port"] == pytest.approx(throughput.quantile(0.1))
    assert totals.chance["feed"] == 1 and pd.isna(totals.chance["port"])


def test_a_draw_depends_only_on_the_seed_and_its_number():
    few = priced().simulate(7, seed=3).draws
    assert priced().simulate(600, seed=3).draws.head(7).equals(few)
    assert not priced().simulate(7, seed=4).draws.equals(few)
    # Another way of failing, listed first, and shorter periods change none of the mill's draws.
    harmless = {"at": "sales", "availability": 0.5, "mttr": 1, "loss": 0.1}
    variant = priced(settings={"period": "6h"}, breakdowns=[harmless, HALF])
    assert variant.simulate(7, seed=3).draws.throughput.tolist() == pytest.approx(few.throughput)


def test_a_more_reliable_asset_has_some_of_the_same_breakdowns():
    often, seldom = (
        priced(days=100, breakdowns=[{"at": "mill", "mtbf": mtbf, "mttr": "6h"}])
        .simulate(100)
        .draws
        for mtbf in (10, 11)
    )
    assert (seldom.throughput - often.throughput).std() < 0.4 * often.throughput.std()


def test_two_plans_meet_the_same_draws():
    result = priced({"stop": 5, "b": 5}, 100, **TWO)
    forecast = result.simulate(300, against={"stop": 1, "b": 5})
    alone = priced({"stop": 1, "b": 5}, 100, **TWO).simulate(300).draws
    assert forecast.draws.against_objective.tolist() == alone.objective.tolist()
    mean, error = forecast.gain
    assert abs(mean - 10) < 3 * error < alone.objective.sem()
    assert result.simulate(5, against=result).gain == (0, 0)


def test_draws_are_kept_and_more_draws_add_to_them():
    result = priced()
    first, again, more = Batch(), Batch(), Batch()
    result.simulate(500, batch=first)
    result.simulate(500, batch=again)
    result.simulate(1000, batch=more)
    assert (first.computed, again.computed, more.computed) == (2, 0, 1)


def test_dask_gives_the_same_draws():
    import distributed

    local = priced().simulate(20, batch=Batch("here")).draws
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": True}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        batch = Batch("there", cluster.scheduler_address)
        assert priced().simulate(20, batch=batch).draws.equals(local) and batch.computed


def test_progress_shows_unless_it_is_turned_off(capsys):
    priced().simulate(3, progress=False)
    assert not capsys.readouterr().err
    priced().simulate(4)
    assert "Simulating 100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"draws": 0}, "draws is 0"),
        ({"draws": 2.5}, "whole number"),
        ({"draws": 10**9}, "1,000,000"),
        ({"seed": -1}, "seed is -1"),
        ({"target": "much"}, "target: 'much' is not a number"),
        ({"target": {"prot": 3}}, "Did you mean 'port'"),
        ({"against": {"other": 1}}, "other"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        priced().simulate(**arguments)


def test_a_plan_with_no_flows_has_no_forecast():
    tables = buffered({"final_minimum": 35}, format=2, breakdowns=[HALF])
    with pytest.raises(InputError, match="no flows to forecast(.|\n)*falls short"):
        planlib.evaluate(Site.from_dict(tables), {"stop": 1}).simulate()


def test_what_is_left_out_is_named():
    forecast, said = warnings_of(priced(breakdowns=[]).simulate, 5)
    assert "has no breakdowns" in said and forecast.draws.throughput.tolist() == [80] * 5
    assert "lists no breakdowns, so this is no budget" in opening(report.forecast_answer(forecast))

    def quota(model):
        return {"quota": model.flow("feed").sum() <= 30}

    _, said = warnings_of(
        planlib.evaluate(priced().site, {"stop": 1}, constraints=quota).simulate, 2
    )
    assert "does not keep 'quota'" in said


def test_a_built_in_row_that_the_operator_cannot_keep_is_named(monkeypatch):
    def at_most_a_day_in_all(model):
        a_day = model.network.capacity[0, 0]
        return Family("a quota for the year", "Σ y ≤ a day", [model.flow[0].sum() <= a_day])

    monkeypatch.setattr(NetworkModel, "outflow_splits", at_most_a_day_in_all)
    result = planlib.evaluate(Site.from_dict(line(days=11)), {"stop": 1})
    assert result.throughput == pytest.approx(10)
    assert "the model's rows 'a quota for the year'" in warnings_of(result.simulate, 2)[1]


def test_a_pile_that_the_lp_finds_useless_can_be_the_best_buy():
    site = planlib.read_site(CASES / "two-machines.yaml")
    forecast = planlib.evaluate(site, {"audit": 1}).simulate(100)
    table = studies.rank_improvements(forecast, fewer=0.1, larger=3).set_index("item")
    small, large = (36_500 * two_machines((0.9, 0.5), (0.85, 0.25), days) for days in (0.5, 2))
    assert table.index[0] == "bin" and table.planned_gain["bin"] == 0
    assert table.gain["bin"] == pytest.approx(large - small, rel=0.05)
    assert table.gain["mill"] > table.gain["crusher"] > 2 * table.error["crusher"]
    said = opening(report.forecast_answer(forecast, table.reset_index()))
    assert "300% more live capacity at bin gains most" in said


@pytest.mark.parametrize(("mtbf", "verdict"), [(15, "loses"), (60, "gains")])
def test_what_a_longer_interval_costs(mtbf, verdict):
    site = planlib.read_site(CASES / "wear-out.yaml").edit(
        "breakdowns", "mill", mtbf=mtbf, mttr="3h"
    )
    result = planlib.evaluate(site, {f"service#{k}": 61 * k for k in range(1, 7)})
    forecast = result.simulate(400)
    table = studies.longer_intervals(forecast, longer=0.5)
    expected = 0.5 * 6 * (60 / mtbf) ** 2 * 12.5
    assert table.more_breakdowns[0] == pytest.approx(expected, rel=0.15)
    assert table.fewer_stops[0] == pytest.approx(200, rel=0.1)
    page = report.best_buys(forecast, studies.rank_improvements(forecast, draws=2), table)
    assert text(page).endswith(verdict)


def wearing_fast():
    site = planlib.read_site(CASES / "wear-out.yaml")
    return site.edit("breakdowns", "mill", mtbf=10).edit("shutdowns", "service", every=20)


def test_a_sweep_by_forecast_finds_the_interval_that_wear_allows():
    """The cost is 100 / T + T / 4 a day, which is least at 20 days."""
    swept = studies.sweep(wearing_fast(), "shutdowns", "service", "every", [8, 20, 60], draws=60)
    assert swept.table.objective.idxmax() == 2 and swept.table.forecast_rank[1] == 1
    assert "With breakdowns and overruns" in swept._repr_html_()


@pytest.mark.parametrize(
    ("present", "other", "expected"),
    [
        (20, 60, "Keep the present strategy.* loses about.*seems to gain.*with them it loses"),
        (60, 20, "Change to “other”: with breakdowns"),
        (20, 20, "gains nothing"),
    ],
)
def test_the_strategy_study_goes_by_the_forecast(present, other, expected):
    site = wearing_fast().edit("shutdowns", "service", every=present)
    strategies = {"other": [{"edit": "shutdowns", "row": "service", "every": other}]}
    results = studies.solve_scenarios(studies.strategy_scenarios(site, strategies), Batch())
    table = studies.strategy_table(results, studies.rank_by_forecast(results, draws=60))
    said = pd.Series(opening(report.strategy_answer(results, table, strategies)))
    assert said.str.contains(expected)[0], said[0]
    if "Change" in expected:
        unproved = report.strategy_answer(results, table.assign(bound=1e6), strategies)
        assert "Look further" in opening(unproved) and "might gain as much" in opening(unproved)


@pytest.mark.parametrize(
    ("plan", "other", "expected"),
    [
        ({"stop": 5, "b": 5}, {"stop": 1, "b": 5}, "beats the plan in use by about"),
        ({"stop": 1, "b": 5}, {"stop": 5, "b": 5}, "does worse than the plan in use"),
        ({"stop": 1, "b": 5}, {"stop": 9, "b": 5}, "cannot tell the plan from"),
        ({"stop": 1, "b": 5}, {"stop": 1, "b": 5}, "fare the same"),
    ],
)
def test_the_report_says_whether_the_gain_survives(plan, other, expected):
    forecast = priced(plan, 12, **TWO).simulate(200, against=other, target=1000)
    page = report.forecast_answer(forecast)
    assert expected in opening(page) and "target under 1% of 1,000 t" in first_page(page)


def test_a_plan_report_gives_the_forecast_or_says_that_it_has_none():
    result = priced(days=1000)
    assert "Breakdowns and overruns are left out" in first_page(report.answer(result))
    said = first_page(report.answer(result, forecast=result.simulate(400)))
    assert "ships about 9,980 t" in said and "With breakdowns, expect about 4,99" in said


def test_a_plan_report_names_the_plan_of_a_forecast_that_it_does_not_advise():
    in_use = {"stop": 1, "b": 1}
    result = priced({"stop": 2, "b": 2}, 12, **TWO)  # no better, so the plan in use is advised
    sticks = studies.measure(result, in_use)
    for plan, said in [(result.plan, "the new plan"), ({"stop": 3, "b": 3}, "another plan")]:
        forecast = planlib.evaluate(result.site, plan).simulate(20)
        page = first_page(report.answer(result, sticks, forecast))
        assert "With breakdowns, expect" in page and f"This forecast is of {said}," in page
    page = first_page(report.answer(result, sticks, sticks.baseline.simulate(20)))
    assert "With breakdowns, expect" in page and "This forecast is of" not in page


def test_the_risks_study_has_the_breakdowns():
    result = priced(days=100)
    study = studies.study_overruns(result, studies.Estimates.of(result.site, 1, 1), Batch(), 50, 1)
    assert study.draws.throughput.tolist() == pytest.approx(result.simulate(50).draws.throughput)
    assert "Its breakdowns are drawn too" in text(report.overruns(study))


def test_the_budget_keeps_names_as_text_and_no_input_is_lost(tmp_path, command):
    site = priced().site.edit("links", "feed", name="=1+1")
    planlib.convert(site, "site.yaml")
    (tmp_path / "draws.csv").write_text("shutdown,start_day\nstop,1\n")
    (tmp_path / "plan.csv").write_text("shutdown,start_day\nstop,3\n")
    code, said = command(
        "simulate", "site.yaml", "plan.csv", "--against", "draws.csv", "--out", "."
    )
    assert code == 2 and "is an input of this run" in said
    code, said = command("simulate", "site.yaml", "plan.csv", "--target", 40, "--out", "out")
    rows = list(openpyxl.load_workbook("out/budget.xlsx")["budget"].iter_rows())
    (low,) = [
        row for row in rows if (row[0].value, row[1].value) == ("=1+1", "one year in ten is below")
    ]
    assert code == 0 and low[0].data_type == "s"
    assert low[2].value == pytest.approx(pd.read_csv("out/draws.csv").throughput.quantile(0.1))


def test_given_breakdowns_replace_the_sites_own_at_the_same_place():
    rows = [{"at": "MILL", "mtbf": 9, "mttr": 1}, {"at": "sales", "mtbf": 4, "mttr": 1}]
    site, said = warnings_of(studies.with_breakdowns, priced().site, rows)
    assert (
        site.table("breakdowns").mtbf.tolist() == [9, 4]
        and "breakdowns, row 1: is left out" in said
    )
