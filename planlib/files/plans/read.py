"""Reading a plan from a file, a results folder or a mapping."""

import warnings
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from planlib.cells.reading import Timed, read_cell
from planlib.errors import CellError, InputError, InputWarning, Place, Problems
from planlib.files.lists.reading import open_list
from planlib.files.lists.rows import Rows
from planlib.files.lists.subjects import number_in, shutdown_in
from planlib.files.lists.times import DAY, within_reach
from planlib.files.plans.by_date import (
    Listed,
    days_rolled_since,
    listed_in_file,
    matched_plan,
    numbered_plan,
)
from planlib.files.plans.matching import Matcher
from planlib.files.plans.rows import plan_rows
from planlib.folders import PathLike, absolute
from planlib.limits import MAX_DAYS
from planlib.site.cautions import warn_of_rounding
from planlib.site.operations import Key, label_of
from planlib.site.plan import Plan, plan_keys, required_keys
from planlib.site.rules.nesting import what_became_of
from planlib.site.site import Site
from planlib.tables.editing import from_pandas
from planlib.tables.settings import stated_conventions
from planlib.wording import first_few

PlanLike = Mapping[Any, Any] | PathLike  # in a mapping, (name, 2) or "name#2" to a day or a date
_LISTED = 12


def _starts_in(listed: Rows) -> dict[Key, float]:
    """Return the start day of each operation that a list has."""
    reading = listed.reading
    site = reading.site
    rows = Matcher(reading).match(plan_rows(listed))
    reading.raise_any()
    for key, operation in zip(plan_keys(site), site.operations, strict=True):
        if key in rows and (stated := rows[key].other_length(operation.duration)):
            own = site.horizon.length(operation.duration)
            reading.problems.warn(
                rows[key].place,
                f"the plan says that '{operation.label}' takes {stated}, but the site says {own}, "
                "which is what counts. "
                "To change it, set duration in shutdowns or occurrences.",
            )
    reading.warn_of_skipped("skipped, as no operation of the site")
    return {key: row.start for key, row in rows.items()}


def read_operation(site: Site, written: Key | str) -> Key:
    """Return the operation that (name, 2) or "name#2" means. A one-off needs no number."""
    occurrence: int | None
    if isinstance(written, tuple) and len(written) == 2:
        name = site.shutdown_names.find(str(written[0]))
        occurrence = written[1]
    else:
        name, occurrence = site.shutdown_names.split(str(written))
    count = site.shutdown_names.counts.get(name) or 0
    if occurrence is None and count > 1:
        raise CellError(f"'{name}' has {count} operations. Say which, as in '{name}#1'.")
    if (1 if occurrence is None else occurrence) not in range(1, count + 1):
        raise CellError(f"the site has no operation {written!r}. Remove it.")
    key = name, int(occurrence or 1)
    if key in site.replaced:
        raise CellError(f"{what_became_of(site, key)}, so it is not planned. Name that instead.")
    if not site.named[label_of(key)]:
        raise CellError(f"'{label_of(key)}' is not to come: it has begun, or its turn is over.")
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
    moment = read_cell(cell, DAY, stated_conventions(site.settings), remark)
    if isinstance(moment, date) and not site.horizon.start_date:
        raise CellError(
            f"{moment} is a date, but settings has no start_date. Set it, or give a day number."
        )
    return within_reach(site.horizon.day(moment), moment)


def _starts_of(site: Site, source: Mapping[Any, Any]) -> dict[Key, float]:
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


def _place_of(source: PlanLike) -> Place:
    return Place("plan") if isinstance(source, Mapping) else Place(str(*plan_files(source)), "plan")


def _refuse_if_lacking(keys: Iterable[Key], source: PlanLike, problems: Problems) -> None:
    place = _place_of(source)
    mistakes = [
        f"{place}: has no row for '{name}#{number}'. Add its start." for name, number in keys
    ]
    if mistakes:
        # What was skipped may be what is missing.
        raise InputError(*mistakes, *problems.warnings_by_kind())


def check_plan(rows: Rows) -> None:
    """Read a list as `read_plan` does, or by date if the site was rolled. Raises InputError."""
    reading = rows.reading
    if reading.site.horizon.days_rolled or reading.site.settings.today is not None:
        Matcher(reading, by_date=True).jobs(plan_rows(rows))
        reading.raise_any()
    else:
        starts = _starts_in(rows)
        lacking = (key for key in required_keys(reading.site) if key not in starts)
        _refuse_if_lacking(lacking, reading.file.file, Problems())


def _by_number(site: Site, source: PlanLike, problems: Problems) -> Plan:
    """Return the Plan of a source that has just the site's operations."""
    horizon = site.horizon
    if isinstance(source, Mapping):
        starts = _starts_of(site, source)
    else:
        (path,) = plan_files(source)
        starts = _starts_in(Rows(open_list(site, path, "plan", problems)))
    _refuse_if_lacking((key for key in required_keys(site) if key not in starts), source, problems)
    keys = [key for key in plan_keys(site) if key in starts]
    warn_of_rounding(
        _place_of(source).file,
        ((f"the start of '{name}#{number}'", starts[name, number]) for name, number in keys),
        horizon,
        problems,
    )
    return Plan({key: horizon.day_at(horizon.index(starts[key])) for key in keys}, horizon)


def _listed_in(site: Site, source: Mapping[Any, Any]) -> tuple[list[Listed], list[str]]:
    """Return a mapping's starts, and its entries that name no shutdown."""
    horizon = source._horizon if isinstance(source, Plan) else None
    days_on = site.horizon.days_after(horizon) if horizon else 0
    problems = Problems()
    names = site.shutdown_names
    listed = []
    unknown = []
    for written, start in (source.published if isinstance(source, Plan) else source).items():
        name = shutdown_in(names, written[0] if isinstance(written, tuple) else written)
        number = written[1] if isinstance(written, tuple) else number_in(names, str(written))
        try:
            day = read_day(site, start) - days_on
        except CellError as error:
            problems.add(Place("plan"), f"{written!r}: {error}")
            continue
        if name is None:
            unknown.append(f"{written!r} (not in shutdowns)")
        else:
            listed.append(Listed(day, name, number))
    problems.raise_any()
    return listed, unknown


def _as_far_as_it_goes(
    site: Site, source: PlanLike, problems: Problems, keeps_numbers: bool = False
) -> Plan:
    """Return the Plan of a source that may have other operations.

    They are matched by date, or else by number if `keeps_numbers` and no roll has changed those.
    """
    days_rolled = days_rolled_since(site, source)
    if isinstance(source, Mapping):
        listed, unknown = _listed_in(site, source)
    else:
        (path,) = plan_files(source)
        listed, unknown = listed_in_file(site, path, days_rolled, problems)
    is_ours = isinstance(source, Plan) and source._horizon is not None
    has_old_numbers = site.horizon.days_rolled and any(each.day < 1 for each in listed)
    if keeps_numbers and not days_rolled and (is_ours or not has_old_numbers):
        plan = numbered_plan(site, listed)
        if plan is not None and (listed or not unknown):
            if unknown:
                problems.warn(
                    _place_of(source),
                    f"has rows with no operation: {'; '.join(first_few(unknown, _LISTED))}.",
                )
            return plan
    return matched_plan(site, listed, unknown, _place_of(source), problems)


def _with_sources(plan: Plan, source: PlanLike, problems: Problems) -> Plan:
    problems.issue_warnings()
    plan._sources = tuple(map(absolute, plan_files(source)))
    return plan


def read_plan(site: Site, source: PlanLike) -> Plan:
    """Return the Plan for `site` that a file, a folder or a mapping holds.

    A Plan or a folder from before the site was rolled is matched by name and date.

    Args:
        site: The site whose operations it must all give a start.
        source: A results folder, Project XML, a list in CSV or Excel, or a mapping such as
            `{"reline#1": 20}`.
    """
    problems = Problems()
    if site.is_midway or days_rolled_since(site, source):
        plan = _as_far_as_it_goes(site, source, problems, keeps_numbers=True)
        _refuse_if_lacking(sorted(plan._added), source, problems)
    else:
        plan = _by_number(site, source, problems)
    return _with_sources(plan, source, problems)


def read_start(site: Site, source: PlanLike, keeps_numbers: bool = False) -> Plan:
    """Return the Plan that a source gives, matched as far as it goes if it does not fit.

    An operation that it lacks gets a guess, and placing that operation counts as no move. In a site
    with a history, or if it `keeps_numbers`, a start stays with its name#k.
    """
    misfit = None
    if not days_rolled_since(site, source) and not site.is_midway:
        problems = Problems()
        try:
            plan = _by_number(site, source, problems)
        except InputError as error:
            misfit = error
        else:
            is_ours = isinstance(source, Plan) and source._horizon is not None
            has_old_numbers = site.horizon.days_rolled and min(plan.values(), default=1) < 1
            if is_ours or not has_old_numbers:
                if isinstance(source, Plan):
                    plan._added = source._added
                    plan._dropped = source._dropped
                return _with_sources(plan, source, problems)
    problems = Problems()
    keeps_numbers |= site.settings.today is not None
    plan = _as_far_as_it_goes(site, source, problems, keeps_numbers)
    if misfit and len(plan._added) == len(plan) and not site.horizon.days_rolled:
        raise misfit
    return _with_sources(plan, source, problems)
