"""Many cuts an iteration: a subproblem for each day of each section, between one stockpile and the
next.

A cut for one day is invalid while stock couples the days, so here the master keeps the flows and
stock. Each subproblem asks whether the section can carry the master's rates with what is running.
If not, its duals give

    π · rates + β · running <= α,   where α is the most that the left side can be in any outage
        state.

That holds on every day, so what one day teaches is added for all.
"""

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather
from planlib.bld.cuts import Cut
from planlib.lp.highs import load, solve_lp
from planlib.lp.program import Program
from planlib.model.linking import build_linking
from planlib.model.model import Model
from planlib.model.outage_states import OutageStates, outage_states
from planlib.model.timing_strong import StrongTiming
from planlib.site.instance.sections import find_sections

_VIOLATED = 1e-5  # as a share of a section's full rate
_STEEPEST = 10.0  # the most that β may be, in full rates


class _Section:
    def __init__(self, states: OutageStates, timing: StrongTiming, links: int) -> None:
        self.states = states
        self.days = timing.days
        self.load = timing.daily_load(states.channels)
        full = states.most.max(axis=(0, 1)).clip(min=_VIOLATED)
        self.most = states.most / full
        self.gauges = (states.gauges / full[:, None]) @ gather(states.links, links).T
        self.solvers = [load(self._program(most), presolve="off") for most in self.most]

    def _program(self, most: Array) -> Program:
        """Mix the states so as to cover what is running, and leave the most room above the rates."""
        states = len(most)
        gauges = most.shape[1]
        channels = self.states.running.shape[1]
        room = np.concatenate([-np.ones(gauges), np.zeros(channels + 1)])
        matrix = np.column_stack(
            [np.vstack([most.T, self.states.running.T, np.ones(states)]), room]
        )
        lower = np.append(np.zeros(states), -np.inf)
        gain = np.append(np.zeros(states), 1)
        limits = (
            np.append(np.zeros(gauges + channels), 1),
            np.append(np.full(gauges + channels, np.inf), 1),
        )
        program = Program(
            gain,
            0.0,
            sp.csr_array(matrix),
            *limits,
            lower,
            np.full(states + 1, np.inf),
            0 * gain,
            {},
            {},
        )
        return program.elastic(gauges + np.arange(channels), _STEEPEST)

    def cuts(self, x: Array, flow: Array, nudged: Array) -> list[Cut]:
        """The duals are taken at `nudged`, a point at or beside x."""
        rates = self.gauges @ flow
        kind = self.states.day_kind
        cuts = []
        here, beside = (
            np.vstack([rates, (self.load @ at).reshape(-1, self.days)]) for at in (x, nudged)
        )
        asked = np.zeros(self.days, dtype=bool)
        rows = np.arange(len(here), dtype=np.int32)
        for day in np.unique(np.vstack([here, kind]).round(6), axis=1, return_index=True)[1]:
            if asked[day]:
                continue
            highs = self.solvers[kind[day]]
            highs.changeRowsBounds(len(rows), rows, beside[:, day], np.full(len(rows), np.inf))
            solve_lp(highs)
            prices = np.negative(highs.getSolution().row_dual[:-1]).clip(min=0).round(8)
            pi = prices[: len(rates)]
            beta = prices[len(rates) :]
            alpha = (self.most @ pi + self.states.running @ beta).max(axis=1)[kind] * (1 + 1e-12)
            if (violated := prices @ here > alpha + _VIOLATED)[day]:
                asked |= violated
                cuts.append(self._on_every_day(pi, beta, alpha, violated))
        return cuts

    def _on_every_day(self, pi: Array, beta: Array, alpha: Array, violated: Array) -> Cut:
        each_day = sp.eye_array(self.days)
        slope = sp.csr_array(sp.kron(beta[None], each_day) @ self.load)
        on_flow = sp.csr_array(sp.kron((pi @ self.gauges)[None], each_day))
        days = np.flatnonzero(violated | (np.diff(slope.indptr) > 0))
        return Cut("section", alpha[days], slope[days], on_flow[days])


class SectionDays:
    """A section with too many states to list gives its violated linking rows as cuts instead."""

    def __init__(self, model: Model, timing: StrongTiming) -> None:
        instance = model.scaled
        self.sections = []
        unlisted = np.zeros(len(instance.network.capacity), dtype=bool)
        for section in find_sections(instance):
            states = outage_states(instance, section, timing)
            unlisted[section.links] = not states.complete
            if states.running.shape[1] and len(states.gauges):
                self.sections.append(_Section(states, timing, len(unlisted)))
        self.linking = build_linking(instance, timing)
        self.unlisted = unlisted[self.linking.cell // instance.periods]

    def cuts(self, x: Array, flow: Array, nudged: Array) -> list[Cut]:
        cuts = [cut for section in self.sections for cut in section.cuts(x, flow, nudged)]
        linking = self.linking
        excess = flow.ravel()[linking.cell] - linking.capacity * (1 - linking.lost @ x - _VIOLATED)
        links = linking.cell // flow.shape[1]
        if len(rows := np.flatnonzero(np.isin(links, links[self.unlisted & (excess > _VIOLATED)]))):
            slope = sp.diags_array(linking.capacity[rows]) @ linking.lost[rows]
            cuts.append(
                Cut(
                    "section",
                    linking.capacity[rows],
                    slope,
                    gather(linking.cell[rows], flow.size).T.tocsr(),
                )
            )
        return cuts
