"""When a row began and when it was over, from its start, its end and its duration."""

from datetime import date
from typing import NamedTuple

from planlib.errors import CellError
from planlib.files.lists.dates import is_a_date
from planlib.files.lists.rows import Row
from planlib.files.lists.times import Written, within_reach

_DAY_NUMBERS = ("start", "end", "start day", "end day")  # the roles that may hold them


class Span(NamedTuple):
    """A start and an end as day numbers. None is unknown."""

    start: float | None
    end: float | None
    is_timed: bool = False  # whether it has a time of day

    def completed(self, days: float | None) -> "Span":
        """Return the span with a duration giving the start or the end that is missing."""
        start, end, is_timed = self
        if days is None or (start is None) == (end is None):
            return self
        if start is None:
            assert end is not None
            # Work of some hours that ended on a date is put at the opening of that day.
            start = within_reach(end - (days if is_timed else max(days, 1)), "its start")
        return Span(start, within_reach(start + days, "its end"), is_timed)


def _moment(row: Row, role: str) -> Written | None:
    return row.written(role) or row.written(f"{role} day")


def start_of(row: Row, prefix: str = "") -> float | None:
    """Return the day number of a row's start. A `prefix` of "actual " asks for the actual one."""
    began = _moment(row, f"{prefix}start")
    return None if began is None else row.times.day_number(began)


def _includes_its_day(row: Row, ended: Written, role: str) -> bool:
    """Return whether an end is a whole day, which then counts in full.

    A planner means the day. But among clock times, a log or a spreadsheet's serial number has only
    dropped the 00:00.
    """
    is_log = row.reading.purpose == "log"
    if ended.is_timed:
        return False
    if not isinstance(ended.day, date):
        return not (is_log and any(map(row.times.has_clock, _DAY_NUMBERS)))
    may_drop_midnight = is_log or not is_a_date(row.cell(role))
    return not (may_drop_midnight and row.times.has_clock(role))


def span_of(row: Row, prefix: str = "") -> Span:
    """Return a row's start and end, as far as its dates give them. Raises CellError."""
    began = _moment(row, f"{prefix}start")
    ended = _moment(row, f"{prefix}end")
    start = None if began is None else row.times.day_number(began)
    is_timed = any(moment.is_timed for moment in (began, ended) if moment)
    if ended is None:
        return Span(start, None, is_timed and not row.times.has_only_midnights)
    end = row.times.day_number(ended) + _includes_its_day(row, ended, f"{prefix}end")
    if began is None or start is None or end > start or (end == start and is_timed):
        return Span(start, end, is_timed)
    # With no date of its own, or at that day's 00:00, it ends after midnight.
    has_own_date = f"{prefix}end" in row.reading.chosen
    if ended.day == began.day and not (ended.clock and has_own_date):
        return Span(start, end + 1, is_timed)
    ends, starts = ("finished", "began") if prefix else ("ends", "starts")
    raise CellError(f"it {ends} on {ended}, before it {starts} on {began}. Correct one.")


def logged_span(row: Row) -> Span:
    """Return a row's span from any two of its start, end and duration. Raises CellError."""
    span = span_of(row)
    if span.start is None or span.end is None:
        days = row.duration()
        is_open = days == 0 and "end" in row.reading.chosen  # SAP has 0 until the stop is over
        return span if is_open else span.completed(days)
    days = None if row.has_bare_duration else row.duration_if_readable()
    if days is None:
        return span
    # A duration is the more exact where a side is only a date.
    if not span.is_timed:
        return span._replace(end=None).completed(days)
    if not any(map(row.times.has_clock, ("start", "start day"))) and row.cell("date"):
        return span._replace(start=None).completed(days)
    return span
