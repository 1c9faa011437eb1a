"""Reading a results folder back, and refusing one that mixes two runs."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planlib.errors import InputError, InputWarning, Place
from planlib.formats.files import PathLike
from planlib.formats.outputs import EARLIER
from planlib.formats.read import read_site
from planlib.formats.read_plan import read_plan
from planlib.results.result import Outcome, Result
from planlib.results.store import FORMAT, SITE_FILE, contents
from planlib.site.plan import start_indices
from planlib.site.rule_check import Violation
from planlib.site.tails import Tails

_SLACK = 1e-5  # of the largest amount: a spreadsheet saves only the digits that it shows
_OLDEST_ROUNDING = 1e-5  # format 1 began with nine decimals, of flows solved in the user's units


def _strangers(result: Result, path: Path, stored: dict[str, Any]) -> list[str]:
    """The files that do not belong with the rest."""
    found = contents(result._plans, len(result.progress), (path / SITE_FILE).read_bytes())
    strangers = [name for name, content in stored.get("contents", {}).items() if found.get(name) != content]
    if strangers or result.outcome is None or result.plan is None:
        return strangers
    site, outcome, stock = result.site, result.outcome, result.site.network.stock
    starts, no_tails = start_indices(site, result.plan), Tails(*np.zeros((5, 0), dtype=int))
    slack = _SLACK * max(outcome.flow.max(initial=0), outcome.level.max(initial=0)) + _OLDEST_ROUNDING
    unexplained = np.diff(outcome.level) - ((stock.inflow - stock.outflow) @ outcome.flow)[:, 1:]
    loads = np.bincount(site.network.shipments.link, outcome.loaded, len(outcome.flow)) - outcome.flow.sum(axis=1)
    fits = {
        "plan.csv or flows.csv": (outcome.flow <= replace(site, tails=no_tails).capacity_under(starts) + slack).all(),
        "flows.csv": abs(result.throughput - stored["throughput"]) <= slack * site.periods,
        "stock.csv": (abs(unexplained) > slack).any(axis=0).sum() <= 1,  # the day after levels were measured
        "shipments.csv": (abs(loads[site.network.shipments.link]) <= slack * site.periods).all(),
    }
    if all(fits.values()) and (outcome.flow > site.capacity_under(starts) + slack).any():
        warnings.warn(
            f"{path}: its figures leave out the work that was under way on day 1. Price its plan again with evaluate.",
            InputWarning,
            stacklevel=3,
        )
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
    site = read_site(path / SITE_FILE)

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
