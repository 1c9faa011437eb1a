"""Warnings about a valid site that may not mean what its author thinks."""

from collections.abc import Iterable, Iterator

import numpy as np

from planlib.cells.lengths import Months, Portion, length_as_cell
from planlib.cells.rows import Row
from planlib.errors import Place, Problems
from planlib.instance.ceilings import Ceilings, steady_outflow
from planlib.instance.network import Network
from planlib.site.horizon import Horizon
from planlib.site.narrowing import narrowed_windows
from planlib.site.operations import Series, Workload
from planlib.site.rules.due_days import is_anchored, is_bound_by_due
from planlib.site.rules.nesting import warn_of_replaced
from planlib.tables.settings import HOURS_IN_A_PERIOD
from planlib.tables.shutdowns import Shutdown
from planlib.tables.tables import Tables
from planlib.wording import first_few

_FAR_DAYS = 300  # outside the horizon; less than the year by which a mistyped date is out
_ROWS_LISTED = 20
_NEVER_ROUNDED = ("duration_low", "duration_high", "mttr", "mtbf")


def _filled_cells(tables: Tables, kind: str) -> list[tuple[Row, str]]:
    """Return each (row, column) that the user filled in, among the columns of this kind."""
    rows = (row for name, rows in tables.items() if name != "settings" for row in rows)
    return [
        (row, name)
        for row in rows
        for name in row.given
        if row.definition.column(name).kind == kind
    ]


def _warn_of_far_days(work: Workload, problems: Problems) -> None:
    horizon = work.horizon
    for row, name in _filled_cells(work.tables, "day"):
        first: float = -_FAR_DAYS - horizon.days_rolled
        if isinstance(row, Shutdown) and name in ("last_start", "last_end", "counted_from"):
            first -= row.interval  # the next due day is what matters
        is_far = not first <= horizon.day(row[name]) <= horizon.days + _FAR_DAYS
        if is_far and "repeat" not in row.given:
            problems.warn(
                row.place,
                f"{name} ({row[name]}) lies far outside the horizon. Check it, and its year.",
            )


def warn_of_rounding(
    file: str, cells: Iterable[tuple[str, float]], horizon: Horizon, problems: Problems
) -> None:
    """Give one warning for all the cells that are not a whole number of periods.

    Each cell is its place in words, and its value in days.
    """
    misfits = [(where, days) for where, days in cells if not horizon.fits(days)]
    if not misfits:
        return
    hours = 24 // horizon.per_day
    exact = [
        shorter
        for shorter in HOURS_IN_A_PERIOD
        if hours % shorter == 0
        and all(Horizon(1, None, 24 // shorter).fits(days) for _, days in misfits)
    ]
    if exact:
        remedy = f"Set period to {max(exact)}h in settings to make them exact."
    else:
        remedy = "No period makes all exact; 1h is nearest."
    listed = "; ".join(first_few([where for where, _ in misfits], _ROWS_LISTED))
    problems.warn(
        Place(file),
        f"these do not fit periods of {hours}h, so durations are rounded up, "
        "clock times go to the period that holds "
        f"them, and intervals and gaps keep to whole periods: {listed}. {remedy}",
    )


def _warn_of_rounded_cells(work: Workload, problems: Problems) -> None:
    lengths = [
        (f"{row.place.in_file}, {name} {length_as_cell(row[name])}", row[name])
        for row, name in _filled_cells(work.tables, "length")
        if not isinstance(row[name], Months | Portion) and name not in _NEVER_ROUNDED
    ]
    days = [
        (f"{row.place.in_file}, {name} {row[name]}", work.horizon.day(row[name]))
        for row, name in _filled_cells(work.tables, "day")
    ]
    warn_of_rounding(work.settings.place.file, lengths + days, work.horizon, problems)


def _series_warnings(row: Shutdown, series: Series, in_money: bool) -> Iterator[str]:
    name = row.name
    due_is_used = (row.delay_cost and in_money) or row.replaces or series.replaced
    if row.due is not None and not is_bound_by_due(row) and not due_is_used:
        yield (
            f"due binds nothing, so '{name}' may start any time after it. "
            "For a deadline use latest; "
            "to price lateness give a delay_cost, with the objective money."
        )
    if series.count < series.covering:
        yield (
            f"count is {series.count}, so '{name}' leaves part of the horizon uncovered. "
            f"A count of {series.covering} covers it; or write all."
        )
    if not series.count:
        yield (
            f"no operation of '{name}' falls due in time to finish in the horizon, "
            "so none is planned."
        )
    if series.overdue:
        then = " Its other due days stay where they were." if row.keeps_due_days else ""
        yield f"'{name}' is overdue, so its first operation is due on day 1.{then}"
    if row.keeps_due_days and not is_anchored(row) and row.counted_from is None:
        yield (
            f"the due days of '{name}' count from day 0. "
            "To count from another, give due or last_start."
        )


def _warn_about_shutdowns(work: Workload, problems: Problems) -> None:
    in_money = work.settings.objective == "money"
    stopping = [row.shutdown for row in work.tables.impacts if row.loss or any(row.ramp_up or ())]
    felt = {name if name in work.series else name.rpartition("#")[0] for name in stopping}
    for row in work.tables.shutdowns:
        name = row.name
        if not row.count:
            continue
        if name not in felt:
            problems.warn(
                row.place, f"'{name}' has no impacts, so it stops nothing. Add a row to impacts."
            )
        for warning in _series_warnings(row, work.series[name], in_money):
            problems.warn(row.place, warning)


def _warn_of_small_bins(
    work: Workload, network: Network, ceilings: Ceilings, problems: Problems
) -> None:
    """Warn of each pile so small that stock_covers_outflow limits what passes through it."""
    stock = network.stock
    room = (stock.live + stock.over).max(axis=1, initial=0)
    suspects = np.flatnonzero(
        stock.covers_outflow & (room < stock.outflow @ ceilings.flow.max(axis=1))
    )
    unit = work.settings.unit
    period = work.horizon.length(1).removeprefix("1 ")
    for pile, most in zip(suspects, steady_outflow(network, ceilings, suspects), strict=True):
        if room[pile] < most * (1 - 1e-6):
            problems.warn(
                work.tables.piles[pile].place,
                f"'{stock.names[pile]}' holds {room[pile]:,.6g} {unit}, "
                "so stock_covers_outflow lets only that much "
                f"out per {period}, where {most:,.6g} could pass. "
                "For a surge bin, set stock_covers_outflow to false "
                "or use a shorter period.",
            )


def warn_about_site(
    work: Workload, network: Network, ceilings: Ceilings, problems: Problems
) -> None:
    """Add a warning for everything in a valid site that is likely to be unintended."""
    _warn_of_far_days(work, problems)
    _warn_of_rounded_cells(work, problems)
    _warn_about_shutdowns(work, problems)
    warn_of_replaced(work, problems)
    for row, narrowing in narrowed_windows(work):
        problems.warn(
            row.place,
            f"replaces pairs jobs beforehand, which narrows {narrowing}. "
            "To let the optimiser choose, write covers for replaces (format 3).",
        )
    _warn_of_small_bins(work, network, ceilings, problems)
