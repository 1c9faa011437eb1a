"""Each report's opening, fed a run in which its finding holds, one in which it reverses, and one
that proves nothing.

`line` ships 10 a day, so every figure can be worked by hand.
"""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import planlib
from benchmarks.generated import district, mesh
from planlib import Site, report, studies
from planlib.project import render
from planlib.project.parameters import ParameterFile
from planlib.project.run import used_by
from planlib.report.figures.network_diagram import HALF_HEIGHT, lay_out
from planlib.report.formatting import amount
from planlib.studies.batch import KEPT
from planlib.studies.best_known import is_outdated, with_best_known
from tests.support import DATA, ROOT
from tests.support.pages import first_page, opening, text
from tests.support.sites import buffered, line, two_stops

# 90, 80 and 70 of 120.
TOGETHER = {"stop": 5, "b": 5}
PARTLY = {"stop": 4, "b": 5}
APART = {"stop": 1, "b": 5}


def solved(site, plan, room=0.0):
    """As if a solve had found this plan, and proved that none is better by more than `room`."""
    result = planlib.evaluate(site, plan)
    bound = None if room is None else result.objective + room
    return replace(result, bound=bound, method="auto", details={"options": {"gap": 1e-4}})


@pytest.mark.parametrize(
    ("plan", "room", "in_use", "expected"),
    [
        (
            TOGETHER,
            0,
            APART,
            "Adopt this plan: it gains about 20 t over the plan in use. "
            "This plan moves 1 of the 2 jobs, ships about 90 t in 12 days, "
            "and is proved to be the best.",
        ),
        (
            PARTLY,
            10,
            APART,
            "about 10 t over the plan in use. "
            "This plan moves 1 of the 2 jobs, ships about 80 t in 12 days, "
            "and is proved to be within 12% of the best.",
        ),
        (
            TOGETHER,
            0,
            {"stop": 1, "b": 1},
            "Keep to the plan in use: it is proved that no plan does better",
        ),
        (
            APART,
            20,
            PARTLY,
            (
                "Keep to the plan in use for now: "
                "this run found nothing better, and cannot tell whether "
                "a plan beats it, by up to 10 t"
            ),
        ),
        (
            APART,
            None,
            APART,
            "beats it. This plan ships about 70 t in 12 days, but nothing is proved",
        ),
        (
            TOGETHER,
            0,
            {"stop": 12, "b": 12},
            "it mends the 2 broken rules of the plan in use and gives up about 20 t",
        ),
        (TOGETHER, 0, None, "no gain can be stated"),
    ],
)
def test_the_plan_report(plan, room, in_use, expected):
    result = solved(two_stops(), plan, room)
    assert expected in opening(report.answer(result, studies.measure(result, in_use)))


@pytest.mark.parametrize(("before", "after"), [({"stop": 5}, TOGETHER), (APART, {"stop": 1})])
def test_each_count_of_jobs_allows_for_one_that_is_taken_in_or_left_out(before, after):
    site = two_stops().edit("shutdowns", "b", skip_cost=15)
    result = solved(site, after)
    sticks = studies.measure(result, before)
    page = text(report.answer(result, sticks))
    assert "moves 1 of the 2 jobs" in page
    assert ("It leaves out 1 optional or covered job." in page) == ("b" not in after)
    assert "differ in 1 of 2 operations" in text(report.beside_baseline(result, sticks))
    compared = report.comparison(sticks.baseline, {"any moves": result})
    assert "It moves 1 of the 2 jobs" in text(compared)


def test_without_a_plan_in_use_the_yardstick_is_the_due_days():
    # Due on day 2.
    site = two_stops().edit("shutdowns", "stop", every=4, tolerance=3, last_start=-2)
    result = solved(site, TOGETHER)
    assert studies.measure(result).baseline.plan == {("stop", 1): 2, ("b", 1): 5}
    assert "gains about 20 t over a plain calendar of due days" in opening(report.answer(result))
    assert "keeps as near to the due days" in opening(
        report.answer(solved(site, {"stop": 2, "b": 2}))
    )
    barred = solved(site.add("blackouts", shutdown="stop", from_=1, to=3), TOGETHER)
    assert studies.measure(barred).baseline.plan["stop", 1] == 4
    assert "1 of them had to shift" in text(report.beside_baseline(barred, studies.measure(barred)))
    assert (
        report.answer(planlib.evaluate(site, {"stop": 9, "b": 2})).markup.count(
            "Do not use this plan"
        )
        == 1
    )


@pytest.mark.parametrize("name", ["reline", "mill_reline", "replaces liners"])
def test_a_manager_is_told_of_overlapping_losses_whatever_the_jobs_are_called(name):
    shutdowns = [{"name": each, "duration": 2} for each in (name, "b")]
    impacts = [{"shutdown": each, "at": "mill", "loss": 0.5} for each in (name, "b")]
    site = Site.from_dict(line(shutdowns=shutdowns, impacts=impacts))
    with pytest.warns(planlib.InputWarning, match="overlaps partial losses"):
        result = solved(site, {name: 1, "b": 1})
    hidden = report.what_it_hides(result, studies.measure(result))
    assert "overlaps partial losses" in text(hidden) and "analyst's section" not in text(hidden)


def test_stock_that_is_run_down_is_shown_with_its_price():
    # The pit gives 20 more, in the two days that it runs.
    site = Site.from_dict(buffered({"initial": 15}))
    result = solved(site, {"stop": 1})
    sticks = studies.measure(result)
    assert "as full as they began, the plan ships about 15 t less" in first_page(
        report.answer(result, sticks)
    )
    hidden = text(report.what_it_hides(result, sticks))
    assert (
        "from 15 to 0 t, so up to 15 t (42.9% of throughput)" in hidden
        and "final_minimum" in hidden
    )
    kept = solved(site.edit("stockpiles", "mill", final_minimum=15), {"stop": 1})
    assert "as full as" not in first_page(report.answer(kept))
    assert "none of the throughput" in text(report.what_it_hides(kept, studies.measure(kept)))


@pytest.mark.parametrize(
    ("cells", "starts", "slip", "setting"),
    [
        ({}, [6, 16, 26], "No operation starts after its due day, and none is pushed past", {}),
        (
            {},
            [8, 18, 28],
            "1 of 3 starts late, by up to 2 days a smaller tolerance",
            {"tolerance": 1},
        ),
        (
            {},
            [8, 20, 29],
            "the last is 3 days behind the calendar every_from: due",
            {"every_from": "due"},
        ),
        (
            {"count": 2},
            [6, 16],
            "A further one is due on day 26, but is left to after the horizon count: all",
            {},
        ),
        ({"count": 2, "every_from": "due"}, [6, 16], "1 more due day in the horizon", {}),
        (
            {"last_start": None, "count": 2},
            [15, 25],
            "waits until day 15, longer than one interval last_start",
            {"last_start": -4},
        ),
        ({"duration": 7}, [6, 16, 26], "runs 2 days past the horizon", {}),
    ],
)
def test_late_work_is_named_with_a_setting_that_prevents_it(cells, starts, slip, setting):
    series = {
        "name": "stop",
        "duration": 2,
        "count": 3,
        "every": 10,
        "tolerance": 2,
        "last_start": -4,
    } | cells
    site = Site.from_dict(line(30, {"finish_within_horizon": False}, shutdowns=[series]))
    result = solved(site, {("stop", k): day for k, day in enumerate(starts, 1)})
    assert result.status == "feasible" and slip in text(
        report.what_it_hides(result, studies.measure(result))
    )
    assert (
        not setting
        or planlib.evaluate(site.edit("shutdowns", "stop", **setting), result.plan).violations
    )


def test_costliest_stops_free_dates_and_the_next_days():
    result = solved(two_stops(120), {"stop": 5, "b": 5})
    review = studies.review(result)
    assert (
        "b#1 starts on day 5, in one outage with stop#1, which as a whole costs 30 t. "
        "Without this stop, the outage would cost 10 t less."
        in text(report.costliest(result, review))
    )
    assert "stop#1 day 5 day 5 day 6 b#1 day 5 day 4 day 5" in text(
        report.free_dates(result, review)
    ) or (
        "b#1 day 5 day 4 day 5 stop#1 day 5 day 5 day 6" in text(report.free_dates(result, review))
    )
    assert (
        'title="b#1: day 5 to day 7, 3 days. Costs 10 t on top of the other stops."'
        in report.schedule(result, review).markup
    )
    tied = solved(
        two_stops(120, gaps=[{"first": "stop", "second": "b", "min": 0, "max": 0}]), TOGETHER
    )
    assert "stop#1 with 1 operation tied to it starts on day 5 and costs 30 t" in text(
        report.costliest(tied, studies.review(tied))
    )
    assert text(report.next_days(solved(two_stops(120), {"stop": 90, "b": 91}))).endswith(
        "day 90 stop (2 days)"
    )


@pytest.mark.parametrize(
    ("in_use", "best", "room", "expected"),
    [
        (
            APART,
            TOGETHER,
            5,
            "Adopt the new plan: it gains about 20 t over the plan in use. It moves 1 of the 2",
        ),
        (TOGETHER, TOGETHER, 0, "Keep to the plan in use: it is proved"),
        (PARTLY, PARTLY, 10, "cannot tell whether a plan beats it, by up to 10 t"),
    ],
)
def test_the_comparison(in_use, best, room, expected):
    page = report.comparison(
        planlib.evaluate(two_stops(), in_use), {"any": solved(two_stops(), best, room)}
    )
    assert expected in opening(page)


def test_the_comparisons_tile_and_chart_show_one_quantity():
    """The second plan ships the same, but leaves less overstock."""
    site = Site.from_dict(
        buffered(
            {"initial": 30, "live_capacity": 0, "overstock_capacity": 99},
            impacts=[{"shutdown": "stop", "at": "sales"}],
        )
    )
    own = planlib.evaluate(site, {"stop": 1})
    best = solved(site, {"stop": 3})
    page = report.comparison(own, {"any": best})
    assert (
        own.throughput == best.throughput
        and f"gains +{best.objective - own.objective:g} t over" in text(page)
    )


def gap_scenarios(names, plans, rooms):
    """The gaps are between two jobs that stop nothing, so only the given bounds prove anything."""
    idle = [{"name": name, "duration": 1} for name in "cd"]
    site = two_stops().add("shutdowns", **idle[0]).add("shutdowns", **idle[1])
    sites = studies.gap_scenarios(site, [["c", "d"]], 1, [3], []).values()
    plans = [plan | {"c": 1, "d": 1 + gap} for plan, gap in zip(plans, (1, 3), strict=True)]
    results = {name: solved(*each) for name, *each in zip(names, sites, plans, rooms, strict=True)}
    return results, studies.changes_table(results)


def scenarios(names, plans, rooms):
    """Each on a site that no other relaxes, so that only the bounds given can prove anything."""
    sites = [two_stops().add("blackouts", shutdown="b", from_=9 + k, to=9 + k) for k in (0, 3)]
    sites[1] = sites[1].add("blackouts", shutdown="stop", from_=12, to=12)
    results = {name: solved(*each) for name, *each in zip(names, sites, plans, rooms, strict=True)}
    return results, studies.changes_table(results)


@pytest.mark.parametrize(
    ("plans", "rooms", "gaps", "limits"),
    [
        (
            (APART, TOGETHER),
            (5, 2),
            "Start c and d 3 days apart, to gain about 20 t. It is proved that this gains 15 to",
            "Lift the daily limit on each product, to gain about 20 t. The gain is proved to be 15"
            " to 22 t",
        ),
        (
            (TOGETHER, APART),
            (2, 5),
            (
                "Keep starting c and d 1 day apart. "
                "It is proved that starting c and d 3 days apart loses 15 to 22 t"
            ),
            "Keep the product limits: it is proved",
        ),
        (
            (APART, PARTLY),
            (15, 5),
            "c and d 3 days apart is better, as the true change is −5 to +15 t",
            "cannot tell whether lifting them gains anything",
        ),
        ((APART, PARTLY), (None, None), "cannot tell", "cannot tell"),
        ((APART, APART), (0, 0), "no other choice tried does better", "lifting them gains nothing"),
    ],
)
def test_the_gap_and_product_limit_studies(plans, rooms, gaps, limits):
    assert gaps in opening(report.gap_answer(*gap_scenarios(("as today", "wider"), plans, rooms)))
    assert limits in opening(
        report.product_limit_answer(*scenarios(("with", "without"), plans, rooms), ["sales"], 10)
    )


@pytest.mark.parametrize(
    ("penalties", "room", "expected"),
    [
        (
            [0, 5],
            0,
            (
                "give up about 10 t to be rid of what a plan made with a penalty of 0 has. "
                "Removing all 10 t-days is proved to cost "
                "10 t. Remove it all if a t-day of it costs you more than 1 t"
            ),
        ),
        (
            [0, 5],
            12,
            "proved to cost 0 to 22 t, so this run cannot tell whether it costs anything",
        ),
        ([5, 9], 0, "Change nothing: the plan has no overstock"),
        ([0, 0.1], 0, "cannot tell what it costs to avoid overstock"),
    ],
)
def test_the_penalty_study(penalties, room, expected):
    """On day 1 the port is shut, and what the pit gives can wait only as overstock."""
    tables = buffered(
        {"live_capacity": 0, "overstock_capacity": 10},
        impacts=[{"shutdown": "stop", "at": "sales"}],
    )
    site = Site.from_dict(tables).edit("shutdowns", "stop", duration=1)
    results = {
        name: solved(each, {"stop": 1}, room)
        for name, each in studies.penalty_scenarios(site, penalties, None).items()
    }
    assert expected in opening(report.penalty_answer(results, studies.changes_table(results)))


@pytest.mark.parametrize(
    ("tonnes", "room", "expected"),
    [
        (
            APART,
            6,
            "to earn about 60 $ more. Its largest change moves stop from day 1 to day 5, and it "
            "ships about 20 t more. The best plan for money is proved to earn 60 to 66 $ more",
        ),
        (TOGETHER, 0, "Keep planning for tonnes: it is proved"),
        (
            TOGETHER,
            6,
            "whether another plan earns more. The best plan for money earns 0 to 6 $ more",
        ),
    ],
)
def test_the_money_study(tonnes, room, expected):
    money = two_stops(settings={"objective": "money"})
    results = {
        "best in tonnes": solved(two_stops(), tonnes),
        "best in money": solved(money, TOGETHER, room),
    }
    page = report.money_answer(
        results, {name: planlib.evaluate(money, r.plan) for name, r in results.items()}
    )
    assert expected in opening(page) and "Plan for tonnes, priced in money" in text(page)


@pytest.mark.parametrize(
    ("capacity", "room", "expected"),
    [
        (
            10,
            0,
            (
                "a day less on each stop, which gains about 10 t with this plan. "
                "Between the best possible "
                "plans, the gain is proved to be 10 t"
            ),
        ),
        (
            10,
            15,
            (
                "cannot tell whether the best possible plan would gain too: "
                "the true change is −5 to +10 t"
            ),
        ),
        (0, 0, "Invest in no single change"),
    ],
)
def test_the_risk_study(capacity, room, expected, tmp_path):
    site = Site.from_dict(line()).edit("links", "feed", capacity=capacity)
    result = solved(site, {"stop": 1}, room)
    batch = studies.Batch(tmp_path)
    overruns = studies.study_overruns(
        result, studies.Estimates.of(site, 1, 2), batch, draws=10, candidates=1
    )
    page = report.risk_answer(studies.rank_bottlenecks(result, batch, replan=1), overruns)
    said = opening(page)
    assert (
        expected in said
        and ("Allow for overruns" if capacity else "Overruns change little") in said
    )
    assert "no longest duration for 1 job," in first_page(page)
    assert "Overruns that cost most" in report.overruns(overruns).markup


@pytest.mark.parametrize(
    ("bld", "milp", "advice", "beside"),
    [
        (
            TOGETHER,
            APART,
            "Use bld: it has the best plan in 1 of 1",
            "1 of the 1 in which both have a plan agrees",
        ),
        (APART, TOGETHER, "Use milp", "0 of the 1 in which both have a plan differs"),
        (APART, None, "milp has no plan in any", "the MILP has no plan not measured"),
        (APART, APART, "cannot tell bld and milp apart", "0 of the 1"),
        (None, None, "none found a plan", "not measured"),
    ],
)
def test_the_race(bld, milp, advice, beside):
    results = {
        ("one", method): solved(two_stops(), plan, 20)
        if plan
        else planlib.Result(two_stops(), "no_plan")
        for method, plan in (("bld", bld), ("milp", milp))
    }
    article = {"time_limit": 7200, "scenarios": 10, "milp_plans": 9, "gap": 0.1}
    page = report.race_answer(
        results, studies.race_table(results, []), {"infeasible": 0, "undecided": 0}, 5, article
    )
    assert advice in opening(page) and beside in text(page)
    assert ("0 of 1, in 5 s this run cannot tell: it had less time" in text(page)) == (not milp)


def test_runs_on_one_site_share_the_best_plan_and_bound(tmp_path):
    first, second = (studies.Batch(tmp_path, used=tmp_path / name) for name in ("first", "second"))
    assert with_best_known(solved(two_stops(), PARTLY, 12), first, {}).objective == pytest.approx(
        80
    )
    worse = with_best_known(solved(two_stops(), APART, 40), second, {})
    assert (worse.objective, worse.bound) == pytest.approx((80, 92)) and not is_outdated(
        first.used, tmp_path
    )
    for options, site in (
        ({"method": "milp"}, two_stops()),
        ({"max_moves": 0}, two_stops()),
        ({}, two_stops(13)),
    ):
        assert with_best_known(own := solved(site, APART, 40), second, options).plan == own.plan
    better = with_best_known(solved(two_stops(), TOGETHER, 30), second, {})
    assert (better.objective, better.bound) == pytest.approx((90, 92))
    assert is_outdated(first.used, tmp_path) and not is_outdated(second.used, tmp_path)


def test_runs_with_one_limit_on_moves_from_one_plan_share_their_best_plan(tmp_path):
    batch = studies.Batch(tmp_path, used=tmp_path / "used")
    apart, elsewhere = (solved(two_stops(), plan).plan for plan in (APART, {"stop": 10, "b": 5}))

    def shared(in_use, moves):
        unlucky = solved(two_stops(), PARTLY, 40).with_terms(max_moves=moves)
        return with_best_known(unlucky, batch, {}, in_use=in_use).objective

    found = studies.solve_by_moves(two_stops(), apart, [1], batch)
    assert found["at most 1 move"].objective == pytest.approx(90)
    assert shared(apart, 1) == pytest.approx(90)
    assert shared(apart, 2) == shared(elsewhere, 1) == pytest.approx(80)


def test_a_report_is_written_again_when_a_later_one_betters_its_plan(tmp_path, monkeypatch, capsys):
    shown = []

    def pretend(file, overrides):
        batch = studies.Batch(tmp_path / KEPT, used=used_by(tmp_path, file.path.stem))
        shown.append(
            (
                file.path.stem,
                round(with_best_known(solved(two_stops(), file.written, 30), batch, {}).objective),
            )
        )
        return 0

    monkeypatch.setattr(render, "_render", pretend)
    files = [
        ParameterFile(tmp_path / f"{name}.yaml", tmp_path, tmp_path, plan, defaults, False)
        for name, plan, defaults in (("risks", TOGETHER, {}), ("site", PARTLY, {"method": "auto"}))
    ]
    render._render_all(files, {})
    assert shown == [("site", 80), ("risks", 90), ("site", 90)]

    (tmp_path / "reports").mkdir()
    for name in ("risks", "site"):
        (tmp_path / "reports" / f"{name}.html").touch()
    with_best_known(solved(two_stops(), TOGETHER, 1), studies.Batch(tmp_path / KEPT), {})
    monkeypatch.setattr(render, "_render", lambda *_: 0)
    render._render_all([replace(files[0], path=tmp_path / "other.yaml")], {})
    assert "risks and site: the site now has a better" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    "site",
    [*sorted(ROOT.glob("params/sites/*")), DATA / "loop.yaml", *range(8), "district"],
    ids=lambda site: getattr(site, "name", site),
)
def test_no_link_passes_behind_a_box(site):
    site = (
        district()
        if site == "district"
        else mesh(site)
        if isinstance(site, int)
        else planlib.read_site(site)
    )
    layout = lay_out(site)
    points = np.vstack(
        [np.linspace(a, b, 50) for route in layout.routes.values() for a, b in pairwise(route)]
    )
    assert set(layout.routes) == {(row["from"], row["to"]) for row in site.tables["links"]}
    for node, centre in layout.centres.items():
        assert (
            not (abs(points - centre) < np.array([layout.widths[node] / 2, HALF_HEIGHT]) - 1e-9)
            .all(axis=1)
            .any()
        )


def test_the_penalty_study_names_a_cheap_way_to_lose_most_overstock():
    """Three days shut: the 10 t from the last of them wait one day, and those from the first wait
    three.
    """
    tables = buffered(
        {"live_capacity": 0, "overstock_capacity": 30},
        6,
        impacts=[{"shutdown": "stop", "at": "sales"}],
    )
    sites = studies.penalty_scenarios(
        Site.from_dict(tables).edit("shutdowns", "stop", duration=3), [0, 0.5, 5], None
    )
    results = {name: solved(site, {"stop": 1}) for name, site in sites.items()}
    changes = studies.changes_table(results)
    # 20 of its 30 t is not cheap.
    assert "Allow overstock" in opening(report.penalty_answer(results, changes))
    changes.loc[1, ["throughput", "overstock"]] = 55, 9
    said = opening(report.penalty_answer(results, changes))
    assert "Cut overstock by 90%, which ships about 5 t less" in said
    changes.loc[1, "overstock"] = 0.1
    assert "Cut overstock by over 99%," in opening(report.penalty_answer(results, changes))


def test_a_few_moves_that_give_most_of_the_gain_come_first():
    """Joining the two stops gains 20 t. The idle jobs move too, and gain nothing."""
    site = two_stops().add("shutdowns", name="c", duration=1).add("shutdowns", name="d", duration=1)
    site = site.edit("shutdowns", "b", earliest=5, latest=5)
    result = solved(site, TOGETHER | {"c": 2, "d": 2})
    in_use = APART | {"c": 1, "d": 1}
    expected = (
        "to gain about 20 t over the plan in use. "
        "The full plan gains about 20 t, but moves 3 of the 4 jobs."
    )
    sticks = studies.measure(result, in_use)
    limited = {"at most 1 move": sticks.few_moves, "any": result}
    for page in (report.answer(result, sticks), report.comparison(sticks.baseline, limited)):
        assert opening(page).startswith("Move stop from day 1 to day") and expected in opening(page)


@pytest.mark.parametrize(("second", "is_at_risk"), [(3, True), (8, False)])
def test_a_crew_that_overruns_would_overload_is_on_the_first_page(second, is_at_risk):
    """A stop of 2 days takes 3 or more in (1 - 0.5 / 2) ** 2, or 56%, of the draws."""
    site = two_stops(
        crews=[{"name": "riggers", "capacity": 1}],
        crew_needs=[{"shutdown": name, "crew": "riggers", "amount": 1} for name in ("stop", "b")],
    ).edit("shutdowns", "stop", duration_high=4)
    words = first_page(report.answer(solved(site, {"stop": 1, "b": second})))
    chances = [int(chance) for chance in re.findall(r"short is (\d+)% for riggers", words)]
    assert chances == ([pytest.approx(56, abs=10)] if is_at_risk else [])
    assert ("above all before b on day 3." in words) == is_at_risk


def test_crews_at_risk_are_those_of_the_advised_plan():
    """The full plan moves c out of the way of an overrun. The one move that gains does not."""
    site = two_stops(crews=[{"name": "riggers", "capacity": 1}])
    site = site.edit("shutdowns", "b", earliest=5, latest=5)
    for name in ("c", "d"):
        site = site.add("shutdowns", name=name, duration=2, duration_high=4)
        site = site.add("crew_needs", shutdown=name, crew="riggers", amount=1)
    result = solved(site, TOGETHER | {"c": 1, "d": 9})
    sticks = studies.measure(result, APART | {"c": 2, "d": 4})
    limited = {"at most 1 move": sticks.few_moves, "any": result}
    assert "riggers" not in first_page(report.answer(result))
    for page in (report.answer(result, sticks), report.comparison(sticks.baseline, limited)):
        assert re.search("% for riggers", first_page(page))
        assert page.advised == ("the plan in use with 1 move", sticks.few_moves)
    tight = solved(site, TOGETHER | {"c": 1, "d": 3})
    assert "riggers" in first_page(report.answer(tight, studies.measure(tight, few_moves=())))
    page = report.answer(tight, studies.measure(tight, APART | {"c": 2, "d": 9}))
    assert "riggers" not in first_page(page)


@pytest.mark.parametrize(
    ("rooms", "size", "order"),
    [
        ((1, 1), "similar", "agrees"),
        ((8, 1), "this run cannot tell", "agrees"),
        ((1, 30), "this run cannot tell", "this run cannot tell"),
    ],
)
def test_the_article_agrees_only_where_the_ranges_show_it(rooms, size, order):
    results, changes = gap_scenarios(("as today", "wider"), (TOGETHER, APART), rooms)
    words = text(report.gap_answer(results, changes, {"gap": 3, "loss": 20}))
    assert f"t {size} Does every wider gap lose more? yes yes, in the plans found {order}" in words


def test_ships_have_dates():
    site = two_stops(settings={"start_date": "2027-03-01"})
    site = site.add("shipments", name="Aurora", link="sales", earliest=2, latest=4, quantity=9)
    assert "Aurora 2 Mar 2027 4 Mar 2027 9" in text(report.ships(solved(site, TOGETHER)))


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [(14.5, 411, "14 to 420"), (3637, 4500, "3,600 to 4,500"), (0.0999, 2 + 1e-9, "0.099 to 2")],
)
def test_a_proved_range_is_rounded_outwards(low, high, words):
    assert amount(low, high, "t") == f"{words} t"
