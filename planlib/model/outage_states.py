"""Listing a section's outage states, and measuring each with a small LP."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.instance.instance import Instance
from planlib.instance.sections import Section, period_kinds
from planlib.lp.certify import Certifier
from planlib.lp.highs import load, solve_lp
from planlib.lp.program import Program
from planlib.model.timing_strong import StrongTiming


@dataclass(frozen=True)
class OutageStates:
    """What a section can carry in each outage state, which is a set of running groups.

    A group is a set of operations that have one effect and never run together. A total is a sum of
    the section's flows, such as all that it draws from one pile.
    """

    links: Array
    groups: sp.csr_array  # groups x operations
    running: Array  # states x groups
    totals: Array  # totals x links
    most: Array  # kinds of period x states x totals
    period_kind: Array
    equations: Array  # rows that the section's flows always meet
    complete: bool  # whether every operation that affects the section is in a group


MAX_STATES = 600
MAX_EFFECTS = 40  # a section with more has too many states for them to say much
MAX_KINDS_OF_PERIOD = 8
MAX_TOTALS = 12
_ROUNDING = 1e-7  # upwards, so that states which carry the same compare as equal

Group = tuple[list[int], Array]  # operations, and their loss on each of the section's links


def _groups(section: Section, timing: StrongTiming) -> list[Group]:
    """Return the section's groups, merged where they always run in the same periods."""
    tight = timing.tight
    by_effect = defaultdict(list)
    for op, effect in section.effects.items():
        by_effect[effect].append(op)
    merged: dict[frozenset[tuple[int, ...]], Group] = {}
    for effect, ops in by_effect.items():
        for group in timing.groups(ops):
            periods = frozenset(
                (tight.root[op], tight.offset[op], tight.rules.duration[op]) for op in group
            )
            _, loss = merged.setdefault(periods, (group, np.zeros(len(section.links))))
            for link, share in effect:
                loss[link] = max(loss[link], share)
    return list(merged.values())


def free_directions(equations: Array) -> Array:
    """Return links x directions: an orthonormal basis of the flows that meet these equations."""
    return scipy.linalg.null_space(equations) if len(equations) else np.eye(equations.shape[1])


def _totals(instance: Instance, section: Section) -> Array:
    """Return totals x links: what passes to and from each pile, sink and berth, and their sums.

    Of totals that are always in proportion, only the first is kept.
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
    free = free_directions(section.equations)
    totals: dict[bytes, Array] = {}
    for total in candidates:
        direction = total @ free
        length = np.linalg.norm(direction)
        if length > 1e-9:
            totals.setdefault((np.round(direction / length, 7) + 0.0).tobytes(), total)
    return np.array(list(totals.values())[:MAX_TOTALS]).reshape(-1, len(section.links))


def most_carried(
    section: Section, totals: Array, capacity: Array, limit: Array, losses: Array
) -> Array:
    """Return states x cases: the most that each case's total can be, under each row of `losses`.

    `totals`, `capacity` and `limit` have a row for each case. The cases are solved side by side
    in one LP, as a call of the solver takes far longer than one case does.
    """
    cases = len(totals)
    matrix = sp.csr_array(sp.kron(sp.eye_array(cases), sp.csr_array(section.rows)))
    zeros = np.zeros(capacity.size)
    program = Program.continuous(
        totals.ravel(), matrix, np.zeros(limit.size), limit.ravel(), zeros, capacity.ravel()
    )
    highs = load(program, presolve="off")
    certifier = Certifier(program)
    columns = np.arange(capacity.size, dtype=np.int32)
    most = np.zeros((len(losses), cases))
    for state, loss in enumerate(losses if cases else ()):
        left = (capacity * (1 - loss)).ravel()
        highs.changeColsBounds(len(columns), columns, zeros, left)
        solve_lp(highs)
        for terms in certifier.terms(np.array(highs.getSolution().row_dual), (zeros, left)):
            most[state] += terms.reshape(cases, -1).sum(axis=1)
    return np.ceil(most / _ROUNDING) * _ROUNDING


def _enumerate(groups: list[Group], timing: StrongTiming) -> Array:
    """Return states x groups: every set of groups that may run together.

    It takes only as many leading groups as fit. Ignoring the others only loosens the bound.
    """
    running = np.zeros((1, 0), dtype=bool)
    for position, (ops, _) in enumerate(groups):
        clashes = np.array(
            [timing.never_together(ops, other) for other, _ in groups[:position]], dtype=bool
        )
        joined = running[~running[:, clashes].any(axis=1)]
        if len(running) + len(joined) > MAX_STATES:
            break
        flags = np.repeat([False, True], [len(running), len(joined)])
        running = np.column_stack([np.vstack([running, joined]), flags])
    return running


def _redundant(running: Array, most: Array) -> Array:
    """Return, by state, whether one more group could run in it at no further loss."""
    position_of = {state.tobytes(): position for position, state in enumerate(running)}
    redundant = np.zeros(len(running), dtype=bool)
    for position, group in zip(*np.nonzero(~running), strict=True):
        with_group = running[position] | (np.arange(running.shape[1]) == group)
        larger = position_of.get(with_group.tobytes())
        if larger is not None and (most[:, larger] >= most[:, position]).all():
            redundant[position] = True
    return redundant


def outage_states(instance: Instance, section: Section, timing: StrongTiming) -> OutageStates:
    """Return the section's outage states, made from its most harmful groups first."""
    totals = _totals(instance, section)
    capacity = instance.ceilings.flow[section.links]
    limit = section.limit
    examples, kind = period_kinds(capacity, limit)
    if len(examples) > MAX_KINDS_OF_PERIOD:
        capacity = capacity.max(axis=1, keepdims=True)
        limit = limit.max(axis=1, keepdims=True)
        examples = np.zeros(1, dtype=int)
        kind = np.zeros_like(kind)

    def measure(losses: Array) -> Array:
        """Return kinds of period x states x totals."""
        period = np.repeat(examples, len(totals))
        each = np.tile(totals, (len(examples), 1))
        most = most_carried(section, each, capacity.T[period], limit.T[period], losses)
        return most.reshape(len(losses), len(examples), len(totals)).swapaxes(0, 1)

    groups = _groups(section, timing) if len(set(section.effects.values())) <= MAX_EFFECTS else []
    nothing_lost = np.zeros(len(section.links))
    alone = measure(np.array([nothing_lost, *(loss for _, loss in groups)])).sum(axis=(0, 2))
    harm = [
        (alone[0] - left) * instance.rules.duration[ops].sum()
        for (ops, _), left in zip(groups, alone[1:], strict=True)
    ]
    groups = [groups[position] for position in np.argsort(np.negative(harm), kind="stable")]
    running = _enumerate(groups, timing)
    kept = groups[: running.shape[1]]
    losses = np.array([loss for _, loss in kept]).reshape(len(kept), len(section.links))
    most = measure((running[:, :, None] * losses).max(axis=1, initial=0))

    needed = ~_redundant(running, most)
    members = np.zeros((len(kept), len(instance.rules.duration)))
    for row, (ops, _) in zip(members, kept, strict=True):
        row[ops] = 1
    return OutageStates(
        section.links,
        sp.csr_array(members),
        running[needed],
        totals,
        most[:, needed],
        kind,
        section.equations,
        complete=len(kept) == len(groups) and bool(groups or not section.effects),
    )
