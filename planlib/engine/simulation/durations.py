"""How long each job takes in a draw."""

import numpy as np

from planlib.arrays import Array
from planlib.engine.simulation.luck import stream, stream_key
from planlib.site.operations import periods_of
from planlib.site.site import Site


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
            usual = periods_of(row["duration"], site.horizon)
            # An operation with a duration of its own has a range in proportion.
            self.ranges[:, ops] = np.outer(days, self.planned[ops] / usual) * site.horizon.per_day
            numbers = np.array([site.operations[op].occurrence - 1 for op in ops])
            self.streams.append((stream_key("shutdown", row["name"]), ops, numbers))

    def draw(self, seed: int, number: int) -> Array:
        """Return each operation's duration in this draw, in periods."""
        chance = np.zeros(len(self.planned))
        for key, ops, numbers in self.streams:
            chance[ops] = stream(seed, number, key).random(numbers[-1] + 1)[numbers]
        low, likely, high = self.ranges
        shorter = low + np.sqrt(chance * (high - low) * (likely - low))
        longer = high - np.sqrt((1 - chance) * (high - low) * (high - likely))
        return np.where(chance * (high - low) < likely - low, shorter, longer)
