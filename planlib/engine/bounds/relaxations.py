"""A site's relaxations, and the choice of the series that they count days from."""

from functools import cached_property

import numpy as np

from planlib.arrays import Array
from planlib.engine.bounds.calendar import calendar_program
from planlib.engine.bounds.folded import cluster, folded_program
from planlib.engine.bounds.framed import Frame, framed_program
from planlib.engine.bounds.rhythms import Rhythm, Rhythms
from planlib.lp.program import Program
from planlib.model.model import Model
from planlib.model.outage_states import outage_states
from planlib.model.timing_strong import StrongTiming
from planlib.site.instance.instance import Instance
from planlib.site.instance.sections import day_kinds, find_sections

_DEEP = 0.3  # share of a section's rate that a stop must take before buffers matter
_LONGEST_FOLD = 100  # periods: a longer stop, as in hours, makes its LP slower than the calendar's
# Times the horizon: beyond this, the intervals are too loose to count days from.
_LONGEST_FRAME = 2.5


class Relaxations:
    def __init__(self, instance: Instance, timing: StrongTiming) -> None:
        self.instance = instance
        self.timing = timing

    @cached_property
    def rhythms(self) -> Rhythms:
        instance = self.instance
        timing = self.timing
        return Rhythms(
            timing.tight,
            [outage_states(instance, section, timing) for section in find_sections(instance)],
        )

    @cached_property
    def calendar(self) -> Program:
        """A MILP: with whole numbers it is exact."""
        return calendar_program(Model(self.instance, self.timing), self.rhythms)

    def folded(self, anchors: Rhythm | None) -> Program:
        return folded_program(self.instance, self.rhythms, anchors)

    def framed(self, anchors: Rhythm) -> Program | None:
        frame = Frame(self.rhythms, anchors)
        fits = frame.size <= _LONGEST_FRAME * self.instance.periods
        return framed_program(self.instance, self.timing, self.rhythms, frame) if fits else None

    @property
    def terms(self) -> int:
        """About how many the calendar or a frame has, as fitted to the benchmark."""
        states = sum(len(states.running) for states in self.rhythms.sections)
        return int(40 * self.timing.x.size + 5 * states * self.instance.periods)

    @property
    def dates_matter(self) -> bool:
        """Whether the calendar knows something that slots, which stand for many days, do not."""
        instance = self.instance
        network = self.instance.network
        values = self.instance.values
        daily = (
            network.capacity,
            network.shared_limit,
            network.stock.minimum,
            instance.ceilings.stock,
            network.stock.live,
        )
        kinds, _ = day_kinds(*(table[:, :-1] for table in (*daily, values.link * values.discount)))
        unseen = (
            values.delay.any()
            or values.recovery.any()
            or instance.own
            or instance.rules.max_moves is not None
        )
        return bool(len(kinds) > 1 or network.shipments.names or unseen)

    def deepest(self) -> list[Rhythm]:
        """The series whose stops a buffer could hide, with what is tied to them: the most harmful
        first.
        """
        depth = self._depth()
        tight = self.timing.tight
        harm = dict[Rhythm, float]()
        tied = set[Rhythm]()
        for rhythm in self.rhythms.all if self.instance.network.stock.names else ():
            movable = (tight.first < tight.last)[rhythm.ops].any()
            if movable and rhythm not in tied and depth[rhythm.ops].min() >= _DEEP:
                members, first, stop = cluster(self.rhythms, rhythm)
                tied |= members.keys()
                if stop - first <= _LONGEST_FOLD:
                    harm[rhythm] = sum(depth[member.ops].mean() * member.days for member in members)
        return sorted(harm, key=lambda rhythm: -harm[rhythm])

    def _depth(self) -> Array:
        """By operation: the shares of the sections' rates that it takes, summed."""
        depth = np.zeros(len(self.instance.rules.duration))
        for states in self.rhythms.sections:
            rate = states.most.sum(axis=(0, 2))
            if rate.max() > 0 and states.running.shape[1]:
                lost = 1 - (states.running * rate[:, None]).max(axis=0) / rate.max()
                depth += lost @ states.channels
        return depth
