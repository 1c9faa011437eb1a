"""Seeded sites that use every table, and random valid plans for them."""

import random
import warnings
from datetime import date, timedelta

import numpy as np

import planlib
from planlib import InputError, Site
from planlib.instance.tighten import tighten
from planlib.lp.mip import Limits, solve_mip
from planlib.model.milp import timing_program
from planlib.model.timing_strong import StrongTiming
from planlib.site.plan import plan_from_indices

OPENING = date(2027, 1, 20)


def _series(r, name, every, is_dated, step):
    """A shutdown that falls due about every so many days, in one of the ways."""
    last = {"last_start": -r.randint(0, every - 2)}
    meter = {"meter": r.choice(["feed", "mill"]), "life": 8 * every}
    ways = [
        last | {"every": every},
        last | {"every": every + 0.4},
        {"every": every},
        {"every": every, "count": 2},
        last | {"every": every, "count": 2},
        {"every": every, "due": r.randint(1, every)},
        {"every": every, "last_start": -2 * every},
        {"every": every, "every_from": "end"},
        {"every": every, "every_from": "end", "last_start": -1, "last_end": r.randint(0, 2)},
        {"every": every, "every_from": "due"},
        {"every": every + 0.4, "every_from": "due", "due": r.randint(1, every)},
        {"every": every, "every_from": "due", "due": -r.randint(5, 2 * every)},
        last | {"every": every, "every_from": "due"},
        meter | {"used": r.randint(0, 6 * every)},
        meter | last | {"every": every},
        meter | last | {"meter_rate": 7},
        last | {"life": f"{24 * every}h"},
        {"life": f"{20 * every}h", "used": "30h", "meter_rate": "20h"},
    ]
    if is_dated:
        ways.append({"every": "1 month", "due": "2027-01-31"})
        ways.append({"every": every, "due": 3, "months": "Jan; Mar-Dec"})
    slack = r.choice([{"tolerance": 2}, {"early": 4, "late": 0}, {"tolerance": "30%", "late": 4}])
    row = {"name": name, "duration": step * r.randint(1, 3), "count": "all", "resources": 1}
    row |= {"cost": r.randint(0, 9)} | slack | r.choice(ways)
    return row if "life" in row else row | {"delay_cost": 1}


def every_table(seed):
    """Two ores blended into a mill with a dam, a pile either side of it, and ships."""
    r = random.Random(seed)
    days = r.randint(35, 75)
    is_dated = r.random() < 0.7
    step = r.choice([1, 1, 0.5])

    def day(low=1, high=days):
        number = r.randint(low, high)
        return OPENING + timedelta(number - 1) if is_dated and r.random() < 0.5 else number

    def sometimes(*rows):
        return [row for row in rows if r.random() < 0.35]

    def stretch(low, high, length):
        first = r.randint(-5, days)
        return {low: first, high: first + length} | r.choice([{}, {"repeat": 2 * length + 5}])

    settings = {"days": days, "period": step, "objective": r.choice(["tonnes", "money"])}
    settings |= {"discount_rate": 0.5, "resource_budget": 60}
    settings |= {"stock_covers_outflow": r.random() < 0.5}
    settings |= {"finish_within_horizon": r.random() < 0.7}
    if is_dated:
        settings |= {"start_date": OPENING} | r.choice([{}, {"day_starts": "06:00"}])
    minor = _series(r, "minor", r.randint(7, 10), is_dated, step)
    major = _series(r, "major", r.randint(17, 25), is_dated, step)
    major |= r.choice([{}, {"replaces": ["minor"]}])
    twins = _series(r, "belt", r.randint(12, 16), is_dated, step)
    rebuild = {"name": "rebuild", "duration": 4, "kind": "major", "latest": day(20)}
    rebuild |= r.choice([{}, {"due": day(), "delay_cost": 2}, {"due": 15, "replaces": ["major"]}])
    rebuild |= r.choice([{}, {"start_on": "Mon-Wed"}]) if is_dated else {}
    checks = {"name": "check", "duration": 1, "count": 3, "earliest": day(1, 9), "note": "ours"}
    kinds = {"rich": "source", "lean": "source", "mixer": "asset", "rom": "stockpile"}
    kinds |= {"mill": "asset", "dam": "waste", "shed": "stockpile", "port": "sink"}
    ships = [
        {"name": f"ship {first}", "link": "berth", "earliest": first, "latest": first + 11}
        | {"quantity": r.randint(40, 90), "shortfall_penalty": 0.5, "shortfall_cost": 1}
        for first in range(2, days - r.randint(0, 25), 9)
    ]
    return {
        "format": 2,
        "settings": settings,
        "nodes": [{"name": name, "kind": kind} for name, kind in kinds.items()],
        "stockpiles": [
            {"name": "rom", "initial": 15, "minimum": 2, "live_capacity": 20}
            | {"overstock_capacity": 15, "overstock_penalty": 0.1, "holding_cost": 0.01},
            {"name": "shed", "initial": 10, "live_capacity": 40, "final_minimum": 5},
        ],
        "links": [
            {"from": "rich", "to": "mixer", "capacity": 7},
            {"from": "lean", "to": "mixer", "capacity": 9},
            {"from": "mixer", "to": "rom", "name": "haul", "capacity": 13},
            {"from": "rom", "to": "mill", "name": "feed", "capacity": 10, "price": -1},
            {"from": "mill", "to": "dam"},
            {"from": "mill", "to": "shed"},
            {"from": "shed", "to": "port", "name": "berth", "capacity": 16, "price": 6},
        ],
        "splits": [
            {"node": "mill", "to": ["dam"], "share": 0.2},
            {"node": "mill", "to": ["shed"], "share": 0.8},
        ],
        "shared_outflows": sometimes({"nodes": ["rom", "shed"], "capacity": 22}),
        "grades": [
            {"item": "rich", "quality": "Fe", "value": 64},
            {"item": "lean", "quality": "Fe", "value": 56},
        ],
        "blends": [{"node": "mixer", "quality": "Fe", "min": 60}],
        "shutdowns": [minor, major, twins, twins | {"name": "chute"}, rebuild, checks],
        "occurrences": sometimes(
            {"shutdown": "check#2", "duration": 3, "resources": 4},
            {"shutdown": "minor#2", "duration": 3},
            {"shutdown": "check#3", "start": day(25, days - 1)},
        ),
        "impacts": [
            {"shutdown": "minor", "at": ["haul"], "loss": 0.5, "ramp_up": [0.3]},
            {"shutdown": "major", "at": ["feed"], "ramp_up": r.choice([None, [0.5, 0.2]])},
            {"shutdown": "belt", "at": ["haul"]},
            {"shutdown": "chute", "at": ["berth"], "loss": 0.6},
            {"shutdown": "rebuild", "at": ["mill"], "ramp_up": [0.4]},
            {"shutdown": "check", "at": ["feed"], "loss": 0.3, "ramp_up": [0.8, 0.6, 0.1]},
            *sometimes({"shutdown": "check#2", "at": ["berth"], "ramp_up": [0.5]}),
        ],
        "windows": sometimes(
            {"shutdown": "check#1"} | stretch("earliest", "latest", 12) | {"repeat": 20},
            {"shutdown": "rebuild", "earliest": 3, "latest": 12},
            {"shutdown": "rebuild", "earliest": 18, "latest": day(25)},
        ),
        "blackouts": sometimes(
            {"shutdown": "rebuild"} | stretch("from", "to", 3), stretch("from", "to", 0)
        ),
        "gaps": sometimes(
            {"first": "belt", "second": "chute", "min": 1, "max": 3},
            {"first": "check#1", "second": "rebuild", "min": 2, "max": 20, "measured_from": "end"},
            {"first": "check", "second": "belt#2", "max": 22, "measured_from": "end"},
        ),
        "no_overlaps": sometimes(
            {"shutdown": "rebuild", "others": ["check"]},
            {"shutdown": "chute", "others": ["check#2"]},
        ),
        "alignments": sometimes(
            {"shutdown": "check", "others": ["belt"], "before": 6, "after": 1, "at_least": 1},
            {"shutdown": "rebuild", "others": ["check", "belt"], "after": 9, "before": 4}
            | r.choice([{"at_most": 1}, {"at_least": 2}]),
        ),
        "profiles": sometimes(
            {"item": "feed", "attribute": "capacity", "value": "70%"} | stretch("from", "to", 6),
            {"item": "berth", "attribute": "price", "value": 9} | stretch("from", "to", 8),
            {"item": "fitters", "attribute": "capacity", "value": 3} | stretch("from", "to", 2),
        ),
        "crews": [{"name": "fitters", "capacity": 4}],
        "crew_needs": [
            *({"shutdown": name, "crew": "fitters", "amount": 2} for name in ("minor", "major")),
            {"shutdown": "rebuild", "crew": "fitters", "amount": 2},
            *sometimes({"shutdown": "check#2", "crew": "fitters", "amount": 2}),
        ],
        "shipments": r.choice([[], ships]),
        "breakdowns": [
            {"at": ["mill"], "mtbf": 30, "mttr": "5h", "shape": 2, "renewed_by": ["minor"]}
        ],
    }


def any_valid_plan(site, seed):
    """A plan with valid timing, drawn towards the edges of its windows. None if there is none."""
    tight = tighten(site.rules)
    if tight is None or not site.operations:
        return tight and plan_from_indices(site, [])
    timing = StrongTiming(tight)
    program = timing_program(timing)
    columns = program.columns["x"]
    program.gain[columns] = np.random.default_rng(seed).normal(size=columns.size)
    found = solve_mip(program, "HIGHS", Limits(30, gap=0.5))
    return None if found.x is None else plan_from_indices(site, timing.starts_in(found.x[columns]))


def planned_site(seed):
    """The first site from this seed on that has a plan, with a random one priced."""
    for attempt in range(1000 * seed, 1000 * (seed + 1)):
        with warnings.catch_warnings(action="ignore"):
            try:
                site = Site.from_dict(every_table(attempt))
            except InputError:
                continue
            plan = any_valid_plan(site, seed)
            result = plan and planlib.evaluate(site, plan)
        if result and result.status == "feasible":
            return result
    raise AssertionError("no site has a plan")


def rest_of(plan, site, days):
    """The starts after so many days, by the numbers that the rolled site gives its operations."""
    rest = {}
    for name in site.series:
        starts = sorted(
            day - days for key, day in plan.items() if key[0] == name and day >= days + 1
        )
        keys = [operation.key for operation in site.operations if operation.shutdown == name]
        assert len(keys) == len(starts), f"'{name}' has {len(keys)} left, not {len(starts)}"
        rest |= dict(zip(keys, starts, strict=True))
    return rest


def levels_of(result, days):
    """Each pile's level at the end of so many days."""
    stock = result.stock
    closing = stock[stock.day < days + 1].groupby("stockpile")["level"].last()
    return closing.to_dict()
