"""A plan as a table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.site.charges import NEVER
from planlib.site.operations import Key, Spell, label_of, periods_of
from planlib.site.past.jobs import cuts_by_job
from planlib.site.plan import Plan, plan_keys, start_indices
from planlib.site.site import Site
from planlib.tables.history import DONE, PLANNED, SKIPPED, UNDER_WAY


def dates(site: Site, periods: Array) -> Array:
    """Return the dates, or dates and times, at which these periods begin."""
    horizon = site.horizon
    if not horizon.has_clock:
        return np.datetime64(horizon.moment(0).date()) + np.asarray(periods) * np.timedelta64(
            1, "D"
        )
    step = np.timedelta64(24 // horizon.per_day, "h")
    return np.datetime64(horizon.moment(0), "m") + np.asarray(periods) * step


def in_days(site: Site, periods: Array) -> Array:
    """Return numbers of periods in days. They stay whole numbers where the period is a day."""
    return periods if site.horizon.per_day == 1 else periods / site.horizon.per_day


def day_numbers(site: Site, periods: Array) -> Array:
    """Return the day numbers at which these periods begin."""
    return in_days(site, periods) + site.horizon.day_at(0)


def spells_of(site: Site, plan: Plan) -> dict[Key, Spell]:
    """Return when each job of a plan runs, with those that have begun."""
    starts = start_indices(site, plan).tolist()
    planned = zip(site.operations, starts, strict=True)
    spells = site.begun | {it.key: Spell(start, start + it.duration) for it, start in planned}
    return {key: spells[key] for key in plan}


def subsystems(site: Site, stopped_links: Iterable[Iterable[int]] | None = None) -> list[str]:
    """Return, for each operation or other job, the subsystem of the first place that it stops."""
    of_node = {row.name: row.subsystem for row in site.tables.nodes}
    of_link = [of_node[row.to] or of_node[row.from_] or "" for row in site.tables.links]
    of_link += [""] * site.network.intakes.shape[0]
    stopped = site.stopped_links if stopped_links is None else stopped_links
    return [next((of_link[link] for link in links if of_link[link]), "") for links in stopped]


def _jobs_table(site: Site, keys: list[Key], starts: Array, durations: Array) -> pd.DataFrame:
    stops = starts + durations
    ends = stops - 1 if site.horizon.per_day == 1 else stops
    table: dict[str, Any] = {
        "shutdown": [name for name, _ in keys],
        "occurrence": [number for _, number in keys],
        "start_day": day_numbers(site, starts),
        "end_day": day_numbers(site, ends),
    }
    if site.horizon.start_date:
        table["start_date"] = dates(site, starts)
        table["end_date"] = dates(site, stops if site.horizon.has_clock else ends)
    kinds = {row.name: row.kind for row in site.tables.shutdowns}
    table["duration"] = in_days(site, durations)
    return pd.DataFrame(table | {"kind": [kinds[name] for name, _ in keys]})


def plan_table(site: Site, plan: Plan) -> pd.DataFrame:
    """Return a plan as a table, with a row per operation to come, under its position in the site.

    An operation's end is its last day. With periods shorter than a day, it is the moment at which
    the operation is over. So is its `end_date` where days do not start at midnight.
    """
    starts = start_indices(site, plan)
    table = _jobs_table(site, plan_keys(site), starts, site.durations)
    days_late = in_days(site, starts - site.charges.due_periods(starts))  # (33)
    late = pd.Series(days_late, dtype="Int64" if site.horizon.per_day == 1 else float)
    late = late.mask(site.charges.due == NEVER)
    table = table.assign(subsystem=subsystems(site), days_after_due=late)
    return table[~site.leaves_out(starts)]


def with_the_past(site: Site, to_come: pd.DataFrame) -> pd.DataFrame:
    """Return a `plan_table` with the jobs that are begun or skipped, and a status for each."""
    jobs = {
        key: (*spell, DONE if spell.stop <= 0 else UNDER_WAY) for key, spell in site.begun.items()
    }
    for key, (is_skipped, start) in site.given_up.items():
        if is_skipped:
            usual = periods_of(site.shutdown(key[0]).duration, site.horizon)
            jobs[key] = start, start + usual, SKIPPED
    keys = [key for key in jobs if key[1] > 0]
    to_come = to_come.assign(status=PLANNED)
    if not keys:
        return to_come
    starts, stops, statuses = map(np.array, zip(*(jobs[key] for key in keys), strict=True))
    cuts = (cuts_by_job(site, (key[0], label_of(key)), 0, 0) for key in keys)
    stopped = [sorted(link for cut in own for link in cut.links) for own in cuts]
    past = _jobs_table(site, keys, starts, stops - starts)
    past = past.assign(subsystem=subsystems(site, stopped), status=statuses)
    whole = pd.concat([to_come, past]) if len(to_come) else past.reindex(columns=to_come.columns)
    position = whole.shutdown.map(list(site.series).index)
    return whole.iloc[np.lexsort((whole.occurrence, position))].reset_index(drop=True)
