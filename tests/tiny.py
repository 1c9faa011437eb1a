"""Seeded tiny sites that use every kind of rule, and their optima by enumeration.

`reference_value` is the model written again, row by row from the tables, sharing no code with planlib.
"""

import itertools
import random
from collections import defaultdict
from functools import cache

import numpy as np
from scipy.optimize import linprog

from planlib import Plan, Site
from planlib.site.rule_check import broken_rules

DAYS = 9
SEEDS = (4, 5, 8, 10, 11, 13)  # those with few enough valid plans to price them all


def tiny_tables(seed):
    r = random.Random(seed)
    money, ships = seed % 3 == 2, seed % 2 == 1
    kinds = {"pit": "source", "crusher": "asset", "ore": "stockpile", "A": "asset", "B": "asset", "sorter": "asset"}
    kinds |= {"product": "stockpile", "port": "sink", "local": "sink"}
    links = [("pit", "crusher", r.randint(8, 14)), ("crusher", "ore", None), ("ore", "A", r.randint(4, 8))]
    links += [("ore", "B", r.randint(3, 6)), ("A", "sorter", 12), ("sorter", "A", None), ("sorter", "product", 9)]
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
        "nodes": [{"name": n, "kind": k, "max_inflow": 11 if n == "product" else None} for n, k in kinds.items()],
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
            {"name": f"{a}>{b}", "from": a, "to": b, "capacity": c, "price": {"port": 3, "local": 2}.get(b, 0)}
            for a, b, c in links
        ],
        "splits": [{"node": "sorter", "to": ["A"], "share": 0.2}, {"node": "sorter", "to": ["product"], "share": 0.8}],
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
        "occurrences": [{"shutdown": "s#2", "duration": 2, "resources": 4, "start": r.choice([None, None, 6])}],
        "impacts": [
            {"shutdown": "s", "at": ["crusher"]},
            {"shutdown": "m", "at": ["A", "ore>B"]},
            {"shutdown": "a", "at": ["ore>A", "pit>crusher"], "loss": r.choice([0.3, 0.6])},
            {"shutdown": "p", "at": ["port"], "loss": r.choice([0.5, 1])},
        ],
        "windows": [{"shutdown": "p", "earliest": 1, "latest": 3}, {"shutdown": "p", "earliest": 5, "latest": 9}],
        "blackouts": [{"shutdown": r.choice([None, "m"]), "from": (day := r.choice([1, 5, 9])), "to": day}],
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
            {"shutdown": "a", "others": ["s", "p"], "before": 3, "after": r.choice([-1, 2]), "at_least": 1},
            {"shutdown": "p", "others": ["s", "a"], "before": 1, "after": 1, "at_most": 1},
        ],
        "crews": [{"name": "crew", "capacity": 5}],
        "crew_needs": [{"shutdown": name, "crew": "crew", "amount": r.randint(1, 3)} for name in "smap"],
        "profiles": [
            {"item": "ore>B", "attribute": "capacity", "from": 3, "to": 5, "value": 2},
            {"item": "ore", "attribute": "minimum", "from": 5, "to": 5, "value": r.choice([0, 8, 8])},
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
    if seed % 4 == 0:  # standing still is infeasible, and so is a plan that stops the crusher on day 1
        tables["stockpiles"][0] |= {"initial": 2, "minimum": 0}
        tables["profiles"].append({"item": "ore", "attribute": "minimum", "from": 1, "to": 1, "value": 7})
    return tables


def reference_value(tables, plan):
    settings, days = tables["settings"], range(1, tables["settings"]["days"] + 1)
    money = settings["objective"] == "money"
    worth = {d: (1 + settings["discount_rate"] * money) ** (-(d - 1) / 365) for d in days}
    gain, bounds, equal, at_most, constant = defaultdict(float), {}, [], [], 0.0

    def on(row, column, day):
        hits = [p for p in tables["profiles"] if (p["item"], p["attribute"]) == (row["name"], column)]
        return ([row[column]] + [p["value"] for p in hits if p["from"] <= day <= p.get("to", day)])[-1]

    def total(end, names, day, sign=1.0):
        return [((link["name"], day), sign) for link in tables["links"] if link[end] in names]

    series = {row["name"]: row for row in tables["shutdowns"]}
    lasts = {key: 2 if key == ("s", 2) else series[key[0]]["duration"] for key in plan}
    sinks = [node["name"] for node in tables["nodes"] if node["kind"] == "sink"]
    for d in days:
        running = {key[0] for key, start in plan.items() if start <= d < start + lasts[key]}
        for link in tables["links"]:
            hits = [
                i for i in tables["impacts"] if i["shutdown"] in running and {link["name"], link["to"]} & set(i["at"])
            ]
            capacity, loss = on(link, "capacity", d), max([i.get("loss", 1) for i in hits], default=0)
            bounds[link["name"], d] = (0, 0 if loss == 1 else capacity and capacity * (1 - loss))
            gain[link["name"], d] = worth[d] * on(link, "price", d) if money else link["to"] in sinks
        for node in tables["nodes"]:
            if node["kind"] == "asset":
                equal.append((total("to", [node["name"]], d) + total("from", [node["name"]], d, -1), 0))
            if node["max_inflow"]:
                at_most.append((total("to", [node["name"]], d), node["max_inflow"]))
        for split in tables["splits"]:
            taken = [((f"{split['node']}>{to}", d), 1) for to in split["to"]]
            equal.append((taken + total("from", [split["node"]], d, -split["share"]), 0))
        at_most += [(total("from", group["nodes"], d), group["capacity"]) for group in tables["shared_outflows"]]
        for pile in tables["stockpiles"]:
            name, live = pile["name"], on(pile, "live_capacity", d)
            level, over, moved = (name, "level", d), (name, "over", d), (name, "moved", d)
            least = max(on(pile, "minimum", d), (pile["final_minimum"] or 0) * (d == days[-1]))
            bounds |= {level: (least, None), over: (0, pile["overstock_capacity"]), moved: (0, None)}
            before = [((name, "level", d - 1), -1)] * (d > 1)
            equal.append(
                (
                    [(level, 1), *before, *total("to", [name], d, -1), *total("from", [name], d)],
                    pile["initial"] * (d == 1),
                )
            )
            at_most += [([(level, 1), (over, -1)], live), ([(over, 1), (level, -1)], 0)]
            at_most.append(
                (
                    [(over, 1), (moved, -1)] + [((name, "over", d - 1), -1)] * (d > 1),
                    max(pile["initial"] - live, 0) * (d == 1),
                )
            )
            if settings["stock_covers_outflow"]:
                at_most.append(([(level, -1), *total("from", [name], d)], 0))
            if money:
                gain[level], gain[moved] = -worth[d] * pile["holding_cost"], -worth[d] * pile["recovery_cost"]
            else:
                gain[over] = -pile["overstock_penalty"]
        if tables["shipments"]:
            loading = [((s["name"], d), -1) for s in tables["shipments"] if s["earliest"] <= d <= s["latest"]]
            equal.append(([(("product>port", d), 1), *loading], 0))
    for ship in tables["shipments"]:
        loads = [(ship["name"], d) for d in days if ship["earliest"] <= d <= ship["latest"]]
        penalty = ship["shortfall_cost"] * worth[loads[-1][1]] if money else ship["shortfall_penalty"]
        bounds |= dict.fromkeys(loads, (0, None))
        gain |= dict.fromkeys(loads, penalty)
        at_most.append(([(load, 1) for load in loads], ship["quantity"]))
        constant -= penalty * ship["quantity"]
    for (name, k), start in plan.items() if money else ():
        row = series[name]
        earlier = plan[name, k - 1] if k > 1 else row.get("last_start")
        due = row.get("due", 99) if earlier is None else earlier + row["every"]
        constant -= row.get("cost", 0) * worth[start] + row.get("delay_cost", 0) * sum(
            worth[d] for d in days if due <= d < start
        )

    index = {key: position for position, key in enumerate(bounds)}

    def dense(rows):
        matrix = np.zeros((len(rows), len(index)))
        for number, (terms, _) in enumerate(rows):
            for key, factor in terms:
                matrix[number, index[key]] += factor
        return matrix, [limit for _, limit in rows]

    solved = linprog(
        [-float(gain[key]) for key in bounds], *dense(at_most), *dense(equal), bounds=list(bounds.values())
    )
    return constant - solved.fun if solved.success else None


def every_plan(site):
    keys = [(op.shutdown, op.occurrence) for op in site.operations]
    for starts in itertools.product(range(1, site.days + 1), repeat=len(keys)):
        if 2 <= starts[1] - starts[0] <= 6:  # one day beyond the rhythm of 's' on each side
            yield Plan(dict(zip(keys, starts, strict=True)))


@cache
def enumerated(seed):
    """The site, and every plan that meets the timing rules with its value (None if no flow fits)."""
    tables = tiny_tables(seed)
    site = Site.from_dict(tables)
    return site, [(plan, reference_value(tables, plan)) for plan in every_plan(site) if not broken_rules(site, plan)]


def optimum(seed):
    return max((value for _, value in enumerated(seed)[1] if value is not None), default=None)
