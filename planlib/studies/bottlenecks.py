"""What holds the site back: the gain from a little more capacity, or a shorter shutdown."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.cells.rows import Row
from planlib.engine.workers.stopping import stoppable
from planlib.results.result import Result
from planlib.site.plan import plan_keys
from planlib.site.site import Site
from planlib.studies.batch import Batch, Task
from planlib.studies.capacities import Capacity, capacities, run_joint_search
from planlib.studies.differences import difference, interval, negligible, noise_in
from planlib.studies.tasks import Case, inherited, price_cases, pricing_terms, solving
from planlib.studies.variants import scaled
from planlib.tables.shutdowns import Occurrence, Shutdown
from planlib.wording import listed

TOGETHER = "limits that bind together"
_UNRELIEVED = "as it is"
_WORTH_A_SET = 1e-4  # of the objective, beyond what its members gain singly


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

    def cut(row: Shutdown | Occurrence) -> Row:
        if not row.duration:
            return row
        return row.changed(duration=max(row.duration - 1, site.horizon.in_days(1)))

    own = [
        cut(row) if name in (row.shutdown, row.shutdown.rpartition("#")[0]) else row
        for row in site.tables.occurrences
    ]
    series = [
        cut(row).changed(duration_low=None, count=site.series[name].last_number)
        if row.name == name
        else row
        for row in site.tables.shutdowns
    ]
    shorter = site.with_rows(shutdowns=series, occurrences=own)
    # Intervals from the end bring due days forward, which may change what replaces what.
    return shorter if plan_keys(shorter) == plan_keys(site) else site


def _more_capacity(site: Site, raised: list[Capacity], more: float) -> Relief:
    return Relief(
        raised[0].kind if len(raised) == 1 else TOGETHER,
        listed(each.item for each in raised),
        f"{more:.0%} more capacity",
        scaled(site, (each.limit for each in raised), 1 + more),
        site.rules.duration,
    )


def reliefs(site: Site, more: float) -> Iterator[Relief]:
    """Yield each capacity raised by the share `more`, and then each shutdown made shorter."""
    for capacity in capacities(site):
        yield _more_capacity(site, [capacity], more)
    for row in (row for row in site.tables.shutdowns if site.named[row.name]):
        own = np.array([op.shutdown == row.name for op in site.operations])
        durations = (site.rules.duration - site.horizon.per_day * own).clip(min=0)
        yield Relief("shutdown", row.name, "one day less", _shorter(site, row.name), durations)


def _joint_reliefs(
    result: Result, more: float, gains: Array, batch: Batch, options: dict[str, Any]
) -> list[tuple[Relief, float]]:
    """Return each set that binds together, with its gain. `gains` are those of `reliefs`."""
    site = result.site
    each = capacities(site)
    arguments = {
        "more": more,
        "single_gains": np.nan_to_num(gains[: len(each)]).tolist(),
        "slight": max(_WORTH_A_SET * abs(result.priced.objective), negligible(result)),
    }
    terms = pricing_terms(site, result.require_plan(), options)
    answers = batch.records([Task(TOGETHER, run_joint_search, site, arguments, terms=terms)])
    batch.raise_failures()
    return [
        (_more_capacity(site, [each[member] for member in members], more), gain)
        for members, gain in answers[TOGETHER]
    ]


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


@stoppable()
def rank_bottlenecks(
    result: Result, batch: Batch, more: float = 0.05, replan: int = 3, **options: Any
) -> pd.DataFrame:
    """Return each capacity and shutdown, ranked by the gain from a little more or a day less of it.

    Each gain comes from pricing the same plan again by the exact LP. Capacities that gain only
    together, as two in series do, get a further row as a set.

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

    for relief, gain in _joint_reliefs(result, more, gains, batch, options):
        found.append(relief)
        gains = np.append(gains, gain)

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
