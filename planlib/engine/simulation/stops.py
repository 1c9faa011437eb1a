"""Planned stops and breakdowns as one list of moments at which a link loses or regains capacity."""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array, spread
from planlib.engine.simulation.failures import Outages
from planlib.engine.simulation.kernel import UNLIMITED
from planlib.site.rules.impacts import links_at
from planlib.site.site import Site

_PLANNED = -1  # in place of a row of breakdowns


class Losses(NamedTuple):
    """The different losses that there can be, in the order of their links."""

    link: Array
    share: Array
    is_planned: Array


class Stops:
    """Lists the changes of capacity in a draw."""

    def __init__(self, site: Site) -> None:
        self.running = site.losses.tocoo()
        self.extra = site.extra_losses
        at = links_at(site.tables)
        unplanned = [
            (link, row.loss, position)
            for position, row in enumerate(site.tables.breakdowns)
            for link in sorted({link for name in row.at for link in at[name]})
        ]
        links = np.append(self.running.col, self.extra.link)
        shares = np.append(self.running.data, self.extra.loss)
        planned = np.column_stack([links, shares, np.full(len(links), _PLANNED)])
        causes = np.vstack([planned, np.reshape(unplanned, (-1, 3))])
        distinct, loss = np.unique(causes, axis=0, return_inverse=True)
        link, share, row = distinct.T
        self.losses = Losses(link.astype(np.int64), share, row == _PLANNED)
        self.planned_loss, self.unplanned_loss = np.split(loss.ravel(), [len(planned)])
        rows = causes[len(planned) :, 2]
        self.row_from = np.searchsorted(rows, np.arange(len(site.tables.breakdowns) + 1))

    def changes(self, starts: Array, ends: Array, outages: Outages) -> tuple[Array, Array, Array]:
        """Return each change's time, its loss, and 1 if that begins or -1 if it ends, in order."""
        extra_begin, extra_end = self.extra.spells(starts, ends)
        outage, cause = spread(self.row_from[outages.row], self.row_from[outages.row + 1])
        begin = np.concatenate([starts[self.running.row], extra_begin, outages.begin[outage]])
        end = np.concatenate([ends[self.running.row], extra_end, outages.end[outage]])
        loss = np.append(self.planned_loss, self.unplanned_loss[cause])
        time = np.concatenate([begin, end, [UNLIMITED]])
        order = np.argsort(time)
        change = np.repeat([1, -1, 0], [len(begin), len(end), 1])
        return time[order], np.concatenate([loss, loss, [0]])[order], change[order]
