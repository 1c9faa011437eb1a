"""The frame relaxation, which counts time from the starts of one series, the anchors.

Between two anchors there is a slot for each period of their longest interval. A shorter interval
skips some optional slots, at a junction. An operation may span skipped slots, so its start and its
end are separate events, as are those of the horizon.
"""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from planlib.arrays import Array, gather, spread
from planlib.engine.bounds.cycles import Cycle, Cycles
from planlib.engine.bounds.folded import cluster
from planlib.engine.bounds.slots import OUTSIDE, SlotFlows, Slots
from planlib.instance.instance import Instance
from planlib.instance.rules import Alignment
from planlib.instance.tighten import TightRules
from planlib.lp.compile import Constraints, boxed, compile_program
from planlib.lp.program import Program
from planlib.model.timing_strong import CERTAINLY, NOT_YET, StrongTiming


class Frame:
    """The slots round one series of anchors.

    `first` and `last` are the periods that each slot can stand for. One more slot stands for the
    period after the horizon.
    """

    def __init__(self, cycles: Cycles, anchors: Cycle) -> None:
        tight = cycles.tight
        periods = cycles.tight.rules.allowed.shape[1]
        self.anchors = anchors.ops
        soonest = tight.first[anchors.ops]
        latest = tight.last[anchors.ops]
        self.at = latest[0] + np.append(0, np.cumsum(anchors.most))
        self.size = int(self.at[-1] + periods - soonest[-1])
        _, first, stop = cluster(cycles, anchors)
        self.opens = self.at[:-1] + ((anchors.least + first + stop) // 2).clip(1, anchors.least)
        self.junction, self.optional = spread(self.opens, self.opens + anchors.most - anchors.least)
        self.head = np.arange(latest[0] - soonest[0] + 1)
        self.tail = np.arange(self.size - 1 - latest[-1] + soonest[-1], self.size)

        slot = np.arange(self.size + 1)
        counted_from = np.searchsorted(self.opens, slot, side="right")
        self.first, self.last = (
            (period - self.at)[counted_from] + slot for period in (soonest, latest)
        )
        self.in_junction = np.isin(slot, self.optional)
        self.slots = self._slots(periods)

    def _slots(self, periods: int) -> Slots:
        head = self.head
        tail = self.tail
        every = np.arange(self.size)
        source = np.concatenate(
            [np.full(len(head), OUTSIDE), every[:-1], self.opens[self.junction] - 1, tail]
        )
        target = np.concatenate([head, every[1:], self.optional + 1, np.full(len(tail), OUTSIDE)])
        sure = np.setdiff1d(every[head[-1] : tail[0] + 1], self.optional)
        fewest = (target == source + 1) & np.isin(source, sure) & np.isin(target, sure)
        first, last = (period[:-1].clip(0, periods - 1) for period in (self.first, self.last))
        return Slots(first, last, np.ones(self.size), source, target, fewest, np.ones(len(source)))

    def windows(self, first: Array, last: Array) -> tuple[Array, Array]:
        """Return the first and last slots that hold these ranges of periods."""
        reached = np.maximum.accumulate(self.last)
        passed = np.minimum.accumulate(self.first[::-1])[::-1]
        return np.searchsorted(reached, first), np.searchsorted(passed, last, side="right") - 1

    def _skipping(self, slot: Array, periods: Array) -> Array:
        """Return the slot that many periods away, if every junction on the way is skipped."""
        sure = np.flatnonzero(~self.in_junction)
        rank = (
            np.cumsum(~self.in_junction)[slot]
            - 1
            + periods
            + ((periods < 0) & self.in_junction[slot])
        )
        inside = rank.clip(0, len(sure) - 1)
        return sure[inside] + rank - inside

    def latest(self, slot: Array, periods: Array | int) -> Array:
        """Return the last slot that can lie `periods` after `slot`; negative means before it."""
        return np.where(
            np.greater(periods, 0), self._skipping(slot, np.asarray(periods)), slot + periods
        )

    def earliest(self, slot: Array, periods: Array | int) -> Array:
        """Return the first slot that can lie `periods` after `slot`."""
        return np.where(
            np.less(periods, 0), self._skipping(slot, np.asarray(periods)), slot + periods
        )


def _events(tight: TightRules) -> tuple[Array, Array, Array]:
    """Return each event's first and last period, and the gaps between events.

    The events are the starts, the periods after the ends, the first period, and the period after
    the horizon. A gap is a row of (event, other, least, most).
    """
    rules = tight.rules
    count = len(tight.first)
    periods = tight.rules.allowed.shape[1]
    op = np.arange(count)
    duration = np.minimum(rules.duration, periods - tight.last)  # what is sure to be in the horizon
    first, last = (
        np.concatenate([period, period + duration, [0, periods]])
        for period in (tight.first, tight.last)
    )
    opening, closing = (
        np.flatnonzero(np.diff(rules.series, **{end: -1})) for end in ("prepend", "append")
    )
    alike = duration[rules.gaps[:, 0]] == duration[rules.gaps[:, 1]]
    closing += count
    gaps = [
        rules.gaps,
        np.column_stack([op, op + count, duration, duration]),
        rules.gaps[alike] + [count, count, 0, 0],
        np.column_stack([np.full(len(opening), 2 * count), opening, first[opening], last[opening]]),
        np.column_stack(
            [
                closing,
                np.full(len(closing), 2 * count + 1),
                periods - last[closing],
                periods - first[closing],
            ]
        ),
        np.array([[2 * count, 2 * count + 1, periods, periods]]),
    ]
    return first, last, np.vstack(gaps)


class _Timing:
    """`x` says whether each event has come by each slot.

    Facts that imply each other share an entry.
    """

    def __init__(self, tight: TightRules, frame: Frame) -> None:
        self.frame = frame
        self.count = len(tight.first)
        first, last, self.gaps = _events(tight)
        self.first, self.last = frame.windows(first, last)
        self.first[frame.anchors] = self.last[frame.anchors] = frame.at
        self.first[-2:] = (0, frame.tail[0] + 1)
        self.last[-2:] = (frame.head[-1], frame.size)
        width = self.last - self.first
        self.base = 2 + np.cumsum(width) - width
        every = np.arange(2 + width.sum())

        # If one event has come by a slot, the other has come by the latest slot that their gap
        # reaches.
        one, other = np.vstack([self.gaps[:, :2], self.gaps[:, 1::-1]]).T
        reach = np.append(self.gaps[:, 3], -self.gaps[:, 2])
        rule, slot = spread(self.first[one], self.last[one] + 1)
        event, waiting = spread(self.first, self.last)
        given = [
            self._fact(one[rule], slot),
            self._fact(event, waiting),
            0 * every + NOT_YET,
            every,
        ]
        follows = [
            self._fact(other[rule], frame.latest(slot, reach[rule])),
            self._fact(event, waiting + 1),
            every,
            0 * every + CERTAINLY,
        ]
        arcs = np.concatenate(given), np.concatenate(follows)
        size, self.entry = connected_components(
            sp.csr_array((np.ones(len(arcs[0])), arcs)), connection="strong"
        )
        self.no, self.yes = self.entry[[NOT_YET, CERTAINLY]]
        self.x = boxed(
            "x",
            (np.arange(size) != self.no) * 1.0,
            (np.arange(size) == self.yes) & (self.yes != self.no),
        )
        less, more = np.divmod(
            np.unique(self.entry[arcs[0]].astype(np.int64) * size + self.entry[arcs[1]]), size
        )
        needed = (less != more) & (less != self.no) & (more != self.yes)
        self.order = self.pick(less[needed]) - self.pick(more[needed])

    def _fact(self, event: Array, slot: Array) -> Array:
        inside = np.where(
            slot >= self.last[event], CERTAINLY, self.base[event] + slot - self.first[event]
        )
        return np.where(slot < self.first[event], NOT_YET, inside)

    def at(self, event: Array | int, slot: Array) -> Array:
        """Return the positions in x that say whether the event has come by the slot."""
        return self.entry[self._fact(np.asarray(event), slot)]

    def pick(self, positions: Array) -> sp.csr_array:
        """Return rows over x that read these positions."""
        rows = sp.csr_array(gather(positions, self.x.size, positions != self.no).T)
        rows.eliminate_zeros()
        return rows

    def between(self, event: Array | int, first: Array, last: Array) -> sp.csr_array:
        """Return rows over x that say whether the event comes from slot `first` to `last`."""
        return self.pick(self.at(event, np.maximum(last, first - 1))) - self.pick(
            self.at(event, first - 1)
        )

    def starts_align(self, rule: Alignment) -> tuple[sp.csr_array, Array]:
        """Return an alignment as rows over x, and their limits.

        What may be near counts for `at_least`, and what must be near counts for `at_most`.
        """
        frame = self.frame
        op = rule.operation
        slots = np.arange(self.first[op], self.last[op] + 1)
        slots = slots[self.at(op, slots) != self.at(op, slots - 1)]
        position = np.repeat(np.arange(len(slots)), len(rule.others))
        other = np.tile(rule.others, len(slots))
        slot = slots[position]
        starts = self.between(op, slots, slots)
        total = gather(position, len(slots))
        other = other.astype(int)
        may = total @ self.between(
            other, frame.earliest(slot, rule.first), frame.latest(slot, rule.last)
        )
        must = self.between(other, frame.latest(slot, rule.first), frame.earliest(slot, rule.last))
        possible = total @ (np.diff(must.indptr) > 0)
        rows = sp.vstack(
            [
                rule.at_least * starts - may,
                total @ must + sp.diags_array(possible - rule.at_most) @ starts,
            ]
        )
        needed = np.flatnonzero(
            np.append(np.full(len(slots), rule.at_least > 0), possible > rule.at_most)
        )
        return sp.csr_array(rows)[needed], np.append(0 * slots, possible)[needed]


def _skips(timing: _Timing, used: cp.Expression) -> tuple[cp.Variable, sp.csr_array, Constraints]:
    """Return variables for "this slot is skipped and that event has come", with their rows.

    The matrix that is returned with them finds each one, by event and then by optional slot.
    """
    frame = timing.frame
    events = len(timing.first)
    width = len(timing.frame.optional)
    event, spare = np.divmod(np.arange(events * width), width)
    before = timing.at(event, frame.opens[frame.junction[spare]] - 1)
    keys, which = np.unique(before.astype(np.int64) * width + spare, return_inverse=True)
    entry, own = np.divmod(keys, width)
    both = boxed("both", (entry != timing.no) * 1.0)
    came = timing.x[entry]
    skipped = 1 - used[frame.optional[own]]
    find = sp.csr_array(gather(which, len(keys)).T)
    x = timing.x
    constraints = [both <= came, both <= skipped, both >= came + skipped - 1]
    k = np.flatnonzero((np.diff(keys) == 1) & (np.diff(frame.optional[own]) == 1))
    if len(k):
        constraints += [
            both[k + 1] <= both[k],
            both[k] - both[k + 1] <= skipped[k] - skipped[k + 1],
        ]
    now = timing.at(event, frame.optional[spare])
    k = np.flatnonzero(now != before)
    if len(k):  # nothing happens in a skipped slot
        constraints.append(x[now[k]] - find[k] @ both <= used[frame.optional[spare[k]]])

    # Less the skipped slots, the periods between two events are as the rules say.
    event_of, waiting = spread(timing.first, timing.last)
    slots_since = gather(event_of, events) @ timing.pick(timing.at(event_of, waiting))
    skipped_since = gather(event, events) @ find
    one, other, least, most = timing.gaps.T
    crossing = np.diff((skipped_since[other] - skipped_since[one]).indptr) > 0
    k = np.flatnonzero(crossing & (one < timing.count))
    if len(k):
        periods = (
            timing.last[other[k]]
            - timing.last[one[k]]
            - (slots_since[other[k]] - slots_since[one[k]]) @ x
        )
        periods += (skipped_since[other[k]] - skipped_since[one[k]]) @ both
        constraints += [periods >= least[k], periods <= most[k]]
    return both, find, constraints


def framed_program(
    instance: Instance, calendar: StrongTiming, cycles: Cycles, frame: Frame
) -> Program:
    """Return the LP of the timing rules and the flows on the frame's slots."""
    timing = _Timing(calendar.tight, frame)
    rules = calendar.rules
    size = frame.size
    x = timing.x
    count = timing.count
    op, slot = spread(timing.first[:count], timing.last[count:-2])
    may_run = timing.at(op, slot) != timing.at(op + count, slot)
    op = op[may_run]
    slot = slot[may_run]
    begun = timing.at(op, slot)
    ended = timing.at(op + count, slot)
    sure = sp.csr_array(
        (((begun == timing.yes) & (ended == timing.no)) * 1.0, (slot, op)), shape=(size, count)
    )
    flows = SlotFlows(
        instance,
        cycles,
        frame.slots,
        [(sure @ states.groups.T).toarray() > 0 for states in cycles.sections],
    )
    running = (timing.pick(begun) - timing.pick(ended)) @ x
    constraints = [
        flows.periods[frame.head] == x[timing.at(2 * count, frame.head)],
        flows.periods[frame.tail] == 1 - x[timing.at(2 * count + 1, frame.tail)],
    ]
    if len(frame.optional):
        both, find, rows = _skips(timing, flows.periods)
        inside = np.flatnonzero(frame.in_junction[slot])
        begins = op[inside] * len(frame.optional) + np.searchsorted(frame.optional, slot[inside])
        running -= (
            gather(inside, len(op))
            @ (find[begins] - find[begins + count * len(frame.optional)])
            @ both
        )
        constraints += rows
        if len(inside):
            constraints.append(running[inside] >= 0)

    def load_within(weights: sp.csr_array, limit: cp.Expression, crowd: int = 1) -> Constraints:
        """Return rows that keep the weights of the running operations within `limit`.

        `weights` is rows x operations, and `limit` goes by row and then by slot. A slot where fewer
        than `crowd` operations may run needs no row.
        """
        terms = weights[:, op].tocoo()
        load = sp.csr_array(
            (terms.data, (terms.row * size + slot[terms.col], terms.col)),
            shape=(limit.size, len(op)),
        )
        busy = np.flatnonzero(np.diff(load.indptr) >= crowd)
        return [load[busy] @ running <= limit[busy]] if len(busy) else []

    for section, states in enumerate(cycles.sections):
        if states.running.shape[1]:
            constraints += load_within(states.groups, flows.periods_in(section, states.running.T))
    need, capacity = rules.crews_in_typical_needs()
    cliques = np.array(
        [np.isin(np.arange(count), clique) for clique in calendar.cliques()]
    ).reshape(-1, count)
    room = np.vstack(
        [np.ones((len(cliques), size)), frame.slots.generous(capacity).clip(max=count)]
    ).ravel()
    if len(room):
        limit = cp.multiply(room, flows.periods[np.arange(len(room)) % size])
        constraints += load_within(sp.csr_array(np.vstack([cliques, need])), limit, crowd=2)
    aligned = [timing.starts_align(rule) for rule in rules.alignments]
    rows_on_x = sp.vstack([timing.order, *(rows for rows, _ in aligned)], format="csr")
    if rows_on_x.shape[0]:
        limits = np.concatenate(
            [np.zeros(timing.order.shape[0]), *(limits for _, limits in aligned)]
        )
        constraints.append(rows_on_x @ x <= limits)
    return compile_program(flows.objective, flows.constraints + constraints)
