"""Moving, explaining and comparing, against `evaluate`, enumeration and cases worked by hand."""

import pickle
import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import planlib
from planlib import InputError, InputWarning, Site, studies
from planlib.instance.leeway import free_starts
from planlib.site.plan import plan_from_indices, start_indices
from planlib.site.rules.kinds import broken_rules
from planlib.studies.what_if.compare import objective_by_period
from tests.support import DATA, ROOT, seeds
from tests.support.generated import generated
from tests.support.reference import reference_value
from tests.support.sites import buffered, two_stops

EXAMPLE = ROOT / "params/sites/my-site.xlsx"


def without_impacts(tables, key):
    """The same site, but for that operation's impacts.

    Work from before the horizon keeps its own.
    """
    site = Site.from_dict(tables)
    name, k = key
    ops = [f"{name}#{other}" for other in range(1, site.series[name].count + 1) if other != k]
    impacts = [
        row | {"shutdown": op}
        for row in tables["impacts"]
        for op in (ops if row["shutdown"] == name else [row["shutdown"]])
    ]
    spared = Site.from_dict(tables | {"impacts": impacts})
    past = site.extra_losses.op < 0
    own = spared.extra_losses.op >= 0
    columns = {
        f: np.append(getattr(site.extra_losses, f)[past], getattr(spared.extra_losses, f)[own])
        for f in vars(site.extra_losses)
    }
    return replace(spared, extra_losses=replace(site.extra_losses, **columns))


def charges(tables, site, plan, key, late):
    if not site.in_money:
        return 0
    row = next(row for row in tables["shutdowns"] if row["name"] == key[0])
    step = 1 / site.horizon.per_day
    waited = [day for day in np.arange(plan[key] - late, plan[key], step) if day >= 1]

    def discount(day):
        return (1 + tables["settings"]["discount_rate"]) ** (-(int(day) - 1) / 365)

    return row["cost"] * discount(plan[key]) + row.get("delay_cost", 0) * step * sum(
        map(discount, waited)
    )


@pytest.mark.parametrize("seed", seeds(15))
def test_explain_equals_brute_force_by_evaluate(seed):
    tables, _, plan = generated(seed)
    site = Site.from_dict(tables)
    result = planlib.evaluate(site, plan)
    step = 1 / site.horizon.per_day
    for row, late in zip(
        result.explain().itertuples(), result.operations.days_after_due.fillna(0), strict=True
    ):
        key = row.shutdown, row.occurrence
        spared = planlib.evaluate(without_impacts(tables, key), plan).objective
        assert row.cost == pytest.approx(
            spared - result.objective + charges(tables, site, plan, key, late), abs=1e-5
        )
        sides = (
            (-step, row.earliest_day, row.held_before, row.day_earlier),
            (step, row.latest_day, row.held_after, row.day_later),
        )
        for way, edge, held, change in sides:
            day = plan[key]
            while not (broken := broken_rules(site, {**plan, key: day + way})):
                day += way
            assert (edge, held) == (day, " ".join(map(str, broken)))
            beside = planlib.evaluate(site, {**plan, key: plan[key] + way})
            expected = np.nan if beside.violations else beside.objective - result.objective
            assert change == pytest.approx(expected, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("name", ["iron-ore", "two-plants", "blending"])
def test_free_starts_are_those_that_the_rule_check_passes(name):
    site = planlib.read_site(ROOT / f"params/sites/{name}.yaml")
    starts = start_indices(
        site, planlib.read_plan(site, ROOT / "reports" / name.replace("iron-ore", "case-study"))
    )
    for op in range(0, len(starts), 2):
        free = free_starts(site.rules, starts, op)
        for day in range(max(starts[op] - 12, 0), min(starts[op] + 12, site.periods)):
            trial = np.where(np.arange(len(starts)) == op, day, starts)
            assert free[day] == (not broken_rules(site, plan_from_indices(site, trial)))


@pytest.mark.parametrize(
    ("rules", "run", "table"),
    [
        (
            {
                "alignments": [
                    {"shutdown": "b", "others": "stop", "before": 2, "after": 1, "at_least": 1}
                ]
            },
            (4, 7),
            "alignments",
        ),
        (
            {
                "alignments": [
                    {"shutdown": "stop", "others": "b", "before": 0, "after": 1, "at_most": 0}
                ]
            },
            (1, 4),
            "alignments",
        ),
        (
            {
                "crews": [{"name": "c", "capacity": 0.3}],
                "crew_needs": [{"shutdown": n, "crew": "c", "amount": 0.2} for n in ("stop", "b")],
            },
            (1, 4),
            "crews",
        ),
        ({"blackouts": [{"shutdown": "stop", "from": 7, "to": 8}]}, (1, 5), "blackouts"),
    ],
)
def test_each_kind_of_rule_ends_a_run(rules, run, table):
    row = planlib.evaluate(two_stops(**rules), {"stop": 4, "b": 6}).explain().iloc[0]
    assert (row.earliest_day, row.latest_day) == run and row.held_after.startswith(
        f"{table}, row 1"
    )


def test_own_constraints_hold_in_moves_and_explanations(tmp_path):
    result = planlib.evaluate(
        two_stops(), {"stop": 2, "b": 6}, constraints=lambda m: {"soon": m.start("stop") <= 3}
    )
    assert (
        result.explain().latest_day[0] == 3 and "'soon' is broken" in result.explain().held_after[0]
    )
    assert "'soon' is broken" in str(result.move("b", 7).move("stop", 4).violations[0])
    result.save(tmp_path)
    with pytest.raises(InputError, match="own constraints"):
        planlib.load_result(tmp_path).move("stop", 4)


def test_a_broken_plan_blames_only_the_operations_at_fault():
    rows = planlib.evaluate(
        two_stops(windows=[{"shutdown": "b", "latest": 5}]), {"stop": 2, "b": 6}
    ).explain()
    assert (rows.earliest_day[0], rows.latest_day[0]) == (
        1,
        11,
    ) and "windows" not in rows.held_after[0]
    assert (
        np.isnan(rows.earliest_day[1])
        and "outside its windows" in rows.held_before[1]
        and rows.day_earlier[1] == 0
    )


def test_the_command_writes_the_table(command, tmp_path):
    plan = ROOT / "planlib/project/example/params/plans/my-plan.csv"
    code, printed = command(
        "explain", EXAMPLE, plan, "--out", tmp_path, "--operation", "plant major"
    )
    written = pd.read_csv(tmp_path / "explain.csv")
    assert code == 0 and "plant major#1 starts on" in printed
    assert (
        ",".join(written) == "shutdown,occurrence,start_day,cost,earliest_day,latest_day,"
        "held_before,held_after,day_earlier,day_later"
    )
    assert written.cost.tolist() == pytest.approx(
        planlib.evaluate(EXAMPLE, plan).explain().cost.tolist(), abs=1e-6
    )
    assert command("explain", EXAMPLE, plan, "--operation", "track work")[1].startswith(
        "'track work' has 2 operations"
    )


def test_the_sentence_names_the_outage_the_rules_and_the_best_other_start():
    site = two_stops(gaps=[{"first": "b", "second": "stop", "min": -1, "max": 4}])
    why = planlib.evaluate(site, {"stop": 5, "b": 6}).explain("stop")
    assert why.sentence == (
        "stop#1 starts on day 5, in one outage with b#1, which as a whole costs 40 t. "
        "Without this stop, the outage would cost 10 t less. "
        "It could start from day 5 to "
        "day 10, held at both ends by a gap rule with b#1 (gaps, row 1). "
        "Starting on day 6 would gain 10 t."
    )
    assert why.table.objective.tolist() == pytest.approx(
        [70, 70, 70, 70, 80, 90, 90, 80, 70, 70, 70, 80]
    )
    assert why.table.rule.tolist() == [
        *["gaps, row 1"] * 4,
        *[""] * 6,
        "gaps, row 1",
        "shutdowns, row 1",
    ]


@pytest.mark.parametrize(
    ("at", "sales", "blame"),
    [
        ("feed", 9, "mill runs empty"),
        ("sales", 20, "mill runs full"),
        ("feed", 20, None),  # it is empty, but the pit could never fill a larger one
    ],
)
def test_a_pile_is_blamed_only_where_its_limit_costs_something(at, sales, blame):
    tables = buffered({"live_capacity": 5}, 20, impacts=[{"shutdown": "stop", "at": at}])
    site = Site.from_dict(tables).edit("links", "sales", capacity=sales)
    sentence = planlib.evaluate(site, {"stop": 12}).explain("stop").sentence
    assert blame in sentence if blame else "mill runs" not in sentence


def test_a_small_job_is_explained_with_all_of_its_outage():
    site = two_stops().edit("shutdowns", "b", duration=6).add("shutdowns", name="c", duration=2)
    site = site.add("impacts", shutdown="c", at="mill")
    assert (
        planlib.evaluate(site, {"stop": 2, "b": 2, "c": 7})
        .explain("stop")
        .sentence.startswith(
            "stop#1 starts on day 2, in one outage with b#1 and c#1, which as a whole costs 70 t. "
            "Without this stop, the outage would cost as much."
        )
    )


@pytest.mark.parametrize(
    ("days", "starts"),
    [
        (14, "from 4 Jan 2027 to 5 Jan 2027, or from 11 Jan 2027 to 12 Jan 2027, held"),
        (70, "in any of 10 spells from 4 Jan 2027 to 9 Mar 2027, held"),
    ],
)
def test_a_stop_on_weekdays_is_given_all_of_its_starts(days, starts):
    site = two_stops(days, {"start_date": "2027-01-04"})
    site = site.edit("shutdowns", "stop", start_on=["Mon", "Tue"])
    why = planlib.evaluate(site, {"stop": 1, "b": 8}).explain("stop")
    assert f"It could start {starts}" in why.sentence
    assert "Starting on 11 Jan 2027 would gain 20 t." in why.sentence


@pytest.mark.parametrize("seed", seeds(10))
def test_a_chain_of_moves_is_priced_as_evaluate_prices_it(seed):
    tables, _, plan = generated(seed)
    site = Site.from_dict(tables)
    draw = random.Random(seed)
    result = planlib.evaluate(site, plan)
    for _ in range(5):
        key = draw.choice(list(plan))
        day = site.horizon.day_at(draw.randrange(site.periods))
        cold = planlib.evaluate(site, {**result.plan, key: day})
        result = result.move(key, to=day)
        assert (result.plan, result.status, result.violations) == (
            cold.plan,
            cold.status,
            cold.violations,
        )
        assert [result.objective, result.overstock] == pytest.approx(
            [cold.objective, cold.overstock], abs=1e-5
        )


@pytest.mark.parametrize("seed", seeds(8))
def test_a_repair_shifts_the_fewest_and_is_the_best_of_those(seed):
    tables, plans, plan = generated(seed)
    result = planlib.evaluate(Site.from_dict(tables), plan)
    moves = {
        (key, other[key])
        for other, _ in plans
        for key in plan
        if broken_rules(result.site, {**plan, key: other[key]})
    }
    for key, day in sorted(moves)[:: max(len(moves) // 2, 1)]:
        least = min(
            (sum(other[k] != plan[k] for k in plan), -value)
            for other, value in plans
            if other[key] == day
        )
        repaired = result.move(key, to=day, repair=True)
        assert repaired.plan[key] == day and not repaired.violations
        assert (len(repaired.details["moved"]), -repaired.objective) == pytest.approx(
            least, rel=3e-4
        )


def test_a_move_that_nothing_can_mend_says_so():
    site = two_stops(
        occurrences=[{"shutdown": "b", "start": 6}], windows=[{"shutdown": "stop", "latest": 5}]
    )
    for name, table in (("b", "occurrences"), ("stop", "windows")):
        with pytest.warns(InputWarning, match="No shift of other operations"):
            moved = planlib.evaluate(site, {"stop": 2, "b": 6}).move(name, 8, repair=True)
        assert moved.status == "infeasible" and moved.violations[0].place.table == table


def test_a_moved_result_is_an_ordinary_one(tmp_path):
    best = planlib.solve(two_stops(settings={"start_date": "2027-03-01"}), progress=False)
    moved = best.move("b", "2027-03-12").move("b", to="1 March 2027").move("stop", 8)
    assert (moved.objective, moved.bound) == pytest.approx(
        (70, 90)
    ) and "time given" not in moved._repr_html_()
    moved.save(tmp_path)
    for copy in (planlib.load_result(tmp_path), pickle.loads(pickle.dumps(moved))):
        assert copy.move("stop", 1).objective == pytest.approx(90)


def test_the_past_stays_and_measured_levels_count():
    site = Site.from_dict(buffered({"initial": 0}, days=8))
    result = planlib.evaluate(site, {"stop": 5}, freeze_until=3, stock_levels={"mill": 30})
    assert (
        result.move("stop", 7).objective == pytest.approx(30 + 30)
        and result.explain().earliest_day[0] == 4
    )
    with pytest.raises(InputError, match="the past"):
        result.move("stop", 3)


@pytest.mark.parametrize("seed", seeds(12))
def test_each_split_of_a_difference_adds_up(seed):
    tables, plans, plan = generated(seed)
    before, after = (planlib.evaluate(Site.from_dict(tables), each) for each in (plan, plans[0][0]))
    found = planlib.compare(before, after)
    change = plans[0][1] - reference_value(tables, plan)
    assert [found.change, found.by_month.change.sum()] == pytest.approx([change] * 2, abs=1e-4)
    assert objective_by_period(before).sum() == pytest.approx(before.objective, abs=1e-5)
    assert found.by_sink.change.sum() == pytest.approx(
        after.throughput - before.throughput, abs=1e-4
    )
    assert len(found.moved) == sum(plan[key] != after.plan[key] for key in plan)


def test_a_comparison_by_hand():
    site = two_stops(settings={"start_date": "2027-01-26"})
    before = planlib.evaluate(site, {"stop": "2027-01-27", "b": "2027-02-02"})
    found = planlib.compare(before, before.move("stop", "2027-02-04"))
    assert found.moved.days_moved.tolist() == [
        8
    ] and found.by_sink.change.tolist() == pytest.approx([10])
    assert dict(zip(found.by_month.month, found.by_month.change, strict=True)) == {
        "2027-01": 20,
        "2027-02": -10,
    }
    fewer = planlib.compare(before, planlib.evaluate(site.drop("shutdowns", "b"), {"stop": 2}))
    assert fewer.change == pytest.approx(30) and fewer.moved.now.isna().tolist() == [True]
    with pytest.raises(InputError, match="Price both plans on one site"):
        planlib.compare(
            before, planlib.evaluate(site.with_settings(objective="money"), before.plan)
        )


def test_a_sweep_has_proved_ranges_and_resumes(tmp_path):
    needs = [{"shutdown": name, "crew": "fitters", "amount": 4} for name in ("stop", "b")]
    site = two_stops(crews=[{"name": "fitters", "capacity": 5}], crew_needs=needs)
    again = studies.Batch(tmp_path)
    for batch in (studies.Batch(tmp_path), again):
        found = studies.sweep(site, "crews", "fitters", "capacity", np.array([3, 5, 8]), batch)
    assert again.computed == 0 and found.baseline == "5" and found.table.status[0] == "infeasible"
    assert found.table.loc[
        2, ["value", "objective", "change_low", "change_high"]
    ].tolist() == pytest.approx([8, 90, 20, 20], abs=0.02)
    assert "changes by +20 t" in found._repr_html_() and "<img" in found.plot().markup
    counts = studies.sweep(site, "shutdowns", "stop", "count", [1, 2, 0], again)
    assert counts.table.objective.tolist() == pytest.approx([70, 50, 90])


def test_rules_are_ranked_by_what_a_day_gains(tmp_path):
    site = two_stops(
        gaps=[{"first": "stop", "second": "b", "min": 2}],
        windows=[{"shutdown": "b", "earliest": 2, "latest": 8}],
        blackouts=[{"from": 12, "to": 12}],
        alignments=[{"shutdown": "stop", "others": "b", "after": 5, "at_least": 1}],
    )
    ranking = studies.rank_rules(planlib.solve(site, progress=False), studies.Batch(tmp_path))
    assert ranking.rule[0] == "gaps, row 1" and ranking.gain.tolist() == pytest.approx(
        [10, 0, 0, 0]
    )
    assert ranking.proved.tolist() == [True, False, False, False] and set(ranking.found_by) == {
        "a re-plan of 6000 s"
    }


def test_users_text_stays_text_in_a_notebook():
    site = planlib.read_site(DATA / "loop.yaml")
    result = planlib.solve(site, progress=False)
    moved = result.move("<b>x</b>#2", 1)
    shown = (
        site,
        result.plan,
        result,
        moved,
        moved.explain("<b>x</b>#2"),
        planlib.compare(result, moved),
    )
    for markup in (each._repr_html_() for each in shown):
        assert "&lt;b&gt;x" in markup and "<b>x" not in markup
    assert "<img" in moved.plot_gantt().markup and "<img" in moved.plot_stock().markup


def test_a_warm_lp_finds_a_flow_for_every_start_where_standing_still_is_one(case_study):
    """The unperturbed simplex alone calls two of these infeasible."""
    why = planlib.evaluate(case_study, DATA / "case-study-plan.csv").explain("rail major#1")
    assert len(why.table) > 40 and why.table.objective.notna().all()
