"""The searching half of `auto`."""

import time
from collections.abc import Iterator
from itertools import count

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.driver import Search
from planlib.engine.search.rolling import first_plan
from planlib.engine.search.timetable import Timetable
from planlib.engine.size import is_tiny
from planlib.engine.workers.compiling import compile_search
from planlib.engine.workers.job import Channel, Job

_ATTEMPTS_NEAR_TARGET = 4  # later ones start anywhere, as the target itself may be the obstacle
_ATTEMPTS_BEFORE_FALLBACK = 30
# Seconds in which the other core usually proves a tiny site, and sooner with the machine to itself.
_HEAD_START = 0.4


def prepare(channel: Channel) -> None:
    """Compile the search, before the clock starts."""
    compile_search(lambda: channel.send("compiling", None))
    channel.send("ready", None)


def _first_plan(job: Job, channel: Channel, timetable: Timetable) -> Array | None:
    """Return a valid plan, by repair or else from the other core's MILP. None if both fail."""
    for attempt in count():
        if channel.stopped:
            return None
        if job.options.work_limit is None and (best := channel.best()):
            return best[0]
        if job.options.work_limit is not None and attempt >= _ATTEMPTS_BEFORE_FALLBACK:
            break
        target = (
            job.target
            if attempt < _ATTEMPTS_NEAR_TARGET or job.tight.rules.max_moves is not None
            else None
        )
        if (starts := first_plan(timetable, target, attempt)) is not None:
            return starts
    return channel.wait_for("fallback")


def _search(job: Job, channel: Channel, timetable: Timetable) -> Search:
    def deadline() -> float:
        return 0.0 if channel.stopped else float(channel.inbox.get("deadline", job.deadline))

    program = channel.wait_for("program")
    work_limit = job.options.work_limit
    clock = deadline if work_limit is None else None
    return Search(job.instance, program, timetable, channel.plan, clock, work_limit)


def search_beside(job: Job, channel: Channel) -> Iterator[None]:
    """Search on the proving core from the best plan so far, and yield after each anneal."""
    timetable = Timetable(job.tight, np.random.default_rng([job.options.seed, 1]))
    timetable.load(channel.wait_for("best")[0])
    for is_promising in _search(job, channel, timetable).anneals(channel.best, opens=False):
        channel.promising(is_promising)
        yield


def run(job: Job, channel: Channel) -> None:
    channel.promising(True)
    is_timed = job.options.work_limit is None
    timetable = Timetable(job.tight, np.random.default_rng([job.options.seed, 0]))
    starts = _first_plan(job, channel, timetable)
    if starts is None:
        return
    if not channel.best():
        channel.plan(starts)
    timetable.load(starts)
    if is_timed and is_tiny(job.tight):
        give_way_until = time.time() + _HEAD_START
        while time.time() < give_way_until and not channel.stopped:
            time.sleep(0.005)
    if channel.stopped:
        return
    search = _search(job, channel, timetable)
    # Under a work limit it takes no plan from the other core, whose pace is a matter of chance.
    for is_promising in search.anneals(channel.best) if is_timed else search.anneals():
        channel.promising(is_promising)
