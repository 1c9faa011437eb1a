"""Windows: ranges of days, in one of which an operation must start."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from planlib.cells.rows import Row
from planlib.errors import Problems
from planlib.site.horizon import Horizon
from planlib.site.operations import Key, Workload
from planlib.site.rules.base import LOWER, RAISE, Draft, Loosening, Mend, TimingRule, widened
from planlib.site.rules.calendar import Calendar, Limit
from planlib.site.rules.repeats import recurrences, validate_repeats
from planlib.site.rules.timeline import Timeline, Violation
from planlib.tables.tables import Tables
from planlib.tables.timing import Window


class Windows(TimingRule):
    tables = ("windows",)
    phrase = "its window"
    mendable = (Mend("earliest", LOWER), Mend("latest", RAISE))

    def validate(self, draft: Draft, problems: Problems) -> None:
        validate_repeats(draft, draft.tables.windows, problems)

    def close_starts(self, calendar: Calendar) -> None:
        horizon = calendar.horizon
        has_windows = np.zeros(len(calendar.open), dtype=bool)
        in_a_window = np.zeros_like(calendar.open)
        spans: dict[int, tuple[int, int]] = {}  # by operation: its first and its last start
        for row in calendar.tables.windows:
            ops = calendar.named[row.shutdown]
            has_windows[ops] = True
            written = horizon.index(row.earliest, -1), horizon.last_start(row.latest) + 1
            for first, stop in recurrences(row, written, horizon):
                in_a_window[ops, max(first, 0) : max(stop, 0)] = True
            opens, closes = (-1, horizon.periods) if row.repeat else (written[0], written[1] - 1)
            for op in ops:
                first, last = spans.get(op, (opens, closes))
                spans[op] = min(first, opens), max(last, closes)
        for op, (first, last) in spans.items():
            in_a_window[op, max(last + 1, 0) :] = True  # as the deadline closes those
            calendar.deadlines.append(Limit([op], first, last))
        calendar.open &= in_a_window | ~has_windows[:, None]

    def check(self, plan: Timeline) -> Iterator[Violation]:
        windows = defaultdict(list)
        for row in plan.tables.windows:
            for key in plan.named(row.shutdown):
                windows[key].append(row)
        for key, rows in windows.items():
            if not any(_holds(row, plan.start[key], plan.horizon) for row in rows):
                yield _outside(plan, rows, key)

    check_calendar = check

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        """Return each operation's windows as one group, since dropping one would be stricter."""
        named = {row.shutdown for row in tables.windows}
        groups = defaultdict(list)
        for row in tables.windows:
            shutdown = row.shutdown.rsplit("#", 1)[0]
            groups[shutdown if shutdown in named else row.shutdown].append(row)
        return [tuple(rows) for rows in groups.values()]

    def loosenings(self, work: Workload) -> Iterator[Loosening]:
        for row in work.tables.windows:
            wider = widened(row, "earliest", "latest")
            yield Loosening(row, self.subject(row), "a day wider at each end", [wider])


def _outside(plan: Timeline, windows: list[Window], key: Key) -> Violation:
    """Return the violation for a start in none of its windows, which is late if it is after all."""
    last = max(plan.horizon.last_start(None if row.repeat else row.latest) for row in windows)
    if plan.start[key] > last:
        return plan.out_of_time(windows[0], key, "outside its windows", 0, last)
    return plan.bad_start(windows[0], key, "outside its windows")


def _holds(window: Window, start: int, horizon: Horizon) -> bool:
    opens = horizon.index(window.earliest, otherwise=start)
    closes = start if window.latest is None else horizon.last_start(window.latest)
    near = recurrences(window, (opens, closes + 1), horizon, start, start)
    return any(first <= start < stop for first, stop in near)
