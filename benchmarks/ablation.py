"""What each part of `auto` is worth: the search or the prover alone, with that part switched off.

A part is defended where the median seed loses more without it than the seeds differ with it.
"""

import argparse
import itertools
import math
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import planlib
from benchmarks.cases import site_files
from planlib.engine.bounds import cycles
from planlib.engine.search import appraiser, driver, neighbourhoods, packing, rolling, timetable
from planlib.engine.search.kernels import moves
from planlib.engine.workers import prover, relaxing
from planlib.engine.workers.compiling import compile_search
from planlib.engine.workers.job import Channel, Job
from planlib.engine.workers.process import available_cores
from planlib.files.write_table import write_table
from planlib.instance.tighten import tighten
from planlib.model.flow import flow_program
from planlib.results.options import Options
from planlib.site.site import solver_instance

Switch = Callable[[], AbstractContextManager[Any]]

_NEVER = 1e-12  # a share of the work
_WHOLE = "nothing off"


@contextmanager
def _without_move(kind: int) -> Iterator[None]:
    never = {kind: _NEVER}
    with patch.dict(packing._SERIES_SHARES, never), patch.dict(packing._JOB_SHARES, never):
        yield


def _without_neighbourhood(name: str) -> AbstractContextManager[Any]:
    choose = neighbourhoods.Neighbourhoods.next

    def among_the_rest(
        self: neighbourhoods.Neighbourhoods, anneals_left: float
    ) -> neighbourhoods.Neighbourhood:
        self.all.pop(name, None)
        return choose(self, anneals_left)

    return patch.object(neighbourhoods.Neighbourhoods, "next", among_the_rest)


def _without_carrying() -> AbstractContextManager[Any]:
    every_tie = timetable._ties

    def gaps_only(tight: Any) -> list[list[Any]]:
        return [[tie for tie in ties if tie[-1] == moves.GAP] for ties in every_tie(tight)]

    return patch.object(timetable, "_ties", gaps_only)


def _without_descent(name: str) -> AbstractContextManager[Any]:
    batches = relaxing._batches

    def of_the_rest(channel: Channel, source: str, program: Any) -> Iterator[float]:
        return iter(()) if source == name else batches(channel, source, program)

    return patch.object(relaxing, "_batches", of_the_rest)


def _setting(module: Any, name: str, value: Any) -> Switch:
    return partial(patch.object, module, name, value)


SEARCH_PARTS: dict[str, Switch] = {
    **{
        name: partial(_without_move, getattr(moves, name.upper()))
        for name in ("nudge", "jump", "series", "align", "span", "redraw")
    },
    "carry": _without_carrying,
    "together": _setting(packing, "_SHARE_TOGETHER", 0.0),
    "attention": _setting(timetable, "_LEAST_ATTENTION", 1),
    **{
        name: partial(_without_neighbourhood, name)
        for name in ("restart", "rehome", "reheat", "weeks")
    },
    "kept plans": _setting(neighbourhoods, "_KEPT_PLANS", 1),
    "sketch": _setting(appraiser, "_SKETCH", appraiser._FINE),
    "known cuts": _setting(packing, "_CUTS_FROM_EFFECTS", math.inf),
    "openings": _setting(driver, "_OPENINGS", ()),
    "rolling first plan": _setting(rolling, "LONG_HORIZON", math.inf),
}
PROVER_PARTS: dict[str, Switch] = {
    "shared days": _setting(cycles, "_MOST_PAIRS", 0),
    "folds": _setting(relaxing, "_MOST_FOLDS", 0),
    "shared outages": _setting(relaxing, "_OUTAGE_OPERATIONS", 0),
    "frame": partial(_without_descent, relaxing.FRAME),
    "calendar": partial(_without_descent, relaxing.CALENDAR),
    "branch and bound": _setting(prover, "_branch", lambda *_: None),
}


def _best_plan(job: Job) -> float:
    """Return the value of the best plan that one search finds by the deadline."""
    plans = timetable.Timetable(job.tight, np.random.default_rng(job.options.seed), job.deadline)
    for attempt in itertools.count():
        if job.seconds_left < 0:
            return -math.inf
        if rolling.first_plan(plans, None, attempt) is not None:
            break
    program = flow_program(job.instance)
    search = driver.Search(
        job.instance, program, plans, lambda *_: None, lambda: job.deadline, None
    )
    for _ in search.anneals():
        pass
    return search.appraiser.price(search.best)


def _least_bound(job: Job) -> float:
    """Return the least bound that the prover has by the deadline, with no plan and no search."""
    bounds = [math.inf]

    def take(kind: str, content: Any) -> None:
        if job.seconds_left < 0:
            channel.inbox["stop"] = None
        elif kind == "bound":
            bounds.append(content[1])

    channel = Channel(take)
    idle = _setting(prover, "_searching", lambda *_: iter(()))
    with idle(), patch.object(prover, "_may_have_a_plan", lambda *_: True):
        prover.run(job, channel)
    return min(bounds)


def measure(side: str, seconds: float, site: Path, part: str, seed: int) -> dict[str, Any]:
    """Return the plan's value or the bound that one run reaches without this part."""
    compile_search()
    instance = solver_instance(planlib.read_site(site))
    tight = tighten(instance.rules)
    assert tight
    job = Job(instance, tight, Options(seed=seed), time.time() + seconds)
    with (SEARCH_PARTS | PROVER_PARTS).get(part, nullcontext)():
        figure = _best_plan(job) if side == "search" else _least_bound(job)
    row = {"case": site.stem, "part": part, "seed": seed, "figure": figure * instance.scale.value}
    print(row, file=sys.stderr, flush=True)
    return row


def losses(runs: pd.DataFrame, side: str) -> pd.DataFrame:
    """Return parts x cases: the percentage that the median seed loses, and how the seeds differ."""
    medians = runs.pivot_table("figure", "part", "case", aggfunc="median", sort=False)
    whole = medians.loc[_WHOLE]
    lost = whole - medians if side == "search" else medians - whole
    lost.loc["the seeds differ by"] = runs[runs.part == _WHOLE].groupby("case").figure.agg(np.ptp)
    return 100 * lost.drop(index=_WHOLE) / whole.abs()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    parser.add_argument("side", choices=["search", "prover"])
    parser.add_argument("cases", nargs="+", help=site_files.__doc__)
    parser.add_argument("--parts", nargs="+", choices=[*SEARCH_PARTS, *PROVER_PARTS])
    parser.add_argument("--seconds", type=float, default=6)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--out", type=Path, default=Path("out/ablation"))
    arguments = parser.parse_args()
    parts = arguments.parts or (SEARCH_PARTS if arguments.side == "search" else PROVER_PARTS)
    files = site_files(arguments.cases, arguments.out)
    jobs = itertools.product(files, [_WHOLE, *parts], arguments.seeds)
    run = partial(measure, arguments.side, arguments.seconds)
    compile_search()
    with ProcessPoolExecutor(available_cores()) as pool:
        runs = pd.DataFrame(pool.map(run, *zip(*jobs, strict=True)))
    write_table(arguments.out / f"{arguments.side}.csv", runs)
    print(losses(runs, arguments.side).to_string(float_format="{:.4f}".format))


if __name__ == "__main__":
    main()
