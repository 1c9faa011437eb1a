"""The plant itself: its nodes, the links between them, and the limits of its stockpiles."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp

from planlib.cells.rows import Row, whole
from planlib.errors import Problems
from planlib.instance.network import Stock
from planlib.site.horizon import Horizon
from planlib.site.operations import Workload
from planlib.site.rules.base import EITHER, LOWER, RAISE, Draft, FlowRule, Mend
from planlib.site.rules.flow_rows import FlowRows
from planlib.site.rules.profiles import by_period
from planlib.tables.tables import Tables

_STOCK_LIMITS = ("minimum", "final_minimum", "live_capacity")


class Plant(FlowRule):
    tables = ("nodes", "stockpiles", "links")
    mendable = (  # of a stockpile
        Mend("minimum", LOWER),
        Mend("final_minimum", LOWER),
        Mend("overstock_capacity", RAISE),
        Mend("initial", EITHER, changes_work=True),
    )

    def validate(self, draft: Draft, problems: Problems) -> None:
        kinds = draft.node_kinds
        for row in whole(draft.tables.links):
            if row.from_ == row.to:
                problems.add(
                    row.place,
                    "leads from a node to itself. Route a recycle loop through another node.",
                )
            elif kinds.get(row.from_) in ("sink", "waste") or kinds.get(row.to) == "source":
                problems.add(
                    row.place,
                    "leaves a sink or waste, or enters a source. "
                    "Swap from and to, or change the node's kind.",
                )
        for pile in whole(draft.tables.stockpiles):
            kind = kinds.get(pile.name, "stockpile")
            if kind != "stockpile":
                problems.add(
                    pile.place, f"'{pile.name}' is of kind {kind}. Make it a stockpile in nodes."
                )
        _validate_connections(draft.tables, kinds, problems)

    def lower(self, rows: FlowRows, problems: Problems) -> None:
        rows.at_most(
            rows.into, by_period(rows.tables, rows.horizon, rows.tables.nodes, "max_inflow")
        )

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        """Return the stockpiles with limits. Any other limit of the plant is met by no flow."""
        return [(row,) for row in tables.stockpiles if row.given.keys() & _STOCK_LIMITS]

    def lifted(self, row: Row, work: Workload, ample: float) -> Row:
        return row.changed(minimum=None, final_minimum=None, live_capacity=ample)


def _reachable(start: set[str], steps: list[tuple[str, str]]) -> set[str]:
    following = defaultdict(list)
    for here, there in steps:
        following[here].append(there)
    reached = set(start)
    frontier = list(start)
    while frontier:
        fresh = set(following[frontier.pop()]) - reached
        reached |= fresh
        frontier += fresh
    return reached


def _validate_connections(tables: Tables, kinds: dict[str, str], problems: Problems) -> None:
    """Report the nodes that nothing feeds, and those that lead nowhere."""
    steps = [(row.from_, row.to) for row in tables.links]
    if len(kinds) < len(tables.nodes) or any(None in step for step in steps):
        return
    if "sink" not in kinds.values():
        place = (tables.nodes or tables["settings"])[0].place
        problems.add(place, "nodes has no sink, so nothing ships. Add a node of kind sink.")
        return
    stocked = {row.name for row in tables.stockpiles if row.initial or row.unread or not row.name}
    sources = {name for name, kind in kinds.items() if kind == "source"}
    outlets = {name for name, kind in kinds.items() if kind in ("sink", "waste", "stockpile")}
    fed = _reachable(sources | stocked, steps)
    drained = _reachable(outlets, [(there, here) for here, there in steps])
    for row in tables.nodes:
        # In a rolled site, a pile that nothing feeds may have run out.
        if row.name not in fed and not tables.settings.days_rolled:
            problems.add(
                row.place,
                f"'{row.name}' is unreachable from any source. Link to it, or remove it.",
            )
        elif row.name not in drained:
            problems.add(
                row.place,
                f"'{row.name}' cannot reach a sink or stockpile. Link from it, or remove it.",
            )


def has_prices(tables: Tables) -> bool:
    """Return whether any link has a price, of its own or from a profile."""
    profiled = any(row.attribute == "price" for row in tables.profiles)
    return profiled or any(row.price for row in tables.links)


def source_links(tables: Tables) -> list[int]:
    """Return the positions of the links that leave a source."""
    sources = {row.name for row in tables.nodes if row.kind == "source"}
    return [position for position, link in enumerate(tables.links) if link.from_ in sources]


def build_stock(
    tables: Tables, horizon: Horizon, inflow: sp.csr_array, outflow: sp.csr_array
) -> Stock:
    """Return the stockpiles as arrays. `inflow` and `outflow` are piles x links."""
    piles = tables.piles
    minimum = by_period(tables, horizon, piles, "minimum")
    minimum[:, -1] = np.maximum(minimum[:, -1], [row.final_minimum or 0 for row in piles])
    carried = np.ones_like(minimum)
    carried[:, 0] = 0
    opening = np.zeros_like(minimum)
    opening[:, 0] = [row.initial for row in piles]
    return Stock(
        names=tuple(row.name for row in piles),
        inflow=inflow,
        outflow=outflow,
        carried=carried,
        opening=opening,
        minimum=minimum,
        maximum=np.full_like(minimum, np.inf),
        live=by_period(tables, horizon, piles, "live_capacity"),
        over=by_period(tables, horizon, piles, "overstock_capacity"),
        covers_outflow=tables.settings.stock_covers_outflow,
    )
