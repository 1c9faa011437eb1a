"""What a period earns under each price regime, given the shutdowns running on it."""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.kernels.cuts import COUNT, EXACT, SECTION, Cuts, keep_cut, least_cut
from planlib.engine.search.kernels.simplex import Tableaus, solve_section
from planlib.lp.jit.compiled import kernel


class Periods(NamedTuple):
    """What runs in each period, and a memo of what each section earns in each state.

    An effect is a set of losses within one section. A field whose name ends in `_at` holds the
    offsets of lists in a flat array.
    """

    effects_at: Array  # by operation
    effects: Array
    effect_section: Array
    effect_key: Array
    losses_at: Array  # by effect
    loss_link: Array
    loss_kept: Array
    section_effects_at: Array  # effects are numbered section by section
    running: Array  # periods x effects
    # Periods x sections: the sum of the keys of the kind of period and of what is running.
    state_key: Array
    period_kind: Array
    limits: Array  # kinds x sections x variables
    earnings: Array  # kinds x sections x links
    prices: Array  # sections x regimes x links
    twin: Array  # sections x regimes: the first regime with the same prices in this section
    born: Array  # by regime: the generation in which it was last replaced
    generation: Array
    memo_key: Array
    memo_generation: Array
    memo: Array  # entries x regimes
    work: Array


@kernel
def mark(periods: Periods, op: int, first: int, stop: int, sign: int) -> None:
    """Start (+1) or stop (-1) counting an operation as running on these periods."""
    for entry in range(periods.effects_at[op], periods.effects_at[op + 1]):
        effect = periods.effects[entry]
        for period in range(first, stop):
            periods.running[period, effect] += sign
            periods.state_key[period, periods.effect_section[effect]] += (
                sign * periods.effect_key[effect]
            )


@kernel
def _measure(periods: Periods, lp: Tableaus, cuts: Cuts, s: int, period: int, entry: int) -> None:
    """Bring a memo entry up to date with what section `s` earns in this period, by regime."""
    kind = periods.period_kind[period]
    links = lp.link_count[s]
    upper = lp.upper[s]
    limits = periods.limits[kind, s]
    for variable in range(links + lp.row_count[s]):
        upper[variable] = limits[variable]
    for effect in range(periods.section_effects_at[s], periods.section_effects_at[s + 1]):
        if periods.running[period, effect]:
            for loss in range(periods.losses_at[effect], periods.losses_at[effect + 1]):
                link = periods.loss_link[loss]
                upper[link] = min(upper[link], limits[link] * periods.loss_kept[loss])
    if s == cuts.state[SECTION]:
        periods.memo[entry, 0] = least_cut(cuts, period, upper)
        periods.work[0] += 10 + links // 8 + cuts.state[COUNT] // 32
    by_simplex = s != cuts.state[SECTION] or cuts.state[EXACT] != 0
    for regime in range(periods.memo.shape[1] if by_simplex else 0):
        if periods.born[regime] <= periods.memo_generation[entry]:
            continue
        if periods.twin[s, regime] < regime:
            periods.memo[entry, regime] = periods.memo[entry, periods.twin[s, regime]]
            continue
        changes = np.int64(0)
        for link in range(links):
            gain = periods.earnings[kind, s, link] + periods.prices[s, regime, link]
            changes += gain != lp.gain[s, link]
            lp.gain[s, link] = gain
        periods.memo[entry, regime] = solve_section(lp, s, changes > 0)
        periods.work[0] += 4 + links * lp.row_count[s] // 20
        if s == cuts.state[SECTION]:
            keep_cut(cuts, lp, period, periods.memo[entry, 0])
    periods.memo_generation[entry] = periods.generation[0]


@kernel
def period_worth(periods: Periods, lp: Tableaus, cuts: Cuts, period: int, worth: Array) -> None:
    """Set `worth` to what all the sections earn in this period, by regime."""
    for regime in range(len(worth)):
        worth[regime] = 0
    for s in range(len(lp.link_count)):
        key = periods.state_key[period, s]
        entry = np.int64(key >> 20) & (len(periods.memo_key) - 1)
        if periods.memo_key[entry] != key:
            periods.memo_key[entry] = key
            periods.memo_generation[entry] = 0
        if periods.memo_generation[entry] < periods.generation[0]:
            _measure(periods, lp, cuts, s, period, entry)
        known = periods.memo[entry]
        for regime in range(len(worth)):
            worth[regime] += known[regime]
    periods.work[0] += 1 + len(lp.link_count) * (32 + len(worth)) // 128
