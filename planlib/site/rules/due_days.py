"""When a shutdown falls due, and how far an operation may stray from that.

A series either keeps to due days on the calendar, or counts each interval from the operation
before. `series.py` expands this into operations.
"""

import math
from collections.abc import Iterator
from itertools import chain, count, dropwhile

from planlib.cells.columns import ALL, MONTHS
from planlib.cells.lengths import Months
from planlib.site.horizon import FURTHEST, Horizon
from planlib.site.operations import Due, last_stop, periods_of
from planlib.tables.recurrence import ByMeter, FixedDueDays, FromLastJob
from planlib.tables.shutdowns import Shutdown


def is_bound_by_due(row: Shutdown) -> bool:
    """Return whether `due` limits the first start. Otherwise it only says when lateness begins."""
    return row.count == ALL or row.keeps_due_days


def counts_from_due(row: Shutdown) -> bool:
    """Return whether the series' due days count from its `due` cell."""
    return row.due is not None and is_bound_by_due(row)


def is_anchored(row: Shutdown) -> bool:
    """Return whether the row fixes its first due day. Otherwise due days count from day 0."""
    return counts_from_due(row) or row.last_start is not None or row.meter is not None


def around(row: Shutdown, period: int, horizon: Horizon) -> Due:
    """Return the starts that the tolerances allow round a due period."""
    early, late = map(horizon.rounded_down, row.tolerance)
    return Due(period - early, period, period + late)


def _after(row: Shutdown, origin: int, days: float, horizon: Horizon, at_least: float = 1) -> Due:
    """Return the starts allowed to an operation that is due so many days after a period.

    However few the days, it is due `at_least` so many periods after.
    """
    early, late = row.tolerance
    least, most = horizon.whole_periods(days - early, days + late)
    usual = max(horizon.rounded_down(days), least, at_least)
    return Due(origin + least, origin + int(usual), origin + int(max(most, at_least)))


def _whichever_is_first(dues: list[Due]) -> Due:
    return min(dues, key=lambda due: (due.period, due.latest))


def step_by_every(row: Shutdown, every: FromLastJob, duration: int, horizon: Horizon) -> Due:
    """Return `step_after` as if the shutdown had no meter."""
    return _after(row, duration if every.from_end else 0, every.interval, horizon)


def step_by_life(row: Shutdown, meter: ByMeter, duration: int, horizon: Horizon) -> Due:
    """Return `step_after` as if the shutdown had only its meter."""
    return _after(row, duration, meter.life_in_days, horizon)


def step_after(row: Shutdown, duration: int, horizon: Horizon) -> Due:
    """Return when the next operation is due, counted from the start of one that lasts so long."""
    dues = []
    if row.from_last_job:
        dues.append(step_by_every(row, row.from_last_job, duration, horizon))
    if row.meter:
        dues.append(step_by_life(row, row.meter, duration, horizon))
    return _whichever_is_first(dues)


def after_skips(row: Shutdown, due: Due, number: int, horizon: Horizon) -> Due:
    """Return a wait from turn `number`, with an interval more for each skipped turn after it."""
    skips = row.skipped_after(number)
    if not skips:
        return due
    usual = step_after(row, periods_of(row.duration, horizon), horizon)
    return Due(*(own + skips * more for own, more in zip(due, usual, strict=True)))


def _is_in_season(fixed: FixedDueDays, period: int, horizon: Horizon) -> bool:
    day = horizon.day_at(period)
    if fixed.months is None or abs(day) >= FURTHEST:
        return True
    return MONTHS[horizon.date_of(day).month - 1] in fixed.months


def anchor_of(row: Shutdown, horizon: Horizon) -> int:
    """Return the period from which fixed due days count."""
    stated = (day for day in (row.counted_from, row.due, row.last_start) if day is not None)
    return horizon.index(next(stated, None), -horizon.per_day)


def _whole_intervals(
    every: float | Months, anchor: int, horizon: Horizon, since: int
) -> Iterator[int]:
    """Yield, without end, the periods from `since` that are whole intervals after the anchor.

    Each is counted from the anchor, so that neither a short month nor rounding adds up.
    """
    periods: Iterator[int]
    if isinstance(every, Months):
        periods = (horizon.months_after(anchor, k * every.count) for k in count(1))
    else:
        passed = int(horizon.in_days(since - 1 - anchor) / every)
        periods = (anchor + horizon.rounded_down(k * every) for k in count(max(1, passed)))
    return dropwhile(lambda period: period < since, periods)


def fixed_due_days(row: Shutdown, horizon: Horizon, since: int | None = None) -> Iterator[int]:
    """Yield, without end, the periods in which it is due by the calendar, perhaps from `since`."""
    fixed = row.recurrence
    assert isinstance(fixed, FixedDueDays)
    anchor = anchor_of(row, horizon)
    first = [] if row.due is None else [horizon.index(row.due)]
    since = min([anchor, *first]) if since is None else since
    has_both = first and row.counted_from is not None
    later_since = max(since, first[0] + 1) if has_both else since
    later = _whole_intervals(fixed.every, anchor, horizon, later_since)
    periods = chain((period for period in first if period >= since), later)
    return (period for period in periods if _is_in_season(fixed, period, horizon))


def first_origin(row: Shutdown, every: FromLastJob, horizon: Horizon) -> int:
    """Return the period from which the interval to the first operation counts."""
    if row.last_start is not None:
        return last_stop(row, horizon) if every.from_end else horizon.index(row.last_start)
    if row.counted_from is not None or every.from_end:
        return horizon.index(row.counted_from, otherwise=0)
    # From day 0, by whole intervals until one ends in the horizon.
    interval = step_by_every(row, every, 0, horizon).period
    return -horizon.per_day % interval - interval


def first_by_calendar(row: Shutdown, horizon: Horizon) -> Due | None:
    """Return when `due` or `every` makes the first operation due, if either does."""
    if row.keeps_due_days:
        since = None if is_anchored(row) or row.counted_from is not None else 0
        return around(row, next(fixed_due_days(row, horizon, since)), horizon)
    if counts_from_due(row):
        return around(row, horizon.index(row.due), horizon)
    if every := row.from_last_job:
        return _after(row, first_origin(row, every, horizon), every.interval, horizon)
    return None


def life_left(row: Shutdown, meter: ByMeter, horizon: Horizon) -> tuple[int, float]:
    """Return the period from which the part in place wears, and its days of life left then."""
    ended = 0 if row.last_start is None else last_stop(row, horizon)
    if meter.used is None:
        return ended, meter.life_in_days
    return max(ended, 0), meter.life_in_days - meter.days_of(meter.used)


def first_due(row: Shutdown, horizon: Horizon) -> Due:
    """Return when the first operation is due. If it is anchored, that may be before day 1."""
    by_calendar = first_by_calendar(row, horizon)
    dues = [by_calendar] if by_calendar else []
    if row.meter:
        since, days = life_left(row, row.meter, horizon)
        dues.append(_after(row, since, days, horizon, at_least=-math.inf))
    return _whichever_is_first(dues)
