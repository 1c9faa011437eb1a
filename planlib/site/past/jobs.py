"""The jobs and breakdowns of a history, and what they took from the plant.

Times are periods from day 1.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.errors import Place
from planlib.site.operations import Workload
from planlib.site.rules.history import subject_of
from planlib.site.rules.impacts import links_stopped_at
from planlib.tables.history import SKIPPED


class Job(NamedTuple):
    """What one row of a history or a list says of an operation."""

    shutdown: str
    start: int
    stop: int | None  # as it was, or is expected to be; None if nobody says
    place: Place
    planned: int | None = None  # the start that its own row was planned for
    status: str | None = None  # as in the table history
    number: int | None = None  # the turn that it is said to be
    order: str = ""


class UnplannedStop(NamedTuple):
    """A breakdown at a node or a link."""

    at: str
    start: int
    stop: int
    loss: float
    place: Place
    order: str = ""


class Cut(NamedTuple):
    """A share of capacity that some links lose for a while."""

    links: list[int]
    first: int
    stop: int
    loss: float


def events_of(work: Workload, today: int) -> list[Job | UnplannedStop]:
    """Return each row of a site's history as a job or a breakdown."""
    horizon = work.horizon
    events: list[Job | UnplannedStop] = []
    for row in work.tables.history:
        name, number, is_breakdown = subject_of(row, work.tables)
        start = horizon.index(row.start, otherwise=today - 1)
        stop = None if row.end is None else horizon.range(row.start, row.end)[1]
        order = row.order or ""
        if is_breakdown:
            loss = 1.0 if row.loss is None else row.loss
            events.append(UnplannedStop(name, start, stop or 0, loss, row.place, order))
        else:
            planned = start if row.status == SKIPPED and row.start is not None else None
            events.append(Job(name, start, stop, row.place, planned, row.status, number, order))
    return events


def cuts_by_job(work: Workload, names: Iterable[str], first: int, stop: int) -> Iterator[Cut]:
    """Yield what a job takes while it runs, and in its ramp-up. `names` are all that it goes by."""
    at = links_stopped_at(work.tables)
    day = work.horizon.per_day
    for row in (row for row in work.tables.impacts if row.shutdown in names):
        links = [link for place in row.at for link in at[place]]
        yield Cut(links, first, stop, row.loss)
        for days, loss in enumerate(row.ramp_up or ()):
            yield Cut(links, stop + days * day, stop + (days + 1) * day, loss)


def cut_by_breakdown(work: Workload, stop: UnplannedStop) -> Cut:
    return Cut(links_stopped_at(work.tables)[stop.at], stop.start, stop.stop, stop.loss)


def capacity_left(full: Array, cuts: Iterable[Cut]) -> Array:
    """Return links x periods: what these cuts leave of the `full` capacity."""
    left = full.copy()
    for links, first, stop, loss in cuts:
        cells = links, slice(max(first, 0), max(stop, 0))
        left[cells] = np.minimum(left[cells], full[cells] * (1 - loss) if loss < 1 else 0.0)
    return left
