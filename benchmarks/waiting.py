"""How long a small site keeps the analyst waiting, beside an earlier commit."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import planlib
from benchmarks.earlier import ROOT, check_out
from planlib.engine.workers.compiling import compile_search

_SOLVES = """
import json, statistics, sys, time, planlib
example = planlib.read_site(sys.argv[1])
small = planlib.read_site(sys.argv[2])
seconds = []
for _ in range(8):
    began = time.time()
    planlib.solve(small, progress=False)
    seconds.append(time.time() - began)
result = planlib.solve(example, progress=False)
print(json.dumps({"second solve": seconds[1],
                  "later solves, median": statistics.median(seconds[1:]),
                  "example, seconds": result.seconds, "example, objective": result.objective}))
"""
FIVE_OPERATIONS = {
    "settings": {"days": 30},
    "nodes": [
        {"name": name, "kind": kind}
        for name, kind in {
            "pit": "source",
            "crusher": "asset",
            "pile": "stockpile",
            "mill": "asset",
            "port": "sink",
        }.items()
    ],
    "stockpiles": [{"name": "pile", "initial": 20, "live_capacity": 30}],
    "links": [
        {"from": "pit", "to": "crusher", "capacity": 12},
        {"from": "crusher", "to": "pile"},
        {"from": "pile", "to": "mill", "capacity": 10},
        {"from": "mill", "to": "port"},
    ],
    "shutdowns": [
        {"name": "liners", "duration": 2, "count": 3, "every": 10, "tolerance": 2},
        {"name": "reline", "duration": 3, "count": 2, "every": 14, "tolerance": 2},
    ],
    "impacts": [{"shutdown": "liners", "at": ["crusher"]}, {"shutdown": "reline", "at": ["mill"]}],
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.waiting", description=__doc__)
    parser.add_argument("commit")
    code = {"now": ROOT, "earlier": check_out(parser.parse_args().commit)}
    compile_search()
    with tempfile.TemporaryDirectory() as folder:
        example = Path(folder) / "params/sites/my-site.xlsx"
        small = Path(folder) / "small.yaml"
        subprocess.run(
            [sys.executable, "-m", "planlib", "init", folder],
            cwd=code["earlier"],
            capture_output=True,
            check=True,
        )
        planlib.convert(planlib.Site.from_dict(FIVE_OPERATIONS), small)
        command = [sys.executable, "-c", _SOLVES, str(example), str(small)]
        table = pd.DataFrame(
            {
                name: json.loads(subprocess.check_output(command, cwd=path))
                for name, path in code.items()
            }
        )
    print(table.assign(ratio=table.now / table.earlier).to_string(float_format="{:.6g}".format))


main()
