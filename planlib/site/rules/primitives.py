"""The few primitives that every timing rule is lowered to. The solvers know nothing else."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from planlib.arrays import Array
from planlib.instance.own_rows import OwnRows
from planlib.site.operations import Workload

ROUNDING = 1 + 1e-12  # so that 0.1 + 0.2 fits within 0.3


@dataclass(frozen=True)
class Alignment:
    """From `at_least` to `at_most` `others` start `first` to `last` periods after `operation`."""

    operation: int
    others: tuple[int, ...]
    first: int
    last: int
    at_least: int
    at_most: int


@dataclass(frozen=True)
class Budget:
    """A cap on the operations' summed resources. No choice of dates changes whether it holds."""

    resources: tuple[float, ...] = ()
    limit: float | None = None

    @property
    def holds(self) -> bool:
        return self.limit is None or sum(self.resources) <= self.limit * ROUNDING


@dataclass(frozen=True)
class Rules:
    """A site's timing rules as arrays. Operations are positions, and time is periods from 0."""

    duration: Array
    series: Array
    allowed: Array  # operations x periods: where each may start
    gaps: Array  # rows of (first, second, least, most) periods from one start to the other
    apart: Array  # rows of two operations that share no period
    alignments: tuple[Alignment, ...]
    crew_need: Array  # crews x operations; a crew is anything that running operations share
    crew_capacity: Array  # crews x periods
    budget: Budget
    booked: Array  # the starts that `max_moves` counts from
    per_day: int = 1  # periods
    max_moves: int | None = None
    own: OwnRows | None = None  # the analyst's constraints on timing alone

    def crews_in_typical_needs(self) -> tuple[Array, Array]:
        """Return need and capacity, with each crew's largest need as its unit.

        A capacity that cannot run out is infinite.
        """
        largest = self.crew_need.max(axis=1, initial=0, keepdims=True)
        unit = np.where(largest > 0, largest, 1)
        ample = self.crew_capacity >= self.crew_need.sum(axis=1, keepdims=True)
        return self.crew_need / unit, np.where(ample, np.inf, self.crew_capacity / unit)


@dataclass
class Primitives:
    """Collects what each kind of timing rule lowers to."""

    work: Workload
    allowed: Array  # operations x periods
    gaps: list[tuple[int, int, int, int]] = field(default_factory=list)
    alignments: list[Alignment] = field(default_factory=list)
    budget: Budget = Budget()
    _pair_codes: list[Array] = field(default_factory=list)
    _crews: list[tuple[Array, Array]] = field(default_factory=list)

    def operations(self, *names: str) -> list[int]:
        """Return the operations that these names stand for, in order and each once."""
        return sorted({op for name in names for op in self.work.named[name]})

    def start_between(self, ops: int | list[int], first: int, last: int) -> None:
        """Allow these operations to start only from period `first` to period `last`."""
        start = np.arange(self.work.horizon.periods)
        self.allowed[ops] &= (start >= first) & (start <= last)

    def keep_gap(
        self, first: int, second: int, least: int | None, most: int | None, from_end: bool = False
    ) -> None:
        """Make `second` start from `least` to `most` periods after `first` starts, or ends.

        None is an open end.
        """
        periods = self.work.horizon.periods
        lasts = self.work.durations[first] if from_end else 0
        least = -periods if least is None else least + lasts
        most = periods if most is None else most + lasts
        self.gaps.append((first, second, least, most))

    def keep_apart(self, ops: Iterable[int], others: Iterable[int]) -> None:
        """Let none of `ops` share a period with any of `others`."""
        one, other = np.meshgrid(list(ops), list(others), sparse=True)
        codes = np.minimum(one, other) * len(self.allowed) + np.maximum(one, other)
        self._pair_codes.append(codes[one != other].astype(np.int64))

    def share(self, need: Array, capacity: Array) -> None:
        """In each period, keep the summed `need` of the running operations within `capacity`."""
        self._crews.append((need, capacity))

    def rules(self) -> Rules:
        """Return all that was collected, as arrays."""
        count, periods = self.allowed.shape
        crews = len(self._crews)
        codes = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *self._pair_codes]))
        _, series = np.unique([op.series for op in self.work.operations], return_inverse=True)
        return Rules(
            duration=self.work.durations,
            series=series.astype(np.int64),
            allowed=self.allowed,
            gaps=np.array(self.gaps, dtype=np.int64).reshape(-1, 4),
            apart=np.column_stack(np.divmod(codes, max(count, 1))),
            alignments=tuple(self.alignments),
            crew_need=np.array([need for need, _ in self._crews], dtype=float).reshape(
                crews, count
            ),
            crew_capacity=np.array([most for _, most in self._crews], dtype=float).reshape(
                crews, periods
            ),
            budget=self.budget,
            booked=np.zeros(count, dtype=np.int64),
            per_day=self.work.horizon.per_day,
        )
