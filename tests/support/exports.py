"""One known history, written as many different programs and people would write it."""

import csv
from datetime import datetime, time, timedelta

import openpyxl

from planlib import Site

FIRST = datetime(2027, 1, 1)
DAYS = 90
TABLES = {
    "format": 3,
    "settings": {"days": 200, "start_date": "2027-01-01", "period": "1h"},
    "nodes": [
        {"name": "pit", "kind": "source"},
        {"name": "mill 1", "kind": "asset"},
        {"name": "mill 2", "kind": "asset"},
        {"name": "port", "kind": "sink"},
    ],
    "links": [
        *({"from": "pit", "to": mill, "capacity": 10} for mill in ("mill 1", "mill 2")),
        *({"from": mill, "to": "port"} for mill in ("mill 1", "mill 2")),
    ],
    "shutdowns": [{"name": "reline", "duration": 1, "count": "all", "every": 21, "tolerance": 7}],
    "impacts": [{"shutdown": "reline", "at": ["mill 1"]}],
}

# Headers for each role, and the words for each meaning. The last dialect is in no vocabulary.
DIALECTS = [
    {
        **{"asset": "Equipment", "name": "Description", "order": "Order", "type": "Category"},
        **{"status": "System status", "start": "Actual start", "end": "Actual finish"},
        **{"duration": "Actual duration", "breakdown": "Breakdown", "planned": "Preventive"},
        **{"idle": "Standby", "done": "TECO CNF PRC", "not begun": "REL", "cancelled": "DLFL"},
    },
    {
        **{"asset": "assetnum", "name": "description", "order": "wonum", "type": "worktype"},
        **{"status": "status", "start": "actstart", "end": "actfinish"},
        **{"duration": "act_dur", "breakdown": "EM", "planned": "PM", "idle": "IDLE"},
        **{"done": "COMP", "not begun": "WAPPR", "cancelled": "CAN"},
    },
    {
        **{"asset": "Target Machine Name", "name": "Task Name", "order": "Work Order"},
        **{"type": "Delay Class Category Name", "status": "Status", "start": "ActualStart"},
        **{"end": "ActualEnd", "duration": "ActualDuration", "idle": "Unscheduled Process Down"},
        **{"breakdown": "Unscheduled Equipment Down", "planned": "Scheduled Equipment Down"},
        **{"done": "Completed", "not begun": "To be completed", "cancelled": "Cancelled"},
    },
    {
        **{"asset": "Equipo", "name": "Texto", "order": "OT", "type": "Clase", "status": "Estado"},
        **{"start": "Inicio", "end": "Término", "duration": "Duración", "breakdown": "Z1"},
        **{"planned": "Z2", "idle": "Z3", "done": "T", "not begun": "A", "cancelled": "X9"},
        **{"mill 1": "ML-01", "reline": "3S CAMBIO REV", "fault": None},
    },
]
SURPLUS = {
    "Shift": ["AM", "PM"],
    "Priority": ["Emergency", "Scheduled", "1"],
    "Cost": ["1200.5", "#REF!", ""],
    "Created on": ["2026-12-30", "later"],
    "Notes": ["see log", "belt; chute", 'the "big" one', ""],
    "Equipment type": ["Mill", "Truck"],
    "Parts status": ["Complete", "Not started"],
}
DATE_FORMS = ["%Y-%m-%d", "%d.%m.%Y", "%d-%b-%y", "%d/%m/%Y", "%m/%d/%Y"]


def history(rng):
    """Spells of mill 1 as (meaning, start, end) in hours. They neither touch nor overlap."""
    spells = []
    for day in range(0, DAYS - 3, 3):
        kind = "planned" if day % 21 == 18 else rng.choice(["breakdown", "idle", None, None])
        start = 24 * day + rng.randint(0, 23)
        if kind:
            spells.append((kind, start, start + rng.randint(2, 30)))
    return [*spells, ("breakdown", 24 * DAYS - 20, 24 * DAYS - 15)]


def _records(rng, spells):
    """The history as rows by role, some cut in two, among rows that are no part of it."""
    rows = []
    for order, (kind, start, end) in enumerate(spells):
        name = "reline" if kind == "planned" else "fault"
        row = {"asset": "mill 1", "name": name, "order": order, "type": kind, "status": "done"}
        cuts = [start, rng.randint(start + 1, end - 1), end][:: rng.choice([1, 2])]
        rows += [row | {"start": a, "end": b} for a, b in zip(cuts, cuts[1:], strict=False)]
    own = list(rows)
    for order in range(1000, 1000 + rng.randint(0, 12)):
        start = rng.randint(0, 24 * DAYS - 30)
        row = rng.choice(own) | {"order": order, "start": start, "end": start + 7}
        other = [
            {"asset": rng.choice(["mill 2", "DT-52"])},
            {"status": "cancelled"},
            {"status": "not begun", "start": None, "end": None},
        ]
        rows.append(row | rng.choice(other))
    rng.shuffle(rows)
    return rows


def _columns(rng, rows, words, in_workbook):
    """The cells by header, and the role of each header."""
    columns = {
        words[role]: [words.get(row[role], row[role]) for row in rows]
        for role in ("asset", "name", "order", "type", "status")
    }
    roles = {words[role]: role for role in ("asset", "name", "order", "type", "status")}
    form = rng.choice(DATE_FORMS)
    is_apart = rng.random() < 0.3
    given = rng.choice([("start", "end"), ("start", "duration"), ("end", "duration"), None])
    for side in (side for side in ("start", "end") if not given or side in given):
        moments = [
            None if row[side] is None else FIRST + timedelta(hours=row[side]) for row in rows
        ]
        roles[words[side]] = f"actual {side}"
        if in_workbook and not is_apart:
            columns[words[side]] = moments
            continue
        # A midnight is written as 24:00 of the day before, as SAP does.
        is_24 = [side == "end" and is_apart and it and it.time() == time() for it in moments]
        days = [
            it and f"{it - timedelta(bool(back)):{form}}"
            for it, back in zip(moments, is_24, strict=True)
        ]
        clocks = [
            it and ("24:00" if back else f"{it:%H:%M}")
            for it, back in zip(moments, is_24, strict=True)
        ]
        columns[words[side]] = days
        if is_apart:
            columns[f"{words[side]} time"] = clocks
            roles[f"{words[side]} time"] = f"actual {side} time"
        else:
            columns[words[side]] = [a and f"{a} {b}" for a, b in zip(days, clocks, strict=True)]
    if not given or "duration" in given:
        unit, write = rng.choice([("h", int), ("min", lambda h: 60 * h), ("h", "{}:00".format)])
        header = f"{words['duration']} ({unit})"
        columns[header] = [row["end"] and write(row["end"] - row["start"]) for row in rows]
        roles[header] = f"duration ({unit})"
    return columns, roles


def write_export(rng, spells, folder):
    """Write the history in a random layout.

    Returns the path, a site that can read it, and whether it needs that site's mappings.
    """
    words = rng.choice(DIALECTS)
    rows = _records(rng, spells)
    in_workbook = rng.random() < 0.3
    columns, roles = _columns(rng, rows, words, in_workbook)
    for header in rng.sample(sorted(SURPLUS), rng.randint(0, len(SURPLUS))):
        columns[header] = [rng.choice(SURPLUS[header]) for _ in rows]
    headers = rng.sample(sorted(columns), len(columns))
    grid = [["Export of 1 April"], []][: rng.choice([0, 2])]
    grid += [headers, *zip(*(columns[header] for header in headers), strict=True)]

    path = folder / ("export.xlsx" if in_workbook else "export.csv")
    if in_workbook:
        book = openpyxl.Workbook()
        for row in grid:
            book.active.append(row)
        book.save(path)
    else:
        with path.open("w", encoding=rng.choice(["utf-8", "cp1252", "utf-16"]), newline="") as file:
            csv.writer(file, delimiter=rng.choice(",;\t")).writerows(grid)

    mappings = []
    if words is DIALECTS[-1]:
        mappings = [{"column": header, "means": role} for header, role in roles.items()]
        values = {"type": ("breakdown", "planned", "idle"), "asset": ("mill 1",)}
        values |= {"status": ("done", "not begun", "cancelled"), "name": ("reline",)}
        for role, meanings in values.items():
            mappings += [
                {"column": words[role], "value": words[it], "means": it} for it in meanings
            ]
        mappings.append({"column": words["asset"], "value": "DT-*", "means": "ignore"})
    return path, Site.from_dict(TABLES | {"mappings": mappings}), bool(mappings)
