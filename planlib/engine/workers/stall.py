"""When more time is unlikely to change a solve's answer."""

import math
from dataclasses import dataclass

from planlib.lp.certify import tolerance, within_gap

# The search says itself while it still expects a gain. A solver or a master can be silent for long, and then gain.
_QUIET_SECONDS = {"auto": 3.0, "bld": 30.0, "milp": 30.0}
_SHARE_OF_GAP = 0.05  # that a bound must close in that time
_SETTLED_GAP = 0.01  # a wider one leaves the size of a difference in doubt, though its sign is proved


def is_settled(value: float, bound: float, rival: tuple[float, float]) -> bool:
    """Whether the optimum is proved to lie outside the range of a rival's, and is known closely enough."""
    return (bound < rival[0] or value > rival[1]) and within_gap(value, bound, _SETTLED_GAP)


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
