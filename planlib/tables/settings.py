"""The settings table, and how it is read before the others."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

from planlib.cells.columns import Table
from planlib.cells.dates import written_clock
from planlib.cells.lengths import Moment
from planlib.cells.reading import Conventions
from planlib.cells.rows import Row
from planlib.cells.sheets import Sheet
from planlib.cells.typed_rows import missing_cells, typed_rows
from planlib.cells.units import Units
from planlib.errors import Problems
from planlib.limits import MAX_DAYS
from planlib.tables.columns import cell, choice, length

FORMAT = 3  # the newest; formats.py says what each one added
HOURS_IN_A_PERIOD = (1, 2, 3, 4, 6, 8, 12, 24)


class Settings(Row, table="settings", required=True):
    """The horizon and site-wide switches."""

    format: int = cell("whole", f"Version of this file format. The newest is {FORMAT}.", 1, least=1)
    name: str | None = cell("text", "The site's name in reports.")
    days: int = cell(
        "whole", "Length of the horizon.", required=True, least=1, most=MAX_DAYS, measure="days"
    )
    start_date: date | None = cell(
        "date", "The date of day 1. With it, any day may be written as a date."
    )
    period: float = length("The step of the calendar: 1d, or hours that divide 24, such as 12h.", 1)
    day_starts: str | None = cell(
        "clock",
        "When a production day and its first period begin, such as 06:00. Empty is midnight.",
    )
    days_rolled: int = cell(
        "whole",
        "How many days roll has taken off the front of the horizon, in all.",
        0,
        most=1e6,
        measure="days",
    )
    unit: str = cell("text", "Unit of flow and stock, such as kt.", "t")
    resource_budget: float | None = cell(
        "number", "Cap on the summed resources of all modular operations."
    )
    stock_covers_outflow: bool = cell(
        "flag", "A pile ends each period with at least that period's outflow.", True
    )
    finish_within_horizon: bool = cell("flag", "Every operation ends by the last day.", True)
    objective: str = choice("What the plan maximises.", "tonnes", "money", default="tonnes")
    currency: str = cell("text", "Unit of prices and costs, such as k$.", "$")
    discount_rate: float = cell(
        "number", "Per 365 days, such as 8%. Money only.", 0.0, most=1, measure="share"
    )
    date_order: str | None = choice(
        "How to read a date such as 03/04/2027.", "day-first", "month-first"
    )
    decimal_mark: str | None = choice("How to read a number such as 1,234.", "point", "comma")
    encoding: str | None = cell(
        "text", "Code page of CSV files that are not Unicode, such as cp1250."
    )
    today: Moment | None = cell(
        "day", "The first day to plan. With it, the tables history and readings count."
    )
    notice: float = length(
        "For so long from today, no start is moved or added unless a rule forces that.", 0, least=0
    )
    move_cost: float = cell(
        "number", "Charged to the objective for each operation that leaves the plan in use.", 0.0
    )
    produced: float | None = cell(
        "number", "What was shipped this year before today.", measure="amount"
    )
    calendar_id: str | None = cell(
        "text", "Tells its calendar events from another site's. Empty is its name and start_date."
    )
    cost_budget: float | None = cell(
        "number", "Cap on the summed cost of the work that is done.", measure="money"
    )


def day_starts_of(settings: Settings) -> timedelta:
    """Return how long after midnight a production day begins."""
    return written_clock(settings.day_starts or "") or timedelta()


def typed_settings(
    sheet: Sheet,
    problems: Problems,
    marks_elsewhere: Iterable[str] = (),
    table: Table = Settings.TABLE,
) -> Settings:
    """Return all settings as one row. They are read twice, as some say how to read others."""
    unguided = typed_rows(sheet, table, Conventions(), Problems())
    trial = {name: cell for row in unguided for name, cell in row.given.items()}
    stated = Conventions(trial.get("decimal_mark"), trial.get("date_order"))
    given: dict[str, Any] = {}
    rows = typed_rows(sheet, table, stated, problems, marks_elsewhere)
    for row in rows:
        for name in row.given.keys() & given.keys():
            if given[name] != row[name]:
                problems.add(row.place, f"'{name}' is set twice. Keep one.")
        given |= row.given
    extras = {name: cell for row in rows for name, cell in row.extras.items()}
    settings = Settings(
        table, given, sheet.place, extras, frozenset().union(*(row.unread for row in rows))
    )
    for name in missing_cells(settings, Settings.TABLE):
        problems.add(
            sheet.place, f"'{name}' is not set. Add it: {Settings.TABLE.columns[name].about}"
        )
    if settings.format > FORMAT:
        problems.add(
            sheet.place,
            f"format {settings.format} is newer than this planlib reads. Upgrade planlib.",
        )
    return settings


def stated_conventions(settings: Settings) -> Conventions:
    """Return what the settings say about how to read the other tables."""
    return Conventions(
        settings.decimal_mark,
        settings.date_order,
        Units(settings.given.get("unit"), settings.given.get("currency")),
        days_start_at_midnight=not day_starts_of(settings),
    )
