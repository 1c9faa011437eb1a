"""From a log's stops to rows of `breakdowns`."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.cells.dates import parts_of
from planlib.cells.lengths import length_in_words
from planlib.errors import InputError, Problems
from planlib.files.lists.equipment import stopped_by
from planlib.files.lists.reading import open_list
from planlib.files.lists.rows import Rows
from planlib.files.lists.times import DAY
from planlib.files.plans.read import PlanLike, read_plan
from planlib.files.read_site import read_site
from planlib.files.read_terms import read_argument
from planlib.files.stop_log.stops import Log, Places, Stop, read_log
from planlib.folders import PathLike
from planlib.site.site import Site
from planlib.wording import first_few, listed

_COLUMNS = ["at", "mttr", "mtbf", "loss", "repair_spread", "events"]
_FEW = 10  # events: a mean of fewer is out by a third or more, one time in three
_STANDARD_ERRORS = 2  # beyond which repairs are not exponential
_NOISE = 1e-7  # days
_ONE_STOP = 1 / 1440 + _NOISE  # days between two pieces, as from 23:59 to 00:00
_DIGITS = 4
_LISTED = 10


class _Range(NamedTuple):
    """The day numbers between which the log was kept."""

    first: float
    last: float
    opens_with_a_stop: bool  # as nobody said when it begins


def _clipped(stops: list[Stop], kept: _Range) -> tuple[Array, Array, Array]:
    """Return rows of (start, end) within the range, which are timed, and which are floating.

    A floating stop is some hours on a date, and nobody knows which hours.
    """
    table = np.array(stops, dtype=float).reshape(-1, len(Stop._fields))
    is_timed = table[:, 2] > 0
    is_floating = ~is_timed & (table[:, 1] - table[:, 0] < 1 - _NOISE)
    return table[:, :2].clip(kept.first, kept.last), is_timed, is_floating


def _merged(spells: Array) -> Array:
    """Return rows of (start, end), with those that overlap or all but touch made one."""
    start, end = spells[np.argsort(spells[:, 0])].T
    reach = np.maximum.accumulate(end)
    opens = np.flatnonzero(start - np.append(-np.inf, reach)[:-1] > _ONE_STOP)
    return np.column_stack([start[opens], reach[np.append(opens, len(start))[1:] - 1]])


def _lie_within(spells: Array, is_floating: Array, planned: Array) -> Array:
    """Return whether each stop begins in one of the `planned` spells, or lies mostly in them."""
    if not planned.size:
        return np.zeros(len(spells), dtype=bool)
    start = spells[:, 0]
    end = np.where(is_floating, start + 1, spells[:, 1])
    edges = planned.ravel()
    lengths = np.diff(planned)
    passed = np.cumsum(lengths)[:, None] - lengths * [1, 0]  # planned time up to each edge
    before, after = (np.interp(it, edges, passed.ravel()) for it in (start, end))
    begins_inside = np.searchsorted(edges, start + _NOISE) % 2 == 1
    return (begins_inside & ~is_floating) | (2 * (after - before) > end - start)


def _add_plan(site: Site, plan: PlanLike, log: Log) -> None:
    """Enter a plan's operations as planned stops."""
    opening = site.horizon.day_starts / timedelta(days=1)
    starts = read_plan(site, plan)
    for operation in site.operations:
        start = starts[operation.key] + opening
        stop = Stop(start, start + site.horizon.in_days(operation.duration))
        log.planned[tuple(stopped_by(site, operation.label))].append(stop)


def _range(site: Site, log: Log, since: Any, until: Any) -> _Range:
    calendar = log.calendar
    first = min(stop.start for stop in log.stops)
    last = max(stop.end for stop in log.stops)
    if since is not None:
        first = calendar.day(read_argument(site, "since", since, DAY))
    if until is not None:
        moment = read_argument(site, "until", until, DAY)
        is_a_midnight = isinstance(until, str) and bool(parts_of(until).clock)
        last = calendar.day(moment) + (calendar.is_whole_day(moment) and not is_a_midnight)
    if last <= first:
        raise InputError("since and until leave none of the log. Check them, or leave them out.")
    return _Range(first, last, since is None)


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _row(log: Log, at: Places, loss: float, kept: _Range) -> dict[str, Any] | None:
    """Return the row for some places and a loss, or None if none of its stops is left."""
    stops = log.breakdowns[at, loss]
    own = [it for places, found in log.planned.items() if {*at} <= {*places} for it in found]
    planned, _, is_planned_floating = _clipped(own, kept)
    spells, is_timed, is_floating = _clipped(stops, kept)
    is_outside = spells[:, 1] - spells[:, 0] <= 0
    is_masked = _lie_within(spells, is_floating, _merged(planned[~is_planned_floating]))
    counts = ~is_outside & ~is_masked
    for position in np.flatnonzero(~counts):
        why = "outside since and until" if is_outside[position] else "during a planned stop"
        log.reading.skip(stops[position].row, why)
    repairs = np.diff(np.vstack([_merged(spells[counts & is_timed]), spells[counts & ~is_timed]]))
    events = len(repairs)
    if not events:
        return None

    # Planned time counts neither as up nor as down, since few logs have a breakdown in it.
    placed = _merged(np.vstack([spells[counts & ~is_floating], planned[~is_planned_floating]]))
    down = np.vstack([placed, spells[counts & is_floating], planned[is_planned_floating]])
    time_up = kept.last - kept.first - np.diff(down).sum()
    if time_up <= _NOISE:
        raise InputError(
            f"{log.reading.place(stops[0].row)}: '{listed(at)}' is never up in this log, so it has "
            "no mtbf. Say when the log was kept, with since and until."
        )
    # The time up before the stop that opens the log is not in it.
    opens_the_log = kept.opens_with_a_stop and spells[counts, 0].min() <= kept.first
    spells_up = max(events - opens_the_log, 1)
    spread = repairs.std(ddof=1) / repairs.mean() if events >= _FEW else 1.0
    is_exponential = abs(spread - 1) <= _STANDARD_ERRORS / np.sqrt(events)
    return {
        "at": list(at),
        "mttr": _rounded(24 * repairs.mean()) / 24,
        "mtbf": _rounded(time_up / spells_up),
        "loss": loss,
        "repair_spread": np.nan if is_exponential else round(min(spread, 10), 2),
        "events": events,
    }


def _warn_of_silence(log: Log, kept: _Range) -> None:
    """Warn if most of the log's range has no stop at all, as a mistyped year would cause."""
    stops = sorted(stop for stop in log.stops if kept.first <= stop.start < kept.last)
    silences = np.diff([stop.start for stop in stops])
    if len(stops) >= _FEW and 2 * silences.max() > kept.last - kept.first:
        log.reading.problems.warn(
            log.reading.place(stops[silences.argmax() + 1].row),
            f"comes {silences.max():,.0f} days after the stop before it, and all that time counts "
            "as up. Check the dates of both, or give since and until.",
        )


def rates_in(
    rows: Rows, plan: PlanLike | None = None, since: Any = None, until: Any = None
) -> pd.DataFrame:
    """Return `read_stops` of a log's rows, and leave its warnings in their Reading."""
    reading = rows.reading
    log = read_log(rows)
    if not reading.taken:
        raise InputError(
            f"{reading.file}: has no stop that can be used: "
            f"{'; '.join(first_few(reading.skipped_in_words(), _LISTED))}. Name each asset as the "
            "site does, or state its tag in mappings. planlib inspect gives rows for that."
        )
    if plan is not None:
        _add_plan(reading.site, plan, log)
    kept = _range(reading.site, log, since, until)
    found = (_row(log, at, loss, kept) for at, loss in sorted(log.breakdowns))
    table = pd.DataFrame([row for row in found if row], columns=_COLUMNS)

    reading.warn_of_skipped("not counted")
    if not log.planned and "type" not in rows.categories.roles.values():
        reading.problems.warn(
            reading.file,
            "has no planned stop, so every stop counts as a breakdown. "
            "If some were planned, add a column type that says so, or give the plan.",
        )
    _warn_of_silence(log, kept)
    few = [
        f"{', '.join(row['at'])} ({row['events']})"
        for row in table.to_dict("records")
        if row["events"] < _FEW
    ]
    if few:
        reading.problems.warn(
            reading.file,
            f"in {length_in_words(round(kept.last - kept.first))} it has under {_FEW} breakdowns "
            f"of {listed(first_few(few, _LISTED))}, so those rates are rough.",
        )
    return table


def read_stops(
    site: Site | PathLike,
    log: PathLike,
    plan: PlanLike | None = None,
    since: float | date | str | None = None,
    until: float | date | str | None = None,
) -> pd.DataFrame:
    """Return rows for the site's `breakdowns`, from the plant's own log of stops.

    Planned and idle stops are left out, and stops that overlap are one. `mttr` and `mtbf` are in
    days, and `events` says how many stops each row rests on. A warning lists the rows that are not
    counted, and `inspect` shows how each was read.

    Args:
        site: A Site, or the path of one.
        log: A list in CSV or Excel, with each stop's asset and two of its start, end and duration.
        plan: The plan that was followed, if the log does not say which stops were planned.
        since: When the log begins. By default, at its first stop.
        until: When it ends. By default, at its last stop.
    """
    problems = Problems()
    rows = Rows(open_list(read_site(site), Path(log), "log", problems))
    table = rates_in(rows, plan, since, until)
    problems.issue_warnings()
    return table
