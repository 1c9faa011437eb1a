"""From a sheet's raw cells to typed rows."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from planlib.cells.columns import FIGURES, Column, Table, misspelt
from planlib.cells.dates import date_orders
from planlib.cells.reading import (
    Conventions,
    Percent,
    as_key,
    as_plain,
    decimal_marks,
    is_blank,
    read_cell,
    tidy,
)
from planlib.cells.rows import Row
from planlib.cells.sheets import Sheet
from planlib.errors import CellError, Place, Problems

_UP_TO_ONE = re.compile(r"0?[.,]\d+|[01]([.,]0*)?")


def _only(found: set[str]) -> str | None:
    return next(iter(found)) if len(found) == 1 else None


def _cells(sheet: Sheet, columns: Iterable[str]) -> Iterator[Any]:
    wanted = set(columns)
    return (cell for _, row in sheet.rows for name, cell in row.items() if as_key(name) in wanted)


def marks_shown(sheet: Sheet, table: Table) -> set[str]:
    """Return the decimal marks that the sheet's figures show beyond doubt."""
    figures = [column.name for column in table.columns.values() if column.kind in FIGURES]
    return decimal_marks(_cells(sheet, figures))


def _conventions(
    sheet: Sheet, table: Table, stated: Conventions, marks_elsewhere: set[str]
) -> dict[str, Conventions]:
    """Return how to read each column: as the settings state, or else as its own cells show."""
    marks = marks_shown(sheet, table)
    mark = _only(marks) if marks else sheet.usual_decimal_mark or _only(marks_elsewhere)
    is_borrowed = bool(mark) and not (stated.decimal_mark or marks or sheet.usual_decimal_mark)

    def date_order(column: Column) -> str | None:
        if column.kind not in ("day", "date"):
            return None
        texts = (tidy(str(cell)) for cell in _cells(sheet, [column.name]))
        return stated.date_order or _only(date_orders(texts))

    return {
        name: Conventions(
            decimal_mark=stated.decimal_mark or mark,
            date_order=date_order(column),
            units=stated.units,
            header_unit=sheet.units.get(name, ""),
            mark_is_borrowed=is_borrowed,
            days_start_at_midnight=stated.days_start_at_midnight,
        )
        for name, column in table.columns.items()
    }


def _with_its_measure(column: Column, raw: dict[str, Any]) -> Column:
    """Return the column with the measure that it has in this row."""
    if column.measure_by is None:
        return column
    chooser, measures = column.measure_by
    word = next((as_key(str(cell)) for key, cell in raw.items() if as_key(key) == chooser), "")
    return replace(column, measure=measures.get(word, column.measure))


def _check_percentages(sheet: Sheet, table: Table, problems: Problems) -> None:
    """Report a column headed "(%)" whose figures are all up to 1, as they may be shares."""
    shares = {
        name
        for name, column in table.columns.items()
        if column.measure == "share" or column.takes_portion
    }
    for name in (name for name, unit in sheet.units.items() if "%" in unit and name in shares):
        plain = [
            cell
            for cell in _cells(sheet, [name])
            if not (is_blank(cell) or isinstance(cell, Percent) or "%" in str(cell))
        ]
        figures = [str(cell).strip() for cell in plain]
        if all(map(_UP_TO_ONE.fullmatch, figures)) and any(
            figure.strip("0.,") for figure in figures
        ):
            problems.add(
                sheet.header or sheet.place,
                f"{name}: the header says %, but no figure is above 1. "
                "Put % in each cell, or take it off the header.",
            )


def _typed_row(
    place: Place,
    raw: dict[str, Any],
    header: Place,
    table: Table,
    conventions: dict[str, Conventions],
    problems: Problems,
) -> Row:
    """Return one row with its cells typed. Cells under unknown headers become its extras."""
    given = {}
    extras = {}
    unread = set()
    keys = {written: as_key(written) for written in raw}
    for written, cell in raw.items():
        name = keys[written]
        if name not in table.columns:
            is_newer = name in table.added_in
            if not is_newer and (meant := misspelt(name, table.columns.keys() - keys.values())):
                noun = "setting" if table.is_settings else "column"
                problems.add(header, f"unknown {noun} '{written}'. Did you mean '{meant}'?")
                unread.add(meant)
            elif not is_blank(cell):
                extras[written] = as_plain(cell)
            elif header == place and not table.is_settings:
                problems.warn(
                    place,
                    f"'{written}' has no value. If it belongs to a list, put the list in [ ].",
                )
            elif header == place and written != "unnamed":
                problems.warn(place, f"skipped as a note: '{written[:80]}'.")
        elif name in given:
            problems.add(place, f"'{name}' appears twice. Keep one.")
        elif not is_blank(cell):
            remarks: list[str] = []
            column = _with_its_measure(table.columns[name], raw)
            try:
                value = read_cell(cell, column, conventions[name], remarks.append)
            except CellError as error:
                needed = table.added_in.get(f"{name}={as_key(str(cell))}", 1)
                advice = f"'{cell}' needs format {needed}. Set format: {needed} in settings."
                problems.add(place, f"{name}: {advice if needed > 1 else error}")
                unread.add(name)
                continue
            if value is not None:
                given[name] = value
            for remark in remarks:
                problems.warn(
                    header if conventions[name].header_unit else place, f"{name}: {remark}"
                )
    return table.record(table, given, place, extras, frozenset(unread))


def missing_cells(row: Row, table: Table) -> list[str]:
    """Return the required columns that are empty in this row."""
    return [
        name
        for name, column in table.columns.items()
        if column.required and name not in row.given.keys() | row.unread
    ]


def typed_rows(
    sheet: Sheet,
    table: Table,
    stated: Conventions,
    problems: Problems,
    marks_elsewhere: Iterable[str] = (),
) -> tuple[Row, ...]:
    """Return a sheet's rows with every cell typed, and report each mistake."""
    conventions = _conventions(sheet, table, stated, set(marks_elsewhere))
    _check_percentages(sheet, table, problems)
    rows = []
    for place, raw in sheet.rows:
        row = _typed_row(place, raw, sheet.header or place, table, conventions, problems)
        for name in missing_cells(row, table) if not table.is_settings else ():
            if sheet.header and name not in map(as_key, raw):
                problems.add(
                    sheet.header, f"has no column '{name}'. Add it: {table.columns[name].about}"
                )
            else:
                problems.add(place, f"{name} is empty. Fill it in: {table.columns[name].about}")
        rows.append(row)
    return tuple(rows)
