"""Matching the names that one table uses to the names that another defines."""

from collections.abc import Iterable, Mapping
from typing import Any

from planlib.cells.rows import Row
from planlib.errors import CellError, Problems, suggest
from planlib.tables.tables import Tables

_SUGGESTIONS = 100  # looking for a near miss is slow, and nobody reads more


class Names:
    """Finds a name exactly or, failing that, whatever its letter case."""

    def __init__(self, names: Iterable[str], defined_in: str) -> None:
        self.exact = dict.fromkeys(names)
        self.defined_in = defined_in
        self.folded: dict[str, list[str]] = {}
        self.misses = 0
        for name in self.exact:
            self.folded.setdefault(name.casefold(), []).append(name)

    def get(self, written: str) -> str | None:
        """Return the name as it is defined, or None if it matches none or several."""
        matches = [written] if written in self.exact else self.folded.get(written.casefold(), [])
        return matches[0] if len(matches) == 1 else None

    def find(self, written: str) -> str:
        """Return the name as it is defined.

        Raises CellError, with a suggestion, if it is unknown.
        """
        name = self.get(written)
        if name is not None:
            return name
        self.misses += 1
        advice = "Add it there, or correct the name."
        if "," in written and all(self.get(part.strip()) for part in written.split(",")):
            advice = "Separate the names of a list with ';'."
        elif self.misses <= _SUGGESTIONS:
            advice = suggest(written, self.exact, advice)
        raise CellError(f"'{written}' is not in {self.defined_in}. {advice}")


class ShutdownNames(Names):
    """Finds the name of a shutdown, or that of one operation, such as `reline#2`."""

    def __init__(
        self, counts: Mapping[str, int | None], turns_before: Mapping[str, int] | None = None
    ) -> None:
        self.counts = counts
        self.turns_before = turns_before or {}  # which have the numbers 0, -1 and so on
        super().__init__(self.counts, "shutdowns")

    def split(self, written: str) -> tuple[str, int | None]:
        """Return the shutdown, and the occurrence if one is named."""
        stem, _, number = written.rpartition("#")
        is_a_number = number.strip().removeprefix("-").isdecimal() and len(number) <= 9
        if self.get(written) or not stem or not is_a_number:
            return super().find(written), None
        name = super().find(stem.strip())
        count = self.counts[name]
        if count and not -self.turns_before.get(name, 0) < int(number) <= count:
            raise CellError(
                f"'{written}' does not exist. Use a number from 1 to {count}, or raise the count."
            )
        return name, int(number)

    def find(self, written: str) -> str:
        name, occurrence = self.split(written)
        return name if occurrence is None else f"{name}#{occurrence}"


def shutdown_names(tables: Tables, counts: Mapping[str, int | None]) -> ShutdownNames:
    """Return the finder for shutdowns with these last numbers."""
    kept = {row.name: row.turns_kept for row in tables.shutdowns}
    counts = {name: count and max(count, kept[name]) for name, count in counts.items()}
    return ShutdownNames(counts, {row.name: row.turns_before or 0 for row in tables.shutdowns})


def _refuse_repeats(
    tables: Tables, group: tuple[str, ...], column: str, problems: Problems
) -> None:
    seen: dict[str, Row] = {}
    for row in (row for table in group for row in tables[table] if row[column]):
        first = seen.setdefault(row[column], row)
        if first is not row:
            problems.add(
                row.place,
                f"'{row[column]}' is already in {first.place.in_file}. Rename or remove one.",
            )


def resolve_names(tables: Tables, counts: Mapping[str, int | None], problems: Problems) -> Tables:
    """Return the tables with each name spelt as where it is defined.

    A name that is not found is reported, and its cell becomes empty.
    """
    finders: dict[tuple[str, ...], Names] = {("shutdowns",): shutdown_names(tables, counts)}

    def resolved(row: Row) -> Row:
        changes: dict[str, Any] = {}
        for name, value in row.given.items():
            refers = row.refers(name)
            if not refers or row.definition.column(name).takes_words:
                continue
            if refers not in finders:
                finders[refers] = Names(tables.names_in(*refers), " or ".join(refers))
            written = value if isinstance(value, tuple) else (value,)
            found = []
            for item in written:
                try:
                    found.append(finders[refers].find(item))
                except CellError as error:
                    problems.add(row.place, f"{name}: {error}")
            if len(found) < len(written):
                changes[name] = None
            else:
                changes[name] = (
                    tuple(dict.fromkeys(found)) if isinstance(value, tuple) else found[0]
                )
        return row.changed(**changes)

    result = Tables({name: map(resolved, rows) for name, rows in tables.items()})
    for group in (("nodes", "links"), ("stockpiles",), ("shutdowns",), ("crews",), ("shipments",)):
        _refuse_repeats(result, group, "name", problems)
    _refuse_repeats(result, ("occurrences",), "shutdown", problems)
    return result
