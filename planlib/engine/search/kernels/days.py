"""What a day earns under each price regime, given the shutdowns running on it."""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.kernels.cuts import COUNT, EXACT, SECTION, Cuts, keep_cut, least_cut
from planlib.engine.search.kernels.simplex import Tableaus, solve_section
from planlib.lp.jit.compiled import kernel


class Days(NamedTuple):
    """An effect is a set of losses within one section.

    Lists are stored as `*_at` offsets into flat arrays.
    """

    effects_at: Array  # by operation
    effects: Array
    effect_section: Array
    effect_key: Array
    losses_at: Array  # by effect
    loss_link: Array
    loss_kept: Array
    section_effects_at: Array  # effects are numbered section by section
    running: Array  # days x effects
    # Days x sections: the sum of the keys of the kind of day and of what is running.
    state_key: Array
    day_kind: Array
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
def mark(days: Days, op: int, first: int, stop: int, sign: int) -> None:
    """Start (+1) or stop (-1) counting an operation as running on these days."""
    for entry in range(days.effects_at[op], days.effects_at[op + 1]):
        effect = days.effects[entry]
        for day in range(first, stop):
            days.running[day, effect] += sign
            days.state_key[day, days.effect_section[effect]] += sign * days.effect_key[effect]


@kernel
def _measure(days: Days, lp: Tableaus, cuts: Cuts, s: int, day: int, entry: int) -> None:
    kind = days.day_kind[day]
    links = lp.link_count[s]
    upper = lp.upper[s]
    limits = days.limits[kind, s]
    for variable in range(links + lp.row_count[s]):
        upper[variable] = limits[variable]
    for effect in range(days.section_effects_at[s], days.section_effects_at[s + 1]):
        if days.running[day, effect]:
            for loss in range(days.losses_at[effect], days.losses_at[effect + 1]):
                link = days.loss_link[loss]
                upper[link] = min(upper[link], limits[link] * days.loss_kept[loss])
    if s == cuts.state[SECTION]:
        days.memo[entry, 0] = least_cut(cuts, day, upper)
        days.work[0] += 10 + links // 8 + cuts.state[COUNT] // 32
    for regime in range(days.memo.shape[1] if s != cuts.state[SECTION] or cuts.state[EXACT] else 0):
        if days.born[regime] <= days.memo_generation[entry]:
            continue
        if days.twin[s, regime] < regime:
            days.memo[entry, regime] = days.memo[entry, days.twin[s, regime]]
            continue
        changes = np.int64(0)
        for link in range(links):
            gain = days.earnings[kind, s, link] + days.prices[s, regime, link]
            changes += gain != lp.gain[s, link]
            lp.gain[s, link] = gain
        days.memo[entry, regime] = solve_section(lp, s, changes > 0)
        days.work[0] += 4 + links * lp.row_count[s] // 20
        if s == cuts.state[SECTION]:
            keep_cut(cuts, lp, day, days.memo[entry, 0])
    days.memo_generation[entry] = days.generation[0]


@kernel
def day_worth(days: Days, lp: Tableaus, cuts: Cuts, day: int, worth: Array) -> None:
    for regime in range(len(worth)):
        worth[regime] = 0
    for s in range(len(lp.link_count)):
        key = days.state_key[day, s]
        entry = np.int64(key >> 20) & (len(days.memo_key) - 1)
        if days.memo_key[entry] != key:
            days.memo_key[entry] = key
            days.memo_generation[entry] = 0
        if days.memo_generation[entry] < days.generation[0]:
            _measure(days, lp, cuts, s, day, entry)
        known = days.memo[entry]
        for regime in range(len(worth)):
            worth[regime] += known[regime]
    days.work[0] += 1 + len(lp.link_count) * (32 + len(worth)) // 128
