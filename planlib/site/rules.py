"""The timing tables as arrays for the optimisers. Starts here are day indices: 0 is day 1."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.site.horizon import Horizon
from planlib.site.network import daily
from planlib.site.operations import Operation, index_operations
from planlib.site.own_rules import OwnRules
from planlib.tables.rows import Tables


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
    booked: Array  # starts that `max_moves` counts from
    max_moves: int | None = None
    own: OwnRules | None = None  # the analyst's constraints on timing alone

    def crews_in_typical_needs(self) -> tuple[Array, Array]:
        """Need and capacity, with each crew's largest need as its unit. Capacity that cannot run out is infinite."""
        unit = np.where(self.crew_need.any(axis=1), self.crew_need.max(axis=1, initial=0), 1)[:, None]
        ample = self.crew_capacity >= self.crew_need.sum(axis=1, keepdims=True)
        return self.crew_need / unit, np.where(ample, np.inf, self.crew_capacity / unit)


def _allowed_starts(tables: Tables, horizon: Horizon, named: dict[str, list[int]], duration: Array) -> Array:
    day = np.arange(1, horizon.days + 1)
    allowed = np.ones((len(duration), horizon.days), dtype=bool)

    def within(first: int, last: int) -> Array:
        return (day >= first) & (day <= last)

    if tables["settings"][0]["finish_within_horizon"]:
        allowed &= day + duration[:, None] - 1 <= horizon.days
    for row in tables["shutdowns"]:
        series = named[row["name"]]
        allowed[series] &= within(horizon.day(row["earliest"], 1), horizon.day(row["latest"], horizon.days))
        if row["last_start"] is not None:
            due = horizon.day(row["last_start"]) + row["every"]
            allowed[series[0]] &= within(due - row["tolerance"], due + row["tolerance"])
    for row in tables["occurrences"]:
        if row["start"] is not None:
            allowed[named[row["shutdown"]]] &= day == horizon.day(row["start"])
    windowed, in_window = np.zeros(len(duration), dtype=bool), np.zeros_like(allowed)
    for row in tables["windows"]:
        windowed[named[row["shutdown"]]] = True
        in_window[named[row["shutdown"]], horizon.span(row["earliest"], row["latest"])] = True
    allowed &= in_window | ~windowed[:, None]
    for row in tables["blackouts"]:
        ops = named[row["shutdown"]] if row["shutdown"] else slice(None)
        first, last = horizon.day(row["from"], 1), horizon.day(row["to"], horizon.days)
        allowed[ops] &= (day > last) | (day + duration[ops, None] <= first)
    return allowed


def _gaps(tables: Tables, days: int, named: dict[str, list[int]], duration: Array) -> Array:
    gaps = []
    for row in tables["shutdowns"]:
        for op in named[row["name"]][:-1]:
            every, tolerance = row["every"], row["tolerance"]
            least, most = (0, days) if every is None else (every - tolerance, every + tolerance)
            gaps.append((op, op + 1, max(least, duration[op]), most))
    for row in tables["gaps"]:
        least, most = -days if row["min"] is None else row["min"], days if row["max"] is None else row["max"]
        firsts, seconds = np.broadcast_arrays(named[row["first"]], named[row["second"]])
        gaps += [(first, second, least, most) for first, second in zip(firsts, seconds, strict=True)]
    return np.array(gaps, dtype=np.int64).reshape(-1, 4)


def build_rules(tables: Tables, horizon: Horizon, operations: tuple[Operation, ...]) -> Rules:
    named = index_operations(operations)
    duration = np.array([operation.duration for operation in operations], dtype=np.int64)

    def members(names: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(sorted({op for name in names for op in named[name]}))

    codes = [np.zeros(0, dtype=np.int64)]
    for row in tables["no_overlaps"]:
        one, other = np.meshgrid(named[row["shutdown"]], members(row["others"]), sparse=True)
        codes.append((np.minimum(one, other) * len(operations) + np.maximum(one, other))[one != other])
    alignments = []
    for row in tables["alignments"]:
        others = members(row["others"])
        limits = min(row["at_least"] or 0, len(others)), len(others) if row["at_most"] is None else row["at_most"]
        alignments += [Alignment(op, others, -row["before"], row["after"], *limits) for op in named[row["shutdown"]]]

    crews = [row["name"] for row in tables["crews"]]
    need = np.zeros((len(crews), len(operations)))
    for row in tables["crew_needs"]:
        need[crews.index(row["crew"]), named[row["shutdown"]]] += row["amount"]

    budget = tables["settings"][0]["resource_budget"]
    return Rules(
        duration=duration,
        series=np.array([operation.series for operation in operations], dtype=np.int64),
        allowed=_allowed_starts(tables, horizon, named, duration),
        gaps=_gaps(tables, horizon.days, named, duration),
        apart=np.column_stack(np.divmod(np.unique(np.concatenate(codes)), max(len(operations), 1))),
        alignments=tuple(alignments),
        crew_need=need,
        crew_capacity=daily(tables, horizon, tables["crews"], "capacity"),
        within_budget=budget is None or sum(op.resources for op in operations if not op.major) <= budget * (1 + 1e-12),
        booked=np.zeros(len(operations), dtype=np.int64),
    )
