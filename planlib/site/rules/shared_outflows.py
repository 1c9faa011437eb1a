"""Shared outflows: one machine, such as a reclaimer, that serves several nodes."""

from collections.abc import Iterable

import numpy as np

from planlib.cells.rows import Row
from planlib.errors import Problems
from planlib.site.rules.base import FlowRule
from planlib.site.rules.flow_rows import FlowRows
from planlib.tables.tables import Tables


class SharedOutflows(FlowRule):
    tables = ("shared_outflows",)

    def lower(self, rows: FlowRows, problems: Problems) -> None:
        groups = rows.tables.shared_outflows
        capacity = [np.inf if row.capacity is None else row.capacity for row in groups]
        outflow = rows.outflow([row.nodes for row in groups])
        rows.at_most(outflow, np.outer(capacity, np.ones(rows.horizon.periods)))

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return ()
