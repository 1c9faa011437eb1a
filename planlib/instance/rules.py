"""The timing rules as arrays. Every rule that a site can state is lowered to these."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.instance.own_rows import OwnRows

NO_OPERATION = -1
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
    """A cap on the operations' summed resources. No choice of dates changes whether it holds."""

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
    own: OwnRows | None = None  # rows on timing alone: the analyst's, and alignments with the past

    def crews_in_typical_needs(self) -> tuple[Array, Array]:
        """Return need and capacity, with each crew's largest need as its unit.

        A capacity that cannot run out is infinite.
        """
        largest = self.crew_need.max(axis=1, initial=0, keepdims=True)
        unit = np.where(largest > 0, largest, 1)
        ample = self.crew_capacity >= self.crew_need.sum(axis=1, keepdims=True)
        return self.crew_need / unit, np.where(ample, np.inf, self.crew_capacity / unit)
