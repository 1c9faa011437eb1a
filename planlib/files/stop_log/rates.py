"""From a log's stops to rows of `breakdowns`."""

from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.errors import InputError, Place, Problems
from planlib.files.plans.read import PlanLike, read_plan
from planlib.files.plans.table import PLAN
from planlib.files.read_site import read_site
from planlib.files.read_terms import read_argument
from planlib.files.stop_log.stops import (
    REASONS_LISTED,
    Log,
    Stop,
    read_log,
    rows_in_words,
    stopped_by,
)
from planlib.folders import PathLike
from planlib.site.cells.lengths import length_in_words
from planlib.site.site import Site
from planlib.wording import first_few, listed

_COLUMNS = ["at", "mttr", "mtbf", "loss", "repair_spread", "events"]
_FEW = 10  # events: a mean of fewer is out by a third or more, one time in three
_STANDARD_ERRORS = 2  # beyond which repairs are not exponential
_TOUCHING = 1e-7  # days
_DIGITS = 4


def _merged(stops: Iterable[Stop], first: float, last: float) -> Array:
    """Return rows of (start, end): the stops within a span, with those that overlap made one."""
    spells: list[list[float]] = []
    for start, end in sorted((max(it.start, first), min(it.end, last)) for it in stops):
        if spells and start <= spells[-1][1] + _TOUCHING:
            spells[-1][1] = max(spells[-1][1], end)
        elif start < end:
            spells.append([start, end])
    return np.reshape(spells, (-1, 2))


def _is_during(stop: Stop, spells: Array) -> bool:
    """Return whether a stop begins in one of these spells, or lies mostly within them."""
    start, end = spells.T
    shared = (np.minimum(end, stop.end) - np.maximum(start, stop.start)).clip(min=0).sum()
    begins_inside = ((start <= stop.start) & (stop.start < end)).any()
    return bool(begins_inside or 2 * shared > stop.end - stop.start)


def _add_plan(site: Site, plan: PlanLike, log: Log) -> None:
    """Enter a plan's operations as planned stops."""
    opening = site.horizon.day_starts / timedelta(days=1)
    starts = read_plan(site, plan)
    for operation in site.operations:
        start = starts[operation.key] + opening
        for name in stopped_by(site, operation.label):
            log.planned[name].append(Stop(start, start + site.horizon.in_days(operation.duration)))


def _span(site: Site, log: Log, since: Any, until: Any) -> tuple[float, float]:
    """Return the day numbers between which the log was kept."""
    calendar = log.calendar
    first = min(stop.start for stop in log.stops)
    last = max(stop.end for stop in log.stops)
    if since is not None:
        first = calendar.day(read_argument(site, "since", since, PLAN.columns["start_day"]))
    if until is not None:
        moment = read_argument(site, "until", until, PLAN.columns["end_day"])
        last = calendar.day(moment) + calendar.is_whole_day(moment)
    if last <= first:
        raise InputError("since and until leave none of the log. Check them, or leave them out.")
    return first, last


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _row(log: Log, name: str, loss: float, first: float, last: float) -> dict[str, Any] | None:
    """Return the row for one asset and loss, or None if none of its stops is left."""
    planned = _merged(log.planned[name], first, last)
    stops = []
    for stop in log.unplanned[name, loss]:
        assert stop.place
        if stop.end <= first or stop.start >= last:
            log.left_out["outside since and until"].append(stop.place.row)
        elif _is_during(stop, planned):
            log.left_out["during a planned stop"].append(stop.place.row)
        else:
            stops.append(stop)
    repairs = np.diff(_merged(stops, -np.inf, np.inf)).ravel()
    events = len(repairs)
    if not events:
        return None
    # Planned time counts neither as up nor as down, since few logs have a breakdown in it.
    time_up = last - first - np.diff(_merged([*stops, *log.planned[name]], first, last)).sum()
    if time_up <= _TOUCHING:
        raise InputError(
            f"{stops[0].place}: '{name}' is never up in this log, so it has no mtbf. "
            "Say when the log was kept, with since and until."
        )
    spread = repairs.std(ddof=1) / repairs.mean() if events >= _FEW else 1.0
    is_exponential = abs(spread - 1) <= _STANDARD_ERRORS / np.sqrt(events)
    return {
        "at": [name],
        "mttr": _rounded(24 * repairs.mean()) / 24,
        "mtbf": _rounded(time_up / events),
        "loss": loss,
        "repair_spread": np.nan if is_exponential else round(min(spread, 10), 2),
        "events": events,
    }


def _left_out_in_words(log: Log) -> str:
    reasons = [f"{rows_in_words(sorted(rows))} ({why})" for why, rows in log.left_out.items()]
    return "; ".join(first_few(reasons, REASONS_LISTED))


def _warn_of_silence(log: Log, first: float, last: float, problems: Problems) -> None:
    """Warn if most of the log's span has no stop at all, as a mistyped year would cause."""
    stops = sorted(stop for stop in log.stops if first <= stop.start < last)
    for stop, following in pairwise(stops if len(stops) >= _FEW else ()):
        silence = following.start - stop.start
        if following.place and 2 * silence > last - first:
            problems.warn(
                following.place,
                f"comes {silence:,.0f} days after the stop before it, and all that time counts as "
                "up. Check the dates of both, or give since and until.",
            )


def read_stops(
    site: Site | PathLike,
    log: PathLike,
    plan: PlanLike | None = None,
    since: float | date | str | None = None,
    until: float | date | str | None = None,
) -> pd.DataFrame:
    """Return rows for the site's `breakdowns`, from the plant's own log of stops.

    Planned stops are left out, and stops that overlap are one. `mttr` and `mtbf` are in days, and
    `events` says how many stops each row rests on. A warning lists the rows that are not counted.

    Args:
        site: A Site, or the path of one.
        log: A list in CSV or Excel, with each stop's asset, its start, and its end or duration.
        plan: The plan that was followed, if the log does not say which stops were planned.
        since: When the log begins. By default, at its first stop.
        until: When it ends. By default, at its last stop.
    """
    site = read_site(site)
    problems = Problems()
    file = Place(str(log))
    read = read_log(site, Path(log), problems)
    if not read.unplanned and not read.planned:
        raise InputError(
            f"{file}: has no stop that can be used: {_left_out_in_words(read)}. "
            "Name each asset as the site does, and give each stop an end."
        )
    if plan is not None:
        _add_plan(site, plan, read)
    first, last = _span(site, read, since, until)
    found = (_row(read, name, loss, first, last) for name, loss in sorted(read.unplanned))
    table = pd.DataFrame([row for row in found if row], columns=_COLUMNS)

    if read.left_out:
        problems.warn(file, f"not counted: {_left_out_in_words(read)}.")
    if not any(read.planned.values()):
        problems.warn(
            file,
            "has no planned stop, so every stop counts as a breakdown. "
            "If some were planned, add a column type that says so, or give the plan.",
        )
    _warn_of_silence(read, first, last, problems)
    few = [
        f"{row['at'][0]} ({row['events']})"
        for row in table.to_dict("records")
        if row["events"] < _FEW
    ]
    if few:
        problems.warn(
            file,
            f"in {length_in_words(round(last - first))} it has under {_FEW} breakdowns of "
            f"{listed(first_few(few, REASONS_LISTED))}, so those rates are rough.",
        )
    problems.issue_warnings()
    return table
