"""Reading the site of a result of release 0.1.0, so that it keeps the operations that it had."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice, takewhile
from pathlib import Path
from typing import Any

from planlib.cells.columns import ALL, LATE_NAMES
from planlib.errors import Problems
from planlib.files.read_yaml import open_yaml
from planlib.folders import absolute
from planlib.limits import MAX_OPERATIONS
from planlib.site.horizon import Horizon, horizon_of
from planlib.site.operations import periods_of
from planlib.site.rules.due_days import first_due, fixed_due_days, is_anchored, step_after
from planlib.site.rules.kinds import open_starts
from planlib.site.rules.series import SeriesBuilder
from planlib.site.site import Site, build_site
from planlib.tables.reading import typed_tables
from planlib.tables.shutdowns import Shutdown
from planlib.tables.tables import Tables


def _was_overdue(row: Shutdown, horizon: Horizon) -> bool:
    return is_anchored(row) and first_due(row, horizon).latest < 0


def _due_days_then(row: Shutdown, horizon: Horizon) -> Iterator[int]:
    if row.keeps_due_days:
        return fixed_due_days(row, horizon)
    interval = step_after(row, 0, horizon).period
    first = first_due(row, horizon).period if is_anchored(row) else interval - horizon.per_day
    return count(first, interval)


def _count_then(row: Shutdown, horizon: Horizon) -> int:
    """Return what 0.1.0 made of a count of all.

    That was every due day on which an operation could finish in the horizon. The due days of an
    overdue series ran from day 1.
    """
    due_days = _due_days_then(row.changed(due=1) if _was_overdue(row, horizon) else row, horizon)
    last = min(horizon.periods - periods_of(row.duration, horizon), horizon.last_start(row.latest))
    return sum(1 for _ in islice(takewhile(lambda due: due <= last, due_days), MAX_OPERATIONS))


def _cells_to_keep_its_meaning(
    row: Shutdown, tables: Tables, horizon: Horizon
) -> Iterator[tuple[str, Any]]:
    if not row.recurs or row.count == 0:
        return
    if row.keeps_due_days and _was_overdue(row, horizon):
        yield "due", 1
        row = row.changed(due=1)
    if row.count == ALL:
        then = _count_then(row, horizon)
        if then != SeriesBuilder(tables, horizon, open_starts).series(row).count:
            yield "count", then


def read_earlier_site(path: Path, has_late_columns: bool) -> tuple[Site, list[str]]:
    """Return the site, and each cell that was set for it to mean what it meant then."""
    problems = Problems()
    tables = typed_tables(
        str(path), open_yaml(path, problems), problems, own=() if has_late_columns else LATE_NAMES
    )
    problems.raise_any()
    horizon = horizon_of(tables.settings, problems)
    rows = []
    changes = []
    for row in tables.shutdowns:
        cells = dict(_cells_to_keep_its_meaning(row, tables, horizon))
        changes += [
            f"{column} of '{row.name}' is set to {value}" for column, value in cells.items()
        ]
        rows.append(row.changed(**cells))
    site = build_site(tables.changed(shutdowns=rows), problems)
    return replace(site, sources=(absolute(path),)), changes
