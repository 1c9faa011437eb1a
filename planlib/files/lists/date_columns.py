"""Which of a list's sets of dates is read.

An export often has several: a baseline and current dates, or target and actual ones.
"""

from collections.abc import Sequence

from planlib.files.lists.columns import ListColumn
from planlib.files.lists.mappings import Suggestion
from planlib.files.lists.reading import Reading

PROGRAMS = ("basic", "early", "planned", "scheduled", "earliest")
# The kinds of dates, in the order in which they are preferred.
_AS_PLANNED = ("plain", "revised", *PROGRAMS, "stop", "unknown", "superseded")
_AS_LOGGED = (
    *("stop", "actual", "plain", "revised", "unknown", "repair"),
    *(*PROGRAMS, "superseded", "other"),
)


def _mark_clocks(columns: Sequence[ListColumn], has_date_column: bool) -> None:
    """Settle which columns hold a time of day alone. Their cells decide, and then their headers."""
    for column in columns:
        role = column.role.removesuffix(" time")
        says_time = column.role != role or column.dates.says_time
        others = (it for it in columns if it is not column and not it.dates.says_time)
        has_a_day = has_date_column or any(other.role == role for other in others)
        is_a_clock = column.holds_clocks or (says_time and has_a_day and not column.holds_dates)
        column.role = f"{role} time" if is_a_clock else role


def _with_role(role: str, columns: Sequence[ListColumn]) -> list[ListColumn]:
    return [column for column in columns if column.role.removeprefix("actual ") == role]


def _of_its_set(column: ListColumn, role: str, columns: Sequence[ListColumn]) -> ListColumn | None:
    """Return the column of this role whose header names the same set of dates, if there is one."""
    own = column.dates.qualifiers
    return next((it for it in _with_role(role, columns) if it.dates.qualifiers == own), None)


def _partner(column: ListColumn, role: str, columns: Sequence[ListColumn]) -> ListColumn | None:
    """Return the column of this role that is stated, or is of the same set, or else of no set."""

    def is_spare(other: ListColumn) -> bool:
        kinds = {column.dates.kind, other.dates.kind}
        names_another_set = len(kinds) > 1 and kinds <= set(PROGRAMS)
        is_taken = _of_its_set(other, "start", columns) not in (None, column)
        return not (names_another_set or is_taken or other.dates.kind in ("superseded", "other"))

    candidates = _with_role(role, columns)
    candidates.sort(key=lambda other: other.is_actual != column.is_actual)
    stated = next((other for other in candidates if other.is_stated), None)
    return stated or _of_its_set(column, role, columns) or next(filter(is_spare, candidates), None)


def _differ(one: ListColumn, other: ListColumn) -> bool:
    """Return whether two columns differ in some row, by more than a clock time that one lacks."""
    pairs = ((str(a), str(b)) for a, b in zip(one.cells, other.cells, strict=True) if a and b)
    return any(not (a.startswith(b) or b.startswith(a)) for a, b in pairs)


def _query_other_starts(
    reading: Reading, start: ListColumn, others: Sequence[ListColumn], columns: Sequence[ListColumn]
) -> None:
    """Stop where the headers leave open which column of starts is meant, and that matters."""
    for other in others:
        its_end = _of_its_set(other, "end", columns)
        if its_end in reading.chosen.values():
            its_end = None
        kinds = start.dates.kind, other.dates.kind
        # Beside a plan's own dates such a pair is harmless, but it may be what really happened.
        is_a_strange_pair = other.dates.kind == "unknown" and its_end and reading.purpose != "plan"
        is_open = kinds[0] == kinds[1] or kinds == ("plain", "revised") or is_a_strange_pair
        if start.is_stated:
            is_open = other.is_stated and other.role == start.role
        if is_open and _differ(start, other):
            note = f"or ignore '{start.header}' instead"
            reading.query(
                None,
                f"'{start.header}' and '{other.header}' differ, and either could be meant.",
                *(Suggestion(it.header, None, "ignore", note) for it in (other, its_end) if it),
            )


def _choose_set(
    reading: Reading, columns: Sequence[ListColumn], prefix: str, order: Sequence[str]
) -> None:
    """Read the best set among these columns, under roles that begin with `prefix`."""
    usable = [it for it in columns if it.is_stated or it.dates.kind in order]

    def rank(column: ListColumn) -> tuple[object, ...]:
        kind = "actual" if column.is_actual else column.dates.kind
        position = order.index(kind) if kind in order else 0
        # SAP may give the time of day for only one of its sets, which is then the one to read.
        group = position - PROGRAMS.index(kind) if kind in PROGRAMS else position
        lacks_clock = not _of_its_set(column, "start time", usable)
        length = max(map(len, map(str, column.sample)), default=0)
        return not column.is_stated, not column.sample, group, lacks_clock, position, -length

    leading = [
        *sorted(_with_role("start", usable) or _with_role("start time", usable), key=rank),
        *sorted(_with_role("end", usable), key=rank),
    ]
    if not leading:
        return
    first, *others = leading
    end = _partner(first, "end", usable)
    found = {
        "start time": _partner(first, "start time", usable),
        "end": end,
        "end time": _partner(end or first, "end time", usable),
        first.role.removeprefix("actual "): first,
    }
    are_only_hints = reading.purpose == "actuals" and "actual start" in reading.chosen
    reading.chosen |= {prefix + role: column for role, column in found.items() if column}
    others = _with_role("start", others)
    if others or (first.dates.kind == "unknown" and not first.is_stated):
        reading.choices.append(f"{prefix}starts are read from '{first.header}'")
    if not are_only_hints:
        _query_other_starts(reading, first, others, usable)


def choose_dates(reading: Reading) -> None:
    """Choose the columns of starts and ends. A log has one set, and other lists may have two."""
    chosen = reading.chosen
    roles = ("start", "start time", "end", "end time")
    columns = [it for it in reading.columns if it.role.removeprefix("actual ") in roles]
    _mark_clocks(columns, "date" in chosen)
    if reading.purpose == "log":
        _choose_set(reading, columns, "", _AS_LOGGED)
    else:
        _choose_set(reading, [it for it in columns if it.is_actual], "actual ", ("actual",))
        _choose_set(reading, [it for it in columns if not it.is_actual], "", _AS_PLANNED)
    start = "actual start" if "actual start time" in chosen else "start"
    if "date" in chosen and not chosen.keys() & {start, "actual start", "start day"}:
        chosen[start] = chosen["date"]
