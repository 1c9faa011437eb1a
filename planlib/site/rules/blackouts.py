"""Blackouts: ranges of days in which an operation may not run."""

from collections.abc import Iterator

import numpy as np

from planlib.errors import Problems
from planlib.site.operations import Workload
from planlib.site.rules.base import LOWER, RAISE, Draft, Loosening, Mend, TimingRule, widened
from planlib.site.rules.calendar import Calendar
from planlib.site.rules.repeats import recurrences, validate_repeats
from planlib.site.rules.timeline import Timeline, Violation


class Blackouts(TimingRule):
    tables = ("blackouts",)
    phrase = "a blackout"
    mendable = (Mend("from", RAISE), Mend("to", LOWER))

    def validate(self, draft: Draft, problems: Problems) -> None:
        validate_repeats(draft, draft.tables.blackouts, problems)

    def close_starts(self, calendar: Calendar) -> None:
        horizon = calendar.horizon
        for row in calendar.tables.blackouts:
            ops = calendar.named[row.shutdown] if row.shutdown else slice(None)
            written = horizon.range(row.from_, row.to)
            firsts, stops = np.array(list(recurrences(row, written, horizon))).T
            # By start: when the first blackout that is not yet over begins.
            begins = np.append(firsts, np.inf)[np.searchsorted(stops, calendar.start, "right")]
            calendar.open[ops] &= calendar.start + calendar.duration[ops, None] <= begins

    def check(self, plan: Timeline) -> Iterator[Violation]:
        for row in plan.tables.blackouts:
            written = plan.horizon.range(row.from_, row.to)
            keys = plan.named(row.shutdown) if row.shutdown else plan.start
            for key in keys:
                start = plan.start[key]
                for first, stop in recurrences(row, written, plan.horizon, start, start):
                    if start < stop and plan.stop[key] > first:
                        yield plan.bad_start(row, key, "and so runs in the blackout")
                        break

    check_calendar = check

    def loosenings(self, work: Workload) -> Iterator[Loosening]:
        for row in work.tables.blackouts:
            shorter = widened(row, "from", "to", days=-1)
            is_gone = work.horizon.index(shorter.from_) >= work.horizon.stop(shorter.to)
            yield Loosening(
                row, self.subject(row), "a day shorter at each end", [] if is_gone else [shorter]
            )
