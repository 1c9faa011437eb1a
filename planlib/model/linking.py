"""The linking constraints (15), through which a running shutdown takes capacity."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather
from planlib.instance.instance import Instance
from planlib.lp.compile import Constraints, flat
from planlib.model.family import family
from planlib.model.timing import Timing


@dataclass(frozen=True)
class Linking:
    """Row k reads: flow[cell[k]] <= capacity[k] * (1 - lost[k] @ x).

    A cell is a link times the number of periods, plus a period.
    """

    cell: Array
    capacity: Array
    lost: sp.csr_array

    @family(
        "(15) shutdowns take capacity", "y[l,d] ≤ capacity[l,d] × (1 − loss[i,l] × running[i,d])"
    )
    def constraints(self, flow: cp.Expression, x: cp.Expression) -> Constraints:
        if not len(self.cell):
            return []
        return [flat(flow)[self.cell] <= cp.multiply(self.capacity, 1 - self.lost @ x)]


def build_linking(instance: Instance, timing: Timing, share_rows: bool = True) -> Linking:
    """Return a row for each link, period and operation that stops it.

    With `share_rows`, operations that never run together share a row.
    """
    by_link = instance.losses.tocsc()
    group_link = list[int]()
    entries = []
    for link in range(by_link.shape[1]):
        span = slice(*by_link.indptr[link : link + 2])
        loss = dict(zip(by_link.indices[span].tolist(), by_link.data[span], strict=True))
        for group in timing.groups(list(loss)) if share_rows else [[op] for op in loss]:
            entries += [(len(group_link), op, loss[op]) for op in group]
            group_link.append(link)
    group, ops, losses = np.array(entries, dtype=float).reshape(-1, 3).T
    entry, period = timing.active_periods(ops.astype(int))
    keys, row = np.unique(group.astype(int)[entry] * instance.periods + period, return_inverse=True)
    row_group, row_period = np.divmod(keys, instance.periods)
    cell = np.array(group_link, dtype=int)[row_group] * instance.periods + row_period
    lost = gather(row, len(keys), losses[entry]) @ timing.running(ops.astype(int)[entry], period)
    return Linking(cell, instance.ceilings.flow.ravel()[cell], lost)
