"""Raw sheets to typed rows, following the schema."""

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
from planlib.cells.units import Units
from planlib.errors import CellError, Place, Problems
from planlib.site.rules.profiles import PROFILE_ATTRIBUTES
from planlib.tables.formats import choice_name, format_of
from planlib.tables.settings import FORMAT, SETTINGS, day_starts_of
from planlib.tables.tables import TABLES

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


def _column(table: Table, name: str, raw: dict[str, Any]) -> Column:
    """Return a column's definition. A profile's value has the measure of what it replaces."""
    column = table.columns[name]
    if (table.name, name) != ("profiles", "value"):
        return column
    attribute = next(
        (as_key(str(cell)) for key, cell in raw.items() if as_key(key) == "attribute"), ""
    )
    owners = PROFILE_ATTRIBUTES.get(attribute)
    return (
        replace(column, measure=TABLES[owners[0]].columns[attribute].measure) if owners else column
    )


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
            is_newer = format_of(f"{table.name}.{name}") > 1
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
            column = _column(table, name, raw)
            try:
                value = read_cell(cell, column, conventions[name], remarks.append)
            except CellError as error:
                needed = format_of(choice_name(table.name, name, cell))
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
    return Row(table, given, place, extras, frozenset(unread))


def _missing(row: Row, table: Table) -> list[str]:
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
        for name in _missing(row, table) if not table.is_settings else ():
            if sheet.header and name not in map(as_key, raw):
                problems.add(
                    sheet.header, f"has no column '{name}'. Add it: {table.columns[name].about}"
                )
            else:
                problems.add(place, f"{name} is empty. Fill it in: {table.columns[name].about}")
        rows.append(row)
    return tuple(rows)


def typed_settings(
    sheet: Sheet, problems: Problems, marks_elsewhere: Iterable[str] = (), table: Table = SETTINGS
) -> Row:
    """Return all settings as one row. They are read twice, as some say how to read others."""
    unguided = typed_rows(sheet, table, Conventions(), Problems())
    trial = {name: cell for row in unguided for name, cell in row.given.items()}
    stated = Conventions(trial.get("decimal_mark"), trial.get("date_order"))
    given: dict[str, Any] = {}
    rows = typed_rows(sheet, table, stated, problems, marks_elsewhere)
    for row in rows:
        for name in row.given.keys() & given.keys():
            if given[name] != row[name]:
                problems.add(row.place, f"'{name}' is set twice. Keep one.")
        given |= row.given
    extras = {name: cell for row in rows for name, cell in row.extras.items()}
    settings = Row(
        table, given, sheet.place, extras, frozenset().union(*(row.unread for row in rows))
    )
    for name in _missing(settings, SETTINGS):
        problems.add(sheet.place, f"'{name}' is not set. Add it: {SETTINGS.columns[name].about}")
    if settings["format"] > FORMAT:
        problems.add(
            sheet.place,
            f"format {settings['format']} is newer than this planlib reads. Upgrade planlib.",
        )
    return settings


def stated_conventions(settings: Row) -> Conventions:
    """Return what the settings say about how to read the other tables."""
    return Conventions(
        settings["decimal_mark"],
        settings["date_order"],
        Units(settings.given.get("unit"), settings.given.get("currency")),
        days_start_at_midnight=not day_starts_of(settings),
    )
