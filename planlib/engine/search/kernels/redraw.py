"""The strongest move: take a whole series out, price every start, and draw the best chain.

Each operation is priced as if the rest of its series were absent, which is near enough for a
proposal.
"""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.kernels.cuts import Cuts
from planlib.engine.search.kernels.moves import Moves, place, settle, uniform
from planlib.engine.search.kernels.paths import BACKWARD, FORWARD, Paths, cross, prepare
from planlib.engine.search.kernels.periods import Periods, mark, period_worth
from planlib.engine.search.kernels.simplex import Tableaus
from planlib.engine.search.kernels.violations import Violations, rebook, violation_change
from planlib.lp.jit.compiled import kernel

REACH = 45  # periods either side of an operation's start
MAX_CHAIN = 24
MAX_SPAN = 60
_NEVER = -1e300


class Redraw(NamedTuple):
    """The working space of a redraw. An operation's group is all that moves rigidly with it."""

    group_at: Array
    group: Array
    span: Array  # by operation: the group's first period and its stop, from the operation's start
    step: Array  # by operation: least, most and due periods after the one before it in the series
    score: Array  # chain position x candidate
    came_from: Array
    message: Array
    worth: Array


@kernel
def _mark_group(
    redraw: Redraw, moves: Moves, periods: Periods, op: int, shift: int, sign: int
) -> None:
    for entry in range(redraw.group_at[op], redraw.group_at[op + 1]):
        member = redraw.group[entry]
        start = moves.start[member] + shift
        mark(
            periods,
            member,
            start,
            min(start + moves.duration[member], len(periods.period_kind)),
            sign,
        )


@kernel
def _price_start(
    redraw: Redraw, periods: Periods, lp: Tableaus, cuts: Cuts, paths: Paths, first: int, stop: int
) -> float:
    """Return the total with what is now marked in these periods, and the rest as they were."""
    message = redraw.message
    total = 0.0
    # Periods do not interact, so the change is all that differs between starts.
    if len(message) == 1:
        for period in range(first, stop):
            period_worth(periods, lp, cuts, period, redraw.worth)
            total += paths.weight[period] * (redraw.worth[0] - paths.worth[period, 0])
        return total
    prepare(paths, first, stop)
    for regime in range(len(message)):
        message[regime] = paths.message[FORWARD, first, regime]
    for period in range(first, stop):
        period_worth(periods, lp, cuts, period, redraw.worth)
        for regime in range(len(message)):
            paths.source[regime] = message[regime] + paths.weight[period] * redraw.worth[regime]
        cross(paths, np.int64(FORWARD), period + 1, message)
    least = np.float32(1e30)
    for regime in range(len(message)):
        least = min(least, message[regime] + paths.message[BACKWARD, stop, regime])
    return least + paths.base[FORWARD, first] + paths.base[BACKWARD, stop]


@kernel
def redraw_series(
    redraw: Redraw,
    moves: Moves,
    violations: Violations,
    periods: Periods,
    lp: Tableaus,
    cuts: Cuts,
    paths: Paths,
    op: int,
    temperature: float,
    violation_price: float,
    curves: Array,
    curve: Array,
    delay_cost: Array,
) -> None:
    """Place the series around `op` on new periods, as the start of a trial."""
    start = moves.start
    if start[op] == moves.left_out[0]:
        return
    horizon = len(paths.worth)
    head = op
    stop = op + 1
    while (
        stop - head < MAX_CHAIN
        and stop < moves.series_stop[op]
        and moves.first[stop] < moves.last[stop]
    ):
        stop += 1
    while (
        stop - head < MAX_CHAIN
        and head > moves.series_first[op]
        and moves.first[head - 1] < moves.last[head - 1]
    ):
        head -= 1
    for member in range(head, stop):
        if redraw.span[member, 1] - redraw.span[member, 0] > MAX_SPAN + moves.duration[member]:
            return
        if member > head and redraw.step[member, 0] == redraw.step[member, 1]:
            return

    # Take the chain out and score its starts; then put it back as it was.
    for sign in (-1, 1):
        for member in range(head, stop):
            _mark_group(redraw, moves, periods, member, np.int64(0), sign)
        for member in range(head, stop):
            first = start[member] + redraw.span[member, 0]
            last = min(start[member] + redraw.span[member, 1], horizon)
            for period in range(first, last):
                period_worth(periods, lp, cuts, period, paths.worth[period])
            paths.valid[FORWARD] = min(paths.valid[FORWARD], first)
            paths.valid[BACKWARD] = max(paths.valid[BACKWARD], last)
        for member in range(head, stop if sign < 0 else head):
            row = member - head
            least = redraw.step[member, 0]
            most = redraw.step[member, 1]
            for slot in range(2 * REACH + 1):
                period = start[member] + slot - REACH
                best = 0.0 if row == 0 else _NEVER
                redraw.score[row, slot] = _NEVER
                if (
                    not moves.first[member] <= period <= moves.last[member]
                    or not moves.allowed[member, period]
                ):
                    continue
                if (
                    row == 0
                    and member > moves.series_first[op]
                    and not least <= period - start[member - 1] <= most
                ):
                    continue
                if member == stop - 1 and stop < moves.series_stop[op]:
                    if not redraw.step[stop, 0] <= start[stop] - period <= redraw.step[stop, 1]:
                        continue
                for earlier in range(2 * REACH + 1 if row else 0):
                    gap = period - (start[member - 1] + earlier - REACH)
                    late = max(gap - redraw.step[member, 2], 0)
                    score = redraw.score[row - 1, earlier] - delay_cost[member] * late
                    if least <= gap <= most and score > best:
                        best = score
                        redraw.came_from[row, slot] = earlier
                if best == _NEVER:
                    continue
                for entry in range(redraw.group_at[member], redraw.group_at[member + 1]):
                    place(
                        moves,
                        redraw.group[entry],
                        start[redraw.group[entry]] + slot - REACH,
                        np.int64(1),
                    )
                best -= violation_price * violation_change(violations, moves)
                rebook(violations, moves, moves.trial, moves.start)
                settle(moves, slot < 0)  # never kept; a plain False would compile it twice
                first = period + redraw.span[member, 0]
                last = min(period + redraw.span[member, 1], horizon)
                _mark_group(redraw, moves, periods, member, slot - REACH, np.int64(1))
                best += _price_start(redraw, periods, lp, cuts, paths, first, last)
                _mark_group(redraw, moves, periods, member, slot - REACH, np.int64(-1))
                # Gumbel: the best is then a Boltzmann draw.
                noise = -temperature * np.log(-np.log(uniform(moves)))
                cost = curves[curve[member], period] if len(curves) else 0.0
                redraw.score[row, slot] = best - cost + noise

    slot = np.int64(REACH)
    for other in range(2 * REACH + 1):
        if redraw.score[stop - head - 1, other] > redraw.score[stop - head - 1, slot]:
            slot = other
    for member in range(stop - 1, head - 1, -1):
        place(moves, member, start[member] + slot - REACH, np.int64(1))
        slot = redraw.came_from[member - head, slot]
