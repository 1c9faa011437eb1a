"""Ordinary input that could give a wrong figure: the worked cases, and their kin."""

import random

import cvxpy as cp
import numpy as np
import openpyxl
import pytest

import planlib
from planlib import InputError, Site
from planlib.site.site import solver_instance
from tests.support import seeds, warnings_of
from tests.support.generated import valid_plans, with_additions
from tests.support.relaxations import every_relaxation, relaxed_optimum
from tests.support.sites import buffered, case, line

WORKED = {
    "derate-at-node": 2_500,
    "two-derates": 2_750,
    "capacity-in-percent": 1_650,
    "tolerance-in-percent": 8_800,
    "leap-year": 36_500,
    "across-year-end": 35_000,
    "overdue-on-a-grid": 35_500,
    "overdue-on-a-weekday": 33_700,
    "twice-a-day": 1_000 - 20 * 100 / 6,
    "charged-twice": 20,
    "own-columns": 1_800,
}


@pytest.mark.parametrize("name", WORKED)
def test_each_case_gives_its_right_answer_and_survives_every_form(name, tmp_path):
    site = case(name)
    for method in ("auto", "milp"):
        result = planlib.solve(site, method=method, formulation="strong", progress=False)
        assert (result.status, result.objective) == ("optimal", pytest.approx(WORKED[name]))
    result.save(tmp_path / "result")
    loaded = planlib.load_result(tmp_path / "result")
    assert loaded.plan == result.plan and loaded.flows.flow.tolist() == pytest.approx(
        result.flows.flow.tolist()
    )
    for form in ("site.yaml", "site.xlsx", "folder"):
        planlib.convert(site, tmp_path / form)
        assert planlib.read_site(tmp_path / form).fingerprint == site.fingerprint


@pytest.mark.parametrize("seed", seeds(3))
def test_losses_at_limited_nodes_match_enumeration(seed):
    draw = random.Random(seed)
    tables = with_additions(seed)
    nodes = [node for node in tables["nodes"] if node["kind"] != "source"]
    for name, node in zip("ab", draw.sample(nodes, 2), strict=True):
        node["max_inflow"] = draw.randint(3, 8)
        tables["impacts"].append(
            {"shutdown": name, "at": [node["name"]], "loss": 0.5, "ramp_up": [0.3] * (seed % 2)}
        )
    site = Site.from_dict(tables)
    plans = valid_plans(tables)
    for plan, value in draw.sample(plans, min(len(plans), 3)):
        assert planlib.evaluate(site, plan).objective == pytest.approx(value, abs=1e-5)
    best = max((value for _, value in plans), default=None)
    for method in ("auto", ("bld", "milp")[seed % 2]):
        result = planlib.solve(site, method=method, gap=0, strengthen=True, progress=False)
        assert (result.objective, result.bound) == pytest.approx((best, best), abs=1e-4)
    for program in every_relaxation(scaled := solver_instance(site)) if plans else ():
        assert relaxed_optimum(program) * scaled.scale.value >= best - 1e-4


def test_a_nodes_limit_is_cut_in_a_profile_and_on_unlimited_links():
    site = case("derate-at-node").edit("nodes", "mill", max_inflow=None)
    site = site.add("profiles", item="mill", attribute="max_inflow", to=5, value=60)
    result = planlib.evaluate(site, {"svc": 1})
    assert result.throughput == pytest.approx(5 * 30 + 5 * 100 + 20 * 200)
    assert (
        set(result.flows.link) == set(site.network.links)
        and planlib.compare(result, result).change == 0
    )
    unlimited = case("derate-at-node").edit("links", "pit A -> mill", capacity=None)
    capped = planlib.evaluate(
        unlimited, {"svc": 1}, constraints=lambda model: model.flow("mill") <= 80
    )
    assert capped.throughput == pytest.approx(10 * 50 + 20 * 80)


def test_overlapping_partial_losses_are_warned_of_with_a_remedy_that_works():
    site = case("two-derates")
    result, said = warnings_of(planlib.solve, site, progress=False)
    assert "'unit 1#1' and 'unit 2#1' on 'feed'" in said and "a link of its own" in said
    assert (
        "overlaps partial losses"
        in planlib.report.what_it_hides(result, planlib.studies.measure(result)).markup
    )
    assert warnings_of(planlib.evaluate, site, {"unit 1": 1, "unit 2": 11})[1] == ""
    apart = site.edit("links", "feed", capacity=50)
    for name in ("unit 1", "unit 2"):
        apart = apart.add("links", name=f"{name} feed", from_="pit", to="mill", capacity=25)
        apart = apart.edit("impacts", name, at=f"{name} feed", loss=1)
    result, said = warnings_of(planlib.solve, apart, progress=False)
    assert (result.objective, said) == (pytest.approx(2500), "")


def test_a_ramp_up_overlaps_too_but_nothing_does_under_a_full_stop():
    site = case("two-derates").edit("impacts", "unit 1", ramp_up="50%")
    assert "from day 11" in warnings_of(planlib.evaluate, site, {"unit 1": 1, "unit 2": 11})[1]
    site = site.add("shutdowns", name="all", duration=1).add("impacts", shutdown="all", at="feed")
    assert warnings_of(planlib.evaluate, site, {"unit 1": 1, "unit 2": 11, "all": 11})[1] == ""


def test_two_ramp_ups_after_full_stops_are_one_restart():
    site = case("two-derates").edit("impacts", "unit 1", loss=1, ramp_up="50%")
    plan = {"unit 1": 1, "unit 2": 1}
    one_unit = site.edit("impacts", "unit 2", ramp_up="30%")
    assert "from day 11" in warnings_of(planlib.evaluate, one_unit, plan)[1]
    assert warnings_of(planlib.evaluate, one_unit.edit("impacts", "unit 2", loss=1), plan)[1] == ""


@pytest.mark.parametrize("value", [50, 100, None])
def test_ore_in_overstock_is_charged_once_however_the_live_capacity_moves(value):
    site = case("charged-twice").edit("profiles", "pile", value=value)
    assert planlib.evaluate(site, {"stop": 1}).objective == pytest.approx(20)


def test_a_percentage_follows_the_cell_that_it_is_a_share_of():
    site = case("capacity-in-percent").edit("links", "feed", capacity=200)
    assert site.network.capacity[0, [0, 10]].tolist() == [170, 200]
    assert (
        site.edit("profiles", {"value": "85%"}, value="12.5 %").to_dict()["profiles"][0]["value"]
        == "12.5%"
    )
    tolerant = case("tolerance-in-percent")
    for every, days in ((50, 5), ("1 year", 36.525)):
        assert (
            tolerant.edit("shutdowns", "svc", every=every).table("shutdowns").tolerance[0] == days
        )


def stop(**cells):
    return line(shutdowns=[{"name": "stop", "duration": 2} | cells])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (stop(duration="50%"), "duration: '50%' is a percentage, but a length of time belongs"),
        (stop(every="10%"), "every: '10%' is a percentage"),
        (stop(cost="5%"), "cost: '5%' is a percentage, but an amount belongs"),
        (stop(count="100%"), "count: '100%' is a percentage"),
        (stop(tolerance="10%"), "a share of every, which is empty"),
        (buffered({"initial": "80%"}), "initial: '80%' is a percentage"),
        (line(crews=[{"name": "c", "capacity": "50%"}]), "capacity: '50%' is a percentage"),
        (
            line(profiles=[{"item": "mill", "attribute": "max_inflow", "value": "85%"}]),
            "of 'mill', which states none",
        ),
    ],
)
def test_a_percentage_of_nothing_is_refused(tables, words):
    with pytest.raises(InputError, match=words):
        Site.from_dict(tables)


def test_a_penalty_may_be_a_percentage_but_a_measured_level_may_not():
    site = Site.from_dict(buffered({"overstock_penalty": "20%"}))
    assert site.table("stockpiles").overstock_penalty[0] == 0.2
    with pytest.raises(InputError, match="'80%' is a percentage"):
        planlib.evaluate(site, {"stop": 3}, freeze_until=1, stock_levels={"mill": "80%"})


def test_a_workbook_cell_formatted_as_a_percentage_is_one(tmp_path):
    planlib.convert(case("capacity-in-percent"), path := tmp_path / "site.xlsx")
    book = openpyxl.load_workbook(path)

    def with_cell(sheet, cell, value, shown):
        book[sheet][cell] = value
        book[sheet][cell].number_format = shown
        book.save(path)
        return planlib.read_site(path)

    assert with_cell("profiles", "E2", 0.6, "0%").network.capacity[0, 0] == 60
    book["profiles"]["E1"] = "value (%)"
    assert with_cell("profiles", "E2", 70, "General").network.capacity[0, 0] == 70
    with pytest.raises(InputError, match="links, row 2: capacity: is shown as 85%"):
        with_cell("links", "C2", 0.85, "0%")


def priced(constraints):
    return planlib.evaluate(Site.from_dict(line()), {"stop": 1}, constraints=constraints)


@pytest.mark.parametrize(
    "own",
    [
        lambda m: {
            "early": {"cap": m.flow("sales")[:5] <= 4},
            "late": {"cap": m.flow("sales")[5:] <= 6},
        },
        lambda m: [{"cap": m.flow("sales")[:5] <= 4}, {"cap": m.flow("sales")[5:] <= 6}],
        lambda m: {1: m.flow("sales")[:5] <= 4, "1": m.flow("sales")[5:] <= 6},
        lambda m: [
            twice := m.flow("sales")[:5] <= 4,
            m.flow("sales") <= cp.Parameter(value=6),
            twice,
        ],
        lambda m: m.flow("sales") <= np.array([4, 4, 4, 4, 4, np.inf, 5, 5, 5, 5]),
    ],
)
def test_own_constraints_are_all_kept(own):
    assert priced(own).objective == pytest.approx(3 * 4 + 5 * 6)


def test_a_broken_inner_constraint_is_named_with_its_parent():
    (broken,) = priced(
        lambda m: {"a": {"when": m.start("stop") >= 1}, "b": {"when": m.start("stop") >= 2}}
    ).violations
    assert broken.message == "'when' of 'b' is broken."


@pytest.mark.parametrize(
    ("own", "words"),
    [
        (lambda m: {"cap": m.flow("sales") <= np.nan}, "'cap' has a figure that is NaN"),
        (
            lambda m: {"cap": m.flow("sales")[:2] <= np.array([4, np.nan])},
            "'cap' has a figure that is NaN",
        ),
        (lambda m: {"cap": np.nan * m.flow("sales") <= 4}, "'cap' has a figure that is NaN"),
        (
            lambda m: {"cap": m.flow("sales") == np.inf},
            "'cap' has a figure that is NaN, or infinite",
        ),
        (
            lambda m: {"cap": m.flow("sales") <= cp.Parameter(name="most")},
            "the parameter most, with no value",
        ),
    ],
)
def test_an_own_constraint_with_a_missing_figure_is_refused(own, words):
    with pytest.raises(InputError, match=words):
        priced(own)


def test_an_own_constraint_on_no_day_is_named():
    assert (
        "'next year' has no entries"
        in warnings_of(priced, lambda m: {"next year": m.flow("sales")[20:] <= 1})[1]
    )
