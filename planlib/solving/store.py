"""Results as a folder of files, and back."""

import json
import platform
from dataclasses import asdict
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planlib.errors import InputError, Place
from planlib.files import PathLike, drafting_folder, write_atomically, write_csv, writing
from planlib.site.plan import read_plan
from planlib.site.read import read_site
from planlib.site.rule_check import Violation
from planlib.site.write import site_as_yaml
from planlib.solving.result import Outcome, Result, plan_table

FORMAT = 1
_DIGITS = 12
_SITE_FILE = "site-used.yaml"
_OPTIONAL_FILES = ("plan.csv", "first_plan.csv", "flows.csv", "stock.csv", "shipments.csv")


@cache
def versions() -> dict[str, str]:
    packages = ("planlib", "cvxpy", "highspy", "numba", "numpy", "scipy")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}


def _rounded(column: pd.Series) -> pd.Series:
    """To significant digits, which mean the same in any unit."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return pd.Series(np.array([float(f"{value:.{_DIGITS}g}") for value in values], dtype=float)[codes])


def write_table(path: PathLike, table: pd.DataFrame) -> None:
    columns = []
    for _, column in table.items():
        if column.dtype.kind == "M":
            codes, days = pd.factorize(column)
            columns.append(np.array(days.strftime("%Y-%m-%d"))[codes].tolist())
        else:
            column = _rounded(column) if column.dtype.kind == "f" else column
            columns.append(column.astype(object).where(column.notna(), None).tolist())
    write_csv(path, list(table.columns), zip(*columns, strict=True))


def summary(result: Result) -> dict[str, Any]:
    figures = ("status", "objective", "throughput", "overstock", "bound", "gap", "seconds", "method", "seed")
    return {
        "format": FORMAT,
        **{name: getattr(result, name) for name in figures},
        "objective_parts": result.outcome.parts if result.outcome else None,
        "violations": [asdict(violation) for violation in result.violations],
        "conflicts": list(result.conflicts),
        "details": result.details,
        "site_hash": result.site.fingerprint,
        "versions": versions(),
    }


def save_result(result: Result, folder: PathLike) -> None:
    tables = {"progress.csv": result.progress}
    for name, plan in (("plan.csv", result.plan), ("first_plan.csv", result.first_plan)):
        if plan is not None:
            tables[name] = plan_table(result.site, plan)
    if result.outcome:
        tables |= {"flows.csv": result.flows, "stock.csv": result.stock}
        if result.site.network.shipments.names:
            tables["shipments.csv"] = result.shipments
    target = Path(folder)
    earlier_run = (target / "summary.json").exists()
    with drafting_folder(target) as draft:
        for name, table in tables.items():
            write_table(draft / name, table)
        write_atomically(draft / _SITE_FILE, site_as_yaml(result.site))
        write_atomically(draft / "summary.json", json.dumps(summary(result), indent=2) + "\n")
    # An earlier run's plan must not pass for this run's, nor be lost.
    for name in (name for name in _OPTIONAL_FILES if earlier_run and name not in tables and (target / name).exists()):
        with writing(target / name):
            (target / name).replace(target / f"previous_{name}")


def load_result(folder: PathLike) -> Result:
    """Read a folder written by `Result.save`, `planlib solve` or `planlib evaluate`."""
    path = Path(folder)
    try:
        stored = json.loads((path / "summary.json").read_text(encoding="utf-8"))
        if stored["format"] > FORMAT:
            raise InputError(f"{path}: format {stored['format']} is newer than this planlib reads. Upgrade planlib.")
        return _rebuild(path, stored)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is not a whole results folder ({error}). Solve again into it.") from None


def _rebuild(path: Path, stored: dict[str, Any]) -> Result:
    site = read_site(path / _SITE_FILE)

    def column(file: str, name: str) -> np.ndarray:
        return pd.read_csv(path / file, usecols=[name])[name].to_numpy(dtype=float)

    outcome = None
    if stored["objective_parts"] is not None:
        flow = column("flows.csv", "flow").reshape(site.days, len(site.network.links)).T
        level = column("stock.csv", "level").reshape(site.days, len(site.network.stock.names)).T
        loaded = column("shipments.csv", "loaded") if site.network.shipments.names else np.zeros(0)
        outcome = Outcome(flow, level, loaded, stored["objective_parts"])
    plan, first_plan = (
        read_plan(site, p) if p.exists() else None for p in (path / "plan.csv", path / "first_plan.csv")
    )
    violations = tuple(
        Violation(Place(**v["place"]), v["message"], tuple(map(tuple, v["operations"])), v["open_until"])
        for v in stored["violations"]
    )
    return Result(
        site,
        stored["status"],
        plan,
        outcome,
        stored["bound"],
        stored["seconds"],
        stored["method"],
        stored["seed"],
        violations,
        tuple(stored["conflicts"]),
        first_plan,
        pd.read_csv(path / "progress.csv", dtype=float),
        stored["details"],
    )
