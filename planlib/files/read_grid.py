"""Opening the one table that a CSV file or a workbook holds."""

from itertools import islice, takewhile
from pathlib import Path

from planlib.cells.reading import as_key
from planlib.cells.sheets import TITLE_ROWS
from planlib.errors import Place, Problems
from planlib.files.foreign import refuse_if_foreign
from planlib.files.grids import Grid, HeaderScore
from planlib.files.read_text import open_csv
from planlib.files.read_workbook import WORKBOOK_SUFFIXES, open_workbook
from planlib.limits import FileLimits
from planlib.tables.tables import TABLES


def _holds_a_table(grid: Grid, score: HeaderScore) -> bool:
    """Return whether a sheet has rows under two or more of the columns that are read."""
    head = list(islice(filter(None, grid.rows()), TITLE_ROWS + 1))
    return any(score(row) >= 2 for row in head[:-1])


def open_grid(
    place: Place, score: HeaderScore, problems: Problems, code_page: str | None, limits: FileLimits
) -> Grid:
    """Return the cells of the file and table that `place` names.

    In a workbook that is the sheet of the table's name, or else the first that holds such a table.
    """
    path = Path(place.file)
    refuse_if_foreign(path)
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return open_csv(place, score, problems, code_page, limits)
    grids = open_workbook(path, limits)
    holding = [title for title, grid in grids.items() if _holds_a_table(grid, score)]
    named = [title for title in grids if as_key(title) == place.table]
    title = next(iter([*named, *holding, *grids]))
    passed_over = [] if named else list(takewhile(lambda other: other != title, grids))
    worth_naming = grids if place.table in TABLES else passed_over + holding
    if others := [other for other in worth_naming if other != title]:
        problems.warn(
            Place(place.file),
            f"only its sheet '{title}' is read, and not {', '.join(map(repr, others))}. "
            f"To choose a sheet, call it '{place.table}'.",
        )
    return grids[title]
