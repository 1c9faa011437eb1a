"""What the gap rules imply: narrower windows, and operations that move as one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planlib.arrays import Array, runs
from planlib.instance.rules import Alignment, Rules

_BEYOND_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class TightRules:
    """Rules with impossible starts and idle pairs removed.

    Operation i starts `offset[i]` periods after `root[i]`.
    """

    rules: Rules
    first: Array
    last: Array
    root: Array
    offset: Array
    exclusive: frozenset[tuple[int, int]]  # no_overlaps, both ways round

    @cached_property
    def last_inside(self) -> Array:
        """By operation: its last start within the horizon, or else its only one."""
        inside = self.rules.allowed[:, : self.rules.left_out]
        return np.where(
            inside.any(axis=1), inside.shape[1] - 1 - inside[:, ::-1].argmax(1), self.first
        )

    def completed(self, starts: Array) -> Array:
        """Return the starts of the user's operations, followed by those of the dummies."""
        count = len(self.rules.booked)
        plan = np.append(starts[:count], self.first[count:])
        plan[count:] = plan[self.root[count:]] + self.offset[count:]
        return plan

    def never_together(self, op: int, other: int) -> bool:
        rules = self.rules
        first = self.first
        last = self.last_inside
        if (op, other) in self.exclusive:
            return True
        if (
            last[op] + rules.duration[op] <= first[other]
            or last[other] + rules.duration[other] <= first[op]
        ):
            return True
        # Two operations of one series may overlap only where both were frozen like that.
        return bool(
            rules.series[op] == rules.series[other]
            and (first[op] < last[op] or first[other] < last[other])
        )


def _reachable(allowed: int, least: int, most: int) -> int:
    """Return the periods from `least` to `most` after an allowed one. A set is a number's bits."""
    covered = 1
    while covered <= most - least:
        step = min(covered, most - least + 1 - covered)
        allowed = allowed | allowed << step
        covered = covered + step
    return allowed << least if least >= 0 else allowed >> -least


def propagate(rules: Rules) -> Array | None:
    """Return the starts that the gaps leave each operation, or None if one has none."""
    periods = rules.allowed.shape[1]
    packed = np.packbits(rules.allowed, axis=1, bitorder="little")
    allowed = [int.from_bytes(row.tobytes(), "little") for row in packed]
    neighbours: list[list[tuple[int, int, int]]] = [[] for _ in allowed]
    for first, second, least, most in rules.gaps.tolist():
        if least > most or (first == second and not least <= 0 <= most):
            return None
        least = max(least, -periods)
        most = min(most, periods)
        if least > most:
            return None
        neighbours[first].append((second, least, most))
        neighbours[second].append((first, -most, -least))
    pending = [True] * len(allowed)
    order = list(range(len(allowed)))
    while any(pending):
        for op in (op for op in order if pending[op]):
            pending[op] = False
            if not allowed[op]:
                return None
            for other, least, most in neighbours[op]:
                narrowed = allowed[other] & _reachable(allowed[op], least, most)
                if narrowed != allowed[other]:
                    allowed[other] = narrowed
                    pending[other] = True
        order.reverse()  # one sweep each way settles a whole series
    content = b"".join(bits.to_bytes(packed.shape[1], "little") for bits in allowed)
    rows = np.frombuffer(content, dtype=np.uint8).reshape(packed.shape)
    return np.unpackbits(rows, axis=1, count=periods, bitorder="little").view(bool)


def _keep_apart(rules: Rules, op: int) -> Array:
    """Return, by operation, whether a no-overlap or a crew keeps it apart from this one."""
    clashing = np.zeros(len(rules.duration), dtype=bool)
    clashing[rules.apart[(rules.apart == op).any(axis=1)]] = True
    need = rules.crew_need[:, [op]] + rules.crew_need
    clashing |= (need > _BEYOND_ROUNDING * rules.crew_capacity.max(axis=1, keepdims=True)).any(
        axis=0
    )
    clashing[op] = False
    return clashing


def _unbroken_runs(rules: Rules) -> Iterator[tuple[int, int, int]]:
    """Yield each (op, first, last) where `op` fits nowhere among those operations.

    They follow each other in a series, it must keep clear of them all, and it is longer than any
    opening between them.
    """
    steps = rules.gaps[rules.gaps[:, 1] == rules.gaps[:, 0] + 1]
    # The most periods from an operation's end to the next one's start.
    opening = np.full(len(rules.duration), np.inf)
    np.minimum.at(opening, steps[:, 0], steps[:, 3] - rules.duration[steps[:, 0]])
    can_clash = rules.crew_need.sum(axis=0) > 0
    can_clash[rules.apart] = True
    narrowest = opening[can_clash].min(initial=np.inf)
    for op in np.flatnonzero(can_clash & (rules.duration > narrowest)).tolist():
        clashing = _keep_apart(rules, op)
        closed = clashing[:-1] & clashing[1:] & (opening[:-1] < rules.duration[op])
        yield from ((op, first, last) for first, last in runs(closed))


def _narrowed(rules: Rules) -> Array | None:
    """Return the starts that the gaps and the unbroken runs leave, or None if there is no plan."""
    unbroken = list(_unbroken_runs(rules))
    period = np.arange(rules.allowed.shape[1])
    while (allowed := propagate(rules)) is not None:
        left = allowed.copy() if unbroken else allowed
        for op, first, last in unbroken:
            before = period + rules.duration[op] <= np.flatnonzero(allowed[first])[-1]
            after = period >= allowed[last].argmax() + rules.duration[last]
            left[op] &= before | after
        if not unbroken or (left == allowed).all():
            return allowed
        rules = replace(rules, allowed=left)
    return None


def rigid_groups(rules: Rules) -> tuple[Array, Array]:
    """Return each operation's root, and its fixed offset from it, where gaps tie it rigidly."""
    root = np.arange(len(rules.duration))
    offset = np.zeros(len(rules.duration), dtype=np.int64)
    for first, second, gap, _ in rules.gaps[rules.gaps[:, 2] == rules.gaps[:, 3]]:
        if root[first] != root[second]:
            joining = root == root[second]
            offset[joining] += offset[first] + gap - offset[second]
            root[joining] = root[first]
    return root, offset


def tighten(rules: Rules) -> TightRules | None:
    """Return the rules with all that these simple proofs show, or None if they leave no plan."""
    allowed = _narrowed(rules) if rules.budget.holds else None
    if allowed is None:
        return None
    first = allowed.argmax(axis=1)
    last = allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)
    stop = last + rules.duration
    one, other = rules.apart.T
    apart = rules.apart[(first[one] < stop[other]) & (first[other] < stop[one])]
    exclusive = frozenset(pair for a, b in apart.tolist() for pair in ((a, b), (b, a)))
    ranges = {(b, a): (-most, -least) for a, b, least, most in rules.gaps.tolist()}
    ranges |= {(a, b): (least, most) for a, b, least, most in rules.gaps.tolist()}

    def can_count(rule: Alignment, other: int) -> bool:
        """Return whether the other rules let `other` start within this rule's range."""
        op = rule.operation
        least, most = ranges.get((op, other), (rule.first, rule.last))
        least = max(least, rule.first, first[other] - last[op])
        most = min(most, rule.last, last[other] - first[op])
        clear = (
            (op, other) not in exclusive
            or least <= -rules.duration[other]
            or most >= rules.duration[op]
        )
        return bool(least <= most and clear)

    alignments = []
    for rule in rules.alignments:
        near = tuple(other for other in rule.others if can_count(rule, other))
        is_hopeless = len(near) < rule.at_least or rule.at_least > rule.at_most
        if is_hopeless and last[rule.operation] < rules.left_out:
            return None
        if rule.at_least or len(near) > rule.at_most:
            alignments.append(replace(rule, others=near))
    narrowed = replace(rules, allowed=allowed, apart=apart, alignments=tuple(alignments))
    return TightRules(narrowed, first, last, *rigid_groups(rules), exclusive)
