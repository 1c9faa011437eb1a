"""Collects the few primitives that every timing rule is lowered to."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.errors import Place
from planlib.instance.own_rows import OwnRows, joined
from planlib.instance.rules import NO_START, SCOPE, Alignment, Budget, Rules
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
    # Each (first, second, lag): a gap puts the second at least so many periods after the first.
    sequels: list[tuple[int, int, int]] = field(default_factory=list)
    optional: Array = field(init=False)  # by operation: whether it may be left out
    scope_ties: list[tuple[int, int, int, int, int]] = field(default_factory=list)
    _scope_rows: list[tuple[Mapping[int, Array], float]] = field(default_factory=list)
    _pair_codes: list[Array] = field(default_factory=list)
    _crews: list[tuple[Array, Array]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.optional = np.zeros(len(self.allowed), dtype=bool)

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

    def limit_starts(self, terms: Mapping[int, Array], limit: float) -> None:
        """Cap a sum with a term for each operation's start. The last is for leaving it out."""
        self._scope_rows.append((terms, limit))

    def with_left_out(self, by_period: Array, if_left_out: Array | float) -> Array:
        """Return rows x periods with a column for leaving out, if any operation may be."""
        if not self.optional.any():
            return by_period
        return np.column_stack([by_period, np.broadcast_to(if_left_out, len(by_period))])

    def _rows_on_the_past(self, alignments: list[PastAlignment], width: int) -> OwnRows | None:
        stated = [each for each in alignments if len(each.limits)]
        if not stated:
            return None
        starts = sp.vstack([each.rows for each in stated], format="csr")
        limits = np.hstack([each.limits for each in stated])
        count, periods = self.allowed.shape
        rows = OwnRows.on_starts("alignments with the past", starts, limits, periods)
        return rows.widened(count, width)

    def _rows_on_scope(self, width: int) -> OwnRows | None:
        if not self._scope_rows:
            return None
        rows = []
        for terms, _ in self._scope_rows:
            sizes = np.array([each[:width] for each in terms.values()], dtype=float).ravel()
            columns = np.add.outer(np.array(list(terms), dtype=int) * width, range(width)).ravel()
            used = np.flatnonzero(sizes)
            shape = 1, len(self.allowed) * width
            rows.append(sp.csr_array((sizes[used], (0 * used, columns[used])), shape=shape))
        limits = np.array([limit for _, limit in self._scope_rows], dtype=float)
        return OwnRows.on_starts(SCOPE, sp.vstack(rows, format="csr"), limits, width)

    def rules(self, waived: Container[tuple[Place, Key]] = ()) -> Rules:
        """Return all that was collected as arrays, without the past alignments in `waived`."""
        kept = [each for name, each in self.past_alignments.items() if name not in waived]
        count, periods = self.allowed.shape
        crews = len(self._crews)
        codes = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *self._pair_codes]))
        _, series = np.unique([op.series for op in self.work.operations], return_inverse=True)
        allowed = self.with_left_out(within_limits(self.allowed, self.limits), self.optional)
        width = allowed.shape[1]
        capacity = np.array([most for _, most in self._crews], dtype=float).reshape(crews, periods)
        return Rules(
            duration=self.work.durations,
            series=series.astype(np.int64),
            allowed=allowed,
            gaps=np.array(self.gaps, dtype=np.int64).reshape(-1, 4),
            apart=np.column_stack(np.divmod(codes, max(count, 1))),
            alignments=(*self.alignments, *(each.primitive for each in kept if each.primitive)),
            crew_need=np.array([need for need, _ in self._crews], dtype=float).reshape(
                crews, count
            ),
            crew_capacity=self.with_left_out(capacity, np.inf),
            budget=self.budget,
            booked=np.zeros(count, dtype=np.int64),
            per_day=self.work.horizon.per_day,
            own=joined(self._rows_on_the_past(kept, width), self._rows_on_scope(width)),
            left_out=periods if self.optional.any() else NO_START,
            scope_ties=np.array(self.scope_ties, dtype=np.int64).reshape(-1, 5),
        )
