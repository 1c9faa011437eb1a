"""What each timing rule costs: the gain from loosening it by a day, as found by a short re-plan."""

from typing import Any

import pandas as pd

from planlib.errors import InputError
from planlib.site.cells.rows import Row
from planlib.site.plan import plan_keys
from planlib.site.relaxes import relaxes
from planlib.site.results.result import Result
from planlib.site.rules.base import Loosening
from planlib.site.rules.kinds import TIMING_RULES
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.differences import changes_table, negligible
from planlib.studies.scenarios import solve_scenarios
from planlib.studies.tasks import carried_over

SHORT_REPLAN = 3.0  # seconds
_COLUMNS = ["rule", "subject", "change", "gain", "gain_low", "gain_high", "proved", "found_by"]


def _loosenings(site: Site) -> list[Loosening]:
    """Return every way to make one timing rule a little easier, in the order of the tables."""
    found = [loosening for kind in TIMING_RULES for loosening in kind.loosenings(site)]
    order = list(site.tables)
    return sorted(found, key=lambda each: (order.index(each.row.table), each.row.place.row))


def _loosened(site: Site, old: Row, new: list[Row]) -> Site | None:
    """None where the change would be no valid site, would add operations, or is not purely a
    loosening.
    """
    tables = {
        name: [
            *(row for row in site.tables[name] if row is not old),
            *(row for row in new if row.table == name),
        ]
        for name in {old.table, *(row.table for row in new)}
    }
    if old.table == "shutdowns":  # whose order is that of the operations
        tables["shutdowns"] = [new[0] if row is old else row for row in site.tables["shutdowns"]]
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
    """Each timing rule by the `gain` from loosening it a day, over a re-plan of the same length
    with no change.

    A longer search may find more. The true gain lies from `gain_low` to `gain_high`.
    """
    site = result.site
    tried = list(_loosenings(result.site))
    options = carried_over(result, options)
    variants = {
        str(k): looser
        for k, (old, _, _, new) in enumerate(tried)
        if (looser := _loosened(site, old, new))
    }
    options |= {"start": result.require_plan(), "settle": False}
    options["time_limit"] = None if options.get("work_limit") else time_limit
    results = solve_scenarios({"as it is": site} | variants, batch or Batch(), **options)
    results["as it is"].require_plan()
    effort = (
        f"{options['work_limit']:g} units of work"
        if options.get("work_limit")
        else f"{time_limit:g} s"
    )
    changes = changes_table(results).set_index("scenario")
    noise = negligible(results["as it is"])
    changes.loc[abs(changes.objective_change) <= noise, "objective_change"] = 0.0
    rows = [
        (old.place.in_file, subject, change)
        + (
            (
                *changes.loc[str(k), ["objective_change", "change_low", "change_high", "proved"]],
                f"a re-plan of {effort}",
            )
            if str(k) in variants
            else (
                None,
                None,
                None,
                False,
                "not tried: it would loosen nothing, forbid other starts, or change the work",
            )
        )
        for k, (old, subject, change, _) in enumerate(tried)
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(
        dict.fromkeys(("gain", "gain_low", "gain_high"), float)
    )
    return table.sort_values("gain", ascending=False, kind="stable", ignore_index=True)
