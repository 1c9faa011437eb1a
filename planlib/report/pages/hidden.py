"""What the headline figure hides: stock that is run down, and maintenance that is put off."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.report.html import NOTHING, Html, counted, heading, number, paragraph, table, time_taken, when
from planlib.site.cells.columns import ALL
from planlib.site.cells.rows import Row
from planlib.site.plan import start_indices
from planlib.site.results.caveats import caveats
from planlib.site.results.result import Result
from planlib.site.rules.intervals import last_start_counted
from planlib.site.site import Site
from planlib.site.values import NEVER
from planlib.studies.yardsticks import Yardsticks, saleable_piles


def _opening_stock(result: Result, sticks: Yardsticks) -> Html:
    site, stock = result.site, result.site.network.stock
    if not stock.names or not (saleable := saleable_piles(site)).any():
        return NOTHING
    rows = pd.DataFrame({"pile": stock.names, "opening": stock.opening[:, 0], "closing": result.priced.level[:, -1]})[
        saleable
    ]
    opening, closing, unit = rows.opening.sum(), rows.closing.sum(), site.unit
    text = f"Stock that can be shipped goes from {number(opening)} to {number(closing)} {unit}"
    adjustments = result.adjustments
    if adjusted := adjustments.adjustment[adjustments.stockpile.isin(rows.pile)].sum():
        text += f" after adjustments of {number(adjusted, signed=True)} {unit}"
    drawn = opening + adjusted - closing
    if number(max(drawn, 0), beside=opening) == "0":
        text += ", so on balance none of the throughput comes from opening stock."
    else:
        share = min(drawn / (result.throughput or np.inf), 1)
        text += (
            f", so up to {number(drawn)} {unit} ({share:.1%} of throughput) comes from opening "
            "stock, which can be used only once."
        )
    remedy = ""
    if sticks.stocked is not None:
        remedy = "To prevent a pile running down, set its final_minimum in stockpiles to its opening level. "
        if sticks.stocked.throughput is None:
            remedy += "This plan could not meet that for every pile."
        else:
            lost = (result.throughput or 0) - sticks.stocked.throughput
            remedy += f"With that on every pile, this plan would ship {number(sticks.stocked.throughput)} {unit}"
            remedy += "." if number(max(lost, 0), beside=opening) == "0" else f", or {number(lost)} {unit} less."
    rows["change"] = (rows.closing - rows.opening).mask(np.isclose(rows.closing, rows.opening), 0)
    titles = {"pile": "Stockpile"} | {
        name: f"{name.capitalize()} ({unit})" for name in ("opening", "closing", "change")
    }
    return heading("Opening stock", 3) + paragraph(text, remedy) + table(rows, titles)


def _put_off(site: Site, row: Row, ops: Array, starts: Array) -> Iterator[tuple[str, str]]:
    """For one shutdown: each way in which its work slips, and the setting that prevents it."""
    series, horizon, own = site.series[row["name"]], site.horizon, starts[ops]
    late = np.where(site.values.due[ops] == NEVER, 0, own - site.values.due_periods(starts)[ops])

    def long(periods: int) -> str:
        return time_taken(periods, horizon.per_day)

    if (late > 0).any():
        late_ones = (
            f"{(late > 0).sum()} of {len(ops)} start{'s' * int((late > 0).sum() == 1)} late, "
            f"by up to {long(late.max())}"
        )
        yield late_ones, "a smaller tolerance" if row["every"] is not None and row["tolerance"] else "latest"
    if series.interval and late.sum() > max(horizon.rounded_down(row["tolerance"]), 0):
        yield f"The delays add up: the last is {long(late.sum())} behind the calendar", "every_from: due"
    if series.interval and site.values.due[ops[0]] == NEVER and own[0] >= series.interval:
        yield f"The first waits until {when(horizon, own[0])}, longer than one interval", "last_start"
    last_start = last_start_counted(row, site.tables, horizon)
    if series.interval and (due := own[-1] + series.interval) <= last_start:
        remedy = "a smaller tolerance" if row["count"] == ALL else "count: all"
        yield f"A further one is due on {when(horizon, due)}, but is left to after the horizon", remedy
    elif (missing := series.covering - series.count) > 0:
        slipped = f"The calendar has {counted(missing, 'more due day')} in the horizon than there are operations"
        yield slipped, "count: all"
    if (over := (own + site.rules.duration[ops]).max() - horizon.periods) > 0:
        yield f"The last runs {long(over)} past the horizon, which costs it nothing here", "finish_within_horizon: true"


def _maintenance(result: Result) -> Html:
    site, starts = result.site, start_indices(result.site, result.require_plan())
    series = np.array([op.series for op in site.operations])
    rows = [
        (row["name"], *slip)
        for position, row in enumerate(site.tables["shutdowns"])
        if len(ops := np.flatnonzero(series == position))
        for slip in _put_off(site, row, ops, starts)
    ]
    title = heading("Maintenance that is late or put off", 3)
    if not rows:
        return title + paragraph("No operation starts after its due day, and none is pushed past the horizon.")
    frame = pd.DataFrame(rows, columns=["shutdown", "slip", "remedy"])
    frame["shutdown"] = frame.shutdown.mask(frame.shutdown.duplicated(), "")
    text = "The rules allow all of this. Work that is put off flatters these figures, and is owed in the next period."
    return (
        title
        + paragraph(text)
        + table(frame, {"shutdown": "Shutdown", "slip": "What slips", "remedy": "Setting that prevents it"})
    )


def what_it_hides(result: Result, yardsticks: Yardsticks) -> Html:
    warned = sum(map(paragraph, caveats(result)), NOTHING)
    return heading("What the figure hides") + warned + _opening_stock(result, yardsticks) + _maintenance(result)
