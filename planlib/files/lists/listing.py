"""A list as it stands in its file: the cells under each header."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, zip_longest
from typing import Any

from planlib.cells.reading import as_key, as_text
from planlib.cells.sheets import TITLE_ROWS, Merge
from planlib.cells.units import days_in_unit, measures
from planlib.errors import InputError, Place, Problems
from planlib.files.grids import Grid
from planlib.files.lists.header_words import read_date_header, read_header
from planlib.files.lists.mappings import Mappings
from planlib.files.read_grid import open_grid
from planlib.limits import LIST_FILES, MAX_COLUMNS, MAX_LIST_CELLS, MAX_LIST_ROWS

UNNAMED = "unnamed"  # with its number, the header of a column that has none
Rows = dict[int, list[Any]]  # by their numbers in the file


@dataclass(frozen=True)
class Listing:
    """A list's cells by header, in the order of its rows. An empty cell is None."""

    grid: Grid
    header_row: int
    numbers: Sequence[int]  # of its rows in the file
    columns: dict[str, Sequence[Any]]
    project_start: str | None = None  # set if it is Project XML

    def place_of(self, number: int) -> Place:
        return Place(self.grid.place.file, self.grid.place.table, number)


def _header_score(cells: Sequence[Any], mappings: Mappings) -> int:
    """Return how many roles a row's cells name. One that `mappings` states counts double."""
    texts = [cell for cell in cells[:MAX_COLUMNS] if isinstance(cell, str)]
    roles = {read_header(text).role or read_date_header(text).side for text in texts}
    return len(roles - {"", "unneeded"}) + sum(mappings.role(text) is not None for text in texts)


def _likeness_to_a_header(cells: Sequence[Any], mappings: Mappings) -> float:
    """Return its score or, where it has hardly a known header, less than 1 by its words."""
    score = _header_score(cells, mappings)
    words = sum(isinstance(cell, str) and not cell.strip()[:1].isdecimal() for cell in cells)
    return score if score >= 2 else min(words + score / 2, MAX_COLUMNS) / MAX_COLUMNS


def _filled_rows(grid: Grid) -> Rows:
    """Return the rows that are not empty, and do not merely rule off others as SAP's do."""
    rows = {}
    width = 1
    for number, cells in enumerate(grid.rows(), 1):
        if not any(cell is not None and str(cell).strip("-=_+ ") for cell in cells):
            continue
        if len(cells) > MAX_COLUMNS and not any(cells[MAX_COLUMNS:]):
            del cells[MAX_COLUMNS:]
        rows[number] = cells
        width = max(width, len(cells))
        is_too_long = len(rows) > MAX_LIST_ROWS + TITLE_ROWS or len(rows) * width > MAX_LIST_CELLS
        if is_too_long or width > MAX_COLUMNS:
            raise InputError(
                f"{grid.place}: is past the limit of {MAX_LIST_ROWS:,} rows, {MAX_COLUMNS} columns "
                f"or {MAX_LIST_CELLS:,} cells. Export fewer rows or columns."
            )
    return rows


def _unmerge(rows: Rows, merges: Sequence[Merge]) -> None:
    """Give a merged value to all of its cells, unless it is a banner across an empty row."""
    for top, bottom, left, right in merges:
        first = rows.get(top, [])
        is_a_banner = left < right and sum(cell is not None for cell in first) == 1
        if len(first) < left or is_a_banner:
            continue
        for cells in filter(None, map(rows.get, range(top, bottom + 1))):
            cells += [None] * (right - len(cells))
            cells[left - 1 : right] = [first[left - 1]] * (right - left + 1)


def _unit_in(cell: Any) -> str:
    """Return the unit that a cell under a header holds, or else ""."""
    text = str(cell).strip("()[] ")
    is_a_unit = days_in_unit(text) or measures(text, "share") or measures(text, "amount")
    return text if is_a_unit else ""


def _take_header(rows: Rows, mappings: Mappings) -> tuple[int, list[str]]:
    """Remove the header and what stands above it, and return its number and its texts."""
    head = list(islice(rows, TITLE_ROWS))
    number = max(head, key=lambda number: _likeness_to_a_header(rows[number], mappings))
    score = _header_score(rows[number], mappings)
    if _header_score(rows.get(number + 1, ()), mappings) >= max(score, 2):
        number += 1  # Primavera has its technical names, and then those that people know
    texts = ["" if cell is None else as_text(cell) for cell in rows[number]]
    below = rows.get(number + 1, ())
    has_units = any(map(_unit_in, below)) and not any(map(str.isdecimal, "".join(map(str, below))))
    if has_units:
        units = zip_longest(texts, map(_unit_in, below[: len(texts)]))
        texts = [f"{text} ({unit})" if unit else text for text, unit in units]
    for above in range(head[0], number + has_units + 1):
        rows.pop(above, None)
    return number, texts


def open_listing(
    place: Place, mappings: Mappings, problems: Problems, code_page: str | None
) -> Listing:
    """Return the list in a CSV file or a workbook. Raises InputError if it holds nothing."""
    likeness = partial(_likeness_to_a_header, mappings=mappings)
    grid = open_grid(place, likeness, problems, code_page, LIST_FILES)
    rows = _filled_rows(grid)
    if not rows:
        raise InputError(
            f"{place.file}: is empty, and lists no {place.table}. Give it at least a header."
        )
    header_row, texts = _take_header(rows, mappings)
    _unmerge(rows, grid.layout.merges)
    columns: dict[str, Sequence[Any]] = {}
    nothing = [None] * len(rows)
    for position, (text, cells) in enumerate(zip_longest(texts, zip_longest(*rows.values())), 1):
        header = text or f"{UNNAMED} {position}"
        if as_key(header) in map(as_key, columns):  # SAP has several called Description
            header += f" (column {position})"
        columns[header] = cells or nothing
    return Listing(grid, header_row, list(rows), columns)
