"""Notice: for so long from today, no start is moved or added unless a rule forces that."""

from collections.abc import Iterator

import numpy as np

from planlib.site.operations import Workload, label_of
from planlib.site.rules.base import TimingRule
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.timeline import Timeline, Violation, quoted
from planlib.tables.history import PLANNED
from planlib.tables.settings import Settings
from planlib.tables.shutdowns import Shutdown


def notice_of(row: Shutdown, settings: Settings) -> float:
    """Return the days of notice that a shutdown's operations get."""
    return settings.notice if row.notice is None else row.notice


def promised_starts(work: Workload) -> dict[str, int]:
    """Return the starts that the history holds as published, by name#k."""
    rows = (row for row in work.tables.history if row.status == PLANNED)
    return {row.job: work.horizon.index(row.start) for row in rows}


class Notice(TimingRule):
    """Reads the notice in settings and in shutdowns, and the planned rows of the history."""

    def lower(self, work: Workload, primitives: Primitives) -> None:
        if work.settings.today is None:
            return
        period = np.arange(work.horizon.periods + 1)  # the last leaves it out
        promised = promised_starts(work)
        for op, operation in enumerate(work.operations):
            days = notice_of(work.tables.shutdowns[operation.series], work.settings)
            if promised.get(operation.label, -1) >= 0:
                primitives.short_notice[op] = period != promised[operation.label]
            elif days:
                primitives.short_notice[op] = period < min(
                    work.horizon.rounded_up(days), period[-1]
                )

    def check(self, plan: Timeline) -> Iterator[Violation]:
        if plan.settings.today is None:
            return
        horizon = plan.horizon
        promises = {row.job: row for row in plan.tables.history if row.status == PLANNED}
        for key in plan.left_out:
            promise = promises.get(label_of(key))
            if promise and horizon.index(promise.start) >= 0:
                message = f"{quoted(key)} is left out, though it was published within its notice."
                yield Violation(promise.place, message, (key,), days_late=0)
        for key, start in plan.start.items():
            row = plan.shutdowns[key[0]]
            days = plan.settings.notice if row.notice is None else row.notice
            promise = promises.get(label_of(key))
            published = horizon.index(promise.start) if promise else -1
            if promise and 0 <= published != start:
                complaint = (
                    f"but was published for {horizon.describe(published)}, within its notice"
                )
                yield plan.out_of_time(promise, key, complaint, published, published)
            elif published < 0 <= start < horizon.rounded_up(days):
                stated = plan.settings if row.notice is None else row
                ends = horizon.rounded_up(days)
                complaint = f"within its notice of {horizon.length(ends)}"
                yield plan.out_of_time(stated, key, complaint, ends, ends)
