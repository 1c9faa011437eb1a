"""What both timing formulations share: reading starts off x, crews, moves and timing costs."""

from abc import ABC, abstractmethod
from functools import cached_property

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather, spread
from planlib.instance.rules import Rules
from planlib.instance.values import Values
from planlib.lp.compile import Constraints, at_most_where_finite, boxed
from planlib.model.family import Family, family

_CANCELLED = 1e-11  # what rounding leaves of a difference of equal terms


class Timing(ABC):
    """Binary variables `x`, and sparse matrices that turn them into facts about the plan."""

    rules: Rules
    x: cp.Variable
    first: Array  # no operation starts before its `first` or after its `last`
    last: Array
    last_inside: Array  # but for the start that leaves it out

    @property
    def periods(self) -> int:
        return int(self.rules.allowed.shape[1])

    @abstractmethod
    def between(self, ops: Array, first: Array, last: Array) -> sp.csr_array:
        """Return rows over x. Row k is 1 if `ops[k]` starts from `first[k]` to `last[k]`."""

    @abstractmethod
    def rule_families(self) -> list[Family]:
        """Return the constraints (2) to (6) and (20)."""

    @abstractmethod
    def groups(self, ops: list[int]) -> list[list[int]]:
        """Return `ops` split into groups in which no two operations ever run together."""

    def running(self, ops: Array, periods: Array) -> sp.csr_array:
        """Return rows over x. Row k is 1 if `ops[k]` runs in `periods[k]`."""
        return self.between(ops, periods - self.rules.duration[ops] + 1, periods)

    def active_periods(self, ops: Array) -> tuple[Array, Array]:
        """Return each (position in `ops`, period) in which that operation may run."""
        stop = self.last_inside[ops] + self.rules.duration[ops]
        return spread(self.first[ops], stop.clip(max=min(self.periods, self.rules.left_out)))

    def if_done_between(self, ops: Array, first: Array, last: Array) -> sp.csr_array:
        """Return `between`, in which an operation that is left out never starts."""
        last = last.clip(max=self.rules.left_out - 1)
        return self.between(ops, np.minimum(first, last + 1), last)

    def load_by_period(self, weights: sp.csr_array) -> sp.csr_array:
        """Return rows over x that give the summed weight of the running operations.

        `weights` is rows x operations. The answer has each of those rows for every period.
        """
        entries = weights.tocoo()
        entry, period = self.active_periods(entries.col)
        total = gather(
            entries.row[entry] * self.periods + period,
            weights.shape[0] * self.periods,
            entries.data[entry],
        )
        return total @ self.running(entries.col[entry], period)

    def start_total(self, worth: Array, row: Array | None = None) -> sp.csr_array:
        """Return rows over x. Row i is `worth` at the period in which operation i starts.

        With `row`, each operation reads that row of `worth`.
        """
        op, period = spread(self.first, self.last + 1)
        weights = worth[period] if row is None else worth[row[op], period]
        return gather(op, len(self.first), weights) @ self.between(op, period, period)

    @cached_property
    def _start_periods(self) -> sp.csr_array:
        return self.start_total(np.arange(self.periods))

    def start_periods(self) -> sp.csr_array:
        """Return rows over x. Row i is the period in which operation i starts."""
        return self._start_periods

    def starts_in(self, x: Array) -> Array:
        """Return each operation's start period, given a solver's values of x."""
        return np.rint(self.start_periods() @ np.rint(x)).astype(np.int64)

    @abstractmethod
    def encode(self, starts: Array) -> Array:
        """Return the x of a plan."""

    def in_own_terms(self, matrix: sp.csr_array) -> sp.csr_array:
        """Return rows over x, given rows whose column i * periods + d means "i starts in d"."""
        used = np.unique(matrix.indices)
        op, period = np.divmod(used.astype(np.int64), self.periods)
        rows = matrix[:, used] @ self.between(op, period, period)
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
        return at_most_where_finite(self.load_by_period(sp.csr_array(need)) @ self.x, capacity)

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
        """Return the cost of the starts and of being late, and the rows that count lateness."""
        starts = values.starts
        cost = self.start_total(starts.curves, starts.curve).sum(axis=0) @ self.x
        soonest = self.first[starts.follows] + starts.interval
        op, period = spread(soonest.clip(min=0), np.where(starts.delay > 0, self.last, 0))
        lateness = Family("lateness is counted", "late[i,d] ≥ due by d − started by d", [])
        if not len(op):
            return cost, lateness
        late = boxed("late", np.ones(len(op)))
        from_the_first = np.zeros_like(period)
        is_due = self.between(starts.follows[op], from_the_first, period - starts.interval[op])
        has_started = self.between(op, from_the_first, period)
        cost += (starts.delay[op] * values.discount[period]) @ late
        lateness.append(late >= (is_due - has_started) @ self.x)
        return cost, lateness
