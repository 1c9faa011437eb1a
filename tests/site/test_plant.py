"""Hours, calendars, ramp-up, waste and blending: worked cases, and generated sites against
enumeration.
"""

import copy
import itertools
import random
import warnings
from datetime import date

import numpy as np
import pytest

import planlib
from planlib import InputError, Site
from planlib.model import build
from planlib.site.plan import plan_from_indices, start_indices
from planlib.site.rules.kinds import broken_rules
from planlib.site.site import solver_instance
from tests.support import DATA, seeds
from tests.support.generated import valid_plans, with_additions
from tests.support.relaxations import every_relaxation, relaxed_optimum
from tests.support.sites import buffered, line

RULES = DATA / "cases/rules"
WORKED = {
    "every-six-weeks": 34_900,
    "under-way": 3_700,
    "overdue": 5_600,
    "half-days": 2_800,
    "monthly": 11_600,
    "no-drift": 3_300,
    "weekdays": 1_040,
    "ramp-up": 3_220,
    "tailings": 2_210,
    "blend": 2_240,
}
DATED = {"start_date": "2027-01-04"}  # a Monday


def stop(days=10, settings=None, **cells):
    return line(days, settings, shutdowns=[{"name": "stop", "duration": 2} | cells])


def warned(tables):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Site.from_dict(tables)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("name", WORKED)
def test_each_worked_case_by_every_method_and_in_every_form(name, tmp_path):
    site = planlib.read_site(RULES / f"{name}.yaml")
    for method in ("auto", "bld", "milp"):
        result = planlib.solve(site, method=method, strengthen=name == "half-days", progress=False)
        assert (result.status, result.objective) == ("optimal", pytest.approx(WORKED[name]))
    result.save(tmp_path / "result")
    assert planlib.load_result(tmp_path / "result").plan == result.plan
    for form in ("site.yaml", "site.xlsx", "folder"):
        planlib.convert(site, tmp_path / form)
        assert planlib.read_site(tmp_path / form).fingerprint == site.fingerprint
    assert build(site).problem.solve(solver="HIGHS") == pytest.approx(WORKED[name])


@pytest.mark.parametrize("seed", seeds(7))
def test_generated_sites_match_enumeration(seed):
    plans = valid_plans(tables := with_additions(seed))
    site = Site.from_dict(tables)
    if not plans:
        assert planlib.check(site).feasible is False
        return
    best = max(value for _, value in plans)
    close = {"abs": 1e-4, "rel": 1e-6}
    for plan, value in random.Random(seed).sample(plans, min(len(plans), 4)):
        assert planlib.evaluate(site, plan).objective == pytest.approx(value, **close)
    for program in every_relaxation(scaled := solver_instance(site)):
        assert relaxed_optimum(program) * scaled.scale.value >= best - 1e-4
    options = {"gap": 0, "progress": False, "strengthen": seed % 3 == 0}
    for method in ("auto", "bld", "milp"):
        result = planlib.solve(site, method=method, **options)
        assert (result.objective, result.bound) == pytest.approx((best, best), **close)

    start = min(plans, key=lambda pair: pair[1])[0]
    moved = [
        ([key for key in plan if plan[key] != start[key]], plan, value) for plan, value in plans
    ]
    admitted = [
        value
        for keys, plan, value in moved
        if len(keys) < 2 and all(min(plan[k], start[k]) >= 2 for k in keys)
    ]
    method = ("auto", "bld", "milp")[seed % 3]
    # Which freezing would widen.
    if not any(row["minimum"] or row["final_minimum"] for row in tables["stockpiles"]):
        replanned = planlib.solve(
            site, method=method, start=start, max_moves=1, freeze_until=1, **options
        )
        assert replanned.objective == pytest.approx(max(admitted), **close)

    def pinned(model):
        return [model.start("b") == start["b", 1], model.flow("port") >= 0]

    held = planlib.solve(site, method=method, constraints=pinned, **options)
    assert held.objective == pytest.approx(
        max(v for plan, v in plans if plan["b", 1] == start["b", 1]), **close
    )


@pytest.mark.parametrize("seed", seeds(75))
def test_the_rule_check_and_the_solvers_rules_admit_the_same_plans(seed):
    r = random.Random(seed)
    series = {"name": "stop", "duration": r.choice([0.5, 1, 2.2]), "every": r.choice([3, 3.5, 4])}
    series |= {
        "count": r.choice([0, 1, 2, "all"]),
        "tolerance": r.choice([0, 0.5, 1]),
        "latest": r.choice([None, 5, 6.5]),
    }
    series |= {"every_from": r.choice(["start", "due"]), "due": r.choice([None, -3, 0, 2, 2.5])}
    series |= {
        "last_start": r.choice([None, -9, -3, 0, 0.5]),
        "start_on": r.choice([None, None, "Mon-Wed; Sat"]),
    }
    site = Site.from_dict(
        line(
            7,
            DATED | {"period": r.choice(["1d", "12h"]), "finish_within_horizon": r.random() < 0.5},
            shutdowns=[series, {"name": "other", "duration": 1}],
            blackouts=[
                {"shutdown": "other", "from": r.choice([3, 3.5]), "to": r.choice([3.5, 4, 4.7])}
            ],
            no_overlaps=[{"shutdown": "other", "others": ["stop"]}] * (r.random() < 0.4),
            crews=[{"name": "crew", "capacity": r.choice([1, 2])}],
            crew_needs=[
                {"shutdown": name, "crew": "crew", "amount": 1} for name in ("stop", "other")
            ],
        )
    )
    rules = site.rules
    period = np.arange(site.periods)
    every = list(itertools.product(period, repeat=len(site.operations)))
    fitting = [starts for starts in every if rules.allowed[range(len(starts)), starts].all()]
    for starts in map(
        np.array,
        [*r.sample(every, min(len(every), 150)), *r.sample(fitting, min(len(fitting), 150))],
    ):
        running = (period >= starts[:, None]) & (period < (starts + rules.duration)[:, None])
        valid = (
            rules.allowed[range(len(starts)), starts].all()
            and (rules.crew_need @ running <= rules.crew_capacity).all()
        )
        valid &= all(least <= starts[b] - starts[a] <= most for a, b, least, most in rules.gaps)
        valid &= not any((running[a] & running[b]).any() for a, b in rules.apart)
        assert valid == (not broken_rules(site, plan_from_indices(site, starts)))


@pytest.mark.parametrize(
    ("cells", "days", "windows"),
    [
        ({"count": "all", "every": 4, "last_start": -1}, 12, [(3, 3), (1, 11), (8, 11)]),
        ({"count": "all", "every": 4, "tolerance": 1}, 10, [(1, 5), (5, 9)]),
        ({"count": 2, "every": 4, "tolerance": 1, "last_start": -9}, 10, [(1, 2), (1, 9)]),
        (
            {"count": "all", "every": "1 month", "due": "2027-01-31"},
            90,
            [(28, 28), (56, 56), (87, 87)],
        ),
        (
            {"count": 2, "every": "1 month", "last_start": "2026-12-31", "tolerance": 2},
            90,
            [(26, 30), (54, 58)],
        ),
        ({"count": "all", "every": 30, "last_start": -1}, 10, []),
        ({"count": 0, "every": 3, "last_start": 0}, 10, []),
    ],
)
def test_the_days_on_which_a_series_may_start(cells, days, windows):
    allowed = Site.from_dict(stop(days, DATED, **cells)).rules.allowed
    assert [tuple(np.flatnonzero(row)[[0, -1]] + 1) for row in allowed] == windows


def test_count_0_switches_off_the_row_and_its_rules():
    tables = line(
        shutdowns=[
            {"name": "stop", "duration": 2},
            {"name": "off", "duration": 9, "count": 0, "every": 5, "last_start": 0},
        ],
        impacts=[{"shutdown": name, "at": "mill"} for name in ("stop", "off")],
        occurrences=[{"shutdown": "off#2", "start": 3}],
        gaps=[{"first": "stop", "second": "off", "min": 99}],
        no_overlaps=[{"shutdown": "off", "others": "stop"}],
        alignments=[{"shutdown": "stop", "others": "off", "at_least": 1}],
    )
    for method in ("auto", "bld", "milp"):
        assert planlib.solve(
            Site.from_dict(tables), method=method, progress=False
        ).objective == pytest.approx(80)
        # But day 1 is still lost.
        nothing = Site.from_dict(stop(count="all", every=30, last_start=0))
        assert planlib.solve(nothing, method=method, progress=False).objective == pytest.approx(90)


def test_the_largest_loss_counts_among_work_under_way_ramp_up_and_a_planned_stop():
    tables = line(
        shutdowns=[
            {"name": "stop", "duration": 2},
            {"name": "old", "duration": 3, "every": 8, "last_start": 0},
        ],
        impacts=[
            {"shutdown": "stop", "at": "mill", "loss": 0.3},
            {"shutdown": "old", "at": "mill", "loss": 0.5, "ramp_up": "20%; 40%"},
        ],
    )
    flows = planlib.evaluate(Site.from_dict(tables), {("stop", 1): 2, ("old", 1): 8}).flows
    assert flows.flow[flows.link == "feed"].tolist() == pytest.approx(
        [5, 5, 7, 6, 10, 10, 10, 5, 5, 5]
    )


def test_half_days_price_a_whole_day_plan_as_days_do():
    tables = buffered({"initial": 100}, 10, {"objective": "money", "discount_rate": 0.5})
    tables["shutdowns"][0] |= {"cost": 7, "due": 2, "delay_cost": 3}
    tables["impacts"][0]["ramp_up"] = [0.5]
    daily, halves = (
        Site.from_dict(tables).with_settings(period=period) for period in ("1d", "12h")
    )
    ours, theirs = (planlib.evaluate(site, {("stop", 1): 5}) for site in (daily, halves))
    assert ours.priced.parts == pytest.approx(theirs.priced.parts)


def test_hours_appear_in_messages_tables_and_replanning():
    site = Site.from_dict(
        stop(3, DATED | {"period": "8h"}, duration="16h", earliest="2027-01-04 16:00")
    )
    early = planlib.evaluate(site, {("stop", 1): 1.333})
    assert "starts on day 1 (2027-01-04) at 08:00" in str(early.violations[0])
    assert [str(early.operations[end][0]) for end in ("start_date", "end_date")] == [
        "2027-01-04 08:00:00",
        "2027-01-05 00:00:00",
    ]
    assert early.throughput == pytest.approx(30 - 20 / 3)
    for now, kept in (("2027-01-04 08:00", False), ("2027-01-04 16:00", True), (1, True)):
        result = planlib.solve(site, start=early.plan, freeze_until=now, progress=False)
        assert (result.plan == early.plan) == kept


def test_a_range_closes_with_its_day_or_at_its_clock_time():
    def lost(first, last):
        profile = {"item": "feed", "attribute": "capacity", "from": first, "to": last, "value": 0}
        site = Site.from_dict(line(3, DATED | {"period": "6h"}, profiles=[profile]))
        return np.flatnonzero(site.network.capacity[0] == 0).tolist()

    assert lost(2, 2) == lost("2027-01-05", date(2027, 1, 5)) == [4, 5, 6, 7]
    assert lost("2027-01-05 06:00", "2027-01-05 18:00") == lost(2.25, 2.7) == [5, 6]
    assert lost(2.5, 2) == [6, 7]


def test_a_clock_time_survives_every_form(tmp_path):
    site = Site.from_dict(
        stop(settings=DATED | {"period": "6h"}, earliest="2027-01-05 06:00", latest=4.75)
    )
    for form in ("site.yaml", "site.xlsx", "folder"):
        planlib.convert(site, tmp_path / form)
        assert np.flatnonzero(planlib.read_site(tmp_path / form).rules.allowed[0]).tolist() == list(
            range(5, 16)
        )


def test_what_does_not_fit_the_period_gets_one_warning():
    (message,) = warned(stop(settings=DATED, duration="36h", earliest="2027-01-05 06:00"))
    assert all(
        part in message
        for part in ("row 1, duration 36h", "earliest 2027-01-05 06:00", "period to 6h")
    )
    assert Site.from_dict(stop(duration="36h")).rules.duration.tolist() == [2]
    assert not warned(stop(settings={"period": "12h"}, duration="36h", earliest=1.5))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (stop(100, every=42), "A count of 2 covers it"),
        (stop(every=5, last_start=-20, count="all"), "overdue"),
        (
            buffered({"live_capacity": 4}, settings={"stock_covers_outflow": True}),
            "only that much out per day, where 10",
        ),
        (line(grades=[{"item": "pit", "quality": "Fe", "value": 60}]), "no blend limits Fe"),
    ],
)
def test_a_site_that_may_mislead_is_warned_of(tables, words):
    (message,) = warned(tables)
    assert words in message


def blended(**tables):
    return planlib.read_site(RULES / "blend.yaml").to_dict() | tables


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (stop(settings={"period": "5h"}), "settings: period is 5 hours. Use 1d"),
        (stop(settings={"period": 12}), "period is 12 days"),
        (stop(count="all"), "row 1: count: all needs an interval"),
        (
            stop(count="many"),
            "row 1: count: 'many' is not a number. Write it in digits, or write all",
        ),
        (stop(every="1 month"), "row 1: every needs the calendar"),
        (
            stop(10, DATED, every="1.5 months"),
            "row 1: every: '1.5 months' is not a whole number of months",
        ),
        (stop(10, DATED, duration="1 month"), "row 1: duration: '1 month' is in months"),
        (stop(duration="2 shifts"), "row 1: duration: '2 shifts' is not a length of time"),
        (stop(duration=0), "Use more than 0"),
        (stop(start_on="Mon"), "row 1: start_on needs the calendar"),
        (stop(10, DATED, start_on="Mon; Funday"), "row 1: start_on: 'Funday' is not a weekday"),
        (
            line(impacts=[{"shutdown": "stop", "at": "mill", "ramp_up": [60]}]),
            "row 1: ramp_up: 60 is out of range",
        ),
        (
            blended(blends=[{"node": "customers", "quality": "Fe", "min": 60}]),
            "depends on an earlier mix",
        ),
        (
            blended(grades=[{"item": "rich pit", "quality": "Fe", "value": 64}]),
            "Give 'lean pit' a row in grades",
        ),
        (blended(blends=[{"node": "mill", "quality": "Fe2", "min": 60}]), "Did you mean 'Fe'"),
        (blended(blends=[{"node": "mill", "quality": "Fe"}]), "row 1: sets no limit"),
    ],
)
def test_a_bad_value_names_its_cell_and_a_remedy(tables, words):
    with pytest.raises(InputError, match=words):
        Site.from_dict(tables)


def test_a_grade_passes_through_a_pile_and_limits_an_unlimited_feed():
    tables = blended(blends=[{"node": "mill", "quality": "fe", "min": "60%"}])
    tables["nodes"].append({"name": "pile", "kind": "stockpile"})
    tables["links"][1:] = [
        {"from": a, "to": b}
        for a, b in itertools.pairwise(("lean pit", "pile", "mill", "customers"))
    ]
    result = planlib.evaluate(Site.from_dict(tables), {("reline", 1): 1, ("shovel service", 1): 1})
    assert result.throughput == pytest.approx(28 * 80)
    assert result.blends.grade.tolist() == pytest.approx([np.nan] * 2 + [60] * 28, nan_ok=True)
    page = planlib.report.blends(result).markup
    assert (
        "Fe into mill must be at least 60. It averages 60, and is at a limit for 28 days".casefold()
        in page.casefold()
    )


def needing_stock():
    tables = blended(stockpiles=[{"name": "mill", "final_minimum": 30 * 100}])
    tables["nodes"][2]["kind"] = "stockpile"
    tables["shutdowns"] = []
    tables["impacts"] = []
    return tables


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (stop(3, {"period": "12h"}, earliest=2.5, duration=2), "earliest of stop: 2.5 to 2"),
        (stop(2, DATED, start_on="Sat"), "start_on of stop: Sat to Mon; Sat"),
        (stop(10, DATED, start_on="Mon", count="all", every=4, due=1), "every of stop: 4 to 7"),
        (needing_stock(), "min of mill: 60 to 59.2"),
    ],
)
def test_conflicts_name_the_smallest_mend(tables, words):
    assert words in "\n".join(planlib.check(Site.from_dict(copy.deepcopy(tables))).conflicts)


def test_what_an_earlier_release_stored_still_opens():
    """Its site has its own column 'start', and its figures leave out a job under way."""
    with pytest.warns(planlib.InputWarning, match="leave out the work that was under way"):
        stored = planlib.load_result(DATA / "format-1-under-way")
    assert (
        stored.objective,
        planlib.evaluate(stored.site, stored.plan).objective,
    ) == pytest.approx((4200, 3700))


def test_the_search_alone_finds_where_a_ramp_up_is_free():
    """Only the last start lets the whole ramp-up fall after the horizon, and too many starts leave
    it to the search.
    """
    tables = line(200, impacts=[{"shutdown": "stop", "at": "mill", "ramp_up": [0.2, 0.9, 0.4]}])
    result = planlib.solve(site := Site.from_dict(tables), work_limit=0.3, progress=False)
    assert (start_indices(site, result.plan).tolist(), result.objective) == (
        [198],
        pytest.approx(1980),
    )
