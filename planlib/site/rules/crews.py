"""Crews: people or equipment that the running operations share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.cells.rows import Row
from planlib.site.operations import Key, Workload, ends_under_way, label_of
from planlib.site.rules.base import LOWER, RAISE, Mend, TimingRule
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.profiles import by_period
from planlib.site.rules.repeats import recurrences
from planlib.site.rules.timeline import Timeline, Violation, quoted
from planlib.tables.tables import Tables
from planlib.tables.timing import Crew

_ROUNDING = 1 + 1e-12  # so that 0.1 + 0.2 fits within 0.3


@dataclass(frozen=True)
class CrewArrays:
    """One crew as arrays."""

    name: str
    need: Array  # by operation
    capacity: Array  # by period
    held: Array  # by period: what the jobs from before the horizon still hold


def crews_of(work: Workload) -> list[CrewArrays]:
    """Return the site's crews, in the order of their table."""
    rows = work.tables.crews
    capacities = by_period(work.tables, work.horizon, rows, "capacity")
    crews = {
        row.name: CrewArrays(
            row.name, np.zeros(len(work.operations)), capacity, np.zeros(work.horizon.periods)
        )
        for row, capacity in zip(rows, capacities, strict=True)
    }
    ends = ends_under_way(work.tables, work.horizon)
    for row in work.tables.crew_needs:
        crew = crews[row.crew]
        crew.need[work.named[row.shutdown]] += row.amount
        crew.held[: max(ends.get(row.shutdown, 0), 0)] += row.amount
    return list(crews.values())


def crew_needs_of(work: Workload, key: Key) -> dict[str, float]:
    """Return what an operation needs of each crew, whether or not it is still planned."""
    needs: dict[str, float] = {}
    for row in work.tables.crew_needs:
        if row.amount and row.shutdown in (key[0], label_of(key)):
            needs[row.crew] = needs.get(row.crew, 0) + row.amount
    return needs


def crew_loads(work: Workload, starts: Array) -> dict[str, Array]:
    """Return each crew's load in each period of a plan."""
    period = np.arange(work.horizon.periods)
    running = (period >= starts[:, None]) & (period < (starts + work.durations)[:, None])
    return {crew.name: crew.need @ running + crew.held for crew in crews_of(work)}


class Crews(TimingRule):
    tables = ("crews", "crew_needs")
    phrase = "a crew's capacity"

    def lower(self, work: Workload, primitives: Primitives) -> None:
        for crew in crews_of(work):
            primitives.share(crew.need, (crew.capacity - crew.held).clip(min=0))

    def check(self, plan: Timeline) -> Iterator[Violation]:
        for crew in plan.tables.crews:
            yield from _check_crew(plan, crew)

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        limited = [row for row in tables.crews if row.capacity is not None]
        return [(row,) for row in (*limited, *tables.crew_needs)]

    def lifted(self, row: Row, work: Workload, ample: float) -> Row | None:
        return row.changed(capacity=None) if row.table == "crews" else None

    def mends(self, row: Row, work: Workload) -> Iterable[Mend]:
        if row.table == "crews":
            return [Mend("capacity", RAISE)]
        return [Mend("amount", LOWER, changes_work=True)]

    def at_risk(self, tables: Tables) -> Iterable[tuple[Row, str]]:
        return [(row, f"capacity of {row.name}") for row in tables.crews]


def _check_crew(plan: Timeline, crew: Crew) -> Iterator[Violation]:
    """Yield a violation for each set of operations that together need more than the crew has."""
    name = crew.name
    needs = [row for row in plan.tables.crew_needs if row.crew == name and row.amount]
    at_work: dict[int, dict[Key, float]] = defaultdict(lambda: defaultdict(float))
    for row in needs:
        for key in plan.named(row.shutdown):
            for period in plan.running(key):
                at_work[period][key] += row.amount
    profiles = [
        (range(*each), row.value)
        for row in plan.tables.profiles
        if row.item == name and row.attribute == "capacity"
        for each in recurrences(row, plan.horizon.range(row.from_, row.to), plan.horizon)
    ]

    reported = set()
    for period, amounts in sorted(at_work.items()):
        capacity = crew.capacity
        for periods, value in profiles:
            if period in periods:
                capacity = value
        held = sum(row.amount for row in needs if period < plan.under_way.get(row.shutdown, 0))
        load = held + sum(amounts.values())
        keys = tuple(amounts)
        if capacity is None or load <= capacity * _ROUNDING or keys in reported:
            continue
        reported.add(keys)
        users = ", ".join(map(quoted, keys))
        if held:
            users += " and work under way"
        when = plan.horizon.describe(period)
        message = f"'{name}' has {capacity:g} but needs {load:g} from {when}, for {users}."
        yield Violation(crew.place, message, keys)
