"""Excel workbooks as grids of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

from planlib.errors import InputError, Place, Problems
from planlib.files.read_text import read_bytes
from planlib.site.cells.columns import Table
from planlib.site.cells.reading import Percent, Timed, Unreadable, as_key
from planlib.site.cells.sheets import Merge, Sheet, Source, sheet_from_grid
from planlib.site.limits import MAX_COLUMNS, MAX_DAYS, MAX_UNPACKED_BYTES

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_EXCEL_ROWS = 1_048_576
_EXCEL_DIGITS = 15
_TRUE = ("1", "true")
_ROWS_NAMED = 12


@dataclass
class _Layout:
    """What openpyxl's streaming reader leaves out. Rows and columns count from 1."""

    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck_rows: set[int] = field(default_factory=set)


def _layout(worksheet: Any) -> _Layout:
    from openpyxl.utils import range_boundaries

    layout = _Layout()
    row = 0
    with worksheet._get_source() as source:
        for _, element in iterparse(source):
            tag = element.tag.rpartition("}")[2]
            hidden = element.get("hidden") in _TRUE
            if tag == "row":
                row = int(element.get("r", row + 1))
                if hidden:
                    layout.hidden_rows.add(row)
                element.clear()
            elif tag == "col" and hidden:
                first, last = (int(element.attrib[end]) for end in ("min", "max"))
                layout.hidden_columns.update(range(first, min(last, MAX_COLUMNS) + 1))
            elif tag == "mergeCell":
                left, top, right, bottom = range_boundaries(element.attrib["ref"])
                layout.merges.append(
                    Merge(top or 1, bottom or _EXCEL_ROWS, left or 1, right or MAX_COLUMNS)
                )
    return layout


def _value(cell: Any, source: Any, uncalculated: bool) -> Any:
    """Return a cell's value as its author sees it.

    `source` is the same cell with its formula, or with the number behind its date.
    """
    value = cell.value
    shown = cell.number_format or ""
    is_placeholder = (value is None and cell.data_type == "n") or (
        uncalculated and value in (0, time())
    )
    if cell.data_type == "e" or (source.data_type == "f" and is_placeholder):
        return Unreadable(str(value if cell.data_type == "e" else source.value), source.coordinate)
    is_dated = isinstance(value, date | time | timedelta)
    if is_dated and isinstance(source.value, int | float) and source.value <= MAX_DAYS:
        return source.value  # a plain number in a cell formatted as a date
    if isinstance(value, datetime) and "h:m" in shown.lower():
        return Timed.of(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if isinstance(value, int) and re.fullmatch("00+", shown):
        return str(value).zfill(len(shown))  # shown as 007
    value = float(f"{value:.{_EXCEL_DIGITS}g}") if isinstance(value, float) else value
    return Percent(value) if "%" in re.sub(r'"[^"]*"|\\.', "", shown) else value


def _grid(values: Any, formulas: Any, uncalculated: bool, layout: _Layout) -> Iterator[list[Any]]:
    for worksheet in (values, formulas):
        worksheet.reset_dimensions()  # other programs state them wrongly
    rows = islice(zip(values.rows, formulas.rows, strict=True), _EXCEL_ROWS)
    for number, pair in enumerate(rows, 1):
        cells = list(islice(zip(*pair, strict=True), MAX_COLUMNS + 1))
        if any(cell.value is not None and cell.font and cell.font.strike for cell, _ in cells):
            layout.struck_rows.add(number)
        yield [_value(cell, source, uncalculated) for cell, source in cells]


def _warn_of_unseen(
    sheet: Sheet, table: Table, state: str, layout: _Layout, problems: Problems
) -> None:
    """Warn of what is hidden or struck out, since its author may or may not want it read."""
    read = {place.row for place, _ in sheet.rows}
    if read and state != "visible":
        problems.warn(
            sheet.place,
            "is hidden, but is read like any other sheet. Clear it if it should not count.",
        )
    for how, rows in (("hidden", layout.hidden_rows), ("struck through", layout.struck_rows)):
        if numbers := sorted(rows & read):
            named = ", ".join(f"row {number}" for number in numbers[:_ROWS_NAMED])
            if len(numbers) > _ROWS_NAMED:
                named += ", ..."
            problems.warn(
                sheet.place,
                f"{named}: {how}, but read like any other. Delete what should not count.",
            )
    for number, name in enumerate(sheet.columns, 1):
        used = as_key(name) in table.columns and any(
            row.get(name) is not None for _, row in sheet.rows
        )
        if used and number in layout.hidden_columns:
            problems.warn(
                sheet.place,
                f"column '{name}' is hidden, but is read. Clear it if it should not count.",
            )


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Return whether the workbook asks Excel to calculate on opening.

    Programs that cannot calculate do that, and store 0 for each formula.
    """
    parts = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns about styles, which are not read
            yield
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere inside the zip and XML readers
        raise InputError(
            f"{path}: is not a readable workbook. Save it from Excel as .xlsx, with no password."
        ) from None


def open_workbook(path: Path) -> dict[str, Source]:
    """Return the sheets by their names as written, the visible ones first."""
    import openpyxl

    content = read_bytes(path)
    with _reading(path):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: unpacks past the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
                    "Copy the tables into a new workbook."
                )
            uncalculated = _awaits_calculation(archive)
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
        formulas._date_formats = set()  # as dates, the numbers 59 and 60 could not be told apart
        worksheets = sorted(
            values.worksheets, key=lambda worksheet: worksheet.sheet_state != "visible"
        )
    if not worksheets:
        raise InputError(f"{path}: has no sheet of cells. Add the tables to it.")

    def read(worksheet: Any, table: Table, problems: Problems) -> Sheet:
        with _reading(path):
            layout = _layout(worksheet)
            grid = _grid(worksheet, formulas[worksheet.title], uncalculated, layout)
            sheet = sheet_from_grid(
                Place(str(path), worksheet.title), grid, table, problems, layout.merges
            )
        _warn_of_unseen(sheet, table, worksheet.sheet_state, layout, problems)
        sheet.usual_decimal_mark = None  # a number held as text may come from any locale
        return sheet

    return {
        each.title: Source(Place(str(path), each.title), partial(read, each)) for each in worksheets
    }
