"""Text files in whatever encoding they were saved, and CSV with whatever separator."""

import csv
import io
import math
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

from charset_normalizer import from_bytes

from planlib.errors import InputError, Place, Problems
from planlib.files.writing import unguard_formula
from planlib.site.cells.columns import Table
from planlib.site.cells.sheets import Sheet, header_score, sheet_from_grid
from planlib.site.limits import MAX_FILE_BYTES

_UNICODE = ("utf_8", "utf_16", "utf_32")  # the last two only with a byte-order mark
# With more code pages, Spanish is garbled. Latin-1 takes the five bytes that cp1252 lacks.
_UNSTATED = ("utf_16_le", "utf_16_be", "cp1252", "latin_1")
# The opening shows UTF-16. Judged by more, UTF-8 that has many symbols can pass for a code page.
_OPENING_BYTES = 16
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


def decoded(content: bytes, path: Path, problems: Problems, code_page: str | None = None) -> str:
    """Return a file's bytes as text: as Unicode if they are that, or else in the code page."""
    match = from_bytes(
        content,
        cp_isolation=[*_UNICODE, code_page] if code_page else [*_UNICODE, *_UNSTATED],
        steps=1,
        chunk_size=_OPENING_BYTES,
        threshold=math.inf,
        preemptive_behaviour=False,
    ).best()
    if match is None or "\0" in str(match):
        stated = f", or correct the encoding '{code_page}'" if code_page else ""
        raise InputError(f"{path}: is not readable text. Save it as UTF-8{stated}.")
    if not code_page and not match.encoding.startswith("utf"):
        problems.warn(
            Place(str(path)),
            "is not Unicode, and was read as Windows-1252. If names look wrong, save it as UTF-8.",
        )
    return str(match).lstrip("\ufeff").rstrip("\x1a")


def read_csv(path: Path, table: Table, problems: Problems, code_page: str | None = None) -> Sheet:
    """Return a CSV file's rows, split by the separator under which its header fits best."""
    text = decoded(read_bytes(path), path, problems, code_page)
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
