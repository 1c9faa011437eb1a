"""Outage states: the sets of shutdowns that can run together in a section, and what it carries under each."""

from dataclasses import dataclass

import scipy.sparse as sp

from planlib.arrays import Array


@dataclass(frozen=True)
class OutageStates:
    """What a section can carry under each set of running channels.

    A channel is a set of operations with one effect that never run together. A gauge is a sum of
    the section's flows, such as all that it draws from one pile.
    """

    links: Array
    channels: sp.csr_array  # channels x operations
    running: Array  # states x channels
    gauges: Array  # gauges x links
    most: Array  # kinds of day x states x gauges
    day_kind: Array
    equations: Array  # rows that the section's flows always meet
    complete: bool  # whether every operation that affects the section is in a channel
