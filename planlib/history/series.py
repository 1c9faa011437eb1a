"""Each row of `shutdowns` as it stands today: its last operation, its due day and its count."""

from itertools import islice
from typing import Any

from planlib.cells.columns import ALL
from planlib.history.new_site import NewSite
from planlib.history.progress import RECORDED, due_day
from planlib.site.rules.due_days import (
    anchor_of,
    first_due,
    first_origin,
    fixed_due_days,
    is_anchored,
)
from planlib.tables.shutdowns import Shutdown

_COMPARED = 50  # due days: enough to pass a leap day, or for the rounding of an interval to show


def _day(new: NewSite, old_period: int) -> Any:
    return new.horizon.start_as_cell(old_period - new.history.today)


def _later_due_days(row: Shutdown, new: NewSite, after: int) -> list[int]:
    return list(islice(fixed_due_days(row, new.horizon, after + 1), _COMPARED))


def _is_ahead(new: NewSite, name: str) -> bool:
    """Return whether the plan in use has yet to start the shutdown's next operation."""
    planned = new.planned((name, 1))
    return planned is not None and planned >= 0


def _next_fixed_due(new: NewSite, old: Shutdown) -> int:
    """Return the first due day that no job has served, as a period of the old site."""
    name = old.name
    passed = new.progress[name].passed
    if passed:
        return due_day(new.old, old, passed + 1)
    series = new.old.series[name]
    is_catch_up_ahead = series.overdue and _is_ahead(new, name)
    if is_catch_up_ahead and series.count > 1:
        second = series.due[1]
        if second <= new.history.today:  # as overdue work, it would serve that due day too
            return second - 1
    return first_due(old, new.old.horizon).period


def _keeping_due_days(new: NewSite, old: Shutdown, row: Shutdown) -> Shutdown:
    """Return the row with its next due day, and the later ones where they were."""
    progress = new.progress[old.name]
    due = _next_fixed_due(new, old)
    anchor = _day(new, anchor_of(old, new.old.horizon))
    is_untouched = not progress.last and due == first_due(old, new.old.horizon).period
    if is_untouched and is_anchored(old):
        return row
    if is_untouched:  # it counted from day 0, which has moved
        floating = row.changed(counted_from=anchor)
        if first_due(floating, new.horizon).period == due - new.history.today:
            return floating
    plain = row.changed(due=_day(new, due), counted_from=None)
    anchored = plain.changed(counted_from=anchor)
    due -= new.history.today
    is_the_same = _later_due_days(plain, new, due) == _later_due_days(anchored, new, due)
    return plain if is_the_same else anchored


def _pass_due_days_missed(new: NewSite, old: Shutdown) -> None:
    """Count as over each missed due day but the last, since one catch-up serves them all."""
    name = old.name
    progress = new.progress[name]
    series = new.old.series[name]
    latest = {turn + 1: last for turn, _, last in series.windows}
    today = new.history.today
    while progress.passed + 1 < series.count and series.due[progress.passed + 1] <= today:
        if latest.get(progress.passed + 1, today) >= today or _is_ahead(new, name):
            break
        progress.passed += 1


def _with_last(new: NewSite, old: Shutdown, row: Shutdown) -> Shutdown:
    """Return the row with the start and the end of the last job."""
    last = new.progress[old.name].last
    if last is None:
        return row
    stop = new.horizon.end_as_cell(last.stop - new.history.today)
    row = row.changed(last_start=_day(new, last.start), last_end=stop)
    if last.key[1] == RECORDED:
        return row
    row = row.changed(concession=None)
    if old.recurs and not old.keeps_due_days:
        return row.changed(due=None, counted_from=None)
    if not old.recurs and row.count and old.due is not None:
        new.account.dropped.append(f"the due day of '{old.name}' (its first is done)")
        return row.changed(due=None, delay_cost=None)
    return row


def roll_series(new: NewSite) -> None:
    """Bring each shutdown's last operation, due day and count up to today."""
    rows = []
    for old, row in zip(new.old.tables.shutdowns, new.tables.shutdowns, strict=True):
        progress = new.progress[old.name]
        if old.count != ALL and progress.served:
            row = row.changed(count=max(old.count - len(progress.served), 0))
        row = _with_last(new, old, row)
        if old.keeps_due_days:
            row = _keeping_due_days(new, old, row)
            _pass_due_days_missed(new, old)
        elif old.from_last_job and row.last_start is None:
            is_bound = old.count == ALL or old.meter
            if is_bound and (old.due is None or old.count != ALL):
                row = row.changed(
                    counted_from=_day(new, first_origin(old, old.from_last_job, new.old.horizon))
                )
        if old.count == ALL and not old.keeps_due_days:
            left = new.old.series[old.name].count - progress.passed
            row = row.changed(planned_count=max(left, 0))
        rows.append(row)
    new.set_rows("shutdowns", rows)
