"""How badly a plan breaks the rules that moves do not keep: overlaps, alignments, crews and the move limit."""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.runtime.compiled import entry_kernel, kernel
from planlib.search.kernels.moves import REDRAW, Moves, below, propose, settle, uniform


class Faults(NamedTuple):
    rivals_at: Array
    rivals: Array
    alignments: Array  # rows of (operation, first, last, at_least, at_most)
    others_at: Array  # by alignment
    others: Array
    involved_at: Array  # by operation: the alignments that it is in
    involved: Array
    visited: Array  # by alignment
    need: Array  # operations x crews, in units of a typical need
    spare: Array  # crews x days
    spare_moves: Array
    total: Array
    work: Array


@kernel
def _overlap(moves: Moves, start: Array, op: int, other: int) -> int:
    depth = min(start[op] + moves.duration[op] - start[other], start[other] + moves.duration[other] - start[op])
    return 2 + depth if depth > 0 else 0


@kernel
def _misalignment(faults: Faults, start: Array, rule: int) -> int:
    """Counts starts too few or too many, and adds the distance to the nearest mend so that there is a slope."""
    anchor = start[faults.alignments[rule, 0]]
    first, last = anchor + faults.alignments[rule, 1], anchor + faults.alignments[rule, 2]
    inside, to_enter, to_leave = 0, 10, 10
    for entry in range(faults.others_at[rule], faults.others_at[rule + 1]):
        outside = max(first - start[faults.others[entry]], start[faults.others[entry]] - last)
        if outside <= 0:
            inside, to_leave = inside + 1, min(to_leave, 1 - outside)
        else:
            to_enter = min(to_enter, outside)
    short, excess = faults.alignments[rule, 3] - inside, inside - faults.alignments[rule, 4]
    if short > 0:
        return 12 * short - 10 + to_enter
    return 12 * excess - 10 + to_leave if excess > 0 else 0


@kernel
def _book(faults: Faults, moves: Moves, op: int, start: int, sign: int) -> float:
    """Take (+1) or give back (-1) an operation's crews and its move. Returns the change in faults."""
    change = 0.0
    for crew in range(faults.need.shape[1]):
        need = sign * faults.need[op, crew]
        if need != 0:
            for day in range(start, min(start + moves.duration[op], faults.spare.shape[1])):
                before = faults.spare[crew, day]
                faults.spare[crew, day] = after = before - need
                change += (2 - after if after < -1e-7 else 0.0) - (2 - before if before < -1e-7 else 0.0)
    if start != moves.booked[op]:
        change += 6 * (max(0, sign - faults.spare_moves[0]) - max(0, -faults.spare_moves[0]))
        faults.spare_moves[0] -= sign
    return change


@kernel
def rebook(faults: Faults, moves: Moves, old: Array, new: Array) -> float:
    change = 0.0
    for position in range(moves.counts[0]):
        op = moves.moved[position]
        change += _book(faults, moves, op, old[op], np.int64(-1)) + _book(faults, moves, op, new[op], np.int64(1))
    return change


@kernel
def fault_change(faults: Faults, moves: Moves) -> float:
    """Books the trial plan. If it is not kept, `rebook` must undo that."""
    change = rebook(faults, moves, moves.start, moves.trial)
    faults.work[0] += 3
    visit = faults.work[0]
    for position in range(moves.counts[0]):
        op = moves.moved[position]
        faults.work[0] += 1 + (faults.rivals_at[op + 1] - faults.rivals_at[op]) // 8
        for entry in range(faults.rivals_at[op], faults.rivals_at[op + 1]):
            other = faults.rivals[entry]
            if op < other or not moves.is_moved[other]:
                change += _overlap(moves, moves.trial, op, other) - _overlap(moves, moves.start, op, other)
        for entry in range(faults.involved_at[op], faults.involved_at[op + 1]):
            rule = faults.involved[entry]
            if faults.visited[rule] != visit:
                faults.visited[rule] = visit
                faults.work[0] += 1
                change += _misalignment(faults, moves.trial, rule) - _misalignment(faults, moves.start, rule)
    return change


@entry_kernel
def count_faults(faults: Faults, moves: Moves) -> None:
    """Book the whole plan, given that `spare` and `spare_moves` are at their full amounts."""
    total = 0.0
    for op in range(len(moves.start)):
        total += _book(faults, moves, op, moves.start[op], np.int64(1))
        for entry in range(faults.rivals_at[op], faults.rivals_at[op + 1]):
            total += _overlap(moves, moves.start, op, faults.rivals[entry]) / 2
    for rule in range(len(faults.alignments)):
        total += _misalignment(faults, moves.start, rule)
    faults.total[0] = total


@entry_kernel
def repair(faults: Faults, moves: Moves, temperature: float, tries: int) -> bool:
    """Anneal on faults alone, until there is none."""
    for _ in range(tries):
        if faults.total[0] < 0.5:
            break
        keep = False
        if propose(moves, below(moves, len(moves.start)), below(moves, np.int64(REDRAW))):
            change = fault_change(faults, moves)
            keep = change <= -temperature * np.log(uniform(moves))
            if keep:
                faults.total[0] += change
            else:
                rebook(faults, moves, moves.trial, moves.start)
        settle(moves, keep)
    return faults.total[0] < 0.5
