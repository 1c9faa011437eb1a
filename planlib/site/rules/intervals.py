"""A row of `shutdowns` in periods: how many operations it has, and when each is due."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import chain, count, dropwhile, islice, takewhile, tee

import numpy as np

from planlib.site.cells.lengths import Months
from planlib.site.cells.rows import Row, Tables
from planlib.site.horizon import Horizon
from planlib.site.open_starts import open_starts, periods_of
from planlib.site.schema.tables import ALL, MAX_OPERATIONS

Counts = dict[str, int | None]  # by shutdown; None where a mistake in its row hides it


@dataclass(frozen=True)
class Series:
    count: int
    step: tuple[int, int] | None = None  # the range from one start to the next
    interval: int | None = None  # after which the next is due
    due: tuple[int, ...] = ()  # of the first operations, as far as the calendar alone fixes it
    windows: tuple[tuple[int, int, int], ...] = ()  # (position in the series, first start, last start)
    covering: int = 0  # the count that leaves no due day in the horizon without its operation
    overdue: bool = False


def keeps_due_days(row: Row) -> bool:
    return row["every"] is not None and (row["every_from"] == "due" or isinstance(row["every"], Months))


def is_bound_by_due(row: Row) -> bool:
    """Otherwise `due` only says from when lateness is charged."""
    return row["count"] == ALL or keeps_due_days(row)


def step_of(row: Row, horizon: Horizon) -> tuple[int, int, int]:
    """The shortest interval, the usual one and the longest."""
    least, most = horizon.between(row["every"] - row["tolerance"], row["every"] + row["tolerance"])
    assert least is not None and most is not None
    return least, max(horizon.rounded_down(row["every"]), least, 1), max(most, 1)


def counts_from_due(row: Row) -> bool:
    return row["due"] is not None and is_bound_by_due(row)


def is_anchored(row: Row) -> bool:
    """Otherwise its due days count from day 0."""
    return counts_from_due(row) or row["last_start"] is not None


def calendar_days(row: Row, horizon: Horizon, since: int | None = None) -> Iterator[int]:
    """The periods in which the row's own cells make it due, perhaps only from period `since`.

    Each is counted from one anchor, so that neither a short month nor rounding adds up.
    """
    every = row["every"]
    if counts_from_due(row):
        anchor, skipped = horizon.index(row["due"]), 0
    else:
        anchor, skipped = horizon.index(row["last_start"], -horizon.per_day), 1
    days: Iterator[int]
    if isinstance(every, Months):
        days = (horizon.months_after(anchor, k * every.count) for k in count(skipped))
    else:
        step = every if keeps_due_days(row) else horizon.in_days(step_of(row, horizon)[1])
        passed = 0 if since is None else int(horizon.in_days(since - 1 - anchor) / step)
        days = (anchor + horizon.rounded_down(k * step) for k in count(max(skipped, passed)))
    return days if since is None else dropwhile(lambda day: day < since, days)


def _is_due_before_day_1(row: Row, horizon: Horizon) -> bool:
    return is_anchored(row) and next(calendar_days(row, horizon)) < 0


def _soonest_run(row: Row, tables: Tables, horizon: Horizon) -> tuple[int, int]:
    """The first start that is open to the row's first operation, and the period after it would end."""
    names = row["name"], f"{row['name']}#1"
    own = (other["duration"] for other in tables["occurrences"] if other["shutdown"] in names)
    duration = periods_of(next(own, None) or row["duration"], horizon)
    named = defaultdict(list, {name: [0] for name in names})
    start = int(open_starts(tables, horizon, named, np.array([duration]))[0].argmax())
    return start, start + duration


def last_start_counted(row: Row, tables: Tables, horizon: Horizon) -> int:
    """The last period in which a due day still gets an operation from `count: all`."""
    inside = periods_of(row["duration"], horizon) if tables["settings"][0]["finish_within_horizon"] else 1
    return min(horizon.periods - inside, horizon.last_start(row["latest"]))


def lower_series(row: Row, tables: Tables, horizon: Horizon) -> Series:
    if row["every"] is None or row["count"] == 0:
        return Series(row["count"])
    fixed, anchored = keeps_due_days(row), is_anchored(row)
    tolerance = horizon.rounded_down(row["tolerance"])
    least, interval, most = (-tolerance, 0, tolerance) if fixed else step_of(row, horizon)
    early, late = (tolerance, tolerance) if counts_from_due(row) else (interval - least, most - interval)

    due_days, overdue = calendar_days(row, horizon, None if anchored else 0), False
    if _is_due_before_day_1(row, horizon):
        soonest, ended = _soonest_run(row, tables, horizon)
        overdue = next(calendar_days(row, horizon)) + late < soonest
    if overdue and fixed:  # the catch-up also serves any due day that could not wait for it to end
        due_days = chain([0], calendar_days(row, horizon, max(ended - late, 1)))
    elif overdue:
        due_days = chain([0], count(interval + (soonest if soonest > late else 0), interval))

    last_start = last_start_counted(row, tables, horizon)
    due_days, to_count = tee(due_days)
    covering = sum(1 for _ in islice(takewhile(lambda due: due <= last_start, to_count), MAX_OPERATIONS + 1))
    total = covering if row["count"] == ALL else row["count"]
    due = tuple(islice(due_days, total if fixed else min(total, 1)))
    windows = [(position, day - early, day + late) for position, day in enumerate(due)]
    if windows and overdue:
        windows[0] = 0, 0, max(late, soonest)
    if windows and not anchored:
        first_by = horizon.last_start(horizon.day_at(windows[0][2]))
        windows[:1] = [(0, 0, first_by)] * is_bound_by_due(row)
    if total and row["count"] == ALL and not fixed:
        windows.append((total - 1, last_start - most + 1, horizon.periods))
    return Series(
        total,
        None if fixed else (least, most),
        None if fixed else interval,
        due if anchored or fixed else (),
        tuple(windows),
        covering,
        overdue,
    )


def count_operations(tables: Tables, horizon: Horizon, has_mistakes: bool) -> Counts:
    """Before the tables are validated, since that needs to know which `name#k` exist."""

    def lacks_calendar(row: Row) -> bool:
        dated = "start_on" in row.given or any(isinstance(cell, date | Months) for cell in row.given.values())
        return dated and not horizon.start_date

    has_mistakes = has_mistakes or any(lacks_calendar(row) for rows in tables.values() for row in rows)

    def counted(row: Row) -> int | None:
        if row["count"] != ALL:
            return None if "count" in row.unread else int(row["count"])
        if row.unread or tables["settings"][0].unread or lacks_calendar(row) or None in (row["every"], row["duration"]):
            return None
        if has_mistakes and _is_due_before_day_1(row, horizon):  # the count then depends on other rows
            return None
        return lower_series(row, tables, horizon).count

    return {row["name"]: counted(row) for row in tables["shutdowns"] if row["name"]}
