"""How soon a re-plan gains after a site's first major is dragged, beside an earlier commit.

Both start from one plan, in a process that has solved before, as a notebook's has. Like a person,
it pauses between re-plans; with no pause, a worker that is still busy has to be started again.
"""

import argparse
import json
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
_LIMITS = (2, 3, 4, 6, 9, 12)  # seconds
_SEEDS = 3
_NEARLY_ALL = 0.95
_REPLANS = """
import json, sys, time, warnings, planlib
warnings.simplefilter("ignore")
site = planlib.read_site(sys.argv[1])
results = []
for limit, seed in [(5, 0), *json.loads(sys.argv[3])]:
    results.append(
        planlib.solve(site, start=sys.argv[2], time_limit=limit, seed=seed, progress=False)
    )
    time.sleep(2)
print(json.dumps([result.objective for result in results[1:]]))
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


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replanning", description=__doc__)
    parser.add_argument("site")
    parser.add_argument("commit")
    arguments = parser.parse_args()
    compile_code(ROOT)
    runs = [(limit, seed) for limit in _LIMITS for seed in range(_SEEDS)]
    gains = pd.DataFrame(runs, columns=["limit", "seed"]).set_index(["limit", "seed"])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        before = _dragged(planlib.read_site(arguments.site), folder)
        files = [str(folder / "site.yaml"), str(folder / "plan.csv")]
        command = [sys.executable, "-c", _REPLANS, *files, json.dumps(runs)]
        for label, code in (("now", ROOT), (arguments.commit, check_out(arguments.commit))):
            gains[label] = json.loads(subprocess.check_output(command, cwd=code))
    gains = gains.astype(float).fillna(before) - before
    print(gains.unstack().to_string(float_format="{:.2f}".format))
    is_enough = gains.groupby("limit").median() >= _NEARLY_ALL * gains.max(axis=None)
    seconds = is_enough.idxmax().where(is_enough.any())
    print(f"The least limit at which the median seed has {_NEARLY_ALL:.0%} of the best gain:")
    print(seconds.to_string())
    print(f"ratio {seconds.iloc[0] / seconds.iloc[1]:.2f}")


if __name__ == "__main__":
    main()
