"""The strong timing formulation, whose binaries mean "has started by this period"."""

from collections import defaultdict

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather, spread
from planlib.instance.tighten import TightRules
from planlib.lp.compile import Constraints
from planlib.model.family import Family, family
from planlib.model.timing import Timing

# The positions in x that are fixed at 0 and at 1.
NOT_YET = 0
CERTAINLY = 1


class StrongTiming(Timing):
    """A binary for each allowed start but the last: has the operation started by then?

    Operations that are tied rigidly share their binaries.
    """

    def __init__(self, tight: TightRules) -> None:
        self.tight = tight
        self.rules = tight.rules
        self.first = tight.first
        self.last = tight.last
        self.last_inside = tight.last_inside
        # Allowed starts before each period.
        self.rank = np.zeros((len(self.first), self.periods + 1), dtype=np.int32)
        np.cumsum(self.rules.allowed, axis=1, out=self.rank[:, 1:])
        binaries = np.where(tight.root == np.arange(len(tight.root)), self.rank[:, -1] - 1, 0)
        self.base = (2 + np.cumsum(binaries) - binaries)[tight.root]
        self.x = cp.Variable(2 + int(binaries.sum()), name="x", boolean=True)

    def started_by(self, ops: Array, periods: Array) -> Array:
        """Return the positions in x that say whether `ops[k]` has begun by `periods[k]`."""
        rank = self.rank[ops, (periods + 1).clip(0, self.periods)]
        return np.where(
            rank == 0,
            NOT_YET,
            np.where(rank == self.rank[ops, -1], CERTAINLY, self.base[ops] + rank - 1),
        )

    def _difference(self, plus: Array, minus: Array) -> sp.csr_array:
        size = self.x.size
        difference = sp.csr_array(
            (gather(plus, size, plus != NOT_YET) - gather(minus, size, minus != NOT_YET)).T
        )
        difference.eliminate_zeros()
        return difference

    def between(self, ops: Array, first: Array, last: Array) -> sp.csr_array:
        return self._difference(self.started_by(ops, last), self.started_by(ops, first - 1))

    def encode(self, starts: Array) -> Array:
        x = np.zeros(self.x.size)
        x[self.started_by(*spread(starts, self.last + 1))] = x[CERTAINLY] = 1
        return x

    def even_spread(self) -> Array:
        """Return the fractional x that spreads each start evenly over its window."""
        op, period = np.nonzero(self.rules.allowed)
        x = np.zeros(self.x.size)
        x[self.started_by(op, period)] = self.rank[op, period + 1] / self.rank[op, -1]
        x[CERTAINLY] = 1
        return x

    def groups(self, ops: list[int]) -> list[list[int]]:
        by_series = defaultdict(list)
        for op in ops:
            by_series[self.rules.series[op]].append(op)
        groups: list[list[int]] = []
        for series in by_series.values():
            pinned = [op for op in series if self.first[op] == self.last[op]]
            is_in_order = self.never_together(pinned, pinned)  # a frozen past may not be
            parts = [series] if is_in_order else [[op] for op in series]
            for part in parts:
                home = next((group for group in groups if self.never_together(group, part)), None)
                if home is None:
                    groups.append(list(part))
                else:
                    home += part
        return groups

    def never_together(self, ops: list[int], others: list[int]) -> bool:
        return all(
            op == other or self.tight.never_together(op, other) for op in ops for other in others
        )

    def rule_families(self) -> list[Family]:
        return [
            self.each_starts_once(),
            self.order_holds(),
            self.cliques_stay_apart(),
            self.starts_align(),
        ]

    @family(
        "(2) each operation starts once", "started[i,d] = 0 before its window, and 1 at its end"
    )
    def each_starts_once(self) -> Constraints:
        return [self.x[NOT_YET] == 0, self.x[CERTAINLY] == 1]

    @family(
        "(3) gaps hold",
        "started[i,d−1] ≤ started[i,d];  started[i,d−most] ≤ started[j,d] ≤ started[i,d−least]",
    )
    def order_holds(self) -> Constraints:
        every = np.arange(len(self.first))
        gaps = self.rules.gaps
        earlier = np.concatenate([every, gaps[:, 0], gaps[:, 1]])
        later = np.concatenate([every, gaps[:, 1], gaps[:, 0]])
        lead = np.concatenate([np.full(len(every), -1), gaps[:, 2], -gaps[:, 3]])
        rule, period = spread(self.first[later], self.last[later] + 1)
        pairs = np.stack(
            [
                self.started_by(later[rule], period),
                self.started_by(earlier[rule], period - lead[rule]),
            ]
        )
        needed = (pairs[0] != pairs[1]) & (pairs[1] != CERTAINLY)
        return [self._difference(*np.unique(pairs[:, needed], axis=1)) @ self.x <= 0]

    def cliques(self) -> list[list[int]]:
        """Return sets of operations that never run together, covering every no-overlap."""
        kept_apart = defaultdict(list)
        for op, other in sorted(self.tight.exclusive):
            kept_apart[op].append(other)
        uncovered = set(self.tight.exclusive)
        cliques = []
        for op, other in self.rules.apart.tolist():
            if (op, other) in uncovered:
                clique = [op, other]
                for candidate in dict.fromkeys(kept_apart[op] + kept_apart[other]):
                    if candidate not in clique and self.never_together([candidate], clique):
                        clique.append(candidate)
                uncovered -= {(a, b) for a in clique for b in clique}
                cliques.append(clique)
        return cliques

    @family(
        "(4) pairs stay apart", "Σ running[i,d] over operations that all exclude each other ≤ 1"
    )
    def cliques_stay_apart(self) -> Constraints:
        cliques = self.cliques()
        if not cliques:
            return []
        clique = np.repeat(np.arange(len(cliques)), [len(members) for members in cliques])
        ops = np.concatenate(cliques)
        entry, period = self.active_periods(ops)
        _, row, size = np.unique(
            clique[entry] * self.periods + period, return_inverse=True, return_counts=True
        )
        running = gather(row, len(size)) @ self.running(ops[entry], period)
        return [running[np.flatnonzero(size > 1)] @ self.x <= 1]

    @family(
        "(5), (6) starts align",
        "at_least × starts[i,d] ≤ starts of the others near d ≤ at_most + M (1 − starts[i,d])",
    )
    def starts_align(self) -> Constraints:
        """M is the number of others that could start nearby."""
        rows = []
        limits = list[Array]()
        for rule in self.rules.alignments:
            periods = np.flatnonzero(self.rules.allowed[rule.operation, : self.rules.left_out])
            others = np.array(rule.others, dtype=int)
            position = np.repeat(np.arange(len(periods)), len(others))
            other = np.tile(others, len(periods))
            each = self.if_done_between(
                other, periods[position] + rule.first, periods[position] + rule.last
            )
            nearby = gather(position, len(periods)) @ each
            starts = self.between(np.full(len(periods), rule.operation), periods, periods)
            if rule.at_least:
                rows.append(rule.at_least * starts - nearby)
                limits.append(np.zeros(len(periods)))
            possible = np.bincount(position, np.diff(each.indptr) > 0, len(periods))
            crowded = np.flatnonzero(possible > rule.at_most)
            rows.append((nearby + sp.diags_array(possible - rule.at_most) @ starts)[crowded])
            limits.append(possible[crowded])
        return [sp.vstack(rows) @ self.x <= np.concatenate(limits)] if rows else []
