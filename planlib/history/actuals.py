"""What a planner's lists say has happened. Times are periods from day 1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from planlib.site.operations import Workload
from planlib.site.past.closeness import is_one_job
from planlib.site.past.jobs import Job, UnplannedStop
from planlib.site.past.meters import MeterReading
from planlib.tables.history import PLANNED


@dataclass(frozen=True)
class Actuals:
    """What one list says, or several together."""

    jobs: Sequence[Job] = ()  # that have begun
    stops: Sequence[UnplannedStop] = ()
    readings: Mapping[str, Sequence[MeterReading]] = field(default_factory=dict)  # by shutdown
    loaded: Mapping[str, float] = field(default_factory=dict)  # by ship
    not_done: Sequence[Job] = ()  # skipped, cancelled or only planned


def _is_the_same_job(work: Workload, old: Job, new: Job) -> bool:
    """Return whether two rows are of one order, or else of one job."""
    if old.shutdown != new.shutdown:
        return False
    if old.order and old.order == new.order:
        return True
    if new.status == PLANNED:  # a whole plan may be listed beside what is done
        return False
    if old.number is not None and new.number is not None:
        return old.number == new.number
    if (old.order and new.order) or (old.number is not None and old.number < 1):
        return False
    row = work.shutdown(old.shutdown)
    if row.count == 1 and not row.recurs:
        return True
    first, second = sorted((old, new), key=lambda job: job.start)
    return is_one_job(work.horizon, row, first, second, is_the_last=False)


def _is_the_same_stop(old: UnplannedStop, new: UnplannedStop) -> bool:
    overlap = old.start < new.stop and new.start < old.stop
    return old.at == new.at and (overlap or bool(old.order and old.order == new.order))


def corrected(work: Workload, earlier: Actuals, later: Actuals) -> Actuals:
    """Return what two lists say together. A row of the later one corrects that of the earlier."""
    rows = [*later.jobs, *later.not_done]

    def standing(jobs: Sequence[Job]) -> list[Job]:
        return [old for old in jobs if not any(_is_the_same_job(work, old, new) for new in rows)]

    stops = [
        old for old in earlier.stops if not any(_is_the_same_stop(old, it) for it in later.stops)
    ]
    names = {*earlier.readings, *later.readings}
    return Actuals(
        jobs=[*standing(earlier.jobs), *later.jobs],
        stops=[*stops, *later.stops],
        readings={it: [*earlier.readings.get(it, ()), *later.readings.get(it, ())] for it in names},
        loaded={**earlier.loaded, **later.loaded},
        not_done=[*standing(earlier.not_done), *later.not_done],
    )
