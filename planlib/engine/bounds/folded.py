"""The days spent in each state, with the calendar folded round one series, so that its stops face
the real buffers.

There is a slot for each day from a little before a stop of that series to a little after it, and
one for all other days. The other series keep their lengths, their total days, and the limits on the
days that they can share.
"""

import cvxpy as cp
import numpy as np

from planlib.arrays import Array
from planlib.engine.bounds.rhythms import Rhythm, Rhythms
from planlib.engine.bounds.slots import OUTSIDE, SlotFlows, Slots
from planlib.lp.compile import boxed, compile_program, flat
from planlib.lp.program import Program
from planlib.site.instance.instance import Instance

_MARGIN = 4  # days either side of a stop; more gained nothing on the benchmark
# periods: the LP's size grows with the square of each
_MOST_MARGIN = 12
_MOST_PHASES = 60


def cluster(rhythms: Rhythms, frame: Rhythm) -> tuple[dict[Rhythm, int], int, int]:
    """The rhythms that keep a fixed offset from `frame`, and the first and the stop of the phases
    that they cover.
    """
    tight = rhythms.tight
    offsets = {}
    first = 0
    stop = frame.duration
    room = max(frame.least.min(initial=_MOST_PHASES), frame.duration)
    for rhythm in rhythms.all:
        if np.array_equal(tight.root[rhythm.ops], tight.root[frame.ops]):
            offset, *others = np.unique(tight.offset[rhythm.ops] - tight.offset[frame.ops]).tolist()
            ends = min(first, offset), max(stop, offset + rhythm.duration)
            if not others and ends[1] - ends[0] <= room:
                offsets[rhythm] = offset
                (first, stop) = ends
    return offsets, first, stop


def _slots(days: int, count: int, before: int, span: int, after: int) -> Slots:
    """The phases in order, and then the other days.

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
    most_days = np.append(np.full(rest, count), days)
    most = np.where(
        (source == OUTSIDE) | (target == OUTSIDE),
        1,
        np.minimum(most_days[source], most_days[target]),
    )
    return Slots(
        np.zeros(rest + 1, dtype=int),
        np.full(rest + 1, days - 1),
        most_days,
        source,
        target,
        0 * most,
        most,
    )


def _stretches(phases: Array, first: int, stop: int) -> Array:
    """Rows x phases: runs of phases from near the first of a stop to near its last."""
    begins, ends = (
        a.ravel()[:, None]
        for a in np.meshgrid(phases[phases <= first + 1], phases[phases >= stop - 2])
    )
    return ((phases >= begins) & (phases <= ends)).astype(float)


def folded_program(instance: Instance, rhythms: Rhythms, frame: Rhythm | None) -> Program:
    """Without a frame there is one slot, and a pile need only balance over the horizon."""
    offsets, first, stop = cluster(rhythms, frame) if frame else ({}, 0, 0)
    margin = (
        min(
            _MARGIN * instance.per_day,
            _MOST_MARGIN,
            (frame.least.min(initial=instance.periods) - stop + first) // 2,
        )
        if frame
        else 0
    )
    phases = np.arange(first - margin, stop + margin)
    count = len(frame.ops) if frame else 0
    slots = _slots(instance.periods, count, margin, stop - first, margin)
    slot = np.arange(len(slots)) + first - margin
    fixed = {
        rhythm: (slot >= offset) & (slot < offset + rhythm.duration)
        for rhythm, offset in offsets.items()
    }
    sure = [
        np.zeros((len(slots), states.running.shape[1]), dtype=bool) for states in rhythms.sections
    ]
    for channels, channel_of in zip(sure, rhythms.channel_of, strict=True):
        for rhythm in fixed.keys() & channel_of.keys():
            channels[:, channel_of[rhythm]] |= fixed[rhythm]
    flows = SlotFlows(instance, rhythms, slots, sure)
    constraints = [flows.days[margin] == count] if frame else []

    running = dict[Rhythm, cp.Expression]()  # days in each slot
    for rhythm in rhythms.all:
        if rhythm in fixed:
            running[rhythm] = cp.Constant(float(count) * fixed[rhythm])
        elif frame:
            lag = np.arange(phases[0] - rhythm.duration + 1, phases[-1] + 1)
            covers = ((phases[:, None] >= lag) & (phases[:, None] < lag + rhythm.duration)).astype(
                float
            )
            starts = boxed("starts", np.full(len(lag), float(count)))
            counted = _stretches(phases, first, stop)
            by_slot = np.vstack([covers, -covers.sum(axis=0)])
            running[rhythm] = by_slot @ starts + np.append(0 * phases, rhythm.days)
            constraints.append(
                counted @ covers @ starts <= rhythms.most_shared(frame, rhythm, phases, counted)
            )
        else:
            running[rhythm] = cp.Constant([float(rhythm.days)])
    for section, (states, channel_of) in enumerate(
        zip(rhythms.sections, rhythms.channel_of, strict=True)
    ):
        if channel_of:
            members = np.arange(states.running.shape[1])[:, None] == list(channel_of.values())
            load = members @ cp.vstack([running[rhythm] for rhythm in channel_of])
            constraints.append(flat(load) <= flows.days_in(section, states.running.T))
    return compile_program(flows.objective, flows.constraints + constraints)
