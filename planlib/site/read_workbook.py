"""Excel workbooks as grids of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from planlib.errors import InputError, Place, Problems
from planlib.site.read_text import read_bytes
from planlib.site.schema import MAX_COLUMNS, MAX_UNPACKED_BYTES, Table
from planlib.site.sheets import Sheet, sheet_from_grid

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_EXCEL_ROWS = 1_048_576


def _grid(place: Place, values: Any, formulas: Any, problems: Problems) -> Iterator[list[Any]]:
    for worksheet in (values, formulas):
        worksheet.reset_dimensions()  # other programs state them wrongly
    for number, pair in enumerate(islice(zip(values.rows, formulas.rows, strict=True), _EXCEL_ROWS), 1):
        row = []
        for cell, source in islice(zip(*pair, strict=True), MAX_COLUMNS + 1):
            value = cell.value
            if cell.data_type == "e" or (value is None and source.data_type == "f" and cell.data_type == "n"):
                problems.add(
                    Place(place.file, place.table, number),
                    f"the formula in {source.coordinate} has no value. Mend it, or recalculate and save in Excel.",
                )
            elif isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
                value = str(value).zfill(len(cell.number_format))  # shown as 007
            row.append(value)
        yield row


def read_workbook(path: Path, table_of: Callable[[str], Table | None], problems: Problems) -> dict[str, Sheet]:
    """The sheets by their names as written. Those for which `table_of` has no table are left empty."""
    import openpyxl

    content = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: unpacks past the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
                    "Copy the tables into a new workbook."
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns about styles, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            sheets = {}
            for worksheet in values.worksheets:
                place, table = Place(str(path), worksheet.title), table_of(worksheet.title)
                grid = _grid(place, worksheet, formulas[worksheet.title], problems)
                sheet = sheets[worksheet.title] = sheet_from_grid(place, grid, table) if table else Sheet(place)
                sheet.usual_decimal_mark = None  # a number held as text may come from any locale
            return sheets
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere inside the zip and XML readers
        raise InputError(
            f"{path}: is not a readable workbook. Save it from Excel as .xlsx, with no password."
        ) from None
