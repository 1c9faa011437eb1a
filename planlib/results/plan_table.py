"""A plan as a table."""

from typing import Any

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.site.charges import NEVER
from planlib.site.plan import Plan, start_indices
from planlib.site.site import Site


def dates(site: Site, periods: Array) -> Array:
    """Return the dates, or dates and times, at which these periods begin."""
    horizon = site.horizon
    if not horizon.has_clock:
        return np.datetime64(horizon.date_of(1)) + np.asarray(periods) * np.timedelta64(1, "D")
    step = np.timedelta64(24 // horizon.per_day, "h")
    return np.datetime64(horizon.moment(0), "m") + np.asarray(periods) * step


def in_days(site: Site, periods: Array) -> Array:
    """Return numbers of periods in days. They stay whole numbers where the period is a day."""
    return periods if site.horizon.per_day == 1 else periods / site.horizon.per_day


def subsystems(site: Site) -> list[str]:
    """Return, for each operation, the subsystem of the first place that it stops."""
    of_node = {row.name: row.subsystem for row in site.tables.nodes}
    of_link = [of_node[row.to] or of_node[row.from_] for row in site.tables.links]
    return [
        next((of_link[link] for link in links if of_link[link]), "") for links in site.stopped_links
    ]


def plan_table(site: Site, plan: Plan) -> pd.DataFrame:
    """Return a plan as a table, with a row per operation.

    An operation's end is its last day. With periods shorter than a day, it is the moment at which
    the operation is over. So is its `end_date` where days do not start at midnight.
    """
    starts = start_indices(site, plan)
    operations = site.operations
    daily = site.horizon.per_day == 1
    stops = starts + site.rules.duration
    ends = stops - 1 if daily else stops
    table: dict[str, Any] = {
        "shutdown": [op.shutdown for op in operations],
        "occurrence": [op.occurrence for op in operations],
        "start_day": in_days(site, starts) + 1,
        "end_day": in_days(site, ends) + 1,
    }
    if site.horizon.start_date:
        table["start_date"] = dates(site, starts)
        table["end_date"] = dates(site, stops if site.horizon.has_clock else ends)
    table["duration"] = in_days(site, site.rules.duration)
    table["kind"] = ["major" if op.major else "modular" for op in operations]
    table["subsystem"] = subsystems(site)
    days_late = in_days(site, starts - site.charges.due_periods(starts))  # (33)
    late = pd.Series(days_late, dtype="Int64" if daily else float)
    return pd.DataFrame(table | {"days_after_due": late.mask(site.charges.due == NEVER)})
