"""The figures that a site runs on, month by month: tonnes, downtime, availability, crews, spend."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.results.monthly_sums import ALL_SINKS, items_of, month_in_words, products_shipped
from planlib.results.result import Result
from planlib.site.operations import ends_under_way
from planlib.site.plan import start_indices
from planlib.site.rules.budget import spent_by
from planlib.site.rules.crews import crew_loads
from planlib.site.site import Site

WHOLE = "Whole horizon"


class Months(NamedTuple):
    """Each table has a row per item, a column for the whole horizon, and then one per month."""

    passes: pd.DataFrame  # in the site's unit
    downtime: pd.DataFrame  # hours
    availability: pd.DataFrame  # per cent
    crew_peaks: pd.DataFrame
    spend: pd.DataFrame  # in the site's currency


def _flow_items(site: Site, totals: Mapping[str, list[int]]) -> dict[str, list[int]]:
    """Return each sink and named link, the `totals`, and any other named links with one origin."""
    items = items_of(site)
    sinks = [row.name for row in site.tables.nodes if row.kind == "sink"]
    shipped = {name: items.pop(name) for name in (ALL_SINKS, *sinks, *products_shipped(site))}
    if len(sinks) == 1:
        del shipped[ALL_SINKS]
    side_by_side = defaultdict(list)
    for name, (link,) in items.items():
        side_by_side[site.tables.links[link].from_].append(name)
    known = [set(links) for links in (*shipped.values(), *totals.values())]
    sums = {}
    for names in side_by_side.values():
        links = [items[name][0] for name in names]
        if len(links) > 1 and set(links) not in known:
            sums[" + ".join(names)] = links
    return {**shipped, **totals, **sums, **items}


def _shares_down(site: Site, starts: Array) -> dict[str, Array]:
    """Return the share of each period for which shutdowns stop each asset.

    Any other node or link that an impact names comes after the assets.
    """
    down = defaultdict[str, Array](lambda: np.zeros(site.periods))
    assets = (row.name for row in site.tables.nodes if row.kind == "asset")
    down |= {name: np.zeros(site.periods) for name in assets}
    under_way = ends_under_way(site.tables, site.horizon)
    ends = starts + site.durations
    for row in site.tables.impacts:
        spells = [(starts[op], ends[op]) for op in site.named[row.shutdown]]
        spells.append((0, under_way.get(row.shutdown, 0)))
        for name in row.at:
            for first, stop in spells:
                spell = down[name][max(first, 0) : max(stop, 0)]
                np.maximum(spell, row.loss, out=spell)
    return down


def _spend(site: Site, starts: Array) -> dict[str, Array]:
    """Return what is paid in each period for all the work, and for the optional jobs in it."""
    costs = spent_by(site, "cost_budget", starts)
    is_optional = [site.shutdown(op.shutdown).skip_cost is not None for op in site.operations]
    parts = {"all work": costs, "of which optional": costs * is_optional}
    period = starts.clip(0, site.periods - 1)
    return {name: np.bincount(period, it, site.periods) for name, it in parts.items() if it.any()}


def by_month(result: Result, totals: Mapping[str, list[int]] | None = None) -> Months:
    """Return a result's monthly tables. `totals` names further sums of links."""
    site = result.site
    starts = start_indices(site, result.require_plan())
    months = site.horizon.months()

    def table(by_period: Mapping[str, Array], combine: np.ufunc) -> pd.DataFrame:
        rows = np.array(list(by_period.values()), dtype=float).reshape(-1, site.periods)
        monthly = combine.reduceat(rows, list(months.values()), axis=1)
        cells = np.column_stack([combine.reduce(monthly, axis=1), monthly])
        return pd.DataFrame(cells, list(by_period), [WHOLE, *map(month_in_words, months)])

    items = _flow_items(site, totals or {}) if result.outcome else {}
    flows = {item: result.priced.flow[links].sum(axis=0) for item, links in items.items()}
    down = table(_shares_down(site, starts), np.add)
    periods = table({"all": np.ones(site.periods)}, np.add).iloc[0]
    return Months(
        passes=table(flows, np.add),
        downtime=down * 24 / site.horizon.per_day,
        availability=100 * (1 - down / periods),
        crew_peaks=table(crew_loads(site, starts), np.maximum),
        spend=table(_spend(site, starts), np.add),
    )
