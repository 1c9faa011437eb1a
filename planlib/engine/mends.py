"""The smallest change to one cell that ends a conflict."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import product
from typing import Any

from planlib.cells.columns import GRADE
from planlib.cells.lengths import Months, Running
from planlib.cells.reading import Conventions, Timed, read_cell
from planlib.cells.rows import Row
from planlib.engine.conflicts import Change, Diagnosis, Rule
from planlib.errors import CellError, InputError
from planlib.site.horizon import FURTHEST
from planlib.site.rules.kinds import KIND_OF_TABLE
from planlib.site.site import Site

_SIZES_IN_TURN = (1, 4, math.inf)  # days: small changes to every cell come before large ones to any
_MOST_STEPS = 1e7
_NO_STEPS = (str, Months, Running)  # cells that are not moved a step at a time


@dataclass(frozen=True)
class _Ladder:
    """The values that one cell could take, a step at a time away from its own."""

    site: Site
    row: Row
    column: str
    old: Any
    direction: int  # 1 or -1
    can_overshoot: bool  # as a pin can, so that no step may be skipped

    @property
    def _is_amount(self) -> bool:
        return self.row.definition.column(self.column).kind == "number"

    @property
    def _steps_per_day(self) -> int:
        return (
            1
            if self.row.definition.column(self.column).kind == "whole"
            else self.site.horizon.per_day
        )

    def _amount_step(self) -> tuple[float, float]:
        """Return one step of an amount, and how much of that amount weighs the same as a day."""
        measure = self.row.definition.column(self.column).measure
        size = self.old or (self.site.ceilings.typical_flow if measure == "amount" else 1.0)
        magnitude = math.floor(math.log10(size))
        if measure == GRADE:  # a hundredth of a grade matters
            return 10.0 ** (magnitude - 3), size / 10
        # Whole numbers, within two to four digits.
        return 10.0 ** min(magnitude - 1, max(magnitude - 3, 0)), size / 10

    def steps_within(self, size: float) -> int:
        """Return the most steps that keep the change within this size."""
        if not self._is_amount:
            return int(min(size, self.site.days) * self._steps_per_day)
        step, per_day = self._amount_step()
        most = int(min(size * per_day / step, _MOST_STEPS))
        return most if self.direction > 0 else min(most, math.ceil(self.old / step))

    def change(self, steps: int) -> Change:
        """Return the change that so many steps make."""
        old = self.old
        if self._is_amount:
            step, per_day = self._amount_step()
            amount = max(float(f"{old + self.direction * steps * step:.10g}"), 0.0)
            return Change(self.row, self.column, amount, steps * step / per_day)
        days = self.direction * steps / self._steps_per_day
        if isinstance(old, date):
            return Change(self.row, self.column, self._later(old, days), abs(days))
        value = round(old + days, 12)
        return Change(self.row, self.column, int(value) if value % 1 == 0 else value, abs(days))

    def _later(self, old: date, days: float) -> date:
        """Return a date so many days later, with a clock time only where it needs one."""
        day_starts = self.site.horizon.day_starts
        if not isinstance(old, datetime):
            if days % 1 == 0:
                return old + timedelta(days)
            old = datetime.combine(old, time()) + day_starts
        moment = old + timedelta(days)
        return Timed.of(moment) if day_starts or moment.time() != time() else moment.date()

    @property
    def is_stepwise(self) -> bool:
        return self.can_overshoot and not self._is_amount


def _would_be_read(site: Site, change: Change) -> bool:
    """Return whether the user's whole site, with this cell retyped, would still be accepted."""
    changed = change.row.changed(**{change.column: change.value})
    rows = [changed if row is change.row else row for row in site.tables[changed.table]]
    try:
        conventions = Conventions(days_start_at_midnight=not site.horizon.day_starts)
        typed = read_cell(change.value, changed.definition.column(change.column), conventions)
        site.with_rows(**{changed.table: rows})
    except (CellError, InputError):
        return False
    if change.column == "count" and typed == 0:  # doing no work is no mend
        return False
    return (
        math.isclose(typed, change.value)
        if isinstance(typed, float)
        else bool(typed == change.value)
    )


def _least_change(
    diagnosis: Diagnosis, kept: list[Rule], ladder: _Ladder, size: float
) -> Change | None:
    """Return the least change along the ladder, up to this size, that lets a plan meet the rules.

    The steps double until the rules are met or the cell would be refused, and then halve back.
    """

    def far_enough(steps: int) -> bool:
        change = ladder.change(steps)
        return not _would_be_read(ladder.site, change) or bool(diagnosis.has_plan(kept, change))

    finder = diagnosis.finder
    finder.undecided = False
    most = ladder.steps_within(size)
    if not most:
        return None
    low = 0
    high = 1
    while high <= most and not far_enough(high):
        if finder.out_of_time or finder.undecided or high == most:
            return None
        low = high
        high = high + 1 if ladder.is_stepwise else min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        if far_enough(middle):
            high = middle
        else:
            low = middle
    change = ladder.change(high)
    return change if _would_be_read(ladder.site, change) else None


def _ladders(site: Site, rows: list[Row], changing_work: bool) -> Iterator[_Ladder]:
    """Yield each way to move a number or a date in these rows. Those of shutdowns come first."""
    for row in sorted(rows, key=lambda row: row.table != "shutdowns"):
        for mend in KIND_OF_TABLE[row.table].mends(row, site):
            cell = row[mend.column] if mend.counted_from is None else mend.counted_from
            if mend.changes_work != changing_work or cell is None or isinstance(cell, _NO_STEPS):
                continue
            if isinstance(cell, date) and abs(site.horizon.day(cell)) >= FURTHEST:
                continue
            for direction in mend.directions:
                yield _Ladder(site, row, mend.column, cell, direction, len(mend.directions) > 1)


def _alternative(diagnosis: Diagnosis, kept: list[Rule], rows: list[Row]) -> Change | None:
    """Return a change to a cell that is no number, such as one more weekday, that is enough."""
    for row in rows:
        for column, value in KIND_OF_TABLE[row.table].alternatives(row):
            change = Change(row, column, value, size=1.0)
            if diagnosis.has_plan(kept, change):
                return change
    return None


def smallest_mend(diagnosis: Diagnosis, kept: list[Rule], rows: list[Row]) -> Change | None:
    """Return the smallest change to a cell of these rows under which a plan meets the rules.

    A change to a rule is preferred to a change in the work itself, such as a shorter duration.
    """
    for changing_work, largest in product((False, True), _SIZES_IN_TURN):
        best = None
        if not changing_work and largest == 1:
            best = _alternative(diagnosis, kept, rows)
        candidates = [*rows, *diagnosis.shutdowns_named(rows)] if changing_work else rows
        ladders = list(_ladders(diagnosis.site, candidates, changing_work))
        if largest == math.inf:  # what is tried a step at a time comes last, so the others limit it
            ladders.sort(key=lambda ladder: ladder.can_overshoot)
        for ladder in ladders:
            size = best.size - 1e-9 if best else largest
            best = _least_change(diagnosis, kept, ladder, size) or best
        if best:
            return best
    return None
