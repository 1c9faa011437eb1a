"""The independent rule check: plain loops over the user's rows, sharing nothing with the optimisers."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from itertools import chain, combinations, pairwise
from typing import Any
from weakref import WeakKeyDictionary

from planlib.errors import Place
from planlib.site.cells.lengths import Months
from planlib.site.cells.rows import Row
from planlib.site.plan import Key, start_indices
from planlib.site.schema.tables import ALL, WEEKDAYS
from planlib.site.site import Site

_ROUNDING = 1 + 1e-12  # 0.1 + 0.2 fits within 0.3
_first_open: WeakKeyDictionary[Site, dict[Key, int]] = WeakKeyDictionary()  # no plan changes it, and it is slow to find


@dataclass(frozen=True)
class Violation:
    """A broken rule: the row that states it, what is wrong, and the operations involved."""

    place: Place
    message: str
    operations: tuple[Key, ...] = ()
    open_until: float = 0  # the last day on which another operation's start could still mend it

    def __str__(self) -> str:
        return f"{self.place.in_file}: {self.message}"


def _label(key: Key) -> str:
    return f"'{key[0]}#{key[1]}'"


def _between(low: int | None, high: int | None, say: Callable[[Any], str] = str) -> str:
    if low is None or high is None:
        return f"at most {say(high)}" if low is None else f"at least {say(low)}"
    return f"exactly {say(low)}" if low == high else f"{say(low)} to {say(high)}"


class _Checker:
    """Starts and stops are periods from 0. A stop is the first period after an operation."""

    def __init__(self, site: Site, plan: Mapping[Key, float], durations: Mapping[Key, int]) -> None:
        self.site = site
        self.tables, self.settings, self.horizon = site.tables, site.settings, (horizon := site.horizon)
        self.start, self.describe = {key: horizon.index(day) for key, day in plan.items()}, horizon.describe
        self.series = {row["name"]: row for row in site.tables["shutdowns"]}
        self.counts = Counter(name for name, _ in plan)
        self.overrides = {key: row for row in site.tables["occurrences"] for key in self.named(row["shutdown"])}
        self.stop = {
            key: start + durations.get(key, self.periods(self.own(key, "duration")))
            for key, start in self.start.items()
        }
        self.under_way = {  # by shutdown: the stop of the operation that began on last_start
            name: horizon.index(row["last_start"]) + self.periods(row["duration"])
            for name, row in self.series.items()
            if row["last_start"] is not None and row["count"]
        }

    def periods(self, duration: float) -> int:
        return max(self.horizon.rounded_up(duration), 1)

    def own(self, key: Key, column: str) -> float:
        override = self.overrides[key][column] if key in self.overrides else None
        return self.series[key[0]][column] if override is None else override

    def named(self, *names: str) -> list[Key]:
        keys: list[Key] = []
        for name in names:
            if name in self.series:
                keys += [(name, number + 1) for number in range(self.counts[name])]
            else:
                shutdown, number = name.rsplit("#", 1)
                keys.append((shutdown, int(number)))
        return [key for key in dict.fromkeys(keys) if key in self.start]

    def starts(self, row: Row, key: Key, complaint: str) -> Violation:
        return Violation(row.place, f"{_label(key)} starts on {self.describe(self.start[key])}, {complaint}.", (key,))

    def lengths(self, low: int | None, high: int | None) -> str:
        """A range of periods in words. Whole days go without saying."""
        return _between(low, high, str if self.horizon.per_day == 1 else self.horizon.length)

    def distance(self, row: Row, first: Key, second: Key, low: int | None, high: int | None) -> Iterator[Violation]:
        gap = self.start[second] - self.start[first]
        if (low is not None and gap < low) or (high is not None and gap > high):
            after = f"starts {self.horizon.length(gap)} after {_label(first)}"
            yield Violation(
                row.place, f"{_label(second)} {after}; the rule is {self.lengths(low, high)}.", (first, second)
            )

    def own_days(self) -> Iterator[Violation]:
        horizon = self.horizon
        for key, start in self.start.items():
            row = self.series[key[0]]
            if not 0 <= start < horizon.periods:
                yield self.starts(row, key, "outside the horizon")
            elif self.settings["finish_within_horizon"] and self.stop[key] > horizon.periods:
                yield self.starts(row, key, "and so ends after the horizon")
            if start < horizon.index(row["earliest"], start):
                yield self.starts(row, key, f"before its earliest start, {row['earliest']}")
            if row["latest"] is not None and start > horizon.last_start(row["latest"]):
                yield self.starts(row, key, f"after its latest start, {row['latest']}")
            if row["start_on"]:
                weekday = WEEKDAYS[(horizon.date_of(1).weekday() + start // horizon.per_day) % 7]
                if weekday not in row["start_on"]:
                    yield self.starts(row, key, f"a {weekday}, but may start only on {', '.join(row['start_on'])}")

    def pins(self) -> Iterator[Violation]:
        for key, pin in self.overrides.items():
            if self.start[key] != self.horizon.index(pin["start"], self.start[key]):
                yield self.starts(pin, key, f"but is pinned to {pin['start']}")

    def first_open(self, key: Key) -> int:
        """The first period in which this operation, taken alone, breaks no rule of the calendar. 0 if there is none."""
        known, alone = _first_open.setdefault(self.site, {}), copy(self)

        def is_open(start: int) -> bool:
            alone.start, alone.stop = {key: start}, {key: start + self.periods(self.own(key, "duration"))}
            own_work = alone.clear_of_under_way(self.series[key[0]], [key], [key[0]])
            return not any(chain(alone.own_days(), own_work, alone.windows(), alone.blackouts(), alone.no_overlaps()))

        if key not in known:
            known[key] = next(filter(is_open, range(self.horizon.periods)), 0)
        return known[key]

    def is_overdue(self, key: Key, due: int, latest: int) -> bool:
        """Whether it fell due before the horizon, and can no longer start in time."""
        return due < 0 and latest < self.first_open(key)

    def caught_up(self, row: Row, key: Key, late: int) -> Iterator[Violation]:
        if self.start[key] > (latest := max(late, self.first_open(key))):
            yield self.starts(row, key, f"but is overdue, and so must start by {self.describe(latest)}")

    def near_due(self, row: Row, key: Key, due: int, may_be_early: bool = False) -> Iterator[Violation]:
        tolerance, start = self.horizon.rounded_down(row["tolerance"]), self.start[key]
        latest = self.horizon.last_start(self.horizon.day_at(due + tolerance)) if may_be_early else due + tolerance
        if start > latest or (start < due - tolerance and not may_be_early):
            margin = f", give or take {self.horizon.length(tolerance)}" * bool(tolerance)
            yield self.starts(row, key, f"but is due {'by' if may_be_early else 'on'} {self.describe(due)}{margin}")

    def due_days(self, row: Row, keys: list[Key]) -> Iterator[Violation]:
        """For a series that keeps to the calendar."""
        horizon, every, tolerance = self.horizon, row["every"], self.horizon.rounded_down(row["tolerance"])
        origin, passed = horizon.index(row["last_start"], horizon.index(0)), 1
        origin, passed = (origin, passed) if row["due"] is None else (horizon.index(row["due"]), 0)
        floating = row["due"] is None and row["last_start"] is None

        def due(intervals: int) -> int:
            if isinstance(every, Months):
                return horizon.months_after(origin, intervals * every.count)
            return origin + horizon.rounded_down(intervals * every)

        if not floating and self.is_overdue(first := keys[0], due(passed), due(passed) + tolerance):
            yield from self.caught_up(row, first, tolerance)
            ended, keys = self.first_open(first) + self.periods(self.own(first, "duration")), keys[1:]
            while due(passed) <= 0 or due(passed) + tolerance < ended:
                passed += 1
        while floating and due(passed) < 0:
            passed += 1
        for position, key in enumerate(keys):
            yield from self.near_due(row, key, due(passed + position), floating and not position)

    def first_interval(self, row: Row, first: Key, low: int, high: int) -> Iterator[Violation]:
        horizon, whole = self.horizon, row["count"] == ALL
        usual = max(horizon.rounded_down(row["every"]), low, 1)
        last = horizon.index(row["last_start"], horizon.index(0))
        if whole and row["due"] is not None:
            due, tolerance = horizon.index(row["due"]), horizon.rounded_down(row["tolerance"])
            overdue = self.is_overdue(first, due, due + tolerance)
            yield from self.caught_up(row, first, tolerance) if overdue else self.near_due(row, first, due)
        elif row["last_start"] is None:
            while last + usual < 0:
                last += usual
            if whole and self.start[first] > horizon.last_start(horizon.day_at(last + high)):
                yield self.starts(row, first, f"but the first must start by {self.describe(last + high)}")
        elif self.is_overdue(first, last + usual, last + high):
            yield from self.caught_up(row, first, high - usual)
        elif not low <= (gap := self.start[first] - last) <= high:
            yield self.starts(
                row, first, f"{horizon.length(gap)} after last_start; the rule is {self.lengths(low, high)}"
            )

    def intervals(self, row: Row, keys: list[Key]) -> Iterator[Violation]:
        """For a series in which each start counts from the one before."""
        horizon = self.horizon
        low, high = horizon.between(row["every"] - row["tolerance"], row["every"] + row["tolerance"])
        assert low is not None and high is not None
        high = max(high, 1)
        yield from self.first_interval(row, keys[0], low, high)
        for earlier, later in pairwise(keys):
            yield from self.distance(row, earlier, later, low, high)
        further = self.start[keys[-1]] + high
        inside = self.periods(row["duration"]) if self.settings["finish_within_horizon"] else 1
        fits = further + inside <= horizon.periods and further <= horizon.last_start(row["latest"])
        if row["count"] == ALL and fits:
            yield self.starts(row, keys[-1], f"so a further one would be needed by {self.describe(further)}")

    def in_turn(self, row: Row, keys: list[Key]) -> Iterator[Violation]:
        """Once two are out of order, those that are not neighbours can overlap too."""
        pairs = [(first, second) for first, second in pairwise(keys) if self.start[second] < self.stop[first]]
        for first, second in combinations(keys, 2) if pairs else ():
            overlap = self.start[second] < self.stop[first] and self.start[first] < self.stop[second]
            if overlap and second[1] > first[1] + 1:
                pairs.append((first, second))
        for first, second in pairs:
            yield Violation(row.place, f"{_label(second)} starts before {_label(first)} ends.", (first, second))

    def rhythm(self) -> Iterator[Violation]:
        for name, row in self.series.items():
            keys = self.named(name)
            yield from self.clear_of_under_way(row, keys, [name])
            yield from self.in_turn(row, keys)
            if keys and row["every"] is not None:
                on_calendar = row["every_from"] == "due" or isinstance(row["every"], Months)
                yield from self.due_days(row, keys) if on_calendar else self.intervals(row, keys)

    def clear_of_under_way(self, row: Row, keys: list[Key], names: Iterable[str]) -> Iterator[Violation]:
        for name in (name for name in names if name in self.under_way):
            for key in (key for key in keys if 0 <= self.start[key] < self.under_way[name]):
                yield self.starts(row, key, f"while the '{name}' that began on last_start is still under way")

    def windows(self) -> Iterator[Violation]:
        horizon, windows = self.horizon, defaultdict(list)
        for row in self.tables["windows"]:
            for key in self.named(row["shutdown"]):
                windows[key].append(row)
        for key, rows in windows.items():
            start = self.start[key]
            opened = (row for row in rows if horizon.index(row["earliest"], start) <= start)
            if not any(row["latest"] is None or start <= horizon.last_start(row["latest"]) for row in opened):
                yield self.starts(rows[0], key, "outside its windows")

    def blackouts(self) -> Iterator[Violation]:
        for row in self.tables["blackouts"]:
            first, stop = self.horizon.range(row["from"], row["to"])
            for key in self.named(row["shutdown"]) if row["shutdown"] else self.start:
                if self.start[key] < stop and self.stop[key] > first:
                    yield self.starts(row, key, "and so runs in the blackout")

    def gaps(self) -> Iterator[Violation]:
        for row in self.tables["gaps"]:
            firsts, seconds = self.named(row["first"]), self.named(row["second"])
            low, high = self.horizon.between(row["min"], row["max"])
            for k in range(max(len(firsts), len(seconds)) if firsts and seconds else 0):
                yield from self.distance(row, firsts[k % len(firsts)], seconds[k % len(seconds)], low, high)

    def no_overlaps(self) -> Iterator[Violation]:
        for row in self.tables["no_overlaps"]:
            keys, others = self.named(row["shutdown"]), self.named(*row["others"])
            yield from self.clear_of_under_way(row, keys, row["others"])
            yield from self.clear_of_under_way(row, others, [row["shutdown"]])
            for key in keys:
                for other in others:
                    shared_from = max(self.start[key], self.start[other])
                    if key != other and shared_from < min(self.stop[key], self.stop[other]):
                        message = f"{_label(key)} overlaps {_label(other)} from {self.describe(shared_from)}."
                        yield Violation(row.place, message, (key, other))

    def alignments(self) -> Iterator[Violation]:
        for row in self.tables["alignments"]:
            others, (before, after) = self.named(*row["others"]), self.horizon.between(-row["before"], row["after"])
            for key in self.named(row["shutdown"]):
                first, last = self.start[key] + (before or 0), self.start[key] + (after or 0)
                near = [other for other in others if first <= self.start[other] <= last]
                too_few = len(near) < min(row["at_least"] or 0, len(others))
                if too_few or (row["at_most"] is not None and len(near) > row["at_most"]):
                    names, wanted = ", ".join(row["others"]), _between(row["at_least"], row["at_most"])
                    message = (
                        f"{_label(key)} has {len(near)} starts of {names} from {self.describe(first)} "
                        f"to {self.describe(last)}; the rule is {wanted}."
                    )
                    involved, open_until = ((key,), self.horizon.day_at(last)) if too_few else ((key, *near), 0)
                    yield Violation(row.place, message, involved, open_until)

    def crews(self) -> Iterator[Violation]:
        for crew in self.tables["crews"]:
            rows = [need for need in self.tables["crew_needs"] if need["crew"] == crew["name"] and need["amount"]]
            at_work: dict[int, dict[Key, float]] = defaultdict(lambda: defaultdict(float))
            for need in rows:
                for key in self.named(need["shutdown"]):
                    for period in range(max(self.start[key], 0), min(self.stop[key], self.horizon.periods)):
                        at_work[period][key] += need["amount"]
            profiles = [r for r in self.tables["profiles"] if (r["item"], r["attribute"]) == (crew["name"], "capacity")]
            ranges = [(*self.horizon.range(row["from"], row["to"]), row["value"]) for row in profiles]
            reported = set()
            for period, needs in sorted(at_work.items()):
                capacity = [crew["capacity"], *(value for first, stop, value in ranges if first <= period < stop)][-1]
                held = sum(need["amount"] for need in rows if period < self.under_way.get(need["shutdown"], 0))
                load = held + sum(needs.values())
                if capacity is not None and load > capacity * _ROUNDING and tuple(needs) not in reported:
                    reported.add(tuple(needs))
                    message = (
                        f"'{crew['name']}' has {capacity:g} but needs {load:g} from {self.describe(period)}, "
                        f"for {', '.join(map(_label, needs))}{' and work under way' * bool(held)}."
                    )
                    yield Violation(crew.place, message, tuple(needs))

    def budget(self) -> Iterator[Violation]:
        budget = self.settings["resource_budget"]
        used = sum(self.own(key, "resources") for key in self.start if self.series[key[0]]["kind"] != "major")
        if budget is not None and used > budget * _ROUNDING:
            yield Violation(self.settings.place, f"modular operations need {used:g}; resource_budget is {budget:g}.")


def _own_constraints(site: Site, plan: Mapping[Key, float]) -> Iterator[Violation]:
    """Those on timing alone. Whether the others can hold is for the flow LP to say."""
    if site.rules.own:
        own = site.rules.own.in_units_of(1)
        for number, message in own.complaints(own.taken_by(start_indices(site, plan)) - own.limit):
            yield Violation(Place("", "constraints", number), message)


def broken_rules(site: Site, plan: Mapping[Key, float], durations: Mapping[Key, int] | None = None) -> list[Violation]:
    """Every timing, crew and budget rule that the plan breaks, perhaps with other durations, in periods."""
    c = _Checker(site, plan, durations or {})
    checks = [c.own_days, c.pins, c.rhythm, c.windows, c.blackouts]
    checks += [c.gaps, c.no_overlaps, c.alignments, c.crews, c.budget]
    return [*(violation for check in checks for violation in check()), *_own_constraints(site, plan)]
