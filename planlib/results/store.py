"""Results as a folder of files, and back."""

import json
import platform
import warnings
from collections.abc import Iterable
from dataclasses import asdict
from functools import cache
from importlib import metadata
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planlib.errors import InputError, InputWarning, Place
from planlib.formats.files import PathLike, write_atomically, write_csv, writing
from planlib.formats.outputs import EARLIER, check_destination, drafting_folder
from planlib.formats.provenance import digest, written_by_users
from planlib.formats.read import read_site
from planlib.formats.write import site_as_yaml
from planlib.results.result import Outcome, Result, plan_table
from planlib.site.plan import read_plan, start_indices
from planlib.site.rule_check import Violation
from planlib.site.site import Site

FORMAT = 1
_DIGITS = 12
_ROWS_AT_ONCE = 100_000
_SLACK = 1e-5  # of the largest amount: a spreadsheet saves only the digits that it shows
_OLDEST_ROUNDING = 1e-5  # format 1 began with nine decimals, of flows solved in the user's units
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


def _cells(table: pd.DataFrame) -> Iterable[tuple[Any, ...]]:
    columns = []
    for _, column in table.items():
        if column.dtype.kind == "M":
            codes, days = pd.factorize(column)
            columns.append(np.array(days.strftime("%Y-%m-%d"))[codes].tolist())
        else:
            column = _rounded(column) if column.dtype.kind == "f" else column
            columns.append(column.astype(object).where(column.notna(), None).tolist())
    return zip(*columns, strict=True)


def write_table(path: PathLike, table: pd.DataFrame) -> None:
    chunks = (table.iloc[first : first + _ROWS_AT_ONCE] for first in range(0, len(table), _ROWS_AT_ONCE))
    write_csv(path, list(table.columns), chain.from_iterable(map(_cells, chunks)))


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


def protected_files(site: Site, sources: Iterable[Path]) -> tuple[Path, ...]:
    """The inputs that no output of a run may replace: the site, and whatever else a user wrote."""
    copies = [path for path in site.sources if path.name == _SITE_FILE]
    return (*(path for path in site.sources if path not in copies), *written_by_users([*copies, *sources]))


def check_result_folder(folder: Path, site: Site, sources: Iterable[Path]) -> None:
    names = [name for name in _OPTIONAL_FILES if name != "shipments.csv" or site.network.shipments.names]
    check_destination(folder, [*names, _SITE_FILE, "progress.csv", "summary.json"], protected_files(site, sources))


def _contents(result: Result, site_text: bytes) -> dict[str, Any]:
    """What ties the other files to summary.json, however a spreadsheet may since have laid them out."""
    plans = {"plan.csv": result.plan, "first_plan.csv": result.first_plan}
    hashes = {name: None if plan is None else digest(str(list(plan.values())).encode()) for name, plan in plans.items()}
    return hashes | {_SITE_FILE: digest(site_text), "progress.csv": len(result.progress)}


def save_result(result: Result, folder: PathLike) -> None:
    tables = {"progress.csv": result.progress}
    for name, plan in (("plan.csv", result.plan), ("first_plan.csv", result.first_plan)):
        if plan is not None:
            tables[name] = plan_table(result.site, plan)
    if result.outcome:
        tables |= {"flows.csv": result.flows, "stock.csv": result.stock}
        if result.site.network.shipments.names:
            tables["shipments.csv"] = result.shipments
    target, inputs = Path(folder), protected_files(result.site, result._sources)
    site_text = site_as_yaml(result.site).encode()
    # An earlier run's plan must not pass for this run's, nor be lost.
    earlier = [target / name for name in _OPTIONAL_FILES if name not in tables and (target / "summary.json").exists()]
    outdated = [path for path in earlier if path.is_file() and not any(map(path.samefile, filter(Path.exists, inputs)))]
    with drafting_folder(target, inputs, retired=[path.name for path in outdated]) as draft:
        for name, table in tables.items():
            write_table(draft / name, table)
        for path in outdated:
            with writing(path):
                write_atomically(draft / f"previous_{path.name}", path.read_bytes())
        write_atomically(draft / _SITE_FILE, site_text)
        stored = summary(result) | {"contents": _contents(result, site_text)}
        write_atomically(draft / "summary.json", json.dumps(stored, indent=2) + "\n")


def _strangers(result: Result, path: Path, stored: dict[str, Any]) -> list[str]:
    """The files that do not belong with the rest."""
    found = _contents(result, (path / _SITE_FILE).read_bytes())
    strangers = [name for name, content in stored.get("contents", {}).items() if found.get(name) != content]
    if strangers or result.outcome is None or result.plan is None:
        return strangers
    site, outcome, stock = result.site, result.outcome, result.site.network.stock
    slack = _SLACK * max(outcome.flow.max(initial=0), outcome.level.max(initial=0)) + _OLDEST_ROUNDING
    unexplained = np.diff(outcome.level) - ((stock.inflow - stock.outflow) @ outcome.flow)[:, 1:]
    loads = np.bincount(site.network.shipments.link, outcome.loaded, len(outcome.flow)) - outcome.flow.sum(axis=1)
    fits = {
        "plan.csv or flows.csv": (outcome.flow <= site.capacity_under(start_indices(site, result.plan)) + slack).all(),
        "flows.csv": abs(result.throughput - stored["throughput"]) <= slack * site.days,
        "stock.csv": (abs(unexplained) > slack).any(axis=0).sum() <= 1,  # the day after levels were measured
        "shipments.csv": (abs(loads[site.network.shipments.link]) <= slack * site.days).all(),
    }
    return [name for name, holds in fits.items() if not holds]


def load_result(folder: PathLike) -> Result:
    """Read a folder written by `Result.save`, `planlib solve` or `planlib evaluate`."""
    path = Path(folder)
    try:
        stored = json.loads((path / "summary.json").read_text(encoding="utf-8"))
        if stored["format"] > FORMAT:
            raise InputError(f"{path}: format {stored['format']} is newer than this planlib reads. Upgrade planlib.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # they were given when the site was first read
            result = _rebuild(path, stored)
        if strangers := _strangers(result, path, stored):
            raise ValueError(f"{', '.join(strangers)} and summary.json are of different runs, or one was edited")
        return result
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        undone = [f" A write was cut short; what it replaced is in {kept}." for kept in path.glob(f"{EARLIER}-*")]
        raise InputError(
            f"{path}: is not a whole results folder ({error}). Solve again, or price its plan with evaluate."
            + "".join(undone)
        ) from None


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
        read_plan(site, path / name) if stored.get("contents", {}).get(name, (path / name).exists()) else None
        for name in ("plan.csv", "first_plan.csv")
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
