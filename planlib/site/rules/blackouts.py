"""Blackouts: ranges of days in which an operation may not run."""

from collections.abc import Iterator

from planlib.site.cells.columns import FROM, TO, Column, table
from planlib.site.operations import Workload
from planlib.site.rules.base import LOWER, RAISE, Loosening, Mend, TimingRule, widened
from planlib.site.rules.calendar import Calendar
from planlib.site.rules.timeline import Timeline, Violation

BLACKOUTS = table(
    "blackouts",
    "No day of the operation lies in the range.",
    Column(
        "shutdown", "text", "A shutdown or operation. Empty is all of them.", refers=("shutdowns",)
    ),
    FROM,
    TO,
    ranges=[("from", "to")],
)


class Blackouts(TimingRule):
    tables = (BLACKOUTS,)
    phrase = "a blackout"
    mendable = (Mend("from", RAISE), Mend("to", LOWER))

    def close_starts(self, calendar: Calendar) -> None:
        for row in calendar.tables["blackouts"]:
            ops = calendar.named[row["shutdown"]] if row["shutdown"] else slice(None)
            first, stop = calendar.horizon.range(row["from"], row["to"])
            ends_before = calendar.start + calendar.duration[ops, None] <= first
            calendar.open[ops] &= ends_before | (calendar.start >= stop)

    def check(self, plan: Timeline) -> Iterator[Violation]:
        for row in plan.tables["blackouts"]:
            first, stop = plan.horizon.range(row["from"], row["to"])
            keys = plan.named(row["shutdown"]) if row["shutdown"] else plan.start
            for key in keys:
                if plan.start[key] < stop and plan.stop[key] > first:
                    yield plan.bad_start(row, key, "and so runs in the blackout")

    check_calendar = check

    def loosenings(self, work: Workload) -> Iterator[Loosening]:
        for row in work.tables["blackouts"]:
            shorter = widened(row, "from", "to", days=-1)
            is_gone = work.horizon.index(shorter["from"]) >= work.horizon.stop(shorter["to"])
            yield Loosening(
                row, self.subject(row), "a day shorter at each end", [] if is_gone else [shorter]
            )
