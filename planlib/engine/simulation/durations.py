"""How long each job may take, and how long it takes in a draw."""

from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.engine.simulation.streams import stream, stream_key
from planlib.errors import InputError
from planlib.site.operations import periods_of
from planlib.site.site import Site


@dataclass(frozen=True)
class Estimates:
    """Shortest, likeliest and longest duration of each operation, in periods."""

    low: Array
    likely: Array
    high: Array

    @staticmethod
    def of(site: Site, low_factor: float, high_factor: float) -> "Estimates":
        """Return a site's estimates. An operation's own duration scales its shutdown's range.

        Args:
            site: Its shutdowns give the ranges, as duration_low and duration_high.
            low_factor: Times the planned duration, where duration_low is empty.
            high_factor: Times the planned duration, where duration_high is empty.
        """
        if not 0 < low_factor <= 1 <= high_factor:
            raise InputError(
                "parameters low_factor and high_factor: use 0 < low_factor <= 1 <= high_factor."
            )
        rows = [site.tables.shutdowns[op.series] for op in site.operations]
        low = [row.duration_low / row.duration if row.duration_low else low_factor for row in rows]
        high = [
            row.duration_high / row.duration if row.duration_high else high_factor for row in rows
        ]
        return Estimates(site.durations * low, site.durations, site.durations * high)

    def _quantile(self, chance: Array) -> Array:
        """Return the durations that are undercut with this chance, in a triangular distribution."""
        width = self.high - self.low
        shorter = self.low + np.sqrt(chance * width * (self.likely - self.low))
        longer = self.high - np.sqrt((1 - chance) * width * (self.high - self.likely))
        return np.where(chance * width < self.likely - self.low, shorter, longer)

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Return draws x operations: independent durations, in whole periods.

        Args:
            count: How many draws to make.
            random: Gives the random numbers.
        """
        drawn = self._quantile(random.random((count, len(self.likely))))
        return np.rint(drawn).clip(min=1).astype(int)


class Durations:
    """Draws the durations of a forecast, from a random stream for each shutdown.

    They need not be whole periods.
    """

    def __init__(self, site: Site, is_ahead: Array) -> None:
        """`is_ahead` says, by operation, whether it has yet to start. The others go as planned."""
        self.planned = site.durations.astype(float)
        self.estimates = Estimates.of(site, 1, 1)
        self.streams = []
        for row in site.tables.shutdowns:
            ops = [op for op in site.named[row.name] if is_ahead[op]]
            if ops and (row.duration_low or row.duration_high):
                # The plan rounds a duration up, and the range is of the one that was stated.
                stated = row.duration * site.horizon.per_day
                share = stated / periods_of(row.duration, site.horizon)
                numbers = np.array([site.operations[op].occurrence - 1 for op in ops])
                self.streams.append((stream_key("shutdown", row.name), ops, numbers, share))

    def draw(self, seed: int, number: int) -> Array:
        """Return each operation's duration in this draw, in periods."""
        chance = np.zeros(len(self.planned))
        shares = np.zeros(len(self.planned))
        for key, ops, numbers, share in self.streams:
            chance[ops] = stream(seed, number, key).random(numbers[-1] + 1)[numbers]
            shares[ops] = share
        return np.where(shares > 0, shares * self.estimates._quantile(chance), self.planned)
