"""The calendar relaxation: the strong MILP, tightened by outage states.

Each period of a section is a mix of outage states, and carries no more than that mix allows.
"""

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather
from planlib.engine.bounds.cycles import Cycles, fill_unions
from planlib.lp.compile import Constraints, Pooled, flat
from planlib.lp.program import Program
from planlib.model.milp import Milp
from planlib.model.outage_states import OutageStates


def _states_by_period(
    model: Milp, states: OutageStates, unions: tuple[Array, Array]
) -> Constraints:
    """Return the rows by which a period's mix limits its totals and covers what runs."""
    periods = model.scaled.periods
    period, state = np.divmod(np.arange(periods * len(states.running)), len(states.running))
    share = Pooled(np.ones(len(period)), period)
    load = model.timing.load_by_period(states.groups)
    allowed = sp.vstack(
        [
            gather(period, periods, column)
            for column in states.most[states.period_kind[period], state].T
        ]
    )
    covered = sp.vstack(
        [gather(period, periods, column[state]) for column in states.running.T], format="csr"
    )
    active = np.flatnonzero(np.diff(load.indptr))
    return [
        gather(period, periods) @ share == 1,
        flat(sp.csr_array(states.totals) @ model.flows.flow[states.links]) <= allowed @ share,
        load[active] @ model.timing.x <= covered[active] @ share,
        *fill_unions(unions, state, share, periods),
    ]


def calendar_program(model: Milp, cycles: Cycles) -> Program:
    """Return the MILP with outage states, for each section where they add to (15)."""
    useful = [
        (states, unions)
        for states, unions in zip(cycles.sections, cycles.unions, strict=True)
        if states.running.shape[1] > 1 and len(states.totals)
    ]
    return model.program(
        [row for states, unions in useful for row in _states_by_period(model, states, unions)]
    )
