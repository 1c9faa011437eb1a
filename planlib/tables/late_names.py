"""Telling a user's own `period` or `grades` from planlib's, by what it holds.

Only format 1 needs this. What could be a mistake in one of planlib's counts as planlib's, so that
the mistake is reported.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from planlib.cells.columns import LATE_NAMES, WEEKDAYS, Column, Table, misspelt
from planlib.cells.reading import (
    DAY_NAMES,
    Conventions,
    Percent,
    Unreadable,
    as_key,
    is_blank,
    read_cell,
)
from planlib.cells.sheets import Sheet, Source
from planlib.cells.units import measures
from planlib.errors import CellError, InputError, Problems, near_miss
from planlib.tables.formats import schema_for
from planlib.tables.settings import HOURS_IN_A_PERIOD
from planlib.tables.tables import TABLES


def _value(cell: Any, column: Column, unit: str = "") -> Any:
    """Return a cell's typed value, or None where it cannot be read."""
    with suppress(CellError):
        return read_cell(cell, column, Conventions(header_unit=unit))
    return None


def _could_be_a_period(cell: Any, column: Column, unit: str) -> bool:
    days = _value(cell, column, unit)
    bare = not unit and not re.search("[a-z]", str(cell), re.IGNORECASE)
    return days is not None and (days <= 1 or (bare and days in HOURS_IN_A_PERIOD))


def _could_be_weekdays(cell: Any) -> bool:
    words = re.findall(r"\w+", str(cell))
    is_a_date = any(map(str.isdecimal, str(cell)))
    return not is_a_date and any(
        near_miss(word, (*DAY_NAMES, *WEEKDAYS), cutoff=0.8) for word in words
    )


def _could_be_losses(cell: Any, column: Column, unit: str) -> bool:
    """Return whether a cell looks like a ramp-up. A lone whole number may be days or hours."""
    figures = _value(cell, replace(column, most=100), unit)
    if figures is None:
        return False
    is_marked = isinstance(cell, list | tuple | Percent) or "%" in f"{cell}{unit}"
    return is_marked or len(figures) > 1 or 0 < figures[0] < 1


def holds_ours(name: str, cells: Iterable[Any], unit: str = "") -> bool:
    """Return whether these cells, in this unit, could be meant for planlib's column `name`."""
    table, _, column_name = name.partition(".")
    column = schema_for(1)[table].columns[column_name]
    filled = [cell for cell in cells if not is_blank(cell) and not isinstance(cell, Unreadable)]
    if filled and unit and not measures(unit, column.measure):
        return False
    if column.kind == "length":
        return all(_could_be_a_period(cell, column, unit) for cell in filled)
    readable = [_value(cell, column, unit) is not None for cell in filled]
    if all(readable):
        return True
    if column.kind == "shares":
        return any(_could_be_losses(cell, column, unit) for cell in filled)
    if column.kind == "weekdays":
        return any(readable) or any(map(_could_be_weekdays, filled))
    return any(near_miss(str(cell), column.choices) for cell in filled)


def resembles(written: str, name: str) -> bool:
    """Return whether a header or a sheet's title is this late name, or a misspelling of it."""
    return misspelt(as_key(written), [name.rpartition(".")[2]]) is not None


def _cells(sheet: Sheet, column: str) -> Iterator[Any]:
    headers = {header for _, row in sheet.rows for header in row}
    exact = {header for header in headers if as_key(header) == column}
    chosen = exact or {header for header in headers if resembles(header, column)}
    return (row[header] for _, row in sheet.rows for header in chosen if header in row)


def _trial(source: Source | None, table: Table) -> Sheet | None:
    """Return the source read as this table, or None if it is not laid out as one."""
    if source is None:
        return None
    problems = Problems()
    try:
        sheet = source.read(table, problems)
    except InputError:
        return None
    return None if problems.errors else sheet


def _is_our_table(sheet: Sheet | None, table: Table, known: Sequence[str]) -> bool:
    """Return whether the sheet could be meant as planlib's table.

    If it has other columns too, it must have all that ours needs, and name something in the site.
    """
    if sheet is None:
        return False
    headers = {
        as_key(header)
        for _, row in sheet.rows
        for header, cell in row.items()
        if not is_blank(cell)
    }
    meant = {misspelt(header, table.columns) for header in headers}
    if None not in meant:
        return True
    required = [name for name, column in table.columns.items() if column.required]
    named = (near_miss(str(cell), known) for cell in _cells(sheet, required[0]))
    return meant.issuperset(required) and any(named)


def users_own(sources: Mapping[str, Source]) -> set[str]:
    """Return the late names whose content in this site plainly is not planlib's."""
    by_key = {as_key(title): source for title, source in sources.items()}
    own = set()
    for name in LATE_NAMES:
        table, _, column = name.partition(".")
        if column:
            sheet = _trial(by_key.get(table), TABLES[table])
            if sheet and not holds_ours(name, _cells(sheet, column), sheet.units.get(column, "")):
                own.add(name)
            continue
        alike = (key for key in by_key if resembles(key, table))
        title = table if table in by_key else next(alike, None)
        if title:
            sheet = _trial(by_key[title], TABLES[table])
            known = _names_defined(by_key) if sheet and sheet.rows else []
            if not _is_our_table(sheet, TABLES[table], known):
                own.add(name)
    return own


def _names_defined(sources: Mapping[str, Source]) -> list[str]:
    sheets = (_trial(sources.get(table), TABLES[table]) for table in ("nodes", "links"))
    return [
        str(cell)
        for sheet in sheets
        if sheet
        for cell in _cells(sheet, "name")
        if not is_blank(cell)
    ]
