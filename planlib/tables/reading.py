"""All the tables of a site, typed by the schema of its format."""

from collections.abc import Collection, Iterable, Mapping

from planlib.cells.clutter import remove_clutter
from planlib.cells.columns import LATE_NAMES, misspelt
from planlib.cells.reading import as_key
from planlib.cells.rows import Row
from planlib.cells.sheets import Sheet, Source
from planlib.cells.typed_rows import marks_shown, typed_rows
from planlib.errors import Place, Problems
from planlib.tables.formats import Schema, format_of, full_name, schema_for
from planlib.tables.late_names import users_own
from planlib.tables.settings import Settings, stated_conventions, typed_settings
from planlib.tables.tables import TABLES, Tables


def warn_of_unknown(file: str, names: Collection[str], problems: Problems) -> None:
    if names:
        problems.warn(Place(file), f"ignored, as planlib does not know them: {', '.join(names)}.")


def extra_columns(rows: Iterable[Row]) -> dict[str, str]:
    """Return the full name of each of the user's own columns, by how it is written."""
    return {
        f"{row.table}.{column}": full_name(row.table, column)
        for row in rows
        for column in row.extras
    }


def _about(name: str) -> str:
    table, _, column = name.partition(".")
    if column:
        return TABLES[table].columns[column].about
    return f"A table of {', '.join(TABLES[table].columns)}."


def _report_unread(
    file: str, unread: Mapping[str, str], format_number: int, problems: Problems
) -> None:
    """Name each table and column that is not read.

    `unread` has their full names by how they are written.
    """
    unknown = []
    newer = {}
    place = Place(file)
    for written, name in unread.items():
        if name in LATE_NAMES:
            problems.warn(
                place,
                f"{written} is ignored as your own, since it is unlike planlib's: {_about(name)}",
            )
        elif format_of(name) > format_number:
            newer[written] = format_of(name)
        elif format_of(name) > 1:
            problems.add(
                place,
                f"{written}: format {format_of(name)} keeps this name for planlib, "
                "but this release does not read it. "
                "Rename it if it is your own, or upgrade planlib.",
            )
        else:
            unknown.append(written)
    if newer:
        problems.warn(
            place,
            f"ignored as your own, since the site is format {format_number}: {', '.join(newer)}. "
            f"Setting format: {max(newer.values())} would switch them on as planlib's.",
        )
    warn_of_unknown(file, unknown, problems)


def _schema(sources: Mapping[str, Source], own: Collection[str] | None) -> Schema:
    stated = [source for title, source in sources.items() if as_key(title) == "settings"]
    number = 1
    if stated:
        number = typed_settings(stated[0].read(Settings.TABLE, Problems()), Problems()).format
    if own is None:
        own = users_own(sources) if number == 1 else ()
    return schema_for(number, own)


def _read_sheets(
    file: str, sources: Mapping[str, Source], schema: Schema, problems: Problems
) -> tuple[dict[str, Sheet], list[str]]:
    """Return the sheets of the schema's tables by name, and the titles of the others."""
    known: dict[str, Sheet] = {}
    unknown = []
    mistyped = set()
    for written, source in sources.items():
        name = as_key(written)
        if name in known:
            problems.add(source.place, f"is a second '{name}' table. Merge the two.")
        elif name in schema:
            known[name] = source.read(schema[name], problems)
        elif meant := misspelt(name, schema.keys() - map(as_key, sources), cutoff=0.82):
            problems.add(source.place, f"unknown table '{written}'. Did you mean '{meant}'?")
            mistyped.add(meant)
        else:
            unknown.append(written)
    for name, table in schema.items():
        if table.required and name not in known.keys() | mistyped:
            problems.add(Place(file), f"has no '{name}' table. Add it: {table.about}")
    if any(table.required and name not in known for name, table in schema.items()):
        problems.raise_any()
    return known, unknown


def typed_tables(
    file: str, sources: Mapping[str, Source], problems: Problems, own: Collection[str] | None = None
) -> Tables:
    """Return every table as typed rows, and report whatever is not read.

    `own` has the late names that are known to be the user's. Without it, their content decides.
    """
    schema = _schema(sources, own)
    known, unknown = _read_sheets(file, sources, schema, problems)
    remove_clutter(
        [(schema[name], sheet) for name, sheet in known.items() if name != "settings"], problems
    )
    marks = {mark for name, sheet in known.items() for mark in marks_shown(sheet, schema[name])}
    settings = typed_settings(known.pop("settings"), problems, marks, schema["settings"])
    tables: dict[str, tuple[Row, ...]] = dict.fromkeys(TABLES, ())
    tables["settings"] = (settings,)
    stated = stated_conventions(settings)
    for name, sheet in known.items():
        tables[name] = typed_rows(sheet, schema[name], stated, problems, marks)
    foreign = stated.units.currencies_seen - {"$"}
    if foreign and not stated.units.currency:
        problems.warn(
            settings.place,
            f"amounts are in {min(foreign).upper()}, but reports will say $. Set currency.",
        )
    unread = extra_columns(row for rows in tables.values() for row in rows)
    unread |= {title: full_name(title) for title in unknown}
    _report_unread(file, unread, settings.format, problems)
    return Tables(tables)
