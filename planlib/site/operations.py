"""Shutdowns expanded into operations: the work that a plan must place."""

from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.errors import Place
from planlib.site.horizon import Horizon
from planlib.tables.settings import Settings
from planlib.tables.shutdowns import Occurrence, Shutdown
from planlib.tables.tables import Tables

Key = tuple[str, int]  # a shutdown's name, and an occurrence counted from 1


def label_of(key: Key) -> str:
    """Return an operation as a table names it: reline#2."""
    return f"{key[0]}#{key[1]}"


class Due(NamedTuple):
    """When an operation is due, and the soonest and latest that it may start, in periods."""

    soonest: int
    period: int
    latest: int


@dataclass(frozen=True)
class Series:
    """One row of `shutdowns`, in periods: how many operations it has, and when each is due."""

    numbers: tuple[int, ...]  # of its turns to come, with those that are replaced
    # From each operation's start to the next one's. Empty where it keeps to fixed due days.
    steps: tuple[Due, ...] = ()
    due: tuple[int, ...] = ()  # of the first operations, as far as the calendar alone fixes it
    windows: tuple[tuple[int, int, int], ...] = ()  # (position in the series, first, last start)
    covering: int = 0  # the count that leaves no due day in the horizon without its operation
    overdue: bool = False
    next_due: int = 0  # after its last operation, if all of them are on time
    on_time: tuple[int, ...] = ()  # when each is due, if all before it are on time
    replaced: dict[int, Key] = field(default_factory=dict)  # by occurrence: what takes its place

    @property
    def count(self) -> int:
        return len(self.numbers)

    @property
    def last_number(self) -> int:
        return max(self.numbers, default=0)

    @property
    def first_window(self) -> tuple[int, int] | None:
        """The first and last start that its first turn has from its due day, if it has any."""
        return next(((first, last) for turn, first, last in self.windows if turn == 0), None)


@dataclass(frozen=True)
class Operation:
    """One occurrence of a shutdown."""

    shutdown: str
    occurrence: int
    series: int  # position in the shutdowns table
    duration: int  # periods
    resources: float
    major: bool

    @property
    def key(self) -> Key:
        return self.shutdown, self.occurrence

    @property
    def label(self) -> str:
        return label_of(self.key)


class Spell(NamedTuple):
    """When a job ran, or runs: its first period, and the first after it."""

    start: int
    stop: int


@dataclass(frozen=True)
class Concessions:
    """What a plan may break because the past leaves none that keeps every limit."""

    starts: Mapping[Key, frozenset[int]] = field(default_factory=dict)  # beyond a limit
    alignments: frozenset[tuple[Place, Key]] = frozenset()  # by their row and their operation
    notes: tuple[str, ...] = ()  # sentences on any other limit that gave way


@dataclass(frozen=True, eq=False, repr=False)
class Workload:
    """A site's validated tables, and the operations that they ask for."""

    tables: Tables
    horizon: Horizon
    series: dict[str, Series]
    operations: tuple[Operation, ...]
    concessions: Concessions = field(default_factory=Concessions, kw_only=True)

    @property
    def settings(self) -> Settings:
        """The settings table, as one row."""
        return self.tables.settings

    def shutdown(self, name: str) -> Shutdown:
        """Return a row of `shutdowns`.

        Args:
            name: Its name, as it is spelt there.
        """
        return next(row for row in self.tables.shutdowns if row.name == name)

    @cached_property
    def durations(self) -> Array:
        """By operation: how many periods it lasts."""
        return np.array([operation.duration for operation in self.operations], dtype=np.int64)

    @cached_property
    def named(self) -> dict[str, list[int]]:
        """The operations that each `name` and `name#k` stands for. A count of 0 gives none."""
        by_shutdown = defaultdict(list)
        for position, operation in enumerate(self.operations):
            by_shutdown[operation.shutdown].append(position)
        by_label = {
            operation.label: [position] for position, operation in enumerate(self.operations)
        }
        return defaultdict(list, by_label | by_shutdown)

    @cached_property
    def begun(self) -> dict[Key, Spell]:
        """The jobs of its history that are done or under way. They are not among `operations`."""
        horizon = self.horizon
        spells = {}
        for row in self.tables.history:
            name, number = row.begun or ("", None)
            if number is not None:
                spells[name, number] = Spell(horizon.index(row.start), horizon.stop(row.end))
        return spells

    def begun_of(self, *names: str) -> list[Key]:
        """Return the begun jobs that these names, or labels such as name#2, stand for.

        Args:
            *names: Of shutdowns, or of single operations.
        """
        return [key for key in self.begun if key[0] in names or label_of(key) in names]

    @cached_property
    def replaced(self) -> dict[Key, Key]:
        """What takes the place of each operation that is not planned."""
        return {
            (name, occurrence): larger
            for name, series in self.series.items()
            for occurrence, larger in series.replaced.items()
        }

    @cached_property
    def nested(self) -> set[str]:
        """The shutdowns that replace another, or that another replaces."""
        families = ((row.name, *row.replaces) for row in self.tables.shutdowns if row.replaces)
        return {name for family in families for name in family}

    @cached_property
    def covered_by(self) -> dict[str, list[str]]:
        """For each shutdown that is covered: the larger ones that cover it."""
        found: dict[str, list[str]] = {}
        for row in self.tables.shutdowns:
            for name in row.covers or ():
                found.setdefault(name, []).append(row.name)
        return found

    @cached_property
    def may_be_left_out(self) -> Array:
        """By operation: whether a plan need not have it, as it is optional or may be covered."""
        rows = (self.tables.shutdowns[operation.series] for operation in self.operations)
        flags = [row.skip_cost is not None or row.name in self.covered_by for row in rows]
        return np.array(flags, dtype=bool)

    def leaves_out(self, starts: Array) -> Array:
        """Return, by operation, whether these start periods leave it out.

        Args:
            starts: A period for each operation. That after the horizon leaves it out.
        """
        return self.may_be_left_out & (starts[..., : len(self.operations)] == self.horizon.periods)

    @cached_property
    def turns(self) -> dict[str, list[int]]:
        """By shutdown: the operation for each time that it falls due, its own or a larger one."""
        position = {operation.key: op for op, operation in enumerate(self.operations)}
        return {
            name: [
                position[series.replaced.get(occurrence, (name, occurrence))]
                for occurrence in series.numbers
            ]
            for name, series in self.series.items()
        }


def periods_of(duration: float, horizon: Horizon) -> int:
    """Return how many periods a job of so many days takes, which is at least one."""
    return max(horizon.rounded_up(duration), 1)


def last_stop(row: Shutdown, horizon: Horizon) -> int:
    """Return the first period after the operation that began on a shutdown's last_start."""
    if row.last_end is not None:
        return horizon.stop(row.last_end)
    return horizon.index(row.last_start) + periods_of(row.duration, horizon)


def has_run(row: Shutdown) -> bool:
    """Return whether a shutdown's last_start counts. With a count of 0, that takes a last_end."""
    is_on = row.count or row.last_end is not None
    return bool(row.last_start is not None and is_on and not row.is_lifted)


def replacers(tables: Tables) -> dict[str, list[Shutdown]]:
    """Return, for each shutdown that is replaced, the rows that replace it at any depth."""
    rows = {row.name: row for row in tables.shutdowns}
    found = defaultdict(list)
    for row in rows.values():
        reached = set()
        pending = list(row.replaces or ())
        while pending:
            name = pending.pop()
            if name in rows and name not in reached:
                reached.add(name)
                found[name].append(row)
                pending += rows[name].replaces or ()
    return dict(found)


def ends_under_way(tables: Tables, horizon: Horizon) -> dict[str, int]:
    """Return `last_stop` for each shutdown whose own operation began on its last_start.

    Where a job that replaces it has the same last_start, only that job ran. The jobs of a history
    count too, by their shutdown and as name#2.
    """
    rows = list(filter(has_run, tables.shutdowns))
    began = {row.name: horizon.index(row.last_start) for row in rows}
    above = replacers(tables)

    def was_replaced(name: str) -> bool:
        return any(began.get(larger.name) == began[name] for larger in above.get(name, ()))

    ends = {row.name: last_stop(row, horizon) for row in rows if not was_replaced(row.name)}
    for event in tables.history:
        if event.begun:
            name, number = event.begun
            stop = ends[f"{name}#{number}"] = horizon.stop(event.end)
            ends[name] = max(ends.get(name, stop), stop)
    return ends


def key_of(label: str, shutdowns: Container[str]) -> Key:
    """Return the operation that `name#k` stands for. A shutdown's bare name gives its first."""
    if label in shutdowns:
        return label, 1
    name, _, number = label.rpartition("#")
    return name, int(number)


def overrides_by_label(tables: Tables) -> dict[str, Occurrence]:
    """Return the rows of `occurrences` by `name#k`. A bare name means its only operation."""
    shutdowns = {row.name for row in tables.shutdowns}
    overrides = {}
    for row in tables.occurrences:
        name = row.shutdown
        overrides[f"{name}#1" if name in shutdowns else name] = row
    return overrides


def build_operations(
    tables: Tables, horizon: Horizon, series: dict[str, Series]
) -> tuple[Operation, ...]:
    """Return every operation, in the order of the shutdowns table and then of occurrence."""
    overrides = overrides_by_label(tables)
    operations = []
    for position, row in enumerate(tables.shutdowns):
        name = row.name
        is_major = row.kind == "major"
        for occurrence in series[name].numbers:
            if occurrence in series[name].replaced:
                continue
            override = overrides.get(f"{name}#{occurrence}")
            cells = override.given if override else {}
            duration = periods_of(cells.get("duration", row.duration), horizon)
            resources = cells.get("resources", row.resources)
            operations.append(Operation(name, occurrence, position, duration, resources, is_major))
    return tuple(operations)
