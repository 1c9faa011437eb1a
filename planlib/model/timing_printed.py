"""The article's timing constraints as printed: a binary per operation and period, with big M."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather, spread
from planlib.instance.instance import Instance
from planlib.instance.rules import Alignment
from planlib.lp.compile import Constraints
from planlib.model.family import Family, family
from planlib.model.timing import Timing


class PrintedTiming(Timing):
    """x[i, d] is 1 if operation i starts on period d (23)."""

    def __init__(self, instance: Instance) -> None:
        self.rules = instance.rules
        count = len(instance.rules.duration)
        self.first = np.zeros(count, dtype=int)
        self.last = self.last_inside = np.full(count, instance.periods - 1)
        self.x = cp.Variable(max(count * instance.periods, 1), name="x", boolean=True)

    def between(self, ops: Array, first: Array, last: Array) -> sp.csr_array:
        row, period = spread(first.clip(min=0), (last + 1).clip(max=self.periods))
        return sp.csr_array(
            (np.ones(len(row)), (row, ops[row] * self.periods + period)),
            shape=(len(ops), self.x.size),
        )

    def encode(self, starts: Array) -> Array:
        return np.bincount(
            np.arange(len(starts)) * self.periods + starts, minlength=self.x.size
        ).astype(float)

    def groups(self, ops: list[int]) -> list[list[int]]:
        return [[op] for op in ops]

    def rule_families(self) -> list[Family]:
        return [
            self.each_starts_once(),
            self.gaps_hold(),
            self.pairs_stay_apart(),
            self.starts_align(),
            self.budget_holds(),
        ]

    def _in_every_period(self, ops: Array) -> tuple[Array, Array]:
        return spread(np.zeros_like(ops), np.full_like(ops, self.periods))

    @family(
        "(2) each operation starts once",
        "Σ x[i,d] over the allowed days = 1;  x[i,d] = 0 on the others",
    )
    def each_starts_once(self) -> Constraints:
        op, period = self._in_every_period(self.first)
        starts = self.between(op, period, period)
        allowed = self.rules.allowed.ravel()
        return [
            gather(op, len(self.first), allowed) @ starts @ self.x == 1,
            gather(op, len(self.first), ~allowed) @ starts @ self.x == 0,
        ]

    @family("(3) gaps hold", "least ≤ Σ d × x[j,d] − Σ d × x[i,d] ≤ most")
    def gaps_hold(self) -> Constraints:
        first, second, least, most = self.rules.gaps.T
        start = self.start_periods()
        gap = (start[second] - start[first]) @ self.x
        return [gap >= least, gap <= most]

    @family(
        "(4) pairs stay apart", "Σ x[j,t] over the starts t that would overlap ≤ M (1 − x[i,d])"
    )
    def pairs_stay_apart(self) -> Constraints:
        pair, period = self._in_every_period(self.rules.apart[:, 0])
        one, other = self.rules.apart[pair].T
        duration = self.rules.duration
        clashing = self.if_done_between(
            other, period - duration[other] + 1, period + duration[one] - 1
        )
        starts = self.if_done_between(one, period, period) @ self.x
        big = duration[one] + duration[other] - 1
        return [clashing @ self.x <= cp.multiply(big, 1 - starts)]

    @family(
        "(5), (6) starts align",
        "at_least × x[i,d] ≤ starts of the others near d ≤ at_most + M (1 − x[i,d])",
    )
    def starts_align(self) -> Constraints:
        return [constraint for rule in self.rules.alignments for constraint in self._aligned(rule)]

    def _aligned(self, rule: Alignment) -> Constraints:
        others = np.array(rule.others)
        other, period = self._in_every_period(others)
        is_near = self.if_done_between(others[other], period + rule.first, period + rule.last)
        nearby = gather(period, self.periods) @ is_near @ self.x
        every_period = np.arange(self.periods)
        operation = np.full(self.periods, rule.operation)
        starts = self.if_done_between(operation, every_period, every_period) @ self.x

        constraints = []
        if rule.at_most < len(others):
            big = len(others) * (rule.last - rule.first + 1) - rule.at_most
            constraints.append(nearby <= rule.at_most + big * (1 - starts))
        if rule.at_least:
            constraints.append(nearby >= rule.at_least * starts)
        return constraints

    @family(
        "(20) the budget holds", "Σ resources[i] × x[i,d] over modular operations ≤ resource_budget"
    )
    def budget_holds(self) -> Constraints:
        budget = self.rules.budget
        if budget.limit is None:
            return []
        resources = np.pad(budget.resources, (0, len(self.first) - len(budget.resources)))
        unit = resources.max(initial=0) or 1.0
        spent = (resources / unit @ self.start_total(np.ones(self.periods))) @ self.x
        return [spent <= budget.limit / unit]
