"""A site's relaxations, and the choice of the series that they count periods from."""

import math
from functools import cached_property

import numpy as np

from planlib.arrays import Array
from planlib.engine.bounds.calendar import calendar_program
from planlib.engine.bounds.cycles import Cycle, Cycles
from planlib.engine.bounds.folded import cluster, folded_program
from planlib.engine.bounds.framed import Frame, framed_program
from planlib.engine.bounds.overlaps import Overlaps, overlap_relaxation
from planlib.engine.bounds.priced import at_steady_prices
from planlib.instance.instance import Instance
from planlib.instance.sections import find_sections, period_kinds
from planlib.lp.program import Program
from planlib.model.milp import Milp
from planlib.model.outage_states import outage_states
from planlib.model.timing_strong import StrongTiming

_DEEP = 0.3  # share of a section's rate that a stop must take before buffers matter
_LONGEST_FOLD = 60  # periods: a longer stop, as in hours, makes its LP slower than the calendar's
# Where a frame would be this many times the horizon, its intervals are too loose to count from.
_LONGEST_FRAME = 2.5
_FRAME_TERMS = 2_500_000  # a larger one takes gigabytes to build


class Relaxations:
    """Builds each kind of relaxation for one instance, from parts that they share."""

    def __init__(self, instance: Instance, timing: StrongTiming) -> None:
        self.instance = instance
        self.timing = timing

    @cached_property
    def cycles(self) -> Cycles:
        instance = self.instance
        timing = self.timing
        return Cycles(
            timing.tight,
            [outage_states(instance, section, timing) for section in find_sections(instance)],
        )

    @cached_property
    def calendar(self) -> Program:
        """The calendar relaxation. With whole numbers it is the exact MILP."""
        return calendar_program(Milp(self.instance, self.timing), self.cycles)

    def folded(self, anchors: Cycle | None) -> Program:
        return folded_program(self.instance, self.cycles, anchors)

    def frame(self, anchors: Cycle) -> Frame | None:
        """Return the frame round these anchors, or None if it would be too loose or too large."""
        if self.instance.rules.optional.any():  # its slots cannot tell what is left out
            return None
        frame = Frame(self.cycles, anchors)
        is_tight = frame.size <= _LONGEST_FRAME * self.instance.periods
        return frame if is_tight and self.terms <= _FRAME_TERMS else None

    def framed(self, frame: Frame) -> Program:
        return framed_program(self.instance, self.timing, self.cycles, frame)

    def overlaps(self, deadline: float = math.inf) -> Overlaps | None:
        """Return the overlap relaxation, or None where it has nothing to branch on."""
        tight = self.timing.tight
        priced = at_steady_prices(self.instance, tight, deadline)
        return overlap_relaxation(self.instance, tight, *priced) if priced else None

    @property
    def terms(self) -> int:
        """About how many terms the calendar or a frame has, as fitted to the benchmark."""
        states = sum(len(states.running) for states in self.cycles.sections)
        return int(40 * self.timing.x.size + 5 * states * self.instance.periods)

    @property
    def dates_matter(self) -> bool:
        """Whether the calendar knows something that slots, which stand for many periods, do not."""
        instance = self.instance
        network = self.instance.network
        values = self.instance.values
        by_period = (
            network.capacity,
            network.shared_limit,
            network.stock.minimum,
            instance.ceilings.stock,
            network.stock.live,
        )
        kinds, _ = period_kinds(
            *(table[:, :-1] for table in (*by_period, values.link * values.discount))
        )
        unseen = (
            values.starts.depend_on_timing
            or values.recovery.any()
            or instance.own
            or instance.rules.max_moves is not None
        )
        return bool(len(kinds) > 1 or network.shipments.names or unseen)

    def deepest(self) -> list[Cycle]:
        """Return the cycles whose stops a buffer could hide, the most harmful first.

        A cycle that is tied rigidly to an earlier one counts as part of it.
        """
        depth = self._depth()
        tight = self.timing.tight
        harm = dict[Cycle, float]()
        tied = set[Cycle]()
        for cycle in self.cycles.all if self.instance.network.stock.names else ():
            movable = (tight.first < tight.last)[cycle.ops].any()
            if movable and cycle not in tied and depth[cycle.ops].min() >= _DEEP:
                members, first, stop = cluster(self.cycles, cycle)
                tied |= members.keys()
                if stop - first <= _LONGEST_FOLD:
                    harm[cycle] = sum(
                        depth[member.ops].mean() * member.periods for member in members
                    )
        return sorted(harm, key=lambda cycle: -harm[cycle])

    def _depth(self) -> Array:
        """Return, by operation, the shares of the sections' rates that it takes, summed."""
        depth = np.zeros(len(self.instance.rules.duration))
        for states in self.cycles.sections:
            rate = states.most.sum(axis=(0, 2))
            if rate.max() > 0 and states.running.shape[1]:
                lost = 1 - (states.running * rate[:, None]).max(axis=0) / rate.max()
                depth += lost @ states.groups
        return depth
