"""Which limits give way where the past leaves no plan that keeps them all, and by how much.

Each start gets a cost for what it breaks, and a MILP on the timing rules finds the cheapest plan.
Each operation may then start wherever it costs no more than it does there. Overdue work waits
first, then a notice gives way, and a limit that could still be kept gives way last.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.instance.rules import Rules
from planlib.instance.tighten import tighten
from planlib.site.operations import Concessions, Workload, ends_under_way
from planlib.site.rules.kinds import broken_rules
from planlib.site.rules.primitives import Primitives

_FIRST_TRY_DAYS = 7  # a MILP with so little room is quick, and nearly always has a plan
_STATED_WEIGHT = 4  # a limit on a day to come gives way after one that the past has a part in
# For one MILP. The limit on nodes ends a hard one at the same point on every machine.
_NODES = 500
_SECONDS = 20.0
_MOST_STARTS = 1_000_000  # operations times periods


@dataclass(frozen=True)
class Breaches:
    """What each start breaks, as a cost by operation and period. A closed start is infinite."""

    cost: Array
    is_overdue: Array  # by operation: whether a limit has no open start left
    is_ahead: Array  # by operation: whether it could not have begun before today
    as_stated: Array  # the starts that keep each limit which does not count from the past
    notice_cost: int  # above that of any wait
    limit_cost: int  # for each period beyond a limit that can be kept; above all the rest

    def within(self, slack: float | Array) -> Array:
        """Return the starts that cost at most so much more than their operation's cheapest."""
        least = self.cost.min(axis=1, keepdims=True)
        return np.isfinite(self.cost) & (self.cost <= least + slack)

    def keeping_limits(self, slack: float | Array) -> Array:
        return self.within(slack) & (self.cost < self.limit_cost)


def _must_wait(work: Workload, until: int) -> Array:
    """Return, by operation, whether its `earliest` or its interval keeps it until then."""
    waits = np.zeros(len(work.operations), dtype=bool)
    for row in work.tables.shutdowns:
        waits[work.named[row.name]] = work.horizon.index(row.earliest, otherwise=-1) >= until
        waits[work.named[row.name][1:]] |= row.recurs
    return waits


def breaches_of(primitives: Primitives) -> Breaches:
    """Return what each start would break."""
    work = primitives.work
    period = np.arange(work.horizon.periods)
    busy_until = max([0, *ends_under_way(work.tables, work.horizon).values()])
    waited = np.zeros(primitives.allowed.shape)
    beyond = np.where(primitives.allowed, 0.0, np.inf)
    as_stated = primitives.allowed.copy()
    is_ahead = _must_wait(work, busy_until)
    for ops, first, last, follows_the_past in primitives.limits:
        distance = np.maximum(first - period, period - last).clip(min=0)
        touches = follows_the_past or first < busy_until
        is_ahead[ops] |= not touches
        for op in ops:
            is_open = primitives.allowed[op]
            if not is_open[max(first, 0) :].any():  # it falls after the horizon
                beyond[op] = np.inf
            elif touches and distance[is_open].all():
                waited[op] = np.maximum(waited[op], 1 + distance - distance[is_open].min())
            else:
                beyond[op] += distance * (1 if touches else _STATED_WEIGHT)
                as_stated[op] &= follows_the_past | (distance == 0)
    notice_cost = len(period) + 1
    cost = waited + 2 * notice_cost * beyond
    cost = primitives.with_left_out(cost, np.where(primitives.optional, 0, np.inf))
    as_stated = primitives.with_left_out(as_stated, primitives.optional)
    for op, is_short in primitives.short_notice.items():
        cost[op] += notice_cost * is_short[: cost.shape[1]]
    is_overdue = waited.max(axis=1) > 0
    return Breaches(cost, is_overdue, is_ahead, as_stated, notice_cost, 2 * notice_cost)


def cheapest_plan(rules: Rules, cost: Array) -> Array | None:
    """Return the valid starts that cost least, or None if there are proved to be none.

    If that stays undecided, it returns each operation's dearest start.
    """
    # CVXPY takes seconds to import.
    from planlib.lp.mip import Limits, solve_mip
    from planlib.model.milp import timing_program
    from planlib.model.timing_strong import StrongTiming

    tight = tighten(rules)
    if tight is None:
        return None
    allowed = tight.rules.allowed
    dearest = np.where(allowed, cost, -np.inf).argmax(axis=1)
    if not 0 < allowed.size <= _MOST_STARTS:
        return dearest
    timing = StrongTiming(tight)
    program = timing_program(timing)
    extra = np.where(allowed, cost - np.where(allowed, cost, np.inf).min(axis=1)[:, None], 0)
    total = timing.start_total(extra, np.arange(len(cost))).sum(axis=0)
    program.gain[program.columns["x"]] = -total
    found = solve_mip(program, "HIGHS", Limits(_SECONDS, nodes=_NODES, presolve=False))
    if found.x is None:
        return None if found.infeasible else dearest
    return timing.starts_in(found.x[program.columns["x"]])


def _future_has_a_plan(rules: Rules, breaches: Breaches) -> bool:
    """Return whether the rules can be met by the operations that could not yet have begun."""
    is_kept = breaches.is_ahead
    ahead = replace(
        rules,
        allowed=breaches.as_stated | ~is_kept[:, None],
        gaps=rules.gaps[is_kept[rules.gaps[:, :2]].all(axis=1)],
        apart=rules.apart[is_kept[rules.apart].all(axis=1)],
        alignments=tuple(
            it for it in rules.alignments if is_kept[[it.operation, *it.others]].all()
        ),
        crew_need=rules.crew_need * is_kept,
    )
    return cheapest_plan(ahead, np.zeros(rules.allowed.shape)) is not None


def _ever_looser(primitives: Primitives, breaches: Breaches) -> Iterator[Rules]:
    """Yield the rules with more and more room, until only a conflict in the future is left."""
    days = _FIRST_TRY_DAYS * primitives.work.horizon.per_day
    notice_cost = breaches.notice_cost
    limit_cost = breaches.limit_cost
    rules = primitives.rules()
    starts_tried = -1
    for slack in (0, min(days, notice_cost - 1), notice_cost - 1, limit_cost):
        allowed = breaches.keeping_limits(slack)
        if allowed.sum() > starts_tried:
            yield replace(rules, allowed=allowed)
        starts_tried = allowed.sum()
    rules = primitives.rules(waived=primitives.past_alignments)
    if _future_has_a_plan(rules, breaches):
        for periods in (0, days, np.inf):
            yield replace(rules, allowed=breaches.within((periods + 1) * limit_cost - 1))


class Conceded(NamedTuple):
    """The rules that a plan must meet, how they are looser than was written, and such a plan."""

    rules: Rules
    concessions: Concessions
    starts: Array | None = None


def _allowing(
    primitives: Primitives, breaches: Breaches, allowed: Array, waived: frozenset
) -> Conceded:
    keys = (operation.key for operation in primitives.work.operations)
    conceded = zip(keys, allowed & (breaches.cost > 0), strict=True)
    starts = {key: frozenset(np.flatnonzero(row).tolist()) for key, row in conceded if row.any()}
    return Conceded(replace(primitives.rules(waived), allowed=allowed), Concessions(starts, waived))


def concede(primitives: Primitives) -> Conceded:
    """Return the least concessions that give a plan. If none do, they have no `starts`."""
    work = primitives.work
    breaches = breaches_of(primitives)
    plans = (cheapest_plan(rules, breaches.cost) for rules in _ever_looser(primitives, breaches))
    starts = next((starts for starts in plans if starts is not None), None)
    if starts is None:
        allowed = breaches.keeping_limits(breaches.limit_cost)
        return _allowing(primitives, breaches, allowed, frozenset())
    waived = set()
    if primitives.past_alignments:
        done = np.flatnonzero(~work.leaves_out(starts))
        plan = {work.operations[op].key: work.horizon.day_at(starts[op]) for op in done}
        waived = {(each.place, each.subject) for each in broken_rules(work, plan)}
    allowed = breaches.cost <= breaches.cost[np.arange(len(starts)), starts][:, None]
    waived &= primitives.past_alignments.keys()
    return _allowing(primitives, breaches, allowed, frozenset(waived))._replace(starts=starts)
