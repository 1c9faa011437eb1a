"""What the year will now ship beside the last plan's total, and why the two differ."""

from dataclasses import dataclass, replace

import pandas as pd

from planlib.engine.evaluate import evaluate_under
from planlib.results.result import Result
from planlib.studies.update.update import Update


@dataclass(frozen=True)
class Outlook:
    """Throughput, from the start of the year if what was shipped is known, or else from today."""

    ahead: float
    produced: float | None
    last_total: float | None  # the last plan's, from the same day
    parts: dict[str, float]  # of the difference, by cause
    is_from_today: bool  # whether the two totals leave out what was shipped

    @property
    def total(self) -> float:
        return self.ahead + (self.produced or 0)

    @property
    def change(self) -> float:
        return sum(self.parts.values())


def _shipped(result: Result, first: int, stop: int) -> float:
    return float(result.priced.flow[result.site.network.into_sink, first:stop].sum())


def _with_planned_levels(update: Update, mended: Result) -> Result:
    """Return a plan as it would do if each pile stood where the last plan had it."""
    today = update.today
    planned = today.last.levels_after(today.periods_since)
    levels = {name: planned[name] for name in today.brought.measured}
    if not levels:
        return mended
    terms = mended.terms.for_pricing(mended.require_plan())
    terms = replace(terms, freeze_until=mended.site.horizon.closing_day(0), levels=levels)
    priced = evaluate_under(mended.site, terms)
    return priced if priced.outcome else mended


def outlook_of(update: Update, produced: float | None) -> Outlook:
    """Return the outlook. Its parts add up to the whole difference from the last plan."""
    last = update.today.last
    plan = update.plan
    since = update.today.periods_since
    ahead = _shipped(plan, 0, plan.site.periods)
    shared = min(last.site.periods - since, plan.site.periods)
    if not last.outcome or shared <= 0 or since < 0:
        return Outlook(ahead, produced, None, {}, produced is None)

    fewest = next(iter(update.results.values()))
    steps = (_with_planned_levels(update, fewest), fewest, plan)
    as_planned, measured, chosen = (_shipped(result, 0, shared) for result in steps)
    last_total = _shipped(last, since, last.site.periods)
    parts = {
        "slips": as_planned - _shipped(last, since, since + shared),
        "stock": measured - as_planned,
        "moves": chosen - measured,
    }
    if since + plan.site.periods != last.site.periods:
        parts["days"] = ahead - chosen - _shipped(last, since + shared, last.site.periods)
    horizon = last.site.horizon
    before = last.site.settings.produced if horizon.days_past or horizon.days_rolled else 0.0
    if produced is None or before is None:
        return Outlook(ahead, produced, last_total, parts, is_from_today=True)
    to_date = before + _shipped(last, 0, since)
    return Outlook(
        ahead, produced, to_date + last_total, {"so far": produced - to_date} | parts, False
    )


def ships_now_short(update: Update) -> pd.DataFrame:
    """Return the ships that fall further short than the last plan had them."""
    ships = update.plan.shipments
    last = update.today.last
    before = last.shipments.set_index("shipment").shortfall if last.outcome else pd.Series()
    ships["before"] = before.reindex(ships.shipment, fill_value=0.0).to_numpy()
    return ships[ships.shortfall > ships.before + update.plan.site.level_noise]
