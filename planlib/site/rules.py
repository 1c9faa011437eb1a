"""The timing tables as arrays for the optimisers. They count in periods from 0, and call each one a day."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.site.horizon import Horizon
from planlib.site.network import daily
from planlib.site.operations import Operation, index_operations
from planlib.site.own_rules import OwnRules
from planlib.site.series import Series
from planlib.tables.rows import Row, Tables
from planlib.tables.schema import WEEKDAYS


@dataclass(frozen=True)
class Alignment:
    """From `at_least` to `at_most` of `others` start within [start + first, start + last] of `operation`."""

    operation: int
    others: tuple[int, ...]
    first: int
    last: int
    at_least: int
    at_most: int


@dataclass(frozen=True)
class Rules:
    duration: Array
    series: Array
    allowed: Array  # operations x days: where each may start
    gaps: Array  # rows of (first, second, least, most)
    apart: Array  # rows of two operations that share no day
    alignments: tuple[Alignment, ...]
    crew_need: Array  # crews x operations
    crew_capacity: Array  # crews x days
    within_budget: bool
    booked: Array  # the starts that `max_moves` counts from
    per_day: int = 1  # periods
    max_moves: int | None = None
    own: OwnRules | None = None  # the analyst's constraints on timing alone

    def crews_in_typical_needs(self) -> tuple[Array, Array]:
        """Need and capacity, with each crew's largest need as its unit. Capacity that cannot run out is infinite."""
        unit = np.where(self.crew_need.any(axis=1), self.crew_need.max(axis=1, initial=0), 1)[:, None]
        ample = self.crew_capacity >= self.crew_need.sum(axis=1, keepdims=True)
        return self.crew_need / unit, np.where(ample, np.inf, self.crew_capacity / unit)


def _under_way(series: dict[str, Series], names: Iterable[str]) -> int:
    """The period by which these shutdowns' jobs from before the horizon have ended."""
    return max([0, *(series[name].last_ends or 0 for name in names if name in series)])


def _allowed_starts(
    tables: Tables, horizon: Horizon, series: dict[str, Series], named: dict[str, list[int]], duration: Array
) -> Array:
    start = np.arange(horizon.periods)
    allowed = np.ones((len(duration), horizon.periods), dtype=bool)

    def within(row: Row) -> Array:
        return (start >= horizon.index(row["earliest"])) & (start <= horizon.last_start(row["latest"]))

    if tables["settings"][0]["finish_within_horizon"]:
        allowed &= start + duration[:, None] <= horizon.periods
    for row in tables["shutdowns"]:
        ops = named[row["name"]]
        allowed[ops] &= within(row) & (start >= _under_way(series, [row["name"]]))
        for position, first, last in series[row["name"]].windows:
            allowed[ops[position]] &= (start >= first) & (start <= last)
        if row["start_on"]:
            weekday = (horizon.date_of(1).weekday() + start // horizon.per_day) % 7
            allowed[ops] &= np.isin(WEEKDAYS, row["start_on"])[weekday]
    for row in tables["occurrences"]:
        if row["start"] is not None:
            allowed[named[row["shutdown"]]] &= start == horizon.index(row["start"])
    windowed, in_window = np.zeros(len(duration), dtype=bool), np.zeros_like(allowed)
    for row in tables["windows"]:
        windowed[named[row["shutdown"]]] = True
        in_window[named[row["shutdown"]]] |= within(row)
    allowed &= in_window | ~windowed[:, None]
    for row in tables["blackouts"]:
        barred = named[row["shutdown"]] if row["shutdown"] else slice(None)
        first, stop = horizon.range(row["from"], row["to"])
        allowed[barred] &= (start >= stop) | (start + duration[barred, None] <= first)
    for row in tables["no_overlaps"]:
        for ours, theirs in (([row["shutdown"]], row["others"]), (row["others"], [row["shutdown"]])):
            allowed[[op for name in ours for op in named[name]], : _under_way(series, theirs)] = False
    return allowed


def _gaps(
    tables: Tables, horizon: Horizon, series: dict[str, Series], named: dict[str, list[int]], duration: Array
) -> Array:
    gaps, periods = [], horizon.periods
    for name, own in series.items():
        least, most = own.step or (0, periods)
        gaps += [(op, op + 1, max(least, duration[op]), most) for op in named[name][:-1]]
    for row in (row for row in tables["gaps"] if named[row["first"]] and named[row["second"]]):
        low, high = horizon.between(row["min"], row["max"])
        least, most = -periods if low is None else low, periods if high is None else high
        firsts, seconds = np.broadcast_arrays(named[row["first"]], named[row["second"]])
        gaps += [(first, second, least, most) for first, second in zip(firsts, seconds, strict=True)]
    return np.array(gaps, dtype=np.int64).reshape(-1, 4)


def crews_under_way(tables: Tables, horizon: Horizon, series: dict[str, Series]) -> Array:
    """Crews x periods: what the jobs from before the horizon still hold."""
    crews = [row["name"] for row in tables["crews"]]
    held = np.zeros((len(crews), horizon.periods))
    for row in tables["crew_needs"]:
        held[crews.index(row["crew"]), : _under_way(series, [row["shutdown"]])] += row["amount"]
    return held


def build_rules(
    tables: Tables, horizon: Horizon, series: dict[str, Series], operations: tuple[Operation, ...]
) -> Rules:
    named = index_operations(operations)
    duration = np.array([operation.duration for operation in operations], dtype=np.int64)

    def members(names: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(sorted({op for name in names for op in named[name]}))

    codes = [np.zeros(0, dtype=np.int64)]
    for row in tables["no_overlaps"]:
        one, other = np.meshgrid(named[row["shutdown"]], members(row["others"]), sparse=True)
        codes.append((np.minimum(one, other) * len(operations) + np.maximum(one, other))[one != other].astype(np.int64))
    alignments = []
    for row in tables["alignments"]:
        others = members(row["others"])
        limits = min(row["at_least"] or 0, len(others)), len(others) if row["at_most"] is None else row["at_most"]
        first, last = horizon.between(-row["before"], row["after"])
        assert first is not None and last is not None
        alignments += [Alignment(op, others, first, last, *limits) for op in named[row["shutdown"]] if others]

    crews = [row["name"] for row in tables["crews"]]
    need = np.zeros((len(crews), len(operations)))
    for row in tables["crew_needs"]:
        need[crews.index(row["crew"]), named[row["shutdown"]]] += row["amount"]

    budget = tables["settings"][0]["resource_budget"]
    return Rules(
        duration=duration,
        series=np.unique([operation.series for operation in operations], return_inverse=True)[1].astype(np.int64),
        allowed=_allowed_starts(tables, horizon, series, named, duration),
        gaps=_gaps(tables, horizon, series, named, duration),
        apart=np.column_stack(np.divmod(np.unique(np.concatenate(codes)), max(len(operations), 1))),
        alignments=tuple(alignments),
        crew_need=need,
        crew_capacity=(
            daily(tables, horizon, tables["crews"], "capacity") - crews_under_way(tables, horizon, series)
        ).clip(min=0),
        within_budget=budget is None or sum(op.resources for op in operations if not op.major) <= budget * (1 + 1e-12),
        booked=np.zeros(len(operations), dtype=np.int64),
        per_day=horizon.per_day,
    )
