"""Seeded tiny sites that use every kind of rule, and their optima by enumeration."""

import itertools
import random
from functools import cache

import pytest

from planlib import Plan, Site
from planlib.site.plan import start_indices
from planlib.site.rules.kinds import broken_rules
from tests.support.reference import reference_value

DAYS = 9
SEEDS = (4, 5, 8, 10, 11, 13)  # those with few enough valid plans to price them all


def tiny_tables(seed):
    r = random.Random(seed)
    money = seed % 3 == 2
    ships = seed % 2 == 1
    kinds = {
        "pit": "source",
        "crusher": "asset",
        "ore": "stockpile",
        "A": "asset",
        "B": "asset",
        "sorter": "asset",
    }
    kinds |= {"product": "stockpile", "port": "sink", "local": "sink"}
    links = [
        ("pit", "crusher", r.randint(8, 14)),
        ("crusher", "ore", None),
        ("ore", "A", r.randint(4, 8)),
    ]
    links += [
        ("ore", "B", r.randint(3, 6)),
        ("A", "sorter", 12),
        ("sorter", "A", None),
        ("sorter", "product", 9),
    ]
    links += [("B", "product", None), ("B", "local", 1), ("product", "port", r.randint(7, 12))]
    tables = {
        "settings": {
            "days": DAYS,
            "resource_budget": 20,
            "stock_covers_outflow": r.random() < 0.6,
            "finish_within_horizon": r.random() < 0.7,
            "objective": "money" if money else "tonnes",
            "discount_rate": r.choice([0, 0.9]),
        },
        "nodes": [
            {"name": n, "kind": k, "max_inflow": 11 if n == "product" else None}
            for n, k in kinds.items()
        ],
        "stockpiles": [
            {
                "name": name,
                "initial": r.randint(3, 9),
                "minimum": r.randint(0, 2),
                "live_capacity": r.randint(8, 12),
                "overstock_capacity": r.randint(0, 8),
                "overstock_penalty": r.choice([0, 0.1, 0.4, 2]),
                "final_minimum": r.choice([None, 8]),
                "holding_cost": r.choice([0, 0.05]),
                "recovery_cost": r.choice([0, 0.7]),
            }
            for name in ("ore", "product")
        ],
        "links": [
            {
                "name": f"{a}>{b}",
                "from": a,
                "to": b,
                "capacity": c,
                "price": {"port": 3, "local": 2}.get(b, 0),
            }
            for a, b, c in links
        ],
        "splits": [
            {"node": "sorter", "to": ["A"], "share": 0.2},
            {"node": "sorter", "to": ["product"], "share": 0.8},
        ],
        "shared_outflows": [{"nodes": ["A", "B"], "capacity": r.randint(9, 14)}],
        "shutdowns": [
            {
                "name": "s",
                "duration": 1,
                "count": 2,
                "every": 4,
                "tolerance": 1,
                "last_start": r.choice([None, -1]),
                "resources": 3,
                "cost": 9,
                "delay_cost": 1.5,
            },
            {
                "name": "m",
                "duration": r.randint(2, 3),
                "kind": "major",
                "earliest": 2,
                "resources": 99,
                "cost": 40,
                "due": 4,
                "delay_cost": 0.5,
            },
            {"name": "a", "duration": 2, "latest": r.randint(7, 9)},
            {"name": "p", "duration": r.randint(1, 2)},
        ],
        "occurrences": [
            {"shutdown": "s#2", "duration": 2, "resources": 4, "start": r.choice([None, None, 6])}
        ],
        "impacts": [
            {"shutdown": "s", "at": ["crusher"]},
            {"shutdown": "m", "at": ["A", "ore>B"]},
            {"shutdown": "a", "at": ["ore>A", "pit>crusher"], "loss": r.choice([0.3, 0.6])},
            {"shutdown": "p", "at": ["port"], "loss": r.choice([0.5, 1])},
        ],
        "windows": [
            {"shutdown": "p", "earliest": 1, "latest": 3},
            {"shutdown": "p", "earliest": 5, "latest": 9},
        ],
        "blackouts": [
            {"shutdown": r.choice([None, "m"]), "from": (day := r.choice([1, 5, 9])), "to": day}
        ],
        "gaps": [
            r.choice(
                [
                    {"first": "m", "second": "p", "min": 1, "max": 1},
                    {"first": "p", "second": "a", "min": -3, "max": 4},
                    {"first": "s#1", "second": "m", "min": 0},
                ]
            )
        ],
        "no_overlaps": [{"shutdown": "m", "others": r.choice([["a"], ["s#1"], ["a", "s#2"]])}],
        "alignments": [
            {
                "shutdown": "a",
                "others": ["s", "p"],
                "before": 3,
                "after": r.choice([-1, 2]),
                "at_least": 1,
            },
            {"shutdown": "p", "others": ["s", "a"], "before": 1, "after": 1, "at_most": 1},
        ],
        "crews": [{"name": "crew", "capacity": 5}],
        "crew_needs": [
            {"shutdown": name, "crew": "crew", "amount": r.randint(1, 3)} for name in "smap"
        ],
        "profiles": [
            {"item": "ore>B", "attribute": "capacity", "from": 3, "to": 5, "value": 2},
            {
                "item": "ore",
                "attribute": "minimum",
                "from": 5,
                "to": 5,
                "value": r.choice([0, 8, 8]),
            },
            {"item": "product", "attribute": "live_capacity", "from": 7, "to": 8, "value": 7},
            {"item": "product>port", "attribute": "price", "from": 6, "value": 4},
            {"item": "crew", "attribute": "capacity", "from": 4, "to": 4, "value": 3},
        ],
        "shipments": [
            {
                "name": f"ship {first}",
                "link": "product>port",
                "earliest": first,
                "latest": first + 3,
                "quantity": r.randint(12, 30),
                "shortfall_penalty": r.choice([0, 0.5]),
                "shortfall_cost": 1,
            }
            for first in (1, 3, 7)
        ]
        * ships,
    }
    # Standing still is infeasible, and so is a plan that stops the crusher on day 1.
    if seed % 4 == 0:
        tables["stockpiles"][0] |= {"initial": 2, "minimum": 0}
        tables["profiles"].append(
            {"item": "ore", "attribute": "minimum", "from": 1, "to": 1, "value": 7}
        )
    return tables


def every_plan(site):
    keys = [(op.shutdown, op.occurrence) for op in site.operations]
    for starts in itertools.product(range(1, site.days + 1), repeat=len(keys)):
        if 2 <= starts[1] - starts[0] <= 6:  # one day beyond the rhythm of 's' on each side
            yield Plan(dict(zip(keys, starts, strict=True)))


@cache
def enumerated(seed):
    """The site, and every plan that has valid timing with its value (None if no flow fits)."""
    tables = tiny_tables(seed)
    site = Site.from_dict(tables)
    return site, [
        (plan, reference_value(tables, plan))
        for plan in every_plan(site)
        if not broken_rules(site, plan)
    ]


def optimum(seed):
    return max((value for _, value in enumerated(seed)[1] if value is not None), default=None)


def priced(seed):
    site, plans = enumerated(seed)
    return [(start_indices(site, plan), value) for plan, value in plans if value is not None]


for_each_seed = pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=pytest.mark.xdist_group(f"tiny {s}")) for s in SEEDS]
)
