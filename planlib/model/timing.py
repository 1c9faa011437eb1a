"""What both timing formulations share: reading starts off the binaries, crews, moves and timing
costs.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather, spread
from planlib.lp.compile import Constraints, at_most_where_finite, boxed
from planlib.model.family import Family, family
from planlib.site.operations import NO_OPERATION
from planlib.site.rules.primitives import Rules
from planlib.site.values import Values

_CANCELLED = 1e-11  # what rounding leaves of a difference of equal terms


class Timing(ABC):
    """Binary variables `x`, and sparse matrices that turn them into facts about the plan."""

    rules: Rules
    x: cp.Variable
    first: Array  # no operation starts before its `first` or after its `last`
    last: Array

    @property
    def days(self) -> int:
        return int(self.rules.allowed.shape[1])

    @abstractmethod
    def between(self, ops: Array, first: Array, last: Array) -> sp.csr_array:
        """Row k, times x, is 1 if `ops[k]` starts from day `first[k]` to day `last[k]`."""

    @abstractmethod
    def rule_families(self) -> list[Family]:
        """(2) to (6) and (20)."""

    @abstractmethod
    def groups(self, ops: list[int]) -> list[list[int]]:
        """Split `ops` into groups that may share a linking row, as no two of a group run together."""

    def running(self, ops: Array, days: Array) -> sp.csr_array:
        return self.between(ops, days - self.rules.duration[ops] + 1, days)

    def active_days(self, ops: Array) -> tuple[Array, Array]:
        """Every (position in `ops`, day) on which that operation could be running."""
        return spread(
            self.first[ops], np.minimum(self.last[ops] + self.rules.duration[ops], self.days)
        )

    def daily_load(self, weights: sp.csr_array) -> sp.csr_array:
        """For `weights` of rows x operations: per row and day, the summed weight of what is
        running.
        """
        entries = weights.tocoo()
        entry, day = self.active_days(entries.col)
        total = gather(
            entries.row[entry] * self.days + day, weights.shape[0] * self.days, entries.data[entry]
        )
        return total @ self.running(entries.col[entry], day)

    def start_total(self, worth: Array) -> sp.csr_array:
        """Row i, times x, is `worth[day]` at the day on which operation i starts."""
        op, day = spread(self.first, self.last + 1)
        return gather(op, len(self.first), worth[day]) @ self.between(op, day, day)

    @cached_property
    def _start_days(self) -> sp.csr_array:
        return self.start_total(np.arange(self.days))

    def start_days(self) -> sp.csr_array:
        """Row i, times x, is the day index on which operation i starts."""
        return self._start_days

    @abstractmethod
    def encode(self, starts: Array) -> Array:
        """The x of a plan."""

    def in_own_terms(self, matrix: sp.csr_array) -> sp.csr_array:
        """Rows over "operation i starts on day d", at column i * days + d, as rows over x."""
        used = np.unique(matrix.indices)
        op, day = np.divmod(used.astype(np.int64), self.days)
        rows = matrix[:, used] @ self.between(op, day, day)
        rows.data[abs(rows.data) < _CANCELLED] = 0
        return rows

    def families(self) -> list[Family]:
        return [
            *self.rule_families(),
            self.crews_suffice(),
            self.few_operations_move(),
            self.own_rules_on_timing(),
        ]

    @family("crews suffice", "Σ need[i] × running[i,d] ≤ capacity[d]")
    def crews_suffice(self) -> Constraints:
        if not self.rules.crew_need.any():
            return []
        need, capacity = self.rules.crews_in_typical_needs()
        return at_most_where_finite(self.daily_load(sp.csr_array(need)) @ self.x, capacity)

    @family("few operations move", "Σ x[i, booked day of i] ≥ operations − max_moves")
    def few_operations_move(self) -> Constraints:
        rules = self.rules
        if rules.max_moves is None or rules.max_moves >= len(rules.booked):
            return []
        kept = self.between(np.arange(len(rules.booked)), rules.booked, rules.booked)
        return [cp.sum(kept @ self.x) >= len(rules.booked) - rules.max_moves]

    @family("own constraints on timing", "c·x ≤ limit")
    def own_rules_on_timing(self) -> Constraints:
        own = self.rules.own
        return [self.in_own_terms(own.starts) @ self.x <= own.limit] if own else []

    def costs(self, values: Values) -> tuple[cp.Expression, Family]:
        """The cost of each start, and of each day on which an operation is due but has not started."""
        cost = (values.start @ self.start_total(values.discount)) @ self.x
        fixed = values.due_after == NO_OPERATION
        soonest = np.where(fixed, 0, self.first[values.due_after]) + values.due
        op, day = spread(soonest.clip(min=0), np.where(values.delay > 0, self.last, 0))
        lateness = Family("lateness is counted", "late[i,d] ≥ due by d − started by d", [])
        if not len(op):
            return cost, lateness
        late = boxed("late", np.ones(len(op)))
        dawn = np.zeros_like(day)
        is_due = self.between(
            np.where(fixed[op], op, values.due_after[op]),
            dawn,
            np.where(fixed[op], self.days, day - values.due[op]),
        )
        cost += (values.delay[op] * values.discount[day]) @ late
        lateness.append(late >= (is_due - self.between(op, dawn, day)) @ self.x)
        return cost, lateness
