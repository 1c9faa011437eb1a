"""Gaps: how long after one operation's start, or its end, another may start."""

from collections.abc import Iterable, Iterator
from itertools import product

from planlib.cells.rows import Row, whole
from planlib.errors import Problems
from planlib.site.horizon import FURTHEST
from planlib.site.operations import Key, Workload, label_of
from planlib.site.rules.base import LOWER, RAISE, Draft, Loosening, Mend, TimingRule, Wait, widened
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.timeline import Timeline, Violation, quoted
from planlib.tables.tables import Tables
from planlib.tables.timing import Gap


class Gaps(TimingRule[Gap]):
    tables = ("gaps",)
    phrase = "a gap rule"
    mendable = (Mend("min", LOWER), Mend("max", RAISE))

    def validate(self, draft: Draft, problems: Problems) -> None:
        for row in whole(draft.tables.gaps):
            sides = [draft.shutdowns.split(row[side]) for side in ("first", "second")]
            counts = [
                draft.shutdowns.counts[name] for name, occurrence in sides if occurrence is None
            ]
            if row.offset is not None:
                if len(counts) < 2:
                    problems.add(row.place, "offset needs two whole series. Clear it, or each #.")
            elif len(counts) == 2 and all(counts) and counts[0] != counts[1]:
                problems.add(
                    row.place,
                    f"'{row.first}' has {counts[0]} operations and "
                    f"'{row.second}' has {counts[1]}. "
                    "Give them equal counts, or name single operations as name#1.",
                )

    def lower(self, work: Workload, primitives: Primitives) -> None:
        for row in work.tables.gaps:
            least, most = work.horizon.between(row.min, row.max)
            for first, second in _planned_pairs(work, row):
                primitives.keep_gap(first, second, least, most, _is_from_end(row))
                *_, soonest, latest = primitives.gaps[-1]
                orders = ((first, second, soonest), (second, first, -latest))
                primitives.sequels += [each for each in orders if each[2] >= 0 and first != second]
            if work.begun:
                _lower_gaps_to_the_past(work, row, primitives)

    def check(self, plan: Timeline) -> Iterator[Violation]:
        for row in plan.tables.gaps:
            low, high = plan.horizon.between(row.min, row.max)
            are_series = row.first in plan.shutdowns and row.second in plan.shutdowns
            seconds = dict.fromkeys(plan.known(row.second) + plan.left_out_of(row.second))
            for first in plan.known(row.first) + plan.left_out_of(row.first):
                partners = [(row.second, first[1] + (row.offset or 0))] if are_series else seconds
                for second in (key for key in partners if key in seconds):
                    if first in plan.left_out or second in plan.left_out:
                        yield from _check_sequel(plan, row, first, second)
                    else:
                        yield from plan.check_distance(
                            row, first, second, low, high, _is_from_end(row)
                        )

    def aside(self, row: Gap, work: Workload) -> str:
        if not row.offset or not work.horizon.days_rolled:
            return ""
        behind, ahead = ("second", "first") if row.offset > 0 else ("first", "second")
        return f"'{row[behind]}' has fallen behind '{row[ahead]}'"

    def subject(self, row: Gap) -> str:
        return f"the gap from {row.first} to {row.second}"

    def loosenings(self, work: Workload) -> Iterator[Loosening]:
        for row in work.tables.gaps:
            subject = f"{row.first} to {row.second}"
            yield Loosening(row, subject, "a day wider at each end", [widened(row, "min", "max")])

    def at_risk(self, tables: Tables) -> Iterator[tuple[Row, str]]:
        for row in filter(_is_from_end, tables.gaps):
            yield row, f"{row.second} after the end of {row.first}"

    def waits(self, work: Workload) -> Iterator[Wait]:
        for row in filter(_is_from_end, work.tables.gaps):
            least, _ = work.horizon.between(row.min, row.max)
            if least is not None:
                yield from (Wait(*pair, least) for pair in _planned_pairs(work, row))


def _check_sequel(plan: Timeline, row: Gap, first: Key, second: Key) -> Iterator[Violation]:
    """Yield a violation if the row puts a planned operation after one that is left out."""
    low, high = plan.horizon.between(row.min, row.max)
    lasts = plan.duration(first) if _is_from_end(row) else 0
    orders = [(first, second)] if low is not None and low + lasts >= 0 else []
    orders += [(second, first)] if high is not None and high + lasts <= 0 else []
    for earlier, later in orders:
        if later in plan.start:
            message = f"{quoted(later)} follows {quoted(earlier)}, which is left out."
            yield Violation(row.place, message, (earlier, later))


def pairs_of(work: Workload, row: Gap) -> Iterable[tuple[Key, Key]]:
    """Return the pairs of planned or begun operations that a row binds.

    Two series pair by number. A single operation pairs with all.
    """
    firsts, seconds = (
        dict.fromkeys([*work.begun_of(name), *(work.operations[op].key for op in work.named[name])])
        for name in (row.first, row.second)
    )
    if row.first not in work.series or row.second not in work.series:
        return product(firsts, seconds)
    pairs = ((first, (row.second, first[1] + (row.offset or 0))) for first in firsts)
    return [(first, second) for first, second in pairs if second in seconds]


def _planned_pairs(work: Workload, row: Gap) -> list[tuple[int, int]]:
    """Return the pairs that a row binds in which neither operation has begun."""
    pairs = ([work.named[label_of(key)] for key in pair] for pair in pairs_of(work, row))
    return [(first[0], second[0]) for first, second in pairs if first and second]


def _lower_gaps_to_the_past(work: Workload, row: Gap, primitives: Primitives) -> None:
    """Limit the start of each operation that the row pairs with a job that has begun."""
    horizon = work.horizon
    far = FURTHEST * horizon.per_day
    least, most = horizon.between(row.min, row.max)
    least = -far if least is None else least
    most = far if most is None else most
    for first, second in pairs_of(work, row):
        if first in work.begun:
            start, stop = work.begun[first]
            origin = stop if _is_from_end(row) else start
            ops = work.named[label_of(second)]
            primitives.start_between(ops, origin + least, origin + most, follows_the_past=True)
        elif second in work.begun:
            ops = work.named[label_of(first)]
            origin = work.begun[second].start - _is_from_end(row) * int(work.durations[ops[0]])
            primitives.start_between(ops, origin - most, origin - least, follows_the_past=True)


def _is_from_end(row: Gap) -> bool:
    return bool(row.measured_from == "end")
