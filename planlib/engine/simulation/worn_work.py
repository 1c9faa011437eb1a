"""Work that is due by wear: it waits for a draw's own meter, and the jobs tied to it follow.

The starts are thought over again as the draw goes on, from what the meters show by then.
"""

import math
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.simulation.ties import Ties
from planlib.results.wear import part_changes, wear_until
from planlib.site.rules.due_days import first_by_calendar, life_left, step_by_every
from planlib.site.rules.meters import meter_links
from planlib.site.site import Site
from planlib.tables.shutdowns import Shutdown

_ROUNDING = 1e-6  # of a period
_TRUSTED_DAYS = 1  # of running, which count as much as the expected rate in judging a pace


class _Change(NamedTuple):
    """A job that changes a part. Operation `after` fitted it, unless it was there on day 1."""

    row: Shutdown
    after: int | None


class _Window(NamedTuple):
    """The first and the last start within a job's tolerance, if its part goes on at this pace."""

    first: float
    last: float
    pace: float  # of its wear so far, as a multiple of the expected rate

    def nearest(self, start: int) -> int:
        """Return the start, or else the nearest one in the window. A plan rounds due days down."""
        if start <= self.first - 1 + _ROUNDING:
            return round(self.first)
        return min(start, math.floor(self.last + _ROUNDING))


def _covers(site: Site) -> Array:
    """Return rows of a routine job, a larger one that may cover it, and its range of starts."""
    rows = []
    for name, larger in site.covered_by.items():
        for op in site.named[name]:
            starts = np.flatnonzero(site.rules.allowed[op, : site.periods])
            others = [other for each in larger for other in site.named[each] if len(starts)]
            rows += [(op, other, starts[0], starts[-1]) for other in others]
    return np.array(rows, dtype=np.int64).reshape(-1, 4)


class WornWork:
    """Says when a plan's operations are meant to start. Times are periods."""

    def __init__(self, site: Site, planned: Array) -> None:
        self.site = site
        self.planned = planned
        self.changes: dict[int, _Change] = {}
        self.fastest = 1.0  # that any part can wear, as a multiple of its expected rate
        for row in site.tables.shutdowns:
            if not (row.meter and row.meter.at and row.meter.rate):
                continue
            for op, after in part_changes(site, row.name):
                self.changes[op] = _Change(row, after)
            most = site.ceilings.flow[meter_links(row.meter, site.tables)].sum(axis=0).max()
            self.fastest = max(self.fastest, most * site.horizon.per_day / row.meter.rate)

        # Each follows those before it in this order, so a short job follows a long one.
        self.moving = sorted(self.changes, key=lambda op: (planned[op], -site.durations[op]))
        if self.moving:
            self.ties = Ties(site, planned)
            self.covers = _covers(site)
        for op in self.moving:  # which grows as it is read
            tied = dict.fromkeys(tie.to for tie in self.ties.of[op])
            self.moving += [other for other in tied if other not in self.moving]

    def _window(self, op: int, starts: Array, ends: Array, flow: Array, now: int) -> _Window:
        """Return a job's window as things stand after these flows."""
        horizon = self.site.horizon
        row, after = self.changes[op]
        assert row.meter
        every = row.meter.or_sooner
        if after is None:
            fitted, left = life_left(row, row.meter, horizon)
            left -= horizon.in_days(max(-fitted, 0))
            by_calendar = first_by_calendar(row, horizon)
            origin = 0
        else:
            fitted = ends[after]
            left = row.meter.life_in_days
            by_calendar = step_by_every(row, every, 0, horizon) if every else None
            origin = ends[after] if every and every.from_end else starts[after]
        since = min(max(fitted, 0), now)
        used = 0.0
        if since < now:
            worn = wear_until(self.site, row.meter, flow)
            used = worn[now] - np.interp(since, np.arange(len(worn)), worn)
        pace = (used + _TRUSTED_DAYS) / ((now - since) / horizon.per_day + _TRUSTED_DAYS)
        early, late = row.tolerance
        first, last = (
            max(now, fitted) + (left - used + more) / pace * horizon.per_day
            for more in (-early, late)
        )
        if by_calendar:
            first = min(first, origin + by_calendar.soonest)
            last = min(last, origin + by_calendar.latest)
        return _Window(first, last, pace)

    def _with_cover(self, starts: Array, so_far: Array, now: int) -> Array:
        """Return the starts with the routine work that a moved job has left or now covers."""
        if not len(self.covers):
            return starts
        routine, larger, first, last = self.covers.T
        was_covered, is_covered = (
            set(routine[(first - self.site.durations[larger] < each) & (each <= last)])
            for each in (self.planned[larger], starts[larger])
        )
        for op in is_covered - was_covered:
            if so_far[op] >= now:
                starts[op] = self.site.periods
        for op in was_covered - is_covered:
            if so_far[op] >= now and starts[op] == self.site.periods:
                starts[op] = self.ties.open_start(op, first[routine == op][0], now)
        return starts

    def intended(self, so_far: Array, durations: Array, flow: Array, now: int) -> tuple[Array, int]:
        """Return the starts that are intended now, given those `so_far` and the flows until now.

        With them comes the period in which to think again, before any meter can call for its job.
        """
        site = self.site
        starts = np.where(so_far < now, so_far, np.maximum(self.planned, now))
        waits = [math.inf]
        for place, op in enumerate(self.moving):
            if so_far[op] < now:
                continue
            wanted = self.planned[op]
            after = self.changes[op].after if op in self.changes else None
            if after is not None and starts[after] > now:  # its part is not even fitted yet
                starts[op] = wanted + starts[after] - self.planned[after]
                continue
            for to, least, most in self.ties.of[op]:
                if to in self.moving[:place]:
                    wanted = min(max(wanted, starts[to] + least), starts[to] + most)
            if op in self.changes:
                window = self._window(op, starts, starts + durations, flow, now)
                call = window.first if wanted < window.first else window.last
                # Half the least time that it can take, as the last open start may come well before.
                waits.append((call - now) * min(window.pace / self.fastest, 1) / 2)
                wanted = window.nearest(wanted)
            starts[op] = self.ties.open_start(op, wanted, now)
            waits.append(starts[op] - now)
        next_look = int(min(now + max(min(waits), 1), site.periods))
        return self._with_cover(starts, so_far, now), next_look
