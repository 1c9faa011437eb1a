"""What the gap rules imply: narrower windows, and operations that move as one."""

from dataclasses import dataclass, replace

import numpy as np

from planlib.arrays import Array
from planlib.site.rules import Alignment, Rules


@dataclass(frozen=True)
class Tight:
    """Rules with impossible starts and idle pairs removed. Operation i starts `offset[i]` days after `root[i]`."""

    rules: Rules
    first: Array
    last: Array
    root: Array
    offset: Array
    exclusive: frozenset[tuple[int, int]]  # no_overlaps, both ways round

    def completed(self, starts: Array) -> Array:
        """With the starts of the followers, from those of the user's operations."""
        count = len(self.rules.booked)
        plan = np.append(starts[:count], self.first[count:])
        plan[count:] = plan[self.root[count:]] + self.offset[count:]
        return plan

    def never_together(self, op: int, other: int) -> bool:
        rules, first, last = self.rules, self.first, self.last
        if (op, other) in self.exclusive:
            return True
        if last[op] + rules.duration[op] <= first[other] or last[other] + rules.duration[other] <= first[op]:
            return True
        # Two operations of one series may overlap only where both were frozen like that.
        return bool(rules.series[op] == rules.series[other] and (first[op] < last[op] or first[other] < last[other]))


def _reachable(allowed: int, least: int, most: int) -> int:
    """The days that lie from `least` to `most` days after an allowed one. A set of days is the bits of a number."""
    covered = 1
    while covered <= most - least:
        step = min(covered, most - least + 1 - covered)
        allowed, covered = allowed | allowed << step, covered + step
    return allowed << least if least >= 0 else allowed >> -least


def _propagate(rules: Rules) -> Array | None:
    days, packed = rules.allowed.shape[1], np.packbits(rules.allowed, axis=1, bitorder="little")
    allowed = [int.from_bytes(row.tobytes(), "little") for row in packed]
    neighbours: list[list[tuple[int, int, int]]] = [[] for _ in allowed]
    for first, second, least, most in rules.gaps.tolist():
        if least > most or (first == second and not least <= 0 <= most):
            return None
        least, most = max(least, -days), min(most, days)
        if least > most:
            return None
        neighbours[first].append((second, least, most))
        neighbours[second].append((first, -most, -least))
    pending, order = [True] * len(allowed), list(range(len(allowed)))
    while any(pending):
        for op in (op for op in order if pending[op]):
            pending[op] = False
            if not allowed[op]:
                return None
            for other, least, most in neighbours[op]:
                if (narrowed := allowed[other] & _reachable(allowed[op], least, most)) != allowed[other]:
                    allowed[other], pending[other] = narrowed, True
        order.reverse()  # one sweep each way settles a whole series
    content = b"".join(bits.to_bytes(packed.shape[1], "little") for bits in allowed)
    rows = np.frombuffer(content, dtype=np.uint8).reshape(packed.shape)
    return np.unpackbits(rows, axis=1, count=days, bitorder="little").view(bool)


def rigid_groups(rules: Rules) -> tuple[Array, Array]:
    root, offset = np.arange(len(rules.duration)), np.zeros(len(rules.duration), dtype=np.int64)
    for first, second, gap, _ in rules.gaps[rules.gaps[:, 2] == rules.gaps[:, 3]]:
        if root[first] != root[second]:
            joining = root == root[second]
            offset[joining] += offset[first] + gap - offset[second]
            root[joining] = root[first]
    return root, offset


def tighten(rules: Rules) -> Tight | None:
    """None where the windows, gaps and budget alone leave no plan."""
    allowed = _propagate(rules) if rules.within_budget else None
    if allowed is None:
        return None
    first, last = allowed.argmax(axis=1), allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)
    stop, (one, other) = last + rules.duration, rules.apart.T
    apart = rules.apart[(first[one] < stop[other]) & (first[other] < stop[one])]
    exclusive = frozenset(pair for a, b in apart.tolist() for pair in ((a, b), (b, a)))
    ranges = {(b, a): (-most, -least) for a, b, least, most in rules.gaps.tolist()}
    ranges |= {(a, b): (least, most) for a, b, least, most in rules.gaps.tolist()}

    def can_count(rule: Alignment, other: int) -> bool:
        """Whether the windows, a gap and a no-overlap let `other` start within the rule's range."""
        op = rule.operation
        least, most = ranges.get((op, other), (rule.first, rule.last))
        least, most = max(least, rule.first, first[other] - last[op]), min(most, rule.last, last[other] - first[op])
        clear = (op, other) not in exclusive or least <= -rules.duration[other] or most >= rules.duration[op]
        return bool(least <= most and clear)

    alignments = []
    for rule in rules.alignments:
        near = tuple(other for other in rule.others if can_count(rule, other))
        if len(near) < rule.at_least or rule.at_least > rule.at_most:
            return None
        if rule.at_least or len(near) > rule.at_most:
            alignments.append(replace(rule, others=near))
    narrowed = replace(rules, allowed=allowed, apart=apart, alignments=tuple(alignments))
    return Tight(narrowed, first, last, *rigid_groups(rules), exclusive)
