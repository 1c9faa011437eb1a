"""What holds the site back: the gain from a little more capacity, or a shorter shutdown."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.site.cells.rows import Row
from planlib.site.plan import plan_keys
from planlib.site.results.result import Result
from planlib.site.rules.plant import pile_rows
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.differences import difference, interval, negligible, noise_in
from planlib.studies.tasks import Case, inherited, price_cases, solving
from planlib.studies.variants import scaled

_UNRELIEVED = "as it is"


@dataclass(frozen=True)
class Relief:
    """One change to try, and the site with that change made."""

    kind: str
    item: str
    change: str
    site: Site
    durations: Array  # may hold 0, where a one-day shutdown vanishes; no site can state that


def _shorter(site: Site, name: str) -> Site:
    """Return the site with every operation of this shutdown a day shorter, but still as many."""

    def cut(row: Row) -> Row:
        if not row["duration"]:
            return row
        return row.changed(duration=max(row["duration"] - 1, site.horizon.in_days(1)))

    own = [
        cut(row) if name in (row["shutdown"], row["shutdown"].rpartition("#")[0]) else row
        for row in site.tables["occurrences"]
    ]
    series = [
        cut(row).changed(duration_low=None, count=site.series[name].count)
        if row["name"] == name
        else row
        for row in site.tables["shutdowns"]
    ]
    shorter = site.with_rows(shutdowns=series, occurrences=own)
    # Intervals from the end bring due days forward, which may change what replaces what.
    return shorter if plan_keys(shorter) == plan_keys(site) else site


def reliefs(site: Site, more: float) -> Iterator[Relief]:
    """Yield each capacity raised by the share `more`, and then each shutdown made shorter."""
    change = f"{more:.0%} more capacity"
    tables = site.tables
    profiled = {(row["item"], row["attribute"]) for row in tables["profiles"]}

    def limited(row: Row, column: str) -> bool:
        return row[column] is not None or (row.given.get("name"), column) in profiled

    candidates: list[tuple[str, str, str, Row, tuple[str, ...]]] = [
        ("link", label, "links", row, ("capacity",))
        for label, row in zip(site.network.links, tables["links"], strict=True)
    ]
    candidates += [
        ("shared equipment", f"inflow to {row['name']}", "nodes", row, ("max_inflow",))
        for row in tables["nodes"]
    ]
    candidates += [
        (
            "shared equipment",
            f"outflow of {' and '.join(row['nodes'])}",
            "shared_outflows",
            row,
            ("capacity",),
        )
        for row in tables["shared_outflows"]
    ]
    candidates += [
        ("stockpile", row["name"], "stockpiles", row, ("live_capacity", "overstock_capacity"))
        for row in pile_rows(tables)
    ]
    for kind, item, table, row, columns in candidates:
        if limited(row, columns[0]):
            yield Relief(
                kind,
                item,
                change,
                scaled(site, table, row, columns, 1 + more),
                site.rules.duration,
            )
    for row in (row for row in tables["shutdowns"] if site.named[row["name"]]):
        own = np.array([op.shutdown == row["name"] for op in site.operations])
        durations = (site.rules.duration - site.horizon.per_day * own).clip(min=0)
        yield Relief(
            "shutdown", row["name"], "one day less", _shorter(site, row["name"]), durations
        )


def _replanned_gains(
    result: Result, tried: dict[int, Relief], held: Array, batch: Batch, options: dict[str, Any]
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield the number of each re-planned relief, with its further cells in the ranking."""
    sites = {str(number): relief.site for number, relief in tried.items()}
    # Re-planning lifts a limit on moves, which would gain something with no relief at all.
    if sites and result.terms.max_moves is not None:
        sites[_UNRELIEVED] = result.site
    tasks = [
        solving(name, site, result.plan, head_start=True, **options) for name, site in sites.items()
    ]
    solved = batch.results(tasks)
    batch.raise_failures()
    base = solved.pop(_UNRELIEVED, result)
    for number in tried:
        replanned = solved[str(number)]
        if replanned.objective is None or base.objective is None:
            continue
        # A kept solve may have started from an earlier plan than this one.
        reached = max(replanned.objective, result.priced.objective + held[number])
        low, high = difference(replanned, base)
        low = max(low, reached - interval(base)[1])
        cells = {
            "gain_replanned": reached - base.objective,
            "proved": bool(low > noise_in(result)),
            "gain_low": low if np.isfinite(low) else np.nan,
            "gain_high": high if np.isfinite(high) else np.nan,
        }
        yield number, cells


def rank_bottlenecks(
    result: Result, batch: Batch, more: float = 0.05, replan: int = 3, **options: Any
) -> pd.DataFrame:
    """Return each capacity and shutdown, ranked by the gain from a little more or a day less of it.

    Each gain comes from pricing the same plan again by the exact LP. Duals would be quicker, but
    two limits in series would each claim the whole gain.

    Args:
        result: The plan to study.
        batch: Runs the pricings and solves.
        more: The share by which each capacity is raised.
        replan: How many of the best changes are also planned afresh.
        **options: For those solves, as in `planlib.solve`.
    """
    options = inherited(result, options)
    plan = result.require_plan()
    found = list(reliefs(result.site, more))
    groups = {
        f"{number}. {relief.item}": (relief.site, [Case(plan, relief.durations)])
        for number, relief in enumerate(found, 1)
    }
    prices = price_cases(batch, groups, options)
    gains = np.array([cases[0] for cases in prices.values()]) - result.priced.objective
    gains = np.where(abs(gains) <= negligible(result), 0, gains)

    rows = [(relief.kind, relief.item, relief.change) for relief in found]
    table = pd.DataFrame(rows, columns=["kind", "item", "change"])
    table = table.assign(
        gain=gains, gain_replanned=np.nan, proved=None, gain_low=np.nan, gain_high=np.nan
    )
    table = table.sort_values("gain", ascending=False, kind="stable")
    best = [number for number in table.index if gains[number] > 0 and found[number].durations.all()]
    tried = {number: found[number] for number in best[:replan]}
    for number, cells in _replanned_gains(result, tried, gains, batch, options):
        table.loc[number, list(cells)] = list(cells.values())
    return table.reset_index(drop=True)
