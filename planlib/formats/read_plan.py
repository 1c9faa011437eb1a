"""Reading a plan from a file, a results folder or a mapping."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from planlib.errors import CellError, InputError, Place, Problems, near_miss
from planlib.formats.files import PathLike
from planlib.formats.match_plan import Matcher
from planlib.formats.plan_rows import PlanRow, habits_of, within_reach
from planlib.formats.read import read_sheet
from planlib.formats.read_project import read_project
from planlib.runtime.folders import absolute
from planlib.site.doubts import warn_of_rounding
from planlib.site.editing import from_pandas
from planlib.site.horizon import Horizon
from planlib.site.plan import Key, Plan, plan_keys
from planlib.site.site import Site
from planlib.tables.cells import as_key, is_blank, read_cell
from planlib.tables.schema import MAX_DAYS, PLAN
from planlib.tables.sheets import Sheet
from planlib.tables.typed import stated_habits

PlanLike = Mapping[Any, Any] | PathLike  # in a mapping, (name, 2) or "name#2" to a day or a date

_NATIVE_FILES = {".mpp": "save it from Project as XML", ".xer": "export its activities from Primavera P6 to Excel"}


def _open(site: Site, path: Path, problems: Problems) -> tuple[Sheet, Horizon]:
    """Also the calendar that its dates are read by."""
    horizon, suffix = site.horizon, path.suffix.lower()
    if suffix in _NATIVE_FILES:
        raise InputError(f"{path}: planlib cannot read '{suffix}'. Instead, {_NATIVE_FILES[suffix]}.")
    if suffix != ".xml":
        return read_sheet(path, PLAN, problems, site.settings["encoding"]), horizon
    sheet, project_start = read_project(path)
    if not horizon.start_date:
        with suppress(ValueError):
            horizon = replace(horizon, start_date=date.fromisoformat(project_start[:10]))
            problems.warn(
                sheet.place, f"the site has no start_date, so the project's start, {horizon.start_date}, is day 1."
            )
    return sheet, horizon


def _check_columns(sheet: Sheet, problems: Problems) -> None:
    if not sheet.header:
        return
    present = set(map(as_key, sheet.columns))
    filled = dict.fromkeys(name for _, row in sheet.rows for name, cell in row.items() if not is_blank(cell))
    unknown = [name for name in filled if as_key(name) not in PLAN.columns]
    for name in unknown if not sheet.aliased else ():
        if meant := near_miss(as_key(name), {"shutdown", "occurrence", "start_day", "start_date"} - present):
            problems.add(sheet.header, f"unknown column '{name}'. Did you mean '{meant}'?")
    if not problems.errors and "shutdown" not in present:
        problems.add(sheet.header, "has no column of names. Call it shutdown, Task Name, Activity Name or Description.")
    if not problems.errors and not present & {"start_day", "start_date"}:
        problems.add(sheet.header, "has no column of starts. Call it start_day, start_date or Start.")
    problems.raise_any()
    if unknown:
        problems.warn(Place(sheet.place.file), f"ignored, as planlib does not know them: {', '.join(unknown)}.")


def _read_starts(site: Site, path: Path, problems: Problems) -> dict[Key, float]:
    sheet, horizon = _open(site, path, problems)
    _check_columns(sheet, problems)
    habits, matcher = habits_of(sheet, stated_habits(site.settings)), Matcher(site, problems)
    rows = matcher.match(
        PlanRow(place, {as_key(name): cell for name, cell in row.items()}, habits, sheet.units, horizon)
        for place, row in sheet.rows
    )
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
                f"the plan says that '{operation.label}' takes {stated}, but the site says {own}, which is what "
                "counts. To change it, set duration in shutdowns or occurrences.",
            )
    if matcher.skipped:
        problems.warn(sheet.place, matcher.warning)
    return {key: row.start for key, row in rows.items()}


def read_operation(site: Site, written: Key | str) -> Key:
    """From (name, 2) or "name#2". A shutdown of one operation needs no number."""
    occurrence: int | None
    if isinstance(written, tuple) and len(written) == 2:
        name, occurrence = site.shutdown_names.find(str(written[0])), written[1]
    else:
        name, occurrence = site.shutdown_names.split(str(written))
    count = site.series[name].count if name in site.series else 0
    if occurrence is None and count > 1:
        raise CellError(f"'{name}' has {count} operations. Say which, as in '{name}#1'.")
    if (1 if occurrence is None else occurrence) not in range(1, count + 1):
        raise CellError(f"the site has no operation {written!r}. Remove it.")
    return name, int(occurrence or 1)


def read_day(site: Site, written: Any) -> float:
    """The day number of a day, or of a date in any spelling that a file may have."""
    if type(written) in (int, float) and abs(written) <= MAX_DAYS:
        return written
    moment = read_cell(from_pandas(written), PLAN.columns["start_day"], stated_habits(site.settings))
    if isinstance(moment, date) and not site.horizon.start_date:
        raise CellError(f"{moment} is a date, but settings has no start_date. Set it, or give a day number.")
    return within_reach(site.horizon.day(moment), moment)


def _starts_in(site: Site, source: Mapping[Any, Any]) -> dict[Key, float]:
    """Of two spellings of one operation the later counts, as in {**plan, "name#2": date}."""
    starts, problems, known = {}, Problems(), {key: key for key in plan_keys(site)}
    for written, start in source.items():
        try:
            starts[known.get(written) or read_operation(site, written)] = read_day(site, start)
        except CellError as error:
            problems.add(Place("plan"), f"{written!r}: {error}")
    problems.raise_any()
    return starts


def plan_files(source: PlanLike | None) -> tuple[Path, ...]:
    """The file that a plan is, or was, read from."""
    if source is None or isinstance(source, Mapping):
        return source._sources if isinstance(source, Plan) else ()
    return (Path(source) / "plan.csv" if Path(source).is_dir() else Path(source),)


def read_plan(site: Site, source: PlanLike) -> Plan:
    """Read a plan for `site` from a mapping, a results folder, Project XML, or a list in CSV or Excel."""
    problems, keys, horizon = Problems(), plan_keys(site), site.horizon
    if isinstance(source, Mapping):
        place, starts = Place("plan"), _starts_in(site, source)
    else:
        (path,) = plan_files(source)
        place, starts = Place(str(path), "plan"), _read_starts(site, path, problems)
    mistakes = [f"{place}: has no row for '{n}#{k}'. Add its start." for n, k in keys if (n, k) not in starts]
    if mistakes:
        raise InputError(*mistakes, *problems.warnings)  # what was skipped may be what is missing
    warn_of_rounding(place.file, ((f"the start of '{n}#{k}'", starts[n, k]) for n, k in keys), horizon, problems)
    problems.issue_warnings()
    plan = Plan({key: horizon.day_at(horizon.index(starts[key])) for key in keys}, horizon)
    plan._sources = tuple(map(absolute, plan_files(source)))
    return plan
