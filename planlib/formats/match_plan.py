"""Matching the rows of a plan, or of a planner's list, to a site's operations."""

import re
from collections import defaultdict
from collections.abc import Iterable

from planlib.errors import CellError, Place, Problems, near_miss
from planlib.formats.plan_rows import PlanRow
from planlib.site.plan import Key
from planlib.site.site import Site

_NUMBERED = re.compile(r"(.+?)[ _-]+\(?\d{1,4}\)?")  # as Project names the members of a recurring task
_ROWS_LISTED = 30


class Matcher:
    """`skipped` has the rows that are no operation of the site, each with the reason."""

    def __init__(self, site: Site, problems: Problems) -> None:
        self.site, self.names, self.problems = site, site.shutdown_names, problems
        self.skipped: dict[Place, str] = {}

    def _skip(self, row: PlanRow, why: str) -> None:
        self.skipped[row.place] = f"row {row.place.row} '{row.label}' ({why})"

    def _identify(self, row: PlanRow) -> tuple[str, int | None] | None:
        """The shutdown that the row names, and the occurrence if it gives one."""
        written, numbered = row.name, _NUMBERED.fullmatch(row.name)
        if self.names.get(written) or self.names.get(written.rpartition("#")[0].strip()):
            name, occurrence = self.names.split(written)
        elif numbered and (stem := self.names.get(numbered[1])):
            name, occurrence = stem, None
        else:
            near = len(self.skipped) < _ROWS_LISTED and near_miss(written, self.names.exact, cutoff=0.6)
            summary = row.flag("summary", False) or not written
            self._skip(row, "a summary" if summary else f"Did you mean '{near}'?" if near else "not in shutdowns")
            return None
        if not self.names.counts[name] or not row.flag("active", True):
            self._skip(row, "inactive" if self.names.counts[name] else "the site plans none")
            return None
        if occurrence := occurrence or row.value("occurrence"):
            self.names.split(f"{name}#{occurrence}")
        return name, occurrence

    def _without_surplus(self, rows: list[PlanRow], others: list[PlanRow], wanted: int) -> list[PlanRow]:
        """A summary may bear its members' name, and a list may run on beyond the horizon."""
        horizon = self.site.horizon

        def stop(row: PlanRow) -> int:
            return max([horizon.index(row.start) + 1, *(min(ends) for ends in row.stops)])

        def length(row: PlanRow) -> int:
            return stop(row) - horizon.index(row.start)

        def heads(row: PlanRow) -> bool:
            rest = [other for other in (*rows, *others) if other is not row]
            if row.flag("summary", False):
                return any(not other.flag("summary", False) for other in rest)
            if len(rows) <= wanted or len(rest) < 2:
                return False
            covers = all(row.start <= other.start and stop(other) <= stop(row) for other in rest)
            return covers and all(length(other) < length(row) for other in rest)

        for row in filter(heads, rows):
            self._skip(row, "a summary")
        rows = [row for row in rows if row.place not in self.skipped]
        for row in rows if len(rows) > wanted else ():
            if not 0 <= horizon.index(row.start) < horizon.periods:
                self._skip(row, "outside the horizon")
        return [row for row in rows if row.place not in self.skipped]

    def match(self, rows: Iterable[PlanRow]) -> dict[Key, PlanRow]:
        """Rows that give no occurrence take the numbers that are left, in order of date."""
        found, unnumbered = dict[Key, PlanRow](), defaultdict(list)
        for row in rows:
            try:
                if (known := self._identify(row)) is None:
                    continue
                (name, occurrence), _ = known, row.start  # a bad start is reported here, with its row
                if occurrence is None:
                    unnumbered[name].append(row)
                elif found.setdefault((name, occurrence), row) is not row:
                    raise CellError(f"'{name}#{occurrence}' is planned twice. Keep one row.")
            except CellError as error:
                self.problems.add(row.place, str(error))
        for name, own in unnumbered.items():
            count = self.site.series[name].count
            free = [number for number in range(1, count + 1) if (name, number) not in found]
            numbered = [row for key, row in found.items() if key[0] == name]
            own = sorted(self._without_surplus(own, numbered, len(free)), key=lambda row: row.start)
            found |= {(name, number): row for number, row in zip(free, own, strict=False)}
            for row in own[len(free) :][:1]:
                how = "twice" if len(own) + len(numbered) == 2 else f"{len(own) + len(numbered)} times"
                self.problems.add(
                    row.place,
                    f"'{name}' is planned {how}, but the site has {count}. Remove a row, or raise its count.",
                )
        return found

    @property
    def warning(self) -> str:
        listed = [self.skipped[place] for place in sorted(self.skipped)]
        more = f"; and {len(listed) - _ROWS_LISTED} more" * (len(listed) > _ROWS_LISTED)
        return f"skipped, as no operation of the site: {'; '.join(listed[:_ROWS_LISTED])}{more}."
