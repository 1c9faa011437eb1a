"""Where each operation can start, by the calendar and its own series alone."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from planlib.arrays import Array
from planlib.instance.rules import Rules
from planlib.instance.tighten import propagate
from planlib.site.operations import Workload


@dataclass(frozen=True)
class Reach:
    """The starts that are open to each operation, whatever the other families do.

    A family is a shutdown with all that it replaces or is replaced by. One that does not fit into
    the horizon keeps the starts that the calendar allows.
    """

    allowed: Array  # operations x periods
    misfits: list[set[str]]  # the families that do not fit

    def starts(self, op: int) -> Array:
        """Return the periods in which an operation can start."""
        return np.flatnonzero(self.allowed[op])

    def nearest(self, op: int, period: int) -> int:
        """Return the start that is nearest to a period, or that period if there is none."""
        starts = self.starts(op)
        return int(starts[abs(starts - period).argmin()]) if len(starts) else period


def families(work: Workload) -> list[set[str]]:
    """Return the shutdowns in groups that `replaces` ties together."""
    position = {name: k for k, name in enumerate(work.series)}
    ties = [
        (position[row.name], position[smaller])
        for row in work.tables.shutdowns
        for smaller in row.replaces or ()
    ]
    ends = np.array(ties, dtype=int).reshape(-1, 2).T
    graph = sp.coo_array((np.ones(len(ties)), tuple(ends)), shape=(len(position), len(position)))
    count, labels = connected_components(graph, directed=False)
    groups: list[set[str]] = [set() for _ in range(count)]
    for name, label in zip(position, labels, strict=True):
        groups[label].add(name)
    return groups


def reach_of(work: Workload, rules: Rules) -> Reach:
    """Return the starts that each family's own rules leave to its operations."""
    allowed = rules.allowed.copy()
    misfits = []
    for family in families(work):
        ops = np.array(sorted(op for name in family for op in work.named[name]), dtype=int)
        narrowed: Array | None = allowed[ops]
        if len(ops) > 1:
            gaps = rules.gaps[np.isin(rules.gaps[:, :2], ops).all(axis=1)]
            gaps[:, :2] = np.searchsorted(ops, gaps[:, :2])
            narrowed = propagate(replace(rules, allowed=allowed[ops], gaps=gaps))
        if narrowed is None or not narrowed.any(axis=1).all():
            misfits.append(family)
        else:
            allowed[ops] = narrowed
    return Reach(allowed[:, : rules.left_out], misfits)
