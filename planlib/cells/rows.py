"""A typed row of a table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from planlib.cells.columns import Column, Table
from planlib.errors import Place


@dataclass(frozen=True, eq=False)
class Row(Mapping[str, Any]):
    """The cells that the user wrote in one row. An empty cell reads as its column's default."""

    definition: Table = field(repr=False)
    given: dict[str, Any]
    place: Place
    extras: dict[str, Any] = field(default_factory=dict)  # the user's own columns
    unread: frozenset[str] = frozenset()  # columns whose cell was refused
    derived: dict[str, Any] = field(default_factory=dict)  # for empty cells, from other cells
    is_lifted: bool = False  # in the search for a conflict: it gives its work, but binds nothing

    @property
    def table(self) -> str:
        """The name of its table."""
        return self.definition.name

    def column(self, name: str) -> Column:
        return self.definition.column(name)

    @property
    def is_whole(self) -> bool:
        """Whether every cell was read and no required one is empty."""
        required = (column for column in self.definition.columns.values() if column.required)
        return not self.unread and all(self[column.name] is not None for column in required)

    @property
    def has_dates(self) -> bool:
        return any(isinstance(cell, date) for cell in self.given.values())

    def __getitem__(self, column: str) -> Any:
        if column in self.given:
            return self.given[column]
        return self.derived[column] if column in self.derived else self.column(column).default

    def __iter__(self) -> Iterator[str]:
        return iter(self.given)

    def __len__(self) -> int:
        return len(self.given)

    def changed(self, **values: Any) -> "Row":
        """Return a copy with these values. None empties a cell."""
        merged = self.given | values
        return replace(
            self, given={name: cell for name, cell in merged.items() if cell is not None}
        )


Tables = Mapping[str, tuple[Row, ...]]
