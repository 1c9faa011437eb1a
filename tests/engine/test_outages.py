"""Plants whose stops nest: branching on shared outages, and the search for them."""

import itertools
import json
import random
import time

import numpy as np
import pytest

import planlib
from benchmarks.plants import concentrator
from planlib import Site
from planlib.engine.bounds.lags import Lags
from planlib.engine.evaluator import Evaluator
from planlib.engine.search.appraiser import Appraiser
from planlib.engine.search.driver import Search
from planlib.engine.search.neighbourhoods import Neighbourhoods
from planlib.engine.search.timetable import Timetable
from planlib.engine.workers import supervisor
from planlib.instance.tighten import tighten
from planlib.lp.certify import share_of_loss
from planlib.lp.pricing import Pricer
from planlib.model.flow import flow_program
from planlib.results.terms import Terms
from planlib.site.plan import plan_from_indices, start_indices
from planlib.site.site import solver_instance
from planlib.studies.what_if.move import pinned
from tests.support import ROOT, seeds
from tests.support.relaxations import bounds_by_branching
from tests.support.sites import line, two_stops

SITES = seeds(8)


def bounds_of(site):
    instance = solver_instance(site)
    return [bound * instance.scale.value for bound in bounds_by_branching(instance)]


def on_one_mill(days, *shutdowns, **tables):
    impacts = [{"shutdown": row["name"], "at": "mill"} for row in shutdowns]
    return Site.from_dict(line(days, shutdowns=list(shutdowns), impacts=impacts, **tables))


def job(name, duration, earliest, latest):
    return {"name": name, "duration": duration, "earliest": earliest, "latest": latest}


def nesting_tables(seed):
    """Two lines between two piles. A long stop can shelter some of five short ones, but not all."""
    r = random.Random(seed)
    days = 18
    kinds = {"pit": "source", "ore": "stockpile", "A": "asset", "B": "asset"}
    kinds |= {"shed": "stockpile", "port": "sink"}
    ends = [("pit", "ore", 14), ("ore", "A", 6), ("ore", "B", 4)]
    ends += [("A", "shed", 6), ("B", "shed", 4), ("shed", "port", 16)]
    shutdowns = [job("total", r.randint(2, 4), 2, 15)]
    shutdowns += [
        job(name, r.randint(1, 3), first := r.randint(1, 15), first + r.randint(0, 2))
        for name in "abc"
    ]
    shutdowns += [job("minor", r.randint(1, 2), 2, 14) | {"count": 2, "every": 10, "tolerance": 1}]
    places = {"total": ["A", "B"], "minor": ["A"]}
    places |= {name: r.choice([["A"], ["A"], ["B"], ["A", "B"], ["pit>ore"]]) for name in "abc"}

    def sometimes(*rows):
        return [row for row in rows if r.random() < 0.3]

    return {
        "settings": {
            "days": days,
            "stock_covers_outflow": r.random() < 0.5,
            "finish_within_horizon": r.random() < 0.5,
            "objective": r.choice(["tonnes", "tonnes", "money"]),
            "discount_rate": r.choice([0, 0.9]),
        },
        "nodes": [{"name": name, "kind": kind} for name, kind in kinds.items()],
        "stockpiles": [
            {"name": name, "initial": r.randint(8, 20), "live_capacity": 30, "holding_cost": 0.01}
            for name in ("ore", "shed")
        ],
        "links": [
            {"name": f"{a}>{b}", "from": a, "to": b, "capacity": c, "price": 3 * (b == "port")}
            for a, b, c in ends
        ],
        "shutdowns": [row | {"cost": 2} for row in shutdowns],
        "impacts": [
            {"shutdown": name, "at": at, "loss": r.choice([1, 1, 1, 0.5])}
            | {"ramp_up": r.choice([None, None, [0.4, 0.1], [0.2, 0.6]])}
            for name, at in places.items()
        ],
        "no_overlaps": sometimes({"shutdown": "a", "others": [r.choice(["b", "total"])]}),
        "gaps": sometimes({"first": "total", "second": "minor#2", "min": 0, "max": 8}),
        "crews": [{"name": "crew", "capacity": r.choice([4, 9])}],
        "crew_needs": [
            {"shutdown": name, "crew": "crew", "amount": r.randint(1, 2)} for name in places
        ],
        "shipments": [
            {"name": f"ship {day}", "link": "shed>port", "earliest": day, "latest": day + 5}
            | {"quantity": 80}
            for day in (3, 11)
        ]
        * (r.random() < 0.3),
    }


def every_start(site):
    """Each plan within the windows of the tables, which only the rule check narrows further."""
    windows = [np.flatnonzero(allowed) for allowed in site.rules.allowed]
    plans = np.array(list(itertools.product(*windows)))
    return plans[abs(plans[:, -1] - plans[:, -2] - 10) <= 1]


@pytest.mark.parametrize("seed", SITES)
def test_no_bound_falls_below_the_best_of_all_plans(seed):
    site = Site.from_dict(nesting_tables(seed))
    evaluator = Evaluator(site, Terms())
    values = [evaluator.value(starts) for starts in every_start(site) if evaluator.is_valid(starts)]
    if not values:
        pytest.skip("this seed has no plan")
    bounds = bounds_of(site)
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[-1] >= max(values) - 1e-6


def test_one_outage_cannot_shelter_jobs_of_two_seasons():
    """Of 4 + 3 + 2 days, the LP hides 3 and 2. A plan hides 3, so 6 days of 10 are lost."""
    site = on_one_mill(40, job("total", 4, 1, 35), job("spring", 3, 2, 6), job("autumn", 2, 30, 34))
    bounds = bounds_of(site)
    assert bounds[0] == pytest.approx(400 - 50)  # the two never meet, so they share the four days
    assert bounds[-1] == pytest.approx(400 - 60)


def test_a_series_cannot_meet_two_jobs_that_are_too_far_apart():
    """Its stops are at most 11 days apart, and the jobs 12: of their 4 days, 3 can be shared."""
    series = job("minor", 2, 1, 30) | {"count": 2, "every": 10, "tolerance": 1}
    site = on_one_mill(40, series, job("a", 2, 10, 10), job("b", 2, 22, 22))
    assert bounds_of(site)[-1] == pytest.approx(400 - 50)


def test_jobs_that_need_one_machine_take_turns_within_an_outage():
    """Two relines of 3 days cannot both hide in a stop of 4."""
    crews = [{"name": "machine", "capacity": 1}]
    needs = [{"shutdown": name, "crew": "machine", "amount": 1} for name in "ab"]
    jobs = job("total", 4, 1, 20), job("a", 3, 1, 20), job("b", 3, 1, 20)
    assert bounds_of(on_one_mill(30, *jobs))[-1] == pytest.approx(300 - 40)
    assert bounds_of(on_one_mill(30, *jobs, crews=crews, crew_needs=needs))[-1] == pytest.approx(
        240
    )


@pytest.mark.parametrize("seed", seeds(3))
def test_overlaps_under_a_tie_match_enumeration(seed):
    site = Site.from_dict(nesting_tables(seed) | {"gaps": [], "no_overlaps": [], "crew_needs": []})
    duration = site.rules.duration
    plans = every_start(site)
    ends = plans + duration
    shared = np.minimum(ends[:, :, None], ends[:, None]) - np.maximum(
        plans[:, :, None], plans[:, None]
    )
    shared = shared.clip(min=0)
    tied = shared[shared[:, 0, -1] >= 1]
    lags = Lags.of(tighten(site.rules)).overlapping(0, len(duration) - 1, 1)
    every = np.arange(len(duration))
    assert (lags.longest_overlap(every[:, None], every) == tied.max(axis=0)).all()
    assert (lags.shortest_overlap(every[:, None], every) == tied.min(axis=0)).all()


def test_the_estimate_learns_the_prices_of_a_berth_that_is_shut_on_most_days():
    instance = solver_instance(concentrator(0))
    timetable = Timetable(tighten(instance.rules), np.random.default_rng(0))
    appraiser = Appraiser(instance, flow_program(instance), timetable)
    assert np.median(instance.ceilings.flow[instance.network.shipments.link[0]]) == 0
    for _ in range(3):
        starts = timetable.random_plan()
        value = appraiser.price(starts)
        assert appraiser.fine.load(starts) == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize("seed", seeds(3))
def test_every_neighbourhood_keeps_to_the_windows_and_gaps(seed):
    instance = solver_instance(concentrator(seed))
    timetable = Timetable(tighten(instance.rules), np.random.default_rng(seed))
    neighbourhoods = Neighbourhoods(instance, timetable)
    for value in (1.0, 2.0):
        neighbourhoods.keep(timetable.random_plan(), value, hottest=1.0)
    rules = timetable.tight.rules
    first, second, least, most = rules.gaps.T
    for neighbourhood in [*neighbourhoods.all.values()] * 5:
        starts = neighbourhood.first_plan()
        assert rules.allowed[np.arange(len(starts)), starts].all()
        gaps = starts[second] - starts[first]
        assert ((least <= gaps) & (gaps <= most)).all()


@pytest.mark.parametrize(
    ("anneals_left", "expected"),
    [
        (1, {"restart", "rehome", "reheat", "weeks"}),
        (0.1, {"rehome", "weeks"}),
        (0.01, {"weeks"}),
    ],
)
def test_no_anneal_of_the_whole_plan_begins_that_cannot_be_finished(anneals_left, expected):
    instance = solver_instance(concentrator(0))
    timetable = Timetable(tighten(instance.rules), np.random.default_rng(0))
    neighbourhoods = Neighbourhoods(instance, timetable)
    for _ in range(20):
        neighbourhoods.next(anneals_left).spent += 1
    assert {name for name, each in neighbourhoods.all.items() if each.spent} == expected


def test_of_plans_with_one_value_only_the_best_is_kept():
    instance = solver_instance(concentrator(0))
    timetable = Timetable(tighten(instance.rules), np.random.default_rng(0))
    neighbourhoods = Neighbourhoods(instance, timetable)
    for value in (100.0, 100.01, 99.99, 90.0):
        neighbourhoods.keep(timetable.random_plan(), value, hottest=1.0)
    assert [value for value, _ in neighbourhoods.kept] == [100.01, 90.0]


def test_the_concentrator_is_planned_and_proved_to_a_small_share_of_its_loss():
    site = planlib.read_site(ROOT / "params/sites/concentrator.yaml")
    result = planlib.solve(site, work_limit=12, progress=False)
    assert result.gap < 0.007 and result.gap_share_of_loss < 0.3
    assert result.details["proved_by"] == "branching on shared outages"


def test_a_replan_wins_back_most_of_a_drag_with_little_work():
    site = planlib.read_site(ROOT / "params/sites/concentrator.yaml")
    planned = planlib.evaluate(site, ROOT / "params/plans/concentrator.csv")
    op = next(op for op, operation in enumerate(site.operations) if operation.major)
    starts = start_indices(site, planned.plan)
    starts[op] += 56 * site.horizon.per_day * (1 if starts[op] < site.periods / 2 else -1)
    dragged = pinned(site, {op: int(starts[op])})
    start = plan_from_indices(dragged, starts)
    before = planlib.evaluate(dragged, start).objective
    quick, patient = (
        planlib.solve(dragged, start=start, work_limit=work, gap=0, progress=False).objective
        for work in (2, 10)
    )
    assert patient - before > 3
    assert quick - before >= 0.8 * (patient - before)


def test_a_plan_found_too_late_to_price_is_handed_in_unpriced():
    instance = solver_instance(concentrator(0))
    timetable = Timetable(tighten(instance.rules), np.random.default_rng(0))
    assert any(timetable.first_plan(None, attempt) is not None for attempt in range(20))
    values = []

    def deadline():
        """Return a time that is always too near for a pricing, and then one that is past."""
        search.appraiser.pricing_seconds = 1000
        return time.time() + 500 if search.allowance.spent < 2e7 else 0

    def found(_, value):
        values.append(value)

    search = Search(instance, flow_program(instance), timetable, found, deadline, None)
    list(search.anneals())
    first, *later = values
    assert set(later) == {None}
    assert search.appraiser.price(search.best) > first


def test_the_loss_to_shutdowns_is_left_out_if_pricing_it_takes_too_long(monkeypatch):
    monkeypatch.setattr(supervisor, "_LOSS_SHARE", 0)
    result = planlib.solve(two_stops(), progress=False)
    assert result.status == "optimal" and result.gap_share_of_loss is None


@pytest.mark.parametrize("seed", [8, 48, 60, 66])
def test_a_plant_with_no_shutdowns_fills_its_ships(seed):
    """Its stock is worth nothing, which leads the plain simplex to fail on these, or to crash."""
    instance = solver_instance(concentrator(seed))
    flows = Pricer(flow_program(instance)).price(instance.network.capacity)
    assert flows.value == pytest.approx(instance.network.shipments.quantity.sum())


def test_the_gap_is_stored_as_a_share_of_the_loss(tmp_path):
    """The stops take 3 days of 12 together, or 5 apart."""
    result = planlib.solve(two_stops(), progress=False)
    assert result.details["without_shutdowns"] == pytest.approx(120)
    result.save(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["gap_share_of_loss"] == 0
    assert planlib.load_result(tmp_path).gap_share_of_loss == 0
    assert planlib.evaluate(result.site, result.plan).gap_share_of_loss is None
    assert share_of_loss(objective=70, bound=90, ideal=120) == pytest.approx(0.4)
    assert share_of_loss(objective=70, bound=130, ideal=120) == 1
    assert share_of_loss(objective=120, bound=121, ideal=120) == 0
