"""Branching on which operations share an outage.

The overlap relaxation lets a stop shelter others that are due in different seasons. So two
operations either overlap for some periods, which ties their dates and rules out other overlaps, or
they do not. The most hopeful branch is always split next, and its certified LP bounds every plan.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from planlib.arrays import Array
from planlib.engine.bounds.lags import Lags
from planlib.engine.bounds.overlaps import Overlaps
from planlib.lp.certify import Certifier
from planlib.lp.highs import load, solve_lp

_SLACK = 1e-6  # periods
_CANDIDATES = 40  # the pairs that save most, of which one is branched on
# A tie that rules out nothing may do so with the next, so it counts as this share of its saving.
_LEAST_RULED_OUT = 1e-3


@dataclass(frozen=True, order=True)
class _Branch:
    """The plans within these lags in which no pair overlaps for longer than `longest`."""

    priority: tuple[float, int]
    bound: float = field(compare=False)
    lags: Lags = field(compare=False)
    longest: Array = field(compare=False)
    overlap: Array = field(compare=False)  # at the LP's optimum


class _Tree:
    def __init__(self, overlaps: Overlaps, deadline: float) -> None:
        self.overlaps = overlaps
        self.deadline = deadline
        self.columns = overlaps.program.columns["overlap"].astype(np.int32)
        self.highs = load(overlaps.program, presolve="off")
        self.certifier = Certifier(overlaps.program)
        self.solved = 0

    def solve(self, lags: Lags, longest: Array, known_bound: float) -> _Branch:
        """Return the branch with these limits. Of equal branches, the latest comes first."""
        program = self.overlaps.program
        upper = program.upper.copy()
        upper[self.columns] = longest
        self.highs.changeColsBounds(len(longest), self.columns, 0.0 * longest, 1.0 * longest)
        solve_lp(self.highs, self.deadline)
        solution = self.highs.getSolution()
        bound = self.certifier.bound(np.array(solution.row_dual), (program.lower, upper))
        bound = min(bound, known_bound)
        self.solved += 1
        overlap = self.overlaps.periods_together(np.array(solution.col_value))
        return _Branch((-bound, -self.solved), bound, lags, longest, overlap.astype(np.float32))

    def _tied(self, branch: _Branch, pair: int, periods: int) -> tuple[Lags, Array]:
        """Return the lags and the longest overlaps once a pair overlaps for so many periods."""
        one = self.overlaps.one
        other = self.overlaps.other
        lags = branch.lags.overlapping(one[pair], other[pair], periods)
        return lags, np.minimum(branch.longest, lags.longest_overlap(one, other))

    def split(self, branch: _Branch) -> list[_Branch]:
        """Return the two halves of a branch, or none if its LP counts only on certain overlaps.

        It splits where both halves stand to lose most.
        """
        saving = self.overlaps.saving
        certain = branch.lags.shortest_overlap(self.overlaps.one, self.overlaps.other)
        at_stake = saving * (branch.overlap - certain - _SLACK)
        best = None
        best_score = 0.0
        for pair in np.argsort(-at_stake, kind="stable")[:_CANDIDATES]:
            if at_stake[pair] <= 0:
                break
            for periods in sorted({certain[pair] + 1, math.ceil(branch.overlap[pair] - _SLACK)}):
                _, longest = self._tied(branch, pair, periods)
                ruled_out = saving @ (branch.overlap - longest).clip(min=0)
                given_up = saving[pair] * (branch.overlap[pair] - periods + 1)
                score = given_up * (ruled_out + _LEAST_RULED_OUT * given_up)
                if score > best_score:
                    best = pair, periods
                    best_score = score
        if best is None:
            return []
        pair, periods = best
        shorter = branch.longest.copy()
        shorter[pair] = periods - 1
        return [
            self.solve(branch.lags, shorter, branch.bound),
            self.solve(*self._tied(branch, pair, periods), branch.bound),
        ]


def branched_bounds(overlaps: Overlaps, deadline: float = math.inf) -> Iterator[float]:
    """Yield a proved bound before each split, until none is left to make.

    It raises TimeoutError at the deadline.
    """
    tree = _Tree(overlaps, deadline)
    longest = overlaps.lags.longest_overlap(overlaps.one, overlaps.other)
    branches = [tree.solve(overlaps.lags, longest, math.inf)]
    while True:
        branch = heapq.heappop(branches)
        yield branch.bound
        halves = tree.split(branch)
        if not halves:
            return
        for half in halves:
            heapq.heappush(branches, half)
