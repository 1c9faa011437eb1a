"""How an overrun delays the jobs that follow its end."""

import numpy as np

from planlib.arrays import Array
from planlib.site.rules.kinds import TIMING_RULES
from planlib.site.site import Site


class Delays:
    """Gives the starts of a plan under other durations. No job starts sooner than planned."""

    def __init__(self, site: Site, starts: Array) -> None:
        self.starts = starts.astype(float)
        waits = [wait for kind in TIMING_RULES for wait in kind.waits(site)]
        apart = site.rules.apart
        in_order = np.take_along_axis(apart, np.argsort(starts[apart], axis=1), axis=1)
        leader, follower, lag = np.vstack(
            [np.array(waits, dtype=int).reshape(-1, 3), np.pad(in_order, ((0, 0), (0, 1)))]
        ).T
        # A plan that breaks a rule is not mended here: it waits only for what is extra.
        planned_lag = starts[follower] - (starts + site.durations)[leader]
        follows = starts[follower] > starts[leader]
        self.leader = leader[follows]
        self.follower = follower[follows]
        self.lag = np.minimum(lag, planned_lag)[follows]

    def starts_with(self, durations: Array) -> Array:
        """Return when each operation starts, in periods."""
        starts = self.starts.copy()
        while True:
            ready = (starts + durations)[self.leader] + self.lag
            waiting = np.flatnonzero(ready > starts[self.follower])
            if not len(waiting):
                return starts
            np.maximum.at(starts, self.follower[waiting], ready[waiting])
