"""Warnings about a valid site that may not mean what its author thinks."""

from planlib.errors import Problems
from planlib.site.horizon import Horizon
from planlib.site.names import ShutdownNames
from planlib.tables.rows import Tables
from planlib.tables.schema import TABLES

_FAR_DAYS = 300  # outside the horizon; less than the year by which a mistyped date is out


def _far_days(tables: Tables, horizon: Horizon, problems: Problems) -> None:
    for row in (row for rows in tables.values() for row in rows):
        for name in (name for name in row.given if TABLES[row.table].columns[name].kind == "day"):
            day = horizon.day(row[name]) + (row["every"] if name == "last_start" else 0)
            if day < -_FAR_DAYS or (day > horizon.days + _FAR_DAYS and name != "last_start"):
                problems.warn(row.place, f"{name} ({row[name]}) lies far outside the horizon. Check it, and its year.")


def _idle_shutdowns(tables: Tables, problems: Problems) -> None:
    names, in_money = ShutdownNames(tables["shutdowns"]), tables["settings"][0]["objective"] == "money"
    felt = {names.split(row["shutdown"])[0] for row in tables["impacts"] if row["loss"]}
    for row in tables["shutdowns"]:
        if row["name"] not in felt:
            problems.warn(row.place, f"'{row['name']}' has no impacts, so it stops nothing. Add a row to impacts.")
        if row["due"] is not None and not (row["delay_cost"] and in_money):
            problems.warn(
                row.place,
                f"due binds nothing, so '{row['name']}' may start any time after it. "
                "For a deadline use latest; to price lateness give a delay_cost, with the objective money.",
            )


def raise_doubts(tables: Tables, horizon: Horizon, problems: Problems) -> None:
    _far_days(tables, horizon, problems)
    _idle_shutdowns(tables, problems)
