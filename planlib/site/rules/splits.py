"""Splits: fixed shares of a node's outflow."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp

from planlib.cells.rows import Row
from planlib.errors import Problems
from planlib.site.rules.base import Draft, FlowRule
from planlib.site.rules.flow_rows import FlowRows
from planlib.site.rules.products import sorting_assets
from planlib.tables.plant import Split
from planlib.tables.tables import Tables


class Splits(FlowRule):
    tables = ("splits",)

    def validate(self, draft: Draft, problems: Problems) -> None:
        by_node = defaultdict(list)
        for row in draft.tables.splits:
            by_node[row.node, (row.product or "").casefold()].append(row)
        links = draft.tables.links
        links_are_read = all(link.from_ is not None and link.to is not None for link in links)
        by_product = {row.node for row in draft.tables.splits if row.product}
        for (node, _), rows in by_node.items():
            if node is None or any(row.share is None or row.to is None for row in rows):
                continue
            total = sum(row.share for row in rows)
            if abs(total - 1) > 1e-6:
                numbers = ", ".join(str(row.place.row) for row in rows)
                problems.add(
                    rows[0].place,
                    f"the shares of '{node}' (rows {numbers}) sum to {total:.7g}. "
                    "Make them sum to 1.",
                )
            if links_are_read:
                successors = {link.to for link in links if link.from_ == node}
                _validate_successors(node, rows, successors, problems)
                if node not in by_product:
                    _refuse_unshared(node, rows, successors, problems)

    def lower(self, rows: FlowRows, problems: Problems) -> None:
        by_product = sorting_assets(rows.tables)
        splits = [row for row in rows.tables.splits if row.node not in by_product]
        leaving = rows.outflow([(row.node,) for row in splits])
        taken = leaving.multiply(rows.inflow([row.to for row in splits]))
        shares = np.array([row.share for row in splits], dtype=float)
        # Shares that sum to 0.9999999 would admit no flow, so each node's last row is left implied.
        last_rows = {row.node: position for position, row in enumerate(splits)}.values()
        kept = np.setdiff1d(np.arange(len(splits)), list(last_rows)).astype(int)
        rows.equal_zero(sp.csr_array(taken - leaving.multiply(shares[:, None]))[kept])

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return ()


def _validate_successors(
    node: str, rows: list[Split], successors: set[str], problems: Problems
) -> None:
    """Report each share that goes to no successor of the node, or to one that has another."""
    covered = set()
    for row in rows:
        for name in row.to:
            if name not in successors:
                problems.add(
                    row.place,
                    f"no link leads from '{node}' to '{name}'. Add it, or correct the name.",
                )
            elif name in covered:
                problems.add(row.place, f"'{name}' has two shares of '{node}'. Keep one.")
            covered.add(name)


def _refuse_unshared(
    node: str, rows: list[Split], successors: set[str], problems: Problems
) -> None:
    for name in sorted(successors.difference(*(row.to for row in rows))):
        problems.add(
            rows[0].place, f"'{node}' also feeds '{name}', which has no share. Add a row for it."
        )
