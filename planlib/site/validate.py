"""Checks across columns and rows. Each skips rows with an unreadable cell, which is already reported."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from planlib.errors import Problems
from planlib.site.cells.lengths import Months, length_as_cell, length_in_words
from planlib.site.cells.rows import Row, Tables
from planlib.site.horizon import Horizon
from planlib.site.names import ShutdownNames
from planlib.site.rules.intervals import Counts
from planlib.site.schema.tables import (
    ALL,
    HOURS_IN_A_PERIOD,
    MAX_LINK_DAYS,
    MAX_OPERATIONS,
    MAX_PAIRS,
    MAX_STARTS,
    PROFILE_ATTRIBUTES,
    TABLES,
)

_RANGES = {
    "shutdowns": [("earliest", "latest"), ("duration_low", "duration"), ("duration", "duration_high")],
    "windows": [("earliest", "latest")],
    "shipments": [("earliest", "latest")],
    "blackouts": [("from", "to")],
    "profiles": [("from", "to")],
    "gaps": [("min", "max")],
    "alignments": [("at_least", "at_most")],
    "blends": [("min", "max")],
}


def _whole(tables: Tables, table: str) -> Iterator[Row]:
    required = [name for name, column in TABLES[table].columns.items() if column.required]
    return (row for row in tables[table] if not row.unread and all(row[name] is not None for name in required))


def horizon_of(settings: Row, problems: Problems) -> Horizon:
    """With stand-ins for settings that are mistaken, so that the other tables can still be checked."""
    hours, start_date = round(24 * settings["period"], 1), settings["start_date"]
    if hours not in HOURS_IN_A_PERIOD:
        choices = ", ".join(f"{hours}h" for hours in HOURS_IN_A_PERIOD[:-1])
        problems.add(settings.place, f"period is {length_in_words(settings['period'])}. Use 1d, or one of {choices}.")
    if start_date and not 1900 <= start_date.year <= 2200:
        problems.add(settings.place, f"start_date {start_date} is not plausible. Check its year.")
        start_date = date(2000, 1, 1)
    return Horizon(settings["days"] or 1, start_date, int(24 / hours) if hours in HOURS_IN_A_PERIOD else 1)


def _sizes(tables: Tables, horizon: Horizon, known: Counts, problems: Problems) -> None:
    settings, counts, pairs = tables["settings"][0], {name: count or 0 for name, count in known.items()}, 0
    if (count := sum(counts.values())) > (most := min(MAX_OPERATIONS, MAX_STARTS // horizon.periods)):
        problems.add(
            tables["shutdowns"][-1].place,
            f"{count:,} operations are past the limit of {most:,}. Plan a shorter horizon.",
        )
    for row in _whole(tables, "no_overlaps"):
        pairs += counts.get(row["shutdown"], 1) * sum(counts.get(name, 1) for name in row["others"])
        if pairs > MAX_PAIRS:
            problems.add(row.place, f"keeps over {MAX_PAIRS:,} pairs of operations apart. Use a crew of 1 instead.")
            break
    if max(len(tables["links"]), len(tables["nodes"])) * horizon.periods > MAX_LINK_DAYS:
        steps, remedy = ("days", "") if horizon.per_day == 1 else ("periods", ", or a longer period")
        problems.add(
            settings.place, f"links times {steps} is past the limit of {MAX_LINK_DAYS:,}. Use fewer days{remedy}."
        )


def _is_past(row: Row, low: str, high: str, horizon: Horizon) -> bool:
    if TABLES[row.table].columns[high].kind != "day":
        return bool(row[low] > row[high])
    first, last = horizon.day(row[low]), horizon.day(row[high])
    return first >= last + 1 if last % 1 == 0 else first > last


def _days(tables: Tables, horizon: Horizon, problems: Problems) -> None:
    settings = tables["settings"][0]
    for row in (row for table in TABLES if table != "settings" for row in tables[table]):
        if not horizon.start_date and any(isinstance(value, date) for value in row.given.values()):
            if "start_date" not in settings.unread:
                problems.add(row.place, "has a date, but settings has no start_date. Set it, or use day numbers.")
            continue
        for low, high in _RANGES.get(row.table, ()):
            if None not in (row[low], row[high]) and _is_past(row, low, high, horizon):
                problems.add(row.place, f"{low} ({row[low]}) is past {high} ({row[high]}). Swap or correct them.")
        if row.table != "shutdowns":
            continue
        for name in ("start_on",) * bool(row["start_on"]) + ("every",) * isinstance(row["every"], Months):
            if not horizon.start_date and "start_date" not in settings.unread:
                problems.add(row.place, f"{name} needs the calendar, but settings has no start_date. Set it.")
        if row["last_start"] is not None and horizon.index(row["last_start"]) >= 0:
            problems.add(row.place, "last_start lies in the horizon. Use day 0 or less, or a date before start_date.")


def _rules(tables: Tables, names: ShutdownNames, problems: Problems) -> None:
    for row in _whole(tables, "shutdowns"):
        if row["every"] is None and row["count"] == ALL:
            problems.add(row.place, "count: all needs an interval. Fill in every, or give a number.")
        if row["every"] is None and row["every_from"] == "due":
            problems.warn(row.place, "every_from has no effect without every.")
        if isinstance(row["every"], Months) and row.given.get("every_from") == "start":
            problems.add(
                row.place,
                f"every_from: {length_as_cell(row['every'])} keeps to due days. Write due, or give every in days.",
            )
        if row["every"] is None and row["last_start"] is not None:
            problems.add(row.place, "last_start has no effect without every. Fill in every, or clear last_start.")
        if row["every"] is None and row["tolerance"]:
            problems.warn(row.place, "tolerance has no effect without every.")
        if row["delay_cost"] and row["every"] is None and row["due"] is None:
            problems.add(row.place, "delay_cost needs a due date. Fill in every or due.")
    for row in _whole(tables, "occurrences"):
        name, occurrence = names.split(row["shutdown"])
        if occurrence is None and (names.counts[name] or 1) > 1:
            problems.add(row.place, f"'{name}' has several operations. Name one, as '{name}#1'.")
    for row in _whole(tables, "gaps"):
        sides = [names.split(row[side]) for side in ("first", "second")]
        counts = [names.counts[name] for name, occurrence in sides if occurrence is None]
        if len(counts) == 2 and all(counts) and counts[0] != counts[1]:
            problems.add(
                row.place,
                f"'{row['first']}' has {counts[0]} operations and '{row['second']}' has {counts[1]}. "
                "Give them equal counts, or name single operations as name#1.",
            )
    for row in _whole(tables, "alignments"):
        if row["at_least"] is None and row["at_most"] is None:
            problems.add(row.place, "sets no limit. Fill in at_least or at_most.")
        if row["before"] + row["after"] < 0:
            problems.add(row.place, "the range from -before to after holds no day. Raise one of them.")
    for row in _whole(tables, "blends"):
        if row["min"] is None and row["max"] is None:
            problems.add(row.place, "sets no limit. Fill in min or max.")


def _links(tables: Tables, kinds: dict[str, str], problems: Problems) -> None:
    for row in _whole(tables, "links"):
        if row["from"] == row["to"]:
            problems.add(row.place, "leads from a node to itself. Route a recycle loop through another node.")
        elif kinds.get(row["from"]) in ("sink", "waste") or kinds.get(row["to"]) == "source":
            problems.add(
                row.place, "leaves a sink or waste, or enters a source. Swap from and to, or change the node's kind."
            )
    for row in _whole(tables, "stockpiles"):
        if (kind := kinds.get(row["name"], "stockpile")) != "stockpile":
            problems.add(row.place, f"'{row['name']}' is of kind {kind}. Make it a stockpile in nodes.")
    for row in _whole(tables, "impacts"):
        for name in row["at"]:
            if kinds.get(name) == "source":
                problems.warn(row.place, f"no link enters '{name}', so nothing is lost there. Name a link out of it.")


def _splits(tables: Tables, problems: Problems) -> None:
    by_node = defaultdict(list)
    for row in tables["splits"]:
        by_node[row["node"]].append(row)
    for node, rows in by_node.items():
        if node is None or any(row["share"] is None or row["to"] is None for row in rows):
            continue
        if abs((total := sum(row["share"] for row in rows)) - 1) > 1e-6:
            numbers = ", ".join(str(row.place.row) for row in rows)
            problems.add(
                rows[0].place, f"the shares of '{node}' (rows {numbers}) sum to {total:.7g}. Make them sum to 1."
            )
        if any(link["from"] is None or link["to"] is None for link in tables["links"]):
            continue
        successors = dict.fromkeys(link["to"] for link in tables["links"] if link["from"] == node)
        covered = set()
        for row, name in [(split, name) for split in rows for name in split["to"]]:
            if name not in successors:
                problems.add(row.place, f"no link leads from '{node}' to '{name}'. Add it, or correct the name.")
            elif name in covered:
                problems.add(row.place, f"'{name}' has two shares of '{node}'. Keep one.")
            covered.add(name)
        for name in successors.keys() - covered:
            problems.add(rows[0].place, f"'{node}' also feeds '{name}', which has no share. Add a row for it.")


def _profiles(tables: Tables, kinds: dict[str, str], problems: Problems) -> None:
    defined = {table: {row["name"] for row in tables[table]} for table in ("nodes", "links", "crews")}
    defined["stockpiles"] = {name for name, kind in kinds.items() if kind == "stockpile"}
    for row in _whole(tables, "profiles"):
        attribute, owners = row["attribute"], PROFILE_ATTRIBUTES[row["attribute"]]
        found = sum(row["item"] in defined[table] for table in owners)
        if not found:
            problems.add(row.place, f"'{row['item']}' has no {attribute}. Name one of the {' or '.join(owners)}.")
        elif found > 1:
            problems.add(row.place, f"'{row['item']}' is both a link and a crew. Rename one.")
        if row["value"] is None and attribute in ("minimum", "price"):
            problems.add(row.place, f"value is empty. Give the {attribute}.")
        elif (row["value"] or 0) < 0 and attribute != "price":
            problems.add(row.place, "value is negative. Use at least 0.")


def _reach(start: set[str], steps: list[tuple[str, str]]) -> set[str]:
    following = defaultdict(list)
    for here, there in steps:
        following[here].append(there)
    reached, frontier = set(start), list(start)
    while frontier:
        fresh = set(following[frontier.pop()]) - reached
        reached |= fresh
        frontier += fresh
    return reached


def _connections(tables: Tables, kinds: dict[str, str], problems: Problems) -> None:
    if len(kinds) < len(tables["nodes"]) or any(None in (row["from"], row["to"]) for row in tables["links"]):
        return
    if "sink" not in kinds.values():
        place = (tables["nodes"] or tables["settings"])[0].place
        problems.add(place, "nodes has no sink, so nothing ships. Add a node of kind sink.")
        return
    stocked = {row["name"] for row in tables["stockpiles"] if row["initial"] or row.unread or not row["name"]}
    steps = [(row["from"], row["to"]) for row in tables["links"]]
    fed = _reach({name for name, kind in kinds.items() if kind == "source"} | stocked, steps)
    drained = _reach(
        {name for name, kind in kinds.items() if kind in ("sink", "waste", "stockpile")}, [s[::-1] for s in steps]
    )
    for row in tables["nodes"]:
        if row["name"] not in fed:
            problems.add(row.place, f"'{row['name']}' is unreachable from any source. Link to it, or remove it.")
        elif row["name"] not in drained:
            problems.add(row.place, f"'{row['name']}' cannot reach a sink or stockpile. Link from it, or remove it.")


def validate(tables: Tables, horizon: Horizon, counts: Counts, problems: Problems) -> None:
    kinds = {row["name"]: row["kind"] for row in tables["nodes"] if row["name"] and row["kind"]}
    _sizes(tables, horizon, counts, problems)
    _days(tables, horizon, problems)
    _rules(tables, ShutdownNames(counts), problems)
    _links(tables, kinds, problems)
    _splits(tables, problems)
    _profiles(tables, kinds, problems)
    _connections(tables, kinds, problems)
    if tables["settings"][0]["objective"] == "money" and not has_prices(tables):
        problems.add(tables["settings"][0].place, "the objective is money, but no link has a price. Add one in links.")


def has_prices(tables: Tables) -> bool:
    return any(row["price"] for row in tables["links"]) or any(r["attribute"] == "price" for r in tables["profiles"])
