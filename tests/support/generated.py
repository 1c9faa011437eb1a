"""Seeded sites of many shapes, small enough to enumerate, with the numbers that trouble solvers."""

import copy
import itertools
import random

import pytest

from planlib import Plan, Site
from planlib.site.rules.kinds import broken_rules
from tests.support.reference import reference_value

AMOUNTS = {
    "nodes": ["max_inflow"],
    "links": ["capacity"],
    "stockpiles": ["initial", "minimum", "live_capacity", "overstock_capacity", "final_minimum"],
    "shared_outflows": ["capacity"],
    "shipments": ["quantity"],
}
PRICES = {
    "links": ["price"],
    "stockpiles": ["holding_cost", "recovery_cost"],
    "shipments": ["shortfall_cost"],
}
COSTS = {"shutdowns": ["cost", "delay_cost"]}


def _pile(r, name):
    live = r.choice([None, *range(8, 20)])
    pile = {
        "name": name,
        "initial": r.randint(0, 8),
        "minimum": 0,
        "live_capacity": live,
        "final_minimum": None,
    }
    pile |= {"overstock_capacity": r.choice([0, 0, 6]), "overstock_penalty": r.choice([0, 0.2, 1])}
    pile |= {"holding_cost": r.choice([0, 0.05]), "recovery_cost": r.choice([0, 0.7])}
    if live:  # bounds that meet, or nearly
        top = live + pile["overstock_capacity"]
        pile |= r.choice(
            [
                {},
                {"final_minimum": top},
                {"final_minimum": live},
                {"final_minimum": top * (1 - 1e-7)},
            ]
            + [{"initial": live, "minimum": live}]
        )
    return pile


def generated_tables(seed):
    """A chain of stages, some doubled, looped or bypassed.

    An empty limit is one that `with_huge_limits` fills.
    """
    r = random.Random(seed)
    days = r.randint(7, 10)
    money = r.random() < 0.4
    kinds = {"pit": "source"}
    ends = []
    splits = []
    last = "pit"
    for stage in range(r.randint(1, 3)):
        unit = f"unit{stage}"
        after = f"after{stage}"
        kinds |= {unit: "asset", after: r.choice(["stockpile", "stockpile", "asset"])}
        ends += [(last, unit), (unit, after)]
        shape = r.choice(["plain", "plain", "twin", "loop"])
        if shape != "plain":
            kinds[side := f"side{stage}"] = "asset"
            ends += (
                [(last, side), (side, after)] if shape == "twin" else [(unit, side), (side, unit)]
            )
        if shape == "loop":
            splits += [
                {"node": unit, "to": [side], "share": 0.2},
                {"node": unit, "to": [after], "share": 0.8},
            ]
        last = after
    kinds["port"] = "sink"
    ends.append((last, "port"))
    links = [
        {
            "name": f"{a}>{b}",
            "from": a,
            "to": b,
            "capacity": r.choice([None, r.randint(4, 14), r.randint(4, 14)]),
        }
        | {"price": r.randint(2, 9) if b == "port" else r.choice([0, 0, -0.3])}
        for a, b in ends
    ]
    if all(link["capacity"] is None for link in links[-1:]):
        for link in (link for link in links if link["from"] == "pit"):
            link["capacity"] = r.randint(4, 14)
    shutdowns = [
        {
            "name": "a",
            "duration": r.randint(1, 2),
            "count": 2,
            "every": 4,
            "tolerance": 1,
            "cost": 3,
            "delay_cost": 1,
        },
        {"name": "b", "duration": r.randint(1, 3), "cost": r.randint(0, 9)},
    ]
    impacts = [
        {
            "shutdown": name,
            "at": [link["name"]],
            "loss": r.choice([1, 1, 0.5]) if link["capacity"] else 1,
        }
        for name in ("a", "b", "b")
        for link in [r.choice(links)]
    ]
    piles = [_pile(r, name) for name, kind in kinds.items() if kind == "stockpile"]
    ships = [
        {"name": f"ship {first}", "link": links[-1]["name"], "earliest": first, "latest": first + 3}
        | {
            "quantity": r.randint(10, 40),
            "shortfall_penalty": r.choice([0, 0.5]),
            "shortfall_cost": 1,
        }
        for first in (1, 4)
    ]
    return {
        "settings": {
            "days": days,
            "stock_covers_outflow": r.random() < 0.5,
            "objective": "money" if money else "tonnes",
            "discount_rate": r.choice([0, 0.9]),
        },
        "nodes": [{"name": name, "kind": kind, "max_inflow": None} for name, kind in kinds.items()],
        "stockpiles": piles,
        "links": links,
        "splits": splits,
        "shared_outflows": [],
        "shutdowns": shutdowns,
        "occurrences": [],
        "impacts": impacts,
        "gaps": [{"first": "a#1", "second": "b", "min": 1, "max": r.choice([1, 4])}]
        * (r.random() < 0.3),
        "no_overlaps": [{"shutdown": "a", "others": ["b"]}] * (r.random() < 0.3),
        "profiles": [
            {
                "item": links[0]["name"],
                "attribute": "capacity",
                "from": 3,
                "to": 4,
                "value": r.choice([0, 3]),
            }
        ]
        * (r.random() < 0.3),
        "shipments": ships * (r.random() < 0.25),
    }


def with_huge_limits(tables, huge):
    """The same site, with a number typed wherever it had no limit."""
    tables = copy.deepcopy(tables)
    for table, column in (
        ("links", "capacity"),
        ("stockpiles", "live_capacity"),
        ("nodes", "max_inflow"),
    ):
        for row in tables[table]:
            row[column] = huge if row[column] is None else row[column]
    return tables


def in_other_units(tables, amount, money):
    """The same site with every amount and every sum of money multiplied; and the factor on its
    objective.
    """
    tables = copy.deepcopy(tables)
    for columns, factor in ((AMOUNTS, amount), (PRICES, money / amount), (COSTS, money)):
        for row, column in (
            (row, column) for name in columns for row in tables[name] for column in columns[name]
        ):
            if row.get(column) is not None:
                row[column] *= factor
    for row in tables["profiles"]:
        row["value"] *= amount
    return tables, money if tables["settings"].get("objective") == "money" else amount


def valid_plans(tables):
    """Every plan that meets the timing rules and the stock limits, with its value."""
    site = Site.from_dict(tables)
    keys = [(op.shutdown, op.occurrence) for op in site.operations]
    starts = [1 + k / site.horizon.per_day for k in range(site.periods)]
    plans = (
        Plan(dict(zip(keys, days, strict=True)))
        for days in itertools.product(starts, repeat=len(keys))
    )
    priced = (
        (plan, reference_value(tables, plan)) for plan in plans if not broken_rules(site, plan)
    )
    return [(plan, value) for plan, value in priced if value is not None]


def with_additions(seed):
    """A generated site with half days, calendars, ramp-up, work under way, waste and a blend, each
    in some seeds.
    """
    r = random.Random(-seed)
    tables = generated_tables(seed)
    settings = tables["settings"]
    a, b = tables["shutdowns"]
    links = tables["links"]
    settings |= {"start_date": "2027-01-04", "finish_within_horizon": r.random() < 0.7}
    if seed % 2:
        settings |= {"period": "12h", "days": 5}
        a |= {"duration": r.choice([0.5, 1]), "every": 2, "tolerance": 0.5}
        b["duration"] = r.choice([0.5, 1.5])
    a |= r.choice(
        [{}, {"every_from": "due", "due": 2}, {"count": "all", "due": 2}, {"last_start": -20}]
    )
    b |= r.choice(
        [
            {},
            {"start_on": ["Mon", "Wed", "Thu"]},
            {"every": 3, "tolerance": 2, "last_start": 0, "duration": 2},
        ]
    )
    if a["count"] == "all" and not seed % 2:
        settings["days"] = 9  # which leaves two due days
    by_name = {link["name"]: link for link in links}
    for impact in tables["impacts"]:
        if by_name[impact["at"][0]]["capacity"] and r.random() < 0.7:
            impact["ramp_up"] = r.choice([[0.5], [0.6, 0.2], [0.3, 0.8], [0, 1], [1, 0.5, 0.5]])
    if r.random() < 0.6:
        for link in (link for link in links if link["from"] == "pit"):
            link["from"] = "mixer"
        tables["nodes"] += [
            {"name": n, "kind": k, "max_inflow": None}
            for n, k in (("lean", "source"), ("mixer", "asset"))
        ]
        feeds = {"pit": (r.randint(3, 7), 64), "lean": (r.choice([None, 9]), 56)}
        links += [
            {"name": f"{n}>mixer", "from": n, "to": "mixer", "capacity": c, "price": 0}
            for n, (c, _) in feeds.items()
        ]
        tables["grades"] = [
            {"item": name, "quality": "Fe", "value": grade} for name, (_, grade) in feeds.items()
        ]
        tables["blends"] = [
            {
                "node": "mixer",
                "quality": "Fe",
                "min": r.choice([58, 60]),
                "max": r.choice([None, 61]),
            }
        ]
        tables["impacts"].append(
            {"shutdown": r.choice("ab"), "at": [r.choice(["pit>mixer", "lean>mixer"])], "loss": 1}
        )
    if r.random() < 0.5:
        tables["nodes"].append({"name": "dam", "kind": "waste", "max_inflow": None})
        links.append(
            {"name": "after0>dam", "from": "after0", "to": "dam", "capacity": 3, "price": -0.1}
        )
    return tables


def generated(seed):
    """Its tables, its valid plans with their values, and one of those plans."""
    tables = with_additions(seed) if seed % 3 else generated_tables(seed)
    plans = valid_plans(tables)
    if not plans:
        pytest.skip("this seed has no plan")
    return tables, plans, random.Random(seed).choice(plans)[0]


def reversed_plant(tables):
    """The same site, with the rows of each table of its plant in the opposite order."""
    names = ("nodes", "links", "stockpiles", "splits", "shared_outflows", "blends", "shipments")
    return tables | {name: tables[name][::-1] for name in names if name in tables}
