"""`roll`: from a site and what has happened to the site that begins today."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from planlib.engine.evaluate import evaluate_under
from planlib.engine.nearest import gain_for_nearness
from planlib.engine.size import MAX_PAIRS
from planlib.errors import CellError, InputError, Place, Problems
from planlib.files.actuals.read import read_actuals
from planlib.files.plans.read import PlanLike, read_day, read_start
from planlib.files.read_terms import LevelsLike, read_argument, read_levels
from planlib.files.results.load import load_result
from planlib.folders import PathLike, absolute
from planlib.history.actuals import Actuals, History, Job
from planlib.history.steps import Rolled, rolled
from planlib.instance.rules import Rules
from planlib.instance.tighten import tighten
from planlib.lp.mip import Limits, solve_mip
from planlib.model.milp import timing_program
from planlib.model.timing_strong import StrongTiming
from planlib.results.result import Result
from planlib.results.terms import Terms
from planlib.site.site import Site
from planlib.tables.columns import length
from planlib.tables.settings import Settings

_NOTICE = replace(length("", least=0), name="notice")
_SECONDS = 20.0  # to find how soon the overdue work can start; the concentrator takes under one
_MOST_STARTS = 1_000_000  # operations times periods, for that search


def _today(site: Site, to: float | date | str) -> int:
    """Return the period in which the new day 1 begins."""
    try:
        day = read_day(site, to)
    except CellError as error:
        raise InputError(f"to: {error}") from None
    if day % 1:
        raise InputError(f"to: {to} is not the start of a day. Give a date, or a whole day number.")
    if day < 1:
        raise InputError(
            f"to: {to} is before the site's {site.horizon.describe(0)}. A site only rolls forward."
        )
    return site.horizon.index(day)


def _days(site: Site, today: int, days: int | str | None) -> int:
    if days is not None:
        return int(read_argument(site, "days", days, Settings.TABLE.columns["days"]))
    if today >= site.periods:
        raise InputError(
            f"The site's horizon is over by {site.horizon.describe(today)}. "
            "Give days (--days N), the length of the new one."
        )
    return (site.periods - today) // site.horizon.per_day


def plan_in_use(site: Site, plan: "PlanLike | Result") -> Result:
    """Return a plan with its flows on this site. A result for the same site keeps its own."""
    if not isinstance(plan, Mapping | Result) and (Path(plan) / "summary.json").is_file():
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            stored = load_result(plan)
            if stored.site.fingerprint == site.fingerprint and not stored._is_outdated:
                return replace(stored, site=site, plan=read_start(site, plan))
    if isinstance(plan, Result):
        starts = plan.require_plan()
        if plan.site.fingerprint == site.fingerprint:
            return plan
        plan = starts
    start = read_start(site, plan)
    return replace(evaluate_under(site, Terms(start)), plan=start)


def _least_late(rules: Rules, deadlines: Mapping[int, int]) -> dict[int, int]:
    """Return the starts of a plan with valid timing that passes these deadlines by the least."""
    if rules.allowed.size > _MOST_STARTS or len(rules.apart) > MAX_PAIRS:
        return {}
    tight = tighten(rules)
    if tight is None:
        return {}
    timing = StrongTiming(tight)
    ops = np.array(list(deadlines))
    last = np.array(list(deadlines.values()))
    program = timing_program(timing)
    gain = gain_for_nearness(timing, ops, last, lambda late: late.clip(min=0))
    program.gain[program.columns["x"]] = gain
    found = solve_mip(program, "HIGHS", Limits(_SECONDS, presolve=False))
    if found.x is None:
        return {}
    starts = timing.starts_in(found.x[program.columns["x"]])
    return {op: int(starts[op]) for op in deadlines}


def _history(
    site: Site,
    today: int,
    actuals: PathLike | None,
    stock_levels: LevelsLike | None,
    in_use: Result | None,
) -> History:
    booked = Terms(in_use.require_plan()).booked if in_use else {}
    plan = {key: site.horizon.index(day) for key, day in booked.items()}
    if actuals is not None:
        happened = read_actuals(site, Path(actuals), today)
    else:
        begun = [(name, start) for (name, _), start in plan.items() if start < today]
        happened = Actuals([Job(*job, None, Place("plan"), is_finished=True) for job in begun])
    return History(
        today=today,
        actuals=happened,
        levels=read_levels(site, stock_levels) if stock_levels else {},
        plan=plan,
        flows=in_use.outcome if in_use else None,
    )


def roll(
    site: Site,
    to: float | date | str,
    actuals: PathLike | None = None,
    stock_levels: LevelsLike | None = None,
    plan: "PlanLike | Result | None" = None,
    days: int | str | None = None,
    notice: float | str | None = None,
) -> Rolled:
    """Return the rolled site with its account. See `Site.roll`."""
    if not isinstance(actuals, str | os.PathLike | None):
        raise InputError("actuals must be the path of a list. Save it first, as CSV or Excel.")
    today = _today(site, to)
    days = _days(site, today, days)
    notice_days = read_argument(site, "notice", notice or 0, _NOTICE)
    in_use = None if plan is None else plan_in_use(site, plan)
    history = _history(site, today, actuals, stock_levels, in_use)

    problems = Problems()
    periods = min(site.horizon.rounded_up(notice_days), days * site.horizon.per_day)
    found = rolled(site, history, days, periods, _least_late, problems)
    problems.issue_warnings()
    if in_use is None and actuals is None and today:
        found.account.notes.append("With no actuals and no plan, nothing is taken as done.")
    if in_use is None and periods:
        found.account.notes.append("With no plan, nothing is pinned within the notice.")
    files = [file for file in (actuals, stock_levels) if file and not isinstance(file, Mapping)]
    sources = (*site.sources, *(absolute(Path(file)) for file in files))
    return replace(found, inputs=sources + (in_use.require_plan()._sources if in_use else ()))
