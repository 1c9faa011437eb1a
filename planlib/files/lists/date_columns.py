"""Which of a list's sets of dates is read.

An export often has several: a baseline and current dates, or target and actual ones.
"""

from collections.abc import Sequence

from planlib.files.lists.columns import ListColumn
from planlib.files.lists.mappings import Suggestion
from planlib.files.lists.reading import Reading

_PROGRAMS = ("basic", "early", "planned", "scheduled", "earliest")
# The kinds of dates in the order in which they are preferred.
_AS_PLANNED = ("plain", "revised", *_PROGRAMS, "stop", "unknown", "superseded")
_AS_LOGGED = ("stop", "actual", "plain", "revised", "unknown", *_PROGRAMS, "superseded", "other")


def _mark_clocks(columns: Sequence[ListColumn], has_date_column: bool) -> None:
    """Settle which columns hold a time of day alone. Their cells decide, and then their headers."""
    for column in columns:
        role = column.role.removesuffix(" time")
        says_time = column.role != role or column.dates.says_time
        others = (it for it in columns if it is not column and not it.dates.says_time)
        has_a_day = has_date_column or any(other.role == role for other in others)
        is_a_clock = column.holds_clocks or (says_time and has_a_day and not column.holds_dates)
        column.role = f"{role} time" if is_a_clock else role


def _partner(
    column: ListColumn, role: str, columns: Sequence[ListColumn], is_alone: bool
) -> ListColumn | None:
    """Return the column of this role that is in the same set of dates.

    Where the list has only one set, any will do that does not name another program's set.
    """
    own = column.dates

    def fits(other: ListColumn) -> bool:
        kinds = {own.kind, other.dates.kind}
        are_two_sets = len(kinds) > 1 and kinds <= {*_PROGRAMS, "superseded"}
        is_spare = is_alone and not are_two_sets and other.dates.kind not in ("superseded", "other")
        return other.is_stated or other.dates.qualifiers == own.qualifiers or is_spare

    def rank(other: ListColumn) -> tuple[bool, ...]:
        is_apart = other.is_actual != column.is_actual
        return not other.is_stated, is_apart, other.dates.qualifiers != own.qualifiers

    candidates = (it for it in columns if it.role.removeprefix("actual ") == role and fits(it))
    return min(candidates, key=rank, default=None)


def _differ(one: ListColumn, other: ListColumn) -> bool:
    """Return whether two columns differ in some row, by more than a clock time that one lacks."""
    pairs = ((str(a), str(b)) for a, b in zip(one.cells, other.cells, strict=True) if a and b)
    return any(not (a.startswith(b) or b.startswith(a)) for a, b in pairs)


def _could_be_meant(chosen: ListColumn, other: ListColumn, has_end: bool) -> bool:
    """Return whether the headers leave open which of two columns of starts is meant."""
    if chosen.is_stated:
        return other.is_stated and other.role == chosen.role
    kinds = chosen.dates.kind, other.dates.kind
    is_a_strange_pair = other.dates.kind == "unknown" and has_end
    return kinds[0] == kinds[1] or kinds == ("plain", "revised") or is_a_strange_pair


def _choose_set(
    reading: Reading, columns: Sequence[ListColumn], prefix: str, order: Sequence[str]
) -> None:
    """Read the best set among these columns, under roles that begin with `prefix`."""
    usable = [it for it in columns if it.is_stated or it.dates.kind in order]

    def rank(column: ListColumn) -> tuple[object, ...]:
        kind = "actual" if column.is_actual else column.dates.kind
        position = order.index(kind) if kind in order else 0
        # SAP may give the time of day for only one of its sets, which is then the one to read.
        group = position - _PROGRAMS.index(kind) if kind in _PROGRAMS else position
        lacks_clock = not _partner(column, "start time", usable, False)
        length = max(map(len, map(str, column.sample)), default=0)
        return not column.is_stated, not column.sample, group, lacks_clock, position, -length

    by_role = {
        side: sorted((it for it in usable if it.role.removeprefix("actual ") == side), key=rank)
        for side in ("start", "start time", "end")
    }
    starts = by_role["start"]
    first = next((found[0] for found in by_role.values() if found), None)
    if first is None:
        return
    is_alone = sum(it.dates.kind != "other" for it in starts) <= 1
    end = _partner(first, "end", usable, is_alone)
    chosen = {
        "start": starts[0] if starts else None,
        "start time": _partner(first, "start time", usable, is_alone),
        "end": end,
        "end time": _partner(end or first, "end time", usable, is_alone),
    }
    reading.chosen |= {prefix + role: column for role, column in chosen.items() if column}
    if starts[1:] or (starts and not first.is_stated and first.dates.kind == "unknown"):
        reading.choices.append(f"{prefix}starts are read from '{first.header}'")
    for other in starts[1:]:
        other_end = _partner(other, "end", usable, False)
        if _could_be_meant(first, other, bool(other_end or not end)) and _differ(first, other):
            reading.doubt(
                None,
                f"'{first.header}' and '{other.header}' differ, and either could be meant.",
                *(
                    Suggestion(it.header, None, "ignore", f"or ignore '{first.header}' instead")
                    for it in (other, other_end)
                    if it and it is not end
                ),
            )


def choose_dates(reading: Reading) -> None:
    """Choose the columns of starts and ends. A log has one set, and other lists may have two."""
    date = reading.chosen.get("date")
    columns = [
        column
        for column in reading.columns
        if column.role.removeprefix("actual ").removesuffix(" time") in ("start", "end")
    ]
    _mark_clocks(columns, date is not None)
    if reading.purpose == "log":
        _choose_set(reading, columns, "", _AS_LOGGED)
    else:
        actual = [column for column in columns if column.is_actual]
        _choose_set(reading, actual, "actual ", ("actual",))
        _choose_set(reading, [it for it in columns if it not in actual], "", _AS_PLANNED)
    chosen = reading.chosen
    prefix = "actual " if "actual start time" in chosen else ""
    if date and not chosen.keys() & {f"{prefix}start", "actual start", "start day"}:
        chosen[f"{prefix}start"] = date
