"""The forecast of the case study beside a default solve, and how it grows with draws and days."""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
import psutil
import yaml

import planlib
from benchmarks.earlier import ROOT
from benchmarks.memory import peak_bytes
from planlib import Site, studies
from planlib.engine.workers.compiling import compile_search
from planlib.results.options import DEFAULT_TIME_LIMIT

_YEARS = 10


def case_study() -> planlib.Result:
    """Return the case study's plan, on the site with its assumed breakdowns."""
    parameters = yaml.safe_load((ROOT / "params/case-study-forecast.yaml").read_text("utf-8"))
    site = planlib.read_site(ROOT / parameters["site"])
    failing = studies.with_breakdowns(site, parameters["breakdowns"])
    return planlib.evaluate(failing, ROOT / "reports/case-study/plan.csv")


def year_after_year(result: planlib.Result) -> tuple[Site, dict[tuple[str, int], float]]:
    """Return the site and the plan, repeated for ten years with no timing rule."""
    site = result.site
    tables = site.to_dict()
    for name in ("windows", "gaps", "no_overlaps", "alignments"):
        del tables[name]
    tables["settings"] |= {"days": _YEARS * site.days, "resource_budget": None}
    tables["shutdowns"] = [
        {"name": row["name"], "duration": row["duration"], "count": _YEARS * row["count"]}
        for row in tables["shutdowns"]
    ]
    plan = {
        (name, number + year * site.series[name].count): day + year * site.days
        for (name, number), day in result.require_plan().items()
        for year in range(_YEARS)
    }
    return Site.from_dict(tables), plan


def run(*arguments: object, folder: Path) -> dict[str, float]:
    """Return the seconds and the peak memory of one command, with nothing kept from before."""
    command = [sys.executable, "-m", "planlib", *map(str, arguments), "--quiet", "--out", "out"]
    began = time.time()
    with tempfile.TemporaryDirectory(dir=folder) as empty:
        process = psutil.Popen(command, cwd=empty, stdout=subprocess.DEVNULL)
        peak = peak_bytes(process, every=0.1)
    if process.returncode:
        raise SystemExit(f"{arguments[0]} failed with exit code {process.returncode}.")
    return {"seconds": time.time() - began, "peak MB": peak / 1e6}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-solve", action="store_true", help="leave out the default solve")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", planlib.InputWarning)
    compile_search()
    result = case_study()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        result.simulate(1, batch=studies.Batch(folder / "kept"), progress=False)  # to compile it
        result.save(folder / "year")
        planlib.evaluate(*year_after_year(result)).save(folder / "decade")

        def simulate(horizon: str, draws: int) -> dict[str, float]:
            site = folder / horizon / "site-used.yaml"
            return run("simulate", site, folder / horizon, "--draws", draws, folder=folder)

        rows = {
            "1,000 years": simulate("year", 1000),
            "ten times the draws": simulate("year", 10_000),
            "ten times the days": simulate("decade", 1000),
        }
        if not arguments.no_solve:
            site = folder / "year" / "site-used.yaml"
            rows["a solve"] = run("solve", site, "--time-limit", DEFAULT_TIME_LIMIT, folder=folder)
    table = pd.DataFrame(rows).T
    table["times the first"] = table.seconds / table.seconds.iloc[0]
    print(table.to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
