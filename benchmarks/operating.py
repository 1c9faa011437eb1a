"""The forecast's operator, between an earlier commit's and an LP that knows each draw in advance.

All three meet the same breakdowns and overruns, and work that is due by wear keeps its date.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import planlib
from benchmarks.earlier import ROOT, check_out, compile_code
from benchmarks.forecast import case_study
from planlib.arrays import Array
from planlib.engine.evaluator import Evaluator
from planlib.engine.simulation.simulator import Simulator
from planlib.studies.forecast.draws import Gain, Trial

_TIMED_DRAWS = 1000
_COMPARED_DRAWS = 60
_SOLVE_SECONDS = 20


def _share_kept(simulator: Simulator, times: Array, loss: Array, change: Array) -> Array:
    """Return links x periods: the share of its capacity that each link has, on average."""
    losses = simulator.stops.losses
    periods = simulator.site.periods
    moments = np.unique(np.append(times, np.arange(periods + 1)).clip(0, periods))
    steps = np.zeros((len(losses.link), len(moments) + 1))
    np.add.at(steps, (loss, np.searchsorted(moments, times)), change)
    lost = (steps.cumsum(axis=1)[:, :-2] > 0) * losses.share[:, None]
    kept = np.ones((len(simulator.site.network.capacity), len(moments) - 1))
    for link in np.unique(losses.link):
        planned = lost[(losses.link == link) & losses.is_planned].max(axis=0, initial=0)
        unplanned = lost[(losses.link == link) & ~losses.is_planned]
        kept[link] = (1 - planned) * (1 - unplanned).prod(axis=0)
    return np.add.reduceat(kept * np.diff(moments), np.searchsorted(moments, range(periods)), 1)


def _now_and_foreseen(result: planlib.Result) -> Array:
    """Return 2 x draws: the objective of today's operator, and that of the LP."""
    simulator = Trial.of(result).simulator
    site = simulator.site
    evaluator = Evaluator(site, simulator.terms)
    instance = evaluator.instance
    rows = []
    for number in range(1, _COMPARED_DRAWS + 1):
        durations = simulator.durations.draw(0, number)
        draw = simulator.run(0, number, durations, [1] * len(simulator.failures), False)
        changes = simulator.stops.changes(draw.starts, draw.starts + durations, draw.outages)
        capacity = instance.network.capacity.copy()
        most = np.minimum(site.network.capacity, site.ceilings.flow) / instance.scale.amount
        capacity[:, : site.periods] = most * _share_kept(simulator, *changes)
        price = evaluator.lp.price_at(capacity, simulator.planned.starts)
        rows.append((draw.objective, price.value * instance.scale.value if price else np.nan))
    return np.transpose(rows)


def _simulated(
    code: Path, site: Path, plan: Path, draws: int = _TIMED_DRAWS
) -> tuple[float, "pd.Series[float]"]:
    """Return the seconds that the command takes, with nothing kept from before, and its draws."""
    with tempfile.TemporaryDirectory() as empty:
        arguments = [site, plan, "--draws", draws, "--quiet", "--out", "out"]
        command = [sys.executable, "-m", "planlib", "simulate", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(code)}
        began = time.time()
        subprocess.run(command, cwd=empty, env=environment, check=True, capture_output=True)
        return time.time() - began, pd.read_csv(Path(empty, "out/draws.csv")).objective


def _row(result: planlib.Result, earlier: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        site = Path(name, "site.yaml")
        plan = Path(name, "plan.csv")
        planlib.convert(result.site, site)
        result.operations.to_csv(plan, index=False)
        for code in (earlier, ROOT):
            _simulated(code, site, plan, draws=1)  # to compile it
        seconds_before, draws = _simulated(earlier, site, plan)
        seconds, with_wear = _simulated(ROOT, site, plan)
    before = draws[:_COMPARED_DRAWS].to_numpy()
    now, foreseen = _now_and_foreseen(result)
    return {
        "before": before.mean(),
        "now": now.mean(),
        "standard error of the change": Gain.of(now - before).error,
        "foreseen": foreseen.mean(),
        "share closed": (now - before).mean() / (foreseen - before).mean(),
        "now, as work waits for wear": with_wear[:_COMPARED_DRAWS].mean(),
        "seconds before": seconds_before,
        "seconds now": seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("sites", nargs="*", help="more sites, in a format that the commit reads")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", planlib.InputWarning)
    earlier = check_out(arguments.commit)
    compile_code(ROOT)
    results = {
        "case study": case_study(),
        "concentrator": planlib.evaluate(
            ROOT / "params/sites/concentrator.yaml", ROOT / "params/plans/concentrator.csv"
        ),
    }
    for site in arguments.sites:
        results[Path(site).stem] = planlib.solve(site, time_limit=_SOLVE_SECONDS, progress=False)
    table = pd.DataFrame({name: _row(result, earlier) for name, result in results.items()})
    print(table.to_string(float_format="{:,.2f}".format))


if __name__ == "__main__":
    main()
