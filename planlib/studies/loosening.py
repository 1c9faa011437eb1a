"""What each timing rule costs: the gain from loosening it by a day, as found by a short re-plan."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import pandas as pd

from planlib.errors import InputError
from planlib.site.cells.lengths import length_as_cell
from planlib.site.cells.rows import Row
from planlib.site.horizon import Moment
from planlib.site.operations import index_operations
from planlib.site.plan import plan_keys
from planlib.site.relaxes import relaxes
from planlib.site.results.result import Result
from planlib.site.schema.tables import WEEKDAYS
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.differences import changes_table, negligible
from planlib.studies.scenarios import solve_scenarios
from planlib.studies.tasks import terms_of

SHORT_REPLAN = 3.0  # seconds
_COLUMNS = ["rule", "subject", "change", "gain", "gain_low", "gain_high", "proved", "found_by"]
Loosening = tuple[Row, str, list[Row]]  # a rule, the change in words, and the rows that replace it


def _shifted(cell: Moment | None, days: int) -> Moment | None:
    if isinstance(cell, date):
        return cell + timedelta(days) if date.min.year < cell.year < date.max.year else cell
    return None if cell is None else cell + days


def _wider(row: Row, low: str, high: str, days: int = 1) -> Row:
    return row.changed(**{low: _shifted(row[low], -days), high: _shifted(row[high], days)})


def _of_shutdown(row: Row) -> Iterator[Loosening]:
    if row["every"] is not None:
        more = row["tolerance"] + 1
        change = f"tolerance {length_as_cell(more)} for {length_as_cell(row['tolerance'])}"
        yield row, change, [row.changed(tolerance=more)]
    if row["earliest"] is not None or row["latest"] is not None:
        yield row, "earliest and latest a day wider", [_wider(row, "earliest", "latest")]
    if row["start_on"]:
        near = {WEEKDAYS[(WEEKDAYS.index(day) + step) % 7] for day in row["start_on"] for step in (-1, 0, 1)}
        yield row, "start_on a day either side too", [row.changed(start_on=tuple(d for d in WEEKDAYS if d in near))]


def _of_alignment(row: Row) -> Loosening:
    """A wider range makes "at least" easier, and a narrower one "at most"."""
    rows = [
        row.changed(before=row["before"] + days, after=row["after"] + days, **{other: None})
        for limit, other, days in (("at_least", "at_most", 1), ("at_most", "at_least", -1))
        if row[limit] is not None and row["before"] + row["after"] + 2 * days >= 0
    ]
    return row, "its range a day easier at each end", rows


def _of_pin(site: Site, row: Row) -> Loosening:
    """Blackouts hem it in. A window would not do, as an operation may start in any of its windows."""
    horizon, pin = site.horizon, site.horizon.index(row["start"])
    longest = max(
        (site.operations[op].duration for op in index_operations(site.operations)[row["shutdown"]]), default=0
    )
    first, stop = pin - horizon.per_day, pin + horizon.per_day + longest
    sides = [{"to": horizon.closing_day(first)}] if first > 0 else []
    sides.append({"from": horizon.day_at(stop)})
    blackouts = [Row("blackouts", {"shutdown": row["shutdown"], **side}, row.place) for side in sides]
    return row, "a day either side of its pin", [row.changed(start=None), *blackouts]


def _loosenings(site: Site) -> Iterator[Loosening]:
    tables = site.tables
    for row in tables["shutdowns"]:
        yield from _of_shutdown(row)
    for row in (row for row in tables["occurrences"] if row["start"] is not None):
        yield _of_pin(site, row)
    yield from ((row, "a day wider at each end", [_wider(row, "earliest", "latest")]) for row in tables["windows"])
    for row in tables["blackouts"]:
        shorter = _wider(row, "from", "to", -1)
        left = site.horizon.index(shorter["from"]) < site.horizon.stop(shorter["to"])
        yield row, "a day shorter at each end", [shorter] * left
    yield from ((row, "a day wider at each end", [_wider(row, "min", "max")]) for row in tables["gaps"])
    yield from map(_of_alignment, tables["alignments"])
    yield from ((row, "lifted, as it has no days to loosen", []) for row in tables["no_overlaps"])


def _loosened(site: Site, old: Row, new: list[Row]) -> Site | None:
    """None where the change would be no valid site, would add operations, or is not purely a loosening."""
    tables = {
        name: [*(row for row in site.tables[name] if row is not old), *(row for row in new if row.table == name)]
        for name in {old.table, *(row.table for row in new)}
    }
    if old.table == "shutdowns":  # whose order is that of the operations
        tables["shutdowns"] = [new[0] if row is old else row for row in site.tables["shutdowns"]]
    try:
        looser = site.with_rows(**tables)
    except InputError:
        return None
    is_looser = plan_keys(looser) == plan_keys(site) and relaxes(looser, site) and not relaxes(site, looser)
    return looser if is_looser else None


def _subject(row: Row) -> str:
    if row.table == "gaps":
        return f"{row['first']} to {row['second']}"
    name = row.given.get("name") or row.given.get("shutdown") or "all shutdowns"
    return f"{name} and {', '.join(row['others'])}" if "others" in row.given else name


def rank_rules(
    result: Result, batch: Batch | None = None, time_limit: float = SHORT_REPLAN, **options: Any
) -> pd.DataFrame:
    """Each timing rule by the `gain` from loosening it a day, over a re-plan of the same length with no change.

    A longer search may find more. The true gain lies from `gain_low` to `gain_high`.
    """
    site, tried = result.site, list(_loosenings(result.site))
    options = terms_of(result, options)
    variants = {str(k): looser for k, (old, _, new) in enumerate(tried) if (looser := _loosened(site, old, new))}
    options |= {"start": result.require_plan(), "settle": False}
    options["time_limit"] = None if options.get("work_limit") else time_limit
    results = solve_scenarios({"as it is": site} | variants, batch or Batch(), **options)
    results["as it is"].require_plan()
    effort = f"{options['work_limit']:g} units of work" if options.get("work_limit") else f"{time_limit:g} s"
    changes, noise = changes_table(results).set_index("scenario"), negligible(results["as it is"])
    changes.loc[abs(changes.objective_change) <= noise, "objective_change"] = 0.0
    rows = [
        (old.place.in_file, _subject(old), change)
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
        for k, (old, change, _) in enumerate(tried)
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(("gain", "gain_low", "gain_high"), float))
    return table.sort_values("gain", ascending=False, kind="stable", ignore_index=True)
