"""The starts that the calendar leaves open to an operation, whatever its due day and the other operations."""

from collections.abc import Iterable, Mapping

import numpy as np

from planlib.arrays import Array
from planlib.site.cells.rows import Row, Tables
from planlib.site.horizon import Horizon
from planlib.site.schema.tables import WEEKDAYS


def periods_of(duration: float, horizon: Horizon) -> int:
    return max(horizon.rounded_up(duration), 1)


def ends_under_way(tables: Tables, horizon: Horizon) -> dict[str, int]:
    """By shutdown: the first period after the operation that began on its last_start."""
    rows = (row for row in tables["shutdowns"] if row["last_start"] is not None and row["count"])
    return {row["name"]: horizon.index(row["last_start"]) + periods_of(row["duration"], horizon) for row in rows}


def open_starts(tables: Tables, horizon: Horizon, named: Mapping[str, list[int]], duration: Array) -> Array:
    """Operations x periods. `named` has the operations that each `name` or `name#k` stands for."""
    start, under_way = np.arange(horizon.periods), ends_under_way(tables, horizon)
    allowed = np.ones((len(duration), horizon.periods), dtype=bool)

    def within(row: Row) -> Array:
        return (start >= horizon.index(row["earliest"])) & (start <= horizon.last_start(row["latest"]))

    def wait_for(ours: Iterable[str], theirs: Iterable[str]) -> None:
        ended = max([0, *(under_way.get(name, 0) for name in theirs)])
        allowed[[op for name in ours for op in named[name]], :ended] = False

    if tables["settings"][0]["finish_within_horizon"]:
        allowed &= start + duration[:, None] <= horizon.periods
    for row in (row for row in tables["shutdowns"] if named[row["name"]]):
        ops = named[row["name"]]
        allowed[ops] &= within(row)
        wait_for([row["name"]], [row["name"]])
        if row["start_on"]:
            weekday = (horizon.date_of(1).weekday() + start // horizon.per_day) % 7
            allowed[ops] &= np.isin(WEEKDAYS, row["start_on"])[weekday]
    windowed, in_window = np.zeros(len(duration), dtype=bool), np.zeros_like(allowed)
    for row in tables["windows"]:
        windowed[named[row["shutdown"]]] = True
        in_window[named[row["shutdown"]]] |= within(row)
    allowed &= in_window | ~windowed[:, None]
    for row in tables["blackouts"]:
        barred = named[row["shutdown"]] if row["shutdown"] else slice(None)
        first, stop = horizon.range(row["from"], row["to"])
        allowed[barred] &= (start >= stop) | (start + duration[barred, None] <= first)
    for row in tables["no_overlaps"]:
        wait_for([row["shutdown"]], row["others"])
        wait_for(row["others"], [row["shutdown"]])
    return allowed
