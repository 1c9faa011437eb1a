"""How the proving core shares its time: the next step goes to what gains most per second.

The rule never looks at the time limit, so a longer run begins as a shorter one does.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from planlib.engine.workers.job import Channel, Job
from planlib.lp.certify import tolerance

# What doubling a task's time is taken to gain, as a share of the gap. The first is for a search or
# branch and bound. The second is the least for a relaxation, whose bound may be on a plateau.
_STEADY_GAIN = 0.1
_LEAST_GAIN = 0.01
_EARLIER = 3  # a fall is measured from a third of the steps, so that it spans a plateau
_ASSUMED_GAP = 0.01  # share of the bound, while there is no plan to measure from


@dataclass(eq=False)
class Task:
    """Work that goes on a step at a time, and is expected to gain a steady share of the gap."""

    steps: Iterator[Any]
    step_seconds: float  # as expected; a repeatable run counts this in place of the clock
    trial_seconds: float  # that it is expected to need before it gains anything
    seconds: float = 0.0

    def step(self) -> None:
        next(self.steps)

    def gain(self, bound: float, gap: float) -> float:
        """Return what as much time again is expected to take off the gap."""
        return _STEADY_GAIN * gap


@dataclass(eq=False)
class Relaxation(Task):
    """A task whose steps give bounds. It is hopeful while they fall far, beside what is left."""

    bounds: list[float] = field(default_factory=list)

    def step(self) -> None:
        self.bounds.append(next(self.steps))

    def gain(self, bound: float, gap: float) -> float:
        if len(self.bounds) * self.step_seconds < self.trial_seconds:
            return gap
        earlier = self.bounds[len(self.bounds) // _EARLIER]
        fall = earlier - self.bounds[-1]
        way_to_the_plan = earlier - bound + gap
        return gap * max(_LEAST_GAIN, fall / way_to_the_plan)


def _most_gainful(tasks: list[Task], job: Job, channel: Channel) -> Task:
    bound = channel.least_bound
    # In a repeatable run, which plan has arrived by now is a matter of chance.
    best = None if job.is_repeatable else channel.best()
    gap = bound - best[1] if best else _ASSUMED_GAP * abs(bound)
    gap = max(gap, tolerance(bound))
    return max(tasks, key=lambda task: task.gain(bound, gap) / (task.trial_seconds + task.seconds))


def share_time(tasks: list[Task], job: Job, channel: Channel) -> None:
    """Take the tasks' steps until all have ended, the work limit is spent or the solve is over."""
    work_left = (job.options.work_limit or 0) if job.is_repeatable else math.inf
    while tasks and work_left > 0 and not channel.stopped:
        task = _most_gainful(tasks, job, channel)
        began = time.time()
        try:
            task.step()
        except StopIteration:
            tasks.remove(task)
        task.seconds += task.step_seconds if job.is_repeatable else time.time() - began
        work_left -= task.step_seconds
