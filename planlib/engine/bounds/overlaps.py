"""The overlap relaxation: the periods that each set of operations spends running together.

Each such state loses what it does at steady prices. Nesting stops in each other saves some of that,
and the LP's only limit on nesting is how long each pair may overlap.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather
from planlib.engine.bounds.lags import Lags
from planlib.engine.bounds.priced import PricedSection
from planlib.instance.instance import Instance
from planlib.instance.tighten import TightRules
from planlib.lp.compile import Constraints, boxed, compile_program
from planlib.lp.program import Program

_MOST_STATES = 12_000  # in a section: its LP then takes some tens of milliseconds
_MOST_MEASURES = 10_000  # kinds of period times sets of losses; each is a small LP
# Periods are sorted into so many bands by what a stop costs in them, so that the few cheap ones at
# the horizon's end cannot take a whole stop.
_BANDS = 16
_DEARLY = 100  # times the greatest loss in a period
_NEGLIGIBLE = 1e-9  # share of the site's worth


@dataclass(frozen=True)
class Overlaps:
    """The LP. Its columns named "overlap" limit the periods that each pair runs together."""

    program: Program
    lags: Lags  # of the operations in it, to which `one` and `other` refer
    one: Array
    other: Array
    saving: Array  # about what each pair saves in each of those periods
    pair: Array  # that each of the program's rows named "together" limits

    def periods_together(self, x: Array) -> Array:
        """Return how long each pair overlaps in a solution. Its column may be higher than that."""
        column = self.program.columns["overlap"]
        slack = self.program.matrix[self.program.rows["together"]] @ x
        periods = np.zeros(len(column))
        np.maximum.at(periods, self.pair, x[column][self.pair] + slack)
        return periods


@dataclass(frozen=True)
class _States:
    """The sets of a section's operations that can run together, and what each loses."""

    ops: Array
    running: Array  # states x ops
    lost: Array  # bands x states; infinite where the state cannot occur in that band
    periods: Array  # in each band


class _Timing:
    """The rules that decide which operations can run together, within the horizon."""

    def __init__(self, instance: Instance, tight: TightRules) -> None:
        rules = tight.rules
        self.tight = tight
        self.horizon = instance.horizon
        self.lags = Lags.of(tight)
        self.stop = np.minimum(tight.last + rules.duration, self.horizon)
        self.sure_periods = (self.stop - tight.last).clip(min=0)
        every = np.arange(len(rules.duration))
        self.apart = self.lags.longest_overlap(every[:, None], every) == 0
        for pair in tight.exclusive:
            self.apart[pair] = True
        # The rule check allows for rounding, so this must too.
        self.most_crew = rules.crew_capacity[:, : self.horizon].max(axis=1) * (1 + 1e-6)

    def sets_of(self, ops: Array) -> Array:
        """Return states x ops: each set that can run together, of as many leading `ops` as fit."""
        need = self.tight.rules.crew_need[:, ops].T
        contains = self.lags.among(ops).contains()
        running = np.zeros((1, len(ops)), dtype=bool)
        for position, op in enumerate(ops):
            fits = ~running[:, self.apart[op, ops]].any(axis=1)
            fits &= running[:, :position][:, contains[position, :position]].all(axis=1)
            fits &= (running @ need + need[position] <= self.most_crew).all(axis=1)
            if len(running) + fits.sum() > _MOST_STATES:
                return running[1:, :position]
            running = np.vstack([running, running[fits] | (ops == op)])
        return running[1:]

    def windows(self, ops: Array, running: Array) -> tuple[Array, Array]:
        """Return the first period in which each state can occur, and the one after its last."""
        first = np.where(running, self.tight.first[ops], 0).max(axis=1)
        return first, np.where(running, self.stop[ops], self.horizon).min(axis=1)


def _by_harm(timing: _Timing, priced: PricedSection, losses: Array, slight: float) -> Array:
    """Return the operations that usually cost something here, the most harmful first.

    Those that are tied rigidly stay together, the longest first, as it may contain the others.
    """
    tight = timing.tight
    distinct, which = np.unique(losses, axis=0, return_inverse=True)
    lost = priced.lost(distinct)
    harm = np.zeros(len(losses))
    for op in np.flatnonzero(losses.any(axis=1) & (timing.sure_periods > 0)):
        usual = np.median(lost[which[op], tight.first[op] : timing.stop[op]])
        harm[op] = usual * timing.sure_periods[op]
    order = np.lexsort(
        (-tight.rules.duration, tight.root, -np.bincount(tight.root, harm)[tight.root])
    )
    return order[harm[order] > slight]


def _states(
    instance: Instance, timing: _Timing, priced: PricedSection, slight: float
) -> _States | None:
    """Return a section's states, or None if it loses nothing or they take too long to measure."""
    losses = instance.losses[:, priced.section.links].toarray()
    if len(np.unique(losses, axis=0)) * len(priced.examples) > _MOST_MEASURES:
        return None
    ops = _by_harm(timing, priced, losses, slight)
    running = timing.sets_of(ops)
    if not running.size:
        return None
    ops = ops[: running.shape[1]]
    left = np.zeros((len(running), losses.shape[1]))
    for runs, loss in zip(running.T, losses[ops], strict=True):
        left[runs] = np.maximum(left[runs], loss)
    distinct, which = np.unique(left, axis=0, return_inverse=True)
    if len(distinct) * len(priced.examples) > _MOST_MEASURES:
        return None

    by_period = priced.lost(distinct)[:, : timing.horizon]
    depth = by_period.sum(axis=0)
    _, band = np.unique(np.round(_BANDS * depth / depth.max()), return_inverse=True)
    cases, case = np.unique(
        np.column_stack([which, *timing.windows(ops, running)]), axis=0, return_inverse=True
    )
    lost = np.full((len(cases), band.max() + 1), np.inf)
    for least, (row, first, stop) in zip(lost, cases.tolist(), strict=True):
        np.minimum.at(least, band[first:stop], by_period[row, first:stop])
    return _States(ops, running, lost[case].T, np.bincount(band))


def _pairs(states: _States) -> tuple[Array, Array, sp.csr_array]:
    """Return the positions of each two operations that share a state, and pairs x states."""
    running = sp.csr_array(states.running.T.astype(float))
    one, other = sp.triu(running @ running.T, k=1).nonzero()
    return one, other, running[one] * running[other]


def _savings(states: _States, one: Array, other: Array, shared: sp.csr_array) -> Array:
    """Return what each pair usually saves in a period by running together."""
    usual = np.where(np.isfinite(states.lost), states.lost, 0).max(axis=0)
    alone = np.where(states.running, usual[:, None], np.inf).min(axis=0)
    together = np.minimum.reduceat(usual[shared.indices], shared.indptr[:-1])
    return (alone[one] + alone[other] - together).clip(min=0)


def overlap_relaxation(
    instance: Instance, tight: TightRules, worth: float, sections: list[PricedSection]
) -> Overlaps | None:
    """Return the relaxation, or None where no two operations can save anything by overlapping.

    `worth` and `sections` are those of `at_steady_prices`.
    """
    timing = _Timing(instance, tight)
    slight = _NEGLIGIBLE * abs(worth)
    measured = (_states(instance, timing, priced, slight) for priced in sections)
    objective = cp.Constant(worth)
    constraints: Constraints = []
    pairs = []
    together = []
    savings = []
    for states in filter(None, measured):
        band, state = np.nonzero(np.isfinite(states.lost))
        needed = timing.sure_periods[states.ops].astype(float)
        periods = boxed("periods", states.periods[band].astype(float))
        in_state = gather(state, len(states.running)) @ periods
        # No plan leaves work undone. Allowing it gives every branch a solution, and so a proof.
        undone = boxed("undone", needed)
        lost = states.lost[band, state]
        objective -= lost @ periods + _DEARLY * lost.max() * cp.sum(undone)
        constraints += [
            sp.csr_array(states.running.T.astype(float)) @ in_state + undone >= needed,
            gather(band, len(states.periods)) @ periods <= states.periods,
        ]
        one, other, shared = _pairs(states)
        if len(one):
            pairs.append(np.sort([states.ops[one], states.ops[other]], axis=0))
            together.append(shared @ in_state)
            savings.append(_savings(states, one, other, shared))
    if not pairs:
        return None

    distinct, pair = np.unique(np.hstack(pairs), axis=1, return_inverse=True)
    ops, (one, other) = np.unique(distinct, return_inverse=True)
    lags = timing.lags.among(ops)
    overlap = boxed("overlap", lags.longest_overlap(one, other).astype(float))
    limited = cp.hstack(together) <= overlap[pair]
    program = compile_program(objective, [*constraints, limited], {"together": limited})
    saving = np.bincount(pair, np.concatenate(savings))
    return Overlaps(program, lags, one, other, saving, pair)
