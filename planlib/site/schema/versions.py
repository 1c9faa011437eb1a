"""Which tables and columns are planlib's in a site of each format.

A new name never takes over a user's own.
"""

from collections.abc import Collection

from planlib.site.cells.columns import LATE_NAMES, Table
from planlib.site.cells.reading import as_key
from planlib.site.cells.rows import Tables
from planlib.site.schema.tables import TABLES

Schema = dict[str, Table]

# A name is "table" or "table.column". One that the schema lacks is kept for a later release of that
# format.
ADDED_IN = {
    2: frozenset(
        {
            "settings.day_starts",
            *(f"shutdowns.{name}" for name in ("early", "late", "last_end", "months", "replaces")),
            *(f"shutdowns.{name}" for name in ("meter", "meter_rate", "life", "used")),
            *(f"{table}.repeat" for table in ("windows", "blackouts", "profiles")),
            "gaps.measured_from",
            "breakdowns",
        }
    )
}


def full_name(table: str, column: str = "") -> str:
    """A table or a column, however it was written, as the sets of names have it."""
    return f"{as_key(table)}.{as_key(column)}" if column else as_key(table)


def format_of(name: str) -> int:
    """The first format in which this name is planlib's, if it is in any."""
    return next((number for number, names in ADDED_IN.items() if name in names), 1)


def schema_for(format_number: int, own: Collection[str] = ()) -> Schema:
    """The tables and columns of this format, without those whose names the user has for their
    `own`.
    """

    def is_ours(name: str) -> bool:
        return format_of(name) <= format_number and name not in own

    return {
        table.name: table.without(
            [name for name in table.columns if not is_ours(f"{table.name}.{name}")]
        )
        for table in TABLES.values()
        if is_ours(table.name)
    }


def own_names(tables: Tables) -> set[str]:
    """The site's own columns that have the name of one of planlib's, in this format or a later one."""
    names = {
        full_name(table, column)
        for table, rows in tables.items()
        for row in rows
        for column in row.extras
    }
    return {name for name in names if name in LATE_NAMES or format_of(name) > 1}


def schema_of(tables: Tables) -> Schema:
    return schema_for(tables["settings"][0]["format"], own_names(tables))
