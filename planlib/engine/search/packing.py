"""A site's flows and values laid out as the kernels' arrays."""

from collections import defaultdict

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.kernels import anneal as annealing
from planlib.engine.search.kernels.cuts import Cuts
from planlib.engine.search.kernels.moves import ALIGN, CLUSTER, REDRAW, RETURN, SERIES
from planlib.engine.search.kernels.paths import Paths
from planlib.engine.search.kernels.periods import Periods
from planlib.engine.search.kernels.redraw import MAX_CHAIN, REACH, Redraw
from planlib.engine.search.kernels.simplex import Tableaus
from planlib.engine.search.regimes import PriceSpace
from planlib.engine.search.timetable import packed
from planlib.lp.jit.numba_internals import aligned_floats
from planlib.site.instance.instance import Instance
from planlib.site.instance.sections import Section, period_kinds
from planlib.site.instance.tighten import TightRules

# Shares of the work by kind of move; other kinds have 1. One-off jobs gain most by moving in
# clusters.
_SERIES_SHARES = {REDRAW: 3.0, CLUSTER: 1.5}
_JOB_SHARES = {REDRAW: 0.4, ALIGN: 2.0, CLUSTER: 3.0, SERIES: 0.1}
_CUTS = 1024
_CUTS_FROM_EFFECTS = 16
_MEMO_BYTES = 2**26
_NUDGE = 1e-9  # a tiny cost on every link, which keeps the simplex from circling among ties


def pack_tableaus(sections: list[Section]) -> Tableaus:
    row_count, link_count = np.array(
        [section.rows.shape for section in sections], dtype=np.int64
    ).T.copy()
    count = len(sections)
    links = link_count.max()
    rows = row_count.max()
    matrix = np.zeros((count, links, rows))
    for padded, section in zip(matrix, sections, strict=True):
        padded[: len(section.links), : len(section.rows)] = section.rows.T
    return Tableaus(
        link_count,
        row_count,
        matrix,
        np.zeros_like(matrix),
        np.zeros((count, rows), dtype=np.int64),
        np.zeros((count, links), dtype=np.int64),
        np.zeros((count, rows)),
        np.zeros((count, links)),
        np.zeros((count, links)),
        np.zeros((count, links + rows)),
        np.zeros((count, links + rows)),
        np.zeros(count, dtype=np.int64),
    )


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
        state_key[:, s] = random.integers(1, 2**62, size=instance.periods)[
            period_kinds(upper, gain)[1]
        ]
    effect_section = np.array([s for s, _ in numbers], dtype=np.int64)
    entries = 2 ** int(
        np.log2(
            min(
                2**17,
                _MEMO_BYTES // (4 * regimes + 12),
                50 * instance.periods * (len(instance.rules.duration) + 1),
            )
        )
    )
    return Periods(
        *packed(by_operation),
        effect_section,
        random.integers(1, 2**62, size=len(numbers)),
        *packed([link for link, _ in effect] for _, effect in numbers),
        np.array([1.0 - loss for _, effect in numbers for _, loss in effect], dtype=float),
        np.searchsorted(effect_section, np.arange(len(sections) + 1)).astype(np.int64),
        np.zeros((instance.periods, len(numbers)), dtype=np.int16),
        state_key,
        kind.astype(np.int64),
        limits,
        earnings,
        np.zeros((len(sections), regimes, earnings.shape[2])),
        np.zeros((len(sections), regimes), dtype=np.int64),
        np.ones(regimes, dtype=np.int32),
        np.ones(1, dtype=np.int32),
        np.zeros(entries, dtype=np.int64),
        np.zeros(entries, dtype=np.int32),
        aligned_floats(entries, regimes),
        work,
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
        np.array([effects.argmax() if useful else -1, 0, 0, 0], dtype=np.int64),
        np.zeros((variables, count), dtype=np.float32),
        np.zeros((instance.periods, variables)),
        np.zeros((instance.periods, count), dtype=np.float32),
        np.zeros(count, dtype=np.int64),
    )


def pack_paths(space: PriceSpace, regimes: int, work: Array) -> Paths:
    periods = space.instance.periods
    return Paths(
        np.zeros((periods, regimes), dtype=np.float32),
        space.weight.astype(np.float32),
        space.boundary_kind.astype(np.int64),
        aligned_floats(2, len(space.examples), regimes, regimes),
        aligned_floats(2, periods + 1, regimes),
        np.zeros((2, periods + 1)),
        np.zeros(2, dtype=np.int64),
        np.zeros(periods + 1, dtype=np.int64),
        np.zeros(2),
        aligned_floats(regimes),
        work,
    )


def pack_redraw(instance: Instance, tight: TightRules, regimes: int) -> Redraw:
    rules = tight.rules
    count = len(tight.root)
    members = defaultdict(list)
    for op, root in enumerate(tight.root):
        members[root].append(op)
    groups = [members[root] for root in tight.root]
    ends = tight.offset + rules.duration
    span = np.array([(tight.offset[group].min(), ends[group].max()) for group in groups]).reshape(
        -1, 2
    )
    step = np.column_stack(
        [np.full(count, -instance.periods), np.full(count, instance.periods), instance.values.due]
    )
    for _, second, least, most in rules.gaps[rules.gaps[:, 1] == rules.gaps[:, 0] + 1]:
        step[second, :2] = max(step[second, 0], least), min(step[second, 1], most)
    step[1:][tight.root[1:] == tight.root[:-1], :2] = np.diff(tight.offset)[
        tight.root[1:] == tight.root[:-1], None
    ]
    table = (MAX_CHAIN, 2 * REACH + 1)
    return Redraw(
        *packed(groups),
        (span - tight.offset[:, None]).astype(np.int64),
        step.astype(np.int64),
        np.zeros(table),
        np.zeros(table, dtype=np.int64),
        *(np.zeros(regimes, dtype=np.float32) for _ in range(2)),
    )


def pack_annealer(instance: Instance, regimes: int) -> annealing.Annealer:
    values = instance.values
    periods = instance.periods
    costed = slice(None if values.start.any() or values.delay.any() else 0)
    shares = np.ones(REDRAW + 1)
    for kind, share in (_SERIES_SHARES if instance.rules.gaps.size else _JOB_SHARES).items():
        shares[kind] = share
    shares[RETURN] = 1e-6 if instance.rules.max_moves is None else 6
    return annealing.Annealer(
        values.start,
        values.delay,
        values.due_after,
        values.due[costed],
        np.append(0, np.cumsum(values.discount)),
        np.zeros(periods, dtype=np.int64),
        np.zeros(periods, dtype=bool),
        np.zeros((periods, regimes), dtype=np.float32),
        np.zeros(2),
        np.zeros(len(instance.rules.duration), dtype=np.int64),
        1 / shares,
        np.zeros_like(shares),
    )
