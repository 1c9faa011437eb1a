"""The bounds that give up the calendar: against enumeration, the exact MILP, and values worked by
hand."""

import itertools
import random
from functools import cache

import numpy as np
import pytest

from planlib import Site
from planlib.engine.bounds.framed import Frame, framed_program
from planlib.engine.bounds.relaxations import Relaxations
from planlib.engine.past import instance_under
from planlib.engine.workers import prover
from planlib.engine.workers.job import Channel, Job
from planlib.engine.workers.relaxing import CALENDAR
from planlib.instance.flow_lp import FlowLp
from planlib.instance.tighten import tighten
from planlib.lp.highs import load, solve_lp
from planlib.lp.mip import Limits, solve_mip
from planlib.model.flow import flow_program
from planlib.model.milp import Milp
from planlib.model.timing_printed import PrintedTiming
from planlib.model.timing_strong import StrongTiming
from planlib.results.options import Options
from planlib.results.terms import Terms
from planlib.site.plan import plan_from_indices
from planlib.site.rules.kinds import broken_rules
from planlib.site.site import instance_of, solver_instance
from tests.support import seeds
from tests.support.relaxations import bounds_by_branching, every_relaxation, relaxed_optimum
from tests.support.sites import buffered, line

SITES = seeds(8)


def relaxations_of(site):
    return Relaxations(instance_of(site), StrongTiming(tighten(site.rules)))


def cyclic_tables(seed):
    """Three series on a chain with two piles, under a draw of every kind of rule and of data that
    vary by day.
    """
    r = random.Random(seed)
    days = r.randint(17, 21)
    money = r.random() < 0.3

    def sometimes(*rows):
        return [row for row in rows if r.random() < 0.3]

    every = r.randint(5, 7)
    series = [
        ("a", every, r.randint(2, 3)),
        ("b", every, r.randint(2, 3)),
        ("c", r.randint(7, 10), 2),
    ]
    series[1] = ("b", r.choice([every, 4]), series[0][2])
    kinds = {
        "pit": "source",
        "ore": "stockpile",
        "A": "asset",
        "B": "asset",
        "bin": "stockpile",
        "port": "sink",
    }
    ends = [
        ("pit", "ore", 12),
        ("ore", "A", 6),
        ("ore", "B", 5),
        ("A", "bin", 9),
        ("B", "bin", 9),
        ("bin", "port", 12),
    ]
    return {
        "settings": {
            "days": days,
            "stock_covers_outflow": r.random() < 0.5,
            "finish_within_horizon": r.random() < 0.7,
        }
        | {"objective": "money" if money else "tonnes", "discount_rate": r.choice([0, 0.9])},
        "nodes": [{"name": name, "kind": kind} for name, kind in kinds.items()],
        "stockpiles": [
            {
                "name": name,
                "initial": r.randint(4, 14),
                "minimum": r.randint(0, 3),
                "live_capacity": r.randint(12, 20),
            }
            | {
                "overstock_capacity": 6,
                "overstock_penalty": r.choice([0.1, 1]),
                "holding_cost": 0.02,
            }
            | {"final_minimum": r.choice([None, 9])}
            for name in ("ore", "bin")
        ],
        "links": [
            {
                "name": f"{a}>{b}",
                "from": a,
                "to": b,
                "capacity": c,
                "price": {"port": 3, "A": -0.5}.get(b, 0),
            }
            for a, b, c in ends
        ],
        "shutdowns": [
            {
                "name": name,
                "duration": r.randint(1, 3),
                "count": count,
                "every": every,
                "tolerance": r.randint(0, 2),
            }
            | {
                "earliest": (day := r.randint(1, 3)),
                "latest": r.choice([None, day + count * every]),
                "cost": 2,
            }
            for name, every, count in series
        ],
        "occurrences": sometimes({"shutdown": "a#2", "duration": r.randint(1, 3)}),
        "impacts": [
            {"shutdown": name, "at": r.sample(["pit>ore", "A", "B", "port"], r.randint(1, 2))}
            | {"loss": r.choice([1, 1, 0.5])}
            for name in ("a", "b", "c", *sometimes("b#1"))
        ],
        "gaps": sometimes(
            {
                "first": "a",
                "second": "b",
                "min": (gap := r.randint(-1, 2)),
                "max": r.choice([gap, 3]),
            }
        ),
        "no_overlaps": sometimes({"shutdown": "c", "others": [r.choice("ab")]}),
        "alignments": sometimes(
            {
                "shutdown": "c",
                "others": ["a"],
                "before": 3,
                "after": r.choice([-1, 2]),
                "at_least": 1,
            },
            {"shutdown": "b", "others": ["a", "c"], "before": 2, "after": 2, "at_most": 1},
        ),
        "crews": [{"name": "crew", "capacity": r.choice([3, 9])}],
        "crew_needs": [
            {"shutdown": name, "crew": "crew", "amount": r.randint(1, 2)} for name in "abc"
        ],
        "profiles": sometimes(
            {
                "item": "ore>B",
                "attribute": "capacity",
                "from": 3,
                "to": 6,
                "value": r.choice([2, 8]),
            },
            {
                "item": "bin",
                "attribute": "live_capacity",
                "from": 7,
                "to": 9,
                "value": r.choice([9, 30]),
            },
            {"item": "bin>port", "attribute": "price", "from": 11, "value": 4},
            {"item": "crew", "attribute": "capacity", "from": 8, "to": 10, "value": 4},
        ),
        "shipments": [
            {
                "name": f"ship {first}",
                "link": "bin>port",
                "earliest": first,
                "latest": first + 6,
                "quantity": 55,
            }
            | {"shortfall_penalty": 0.5, "shortfall_cost": 1}
            for first in (1, 6, 14)
        ]
        * (r.random() < 0.25),
    }


def best_plan(instance):
    """By the article's own MILP, which shares no relaxation's code."""
    model = Milp(instance, PrintedTiming(instance))
    program = model.program()
    x = solve_mip(program, "HIGHS", Limits(600)).x
    return (
        None
        if x is None
        else (model.starts_in(x[program.columns["x"]]), program.gain @ x + program.offset)
    )


@cache
def plannable(seed):
    sites = (Site.from_dict(cyclic_tables(1000 * seed + attempt)) for attempt in range(50))
    return next(
        (site, best)
        for site in sites
        if tighten(site.rules) and (best := best_plan(instance_of(site)))
    )


def schedules(site, ops, tight):
    """Every way to start one series' operations within their windows and intervals."""
    row = site.tables["shutdowns"][site.rules.series[ops[0]]]
    for starts in itertools.product(*(range(tight.first[op], tight.last[op] + 1) for op in ops)):
        if (abs(np.diff(starts) - row["every"]) <= row["tolerance"]).all():
            yield starts


@pytest.mark.parametrize("seed", SITES)
def test_no_bound_falls_below_the_best_plan_or_the_best_replan(seed):
    site, (starts, value) = plannable(seed)
    assert all(
        relaxed_optimum(program) >= value - 1e-5 for program in every_relaxation(instance_of(site))
    )
    assert all(bound >= value - 1e-5 for bound in bounds_by_branching(instance_of(site)))
    replan = Terms(
        plan_from_indices(site, starts), 3 + seed % 7, {"ore": 18, "bin": 4}, [None, 2][seed % 2]
    )
    instance = instance_under(site, replan)
    if best := best_plan(instance):
        assert all(
            relaxed_optimum(program) >= best[1] - 1e-4 for program in every_relaxation(instance)
        )
        assert all(bound >= best[1] - 1e-4 for bound in bounds_by_branching(instance))


@pytest.mark.parametrize("seed", SITES)
def test_a_frame_admits_any_plan_at_its_full_value(seed):
    """Pinning the steps to one plan's path through the slots leaves nothing for another plan to
    make up for.
    """
    site, (best, _) = plannable(seed)
    relaxations = relaxations_of(site)
    draw = np.random.default_rng(seed)
    instance = relaxations.instance
    lp = FlowLp(instance, flow_program(instance))
    timing = relaxations.timing
    cycles = relaxations.cycles
    plans = [best]
    for _ in range(400):
        moved = plans[-1] + draw.choice([-1, 1]) * (draw.random(len(best)) < draw.random())
        if moved.min() >= 0 and not broken_rules(site, plan_from_indices(site, moved)):
            plans.append(moved)
    for anchors in cycles.all:
        frame = Frame(cycles, anchors)
        program = framed_program(instance, timing, cycles, frame)
        highs = load(program)
        steps = program.columns["steps"].astype(np.int32)
        for starts in (plans[k] for k in draw.integers(len(plans), size=6)):
            skipped = anchors.most - np.diff(starts[anchors.ops])
            gone = frame.optional[frame.optional < (frame.opens + skipped)[frame.junction]]
            path = np.setdiff1d(np.arange(frame.at[0] - starts[anchors.ops[0]], frame.size), gone)[
                : site.days
            ]
            assert (frame.first[path] <= np.arange(site.days)).all()
            assert (frame.last[path] >= np.arange(site.days)).all()
            taken = set(itertools.pairwise([-1, *path, -1]))
            used = (
                np.array(
                    [
                        step in taken
                        for step in zip(frame.slots.source, frame.slots.target, strict=True)
                    ]
                )
                * 1.0
            )
            highs.changeColsBounds(len(steps), steps, used, used)
            if price := lp.price(starts):
                assert solve_lp(highs)
                assert highs.getObjectiveValue() >= price.value - 1e-5


@pytest.mark.parametrize("seed", seeds(4))
def test_shared_days_match_enumeration(seed):
    r = random.Random(seed)
    stops = [
        {
            "name": name,
            "duration": r.randint(1, 3),
            "count": 3,
            "every": r.randint(6, 10),
            "tolerance": r.randint(0, 1),
        }
        | {"latest": 25}
        for name in "ab"
    ]
    impacts = [{"shutdown": "a", "at": "mill"}, {"shutdown": "b", "at": "mill", "loss": 0.5}]
    site = Site.from_dict(line(34, shutdowns=stops, impacts=impacts))
    cycles = relaxations_of(site).cycles
    one, other = cycles.all
    phases = np.arange(-1, one.duration + 1)
    counted = np.array([[r.random() < 0.6 for _ in phases] for _ in range(5)], dtype=float)
    lags = (
        np.subtract.outer(theirs, ours).ravel()
        for ours in schedules(site, one.ops, cycles.tight)
        for theirs in schedules(site, other.ops, cycles.tight)
    )
    covered = [
        ((phases[:, None] >= lag) & (phases[:, None] < lag + other.duration)).sum(axis=1)
        for lag in lags
    ]
    assert cycles.most_shared(one, other, phases, counted) == pytest.approx(
        (covered @ counted.T).max(axis=0)
    )


def test_stops_of_different_rhythms_cannot_all_coincide():
    """Two days every 5 and two every 6, three times each: lags of -1, 0 and 1 share 4 days, so 8
    are lost.
    """
    stops = [
        {"name": name, "duration": 2, "count": 3, "every": every, "tolerance": 0}
        for name, every in ("a5", "b6")
    ]
    impacts = [{"shutdown": "a", "at": "feed"}, {"shutdown": "b", "at": "sales"}]
    relaxations = relaxations_of(Site.from_dict(line(60, shutdowns=stops, impacts=impacts)))
    assert relaxed_optimum(relaxations.folded(None)) == pytest.approx(520)
    assert relaxed_optimum(relaxations.calendar) == pytest.approx(520)


def test_a_long_stop_cannot_hide_in_a_small_buffer():
    """Sales stop for 4 days while 10 a day arrive. The pile takes 15, so 25 are lost, twice."""
    stops = [
        {
            "name": "stop",
            "duration": 4,
            "count": 2,
            "every": 20,
            "tolerance": 3,
            "earliest": 5,
            "latest": 50,
        }
    ]
    pile = {"initial": 0, "live_capacity": 15, "overstock_capacity": 0}
    site = Site.from_dict(
        buffered(pile, 60, shutdowns=stops, impacts=[{"shutdown": "stop", "at": "sales"}])
    )
    relaxations = relaxations_of(site)
    (anchors,) = relaxations.deepest()
    assert relaxed_optimum(relaxations.calendar) == pytest.approx(600)
    assert relaxed_optimum(relaxations.folded(anchors)) == pytest.approx(550)
    assert relaxed_optimum(relaxations.framed(relaxations.frame(anchors))) == pytest.approx(550)


@pytest.mark.parametrize("root_seconds", [1e9, 2.0], ids=["too slow to start", "slow"])
@pytest.mark.parametrize("large_in", ["_BRANCHING_BINARIES", "_BRANCHING_FLOWS"])
def test_without_stock_a_bound_does_not_wait_for_branch_and_bound(
    monkeypatch, root_seconds, large_in
):
    """Two parallel lines, which the first and the second half of the horizon each stop once: 2 x 10
    x 60 - 4 x 20.
    """
    links = [{"name": name, "from": "pit", "to": "port", "capacity": 10} for name in "ab"]
    jobs = [(name, first) for name in "ab" for first in (1, 31)]
    stops = [
        {"name": f"{name}{day}", "duration": 2, "earliest": day, "latest": day + 20}
        for name, day in jobs
    ]
    impacts = [{"shutdown": f"{name}{day}", "at": name} for name, day in jobs]
    tables = line(60, links=links, shutdowns=stops, impacts=impacts)
    del tables["nodes"][1]
    site = solver_instance(Site.from_dict(tables))
    reports = []
    tight = tighten(site.rules)
    sizes = {
        "_BRANCHING_BINARIES": StrongTiming(tight).x.size,
        "_BRANCHING_FLOWS": site.network.capacity.size,
    }
    monkeypatch.setattr(prover, large_in, sizes[large_in] / root_seconds**0.5)
    monkeypatch.setattr(prover, "_SMALL_BINARIES", 0)
    # As if its first LP never ended.
    channel = Channel(lambda *report: reports.append(report))
    monkeypatch.setattr(prover, "solve_whole", lambda *_, **__: channel.inbox.update(stop=None))
    prover.run(Job(site, tight, Options(work_limit=10), np.inf), channel)
    bounds = dict(content for kind, content in reports if kind == "bound")
    assert 1120 - 1e-6 <= bounds[CALENDAR] * site.scale.value <= 1120 * 1.002
