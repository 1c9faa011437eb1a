"""Text files in whatever encoding they were saved, and CSV with whatever separator."""

import codecs
import csv
import io
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

from planlib.errors import InputError, Place, Problems
from planlib.files.writing import unguard_formula
from planlib.site.cells.columns import Table
from planlib.site.cells.sheets import Sheet, header_score, sheet_from_grid
from planlib.site.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_HEAD_BYTES = 2000
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\r?\n', re.IGNORECASE)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be read ({getattr(error, 'strerror', error)}). Check the path."
        ) from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: is past the limit of {MAX_FILE_BYTES // 10**6} MB. Remove unused data."
        )
    return content


def read_head(path: Path) -> bytes:
    """Return enough of the file to tell its kind, or nothing if it cannot be opened."""
    with suppress(OSError, ValueError):
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                return file.read(_HEAD_BYTES)
    return b""


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def read_text(path: Path, problems: Problems, code_page: str | None = None) -> str:
    """Return a file's text: as Unicode if it is that, and otherwise in the code page."""
    content = read_bytes(path)
    marked = _marked_encoding(content)
    for encoding in [marked] if marked else ["utf-8", code_page or "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        except (LookupError, ValueError):
            raise InputError(
                f"{path}: settings names the unknown encoding '{encoding}'. Try cp1252."
            ) from None
        if encoding == "cp1252" and not code_page:
            problems.warn(
                Place(str(path)),
                "is not Unicode, and was read as Windows-1252. "
                "If names look wrong, save it as UTF-8.",
            )
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{path}: is not readable text. Save it as UTF-8.")


def read_csv(path: Path, table: Table, problems: Problems, code_page: str | None = None) -> Sheet:
    """Return a CSV file's rows, split by the separator under which its header fits best."""
    text = read_text(path, problems, code_page)
    place = Place(str(path), table.name)
    separators = ",;\t|"
    if declared := _SEPARATOR_LINE.match(text):
        separators = declared[1]
        text = text[declared.end() :]

    def fit(separator: str) -> int:
        head = islice(csv.reader(io.StringIO(text, newline=""), delimiter=separator), 100)
        return max((header_score(row, table) for row in head), default=0)

    try:
        separator = max(separators, key=fit)
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
        )
        sheet = sheet_from_grid(
            place, ([unguard_formula(cell) for cell in row] for row in reader), table, problems
        )
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{place}: is not valid CSV ({error}). Look for a quote left open."
        ) from None
    # Only a comma between cells rules out the comma as the decimal mark.
    sheet.usual_decimal_mark = "point" if separator == "," else None
    sheet.comma_separated = separator == ","
    for row_place, row in sheet.rows:
        if any(
            isinstance(cell, str) and "\n" in cell and separator in cell for cell in row.values()
        ):
            problems.warn(
                row_place, "a cell spans several lines. Check that no quote was left open."
            )
    return sheet
