"""The starts that are open to an operation, whatever its due day and the other operations."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.site.horizon import Horizon
from planlib.site.operations import ends_under_way
from planlib.tables.tables import Tables


class Limit(NamedTuple):
    """The first and the last start of some operations. The past may force them beyond it."""

    ops: list[int]
    first: int
    last: int
    follows_the_past: bool = False  # whether it counts from a job that has begun


def within_limits(is_open: Array, limits: Iterable[Limit]) -> Array:
    """Return operations x periods: the open starts that keep to these limits."""
    allowed = is_open.copy()
    for ops, first, last, _ in limits:
        allowed[ops, : max(first, 0)] = False
        allowed[ops, max(last + 1, 0) :] = False
    return allowed


class Calendar:
    """Begins with every start open. Each kind of timing rule closes some.

    `named` has the operations that each `name` or `name#k` stands for, and `duration` their
    periods.
    """

    def __init__(
        self, tables: Tables, horizon: Horizon, named: Mapping[str, list[int]], duration: Array
    ) -> None:
        self.tables = tables
        self.horizon = horizon
        self.named = named
        self.duration = duration
        self.start = np.arange(horizon.periods)
        self.open = np.ones((len(duration), horizon.periods), dtype=bool)  # operations x periods
        self.deadlines: list[Limit] = []  # which bind as well
        self._under_way = ends_under_way(tables, horizon)

    def wait_for(self, waiting: Iterable[str], running: Iterable[str]) -> None:
        """Close starts to the `waiting` shutdowns while one of the `running` is still under way."""
        ended = max([0, *(self._under_way.get(name, 0) for name in running)])
        self.open[[op for name in waiting for op in self.named[name]], :ended] = False
