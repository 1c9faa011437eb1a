"""An alignment between finished operations and those to come, as windows.

An alignment may be met in several ways, and a window can state only one. So it keeps to the way of
the plan in use, or else of the due days. No plan that it allows breaks the rule.
"""

import numpy as np

from planlib.arrays import Array
from planlib.history.new_site import NewSite, label_of
from planlib.site.operations import Key
from planlib.site.reach import Reach
from planlib.tables.timing import AlignmentRule


class _Rule:
    """One row of the old site's alignments. Times are periods from the new day 1."""

    def __init__(self, new: NewSite, old: AlignmentRule, reach: Reach) -> None:
        self.new = new
        self.old = old
        self.reach = reach
        self.work = new.work
        self.first, self.last = new.horizon.whole_periods(-old.before, old.after)
        self.earlier = np.array(self.finished(old.others), dtype=int)
        self.others = self.to_come(old.others)
        self.at_least = min(old.at_least or 0, len(self.earlier) + len(self.others))
        self.at_most = np.inf if old.at_most is None else old.at_most
        self.note = f"the alignment of '{old.shutdown}' with work that is done"

    def _is_named(self, old_key: Key, names: tuple[str, ...]) -> bool:
        return old_key[0] in names or label_of(old_key) in names

    def finished(self, names: tuple[str, ...], exempt: tuple[str, ...] = ()) -> list[int]:
        """Return the starts of the finished operations that these names stand for."""
        jobs = (done for progress in self.new.progress.values() for done in progress.own)
        return [
            done.start - self.new.history.today
            for done in jobs
            if done.key[1] and self._is_named(done.key, names)
            if not self._is_named(done.key, exempt)
        ]

    def to_come(self, names: tuple[str, ...], exempt: tuple[str, ...] = ()) -> list[int]:
        """Return the new site's operations that these names of the old site stand for."""
        keys = (self.new.old_key(operation.key) for operation in self.work.operations)
        return [
            op
            for op, key in enumerate(keys)
            if self._is_named(key, names) and not self._is_named(key, exempt)
        ]

    def expected(self, op: int) -> int:
        name, number = self.work.operations[op].key
        start = self.new.planned((name, number))
        if start is None:
            start = next(iter(self.work.series[name].on_time[number - 1 :]), 0)
        return self.reach.nearest(op, start)

    def confine(self, op: int, first: int, last: int | None) -> None:
        operation = self.work.operations[op]
        self.new.confine(operation.key, operation.duration, first, last, self.note)

    def waive(self) -> None:
        self.new.account.notes.append(
            f"What is done leaves no way to keep one alignment of '{self.old.shutdown}' "
            f"({self.old.place.in_file}), so that one is waived."
        )

    def _earlier_near(self, starts: Array) -> Array:
        """Return, for each start, how many finished operations lie in its range."""
        lag = self.earlier - starts[:, None]
        return np.count_nonzero((lag >= self.first) & (lag <= self.last), axis=1)

    def _able(self, first: int, last: int) -> list[int]:
        """Return the others that can start in this range."""
        span = slice(max(first, 0), max(last + 1, 0))
        return [op for op in self.others if self.reach.allowed[op, span].any()]

    def follow(self, start: int) -> None:
        """Confine the others by the range of a finished operation, if some of that is to come."""
        first = start + self.first
        last = start + self.last
        if last < 0:
            return
        (so_far,) = self._earlier_near(np.array([start]))
        able = self._able(first, last)
        expected = {op: self.expected(op) for op in able}
        able.sort(key=lambda op: max(first - expected[op], expected[op] - last, 0))
        needed = self.at_least - so_far
        if needed > len(able):
            self.waive()
        for op in able[: max(needed, 0)]:
            self.confine(op, first, last)
        for op in able[int(np.clip(self.at_most - so_far, 0, len(able))) :]:
            if expected[op] < first:
                self.confine(op, 0, first - 1)
            else:
                self.confine(op, last + 1, None)

    def credit(self, op: int) -> int | None:
        """Return how many finished operations count for one to come, and confine it so they do.

        None means that no start can meet the rule.
        """
        starts = self.reach.starts(op)
        near = self._earlier_near(starts)
        if not near.any():
            return 0
        able = np.array([len(self._able(t + self.first, t + self.last)) for t in starts])
        can_meet = (near <= self.at_most) & (near + able >= self.at_least)
        if not can_meet.any():
            return None
        chosen = np.where(can_meet, abs(starts - self.expected(op)), np.inf).argmin()
        counted = int(near[chosen])
        is_safe = near >= min(counted, self.at_least)
        is_safe &= (near <= counted) | (near + able <= self.at_most)
        unsafe = starts[~is_safe]
        before = unsafe[unsafe < starts[chosen]]
        after = unsafe[unsafe > starts[chosen]]
        self.confine(op, before.max(initial=-1) + 1, int(after.min()) - 1 if len(after) else None)
        return counted


def _restate(new: NewSite, rule: _Rule, op: int, counted: int | None) -> None:
    """Exempt an operation from the row, and give it one that allows for what is done."""
    old = rule.old
    key = rule.work.operations[op].key
    row = next((row for row in new.tables.alignments if row.place == old.place), None)
    if row is None:  # all the others are done
        return
    if row.shutdown == label_of(key):
        new.remove(row)
    else:
        new.change(row, exempt=(*(row.exempt or ()), label_of(key)))
    if counted is None:
        return
    at_least = max(rule.at_least - counted, 0) or None
    at_most = None if old.at_most is None else old.at_most - counted
    if at_least or at_most is not None:
        cells = {"shutdown": label_of(key), "exempt": None, "roll_note": rule.note}
        new.add("alignments", row.given | cells | {"at_least": at_least, "at_most": at_most})


def alignments_to_windows(new: NewSite) -> None:
    """Confine the operations to come by their alignments with those that are done."""
    reach = new.reach
    for old in new.old.tables.alignments:
        rule = _Rule(new, old, reach)
        subject = (old.shutdown,), old.exempt or ()
        for start in rule.finished(*subject):
            rule.follow(start)
        for op in rule.to_come(*subject):
            counted = rule.credit(op)
            if counted is None:
                rule.waive()
            if counted != 0:
                _restate(new, rule, op, counted)
