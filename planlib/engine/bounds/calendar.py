"""The strong MILP, in which each section's day is a mix of outage states, and carries no more than
that mix allows.
"""

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather
from planlib.engine.bounds.rhythms import Rhythms, fill_unions
from planlib.lp.compile import Constraints, Pooled, flat
from planlib.lp.program import Program
from planlib.model.model import Model
from planlib.model.outage_states import OutageStates


def _daily_states(model: Model, states: OutageStates, unions: tuple[Array, Array]) -> Constraints:
    """gauge <= sum of share[state] * most[state], and a day's shares cover what the plan runs."""
    days = model.scaled.periods
    day, state = np.divmod(np.arange(days * len(states.running)), len(states.running))
    share = Pooled(np.ones(len(day)), day)
    load = model.timing.daily_load(states.channels)
    allowed = sp.vstack(
        [gather(day, days, column) for column in states.most[states.day_kind[day], state].T]
    )
    covered = sp.vstack(
        [gather(day, days, column[state]) for column in states.running.T], format="csr"
    )
    active = np.flatnonzero(np.diff(load.indptr))
    return [
        gather(day, days) @ share == 1,
        flat(sp.csr_array(states.gauges) @ model.flows.flow[states.links]) <= allowed @ share,
        load[active] @ model.timing.x <= covered[active] @ share,
        *fill_unions(unions, state, share, days),
    ]


def calendar_program(model: Model, rhythms: Rhythms) -> Program:
    """With one channel or none, states would add nothing to (15)."""
    useful = [
        (states, unions)
        for states, unions in zip(rhythms.sections, rhythms.unions, strict=True)
        if states.running.shape[1] > 1 and len(states.gauges)
    ]
    return model.program(
        [row for states, unions in useful for row in _daily_states(model, states, unions)]
    )
