"""Collects the few primitives that every timing rule is lowered to."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from planlib.arrays import Array
from planlib.instance.rules import Alignment, Budget, Rules
from planlib.site.operations import Workload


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
