"""Each size limit in docs/sites.md at its edge, with 4 GB of address space for each process.

Linux only.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import psutil
import yaml

from benchmarks.earlier import ROOT
from benchmarks.memory import peak_bytes
from planlib import limits
from planlib.engine import size
from planlib.engine.workers.compiling import compile_search

Tables = dict[str, Any]
CAP = 4 * 2**30
SOLVE = ["solve", "--out", "out", "--time-limit", "30", "--quiet"]
CHECK = ["check"]
EVALUATE = ["evaluate", "plan.csv", "--out", "out"]


def lines(days: int, links: int = 1, **counts: int) -> Tables:
    """Parallel links into a pile. Each series has one-day stops of all of them."""
    kinds = {"pit": "source", "pile": "stockpile", "port": "sink"}
    feeds = [
        {"from": "pit", "to": "pile", "capacity": 10, "name": f"feed {k}"} for k in range(links)
    ]
    return {
        "settings": {"days": days},
        "nodes": [{"name": name, "kind": kind} for name, kind in kinds.items()],
        "stockpiles": [{"name": "pile", "live_capacity": 30 * links}],
        "links": [*feeds, {"from": "pile", "to": "port", "capacity": 9 * links}],
        "shutdowns": [
            {"name": name, "duration": 1, "count": count} for name, count in counts.items()
        ],
        "impacts": [{"shutdown": name, "at": "pile"} for name in counts],
    }


def example_in_hours() -> Tables:
    tables = yaml.safe_load(
        (ROOT / "planlib/project/example/params/sites/my-site.yaml").read_text(encoding="utf-8")
    )
    # It has ten links and piles.
    tables["settings"] |= {"period": "1h", "days": size.MAX_FLOWS // (24 * 10)}
    return tables


def many_series(count: int) -> dict[str, int]:
    return {f"job {k}": 100 for k in range(count // 100)}


def kept_apart(pairs: int) -> Tables:
    each = many_series(int(pairs**0.5) // 100 * 200)
    ours = list(each)[::2]
    theirs = list(each)[1::2]
    return lines(limits.MAX_DAYS, **each) | {
        "no_overlaps": [{"shutdown": name, "others": theirs} for name in ours]
    }


def longest_table() -> Tables:
    row = {"item": "feed 0", "attribute": "capacity", "from": 2, "to": 3}
    return lines(365, a=4) | {"profiles": [row | {"value": k % 10} for k in range(limits.MAX_ROWS)]}


CASES: dict[str, tuple[Callable[[], Tables], list[list[str]]]] = {
    "flows-long": (example_in_hours, [CHECK, SOLVE]),
    "flows-wide": (lambda: lines(500, size.MAX_FLOWS // 500 - 2, a=4), [SOLVE, EVALUATE]),
    "pairs-solved": (lambda: kept_apart(size.MAX_PAIRS), [SOLVE]),
    "links-stopped": (
        lambda: lines(1000, 400, **many_series(size.MAX_PAIRS // 400)),
        [SOLVE, EVALUATE],
    ),
    "terms-printed": (
        lambda: lines(limits.MAX_DAYS, **many_series(400)),
        [[*SOLVE, "--method", "milp"]],
    ),
    "terms-strong": (
        lambda: lines(limits.MAX_DAYS, **many_series(400)),
        [[*SOLVE, "--method", "milp", "--formulation", "strong"], [*SOLVE, "--method", "bld"]],
    ),
    "operations": (
        lambda: lines(limits.MAX_DAYS, **many_series(limits.MAX_OPERATIONS)),
        [CHECK, SOLVE, EVALUATE],
    ),
    "flows-read": (lambda: lines(2500, limits.MAX_LINK_DAYS // 2500 - 1, a=4), [CHECK]),
    "pairs-checked": (lambda: kept_apart(size.MAX_PAIRS_CHECKED), [CHECK]),
    "pairs-read": (lambda: kept_apart(limits.MAX_PAIRS), [CHECK, EVALUATE]),
    "rows": (longest_table, [CHECK]),
}


def run(command: list[str], folder: Path) -> dict[str, Any]:
    """Peak memory is summed over its processes."""
    began = time.time()
    printed = folder / "printed.txt"
    with printed.open("w") as stream:
        process = psutil.Popen(
            [sys.executable, "-m", "planlib", command[0], "site.yaml", *command[1:]],
            stdout=stream,
            stderr=stream,
            cwd=folder,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
        )
        peak = peak_bytes(process, every=0.1)
    text = printed.read_text()
    return {
        "command": " ".join(command[:1] + command[len(SOLVE) :]),
        "exit": process.returncode,
        "failed": process.returncode not in (0, 2, 3, 4) or "process failed" in text,
        "seconds": round(time.time() - began),
        "share_of_cap": round(peak / CAP, 2),
        "said": " ".join(text.split())[-200:],
    }


def write_case(tables: Tables, folder: Path) -> None:
    """Write the site, and a plan that starts each series' operations one after another."""
    (folder / "site.yaml").write_text(yaml.safe_dump(tables), encoding="utf-8")
    counted = (row for row in tables["shutdowns"] if isinstance(row.get("count"), int))
    starts = [(row["name"], day + 1) for row in counted for day in range(row["count"])]
    pd.DataFrame(starts, columns=["shutdown", "start_day"]).to_csv(folder / "plan.csv", index=False)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.limits", description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    compile_search()
    for case in parser.parse_args().cases:
        make, commands = CASES[case]
        with tempfile.TemporaryDirectory() as folder:
            write_case(make(), Path(folder))
            for command in commands:
                print(case, run(command, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
