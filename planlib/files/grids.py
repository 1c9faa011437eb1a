"""A CSV file or a sheet of a workbook, as rows of cells that have no header yet."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from planlib.cells.columns import Table
from planlib.cells.reading import as_key
from planlib.cells.sheets import Merge, Sheet, sheet_from_grid
from planlib.errors import Place, Problems
from planlib.wording import first_few

HeaderScore = Callable[[Sequence[Any]], float]  # how much a row looks like the wanted header
_ROWS_NAMED = 12


@dataclass
class Layout:
    """What a sheet shows besides its values. Rows and columns count from 1."""

    is_hidden: bool = False
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck_rows: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Grid:
    """`rows` reads the cells from the top, empty rows too. That also fills in the `layout`."""

    place: Place
    rows: Callable[[], Iterator[list[Any]]]
    layout: Layout = field(default_factory=Layout)
    separator: str = ""  # empty for a workbook

    @property
    def usual_decimal_mark(self) -> str | None:
        """Only a comma between cells rules out the comma as the decimal mark."""
        return "point" if self.separator == "," else None


def warn_of_unseen(
    grid: Grid, rows: Iterable[int], columns: Mapping[int, str], problems: Problems
) -> None:
    """Warn of the rows and columns that were read though they are hidden or struck out."""
    layout = grid.layout
    read = set(rows)
    if read and layout.is_hidden:
        problems.warn(
            grid.place,
            "is hidden, but is read like any other sheet. Clear it if it should not count.",
        )
    for how, unseen in (("hidden", layout.hidden_rows), ("struck through", layout.struck_rows)):
        if named := [f"row {number}" for number in sorted(unseen & read)]:
            problems.warn(
                grid.place,
                f"{', '.join(first_few(named, _ROWS_NAMED))}: {how}, but read like any other. "
                "Delete what should not count.",
            )
    for number in sorted(columns.keys() & layout.hidden_columns):
        problems.warn(
            grid.place,
            f"column '{columns[number]}' is hidden, but is read. Clear it if it should not count.",
        )


def sheet_of(grid: Grid, table: Table, problems: Problems) -> Sheet:
    """Return a grid as one of planlib's tables."""
    sheet = sheet_from_grid(grid.place, grid.rows(), table, problems, grid.layout.merges)
    sheet.usual_decimal_mark = grid.usual_decimal_mark
    sheet.comma_separated = grid.separator == ","
    used = {
        number: name
        for number, name in enumerate(sheet.columns, 1)
        if as_key(name) in table.columns and any(row.get(name) is not None for _, row in sheet.rows)
    }
    warn_of_unseen(grid, (place.row for place, _ in sheet.rows), used, problems)
    return sheet
