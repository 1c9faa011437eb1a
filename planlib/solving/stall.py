"""When a solve without a limit has stopped improving."""

import math
from dataclasses import dataclass

from planlib.lp.certify import tolerance

# The search says itself while it still expects a gain. A solver or a master can be silent for long, and then gain.
_QUIET_SECONDS = {"auto": 3.0, "bld": 30.0, "milp": 30.0}
_SHARE_OF_GAP = 0.05  # that a bound must close in that time


@dataclass
class Stall:
    method: str
    value: float = -math.inf
    bound: float = math.inf
    gained_at: float = 0.0

    def has_set_in(self, seconds: float, value: float, bound: float) -> bool:
        """Ask this at every turn, with the best figures so far in the solvers' units."""
        if not math.isfinite(value + bound):
            return False
        if value > self.value + tolerance(value) or self.bound - bound > _SHARE_OF_GAP * (bound - value):
            self.value, self.bound, self.gained_at = value, bound, seconds
        return seconds - self.gained_at > _QUIET_SECONDS[self.method]
