"""A plan that does not quite fit its site, matched as far as it goes."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from planlib.errors import Place, Problems
from planlib.files.lists.reading import open_list
from planlib.files.lists.rows import Rows
from planlib.files.plans.matching import Matcher
from planlib.files.plans.rows import plan_rows
from planlib.site.operations import Key
from planlib.site.pairing import matched_starts
from planlib.site.plan import Plan, plan_from_indices, plan_keys
from planlib.site.site import Site
from planlib.tables.history import SKIPPED
from planlib.wording import first_few, plural

SITE_FILE = "site-used.yaml"  # in a results folder
_DAYS_ROLLED = re.compile(rb"^settings: .*[{ ]days_rolled: (\d+)[,}]", re.MULTILINE)
_LISTED = 12


class Listed(NamedTuple):
    """One start of a plan, as a day of the site that it is read for."""

    day: float
    shutdown: str
    number: int | None = None  # where its row gives one


def days_rolled_since(site: Site, source: object) -> int:
    """Return by how many days the site was rolled after a Plan or a results folder was made."""
    if isinstance(source, Plan) and source._horizon:
        return site.horizon.days_rolled - source._horizon.days_rolled
    if isinstance(source, str | Path):
        with suppress(OSError):
            folder = Path(source).parent if Path(source).name == "plan.csv" else Path(source)
            stated = _DAYS_ROLLED.search((folder / SITE_FILE).read_bytes())
            return site.horizon.days_rolled - (int(stated[1]) if stated else 0)
    return 0


def listed_in_file(
    site: Site, path: Path, days_rolled: int, problems: Problems
) -> tuple[list[Listed], list[str]]:
    """Return a file's starts, and the rows that are no job of the site."""
    reading = open_list(site, path, "plan", problems)
    rows = plan_rows(Rows(reading))
    # Day numbers that are all equally far from their dates are those of another horizon.
    behind = {row.days_behind for row in rows} - {None}
    is_of_another_horizon = bool(behind) and 0 not in behind and len(behind) <= 2
    if is_of_another_horizon:
        for role in ("start day", "end day"):
            reading.chosen.pop(role, None)
    found = [
        Listed(row.start if row.has_a_date else row.start - days_rolled, name, row.number)
        for name, own in Matcher(reading, by_date=True).jobs(rows).items()
        for row in own
    ]
    reading.raise_any()
    for row in rows:
        if row.number and reading.skipped.get(row.index) == SKIPPED:  # as plan.csv lists them
            del reading.skipped[row.index]
    return found, reading.skipped_in_words()


def _completed(site: Site, starts: dict[Key, int], guessed: dict[Key, int]) -> Plan:
    """Return the Plan with a guess for each operation that has no start, and cannot be left out."""
    keys = plan_keys(site)
    periods = np.array([starts[key] if key in starts else guessed[key] for key in keys], dtype=int)
    is_lacking = np.array([key not in starts for key in keys], dtype=bool)
    periods[is_lacking & site.rules.optional & ~site.rules.needs_cover] = site.periods
    plan = plan_from_indices(site, site.rules.with_covered_left_out(periods, among=is_lacking))
    plan._added = frozenset(key for key in keys if key in plan and key not in starts)
    return plan


def numbered_plan(site: Site, listed: list[Listed]) -> Plan | None:
    """Return the Plan in which each start keeps its name#k, or None if one has no number."""
    counts = site.shutdown_names.counts
    days = {
        (name, number or (1 if (counts[name] or 1) == 1 else 0)): day
        for day, name, number in listed
    }
    if len(days) < len(listed) or not all(number for _, number in days):
        return None
    _, guessed = matched_starts(site, {}) if set(plan_keys(site)) - days.keys() else ({}, {})
    plan = _completed(site, {key: site.horizon.index(day) for key, day in days.items()}, guessed)
    plan._dropped = {key: day for key, day in days.items() if key not in plan}
    return plan


def matched_plan(
    site: Site, listed: Iterable[Listed], unknown: list[str], place: Place, problems: Problems
) -> Plan:
    """Return the Plan that gives each operation the nearest of its shutdown's starts.

    One warning names what is left over on both sides, with the `unknown` rows.
    """
    horizon = site.horizon
    offered = defaultdict(list)
    for day, name, _ in sorted(listed, key=lambda each: each.day):
        offered[name].append(horizon.index(day))
    taken, guessed = matched_starts(site, offered)
    starts = {key: offered[key[0]][position] for key, position in taken.items()}
    plan = _completed(site, starts, guessed)

    used = {(name, position) for (name, _), position in taken.items()}
    spare = [
        (name, start)
        for name, own in offered.items()
        for position, start in enumerate(own)
        if (name, position) not in used
    ]
    past = sum(start < 0 for _, start in spare)
    rows = [f"'{name}' on {horizon.describe(start)}" for name, start in spare if start >= 0]
    if past:
        rows.insert(0, f"{past} {plural('row', past)} before day {horizon.day_at(0)}")
    left_over = {
        "Operations with no row": [
            f"'{name}#{number}'" for name, number in plan if (name, number) in plan._added
        ],
        "Rows with no operation": rows + unknown,
    }
    lists = [
        f" {title}: {'; '.join(first_few(items, _LISTED))}."
        for title, items in left_over.items()
        if items
    ]
    if lists:
        problems.warn(place, f"is matched to the site by name and date.{''.join(lists)}")
    return plan
