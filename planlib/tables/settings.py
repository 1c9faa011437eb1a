"""The settings table, and the horizon that it sets."""

from datetime import date, timedelta

from planlib.cells.columns import Column, choice, length, table
from planlib.cells.dates import written_clock
from planlib.cells.lengths import length_in_words
from planlib.cells.rows import Row
from planlib.errors import Problems
from planlib.limits import MAX_DAYS
from planlib.site.horizon import Horizon

FORMAT = 3  # the newest; schema/versions.py says what each one added
HOURS_IN_A_PERIOD = (1, 2, 3, 4, 6, 8, 12, 24)

SETTINGS = table(
    "settings",
    "The horizon and site-wide switches.",
    Column("format", "whole", f"Version of this file format. The newest is {FORMAT}.", 1, least=1),
    Column("name", "text", "The site's name in reports."),
    Column(
        "days",
        "whole",
        "Length of the horizon.",
        required=True,
        least=1,
        most=MAX_DAYS,
        measure="days",
    ),
    Column("start_date", "date", "The date of day 1. With it, any day may be written as a date."),
    length("period", "The step of the calendar: 1d, or hours that divide 24, such as 12h.", 1),
    Column(
        "day_starts",
        "clock",
        "When a production day and its first period begin, such as 06:00. Empty is midnight.",
    ),
    Column(
        "days_rolled",
        "whole",
        "How many days roll has taken off the front of the horizon, in all.",
        0,
        most=1e6,
        measure="days",
    ),
    Column("unit", "text", "Unit of flow and stock, such as kt.", "t"),
    Column("resource_budget", "number", "Cap on the summed resources of all modular operations."),
    Column(
        "stock_covers_outflow",
        "flag",
        "A pile ends each period with at least that period's outflow.",
        True,
    ),
    Column("finish_within_horizon", "flag", "Every operation ends by the last day.", True),
    choice("objective", "What the plan maximises.", "tonnes", "money", default="tonnes"),
    Column("currency", "text", "Unit of prices and costs, such as k$.", "$"),
    Column(
        "discount_rate",
        "number",
        "Per 365 days, such as 8%. Money only.",
        0.0,
        most=1,
        measure="share",
    ),
    choice("date_order", "How to read a date such as 03/04/2027.", "day-first", "month-first"),
    choice("decimal_mark", "How to read a number such as 1,234.", "point", "comma"),
    Column("encoding", "text", "Code page of CSV files that are not Unicode, such as cp1250."),
    required=True,
)


def horizon_of(settings: Row, problems: Problems) -> Horizon:
    """Return the site's horizon.

    A mistaken setting is reported and gets a stand-in, so that the other tables can be checked.
    """
    hours = round(24 * settings["period"], 1)
    if hours not in HOURS_IN_A_PERIOD:
        choices = ", ".join(f"{allowed}h" for allowed in HOURS_IN_A_PERIOD[:-1])
        problems.add(
            settings.place,
            f"period is {length_in_words(settings['period'])}. Use 1d, or one of {choices}.",
        )
        hours = 24
    start_date = settings["start_date"]
    if start_date and not 1900 <= start_date.year <= 2200:
        problems.add(settings.place, f"start_date {start_date} is not plausible. Check its year.")
        start_date = date(2000, 1, 1)
    days = settings["days"] or 1
    per_day = int(24 / hours)
    return Horizon(days, start_date, per_day, day_starts_of(settings), settings["days_rolled"])


def day_starts_of(settings: Row) -> timedelta:
    """Return how long after midnight a production day begins."""
    return written_clock(settings["day_starts"] or "") or timedelta()
