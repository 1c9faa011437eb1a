"""Seeded sites with a maintenance strategy, and a reading of them that shares no code with planlib.

The reading counts in whole days, from day 1.
"""

import itertools
import math
import random
from datetime import date, timedelta
from functools import cache

from tests.support.generated import generated_tables
from tests.support.reference import last_duration, reference_value

DAYS = 12
OPENING = date(2027, 1, 26)  # so that January ends after day 6


def _interval(r, every, link):
    """The cells of a series that falls due about every so many days, in one of the ways."""
    last = {"last_start": r.choice([-1, 0])}
    meter = {"meter": link, "meter_rate": 10, "life": 10 * (every - 1)}
    return r.choice(
        [
            last | {"every": every},
            last | {"every": every - 1, "every_from": "end"},
            {"last_start": -1, "last_end": r.choice([-1, 1]), "every": every, "every_from": "end"},
            {"every": every, "every_from": "due", "due": r.randint(2, every)},
            {"every": every, "every_from": "due", "due": 3, "months": r.choice(["Jan", "Feb-Nov"])},
            meter | {"used": r.choice([0, 10])},
            last | {"life": f"{24 * (every - 1)}h"},
            last | meter | {"used": 10, "every": every + r.choice([-1, 1])},
        ]
    )


def strategy_tables(seed):
    """A generated plant with a minor `a`, a major `b` that may replace it, and a single job `c`."""
    r = random.Random(seed)
    tables = generated_tables(seed) | {"format": 2}
    tables["settings"] |= {"days": DAYS, "start_date": OPENING, "finish_within_horizon": True}
    tables["settings"] |= r.choice([{}, {"day_starts": "06:00"}])
    link = tables["links"][0]["name"]

    def series(name, every, duration):
        slack = r.choice([{"tolerance": 1}, {"early": 2, "late": 0}, {"tolerance": 1, "late": 2}])
        costs = {"cost": r.randint(1, 5), "delay_cost": 1}
        row = {"name": name, "duration": duration, "count": "all"}
        return row | costs | slack | _interval(r, every, link)

    a = series("a", r.randint(4, 5), 1)
    b = series("b", r.randint(7, 9), r.randint(1, 2)) | r.choice([{}, *[{"replaces": ["a"]}] * 3])
    c = {"name": "c", "duration": r.randint(1, 2), "due": r.randint(5, 9), "cost": 2}
    c |= r.choice([{}, {}, {"replaces": ["b"]}])
    first = r.randint(-9, 20)
    weekly = {"repeat": r.choice([5, 7])}
    tables |= {
        "shutdowns": [a, b, c],
        "occurrences": r.choice([[], [{"shutdown": "a#1", "duration": 2}]]),
        "no_overlaps": [],
        "gaps": r.choice(
            [[], [{"first": "a#1", "second": "c", "min": 0, "max": 4, "measured_from": "end"}]]
        ),
        "windows": r.choice(
            [[], [{"shutdown": "c", "earliest": first, "latest": first + 2} | weekly]]
        ),
        "blackouts": r.choice([[], [{"shutdown": "b", "from": first, "to": first} | weekly]]),
        "profiles": [
            {"item": link, "attribute": "capacity", "from": first, "to": first + 1, "value": 2}
            | weekly
        ],
    }
    tables["impacts"].append(tables["impacts"][0] | {"shutdown": "c"})
    return tables


def spans(row, low, high):
    return [(row[low] + k * row["repeat"], row[high] + k * row["repeat"]) for k in range(-9, 9)]


class Reading:
    """Which operations a site has, and which plans it allows."""

    def __init__(self, tables):
        self.tables = tables
        self.rows = {row["name"]: row for row in tables["shutdowns"]}
        self.turns = {}  # by shutdown: (number, the operation that serves it, its due day)
        for name in "cba":
            self.turns[name] = list(self.walk(name))
        self.keys = [key for name in "abc" for _, key, _ in self.turns[name] if key[0] == name]

    def lasts(self, key):
        own = [row["duration"] for row in self.tables["occurrences"] if key == ("a", 1)]
        return (own or [self.rows[key[0]]["duration"]])[0]

    def life(self, row, used=0):
        if isinstance(row["life"], str):
            return int(row["life"][:-1]) // 24
        return (row["life"] - used) // row["meter_rate"]

    def next_due(self, row, start, lasts):
        days = [start + lasts + self.life(row)] if "life" in row else []
        if "every" in row:
            days.append(start + row["every"] + (lasts if row.get("every_from") == "end" else 0))
        return min(days)

    def first_due(self, row):
        if "used" not in row:
            return self.next_due(row, row["last_start"], last_duration(row))
        running = row["last_start"] + row["duration"] if "last_start" in row else 1
        by_meter = max(running, 1) + self.life(row, row["used"])
        return min(by_meter, row["last_start"] + row["every"]) if "every" in row else by_meter

    def fixed_days(self, row):
        days = range(row["due"], 800, row["every"])
        in_january = {day: (OPENING + timedelta(day - 1)).month in (1, 12) for day in days}
        return [
            day
            for day in days
            if row.get("months") in (None, "Jan" if in_january[day] else "Feb-Nov")
        ]

    def above(self, name):
        direct = {other for other, row in self.rows.items() if name in row.get("replaces", ())}
        return direct.union(*map(self.above, direct))

    def walk(self, name):
        row = self.rows[name]
        if name == "c":
            yield 1, ("c", 1), row["due"]
            return
        larger = sorted(
            (due, key)
            for other in self.above(name)
            for _, key, due in self.turns[other]
            if key[0] == other
        )
        fixed = self.fixed_days(row) if "due" in row else None
        due = fixed[0] if fixed else self.first_due(row)
        for number in itertools.count(1):
            key = (name, number)
            following = fixed[number] if fixed else self.next_due(row, due, self.lasts(key))
            reach = row["every"] if fixed else following - due
            nearest = [each for each in larger if abs(each[0] - due) <= abs(each[0] - following)]
            larger = larger[len(nearest) :]
            nearest = sorted(
                (abs(day - due), day, op) for day, op in nearest if abs(day - due) < reach
            )
            if nearest:
                _, due, key = nearest[0]
            elif due + row["duration"] - 1 > DAYS:
                return
            yield number, key, due
            due = following if fixed else self.next_due(row, due, self.lasts(key))

    def due_days(self, plan):
        """When each turn is due under a plan, by the shutdown and its number."""
        found = {("c", 1): self.rows["c"]["due"]}
        for name in "ab":
            row = self.rows[name]
            due = None if "due" in row else self.first_due(row)
            for number, key, usual in self.turns[name]:
                found[name, number] = usual if "due" in row else due
                due = self.next_due(row, plan[key], self.lasts(key))
            found[name, math.inf] = due
        return found

    def keeps_series(self, name, plan, due):
        row = self.rows[name]
        early, late = (row.get(side, row.get("tolerance")) for side in ("early", "late"))
        free_from = row["last_start"] + last_duration(row) if "last_start" in row else 1
        if any(plan[key] < free_from for key in self.keys if key[0] == name):
            return False
        free_from = 1
        for number, key, _ in self.turns[name]:
            is_bound = key[0] == name or "due" not in row
            if plan[key] < free_from or (
                is_bound and not -early <= plan[key] - due[name, number] <= late
            ):
                return False
            free_from = plan[key] + self.lasts(key)
        needs_another = due[name, math.inf] is not None and self.turns[name] and "due" not in row
        return not (needs_another and due[name, math.inf] + late + row["duration"] - 1 <= DAYS)

    def allows(self, plan):
        ends = {key: plan[key] + self.lasts(key) - 1 for key in plan}
        c = plan["c", 1]
        due = self.due_days(plan)
        return (
            max(ends.values()) <= DAYS
            and all(self.keeps_series(name, plan, due) for name in "ab")
            and all(
                gap["min"] <= c - ends["a", 1] - 1 <= gap["max"]
                for gap in self.tables["gaps"]
                if ("a", 1) in plan
            )
            and all(
                any(low <= c <= high for low, high in spans(row, "earliest", "latest"))
                for row in self.tables["windows"]
            )
            and not any(
                plan[key] <= high and ends[key] >= low
                for row in self.tables["blackouts"]
                for low, high in spans(row, "from", "to")
                for key in plan
                if key[0] == "b"
            )
        )

    def plans(self):
        """Every plan in which each series is in order, valid or not."""
        counts = [sum(key[0] == name for key in self.keys) for name in "abc"]
        each = (itertools.combinations(range(1, DAYS + 1), count) for count in counts)
        for starts in itertools.product(*each):
            yield dict(zip(self.keys, itertools.chain(*starts), strict=True))

    def value(self, plan):
        profiles = [
            row | {"from": low, "to": high}
            for row in self.tables["profiles"]
            for low, high in spans(row, "from", "to")
        ]
        return reference_value(
            self.tables | {"profiles": profiles}, plan, due_days=self.due_days(plan)
        )


@cache
def enumerated_strategy(seed):
    """A site's tables, and each of its valid plans that has a flow, with its value."""
    reading = Reading(strategy_tables(seed))
    priced = ((plan, reading.value(plan)) for plan in reading.plans() if reading.allows(plan))
    return reading.tables, [(plan, value) for plan, value in priced if value is not None]
