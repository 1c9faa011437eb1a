"""A first plan for a horizon of years, built up from its start.

In the middle of a long series an operation is hemmed in on both sides. At the front of a growing
plan it is not.
"""

import time
from dataclasses import replace

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.timetable import Timetable
from planlib.instance.rules import Rules
from planlib.instance.tighten import tighten

LONG_HORIZON = 550  # days; a shorter one is repaired whole
_STEP = 120  # days by which the front advances
# Days behind the front in which operations may move; each is tried if the last fails.
_SPANS = (300, 600)
_EDGE = 45  # days at the ends of a stage, where an alignment's partners may lie outside it
# A try that goes well is quick, and one that is stuck seldom recovers. So a stage gets one attempt,
# and one more after each so many tries.
_TRIES_PER_ATTEMPT = 12
_MOST_ATTEMPTS = 4
# Mending the whole at once seldom works over years, and takes as long as this many tries a year.
_TRIES_PER_YEAR = 10


def _stage(rules: Rules, plan: Array, front: int, span: int) -> tuple[Array, Rules]:
    """Return the operations near the front, and their rules.

    Those further back are pinned, and those ahead are left out.
    """
    periods = rules.allowed.shape[1]
    edge = _EDGE * rules.per_day
    free = (plan >= front - span) & (plan < front)
    kept = (plan + rules.duration >= front - span - 2 * edge) & (plan < front)
    tied = rules.gaps[free[rules.gaps[:, :2]].any(axis=1), :2].ravel()
    kept[tied] |= plan[tied] < front
    ops = np.flatnonzero(kept)
    position = np.cumsum(kept) - 1
    inner = (plan >= front - span - edge) & (plan < (front - edge if front < periods else periods))
    gaps = rules.gaps[kept[rules.gaps[:, :2]].all(axis=1)]
    alignments = tuple(
        replace(
            rule,
            operation=position[rule.operation],
            others=tuple(position[other] for other in rule.others if kept[other]),
            at_least=rule.at_least * int(inner[rule.operation]),
        )
        for rule in rules.alignments
        if kept[rule.operation]
    )
    return (
        ops,
        replace(
            rules,
            duration=rules.duration[ops],
            series=rules.series[ops],
            allowed=rules.allowed[ops]
            & (free[ops, None] | (np.arange(periods) == plan[ops, None])),
            gaps=np.column_stack([position[gaps[:, :2]], gaps[:, 2:]]),
            apart=position[rules.apart[kept[rules.apart].all(axis=1)]],
            alignments=alignments,
            crew_need=rules.crew_need[:, ops],
            booked=plan[ops],
            own=None,  # left to the last repair, of the whole
            scope_ties=rules.scope_ties[:0],
        ),
    )


def _advance(whole: Timetable, plan: Array, front: int, span: int, attempts: int) -> Array | None:
    """Return the plan mended up to the front, or None. The rest of each series follows along."""
    rules = whole.tight.rules
    ops, own = _stage(rules, plan, front, span)
    if not len(ops):
        return plan
    tight = tighten(own)
    if tight is None or time.time() >= whole.deadline:
        return None
    stage = Timetable(tight, whole.random, whole.deadline)
    for attempt in range(attempts):
        if (starts := stage.first_plan(None if attempt else plan[ops], attempt)) is not None:
            shift = np.zeros(rules.series.max() + 1, dtype=np.int64)
            shift[rules.series[ops]] = starts - plan[ops]
            target = plan + shift[rules.series] * (plan >= front)
            target[ops] = starts
            return whole.nearest(target)
    return None


def _steady_plan(whole: Timetable) -> Array:
    """Return a plan in which each series starts early and keeps to its middle interval."""
    tight = whole.tight
    rules = whole.tight.rules
    heads = np.unique(rules.series, return_index=True)[1]
    size = np.bincount(rules.series)
    room = (tight.last[heads + size - 1] - tight.first[heads]) / size
    interval = room[rules.series]
    _, second, least, most = rules.gaps[rules.gaps[:, 1] == rules.gaps[:, 0] + 1].T
    interval[second] = np.where(most < rules.allowed.shape[1], (least + most) / 2, interval[second])
    interval[heads] = whole.random.random(len(heads)) * np.minimum(
        room, tight.last[heads] - tight.first[heads]
    )
    elapsed = np.cumsum(interval)
    target = elapsed + (tight.first + interval - elapsed)[heads][rules.series]
    return whole.nearest(target[: len(rules.booked)].astype(np.int64))


def rolling_plan(whole: Timetable, attempts: int = 1) -> Array | None:
    """Return a valid plan, built stage by stage, or None if this try fails."""
    rules = whole.tight.rules
    plan = _steady_plan(whole)
    spans = [span * rules.per_day for span in _SPANS]
    step = _STEP * rules.per_day
    for front in range(spans[0], rules.allowed.shape[1] + step, step):
        tries = (_advance(whole, plan, front, span, attempts) for span in spans if span < 2 * front)
        mended = next((found for found in tries if found is not None), None)
        if mended is None:
            return None
        plan = mended
    return whole.first_plan(plan, 0)


def first_plan(timetable: Timetable, target: Array | None, attempt: int) -> Array | None:
    """Return a valid plan by whichever way suits the horizon, or None if this try fails."""
    rules = timetable.tight.rules
    days = rules.allowed.shape[1] / rules.per_day
    is_long = days > LONG_HORIZON and len(rules.gaps) > 0
    if not is_long or target is not None or rules.max_moves is not None:
        return timetable.first_plan(target, attempt)
    rounds, turn = divmod(attempt + 1, round(_TRIES_PER_YEAR * days / 365))
    if turn == 0:
        return timetable.first_plan(None, rounds - 1)
    starts = _steady_plan(timetable)
    timetable.load(starts)
    if timetable.is_valid:
        return starts
    return rolling_plan(timetable, min(1 + attempt // _TRIES_PER_ATTEMPT, _MOST_ATTEMPTS))
