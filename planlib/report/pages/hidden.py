"""What the headline figure hides: stock that is run down, and maintenance that is put off."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.engine.yields import pile_yields
from planlib.report.formatting import is_rounding
from planlib.report.html import Html
from planlib.report.templating import render
from planlib.results.caveats import plain_caveats, technical_caveats
from planlib.results.result import Result
from planlib.site.charges import NEVER
from planlib.site.plan import start_indices
from planlib.site.rules.series import last_start_counted
from planlib.site.site import Site
from planlib.studies.yardsticks import Yardsticks
from planlib.tables.shutdowns import Shutdown


@dataclass(frozen=True)
class OpeningStock:
    """How much of a plan's throughput comes from the stock that it starts with."""

    piles: pd.DataFrame  # those whose content can be shipped
    # These three are counted by what the stock yields at the sinks.
    opening: float
    closing: float
    adjusted: float  # by measured levels
    drawn: float
    share: float  # of the throughput
    stocked: Result | None  # the same plan with no pile ending below its opening level
    lost: float  # by that


class Slip(NamedTuple):
    """One way in which a shutdown's work is put off."""

    kind: Literal["late", "drift", "first_waits", "one_more_due", "too_few", "past_horizon"]
    periods: int = 0  # by how much, or until when
    operations: int = 0


def _opening_stock(result: Result, yardsticks: Yardsticks) -> OpeningStock | None:
    stock = result.site.network.stock
    if not stock.names:
        return None
    piles = pd.DataFrame(
        {
            "pile": stock.names,
            "opening": stock.opening[:, 0],
            "closing": result.priced.level[:, -1],
            "yields": pile_yields(result.site),
        }
    )
    piles = piles[piles.yields > 0]
    if piles.empty:
        return None
    piles["change"] = (piles.closing - piles.opening).mask(
        np.isclose(piles.closing, piles.opening), 0
    )
    opening = piles.opening @ piles.yields
    closing = piles.closing @ piles.yields

    def unless_rounding(value: float) -> float:
        return 0.0 if value < 0 or is_rounding(value, beside=opening) else value

    adjustments = result.adjustments.set_index("stockpile").adjustment
    adjusted = adjustments.reindex(piles.pile, fill_value=0).to_numpy() @ piles.yields
    drawn = unless_rounding(opening + adjusted - closing)
    stocked = yardsticks.stocked
    lost = (result.throughput or 0) - (stocked.throughput or 0) if stocked else 0.0
    share = min(drawn / (result.throughput or np.inf), 1)
    return OpeningStock(
        piles, opening, closing, adjusted, drawn, share, stocked, unless_rounding(lost)
    )


def _slips(site: Site, row: Shutdown, starts: Array) -> Iterator[Slip]:
    """Yield each way in which the work of one shutdown slips under this plan."""
    series = site.series[row.name]
    ops = [op for op in site.named[row.name] if not site.leaves_out(starts)[op]]
    if not ops:
        return
    own = starts[ops]
    has_due_day = site.charges.due[ops] != NEVER
    late = np.where(has_due_day, own - site.charges.due_periods(starts)[ops], 0)

    if (late > 0).any():
        yield Slip("late", late.max(), operations=int((late > 0).sum()))
    _, allowed = map(site.horizon.rounded_down, row.tolerance)
    if series.steps and late.sum() > allowed:
        yield Slip("drift", late.sum())
    if series.steps and not has_due_day[0] and own[0] >= series.steps[0].period:
        yield Slip("first_waits", own[0])
    last = starts[site.turns[row.name][-1]]
    next_due = last + series.steps[-1].period if series.steps else NEVER
    if next_due <= last_start_counted(row, site.tables, site.horizon):
        yield Slip("one_more_due", next_due)
    elif series.covering > series.count:
        yield Slip("too_few", operations=series.covering - series.count)
    overhang = (own + site.durations[ops]).max() - site.periods
    if overhang > 0:
        yield Slip("past_horizon", overhang)


def what_it_hides(result: Result, yardsticks: Yardsticks) -> Html:
    """Return the stock that a plan runs down, and the maintenance that it puts off.

    Args:
        result: From `solve` or `evaluate`.
        yardsticks: From `studies.measure`.
    """
    site = result.site
    starts = start_indices(site, result.require_plan())
    slips = [
        (row.name if position == 0 else "", row, slip)
        for row in site.tables.shutdowns
        for position, slip in enumerate(_slips(site, row, starts))
    ]
    rows = pd.DataFrame(slips, columns=["shutdown", "record", "found"])
    told = {"plain": plain_caveats(result), "technical": technical_caveats(result)}
    return render("hidden.what_it_hides", result, told, _opening_stock(result, yardsticks), rows)
