"""Filling numba's cache, so that no solve spends its time limit on that."""

import gc
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from planlib.engine.search.estimator import Estimator
from planlib.engine.search.kernels.anneal import anneal
from planlib.engine.search.kernels.violations import count_violations, repair
from planlib.engine.search.timetable import Timetable
from planlib.engine.workers.process import launch
from planlib.errors import Problems
from planlib.instance.instance import Instance
from planlib.instance.tighten import tighten
from planlib.lp.first_order import falling_bounds, iterate
from planlib.lp.jit.compiled import cache_folder, is_compiled, one_compiler
from planlib.lp.program import Program

_SMALLEST_SITE = {
    "settings": {"days": 2},
    "nodes": [{"name": "a", "kind": "source"}, {"name": "b", "kind": "sink"}],
    "links": [{"from": "a", "to": "b", "capacity": 1}],
    "shutdowns": [{"name": "c", "duration": 1}],
}
_ONE = np.ones(1)
_SMALLEST_PROGRAM = Program.continuous(
    _ONE, sp.csr_array(_ONE[None]), 0 * _ONE, _ONE, 0 * _ONE, 2 * _ONE
)


def _smallest() -> tuple[Instance, Timetable]:
    from planlib.site.site import instance_of, site_from_tables  # a worker seldom needs these

    instance = instance_of(site_from_tables(_SMALLEST_SITE, "", Problems()))
    tight = tighten(instance.rules)
    assert tight
    return instance, Timetable(tight, np.random.default_rng(0))


def compile_small_kernels() -> None:
    """Compile the kernels that take little time, by running them on a tiny site."""
    _smallest()[1].first_plan(None, 0)
    next(falling_bounds(_SMALLEST_PROGRAM))


def _is_ready() -> bool:
    return all(map(is_compiled, (anneal, count_violations, repair, iterate)))


def compile_search(announce: Callable[[], None] = lambda: None) -> None:
    """Fill the cache, or wait for a process that is already doing so.

    `announce` is called first, if there will be a wait.
    """
    if _is_ready():
        return
    announce()
    with one_compiler():
        if _is_ready():
            return
        helper = cache_folder() and launch(f"{__name__}:compile_small_kernels")
        collecting = gc.isenabled()
        gc.disable()  # numba makes millions of objects, and keeps most
        try:
            Estimator(*_smallest(), regimes=1).compile()
        finally:
            if collecting:
                gc.enable()
            if helper:
                helper.wait()
        compile_small_kernels()
