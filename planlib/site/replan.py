"""Re-planning from a plan in use: keep what has begun, and move only so many of the rest."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np

from planlib.errors import CellError, InputError, Place, Problems
from planlib.formats.files import PathLike
from planlib.formats.read import read_table
from planlib.site.ceilings import find_ceilings
from planlib.site.names import Names
from planlib.site.network import Array, Stock
from planlib.site.plan import Plan, PlanLike, plan_files, read_plan, start_indices
from planlib.site.rule_check import Violation, broken_rules
from planlib.site.rules import Rules
from planlib.site.scaling import in_solver_units
from planlib.site.site import Site
from planlib.site.values import earning_links
from planlib.tables.cells import Habits, read_cell
from planlib.tables.rows import Row, stated_habits
from planlib.tables.schema import LEVELS, PLAN

LevelsLike = Mapping[str, float] | PathLike


@dataclass(frozen=True)
class Replan:
    """Limits on how a new plan may differ from `start`. The default sets none."""

    start: Plan | None = None
    freeze_until: int | None = None
    levels: Mapping[str, float] = field(default_factory=dict)
    max_moves: int | None = None
    sources: tuple[Path, ...] = ()  # the files that these were read from

    def restrict(self, site: Site) -> Site:
        """The site as the optimisers must see it: within these limits, and in their units."""
        if self.start is not None:
            booked = start_indices(site, self.start)
            site = replace(site, rules=replace(site.rules, booked=booked, max_moves=self.max_moves))
        if self.freeze_until is not None:
            network = replace(site.network, stock=self._stock(site.network.stock, self.freeze_until))
            ceilings = find_ceilings(network, site.losses, earning_links(network, site.values))
            site = replace(site, network=network, rules=_freeze(site.rules, self.freeze_until), ceilings=ceilings)
        return in_solver_units(site)

    def _stock(self, stock: Stock, today: int) -> Stock:
        carried, opening = stock.carried.copy(), stock.opening.copy()
        for name, level in self.levels.items():
            pile = stock.names.index(name)
            carried[pile, today : today + 1], opening[pile, today : today + 1] = 0, level
        # Past days cannot be mended, so their limits widen until standing still would meet them.
        minimum, over, initial = stock.minimum.copy(), stock.over.copy(), stock.opening[:, :1]
        minimum[:, :today] = np.minimum(minimum[:, :today], initial)
        over[:, :today] = np.maximum(over[:, :today], initial - stock.live[:, :today])
        return replace(stock, carried=carried, opening=opening, minimum=minimum, over=over)

    def judge(self, site: Site, plan: Plan) -> tuple[list[Violation], list[Violation]]:
        """The rules that `plan` breaks, and apart from them those broken for good by what has begun."""
        violations = broken_rules(site, plan)
        if self.start is None:
            return violations, []
        broken, past, today = list[Violation](), list[Violation](), self.freeze_until
        begun = {key for key, day in self.start.items() if today is not None and day <= today}
        for violation in violations:
            settled = violation.operations and begun.issuperset(violation.operations)
            (past if settled and violation.open_until <= (today or 0) else broken).append(violation)
        moved = [key for key in plan if plan[key] != self.start[key]]
        if self.max_moves is not None and len(moved) > self.max_moves:
            broken.append(Violation(Place("", "max_moves"), f"{len(moved)} operations move."))
        for key in moved:
            if today is not None and min(plan[key], self.start[key]) <= today:
                broken.append(Violation(Place("", "freeze_until"), f"'{key[0]}#{key[1]}' moves in the past."))
        return broken, past


def _freeze(rules: Rules, today: int) -> Rules:
    """Pin what has begun, and drop or loosen the rules that only the past could have met."""
    booked, day = rules.booked, np.arange(rules.allowed.shape[1])
    begun = booked < today
    allowed = np.where(begun[:, None], day == booked[:, None], rules.allowed & (day >= today))
    alignments = []
    for rule in rules.alignments:
        if begun[rule.operation]:
            first, last = booked[rule.operation] + rule.first, booked[rule.operation] + rule.last
            so_far = sum(bool(begun[other] and first <= booked[other] <= last) for other in rule.others)
            rule = replace(rule, at_least=rule.at_least if last >= today else 0, at_most=max(rule.at_most, so_far))
        alignments.append(rule)
    running: Array = begun[:, None] & (day >= booked[:, None]) & (day < (booked + rules.duration)[:, None])
    return replace(
        rules,
        allowed=allowed,
        gaps=rules.gaps[~begun[rules.gaps[:, :2]].all(axis=1)],
        apart=rules.apart[~begun[rules.apart].all(axis=1)],
        alignments=tuple(alignments),
        crew_capacity=np.maximum(rules.crew_capacity, rules.crew_need @ running),
    )


def _read_levels(site: Site, source: LevelsLike) -> dict[str, float]:
    problems, piles, levels = Problems(), Names(site.network.stock.names, "stockpiles"), {}
    if isinstance(source, Mapping):
        rows = tuple(Row("levels", {"stockpile": n, "level": v}, Place("levels")) for n, v in source.items())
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


def _freeze_day(site: Site, given: int | date | str) -> int:
    try:
        value = read_cell(given, PLAN.columns["start_day"], stated_habits(site.settings))
    except CellError as error:
        raise InputError(f"freeze_until: {error}") from None
    if isinstance(value, date) and not site.horizon.start_date:
        raise InputError("freeze_until is a date, but settings has no start_date. Give a day number.")
    if not 0 <= (day := site.horizon.day(value)) <= site.days:
        raise InputError(f"freeze_until is day {day}, outside the horizon. Use a day from 0 to {site.days}.")
    return day


def make_replan(
    site: Site,
    start: PlanLike | None,
    freeze_until: int | date | str | None,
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
    today = None if freeze_until is None else _freeze_day(site, freeze_until)
    files = plan_files(plan) + ((Path(levels).absolute(),) if levels and not isinstance(levels, Mapping) else ())
    return Replan(plan, today, _read_levels(site, levels) if levels else {}, max_moves, files)
