"""Flows summed by month, for each sink and each named link."""

import numpy as np

from planlib.arrays import Array
from planlib.site.site import Site

ALL_SINKS = "all sinks"


def items_of(site: Site) -> dict[str, list[int]]:
    """Return the links that make up the throughput, each sink, and then each named link."""
    sinks = (row["name"] for row in site.tables["nodes"] if row["kind"] == "sink")
    items: dict[str, list[int]] = {name: [] for name in sinks}
    for position, link in enumerate(site.tables["links"]):
        if link["to"] in items:
            items[link["to"]].append(position)
    named = {row["name"]: [k] for k, row in enumerate(site.tables["links"]) if row["name"]}
    return {ALL_SINKS: np.flatnonzero(site.network.into_sink).tolist()} | items | named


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
        return np.asarray(self._members @ np.add.reduceat(flow, [*self.months.values()], axis=1))
