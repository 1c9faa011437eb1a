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

_SIDES = {
    **dict.fromkeys(("start", "begin", "anfang", "beginn", "eckstart", "eckstarttermin"), "start"),
    **dict.fromkeys(("finish", "fin", "end", "ende", "eckende", "eckendtermin"), "end"),
}
_CLOCK_WORDS = {"time", "uhrzeit", "zeit"}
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
    """`headers` has the list's header for each column of a plan that it has.

    `choices` are for the user to read.
    """

    headers: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    choices: list[str] = field(default_factory=list)


def _meaning(header: str) -> tuple[str, int]:
    """The plan's column that a header could stand for, or "", and its rank among others for that
    column.
    """
    if as_key(header) in PLAN.columns:
        return as_key(header), -1
    if alias := find_alias(header, PLAN):
        return alias[0], alias[2]
    words = set(words_of(header))
    sides = {_SIDES[word] for word in words & _SIDES.keys()}
    if len(sides) != 1 or words & _NOT_PLANNED:
        return "", _UNLISTED
    is_clock = words & _CLOCK_WORDS and "date" not in words
    return f"{sides.pop()}_{'time' if is_clock else 'date'}", _UNLISTED


def _set_of_dates(header: str) -> frozenset[str]:
    """What 'Bas. start date', 'Basic fin. date' and 'Bas. start time' have in common."""
    words = set(words_of(header)) - _SIDES.keys() - _CLOCK_WORDS - {"date"}
    return frozenset(_SAME_SET.get(word, word) for word in words)


def _is_superseded(header: str) -> bool:
    return any(word.rstrip("0123456789") in _SUPERSEDED for word in words_of(header))


def _partner(header: str, candidates: list[str], is_alone: bool) -> str | None:
    """The candidate of the same set of dates.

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
    """Current dates come before superseded ones, and then a date with a time of its own before one
    without.
    """
    starts = candidates["start_date"]
    clocks = candidates["start_time"]
    if not starts:
        return

    def rank(header: str) -> tuple[bool, ...]:
        is_ours = _meaning(header)[1] < 0
        is_unlisted = _meaning(header)[1] == _UNLISTED
        return (
            not is_ours,
            _is_superseded(header),
            is_unlisted,
            _partner(header, clocks, False) is None,
        )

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
    """`shutdown_in` gives the shutdown that a cell names, if it names one."""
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
