"""Reading the limits of a re-plan: the plan in use, the day, and measured levels."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from planlib.errors import CellError, InputError, Place, Problems
from planlib.files.plans.read import PlanLike, plan_files, read_plan
from planlib.files.plans.table import PLAN
from planlib.files.read_site import read_table
from planlib.folders import PathLike, absolute
from planlib.site.cells.columns import Column, table
from planlib.site.cells.reading import Habits, read_cell
from planlib.site.cells.rows import Row
from planlib.site.doubts import warn_of_rounding
from planlib.site.names import Names
from planlib.site.replan import Replan
from planlib.site.schema.typed import stated_habits
from planlib.site.site import Site

LevelsLike = Mapping[str, float] | PathLike
LEVELS = table(
    "levels",
    "Measured stock at the end of a day.",
    Column("stockpile", "text", "The stockpile's name.", required=True),
    Column("level", "number", "Its measured level.", required=True, measure="amount"),
)


def read_levels(site: Site, source: LevelsLike) -> dict[str, float]:
    problems, piles, levels = Problems(), Names(site.network.stock.names, "stockpiles"), {}
    if isinstance(source, Mapping):
        rows = tuple(Row(LEVELS, {"stockpile": n, "level": v}, Place("levels")) for n, v in source.items())
    else:
        rows = read_table(Path(source), LEVELS, site, problems)
    for row in rows:
        try:
            if row["stockpile"] is not None and row["level"] is not None:
                if (name := piles.find(str(row["stockpile"]))) in levels:
                    raise CellError(f"'{name}' has two levels. Keep one.")
                levels[name] = read_cell(row["level"], LEVELS.columns["level"], Habits("point"))
        except CellError as error:
            problems.add(row.place, str(error))
    problems.raise_any()
    return levels


def frozen_periods(site: Site, given: float | date | str) -> int:
    try:
        value = read_cell(given, PLAN.columns["start_day"], stated_habits(site.settings))
    except CellError as error:
        raise InputError(f"freeze_until: {error}") from None
    if isinstance(value, date) and not site.horizon.start_date:
        raise InputError("freeze_until is a date, but settings has no start_date. Give a day number.")
    if not 0 <= (periods := site.horizon.stop(value)) <= site.periods:
        day = site.horizon.day(value)
        raise InputError(f"freeze_until is day {day:g}, outside the horizon. Use a day from 0 to {site.days}.")
    if not site.horizon.fits(site.horizon.day(value)):
        problems = Problems()
        warn_of_rounding("freeze_until", [(str(value), site.horizon.day(value))], site.horizon, problems)
        problems.issue_warnings()
    return periods


def make_replan(
    site: Site,
    start: PlanLike | None,
    freeze_until: float | date | str | None,
    levels: LevelsLike | None,
    max_moves: int | None,
) -> Replan:
    if start is None and (freeze_until is not None or max_moves is not None):
        raise InputError("freeze_until and max_moves count from the plan in use. Give it as start (--start PLAN).")
    if levels and freeze_until is None:
        raise InputError("Measured levels need the day on which they were taken. Give freeze_until.")
    if max_moves is not None and max_moves < 0:
        raise InputError(f"max_moves is {max_moves}. Use 0 or more.")
    plan = None if start is None else read_plan(site, start)
    if plan and freeze_until is not None and min(plan.values()) < 1:
        raise InputError("The plan in use starts an operation before day 1. Record it as last_start in shutdowns.")
    today = None if freeze_until is None else frozen_periods(site, freeze_until)
    files = plan_files(plan) + ((absolute(Path(levels)),) if levels and not isinstance(levels, Mapping) else ())
    return Replan(plan, today, read_levels(site, levels) if levels else {}, max_moves, files)
