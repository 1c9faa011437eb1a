"""Tables as they stand in a file, before any cell is given a type."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from planlib.cells.columns import Table
from planlib.cells.headers import match_headers, split_header
from planlib.cells.reading import as_key, is_blank, tidy
from planlib.cells.units import measures
from planlib.errors import InputError, Place, Problems
from planlib.limits import MAX_COLUMNS, MAX_ROWS

TITLE_ROWS = 30  # the most that may stand above a header
_SETTING_HEADER = ("setting", "value")


@dataclass
class Sheet:
    """Rows of raw cells by header. Settings have one cell per row, under the setting's name."""

    place: Place
    rows: list[tuple[Place, dict[str, Any]]] = field(default_factory=list)
    header: Place | None = None  # set where all rows share one header
    usual_decimal_mark: str | None = "point"
    columns: list[str] = field(default_factory=list)  # the header, by position
    units: dict[str, str] = field(default_factory=dict)  # those that the headers give, by column
    banners: set[int] = field(default_factory=set)  # rows that are one cell, merged across columns
    long_rows: set[int] = field(default_factory=set)  # rows with more cells than the header
    comma_separated: bool = False


class Source(NamedTuple):
    """A table in a file. It is read only once it is known which of its columns are planlib's."""

    place: Place
    read: Callable[[Table, Problems], Sheet]

    @staticmethod
    def of(sheet: Sheet) -> "Source":
        return Source(sheet.place, lambda table, problems: sheet)


class Merge(NamedTuple):
    """A block of merged cells. Its rows and columns count from 1, and include both ends."""

    top: int
    bottom: int
    left: int
    right: int


def header_score(cells: Sequence[Any], table: Table) -> int:
    """Return how many of the table's columns this row names."""
    texts = [cell for cell in cells[:MAX_COLUMNS] if isinstance(cell, str)]
    if table.is_settings:
        return len(set(map(as_key, texts)).intersection(_SETTING_HEADER))
    matches = (split_header(text, table) for text in texts)
    return len({match[0] for match in matches if match})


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


def _unmerge(sheet: Sheet, merges: Iterable[Merge]) -> None:
    """Give a merged value to all of its cells. A row with nothing else is marked as a banner."""
    numbers = [place.row for place, _ in sheet.rows]
    for merge in merges:
        rows = sheet.rows[bisect_left(numbers, merge.top) : bisect_right(numbers, merge.bottom)]
        names = sheet.columns[merge.left - 1 : merge.right]
        if not rows or not names:
            continue
        first_place, first_row = rows[0]
        value = first_row.get(names[0])
        if first_place.row != merge.top or value is None:
            continue
        is_alone = sum(cell is not None for cell in first_row.values()) == 1
        if len(names) > 1 and isinstance(value, str) and is_alone:
            sheet.banners.add(merge.top)
            continue
        for _, row in rows:
            row.update({name: value for name in names if name and row[name] is None})


def sheet_from_grid(
    place: Place,
    grid: Iterable[Sequence[Any]],
    table: Table,
    problems: Problems,
    merges: Iterable[Merge] = (),
) -> Sheet:
    """Return a grid's rows keyed by its header, which may stand below a title."""
    rows = _filled_rows(place, grid)
    if not rows:
        return Sheet(place)
    scores = [header_score(cells, table) for _, cells in rows[:TITLE_ROWS]]
    if not max(scores):
        wanted = ", ".join(_SETTING_HEADER if table.is_settings else table.columns)
        raise InputError(
            f"{place}: has no header row. Put the column names above the data: {wanted}."
        )
    at = scores.index(max(scores))
    header_place, header_cells = rows[at]
    header = ["" if is_blank(cell) else tidy(str(cell)) for cell in header_cells]
    matched = [(name, "") for name in header] if table.is_settings else match_headers(header, table)
    header = [name for name, _ in matched]
    keys = [as_key(name) for name, _ in matched]
    twice = sorted(key for key in keys if key and keys.count(key) > 1)
    if twice:
        raise InputError(
            f"{header_place}: column '{twice[0]}' appears twice. Remove or rename one."
        )
    sheet = Sheet(
        place,
        header=header_place,
        columns=header,
        units={name: unit for name, unit in matched if unit},
    )
    below = rows[at + 1 :]
    if below and not table.is_settings and (units := _row_of_units(below[0][1], keys, table)):
        sheet.units = sheet.units | units
        below = below[1:]
    for row_place, cells in below:
        if len(cells) > len(header):
            sheet.long_rows.add(row_place.row)
        row: dict[str, Any] = dict.fromkeys(filter(None, header))
        for position, cell in enumerate(cells):
            if not is_blank(cell):
                name = header[position] if position < len(header) else ""
                row[name or f"unnamed {position + 1}"] = cell
        sheet.rows.append((row_place, row))
    _unmerge(sheet, merges)
    return _settings_by_name(sheet, keys, table, problems) if table.is_settings else sheet


def _row_of_units(cells: Sequence[Any], keys: list[str], table: Table) -> dict[str, str]:
    """Return the units by column, if this row holds nothing but the header's units."""
    filled = {
        key: tidy(str(cell)).strip("()[]")
        for key, cell in zip(keys, cells, strict=False)
        if key in table.columns and not is_blank(cell)
    }
    are_units = all(measures(text, table.columns[key].measure) for key, text in filled.items())
    return filled if are_units else {}


def _settings_by_name(sheet: Sheet, header: list[str], table: Table, problems: Problems) -> Sheet:
    """Return a sheet of "setting" and "value" columns as one cell per setting."""
    if not set(_SETTING_HEADER) <= set(header):
        raise InputError(
            f"{sheet.header}: needs the columns 'setting' and 'value'. Check their spelling."
        )
    rows = [
        (place, {as_key(name): cell for name, cell in row.items() if cell is not None})
        for place, row in sheet.rows
    ]
    if others := {name for _, row in rows for name in row} - {*_SETTING_HEADER, "description"}:
        problems.warn(
            sheet.place, f"ignored, as planlib does not know them: {', '.join(sorted(others))}."
        )
    names = match_headers([str(row.get("setting", "unnamed")) for _, row in rows], table)
    named = [
        (place, {name: row.get("value")})
        for (place, row), (name, _) in zip(rows, names, strict=True)
    ]
    return Sheet(sheet.place, named, units={name: unit for name, unit in names if unit})
