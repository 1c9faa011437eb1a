"""The plan in use beside better ones, by how many operations they move."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from planlib.engine.solve import solve
from planlib.engine.workers.stopping import is_stopping, stoppable
from planlib.files.plans.read import read_plan, read_start
from planlib.results.plan_table import plan_table
from planlib.results.result import Result
from planlib.site.plan import Plan, plan_keys
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.best_known import with_best_known
from planlib.studies.differences import interval, negligible
from planlib.studies.tasks import inherited, solving
from planlib.studies.variants import numbers
from planlib.wording import plural

UNLIMITED = "any number of moves"
FEW_MOVES = (1, 2, 4, 8)
_MOST = 0.5  # of the whole gain
_NEARLY_ALL = 0.9  # the same from a plain calendar, whose dates nobody has been promised
# For each limit on moves. So few moves are found far sooner than a whole plan.
_FEW_MOVES_SECONDS = 5.0
_FEW_MOVES_WORK = 2.0


def what_moved(site: Site, before: Plan, after: Plan) -> pd.DataFrame:
    """Return a table of the operations whose starts differ between two plans for one site.

    A start is empty where its plan leaves the operation out.

    Args:
        site: A Site.
        before: The earlier plan, perhaps from before a roll or an edit. An operation that it lacks
            has not moved.
        after: The later plan.
    """
    start = read_start(site, before)
    old, new = (plan_table(site, plan) for plan in (start, read_plan(site, after)))
    when = "start_date" if site.horizon.start_date else "start_day"
    table = pd.DataFrame(plan_keys(site), columns=["shutdown", "occurrence"]).assign(
        was=old[when], now=new[when], days_moved=new.start_day - old.start_day
    )
    table = table.loc[[key not in start._added for key in plan_keys(site)]]
    table = table.dropna(subset=["was", "now"], how="all")
    return table[table.days_moved != 0].reset_index(drop=True)


@stoppable()
def solve_by_moves(
    site: Site, plan: Plan, moves: Sequence[int], batch: Batch, **options: Any
) -> dict[str, Result]:
    """Return the best plan for each limit on how many operations move, and then for no limit.

    No result scores below one with a stricter limit.

    Args:
        site: A Site.
        plan: The plan in use.
        moves: The limits to try.
        batch: Runs the solves, and keeps their results.
        **options: As in `planlib.solve`.
    """
    batch.interrupted = is_stopping()
    plan = read_start(site, plan)
    limits = sorted(limit for limit in numbers("max_moves", moves) if limit < len(site.operations))
    tasks = [
        solving(f"at most {limit} {plural('move', limit)}", site, plan, max_moves=limit, **options)
        for limit in limits
    ]
    results = batch.results([*tasks, solving(UNLIMITED, site, plan, **options)])
    batch.raise_failures()
    for task in tasks:
        results[task.name] = with_best_known(results[task.name], batch, options, in_use=plan)
    for stricter, name in pairwise(list(results)):
        if interval(results[name])[0] < interval(results[stricter])[0]:
            results[name] = results[name].adopting(results[stricter])

    # A plan in use that needs no move stands, unless the site's best plan is clearly better.
    free = results[UNLIMITED]
    margin = None
    if free.plan == plan and free.terms.options:
        margin = free.terms.options.gap * abs(free.objective or 0)
    free = results[UNLIMITED] = with_best_known(free, batch, options, margin)

    for name, result in results.items():  # its bound holds under any limit
        if result.outcome and interval(free)[1] < interval(result)[1]:
            results[name] = replace(result, bound=free.bound).adopting(result)
    return results


def gives_most(fewer: Result, in_use: Result, best: Result, share: float = _MOST) -> bool:
    """Return whether a valid plan has this share of what the best one gains over that in use."""
    if fewer.objective is None or in_use.objective is None or fewer.status == "infeasible":
        return False
    gain = best.priced.objective - in_use.objective
    return gain > negligible(best) and fewer.objective - in_use.objective >= share * gain


def fewest_moves(
    best: Result, in_use: Result, limits: Sequence[int], batch: Batch | None, is_calendar: bool
) -> Result | None:
    """Return the plan that `gives_most` under the strictest of these limits, if one does.

    A limit is tried only if the best plan moves more than twice as many operations.
    """
    site = best.site
    plan = in_use.require_plan()
    moves = len(what_moved(site, plan, best.require_plan()))
    if not gives_most(best, in_use, best):
        return None
    options = inherited(best, {"seed": best.seed})
    options.pop("published", None)  # which is `plan`
    if best.terms.is_repeatable:
        options["work_limit"] = min(best.terms.work_limit or np.inf, _FEW_MOVES_WORK)
    else:
        options["time_limit"] = _FEW_MOVES_SECONDS
    share = _NEARLY_ALL if is_calendar else _MOST

    def enough_with(limit: int) -> Result | None:
        if batch is None:
            found = solve(site, start=plan, max_moves=limit, progress=False, **options)
        else:
            task = solving(f"few moves: {limit}", site, plan, max_moves=limit, **options)
            answers = batch.results([task])
            batch.raise_failures()
            found = with_best_known(answers[task.name], batch, options, in_use=plan)
        return found if gives_most(found, in_use, best, share) else None

    tried = sorted(limit for limit in numbers("few_moves", limits) if 2 * limit < moves)
    loosest = enough_with(tried[-1]) if tried else None  # if that is too few, so are the others
    return loosest and next(filter(None, map(enough_with, tried[:-1])), loosest)
