"""Each row of `shutdowns` as a Series: how many operations it has, and when each may start."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice, pairwise, takewhile, tee
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.cells.columns import ALL
from planlib.limits import MAX_OPERATIONS
from planlib.site.horizon import Horizon
from planlib.site.operations import (
    Due,
    Key,
    Series,
    key_of,
    overrides_by_label,
    periods_of,
    replacers,
)
from planlib.site.rules.due_days import (
    after_skips,
    around,
    first_due,
    fixed_due_days,
    is_anchored,
    is_bound_by_due,
    step_after,
)
from planlib.tables.shutdowns import Occurrence, Shutdown
from planlib.tables.tables import Tables

# Gives operations x periods, from the operations by name and their durations. See `kinds.py`.
OpenStarts = Callable[[Tables, Horizon, Mapping[str, list[int]], Array], Array]


class Turn(NamedTuple):
    """One time that a shutdown falls due, if every operation before it was on time."""

    due: int
    key: Key  # of its own operation, or of the larger one that takes its place
    duration: int
    number: int  # its own, even if a larger one takes its place
    own_due: int = 0  # on fixed due days: its own, even if a larger one takes its place


def last_start_counted(row: Shutdown, tables: Tables, horizon: Horizon) -> int:
    """Return the last period in which a due day still gets an operation from `count: all`."""
    must_finish = tables.settings.finish_within_horizon
    inside = periods_of(row.duration, horizon) if must_finish else 1
    return min(horizon.periods - inside, horizon.last_start(row.latest))


def _fitting(row: Shutdown, turns: int) -> int:
    """Return how many of so many turns the horizon has room for."""
    return turns if row.most_turns is None else min(turns, row.most_turns)


class _Larger:
    """The operations that may take the place of one shutdown's.

    `stated` has the `replaced_by` of each turn that has one.
    """

    def __init__(self, turns: list[Turn], stated: Mapping[Key, Key]) -> None:
        by_key = {turn.key: turn for turn in turns}
        self._stated = {own: by_key.get(larger) for own, larger in stated.items()}
        self._free = deque(sorted(turn for turn in turns if turn.key not in stated.values()))

    def taking(self, own: Turn, next_due: float, interval: float) -> Turn:
        """Return the larger operation that takes this turn, or else the turn's own.

        It uses up each that is due no nearer to the next turn than to this one.
        """
        near = []
        while self._free and self._free[0].due - own.due <= next_due - self._free[0].due:
            near.append(self._free.popleft())
        within_reach = (turn for turn in near if abs(turn.due - own.due) < interval)
        nearest = min(within_reach, key=lambda turn: abs(turn.due - own.due), default=own)
        return (self._stated.get(own.key, nearest) or own)._replace(number=own.number)


class SeriesBuilder:
    """Walks each shutdown along the calendar."""

    def __init__(self, tables: Tables, horizon: Horizon, open_starts: OpenStarts) -> None:
        self.tables = tables
        self.horizon = horizon
        self.open_starts = open_starts
        self._replacers = replacers(tables)
        self._built: dict[str, tuple[Series, list[Turn]]] = {}

    @cached_property
    def _overrides(self) -> dict[str, Occurrence]:
        return overrides_by_label(self.tables)

    @cached_property
    def _replaced_by(self) -> dict[Key, Key]:
        names = {row.name for row in self.tables.shutdowns}
        return {
            key_of(label, names): key_of(row.replaced_by, names)
            for label, row in self._overrides.items()
            if row.replaced_by and row.shutdown
        }

    def _own_turn(self, row: Shutdown, number: int, due: int) -> Turn:
        override = self._overrides.get(f"{row.name}#{number}")
        days = (override and override.duration) or row.duration
        return Turn(due, (row.name, number), periods_of(days, self.horizon), number)

    def _soonest_run(self, row: Shutdown) -> tuple[int, int]:
        """Return the first start open to the first operation, and the period after its end."""
        duration = self._own_turn(row, 1, 0).duration
        named = defaultdict(list, {name: [0] for name in (row.name, f"{row.name}#1")})
        is_open = self.open_starts(self.tables, self.horizon, named, np.array([duration]))[0]
        start = int(is_open.argmax())
        return start, start + duration

    def _larger(self, row: Shutdown) -> _Larger:
        turns = []
        for other in self._replacers.get(row.name, ()):
            _, its_turns = self._build(other)
            turns += [turn for turn in its_turns if turn.key[0] == other.name]
        stated = {own: larger for own, larger in self._replaced_by.items() if own[0] == row.name}
        if row.pairing is not None:
            stated = {(row.name, number): larger for number, larger in row.pairing.items()}
        return _Larger(turns, stated)

    def _step(self, row: Shutdown, turn: Turn) -> Due:
        """Return when the next turn that is not skipped is due, from this one's start."""
        step = step_after(row, turn.duration, self.horizon)
        return after_skips(row, step, turn.number, self.horizon)

    def _fixed_turns(self, row: Shutdown, due_days: Iterator[int]) -> Iterator[Turn]:
        larger = self._larger(row)
        interval = row.interval * self.horizon.per_day
        for number, (due, next_due) in enumerate(pairwise(due_days), (row.passed or 0) + 1):
            if number not in row.skipped:
                turn = larger.taking(self._own_turn(row, number, due), next_due, interval)
                yield turn._replace(own_due=due)

    def _drifting_turns(self, row: Shutdown, due: int) -> Iterator[Turn]:
        larger = self._larger(row)
        for number in row.turn_numbers:
            own = self._own_turn(row, number, due)
            interval = self._step(row, own).period
            turn = larger.taking(own, due + interval, interval)
            yield turn
            due = turn.due + self._step(row, turn).period

    def _single_turn(self, row: Shutdown) -> list[Turn]:
        """Return the turn of a job that has no interval, if it has a due day."""
        if row.due is None or row.count != 1:
            return []
        own = self._own_turn(row, next(row.turn_numbers), self.horizon.index(row.due))
        return [self._larger(row).taking(own, next_due=math.inf, interval=math.inf)]

    def _walk(self, row: Shutdown) -> tuple[Due, bool, Iterator[Turn]]:
        """Return when the first operation is due, whether it is overdue, and every turn.

        An overdue series begins with a catch-up, which is due on day 1. One that is carried on
        keeps its due day, and gets a concession instead.
        """
        first = after_skips(row, first_due(row, self.horizon), row.passed or 0, self.horizon)
        late = first.latest - first.period
        may_catch_up = first.period < 0 and not row.is_carried_on
        soonest, ended = self._soonest_run(row) if may_catch_up else (0, 0)
        overdue = may_catch_up and first.latest < soonest
        if overdue:
            first = Due(0, 0, max(late, soonest))
        if not is_anchored(row):  # nothing says when the last one ran, so it may be early
            first = Due(0, first.period, self.horizon.last_start(self.horizon.day_at(first.latest)))
        if row.concession is not None:
            conceded = self.horizon.index(row.concession)
            first = Due(min(first.soonest, conceded), first.period, max(first.latest, conceded))
        if not row.keeps_due_days:
            due = soonest if overdue and soonest > late else first.period
            if first.latest < 0:
                due = 0
            is_nested = row.replaces or row.name in self._replacers
            if is_nested and row.due is not None and not is_bound_by_due(row):
                due = self.horizon.index(row.due)  # which binds nothing, but says which is near
            return first, overdue, self._drifting_turns(row, due)
        # The catch-up also serves a due day that cannot wait for its end.
        since = max(ended - late, 1) if overdue else first.period
        due_days = fixed_due_days(row, self.horizon, since)
        return first, overdue, self._fixed_turns(row, chain([0], due_days) if overdue else due_days)

    def _windows(
        self, row: Shutdown, first: Due, overdue: bool, turns: list[Turn]
    ) -> Iterator[tuple[int, int, int]]:
        """Yield (position, first start, last start) wherever the calendar limits a turn.

        A larger job is bound by the intervals to and from it, but not by the other's due days.
        """
        horizon = self.horizon
        is_own = [turn.key[0] == row.name for turn in turns]
        is_bound = is_anchored(row) or is_bound_by_due(row)
        if is_bound and (is_own[0] or not (overdue or row.keeps_due_days)):
            yield 0, first.soonest, first.latest
        if row.keeps_due_days:
            for position in range(1, len(turns)):
                if is_own[position]:
                    soonest, _, latest = around(row, turns[position].due, horizon)
                    yield position, soonest, latest
        elif row.count == ALL and row.most_turns is None:  # or a further one would be needed
            longest = self._step(row, turns[-1]).latest
            last_start = last_start_counted(row, self.tables, horizon)
            yield len(turns) - 1, last_start - longest + 1, horizon.periods

    def _can_cover(self, row: Shutdown, first: Due, turns: list[Turn]) -> bool:
        """Return whether the intervals let just these turns cover the horizon."""
        steps = [self._step(row, turn) for turn in turns]
        lags = [max(step.soonest, turn.duration) for step, turn in zip(steps, turns, strict=True)]
        fits = not turns or max(first.soonest, 0) + sum(lags[:-1]) < self.horizon.periods
        further = max(first.latest, 0) + sum(step.latest for step in steps)
        return fits and further > last_start_counted(row, self.tables, self.horizon)

    def _recurring(self, row: Shutdown) -> tuple[Series, list[Turn]]:
        first, overdue, walk = self._walk(row)
        last_start = last_start_counted(row, self.tables, self.horizon)
        walk, to_count, to_try = tee(walk, 3)
        in_horizon = takewhile(
            lambda turn: turn.due <= last_start or turn.key[0] != row.name, to_count
        )
        covering = sum(1 for _ in islice(in_horizon, MAX_OPERATIONS + 1))
        if overdue and last_start >= 0:  # however long the catch-up is held up
            covering = max(covering, 1)
        planned = row.planned_count
        may_keep_count = row.count == ALL and not row.keeps_due_days
        if planned is not None and may_keep_count:
            kept = list(islice(to_try, planned))
            covering = planned if self._can_cover(row, first, kept) else covering
        turns = list(islice(walk, _fitting(row, covering if row.count == ALL else row.count)))
        following = next(walk)
        next_due = following.own_due if row.keeps_due_days else following.due
        if not turns:
            return Series((), overdue=overdue, next_due=next_due), []

        if row.keeps_due_days:
            steps = []
            due = [turn.own_due for turn in turns]
        else:
            steps = [self._step(row, turn) for turn in turns]
            due = [first.period] if is_anchored(row) else []
        windows = tuple(self._windows(row, first, overdue, turns))
        numbers = tuple(turn.number for turn in turns)
        series = Series(numbers, tuple(steps), tuple(due), windows, covering, overdue, next_due)
        return series, turns

    def _build(self, row: Shutdown) -> tuple[Series, list[Turn]]:
        name = row.name
        if name not in self._built:
            if row.recurs and row.count:
                series, turns = self._recurring(row)
            else:
                series = Series(tuple(islice(row.turn_numbers, _fitting(row, int(row.count)))))
                turns = self._single_turn(row)[: series.count]
            replaced = {turn.number: turn.key for turn in turns if turn.key[0] != name}
            on_time = tuple(turn.due for turn in turns)
            self._built[name] = replace(series, on_time=on_time, replaced=replaced), turns
        return self._built[name]

    def series(self, row: Shutdown) -> Series:
        """Return a row of `shutdowns` as its count, its due days and its windows."""
        series, _ = self._build(row)
        return series
