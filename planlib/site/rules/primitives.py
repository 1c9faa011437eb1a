"""The timing tables as arrays for the optimisers. They count in periods from 0, and call each one a day."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.site.cells.rows import Tables
from planlib.site.horizon import Horizon
from planlib.site.network import daily
from planlib.site.open_starts import ends_under_way, open_starts
from planlib.site.operations import Operation, index_operations
from planlib.site.own_rules import OwnRules
from planlib.site.rules.intervals import Series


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


def _allowed_starts(
    tables: Tables, horizon: Horizon, series: dict[str, Series], named: dict[str, list[int]], duration: Array
) -> Array:
    allowed, start = open_starts(tables, horizon, named, duration), np.arange(horizon.periods)
    for name, own in series.items():
        for position, first, last in own.windows:
            allowed[named[name][position]] &= (start >= first) & (start <= last)
    for row in tables["occurrences"]:
        if row["start"] is not None:
            allowed[named[row["shutdown"]]] &= start == horizon.index(row["start"])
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


def crews_under_way(tables: Tables, horizon: Horizon) -> Array:
    """Crews x periods: what the jobs from before the horizon still hold."""
    crews, ends = [row["name"] for row in tables["crews"]], ends_under_way(tables, horizon)
    held = np.zeros((len(crews), horizon.periods))
    for row in tables["crew_needs"]:
        held[crews.index(row["crew"]), : max(ends.get(row["shutdown"], 0), 0)] += row["amount"]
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
        crew_capacity=(daily(tables, horizon, tables["crews"], "capacity") - crews_under_way(tables, horizon)).clip(
            min=0
        ),
        within_budget=budget is None or sum(op.resources for op in operations if not op.major) <= budget * (1 + 1e-12),
        booked=np.zeros(len(operations), dtype=np.int64),
        per_day=horizon.per_day,
    )
