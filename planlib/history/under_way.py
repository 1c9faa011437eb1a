"""Stops that began before the new day 1, and are still felt on it.

A shutdown's `last_start` states most of them. Any other becomes a shutdown of its own with a count
of 0: a breakdown, or an operation with impacts or needs that the rest of its series lacks.
"""

from collections.abc import Iterator

from planlib.cells.rows import Row
from planlib.history.actuals import UnplannedStop
from planlib.history.new_site import NewSite, label_of
from planlib.history.progress import RECORDED, Done, Progress
from planlib.site.operations import ends_under_way, has_run, last_stop
from planlib.tables.plant import link_labels
from planlib.tables.shutdowns import Impact, Shutdown

UNPLANNED = "an unplanned stop"
_PART_OF = "a finished operation of "


def _dated(new: NewSite, start: int) -> str:
    """Return a period in words that no later roll makes untrue."""
    horizon = new.horizon
    if horizon.start_date:
        return new.when(start)
    return f"day {horizon.day_at(start) + horizon.days_rolled:g} of the first horizon"


def _unused(new: NewSite, name: str) -> str:
    taken = {row.name for row in new.tables.shutdowns}
    while name in taken:
        name += ", again"
    return name


def _add_stop(new: NewSite, name: str, start: int, stop: int, note: str) -> None:
    start = min(start, -1)  # one that begins on day 1 takes all of that day's morning too
    new.progress[name] = Progress()
    cells = {"name": name, "duration": new.horizon.in_days(max(stop - start, 1)), "count": 0}
    cells["last_start"] = new.horizon.start_as_cell(start)
    cells["last_end"] = new.horizon.end_as_cell(stop)
    new.add("shutdowns", cells | {"roll_note": note})


def _remove_stop(new: NewSite, row: Shutdown) -> None:
    new.remove(row)
    for table in ("impacts", "crew_needs", "no_overlaps"):
        rows = new.tables[table]
        new.set_rows(table, [other for other in rows if other["shutdown"] != row.name])


def _is_felt(new: NewSite, impact: Impact, stop: int) -> bool:
    return stop + len(impact.ramp_up or ()) * new.horizon.per_day > 0


def _own_rows(new: NewSite, names: set[str], stop: int) -> Iterator[Row]:
    """Yield the rows by which a job of these names still acts after day 1."""
    for impact in new.tables.impacts:
        if impact.shutdown in names and _is_felt(new, impact, stop):
            yield impact
    if stop <= 0:
        return
    yield from (row for row in new.tables.crew_needs if row.shutdown in names)
    for row in new.tables.no_overlaps:
        if row.shutdown in names:
            yield row
        if names.intersection(row.others):
            yield row.changed(others=(row.shutdown,))


def _set_apart(new: NewSite, done: Done, is_stated: bool) -> None:
    """Give a job a row of its own, for whatever its shutdown's last_start leaves unsaid."""
    shutdown = done.key[0]
    start = done.start - new.history.today
    stop = done.stop - new.history.today
    names = {label_of(done.key)} if is_stated else {label_of(done.key), shutdown}
    rows = list(_own_rows(new, names, stop))
    if not rows:
        return
    name = _unused(new, f"{shutdown} of {_dated(new, start)}")
    _add_stop(new, name, start, stop, _PART_OF + shutdown)
    for row in rows:
        new.add(row.table, row.given | {"shutdown": name})


def _follow_corrections(new: NewSite) -> None:
    """Give the rows of earlier rolls any new finish, and drop those that are no longer felt."""
    today = new.history.today
    for row in new.tables.shutdowns:
        note = row.roll_note or ""
        if row.count or not has_run(row) or not note.startswith((UNPLANNED, _PART_OF)):
            continue
        start = new.horizon.index(row.last_start)
        stop = last_stop(row, new.horizon)
        last = new.progress.get(note.removeprefix(_PART_OF), Progress()).own[:1]
        if last and last[0].start - today == start:
            stop = last[0].stop - today
            row = new.change(row, last_end=new.horizon.end_as_cell(stop))
        impacts = [each for each in new.tables.impacts if each.shutdown == row.name]
        is_listed_again = note == UNPLANNED and any(
            other.start - today < stop and start < other.stop - today
            for other in new.history.actuals.stops
            if any(each.at == _places(new, other) for each in impacts)
        )
        if is_listed_again or not any(_own_rows(new, {row.name}, stop)):
            _remove_stop(new, row)


def _places(new: NewSite, stop: UnplannedStop) -> tuple[str, ...]:
    """Return the names by which an impact acts on a stop's place. A link without one gets one."""
    nodes = {row.name: row.kind for row in new.tables.nodes}
    if nodes.get(stop.at, "source") != "source":
        return (stop.at,)
    names = []
    links = new.tables.links
    for label, link in zip(link_labels(links), links, strict=True):
        if stop.at in (label, link.from_):
            names.append(label)
            new.change(link, name=label)
    return tuple(names)


def carry_stops(new: NewSite) -> None:
    """State every stop that is still felt on the new day 1."""
    today = new.history.today
    old = new.old
    _follow_corrections(new)
    ramp_ups = (len(row.ramp_up or ()) for row in old.tables.impacts)
    longest_ramp_up = max(ramp_ups, default=0) * old.horizon.per_day
    were_under_way = ends_under_way(old.tables, old.horizon)
    are_under_way = ends_under_way(new.tables, new.horizon)
    for row in old.tables.shutdowns:
        name = row.name
        progress = new.progress[name]
        jobs = list(progress.own)
        if name in were_under_way and all(done.key[1] != RECORDED for done in jobs):
            began = old.horizon.index(row.last_start)
            jobs.insert(0, Done((name, RECORDED), began, were_under_way[name]))
        for done in (done for done in jobs if done.stop + longest_ramp_up > today):
            is_last = done is progress.last or progress.last is None
            _set_apart(new, done, is_stated=is_last and name in are_under_way)
            if done.stop > today and any(each.name == name for each in new.tables.shutdowns):
                new.account.under_way.append(f"{name}, until {new.until(done.stop - today)}")

    for stop in (stop for stop in new.history.actuals.stops if stop.stop > today):
        name = _unused(new, f"{stop.at} down from {_dated(new, stop.start - today)}")
        _add_stop(new, name, stop.start - today, stop.stop - today, UNPLANNED)
        loss = None if stop.loss == 1 else stop.loss
        new.add("impacts", {"shutdown": name, "at": _places(new, stop), "loss": loss})
        new.account.under_way.append(f"{name}, until {new.until(stop.stop - today)}")
