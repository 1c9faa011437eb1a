"""Results as a folder of files."""

import json
import platform
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from planlib.files.outputs import check_destination, drafting_folder
from planlib.files.provenance import digest, written_by_users
from planlib.files.write_site import site_as_yaml
from planlib.files.write_table import write_table
from planlib.files.writing import write_atomically, writing
from planlib.folders import PathLike
from planlib.site.plan import Plan
from planlib.site.results.plan_table import plan_table
from planlib.site.site import Site

SITE_FILE = "site-used.yaml"
_OPTIONAL_FILES = ("plan.csv", "first_plan.csv", "flows.csv", "stock.csv", "shipments.csv")


@cache
def versions() -> dict[str, str]:
    packages = ("planlib", "cvxpy", "highspy", "numba", "numpy", "scipy")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in packages}


def protected_files(site: Site, sources: Iterable[Path]) -> tuple[Path, ...]:
    """The inputs that no output of a run may replace: the site, and whatever else a user wrote."""
    copies = [path for path in site.sources if path.name == SITE_FILE]
    return (*(path for path in site.sources if path not in copies), *written_by_users([*copies, *sources]))


def check_result_folder(folder: Path, site: Site, sources: Iterable[Path]) -> None:
    names = [name for name in _OPTIONAL_FILES if name != "shipments.csv" or site.network.shipments.names]
    check_destination(folder, [*names, SITE_FILE, "progress.csv", "summary.json"], protected_files(site, sources))


def contents(plans: Mapping[str, Plan | None], progress_rows: int, site_text: bytes) -> dict[str, Any]:
    """What ties the other files to summary.json, however a spreadsheet may since have laid them out."""
    hashes = {name: None if plan is None else digest(str(list(plan.values())).encode()) for name, plan in plans.items()}
    return hashes | {SITE_FILE: digest(site_text), "progress.csv": progress_rows}


def save_folder(
    folder: PathLike,
    site: Site,
    plans: Mapping[str, Plan | None],
    tables: dict[str, pd.DataFrame],
    summary: dict[str, Any],
    sources: Iterable[Path],
) -> None:
    """`plans` and `tables` are by file name. `sources` are the run's inputs other than the site."""
    tables = tables | {name: plan_table(site, plan) for name, plan in plans.items() if plan is not None}
    target, inputs = Path(folder), protected_files(site, sources)
    site_text = site_as_yaml(site).encode()
    # An earlier run's plan must not pass for this run's, nor be lost.
    earlier = [target / name for name in _OPTIONAL_FILES if name not in tables and (target / "summary.json").exists()]
    outdated = [path for path in earlier if path.is_file() and not any(map(path.samefile, filter(Path.exists, inputs)))]
    with drafting_folder(target, inputs, retired=[path.name for path in outdated]) as draft:
        for name, table in tables.items():
            write_table(draft / name, table)
        for path in outdated:
            with writing(path):
                write_atomically(draft / f"previous_{path.name}", path.read_bytes())
        write_atomically(draft / SITE_FILE, site_text)
        stored = {"format": site.settings["format"], **summary, "site_hash": site.fingerprint, "versions": versions()}
        stored["counts"] = {name: series.count for name, series in site.series.items()}
        stored["contents"] = contents(plans, len(tables["progress.csv"]), site_text)
        write_atomically(draft / "summary.json", json.dumps(stored, indent=2) + "\n")
