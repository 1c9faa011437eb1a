"""A typed row of a table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from planlib.errors import Place
from planlib.site.schema.tables import TABLES


@dataclass(frozen=True, eq=False)
class Row(Mapping[str, Any]):
    """A typed row. It holds what the user wrote, and answers with the default for what they left empty."""

    table: str
    given: dict[str, Any]
    place: Place
    extras: dict[str, Any] = field(default_factory=dict)  # the user's own columns, kept for `convert`
    unread: frozenset[str] = frozenset()  # columns whose cell was refused

    def __getitem__(self, column: str) -> Any:
        if column in self.given or self.table not in TABLES:
            return self.given.get(column)
        return TABLES[self.table].columns[column].default

    def __iter__(self) -> Iterator[str]:
        return iter(self.given)

    def __len__(self) -> int:
        return len(self.given)

    def changed(self, **values: Any) -> "Row":
        given = {column: value for column, value in (self.given | values).items() if value is not None}
        return Row(self.table, given, self.place, self.extras, self.unread)


Tables = Mapping[str, tuple[Row, ...]]
