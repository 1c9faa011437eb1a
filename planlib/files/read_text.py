"""Text files in whatever encoding they were saved, and CSV with whatever separator."""

import csv
import io
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path

from charset_normalizer import from_bytes

from planlib.errors import InputError, Place, Problems
from planlib.files.grids import Grid, HeaderScore
from planlib.files.writing import unguard_formula
from planlib.limits import FileLimits

_UNICODE = ("utf_8", "utf_16", "utf_32")  # the last two only with a byte-order mark
# With more code pages, Spanish is garbled. Latin-1 takes the five bytes that cp1252 lacks.
_UNSTATED = ("utf_16_le", "utf_16_be", "cp1252", "latin_1")
# The opening shows UTF-16. Judged by more, UTF-8 that has many symbols can pass for a code page.
_OPENING_BYTES = 16
_HEAD_BYTES = 2000
_HEAD_ROWS = 100  # in which to look for the header
_TEXTS_SHARED = 2**16  # equal cells share one text, which keeps a long log small
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\r?\n', re.IGNORECASE)


def read_bytes(path: Path, limits: FileLimits) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limits.saved_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be read ({getattr(error, 'strerror', error)}). Check the path."
        ) from None
    if len(content) > limits.saved_bytes:
        raise InputError(
            f"{path}: is past the limit of {limits.saved_bytes // 10**6} MB. Remove unused data."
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


def _cell(text: str) -> str | None:
    return unguard_formula(text) if text.strip() else None


def open_csv(
    place: Place, score: HeaderScore, problems: Problems, code_page: str | None, limits: FileLimits
) -> Grid:
    """Return a CSV file's cells, split by the separator under which a header scores best."""
    path = Path(place.file)
    text = decoded(read_bytes(path, limits), path, problems, code_page)
    declared = _SEPARATOR_LINE.match(text)
    content = text[declared.end() if declared else 0 :].encode()  # a quarter of a StringIO's size
    cell_of = lru_cache(_TEXTS_SHARED)(_cell)

    def rows(separator: str, problems: Problems) -> Iterator[list[str | None]]:
        lines = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        last_line = 0
        try:
            for number, cells in enumerate(reader, 1):
                spans_lines = reader.line_num > last_line + 1
                last_line = reader.line_num
                if spans_lines and any("\n" in cell and separator in cell for cell in cells):
                    problems.warn(
                        replace(place, row=number),
                        "a cell spans several lines. Check that no quote was left open.",
                    )
                yield list(map(cell_of, cells))
        except csv.Error as error:
            raise InputError(
                f"{place}: is not valid CSV ({error}). Look for a quote left open."
            ) from None

    def fit(separator: str) -> float:
        return max(map(score, islice(rows(separator, Problems()), _HEAD_ROWS)), default=0)

    separator = max(declared[1] if declared else ",;\t|", key=fit)
    return Grid(place, partial(rows, separator, problems), separator=separator)
