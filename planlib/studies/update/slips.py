"""What went otherwise than the last plan had it, and what each such thing costs."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from planlib.engine.evaluator import Evaluator, evaluator_for
from planlib.results.result import Result
from planlib.site.operations import Spell, label_of, last_stop
from planlib.site.past.jobs import Cut, capacity_left, cut_by_breakdown, cuts_by_job
from planlib.site.past.standing import Standing
from planlib.site.past.turns import RECORDED, Done
from planlib.site.plan import start_indices
from planlib.site.site import Site
from planlib.studies.differences import negligible

COLUMNS = ["item", "kind", "planned", "began", "late", "over", "change"]
_MOST_PRICED = 60  # each takes an LP


class Slip(NamedTuple):
    """One departure from the plan. Times are periods of the plan's site."""

    item: str
    kind: Literal["job", "not started", "skipped", "extra job", "unplanned stop"]
    planned: int | None
    began: int | None
    over: int  # periods beyond its planned length; all of them, if it was not planned
    run: tuple[int, int, int] | None = None  # the operation, with its start and length as it went
    cuts: tuple[Cut, ...] = ()

    @property
    def late(self) -> int | None:
        return None if self.planned is None or self.began is None else self.began - self.planned


def _slip_of(site: Site, starts: np.ndarray, done: Done) -> Slip | None:
    """Return how a job that has begun differs from what the last plan had of it."""
    name, number = done.key
    names = name, label_of(done.key)
    length = done.stop - done.start
    known = site.begun.get(done.key)
    if number == RECORDED:
        row = site.shutdown(name)
        known = Spell(site.horizon.index(row.last_start), last_stop(row, site.horizon))
    if known:
        cuts = tuple(cuts_by_job(site, names, known.stop, done.stop))
        over = length - (known.stop - known.start)
        is_news = (done.start, done.stop) != known and max(done.stop, known.stop) > 0
        return Slip(name, "job", known.start, done.start, over, cuts=cuts) if is_news else None
    if all(site.leaves_out(starts)[site.named[label_of(done.key)]]):
        cuts = tuple(cuts_by_job(site, names, done.start, done.stop))
        return Slip(name, "extra job", None, done.start, length, cuts=cuts)
    (op,) = site.named[label_of(done.key)]
    over = length - int(site.durations[op])
    if done.start == starts[op] and not over:
        return None
    return Slip(name, "job", int(starts[op]), done.start, over, run=(op, done.start, length))


def _slips(last: Result, standing: Standing) -> Iterator[Slip]:
    site = last.site
    horizon = site.horizon
    past = horizon.days_past * horizon.per_day  # before the last plan's first period
    today = standing.today - past
    starts = start_indices(site, last.require_plan())
    jobs = [Done(key, start - past, stop - past) for key, start, stop in standing.done]
    yield from filter(None, (_slip_of(site, starts, done) for done in jobs))

    begun = {done.key for done in jobs}
    published = last.require_plan().published
    for op, operation in enumerate(site.operations):
        name, number = operation.key
        progress = standing.progress[name]
        if operation.key in begun or operation.key not in published:
            continue
        if number in progress.skipped or number <= progress.passed:
            yield Slip(name, "skipped", int(starts[op]), None, 0, (op, starts[op], 0))
        elif starts[op] < today:
            yield Slip(
                name, "not started", int(starts[op]), None, 0, (op, today, operation.duration)
            )

    known = [(row.job, *horizon.range(row.start, row.end)) for row in site.tables.history]
    for stop in standing.breakdowns:
        stop = stop._replace(start=stop.start - past, stop=stop.stop - past)
        if stop.stop > 0 and (stop.at, stop.start, stop.stop) not in known:
            cuts = (cut_by_breakdown(site, stop),)
            yield Slip(
                stop.at, "unplanned stop", None, stop.start, stop.stop - stop.start, cuts=cuts
            )


def _value_with(evaluator: Evaluator, last: Result, slips: list[Slip]) -> float:
    """Return the last plan's objective with these slips in it. NaN where no flow then fits."""
    site = last.site
    planned = start_indices(site, last.require_plan())
    starts = planned.copy()
    durations = site.durations.copy()
    for op, start, length in (slip.run for slip in slips if slip.run):
        starts[op] = start
        durations[op] = length
    instance = evaluator.instance
    left = capacity_left(instance.network.capacity, (cut for it in slips for cut in it.cuts))
    price = evaluator.lp.price_at(
        np.minimum(instance.capacity_under(starts, durations), left), starts
    )
    if price is None:
        return np.nan
    return price.value * instance.scale.value + evaluator.terms.paid_for_moves(site, starts).sum()


def slips_against(last: Result, standing: Standing) -> tuple[pd.DataFrame, float]:
    """Return a row for each slip, and the change in the objective from all of them together.

    A row's `change` is that from it alone, with all else as planned. A job that was not started
    is priced as if it began today.
    """
    slips = sorted(_slips(last, standing), key=lambda slip: slip.planned or slip.began or 0)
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
