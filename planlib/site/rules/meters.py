"""Meters: work that falls due by what has passed a link or a node, or by hours of running.

A life becomes an interval at the rate that the meter is expected to pass, so the solvers see an
ordinary series. `results/wear.py` then measures each life by the plan's own flows.
"""

from dataclasses import replace

from planlib.cells.lengths import Running
from planlib.cells.rows import whole
from planlib.errors import Problems
from planlib.site.rules.base import Draft, RuleKind
from planlib.tables.recurrence import ByMeter
from planlib.tables.shutdowns import METER_COLUMNS, Shutdown
from planlib.tables.tables import Tables


def meter_links(meter: ByMeter, tables: Tables) -> list[int]:
    """Return the links that a meter counts: itself, or those into a node or out of a source."""
    links = list(enumerate(tables.links))
    entering = [number for number, link in links if meter.at in (link.name, link.to)]
    return entering or [number for number, link in links if link.from_ == meter.at]


def needs_mean_flow(row: Shutdown) -> bool:
    """Return whether the row has a meter, and states no amount per day for it."""
    return row["meter"] is not None and not isinstance(row.given.get("meter_rate"), int | float)


def with_mean_flow(row: Shutdown, rate: float) -> Shutdown:
    """Return the row with the mean flow that its meter has with no shutdowns."""
    return replace(row, derived=row.derived | {"meter_rate": rate})


class Meters(RuleKind):
    """Validates the columns `meter`, `life`, `used` and `meter_rate` of the shutdowns table."""

    def validate(self, draft: Draft, problems: Problems) -> None:
        for row in whole(draft.tables.shutdowns):
            stated = [column for column in METER_COLUMNS if column in row.given]
            if row["life"] is not None:
                _validate_units(row, problems)
                _validate_timing(row, problems)
            elif stated:
                problems.add(
                    row.place,
                    f"{stated[0]} has no effect without life. Fill in life, or clear {stated[0]}.",
                )


def _validate_units(row: Shutdown, problems: Problems) -> None:
    rate = row.given.get("meter_rate")
    in_hours = isinstance(row["life"], Running)
    for column in ("life", "used"):
        if row[column] and not isinstance(row[column], Running) and row["meter"] is None:
            problems.add(
                row.place,
                f"{column} is an amount, so it needs a meter. "
                "Name a link or node there, or write hours of running, such as 4000h.",
            )
    if isinstance(rate, Running) and not in_hours:
        problems.add(row.place, "meter_rate is in hours, but life is not. Give the amount per day.")
    elif isinstance(rate, Running) and rate.days > 1:
        problems.add(row.place, f"meter_rate is {rate} a day. Use at most 24h.")
    elif in_hours and isinstance(rate, int | float):
        problems.warn(
            row.place,
            f"meter_rate {rate:g} is read as an amount, so it does not change a life in hours. "
            "For the hours run per day, write them as 20h.",
        )


def _validate_timing(row: Shutdown, problems: Problems) -> None:
    if row["every_from"] == "due" or row["months"]:
        column = "months" if row["months"] else "every_from"
        problems.add(
            row.place,
            f"{column} asks for fixed due days, but a life runs from each operation's end. "
            f"Clear {column} or life.",
        )
    if row.count and all(row[column] is None for column in ("used", "last_start", "due")):
        problems.warn(
            row.place,
            f"'{row.name}' is taken as new on day 1. If it is not, fill in used or last_start.",
        )
