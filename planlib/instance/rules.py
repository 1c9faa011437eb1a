"""The timing rules as arrays. Every rule that a site can state is lowered to these."""

from dataclasses import dataclass, field

import numpy as np

from planlib.arrays import Array
from planlib.instance.own_rows import OwnRows

NO_OPERATION = -1
NO_START = 10**9  # `Rules.left_out`, where every operation must be done
# The kinds of tie from an operation to another, either of which may be left out.
IF_DONE = 1  # where both are done, the other starts from `least` to `most` periods after it
NEEDS = 2  # it is done only if the other is, which starts `most` periods after it at the latest
NEEDED_BY = 3  # the reverse
COVERS = 4  # it covers the other if it starts from period `least` to period `most`
SCOPE = "what is done"  # the label of the rows that state those ties, and the budgets
ROUNDING = 1 + 1e-12  # so that 0.1 + 0.2 fits within 0.3


@dataclass(frozen=True)
class Alignment:
    """From `at_least` to `at_most` `others` start `first` to `last` periods after `operation`."""

    operation: int
    others: tuple[int, ...]
    first: int
    last: int
    at_least: int
    at_most: int


@dataclass(frozen=True)
class Budget:
    """A cap on the resources of the work that must be done. No plan changes whether it holds."""

    resources: tuple[float, ...] = ()
    limit: float | None = None

    @property
    def holds(self) -> bool:
        return self.limit is None or sum(self.resources) <= self.limit * ROUNDING


@dataclass(frozen=True)
class Rules:
    """A site's timing rules as arrays. Operations are positions, and time is periods from 0."""

    duration: Array
    series: Array
    allowed: Array  # operations x periods: where each may start
    gaps: Array  # rows of (first, second, least, most) periods from one start to the other
    apart: Array  # rows of two operations that share no period
    alignments: tuple[Alignment, ...]
    crew_need: Array  # crews x operations; a crew is anything that running operations share
    crew_capacity: Array  # crews x periods
    budget: Budget
    booked: Array  # the starts that `max_moves` counts from
    per_day: int = 1  # periods
    max_moves: int | None = None
    moves_cost: bool = False  # whether the objective charges for leaving a booked start
    own: OwnRows | None = None  # rows on timing alone: the analyst's, and those of the site
    # The start that leaves an operation out. It is the first after the horizon, and from it on no
    # pair, alignment or crew counts. No gap has an operation that is allowed it.
    left_out: int = NO_START
    # Rows of (operation, other, least, most, kind). They guide the search; `own` enforces them.
    scope_ties: Array = field(default_factory=lambda: np.zeros((0, 5), dtype=np.int64))

    @property
    def optional(self) -> Array:
        """By operation of the user's: whether it may be left out."""
        column = self.allowed[: len(self.booked), self.left_out : self.left_out + 1]
        return np.asarray(column.any(axis=1))

    @property
    def needs_cover(self) -> Array:
        """By operation of the user's: whether it may be left out only where another covers it."""
        _, op, _, _, kind = self.scope_ties.T
        return np.isin(np.arange(len(self.booked)), op[kind == COVERS])

    def with_covered_left_out(self, starts: Array, among: Array) -> Array:
        """Return the plan without those operations `among` these that a larger one covers in it."""
        larger, op, first, last, kind = self.scope_ties.T
        is_covered = (kind == COVERS) & (first <= starts[larger]) & (starts[larger] <= last)
        return np.where(
            among & np.isin(np.arange(len(starts)), op[is_covered]), self.left_out, starts
        )

    def crews_in_typical_needs(self) -> tuple[Array, Array]:
        """Return need and capacity, with each crew's largest need as its unit.

        A capacity that cannot run out is infinite.
        """
        largest = self.crew_need.max(axis=1, initial=0, keepdims=True)
        unit = np.where(largest > 0, largest, 1)
        ample = self.crew_capacity >= self.crew_need.sum(axis=1, keepdims=True)
        return self.crew_need / unit, np.where(ample, np.inf, self.crew_capacity / unit)
