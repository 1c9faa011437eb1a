"""Capacity lost outside a planned operation's own run: in its ramp-up, or to a job that began before day 1."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.site.cells.rows import Tables
from planlib.site.horizon import Horizon
from planlib.site.open_starts import ends_under_way
from planlib.site.operations import NO_OPERATION, Operation, index_operations, links_at


@dataclass(frozen=True)
class Tails:
    """`link[k]` loses `loss[k]` from `first[k]` to `stop[k]` periods after `op[k]` ends.

    For NO_OPERATION they count from the start of the horizon.
    """

    op: Array
    link: Array
    first: Array
    stop: Array
    loss: Array


def build_tails(tables: Tables, horizon: Horizon, operations: tuple[Operation, ...]) -> Tails:
    under_way = ends_under_way(tables, horizon)
    named, at, day = index_operations(operations), links_at(tables), horizon.per_day
    losses: dict[tuple[int, int, int, int], float] = {}
    for row in tables["impacts"]:
        ramp = [(k * day, (k + 1) * day, loss) for k, loss in enumerate(row["ramp_up"] or ())]
        spells = [(op, *step) for op in named[row["shutdown"]] for step in ramp]
        if (ends := under_way.get(row["shutdown"])) is not None:
            spells.append((NO_OPERATION, 0, ends, row["loss"]))
            spells += [(NO_OPERATION, max(ends + first, 0), ends + stop, loss) for first, stop, loss in ramp]
        for op, first, stop, loss in spells:
            for key in ((op, link, first, stop) for name in row["at"] for link in at[name]):
                if first < min(stop, horizon.periods) and loss > losses.get(key, 0):
                    losses[key] = loss
    op_of, link_of, first_of, stop_of = np.array(list(losses), dtype=np.int64).reshape(-1, 4).T
    return Tails(op_of, link_of, first_of, stop_of, np.array(list(losses.values()), dtype=float))
