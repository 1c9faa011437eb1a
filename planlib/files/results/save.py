"""Results as a folder of files."""

import json
import platform
from collections.abc import Iterable
from dataclasses import asdict
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from planlib.files.outputs import check_destination, drafting_folder
from planlib.files.plans.by_date import SITE_FILE
from planlib.files.provenance import digest, written_by_users
from planlib.files.write_site import site_as_yaml
from planlib.files.write_table import write_table
from planlib.files.writing import write_atomically, writing
from planlib.folders import PathLike
from planlib.results.caveats import limits_given_way
from planlib.results.plan_table import plan_table
from planlib.results.result import Result
from planlib.site.plan import Plan
from planlib.site.rules.timeline import Violation
from planlib.site.site import Site

_FIGURES = (
    "status",
    "objective",
    "throughput",
    "overstock",
    "bound",
    "gap",
    "gap_share_of_loss",
    "seconds",
    "method",
    "seed",
)
_OPTIONAL_FILES = ("plan.csv", "first_plan.csv", "flows.csv", "stock.csv", "shipments.csv")


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that shape a result."""
    packages = ("planlib", "cvxpy", "highspy", "numba", "numpy", "scipy")
    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in packages
    }


def protected_files(site: Site, sources: Iterable[Path]) -> tuple[Path, ...]:
    """Return the inputs that no output may replace: the site, and all that a user wrote."""
    copies = [path for path in site.sources if path.name == SITE_FILE]
    return (
        *(path for path in site.sources if path not in copies),
        *written_by_users([*copies, *sources]),
    )


def check_result_folder(folder: Path, site: Site, sources: Iterable[Path]) -> None:
    """Raise InputError now if a result could not be saved in this folder later."""
    names = [
        name for name in _OPTIONAL_FILES if name != "shipments.csv" or site.network.shipments.names
    ]
    check_destination(
        folder, [*names, SITE_FILE, "progress.csv", "summary.json"], protected_files(site, sources)
    )


def _plans(result: Result) -> dict[str, Plan | None]:
    return {"plan.csv": result.plan, "first_plan.csv": result.first_plan}


def contents(result: Result, site_text: bytes) -> dict[str, Any]:
    """Return what ties the other files to summary.json, even once a spreadsheet has saved them."""
    hashes = {
        name: None if plan is None else digest(str(list(plan.values())).encode())
        for name, plan in _plans(result).items()
    }
    return hashes | {SITE_FILE: digest(site_text), "progress.csv": len(result.progress)}


def _tables(result: Result) -> dict[str, pd.DataFrame]:
    """Return the tables that the result has, by file name."""
    tables = {"progress.csv": result.progress}
    if result.outcome:
        tables["flows.csv"] = result.flows
        tables["stock.csv"] = result.stock
        if result.site.network.shipments.names:
            tables["shipments.csv"] = result.shipments
    for name, plan in _plans(result).items():
        if plan is not None:
            tables[name] = (
                result.operations if plan is result.plan else plan_table(result.site, plan)
            )
    return tables


def _as_stored(violation: Violation) -> dict[str, Any]:
    fields = asdict(violation)
    return {name: fields[name] for name in ("place", "message", "operations", "open_until")}


def _summary(result: Result, site_text: bytes) -> dict[str, Any]:
    site = result.site
    return {
        "format": site.settings.format,
        **{name: getattr(result, name) for name in _FIGURES},
        "objective_parts": result.outcome.parts if result.outcome else None,
        "adjustments": result.adjustments.to_dict("records") if result.outcome else [],
        "violations": [_as_stored(violation) for violation in result.violations],
        "left_out": [] if result.plan is None else result.left_out.to_dict("records"),
        "limits_passed": limits_given_way(result),
        "conflicts": list(result.conflicts),
        "details": result.details,
        "site_hash": site.fingerprint,
        "versions": versions(),
        "counts": {name: series.count for name, series in site.series.items()},
        "contents": contents(result, site_text),
    }


def _outdated(folder: Path, written: Iterable[str], inputs: Iterable[Path]) -> list[Path]:
    """Return an earlier run's files that this run would leave standing, as if they were its own."""
    if not (folder / "summary.json").exists():
        return []
    inputs = [path for path in inputs if path.exists()]
    left = [folder / name for name in _OPTIONAL_FILES if name not in written]
    return [path for path in left if path.is_file() and not any(map(path.samefile, inputs))]


def save_result(result: Result, folder: PathLike) -> None:
    """Write the result's files. An earlier plan that it does not replace is kept as `previous_`."""
    tables = _tables(result)
    inputs = protected_files(result.site, result.terms.sources)
    site_text = site_as_yaml(result.site).encode()
    outdated = _outdated(Path(folder), tables, inputs)
    with drafting_folder(Path(folder), inputs, retired=[path.name for path in outdated]) as draft:
        for name, table in tables.items():
            write_table(draft / name, table)
        for path in outdated:
            with writing(path):
                write_atomically(draft / f"previous_{path.name}", path.read_bytes())
        write_atomically(draft / SITE_FILE, site_text)
        summary = json.dumps(_summary(result, site_text), indent=2)
        write_atomically(draft / "summary.json", summary + "\n")
