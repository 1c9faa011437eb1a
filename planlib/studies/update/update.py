"""The site as it stands today, and the best plans for it by how many operations they move."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from planlib.engine.as_of import Brought, Lists, as_of, plan_in_use, roll
from planlib.engine.evaluate import evaluate_under
from planlib.engine.evaluator import Evaluator
from planlib.engine.nearest import nearest_valid
from planlib.engine.solve import solve
from planlib.engine.workers.stopping import stoppable
from planlib.files.plans.read import PlanLike, read_start
from planlib.files.read_terms import LevelsLike, read_argument
from planlib.lp.mip import Limits
from planlib.results.options import CHECK_SECONDS
from planlib.results.result import Result
from planlib.results.terms import Terms
from planlib.site.operations import Key
from planlib.site.plan import Plan
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.differences import interval, results_table
from planlib.studies.replanning import solve_by_moves, what_moved
from planlib.studies.tasks import terms_from
from planlib.studies.update.slips import slips_against
from planlib.studies.variants import numbers
from planlib.tables.settings import Settings

_NO_MOVES = "no moves"
_NODES = 2000  # of the search for the fewest moves, in a run that no clock limits


@dataclass(frozen=True)
class Today:
    """A site as it stands today, and what slipped against the last plan. See `bring_to_today`."""

    last: Result
    brought: Brought
    _slips: pd.DataFrame  # in periods
    slips_change: float  # in the objective, from all of them together
    default_move_cost: float | None = None  # where the site states none

    @property
    def site(self) -> Site:
        """The site as it stands today."""
        return self.brought.site

    @property
    def periods_since(self) -> int:
        """How many of the last plan's periods are past."""
        horizon = self.last.site.horizon
        return self.brought.standing.today - horizon.days_past * horizon.per_day

    @property
    def slips(self) -> pd.DataFrame:
        """A row for each job that ran otherwise than planned, and for each unplanned stop.

        `change` is that in the objective from this row alone, with all else as planned.
        """
        horizon = self.last.site.horizon
        table = self._slips.rename(columns={"late": "days_late", "over": "days_over"})
        for column in ("planned", "began"):
            table[column] = [
                None if np.isnan(period) else horizon.start_as_cell(int(period))
                for period in table[column]
            ]
        table[["days_late", "days_over"]] /= horizon.per_day
        return table


def hourly_worth(result: Result) -> float:
    """Return what a plan earns in a mean hour, to two figures."""
    return float(f"{abs(result.objective or 0) / result.site.horizon.days_left / 24:.2g}")


def bring_to_today(
    site: Site,
    plan: PlanLike,
    today: float | date | str,
    actuals: Lists | None = None,
    stock_levels: LevelsLike | None = None,
    days: int | None = None,
    notice: float | str | None = None,
    produced: float | str | None = None,
) -> Today:
    """Return the site as of today, with what slipped against `plan` and what that cost.

    Where the site states no `move_cost`, a move costs what the plan earns in a mean hour.

    Args:
        site: A Site.
        plan: The plan in use.
        today: The first date or day to plan.
        actuals: One or more lists of the work done or under way.
        stock_levels: The piles' levels on that day.
        days: The length of a new horizon. With it, the site is rolled.
        notice: How far ahead the plan in use is held.
        produced: What has been shipped so far this year. The next update counts from it.
    """
    last = plan_in_use(site, plan)
    settings = {"produced": read_produced(site, produced)}
    if "move_cost" not in site.settings.given:
        settings["move_cost"] = hourly_worth(last)
    if days is None:
        brought = as_of(site, today, actuals, stock_levels, last, notice, **settings)
    else:
        brought = roll(site, today, actuals, stock_levels, last, days, notice, **settings)
    return Today(last, brought, *slips_against(last, brought.standing), settings.get("move_cost"))


def read_produced(site: Site, given: float | str | None) -> float | None:
    """Return the parameter `produced` in the site's unit."""
    column = Settings.TABLE.columns["produced"]
    return None if given is None else read_argument(site, "produced", given, column)


def roll_to_today(
    site: Site,
    plan: PlanLike,
    today: float | date | str,
    actuals: Lists | None = None,
    stock_levels: LevelsLike | None = None,
    days: int | None = None,
    notice: float | str | None = None,
) -> Today:
    """Return the site rolled to today, with what slipped against `plan` and what that cost.

    Args:
        site: A Site.
        plan: The plan in use.
        today: The date or day that becomes day 1.
        actuals: A list of the work done or under way.
        stock_levels: The piles' levels on that day.
        days: The length of the new horizon.
        notice: How far ahead the plan in use is held.
    """
    last = plan_in_use(site, plan)
    rolled = roll(site, today, actuals, stock_levels, last, days, notice)
    return Today(last, rolled, *slips_against(last, rolled.standing))


@dataclass(frozen=True)
class Update:
    """The plans on offer for a site as it stands today. See `replan`."""

    today: Today
    carried: Result  # the last plan on today's site, with no move
    results: dict[str, Result]  # from the fewest moves to any number
    chosen: str
    forced: list[Key]  # the operations that the plan with the fewest moves has moved
    are_fewest: bool  # whether it is proved that no plan has fewer moves

    @property
    def plan(self) -> Result:
        """The plan that is recommended."""
        return self.results[self.chosen]

    @property
    def start(self) -> Plan:
        """The last plan, matched to today's site."""
        assert self.carried.terms.start is not None
        return self.carried.terms.start

    def moved(self, result: Result | None = None) -> pd.DataFrame:
        """Return what a result moves, by default the recommended one."""
        result = result or self.plan
        return what_moved(result.site, self.start, result.require_plan())

    @property
    def table(self) -> pd.DataFrame:
        """A row for each plan on offer, with how many operations it moves."""
        offers = {_NO_MOVES: self.carried} | self.results
        moves = [len(self.moved(result)) if result.plan else np.nan for result in offers.values()]
        return results_table(offers).assign(moves=moves)


def _fewest_moves(site: Site, terms: Terms) -> tuple[Result, bool]:
    """Return a valid plan that moves the fewest operations, and whether that is proved.

    Raises an InputError that says why, if the site has no plan.
    """
    assert terms.start is not None
    limits = Limits(np.inf, nodes=_NODES) if terms.is_repeatable else Limits(CHECK_SECONDS)
    evaluator = Evaluator(site, terms.for_pricing(terms.start))
    booked = evaluator.instance.rules.booked
    nearest = nearest_valid(evaluator, site, booked, lambda shift: shift != 0, limits)
    if nearest.starts is not None:
        return evaluator.result(nearest.starts, evaluator.judge(nearest.starts)), nearest.proved
    found = solve(site, start=terms.start, constraints=terms.constraints, progress=False)
    found.require_plan()
    return found, False


@stoppable()
def replan(
    today: Today,
    batch: Batch,
    few_moves: int = 3,
    worth_moving: float = 0.001,
    site: Site | None = None,
    **options: Any,
) -> Update:
    """Return the best plans from today on, with no, a few and any number of moves.

    Moves that the rules force come on top of each limit.

    Args:
        today: From `bring_to_today` or `roll_to_today`.
        batch: Runs and keeps the solves.
        few_moves: How many moves count as a few.
        worth_moving: The share of the objective that further moves must gain to be recommended.
        site: Today's site as it was read from its file, so that messages name that file.
        **options: As in `planlib.solve`.
    """
    site = site or today.site
    (few_moves,) = numbers("few_moves", [few_moves])
    assert today.brought.start is not None
    start = read_start(site, today.brought.start)
    terms = terms_from(site, options | {"start": start})
    carried = evaluate_under(site, terms.for_pricing(start))
    mended = carried
    are_fewest = True
    if carried.status == "infeasible":
        mended, are_fewest = _fewest_moves(site, terms)
    forced = [key for key, day in terms.booked.items() if mended.require_plan().get(key) != day]

    limits = sorted({len(forced), len(forced) + few_moves})
    results = solve_by_moves(site, start, limits, batch, **options)
    results = {_NO_MOVES if it.terms.max_moves == 0 else name: it for name, it in results.items()}
    for name, result in results.items():
        if interval(result)[0] < mended.priced.objective:
            results[name] = result.adopting(mended)
    best = max(result.priced.objective for result in results.values())
    enough = best - worth_moving * abs(best) - site.value_noise
    chosen = next(name for name, result in results.items() if result.priced.objective >= enough)
    return Update(today, carried, results, chosen, forced, are_fewest)
