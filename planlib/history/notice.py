"""The first days, in which the plan in use stands: what it starts is pinned, and nothing else."""

from planlib.history.new_site import NewSite, label_of
from planlib.site.operations import Key
from planlib.site.rules.kinds import open_starts

Promises = dict[str, list[int]]  # the starts to pin, by shutdown


def promised_starts(new: NewSite, notice: int) -> Promises:
    """Return the starts of today's jobs, and of those that the plan has within the notice."""
    today = new.history.today
    promises: Promises = {name: [] for name in new.progress}
    for key, start in new.history.plan.items():
        if new.new_key(key) and 0 <= start - today < notice:
            promises[key[0]].append(start - today)
    for name, progress in new.progress.items():
        if progress.starting:
            planned = new.planned((name, 1))
            later = [start for start in promises[name] if start != planned]
            promises[name] = [progress.starting.start - today, *later]
    return promises


def _pin(new: NewSite, key: Key, start: int, is_begun: bool) -> None:
    note = "it has begun" if is_begun else "it is within the notice"
    cells = {"start": new.horizon.start_as_cell(start), "roll_note": note}
    job = new.progress[key[0]].starting
    if is_begun and job and job.stop is not None:
        cells["duration"] = new.horizon.in_days(job.stop - job.start)
    new.override(key, **cells)
    if is_begun:
        new.account.under_way.append(f"{key[0]}, from {new.when(start)}")
    else:
        new.account.pinned.append(f"{key[0]} on {new.when(start)}")


def pin_promises(new: NewSite, promises: Promises) -> dict[Key, int]:
    """Pin each shutdown's first operations to its promised starts, and return those pins."""
    work = new.work
    is_open = open_starts(work.tables, work.horizon, work.named, work.durations)
    pins = {}
    for name, starts in promises.items():
        ops = list(work.named[name])
        for number, start in enumerate(sorted(starts)):
            is_begun = number == 0 and new.progress[name].starting is not None
            can_start = bool(ops) and start < work.horizon.periods and is_open[ops[0], start]
            if ops and (can_start or is_begun):
                key = work.operations[ops.pop(0)].key
                _pin(new, key, start, is_begun)
                pins[key] = start
            else:
                new.account.notes.append(
                    f"'{name}' is not pinned on {new.when(start)}, as it can no longer start then."
                )
    return pins


def keep_notice(new: NewSite, notice: int, pins: dict[Key, int]) -> None:
    """Let no other operation start within the notice, and no tolerance forbid any of this."""
    work = new.work
    reach = new.reach
    horizon = new.horizon
    for row in work.tables.shutdowns:
        name = row.name
        series = work.series[name]
        free = [op for op in work.named[name] if work.operations[op].key not in pins]
        window = series.first_window
        if window and row.recurs:
            first, last = window
            pin = pins.get(series.replaced.get(1, (name, 1)))
            if pin is not None and not first <= pin <= last:
                new.change(row, concession=horizon.start_as_cell(pin))
                new.account.notes.append(
                    f"{new.when(pin)} is outside the tolerance of '{name}'. "
                    "It has a concession for that start."
                )
            elif pin is None and notice and (series.overdue or last < notice):
                late = horizon.rounded_down(row.tolerance.late)
                new.change(row, concession=horizon.start_as_cell(max(notice + late, last)))
                if 1 not in series.replaced:
                    new.missed.add((name, 1))
        if free and notice and (reach.allowed[free[0], :notice].any() or series.overdue):
            key = work.operations[free[0]].key
            cells = {"shutdown": label_of(key), "to": horizon.end_as_cell(notice)}
            new.add("blackouts", cells | {"roll_note": "nothing else starts within the notice"})
