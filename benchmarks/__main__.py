"""Run every method on every case under equal limits, and state the results as ratios to `auto`."""

import argparse
import json
import math
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

import planlib
from benchmarks.cases import site_files
from benchmarks.earlier import ROOT, check_out, compile_code
from benchmarks.memory import peak_bytes
from planlib.engine.workers.process import available_cores
from planlib.files.write_table import write_table

STRONG = ["--method", "milp", "--formulation", "strong"]
METHODS = {
    "auto": [],
    "bld": ["--method", "bld"],
    "bld-strengthened": ["--method", "bld", "--strengthen"],
    **{
        f"bld-{name}": ["--method", "bld", "--strengthen-with", name]
        for name in planlib.bld.STRENGTHENINGS
    },
    "milp": ["--method", "milp"],
    "strong-highs": STRONG,
    "strong-scip": [*STRONG, "--solver", "SCIP"],
}
PEER_SOLVERS = ("scip", "cpsat")
_ROUNDING = 1e-7  # relative


def measure(
    site: Path, method: str, limit: float, seed: int, gap: float, out: Path, code: Path
) -> dict[str, Any]:
    """Return the figures of one solve as a user runs it. Memory is summed over its processes.

    A `method` that is a commit stands for `auto` as it was then.
    """
    folder = out / f"{site.stem}_{method}_{limit:g}s_seed{seed}"
    options = ["--out", str(folder), "--time-limit", str(limit), "--quiet"]
    options += ["--seed", str(seed), "--gap", str(gap), *METHODS.get(method, [])]
    began = time.time()
    process = psutil.Popen(
        [sys.executable, "-m", "planlib", "solve", str(site), *options],
        stdout=subprocess.DEVNULL,
        cwd=code,
    )
    peak = peak_bytes(process, every=0.2)
    row = {"case": site.stem, "method": method, "limit": limit, "seed": seed}
    row |= {"wall": time.time() - began, "peak_mb": peak / 1e6}
    if process.returncode in (0, 3, 4):
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        row |= {name: summary[name] for name in ("objective", "bound", "gap")}
        row["first_plan"] = summary["details"].get("first_seconds")
        row["proved_by"] = summary["details"].get("proved_by")
        row["progress"] = str(folder / "progress.csv")
    print(row, file=sys.stderr, flush=True)
    return row


def measure_peer(site: Path, solver: str, limit: float, seed: int, peer: str) -> dict[str, Any]:
    """Return the figures of a peer's run. `peer` is the command that starts it."""
    options = ["--solver", solver, "--time-limit", str(limit), "--seed", str(seed)]
    run = subprocess.run([*shlex.split(peer), str(site), *options], stdout=subprocess.PIPE)
    row = {"case": site.stem, "method": f"peer-{solver}", "limit": limit, "seed": seed}
    if run.stdout:  # it refuses a site in money
        answer = json.loads(run.stdout.splitlines()[-1])
        row |= {"objective": answer["objective"], "bound": answer["bound"]}
        row |= {"first_plan": answer["first_plan_s"], "wall": answer["seconds"]}
    print(row, file=sys.stderr, flush=True)
    return row


def seconds_until(progress: Any, objective: float = math.inf, gap: float = -1.0) -> float:
    """Return when a run first had this objective or this gap. `progress` is its file, if any."""
    if not isinstance(progress, str):
        return math.nan
    steps = pd.read_csv(progress)
    has_gap = steps.bound - steps.objective <= (gap + _ROUNDING) * steps.bound.abs()
    has_objective = steps.objective + _ROUNDING * steps.objective.abs() >= objective
    return float(steps.seconds.where(has_gap | has_objective, math.inf).min())


def with_ratios(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs with their ratios to `auto`, and how soon `auto` matches each.

    `to_its_gap` is when the run itself first had its last gap.
    """
    figures = ["objective", "bound", "first_plan", "peak_mb"]
    labels = ["case", "method", "limit", "seed", "wall", "proved_by", "progress"]
    runs = runs.reindex(columns=[*labels, "gap", *figures])
    runs = runs.astype(dict.fromkeys(["gap", *figures], float))
    keys = list(zip(runs.case, runs.seed, strict=True))
    auto = runs[runs.method == "auto"].set_index(["case", "seed"]).reindex(keys)
    for name in figures:
        runs[f"{name}_ratio"] = runs[name] / auto[name].to_numpy()
    pairs = list(zip(runs.to_dict("records"), auto.progress, strict=True))
    runs["to_its_gap"] = [seconds_until(run["progress"], gap=run["gap"]) for run, _ in pairs]
    runs["auto_to_its_gap"] = [seconds_until(ours, gap=run["gap"]) for run, ours in pairs]
    runs["auto_to_its_plan"] = [seconds_until(ours, run["objective"]) for run, ours in pairs]
    return runs.drop(columns="progress")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    default = ["iron-ore", "two-plants", *(f"mesh-{seed}" for seed in range(8))]
    default += [f"plant-{seed}" for seed in range(6)]
    parser.add_argument("cases", nargs="*", default=default, help=site_files.__doc__)
    parser.add_argument("--methods", nargs="+", choices=sorted(METHODS))
    parser.add_argument(
        "--beside",
        metavar="COMMIT",
        action="append",
        default=[],
        help="also run auto as it was at this commit",
    )
    parser.add_argument(
        "--peer", metavar="COMMAND", help="also run this program on SCIP and on CP-SAT"
    )
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument(
        "--rival-limit", type=float, help="a different limit for every method but auto"
    )
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--gap", type=float, default=1e-4)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/benchmark"),
        help="gets runs.csv, and each run's progress.csv",
    )
    arguments = parser.parse_args()

    out = arguments.out.absolute()
    began = time.time()
    compile_code(ROOT)
    print(f"Compiling took {time.time() - began:.0f} s, outside the runs.")
    code = dict.fromkeys(arguments.methods or METHODS, ROOT)
    code |= {commit: check_out(commit) for commit in arguments.beside}
    on_two_cores = {"auto", *arguments.beside}
    files = site_files(arguments.cases, out)
    rows = list[dict[str, Any]]()
    for cores, methods in ((2, on_two_cores), (1, set(METHODS) - on_two_cores)):
        limit = (
            arguments.time_limit if cores == 2 else arguments.rival_limit or arguments.time_limit
        )
        jobs = [
            (file, m, limit, seed, arguments.gap, out, code[m])
            for file in files
            for m in code
            if m in methods
            for seed in arguments.seeds
        ]
        with ThreadPoolExecutor(max(available_cores() // cores, 1)) as pool:
            rows += pool.map(lambda job: measure(*job), jobs)
    if arguments.peer:
        for file, solver, seed in product(files, PEER_SOLVERS, arguments.seeds):
            rows.append(measure_peer(file, solver, arguments.time_limit, seed, arguments.peer))
    table = with_ratios(pd.DataFrame(rows)).sort_values("case", kind="stable")
    write_table(out / "runs.csv", table)
    print(table.to_string(index=False, float_format="{:.7g}".format))


main()
