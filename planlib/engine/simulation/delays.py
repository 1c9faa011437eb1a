"""How an overrun delays the jobs that follow its end."""

import numpy as np

from planlib.arrays import Array
from planlib.site.rules.kinds import TIMING_RULES
from planlib.site.site import Site


class Delays:
    """Gives the starts of a plan under other durations. No job starts sooner than intended."""

    def __init__(self, site: Site, planned: Array) -> None:
        waits = [wait for kind in TIMING_RULES for wait in kind.waits(site)]
        either_way = np.vstack([site.rules.apart, site.rules.apart[:, ::-1]])
        self.leader, self.follower, lag = np.vstack(
            [np.array(waits, dtype=int).reshape(-1, 3), np.pad(either_way, ((0, 0), (0, 1)))]
        ).T
        # A plan that breaks a rule is not mended here: it waits only for what is extra.
        planned_lag = planned[self.follower] - (planned + site.durations)[self.leader]
        follows = planned[self.follower] >= planned[self.leader]
        self.lag = np.where(follows, np.minimum(lag, planned_lag), lag)
        self.periods = site.periods

    def starts_with(self, durations: Array, intended: Array) -> Array:
        """Return when each operation starts, in periods. Jobs keep their intended order."""
        later = intended[self.follower]
        follows = (intended[self.leader] < later) & (later != self.periods)
        leader, follower, lag = (each[follows] for each in (self.leader, self.follower, self.lag))
        starts = intended.astype(float)
        while True:
            ready = (starts + durations)[leader] + lag
            waiting = np.flatnonzero(ready > starts[follower])
            if not len(waiting):
                return starts
            np.maximum.at(starts, follower[waiting], ready[waiting])
