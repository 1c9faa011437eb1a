"""The searching half of `auto`."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import numpy as np
from numba.core import event

from planlib.site.network import Array
from planlib.solving.channel import Channel, Job
from planlib.solving.compiled import is_compiled
from planlib.solving.search.driver import Search
from planlib.solving.search.estimator import Estimator
from planlib.solving.search.kernels.anneal import anneal
from planlib.solving.search.kernels.faults import repair
from planlib.solving.search.timetable import Timetable

_ATTEMPTS_BEFORE_FALLBACK = 30


@contextmanager
def _reporting_compilation(channel: Channel, entry: Any, spent: list[float]) -> Iterator[None]:
    if is_compiled(entry):
        yield
        return
    channel.send("compiling", 0.0)
    with event.install_timer("numba:compile", spent.append):
        yield
    channel.send("compiled", sum(spent))


def _first_plan(job: Job, channel: Channel, timetable: Timetable) -> Array:
    """By repair, or else from the other core's MILP."""
    for attempt in count():
        if job.options.work_limit is None and (best := channel.best()):
            return best[0]
        if job.options.work_limit is not None and attempt >= _ATTEMPTS_BEFORE_FALLBACK:
            break
        wish = job.wish if attempt < 4 or job.tight.rules.max_moves is not None else None
        if (starts := timetable.first_plan(wish, attempt)) is not None:
            return starts
    return channel.wait_for("fallback")  # type: ignore[no-any-return]


def search(job: Job, channel: Channel, stream: int) -> None:
    """Each `stream` draws other random numbers from the same seed."""
    options, spent = job.options, list[float]()
    timetable = Timetable(job.tight, np.random.default_rng([options.seed, stream]))
    with _reporting_compilation(channel, repair, spent):
        timetable.load(job.tight.first)
        repair(timetable.faults, timetable.moves, 1.0, 0)
    starts = _first_plan(job, channel, timetable)
    if not channel.best():
        channel.plan(starts)
    with _reporting_compilation(channel, anneal, spent):
        if not is_compiled(anneal):
            Estimator(job.site, timetable, 16).load(starts)
    timetable.load(starts)

    def deadline() -> float:
        return float(channel.inbox.get("deadline", job.deadline))

    if options.work_limit is not None:
        Search(job.site, channel.wait_for("program"), timetable, channel.plan, None, options.work_limit).run(lambda: None)
    else:
        Search(job.site, channel.wait_for("program"), timetable, channel.plan, deadline, None).run(channel.best)


def run(job: Job, channel: Channel) -> None:
    search(job, channel, stream=0)
