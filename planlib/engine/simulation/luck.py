"""The random part of a draw: how long each job takes, and when each asset breaks down.

Every shutdown and every way of failing has a stream of its own, which depends only on the seed, the
draw's number and its name. So two plans, or two variants of a site, meet the same luck.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from planlib.arrays import Array
from planlib.site.cells.rows import Row
from planlib.site.operations import has_run, last_stop
from planlib.site.rules.breakdowns import days_up
from planlib.site.rules.due_days import first_due, has_interval, interval_days, life_left
from planlib.site.site import Site

_SPARE_DEVIATIONS = 9  # candidates beyond those expected: never too few, in practice
_TINY = 1e-16


def _key(*names: object) -> int:
    return int.from_bytes(hashlib.sha256(repr(names).encode()).digest()[:8])


class Durations:
    """Draws each operation's duration from a triangular range, where its shutdown gives one."""

    def __init__(self, site: Site, is_ahead: Array) -> None:
        """`is_ahead` says, by operation, whether it has yet to start. The others go as planned."""
        self.planned = site.durations.astype(float)
        self.ranges = np.tile(self.planned, (3, 1))  # shortest, likeliest and longest
        self.streams = []
        for row in site.tables["shutdowns"]:
            ops = [op for op in site.named[row["name"]] if is_ahead[op]]
            if not ops or (row["duration_low"] is None and row["duration_high"] is None):
                continue
            days = [
                row[name] or row["duration"]
                for name in ("duration_low", "duration", "duration_high")
            ]
            usual = max(site.horizon.rounded_up(row["duration"]), 1)
            # An operation with a duration of its own has a range in proportion.
            self.ranges[:, ops] = np.outer(days, self.planned[ops] / usual) * site.horizon.per_day
            numbers = np.array([site.operations[op].occurrence - 1 for op in ops])
            self.streams.append((_key("shutdown", row["name"]), ops, numbers))

    def draw(self, seed: int, number: int) -> Array:
        """Return each operation's duration in this draw, in periods."""
        chance = np.zeros(len(self.planned))
        for key, ops, numbers in self.streams:
            chance[ops] = np.random.default_rng([seed, number, key]).random(numbers[-1] + 1)[
                numbers
            ]
        low, likely, high = self.ranges
        shorter = low + np.sqrt(chance * (high - low) * (likely - low))
        longer = high - np.sqrt((1 - chance) * (high - low) * (high - likely))
        return np.where(chance * (high - low) < likely - low, shorter, longer)


def _last_renewal(site: Site, row: Row) -> float:
    """Return the period, by day 1 or soon after, in which this shutdown last ended."""
    horizon = site.horizon
    if has_run(row):
        return last_stop(row, horizon)
    if row["used"] is not None:
        _, left = life_left(row, horizon)
        _, whole = life_left(row.changed(used=None), horizon)
        return (left - whole) * horizon.per_day
    if has_interval(row) and row["count"]:
        return min(first_due(row, horizon).period - interval_days(row) * horizon.per_day, 0)
    return -math.inf


@dataclass(frozen=True)
class Failure:
    """One row of `breakdowns`. Times are periods."""

    key: int
    time_up: float
    repair: float
    spread: float | None
    shape: float
    renewals: list[int]  # operations
    last_renewal: float

    def hazard(self, ends: Array, periods: int) -> Array:
        """Return the breakdowns expected in each period, if the operations end at these times."""
        if self.shape == 1:
            return np.full(periods, 1 / self.time_up)
        renewed = np.sort(np.append(self.last_renewal, ends[self.renewals]))
        boundary = np.arange(periods + 1)
        latest = (np.searchsorted(renewed, boundary, side="right") - 1).clip(min=0)

        def expected(age: Array) -> Array:
            return np.asarray((age.clip(min=0) / self.time_up) ** self.shape)

        so_far = np.append(0, np.cumsum(expected(np.diff(renewed))))
        return np.diff(so_far[latest] + expected(boundary - renewed[latest]))

    def _repairs(self, chance: Array, is_met_midway: bool = False) -> Array:
        """Return repair times. One that is met midway is likelier to be long."""
        if self.spread is None:
            return np.asarray(-self.repair * np.log1p(-chance))
        variance = math.log1p(self.spread**2)
        shift = variance / 2 if is_met_midway else -variance / 2
        return np.asarray(
            self.repair * np.exp(shift + math.sqrt(variance) * ndtri(chance.clip(_TINY)))
        )

    def stops(
        self, seed: int, number: int, hazard: Array, today: int, is_known_up: bool
    ) -> tuple[list[float], list[float]]:
        """Return when each breakdown of this draw begins, and when it is mended.

        Candidates are points spread evenly over time and height, the lowest first. Those below the
        hazard happen, so an asset that is more reliable has some of the same breakdowns.
        """
        periods = len(hazard)
        most = hazard.max() * periods
        count = int(most + _SPARE_DEVIATIONS * (math.sqrt(most) + 2))
        chance = np.random.default_rng([seed, number, self.key]).random((1 + count, 3))
        height = np.cumsum(-np.log1p(-chance[1:, 0])) / periods
        time = chance[1:, 1] * periods
        happen = np.flatnonzero((height < hazard[time.astype(int)]) & (time >= today))
        happen = happen[np.argsort(time[happen])]

        begins: list[float] = []
        mended: list[float] = []
        up_from = float(today)
        odds_down = hazard[today] * self.repair
        if not is_known_up and chance[0, 0] * (1 + odds_down) < odds_down:
            rest = self._repairs(chance[0, 2:], is_met_midway=True)[0]
            up_from += rest if self.spread is None else rest * chance[0, 1]
            begins.append(today)
            mended.append(up_from)
        repairs = self._repairs(chance[1 + happen, 2])
        for moment, repair in zip(time[happen].tolist(), repairs.tolist(), strict=True):
            if moment >= up_from:  # a repair absorbs any breakdown that falls during it
                up_from = moment + repair
                begins.append(moment)
                mended.append(up_from)
        return begins, mended


def failures_of(site: Site) -> Sequence[Failure]:
    """Return each row of the site's `breakdowns`."""
    per_day = site.horizon.per_day
    shutdowns = {row["name"]: row for row in site.tables["shutdowns"]}
    seen = Counter[frozenset[str]]()
    failures = []
    for row in site.tables["breakdowns"]:
        seen[frozenset(row["at"])] += 1
        renewing = row["renewed_by"] or ()
        last = max((_last_renewal(site, shutdowns[name]) for name in renewing), default=-math.inf)
        failure = Failure(
            key=_key("breakdown", sorted(row["at"]), seen[frozenset(row["at"])]),
            time_up=days_up(row) * per_day,
            repair=row["mttr"] * per_day,
            spread=row["repair_spread"],
            shape=row["shape"],
            renewals=[op for name in renewing for op in site.turns[name]],
            # With no history it was new on day 1, before any roll.
            last_renewal=last if math.isfinite(last) else -site.horizon.days_rolled * per_day,
        )
        failures.append(failure)
    return failures
