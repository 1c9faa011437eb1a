"""A plan as a table."""

from typing import Any

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.site.plan import Plan, start_indices
from planlib.site.site import Site
from planlib.site.values import NEVER


def dates(site: Site, days: Array) -> Array:
    return np.datetime64(site.horizon.date_of(1)) + (np.asarray(days) - 1).astype("timedelta64[D]")


def subsystems(site: Site) -> list[str]:
    """For each operation, the subsystem of the first place that it stops."""
    of_node = {row["name"]: row["subsystem"] for row in site.tables["nodes"]}
    of_link = [of_node[row["to"]] or of_node[row["from"]] for row in site.tables["links"]]
    return [next((of_link[link] for link in links if of_link[link]), "") for links in site.stopped_links]


def plan_table(site: Site, plan: Plan) -> pd.DataFrame:
    starts, operations = start_indices(site, plan), site.operations
    table: dict[str, Any] = {
        "shutdown": [op.shutdown for op in operations],
        "occurrence": [op.occurrence for op in operations],
        "start_day": starts + 1,
        "end_day": starts + site.rules.duration,
    }
    if site.horizon.start_date:
        table |= {"start_date": dates(site, table["start_day"]), "end_date": dates(site, table["end_day"])}
    late = pd.Series(starts - site.values.due_days(starts), dtype="Int64").mask(site.values.due == NEVER)  # (33)
    kinds = ["major" if op.major else "modular" for op in operations]
    return pd.DataFrame(
        table | {"duration": site.rules.duration, "kind": kinds, "subsystem": subsystems(site), "days_after_due": late}
    )
