"""The kinds of column that a record's fields are declared with, and those that tables share.

Each function returns a Column. It is typed Any, since the field holds that column's value.
"""

from typing import Any

from planlib.cells.columns import ABOVE_ZERO, Column, Kind


def cell(kind: Kind, about: str, default: Any = None, **more: Any) -> Any:
    """Declare a column of any kind. `more` sets further fields of the Column."""
    return Column("", kind, about, default, **more)


def name_column(about: str) -> Any:
    """Declare the column that gives each row the name by which other tables know it."""
    return cell("text", about, required=True)


def reference(about: str, *tables: str, kind: Kind = "text") -> Any:
    """Declare a required column that names a row of one of these tables."""
    return cell(kind, about, required=True, refers=tables)


def length(about: str, default: int | None = None, least: float = ABOVE_ZERO, **more: Any) -> Any:
    """Declare a length of time, such as 3 or 36h."""
    return cell("length", about, default, least=least, most=1e6, measure="days", **more)


def signed_length(about: str, default: int | None = None) -> Any:
    """Declare a length of time that may be negative."""
    return length(about, default, least=-1e6)


def choice(about: str, *choices: str, default: str | None = None, required: bool = False) -> Any:
    """Declare a column that holds one of these words."""
    return cell("choice", about, default, required=required, choices=choices)


SHUTDOWN = reference("A shutdown, or name#2 for its second operation only.", "shutdowns")
OTHERS = reference("The other shutdowns.", "shutdowns", kind="list")
ROLL_NOTE = cell("text", "Why roll wrote this row. A conflict quotes it.")
FROM = cell("day", "First day of the range. Empty is the start of the horizon.")
TO = cell("day", "Last day of the range. Empty is the end of the horizon.")
REPEAT = length(
    "The row recurs at this step, both ways, such as 1 week or 1 year.", takes_months=True
)
