"""A plan as the rule check sees it: the user's rows, and a start and stop for each operation.

The check is independent of the optimisers. It runs plain loops over this, and never sees what a
rule was lowered to.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

from planlib.cells.rows import Row
from planlib.errors import Place
from planlib.site.operations import Key, Workload, replacers
from planlib.tables.shutdowns import Shutdown

# No plan changes these, and they are slow to find.
_first_open: WeakKeyDictionary[Workload, dict[Key, int]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Violation:
    """A broken rule: the row that states it, what is wrong, and the operations involved."""

    place: Place
    message: str
    operations: tuple[Key, ...] = ()
    open_until: float = 0  # the last day on which another operation's start could still mend it
    days_late: float | None = None  # past a limit that the past may force; negative is early
    subject: Key | None = None  # of a broken alignment, even if it has begun

    def __str__(self) -> str:
        return f"{self.place.in_file}: {self.message}"


Check = Callable[["Timeline"], Iterable[Violation]]


def quoted(key: Key) -> str:
    """Return an operation as a message names it: 'reline#2'."""
    return f"'{key[0]}#{key[1]}'"


def range_in_words(low: int | None, high: int | None, say: Callable[[Any], str] = str) -> str:
    """Return a phrase such as "at most 3" or "2 to 5". None is an open end."""
    if low is None:
        return f"at most {say(high)}"
    if high is None:
        return f"at least {say(low)}"
    return f"exactly {say(low)}" if low == high else f"{say(low)} to {say(high)}"


class Timeline:
    """`start` and `stop` are periods from 0. A stop is the first period after an operation.

    `durations` replaces those of the tables. `calendar_checks` are the checks that can be made of
    one operation alone.
    """

    def __init__(
        self,
        work: Workload,
        plan: Mapping[Key, float],
        durations: Mapping[Key, int],
        calendar_checks: Sequence[Check],
    ) -> None:
        self.work = work
        self.tables = work.tables
        self.settings = work.settings
        self.horizon = work.horizon
        self.shutdowns = {row.name: row for row in work.tables.shutdowns}
        self.begun = work.begun
        self.start = {
            key: self.horizon.index(day) for key, day in plan.items() if key not in self.begun
        }
        self.left_out = dict.fromkeys(op.key for op in work.operations if op.key not in self.start)
        self._numbers = {name: series.numbers for name, series in work.series.items()}
        self._concessions = work.concessions
        self._replaced = work.replaced
        self.overrides = {
            key: row for row in work.tables.occurrences for key in self.numbered(row.shutdown)
        }
        self.stop = {
            key: start + durations.get(key, self.duration(key)) for key, start in self.start.items()
        }
        self.last_stop = {  # by shutdown: the stop of the operation that began on last_start
            name: self._stop_of_the_last(row)
            for name, row in self.shutdowns.items()
            if row.last_start is not None and (row.count or row.last_end is not None)
        }
        self.under_way = dict(self.last_stop)  # but for those whose place a larger job took
        for name, rows in replacers(work.tables).items():
            began = {self._began(row.name) for row in rows if row.name in self.last_stop}
            if name in self.last_stop and self._began(name) in began:
                del self.under_way[name]
        for row in work.tables.history:
            name, number = row.begun or ("", None)
            for label in (name, f"{name}#{number}") if name else ():
                self.under_way[label] = max(
                    self.under_way.get(label, 0), self.horizon.stop(row.end)
                )
        self._calendar_checks = calendar_checks
        self._first_open = _first_open.setdefault(work, {})

    def _began(self, name: str) -> int:
        return self.horizon.index(self.shutdowns[name].last_start)

    def _stop_of_the_last(self, row: Shutdown) -> int:
        usual = self._began(row.name) + self.periods(row.duration)
        return usual if row.last_end is None else self.horizon.stop(row.last_end)

    def periods(self, days: float) -> int:
        """Return how many periods a job of so many days takes."""
        return max(self.horizon.rounded_up(days), 1)

    def cell(self, key: Key, column: str) -> float:
        """Return an operation's value from `occurrences`, or else from its shutdown's row."""
        override = self.overrides[key][column] if key in self.overrides else None
        return self.shutdowns[key[0]][column] if override is None else override

    def duration(self, key: Key) -> int:
        """Return how many periods the tables give an operation."""
        return self.periods(self.cell(key, "duration"))

    def numbered(self, name: str) -> list[Key]:
        """Return the operations that a name stands for, even if replaced or begun."""
        if name in self.shutdowns:
            begun = sorted(key for key in self.begun if key[0] == name)
            return begun + [(name, number) for number in self._numbers[name]]
        shutdown, number = name.rsplit("#", 1)
        return [(shutdown, int(number))]

    def start_of(self, key: Key) -> int:
        """Return the start of an operation, whether it is planned or has begun."""
        return self.start[key] if key in self.start else self.begun[key].start

    def stop_of(self, key: Key) -> int:
        return self.stop[key] if key in self.stop else self.begun[key].stop

    def known(self, *names: str) -> list[Key]:
        """Return `named`, and the jobs of these names that have begun."""
        keys = dict.fromkeys(key for name in names for key in self.numbered(name))
        return [key for key in keys if key in self.start or key in self.begun]

    def named(self, *names: str) -> list[Key]:
        """Return the planned operations that these names stand for, each once."""
        keys = dict.fromkeys(key for name in names for key in self.numbered(name))
        return [key for key in keys if key in self.start]

    def left_out_of(self, *names: str) -> list[Key]:
        """Return the operations that these names stand for, and that the plan leaves out."""
        keys = (key for name in names if self.left_out for key in self.numbered(name))
        return [key for key in dict.fromkeys(keys) if key in self.left_out]

    def turns_to_come(self, shutdown: str) -> list[Key]:
        """Return a shutdown's operations in order, with a larger one wherever that replaces one."""
        keys = (self._replaced.get(key, key) for key in self.numbered(shutdown))
        return [key for key in keys if key not in self.begun]

    def turns(self, shutdown: str) -> list[Key]:
        """Return those of `turns_to_come` that the plan has."""
        return [key for key in self.turns_to_come(shutdown) if key in self.start]

    def running(self, key: Key) -> range:
        """Return the periods of the horizon in which an operation runs."""
        return range(max(self.start[key], 0), min(self.stop[key], self.horizon.periods))

    def first_open(self, key: Key) -> int:
        """Return the first period in which the calendar lets this operation start; 0 if none."""
        if key not in self._first_open:
            opened = (start for start in range(self.horizon.periods) if self.is_open(key, start))
            self._first_open[key] = next(opened, 0)
        return self._first_open[key]

    def alone(self, key: Key, start: int) -> "Timeline":
        """Return the plan that has only this operation."""
        alone = copy(self)
        alone.start = {key: start}
        alone.stop = {key: start + self.duration(key)}
        return alone

    def is_open(self, key: Key, start: int) -> bool:
        """Return whether the calendar lets this operation start then."""
        alone = self.alone(key, start)
        return not any(any(check(alone)) for check in self._calendar_checks)

    def bad_start(self, row: Row, key: Key, complaint: str) -> Violation:
        """Return a violation of `row` that reads "'a#1' starts on day 3, <complaint>."."""
        when = self.horizon.describe(self.start[key])
        return Violation(row.place, f"{quoted(key)} starts on {when}, {complaint}.", (key,))

    def out_of_time(self, row: Row, key: Key, complaint: str, first: int, last: int) -> Violation:
        """Return a `bad_start` that lies outside the periods from `first` to `last`."""
        start = self.start[key]
        beyond = start - min(max(start, first), last)
        return replace(self.bad_start(row, key, complaint), days_late=beyond / self.horizon.per_day)

    def is_conceded(self, violation: Violation) -> bool:
        """Return whether the site lets a plan break a rule in this way."""
        concessions = self._concessions
        if violation.days_late is None:
            return (violation.place, violation.subject) in concessions.alignments
        (key,) = violation.operations
        return self.start.get(key, self.horizon.periods) in concessions.starts.get(key, ())

    def lengths_in_words(self, low: int | None, high: int | None) -> str:
        """Return a range of periods in words. Whole days go without saying."""
        return range_in_words(low, high, str if self.horizon.per_day == 1 else self.horizon.length)

    def check_distance(
        self,
        row: Row,
        first: Key,
        second: Key,
        low: int | None,
        high: int | None,
        from_end: bool = False,
    ) -> Iterator[Violation]:
        """Yield a violation unless `second` starts from `low` to `high` periods after `first`."""
        gap = self.start_of(second) - (self.stop_of if from_end else self.start_of)(first)
        planned = tuple(key for key in (first, second) if key in self.start)
        too_long = min(gap - low, 0) if low is not None else 0
        too_long += max(gap - high, 0) if high is not None else 0
        if too_long and planned:
            origin = f"the end of {quoted(first)}" if from_end else quoted(first)
            message = (
                f"{quoted(second)} starts {self.horizon.length(gap)} after {origin}; "
                f"the rule is {self.lengths_in_words(low, high)}."
            )
            days_late = too_long / self.horizon.per_day * (1 if second in planned else -1)
            yield Violation(
                row.place, message, planned, days_late=days_late if len(planned) == 1 else None
            )

    def check_waiting(
        self, row: Row, keys: list[Key], names: Iterable[str], stops: Mapping[str, int]
    ) -> Iterator[Violation]:
        """Yield a violation for each operation that starts before one of `names` stops."""
        for name in names:
            for key in keys:
                if 0 <= self.start[key] < stops.get(name, 0):
                    yield self.bad_start(
                        row, key, f"while the '{name}' that began on last_start is still under way"
                    )
