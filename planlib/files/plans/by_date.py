"""A plan that does not quite fit its site, matched as far as it goes."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from planlib.errors import CellError, Place, Problems
from planlib.files.plans.lists import open_list, plan_rows
from planlib.files.plans.matching import Matcher
from planlib.files.plans.rows import within_reach
from planlib.site.pairing import matched_starts
from planlib.site.plan import Plan, plan_keys
from planlib.site.site import Site
from planlib.wording import first_few, plural

SITE_FILE = "site-used.yaml"  # in a results folder
_DAYS_ROLLED = re.compile(rb"^settings: .*[{ ]days_rolled: (\d+)[,}]", re.MULTILINE)
_LISTED = 12


class Listed(NamedTuple):
    """One start of a plan, as a day of the site that it is read for."""

    day: float
    shutdown: str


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
    sheet, horizon = open_list(site, path, problems)
    rows = plan_rows(site, sheet, horizon, problems)
    # Day numbers that are all equally far from their dates are those of another horizon.
    behind = {row.days_behind for row in rows} - {None}
    is_of_another_horizon = bool(behind) and 0 not in behind and len(behind) <= 2
    if is_of_another_horizon:
        unnumbered = {"start_day": None, "end_day": None}
        rows = [replace(row, cells=row.cells | unnumbered) for row in rows]
    matcher = Matcher(site, problems, by_date=True)
    found = []
    for name, own in matcher.jobs(rows).items():
        for row in own:
            try:
                is_a_day_number = isinstance(row.moment("start"), int | float)
                day = within_reach(row.start, "its start")
                found.append(Listed(day - days_rolled if is_a_day_number else day, name))
            except CellError as error:
                problems.add(row.place, str(error))
    problems.raise_any()
    return found, [matcher.skipped[place] for place in sorted(matcher.skipped)]


def matched_plan(
    site: Site, listed: Iterable[Listed], unknown: list[str], place: Place, problems: Problems
) -> Plan:
    """Return the Plan that gives each operation the nearest of its shutdown's starts.

    One warning names what is left over on both sides, with the `unknown` rows.
    """
    horizon = site.horizon
    offered = defaultdict(list)
    for day, name in sorted(listed):
        offered[name].append(horizon.index(day))
    taken, guessed = matched_starts(site, offered)
    starts = guessed | {key: offered[key[0]][position] for key, position in taken.items()}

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
        rows.insert(0, f"{past} {plural('row', past)} before day 1")
    left_over = {
        "Operations with no row": [f"'{name}#{number}'" for name, number in guessed],
        "Rows with no operation": rows + unknown,
    }
    lists = [
        f" {title}: {'; '.join(first_few(items, _LISTED))}."
        for title, items in left_over.items()
        if items
    ]
    if lists:
        problems.warn(place, f"is matched to the site by name and date.{''.join(lists)}")
    plan = Plan({key: horizon.day_at(starts[key]) for key in plan_keys(site)}, horizon)
    plan._added = frozenset(guessed)
    return plan
