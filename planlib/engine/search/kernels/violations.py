"""How badly a plan breaks the rules that moves do not keep.

Those are overlaps, alignments, crews, the limit on moves, and own constraints on timing.
"""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.kernels.moves import (
    CHOOSE,
    REDRAW,
    Moves,
    below,
    propose,
    settle,
    uniform,
)
from planlib.lp.jit.compiled import entry_kernel, kernel

# A violation counts as this much and its depth, so that a slight one is still worth mending.
_ANY_VIOLATION = 2
_FURTHEST_MEND = 10  # periods: an alignment that is further than this from holding is no worse
_MOVE_TOO_MANY = 6


class Violations(NamedTuple):
    """Those rules as arrays, with what the plan has booked of each."""

    apart_at: Array
    apart: Array
    alignments: Array  # rows of (operation, first, last, at_least, at_most)
    others_at: Array  # by alignment
    others: Array
    involved_at: Array  # by operation: the alignments that it is in
    involved: Array
    visited: Array  # by alignment
    need: Array  # operations x crews, in units of a typical need
    spare: Array  # crews x periods
    spare_moves: Array
    # By operation * periods + start period: its terms in the analyst's own rows. Empty without any.
    terms_at: Array
    term_row: Array
    term_size: Array
    slack: Array  # by own row
    total: Array
    work: Array


@kernel
def _overlap(moves: Moves, start: Array, op: int, other: int) -> int:
    """Return the penalty for two operations that overlap, which grows with the overlap."""
    depth = min(
        start[op] + moves.duration[op] - start[other],
        start[other] + moves.duration[other] - start[op],
    )
    are_done = max(start[op], start[other]) != moves.left_out[0]
    return _ANY_VIOLATION + depth if depth > 0 and are_done else 0


@kernel
def _misalignment(violations: Violations, moves: Moves, start: Array, rule: int) -> int:
    """Return the penalty for too few or too many starts nearby.

    It includes the distance to the nearest mend, so that the search has a slope to follow.
    """
    anchor = start[violations.alignments[rule, 0]]
    if anchor == moves.left_out[0]:
        return 0
    first = anchor + violations.alignments[rule, 1]
    last = min(anchor + violations.alignments[rule, 2], moves.left_out[0] - 1)
    inside = 0
    to_enter = _FURTHEST_MEND
    to_leave = _FURTHEST_MEND
    for entry in range(violations.others_at[rule], violations.others_at[rule + 1]):
        outside = max(
            first - start[violations.others[entry]], start[violations.others[entry]] - last
        )
        if outside <= 0:
            inside = inside + 1
            to_leave = min(to_leave, 1 - outside)
        else:
            to_enter = min(to_enter, outside)
    short = violations.alignments[rule, 3] - inside
    excess = inside - violations.alignments[rule, 4]
    wrong = max(short, excess)
    if wrong <= 0:
        return 0
    nearest_mend = to_enter if short > 0 else to_leave
    return _ANY_VIOLATION * wrong + _FURTHEST_MEND * (wrong - 1) + nearest_mend


@kernel
def _overdrawn(spare: float) -> float:
    """Return the penalty for having this much to spare: none unless it is negative."""
    return _ANY_VIOLATION - spare if spare < -1e-7 else 0.0


@kernel
def _book(violations: Violations, moves: Moves, op: int, start: int, sign: int) -> float:
    """Take (+1) or give back (-1) what an operation uses, and return the change in violations."""
    change = 0.0
    for crew in range(violations.need.shape[1]):
        need = sign * violations.need[op, crew]
        if need != 0:
            for period in range(start, min(start + moves.duration[op], violations.spare.shape[1])):
                before = violations.spare[crew, period]
                violations.spare[crew, period] = after = before - need
                change += _overdrawn(after) - _overdrawn(before)
    if len(violations.slack):
        cell = op * moves.allowed.shape[1] + start
        violations.work[0] += (violations.terms_at[cell + 1] - violations.terms_at[cell]) // 16
        for term in range(violations.terms_at[cell], violations.terms_at[cell + 1]):
            before = violations.slack[violations.term_row[term]]
            violations.slack[violations.term_row[term]] = after = (
                before - sign * violations.term_size[term]
            )
            change += _overdrawn(after) - _overdrawn(before)
    if op < len(moves.booked) and start != moves.booked[op]:
        change += _MOVE_TOO_MANY * (
            max(0, sign - violations.spare_moves[0]) - max(0, -violations.spare_moves[0])
        )
        violations.spare_moves[0] -= sign
    return change


@kernel
def rebook(violations: Violations, moves: Moves, old: Array, new: Array) -> float:
    """Book the moved operations at `new` instead of `old`, and return the change in violations."""
    change = 0.0
    for position in range(moves.counts[0]):
        op = moves.moved[position]
        given_back = _book(violations, moves, op, old[op], np.int64(-1))
        change += given_back + _book(violations, moves, op, new[op], np.int64(1))
    return change


@kernel
def violation_change(violations: Violations, moves: Moves) -> float:
    """Book the trial, and return the change. If it is not kept, `rebook` must undo that."""
    change = rebook(violations, moves, moves.start, moves.trial)
    violations.work[0] += 3
    visit = violations.work[0]
    for position in range(moves.counts[0]):
        op = moves.moved[position]
        violations.work[0] += 1 + (violations.apart_at[op + 1] - violations.apart_at[op]) // 8
        for entry in range(violations.apart_at[op], violations.apart_at[op + 1]):
            other = violations.apart[entry]
            if op < other or not moves.is_moved[other]:
                before = _overlap(moves, moves.start, op, other)
                change += _overlap(moves, moves.trial, op, other) - before
        for entry in range(violations.involved_at[op], violations.involved_at[op + 1]):
            rule = violations.involved[entry]
            if violations.visited[rule] != visit:
                violations.visited[rule] = visit
                violations.work[0] += 1
                before = _misalignment(violations, moves, moves.start, rule)
                change += _misalignment(violations, moves, moves.trial, rule) - before
    return change


@entry_kernel
def count_violations(violations: Violations, moves: Moves) -> None:
    """Book the whole plan. `spare`, `spare_moves` and `slack` must be at their full amounts."""
    total = 0.0
    for row in range(len(violations.slack)):
        total += _overdrawn(violations.slack[row])
    for op in range(len(moves.start)):
        total += _book(violations, moves, op, moves.start[op], np.int64(1))
        for entry in range(violations.apart_at[op], violations.apart_at[op + 1]):
            total += _overlap(moves, moves.start, op, violations.apart[entry]) / 2
    for rule in range(len(violations.alignments)):
        total += _misalignment(violations, moves, moves.start, rule)
    violations.total[0] = total


@entry_kernel
def repair(violations: Violations, moves: Moves, temperature: float, tries: int) -> bool:
    """Anneal on violations alone, and return whether none is left."""
    kinds = np.int64(REDRAW if len(moves.optional) else CHOOSE)
    for _ in range(tries):
        if violations.total[0] < 0.5:
            break
        keep = False
        if propose(moves, below(moves, len(moves.start)), below(moves, kinds), 0.0):
            change = violation_change(violations, moves)
            keep = change <= -temperature * np.log(uniform(moves))
            if keep:
                violations.total[0] += change
            else:
                rebook(violations, moves, moves.trial, moves.start)
        settle(moves, keep)
    return violations.total[0] < 0.5
