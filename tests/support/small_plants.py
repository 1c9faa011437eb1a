"""Seeded concentrators of ten days, in the form that `reference_value` reads.

Each has a yield, waste, ships and shifts.
"""

import random

from planlib import Plan
from planlib.site.rules.kinds import broken_rules

DAYS = 10


def _pile(name, initial, live):
    return {
        "name": name,
        "initial": initial,
        "minimum": 0,
        "final_minimum": None,
        "live_capacity": live,
        "overstock_capacity": 0,
        "overstock_penalty": 0,
    }


def plant_tables(seed):
    r = random.Random(seed)
    share = r.choice([0.05, 0.2, 0.6])
    rates = {"mill A": r.randint(40, 60), "mill B": r.randint(20, 40)}
    milled = sum(rates.values())
    made = share * milled
    kinds = {"pit": "source", "ore": "stockpile", "shed": "stockpile", "dam": "waste"}
    kinds |= dict.fromkeys(("crusher", *rates, "cells"), "asset") | {"port": "sink"}
    capacities = {
        ("pit", "crusher"): milled * r.uniform(1.1, 1.6),
        ("crusher", "ore"): None,
        **{("ore", mill): rate for mill, rate in rates.items()},
        **{(mill, "cells"): None for mill in rates},
        ("cells", "dam"): None,
        ("cells", "shed"): None,
        ("shed", "port"): 4 * made,
    }
    stops = {
        "total shut": (2, list(rates)),
        "reline": (1.5, ["mill A"]),
        "minor": (r.choice([0.5, 1]), ["mill B"]),
        "mantle": (r.choice([1, 3]), ["crusher"]),
        "loader": (1, ["port"]),
    }
    shutdowns = [{"name": name, "duration": days} for name, (days, _) in stops.items()]
    shutdowns[0]["start_on"] = r.choice([["Mon", "Tue"], ["Mon", "Wed", "Fri"]])
    impacts = [{"shutdown": name, "at": at} for name, (_, at) in stops.items()]
    impacts[1]["ramp_up"] = [0.3]
    penalty = r.choice([0, 0.5])
    return {
        "settings": {
            "days": DAYS,
            "period": "12h",
            "start_date": "2027-01-04",
            "objective": "tonnes",
            "discount_rate": 0,
            "stock_covers_outflow": r.random() < 0.3,
        },
        "nodes": [{"name": name, "kind": kind, "max_inflow": None} for name, kind in kinds.items()],
        "stockpiles": [
            _pile("ore", 0.5 * milled, milled * r.uniform(0.6, 1.2)),
            _pile("shed", made * r.uniform(0.5, 1.5), made * r.uniform(2, 5)),
        ],
        "links": [
            {"name": f"{a}>{b}", "from": a, "to": b, "capacity": capacity}
            for (a, b), capacity in capacities.items()
        ],
        "splits": [
            {"node": "cells", "to": ["shed"], "share": share},
            {"node": "cells", "to": ["dam"], "share": 1 - share},
        ],
        "shutdowns": shutdowns,
        "impacts": impacts,
        "no_overlaps": [{"shutdown": "mantle", "others": [r.choice(["reline", "total shut"])]}],
        "shipments": [
            {"name": f"ship {first}", "link": "shed>port", "earliest": first, "latest": first + 3}
            | {"quantity": made * r.uniform(3.6, 6), "shortfall_penalty": penalty}
            for first in (2, 7)
        ],
        "shared_outflows": [],
        "occurrences": [],
        "profiles": [],
    }


STARTS = [1 + k / 2 for k in range(2 * DAYS)]


def any_valid_plan(site, seed):
    r = random.Random(seed)
    while True:
        plan = Plan({op.key: r.choice(STARTS) for op in site.operations})
        if not broken_rules(site, plan):
            return plan
