"""What holds a job that moves in a draw: its calendar, and the gaps and alignments that tie it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.instance.rules import IF_DONE
from planlib.site.rules.calendar import within_limits
from planlib.site.rules.gaps import Gaps
from planlib.site.rules.kinds import calendar_of
from planlib.site.rules.pins import Pins
from planlib.site.rules.primitives import Primitives
from planlib.site.site import Site


class Tie(NamedTuple):
    """A job starts from `least` to `most` periods after operation `to`."""

    to: int
    least: int
    most: int


class Ties:
    """The rules on a plan's starts, apart from due days. It keeps to what the plan keeps."""

    def __init__(self, site: Site, planned: Array) -> None:
        self.planned = planned
        # Work that waits for its wear may run past the horizon.
        settings = site.settings.changed(finish_within_horizon=False)
        tables = site.tables.changed(settings=[settings])
        calendar = calendar_of(tables, site.horizon, site.named, site.durations)
        rules = Primitives(site, calendar.open, calendar.deadlines)
        Gaps().lower(site, rules)
        Pins().lower(site, rules)
        self.is_open = within_limits(rules.allowed, rules.limits)
        self.has_deadline = np.zeros(len(planned), dtype=bool)
        for ops, _, last, _ in rules.limits:
            self.has_deadline[ops] |= last < site.periods - 1

        gaps = rules.gaps + [tie[:4] for tie in rules.scope_ties if tie[4] == IF_DONE]
        gaps += [
            (rule.operation, other, rule.first, rule.last)
            for rule in site.rules.alignments
            for other in rule.others
            if rule.at_least and rule.first <= planned[other] - planned[rule.operation] <= rule.last
        ]
        self.of: dict[int, list[Tie]] = defaultdict(list)
        for first, second, least, most in gaps:
            if first != second and max(planned[first], planned[second]) < site.periods:
                apart = int(planned[second] - planned[first])
                least = min(least, apart)
                most = max(most, apart)
                self.of[second].append(Tie(first, least, most))
                self.of[first].append(Tie(second, -most, -least))
        self._starts: dict[int, list[int]] = {}

    def open_start(self, op: int, wanted: int, now: int) -> int:
        """Return the start nearest to `wanted` that the calendar allows, and that is not past.

        It is at least as far from the planned start as `wanted`, if it can be.
        """
        wanted = max(wanted, now)
        if wanted == self.planned[op]:
            return wanted
        if op not in self._starts:
            self._starts[op] = np.flatnonzero(self.is_open[op]).tolist()
        starts = self._starts[op]
        before = starts[bisect_left(starts, now) : bisect_right(starts, wanted)][-1:]
        after = starts[bisect_left(starts, wanted) :][:1]
        if not after and not self.has_deadline[op]:
            after = [max(wanted, self.is_open.shape[1])]
        choices = before + after if wanted < self.planned[op] else after + before
        return choices[0] if choices else max(int(self.planned[op]), now)
