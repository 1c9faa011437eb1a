"""A row of a table, as a frozen and typed record."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, ClassVar, Self, TypeVar

from planlib.cells.columns import Column, Table
from planlib.errors import Place


def _refuse_change(*_: object) -> None:
    raise AttributeError("A record is frozen. Use changed() to get another.")


@dataclass(frozen=True, eq=False)
class Row(Mapping[str, Any]):
    """One row, with its place for messages. Each table has a subclass.

    A subclass's docstring describes its table, and each field declares a column. An empty cell
    reads as its column's default. A column's name is its field's, without underscores at the ends.
    Code that works on any table reads the cells as `row[column]`.
    """

    TABLE: ClassVar[Table]  # in the newest format
    _fields: ClassVar[dict[str, str]]  # by column

    definition: Table = field(repr=False)  # in the site's format
    given: dict[str, Any]
    place: Place
    extras: dict[str, Any] = field(default_factory=dict)  # the user's own columns
    unread: frozenset[str] = frozenset()  # columns whose cell was refused
    derived: dict[str, Any] = field(default_factory=dict)  # for empty cells, from other cells
    is_lifted: bool = False  # in the search for a conflict: it gives its work, but binds nothing
    # In a site with a history: what its fields are by today. `row[column]` stays as it was written.
    by_today: dict[str, Any] = field(default_factory=dict)

    def __init_subclass__(cls, table: str = "", **more: Any) -> None:
        """`more` sets further fields of the Table."""
        fields = {name: each for name, each in vars(cls).items() if isinstance(each, Column)}
        cls._fields = {name.strip("_"): name for name in fields}
        columns = {name: replace(fields[own], name=name) for name, own in cls._fields.items()}
        about = " ".join((cls.__doc__ or "").split())
        cls.TABLE = Table(table, cls, about, columns, **more)
        for name, column in fields.items():
            setattr(cls, name, column.default)
        cls.__setattr__ = _refuse_change  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        cells = self.derived | self.given | self.by_today
        vars(self).update(
            {self._fields.get(column, column): cell for column, cell in cells.items()}
        )

    @classmethod
    def of(cls, cells: Mapping[str, Any], place: Place) -> Self:
        """Return a record with these typed cells. None is an empty cell."""
        return cls(cls.TABLE, {}, place).changed(**cells)

    @property
    def table(self) -> str:
        """The name of its table."""
        return self.definition.name

    @property
    def is_whole(self) -> bool:
        """Whether every cell was read and no required one is empty."""
        required = (column for column in self.definition.columns.values() if column.required)
        return not self.unread and all(self[column.name] is not None for column in required)

    @property
    def has_dates(self) -> bool:
        return any(isinstance(cell, date) for cell in self.given.values())

    def refers(self, column: str) -> tuple[str, ...]:
        """Return the tables whose names this row's cell in a column uses."""
        return self.definition.column(column).refers

    def __getitem__(self, column: str) -> Any:
        if column in self.given:
            return self.given[column]
        return self.derived.get(column, self.definition.column(column).default)

    def __iter__(self) -> Iterator[str]:
        return iter(self.given)

    def __len__(self) -> int:
        return len(self.given)

    def changed(self, **values: Any) -> Self:
        """Return a copy with these values. None empties a cell."""
        merged = self.given | values
        given = {name: cell for name, cell in merged.items() if cell is not None}
        return replace(self, given=given, by_today={})

    def standing_at(self, **values: Any) -> Self:
        """Return a copy whose fields have these values by today. Its cells stay as they are."""
        return replace(self, by_today=self.by_today | values)


Record = TypeVar("Record", bound=Row)


def whole(rows: Iterable[Record]) -> Iterator[Record]:
    """Yield the rows with no unreadable or missing cell. The others are reported already."""
    return (row for row in rows if row.is_whole)
