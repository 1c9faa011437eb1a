"""Reading the limits of a re-plan: the plan in use, the day, and measured levels."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from planlib.cells.columns import Column
from planlib.cells.reading import Conventions, read_cell
from planlib.cells.rows import Row
from planlib.errors import CellError, InputError, Place, Problems
from planlib.files.lists.times import DAY
from planlib.files.plans.read import PlanLike, plan_files, read_start
from planlib.files.read_site import read_table
from planlib.folders import PathLike, absolute
from planlib.results.options import Options
from planlib.results.terms import Terms
from planlib.site.cautions import warn_of_rounding
from planlib.site.operations import Key
from planlib.site.plan import start_indices
from planlib.site.site import Site
from planlib.tables.columns import cell
from planlib.tables.names import Names
from planlib.tables.settings import stated_conventions

LevelsLike = Mapping[str, float] | PathLike


class Level(Row, table="levels"):
    """Measured stock at the end of a day."""

    stockpile: str = cell("text", "The stockpile's name.", required=True)
    level: float = cell("number", "Its measured level.", required=True, measure="amount")


LEVELS = Level.TABLE


def read_levels(site: Site, source: LevelsLike) -> dict[str, float]:
    """Return the measured level of each stockpile that a mapping or a file names."""
    problems = Problems()
    piles = Names(site.network.stock.names, "stockpiles")
    levels = {}
    rows: Sequence[Row]
    if isinstance(source, Mapping):
        rows = tuple(
            Level.of({"stockpile": pile, "level": level}, Place("levels"))
            for pile, level in source.items()
        )
    else:
        rows = read_table(Path(source), LEVELS, site, problems)
    for row in rows:
        try:
            if row["stockpile"] is not None and row["level"] is not None:
                name = piles.find(str(row["stockpile"]))
                if name in levels:
                    raise CellError(f"'{name}' has two levels. Keep one.")
                levels[name] = read_cell(
                    row["level"], LEVELS.columns["level"], Conventions("point")
                )
        except CellError as error:
            problems.add(row.place, str(error))
    problems.raise_any()
    return levels


def read_argument(site: Site, name: str, given: Any, column: Column) -> Any:
    """Return an argument, read as a cell of this column would be. Raises InputError."""
    try:
        return read_cell(given, column, stated_conventions(site.settings))
    except CellError as error:
        raise InputError(f"{name}: {error}") from None


def _read_freeze_until(site: Site, given: float | date | str) -> float:
    """Return the day number at which the past closes, which is the end of a period."""
    horizon = site.horizon
    moment = read_argument(site, "freeze_until", given, DAY)
    if isinstance(moment, date) and not horizon.start_date:
        raise InputError(
            "freeze_until is a date, but settings has no start_date. Give a day number."
        )
    day = horizon.day(moment)
    if not 0 <= horizon.stop(moment) <= site.periods:
        raise InputError(
            f"freeze_until is day {day:g}, outside the horizon. "
            f"Use a day from {horizon.days_past} to {site.days}."
        )
    problems = Problems()
    warn_of_rounding("freeze_until", [(str(moment), day)], horizon, problems)
    problems.issue_warnings()
    return horizon.closing_day(horizon.stop(moment))


def read_terms(
    site: Site,
    start: PlanLike | None = None,
    freeze_until: float | date | str | None = None,
    stock_levels: LevelsLike | None = None,
    max_moves: int | None = None,
    constraints: Callable[[Any], Any] | None = None,
    options: Options | None = None,
    published: Mapping[Key, float] | None = None,
) -> Terms:
    """Return the terms that these arguments of `solve` give for a site.

    `constraints` is not yet called. `with_own_rows` does that. Moves are charged from
    `published`, or else from a `start` that is the plan in use.
    """
    if start is None and (freeze_until is not None or max_moves is not None):
        raise InputError(
            "freeze_until and max_moves count from the plan in use. "
            "Give it as start (--start PLAN)."
        )
    if stock_levels and freeze_until is None:
        raise InputError(
            "Measured levels need the day on which they were taken. Give freeze_until."
        )
    if max_moves is not None and max_moves < 0:
        raise InputError(f"max_moves is {max_moves}. Use 0 or more.")
    plan = None if start is None else read_start(site, start)
    if plan and freeze_until is not None and (start_indices(site, plan) < 0).any():
        raise InputError(
            f"The plan in use starts an operation before {site.horizon.describe(0)}. "
            "Record it as last_start in shutdowns, or in history."
        )
    is_in_use = options is not None and options.settle
    if published is None and plan is not None and is_in_use and site.minds_moves:
        published = plan.published
    sources = plan_files(plan)
    if stock_levels and not isinstance(stock_levels, Mapping):
        sources += (absolute(Path(stock_levels)),)
    return Terms(
        start=plan,
        freeze_until=None if freeze_until is None else _read_freeze_until(site, freeze_until),
        levels=read_levels(site, stock_levels) if stock_levels else {},
        max_moves=max_moves,
        constraints=constraints,
        options=options,
        published=published,
        sources=sources,
    )
