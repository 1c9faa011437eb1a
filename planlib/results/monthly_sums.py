"""Flows summed by month, for each sink and each named link."""

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.site.rules.products import link_products
from planlib.site.site import Site

ALL_SINKS = "all sinks"


def products_shipped(site: Site) -> dict[str, list[int]]:
    """Return the links on which each product enters a sink."""
    items: dict[str, list[int]] = {}
    for link, product in enumerate(link_products(site.tables)):
        if product and site.network.into_sink[link]:
            items.setdefault(f"{product} shipped", []).append(link)
    return items


def items_of(site: Site) -> dict[str, list[int]]:
    """Return the links that make up the throughput, each sink, product and named link."""
    sinks = (row.name for row in site.tables.nodes if row.kind == "sink")
    items: dict[str, list[int]] = {name: [] for name in sinks}
    for position, link in enumerate(site.tables.links):
        if link.to in items:
            items[link.to].append(position)
    named = {row.name: [k] for k, row in enumerate(site.tables.links) if row.name}
    items |= products_shipped(site)
    return {ALL_SINKS: np.flatnonzero(site.network.into_sink).tolist()} | items | named


def distinct(items: dict[str, list[int]]) -> dict[str, list[int]]:
    """Return the items that are more than another name for an earlier one."""
    first: dict[frozenset[int], str] = {}
    for item, links in items.items():
        first.setdefault(frozenset(links), item)
    return {item: items[item] for item in first.values()}


def month_in_words(month: str | int) -> str:
    """Return "Mar 2027" for "2027-03", and "Month 3" for 3."""
    return f"{pd.Timestamp(month):%b %Y}" if isinstance(month, str) else f"Month {month}"


class MonthlySums:
    """Sums flows by item and by month."""

    def __init__(self, site: Site) -> None:
        self.items = items_of(site)
        self.months = site.horizon.months()
        self._members = np.zeros((len(self.items), len(site.network.capacity)))
        for members, links in zip(self._members, self.items.values(), strict=True):
            members[links] = 1

    def __call__(self, flow: Array) -> Array:
        """Return items x months, for links x periods."""
        return np.asarray(self._members @ self.of(flow))

    def of(self, by_period: Array) -> Array:
        """Return the sums by month along the last axis."""
        return np.add.reduceat(by_period, [*self.months.values()], axis=-1)
