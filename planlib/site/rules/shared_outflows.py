"""Shared outflows: one machine, such as a reclaimer, that serves several nodes."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from planlib.cells.rows import Row, whole
from planlib.errors import Problems
from planlib.site.rules.base import Draft, FlowRule
from planlib.site.rules.flow_rows import FlowRows
from planlib.site.rules.impacts import partial_losses
from planlib.tables.tables import Tables
from planlib.wording import listed


class SharedOutflows(FlowRule):
    tables = ("shared_outflows",)

    def validate(self, draft: Draft, problems: Problems) -> None:
        tables = draft.tables
        slowed = defaultdict[str, set[str]](set)  # by cause: the places that it slows
        for impact in filter(partial_losses, whole(tables.impacts)):
            slowed[f"'{impact.shutdown}'"].update(impact.at)
        for breakdown in filter(partial_losses, whole(tables.breakdowns)):
            slowed[breakdown.place.in_file].update(breakdown.at)
        for row in whole(tables.shared_outflows):
            causes = [cause for cause, places in slowed.items() if places.issuperset(row.nodes)]
            if causes and row.capacity is not None:
                problems.warn(
                    row.place,
                    f"the loss from {listed(causes)} slows {listed(row.nodes)}, but never reaches "
                    "their shared capacity, so the figures may be too high. If they are one "
                    f"machine, write one node with max_inflow {row.capacity:g}, and give each link "
                    "into and out of it a product (format 3).",
                )

    def lower(self, rows: FlowRows, problems: Problems) -> None:
        groups = rows.tables.shared_outflows
        capacity = [np.inf if row.capacity is None else row.capacity for row in groups]
        outflow = rows.outflow([row.nodes for row in groups])
        rows.at_most(outflow, np.outer(capacity, np.ones(rows.horizon.periods)))

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return ()
