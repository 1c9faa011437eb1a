"""What a plan carries over, and strategies compared like for like."""

import html

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planlib
from planlib import InputError, Site, report, studies
from planlib.instance.tighten import tighten
from planlib.site.plan import plan_from_indices
from tests.support import DATA, ROOT, warnings_of
from tests.support.sites import buffered, line

CYCLES = planlib.read_site(DATA / "cases/strategy/two-cycles.yaml")
LONGER = {"edit": "shutdowns", "row": "service", "every": 60, "duration": 4}


def earliest(site):
    return planlib.evaluate(site, plan_from_indices(site, tighten(site.rules).first))


@pytest.mark.parametrize("cells", [{}, {"every": 60, "duration": 4}, {"last_start": -19}])
def test_the_case_of_two_cycles(cells):
    assert earliest(CYCLES.edit("shutdowns", "service", **cells)).like_for_like == pytest.approx(
        28_000 / 3
    )


def test_the_table_has_each_age_and_its_worth():
    assert earliest(CYCLES).carried_over.to_dict("records") == [
        pytest.approx({"item": "service", "opening": 1 / 3, "closing": 2 / 3, "worth": -200 / 3})
    ]


@settings(max_examples=80)
@given(
    days=st.integers(6, 70),
    duration=st.integers(1, 4),
    ago=st.integers(0, 50),
    how=st.sampled_from(["start", "due", "end", "meter"]),
    tolerance=st.integers(0, 2),
    finish=st.booleans(),
    money=st.booleans(),
)
def test_on_a_plain_mill_no_horizon_phase_or_cycle_changes_it(
    days, duration, ago, how, tolerance, finish, money
):
    """An early start throws some of an interval away, except on fixed due days."""
    cycle = 8 * duration
    row = {"name": "stop", "duration": duration, "count": "all", "cost": 16 * duration}
    row |= {"last_start": -(ago % cycle), "tolerance": tolerance if how == "due" else 0}
    if how == "meter":
        row |= {"meter": "feed", "life": 10 * (cycle - duration)}
    else:
        row |= {"every_from": how, "every": cycle - duration if how == "end" else cycle}
    terms = {"finish_within_horizon": finish, "objective": "money" if money else "tonnes"}
    result = earliest(Site.from_dict(line(days, terms, format=2, shutdowns=[row])))
    assert result.like_for_like / days == pytest.approx(30 * 7 / 8 - 2 if money else 10 * 7 / 8)


@pytest.mark.parametrize(("objective", "worth"), [("tonnes", -40), ("money", -120)])
def test_stock_that_is_run_down_is_a_debt(objective, worth):
    site = Site.from_dict(buffered({"initial": 40}, 10, {"objective": objective}))
    result = planlib.evaluate(site, {"stop": 1})
    assert result.carried_over.to_dict("records") == [
        pytest.approx({"item": "mill", "opening": 40, "closing": 0, "worth": worth})
    ]
    assert result.like_for_like == pytest.approx(result.objective + worth)


@pytest.mark.parametrize(
    ("objective", "ore", "concentrate"), [("tonnes", 0.022, 1), ("money", 0.022 * 2300 - 14, 2300)]
)
def test_ore_counts_by_what_it_yields(objective, ore, concentrate):
    site = planlib.read_site(ROOT / "params/sites/concentrator.yaml")
    idle = site.with_rows(shutdowns=[], impacts=[], blackouts=[], crew_needs=[], breakdowns=[])
    table = planlib.evaluate(idle.with_settings(objective=objective, days=20), {}).carried_over
    rates = (table.worth / (table.closing - table.opening)).dropna()
    assert rates.iloc[[0, -1]].tolist() == pytest.approx([ore, concentrate])


def test_compare_warns_of_a_gain_that_is_only_put_off():
    before = earliest(CYCLES.with_settings(days=85))
    after = earliest(before.site.edit("shutdowns", "service", every=60, duration=4))
    found, said = warnings_of(planlib.compare, before, after)
    assert (found.change, found.like_for_like) == pytest.approx((200, 0), abs=1e-6)
    assert "gains 200 t in the horizon, but like for like there is no difference" in said
    assert "That reverses the finding" in found._repr_html_()
    shorter = earliest(before.site.edit("shutdowns", "service", duration=1))
    assert warnings_of(planlib.compare, before, shorter)[1] == ""


def test_a_sweep_shows_it_and_warns():
    site = CYCLES.edit("shutdowns", "service", last_start=-19)
    swept, said = warnings_of(studies.sweep, site, "shutdowns", "service", "last_start", [-19, -24])
    assert swept.table.objective_change.tolist() == pytest.approx([0, -200])
    assert swept.table.like_for_like.tolist() == pytest.approx([28_000 / 3] * 2)
    assert "Against '-19', '-24' loses 200 t" in said and "is reversed" in swept._repr_html_()


def answer(site, strategies):
    results = studies.solve_scenarios(studies.strategy_scenarios(site, strategies), studies.Batch())
    table = studies.strategy_table(results)
    return table, html.unescape(report.strategy_answer(results, table, strategies).markup)


def test_the_strategy_study_sees_through_a_job_that_is_put_off():
    site = CYCLES.with_settings(days=85).edit("shutdowns", "service", cost=30)
    site = site.add("crews", name="gang").add(
        "crew_needs", shutdown="service", crew="gang", amount=5
    )
    strategies = {
        "longer": [LONGER | {"cost": 60}, {"edit": "crew_needs", "row": "service", "amount": 7}],
        "impossible": [{"add": "blackouts", "from": 1, "to": 50}],
    }
    table, said = answer(site, strategies)
    assert table.cost[:2].tolist() == [90, 60] and table["peak of gang"][:2].tolist() == [5, 7]
    assert table.like_for_like_cost[:2].tolist() == pytest.approx([85, 85])
    assert (
        "Keep the present strategy: like for like the best other, “longer”, gains nothing." in said
    )
    assert "“longer” seems to gain 200 t" in said and "the rules cannot be met" in said


def test_the_strategy_study_advises_a_real_gain():
    _, said = answer(
        CYCLES, {"<b>quick</b>": [{"edit": "shutdowns", "row": "service", "duration": 1}]}
    )
    assert "Change to “<b>quick</b>”: like for like it gains about 330 t." in said


def test_the_advice_says_what_a_strategy_spends():
    site = CYCLES.edit("shutdowns", "service", cost=30)
    quick = {"edit": "shutdowns", "row": "service", "duration": 1, "cost": 60}
    assert "and spends 100 $ more on maintenance." in answer(site, {"quick": [quick]})[1]


def test_a_strategy_need_be_valid_only_after_its_last_edit():
    edits = [{"edit": "shutdowns", "row": "service", "life": 900}]
    edits.append({"edit": "shutdowns", "row": "service", "meter": "feed"})
    site = studies.strategy_scenarios(CYCLES, {"by tonnes": edits})["by tonnes"]
    assert site.series["service"].steps[0].period == 11


@pytest.mark.parametrize(
    ("strategies", "words"),
    [
        (None, "parameter strategies: name at least one"),
        ({"x": []}, "strategy 'x': has no list of edits"),
        ({"x": ["longer"]}, "strategy 'x': edit 1 needs one of edit, add and drop"),
        ({"x": [LONGER | {"row": "srevice"}]}, "strategy 'x': .*Did you mean 'service'"),
        ({"x": [LONGER | {"every": "soon"}]}, "strategy 'x': .*every: 'soon' is not"),
        ({"x": [{"drop": "shutdowns", "name": "service"}]}, "so it takes no name"),
        ({"x": [{"edit": "settings", "days": 50}]}, "strategy 'x': changes days"),
        ({"as it is": [LONGER]}, "is the name of the baseline"),
    ],
)
def test_a_bad_strategy_is_named(strategies, words):
    with pytest.raises(InputError, match=words):
        studies.strategy_scenarios(CYCLES, strategies)
