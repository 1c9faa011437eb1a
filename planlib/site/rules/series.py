"""Each row of `shutdowns` as a Series: how many operations it has, and when each may start."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property, partial
from itertools import chain, count, islice, takewhile, tee
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.site.cells.columns import ALL
from planlib.site.cells.rows import Row, Tables
from planlib.site.horizon import Horizon
from planlib.site.limits import MAX_OPERATIONS
from planlib.site.operations import Due, Key, Series, overrides_by_label, periods_of
from planlib.site.rules.due_days import (
    around,
    first_due,
    fixed_due_days,
    has_interval,
    is_anchored,
    is_bound_by_due,
    keeps_due_days,
    step_after,
)

# Gives operations x periods, from the operations by name and their durations. See `kinds.py`.
OpenStarts = Callable[[Tables, Horizon, Mapping[str, list[int]], Array], Array]


class Turn(NamedTuple):
    """One time that a shutdown falls due, if every operation before it was on time."""

    due: int
    key: Key
    duration: int


def last_start_counted(row: Row, tables: Tables, horizon: Horizon) -> int:
    """Return the last period in which a due day still gets an operation from `count: all`."""
    must_finish = tables["settings"][0]["finish_within_horizon"]
    inside = periods_of(row["duration"], horizon) if must_finish else 1
    return min(horizon.periods - inside, horizon.last_start(row["latest"]))


class SeriesBuilder:
    """Walks each shutdown along the calendar."""

    def __init__(self, tables: Tables, horizon: Horizon, open_starts: OpenStarts) -> None:
        self.tables = tables
        self.horizon = horizon
        self.open_starts = open_starts

    @cached_property
    def _overrides(self) -> dict[str, Row]:
        return overrides_by_label(self.tables)

    def _own_turn(self, row: Row, number: int, due: int) -> Turn:
        override = self._overrides.get(f"{row['name']}#{number}")
        days = (override and override["duration"]) or row["duration"]
        return Turn(due, (row["name"], number), periods_of(days, self.horizon))

    def _soonest_run(self, row: Row) -> tuple[int, int]:
        """Return the first start open to the first operation, and the period after its end."""
        duration = self._own_turn(row, 1, 0).duration
        named = defaultdict(list, {name: [0] for name in (row["name"], f"{row['name']}#1")})
        is_open = self.open_starts(self.tables, self.horizon, named, np.array([duration]))[0]
        start = int(is_open.argmax())
        return start, start + duration

    def _fixed_turns(self, row: Row, due_days: Iterator[int]) -> Iterator[Turn]:
        for number, due in enumerate(due_days, 1):
            yield self._own_turn(row, number, due)

    def _drifting_turns(self, row: Row, due: int) -> Iterator[Turn]:
        step = cache(partial(step_after, row, horizon=self.horizon))
        for number in count(1):
            turn = self._own_turn(row, number, due)
            yield turn
            due = turn.due + step(turn.duration).period

    def _walk(self, row: Row) -> tuple[Due, bool, Iterator[Turn]]:
        """Return when the first operation is due, whether it is overdue, and every turn.

        An overdue series begins with a catch-up, which is due on day 1.
        """
        first = first_due(row, self.horizon)
        late = first.latest - first.period
        soonest, ended = self._soonest_run(row) if first.period < 0 else (0, 0)
        overdue = first.period < 0 and first.latest < soonest
        if overdue:
            first = Due(0, 0, max(late, soonest))
        if not keeps_due_days(row):
            is_held_up = overdue and soonest > late
            return (
                first,
                overdue,
                self._drifting_turns(row, soonest if is_held_up else first.period),
            )
        # The catch-up also serves a due day that cannot wait for its end.
        since = max(ended - late, 1) if overdue else first.period
        due_days = fixed_due_days(row, self.horizon, since)
        return first, overdue, self._fixed_turns(row, chain([0], due_days) if overdue else due_days)

    def _windows(self, row: Row, first: Due, turns: list[Turn]) -> Iterator[tuple[int, int, int]]:
        """Yield (position, first start, last start) wherever the calendar limits a turn."""
        horizon = self.horizon
        if is_anchored(row):
            yield 0, first.soonest, first.latest
        elif is_bound_by_due(row):  # nothing says when the last one ran, so this may be early
            yield 0, 0, horizon.last_start(horizon.day_at(first.latest))
        if keeps_due_days(row):
            for position, turn in enumerate(turns[1:], 1):
                soonest, _, latest = around(row, turn.due, horizon)
                yield position, soonest, latest
        elif row["count"] == ALL:  # or a further one would be needed
            longest = step_after(row, turns[-1].duration, horizon).latest
            last_start = last_start_counted(row, self.tables, horizon)
            yield len(turns) - 1, last_start - longest + 1, horizon.periods

    def series(self, row: Row) -> Series:
        """Return a row of `shutdowns` as its count, its due days and its windows."""
        if not has_interval(row) or row["count"] == 0:
            return Series(row["count"])
        first, overdue, walk = self._walk(row)
        last_start = last_start_counted(row, self.tables, self.horizon)
        walk, to_count = tee(walk)
        in_horizon = takewhile(lambda turn: turn.due <= last_start, to_count)
        covering = sum(1 for _ in islice(in_horizon, MAX_OPERATIONS + 1))
        if overdue and last_start >= 0:  # however long the catch-up is held up
            covering = max(covering, 1)
        turns = list(islice(walk, covering if row["count"] == ALL else row["count"]))
        if not turns:
            return Series(0, overdue=overdue)

        if keeps_due_days(row):
            steps = []
            due = [turn.due for turn in turns]
        else:
            steps = [step_after(row, turn.duration, self.horizon) for turn in turns]
            due = [first.period] if is_anchored(row) else []
        return Series(
            count=len(turns),
            steps=tuple(steps),
            due=tuple(due),
            windows=tuple(self._windows(row, first, turns)),
            covering=covering,
            overdue=overdue,
        )
