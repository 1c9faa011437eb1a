"""Work whose last start has gone by. It is due at once, or as soon as any plan can start it."""

import math
from collections.abc import Callable, Mapping

from planlib.cells.columns import ALL
from planlib.cells.rows import Row
from planlib.history.new_site import NewSite
from planlib.history.notice import Promises
from planlib.history.rolling import note_dropped
from planlib.instance.rules import Rules
from planlib.site.operations import Key, Operation, Workload, has_run, last_stop
from planlib.site.rules.kinds import open_starts
from planlib.tables.timing import Window

# Gives the starts of a valid plan that passes these deadlines by the least, by operation.
# It gives none if it finds no plan.
LeastLate = Callable[[Rules, Mapping[int, int]], Mapping[int, int]]


def _lapsed_rows(work: Workload, operation: Operation, ended: int, soonest: int) -> list[Row]:
    """Return the windows and the blackouts that end its time before `soonest`.

    A pin holds within a notice too, so it lapses only if the last operation has not `ended`.
    """
    horizon = work.horizon

    def closes(window: Window) -> float:
        is_open = window.repeat is not None or window.latest is None
        return math.inf if is_open else horizon.last_start(window.latest)

    names = (operation.shutdown, operation.label)
    windows = [row for row in work.tables.windows if row.shutdown in names]
    lapsed: list[Row] = [*windows] if all(closes(row) < soonest for row in windows) else []
    for row in (row for row in work.tables.blackouts if row.shutdown in names):
        is_for_good = row.from_ is not None and row.to is None and row.roll_note
        if is_for_good and horizon.index(row.from_) - operation.duration < soonest:
            lapsed.append(row)
    pins = (row for row in work.tables.occurrences if row.shutdown in names)
    return lapsed + [row for row in pins if horizon.index(row.start, ended) < ended]


def _could_have_begun(new: NewSite, key: Key) -> bool:
    """Return whether the old site had this operation, and let it start before today."""
    name, number = new.old_key(key)
    ops = new.old.named[f"{name}#{number}"]
    return bool(new.old.rules.allowed[ops, : new.history.today].any())


def lift_lapsed_limits(new: NewSite, notice: int, promises: Promises) -> None:
    """Lift each limit that would leave a missed operation no start, and note it as missed."""
    work = new.work
    horizon = new.horizon
    is_open = open_starts(work.tables, horizon, work.named, work.durations)
    lapsed: dict[int, Row] = {}
    for row in (row for row in work.tables.shutdowns if row.name in new.old.series):
        name = row.name
        ended = max(last_stop(row, horizon), 0) if has_run(row) else 0
        left = new.old.series[name].count - new.progress[name].passed
        is_too_late = False
        for number, op in enumerate(work.named[name]):
            operation = work.operations[op]
            if operation.occurrence > left:
                break
            soonest = max(ended, notice if number >= len(promises[name]) else 0)
            if not is_open[op, soonest:].any() and _could_have_begun(new, operation.key):
                soonest = horizon.periods - 1  # no start is left before any deadline
            rows = _lapsed_rows(work, operation, ended, soonest)
            lapsed |= {id(each): each for each in rows}
            is_too_late |= row.latest is not None and horizon.last_start(row.latest) < soonest
            if rows or is_too_late:
                new.missed.add(operation.key)
        if is_too_late:
            count = work.series[name].count if row.count == ALL else row.count
            new.change(row, latest=None, count=count, planned_count=None)
            new.account.dropped.append(f"the latest start of '{name}' (missed)")
    for limit in lapsed.values():
        if limit.table == "occurrences":
            new.change(limit, start=None)
        else:
            new.remove(limit)
    note_dropped(new, lapsed.values(), "missed")


def reopen_windows(new: NewSite) -> None:
    """Note as missed each series whose tolerance still runs, but only over closed days."""
    work = new.work
    is_open = open_starts(work.tables, work.horizon, work.named, work.durations)
    for row in work.tables.shutdowns:
        name = row.name
        ops = work.named[f"{name}#1"]
        first, last = work.series[name].first_window or (0, 0)
        planned = new.planned((name, 1))
        is_behind = first < 0 and (planned is None or planned < 0)
        soonest = int(is_open[ops[0]].argmax()) if ops else 0
        if is_behind and soonest > max(last, 0):
            new.change(row, concession=work.horizon.start_as_cell(soonest))
            new.missed.add((name, 1))


def set_deadlines(new: NewSite, pins: Mapping[Key, int], least_late: LeastLate) -> None:
    """Give each overdue operation its last start: at once, with any tolerance that it has.

    Where several cannot all start then, some get longer, by as little as gives a plan.
    """
    work = new.work
    horizon = new.horizon
    rows = {row.name: row for row in work.tables.shutdowns}
    overdue = {(name, 1) for name, series in work.series.items() if series.overdue}
    deadlines = {}
    by_interval = set()  # those whose own series gives the deadline
    for op, operation in enumerate(work.operations):
        row = rows[operation.shutdown]
        if operation.key in pins or operation.key not in overdue | new.missed:
            continue
        late = horizon.rounded_down(row.tolerance.late) if row.recurs else 0
        deadlines[op] = new.reach.nearest(op, 0) + late
        window = work.series[operation.shutdown].first_window
        is_due_now = window and (operation.key in overdue or window[1] <= deadlines[op])
        if window and is_due_now and operation.occurrence == 1:
            deadlines[op] = window[1]
            by_interval.add(op)
    if not deadlines:
        return

    shutdowns = list(work.tables.shutdowns)
    for op in by_interval:
        name = work.operations[op].shutdown
        new.change(new.shutdown(name), concession=horizon.start_as_cell(horizon.periods - 1))
    is_same_work = new.work.operations == work.operations
    starts = least_late(new.rules, deadlines) if is_same_work else {}
    new.set_rows("shutdowns", shutdowns)

    for op, deadline in deadlines.items():
        operation = work.operations[op]
        last = max(deadline, starts.get(op, 0))
        if op not in by_interval:
            new.confine(operation.key, operation.duration, 0, last, "it is overdue")
        elif last > deadline:
            new.change(new.shutdown(operation.shutdown), concession=horizon.start_as_cell(last))
        reason = ", as no plan can start it sooner" if last > deadline else ""
        new.account.overdue.append(f"{operation.shutdown}, to start by {new.when(last)}{reason}")
    new.missed = {work.operations[op].key for op in deadlines}
