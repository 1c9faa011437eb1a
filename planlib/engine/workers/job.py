"""What a method running in a worker is given, and how it reports back."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from planlib.arrays import Array
from planlib.engine.workers.process import Stopped
from planlib.site.instance.instance import Instance
from planlib.site.instance.tighten import Tight
from planlib.site.options import Options


@dataclass(frozen=True)
class Job:
    instance: Instance  # with any re-planning limits applied
    tight: Tight
    options: Options
    deadline: float  # on the clock of `time.time`
    target: Array | None = None  # a plan to start near, which may break rules

    @property
    def is_repeatable(self) -> bool:
        """Whether auto must give one plan and one bound, whatever the pace of each core.

        The search alone may never meet the analyst's constraints on flow, so with those the cores
        work together.
        """
        return (
            self.options.method == "auto"
            and self.options.work_limit is not None
            and not self.instance.own_on_flows
        )

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.time()


@dataclass
class Channel:
    """Reports go out through `send`. What the supervisor knows arrives in `inbox`."""

    send: Callable[[str, Any], None]
    inbox: dict[str, Any] = field(default_factory=dict)
    least_bound: float = math.inf

    def plan(self, starts: Array, value: float | None = None) -> None:
        """Give `value` only if it is the exact price."""
        self.send("plan", (np.rint(starts).astype(np.int64), value))

    def bound(self, value: float, source: str = "branch and bound") -> None:
        if np.isfinite(value):
            self.least_bound = min(self.least_bound, value)
            self.send("bound", (source, float(value)))

    def infeasible(self) -> None:
        """Only once it is proved."""
        self.send("infeasible", None)

    def iteration(self, number: int) -> None:
        self.send("iteration", number)

    def promising(self, likely: bool) -> None:
        """While a gain is likely, however long in coming, a solve does not count as stalled."""
        self.send("promising", likely)

    @property
    def stopped(self) -> bool:
        """Whether the solve is over.

        A method that returns soon after leaves its process fit for the next one.
        """
        return "stop" in self.inbox

    def best(self) -> tuple[Array, float] | None:
        return self.inbox.get("best")

    def wait_for(self, name: str) -> Any:
        while name not in self.inbox:
            if self.stopped:
                raise Stopped
            time.sleep(0.002)
        return self.inbox[name]


@dataclass
class Budget:
    """Times are in seconds.

    In a repeatable run they are what its steps are expected to take, whatever they do take.
    """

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
        return (
            work_limit - self.expected
            if work_limit and self.job.is_repeatable
            else self.job.seconds_left
        )

    def after(self, share: float) -> float:
        """The moment at which this share of what is left has gone."""
        return self.now + share * self.left
