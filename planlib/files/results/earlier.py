"""Reading the site of a result of release 0.1.0, so that it keeps the operations that it had."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

from planlib.errors import Problems
from planlib.files.read_yaml import open_yaml
from planlib.folders import absolute
from planlib.site.cells.columns import ALL, LATE_NAMES
from planlib.site.cells.rows import Row, Tables
from planlib.site.horizon import Horizon
from planlib.site.limits import MAX_OPERATIONS
from planlib.site.lowering import series_of
from planlib.site.operations import periods_of
from planlib.site.rules.intervals import (
    counts_from_due,
    due_periods,
    is_anchored,
    keeps_due_days,
    step_of,
)
from planlib.site.schema.site_tables import typed_tables
from planlib.site.settings import horizon_of
from planlib.site.site import Site, build_site


def _was_overdue(row: Row, horizon: Horizon) -> bool:
    late = horizon.rounded_down(row["tolerance"])
    if not (keeps_due_days(row) or counts_from_due(row)):
        _, interval, most = step_of(row, horizon)
        late = most - interval
    return is_anchored(row) and next(due_periods(row, horizon)) + late < 0


def _count_then(row: Row, horizon: Horizon) -> int:
    """Return what 0.1.0 made of a count of all.

    That was every due day on which an operation could finish in the horizon. The due days of an
    overdue series ran from day 1.
    """
    due_days = due_periods(row.changed(due=1) if _was_overdue(row, horizon) else row, horizon)
    last = min(
        horizon.periods - periods_of(row["duration"], horizon), horizon.last_start(row["latest"])
    )
    return sum(1 for _ in islice(takewhile(lambda due: due <= last, due_days), MAX_OPERATIONS))


def _cells_to_keep_its_meaning(
    row: Row, tables: Tables, horizon: Horizon
) -> Iterator[tuple[str, Any]]:
    if row["every"] is None or row["count"] == 0:
        return
    if keeps_due_days(row) and _was_overdue(row, horizon):
        yield "due", 1
        row = row.changed(due=1)
    if row["count"] == ALL:
        count = _count_then(row, horizon)
        if count != series_of(row, tables, horizon).count:
            yield "count", count


def read_earlier_site(path: Path, has_late_columns: bool) -> tuple[Site, list[str]]:
    """Return the site, and each cell that was set for it to mean what it meant then."""
    problems = Problems()
    tables = typed_tables(
        str(path), open_yaml(path, problems), problems, own=() if has_late_columns else LATE_NAMES
    )
    problems.raise_any()
    horizon = horizon_of(tables["settings"][0], problems)
    rows = []
    changes = []
    for row in tables["shutdowns"]:
        cells = dict(_cells_to_keep_its_meaning(row, tables, horizon))
        changes += [
            f"{column} of '{row['name']}' is set to {value}" for column, value in cells.items()
        ]
        rows.append(row.changed(**cells))
    site = build_site({**tables, "shutdowns": tuple(rows)}, problems)
    return replace(site, sources=(absolute(path),)), changes
