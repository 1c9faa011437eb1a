"""A plan's forecast: its range by month, what it loses, and whether its gain survives."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.cells.columns import Column
from planlib.conveniences import Displayed
from planlib.engine.evaluate import evaluate_under
from planlib.engine.evaluator import terms_for_pricing
from planlib.errors import InputError, Place, Problems
from planlib.files.budget import budget_workbook
from planlib.files.outputs import drafting_folder
from planlib.files.plans.read import PlanLike, plan_files, read_plan
from planlib.files.read_terms import read_argument
from planlib.files.results.save import protected_files
from planlib.files.write_table import write_table
from planlib.folders import PathLike
from planlib.results.monthly_sums import ALL_SINKS, MonthlySums, items_of
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.site.site import Site
from planlib.studies.batch import Batch
from planlib.studies.forecast.draws import (
    Draws,
    Gain,
    Trial,
    check_draws,
    run_trials,
)
from planlib.studies.variants import find_names
from planlib.studies.yardsticks import unstopped
from planlib.wording import rounded

_TABLES = ("draws", "months", "losses", "totals", "shipments", "starts")
FILES = (*(f"{name}.csv" for name in _TABLES), "budget.xlsx")
CAUSES = ("planned stops", "lack of foresight", "overruns", "breakdowns")
Target = float | str | Mapping[str, float | str]
_PERCENTILES = {"low": 10, "median": 50, "high": 90}
_FULL = 1 - 1e-6  # of a ship's quantity; the rest is rounding
_ROUNDING = 1e-7  # of a total
_TARGET = Column("target", "number", "", required=True, measure="amount")


def _spread(amounts: Array) -> dict[str, Array]:
    """Return the mean and the percentiles over the draws, which are the first axis."""
    percentiles = np.percentile(amounts, [*_PERCENTILES.values()], axis=0)
    return {"mean": amounts.mean(axis=0)} | dict(zip(_PERCENTILES, percentiles, strict=True))


def read_targets(site: Site, target: Target | None) -> dict[str, float]:
    """Return targets by item. A lone amount is for the throughput."""
    if target is None:
        return {}
    given = target if isinstance(target, Mapping) else {ALL_SINKS: target}
    names = find_names("target", given, items_of(site), "the sinks or named links")
    amounts = (read_argument(site, "target", amount, _TARGET) for amount in given.values())
    return dict(zip(names, amounts, strict=True))


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Displayed):
    """What a plan ships through breakdowns and overruns. Make one with `Result.simulate`.

    In its tables, one draw in ten is below `low`, and one in ten is above `high`.

    Attributes:
        result: The plan, with its figures by the exact LP.
        against: The other plan that met the same draws, if one did.
        seed: That of the draws.
        targets: The amount to reach, by item.
        losses: The `throughput` and the `objective` lost to each `cause`, from no shutdowns down to
            the mean.
    """

    result: Result
    against: Result | None
    seed: int
    targets: dict[str, float]
    losses: pd.DataFrame
    _planned_earnings: Array  # by month
    _own: Draws
    _other: Draws | None

    @property
    def draws(self) -> pd.DataFrame:
        """A row per draw, with its `throughput` and `objective`, and those of `against`."""
        table = {"draw": 1 + np.arange(len(self._own.objective))}
        for prefix, draws in (("", self._own), ("against_", self._other)):
            if draws:
                table[f"{prefix}throughput"] = draws.throughput
                table[f"{prefix}objective"] = draws.objective
        return pd.DataFrame(table)

    @property
    def months(self) -> pd.DataFrame:
        """A row per month and item, which is a sink or a named link."""
        table = self._months_with_throughput
        return table[table["item"] != ALL_SINKS].reset_index(drop=True)

    @property
    def _months_with_throughput(self) -> pd.DataFrame:
        monthly = MonthlySums(self.result.site)
        rows = pd.MultiIndex.from_product([monthly.months, monthly.items], names=["month", "item"])
        figures = {"planned": monthly(self.result.priced.flow)} | _spread(self._own.months)
        return rows.to_frame(index=False).assign(
            **{name: amounts.T.ravel() for name, amounts in figures.items()}
        )

    @property
    def totals(self) -> pd.DataFrame:
        """The same for the whole horizon, with each `target` and the `chance` of meeting it.

        The first row, "all sinks", is the throughput.
        """
        site = self.result.site
        monthly = MonthlySums(site)
        planned = monthly(self.result.priced.flow).sum(axis=1)
        drawn = self._own.months.sum(axis=2)
        items = list(monthly.items)
        target = np.array([self.targets.get(item, np.nan) for item in items])
        chance = np.where(
            np.isnan(target), np.nan, (drawn >= target - site.level_noise).mean(axis=0)
        )
        figures = {"planned": planned} | _spread(drawn) | {"target": target, "chance": chance}
        return pd.DataFrame({"item": items} | figures)

    @property
    def _earnings(self) -> pd.DataFrame:
        """The objective by month, and in a last row with no month, over the whole horizon."""
        months = [*self.result.site.horizon.months(), None]
        planned = np.append(self._planned_earnings, self.result.priced.objective)
        drawn = np.column_stack([self._own.earned, self._own.objective])
        figures = {"planned": planned} | _spread(drawn)
        return pd.DataFrame({"month": pd.Series(months, dtype=object)} | figures)

    @property
    def shipments(self) -> pd.DataFrame:
        """A row per ship: its `planned` and `mean` load, and its `chance` of loading in full."""
        site = self.result.site
        ships = site.network.shipments
        is_full = self._own.loaded >= ships.quantity * _FULL
        return pd.DataFrame(
            {
                "name": list(ships.names),
                "planned": self.result.priced.loaded,
                "mean": self._own.loaded.mean(axis=0),
                "chance": is_full.mean(axis=0),
            }
        )

    @property
    def starts(self) -> pd.DataFrame:
        """A row per `job` of the plan, with its `planned` start and its range, as day numbers.

        The range leaves out any draws in which a larger job covers it.
        """
        site = self.result.site
        planned = start_indices(site, self.result.require_plan())
        done = pd.DataFrame(self._own.starts).mask(site.leaves_out(self._own.starts))
        drawn = done.quantile([it / 100 for it in _PERCENTILES.values()], interpolation="nearest")
        days = np.vstack([planned, drawn]) / site.horizon.per_day + site.horizon.day_at(0)
        table = pd.DataFrame(days.T, columns=["planned", *_PERCENTILES])
        table.insert(0, "job", [operation.label for operation in site.operations])
        return table[~site.leaves_out(planned)].reset_index(drop=True)

    def chance(self, target: float | str, item: str = ALL_SINKS) -> float:
        """Return the share of draws that meet a target for the throughput, or for one item.

        Args:
            target: The least amount that counts.
            item: A sink or a named link.
        """
        targets = read_targets(self.result.site, {item: target})
        return float(replace(self, targets=targets).totals.chance.max())

    @property
    def gain(self) -> Gain | None:
        """The objective's `mean` gain over `against` draw by draw, and its standard `error`."""
        return Gain.of(self._own.objective - self._other.objective) if self._other else None

    @property
    def missed_limits(self) -> "pd.Series[float]":
        """By stockpile: the share of draws in which it ever misses a minimum or a capacity."""
        names = self.result.site.network.stock.names
        return pd.Series(self._own.misses_limit.mean(axis=0), index=list(names), dtype=float)

    def save(self, folder: PathLike) -> None:
        """Write its tables into a folder as CSV files, and the budget as budget.xlsx.

        Args:
            folder: Where to write. It is made if need be.
        """
        results = filter(None, (self.result, self.against))
        sources = [path for result in results for path in result.terms.sources]
        with drafting_folder(Path(folder), protected_files(self.result.site, sources)) as draft:
            for name in _TABLES:
                write_table(draft / f"{name}.csv", getattr(self, name))
            months = self._months_with_throughput
            site = self.result.site
            budget = budget_workbook(site, self._earnings, months, self.totals, self.losses)
            (draft / "budget.xlsx").write_bytes(budget)

    def __repr__(self) -> str:
        site = self.result.site
        whole = self._earnings.iloc[-1] if site.in_money else self.totals.iloc[0]
        figures = f"{rounded(whole['mean'], 4)} {site.objective_unit}"
        return f"<Forecast of {figures}; one in ten is below {rounded(whole.low, 4)}>"


def causes_of(trial: Trial) -> dict[str, Trial]:
    """Return the trials that `losses_by_cause` needs, by name."""
    return {"undisturbed": trial.undisturbed, "overruns": trial.without_breakdowns, "plan": trial}


def losses_by_cause(result: Result, found: Mapping[str, Draws]) -> pd.DataFrame:
    """Return what is lost to each cause, from no shutdowns down to the mean."""
    simulated = (found[name] for name in ("undisturbed", "overruns", "plan"))
    means = [(each.throughput.mean(), each.objective.mean()) for each in simulated]
    planned = result.throughput or 0, result.priced.objective
    lost = -np.diff([unstopped(result), planned, *means], axis=0)
    lost[abs(lost) <= _ROUNDING * np.abs(planned) + result.site.level_noise] = 0
    return pd.DataFrame({"cause": CAUSES, "throughput": lost[:, 0], "objective": lost[:, 1]})


def _priced(result: Result, plan: "PlanLike | Result") -> Result:
    """Return another plan, priced on the result's site and terms."""
    given = plan.require_plan() if isinstance(plan, Result) else plan
    other = read_plan(result.site, given)
    terms = terms_for_pricing(result).for_pricing(other)
    return evaluate_under(result.site, replace(terms, sources=plan_files(other)))


def _warn_about_trial(trial: Trial, undisturbed: Draws) -> None:
    site = trial.site
    problems = Problems()
    place = Place(site.settings.place.file)
    if not site.has_breakdowns:
        problems.warn(
            place,
            "has no breakdowns, so the forecast allows for none. "
            "Add that table, in format 2, or make it from a log with 'planlib breakdowns'.",
        )
    for name, misses in zip(site.network.stock.names, undisturbed.misses_limit[0], strict=True):
        if misses:
            problems.warn(
                place,
                f"the forecast's operator does not keep '{name}' within its limits even when "
                "nothing goes wrong. The forecast may be high.",
            )
    problems.issue_warnings()


def simulate(
    result: Result,
    draws: int,
    seed: int,
    against: "PlanLike | Result | None",
    target: Target | None,
    batch: Batch | None,
    progress: bool,
) -> Forecast:
    """Return a plan's forecast. See `Result.simulate`."""
    check_draws(draws, seed)
    targets = read_targets(result.site, target)
    trial = Trial.of(result).checked()
    trials = causes_of(trial)
    other = None if against is None else _priced(result, against)
    if other and other.outcome is None:
        reasons = map(str, other.violations)
        raise InputError("The plan to compare against has no flows. Mend it first.", *reasons)
    if other:
        trials["against"] = Trial.of(other)
    found = run_trials(batch or Batch(), trials, draws, seed, progress)
    _warn_about_trial(trial, found["undisturbed"])
    losses = losses_by_cause(result, found)
    planned = MonthlySums(result.site).of(trial.simulator.planned_earnings)
    own = found["plan"]
    return Forecast(result, other, seed, targets, losses, planned, own, found.get("against"))
