"""Shipments: ships that load a quantity from a link within a range of days."""

from collections.abc import Iterable

import numpy as np

from planlib.arrays import Array
from planlib.cells.rows import Row
from planlib.instance.network import Shipments
from planlib.site.horizon import Horizon
from planlib.site.rules.base import RuleKind
from planlib.tables.tables import Tables


class Ships(RuleKind):
    tables = ("shipments",)

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        """Return none, as a ship may always leave short."""
        return ()


def build_shipments(tables: Tables, horizon: Horizon) -> Shipments:
    """Return the shipments as arrays."""
    rows = tables.ships
    position = {row.name: k for k, row in enumerate(tables.links)}
    spans = [horizon.span(row.earliest, row.latest).indices(horizon.periods) for row in rows]
    return Shipments(
        names=tuple(row.name for row in rows),
        link=np.array([position[row.link] for row in rows], dtype=int),
        first=np.array([first for first, _, _ in spans], dtype=int),
        stop=np.array([max(first, stop) for first, stop, _ in spans], dtype=int),
        quantity=np.array([row.quantity for row in rows], dtype=float),
    )


def closed_between_ships(capacity: Array, tables: Tables, ships: Shipments) -> Array:
    """Return links x periods of capacity, with none at a berth while no ship is there."""
    is_open = np.ones_like(capacity, dtype=bool)
    berths = {row.link for row in tables.shipments}
    is_open[[k for k, row in enumerate(tables.links) if row.name in berths]] = False
    for link, first, stop in zip(ships.link, ships.first, ships.stop, strict=True):
        is_open[link, first:stop] = True
    return np.where(is_open, capacity, 0.0)
