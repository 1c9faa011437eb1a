"""Seeded sites that break down, with stock limits that are hard to keep without foresight."""

import math
import random
import warnings

import planlib
from planlib import Site
from tests.support.generated import generated_tables, with_additions
from tests.support.rolling import every_table


def yard(seed):
    """A plant with two products, whose piles share a reclaimer and have limits by season."""
    r = random.Random(seed)
    days = r.randint(10, 30)
    piles = ("rom", "lump", "fines", "shed")
    kinds = {"pit": "source", "plant": "asset", "rail": "asset", "port": "sink", "local": "sink"}
    kinds |= dict.fromkeys(piles, "stockpile")
    ends = [("pit", "rom"), ("rom", "plant"), ("plant", "lump"), ("plant", "fines")]
    ends += [("lump", "rail"), ("fines", "rail"), ("rail", "shed"), ("shed", "port")]
    ends.append((r.choice(piles), "local"))
    share = r.choice([0.3, 0.5])

    def season(attribute, value):
        first = r.randint(3, days)
        span = {"from": first, "to": first + r.randint(0, 6)}
        return {"item": r.choice(piles), "attribute": attribute, "value": value} | span

    return {
        "settings": {
            "days": days,
            "stock_covers_outflow": r.random() < 0.5,
            "objective": r.choice(["tonnes", "money"]),
        },
        "nodes": [{"name": name, "kind": kind} for name, kind in kinds.items()],
        "stockpiles": [
            {"name": name, "initial": r.randint(0, 25), "live_capacity": r.randint(25, 40)}
            | {"overstock_capacity": r.choice([0, 20]), "overstock_penalty": r.choice([0, 0.1])}
            | {"final_minimum": r.choice([None, 10, 25]), "recovery_cost": r.choice([0, 0.2])}
            for name in piles
        ],
        "links": [
            {"name": f"{a}>{b}", "from": a, "to": b}
            | {"capacity": r.randint(1, 3) if b == "local" else r.randint(6, 14)}
            | {"price": r.randint(3, 9) if kinds[b] == "sink" else r.choice([0, -0.4])}
            for a, b in ends
        ],
        "splits": [
            {"node": "plant", "to": ["lump"], "share": share},
            {"node": "plant", "to": ["fines"], "share": 1 - share},
        ],
        "shared_outflows": [{"nodes": ["lump", "fines"], "capacity": r.randint(8, 14)}],
        "shutdowns": [{"name": name, "duration": r.randint(1, 4)} for name in ("a", "b")],
        "impacts": [
            {"shutdown": name, "at": [r.choice(["rom", "plant", "rail", "port"])]} for name in "ab"
        ],
        "profiles": [
            season("minimum", r.randint(5, 20)),
            season("live_capacity", r.randint(20, 24)),
        ][: r.randint(0, 2)],
        "shipments": [],
    }


def failing_tables(seed):
    """A site of one of four families, with breakdowns and ranges for its durations."""
    r = random.Random(seed)
    tables = (generated_tables, with_additions, yard, every_table)[seed % 4](seed)
    tables["format"] = 2
    limited = [
        link["name"] for link in tables["links"] if link.get("name") and link.get("capacity")
    ]
    nodes = [node["name"] for node in tables["nodes"] if node["kind"] != "source"]
    first = tables["shutdowns"][0]
    first["duration_high"] = 2 * first["duration"]
    tables["breakdowns"] = [
        {"at": [r.choice(nodes)], "availability": r.choice([0.5, 0.9]), "mttr": "3h"},
        {"at": r.sample(nodes, 2), "mtbf": 4, "mttr": 1, "repair_spread": 2},
        {"at": [r.choice(limited)], "mtbf": 2, "mttr": "12h", "loss": 0.4}
        | {"shape": r.choice([0.7, 2]), "renewed_by": [first["name"]]},
    ]
    return tables


def with_any_plan(tables, seed):
    """The site with a random plan that has flows, priced. It may break timing rules."""
    r = random.Random(seed)
    with warnings.catch_warnings(action="ignore"):
        try:
            site = Site.from_dict(tables)
        except planlib.InputError:
            return None
        step = 1 / site.horizon.per_day
        plan = {op.key: 1 + step * r.randrange(site.periods) for op in site.operations}
        result = planlib.evaluate(site, plan)
    return result if result.outcome else None


def two_machines(first, second, days_of_buffer):
    """The share of time that a line produces, by Li and Meerkov. A machine is (share up, mttr)."""
    (e1, mu1), (e2, mu2) = ((up, 1 / mttr) for up, mttr in (first, second))
    la1 = mu1 * (1 - e1) / e1
    la2 = mu2 * (1 - e2) / e2
    both = (la1 + la2) * (mu1 + mu2)
    total = la1 + la2 + mu1 + mu2
    if e1 == e2:
        starved = la1 * both / ((la1 + mu1) * (both + la2 * mu1 * total * days_of_buffer))
    else:
        phi = e1 * (1 - e2) / (e2 * (1 - e1))
        beta = total * (la1 * mu2 - la2 * mu1) / both
        starved = (1 - e1) * (1 - phi) / (1 - phi * math.exp(-beta * days_of_buffer))
    return e2 * (1 - starved)


def business(seed):
    """Two ores, a plant that makes two products, and sales on contract and on spot."""
    r = random.Random(seed)
    days = r.randint(30, 70)
    piles = ("rich", "lean", "prime", "second", "port prime", "port second")
    kinds = {"north": "source", "south": "source", "rejects": "waste", "market": "sink"}
    kinds |= dict.fromkeys(("plant", "rail"), "asset") | dict.fromkeys(piles, "stockpile")

    def link(origin, to, capacity=None, price=0, **more):
        row = {"name": f"{origin}>{to}", "from": origin, "to": to}
        return row | {"capacity": capacity, "price": price} | more

    links = [
        link("north", "rich", r.randint(6, 14), -r.randint(0, 20), product="rich ore"),
        link("south", "lean", r.randint(6, 14), -r.randint(0, 10), product="lean ore"),
        link("rich", "plant", r.randint(8, 16), -2),
        link("lean", "plant", r.randint(8, 16), -2),
        link("plant", "prime", product="best"),
        link("plant", "second", product="rest"),
        link("plant", "rejects"),
        link("prime", "rail", 20, -3),
        link("second", "rail", 20, -3),
        link("rail", "port prime", product="best"),
        link("rail", "port second", product="rest"),
        link("port prime", "market", r.randint(15, 50), r.randint(90, 130), name="contract"),
        link("port prime", "market", r.choice([4, 10, 40]), r.randint(60, 95), name="spot"),
        link("port second", "market", r.choice([3, 20]), r.randint(20, 50), name="seconds"),
    ]
    yields = {"rich ore": (0.7, 0.1, 0.2), "lean ore": (0.4, 0.3, 0.3)}
    first = r.randint(2, days - 12)
    tables = {
        "format": 3,
        "settings": {
            "days": days,
            "objective": r.choice(["money", "money", "tonnes"]),
            "stock_covers_outflow": r.random() < 0.3,
            "discount_rate": r.choice([0, 0.1]),
        },
        "nodes": [
            {
                "name": name,
                "kind": kind,
                "max_inflow": r.randint(12, 22) if kind == "asset" else None,
            }
            for name, kind in kinds.items()
        ],
        "links": links,
        "stockpiles": [
            {"name": name, "initial": r.randint(0, 30), "live_capacity": r.randint(30, 90)}
            | {"overstock_capacity": r.choice([0, 40]), "overstock_penalty": r.choice([0, 0.01])}
            | {"recovery_cost": r.choice([0, 2]), "holding_cost": r.choice([0, 0, 0.05])}
            | {"final_minimum": r.choice([None, 20])}
            for name in piles
        ],
        "splits": [
            {"node": "plant", "product": ore, "to": [to], "share": share}
            for ore, shares in yields.items()
            for to, share in zip(("prime", "second", "rejects"), shares, strict=True)
        ],
        "shutdowns": [{"name": name, "duration": r.randint(1, 7)} for name in "abc"],
        "impacts": [
            {"shutdown": name, "at": [r.choice(["north>rich", "south>lean", "plant", "rail"])]}
            for name in "abc"
        ],
        "shipments": [
            {"name": f"ship {day}", "link": "contract", "earliest": day}
            | {"latest": min(day + r.randint(2, 12), days), "quantity": r.randint(30, 110)}
            | {"shortfall_cost": r.choice([0, 20, 40]), "shortfall_penalty": r.choice([0, 0.5])}
            for day in range(r.randint(3, 12), days, r.randint(7, 18))
        ],
        "profiles": [
            {"item": "spot", "attribute": "price", "from": first, "to": first + 9, "value": 110}
        ][: r.randint(0, 1)],
    }
    if r.random() < 0.5:
        grades = {"rich>plant": 64, "lean>plant": 56}
        tables["grades"] = [{"item": k, "quality": "Fe", "value": v} for k, v in grades.items()]
        tables["blends"] = [{"node": "plant", "quality": "Fe", "min": r.choice([59, 61])}]
    return tables
