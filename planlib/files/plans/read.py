"""Reading a plan from a file, a results folder or a mapping."""

import warnings
from collections.abc import Mapping
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from planlib.errors import CellError, InputError, InputWarning, Place, Problems
from planlib.files.plans.lists import open_list, plan_rows
from planlib.files.plans.matching import Matcher
from planlib.files.plans.rows import within_reach
from planlib.files.plans.table import PLAN
from planlib.folders import PathLike, absolute
from planlib.site.cells.reading import Timed, read_cell
from planlib.site.doubts import warn_of_rounding
from planlib.site.editing import from_pandas
from planlib.site.limits import MAX_DAYS
from planlib.site.operations import Key
from planlib.site.plan import Plan, plan_keys
from planlib.site.rules.nesting import what_became_of
from planlib.site.schema.typed import stated_conventions
from planlib.site.site import Site

PlanLike = Mapping[Any, Any] | PathLike  # in a mapping, (name, 2) or "name#2" to a day or a date


def _read_starts(site: Site, path: Path, problems: Problems) -> dict[Key, float]:
    """Return the start day of each operation that a file lists."""
    sheet, horizon = open_list(site, path, problems)
    matcher = Matcher(site, problems)
    rows = matcher.match(plan_rows(site, sheet, horizon, problems))
    for row in rows.values():
        try:
            within_reach(row.start, "its start")
        except CellError as error:
            problems.add(row.place, str(error))
    problems.raise_any()
    for key, operation in zip(plan_keys(site), site.operations, strict=True):
        if key in rows and (stated := rows[key].other_length(operation.duration)):
            own = horizon.length(operation.duration)
            problems.warn(
                rows[key].place,
                f"the plan says that '{operation.label}' takes {stated}, but the site says {own}, "
                "which is what counts. "
                "To change it, set duration in shutdowns or occurrences.",
            )
    if matcher.skipped:
        problems.warn(sheet.place, matcher.warning)
    return {key: row.start for key, row in rows.items()}


def read_operation(site: Site, written: Key | str) -> Key:
    """Return the operation that (name, 2) or "name#2" means. A one-off needs no number."""
    occurrence: int | None
    if isinstance(written, tuple) and len(written) == 2:
        name = site.shutdown_names.find(str(written[0]))
        occurrence = written[1]
    else:
        name, occurrence = site.shutdown_names.split(str(written))
    count = site.series[name].count if name in site.series else 0
    if occurrence is None and count > 1:
        raise CellError(f"'{name}' has {count} operations. Say which, as in '{name}#1'.")
    if (1 if occurrence is None else occurrence) not in range(1, count + 1):
        raise CellError(f"the site has no operation {written!r}. Remove it.")
    key = name, int(occurrence or 1)
    if key in site.replaced:
        raise CellError(f"{what_became_of(site, key)}, so it is not planned. Name that instead.")
    return key


def read_day(site: Site, written: Any) -> float:
    """Return the day number of a day, or of a date in any spelling that a file may have."""
    if type(written) in (int, float) and abs(written) <= MAX_DAYS:
        return written
    remark = partial(warnings.warn, category=InputWarning, stacklevel=2)
    cell = from_pandas(written)
    period_starts = map(site.horizon.clock, range(site.horizon.per_day))
    if isinstance(cell, datetime) and cell.time() in period_starts:  # as in `Result.operations`
        cell = Timed.of(cell)
    moment = read_cell(cell, PLAN.columns["start_day"], stated_conventions(site.settings), remark)
    if isinstance(moment, date) and not site.horizon.start_date:
        raise CellError(
            f"{moment} is a date, but settings has no start_date. Set it, or give a day number."
        )
    return within_reach(site.horizon.day(moment), moment)


def _starts_in(site: Site, source: Mapping[Any, Any]) -> dict[Key, float]:
    """Return a mapping's starts. Of two spellings of one operation, the later counts."""
    starts = {}
    problems = Problems()
    known = {key: key for key in plan_keys(site)}
    for written, start in source.items():
        try:
            starts[known.get(written) or read_operation(site, written)] = read_day(site, start)
        except CellError as error:
            problems.add(Place("plan"), f"{written!r}: {error}")
    problems.raise_any()
    return starts


def plan_files(source: PlanLike | None) -> tuple[Path, ...]:
    """Return the file that a plan is, or was, read from. A plan made in memory has none."""
    if source is None or isinstance(source, Mapping):
        return source._sources if isinstance(source, Plan) else ()
    return (Path(source) / "plan.csv" if Path(source).is_dir() else Path(source),)


def read_plan(site: Site, source: PlanLike) -> Plan:
    """Return the Plan for `site` that a file, a folder or a mapping holds.

    `source` may be a results folder, Project XML, a list in CSV or Excel, or a mapping such as
    `{"reline#1": 20}`. It must give a start for every operation.
    """
    problems = Problems()
    keys = plan_keys(site)
    horizon = site.horizon
    if isinstance(source, Mapping):
        place = Place("plan")
        starts = _starts_in(site, source)
    else:
        (path,) = plan_files(source)
        place = Place(str(path), "plan")
        starts = _read_starts(site, path, problems)
    mistakes = [
        f"{place}: has no row for '{name}#{number}'. Add its start."
        for name, number in keys
        if (name, number) not in starts
    ]
    if mistakes:
        raise InputError(*mistakes, *problems.warnings)  # what was skipped may be what is missing
    warn_of_rounding(
        place.file,
        ((f"the start of '{name}#{number}'", starts[name, number]) for name, number in keys),
        horizon,
        problems,
    )
    problems.issue_warnings()
    plan = Plan({key: horizon.day_at(horizon.index(starts[key])) for key in keys}, horizon)
    plan._sources = tuple(map(absolute, plan_files(source)))
    return plan
