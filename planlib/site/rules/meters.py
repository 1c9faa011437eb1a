"""Meters: work that falls due by what has passed a link or a node, or by hours of running.

A life becomes an interval at the rate that the meter is expected to pass, so the solvers see an
ordinary series. `results/wear.py` then measures each life by the plan's own flows.
"""

from dataclasses import replace

from planlib.cells.columns import ABOVE_ZERO, Column
from planlib.cells.lengths import Running
from planlib.cells.rows import Row, Tables
from planlib.errors import Problems
from planlib.site.rules.base import Draft, RuleKind

_LONGEST_LIFE = 1e6  # days, as for any length


def _usage(name: str, about: str, measure: str = "amount", least: float = 0) -> Column:
    return Column(name, "number", about, least=least, measure=measure, takes_running=True)


METER_COLUMNS = (
    Column("meter", "text", "The link or node whose flow wears it.", refers=("nodes", "links")),
    _usage(
        "life",
        "It is due once this much has passed the meter since the last operation, "
        "or after hours of running, such as 4000h.",
        least=ABOVE_ZERO,
    ),
    _usage("used", "How much of that life has passed before day 1."),
    _usage(
        "meter_rate",
        "What the meter is expected to pass per day. Empty is its mean with no shutdowns. "
        "For a life in hours, the hours run per day, such as 20h.",
        "rate",
        ABOVE_ZERO,
    ),
)


def meter_links(row: Row, tables: Tables) -> list[int]:
    """Return the links that a meter counts: itself, or those into a node or out of a source."""
    links = list(enumerate(tables["links"]))
    entering = [number for number, link in links if row["meter"] in (link["name"], link["to"])]
    return entering or [number for number, link in links if link["from"] == row["meter"]]


def needs_mean_flow(row: Row) -> bool:
    """Return whether the row has a meter, and states no amount per day for it."""
    return row["meter"] is not None and not isinstance(row.given.get("meter_rate"), int | float)


def expected_rate(row: Row) -> float | None:
    """Return what the meter is expected to pass in a day, if that is known."""
    rate: float | None = (row.derived if needs_mean_flow(row) else row.given).get("meter_rate")
    return rate


def with_mean_flow(row: Row, rate: float) -> Row:
    """Return the row with the mean flow that its meter has with no shutdowns."""
    return replace(row, derived=row.derived | {"meter_rate": rate})


def with_rate_stated(row: Row) -> Row:
    """Return the row with the rate that was worked out for it written into its cell."""
    if row["meter"] is None or "meter_rate" in row.given:
        return row
    return row.changed(meter_rate=expected_rate(row))


def days_of(row: Row, column: str) -> float:
    """Return a row's `life` or `used` in days at the expected rate. While that is unknown, 0."""
    cell = row[column]
    rate = row.given.get("meter_rate")
    if isinstance(cell, Running):
        return cell.days / rate.days if isinstance(rate, Running) else cell.days
    rate = expected_rate(row)
    return min(cell / rate, _LONGEST_LIFE) if cell and rate else 0.0


class Meters(RuleKind):
    """Validates the columns `meter`, `life`, `used` and `meter_rate` of the shutdowns table."""

    def validate(self, draft: Draft, problems: Problems) -> None:
        for row in draft.whole_rows("shutdowns"):
            stated = [column.name for column in METER_COLUMNS if column.name in row.given]
            if row["life"] is not None:
                _validate_units(row, problems)
                _validate_timing(row, problems)
            elif stated:
                problems.add(
                    row.place,
                    f"{stated[0]} has no effect without life. Fill in life, or clear {stated[0]}.",
                )


def _validate_units(row: Row, problems: Problems) -> None:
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


def _validate_timing(row: Row, problems: Problems) -> None:
    if row["every_from"] == "due" or row["months"]:
        column = "months" if row["months"] else "every_from"
        problems.add(
            row.place,
            f"{column} asks for fixed due days, but a life runs from each operation's end. "
            f"Clear {column} or life.",
        )
    if row["count"] and all(row[column] is None for column in ("used", "last_start", "due")):
        problems.warn(
            row.place,
            f"'{row['name']}' is taken as new on day 1. If it is not, fill in used or last_start.",
        )
