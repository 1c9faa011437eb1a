"""What holds the site back: the gain from a little more of each capacity, or a day less of each shutdown."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.model.own import constrain
from planlib.site.cells.rows import Row
from planlib.site.results.result import Result
from planlib.site.rules.plant import pile_rows
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.differences import difference, interval, negligible, noise_in
from planlib.studies.tasks import as_starts, past_in, price_cases, solving, terms_of

_UNRELIEVED = "as it is"


@dataclass(frozen=True)
class Relief:
    kind: str
    item: str
    change: str
    site: Site
    durations: Array  # may hold 0, where a one-day shutdown vanishes; no site can state that


def _scaled(site: Site, table: str, target: Row, columns: tuple[str, ...], factor: float) -> Site:
    """With these columns of one row scaled, and the profiles that replace them too."""
    rows = pile_rows(site.tables) if table == "stockpiles" else site.tables[table]
    larger = target.changed(**{column: target[column] * factor for column in columns if target[column] is not None})
    profiles = [
        row.changed(value=row["value"] * factor)
        if row["item"] == target.given.get("name") and row["attribute"] in columns and row["value"] is not None
        else row
        for row in site.tables["profiles"]
    ]
    return site.with_rows(**{table: [larger if row.place == target.place else row for row in rows]}, profiles=profiles)


def _shorter(site: Site, name: str) -> Site:
    def cut(row: Row) -> Row:
        return row.changed(duration=max(row["duration"] - 1, site.horizon.in_days(1))) if row["duration"] else row

    own = [
        cut(row) if name in (row["shutdown"], row["shutdown"].rpartition("#")[0]) else row
        for row in site.tables["occurrences"]
    ]
    series = [
        cut(row).changed(duration_low=None, count=site.series[name].count) if row["name"] == name else row
        for row in site.tables["shutdowns"]
    ]
    return site.with_rows(shutdowns=series, occurrences=own)


def reliefs(site: Site, more: float) -> Iterator[Relief]:
    change, tables = f"{more:.0%} more capacity", site.tables
    profiled = {(row["item"], row["attribute"]) for row in tables["profiles"]}

    def limited(row: Row, column: str) -> bool:
        return row[column] is not None or (row.given.get("name"), column) in profiled

    candidates: list[tuple[str, str, str, Row, tuple[str, ...]]] = [
        ("link", label, "links", row, ("capacity",))
        for label, row in zip(site.network.links, tables["links"], strict=True)
    ]
    candidates += [
        ("shared equipment", f"inflow to {row['name']}", "nodes", row, ("max_inflow",)) for row in tables["nodes"]
    ]
    candidates += [
        ("shared equipment", f"outflow of {' and '.join(row['nodes'])}", "shared_outflows", row, ("capacity",))
        for row in tables["shared_outflows"]
    ]
    candidates += [
        ("stockpile", row["name"], "stockpiles", row, ("live_capacity", "overstock_capacity"))
        for row in pile_rows(tables)
    ]
    for kind, item, table, row, columns in candidates:
        if limited(row, columns[0]):
            yield Relief(kind, item, change, _scaled(site, table, row, columns, 1 + more), site.rules.duration)
    for row in (row for row in tables["shutdowns"] if site.series[row["name"]].count):
        own = np.array([op.shutdown == row["name"] for op in site.operations])
        durations = (site.rules.duration - site.horizon.per_day * own).clip(min=0)
        yield Relief("shutdown", row["name"], "one day less", _shorter(site, row["name"]), durations)


def rank_bottlenecks(result: Result, batch: Batch, more: float = 0.05, replan: int = 3, **options: Any) -> pd.DataFrame:
    """Every relief priced again by the exact LP with the plan held fixed; the top `replan` are also re-planned.

    Duals would be quicker, but are degenerate here: two limits in series each claim the whole gain.
    """
    site, plan = result.site, result.plan
    assert plan is not None and result.objective is not None
    starts, found = as_starts(site, plan), list(reliefs(site, more))
    options = terms_of(result, options)
    groups = {
        f"{k}. {relief.item}": (constrain(relief.site, options["constraints"]), [(starts, relief.durations)])
        for k, relief in enumerate(found, 1)
    }
    prices = price_cases(batch, groups, **past_in(options))
    gains = np.array([cases[0, 0] for cases in prices.values()]) - result.objective
    table = pd.DataFrame([(r.kind, r.item, r.change) for r in found], columns=["kind", "item", "change"])
    table = table.assign(gain=np.where(abs(gains) <= negligible(result), 0, gains), gain_replanned=np.nan, proved=None)
    table = table.assign(gain_low=np.nan, gain_high=np.nan)
    table = table.sort_values("gain", ascending=False, kind="stable")
    top = [k for k in table.index if table.gain[k] > 0 and found[k].durations.all()]
    sites = {str(k): found[k].site for k in top[:replan]}
    # Re-planning lifts a limit on moves, which would gain something with no relief at all.
    sites |= {_UNRELIEVED: site} if sites and result.details.get("max_moves") is not None else {}
    solved = batch.results([solving(key, each, start=plan, head_start=True, **options) for key, each in sites.items()])
    batch.raise_failures()
    base = solved.pop(_UNRELIEVED, result)
    for key, replanned in solved.items():
        if replanned.objective is None or base.objective is None:
            continue
        # A kept solve may have started from an earlier plan than this one.
        reached = max(replanned.objective, result.objective + table.gain[int(key)])
        gain, (low, high) = reached - base.objective, difference(replanned, base)
        low = max(low, reached - interval(base)[1])
        span = [end if np.isfinite(end) else np.nan for end in (low, high)]
        table.loc[int(key), ["gain_replanned", "proved", "gain_low", "gain_high"]] = (
            gain,
            bool(low > noise_in(result)),
            *span,
        )
    return table.reset_index(drop=True)
