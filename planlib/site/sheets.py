"""Tables as they stand in a file, before any cell is given a type."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from planlib.errors import InputError, Place
from planlib.site.cells import as_key, is_blank, tidy
from planlib.site.schema import MAX_COLUMNS, MAX_ROWS, SETTINGS, Table

_TITLE_ROWS = 30
_SETTING_HEADER = ("setting", "value")


@dataclass
class Sheet:
    """Rows of raw cells by header. Settings have one cell per row, under the setting's name."""

    place: Place
    rows: list[tuple[Place, dict[str, Any]]] = field(default_factory=list)
    header: Place | None = None  # set where all rows share one header
    usual_decimal_mark: str | None = "point"


def header_score(cells: Sequence[Any], table: Table) -> int:
    """How many of the table's columns this row names."""
    known = _SETTING_HEADER if table is SETTINGS else table.columns
    return len({as_key(cell) for cell in cells if isinstance(cell, str)}.intersection(known))


def _filled_rows(place: Place, grid: Iterable[Sequence[Any]]) -> list[tuple[Place, Sequence[Any]]]:
    rows: list[tuple[Place, Sequence[Any]]] = []
    for number, cells in enumerate(grid, 1):
        if any(cell is not None for cell in cells) and not all(map(is_blank, cells)):
            rows.append((Place(place.file, place.table, number), cells))
            if len(rows) > MAX_ROWS or not all(map(is_blank, cells[MAX_COLUMNS:])):
                raise InputError(
                    f"{place}: is past the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS} columns. "
                    "Remove what is not part of the table."
                )
    return rows


def sheet_from_grid(place: Place, grid: Iterable[Sequence[Any]], table: Table) -> Sheet:
    """Find the header below any title, and key each later row's cells by it."""
    rows = _filled_rows(place, grid)
    if not rows:
        return Sheet(place)
    scores = [header_score(cells, table) for _, cells in rows[:_TITLE_ROWS]]
    if not max(scores):
        wanted = ", ".join(_SETTING_HEADER if table is SETTINGS else table.columns)
        raise InputError(f"{place}: has no header row. Put the column names above the data: {wanted}.")
    at = scores.index(max(scores))
    header_place, header_cells = rows[at]
    header = ["" if is_blank(cell) else tidy(str(cell)) for cell in header_cells]
    keys = [as_key(name) for name in header]
    if twice := sorted({key for key in keys if key and keys.count(key) > 1}):
        raise InputError(f"{header_place}: column '{twice[0]}' appears twice. Remove or rename one.")
    sheet = Sheet(place, header=header_place)
    for row_place, cells in rows[at + 1 :]:
        row: dict[str, Any] = dict.fromkeys(filter(None, header))
        for position, cell in enumerate(cells):
            if not is_blank(cell):
                row[(header[position] if position < len(header) else "") or f"unnamed {position + 1}"] = cell
        sheet.rows.append((row_place, row))
    return _settings_by_name(sheet, keys) if table is SETTINGS else sheet


def _settings_by_name(sheet: Sheet, header: list[str]) -> Sheet:
    if not set(_SETTING_HEADER) <= set(header):
        raise InputError(f"{sheet.header}: needs the columns 'setting' and 'value'. Check their spelling.")
    rows = [(place, {as_key(name): cell for name, cell in row.items()}) for place, row in sheet.rows]
    return Sheet(sheet.place, [(at, {str(row["setting"] or "unnamed"): row["value"]}) for at, row in rows])
