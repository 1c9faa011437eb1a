"""The moves that lead from one plan to another."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planlib.results.result import Result
from planlib.site.plan import start_indices


class Shift(NamedTuple):
    """One operation's move, in periods."""

    shutdown: str
    was: int
    now: int


@dataclass(frozen=True)
class FewMoves:
    """Some moves from the plan in use that give most of the best plan's gain."""

    result: Result
    shifts: list[Shift]
    gain: float
    of: int  # moves that the best plan makes


def shifts_between(before: Result, after: Result) -> list[Shift]:
    """Return each operation that the second plan moves. Long jobs that move far come first."""
    site = after.site
    was, now = (start_indices(site, each.require_plan()) for each in (before, after))
    size = site.durations * abs(now - was)
    moved = sorted(np.flatnonzero(size), key=lambda op: -size[op])
    return [Shift(site.operations[op].shutdown, int(was[op]), int(now[op])) for op in moved]


def few_moves_of(fewer: Result, in_use: Result, best: Result) -> FewMoves:
    gain = fewer.priced.objective - in_use.priced.objective
    return FewMoves(fewer, shifts_between(in_use, fewer), gain, len(shifts_between(in_use, best)))
