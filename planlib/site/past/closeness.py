"""Whether two spells of work on one shutdown are parts of one job."""

from planlib.site.horizon import Horizon
from planlib.site.operations import periods_of
from planlib.site.past.jobs import Job
from planlib.tables.shutdowns import Shutdown

_LONGEST_PAUSE = 3  # days within one job: a long weekend
_SHARE_OF_INTERVAL = 0.25  # the longest pause within a job that comes round often


def is_one_job(
    horizon: Horizon, shutdown: Shutdown, first: Job, second: Job, is_the_last: bool
) -> bool:
    """Return whether a later spell overlaps the first, or follows too soon to be the next job.

    `is_the_last` says that a shutdown with no interval has no job to come after the first.
    """
    usual = periods_of(shutdown.duration, horizon)
    stop = first.start + 1 if first.stop is None else first.stop
    pause = horizon.in_days(second.start - stop)
    if pause < 0:
        return True
    if not shutdown.recurs:
        is_unfinished = is_the_last or stop - first.start < usual
        return bool(pause <= _LONGEST_PAUSE and is_unfinished)
    apart = second.start - first.start
    if first.planned is not None and second.planned is not None:
        apart = max(apart, second.planned - first.planned)
    interval = shutdown.interval
    early, _ = shutdown.tolerance
    could_be_the_next = apart >= max(horizon.rounded_down(interval - early), usual)
    return pause <= min(_LONGEST_PAUSE, _SHARE_OF_INTERVAL * interval) and not could_be_the_next
