"""How two results differ: what moved, and the difference by term, sink and month."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.conveniences import Displayed
from planlib.errors import InputError, InputWarning
from planlib.instance.objective import earnings
from planlib.results.plan_table import dates
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.site.site import instance_of
from planlib.studies.carried_over.table import carried_over, is_reversed, reversal_in_words
from planlib.studies.what_if.moved import paired_operations

_MONTH = 30  # days, for a site without dates
_NOISE = 1e-7  # of the largest figure in a table


@dataclass(frozen=True, repr=False)
class Comparison(Displayed):
    """How two results differ.

    `moved` lists the operations that moved, were added or were dropped. `by_term` and `by_month`
    split the change in the objective, and `by_sink` splits the change in throughput.
    """

    before: Result
    after: Result
    moved: pd.DataFrame
    by_term: pd.DataFrame
    by_sink: pd.DataFrame
    by_month: pd.DataFrame

    @property
    def change(self) -> float:
        """The change in the objective."""
        return float(self.by_term.change.sum())

    @property
    def added(self) -> pd.DataFrame:
        """The rows of `moved` that only the plan after has."""
        return self.moved[self.moved.was.isna()].reset_index(drop=True)

    @property
    def dropped(self) -> pd.DataFrame:
        """The rows of `moved` that only the plan before has, though both horizons hold that day."""
        return self.moved[self.moved.now.isna()].reset_index(drop=True)

    @property
    def change_in_shared_days(self) -> float:
        """The change in the objective over the days that both horizons hold."""
        days_on = self.after.site.horizon.begins_after(self.before.site.horizon)
        first = max(days_on, 0)
        ends = self.before.site.horizon.days_left, days_on + self.after.site.horizon.days_left
        stop = max(min(ends), first)
        before = worth_of_days(self.before, first, stop)
        return worth_of_days(self.after, first - days_on, stop - days_on) - before

    @property
    def carried_over(self) -> pd.DataFrame:
        """By `item`, the worth of what is handed on `before` and `after`, and its `change`."""
        before, after = (
            carried_over(result).groupby("item", sort=False).worth.sum()
            for result in (self.before, self.after)
        )
        return _side_by_side("item", before, after)

    @property
    def like_for_like(self) -> float:
        """The change once what is carried over is counted. No bound covers this estimate."""
        return self.change + float(self.carried_over.change.sum())

    def __repr__(self) -> str:
        return f"<Comparison: {len(self.moved)} moved, objective {self.change:+,.2f}>"


def objective_by_period(result: Result) -> Array:
    """Return the objective, with each term in the period where it falls."""
    site = result.site
    outcome = result.priced
    terms = earnings(instance_of(site), outcome.flow, outcome.level, outcome.loaded)
    if "moved" in terms:  # the LP's total stands, as a measured level breaks the chain
        terms["moved"] *= outcome.parts["recovering overstock"] / (terms["moved"].sum() or 1)
    starts = start_indices(site, result.require_plan())
    moves = result.terms.paid_for_moves(site, starts)
    terms["moves"] = -np.bincount(starts.clip(0, site.periods - 1), moves, site.periods)
    terms["left out"] = -np.bincount([site.periods - 1], [site.charges.skipping(starts)])
    paid = site.charges.by_period(starts)
    return np.sum(list(terms.values()), axis=0) - np.sum(paid, axis=0)


def worth_of_days(result: Result, first: int, stop: int) -> float:
    """Return the objective of a range of days, counted from 0, and discounted to the first."""
    site = result.site
    periods = slice(first * site.horizon.per_day, stop * site.horizon.per_day)
    discount = next(iter(site.values.discount[periods]), 1.0)
    return float(objective_by_period(result)[periods].sum() / discount)


def _by_month(result: Result) -> pd.Series:
    site = result.site
    period = np.arange(result.site.periods)
    if site.horizon.start_date:
        day_begins = period - period % site.horizon.per_day
        months = pd.DatetimeIndex(dates(site, day_begins)).strftime("%Y-%m").tolist()
    else:
        days = period // site.horizon.per_day + site.horizon.days_rolled + site.horizon.days_past
        firsts = days // _MONTH * _MONTH
        months = [f"days {first + 1} to {first + _MONTH}" for first in firsts]
    return pd.Series(objective_by_period(result)).groupby(np.array(months), sort=False).sum()


def _by_sink(result: Result) -> pd.Series:
    sinks = [row.name for row in result.site.tables.nodes if row.kind == "sink"]
    received = pd.Series(result.priced.flow[: len(result.site.network.links)].sum(axis=1)).groupby(
        np.array([link.to for link in result.site.tables.links])
    )
    return received.sum().reindex(sinks, fill_value=0.0)


def _side_by_side(key: str, before: pd.Series, after: pd.Series) -> pd.DataFrame:
    table = pd.concat({"before": before, "after": after}, axis=1).fillna(0.0)
    change = table.after - table.before
    return (
        table.assign(change=change.mask(abs(change) <= _NOISE * abs(table).max(axis=None), 0.0))
        .rename_axis(key)
        .reset_index()
    )


def covers_other_days(before: Result, after: Result) -> bool:
    """Return whether one carries on from the other, so that their totals are not alike."""
    was, now = (it.site.horizon.days_rolled + it.site.horizon.days_past for it in (before, after))
    return was != now


def compare(before: Result, after: Result) -> Comparison:
    """Return what moved between two results, and where their difference comes from.

    Their sites may differ, but must count in the same units. Across two horizons, operations are
    paired by name and date.

    Args:
        before: The result to measure from.
        after: The result to measure.
    """
    for name, result in (("before", before), ("after", after)):
        if not isinstance(result, Result):
            raise InputError(
                f"{name} is not a Result. Price a plan first, with planlib.evaluate(site, plan)."
            )
        result.require_plan()
        if result.outcome is None:
            raise InputError(
                f"{name} has no price, as no flow fits its plan.", *map(str, result.violations)
            )
    was, now = (
        " and ".join(dict.fromkeys((each.site.unit, each.site.objective_unit)))
        for each in (before, after)
    )
    if was != now:
        raise InputError(
            f"before is in {was}, but after is in {now}. "
            "Price both plans on one site, as in planlib.evaluate(after.site, before.plan)."
        )
    if not covers_other_days(before, after) and is_reversed(before, after):
        warnings.warn(reversal_in_words(before, after, "'after'"), InputWarning, stacklevel=2)
    paired = paired_operations(before, after)
    return Comparison(
        before,
        after,
        paired[paired.days_moved != 0].reset_index(drop=True),
        _side_by_side("term", pd.Series(before.priced.parts), pd.Series(after.priced.parts)),
        _side_by_side("sink", _by_sink(before), _by_sink(after)),
        _side_by_side("month", _by_month(before), _by_month(after)),
    )
