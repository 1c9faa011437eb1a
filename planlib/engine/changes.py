"""Which of a plan's changes are forced, and what each of the others gains."""

from itertools import compress

import numpy as np

from planlib.arrays import Array
from planlib.engine.evaluator import Evaluator, evaluator_for
from planlib.engine.settle import put_back_with_tied
from planlib.errors import InputError
from planlib.results.changes import Change
from planlib.results.result import Result
from planlib.site.plan import plan_keys, start_indices


def _move(evaluator: Evaluator, starts: Array, published: Array, op: int, value: float) -> Change:
    """Return a move. It is forced if no valid plan has it back, with those that are tied to it."""
    site = evaluator.site
    keys = plan_keys(site)
    was, now = (None if site.leaves_out(it)[op] else int(it[op]) for it in (published, starts))
    back = put_back_with_tied(evaluator, starts, published, np.array([op]))
    worth_back = np.nan if back is None else evaluator.value(back)
    if back is None or np.isnan(worth_back):
        alone = np.where(np.arange(len(starts)) == op, published, starts)
        return Change(keys[op], was, now, broken=tuple(evaluator.judge(alone).broken))
    group = np.flatnonzero(back != starts)
    paid = evaluator.terms.paid_for_moves(site, starts)[group].sum()
    gain = float(value - worth_back + paid)
    others = tuple(keys[other] for other in group if other != op)
    return Change(keys[op], was, now, gain * (abs(gain) > site.value_noise), others)


def changes_in(result: Result) -> list[Change]:
    """Return each job that a result moves, adds or drops, in the order of their dates."""
    site = result.site
    plan = result.require_plan()
    if result.terms.published is None:
        raise InputError(
            "This result has no plan in use that it could change. "
            "Solve site.as_of(...) with a start, or use planlib.compare."
        )
    before = {key: site.horizon.index(day) for key, day in result.terms.published.items()}
    starts = start_indices(site, plan)
    now = dict(zip(plan_keys(site), starts.tolist(), strict=True))
    is_new = np.array([key not in before for key in now], dtype=bool) & ~site.rules.optional
    is_new &= ~site.leaves_out(starts)
    published = np.where(is_new, starts, [before.get(key, site.periods) for key in now])
    changes = [Change(key, None, start) for key, start in compress(now.items(), is_new)]
    known = {*plan, *now}
    changes += [Change(key, start, None) for key, start in before.items() if key not in known]
    with evaluator_for(result) as evaluator:
        moved = np.flatnonzero(starts != published).tolist()
        changes += [
            _move(evaluator, starts, published, op, result.priced.objective) for op in moved
        ]
    return sorted(
        changes, key=lambda each: min(it for it in (each.was, each.now) if it is not None)
    )
