"""What each timing rule costs: the gain from loosening it by a day, as found by a short re-plan."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from planlib.cells.rows import Row
from planlib.errors import InputError
from planlib.results.result import Result
from planlib.site.plan import plan_keys
from planlib.site.relaxes import relaxes
from planlib.site.rules.base import Loosening
from planlib.site.rules.kinds import TIMING_RULES
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.differences import changes_table, negligible
from planlib.studies.scenarios import solve_scenarios
from planlib.studies.tasks import inherited

SHORT_REPLAN = 3.0  # seconds
_AS_IT_IS = "as it is"
_NOT_TRIED = "not tried: it would loosen nothing, forbid other starts, or change the work"
_COLUMNS = ["rule", "subject", "change", "gain", "gain_low", "gain_high", "proved", "found_by"]


def _loosenings(site: Site) -> list[Loosening]:
    """Return every way to make one timing rule a little easier, in the order of the tables."""
    found = [loosening for kind in TIMING_RULES for loosening in kind.loosenings(site)]
    order = list(site.tables)
    return sorted(found, key=lambda each: (order.index(each.row.table), each.row.place.row))


def _loosened(site: Site, old: Row, new: Sequence[Row]) -> Site | None:
    """Return the site with one row replaced, if that makes it looser and changes nothing else."""
    tables = {
        name: [
            *(row for row in site.tables[name] if row is not old),
            *(row for row in new if row.table == name),
        ]
        for name in {old.table, *(row.table for row in new)}
    }
    if old.table == "shutdowns":  # whose order is that of the operations
        tables["shutdowns"] = [new[0] if row is old else row for row in site.tables.shutdowns]
    try:
        looser = site.with_rows(**tables)
    except InputError:
        return None
    is_looser = (
        plan_keys(looser) == plan_keys(site) and relaxes(looser, site) and not relaxes(site, looser)
    )
    return looser if is_looser else None


def rank_rules(
    result: Result, batch: Batch | None = None, time_limit: float = SHORT_REPLAN, **options: Any
) -> pd.DataFrame:
    """Return each timing rule, ranked by the `gain` from loosening it by a day.

    Each gain is that of a short re-plan, over a re-plan of the same length with nothing changed. A
    longer search may find more. The true gain is proved to lie from `gain_low` to `gain_high`.

    Args:
        result: The plan to start from.
        batch: Runs the solves, and keeps their results.
        time_limit: Seconds for each re-plan.
        **options: As in `planlib.solve`.
    """
    site = result.site
    tried = _loosenings(site)
    sites = {_AS_IT_IS: site}
    for number, (old, _, _, new) in enumerate(tried):
        if looser := _loosened(site, old, new):
            sites[str(number)] = looser

    options = inherited(result, options) | {"start": result.require_plan(), "settle": False}
    work_limit = options.get("work_limit")
    options["time_limit"] = None if work_limit else time_limit
    effort = f"{work_limit:g} units of work" if work_limit else f"{time_limit:g} s"
    results = solve_scenarios(sites, batch or Batch(), **options)
    results[_AS_IT_IS].require_plan()
    changes = changes_table(results).set_index("scenario")
    is_noise = abs(changes.objective_change) <= negligible(results[_AS_IT_IS])
    changes.loc[is_noise, "objective_change"] = 0.0

    rows = []
    for number, (old, subject, change, _) in enumerate(tried):
        found: tuple[Any, ...] = (None, None, None, False, _NOT_TRIED)
        if str(number) in sites:
            figures = changes.loc[
                str(number), ["objective_change", "change_low", "change_high", "proved"]
            ]
            found = (*figures, f"a re-plan of {effort}")
        rows.append((old.place.in_file, subject, change, *found))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    table = table.astype({"gain": float, "gain_low": float, "gain_high": float})
    return table.sort_values("gain", ascending=False, kind="stable", ignore_index=True)
