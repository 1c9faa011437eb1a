"""What a roll does to any table: day numbers fall, `name#k` is renumbered, and the past goes."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date

from planlib.cells.columns import OWN_PREFIX, Table, misspelt
from planlib.cells.headers import split_header
from planlib.cells.reading import as_key
from planlib.cells.rows import Row
from planlib.history.account import Account
from planlib.history.new_site import NewSite, label_of
from planlib.site.operations import Key, key_of
from planlib.site.site import Site
from planlib.tables.editing import NOT_ESSENTIAL
from planlib.tables.formats import schema_for
from planlib.tables.tables import Tables
from planlib.wording import listed, plural

_LEAST_FORMAT = 2  # which has the columns that a roll writes


def _in_format(row: Row, table: Table, renamed: dict[str, None]) -> Row:
    """Return the row with own_ before each of the user's columns that would now be read."""
    newer = table.columns.keys() - row.definition.columns.keys()
    extras = {}
    for header, cell in row.extras.items():
        column, _ = split_header(header, table) or ("", "")
        if column in newer or misspelt(as_key(header), newer):
            renamed[f"{row.table}.{header}"] = None
            header = OWN_PREFIX + header
            while header in row.extras:
                header = OWN_PREFIX + header
        extras[header] = cell
    return replace(row, definition=table, extras=extras)


def _with_days_shifted(row: Row, days: int) -> Row:
    numbered = (name for name, cell in row.given.items() if not isinstance(cell, date))
    shifted = {
        name: round(row[name] - days, 9)
        for name in numbered
        if row.definition.column(name).kind == "day"
    }
    return row.changed(**shifted)


def moved_on(site: Site, days_passed: int, days: int, account: Account) -> Tables:
    """Return the site's tables with a new day 1 and so many days."""
    format_number = max(site.settings.format, _LEAST_FORMAT)
    schema = schema_for(format_number)
    renamed: dict[str, None] = {}
    tables = {
        name: tuple(
            _with_days_shifted(_in_format(row, schema[name], renamed), days_passed) for row in rows
        )
        for name, rows in site.tables.items()
    }
    if renamed:
        account.notes.append(
            f"Format {_LEAST_FORMAT} would read your own {listed(renamed)} as planlib's, "
            f"so {OWN_PREFIX} now stands before the {plural('name', len(renamed))}."
        )
    horizon = site.horizon
    settings = tables["settings"][0].changed(
        format=format_number,
        name=site.name,
        days=days,
        start_date=horizon.date_of(days_passed + 1) if horizon.start_date else None,
        days_rolled=horizon.days_rolled + days_passed or None,
    )
    return Tables(tables).changed(settings=[settings])


def note_dropped(new: NewSite, rows: Iterable[Row], why: str) -> None:
    """Enter the user's rows among these in the account, by table. Those of a roll go unsaid."""
    numbers = defaultdict(list)
    for row in rows:
        if row.place.row and "roll_note" not in row.given:
            numbers[row.table].append(str(row.place.row))
    for table, found in numbers.items():
        new.account.dropped.append(f"{table}, {plural('row', len(found))} {listed(found)} ({why})")


def _with_operations(new: NewSite, row: Row, become: Callable[[Key], Key | None]) -> Row | None:
    """Return the row with each `name#k` replaced, or None if it is left with nothing to bind."""
    for column, cell in row.given.items():
        if not row.definition.column(column).names_operations:
            continue
        names = []
        for name in cell if isinstance(cell, tuple) else [cell]:
            if name in new.progress and row.table != "occurrences":
                names.append(name)
            elif key := become(key_of(name, new.progress)):
                names.append(label_of(key))
        if names:
            row = row.changed(**{column: tuple(names) if isinstance(cell, tuple) else names[0]})
        elif column in NOT_ESSENTIAL:
            row = row.changed(**{column: None})
        else:
            return None
    return row


def _replace_operations(new: NewSite, become: Callable[[Key], Key | None], why: str) -> None:
    for table, rows in list(new.tables.items()):
        changed = [(row, _with_operations(new, row, become)) for row in rows]
        new.set_rows(table, [now for _, now in changed if now is not None])
        note_dropped(new, (row for row, now in changed if now is None), why)


def renumber(new: NewSite) -> None:
    """Give each `name#k` its new number, and drop the rows on operations that are over."""
    _replace_operations(new, new.new_key, "on work that is over")


def drop_rows_on_no_operation(new: NewSite) -> None:
    """Drop the rows on operations that the new horizon has no room for."""
    series = new.work.series

    def if_it_exists(key: Key) -> Key | None:
        name, number = key
        is_switched_off = not new.old.series[name].count
        return key if number <= series[name].count or is_switched_off else None

    _replace_operations(new, if_it_exists, "on work beyond the horizon")


def has_passed(new: NewSite, row: Row) -> bool:
    """Return whether a window, a blackout or a profile lies wholly before the new day 1."""
    ((first, last),) = row.definition.ranges
    if row["repeat"] is not None or row[last] is None:
        return False
    if row.table == "windows":
        return new.horizon.last_start(row[last]) < 0
    _, stop = new.horizon.range(row[first], row[last])
    return stop <= 0


def drop_past_rows(new: NewSite) -> None:
    """Drop what has passed, and what an earlier roll wrote that no longer says anything."""
    for table in ("windows", "blackouts", "profiles"):
        past = [row for row in new.tables[table] if has_passed(new, row)]
        note_dropped(new, past, "in the past")
        new.set_rows(table, [row for row in new.tables[table] if not has_passed(new, row)])
    for row in new.tables.windows:
        if row.roll_note and new.horizon.index(row.earliest) <= 0:
            row = new.change(row, earliest=None)
            if row.latest is None:
                new.remove(row)
    for pin in new.tables.occurrences:
        if pin.given.keys() <= {"shutdown", "roll_note"} and not pin.extras:
            new.remove(pin)
