"""Matching the rows of a plan, or of a planner's list, to a site's operations."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from planlib.errors import CellError, Place, Problems, near_miss
from planlib.files.plans.rows import PlanRow
from planlib.site.cells.reading import as_text
from planlib.site.horizon import Horizon
from planlib.site.names import ShutdownNames
from planlib.site.operations import Key
from planlib.site.rules.nesting import what_became_of
from planlib.site.site import Site
from planlib.wording import first_few

# As Project names the members of a recurring task.
_NUMBERED = re.compile(r"(.+?)[ _-]+\(?(\d{1,4})\)?")
LEAST_TAG = 100  # a number from here up is more likely a conveyor's than a count
_ROWS_LISTED = 30


class _Named(NamedTuple):
    row: PlanRow
    occurrence: int | None  # as in name#2
    suffix: int | None  # as in 'name 2'


def shutdown_in(names: ShutdownNames, cell: object) -> str | None:
    """Return the shutdown that a cell names, perhaps with a number after it."""
    written = as_text(cell)
    numbered = _NUMBERED.fullmatch(written)
    return (
        names.get(written)
        or names.get(written.rpartition("#")[0].strip())
        or names.get(numbered[1] if numbered else "")
    )


def number_after(names: ShutdownNames, written: str) -> int | None:
    """Return the number in 'name 2', unless that is a shutdown's whole name."""
    numbered = _NUMBERED.fullmatch(written)
    is_numbered = numbered and names.get(numbered[1]) and not names.get(written)
    return int(numbered[2]) if numbered and is_numbered else None


def counting_numbers(numbers: Iterable[int], count: int, horizon: Horizon) -> Callable[[int], bool]:
    """Return a test of whether a number after a name counts operations.

    'Belt change 2' may be the second belt change, but 'Belt change 204' is another belt's.
    """
    times_used = Counter(numbers)
    years = range(0)
    if horizon.start_date:
        years = range(horizon.date_of(1).year - 1, horizon.date_of(horizon.days).year + 2)

    def counts_operations(number: int) -> bool:
        in_a_run = number < LEAST_TAG and (times_used[number - 1] or times_used[number + 1])
        is_a_count = bool(1 <= number <= count or in_a_run)
        return number in years or (is_a_count and times_used[number] <= 1)

    return counts_operations


def _covers(outer: PlanRow, inner: PlanRow) -> bool:
    return outer.start <= inner.start and inner.end <= outer.end


class Matcher:
    """Matches rows to operations. `skipped` has the rows that match none, with the reasons.

    `by_date` is for a list whose numbers may be those of another horizon. They are then not read.
    """

    def __init__(self, site: Site, problems: Problems, by_date: bool = False) -> None:
        self.site = site
        self.by_date = by_date
        self.names = site.shutdown_names
        self.problems = problems
        self.skipped: dict[Place, str] = {}

    def _skip(self, row: PlanRow, why: str) -> None:
        self.skipped[row.place] = f"row {row.place.row} '{row.label}' ({why})"

    def _without(self, rows: list[_Named], unwanted: Iterable[_Named], why: str) -> list[_Named]:
        places = set()
        for each in unwanted:
            self._skip(each.row, why)
            places.add(each.row.place)
        return [each for each in rows if each.row.place not in places]

    def _why_unknown(self, row: PlanRow) -> str:
        if row.flag("summary", False) or not row.name:
            return "a summary"
        is_listed = len(self.skipped) < _ROWS_LISTED
        near = near_miss(row.name, self.names.exact, cutoff=0.6) if is_listed else None
        return f"Did you mean '{near}'?" if near else "not in shutdowns"

    def _identify(self, row: PlanRow) -> tuple[str, _Named] | None:
        """Return the shutdown that the row names, with any number that it gives. None skips it."""
        name = shutdown_in(self.names, row.name)
        if name is None:
            self._skip(row, self._why_unknown(row))
            return None
        occurrence = None
        suffix = number_after(self.names, row.name)
        if suffix is None and not self.by_date:
            name, occurrence = self.names.split(row.name)
        is_planned = self.names.counts[name] or self.by_date
        if not is_planned or not row.flag("active", True):
            self._skip(row, "inactive" if is_planned else "the site plans none")
            return None
        if not self.by_date:
            occurrence = occurrence or row.value("occurrence")
        if occurrence:
            self.names.split(f"{name}#{occurrence}")  # which refuses one past the count
        return name, _Named(row, occurrence, suffix)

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
        """Return the rows whose start can be read, and report the others."""
        readable = []
        for each in rows:
            try:
                _ = each.row.start
                readable.append(each)
            except CellError as error:
                self.problems.add(each.row.place, str(error))
        return readable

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

    def _numbered(self, name: str, rows: list[_Named], count: int) -> dict[Key, PlanRow]:
        """Return the rows by operation. Unnumbered rows take the free numbers, by date."""
        found: dict[Key, PlanRow] = {}
        for row, occurrence, _ in rows:
            if occurrence is not None and found.setdefault((name, occurrence), row) is not row:
                self.problems.add(
                    row.place, f"'{name}#{occurrence}' is planned twice. Keep one row."
                )
        keys = [(name, number) for number in range(1, self.site.series[name].count + 1)]
        if len(rows) != len(keys):  # or else the list has those that are replaced too
            keys = [key for key in keys if key not in self.site.replaced]
        free = [key for key in keys if key not in found]
        others = sorted(
            (each.row for each in rows if each.occurrence is None), key=lambda row: row.start
        )
        if len(others) > len(free):
            how = "twice" if len(rows) == 2 else f"{len(rows)} times"
            self.problems.add(
                others[len(free)].place,
                f"'{name}' is planned {how}, but the site has {count}. "
                "Remove a row, or raise its count.",
            )
        return found | dict(zip(free, others, strict=False))

    def _jobs(self, rows: Iterable[PlanRow]) -> dict[str, list[_Named]]:
        by_name = defaultdict(list)
        for row in rows:
            try:
                if known := self._identify(row):
                    by_name[known[0]].append(known[1])
            except CellError as error:
                self.problems.add(row.place, str(error))
        for name, own in by_name.items():
            own = self._without_other_equipment(own, self.site.series[name].count)
            by_name[name] = self._without_surplus(
                self._with_starts(own), len(self.site.named[name])
            )
        return by_name

    def jobs(self, rows: Iterable[PlanRow]) -> dict[str, list[PlanRow]]:
        """Return, by shutdown, the rows that are its operations, however many there are."""
        return {name: [each.row for each in own] for name, own in self._jobs(rows).items()}

    def match(self, rows: Iterable[PlanRow]) -> dict[Key, PlanRow]:
        """Return the row of each operation that the list has."""
        found = dict[Key, PlanRow]()
        for name, own in self._jobs(rows).items():
            found |= self._numbered(name, own, len(self.site.named[name]))
        for key in found.keys() & self.site.replaced.keys():
            self._skip(found.pop(key), what_became_of(self.site, key))
        return found

    @property
    def warning(self) -> str:
        """The warning that lists the skipped rows."""
        listed = [self.skipped[place] for place in sorted(self.skipped)]
        return (
            f"skipped, as no operation of the site: {'; '.join(first_few(listed, _ROWS_LISTED))}."
        )
