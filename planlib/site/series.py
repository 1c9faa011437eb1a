"""A row of `shutdowns` in periods: how many operations it has, when each is due, and what is left of the last one."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import count, islice, takewhile

from planlib.site.horizon import Horizon
from planlib.tables.lengths import Months
from planlib.tables.rows import Row, Tables
from planlib.tables.schema import ALL, MAX_OPERATIONS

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
    last_ends: int | None = None  # the first period after the operation that began on last_start


def keeps_due_days(row: Row) -> bool:
    return row["every"] is not None and (row["every_from"] == "due" or isinstance(row["every"], Months))


def is_bound_by_due(row: Row) -> bool:
    """Otherwise `due` only says from when lateness is charged."""
    return row["count"] == ALL or keeps_due_days(row)


def _step(row: Row, horizon: Horizon) -> tuple[int, int, int]:
    """The shortest interval, the usual one and the longest."""
    least, most = horizon.between(row["every"] - row["tolerance"], row["every"] + row["tolerance"])
    assert least is not None and most is not None
    return least, max(horizon.rounded_down(row["every"]), least, 1), max(most, 1)


def _due_days(row: Row, horizon: Horizon, anchor: int, skipped: int) -> Iterator[int]:
    """Each is counted from the anchor, so that neither a short month nor rounding adds up."""
    every = row["every"]
    if isinstance(every, Months):
        return (horizon.months_after(anchor, k * every.count) for k in count(skipped))
    if keeps_due_days(row):
        return (anchor + horizon.rounded_down(k * every) for k in count(skipped))
    return count(anchor + skipped * _step(row, horizon)[1], _step(row, horizon)[1])


def lower_series(row: Row, horizon: Horizon) -> Series:
    if row["every"] is None or row["count"] == 0:
        return Series(row["count"])
    duration, fixed = max(horizon.rounded_up(row["duration"]), 1), keeps_due_days(row)
    from_due = row["due"] is not None and is_bound_by_due(row)
    anchored = from_due or row["last_start"] is not None
    anchor = (horizon.index(row["due"]), 0) if from_due else (horizon.index(row["last_start"], -horizon.per_day), 1)
    tolerance = horizon.rounded_down(row["tolerance"])
    least, interval, most = (-tolerance, 0, tolerance) if fixed else _step(row, horizon)
    early, late = (tolerance, tolerance) if from_due else (interval - least, most - interval)
    if overdue := anchored and next(_due_days(row, horizon, *anchor)) + late < 0:
        anchor = 0, 0

    last_start = min(horizon.periods - duration, horizon.last_start(row["latest"]))
    inside = takewhile(lambda due: due <= last_start, _due_days(row, horizon, *anchor))
    covering = sum(1 for _ in islice(inside, MAX_OPERATIONS + 1))
    total = covering if row["count"] == ALL else row["count"]
    due = tuple(islice(_due_days(row, horizon, *anchor), total if fixed else min(total, 1)))
    windows = [(position, day - early, day + late) for position, day in enumerate(due)]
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
        None if row["last_start"] is None else horizon.index(row["last_start"]) + duration,
    )


def count_operations(tables: Tables, horizon: Horizon) -> Counts:
    """Before the tables are validated, since that needs to know which `name#k` exist."""

    def counted(row: Row) -> int | None:
        if row["count"] != ALL:
            return None if "count" in row.unread else int(row["count"])
        undated = not horizon.start_date and any(isinstance(cell, date | Months) for cell in row.given.values())
        if row.unread or tables["settings"][0].unread or undated or None in (row["every"], row["duration"]):
            return None
        return lower_series(row, horizon).count

    return {row["name"]: counted(row) for row in tables["shutdowns"] if row["name"]}
