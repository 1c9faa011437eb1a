"""Proposing changes to a plan.

Windows and gaps always hold: whatever a shift runs into is pushed along.
"""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.instance.rules import COVERS, IF_DONE, NEEDED_BY, NEEDS
from planlib.lp.jit.compiled import kernel

NUDGE, JUMP, SERIES, ALIGN, SPAN, RETURN, CHOOSE, REDRAW = range(8)  # the kinds of move
# The kinds of tie. Those of scope lie between the first two.
GAP = 0
KEEP_INSIDE, KEEP_OUTSIDE = range(COVERS + 1, COVERS + 3)

# All of the following were tuned on the benchmark's sites.
_LONGEST_NUDGE = 7  # periods
_SERIES_JUMPS = 0.3  # with the next, the share of those moves that go anywhere in the window
_RETURN_JUMPS = 0.4
_SERIES_RETURNS = 0.3  # the share of returns that take the rest of the series back too
_SHIFTING_RETURNS = 0.5  # the share of returns in which another operation shifts
_ALIGNING_REACH = 14  # periods, at most, between an operation and one that it lines up with
_FAR_ALIGNMENTS = 0.8  # times the share together: how often it looks in its whole window instead
_NEIGHBOURS_TRIED = 12
_SCANNED_PER_STEP = 32  # starts that can be looked at in the time of one step of work
_CARRYING = 0.6  # the share of moves that keep the alignments and no-overlaps which held before
_BOND = 0.9  # the chance that two stops with full attention stay together
_MOST_CHOSEN = 3  # optional jobs that one move takes in or leaves out
_SHELTERED = 0.8  # the share of jobs that are taken in beside a longer stop
_MOST_TOGETHER = 16  # or else a busy site would move as one


class Moves(NamedTuple):
    """The plan, a trial change to it, and the rules that every move keeps.

    A tie from an operation gives a range for another's start minus its own.
    """

    start: Array
    trial: Array  # equal to `start` but for the moved operations
    moved: Array
    is_moved: Array
    counts: Array  # how many are moved, and how many wait on the stack
    stack: Array
    duration: Array
    allowed: Array
    first: Array
    last: Array
    last_inside: Array  # but for the start that leaves it out
    left_out: Array  # that start
    optional: Array  # the operations that are allowed it
    series_first: Array
    series_stop: Array
    booked: Array
    ties_at: Array
    ties: Array  # rows of (other, least, most, kind)
    neighbours_at: Array  # operations that can run near this one in time
    neighbours: Array
    attention: Array  # by operation: up to 1, which is for the rare stops that decide a plan
    random_state: Array
    work: Array


@kernel
def uniform(moves: Moves) -> float:
    """Return a random number from 0 to 1 by xorshift64*, which is the same on every platform."""
    state = moves.random_state[0]
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    moves.random_state[0] = state
    return (((state * np.uint64(2685821657736338717)) >> np.uint64(11)) + 0.5) / 2.0**53


@kernel
def below(moves: Moves, size: int) -> int:
    """Return a random whole number from 0 to `size` - 1."""
    return min(int(uniform(moves) * size), size - 1)


@kernel
def place(moves: Moves, op: int, period: int, direction: int) -> bool:
    """Put an operation in the first allowed period from `period` on, in that direction.

    It returns False if there is none.
    """
    period = max(period, moves.first[op]) if direction > 0 else min(period, moves.last[op])
    while moves.first[op] <= period <= moves.last[op] and not moves.allowed[op, period]:
        period += direction
    if not moves.first[op] <= period <= moves.last[op] or moves.counts[1] == len(moves.stack):
        return False
    if period != moves.trial[op]:
        if not moves.is_moved[op]:
            moves.is_moved[op] = True
            moves.moved[moves.counts[0]] = op
            moves.counts[0] += 1
        moves.trial[op] = period
        moves.stack[moves.counts[1]] = op
        moves.counts[1] += 1
    return True


@kernel
def _shift(moves: Moves, op: int, periods: int) -> None:
    """Shift an operation by so many periods, or as far as its window lets it."""
    period = min(max(moves.start[op] + periods, moves.first[op]), moves.last_inside[op])
    place(moves, op, period, 1 if periods > 0 else -1)


@kernel
def _take_in(moves: Moves, op: int) -> None:
    """Give an operation that is left out a start: with a longer stop, or else anywhere."""
    period = moves.first[op] + below(moves, moves.last_inside[op] - moves.first[op] + 1)
    count = moves.neighbours_at[op + 1] - moves.neighbours_at[op]
    for _ in range(min(count, _NEIGHBOURS_TRIED) if uniform(moves) < _SHELTERED else 0):
        other = moves.neighbours[moves.neighbours_at[op] + below(moves, count)]
        spare = moves.duration[other] - moves.duration[op]
        if spare >= 0 and moves.first[op] <= moves.trial[other] <= moves.last_inside[op]:
            period = min(moves.trial[other] + below(moves, spare + 1), moves.last_inside[op])
            break
    place(moves, op, period, np.int64(1))


@kernel
def _choose(moves: Moves, op: int) -> None:
    """Take an optional job in or leave it out. Others may do the reverse, to keep to a budget."""
    left_out = moves.left_out[0]
    if moves.last[op] != left_out:
        op = moves.optional[below(moves, len(moves.optional))]
    was_left_out = moves.start[op] == left_out
    for _ in range(1 + below(moves, np.int64(_MOST_CHOSEN))):
        if moves.start[op] == left_out:
            _take_in(moves, op)
        else:
            place(moves, op, left_out, np.int64(1))
        for _ in range(_NEIGHBOURS_TRIED):
            op = moves.optional[below(moves, len(moves.optional))]
            if (moves.start[op] == left_out) != was_left_out:
                break


@kernel
def _keep_scope(moves: Moves, op: int, other: int, least: int, most: int, kind: int) -> None:
    """Leave out or take in the operation that a tie of scope joins to one that has moved."""
    left_out = moves.left_out[0]
    is_done = moves.trial[op] != left_out
    other_is_done = moves.trial[other] != left_out
    covers = kind == COVERS and least <= moves.trial[op] <= most
    covered = kind == COVERS and least <= moves.start[op] <= most
    if (covers and not covered) or (kind == NEEDED_BY and not is_done):
        place(moves, other, left_out, np.int64(1))
    elif covered and not covers and not other_is_done:
        _take_in(moves, other)
    elif kind == NEEDS and is_done and not other_is_done:
        place(moves, other, min(moves.trial[op] + most, left_out - 1), np.int64(-1))


@kernel
def _take_along(moves: Moves, op: int) -> None:
    """Shift the stops that overlapped a moved operation as far, where their windows let them."""
    start = moves.start
    shift = moves.trial[op] - start[op]
    moves.work[0] += (moves.neighbours_at[op + 1] - moves.neighbours_at[op]) // 16
    for entry in range(moves.neighbours_at[op], moves.neighbours_at[op + 1]):
        other = moves.neighbours[entry]
        overlaps = -moves.duration[other] < start[other] - start[op] < moves.duration[op]
        last = moves.last_inside[other]
        can_follow = start[other] <= last and moves.first[other] <= start[other] + shift <= last
        if overlaps and can_follow and not moves.is_moved[other]:
            bond = _BOND * min(moves.attention[op], moves.attention[other])
            if moves.counts[0] < _MOST_TOGETHER and uniform(moves) < bond:
                _shift(moves, other, shift)


@kernel
def push_others(moves: Moves, carry: bool, together: bool) -> bool:
    """Push along whatever the trial runs into. Return False if a gap cannot be kept.

    With `carry`, it also keeps the alignments and no-overlaps that held before. With `together`,
    each stop that moves takes its outage along.
    """
    for _ in range(len(moves.stack)):
        if moves.counts[1] == 0:
            return True
        moves.counts[1] -= 1
        moves.work[0] += 1
        op = moves.stack[moves.counts[1]]
        if together and moves.counts[0] < _MOST_TOGETHER:
            _take_along(moves, op)
        for tie in range(moves.ties_at[op], moves.ties_at[op + 1]):
            other = moves.ties[tie, 0]
            least = moves.ties[tie, 1]
            most = moves.ties[tie, 2]
            kind = moves.ties[tie, 3]
            if kind >= KEEP_INSIDE and not carry:
                break
            if IF_DONE < kind < KEEP_INSIDE:
                _keep_scope(moves, op, other, least, most, kind)
                continue
            if kind != GAP and max(moves.trial[op], moves.trial[other]) == moves.left_out[0]:
                continue
            gap = moves.trial[other] - moves.trial[op]
            before = moves.start[other] - moves.start[op]
            if (least <= gap <= most) != (kind == KEEP_OUTSIDE):
                continue
            if kind >= KEEP_INSIDE and (least <= before <= most) == (kind == KEEP_OUTSIDE):
                continue
            if kind == KEEP_OUTSIDE:
                target = most + 1 if before > most else least - 1
            else:
                target = least if gap < least else most
            if (
                not place(moves, other, moves.trial[op] + target, 1 if target > gap else -1)
                and kind == GAP
            ):
                return False
    return False


@kernel
def _distance(moves: Moves, op: int, chance_of_jump: float) -> int:
    """Return a shift in periods: to anywhere in the operation's window, or else a small one."""
    if uniform(moves) < chance_of_jump:
        width = moves.last_inside[op] - moves.first[op] + 1
        return moves.first[op] + below(moves, width) - moves.start[op]
    size = 1 + int(uniform(moves) ** 3 * _LONGEST_NUDGE)
    return size if uniform(moves) < 0.5 else -size


@kernel
def _shift_series(moves: Moves, op: int) -> None:
    """Shift a part of an operation's series: the whole, the tail, the head or a short stretch."""
    periods = _distance(moves, op, _SERIES_JUMPS)
    first = moves.series_first[op]
    stop = moves.series_stop[op]
    stretch_stop = min(stop, op + 2 + below(moves, np.int64(3)))
    parts = ((first, stop), (op, stop), (first, op + 1), (op, stretch_stop))
    first, stop = parts[below(moves, np.int64(4))]
    for member in range(first, stop):
        if moves.start[member] != moves.left_out[0]:
            _shift(moves, member, periods)


@kernel
def _shift_span(moves: Moves, op: int) -> None:
    """Shift all that start within some periods of an operation, so that they stay lined up."""
    start = moves.start
    periods = _distance(moves, op, 0.0)
    reach = 1 + int(uniform(moves) ** 3 * moves.allowed.shape[1])
    moves.work[0] += len(start) // _SCANNED_PER_STEP
    for other in range(len(start)):
        if abs(start[other] - start[op]) <= reach and start[other] != moves.left_out[0]:
            _shift(moves, other, periods)


@kernel
def _align(moves: Moves, op: int, share_together: float) -> None:
    """Make an operation start or end with a neighbour, or else run just after or before it."""
    start = moves.start
    duration = moves.duration
    reach = 2 + below(moves, np.int64(_ALIGNING_REACH - 2))
    if uniform(moves) < _FAR_ALIGNMENTS * share_together:
        reach = moves.last_inside[op] - moves.first[op]
    count = moves.neighbours_at[op + 1] - moves.neighbours_at[op]
    other = op
    for _ in range(min(count, _NEIGHBOURS_TRIED)):
        other = moves.neighbours[moves.neighbours_at[op] + below(moves, count)]
        is_near = -duration[other] - reach < start[other] - start[op] < duration[op] + reach
        if is_near and (share_together == 0 or uniform(moves) < moves.attention[other]):
            break
    offsets = (0, duration[other] - duration[op], duration[other], -duration[op])
    offset = offsets[int(uniform(moves) ** 2 * len(offsets))]
    _shift(moves, op, start[other] + offset - start[op])


@kernel
def _shift_and_return(moves: Moves, op: int) -> None:
    """Put an operation back at its booked start. Another may shift, so that as many are moved."""
    start = moves.start
    if uniform(moves) < _SHIFTING_RETURNS:
        _shift(moves, op, _distance(moves, op, _RETURN_JUMPS))
    for _ in range(len(start)):
        other = below(moves, len(moves.booked))
        if start[other] != moves.booked[other]:
            stop = moves.series_stop[other] if uniform(moves) < _SERIES_RETURNS else other + 1
            for member in range(other, stop):
                booked = min(max(moves.booked[member], moves.first[member]), moves.last[member])
                place(moves, member, booked, 1 if booked > start[member] else -1)
            return


@kernel
def propose(moves: Moves, op: int, kind: int, share_together: float) -> bool:
    """Fill `trial` with a move of this kind round `op`, and return whether there is one.

    A REDRAW has already placed its series, and only needs the rest pushed along. In
    `share_together` of the other moves, outages stay together. With a share of 0, as in
    mending a first plan, no move looks for an outage to join.
    """
    if kind < RETURN and moves.start[op] == moves.left_out[0]:
        return False
    if kind == CHOOSE and len(moves.optional):
        _choose(moves, op)
        share_together = 0.0
    elif kind == NUDGE or kind == JUMP:
        _shift(moves, op, _distance(moves, op, 1.0 if kind == JUMP else 0.0))
    elif kind == SERIES:
        _shift_series(moves, op)
    elif kind == ALIGN:
        _align(moves, op, share_together)
    elif kind == SPAN:
        _shift_span(moves, op)
    elif kind == RETURN:
        _shift_and_return(moves, op)
    together = kind != REDRAW and kind != SPAN and uniform(moves) < share_together
    carry = kind != REDRAW and uniform(moves) < _CARRYING
    return moves.counts[0] > 0 and push_others(moves, carry, together)


@kernel
def settle(moves: Moves, keep: bool) -> None:
    """End the trial, by keeping it as the plan or by dropping it."""
    for position in range(moves.counts[0]):
        op = moves.moved[position]
        moves.start[op] = moves.trial[op] = moves.trial[op] if keep else moves.start[op]
        moves.is_moved[op] = False
    moves.counts[0] = moves.counts[1] = 0
