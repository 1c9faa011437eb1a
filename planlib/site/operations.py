"""Shutdowns expanded into operations, with what each one stops."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.site.cells.rows import Tables
from planlib.site.horizon import Horizon
from planlib.site.network import intake_nodes, link_count
from planlib.site.open_starts import ends_under_way, periods_of
from planlib.site.rules.intervals import Series

NO_OPERATION = -1


@dataclass(frozen=True)
class Operation:
    shutdown: str
    occurrence: int
    series: int  # position in the shutdowns table
    duration: int  # periods
    resources: float
    major: bool

    @property
    def label(self) -> str:
        return f"{self.shutdown}#{self.occurrence}"


def build_operations(tables: Tables, horizon: Horizon, series: dict[str, Series]) -> tuple[Operation, ...]:
    overrides = {row["shutdown"] + "#1" * (row["shutdown"] in series): row.given for row in tables["occurrences"]}
    operations = []
    for position, row in enumerate(tables["shutdowns"]):
        for occurrence in range(1, series[row["name"]].count + 1):
            own = overrides.get(f"{row['name']}#{occurrence}", {})
            duration = periods_of(own.get("duration", row["duration"]), horizon)
            resources = own.get("resources", row["resources"])
            operations.append(Operation(row["name"], occurrence, position, duration, resources, row["kind"] == "major"))
    return tuple(operations)


def index_operations(operations: tuple[Operation, ...]) -> dict[str, list[int]]:
    """The positions that each `name` and each `name#k` stands for. One that is switched off has none."""
    by_shutdown: dict[str, list[int]] = {}
    for position, operation in enumerate(operations):
        by_shutdown.setdefault(operation.shutdown, []).append(position)
    return defaultdict(
        list, {operation.label: [position] for position, operation in enumerate(operations)} | by_shutdown
    )


def links_at(tables: Tables) -> dict[str, list[int]]:
    """The links that an impact at each node or named link acts on."""
    found: dict[str, list[int]] = {row["name"]: [] for row in tables["nodes"]}
    for position, link in enumerate(tables["links"]):
        found[link["to"]].append(position)
        if link["name"]:
            found[link["name"]] = [position]
    for position, node in enumerate(intake_nodes(tables), len(tables["links"])):
        found[node["name"]].append(position)
    return found


def build_losses(tables: Tables, operations: tuple[Operation, ...]) -> sp.csr_array:
    """Operations x links: the share of capacity lost."""
    named, at = index_operations(operations), links_at(tables)
    losses: dict[tuple[int, int], float] = {}
    for row in tables["impacts"]:
        for key in ((op, link) for op in named[row["shutdown"]] for name in row["at"] for link in at[name]):
            if row["loss"] > losses.get(key, 0):
                losses[key] = row["loss"]
    where = np.array(list(losses), dtype=int).reshape(-1, 2).T
    values = np.array(list(losses.values()), dtype=float)
    return sp.csr_array((values, tuple(where)), shape=(len(operations), link_count(tables)))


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
