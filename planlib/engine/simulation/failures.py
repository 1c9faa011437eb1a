"""When each asset breaks down in a draw, and for how long. Times are periods."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from planlib.arrays import Array
from planlib.engine.simulation.streams import stream, stream_key
from planlib.site.operations import has_run, last_stop
from planlib.site.rules.breakdowns import days_up
from planlib.site.rules.due_days import first_due
from planlib.site.site import Site
from planlib.tables.plant import Breakdown
from planlib.tables.shutdowns import Shutdown

_SPARE_DEVIATIONS = 9  # candidates beyond those expected: never too few, in practice
_TINY = 1e-16


class Outages(NamedTuple):
    """The breakdowns of one draw. Each array has an entry per breakdown."""

    row: Array  # of the site's table
    begin: Array
    end: Array


def _last_renewal(site: Site, row: Shutdown) -> float:
    """Return the period, by day 1 or soon after, in which this shutdown last ended."""
    horizon = site.horizon
    if has_run(row):
        return last_stop(row, horizon)
    if row.meter and row.meter.used is not None:
        return -row.meter.days_of(row.meter.used) * horizon.per_day
    if row.recurs and row.count:
        return min(first_due(row, horizon).period - row.interval * horizon.per_day, 0)
    return -math.inf


@dataclass(frozen=True)
class Wear:
    """How one row of `breakdowns` fails more as it ages."""

    time_up: float
    shape: float
    renewals: list[int]  # operations
    last_renewal: float

    @staticmethod
    def of(site: Site, row: Breakdown) -> "Wear":
        per_day = site.horizon.per_day
        names = row.renewed_by or ()
        renewing = (each for each in site.tables.shutdowns if each.name in names)
        last = max((_last_renewal(site, each) for each in renewing), default=-math.inf)
        if not math.isfinite(last):  # with no history it was new on day 1, before any roll
            last = site.horizon.index(1 - site.horizon.days_rolled)
        renewals = [op for name in names for op in site.turns[name]]
        return Wear(days_up(row) * per_day, row.shape, renewals, last)

    def _expected_by(self, age: Array) -> Array:
        return np.asarray((age.clip(min=0) / self.time_up) ** self.shape)

    def hazard(self, ends: Array, periods: int) -> Array:
        """Return the breakdowns expected in each period, if the operations end at these times."""
        renewed = np.sort(np.append(self.last_renewal, ends[self.renewals]))
        boundary = np.arange(periods + 1)
        latest = (np.searchsorted(renewed, boundary, side="right") - 1).clip(min=0)
        so_far = np.append(0, np.cumsum(self._expected_by(np.diff(renewed))))
        return np.diff(so_far[latest] + self._expected_by(boundary - renewed[latest]))


def _unabsorbed(outages: Outages) -> Outages:
    """Return the breakdowns in order, without those that fall during a repair of their row."""
    order = np.lexsort((outages.begin, outages.row))
    row, begin, end = (each[order].tolist() for each in outages)
    kept = []
    down_until: dict[int, float] = {}
    for position, moment in enumerate(begin):
        if moment >= down_until.get(row[position], 0):
            down_until[row[position]] = end[position]
            kept.append(position)
    return Outages(*(each[order[kept]] for each in outages))


class Failures:
    """Draws the breakdowns of a site from period `today` on."""

    def __init__(self, site: Site, today: int) -> None:
        rows = site.tables.breakdowns
        per_day = site.horizon.per_day
        self.periods = site.periods
        self.today = today
        # After a roll or a frozen past, whatever is down has been stated.
        self.is_known_up = bool(today or site.horizon.days_rolled or site.horizon.days_past)
        self.rate = np.array([1 / days_up(row) for row in rows]) / per_day
        self.repair = np.array([row.mttr for row in rows]) * per_day
        odds = self.rate * self.repair
        self.share_down = float(odds / (1 + odds) @ [row.loss for row in rows])  # over all rows
        self.spread = np.array([row.repair_spread for row in rows], dtype=float)
        self.wear = {k: Wear.of(site, row) for k, row in enumerate(rows) if row.shape != 1}
        seen = Counter[frozenset[str]]()
        self.keys = []
        for row in rows:
            seen[frozenset(row.at)] += 1
            self.keys.append(stream_key("breakdown", sorted(row.at), seen[frozenset(row.at)]))

    def __len__(self) -> int:
        return len(self.keys)

    def hazard(self, ends: Array) -> Array:
        """Return rows x periods of expected breakdowns, if the operations end at these times."""
        hazard = np.repeat(self.rate[:, None], self.periods, axis=1)
        for row, wear in self.wear.items():
            hazard[row] = wear.hazard(ends, self.periods)
        return hazard

    def _repairs(self, row: Array, chance: Array, is_met_midway: bool = False) -> Array:
        """Return repair times. One that is met midway is likelier to be long."""
        variance = np.log1p(self.spread[row] ** 2)
        shift = variance / 2 if is_met_midway else -variance / 2
        lognormal = np.exp(shift + np.sqrt(variance) * ndtri(chance.clip(_TINY)))
        exponential = -np.log1p(-chance)
        return np.asarray(self.repair[row] * np.where(np.isnan(variance), exponential, lognormal))

    def _down_already(self, hazard: Array, chance: Array) -> Outages:
        """Return the repairs that are under way today, as often as they are in the long run."""
        odds = hazard[:, self.today] * self.repair * (not self.is_known_up)
        row = np.flatnonzero(chance[:, 0] * (1 + odds) < odds)
        repair = self._repairs(row, chance[row, 2], is_met_midway=True)
        # An exponential repair has no memory, so all of it is still to come.
        left = np.where(np.isnan(self.spread[row]), 1, chance[row, 1])
        return Outages(row, np.full(len(row), float(self.today)), self.today + left * repair)

    def draw(self, seed: int, number: int, hazard: Array) -> Outages:
        """Return the breakdowns of one draw.

        A row's candidates are points spread evenly over time and height, the lowest first. Those
        below the hazard happen, so an asset that is more reliable has some of the same breakdowns.
        """
        most = hazard.max(axis=1) * self.periods
        count = (most + _SPARE_DEVIATIONS * (np.sqrt(most) + 2)).astype(int)
        streams = [stream(seed, number, key) for key in self.keys]
        opening = np.reshape([each.random(3) for each in streams], (-1, 3))
        drawn = [each.random((size, 3)) for each, size in zip(streams, count, strict=True)]
        steps, moments, repairs = np.vstack([np.zeros((0, 3)), *drawn]).T

        row = np.repeat(np.arange(len(count)), count)
        climbed = np.cumsum(-np.log1p(-steps))
        before = np.append(0, climbed)[np.cumsum(count) - count]
        height = (climbed - before[row]) / self.periods
        time = moments * self.periods
        happen = np.flatnonzero((height < hazard[row, time.astype(int)]) & (time >= self.today))
        ends = time[happen] + self._repairs(row[happen], repairs[happen])
        fresh = Outages(row[happen], time[happen], ends)
        both = zip(self._down_already(hazard, opening), fresh, strict=True)
        return _unabsorbed(Outages(*map(np.concatenate, both)))
