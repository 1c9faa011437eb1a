"""How long the proving core may go on: by the clock, or by a count of its own work where a run must be repeatable."""

import time
from dataclasses import dataclass

from planlib.engine.workers.job import Job


@dataclass
class Budget:
    """Times are in seconds. In a repeatable run they are what its steps are expected to take, whatever they do take."""

    job: Job
    expected: float = 0.0

    def spend(self, expected_seconds: float) -> None:
        self.expected += expected_seconds

    @property
    def now(self) -> float:
        return self.expected if self.job.is_repeatable else time.time()

    @property
    def left(self) -> float:
        work_limit = self.job.options.work_limit
        return work_limit - self.expected if work_limit and self.job.is_repeatable else self.job.seconds_left

    def after(self, share: float) -> float:
        """The moment at which this share of what is left has gone."""
        return self.now + share * self.left
