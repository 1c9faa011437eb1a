"""Matching a header as people write it, perhaps with a unit, to a column."""

import re
from collections.abc import Sequence

from planlib.cells.columns import FIGURES, GRADE, Column, Table
from planlib.cells.reading import as_key, tidy
from planlib.cells.units import may_be_a_unit, measures

_BRACKETS = re.compile(r"(.+?) ?[(\[（](.+)[)\]）]")
_HINT = re.compile(
    r"optional|required|(day|date)( or (day|date))?|[dmy]{1,4}([-/.][dmy]{1,4}){2}", re.IGNORECASE
)
_LONGEST = 80


def _with_note(column: Column, note: str) -> str | None:
    """Return the unit, perhaps "", that a note in brackets gives a column.

    It returns None if the note makes the column the user's own, as in "cost (labour)".
    """
    if column.measure == GRADE:
        return ""
    if column.kind not in (*FIGURES, "shares"):
        return "" if column.required or _HINT.fullmatch(note) or measures(note, "days") else None
    if not column.measure or note.casefold() in ("optional", "required", "0-1"):
        return ""
    return note if column.required or may_be_a_unit(note) else None


def split_header(text: str, table: Table) -> tuple[str, str] | None:
    """Return the column that a header names and its unit, perhaps "". None if it names none."""
    text = tidy(text).rstrip("*: ")
    if as_key(text) in table.columns:
        return as_key(text), ""
    if len(text) > _LONGEST:
        return None
    match = _BRACKETS.fullmatch(text)
    column = table.columns.get(as_key(match[1])) if match else None
    if match and column:
        unit = _with_note(column, match[2].strip())
        return None if unit is None else (column.name, unit)
    for cut in reversed(list(re.finditer(r"[ _,/]+|(?=[%$€£])", text))):
        column = table.columns.get(as_key(text[: cut.start()]))
        unit = text[cut.end() :]
        if column and _takes(column, unit):
            return column.name, unit
    return None


def _takes(column: Column, unit: str) -> bool:
    """Return whether a column's figures may be in this unit."""
    return (
        measures(unit, column.measure)
        or (column.takes_portion and measures(unit, "share"))
        or (column.takes_running and measures(unit, "days"))
    )


def match_headers(headers: Sequence[str], table: Table) -> list[tuple[str, str]]:
    """Return each header's name and unit.

    Beside a plain `capacity`, a "capacity (t/h)" stays the user's own column.
    """
    plain = set(map(as_key, headers))
    found = (split_header(text, table) for text in headers)
    return [
        pair if pair and pair[0] not in plain else (text, "")
        for text, pair in zip(headers, found, strict=True)
    ]
