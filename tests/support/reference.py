"""The flow model written again, row by row from the tables, sharing no code with planlib."""

from collections import defaultdict

import numpy as np
from scipy.optimize import linprog


def last_duration(row):
    return row["last_end"] + 1 - row["last_start"] if "last_end" in row else row["duration"]


def due_day(row, k, plan):
    if row.get("every_from") == "due":
        return row["due"] + (k - 1) * row["every"]
    earlier = plan[row["name"], k - 1] if k > 1 else row.get("last_start")
    return row.get("due", 99) if earlier is None else earlier + row["every"]


def reference_value(tables, plan, own_rows=(), due_days=None):
    """The plan's objective, or None where no flow fits. `due_days` may say when each is due."""
    settings = tables["settings"]
    step = {"12h": 0.5}.get(tables["settings"].get("period"), 1)
    days = [1 + k * step for k in range(round(settings["days"] / step))]
    money = settings["objective"] == "money"
    worth = {d: (1 + settings["discount_rate"] * money) ** (-(d // 1 - 1) / 365) for d in days}
    gain = defaultdict(float)
    bounds = {}
    equal = []
    at_most = list(own_rows)
    constant = 0.0

    def on(row, column, day):
        hits = [
            p for p in tables["profiles"] if (p["item"], p["attribute"]) == (row["name"], column)
        ]
        return (
            [row[column]] + [p["value"] for p in hits if p["from"] <= day // 1 <= p.get("to", day)]
        )[-1]

    def total(end, names, day, sign=1.0):
        return [((link["name"], day), sign) for link in tables["links"] if link[end] in names]

    series = {row["name"]: row for row in tables["shutdowns"]}
    own = {row["shutdown"]: row["duration"] for row in tables["occurrences"]}
    lasts = {(name, k): own.get(f"{name}#{k}", series[name]["duration"]) for name, k in plan}
    runs = [(key[0], start, lasts[key]) for key, start in plan.items()]
    runs += [
        (name, row["last_start"], last_duration(row))
        for name, row in series.items()
        if row.get("last_start") is not None
    ]
    sinks = [node["name"] for node in tables["nodes"] if node["kind"] == "sink"]
    for d in days:
        losses = []
        for name, start, duration in runs:
            for impact in (
                impact for impact in tables["impacts"] if impact["shutdown"] == name and d >= start
            ):
                ramp = dict(enumerate(impact.get("ramp_up", ())))
                loss = (
                    impact.get("loss", 1)
                    if d < start + duration
                    else ramp.get((d - start - duration) // 1, 0)
                )
                losses.append((set(impact["at"]), loss))
        for blend in tables.get("blends", ()):
            grades = {f"{row['item']}>{blend['node']}": row["value"] for row in tables["grades"]}
            at_most.append(
                ([((link, d), blend["min"] - grade) for link, grade in grades.items()], 0)
            )
            at_most.append(
                ([((link, d), grade - (blend["max"] or 100)) for link, grade in grades.items()], 0)
            )
        for link in tables["links"]:
            capacity = on(link, "capacity", d)
            loss = max([loss for at, loss in losses if {link["name"], link["to"]} & at], default=0)
            bounds[link["name"], d] = (
                0,
                0 if loss == 1 else capacity and step * capacity * (1 - loss),
            )
            gain[link["name"], d] = (
                worth[d] * on(link, "price", d) if money else link["to"] in sinks
            )
        for node in tables["nodes"]:
            if node["kind"] == "asset":
                equal.append(
                    (total("to", [node["name"]], d) + total("from", [node["name"]], d, -1), 0)
                )
            if node["max_inflow"]:
                loss = max([loss for at, loss in losses if node["name"] in at], default=0)
                at_most.append(
                    (total("to", [node["name"]], d), step * node["max_inflow"] * (1 - loss))
                )
        for split in tables["splits"]:
            taken = [((f"{split['node']}>{to}", d), 1) for to in split["to"]]
            equal.append((taken + total("from", [split["node"]], d, -split["share"]), 0))
        at_most += [
            (total("from", group["nodes"], d), step * group["capacity"])
            for group in tables["shared_outflows"]
        ]
        for pile in tables["stockpiles"]:
            name = pile["name"]
            live = on(pile, "live_capacity", d)
            level = (name, "level", d)
            over = (name, "over", d)
            moved = (name, "moved", d)
            least = max(on(pile, "minimum", d), (pile["final_minimum"] or 0) * (d == days[-1]))
            bounds |= {
                level: (least, None),
                over: (0, pile["overstock_capacity"]),
                moved: (0, None),
            }
            before = [((name, "level", d - step), -1)] if d > 1 else []
            equal.append(
                (
                    [(level, 1), *before, *total("to", [name], d, -1), *total("from", [name], d)],
                    pile["initial"] * (d == 1),
                )
            )
            live = 1e7 if live is None else live
            at_most += [([(level, 1), (over, -1)], live), ([(over, 1), (level, -1)], 0)]
            at_most.append(
                (
                    [(over, 1), (moved, -1)] + ([((name, "over", d - step), -1)] if d > 1 else []),
                    max(pile["initial"] - live, 0) * (d == 1),
                )
            )
            if settings["stock_covers_outflow"]:
                at_most.append(([(level, -1), *total("from", [name], d)], 0))
            if money:
                gain[level] = -step * worth[d] * pile["holding_cost"]
                gain[moved] = -worth[d] * pile["recovery_cost"]
            else:
                gain[over] = -step * pile["overstock_penalty"]
        if tables["shipments"]:
            loading = [
                ((s["name"], d), -1)
                for s in tables["shipments"]
                if s["earliest"] <= d // 1 <= s["latest"]
            ]
            equal.append(([((tables["shipments"][0]["link"], d), 1), *loading], 0))
    for ship in tables["shipments"]:
        loads = [(ship["name"], d) for d in days if ship["earliest"] <= d // 1 <= ship["latest"]]
        penalty = (
            ship["shortfall_cost"] * worth[loads[-1][1]] if money else ship["shortfall_penalty"]
        )
        bounds |= dict.fromkeys(loads, (0, None))
        gain |= dict.fromkeys(loads, penalty)
        at_most.append(([(load, 1) for load in loads], ship["quantity"]))
        constant -= penalty * ship["quantity"]
    for (name, k), start in plan.items() if money else ():
        row = series[name]
        due = due_days[name, k] if due_days else due_day(row, k, plan)
        constant -= row.get("cost", 0) * worth[start] + row.get("delay_cost", 0) * sum(
            step * worth[d] for d in days if due <= d < start
        )

    index = {key: position for position, key in enumerate(bounds)}

    def dense(rows):
        matrix = np.zeros((len(rows), len(index)))
        for number, (terms, _) in enumerate(rows):
            for key, factor in terms:
                matrix[number, index[key]] += factor
        return matrix, [limit for _, limit in rows]

    solved = linprog(
        [-float(gain[key]) for key in bounds],
        *dense(at_most),
        *dense(equal),
        bounds=list(bounds.values()),
    )
    return constant - solved.fun if solved.success else None
