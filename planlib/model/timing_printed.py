"""The article's timing constraints as printed: a binary per operation and day, and big-M rows."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather, spread
from planlib.lp.compile import Constraints
from planlib.model.timing import Timing
from planlib.site.rules import Alignment
from planlib.site.site import Site


class PrintedTiming(Timing):
    """x[i, d] is 1 if operation i starts on day d (23)."""

    def __init__(self, site: Site) -> None:
        self.site, self.rules = site, site.rules
        count = len(site.operations)
        self.first, self.last = np.zeros(count, dtype=int), np.full(count, site.days - 1)
        self.x = cp.Variable(max(count * site.days, 1), name="x", boolean=True)

    def between(self, ops: Array, first: Array, last: Array) -> sp.csr_array:
        row, day = spread(first.clip(min=0), (last + 1).clip(max=self.days))
        return sp.csr_array((np.ones(len(row)), (row, ops[row] * self.days + day)), shape=(len(ops), self.x.size))

    def encode(self, starts: Array) -> Array:
        return np.bincount(np.arange(len(starts)) * self.days + starts, minlength=self.x.size).astype(float)

    def groups(self, ops: list[int]) -> list[list[int]]:
        return [[op] for op in ops]

    def own_constraints(self) -> Constraints:
        aligned = [constraint for rule in self.rules.alignments for constraint in self.starts_align(rule)]
        return [*self.each_starts_once(), *self.gaps_hold(), *self.pairs_stay_apart(), *aligned, *self.budget_holds()]

    def _on_every_day(self, ops: Array) -> tuple[Array, Array]:
        return spread(np.zeros_like(ops), np.full_like(ops, self.days))

    def each_starts_once(self) -> Constraints:
        """(2): the sum of x[i, d] over the allowed days is 1, and x is 0 on the others."""
        op, day = self._on_every_day(self.first)
        starts, allowed = self.between(op, day, day), self.rules.allowed.ravel()
        return [
            gather(op, len(self.first), allowed) @ starts @ self.x == 1,
            gather(op, len(self.first), ~allowed) @ starts @ self.x == 0,
        ]

    def gaps_hold(self) -> Constraints:
        """(3): start i + least <= start j <= start i + most."""
        first, second, least, most = self.rules.gaps.T
        start = self.start_days()
        gap = (start[second] - start[first]) @ self.x
        return [gap >= least, gap <= most]

    def pairs_stay_apart(self) -> Constraints:
        """(4): starts of j that would overlap i starting on d are at most M1 (1 - x[i, d])."""
        pair, day = self._on_every_day(self.rules.apart[:, 0])
        (one, other), duration = self.rules.apart[pair].T, self.rules.duration
        clashing = self.between(other, day - duration[other] + 1, day + duration[one] - 1) @ self.x
        return [clashing <= cp.multiply(duration[one] + duration[other] - 1, 1 - self.between(one, day, day) @ self.x)]

    def starts_align(self, rule: Alignment) -> Constraints:
        """(5): nearby starts <= at_most + M2 (1 - x[i, d]). (6): nearby starts >= at_least x[i, d]."""
        others, every_day = np.array(rule.others), np.arange(self.days)
        other, day = self._on_every_day(others)
        nearby = gather(day, self.days) @ self.between(others[other], day + rule.first, day + rule.last) @ self.x
        starts = self.between(np.full(self.days, rule.operation), every_day, every_day) @ self.x
        big = len(others) * (rule.last - rule.first + 1) - rule.at_most
        return [
            *([nearby <= rule.at_most + big * (1 - starts)] if rule.at_most < len(others) else []),
            *([nearby >= rule.at_least * starts] if rule.at_least else []),
        ]

    def budget_holds(self) -> Constraints:
        """(20): the resources of all modular operations are at most the budget."""
        if (budget := self.site.settings["resource_budget"]) is None:
            return []
        resources = np.array([0 if op.major else op.resources for op in self.site.operations])
        unit = resources.max(initial=0) or 1.0
        return [(resources / unit @ self.start_total(np.ones(self.days))) @ self.x <= budget / unit]
