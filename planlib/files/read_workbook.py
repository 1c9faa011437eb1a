"""Excel workbooks as grids of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

from planlib.cells.reading import Hours, Percent, Timed, Unreadable, is_blank
from planlib.cells.sheets import Merge
from planlib.errors import InputError, Place
from planlib.files.grids import Grid, Layout
from planlib.files.read_text import read_bytes
from planlib.limits import MAX_COLUMNS, MAX_DAYS, FileLimits

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_EXCEL_ROWS = 1_048_576
_EXCEL_DIGITS = 15
_TRUE = ("1", "true")


class _Style(NamedTuple):
    """How a cell is shown."""

    shows: Literal["number", "percent", "date", "date and time", "time", "hours"]
    digits: int  # that zeros in front fill a whole number up to, as in 007
    is_struck: bool


def _style(worksheet: Any, style_id: int) -> _Style:
    from openpyxl.cell.read_only import ReadOnlyCell

    cell = ReadOnlyCell(worksheet, 1, 1, None, style_id=style_id)
    shown = cell.number_format or ""
    codes = re.sub(r'"[^"]*"|\\.|\[[^]]*\]', "", shown.lower())
    style = _Style("number", 0, bool(cell.font and cell.font.strike))
    if style_id in worksheet.parent._timedelta_formats:
        return style._replace(shows="hours")
    if style_id not in worksheet.parent._date_formats:
        digits = len(shown) if re.fullmatch("00+", shown) else 0
        return style._replace(shows="percent" if "%" in codes else "number", digits=digits)
    if ":" not in codes:
        return style._replace(shows="date")
    return style._replace(shows="date and time" if re.search("[dy]", codes) else "time")


def _as_shown(value: Any, style: _Style, epoch: datetime) -> Any:
    """Return a cell's value as its author sees it."""
    from openpyxl.utils.datetime import from_excel

    is_a_number = type(value) in (int, float)
    if is_a_number and style.shows not in ("number", "percent", "hours") and value > MAX_DAYS:
        value = from_excel(value, epoch)  # a smaller one is a plain number, formatted as a date
    if isinstance(value, datetime):
        return value if style.shows == "date" else Timed.of(value)
    if not is_a_number:
        return value
    if style.shows == "hours" or (style.shows == "time" and value % 1):
        return Hours(value)
    if isinstance(value, float):
        value = float(f"{value:.{_EXCEL_DIGITS}g}")
    elif style.digits:
        return str(value).zfill(style.digits)
    return Percent(value) if style.shows == "percent" else value


def _note_layout(parser: Any, layout: Layout) -> None:
    """Fill in what a parser has found once it has been through its sheet."""
    for row, attributes in parser.row_dimensions.items():
        if attributes.get("hidden") in _TRUE:
            layout.hidden_rows.add(int(row))
    for attributes in parser.column_dimensions.values():
        if attributes.get("hidden") in _TRUE:
            last = min(int(attributes["max"]), MAX_COLUMNS)
            layout.hidden_columns.update(range(int(attributes["min"]), last + 1))
    merged = parser.merged_cells.mergeCell if parser.merged_cells else ()
    layout.merges[:] = [Merge(it.min_row, it.max_row, it.min_col, it.max_col) for it in merged]


def _rows(path: Path, worksheet: Any, uncalculated: bool, layout: Layout) -> Iterator[list[Any]]:
    """Yield a sheet's rows.

    openpyxl's public reader needs a pass each for values and formulas, and leaves out the layout.
    Its parser gives all three in one pass.
    """
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    style_of = cache(partial(_style, worksheet))

    class Parser(WorkSheetParser):
        def parse_extensions(self, element: Any) -> None:
            """Pass them over, as openpyxl would only warn that it cannot save them."""

        parse_formatting = parse_extensions

        def parse_cell(self, element: Any) -> tuple[int, Any]:
            cell = super().parse_cell(element)
            value = cell["value"]
            style = style_of(cell["style_id"] or 0)
            if style.is_struck and value is not None:
                layout.struck_rows.add(cell["row"])
            formula = element.findtext(FORMULA_TAG)
            is_missing = value is None and cell["data_type"] == "n"
            if formula is not None and (is_missing or (uncalculated and value == 0)):
                value = f"={formula}"
            elif cell["data_type"] != "e":
                try:
                    return cell["column"], _as_shown(value, style, worksheet.parent.epoch)
                except (OverflowError, ValueError):  # past the calendar's end
                    value = "#VALUE!"
            where = f"{get_column_letter(cell['column'])}{cell['row']}"
            return cell["column"], Unreadable(str(value), where)

    with _reading(path), worksheet._get_source() as source:
        parser = Parser(source, worksheet._shared_strings, data_only=True)
        yielded = 0
        for number, cells in parser.parse():
            filled = {column: value for column, value in cells if not is_blank(value)}
            if filled and number <= _EXCEL_ROWS:
                yield from ([] for _ in range(yielded + 1, number))
                yield [filled.get(column) for column in range(1, max(filled) + 1)]
                yielded = number
        _note_layout(parser, layout)


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Return whether the workbook asks Excel to calculate on opening.

    Programs that cannot calculate do that, and store 0 for each formula.
    """
    parts = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere inside the zip and XML readers
        raise InputError(
            f"{path}: is not a readable workbook. Save it from Excel as .xlsx, with no password."
        ) from None


def open_workbook(path: Path, limits: FileLimits) -> dict[str, Grid]:
    """Return the sheets by their names as written, the visible ones first."""
    import openpyxl

    content = read_bytes(path, limits)
    # openpyxl warns about styles, which are not read.
    with _reading(path), warnings.catch_warnings(action="ignore"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.unpacked_bytes:
                raise InputError(
                    f"{path}: unpacks past the limit of {limits.unpacked_bytes // 10**6:,} MB. "
                    "Copy the tables into a new workbook."
                )
            uncalculated = _awaits_calculation(archive)
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
    grids = {}
    for worksheet in sorted(workbook.worksheets, key=lambda it: it.sheet_state != "visible"):
        layout = Layout(is_hidden=worksheet.sheet_state != "visible")
        rows = partial(_rows, path, worksheet, uncalculated, layout)
        grids[worksheet.title] = Grid(Place(str(path), worksheet.title), rows, layout)
    if not grids:
        raise InputError(f"{path}: has no sheet of cells. Add the tables to it.")
    return grids
