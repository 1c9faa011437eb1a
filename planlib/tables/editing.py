"""A site's tables with one row changed, added or dropped. New cells are read as a file's are."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from planlib.cells.columns import LATE_NAMES, OWN_PREFIX, Table
from planlib.cells.headers import split_header
from planlib.cells.lengths import Portion, Running, length_as_cell
from planlib.cells.reading import as_key, as_text
from planlib.cells.rows import Row
from planlib.cells.sheets import Sheet
from planlib.cells.typed_rows import typed_rows
from planlib.errors import CellError, InputError, Place, Problems, suggest
from planlib.tables.formats import (
    choice_name,
    format_of,
    full_name,
    in_format,
    own_names,
    schema_of,
)
from planlib.tables.late_names import holds_ours, resembles
from planlib.tables.names import Names
from planlib.tables.plant import link_labels
from planlib.tables.settings import stated_conventions, typed_settings
from planlib.tables.tables import TABLES, Tables
from planlib.wording import first_few

RowKey = str | int | Mapping[str, Any] | None  # a name, or some of the row's cells
_DEFINING = ("nodes", "links", "shutdowns", "crews")  # the tables whose names others use
NOT_ESSENTIAL = ("exempt", "replaced_by", "renewed_by")  # a row stands without the names in these
_LISTED = 12


def find_table(tables: Tables, name: str) -> Table:
    """Return the table of this name, with the columns that are planlib's in this site."""
    if as_key(name) not in TABLES:
        raise InputError(
            f"'{name}' is not a table. "
            f"{suggest(str(name), TABLES, 'Use one of ' + ', '.join(TABLES))}"
        )
    return schema_of(tables).get(as_key(name), TABLES[as_key(name)])


def plain_cell(row: Row, name: str) -> Any:
    """Return a cell as YAML would hold it."""
    if isinstance(row[name], Portion):
        return row[name].as_written
    if isinstance(row[name], Running):
        return str(row[name])
    if row.definition.column(name).kind == "length" and row[name] is not None:
        return length_as_cell(row[name])
    return list(row[name]) if isinstance(row[name], tuple) else row[name]


def plain_row(row: Row) -> dict[str, Any]:
    """Return what the user wrote in a row, as YAML would hold it."""
    ours = {name: plain_cell(row, name) for name in row.definition.columns if name in row.given}
    return ours | row.extras


def _with_own_names_apart(table: str, rows: tuple[Row, ...]) -> tuple[Row, ...]:
    """Return the rows, with own_ before any user's column that would read back as planlib's."""
    late_names = [name for name in LATE_NAMES if name.startswith(f"{table}.")]
    renamed = {}
    for column in {column for row in rows for column in row.extras}:
        cells = [row.extras.get(column) for row in rows]
        for name in late_names:
            beside_ours = any(name.partition(".")[2] in row.given for row in rows)
            if resembles(column, name) and not beside_ours and holds_ours(name, cells):
                renamed[column] = OWN_PREFIX + column
    return tuple(
        replace(row, extras={renamed.get(name, name): cell for name, cell in row.extras.items()})
        for row in rows
    )


def plain_tables(tables: Tables) -> dict[str, Any]:
    """Return the tables as plain lists and dicts, laid out as in YAML."""
    plain: dict[str, Any] = {
        name: [plain_row(row) for row in _with_own_names_apart(name, rows)]
        for name, rows in tables.items()
        if rows or TABLES[name].required
    }
    (settings,) = plain["settings"]
    return {"format": settings.pop("format", 1)} | plain | {"settings": settings}


def from_pandas(cell: Any) -> Any:
    """Return a NumPy or pandas value as plain Python. A missing value becomes None."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[s]")
    if hasattr(cell, "tolist"):
        cell = cell.tolist()
    elif isinstance(cell, set):
        cell = sorted(cell)
    return None if type(cell).__name__ == "NAType" or cell != cell else cell


def _typed(
    tables: Tables, table: Table, old: Row, cells: Mapping[str, Any], problems: Problems
) -> Row:
    """Return the row with these cells changed, each read as it would be from a file."""
    raw = plain_row(old)
    units = {}
    own_columns = {name for row in tables[table.name] for name in row.extras}
    for written, cell in cells.items():
        # "from" is a keyword, so it may be written as from_.
        name, unit = split_header(str(written).rstrip("_"), table) or (written, "")
        full = full_name(table.name, name)
        if full in LATE_NAMES and name not in table.columns:
            if name not in own_columns or (
                cell is not None and holds_ours(full, [from_pandas(cell)])
            ):
                raise InputError(
                    f"{old.place}: '{written}' is a column of your own in this site. "
                    "To use planlib's, rename yours in the file."
                )
        elif name not in table.columns and name not in own_columns:
            advice = suggest(str(written), table.columns, f"Use one of {', '.join(table.columns)}.")
            raise InputError(f"{old.place}: unknown column '{written}'. {advice}")
        raw[name] = from_pandas(cell)
        units[name] = unit
    sheet = Sheet(
        old.place,
        [(old.place, {name: cell for name, cell in raw.items() if cell is not None})],
        units=units,
    )
    if table.is_settings:
        return typed_settings(sheet, problems, table=table)
    return typed_rows(sheet, table, stated_conventions(tables.settings), problems)[0]


def _folded(cell: Any) -> Any:
    if isinstance(cell, tuple):
        return set(map(_folded, cell))
    return cell.casefold() if isinstance(cell, str) else cell


def _is_same(wanted: Any, cell: Any) -> bool:
    if isinstance(wanted, Portion):
        return isinstance(cell, Portion) and cell.share == wanted.share
    return bool(_folded(wanted) == _folded(cell))


def _named(tables: Tables, table: Table, rows: tuple[Row, ...], name: object) -> list[Row]:
    """Return the rows with this name. A table without names goes by its first column."""
    labels: Sequence[str]
    if table.name == "links":
        labels = link_labels(tables.links)
        name = str(name).replace(" -> ", " → ")
        by_ends = [row for row in rows if name == f"{row['from']} → {row['to']}"]
        if by_ends and name not in labels:
            return by_ends
    else:
        first = next(iter(table.columns))
        labels = ["; ".join(_items(row[first])) for row in rows]
    found = Names(labels, table.name).find(as_text(name))
    return [row for row, label in zip(rows, labels, strict=True) if label == found]


def _with_cells(tables: Tables, table: Table, rows: tuple[Row, ...], cells: Any) -> list[Row]:
    """Return the rows that have all these cells."""
    cells = dict(cells)  # it may be a row of a DataFrame
    names = [(split_header(str(name).rstrip("_"), table) or (name,))[0] for name in cells]

    def fits(row: Row) -> bool:
        wanted = _typed(tables, table, row, cells, Problems())
        return not wanted.unread and all(
            _is_same(wanted[name], row[name])
            if name in table.columns
            else wanted.extras == row.extras
            for name in names
        )

    return list(filter(fits, rows))


def find_row(tables: Tables, table: Table, key: RowKey) -> Row:
    """Return the one row that a name or a dict of cells picks. Raises InputError otherwise."""
    rows = tables.piles if table.name == "stockpiles" else tables[table.name]
    place = Place(tables.settings.place.file, table.name)
    if table.is_settings:
        return rows[0]
    if key is None:
        raise InputError(f"{place}: say which row, by its name or by a dict of some of its cells.")
    try:
        found = (
            _with_cells(tables, table, rows, key)
            if hasattr(key, "keys")
            else _named(tables, table, rows, key)
        )
    except CellError as error:
        raise InputError(f"{place}: {error}") from None
    if not found:
        raise InputError(f"{place}: no row has {key}. See site.table('{table.name}').")
    if len(found) > 1:
        raise InputError(
            f"{place}: {key!r} fits {_places(found)}. "
            "Give a dict of cells that only one of them has."
        )
    return found[0]


def _places(rows: Iterable[Row]) -> str:
    return "; ".join(first_few([row.place.in_file for row in rows], _LISTED))


def _items(cell: Any) -> tuple[str, ...]:
    """Return the names in a cell, whether it holds a list, one name or none."""
    if isinstance(cell, tuple):
        return cell
    return () if cell is None else (str(cell),)


def _follow(tables: Tables, gone: Row, successor: str | None) -> tuple[Tables, list[Row]]:
    """Return the tables with a name replaced or removed everywhere, and the rows that lost it."""
    old = gone["name"]
    lost = []

    def followed(row: Row) -> Row | None:
        for column in row.definition.columns.values():
            if gone.table not in row.refers(column.name) or not row[column.name]:
                continue
            defined = set(tables.names_in(*row.refers(column.name)))
            before = _items(row[column.name])
            after = []
            for item in before:
                if item in defined or old not in (item, item.rpartition("#")[0]):
                    after.append(item)
                elif successor is not None:
                    after.append(successor + item.removeprefix(old))
            if len(after) < len(before):
                lost.append(row)
            if not after and (row.table == "shutdowns" or column.name in NOT_ESSENTIAL):
                row = row.changed(**{column.name: None})
                continue
            if not after:
                return None
            row = row.changed(**{column.name: tuple(after) if column.kind == "list" else after[0]})
        return row

    kept = {name: [(row, followed(row)) for row in rows] for name, rows in tables.items()}
    tables = Tables(
        {name: tuple(new for _, new in rows if new is not None) for name, rows in kept.items()}
    )
    for link in [row for row, new in kept["links"] if new is None and row["name"]]:
        tables, more = _follow(tables, link, None)
        lost += more
    return tables, lost


def _in_a_format_with(tables: Tables, name: str, cells: Mapping[str, Any]) -> Tables:
    """Return the tables in the first format that has this table and these columns."""
    table = TABLES[find_table(tables, name).name]
    settings = tables.settings
    own = own_names(tables)
    wanted = {table.name}
    for written, cell in cells.items():
        column, _ = split_header(str(written).rstrip("_"), table) or ("", "")
        if column and full_name(table.name, column) not in own:
            wanted |= {full_name(table.name, column), choice_name(table.name, column, cell)}
    newest = max(sorted(wanted), key=format_of)
    needed = format_of(newest)
    if needed <= settings.format:
        return tables
    if taken := sorted(name for name in own if format_of(name) <= needed):
        raise InputError(
            f"{settings.place.file}: "
            f"{newest} needs format {needed}, which would take your own {', '.join(taken)} "
            "for planlib's. Rename yours in the file, "
            f"or set format to {needed} if you mean them so."
        )
    return in_format(tables, needed)


def edited(
    tables: Tables, name: str, key: RowKey, cells: Mapping[str, Any], problems: Problems
) -> Tables:
    """Return the tables with cells of one row changed. A new name is followed in the others."""
    tables = _in_a_format_with(tables, name, cells)
    table = find_table(tables, name)
    old = find_row(tables, table, key)
    new = _typed(tables, table, old, cells, problems)
    rows = tables[table.name]
    if not any(row is old for row in rows):  # a stockpile may have had no row
        rows += (old,)
    tables = tables.changed(**{table.name: tuple(new if row is old else row for row in rows)})
    if table.name in _DEFINING and old["name"] and new["name"] and old["name"] != new["name"]:
        tables, _ = _follow(tables, old, new["name"])
    return tables


def added(tables: Tables, name: str, cells: Mapping[str, Any], problems: Problems) -> Tables:
    """Return the tables with one more row."""
    tables = _in_a_format_with(tables, name, cells)
    table = find_table(tables, name)
    if table.is_settings:
        return edited(tables, name, None, cells, problems)
    rows = tables[table.name]
    place = Place("site.add", table.name, 1 + max((row.place.row for row in rows), default=0))
    new = _typed(tables, table, table.record(table, {}, place), cells, problems)
    return tables.changed(**{table.name: (*rows, new)})


def dropped(tables: Tables, name: str, key: RowKey, problems: Problems) -> Tables:
    """Return the tables without one row, and without the uses of its name."""
    table = find_table(tables, name)
    if table.is_settings:
        raise InputError(
            "settings cannot be dropped. To clear one, use site.edit('settings', NAME=None)."
        )
    old = find_row(tables, table, key)
    tables = tables.changed(
        **{table.name: tuple(row for row in tables[table.name] if row is not old)}
    )
    if table.name in _DEFINING and old["name"]:
        tables, lost = _follow(tables, old, None)
        if lost:
            problems.warn(
                old.place, f"'{old['name']}' is dropped, and so is its part in {_places(lost)}."
            )
    return tables
