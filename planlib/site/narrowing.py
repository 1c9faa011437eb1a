"""Where `replaces` leaves a larger job less of its window than the user stated."""

from collections.abc import Iterator

from planlib.site.lowering import workload_of
from planlib.site.operations import Workload
from planlib.site.reach import Reach, reach_of
from planlib.site.rules.intervals import Intervals
from planlib.site.rules.kinds import calendar_of
from planlib.site.rules.primitives import Primitives
from planlib.tables.shutdowns import Shutdown

_WINDOW_COLUMNS = {"tolerance", "early", "late", "earliest", "latest"}


def _by_intervals_alone(work: Workload) -> Reach:
    calendar = calendar_of(work.tables, work.horizon, work.named, work.durations)
    primitives = Primitives(work, calendar.open, calendar.deadlines)
    Intervals().lower(work, primitives)
    return reach_of(work, primitives.rules())


def narrowed_windows(work: Workload) -> Iterator[tuple[Shutdown, str]]:
    """Yield each shutdown whose window its pairing narrows, with the first case in words."""
    horizon = work.horizon
    rows = work.tables.shutdowns
    larger = [row for row in rows if row.replaces and row.given.keys() & _WINDOW_COLUMNS]
    if not larger:
        return
    alone = (row.standing_at(replaces=None, pairing={}) for row in rows)
    unpaired = workload_of(work.tables.changed(shutdowns=alone), horizon)
    with_pairing = _by_intervals_alone(work)
    without = _by_intervals_alone(unpaired)
    for row in larger:
        for op in work.named[row.name]:
            label = work.operations[op].label
            left = with_pairing.starts(op)
            stated = next(map(without.starts, unpaired.named[label]), left)
            if 0 < len(left) < len(stated):
                was, now = ((it[-1] - it[0]) // horizon.per_day + 1 for it in (stated, left))
                dates = f"{horizon.describe(left[0])} to {horizon.describe(left[-1])}"
                yield row, f"the window of '{label}' from {was} days to {now}: {dates}"
                break
