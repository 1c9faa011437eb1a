"""Many cuts an iteration: a subproblem for each period of each section of the plant.

A section is the plant between one stockpile and the next. A cut for one period is invalid while
stock couples the periods, so here the master keeps the flows and stock. Each subproblem asks
whether the section can carry the master's rates with what is running. If not, its duals give

    π · rates + β · running <= α,

where α is the most that the left side can be in any outage state. That holds in every period, so
what one period teaches is added for all.
"""

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather
from planlib.bld.cuts import Cut
from planlib.instance.sections import find_sections
from planlib.lp.highs import load, solve_lp
from planlib.lp.program import Program
from planlib.model.linking import build_linking
from planlib.model.milp import Milp
from planlib.model.outage_states import OutageStates, outage_states
from planlib.model.timing_strong import StrongTiming

_VIOLATED = 1e-5  # as a share of a section's full rate
_STEEPEST = 10.0  # the most that β may be, in full rates


class _Section:
    """The subproblems of one section, one for each kind of period."""

    def __init__(self, states: OutageStates, timing: StrongTiming, links: int) -> None:
        self.states = states
        self.periods = timing.periods
        self.load = timing.load_by_period(states.groups)
        full = states.most.max(axis=(0, 1)).clip(min=_VIOLATED)
        self.most = states.most / full
        self.totals = (states.totals / full[:, None]) @ gather(states.links, links).T
        self.solvers = [load(self._program(most), presolve="off") for most in self.most]

    def _program(self, most: Array) -> Program:
        """Return the LP that mixes the states to cover what runs, with the most room to spare."""
        states, totals = most.shape
        groups = self.states.running.shape[1]
        mix = np.vstack([most.T, self.states.running.T, np.ones(states)])
        room = np.concatenate([-np.ones(totals), np.zeros(groups + 1)])
        program = Program.continuous(
            gain=np.append(np.zeros(states), 1),
            matrix=sp.csr_array(np.column_stack([mix, room])),
            row_lower=np.append(np.zeros(totals + groups), 1),
            row_upper=np.append(np.full(totals + groups, np.inf), 1),
            lower=np.append(np.zeros(states), -np.inf),
            upper=np.full(states + 1, np.inf),
        )
        return program.elastic(totals + np.arange(groups), _STEEPEST)

    def cuts(self, x: Array, flow: Array, nudged: Array) -> list[Cut]:
        """Return the cuts that x and these flows violate, with duals taken at `nudged`."""
        rates = self.totals @ flow
        kind = self.states.period_kind
        cuts = []
        here, beside = (
            np.vstack([rates, (self.load @ at).reshape(-1, self.periods)]) for at in (x, nudged)
        )
        asked = np.zeros(self.periods, dtype=bool)
        rows = np.arange(len(here), dtype=np.int32)
        for period in np.unique(np.vstack([here, kind]).round(6), axis=1, return_index=True)[1]:
            if asked[period]:
                continue
            highs = self.solvers[kind[period]]
            highs.changeRowsBounds(len(rows), rows, beside[:, period], np.full(len(rows), np.inf))
            solve_lp(highs)
            prices = np.negative(highs.getSolution().row_dual[:-1]).clip(min=0).round(8)
            pi = prices[: len(rates)]
            beta = prices[len(rates) :]
            alpha = (self.most @ pi + self.states.running @ beta).max(axis=1)[kind] * (1 + 1e-12)
            violated = prices @ here > alpha + _VIOLATED
            if violated[period]:
                asked |= violated
                cuts.append(self._in_every_period(pi, beta, alpha, violated))
        return cuts

    def _in_every_period(self, pi: Array, beta: Array, alpha: Array, violated: Array) -> Cut:
        each_period = sp.eye_array(self.periods)
        slope = sp.csr_array(sp.kron(beta[None], each_period) @ self.load)
        on_flow = sp.csr_array(sp.kron((pi @ self.totals)[None], each_period))
        periods = np.flatnonzero(violated | (np.diff(slope.indptr) > 0))
        return Cut("section", alpha[periods], slope[periods], on_flow[periods])


class SectionCuts:
    """Finds the cuts of every section.

    A section with too many states to list gives its violated linking rows as cuts instead.
    """

    def __init__(self, model: Milp, timing: StrongTiming) -> None:
        instance = model.scaled
        self.sections = []
        unlisted = np.zeros(len(instance.network.capacity), dtype=bool)
        for section in find_sections(instance):
            states = outage_states(instance, section, timing)
            unlisted[section.links] = not states.complete
            if states.running.shape[1] and len(states.totals):
                self.sections.append(_Section(states, timing, len(unlisted)))
        self.linking = build_linking(instance, timing)
        self.unlisted = unlisted[self.linking.cell // instance.periods]

    def cuts(self, x: Array, flow: Array, nudged: Array) -> list[Cut]:
        """Return the cuts that these starts and flows violate, with duals taken at `nudged`."""
        cuts = [cut for section in self.sections for cut in section.cuts(x, flow, nudged)]
        linking = self.linking
        excess = flow.ravel()[linking.cell] - linking.capacity * (1 - linking.lost @ x - _VIOLATED)
        links = linking.cell // flow.shape[1]
        rows = np.flatnonzero(np.isin(links, links[self.unlisted & (excess > _VIOLATED)]))
        if len(rows):
            slope = sp.diags_array(linking.capacity[rows]) @ linking.lost[rows]
            on_flow = gather(linking.cell[rows], flow.size).T.tocsr()
            cuts.append(Cut("section", linking.capacity[rows], slope, on_flow))
        return cuts
