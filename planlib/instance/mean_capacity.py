"""What each link can carry on average, through stops whose times are not known."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.instance.ceilings import most_flow, room_in_piles
from planlib.instance.network import Network


class Stop(NamedTuple):
    """One kind of stop, which is taken to come independently of the others."""

    loss: Array  # by link: the share of capacity that it takes
    share: float  # of the time
    periods: float  # that each lasts


def shares_kept(network: Network, stops: Sequence[Stop]) -> tuple[Array, Array]:
    """Return the most that each link can carry, and stops x links: the share that it keeps.

    A stop holds up other links too, as far as the piles between them cannot ride it out.
    """
    capacity = network.capacity.max(axis=1)
    shared = network.shared_limit.max(axis=1)
    links = list(np.arange(len(capacity))[:, None])

    def most(upper: Array, periods: float) -> Array:
        room = room_in_piles(network) / max(periods, 1)
        return most_flow(network, links, upper, shared, room, room)

    @cache
    def unstopped(periods: float) -> Array:
        return most(capacity, periods)

    kept = np.ones((len(stops), len(capacity)))
    for own, (loss, share, periods) in zip(kept, stops, strict=True):
        usual = unstopped(max(periods, 1) if network.stock.names else 1)
        left = most(np.where(loss < 1, capacity, 0) * np.where(loss < 1, 1 - loss, 1), periods)
        is_limited = np.isfinite(usual) & (usual > 0)
        own[is_limited] -= share * (1 - left[is_limited] / usual[is_limited])
    return unstopped(1), kept
