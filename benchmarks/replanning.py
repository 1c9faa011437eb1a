"""How soon a re-plan gains after a site's first major is dragged, beside an earlier commit.

Both start from one plan, in a process that has solved before, as a notebook's has. Like a person,
it pauses between re-plans; with no pause, a worker that is still busy has to be started again.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import planlib
from benchmarks.earlier import ROOT, check_out, compile_code
from planlib.site.plan import start_indices
from planlib.studies.what_if.move import pinned

_DRAG_DAYS = 56
_LIMITS = (2, 2.5, 3, 4, 6, 10)  # seconds
_SEEDS = 5
_NEARLY_ALL = 0.95
_NOW = "now"
_REPLANS = """
import json, sys, time, warnings, planlib
warnings.simplefilter("ignore")
site = planlib.read_site(sys.argv[1])
planlib.solve(site, start=sys.argv[2], time_limit=5, progress=False)
rows = []
for limit, seed in json.loads(sys.argv[3]):
    time.sleep(1.5)
    result = planlib.solve(site, start=sys.argv[2], time_limit=limit, seed=seed, progress=False)
    steps = result.progress.dropna(subset="objective")
    rows += [(limit, seed, step.seconds, step.objective) for step in steps.itertuples()]
print(json.dumps(rows))
"""


def _dragged(site: planlib.Site, folder: Path) -> float:
    """Write the site and its plan with the major dragged, and return that plan's objective."""
    result = planlib.solve(site, time_limit=20, progress=False)
    op = next(op for op, operation in enumerate(site.operations) if operation.major)
    start = start_indices(site, result.require_plan())[op]
    shift = _DRAG_DAYS * site.horizon.per_day
    to = start + shift if site.rules.allowed[op, start + shift :][:1].any() else start - shift
    moved = result.move(site.operations[op].label, site.horizon.day_at(to))
    planlib.convert(pinned(site, {op: int(to)}), folder / "site.yaml")
    moved.operations.to_csv(folder / "plan.csv", index=False)
    return moved.priced.objective


def _print_waits(steps: pd.DataFrame) -> None:
    """Print each run's gain, and two measures of the wait for nearly all of the best."""
    enough = _NEARLY_ALL * steps.gain.max()
    gains = steps.groupby(["code", "limit", "seed"], sort=False).gain.last()
    print(gains.unstack().to_string(float_format="{:.2f}".format))

    medians = gains.groupby(["code", "limit"]).median().reset_index()
    least_limit = medians.limit.where(medians.gain >= enough, math.inf).groupby(medians.code).min()
    longest = steps[steps.limit == max(_LIMITS)]
    arrivals = longest.seconds.where(longest.gain >= enough, math.inf)
    arrival = arrivals.groupby([longest.code, longest.seed]).min().groupby("code").median()
    waits = pd.DataFrame({"least limit": least_limit, "arrival in the longest run": arrival}).T
    waits["ratio"] = waits[_NOW] / waits.drop(columns=_NOW).squeeze()
    print(f"Seconds until the median seed has {_NEARLY_ALL:.0%} of the best gain:")
    print(waits.to_string(float_format="{:.2f}".format))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replanning", description=__doc__)
    parser.add_argument("site")
    parser.add_argument("commit")
    arguments = parser.parse_args()
    compile_code(ROOT)
    runs = [(limit, seed) for limit in _LIMITS for seed in range(_SEEDS)]
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        before = _dragged(planlib.read_site(arguments.site), folder)
        files = [str(folder / "site.yaml"), str(folder / "plan.csv")]
        command = [sys.executable, "-c", _REPLANS, *files, json.dumps(runs)]
        for label, code in ((_NOW, ROOT), (arguments.commit, check_out(arguments.commit))):
            output = subprocess.check_output(command, cwd=code)
            rows += [(label, *row) for row in json.loads(output)]
    steps = pd.DataFrame(rows, columns=["code", "limit", "seed", "seconds", "objective"])
    _print_waits(steps.assign(gain=steps.objective - before))


if __name__ == "__main__":
    main()
