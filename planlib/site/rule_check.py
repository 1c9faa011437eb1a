"""The independent rule check: plain loops over the user's rows, sharing nothing with the optimisers."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from planlib.errors import Place
from planlib.site.plan import Key, start_indices
from planlib.site.site import Site
from planlib.tables.rows import Row

_ROUNDING = 1 + 1e-12  # 0.1 + 0.2 fits within 0.3


@dataclass(frozen=True)
class Violation:
    """A broken rule: the row that states it, what is wrong, and the operations involved."""

    place: Place
    message: str
    operations: tuple[Key, ...] = ()
    open_until: int = 0  # the last day on which another operation's start could still mend it

    def __str__(self) -> str:
        return f"{self.place.in_file}: {self.message}"


def _label(key: Key) -> str:
    return f"'{key[0]}#{key[1]}'"


def _between(low: int | None, high: int | None) -> str:
    if low is None or high is None:
        return f"at most {high}" if low is None else f"at least {low}"
    return f"exactly {low}" if low == high else f"{low} to {high}"


class _Checker:
    def __init__(self, site: Site, plan: Mapping[Key, int], durations: Mapping[Key, int]) -> None:
        self.tables, self.settings, self.start = site.tables, site.settings, plan
        self.days, self.day, self.describe = site.days, site.horizon.day, site.horizon.describe
        self.series = {row["name"]: row for row in site.tables["shutdowns"]}
        self.overrides = {self.named(row["shutdown"])[0]: row for row in site.tables["occurrences"]}
        self.end = {key: start + durations.get(key, self.own(key, "duration")) - 1 for key, start in plan.items()}

    def own(self, key: Key, column: str) -> int:
        override = self.overrides[key][column] if key in self.overrides else None
        return self.series[key[0]][column] if override is None else override

    def named(self, *names: str) -> list[Key]:
        keys: list[Key] = []
        for name in names:
            if name in self.series:
                keys += [(name, number + 1) for number in range(self.series[name]["count"])]
            else:
                shutdown, number = name.rsplit("#", 1)
                keys.append((shutdown, int(number)))
        return list(dict.fromkeys(keys))

    def starts(self, row: Row, key: Key, complaint: str) -> Violation:
        return Violation(row.place, f"{_label(key)} starts on {self.describe(self.start[key])}, {complaint}.", (key,))

    def distance(self, row: Row, first: Key, second: Key, low: int | None, high: int | None) -> Iterator[Violation]:
        gap = self.start[second] - self.start[first]
        if (low is not None and gap < low) or (high is not None and gap > high):
            message = f"{_label(second)} starts {gap} days after {_label(first)}; the rule is {_between(low, high)}."
            yield Violation(row.place, message, (first, second))

    def own_days(self) -> Iterator[Violation]:
        for key, start in self.start.items():
            row = self.series[key[0]]
            if not 1 <= start <= self.days:
                yield self.starts(row, key, "outside the horizon")
            elif self.settings["finish_within_horizon"] and self.end[key] > self.days:
                yield self.starts(row, key, "and so ends after the horizon")
            if start < self.day(row["earliest"], start):
                yield self.starts(row, key, f"before its earliest start, {row['earliest']}")
            if start > self.day(row["latest"], start):
                yield self.starts(row, key, f"after its latest start, {row['latest']}")
            if key in self.overrides and start != self.day((pin := self.overrides[key])["start"], start):
                yield self.starts(pin, key, f"but is pinned to {pin['start']}")

    def rhythm(self) -> Iterator[Violation]:
        for name, row in self.series.items():
            keys, every, tolerance = self.named(name), row["every"], row["tolerance"]
            if row["last_start"] is not None:
                gap = self.start[keys[0]] - self.day(row["last_start"])
                if abs(gap - every) > tolerance:
                    rule = _between(every - tolerance, every + tolerance)
                    yield self.starts(row, keys[0], f"{gap} days after last_start; the rule is {rule}")
            for first, second in zip(keys, keys[1:], strict=False):
                if self.start[second] <= self.end[first]:
                    yield Violation(row.place, f"{_label(second)} starts before {_label(first)} ends.", (first, second))
                if every is not None:
                    yield from self.distance(row, first, second, every - tolerance, every + tolerance)

    def windows(self) -> Iterator[Violation]:
        windows = defaultdict(list)
        for row in self.tables["windows"]:
            for key in self.named(row["shutdown"]):
                windows[key].append(row)
        for key, rows in windows.items():
            start = self.start[key]
            if not any(self.day(row["earliest"], start) <= start <= self.day(row["latest"], start) for row in rows):
                yield self.starts(rows[0], key, "outside its windows")

    def blackouts(self) -> Iterator[Violation]:
        for row in self.tables["blackouts"]:
            for key in self.named(row["shutdown"]) if row["shutdown"] else self.start:
                if self.start[key] <= self.day(row["to"], self.days) and self.end[key] >= self.day(row["from"], 1):
                    yield self.starts(row, key, "and so runs in the blackout")

    def gaps(self) -> Iterator[Violation]:
        for row in self.tables["gaps"]:
            firsts, seconds = self.named(row["first"]), self.named(row["second"])
            for k in range(max(len(firsts), len(seconds))):
                yield from self.distance(
                    row, firsts[k % len(firsts)], seconds[k % len(seconds)], row["min"], row["max"]
                )

    def no_overlaps(self) -> Iterator[Violation]:
        for row in self.tables["no_overlaps"]:
            others = self.named(*row["others"])
            for key in self.named(row["shutdown"]):
                for other in others:
                    shared_from = max(self.start[key], self.start[other])
                    if key != other and shared_from <= min(self.end[key], self.end[other]):
                        message = f"{_label(key)} overlaps {_label(other)} from {self.describe(shared_from)}."
                        yield Violation(row.place, message, (key, other))

    def alignments(self) -> Iterator[Violation]:
        for row in self.tables["alignments"]:
            others = self.named(*row["others"])
            for key in self.named(row["shutdown"]):
                first, last = self.start[key] - row["before"], self.start[key] + row["after"]
                near = [other for other in others if first <= self.start[other] <= last]
                too_few = len(near) < min(row["at_least"] or 0, len(others))
                if too_few or (row["at_most"] is not None and len(near) > row["at_most"]):
                    message = (
                        f"{_label(key)} has {len(near)} starts of {', '.join(row['others'])} from day {first} "
                        f"to day {last}; the rule is {_between(row['at_least'], row['at_most'])}."
                    )
                    yield Violation(row.place, message, (key,) if too_few else (key, *near), last if too_few else 0)

    def crews(self) -> Iterator[Violation]:
        for crew in self.tables["crews"]:
            at_work: dict[int, dict[Key, float]] = defaultdict(lambda: defaultdict(float))
            for need in self.tables["crew_needs"]:
                for key in self.named(need["shutdown"]) if need["crew"] == crew["name"] and need["amount"] else ():
                    for day in range(max(self.start[key], 1), min(self.end[key], self.days) + 1):
                        at_work[day][key] += need["amount"]
            profiles = [r for r in self.tables["profiles"] if (r["item"], r["attribute"]) == (crew["name"], "capacity")]
            reported = set()
            for day, needs in sorted(at_work.items()):
                capacity, load = crew["capacity"], sum(needs.values())
                for row in profiles:
                    if self.day(row["from"], day) <= day <= self.day(row["to"], day):
                        capacity = row["value"]
                if capacity is not None and load > capacity * _ROUNDING and tuple(needs) not in reported:
                    reported.add(tuple(needs))
                    message = (
                        f"'{crew['name']}' has {capacity:g} but needs {load:g} from {self.describe(day)}, "
                        f"for {', '.join(map(_label, needs))}."
                    )
                    yield Violation(crew.place, message, tuple(needs))

    def budget(self) -> Iterator[Violation]:
        budget = self.settings["resource_budget"]
        used = sum(self.own(key, "resources") for key in self.start if self.series[key[0]]["kind"] != "major")
        if budget is not None and used > budget * _ROUNDING:
            yield Violation(self.settings.place, f"modular operations need {used:g}; resource_budget is {budget:g}.")


def _own_constraints(site: Site, plan: Mapping[Key, int]) -> Iterator[Violation]:
    """Those on timing alone. Whether the others can hold is for the flow LP to say."""
    if site.rules.own:
        own = site.rules.own.in_units_of(1)
        for number, message in own.complaints(own.taken_by(start_indices(site, plan)) - own.limit):
            yield Violation(Place("", "constraints", number), message)


def broken_rules(site: Site, plan: Mapping[Key, int], durations: Mapping[Key, int] | None = None) -> list[Violation]:
    """Every timing, crew and budget rule that the plan breaks, perhaps with other durations than planned."""
    c = _Checker(site, plan, durations or {})
    checks = (c.own_days, c.rhythm, c.windows, c.blackouts, c.gaps, c.no_overlaps, c.alignments, c.crews, c.budget)
    return [*(violation for check in checks for violation in check()), *_own_constraints(site, plan)]
