"""Repeats: a range of days that recurs, such as every weekend or every wet season."""

import math
from collections.abc import Iterable, Iterator

from planlib.cells.lengths import Months, length_as_cell, usual_days
from planlib.cells.rows import whole
from planlib.errors import Problems
from planlib.site.horizon import Horizon
from planlib.site.rules.base import Draft
from planlib.tables.plant import Profile
from planlib.tables.timing import Blackout, Window

Repeating = Window | Blackout | Profile
Range = tuple[int, int]  # its first period, and the first after it


def recurrences(
    row: Repeating, written: Range, horizon: Horizon, since: int = 0, until: int | None = None
) -> Iterator[Range]:
    """Yield a row's range each time that it recurs, in order. With no `repeat` that is once.

    It yields all that touch the periods from `since` to `until`, by default the horizon, and at
    least one more on each side.
    """
    step = row.repeat
    if step is None:
        yield written
        return
    first, stop = written
    periods = usual_days(step) * horizon.per_day
    until = horizon.periods if until is None else until
    # One more again on each side, as months differ in length.
    for times in range(
        math.floor((since - stop) / periods) - 1, math.ceil((until - first) / periods) + 2
    ):
        if isinstance(step, Months):
            months = times * step.count
            yield horizon.months_after(first, months), horizon.months_after(stop - 1, months) + 1
        else:
            shift = horizon.rounded_down(times * step)
            yield first + shift, stop + shift


def validate_repeats(draft: Draft, rows: Iterable[Repeating], problems: Problems) -> None:
    """Report each row whose range cannot recur as it says."""
    horizon = draft.horizon
    for row in whole(rows):
        if row.repeat is None:
            continue
        ((low, high),) = row.definition.ranges
        step = length_as_cell(row.repeat)
        days = usual_days(row.repeat)
        can_be_placed = horizon.start_date or not row.has_dates
        if isinstance(row.repeat, Months):
            draft.require_calendar(row, "repeat", problems)
        if row[low] is None or row[high] is None:
            problems.add(row.place, f"repeat needs both {low} and {high}. Fill them in.")
        elif horizon.rounded_down(days) < 1:
            problems.add(
                row.place,
                f"repeat: {step} is less than a period. Lengthen it, or shorten the period.",
            )
        elif can_be_placed and horizon.day(row[high]) - horizon.day(row[low]) > days:
            problems.warn(
                row.place,
                f"{low} to {high} is longer than repeat ({step}), so the row holds on every day. "
                f"Make {high} the end of the first stretch, not of the last.",
            )
