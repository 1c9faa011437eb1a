"""A gap between a finished operation and one to come, as a window."""

from planlib.history.new_site import NewSite, label_of
from planlib.history.progress import Done
from planlib.site.operations import Key, key_of
from planlib.site.rules.gaps import pairs
from planlib.tables.timing import Gap


def _is_between_series(new: NewSite, row: Gap) -> bool:
    return row.first in new.progress and row.second in new.progress


def offset_gaps(new: NewSite) -> None:
    """Keep each operation of a series paired with the same one of the other, once renumbered."""
    for row in new.tables.gaps:
        if _is_between_series(new, row):
            first, second = (new.progress[row[side]].passed for side in ("first", "second"))
            new.change(row, offset=(row.offset or 0) + first - second)


def clear_idle_offsets(new: NewSite) -> None:
    """Clear each offset that says no more than equal counts do."""
    series = new.work.series
    for row in new.tables.gaps:
        if row.offset == 0 and series[row.first].count == series[row.second].count:
            new.change(row, offset=None)


def _keys(new: NewSite, name: str) -> list[Key]:
    """Return the operations that a name stands for, finished or not, by their old numbers."""
    if name not in new.progress:
        return [key_of(name, new.progress)]
    turns = new.progress[name].passed + new.work.series[name].count
    return [(name, number) for number in range(1, turns + 1)]


def _confine(new: NewSite, row: Gap, done: Done, key: Key, comes_second: bool) -> None:
    ops = new.work.named[label_of(key)]
    if not ops:
        return
    duration = int(new.work.durations[ops[0]])
    least, most = new.horizon.between(row.min, row.max)
    from_end = row.measured_from == "end"
    if comes_second:
        origin = (done.stop if from_end else done.start) - new.history.today
        first, last = (None if lag is None else origin + lag for lag in (least, most))
    else:
        origin = done.start - new.history.today - (duration if from_end else 0)
        first, last = (None if lag is None else origin - lag for lag in (most, least))
    if last is not None and last < 0:
        new.missed.add(key)
        new.account.notes.append(
            f"'{key[0]}' can no longer keep its gap to the '{done.key[0]}' that is done "
            f"({row.place.in_file})."
        )
    else:
        new.confine(key, duration, first or 0, last, f"its gap to the '{done.key[0]}' that is done")


def gaps_to_windows(new: NewSite) -> None:
    """Confine each operation to come by its gaps to those that are done."""
    finished = {done.key: done for progress in new.progress.values() for done in progress.own}
    for row in new.old.tables.gaps:
        if _is_between_series(new, row):
            row = row.changed(offset=row.offset or 0)
        for first, second in pairs(row, _keys(new, row.first), _keys(new, row.second)):
            for one, other in ((first, second), (second, first)):
                if one in finished and (key := new.new_key(other)):
                    _confine(new, row, finished[one], key, comes_second=other is second)
