"""A site with its plant in the order of the names, so that no order of rows changes a forecast.

A plan has many dual solutions, and the one that a solver finds depends on the order of its rows.
"""

from collections.abc import Iterable

from planlib.cells.rows import Row
from planlib.site.site import Site

_PLANT = ("nodes", "links", "stockpiles", "splits", "shared_outflows", "blends", "shipments")


def in_name_order(site: Site) -> Site:
    """Return the same site, with the rows of its plant sorted by their cells."""

    def by_cells(row: Row) -> list[str]:
        names = (row.given.get(column) for column in ("name", "from", "node"))
        return [*map(str, names), str(sorted(row.given.items()))]

    return site.with_rows(**{table: sorted(site.tables[table], key=by_cells) for table in _PLANT})


def positions(names: Iterable[str], among: Iterable[str]) -> list[int]:
    """Return where each of the names is `among` the same names in another order."""
    position = {name: number for number, name in enumerate(among)}
    return [position[name] for name in names]
