"""What went otherwise than the last plan had it, and what each such thing costs."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from planlib.engine.evaluator import Evaluator, evaluator_for
from planlib.history.actuals import UnplannedStop
from planlib.history.progress import RECORDED, Done
from planlib.history.steps import Rolled
from planlib.history.under_way import UNPLANNED
from planlib.results.result import Result
from planlib.site.operations import last_stop
from planlib.site.plan import start_indices
from planlib.site.rules.impacts import links_at
from planlib.site.site import Site
from planlib.studies.differences import negligible

COLUMNS = ["item", "kind", "planned", "began", "late", "over", "change"]
_MOST_PRICED = 60  # each takes an LP


class Cut(NamedTuple):
    """Capacity that is lost to no operation of the plan."""

    links: list[int]
    first: int
    stop: int
    loss: float


class Slip(NamedTuple):
    """One departure from the plan. Times are periods of the plan's site."""

    item: str
    kind: Literal["job", "not started", "extra job", "unplanned stop"]
    planned: int | None
    began: int | None
    over: int  # periods beyond its planned length; all of them, if it was not planned
    run: tuple[int, int, int] | None = None  # the operation, with its start and length as it went
    cuts: tuple[Cut, ...] = ()

    @property
    def late(self) -> int | None:
        return None if self.planned is None or self.began is None else self.began - self.planned


def _cuts_of(site: Site, shutdown: str, first: int, stop: int) -> tuple[Cut, ...]:
    at = links_at(site.tables)
    impacts = (row for row in site.tables.impacts if row.shutdown == shutdown)
    return tuple(
        Cut([link for place in row.at for link in at[place]], first, stop, row.loss)
        for row in impacts
    )


def _slip_of(site: Site, rolled: Rolled, done: Done) -> Slip | None:
    name, number = done.key
    planned = rolled.history.plan.get(done.key)
    if number == RECORDED:
        row = next(row for row in site.tables.shutdowns if row.name == name)
        expected = last_stop(row, site.horizon)
        cuts = _cuts_of(site, name, expected, done.stop)
        began = site.horizon.index(row.last_start)
        over = (done.stop - done.start) - (expected - began)
        return Slip(name, "job", began, done.start, over, cuts=cuts)
    length = done.stop - done.start
    if planned is None:
        cuts = _cuts_of(site, name, done.start, done.stop)
        return Slip(name, "extra job", None, done.start, length, cuts=cuts)
    (op,) = site.named[f"{name}#{number}"]
    over = length - int(site.durations[op])
    if done.start == planned and not over:
        return None
    return Slip(name, "job", planned, done.start, over, run=(op, done.start, length))


def _is_news(site: Site, stop: UnplannedStop) -> bool:
    """Return whether the last plan did not already allow for an unplanned stop."""
    known = (row for row in site.tables.shutdowns if row.roll_note == UNPLANNED)
    horizon = site.horizon
    return stop.stop > 0 and not any(
        horizon.index(row.last_start) == min(stop.start, -1)
        and stop.start < horizon.per_day
        and last_stop(row, horizon) >= stop.stop
        for row in known
        if row.name.startswith(stop.at) and row.last_start is not None
    )


def _slips(site: Site, rolled: Rolled) -> Iterator[Slip]:
    history = rolled.history
    jobs = [done for progress in rolled.progress.values() for done in progress.own]
    yield from filter(None, (_slip_of(site, rolled, done) for done in jobs))

    begun = {done.key for done in jobs}
    starting = {name: progress.starting for name, progress in rolled.progress.items()}
    for (name, number), planned in sorted(history.plan.items()):
        if planned < history.today and (name, number) not in begun:
            (op,) = site.named[f"{name}#{number}"]
            length = int(site.durations[op])
            if job := starting.pop(name, None):
                yield Slip(name, "job", planned, job.start, 0, (op, job.start, length))
            else:
                yield Slip(name, "not started", planned, None, 0, (op, history.today, length))

    at = links_at(site.tables) | {name: [link] for link, name in enumerate(site.network.links)}
    for stop in (stop for stop in history.actuals.stops if _is_news(site, stop)):
        leaving = [k for k, link in enumerate(site.tables.links) if link.from_ == stop.at]
        cut = Cut(at[stop.at] or leaving, stop.start, stop.stop, stop.loss)
        yield Slip(stop.at, "unplanned stop", None, stop.start, stop.stop - stop.start, cuts=(cut,))


def _value_with(evaluator: Evaluator, last: Result, slips: list[Slip]) -> float:
    """Return the last plan's objective with these slips in it. NaN where no flow then fits."""
    site = last.site
    starts = start_indices(site, last.require_plan())
    durations = site.durations.copy()
    for op, start, length in (slip.run for slip in slips if slip.run):
        starts[op] = start
        durations[op] = length
    full = evaluator.instance.network.capacity
    capacity = evaluator.instance.capacity_under(starts, durations).copy()
    for links, first, stop, loss in (cut for slip in slips for cut in slip.cuts):
        cells = links, slice(max(first, 0), max(stop, 0))
        left = full[cells] * (1 - loss) if loss < 1 else 0.0
        capacity[cells] = np.minimum(capacity[cells], left)
    price = evaluator.lp.price_at(capacity, starts)
    return price.value * evaluator.instance.scale.value if price else np.nan


def slips_against(last: Result, rolled: Rolled) -> tuple[pd.DataFrame, float]:
    """Return a row for each slip, and the change in the objective from all of them together.

    A row's `change` is that from it alone, with all else as planned. A job that was not started
    is priced as if it began today.
    """
    slips = sorted(_slips(last.site, rolled), key=lambda slip: slip.planned or slip.began or 0)
    changes = np.full(len(slips) + 1, np.nan)
    if slips and last.outcome:
        cases = [slips, *([slip] for slip in slips[:_MOST_PRICED])]
        with evaluator_for(last) as evaluator:
            before = _value_with(evaluator, last, [])
            changes[: len(cases)] = [_value_with(evaluator, last, case) - before for case in cases]
        changes[abs(changes) <= negligible(last)] = 0.0
    together, *alone = changes
    rows = [
        (slip.item, slip.kind, slip.planned, slip.began, slip.late, slip.over, change)
        for slip, change in zip(slips, alone, strict=True)
    ]
    table = pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[2:], float))
    return table, float(together) if slips else 0.0
