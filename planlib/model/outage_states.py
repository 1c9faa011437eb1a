"""Listing a section's outage states, and measuring each with a small LP."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.lp.certify import Certifier
from planlib.lp.highs import load, solve_lp
from planlib.lp.program import Program
from planlib.model.timing_strong import StrongTiming
from planlib.site.instance.instance import Instance
from planlib.site.instance.sections import Section, day_kinds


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


MAX_STATES = 600
MAX_EFFECTS = 40  # a section with more has too many states for them to say much
MAX_KINDS_OF_DAY = 8
MAX_GAUGES = 12
_ROUNDING = 1e-7  # upwards, so that states which carry the same compare as equal

Channel = tuple[list[int], Array]  # operations, and their loss on each of the section's links


def _channels(section: Section, timing: StrongTiming) -> list[Channel]:
    """Groups with one effect, merged where they always run on the same days."""
    tight = timing.tight
    by_effect = defaultdict(list)
    for op, effect in section.effects.items():
        by_effect[effect].append(op)
    merged: dict[frozenset[tuple[int, ...]], Channel] = {}
    for effect, ops in by_effect.items():
        for group in timing.groups(ops):
            days = frozenset(
                (tight.root[op], tight.offset[op], tight.rules.duration[op]) for op in group
            )
            _, loss = merged.setdefault(days, (group, np.zeros(len(section.links))))
            for link, share in effect:
                loss[link] = max(loss[link], share)
    return list(merged.values())


def _gauges(instance: Instance, section: Section) -> Array:
    """What the section takes from and gives to each pile, sink and berth, and the totals; each
    direction once.
    """
    network = instance.network
    taken, given = (
        side[:, section.links].toarray() for side in (network.stock.outflow, network.stock.inflow)
    )
    shipped = network.into_sink[section.links].astype(float)
    earning = (instance.values.link[section.links] > 0).any(axis=1) | np.isin(
        section.links, network.shipments.link
    )
    each = np.eye(len(section.links))[earning]
    candidates = [shipped, taken.sum(axis=0), given.sum(axis=0), *taken, *given, *each]
    free = (
        scipy.linalg.null_space(section.equations)
        if len(section.equations)
        else np.eye(len(section.links))
    )
    gauges: dict[bytes, Array] = {}
    for gauge in candidates:
        if (length := np.linalg.norm(direction := gauge @ free)) > 1e-9:
            gauges.setdefault((np.round(direction / length, 7) + 0.0).tobytes(), gauge)
    return np.array(list(gauges.values())[:MAX_GAUGES]).reshape(-1, len(section.links))


def _measure(
    section: Section, gauges: Array, capacity: Array, limit: Array, losses: Array
) -> Array:
    """States x gauges: the most that each gauge can read."""
    size = len(section.links)
    zeros = np.zeros(len(section.links))
    matrix = sp.csr_array(section.rows)
    columns = np.arange(size, dtype=np.int32)
    most = np.zeros((len(losses), len(gauges)))
    for position, gauge in enumerate(gauges):
        program = Program(gauge, 0.0, matrix, 0 * limit, limit, zeros, capacity, zeros, {}, {})
        highs = load(program, presolve="off")
        certifier = Certifier(program)
        for state, loss in enumerate(losses):
            highs.changeColsBounds(size, columns, zeros, capacity * (1 - loss))
            solve_lp(highs)
            most[state, position] = certifier.bound(
                np.array(highs.getSolution().row_dual), (zeros, capacity * (1 - loss))
            )
    return np.ceil(most / _ROUNDING) * _ROUNDING


def _enumerate(channels: list[Channel], timing: StrongTiming) -> Array:
    """States x channels, for as many leading channels as fit.

    Ignoring the others only loosens the bound.
    """
    running = np.zeros((1, 0), dtype=bool)
    for position, (ops, _) in enumerate(channels):
        clashes = np.array(
            [timing.never_together(ops, other) for other, _ in channels[:position]], dtype=bool
        )
        joined = running[~running[:, clashes].any(axis=1)]
        if len(running) + len(joined) > MAX_STATES:
            break
        flags = np.repeat([False, True], [len(running), len(joined)])
        running = np.column_stack([np.vstack([running, joined]), flags])
    return running


def outage_states(instance: Instance, section: Section, timing: StrongTiming) -> OutageStates:
    gauges = _gauges(instance, section)
    capacity = instance.ceilings.flow[section.links]
    limit = section.limit
    examples, kind = day_kinds(capacity, limit)
    if len(examples) > MAX_KINDS_OF_DAY:
        capacity = capacity.max(axis=1, keepdims=True)
        limit = limit.max(axis=1, keepdims=True)
        examples = np.zeros(1, dtype=int)
        kind = np.zeros_like(kind)

    def measure(losses: Array) -> Array:
        return np.array(
            [_measure(section, gauges, capacity[:, day], limit[:, day], losses) for day in examples]
        )

    channels = (
        _channels(section, timing) if len(set(section.effects.values())) <= MAX_EFFECTS else []
    )
    alone = measure(np.array([np.zeros(len(section.links)), *(loss for _, loss in channels)])).sum(
        axis=(0, 2)
    )
    harm = [
        (alone[0] - left) * instance.rules.duration[ops].sum()
        for (ops, _), left in zip(channels, alone[1:], strict=True)
    ]
    channels = [channels[position] for position in np.argsort(np.negative(harm), kind="stable")]
    running = _enumerate(channels, timing)
    kept = channels[: running.shape[1]]
    losses = np.array([loss for _, loss in kept]).reshape(len(kept), len(section.links))
    most = measure((running[:, :, None] * losses).max(axis=1, initial=0))

    # A state is redundant where one more channel could run at no loss.
    position_of = {state.tobytes(): position for position, state in enumerate(running)}
    closed = np.ones(len(running), dtype=bool)
    for position, channel in zip(*np.nonzero(~running), strict=True):
        larger = position_of.get((running[position] | (np.arange(len(kept)) == channel)).tobytes())
        if larger is not None and (most[:, larger] >= most[:, position]).all():
            closed[position] = False
    members = np.zeros((len(kept), len(instance.rules.duration)))
    for row, (ops, _) in zip(members, kept, strict=True):
        row[ops] = 1
    return OutageStates(
        section.links,
        sp.csr_array(members),
        running[closed],
        gauges,
        most[:, closed],
        kind,
        section.equations,
        complete=len(kept) == len(channels) and bool(channels or not section.effects),
    )
