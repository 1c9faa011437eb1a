"""`as_of` and `roll`: from a site and what has happened to the site as it stands today."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from planlib.engine.evaluate import evaluate_under
from planlib.errors import CellError, InputError, Place, Problems
from planlib.files.actuals.read import read_actuals
from planlib.files.plans.read import PlanLike, read_day, read_start
from planlib.files.read_terms import LevelsLike, read_argument, read_levels
from planlib.files.results.load import load_result
from planlib.folders import PathLike, absolute
from planlib.history.account import Account
from planlib.history.actuals import Actuals, corrected
from planlib.history.recording import Happened, recorded_actuals, tables_with_history
from planlib.history.rolling import rolled_tables
from planlib.results.result import Result
from planlib.results.terms import Terms
from planlib.site.past.fitting import sound_shutdowns, work_to_come
from planlib.site.past.jobs import Job
from planlib.site.past.meters import tidied
from planlib.site.past.standing import Standing
from planlib.site.plan import Plan
from planlib.site.rules.history import item_of
from planlib.site.site import Site, as_written, from_today, instance_of, site_from_tables
from planlib.tables.editing import plain_tables
from planlib.tables.history import DONE, PLANNED
from planlib.tables.settings import Settings
from planlib.wording import first_few, listed, plural

Lists = PathLike | Sequence[PathLike]
_LISTED = 8


@dataclass(frozen=True)
class Brought:
    """A site that was brought up to today, and how it came from the one that was given."""

    site: Site
    account: Account
    standing: Standing
    measured: Mapping[str, float]  # the levels that were given, by stockpile
    start: Plan | None  # the plan in use
    inputs: tuple[Path, ...]  # the files that it was made from


def _today(site: Site, name: str, given: float | date | str) -> int:
    """Return the period, from day 1, in which today begins."""
    try:
        day = read_day(site, given)
    except CellError as error:
        raise InputError(f"{name}: {error}") from None
    if day % 1:
        raise InputError(
            f"{name}: {given} is not the start of a day. Give a date, or a whole day number."
        )
    if day < 1:
        first = site.horizon.describe(0)
        raise InputError(
            f"{name}: {given} is before the site's {first}. A site only rolls forward."
        )
    return site.horizon.index(day)


def _lists(actuals: Lists | None) -> list[Path]:
    if actuals is None:
        return []
    given: Sequence[Any] = actuals if isinstance(actuals, list | tuple) else [actuals]
    if not all(isinstance(each, str | os.PathLike) for each in given):
        raise InputError("actuals must be the path of a list. Save it first, as CSV or Excel.")
    return [Path(each) for each in given]


def _has_flows_for(result: Result, site: Site) -> bool:
    """Return whether a result is for this site, as it is or as it stood on an earlier day."""
    other = result.site
    if result._is_outdated or other.fingerprint == site.fingerprint:
        return not result._is_outdated
    is_the_same_plant = (other.network.links, other.network.stock.names) == (
        site.network.links,
        site.network.stock.names,
    )
    has_the_same_days = replace(other.horizon, days_past=0) == replace(site.horizon, days_past=0)
    return other.settings.today is not None and is_the_same_plant and has_the_same_days


def plan_in_use(site: Site, plan: "PlanLike | Result") -> Result:
    """Return a plan with its flows. A result keeps its own, if they are for this site."""
    if not isinstance(plan, Mapping | Result) and (Path(plan) / "summary.json").is_file():
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            stored = load_result(plan)
            if _has_flows_for(stored, site):
                return replace(stored, plan=read_start(stored.site, plan))
    if isinstance(plan, Result):
        starts = plan.require_plan()
        if _has_flows_for(plan, site):
            return plan
        plan = starts
    start = read_start(site, plan, keeps_numbers=True)
    return replace(evaluate_under(site, Terms(start)), plan=start)


def _loaded_by(result: Result, periods: int) -> dict[str, float]:
    """Return what a result's ships load in its first periods. The first to sail is loaded first."""
    ships = result.site.network.shipments
    passing = result.priced.flow[:, :periods].copy()
    loaded = {}
    for ship in np.argsort(ships.stop, kind="stable"):
        at_berth = passing[ships.link[ship], ships.first[ship] : ships.stop[ship]]
        taken = np.diff(np.minimum(at_berth.cumsum(), result.priced.loaded[ship]), prepend=0)
        at_berth -= taken
        loaded[ships.names[ship]] = taken.sum()
    return loaded


class _Bringer:
    """Gathers what has happened to a site by today. The arguments are those of `Site.as_of`."""

    def __init__(
        self,
        site: Site,
        today: tuple[str, float | date | str],
        actuals: Lists | None,
        stock_levels: LevelsLike | None,
        plan: "PlanLike | Result | None",
        notice: float | str | None,
    ) -> None:
        self.site = site
        self.written = site if site.settings.today is None else as_written(site.tables, Problems())
        self.today = _today(self.written, *today)
        self.lists = _lists(actuals)
        self.plan = plan
        self.settings: dict[str, Any] = {"produced": None}
        if notice is not None:
            days = read_argument(site, "notice", notice, Settings.TABLE.columns["notice"])
            self.settings["notice"] = days or None
        self.measured = read_levels(site, stock_levels) if stock_levels else {}
        self.start = None
        if plan is not None:
            starts = plan.require_plan() if isinstance(plan, Result) else plan
            self.start = read_start(self.written, starts, keeps_numbers=True)
        files = [*self.lists, *([] if isinstance(stock_levels, Mapping | None) else [stock_levels])]
        self.inputs = (*site.sources, *(absolute(Path(file)) for file in files))
        self.inputs += self.start._sources if self.start else ()
        self.account = Account("")
        self.problems = Problems()

    @cached_property
    def published(self) -> dict[tuple[str, int], int] | None:
        if self.start is None:
            return None
        return {key: self.written.horizon.index(day) for key, day in self.start.published.items()}

    @cached_property
    def flows(self) -> tuple[Result, int] | None:
        """The plan in use with its flows, and how many of its periods are past, if it has them."""
        if self.plan is None:
            return None
        with warnings.catch_warnings(action="ignore"):  # the plan has been read once
            result = plan_in_use(self.site, self.plan)
        horizon = result.site.horizon
        periods = self.today - horizon.days_past * horizon.per_day
        return (result, periods) if result.outcome and 0 <= periods <= horizon.periods else None

    def _actuals(self) -> Actuals:
        """Return what the history and the lists say. With no list, the plan was carried out."""
        written = self.written
        actuals = recorded_actuals(written, self.today)
        for path in self.lists:
            actuals = corrected(written, actuals, read_actuals(written, path, self.today))
        if self.lists or (written.tables.history and written.settings.today is None):
            return actuals
        if self.published is None and self.today:
            self.account.notes.append("With no actuals and no plan, nothing more is taken as done.")
        since = written.horizon.index(written.settings.today, otherwise=-written.periods)
        begun = {
            (job.shutdown, job.number)
            for job in (*actuals.jobs, *actuals.not_done)
            if job.status != PLANNED
        }
        carried_out = [
            Job(
                name, start, None, Place("plan"), status=DONE, number=number if start >= 0 else None
            )
            for (name, number), start in (self.published or {}).items()
            if since <= start < self.today and (name, number) not in begun
        ]
        return replace(actuals, jobs=[*actuals.jobs, *carried_out])

    def _planned_levels(self, names: list[str]) -> dict[str, float]:
        """Return the levels that the plan gives these piles. Raises InputError if it gives none."""
        piles = listed(first_few([f"'{name}'" for name in names], _LISTED))
        if self.flows is None:
            remedy = "" if self.plan else ", or the plan in use (--plan PLAN) to take them from"
            raise InputError(
                f"The level of {piles} today is not known. "
                f"Give stock_levels (--stock-levels FILE){remedy}."
            )
        result, periods = self.flows
        self.account.notes.append(
            f"No level was measured for {piles}, so the plan's is taken. Give stock_levels."
        )
        levels = result.levels_after(periods)
        return {name: tidied(levels[name]) for name in names}

    def _planned_loads(self, known: Mapping[str, float]) -> dict[str, float]:
        """Return what the plan's flows have loaded into any other ship that is at its berth."""
        loads = {}
        for row in self.written.tables.shipments:
            first, stop = self.written.horizon.range(row.earliest, row.latest)
            if max(first, 0) < self.today < stop and row.name not in known and self.flows:
                result, periods = self.flows
                left = {ship.name: ship.quantity for ship in result.site.tables.ships}
                loaded = row.quantity - left.get(row.name, row.quantity)
                loads[row.name] = tidied(
                    max(loaded + _loaded_by(result, periods).get(row.name, 0), 0)
                )
                self.account.notes.append(
                    f"By the plan's flows, '{row.name}' has loaded {loads[row.name]:.6g} of "
                    f"{row.quantity:g}. If you know better, give it a row in the actuals, "
                    "with a column loaded."
                )
        return loads

    def _amounts(self, actuals: Actuals) -> dict[str, float]:
        """Return today's levels and loads, apart from those that the site's own readings give."""
        written = self.written
        amounts = {**self.measured, **actuals.loaded}
        typed = {
            item_of(row, written.tables): 0.0
            for row in written.tables.readings
            if written.horizon.index(row.day, self.today) == self.today
        }
        unmeasured = [name for name in written.network.stock.names if name not in amounts | typed]
        if unmeasured and self.today:
            amounts |= self._planned_levels(unmeasured)
        return amounts | self._planned_loads(amounts | typed)

    def standing(self) -> Standing:
        """Return the site as it was written, with what has happened in its tables."""
        actuals = self._actuals()
        happened = Happened(
            self.written, self.today, actuals, self._amounts(actuals), self.published
        )
        tables = tables_with_history(happened, self.settings, self.account)
        if self.published is None and tables.settings.notice:
            self.account.notes.append("With no plan, no start is held within the notice.")
        recorded = replace(self.written, tables=tables)
        return Standing(recorded, instance_of(recorded), self.today, self.problems)

    def brought(self, site: Site, standing: Standing, heading: str) -> Brought:
        self.problems.issue_warnings()
        self.account.heading = heading
        self.account.note_work(standing, site)
        site = replace(site, sources=self.site.sources)
        return Brought(
            site, self.account, standing, self.measured, self._start_for(site), self.inputs
        )

    def _start_for(self, site: Site) -> Plan | None:
        """Return the plan in use, by the numbers and days of the site that begins today."""
        if self.start is None:
            return None
        days_on = site.horizon.days_after(self.written.horizon)
        starts = {}
        for (name, number), day in self.start.published.items():
            before, after = (it.shutdown(name).turns_before or 0 for it in (self.written, site))
            if number + before > after:
                starts[name, number + before - after] = day - days_on
        with warnings.catch_warnings(action="ignore"):  # the changes name what is left over
            start = read_start(site, Plan(starts, site.horizon))
        start._sources = self.start._sources
        return start

    @property
    def today_in_words(self) -> str:
        horizon = self.written.horizon
        day = horizon.day_at(self.today)
        return str(horizon.date_of(day)) if horizon.start_date else f"its day {day}"


def as_of(
    site: Site,
    today: float | date | str,
    actuals: Lists | None = None,
    stock_levels: LevelsLike | None = None,
    plan: "PlanLike | Result | None" = None,
    notice: float | str | None = None,
    **settings: Any,
) -> Brought:
    """Return the site with its history and any further `settings`. See `Site.as_of`."""
    bringer = _Bringer(site, ("today", today), actuals, stock_levels, plan, notice)
    if bringer.today >= bringer.written.periods:
        raise InputError(
            f"The site's horizon is over by {bringer.today_in_words}. "
            "Raise its days, or roll it into a new horizon."
        )
    bringer.settings |= settings
    standing = bringer.standing()
    heading = f"'{site.name}' as of {bringer.today_in_words}."
    return bringer.brought(from_today(standing), standing, heading)


def roll(
    site: Site,
    to: float | date | str,
    actuals: Lists | None = None,
    stock_levels: LevelsLike | None = None,
    plan: "PlanLike | Result | None" = None,
    days: int | str | None = None,
    notice: float | str | None = None,
    **settings: Any,
) -> Brought:
    """Return the site that begins today, and the account of that. See `Site.roll`."""
    bringer = _Bringer(site, ("to", to), actuals, stock_levels, plan, notice)
    days_past = bringer.today // site.horizon.per_day
    if days is not None:
        days = int(read_argument(site, "days", days, Settings.TABLE.columns["days"]))
    elif days_past >= site.days:
        raise InputError(
            f"The site's horizon is over by {bringer.written.horizon.describe(bringer.today)}. "
            "Give days (--days N), the length of the new one."
        )
    days = days or site.days - days_past
    bringer.settings |= settings
    standing = bringer.standing()
    horizon = replace(standing.horizon, days=days_past + days, days_past=days_past)
    work = work_to_come(standing.tables(), horizon, sound_shutdowns(standing.work))
    tables = rolled_tables(bringer.written, standing, work, bringer.account)
    # It is read as its file will be, so that the two cannot differ.
    rolled = site_from_tables(plain_tables(tables), f"{site.name} (rolled)", Problems())
    heading = f"Rolled '{site.name}' to {bringer.today_in_words}, for {days} {plural('day', days)}."
    return bringer.brought(rolled, standing, heading)
