"""The folded relaxation: every stop of one series is laid on top of the others.

Its stops then face the real buffers. There is a slot for each period from a little before such a
stop to a little after it, and one for all other periods. The other series keep their lengths, their
total periods, and the limits on the periods that they can share.
"""

import cvxpy as cp
import numpy as np

from planlib.arrays import Array
from planlib.engine.bounds.cycles import Cycle, Cycles
from planlib.engine.bounds.slots import OUTSIDE, SlotFlows, Slots
from planlib.instance.instance import Instance
from planlib.lp.compile import boxed, compile_program, flat
from planlib.lp.program import Program

_MARGIN = 4  # days either side of a stop; more gained nothing on the benchmark
# These two are periods. The LP's size grows with the square of each.
_MOST_MARGIN = 12
_MOST_PHASES = 60


def cluster(cycles: Cycles, frame: Cycle) -> tuple[dict[Cycle, int], int, int]:
    """Return the cycles at a fixed offset from `frame`, and the range of phases that they cover."""
    tight = cycles.tight
    offsets = {}
    first = 0
    stop = frame.duration
    room = max(frame.least.min(initial=_MOST_PHASES), frame.duration)
    for cycle in cycles.all:
        if np.array_equal(tight.root[cycle.ops], tight.root[frame.ops]):
            offset, *others = np.unique(tight.offset[cycle.ops] - tight.offset[frame.ops]).tolist()
            ends = min(first, offset), max(stop, offset + cycle.duration)
            if not others and ends[1] - ends[0] <= room:
                offsets[cycle] = offset
                first, stop = ends
    return offsets, first, stop


def _slots(periods: int, count: int, before: int, span: int, after: int) -> Slots:
    """Return a slot for each phase, and then one for all other periods.

    The horizon may begin and end within a margin.
    """
    rest = before + span + after
    steps = [
        *((k, k + 1) for k in range(rest)),
        (rest, rest),
        *((k, 0) for k in (rest - 1, rest) if rest),
    ]
    steps += [(OUTSIDE, k) for k in {*range(before + 1), rest}]
    steps += [(k, OUTSIDE) for k in range(max(before + span - 1, 0), rest + 1)]
    source, target = np.array(steps).T
    most_periods = np.append(np.full(rest, count), periods)
    most = np.where(
        (source == OUTSIDE) | (target == OUTSIDE),
        1,
        np.minimum(most_periods[source], most_periods[target]),
    )
    return Slots(
        np.zeros(rest + 1, dtype=int),
        np.full(rest + 1, periods - 1),
        most_periods,
        source,
        target,
        0 * most,
        most,
    )


def _stretches(phases: Array, first: int, stop: int) -> Array:
    """Return rows x phases: each run from near the first phase of a stop to near its last."""
    begins, ends = (
        a.ravel()[:, None]
        for a in np.meshgrid(phases[phases <= first + 1], phases[phases >= stop - 2])
    )
    return ((phases >= begins) & (phases <= ends)).astype(float)


def folded_program(instance: Instance, cycles: Cycles, frame: Cycle | None) -> Program:
    """Return the LP folded round the series `frame`.

    With no such series there is one slot, and a pile need only balance over the horizon.
    """
    offsets, first, stop = cluster(cycles, frame) if frame else ({}, 0, 0)
    margin = 0
    if frame:
        between_stops = frame.least.min(initial=instance.periods) - stop + first
        margin = min(_MARGIN * instance.per_day, _MOST_MARGIN, between_stops // 2)
    phases = np.arange(first - margin, stop + margin)
    count = len(frame.ops) if frame else 0
    slots = _slots(instance.periods, count, margin, stop - first, margin)
    slot = np.arange(len(slots)) + first - margin
    fixed = {
        cycle: (slot >= offset) & (slot < offset + cycle.duration)
        for cycle, offset in offsets.items()
    }
    sure = [
        np.zeros((len(slots), states.running.shape[1]), dtype=bool) for states in cycles.sections
    ]
    for groups, group_of in zip(sure, cycles.group_of, strict=True):
        for cycle in fixed.keys() & group_of.keys():
            groups[:, group_of[cycle]] |= fixed[cycle]
    flows = SlotFlows(instance, cycles, slots, sure)
    constraints = [flows.periods[margin] == count] if frame else []

    running = dict[Cycle, cp.Expression]()  # periods in each slot
    for cycle in cycles.all:
        if cycle in fixed:
            running[cycle] = cp.Constant(float(count) * fixed[cycle])
        elif frame:
            lag = np.arange(phases[0] - cycle.duration + 1, phases[-1] + 1)
            is_covered = (phases[:, None] >= lag) & (phases[:, None] < lag + cycle.duration)
            covers = is_covered.astype(float)
            starts = boxed("starts", np.full(len(lag), float(count)))
            counted = _stretches(phases, first, stop)
            by_slot = np.vstack([covers, -covers.sum(axis=0)])
            running[cycle] = by_slot @ starts + np.append(0 * phases, cycle.periods)
            constraints.append(
                counted @ covers @ starts <= cycles.most_shared(frame, cycle, phases, counted)
            )
        else:
            running[cycle] = cp.Constant([float(cycle.periods)])
    for section, (states, group_of) in enumerate(
        zip(cycles.sections, cycles.group_of, strict=True)
    ):
        if group_of:
            members = np.arange(states.running.shape[1])[:, None] == list(group_of.values())
            load = members @ cp.vstack([running[cycle] for cycle in group_of])
            constraints.append(flat(load) <= flows.periods_in(section, states.running.T))
    return compile_program(flows.objective, flows.constraints + constraints)
