"""Outage states: each day a section is in a mix of states, and carries no more than that mix allows."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather
from planlib.lp.compile import Constraints, Pooled, flat
from planlib.model.model import Model
from planlib.model.timing import Timing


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


def states_limit_gauges(
    states: OutageStates, timing: Timing, gauged: cp.Expression, day: Array, weight: cp.Expression, possible: Array
) -> Constraints:
    """Per slot (a day, or a part of one with the given weight): gauge <= sum of share[state] * most[state].

    `gauged` is gauges x slots, and `possible` is slots x states. A day's shares cover what the plan runs.
    """
    slot, state = np.nonzero(possible)
    share = Pooled(np.ones(len(slot)), day[slot])
    most = states.most[states.day_kind[day[slot]], state]
    allowed = sp.vstack([gather(slot, len(day), column) for column in most.T])
    constraints = [gather(slot, len(day)) @ share == weight, flat(gauged) <= allowed @ share]
    if states.running.shape[1]:
        covered = sp.vstack([gather(day[slot], timing.days, column[state]) for column in states.running.T])
        load = timing.daily_load(states.channels)
        active = np.flatnonzero(np.diff(load.indptr))
        constraints.append(load[active] @ timing.x <= covered.tocsr()[active] @ share)
    return constraints


def daily_states(model: Model, states: OutageStates) -> Constraints:
    day = np.arange(model.scaled.days)
    gauged = sp.csr_array(states.gauges) @ model.flows.flow[states.links]
    possible = np.ones((len(day), len(states.running)), dtype=bool)
    return states_limit_gauges(states, model.timing, gauged, day, cp.Constant(np.ones(len(day))), possible)
