"""Looking up a header or a cell in a site's `mappings`, and wording rows for that table."""

from collections import defaultdict
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import NamedTuple

from planlib.files.write_site import row_as_yaml
from planlib.site.rules.mappings import StatedValues, squeezed, stated_role
from planlib.site.site import Site
from planlib.tables.mappings import StatedMeaning


class Suggestion(NamedTuple):
    """A row for `mappings`, with a note for the user who is to check it."""

    column: str
    value: str | None
    means: str
    note: str = ""


def as_yaml(suggestions: Iterable[Suggestion]) -> str:
    """Return rows as the table `mappings`, to paste into a site."""
    lines = ["mappings:"]
    for column, value, means, note in suggestions:
        cells = {"column": column, "value": value, "means": means}
        row = row_as_yaml({name: cell for name, cell in cells.items() if cell is not None}, None)
        lines.append(f"  - {row}  # {note}" if note else f"  - {row}")
    return "\n".join(lines)


def _fits(text: str, pattern: str) -> bool:
    """Return whether a text fits a pattern in which only * is special."""
    return fnmatchcase(text, pattern.replace("[", "[[]").replace("?", "[?]"))


class Mappings:
    """What a site states about the headers and cells of its lists."""

    def __init__(self, site: Site) -> None:
        self._meanings = StatedValues(site.tables)
        self._roles: dict[str, tuple[str, str]] = {}
        self._values: dict[str, dict[str, StatedMeaning]] = defaultdict(dict)
        for row in site.tables.mappings:
            if row.value is None:
                self._roles[squeezed(row.column)] = stated_role(row)
            else:
                self._values[squeezed(row.column)][squeezed(row.value)] = row
        self._patterns = {
            header: sorted(
                (it for it in values if "*" in it), key=lambda it: it.count("*") - len(it)
            )
            for header, values in self._values.items()
        }

    def role(self, header: str) -> tuple[str, str] | None:
        """Return the role and the unit that are stated for a header, if any are."""
        return self._roles.get(squeezed(header))

    def words_under(self, header: str) -> set[str]:
        """Return the kinds of meaning that are stated for a header's cells."""
        rows = self._values.get(squeezed(header), {}).values()
        return {self._meanings.of(row)[0] for row in rows}

    def meaning(self, header: str, text: str, is_asset: bool) -> tuple[str, tuple[str, ...]] | None:
        """Return what is stated for a cell: by its exact value, or else by the longest pattern."""
        key = squeezed(header)
        cell = squeezed(text)
        patterns = (pattern for pattern in self._patterns[key] if _fits(cell, pattern))
        row = self._values[key].get(cell) or self._values[key].get(next(patterns, ""))
        return None if row is None else self._meanings.of(row, prefers_places=is_asset)
