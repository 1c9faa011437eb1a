"""What a method running in a worker is given, and how it reports back."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from planlib.arrays import Array
from planlib.engine.workers.process import Stopped
from planlib.instance.instance import Instance
from planlib.instance.tighten import TightRules
from planlib.results.options import Options


@dataclass(frozen=True)
class Job:
    """What a worker is to solve, how, and by when."""

    instance: Instance  # with any re-planning limits applied
    tight: TightRules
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
    """A worker's line to its supervisor. Reports go out by `send`, and news arrives in `inbox`."""

    send: Callable[[str, Any], None]
    inbox: dict[str, Any] = field(default_factory=dict)
    least_bound: float = math.inf

    def plan(self, starts: Array, value: float | None = None) -> None:
        """Report a plan. Give `value` only if it is the exact price."""
        self.send("plan", (np.rint(starts).astype(np.int64), value))

    def bound(self, value: float, source: str = "branch and bound") -> None:
        """Report a proved bound, and what proved it."""
        if np.isfinite(value):
            self.least_bound = min(self.least_bound, value)
            self.send("bound", (source, float(value)))

    def infeasible(self) -> None:
        """Report a proof that there is no plan."""
        self.send("infeasible", None)

    def iteration(self, number: int) -> None:
        """Report that an iteration of BLD has ended."""
        self.send("iteration", number)

    def promising(self, likely: bool) -> None:
        """Report whether a gain is likely. While one is, the solve does not count as stalled."""
        self.send("promising", likely)

    @property
    def stopped(self) -> bool:
        """Whether the solve is over.

        A method that returns soon after leaves its process fit for the next one.
        """
        return "stop" in self.inbox

    def best(self) -> tuple[Array, float] | None:
        """Return the starts and value of the best plan that the supervisor has, if it has one."""
        return self.inbox.get("best")

    def wait_for(self, name: str) -> Any:
        """Return this entry of the inbox once it arrives. Raises Stopped if the solve ends."""
        while name not in self.inbox:
            if self.stopped:
                raise Stopped
            time.sleep(0.002)
        return self.inbox[name]
