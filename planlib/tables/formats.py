"""Which tables and columns are planlib's in a site of each format.

A new name never takes over a user's own.
"""

from collections.abc import Collection
from dataclasses import replace

from planlib.cells.columns import LATE_NAMES, Table
from planlib.cells.reading import as_key
from planlib.tables.tables import TABLES, Tables

Schema = dict[str, Table]

# A name is "table", "table.column" or "table.column=choice". One that the schema lacks is kept for
# a later release of that format.
ADDED_IN = {
    2: frozenset(
        {
            "settings.day_starts",
            *(f"shutdowns.{name}" for name in ("early", "late", "last_end", "months", "replaces")),
            *(f"shutdowns.{name}" for name in ("meter", "meter_rate", "life", "used")),
            *(f"{table}.repeat" for table in ("windows", "blackouts", "profiles")),
            "shutdowns.every_from=end",
            "gaps.measured_from",
            "settings.days_rolled",
            *(f"shutdowns.{name}" for name in ("concession", "counted_from", "planned_count")),
            "occurrences.replaced_by",
            "gaps.offset",
            "alignments.exempt",
            *(f"{table}.roll_note" for table in ("shutdowns", "occurrences", "alignments")),
            *(f"{table}.roll_note" for table in ("windows", "blackouts", "profiles")),
            "breakdowns",
        }
    ),
    3: frozenset(
        {
            *("mappings", "history", "readings"),
            *(f"settings.{name}" for name in ("today", "notice", "move_cost", "produced")),
            "settings.calendar_id",
            *("links.product", "splits.product"),
            *(f"shutdowns.{name}" for name in ("skip_cost", "covers", "start_at")),
            *("settings.cost_budget", "profiles.attribute=cost"),
            *(f"shutdowns.{name}" for name in ("notice", "move_cost", "turns_before")),
        }
    ),
}

EXPECTED_RATES_FROM = 3  # the first format in which an empty meter_rate allows for stops


def in_format(tables: Tables, number: int) -> Tables:
    """Return the tables in a later format, with any cell filled in whose meaning would change."""
    if tables.settings.format < EXPECTED_RATES_FROM <= number:
        tables = tables.changed(shutdowns=[row.with_rate_stated() for row in tables.shutdowns])
    return tables.changed(settings=[tables.settings.changed(format=number)])


def full_name(table: str, column: str = "") -> str:
    """Return "table" or "table.column" in planlib's spelling, however it was written."""
    return f"{as_key(table)}.{as_key(column)}" if column else as_key(table)


def choice_name(table: str, column: str, cell: object) -> str:
    """Return "table.column=choice", the name of a word that a cell holds."""
    return f"{full_name(table, column)}={as_key(str(cell))}"


def format_of(name: str) -> int:
    """Return the first format in which this name is planlib's. An unknown name gives 1."""
    return next((number for number, names in ADDED_IN.items() if name in names), 1)


def schema_for(format_number: int, own: Collection[str] = ()) -> Schema:
    """Return the tables and columns of this format, without the names in the user's `own`."""

    def is_ours(name: str) -> bool:
        return format_of(name) <= format_number and name not in own

    def as_it_was(table: Table) -> Table:
        columns = dict(table.columns)
        for name, column in table.columns.items():
            if column.choices:
                known = (word for word in column.choices if is_ours(f"{table.name}.{name}={word}"))
                columns[name] = replace(column, choices=tuple(known))
        newer = [name for name in columns if not is_ours(f"{table.name}.{name}")]
        added_in = {
            name.partition(".")[2]: number
            for number, names in ADDED_IN.items()
            for name in names
            if name.startswith(f"{table.name}.")
        }
        return replace(table, columns=columns, added_in=added_in).without(newer)

    return {table.name: as_it_was(table) for table in TABLES.values() if is_ours(table.name)}


def own_names(tables: Tables) -> set[str]:
    """Return the user's columns that have a name of planlib's, in this format or a later one."""
    names = {
        full_name(table, column)
        for table, rows in tables.items()
        for row in rows
        for column in row.extras
    }
    return {name for name in names if name in LATE_NAMES or format_of(name) > 1}


def schema_of(tables: Tables) -> Schema:
    """Return the tables and columns that are planlib's in this site."""
    return schema_for(tables.settings.format, own_names(tables))
