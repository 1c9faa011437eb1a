"""The searching half of `auto`."""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.errors import Problems
from planlib.lp.first_order import falling_bounds
from planlib.lp.program import Program
from planlib.methods.job import Channel, Job
from planlib.runtime.compiled import is_compiled
from planlib.search.driver import Search
from planlib.search.estimator import Estimator
from planlib.search.kernels.anneal import anneal
from planlib.search.kernels.violations import repair
from planlib.search.rolling import first_plan
from planlib.search.timetable import Timetable
from planlib.site.site import site_from_tables
from planlib.site.tighten import tighten

_ATTEMPTS_BEFORE_FALLBACK = 30
_SMALLEST_SITE = {
    "settings": {"days": 2},
    "nodes": [{"name": "a", "kind": "source"}, {"name": "b", "kind": "sink"}],
    "links": [{"from": "a", "to": "b", "capacity": 1}],
    "shutdowns": [{"name": "c", "duration": 1}],
}
_ONE = np.ones(1)
_SMALLEST_PROGRAM = Program(_ONE, 0.0, sp.csr_array(_ONE[None]), 0 * _ONE, _ONE, 0 * _ONE, 2 * _ONE, 0 * _ONE, {}, {})


def _compile(with_annealing: bool) -> None:
    site = site_from_tables(_SMALLEST_SITE, "", Problems())
    tight = tighten(site.rules)
    assert tight
    timetable = Timetable(tight, np.random.default_rng(0))
    timetable.first_plan(None, 0)
    if with_annealing:
        next(falling_bounds(_SMALLEST_PROGRAM))
        Estimator(site, timetable, 1).load(tight.first)


def compile_search(announce: Callable[[], None] = lambda: None) -> None:
    """Fill numba's cache now, so that no solve spends its time limit on that."""
    if not is_compiled(anneal):
        announce()
        _compile(with_annealing=True)


def _compile_if_needed(channel: Channel, entry: Any) -> None:
    if not is_compiled(entry):
        channel.send("compiling", None)
        _compile(with_annealing=entry is anneal)
        channel.send("compiled", None)


def _first_plan(job: Job, channel: Channel, timetable: Timetable) -> Array | None:
    """By repair, or else from the other core's MILP. None if that core has ended without one."""
    for attempt in count():
        if job.options.work_limit is None and (best := channel.best()):
            return best[0]
        if job.options.work_limit is not None and attempt >= _ATTEMPTS_BEFORE_FALLBACK:
            break
        wish = job.wish if attempt < 4 or job.tight.rules.max_moves is not None else None
        if (starts := first_plan(timetable, wish, attempt)) is not None:
            return starts
    return channel.wait_for("fallback")


def search(job: Job, channel: Channel, stream: int) -> None:
    """Each `stream` draws other random numbers from the same seed."""
    options, timetable = job.options, Timetable(job.tight, np.random.default_rng([job.options.seed, stream]))
    _compile_if_needed(channel, repair)
    starts = _first_plan(job, channel, timetable)
    if starts is None:
        return
    if not channel.best():
        channel.plan(starts)
    _compile_if_needed(channel, anneal)
    timetable.load(starts)

    def deadline() -> float:
        return float(channel.inbox.get("deadline", job.deadline))

    if options.work_limit is not None:
        Search(job.site, channel.wait_for("program"), timetable, channel.plan, None, options.work_limit).run(
            lambda: None
        )
    else:
        Search(job.site, channel.wait_for("program"), timetable, channel.plan, deadline, None).run(channel.best)


def run(job: Job, channel: Channel) -> None:
    search(job, channel, stream=0)
