"""How much work a search may still do, under a work limit or before a deadline."""

import time
from collections.abc import Callable

import numpy as np

from planlib.engine.search.appraiser import Appraiser

WORK_UNIT = 10**7  # kernel steps in one unit of `work_limit`: roughly a second

_PRICING_MARGIN = 1.3  # times what a pricing has lately taken
# The last plan is handed in before the deadline by so many seconds, and this share of a pricing.
_HANDING_IN_SECONDS = 0.05
_HANDING_IN_SHARE = 0.15
_MEMORY = 0.9  # the decay of the running pace


class Allowance:
    """Counts work in kernel steps. Without a deadline it ignores the clock."""

    def __init__(
        self, appraiser: Appraiser, deadline: Callable[[], float] | None, work_limit: float | None
    ) -> None:
        self.appraiser = appraiser
        self.deadline = deadline
        self.most = np.inf if work_limit is None else work_limit * WORK_UNIT
        self.pace = np.array([1e5, 0.01])  # recent work, and the seconds that it took

    @property
    def spent(self) -> int:
        return int(self.appraiser.work[0])

    @property
    def left(self) -> float:
        if self.deadline is None:
            return self.most - self.spent
        work, seconds = self.pace
        return float((self.deadline() - time.time() - self._closing_seconds) * work / seconds)

    @property
    def has_time_to_price(self) -> bool:
        """Whether an exact pricing would end before the deadline."""
        return self.deadline is None or self.deadline() - time.time() > self._pricing_seconds

    def note_pace(self, work: int, seconds: float) -> None:
        """Take in how long this work took."""
        self.pace = _MEMORY * self.pace + (work, seconds)

    @property
    def _pricing_seconds(self) -> float:
        return _PRICING_MARGIN * self.appraiser.pricing_seconds

    @property
    def _closing_seconds(self) -> float:
        """How long before the deadline the last anneal must end."""
        if self.appraiser.fine.is_uncoupled:  # its anneals price as they go
            return self._pricing_seconds
        return _HANDING_IN_SECONDS + _HANDING_IN_SHARE * self._pricing_seconds
