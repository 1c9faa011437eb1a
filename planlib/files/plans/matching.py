"""Matching the rows of a plan, or of a planner's list, to a site's operations."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from planlib.files.lists.equipment import counting_numbers, number_after, on_own_equipment
from planlib.files.lists.reading import Reading
from planlib.files.plans.rows import PlanRow
from planlib.site.operations import Key
from planlib.site.rules.nesting import what_became_of


class _Named(NamedTuple):
    row: PlanRow
    occurrence: int | None  # as in name#2
    suffix: int | None  # as in 'name 2'


def _covers(outer: PlanRow, inner: PlanRow) -> bool:
    return outer.start <= inner.start and inner.end <= outer.end


class Matcher:
    """Matches rows to operations, and notes in the Reading why any row matches none.

    `by_date` is for a list whose numbers may be those of another horizon. They are then not read.
    """

    def __init__(self, reading: Reading, by_date: bool = False) -> None:
        self.reading = reading
        self.site = reading.site
        self.by_date = by_date
        self.names = self.site.shutdown_names

    def _without(self, rows: list[_Named], unwanted: Iterable[_Named], why: str) -> list[_Named]:
        for each in unwanted:
            each.row.skip(why)
        return [each for each in rows if each.row.index not in self.reading.skipped]

    def _identify(self, row: PlanRow, name: str) -> _Named | None:
        """Return the row with any number that it gives, or None if it is skipped."""
        occurrence = None
        suffix = number_after(self.names, row.name)
        if suffix is None and not self.by_date:
            _, occurrence = self.names.split(row.name)
        is_planned = self.names.counts[name] or self.by_date
        if not is_planned or not row.flag("active", True):
            row.skip("inactive" if is_planned else "the site plans none")
            return None
        if row.status.word in ("cancelled", "skipped"):
            row.skip(row.status.word)
            return None
        if not self.by_date:
            occurrence = occurrence or row.occurrence
        if occurrence:
            self.names.split(f"{name}#{occurrence}")  # which refuses one past the count
        return _Named(row, occurrence, suffix)

    def _without_other_equipment(self, rows: list[_Named], count: int) -> list[_Named]:
        """Return the rows whose number, if they have one, counts operations."""
        jobs = (each for each in rows if not each.row.flag("summary", False))
        numbers = [each.suffix for each in jobs if each.suffix is not None]
        counts_operations = counting_numbers(numbers, count, self.site.horizon)
        strangers = (
            each for each in rows if each.suffix is not None and not counts_operations(each.suffix)
        )
        return self._without(rows, strangers, "not in shutdowns")

    def _with_starts(self, rows: list[_Named]) -> list[_Named]:
        """Return the rows whose start can be read, and note the mistakes of the others."""
        for each in rows:
            with each.row.noting_mistakes():
                _ = each.row.start
        return [each for each in rows if each.row.index not in self.reading.refused]

    def _first_of_each_order(self, rows: list[_Named]) -> list[_Named]:
        """Return the rows without the later steps of a work order."""
        first: dict[str, _Named] = {}
        ordered = sorted((it for it in rows if it.row.order), key=lambda it: it.row.start)
        later = [it for it in ordered if first.setdefault(it.row.order, it) is not it]
        return self._without(rows, later, "a later step of its order")

    def _without_summaries(self, rows: list[_Named], count: int) -> list[_Named]:
        """Return the rows that are jobs, and not headings over jobs.

        A summary that holds a task of its own name is a heading. One that holds only other steps is
        the job.
        """

        def flagged_and_longest_first(each: _Named) -> tuple[bool, float]:
            return not each.row.flag("summary", False), each.row.start - each.row.end

        for each in sorted(rows, key=flagged_and_longest_first):
            is_flagged = each.row.flag("summary", False)
            is_surplus = len(rows) > count
            if not (is_flagged or (is_surplus and each.occurrence is None)):
                continue
            if any(_covers(each.row, other.row) for other in rows if other is not each):
                rows = self._without(rows, [each], "a summary")
        return rows

    def _without_surplus(self, rows: list[_Named], count: int) -> list[_Named]:
        """Return the rows without milestones, summaries and those beyond the horizon."""
        horizon = self.site.horizon
        milestones = [each for each in rows if each.row.is_milestone]
        if len(milestones) < len(rows):
            rows = self._without(
                rows,
                (each for each in milestones if each.occurrence is None or len(rows) > count),
                "a milestone",
            )
        if len(rows) > count:
            rows = self._first_of_each_order(rows)
        rows = self._without_summaries(rows, count)
        unnumbered = [each for each in rows if each.occurrence is None]
        if len(rows) > count and not self.by_date:
            outside = (
                each
                for each in unnumbered
                if not 0 <= horizon.index(each.row.start) < horizon.periods
            )
            rows = self._without(rows, outside, "outside the horizon")
        if len(rows) > count:  # the list may give no ends, by which to see what a summary holds
            flagged = sorted(
                (each for each in rows if each.row.flag("summary", False)),
                key=lambda each: each.row.place,
            )
            rows = self._without(rows, flagged[: len(rows) - count], "a summary")
        return rows

    def _due_nearest(self, name: str, free: list[Key], rows: list[PlanRow]) -> list[Key]:
        """Return a turn for each row of a series in which some turns are left out."""
        from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

        due = np.array([self.site.series[name].on_time[number - 1] for _, number in free])
        starts = np.array([self.site.horizon.index(row.start) for row in rows])
        turns, _ = linear_sum_assignment(abs(due[:, None] - starts))
        return [free[turn] for turn in turns]

    def _numbered(self, name: str, rows: list[_Named], count: int) -> dict[Key, PlanRow]:
        """Return the rows by operation. Unnumbered rows take the free numbers, by date."""
        found: dict[Key, PlanRow] = {}
        for row, occurrence, _ in rows:
            if occurrence is not None and found.setdefault((name, occurrence), row) is not row:
                self.reading.refused[row.index] = (
                    f"'{name}#{occurrence}' is planned twice. Keep one row."
                )
        keys = [(name, number) for number in range(1, self.site.series[name].count + 1)]
        if len(rows) != len(keys):  # or else the list has those that are replaced too
            keys = [key for key in keys if key not in self.site.replaced]
        free = [key for key in keys if key not in found]
        others = sorted(
            (each.row for each in rows if each.occurrence is None), key=lambda row: row.start
        )
        if name in self.site.covered_by and len(others) < len(free):
            free = self._due_nearest(name, free, others)
        if len(others) > len(free):
            how = "twice" if len(rows) == 2 else f"{len(rows)} times"
            self.reading.refused[others[len(free)].index] = (
                f"'{name}' is planned {how}, but the site has {count}. "
                "Remove a row, or raise its count."
            )
        return found | dict(zip(free, others, strict=False))

    def _jobs(self, rows: Iterable[PlanRow]) -> dict[str, list[_Named]]:
        by_name = defaultdict(list)
        for row in rows:
            by_name[row.sense.job.names[0]].append(row)
        jobs = {}
        for name, own in by_name.items():
            named: list[_Named] = []
            for row in on_own_equipment(name, own, len(self.site.named[name])):
                with row.noting_mistakes():
                    named += filter(None, [self._identify(row, name)])
            named = self._without_other_equipment(named, self.site.series[name].count)
            jobs[name] = self._without_surplus(self._with_starts(named), len(self.site.named[name]))
            for each in jobs[name]:
                each.row.take("operation")
        return jobs

    def jobs(self, rows: Iterable[PlanRow]) -> dict[str, list[PlanRow]]:
        """Return, by shutdown, the rows that are its operations, however many there are."""
        return {name: [each.row for each in own] for name, own in self._jobs(rows).items()}

    def match(self, rows: Iterable[PlanRow]) -> dict[Key, PlanRow]:
        """Return the row of each operation that the list has."""
        found = dict[Key, PlanRow]()
        for name, own in self._jobs(rows).items():
            found |= self._numbered(name, own, len(self.site.named[name]))
        for key in found.keys() & self.site.replaced.keys():
            found.pop(key).skip(what_became_of(self.site, key))
        return found
