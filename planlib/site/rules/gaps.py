"""Gaps: how long after one operation's start, or its end, another may start."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import TypeVar

from planlib.cells.rows import Row, whole
from planlib.errors import Problems
from planlib.instance.rules import NO_OPERATION
from planlib.site.operations import Workload
from planlib.site.rules.base import LOWER, RAISE, Draft, Loosening, Mend, TimingRule, Wait, widened
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.timeline import Timeline, Violation
from planlib.tables.tables import Tables
from planlib.tables.timing import Gap

Item = TypeVar("Item")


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

    def check(self, plan: Timeline) -> Iterator[Violation]:
        for row in plan.tables.gaps:
            firsts = plan.numbered(row.first)
            seconds = plan.numbered(row.second)
            if not firsts or not seconds:
                continue
            low, high = plan.horizon.between(row.min, row.max)
            for k in range(max(len(firsts), len(seconds))):  # a single operation pairs with all
                first = firsts[k % len(firsts)]
                second = seconds[k % len(seconds)]
                if row.offset is not None:
                    first = (row.first, k + 1)
                    second = (row.second, k + 1 + row.offset)
                if first in plan.start and second in plan.start:
                    yield from plan.check_distance(row, first, second, low, high, _is_from_end(row))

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


def pairs(row: Gap, firsts: list[Item], seconds: list[Item]) -> Iterable[tuple[Item, Item]]:
    """Return the pairs that a row binds, from all that each of its sides stands for, in order."""
    offset = row.offset
    if offset is not None:
        return zip(firsts[max(-offset, 0) :], seconds[max(offset, 0) :], strict=False)
    if len(firsts) == len(seconds):
        return zip(firsts, seconds, strict=True)
    return product(firsts, seconds)  # one side is a single operation, or has none


def _by_number(work: Workload, name: str) -> list[int]:
    """Return the operations that a name stands for, with NO_OPERATION for each that is replaced."""
    if name not in work.series:
        return work.named[name]
    replaced = work.series[name].replaced
    return [NO_OPERATION if k in replaced else op for k, op in enumerate(work.turns[name], 1)]


def _planned_pairs(work: Workload, row: Gap) -> list[tuple[int, int]]:
    """Return the pairs of operations that a row binds, without any that is replaced."""
    bound = pairs(row, _by_number(work, row.first), _by_number(work, row.second))
    return [pair for pair in bound if NO_OPERATION not in pair]


def _is_from_end(row: Gap) -> bool:
    return bool(row.measured_from == "end")
