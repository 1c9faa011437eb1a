"""The plan in use beside better ones, by how many operations they move."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from planlib.files.plans.read import read_plan
from planlib.site.plan import Plan
from planlib.site.results.plan_table import plan_table
from planlib.site.results.result import Result
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.best_known import with_best_known
from planlib.studies.differences import interval
from planlib.studies.tasks import solving
from planlib.studies.variants import numbers

UNLIMITED = "any number of moves"


def what_moved(site: Site, before: Plan, after: Plan) -> pd.DataFrame:
    old, new = (plan_table(site, read_plan(site, plan)) for plan in (before, after))
    when = "start_date" if site.horizon.start_date else "start_day"
    table = old[["shutdown", "occurrence"]].assign(
        was=old[when], now=new[when], days_moved=new.start_day - old.start_day
    )
    return table[table.days_moved != 0].reset_index(drop=True)


def solve_by_moves(site: Site, plan: Plan, moves: Sequence[int], batch: Batch, **options: Any) -> dict[str, Result]:
    """The best plan for each limit on moves, then with no limit. None scores below a stricter one."""
    limits = sorted(limit for limit in numbers("max_moves", moves) if limit < len(plan))
    tasks = [
        solving(f"at most {n} {'move' if n == 1 else 'moves'}", site, plan, max_moves=n, **options) for n in limits
    ]
    results = batch.results([*tasks, solving(UNLIMITED, site, plan, **options)])
    batch.raise_failures()
    results = {name: replace(r, _constraints=options.get("constraints")) for name, r in results.items()}
    best: Result | None = None
    for name, result in results.items():
        if best and best.objective is not None and (result.objective is None or result.objective < best.objective):
            results[name] = result.adopting(best)
        best = results[name]
    last = results[UNLIMITED]
    # A plan in use that needs no move stands, unless the site's best plan is clearly better.
    margin = last.details["options"]["gap"] * abs(last.objective or 0) if last.plan == plan else None
    results[UNLIMITED] = last = with_best_known(last, batch, options, margin)
    # Its bound holds under any limit.
    return {
        name: replace(result, bound=last.bound).adopting(result)
        if result.outcome and interval(last)[1] < interval(result)[1]
        else result
        for name, result in results.items()
    }
