"""Which of the columns of a planner's list hold a plan's names, starts and ends.

Such a list often has several of each: baseline and current dates, or an order's text and its
operation's.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from planlib.files.plans.table import PLAN
from planlib.site.cells.headers import find_alias, words_of
from planlib.site.cells.reading import as_key, is_blank
from planlib.site.cells.sheets import Sheet

SIDES = {
    **dict.fromkeys(("start", "begin", "anfang", "beginn", "eckstart", "eckstarttermin"), "start"),
    **dict.fromkeys(("finish", "fin", "end", "ende", "eckende", "eckendtermin"), "end"),
}
CLOCK_WORDS = {"time", "uhrzeit", "zeit"}
_SAME_SET = {
    "bas": "basic",
    "bsc": "basic",
    "sched": "scheduled",
    "earl": "early",
    "earliest": "early",
}
_SUPERSEDED = {"baseline", "bl", "target", "original", "previous", "old"}
_NOT_PLANNED = {
    "actual",
    "act",
    "late",
    "latest",
    "variance",
    "constraint",
    "slack",
    "day",
    "tatsächlicher",
    "ist",
}
_UNLISTED = 1000  # ranks after every alias


@dataclass
class Columns:
    """Which header of a list holds each column of a plan, and in what unit.

    `choices` tells the user of each choice that was not obvious.
    """

    headers: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    choices: list[str] = field(default_factory=list)


def _meaning(header: str) -> tuple[str, int]:
    """Return the plan's column that a header could stand for, or "", and its rank for that."""
    if as_key(header) in PLAN.columns:
        return as_key(header), -1
    if alias := find_alias(header, PLAN):
        return alias[0], alias[2]
    words = set(words_of(header))
    sides = {SIDES[word] for word in words & SIDES.keys()}
    if len(sides) != 1 or words & _NOT_PLANNED:
        return "", _UNLISTED
    is_clock = words & CLOCK_WORDS and "date" not in words
    return f"{sides.pop()}_{'time' if is_clock else 'date'}", _UNLISTED


def _set_of_dates(header: str) -> frozenset[str]:
    """Return what 'Bas. start date', 'Basic fin. date' and 'Bas. start time' have in common."""
    words = set(words_of(header)) - SIDES.keys() - CLOCK_WORDS - {"date"}
    return frozenset(_SAME_SET.get(word, word) for word in words)


def _is_superseded(header: str) -> bool:
    return any(word.rstrip("0123456789") in _SUPERSEDED for word in words_of(header))


def _partner(header: str, candidates: list[str], is_alone: bool) -> str | None:
    """Return the candidate that belongs to the same set of dates as this header, if any.

    Where the list has only one set, a plain header belongs to it.
    """
    own = _set_of_dates(header)
    same = [other for other in candidates if _set_of_dates(other) == own]
    plain = [
        other
        for other in candidates
        if is_alone and not (own and _set_of_dates(other)) and not _is_superseded(other)
    ]
    return next(iter(same + plain), None)


def _choose_dates(candidates: dict[str, list[str]], columns: Columns) -> None:
    """Choose one set of starts and ends.

    Current dates come before superseded ones. After that, a date with a column of times wins.
    """
    starts = candidates["start_date"]
    clocks = candidates["start_time"]
    if not starts:
        return

    def rank(header: str) -> tuple[bool, ...]:
        _, position = _meaning(header)
        is_anothers = position >= 0
        lacks_clock = _partner(header, clocks, is_alone=False) is None
        return is_anothers, _is_superseded(header), position == _UNLISTED, lacks_clock

    start = min(starts, key=rank)
    is_alone = len(starts) == 1
    end = _partner(start, candidates["end_date"], is_alone)
    chosen = {
        "start_date": start,
        "start_time": _partner(start, clocks, is_alone),
        "end_date": end,
        "end_time": _partner(end, candidates["end_time"], is_alone) if end else None,
    }
    columns.headers |= {column: header for column, header in chosen.items() if header}
    if not is_alone or _meaning(start)[1] == _UNLISTED:
        columns.choices.append(f"starts are read from '{start}'")


def choose_columns(
    sheet: Sheet, shutdown_in: Callable[[object], str | None], is_a_date: Callable[[object], bool]
) -> Columns:
    """Return the columns to read. `shutdown_in` gives the shutdown that a cell names."""
    cells = {
        header: [row.get(header) for _, row in sheet.rows] for header in sheet.columns if header
    }
    filled = {header: [cell for cell in own if not is_blank(cell)] for header, own in cells.items()}
    candidates: dict[str, list[str]] = {column: [] for column in ("", *PLAN.columns)}
    for header in sorted(filled, key=lambda header: (not filled[header], _meaning(header)[1])):
        column, rank = _meaning(header)
        is_guessed = rank == _UNLISTED and (column.endswith("_date") or not filled[header])
        if is_guessed and ("start_day" in cells or not any(map(is_a_date, filled[header]))):
            column = ""
        candidates[column].append(header)
    if any(filled[header] for header in candidates["start_date"]):
        candidates["start_date"] = [header for header in candidates["start_date"] if filled[header]]

    dated = ("", "shutdown", "start_date", "start_time", "end_date", "end_time")
    columns = Columns(
        {column: found[0] for column, found in candidates.items() if found and column not in dated}
    )
    _choose_dates(candidates, columns)
    matches = {
        header: len(set(map(shutdown_in, filled[header])) - {None})
        for header in candidates["shutdown"] + candidates[""]
    }
    names = max(matches, key=matches.__getitem__, default=None)
    if names in candidates["shutdown"] or (names and matches[names]):
        columns.headers["shutdown"] = names
        if candidates["shutdown"] != [names]:
            columns.choices.append(f"names are read from '{names}'")
    for column, header in columns.headers.items():
        alias = find_alias(header, PLAN)
        columns.units[column] = sheet.units.get(header) or (alias[1] if alias else "")
    return columns
