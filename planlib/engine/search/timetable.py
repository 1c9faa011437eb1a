"""The timing rules packed for the kernels, and a first plan that meets them."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.engine.search.kernels.moves import GAP, KEEP_INSIDE, KEEP_OUTSIDE, Moves
from planlib.engine.search.kernels.violations import Violations, count_violations, repair
from planlib.instance.own_rows import OwnRows
from planlib.instance.rules import SCOPE
from planlib.instance.tighten import TightRules
from planlib.lp.jit.numba_internals import by_address

_REPAIR_TEMPERATURES = (0.3, 1.5, 1.0, 0.6, 0.3)  # a cool try keeps near the target; then anneal
_TRIES_PER_GLANCE = 2000  # at the clock: about a second on the largest sites
_NEAR_DAYS = 10  # between two operations that a move may bring together
_MAX_NEIGHBOURS = 400
# Attention falls with this power of a series' length, to this floor. Tuned on the concentrators.
_ATTENTION_POWER = 1.5
_LEAST_ATTENTION = 1 / 16
_UNLIMITED = 10**9
# A job can be worth more than any price of a broken rule, so the search must never overspend.
_SCOPE_WEIGHT = 1e4
_SCOPE_ROUNDING = 1e-9  # of a row's smallest term


def packed(lists: Iterable[Sequence[Any]], width: int | None = None) -> tuple[Array, Array]:
    """Return lists of whole numbers as one flat array, after the offset at which each begins."""
    lists = list(lists)
    values = np.array([item for items in lists for item in items], dtype=np.int64)
    offsets = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return offsets, values if width is None else values.reshape(-1, width)


def _ties(tight: TightRules) -> list[list[tuple[int, int, int, int]]]:
    """Return, by operation, each (other, least, most, kind) that a move of it may drag along."""
    rules = tight.rules
    ranges = [(*gap, GAP) for gap in rules.gaps.tolist()]
    for op, other in rules.apart.tolist():
        ranges.append((op, other, 1 - rules.duration[other], rules.duration[op] - 1, KEEP_OUTSIDE))
    for rule in rules.alignments:
        if rule.at_least:
            ranges += [
                (rule.operation, other, rule.first, rule.last, KEEP_INSIDE) for other in rule.others
            ]

    ties: list[list[tuple[int, int, int, int]]] = [[] for _ in rules.duration]
    for op, other, least, most, kind in ranges:
        ties[op].append((other, least, most, kind))
        ties[other].append((op, -most, -least, kind))
    for op, *tie in rules.scope_ties.tolist():
        ties[op].append(tuple(tie))
    return [sorted(own, key=lambda tie: tie[-1] >= KEEP_INSIDE) for own in ties]


def _neighbours(tight: TightRules, random: np.random.Generator) -> Iterable[Any]:
    """Yield, by operation, some others that can run near it in time."""
    stop = tight.last_inside + tight.rules.duration + _NEAR_DAYS * tight.rules.per_day
    for op in range(len(stop)):
        near = np.flatnonzero(
            (tight.first < stop[op]) & (stop > tight.first[op]) & (tight.root != tight.root[op])
        )
        yield random.permutation(near)[:_MAX_NEIGHBOURS].tolist()


def _attention(tight: TightRules) -> Array:
    """Return, by operation, 1 or less where its series is longer than most.

    Frequent stops are many, and fall into place round the rare ones.
    """
    series = tight.rules.series[: len(tight.rules.booked)]
    if not len(series):
        return np.ones(len(tight.root))
    _, lengths = np.unique(series, return_counts=True)
    length = np.bincount(tight.rules.series)[tight.rules.series[tight.root]]
    return ((np.median(lengths) / length) ** _ATTENTION_POWER).clip(_LEAST_ATTENTION, 1)


def _pack_moves(tight: TightRules, random: np.random.Generator, work: Array) -> Moves:
    rules = tight.rules
    count = len(rules.duration)
    start, trial, moved = np.zeros((3, count), dtype=np.int64)
    ties_at, ties = packed(_ties(tight), width=4)
    neighbours_at, neighbours = packed(_neighbours(tight, random))
    return Moves(
        start=start,
        trial=trial,
        moved=moved,
        is_moved=np.zeros(count, dtype=bool),
        counts=np.zeros(2, dtype=np.int64),
        stack=np.zeros(20 * count + 100, dtype=np.int64),
        duration=rules.duration,
        allowed=np.ascontiguousarray(rules.allowed),
        first=tight.first.astype(np.int64),
        last=tight.last.astype(np.int64),
        last_inside=tight.last_inside.astype(np.int64),
        left_out=np.array([rules.left_out], dtype=np.int64),
        optional=np.flatnonzero(rules.optional).astype(np.int64),
        series_first=np.searchsorted(rules.series, rules.series).astype(np.int64),
        series_stop=np.searchsorted(rules.series, rules.series, side="right").astype(np.int64),
        booked=rules.booked,
        ties_at=ties_at,
        ties=ties,
        neighbours_at=neighbours_at,
        neighbours=neighbours,
        attention=_attention(tight),
        random_state=random.integers(1, 2**63, size=1, dtype=np.uint64),
        work=work,
    )


def _own_rows(own: OwnRows | None) -> tuple[sp.csc_array, Array]:
    """Return the terms and the limits of the rows on timing, with those on scope made heavy."""
    if not own:
        return sp.csc_array((0, 0)), np.zeros(0)
    is_scope = np.array(own.labels)[own.origin] == SCOPE
    weight = np.where(is_scope, _SCOPE_WEIGHT, 1)
    limit = weight * (own.limit + _SCOPE_ROUNDING * is_scope)
    return sp.csc_array(sp.diags_array(weight) @ own.starts), limit


def _pack_violations(
    tight: TightRules, need: Array, terms: sp.csc_array, work: Array
) -> Violations:
    rules = tight.rules
    apart_from: list[list[int]] = [[] for _ in rules.duration]
    for op, other in sorted(tight.exclusive):
        apart_from[op].append(other)
    alignments_of: list[list[int]] = [[] for _ in rules.duration]
    for position, rule in enumerate(rules.alignments):
        for op in {rule.operation, *rule.others}:
            alignments_of[op].append(position)

    apart_at, apart = packed(apart_from)
    others_at, others = packed(rule.others for rule in rules.alignments)
    involved_at, involved = packed(alignments_of)
    limits = [
        (rule.operation, rule.first, rule.last, rule.at_least, rule.at_most)
        for rule in rules.alignments
    ]
    return Violations(
        apart_at=apart_at,
        apart=apart,
        alignments=np.array(limits, dtype=np.int64).reshape(-1, 5),
        others_at=others_at,
        others=others,
        involved_at=involved_at,
        involved=involved,
        visited=np.zeros(len(rules.alignments), dtype=np.int64),
        need=np.ascontiguousarray(need.T),
        spare=np.zeros(rules.crew_capacity.shape),
        spare_moves=np.zeros(1, dtype=np.int64),
        terms_at=terms.indptr.astype(np.int64),
        term_row=terms.indices.astype(np.int64),
        term_size=terms.data.astype(float),
        slack=np.zeros(terms.shape[0]),
        total=np.zeros(1),
        work=work,
    )


class Timetable:
    """A plan being changed, with its count of violations. It mends none after the `deadline`."""

    def __init__(
        self, tight: TightRules, random: np.random.Generator, deadline: float = math.inf
    ) -> None:
        self.tight = tight
        self.random = random
        self.deadline = deadline
        self.work = np.zeros(1, dtype=np.int64)
        rules = tight.rules
        need, capacity = rules.crews_in_typical_needs()
        self.capacity = np.minimum(capacity, len(rules.duration) + 1.0)
        self.optional_jobs = np.flatnonzero(rules.optional & ~rules.needs_cover)
        terms, self.own_limit = _own_rows(rules.own)
        self.moves = by_address(_pack_moves(tight, random, self.work))
        self.violations = by_address(_pack_violations(tight, need, terms, self.work))

    @property
    def is_valid(self) -> bool:
        """Whether the plan breaks no rule. Any violation counts for 1 at least."""
        return bool(self.violations.total[0] < 0.5)

    def load(self, starts: Array) -> None:
        """Make this the plan, and count its violations. It must meet the windows and gaps."""
        self.moves.start[:] = self.moves.trial[:] = starts
        self.violations.spare[:] = self.capacity
        self.violations.slack[:] = self.own_limit
        limit = self.tight.rules.max_moves
        self.violations.spare_moves[0] = _UNLIMITED if limit is None else limit
        count_violations(self.violations, self.moves)

    @contextmanager
    def moving_only(self, ops: Array) -> Iterator[None]:
        """Hold all but these operations, and those tied rigidly to them, where they are now."""
        tight = self.tight
        moves = self.moves
        is_held = ~np.isin(tight.root, tight.root[ops])
        for limit in (moves.first, moves.last, moves.last_inside):
            limit[is_held] = moves.start[is_held]
        yield
        moves.first[:] = tight.first
        moves.last[:] = tight.last
        moves.last_inside[:] = tight.last_inside

    def nearest(self, target: Array) -> Array:
        """Return a plan that meets the windows and gaps, by putting starts of `target` later."""
        tight = self.tight
        gaps = self.tight.rules.gaps
        starts = np.pad(target, (0, len(tight.first) - len(target))).clip(tight.first, tight.last)
        starts = np.where(starts < tight.rules.left_out, starts.clip(max=tight.last_inside), starts)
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
        """Return a plan that meets the windows and gaps, with each series at a random phase.

        It leaves out the optional jobs, and does the work that may be covered.
        """
        tight = self.tight
        phase = self.random.random(len(tight.first))[tight.rules.series[tight.root]]
        starts = tight.first + (phase * (tight.last_inside - tight.first + 1)).astype(np.int64)
        starts[self.optional_jobs] = tight.rules.left_out
        return self.nearest(starts)

    def first_plan(self, target: Array | None, attempt: int) -> Array | None:
        """Return a valid plan near `target`, or None if this try fails.

        Later attempts try longer.
        """
        self.load(self.random_plan() if target is None else self.nearest(target))
        tries = (500 + 20 * len(self.tight.first)) * min(1 + attempt, 10)
        for temperature in _REPAIR_TEMPERATURES:
            for done in range(0, tries, _TRIES_PER_GLANCE):
                more = min(_TRIES_PER_GLANCE, tries - done)
                if repair(self.violations, self.moves, temperature, more):
                    return self.moves.start.copy()
                if time.time() >= self.deadline:
                    return None
        return None
