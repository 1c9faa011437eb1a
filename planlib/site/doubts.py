"""Warnings about a valid site that may not mean what its author thinks."""

from collections.abc import Iterable

import numpy as np

from planlib.errors import Place, Problems
from planlib.site.ceilings import Ceilings, steady_outflow
from planlib.site.cells.lengths import Months, Portion, length_as_cell
from planlib.site.cells.rows import Row, Tables
from planlib.site.horizon import Horizon
from planlib.site.network import Network, pile_rows
from planlib.site.rules.intervals import Series, is_bound_by_due, keeps_due_days
from planlib.site.schema.tables import HOURS_IN_A_PERIOD, TABLES

_FAR_DAYS = 300  # outside the horizon; less than the year by which a mistyped date is out
_ROWS_LISTED = 20


def _cells(tables: Tables, *kinds: str) -> list[tuple[Row, str]]:
    rows = (row for name, rows in tables.items() if name != "settings" for row in rows)
    return [(row, name) for row in rows for name in row.given if TABLES[row.table].columns[name].kind in kinds]


def far_days(tables: Tables, horizon: Horizon, problems: Problems) -> None:
    for row, name in _cells(tables, "day"):
        every = row["every"] if name == "last_start" else 0
        day = horizon.day(row[name]) + (31 * every.count if isinstance(every, Months) else every)
        if day < -_FAR_DAYS or (day > horizon.days + _FAR_DAYS and name != "last_start"):
            problems.warn(row.place, f"{name} ({row[name]}) lies far outside the horizon. Check it, and its year.")


def warn_of_rounding(file: str, cells: Iterable[tuple[str, float]], horizon: Horizon, problems: Problems) -> None:
    """One warning for all those that do not fit the period. Each is its place in words, and its value in days."""
    if not (misfits := [(where, days) for where, days in cells if not horizon.fits(days)]):
        return
    own = 24 // horizon.per_day
    shorter = (hours for hours in HOURS_IN_A_PERIOD if own % hours == 0)
    exact = [h for h in shorter if all(Horizon(1, None, 24 // h).fits(days) for _, days in misfits)]
    listed = "; ".join(where for where, _ in misfits[:_ROWS_LISTED])
    more = f"; and {len(misfits) - _ROWS_LISTED} more" * (len(misfits) > _ROWS_LISTED)
    problems.warn(
        Place(file),
        f"these do not fit periods of {own}h, so durations are rounded up, clock times go to the period that holds "
        f"them, and intervals and gaps keep to whole periods: {listed}{more}. "
        + (
            f"Set period to {max(exact)}h in settings to make them exact."
            if exact
            else "No period makes all exact; 1h is nearest."
        ),
    )


def rounded_cells(tables: Tables, horizon: Horizon, problems: Problems) -> None:
    cells = [
        (f"{row.place.in_file}, {name} {length_as_cell(row[name])}", row[name])
        for row, name in _cells(tables, "length")
        if not isinstance(row[name], Months | Portion) and name not in ("duration_low", "duration_high")
    ]
    cells += [
        (f"{row.place.in_file}, {name} {row[name]}", horizon.day(row[name])) for row, name in _cells(tables, "day")
    ]
    warn_of_rounding(tables["settings"][0].place.file, cells, horizon, problems)


def doubtful_series(tables: Tables, series: dict[str, Series], problems: Problems) -> None:
    in_money = tables["settings"][0]["objective"] == "money"
    stopping = (row["shutdown"] for row in tables["impacts"] if row["loss"] or any(row["ramp_up"] or ()))
    felt = {name if name in series else name.rpartition("#")[0] for name in stopping}
    for row in (row for row in tables["shutdowns"] if row["count"]):
        name, own, doubts = row["name"], series[row["name"]], []
        if name not in felt:
            doubts.append(f"'{name}' has no impacts, so it stops nothing. Add a row to impacts.")
        if row["due"] is not None and not is_bound_by_due(row) and not (row["delay_cost"] and in_money):
            doubts.append(
                f"due binds nothing, so '{name}' may start any time after it. "
                "For a deadline use latest; to price lateness give a delay_cost, with the objective money."
            )
        if own.count < own.covering:
            doubts.append(
                f"count is {own.count}, so '{name}' leaves part of the horizon uncovered. "
                f"A count of {own.covering} covers it; or write all."
            )
        if not own.count:
            doubts.append(f"no operation of '{name}' falls due in time to finish in the horizon, so none is planned.")
        if own.overdue:
            then = " Its other due days stay where they were." if keeps_due_days(row) else ""
            doubts.append(f"'{name}' is overdue, so its first operation is due on day 1.{then}")
        if keeps_due_days(row) and row["due"] is None and row["last_start"] is None:
            doubts.append(f"the due days of '{name}' count from day 0. To count from another, give due or last_start.")
        for doubt in doubts:
            problems.warn(row.place, doubt)


def throttled_bins(tables: Tables, horizon: Horizon, network: Network, ceilings: Ceilings, problems: Problems) -> None:
    stock = network.stock
    room = (stock.live + stock.over).max(axis=1, initial=0)
    suspects = np.flatnonzero(stock.covers_outflow & (room < stock.outflow @ ceilings.flow.max(axis=1)))
    for pile, most in zip(suspects, steady_outflow(network, ceilings, suspects), strict=True):
        if room[pile] < most * (1 - 1e-6):
            unit, period = tables["settings"][0]["unit"], horizon.length(1).removeprefix("1 ")
            problems.warn(
                pile_rows(tables)[pile].place,
                f"'{stock.names[pile]}' holds {room[pile]:,.6g} {unit}, so stock_covers_outflow lets only that much "
                f"out per {period}, where {most:,.6g} could pass. For a surge bin, set stock_covers_outflow to false "
                "or use a shorter period.",
            )
