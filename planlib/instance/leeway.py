"""Where one operation may start while all the others are held."""

import numpy as np

from planlib.arrays import Array
from planlib.instance.own_rows import TOLERANCE
from planlib.instance.rules import Rules

_ROUNDING = 1e-12


def _by_crews(rules: Rules, starts: Array, op: int, period: Array) -> Array:
    crews = np.flatnonzero(rules.crew_need[:, op])
    need = rules.crew_need[crews]
    steps = np.zeros((len(period) + 1, len(crews)))
    others = np.delete(np.arange(len(starts)), op)
    np.add.at(steps, starts[others].clip(0, len(period)), need[:, others].T)
    np.subtract.at(steps, (starts + rules.duration)[others].clip(0, len(period)), need[:, others].T)
    load = steps.cumsum(axis=0)[:-1].T + need[:, [op]]
    allowance = _ROUNDING * need.sum(axis=1, keepdims=True)
    short = (load > rules.crew_capacity[crews] + allowance).any(axis=0)
    so_far = np.append(0, short.cumsum())
    return so_far[(period + rules.duration[op]).clip(max=len(period))] == so_far[:-1]


def _by_alignments(rules: Rules, starts: Array, op: int, period: Array) -> Array:
    free = np.ones(len(period), dtype=bool)
    for rule in (rule for rule in rules.alignments if op == rule.operation or op in rule.others):
        own = period if op == rule.operation else starts[rule.operation]
        last = np.minimum(own + rule.last, rules.left_out - 1)
        others = (period if other == op else starts[other] for other in rule.others)
        near = np.zeros_like(period) + sum((own + rule.first <= it) & (it <= last) for it in others)
        missed = np.maximum(rule.at_least - near, near - rule.at_most).clip(min=0)
        missed *= own != rules.left_out
        # Where another's rule is already broken, this operation answers only for making it worse.
        free &= missed <= (
            0 if op == rule.operation else missed[np.clip(starts[op], 0, len(period) - 1)]
        )
    return free


def _by_own_constraints(rules: Rules, starts: Array, op: int, period: Array) -> Array:
    if not rules.own:
        return np.ones(len(period), dtype=bool)
    own = rules.own.in_units_of(1)
    terms = own.starts[:, op * own.periods : (op + 1) * own.periods]
    taken = own.taken_by(starts)
    rows = np.flatnonzero(np.diff(terms.indptr))
    terms = terms[rows].toarray()
    change = terms - (terms @ (period == starts[op]))[:, None]
    return (change <= (own.limit - taken)[rows, None].clip(min=0) + TOLERANCE).all(axis=0)


def free_starts(rules: Rules, starts: Array, op: int) -> Array:
    """Return, by period, whether `op` could start then and break no timing rule.

    Rules that the other operations already break do not count against it.
    """
    period = np.arange(rules.allowed.shape[1])
    free = rules.allowed[op].copy()
    for first, second, least, most in rules.gaps[(rules.gaps[:, :2] == op).any(axis=1)]:
        earlier = period if first == op else starts[first]
        later = period if second == op else starts[second]
        gap = later - earlier
        free &= (least <= gap) & (gap <= most)
    pairs = rules.apart[(rules.apart == op).any(axis=1)]
    kept_apart = np.union1d(pairs, np.flatnonzero(rules.series == rules.series[op]))
    for other in kept_apart[kept_apart != op]:
        ends_before = period + rules.duration[op] <= starts[other]
        starts_after = period >= starts[other] + rules.duration[other]
        free &= ends_before | starts_after | (np.maximum(period, starts[other]) == rules.left_out)
    for check in (_by_crews, _by_alignments, _by_own_constraints):
        free &= check(rules, starts, op, period)
    return free
