"""Pins and overrides: a fixed start, duration or resources for one operation."""

from collections.abc import Iterable, Iterator

from planlib.cells.rows import Row, whole
from planlib.errors import Problems
from planlib.site.operations import Workload
from planlib.site.rules.base import EITHER, LOWER, Draft, Loosening, Mend, TimingRule
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.timeline import Timeline, Violation, quoted
from planlib.tables.shutdowns import Occurrence
from planlib.tables.tables import Tables
from planlib.tables.timing import Blackout


class Pins(TimingRule):
    tables = ("occurrences",)
    phrase = "its pin"
    mendable = (Mend("start", EITHER), Mend("duration", LOWER, changes_work=True))

    def validate(self, draft: Draft, problems: Problems) -> None:
        for row in whole(draft.tables.occurrences):
            name, occurrence = draft.shutdowns.split(row.shutdown)
            if occurrence is None and (draft.shutdowns.counts[name] or 1) > 1:
                problems.add(
                    row.place, f"'{name}' has several operations. Name one, as '{name}#1'."
                )

    def lower(self, work: Workload, primitives: Primitives) -> None:
        for row in _pins(work.tables):
            start = work.horizon.index(row.start)
            primitives.start_between(work.named[row.shutdown], start, start)

    def check(self, plan: Timeline) -> Iterator[Violation]:
        for key, row in plan.overrides.items():
            pin = plan.horizon.index(row.start)
            if row.start is not None and plan.start.get(key, pin) != pin:
                yield plan.out_of_time(row, key, f"but is pinned to {row.start}", pin, pin)
            if row.start is not None and key in plan.left_out and pin < plan.horizon.periods:
                message = f"{quoted(key)} is left out, but is pinned to {row.start}."
                yield Violation(row.place, message, (key,))

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return [(row,) for row in _pins(tables)]

    def lifted(self, row: Row, work: Workload, ample: float) -> Row:
        return row.changed(start=None)

    def loosenings(self, work: Workload) -> Iterator[Loosening]:
        """Yield each pin as blackouts that hem it in. A window would add to any that it has."""
        horizon = work.horizon
        for row in _pins(work.tables):
            pin = horizon.index(row.start)
            longest = int(work.durations[work.named[row.shutdown]].max(initial=0))
            first = pin - horizon.per_day
            stop = pin + horizon.per_day + longest
            sides = [{"to": horizon.closing_day(first)}] if first > 0 else []
            sides.append({"from": horizon.day_at(stop)})
            blackouts = [
                Blackout.of({"shutdown": row.shutdown, **side}, row.place) for side in sides
            ]
            replacements = [row.changed(start=None), *blackouts]
            yield Loosening(row, self.subject(row), "a day either side of its pin", replacements)


def _pins(tables: Tables) -> list[Occurrence]:
    return [row for row in tables.occurrences if row.start is not None]
