"""The timing rules packed for the kernels, and a first plan that meets them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.engine.search.kernels.moves import GAP, KEEP_INSIDE, KEEP_OUTSIDE, Moves
from planlib.engine.search.kernels.violations import Violations, count_violations, repair
from planlib.lp.jit.numba_internals import by_address
from planlib.site.instance.tighten import TightRules

_NEAR_DAYS = 10
_MAX_NEIGHBOURS = 400
_UNLIMITED = 10**9


def packed(lists: Iterable[Sequence[Any]], width: int | None = None) -> tuple[Array, Array]:
    """Lists of whole numbers as offsets into one flat array."""
    lists = list(lists)
    values = np.array([item for items in lists for item in items], dtype=np.int64)
    offsets = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return offsets, values if width is None else values.reshape(-1, width)


def _ties(tight: TightRules) -> list[list[tuple[int, int, int, int]]]:
    rules = tight.rules
    ties: list[list[tuple[int, int, int, int]]] = [[] for _ in rules.duration]
    ranges = [(*gap, GAP) for gap in rules.gaps.tolist()]
    ranges += [
        (a, b, 1 - rules.duration[b], rules.duration[a] - 1, KEEP_OUTSIDE)
        for a, b in rules.apart.tolist()
    ]
    ranges += [
        (r.operation, o, r.first, r.last, KEEP_INSIDE)
        for r in rules.alignments
        if r.at_least
        for o in r.others
    ]
    for op, other, least, most, kind in ranges:
        ties[op].append((other, least, most, kind))
        ties[other].append((op, -most, -least, kind))
    return ties


def _neighbours(tight: TightRules, random: np.random.Generator) -> Iterable[Any]:
    stop = tight.last + tight.rules.duration + _NEAR_DAYS * tight.rules.per_day
    for op in range(len(stop)):
        near = np.flatnonzero(
            (tight.first < stop[op]) & (stop > tight.first[op]) & (tight.root != tight.root[op])
        )
        yield random.permutation(near)[:_MAX_NEIGHBOURS].tolist()


class Timetable:
    """A plan being changed, with its count of violations."""

    def __init__(self, tight: TightRules, random: np.random.Generator) -> None:
        self.tight = tight
        self.random = random
        rules = tight.rules
        count = len(rules.duration)
        self.work = np.zeros(1, dtype=np.int64)
        start, trial, moved = np.zeros((3, count), dtype=np.int64)
        moves = Moves(
            start,
            trial,
            moved,
            np.zeros(count, dtype=bool),
            np.zeros(2, dtype=np.int64),
            np.zeros(20 * count + 100, dtype=np.int64),
            rules.duration,
            np.ascontiguousarray(rules.allowed),
            tight.first.astype(np.int64),
            tight.last.astype(np.int64),
            np.searchsorted(rules.series, rules.series).astype(np.int64),
            np.searchsorted(rules.series, rules.series, side="right").astype(np.int64),
            rules.booked,
            *packed(_ties(tight), width=4),
            *packed(_neighbours(tight, random)),
            random.integers(1, 2**63, size=1, dtype=np.uint64),
            self.work,
        )
        rivals: list[list[int]] = [[] for _ in range(count)]
        for op, other in sorted(tight.exclusive):
            rivals[op].append(other)
        involved: list[list[int]] = [[] for _ in range(count)]
        for position, rule in enumerate(rules.alignments):
            for op in {rule.operation, *rule.others}:
                involved[op].append(position)
        need, capacity = rules.crews_in_typical_needs()
        self.capacity = np.minimum(capacity, count + 1.0)
        terms = sp.csc_array(rules.own.starts if rules.own else (0, 0))
        self.own_limit = rules.own.limit if rules.own else np.zeros(0)
        violations = Violations(
            *packed(rivals),
            packed(
                [[(r.operation, r.first, r.last, r.at_least, r.at_most) for r in rules.alignments]],
                width=5,
            )[1],
            *packed(rule.others for rule in rules.alignments),
            *packed(involved),
            np.zeros(len(rules.alignments), dtype=np.int64),
            np.ascontiguousarray(need.T),
            np.zeros(self.capacity.shape),
            np.zeros(1, dtype=np.int64),
            terms.indptr.astype(np.int64),
            terms.indices.astype(np.int64),
            terms.data.astype(float),
            np.zeros(len(self.own_limit)),
            np.zeros(1),
            self.work,
        )
        self.moves = by_address(moves)
        self.violations = by_address(violations)

    def load(self, starts: Array) -> None:
        """`starts` must meet the windows and gaps."""
        self.moves.start[:] = self.moves.trial[:] = starts
        self.violations.spare[:] = self.capacity
        self.violations.slack[:] = self.own_limit
        limit = self.tight.rules.max_moves
        self.violations.spare_moves[0] = _UNLIMITED if limit is None else limit
        count_violations(self.violations, self.moves)

    def hold_all_but(self, free: Array | None, starts: Array) -> None:
        """Keep moves to the `free` operations and those tied rigidly to them; None frees all."""
        tight = self.tight
        loose = True if free is None else np.isin(tight.root, tight.root[free])
        self.moves.first[:] = np.where(loose, tight.first, starts)
        self.moves.last[:] = np.where(loose, tight.last, starts)

    def nearest(self, target: Array) -> Array:
        """A plan that meets the windows and gaps, with starts only later than wished where they
        must be.
        """
        tight = self.tight
        gaps = self.tight.rules.gaps
        starts = np.pad(target, (0, len(tight.first) - len(target))).clip(tight.first, tight.last)
        while True:
            raised = starts.copy()
            np.maximum.at(raised, gaps[:, 1], starts[gaps[:, 0]] + gaps[:, 2])
            np.maximum.at(raised, gaps[:, 0], starts[gaps[:, 1]] - gaps[:, 3])
            for op in np.flatnonzero(~tight.rules.allowed[np.arange(len(raised)), raised]):
                raised[op] += tight.rules.allowed[op, raised[op] :].argmax()
            if (raised == starts).all():
                return starts
            starts = raised

    def random_plan(self) -> Array:
        tight = self.tight
        phase = self.random.random(len(tight.first))[tight.rules.series[tight.root]]
        return self.nearest(tight.first + (phase * (tight.last - tight.first + 1)).astype(np.int64))

    def first_plan(self, target: Array | None, attempt: int) -> Array | None:
        """One try at a plan without violations. Later attempts try for longer."""
        self.load(self.random_plan() if target is None else self.nearest(target))
        tries = (500 + 20 * len(self.tight.first)) * min(1 + attempt, 10)
        if any(
            repair(self.violations, self.moves, temperature, tries)
            for temperature in (0.3, 1.5, 1.0, 0.6, 0.3)
        ):
            return self.moves.start.copy()
        return None
