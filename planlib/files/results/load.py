"""Reading a results folder back, and refusing one that mixes two runs."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planlib.errors import InputError, InputWarning, Place
from planlib.files.outputs import cut_short
from planlib.files.plans.by_date import SITE_FILE
from planlib.files.plans.read import read_plan
from planlib.files.read_site import read_site
from planlib.files.results.earlier import read_earlier_site
from planlib.files.results.save import contents
from planlib.folders import PathLike
from planlib.instance.network import ExtraLosses
from planlib.results.result import Outcome, Result
from planlib.site.plan import start_indices
from planlib.site.rules.timeline import Violation
from planlib.site.site import Site, instance_of
from planlib.tables.settings import FORMAT

_SLACK = 1e-5  # of the largest amount: a spreadsheet saves only the digits that it shows
_OLDEST_ROUNDING = 1e-5  # format 1 began with nine decimals, of flows solved in the user's units


def _slack(outcome: Outcome) -> float:
    return float(
        _SLACK * max(outcome.flow.max(initial=0), outcome.level.max(initial=0)) + _OLDEST_ROUNDING
    )


def _mismatched_files(result: Result, path: Path, stored: dict[str, Any]) -> list[str]:
    """Return the names of the files that do not belong with the rest."""
    found = contents(result, (path / SITE_FILE).read_bytes())
    mismatched = [
        name for name, content in stored.get("contents", {}).items() if found.get(name) != content
    ]
    if mismatched or result.outcome is None or result.plan is None:
        return mismatched
    site = result.site
    outcome = result.outcome
    stock = result.site.network.stock
    starts = start_indices(site, result.plan)
    links = len(site.network.links)
    # Every release allowed at least this much, whatever it made of ramp-ups and work under way.
    no_extra_losses = ExtraLosses(*np.zeros((5, 0), dtype=int))
    most = replace(instance_of(site), extra_losses=no_extra_losses).capacity_under(starts)
    slack = _slack(outcome)
    unexplained = np.diff(outcome.level) - ((stock.inflow - stock.outflow) @ outcome.flow)[:, 1:]
    loaded = np.bincount(site.network.shipments.link, outcome.loaded, len(outcome.flow))
    loads = loaded - outcome.flow.sum(axis=1)
    fits = {
        "plan.csv or flows.csv": (outcome.flow <= most + slack)[:links].all(),
        "flows.csv": abs(result.throughput - stored["throughput"]) <= slack * site.periods,
        # One period may differ: that after levels were measured.
        "stock.csv": (abs(unexplained) > slack).any(axis=0).sum() <= 1,
        "shipments.csv": (abs(loads[site.network.shipments.link]) <= slack * site.periods).all(),
    }
    return [name for name, holds in fits.items() if not holds]


def _since_corrected(result: Result) -> list[str]:
    """Return what an earlier release's figures got wrong, by today's reading of the site."""
    if result.outcome is None or result.plan is None:
        return []
    site = result.site
    flow = result.outcome.flow
    capacity = instance_of(site).capacity_under(start_indices(site, result.plan))
    exceeds = flow > capacity + _slack(result.outcome)
    stock = site.network.stock
    links = len(site.network.links)
    limit_varies = (stock.live != stock.live[:, :1]).any()
    faults = {
        "leave out the work that was under way on day 1": exceeds[:links].any(),
        "leave a node's max_inflow whole under a loss": exceeds[links:].any(),
        "may count measured stock twice": result.adjustments.adjustment.any(),
        "may charge recovery twice": site.values.recovery.any() and limit_varies,
    }
    return [fault for fault, applies in faults.items() if applies]


def _flagged(result: Result, path: Path, changes: list[str]) -> Result:
    """Return an earlier release's result, after a warning of each correction that bears on it."""
    if changes:
        warnings.warn(
            f"{path}: this release would plan other operations for its site. "
            f"To keep its own, {'; '.join(changes)}. "
            "For today's reading, solve the original site again.",
            InputWarning,
            stacklevel=3,
        )
    if faults := _since_corrected(result):
        warnings.warn(
            f"{path}: its figures {' and '.join(faults)}. Price its plan again with evaluate.",
            InputWarning,
            3,
        )
    return replace(result, _is_outdated=bool(faults or changes))


def load_result(folder: PathLike) -> Result:
    """Return the Result in a folder from `Result.save`, `planlib solve` or `planlib evaluate`.

    Args:
        folder: The folder that holds summary.json.
    """
    path = Path(folder)
    try:
        stored = json.loads((path / "summary.json").read_text(encoding="utf-8"))
        if stored["format"] > FORMAT:
            raise InputError(
                f"{path}: format {stored['format']} is newer than this planlib reads. "
                "Upgrade planlib."
            )
        with warnings.catch_warnings():
            # They were given when the site was first read.
            warnings.simplefilter("ignore", InputWarning)
            is_current = "counts" in stored
            if is_current:
                site = read_site(path / SITE_FILE)
                changes = list[str]()
            else:  # the first release stored no list of contents
                site, changes = read_earlier_site(
                    path / SITE_FILE, has_late_columns="contents" in stored
                )
            result = _rebuild(path, site, stored)
        if mismatched := _mismatched_files(result, path, stored):
            raise ValueError(
                f"{', '.join(mismatched)} and summary.json are of different runs, or one was edited"
            )
        return result if is_current else _flagged(result, path, changes)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: is not a whole results folder ({error}). "
            f"Solve again, or price its plan with evaluate. {cut_short(path)}".rstrip()
        ) from None


def _rebuild(path: Path, site: Site, stored: dict[str, Any]) -> Result:
    """Return the Result that the folder's files and its summary describe."""

    def column(file: str, name: str) -> np.ndarray:
        return pd.read_csv(path / file, usecols=[name])[name].to_numpy(dtype=float)

    outcome = None
    if stored["objective_parts"] is not None:
        flow = column("flows.csv", "flow").reshape(site.periods, len(site.network.links)).T
        flow = np.vstack([flow, site.network.intakes @ flow])
        level = column("stock.csv", "level").reshape(site.periods, len(site.network.stock.names)).T
        loaded = column("shipments.csv", "loaded") if site.network.shipments.names else np.zeros(0)
        outcome = Outcome(flow, level, loaded, stored["objective_parts"])
    plan, first_plan = (
        read_plan(site, path / name)
        if stored.get("contents", {}).get(name, (path / name).exists())
        else None
        for name in ("plan.csv", "first_plan.csv")
    )
    violations = tuple(
        Violation(
            Place(**violation["place"]),
            violation["message"],
            tuple(map(tuple, violation["operations"])),
            violation["open_until"],
        )
        for violation in stored["violations"]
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
