"""Mappings: what the headers and cells of the plant's own lists mean."""

import re
from collections.abc import Iterable

from planlib.cells.reading import as_text, tidy
from planlib.cells.rows import Row, whole
from planlib.cells.units import days_in_unit
from planlib.errors import CellError, Problems, suggest
from planlib.site.rules.base import Draft, RuleKind
from planlib.tables.mappings import ROLES, VALUE_WORDS, StatedMeaning
from planlib.tables.names import Names
from planlib.tables.tables import Tables

_WITH_UNIT = re.compile(r"(duration|reading|loss) ?(?:in )?[(\[]?(.*?)[)\]]?", re.IGNORECASE)


def squeezed(cell: object) -> str:
    """Return a header or a cell without what does not matter to a mapping: case and spacing."""
    return as_text(cell).casefold().replace(" ", "")


def _word_in(row: StatedMeaning, words: Iterable[str]) -> str | None:
    written = squeezed(";".join(row.means)).replace("_", "")
    return next((word for word in words if squeezed(word) == written), None)


def stated_role(row: StatedMeaning) -> tuple[str, str]:
    """Return the role that a row gives its header, and the unit, perhaps "". Raises CellError."""
    if role := _word_in(row, ROLES):
        return role, ""
    written = tidy("; ".join(row.means).replace("_", " "))
    match = _WITH_UNIT.fullmatch(written)
    if match and (match[1].lower() != "duration" or days_in_unit(match[2])):
        return match[1].lower(), match[2]
    advice = suggest(written, ROLES, "To map a cell, fill in value.")
    raise CellError(
        f"'{written}' is not a role. {advice} The roles are {', '.join(ROLES)}. "
        "A duration takes its unit, as in duration (h)."
    )


class StatedValues:
    """Reads what a row of `mappings` says that a cell means."""

    def __init__(self, tables: Tables) -> None:
        self.shutdowns = Names(tables.names_in("shutdowns"), "")
        self.places = Names(tables.names_in("nodes", "links"), "")

    def of(self, row: StatedMeaning, prefers_places: bool = False) -> tuple[str, tuple[str, ...]]:
        """Return one of VALUE_WORDS, or else "shutdown" or "place" with the names.

        `prefers_places` settles a name that both a shutdown and a node have. Raises CellError.
        """
        if word := _word_in(row, VALUE_WORDS):
            return word, ()
        written = row.means
        shutdown = self.shutdowns.get(written[0]) if len(written) == 1 else None
        strangers = [name for name in written if not self.places.get(name)]
        if shutdown and (strangers or not prefers_places):
            return "shutdown", (shutdown,)
        if not strangers:
            return "place", tuple(self.places.find(name) for name in written)
        known = [*VALUE_WORDS, *self.shutdowns.exact, *self.places.exact]
        advice = suggest(strangers[0], known, "Separate several nodes with ';'.")
        raise CellError(
            f"'{strangers[0]}' is not a meaning. {advice} "
            f"Use one of {', '.join(VALUE_WORDS)}, one shutdown, or nodes and named links."
        )


class Mappings(RuleKind):
    tables = ("mappings",)

    def validate(self, draft: Draft, problems: Problems) -> None:
        values = StatedValues(draft.tables)
        seen: dict[tuple[str, str], tuple[Row, object]] = {}
        for row in whole(draft.tables.mappings):
            try:
                meaning = stated_role(row) if row.value is None else values.of(row)
            except CellError as error:
                problems.add(row.place, f"means: {error}")
                continue
            key = squeezed(row.column), squeezed(row.value or "")
            first, earlier = seen.setdefault(key, (row, meaning))
            if earlier != meaning:
                problems.add(
                    row.place,
                    f"'{row.value or row.column}' has another meaning in "
                    f"{first.place.in_file}. Keep one.",
                )

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return ()
