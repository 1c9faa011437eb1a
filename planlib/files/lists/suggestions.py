"""Rows for `mappings` that state how a list was read, for its owner to correct."""

from collections.abc import Iterator

from planlib.cells.reading import as_text, join_names
from planlib.cells.units import days_in_unit
from planlib.files.lists.columns import ListColumn
from planlib.files.lists.mappings import Suggestion
from planlib.files.lists.rows import Row, Rows
from planlib.files.lists.value_words import Sureness
from planlib.site.rules.mappings import squeezed
from planlib.tables.mappings import ROLES

_MOST_STRANGERS = 20  # names or tags that get a row each
_EXAMPLES = 3
_LONGEST_EXAMPLE = 30


def role_of(rows: Rows, column: ListColumn) -> str:
    """Return the role in which a column is read, as `mappings` would state it, or else ""."""
    chosen = [role for role, it in rows.reading.chosen.items() if it is column]
    if column.role == "ignore" or (chosen and column.is_actual):
        return column.role
    role = next(iter(chosen), rows.categories.roles.get(column, ""))
    has_unit = column.unit and (role != "duration" or days_in_unit(column.unit))
    return f"{role} ({column.unit})" if role and has_unit else role


def _for_headers(rows: Rows) -> Iterator[Suggestion]:
    for column in (it for it in rows.reading.columns if it.sample and not it.is_stated):
        role = role_of(rows, column)
        if role.partition(" (")[0] in ROLES:
            yield Suggestion(column.header, None, role)
        elif not role and not column.role:  # one that has a role may be needed in another list
            examples = list(dict.fromkeys(str(it)[:_LONGEST_EXAMPLE] for it in column.sample))
            note = " ".join(f"holds {', '.join(examples[:_EXAMPLES])}".split())
            yield Suggestion(column.header, None, "ignore", note)


def _for_strangers(rows: Rows, column: ListColumn, role: str) -> Iterator[Suggestion]:
    """Yield rows for the names or tags that the site does not know."""
    meaning = rows.categories.reader(column, role)
    counted = {column.cells[index] for index in rows.reading.taken}
    values = [cell for cell, _ in column.counts.most_common() if cell is not None]
    strangers = [cell for cell in values if not meaning(cell).word]
    if counted.intersection(strangers):  # another column says whose those rows are
        return
    for cell in strangers[:_MOST_STRANGERS]:
        near = rows.near_miss(as_text(cell), role)
        own = "a node or link" if role == "asset" else "a shutdown"
        yield Suggestion(column.header, as_text(cell), "ignore", f"or {near or own}")
    if strangers[_MOST_STRANGERS:]:
        known = (cell for cell in values if meaning(cell).sureness == Sureness.KNOWN)
        yield from (
            Suggestion(column.header, as_text(it), join_names(meaning(it).names)) for it in known
        )
        yield Suggestion(column.header, "*", "ignore", "all others")


def _for_values(rows: Rows) -> Iterator[Suggestion]:
    """Yield rows for the assets, and for the types and statuses that decide how rows are read."""
    categories = rows.categories
    ours = categories.ours
    deciding = {Row(rows, index).deciding.header for index in ours}
    for column, role in categories.roles.items():
        if role == "asset" or (column is rows.reading.chosen.get("name") and not ours):
            yield from _for_strangers(rows, column, role)
        elif role in ("type", "status") and (column.header in deciding or not ours):
            for cell in categories.values(column, ours or range(len(column.cells))):
                word, sureness, *_ = categories.reader(column, role)(cell)
                # To state what is only implied would let it overrule a row's other cells.
                if sureness not in (Sureness.NOTHING, Sureness.IMPLIED, Sureness.STATED):
                    note = "" if sureness == Sureness.KNOWN else "a guess"
                    yield Suggestion(column.header, as_text(cell), word or "not begun", note)


def suggested_mappings(rows: Rows) -> list[Suggestion]:
    """Return rows that settle every query, and that state what was guessed from the vocabulary."""
    found: dict[tuple[str, str], Suggestion] = {}
    remedies = rows.reading.remedies
    ignored = {it.column for it in remedies if it.value is None and it.means == "ignore"}
    others = (it for it in (*_for_headers(rows), *_for_values(rows)) if it.column not in ignored)
    for suggestion in (*remedies, *others):
        found.setdefault((suggestion.column, squeezed(suggestion.value or "")), suggestion)
    return sorted(
        found.values(), key=lambda it: (it.value is not None, it.column if it.value else "")
    )
