"""What each operation costs and when it is due, as the site states it."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.instance.rules import NO_OPERATION
from planlib.instance.start_costs import StartCosts

NEVER = 10**9  # the due period of an operation that has none


@dataclass(frozen=True)
class Charges:
    """The terms of `cost`, `delay_cost` and `skip_cost`. In tonnes, the first two are zero."""

    discount: Array  # by period
    cost_curves: Array  # curves x periods
    cost_curve: Array  # by operation, as are the rest
    is_optional: Array
    skip: Array
    delay: Array  # per period late
    due_after: Array  # an operation is due `due` periods after this one starts...
    due: Array  # ...or, after NO_OPERATION, in this period

    @property
    def has_due_days(self) -> bool:
        return bool((self.due != NEVER).any())

    def due_periods(self, starts: Array) -> Array:
        """Return when each operation is due under this plan, or NEVER."""
        return np.where(self.due_after == NO_OPERATION, 0, starts[self.due_after]) + self.due

    def _is_left_out(self, starts: Array) -> Array:
        return self.is_optional & (starts == len(self.discount))

    def costs(self, starts: Array) -> Array:
        """Return each operation's discounted `cost` in a plan."""
        period = starts.clip(0, len(self.discount) - 1)
        cost = self.cost_curves[self.cost_curve, period] * self.discount[period]
        return cost * ~self._is_left_out(starts)

    def skipping(self, starts: Array) -> float:
        """Return what a plan is charged for the jobs that it leaves out."""
        return float(self.skip @ self._is_left_out(starts))

    def by_period(self, starts: Array) -> tuple[Array, Array]:
        """Return what a plan pays in each period for its operations, and for their lateness."""
        period = np.arange(len(self.discount))
        starting = np.bincount(starts.clip(0, period[-1]), self.costs(starts), len(period))
        ops = np.flatnonzero(self.delay * ~self._is_left_out(starts))
        is_late = (self.due_periods(starts)[ops, None] <= period) & (period < starts[ops, None])
        return starting, self.delay[ops] @ is_late * self.discount

    def lowered(self) -> StartCosts:
        """Return the charges as the solvers' primitive."""
        elapsed = np.append(0, np.cumsum(self.discount))
        is_fixed = self.due_after == NO_OPERATION
        fixed_delay = np.where(is_fixed, self.delay, 0)
        fixed_due = np.where(fixed_delay > 0, self.due.clip(0, len(self.discount)), 0)
        terms = np.stack([self.cost_curve, fixed_delay, fixed_due, self.is_optional, self.skip])
        (cost, delay, due, is_optional, skip), curve = np.unique(terms, axis=1, return_inverse=True)
        lateness = (elapsed - elapsed[due.astype(int), None]).clip(min=0)
        costs = self.cost_curves[cost.astype(int)] * self.discount
        curves = np.column_stack([costs, costs[:, -1]]) + delay[:, None] * lateness
        curves[:, -1] = np.where(is_optional, skip, curves[:, -1])
        return StartCosts(
            curves=curves,
            curve=curve.ravel(),
            delay=self.delay - fixed_delay,
            follows=self.due_after,
            interval=self.due,
            elapsed=elapsed,
        )
