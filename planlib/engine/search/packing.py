"""A site's flows and values laid out as the kernels' arrays."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.kernels import anneal as annealing
from planlib.engine.search.kernels.cuts import Cuts
from planlib.engine.search.kernels.moves import ALIGN, CHOOSE, REDRAW, RETURN, SERIES, SPAN
from planlib.engine.search.kernels.paths import Paths
from planlib.engine.search.kernels.periods import Periods
from planlib.engine.search.kernels.redraw import MAX_CHAIN, REACH, Redraw
from planlib.engine.search.kernels.simplex import Tableaus
from planlib.engine.search.regimes import PriceSpace
from planlib.engine.search.timetable import packed
from planlib.instance.instance import Instance
from planlib.instance.sections import Section, period_kinds
from planlib.instance.tighten import TightRules
from planlib.lp.jit.numba_internals import aligned_floats

# Shares of the work by kind of move; other kinds have 1.
_SERIES_SHARES = {REDRAW: 3.0, ALIGN: 4.0, SPAN: 0.25}
_JOB_SHARES = {REDRAW: 0.4, ALIGN: 3.0, SERIES: 0.1, SPAN: 0.25}
_RETURN_SHARE = 6.0  # where moves are limited, or have a cost
_CHOICE_SHARE = 2.0  # where some operations may be left out
_SHARE_TOGETHER = 0.5  # where there are series; one-off jobs overlap too many others by chance
_CUTS = 1024  # that are kept
_CUTS_FROM_EFFECTS = 16  # a section with fewer repeats its states, so the memo serves it
_MEMO_BYTES = 2**26
_MOST_MEMO_ENTRIES = 2**17
_NUDGE = 1e-9  # a tiny cost on every link, which keeps the simplex from circling among ties


def pack_periods(
    instance: Instance, sections: list[Section], lp: Tableaus, regimes: int, work: Array
) -> Periods:
    random = np.random.default_rng(0)
    numbers: dict[tuple[int, tuple[tuple[int, float], ...]], int] = {}
    by_operation: list[list[int]] = [[] for _ in instance.rules.duration]
    examples, kind = period_kinds(
        instance.ceilings.flow, instance.values.link, instance.network.shared_limit
    )
    limits = np.zeros((len(examples), *lp.upper.shape))
    earnings = np.zeros((len(examples), *lp.reduced.shape))
    state_key = np.zeros((instance.periods, len(sections)), dtype=np.int64)
    for s, section in enumerate(sections):
        for op, effect in section.effects.items():
            by_operation[op].append(numbers.setdefault((s, effect), len(numbers)))
        upper = np.vstack([instance.ceilings.flow[section.links], section.limit])
        gain = instance.values.link[section.links]
        nudge = _NUDGE * abs(instance.values.link).max() * (1 + random.random(len(gain)))
        limits[:, s, : len(upper)] = upper[:, examples].T
        earnings[:, s, : len(gain)] = gain[:, examples].T - nudge
        _, kind_in_section = period_kinds(upper, gain)
        state_key[:, s] = random.integers(1, 2**62, size=instance.periods)[kind_in_section]
    effect_section = np.array([s for s, _ in numbers], dtype=np.int64)
    effects_at, effects = packed(by_operation)
    losses_at, loss_link = packed([link for link, _ in effect] for _, effect in numbers)

    affordable = _MEMO_BYTES // (4 * regimes + 12)
    useful = 50 * instance.periods * (len(instance.rules.duration) + 1)
    entries = 2 ** int(np.log2(min(_MOST_MEMO_ENTRIES, affordable, useful)))
    return Periods(
        effects_at=effects_at,
        effects=effects,
        effect_section=effect_section,
        effect_key=random.integers(1, 2**62, size=len(numbers)),
        losses_at=losses_at,
        loss_link=loss_link,
        loss_kept=np.array(
            [1.0 - loss for _, effect in numbers for _, loss in effect], dtype=float
        ),
        section_effects_at=np.searchsorted(effect_section, np.arange(len(sections) + 1)).astype(
            np.int64
        ),
        running=np.zeros((instance.periods, len(numbers)), dtype=np.int16),
        state_key=state_key,
        period_kind=kind.astype(np.int64),
        limits=limits,
        earnings=earnings,
        prices=np.zeros((len(sections), regimes, earnings.shape[2])),
        twin=np.zeros((len(sections), regimes), dtype=np.int64),
        born=np.ones(regimes, dtype=np.int32),
        generation=np.ones(1, dtype=np.int32),
        memo_key=np.zeros(entries, dtype=np.int64),
        memo_generation=np.zeros(entries, dtype=np.int32),
        memo=aligned_floats(entries, regimes),
        work=work,
    )


def pack_cuts(instance: Instance, periods: Periods, uncoupled: bool) -> Cuts:
    effects = np.diff(periods.section_effects_at)
    useful = (
        uncoupled
        and effects.max() >= _CUTS_FROM_EFFECTS
        and not np.ptp(instance.values.link, axis=1).any()
    )
    variables, count = (periods.limits.shape[2], _CUTS) if useful else (0, 0)
    return Cuts(
        state=np.array([effects.argmax() if useful else -1, 0, 0, 0], dtype=np.int64),
        weight=np.zeros((variables, count), dtype=np.float32),
        limits=np.zeros((instance.periods, variables)),
        value=np.zeros((instance.periods, count), dtype=np.float32),
        used=np.zeros(count, dtype=np.int64),
    )


def pack_paths(space: PriceSpace, regimes: int, work: Array) -> Paths:
    periods = space.instance.periods
    return Paths(
        worth=np.zeros((periods, regimes), dtype=np.float32),
        weight=space.weight.astype(np.float32),
        boundary_kind=space.boundary_kind.astype(np.int64),
        switch=aligned_floats(2, len(space.examples), regimes, regimes),
        message=aligned_floats(2, periods + 1, regimes),
        base=np.zeros((2, periods + 1)),
        valid=np.zeros(2, dtype=np.int64),
        path=np.zeros(periods + 1, dtype=np.int64),
        totals=np.zeros(2),
        source=aligned_floats(regimes),
        work=work,
    )


def pack_redraw(instance: Instance, tight: TightRules, regimes: int) -> Redraw:
    rules = tight.rules
    count = len(tight.root)
    members = defaultdict(list)
    for op, root in enumerate(tight.root):
        members[root].append(op)
    groups = [members[root] for root in tight.root]
    ends = tight.offset + rules.duration
    spans = [(tight.offset[group].min(), ends[group].max()) for group in groups]
    span = np.array(spans).reshape(-1, 2)
    step = np.column_stack(
        [
            np.full(count, -instance.periods),
            np.full(count, instance.periods),
            instance.values.starts.interval,
        ]
    )
    for _, second, least, most in rules.gaps[rules.gaps[:, 1] == rules.gaps[:, 0] + 1]:
        step[second, :2] = max(step[second, 0], least), min(step[second, 1], most)
    is_tied = tight.root[1:] == tight.root[:-1]
    step[1:][is_tied, :2] = np.diff(tight.offset)[is_tied, None]
    group_at, grouped = packed(groups)
    table = (MAX_CHAIN, 2 * REACH + 1)
    return Redraw(
        group_at=group_at,
        group=grouped,
        span=(span - tight.offset[:, None]).astype(np.int64),
        step=step.astype(np.int64),
        score=np.zeros(table),
        came_from=np.zeros(table, dtype=np.int64),
        message=np.zeros(regimes, dtype=np.float32),
        worth=np.zeros(regimes, dtype=np.float32),
    )


def pack_annealer(instance: Instance, regimes: int) -> annealing.Annealer:
    costs = instance.values.starts
    if not (costs.curves.any() or costs.delay.any()):
        costs = replace(costs, curves=costs.curves[:0])
    periods = instance.periods
    shares = np.ones(REDRAW + 1)
    for kind, share in (_SERIES_SHARES if instance.rules.gaps.size else _JOB_SHARES).items():
        shares[kind] = share
    keeps_near_booked = instance.rules.max_moves is not None or instance.rules.moves_cost
    shares[RETURN] = _RETURN_SHARE if keeps_near_booked else 1e-6
    shares[CHOOSE] = _CHOICE_SHARE if instance.rules.optional.any() else 1e-6
    return annealing.Annealer(
        **vars(costs),
        touched=np.zeros(periods, dtype=np.int64),
        is_touched=np.zeros(periods, dtype=bool),
        saved_worth=np.zeros((periods, regimes), dtype=np.float32),
        figures=np.zeros(2),
        best=np.zeros(len(instance.rules.duration), dtype=np.int64),
        kind_price=1 / shares,
        kind_spent=np.zeros_like(shares),
        share_together=np.array([_SHARE_TOGETHER if instance.rules.gaps.size else 0.0]),
    )
