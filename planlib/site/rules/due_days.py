"""When a shutdown falls due, and how far an operation may stray from that.

A series either keeps to due days on the calendar, or counts each interval from the operation
before. `series.py` expands this into operations.
"""

import math
from collections.abc import Iterator
from itertools import chain, count, dropwhile

from planlib.cells.columns import ALL, MONTHS
from planlib.cells.lengths import Months, usual_days
from planlib.cells.rows import Row
from planlib.site.horizon import FURTHEST, Horizon
from planlib.site.operations import Due, last_stop
from planlib.site.rules.meters import days_of


def has_interval(row: Row) -> bool:
    """Return whether the shutdown falls due again and again."""
    return row["every"] is not None or row["life"] is not None


def interval_days(row: Row) -> float:
    """Return the length of its interval in days: `every`, or its life if that is shorter."""
    every = math.inf if row["every"] is None else usual_days(row["every"])
    return every if row["life"] is None else min(every, days_of(row, "life"))


def keeps_due_days(row: Row) -> bool:
    """Return whether a late operation leaves the later due days where they were."""
    by_the_calendar = isinstance(row["every"], Months) or row["months"] is not None
    return row["every"] is not None and (row["every_from"] == "due" or by_the_calendar)


def is_bound_by_due(row: Row) -> bool:
    """Return whether `due` limits the first start. Otherwise it only says when lateness begins."""
    return row["count"] == ALL or keeps_due_days(row)


def counts_from_due(row: Row) -> bool:
    """Return whether the series' due days count from its `due` cell."""
    return row["due"] is not None and is_bound_by_due(row)


def is_anchored(row: Row) -> bool:
    """Return whether the row fixes its first due day. Otherwise due days count from day 0."""
    return counts_from_due(row) or row["last_start"] is not None or row["life"] is not None


def tolerances(row: Row) -> tuple[float, float]:
    """Return by how many days a start may be early, and by how many late."""
    early, late = (
        row["tolerance"] if row[side] is None else row[side] for side in ("early", "late")
    )
    return early, late


def around(row: Row, period: int, horizon: Horizon) -> Due:
    """Return the starts that the tolerances allow round a due period."""
    early, late = map(horizon.rounded_down, tolerances(row))
    return Due(period - early, period, period + late)


def _after(row: Row, origin: int, days: float, horizon: Horizon, at_least: float = 1) -> Due:
    """Return the starts allowed to an operation that is due so many days after a period.

    However few the days, it is due `at_least` so many periods after.
    """
    early, late = tolerances(row)
    least, most = horizon.whole_periods(days - early, days + late)
    usual = max(horizon.rounded_down(days), least, at_least)
    return Due(origin + least, origin + int(usual), origin + int(max(most, at_least)))


def _whichever_is_first(dues: list[Due]) -> Due:
    return min(dues, key=lambda due: (due.period, due.latest))


def step_by_every(row: Row, duration: int, horizon: Horizon) -> Due:
    """Return `step_after` as if the row had no life."""
    return _after(row, duration if row["every_from"] == "end" else 0, row["every"], horizon)


def step_by_life(row: Row, duration: int, horizon: Horizon) -> Due:
    """Return `step_after` as if the row had no `every`."""
    return _after(row, duration, days_of(row, "life"), horizon)


def step_after(row: Row, duration: int, horizon: Horizon) -> Due:
    """Return when the next operation is due, counted from the start of one that lasts so long."""
    dues = []
    if row["every"] is not None:
        dues.append(step_by_every(row, duration, horizon))
    if row["life"] is not None:
        dues.append(step_by_life(row, duration, horizon))
    return _whichever_is_first(dues)


def _is_in_season(row: Row, period: int, horizon: Horizon) -> bool:
    day = horizon.day_at(period)
    if row["months"] is None or abs(day) >= FURTHEST:
        return True
    return MONTHS[horizon.date_of(day).month - 1] in row["months"]


def anchor_of(row: Row, horizon: Horizon) -> int:
    """Return the period from which fixed due days count."""
    stated = (row[name] for name in ("counted_from", "due", "last_start") if row[name] is not None)
    return horizon.index(next(stated, None), -horizon.per_day)


def _whole_intervals(row: Row, horizon: Horizon, since: int) -> Iterator[int]:
    """Yield, without end, the periods from `since` that are whole intervals after the anchor.

    Each is counted from the anchor, so that neither a short month nor rounding adds up.
    """
    anchor = anchor_of(row, horizon)
    every = row["every"]
    periods: Iterator[int]
    if isinstance(every, Months):
        periods = (horizon.months_after(anchor, k * every.count) for k in count(1))
    else:
        passed = int(horizon.in_days(since - 1 - anchor) / every)
        periods = (anchor + horizon.rounded_down(k * every) for k in count(max(1, passed)))
    return dropwhile(lambda period: period < since, periods)


def fixed_due_days(row: Row, horizon: Horizon, since: int | None = None) -> Iterator[int]:
    """Yield, without end, the periods in which it is due by the calendar, perhaps from `since`."""
    first = [] if row["due"] is None else [horizon.index(row["due"])]
    since = min([anchor_of(row, horizon), *first]) if since is None else since
    if first and row["counted_from"] is not None:
        later = _whole_intervals(row, horizon, max(since, first[0] + 1))
    else:
        later = _whole_intervals(row, horizon, since)
    periods = chain((period for period in first if period >= since), later)
    return (period for period in periods if _is_in_season(row, period, horizon))


def first_origin(row: Row, horizon: Horizon) -> int:
    """Return the period from which `every` counts to the first operation, if it is not fixed."""
    from_end = row["every_from"] == "end"
    if row["last_start"] is not None:
        return last_stop(row, horizon) if from_end else horizon.index(row["last_start"])
    if row["counted_from"] is not None or from_end:
        return horizon.index(row["counted_from"], otherwise=0)
    # From day 0, by whole intervals until one ends in the horizon.
    interval = step_by_every(row, 0, horizon).period
    return -horizon.per_day % interval - interval


def _first_by_calendar(row: Row, horizon: Horizon) -> Due | None:
    """Return when `due` or `every` makes the first operation due, if either does."""
    if keeps_due_days(row):
        since = None if is_anchored(row) or row["counted_from"] is not None else 0
        return around(row, next(fixed_due_days(row, horizon, since)), horizon)
    if counts_from_due(row):
        return around(row, horizon.index(row["due"]), horizon)
    if row["every"] is None:
        return None
    return _after(row, first_origin(row, horizon), row["every"], horizon)


def life_left(row: Row, horizon: Horizon) -> tuple[int, float]:
    """Return the period from which the part in place wears, and its days of life left then."""
    ended = 0 if row["last_start"] is None else last_stop(row, horizon)
    life = days_of(row, "life")
    if row["used"] is None:
        return ended, life
    return max(ended, 0), life - days_of(row, "used")


def first_due(row: Row, horizon: Horizon) -> Due:
    """Return when the first operation is due. If it is anchored, that may be before day 1."""
    by_calendar = _first_by_calendar(row, horizon)
    dues = [by_calendar] if by_calendar else []
    if row["life"] is not None:
        dues.append(_after(row, *life_left(row, horizon), horizon, at_least=-math.inf))
    return _whichever_is_first(dues)
