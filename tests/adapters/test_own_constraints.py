"""The public model and the analyst's own constraints, against enumeration."""

import itertools
import json
from functools import cache

import cvxpy as cp
import numpy as np
import pytest

import planlib
from planlib import InputError, Site, bld, studies
from planlib.site.rules.kinds import broken_rules
from tests.support.generated import generated_tables, in_other_units
from tests.support.reference import reference_value
from tests.support.sites import buffered, line

SEEDS = (2, 9, 14)


def sorts(tables, amount=1):
    """By sort: the analyst's function, and the same said again as a test of a plan and rows of the
    reference LP.
    """
    sales = tables["links"][-1]["name"]
    pile = tables["stockpiles"][0]["name"]
    days = range(1, tables["settings"]["days"] + 1)
    lasts = tables["shutdowns"][1]["duration"]
    return {
        "timing": (
            lambda m: [m.running("a") + m.running("b") <= 1, m.start("b") - m.start("a#1") >= 2],
            lambda plan: (
                plan["b", 1] >= plan["a", 1] + 2
                and all(
                    not -lasts < plan["b", 1] - plan["a", k] < tables["shutdowns"][0]["duration"]
                    for k in (1, 2)
                )
            ),
            lambda plan: [],
        ),
        "flow": (
            lambda m: {
                "steady": cp.diff(m.flow(sales)) <= 2 * amount,
                "slow start": m.flow("port")[0] == amount,
            },
            lambda plan: True,
            lambda plan: (
                [([((sales, d), 1), ((sales, d - 1), -1)], 2) for d in days[1:]]
                + [([((sales, 1), sign)], sign) for sign in (1, -1)]
            ),
        ),
        "stock": (
            lambda m: cp.sum(m.level(pile)[2:5]) >= 27 * amount,
            lambda plan: True,
            lambda plan: [([((pile, "level", d), -1) for d in (3, 4, 5)], -27)],
        ),
        "mixed": (
            lambda m: [
                m.level(pile) >= 8 * amount * m.running("b"),
                m.flow(sales)[-1] <= amount * m.start("b"),
            ],
            lambda plan: True,
            lambda plan: (
                [
                    ([((pile, "level", d), -1)], -8)
                    for d in range(plan["b", 1], plan["b", 1] + lasts)
                ]
                + [([((sales, days[-1]), 1)], plan["b", 1])]
            ),
        ),
    }


@cache
def enumerated(seed, sort):
    """Every plan that meets the site's timing rules, with its value under the own constraints, or
    None.
    """
    tables = generated_tables(seed)
    site = Site.from_dict(tables)
    _, allows, rows = sorts(tables)[sort]
    keys = [(op.shutdown, op.occurrence) for op in site.operations]
    plans = [
        dict(zip(keys, days, strict=True))
        for days in itertools.product(range(1, site.days + 1), repeat=3)
    ]
    plans = [plan for plan in plans if not broken_rules(site, plan)]
    return [
        (plan, reference_value(tables, plan, rows(plan)) if allows(plan) else None)
        for plan in plans
    ]


@pytest.mark.parametrize("sort", ["timing", "flow", "stock", "mixed"])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_way_reaches_the_enumerated_optimum(seed, sort):
    amount = 1000.0 ** (seed % 3 - 1)
    tables, factor = in_other_units(generated_tables(seed), amount, amount)
    site = Site.from_dict(tables)
    own = sorts(tables, amount)[sort][0]
    plans = enumerated(seed, sort)
    best = factor * max(value for _, value in plans if value is not None)
    optimum = pytest.approx(best, rel=1e-5)
    for plan, value in plans[::15]:
        priced = planlib.evaluate(site, plan, constraints=own)
        assert (priced.status == "feasible") == (value is not None)
        assert (
            priced.objective == pytest.approx(factor * value)
            if value is not None
            else priced.violations
        )
    for formulation in ("strong", "printed"):
        model = planlib.model.build(site, formulation, own)
        assert model.problem.solve() == pytest.approx(best, rel=1e-4)
        assert planlib.evaluate(site, model.plan(), constraints=own).objective == pytest.approx(
            best, rel=1e-4
        )
    for strengthen in (False, True, bld.STRENGTHENINGS[seed % 3]):
        steps = list(bld.iterate(site, constraints=own, strengthen=strengthen, gap=1e-6))
        assert (steps[-1].objective, min(step.bound for step in steps)) == (optimum, optimum)
    for method in ("auto", "bld", "milp") if seed == SEEDS[0] else ("auto",):
        result = planlib.solve(site, method=method, constraints=own, gap=1e-6, progress=False)
        assert (result.status, result.objective, result.progress.bound.min()) == (
            "optimal",
            optimum,
            optimum,
        )


def test_a_model_is_extended_by_hand_and_shows_itself():
    model = planlib.model.build(
        Site.from_dict(buffered({"live_capacity": 50}, settings={"name": "<b>x</b>"}))
    )
    assert {"(7) stock balances", "(15) shutdowns take capacity"} <= model.constraints.keys()
    assert sum(map(len, model.constraints.values())) == len(model.problem.constraints)
    assert "z[p,d−1]" in model._repr_html_() and "<b>" not in model._repr_html_()
    with pytest.raises(InputError, match="no solution yet"):
        model.plan()
    mine = cp.Problem(
        model.problem.objective, [*model.problem.constraints, model.start("stop") == 2]
    )
    assert mine.solve() == pytest.approx(20)
    assert model.plan() == {("stop", 1): 2}
    assert model.running("stop#1").value == pytest.approx([0, 1, 1, 0])
    assert model.flow("pit").value == pytest.approx([10, 0, 0, 10])


@pytest.mark.parametrize(
    ("own", "message"),
    [
        (lambda m: [cp.square(m.flow("sales")) <= 4], "constraint 1 of <lambda> is not linear"),
        (lambda m: {"peak": cp.max(m.flow("sales")) <= 4}, "'peak' is not linear"),
        (lambda m: cp.multiply(m.flow("sales"), m.running("stop")) <= 4, "not linear"),
        (lambda m: [m.start("stop") < 4], "Use <="),
        (lambda m: [m.flow("sales") <= cp.Variable()], "not of the model"),
        (lambda m: None, "not a constraint"),
        (lambda m: [m.running("stpo") <= 1], "Did you mean 'stop'"),
        ("at_most_two", "must be a function"),
    ],
)
def test_bad_constraints_get_a_clear_error(own, message):
    with pytest.raises(InputError, match=message):
        planlib.evaluate(Site.from_dict(line()), {("stop", 1): 1}, constraints=own)


@pytest.mark.parametrize("method", ["auto", "bld", "milp"])
def test_constraints_that_leave_no_plan_are_named_as_the_cause(method):
    def own(m):
        return {
            "late": m.start("stop") >= 8,
            "harmless": m.flow("sales") <= 99,
            "end": m.flow("sales")[8] >= 1,
        }

    result = planlib.solve(Site.from_dict(line()), method=method, constraints=own, progress=False)
    assert result.status == "infeasible" and "own constraints are the cause" in result.conflicts[0]
    assert result.conflicts[1:3] == ("  'late'", "  'end'")


def test_a_stored_result_says_that_it_had_constraints(tmp_path):
    def slow(model):
        return [model.flow("sales") <= 5]

    planlib.evaluate(Site.from_dict(line()), {("stop", 1): 1}, constraints=slow).save(tmp_path)
    assert (
        json.loads((tmp_path / "summary.json").read_text())["details"]["constraints"]["name"]
        == "slow"
    )
    loaded = planlib.load_result(tmp_path)
    assert (
        loaded.objective == pytest.approx(40) and "(slow)" in planlib.report.answer(loaded).markup
    )
    with pytest.raises(InputError, match="Give them as constraints="):
        studies.rank_bottlenecks(loaded, studies.Batch(tmp_path / "kept"))


def test_studies_keep_the_constraints_and_tell_them_apart(tmp_path):
    site = Site.from_dict(line())
    batch = studies.Batch(tmp_path)
    for most in (5, 7):
        own = lambda model, most=most: [model.flow("sales") <= most]  # noqa: E731
        results = studies.solve_scenarios(
            {"a": site, "b": site.with_settings(days=11)}, batch, constraints=own
        )
        assert [result.objective for result in results.values()] == pytest.approx(
            [8 * most, 9 * most]
        )
    ranking = studies.rank_bottlenecks(results["a"], batch, replan=0)
    assert dict(zip(ranking["item"], ranking.gain, strict=True)) == pytest.approx(
        {"stop": 7, "feed": 0, "sales": 0}
    )


def test_the_search_itself_keeps_constraints_on_timing(two_plants):
    names = [row["name"] for row in two_plants.tables["shutdowns"]]

    def few_at_once(model):
        return [sum(model.running(name) for name in names) <= 2]

    result = planlib.solve(two_plants, constraints=few_at_once, work_limit=0.5, progress=False)
    days = np.concatenate(
        [np.arange(a, b + 1) for a, b in result.operations[["start_day", "end_day"]].to_numpy()]
    )
    assert np.bincount(days).max() == 2
