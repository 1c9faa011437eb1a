"""No-overlaps: shutdowns that may never run at the same time."""

from collections.abc import Iterator
from itertools import product

from planlib.cells.rows import Row, whole
from planlib.errors import Problems
from planlib.limits import MAX_PAIRS
from planlib.site.operations import Workload, periods_of
from planlib.site.rules.base import Draft, Loosening, TimingRule
from planlib.site.rules.calendar import Calendar
from planlib.site.rules.due_days import step_after
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.timeline import Timeline, Violation, quoted
from planlib.tables.shutdowns import Shutdown
from planlib.tables.tables import Tables
from planlib.tables.timing import NoOverlap


class NoOverlaps(TimingRule):
    tables = ("no_overlaps",)
    phrase = "a no-overlap rule"

    def validate(self, draft: Draft, problems: Problems) -> None:
        counts = {name: known or 0 for name, known in draft.shutdowns.counts.items()}
        pairs = 0
        for row in whole(draft.tables.no_overlaps):
            others = sum(counts.get(name, 1) for name in row.others)
            pairs += counts.get(row.shutdown, 1) * others
            if pairs > MAX_PAIRS:
                problems.add(
                    row.place,
                    f"keeps over {MAX_PAIRS:,} pairs of operations apart. Use a crew of 1 instead.",
                )
                return

    def close_starts(self, calendar: Calendar) -> None:
        for row in calendar.tables.no_overlaps:
            calendar.wait_for([row.shutdown], row.others)
            calendar.wait_for(row.others, [row.shutdown])

    def lower(self, work: Workload, primitives: Primitives) -> None:
        for row in work.tables.no_overlaps:
            primitives.keep_apart(work.named[row.shutdown], primitives.operations(*row.others))

    def check(self, plan: Timeline) -> Iterator[Violation]:
        for row in plan.tables.no_overlaps:
            keys = plan.named(row.shutdown)
            others = plan.named(*row.others)
            yield from plan.check_waiting(row, keys, row.others, plan.under_way)
            yield from plan.check_waiting(row, others, [row.shutdown], plan.under_way)
            for key, other in product(keys, others):
                shared_from = max(plan.start[key], plan.start[other])
                if key != other and shared_from < min(plan.stop[key], plan.stop[other]):
                    when = plan.horizon.describe(shared_from)
                    message = f"{quoted(key)} overlaps {quoted(other)} from {when}."
                    yield Violation(row.place, message, (key, other))

    check_calendar = check

    def also_at_fault(self, rows: list[Row], work: Workload) -> set[str]:
        """Return those that are kept apart from a series, and are longer than its openings."""
        too_long = set()
        for series, rule in product(rows, rows):
            if not (isinstance(series, Shutdown) and isinstance(rule, NoOverlap)):
                continue
            steps = work.series[series.name].steps
            if steps and series.name in (rule.shutdown, *rule.others):
                kept_apart = rule.others if rule.shutdown == series.name else (rule.shutdown,)
                usual = periods_of(series.duration, work.horizon)
                opening = step_after(series, usual, work.horizon).latest - usual
                too_long |= {
                    op.shutdown
                    for op in work.operations
                    if op.shutdown in kept_apart and op.duration > opening
                }
        return too_long

    def loosenings(self, work: Workload) -> Iterator[Loosening]:
        for row in work.tables.no_overlaps:
            subject = f"{row.shutdown} and {', '.join(row.others)}"
            yield Loosening(row, subject, "lifted, as it has no days to loosen", [])

    def at_risk(self, tables: Tables) -> Iterator[tuple[Row, str]]:
        for row in tables.no_overlaps:
            yield row, f"{row.shutdown} apart from {', '.join(row.others)}"
