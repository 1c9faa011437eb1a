"""Collects the few primitives that every timing rule is lowered to."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.errors import Place
from planlib.instance.own_rows import OwnRows
from planlib.instance.rules import Alignment, Budget, Rules
from planlib.site.operations import Key, Workload
from planlib.site.rules.calendar import Limit, within_limits


class PastAlignment(NamedTuple):
    """An alignment that a job of the history counts for, or is the subject of.

    It holds where `rows @ x <= limits`, with x as in `OwnRows`. One that needs no rows keeps its
    `primitive`.
    """

    primitive: Alignment | None = None
    rows: sp.csr_array | None = None
    limits: Array = np.zeros(0)


@dataclass
class Primitives:
    """Collects what each kind of timing rule lowers to."""

    work: Workload
    allowed: Array  # operations x periods: the starts that the calendar leaves open
    limits: list[Limit]
    gaps: list[tuple[int, int, int, int]] = field(default_factory=list)
    alignments: list[Alignment] = field(default_factory=list)
    past_alignments: dict[tuple[Place, Key], PastAlignment] = field(default_factory=dict)
    short_notice: dict[int, Array] = field(default_factory=dict)  # the starts that break it
    budget: Budget = Budget()
    _pair_codes: list[Array] = field(default_factory=list)
    _crews: list[tuple[Array, Array]] = field(default_factory=list)

    def operations(self, *names: str) -> list[int]:
        """Return the operations that these names stand for, in order and each once."""
        return sorted({op for name in names for op in self.work.named[name]})

    def start_between(
        self, ops: list[int], first: int, last: int, follows_the_past: bool = False
    ) -> None:
        """Allow these operations to start only from period `first` to period `last`."""
        self.limits.append(Limit(ops, first, last, follows_the_past))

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

    def _rows_on_starts(self, alignments: list[PastAlignment]) -> OwnRows | None:
        stated = [each for each in alignments if len(each.limits)]
        if not stated:
            return None
        starts = sp.vstack([each.rows for each in stated], format="csr")
        limits = np.hstack([each.limits for each in stated])
        return OwnRows.on_starts("alignments with the past", starts, limits, self.allowed.shape[1])

    def rules(self, waived: Container[tuple[Place, Key]] = ()) -> Rules:
        """Return all that was collected as arrays, without the past alignments in `waived`."""
        kept = [each for name, each in self.past_alignments.items() if name not in waived]
        count, periods = self.allowed.shape
        crews = len(self._crews)
        codes = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *self._pair_codes]))
        _, series = np.unique([op.series for op in self.work.operations], return_inverse=True)
        return Rules(
            duration=self.work.durations,
            series=series.astype(np.int64),
            allowed=within_limits(self.allowed, self.limits),
            gaps=np.array(self.gaps, dtype=np.int64).reshape(-1, 4),
            apart=np.column_stack(np.divmod(codes, max(count, 1))),
            alignments=(*self.alignments, *(each.primitive for each in kept if each.primitive)),
            crew_need=np.array([need for need, _ in self._crews], dtype=float).reshape(
                crews, count
            ),
            crew_capacity=np.array([most for _, most in self._crews], dtype=float).reshape(
                crews, periods
            ),
            budget=self.budget,
            booked=np.zeros(count, dtype=np.int64),
            per_day=self.work.horizon.per_day,
            own=self._rows_on_starts(kept),
        )
