"""Every table of a site. Validation, workbooks and the reference page derive from this."""

from collections.abc import Iterable, Mapping
from typing import Any, get_args

from planlib.cells.columns import Table
from planlib.cells.rows import Row
from planlib.tables.history import Event, Reading
from planlib.tables.mappings import StatedMeaning
from planlib.tables.plant import (
    BlendLimit,
    Breakdown,
    Grade,
    Link,
    Node,
    Profile,
    SharedOutflow,
    Shipment,
    Split,
    Stockpile,
)
from planlib.tables.settings import Settings
from planlib.tables.shutdowns import Impact, Occurrence, Shutdown
from planlib.tables.timing import AlignmentRule, Blackout, Crew, CrewNeed, Gap, NoOverlap, Window


class Tables(dict[str, tuple[Row, ...]]):
    """A site's records, by the name of their table or as typed attributes.

    A workbook has its sheets in this order. The one record of `settings` has all the settings.
    """

    settings: Settings
    nodes: tuple[Node, ...]
    stockpiles: tuple[Stockpile, ...]
    links: tuple[Link, ...]
    splits: tuple[Split, ...]
    shared_outflows: tuple[SharedOutflow, ...]
    shutdowns: tuple[Shutdown, ...]
    occurrences: tuple[Occurrence, ...]
    impacts: tuple[Impact, ...]
    windows: tuple[Window, ...]
    blackouts: tuple[Blackout, ...]
    gaps: tuple[Gap, ...]
    no_overlaps: tuple[NoOverlap, ...]
    alignments: tuple[AlignmentRule, ...]
    profiles: tuple[Profile, ...]
    crews: tuple[Crew, ...]
    crew_needs: tuple[CrewNeed, ...]
    shipments: tuple[Shipment, ...]
    grades: tuple[Grade, ...]
    blends: tuple[BlendLimit, ...]
    breakdowns: tuple[Breakdown, ...]
    mappings: tuple[StatedMeaning, ...]
    history: tuple[Event, ...]
    readings: tuple[Reading, ...]

    def __init__(self, rows: Mapping[str, Iterable[Row]]) -> None:
        super().__init__({name: tuple(each) for name, each in rows.items()})
        vars(self).update(self, settings=self["settings"][0])

    def changed(self, **rows: Iterable[Row]) -> "Tables":
        """Return a copy in which each named table has these rows."""
        return Tables({**self, **rows})

    def names_in(self, *tables: str) -> list[str]:
        """Return the names that the rows of these tables have."""
        return [row["name"] for table in tables for row in self[table] if row["name"]]

    @property
    def piles(self) -> tuple[Stockpile, ...]:
        """A record for every stockpile node. One that `stockpiles` omits has the defaults."""
        listed = {row.name: row for row in self.stockpiles}
        piles = []
        for node in (node for node in self.nodes if node.kind == "stockpile"):
            pile = listed.get(node.name, Stockpile.of({"name": node.name}, node.place))
            is_measured = node.level_today is not None
            piles.append(pile.standing_at(initial=node.level_today) if is_measured else pile)
        return tuple(piles)

    @property
    def ships(self) -> tuple[Shipment, ...]:
        """The shipments that have not yet sailed."""
        return tuple(row for row in self.shipments if not row.has_sailed)


def _definition(annotation: Any) -> Table:
    record, *_ = get_args(annotation) or [annotation]
    return record.TABLE


TABLES = {name: _definition(each) for name, each in Tables.__annotations__.items()}
