"""Reading a plan from a file, a results folder or a mapping."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path

from planlib.errors import CellError, InputError, Place, Problems
from planlib.formats.files import PathLike
from planlib.formats.read import read_table
from planlib.site.names import ShutdownNames
from planlib.site.plan import Key, Plan, plan_keys
from planlib.site.site import Site
from planlib.tables.cells import read_cell
from planlib.tables.rows import Row
from planlib.tables.schema import PLAN, Column
from planlib.tables.typed import stated_habits

_LENGTH = Column("duration", "number", "", measure="days")
PlanLike = Mapping[Key, int] | PathLike


def _key(row: Row, names: ShutdownNames) -> Key:
    name, occurrence = names.split(row["shutdown"])
    occurrence = occurrence or row["occurrence"]
    if occurrence is None and names.counts[name] != 1:
        raise CellError(f"occurrence is empty. Say which operation of '{name}' this is, from 1.")
    names.split(f"{name}#{occurrence or 1}")
    return name, occurrence or 1


def _start(row: Row, site: Site) -> int:
    given = [row[column] for column in ("start_day", "start_date") if row[column] is not None]
    if not site.horizon.start_date:
        given = [value for value in given if not isinstance(value, date)]
    days = {site.horizon.day(value) for value in given}
    if not days:
        raise CellError("has no start. Fill in start_day, or start_date if the site has a start_date.")
    if len(days) > 1:
        raise CellError(f"start_day {given[0]} and start_date {given[1]} are different days. Correct or clear one.")
    return days.pop()


def _stated_durations(row: Row, start: int, site: Site) -> set[float]:
    """What the row's duration and its end each say, where they can be read."""
    stated, habits = set[float](), stated_habits(site.settings)
    with suppress(CellError):
        stated.add(read_cell(row["duration"], _LENGTH, habits))
    for column in ("end_day", "end_date"):
        with suppress(CellError):
            end = read_cell(row[column], PLAN.columns["start_day"], habits)
            if site.horizon.start_date or not isinstance(end, date):
                stated.add(site.horizon.day(end) - start + 1)
    return stated


def _read_starts(site: Site, path: Path) -> dict[Key, int]:
    problems, names = Problems(), ShutdownNames(site.tables["shutdowns"])
    starts: dict[Key, int] = {}
    durations = dict(zip(plan_keys(site), site.rules.duration.tolist(), strict=True))
    for row in read_table(path, PLAN, site, problems):
        if row.unread or not row["shutdown"]:
            continue
        try:
            if (key := _key(row, names)) in starts:
                raise CellError(f"'{key[0]}#{key[1]}' is planned twice. Keep one row.")
            starts[key] = _start(row, site)
            for stated in sorted(_stated_durations(row, starts[key], site) - {durations[key], None})[:1]:
                problems.warn(
                    row.place,
                    f"the plan says that '{key[0]}#{key[1]}' takes {stated:g} days, but the site says "
                    f"{durations[key]}, which is what counts. To change it, set duration in shutdowns or occurrences.",
                )
        except CellError as error:
            problems.add(row.place, str(error))
    problems.raise_any()
    problems.issue_warnings()
    return starts


def plan_files(source: PlanLike | None) -> tuple[Path, ...]:
    """The file that a plan is, or was, read from."""
    if source is None or isinstance(source, Mapping):
        return source._sources if isinstance(source, Plan) else ()
    return (Path(source) / "plan.csv" if Path(source).is_dir() else Path(source),)


def read_plan(site: Site, source: PlanLike) -> Plan:
    """Read a plan for `site` from a CSV file, a workbook, a results folder or a mapping."""
    if isinstance(source, Mapping):
        place, starts = Place("plan"), source
    else:
        (path,) = plan_files(source)
        place, starts = Place(str(path), "plan"), _read_starts(site, path)
    keys = plan_keys(site)
    mistakes = [f"{place}: has no row for '{n}#{k}'. Add its start." for n, k in keys if (n, k) not in starts]
    mistakes += [f"{place}: the site has no operation {key!r}. Remove it." for key in starts.keys() - keys]
    if mistakes:
        raise InputError(*mistakes)
    plan = Plan({key: starts[key] for key in keys})
    plan._sources = tuple(path.absolute() for path in plan_files(source))
    return plan
