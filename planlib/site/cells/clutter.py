"""What people keep among a table's rows that is not data: totals, notes, and numbers cut in two by
a comma.
"""

import math
import re
import statistics
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from planlib.errors import CellError, Place, Problems
from planlib.site.cells.columns import FIGURES, Column, Table
from planlib.site.cells.reading import Conventions, as_key, is_blank, read_cell, tidy
from planlib.site.cells.sheets import Sheet

_TOTAL = r"(?:(?:grand|sub)[ -]?)?totals?|sum|summe|gesamt|totaal|итого|всего|合计|总计"
_NOTE = re.compile(
    r"(?:notes?|nb|n\.b\.|sources?|comments?|remarks?|todo) ?[:–-]|\*|# |//|\(.*\)$", re.IGNORECASE
)
_WORDS_OF_A_SENTENCE = 4
_ANY_NUMBER = Column(
    "", "number", "", least=-math.inf, most=math.inf, measure="money", is_ratio=True
)

Cells = dict[str, Any]


def _number(cell: Any) -> float | None:
    try:
        return read_cell(cell, _ANY_NUMBER, Conventions("point"))
    except CellError:
        return None


def _filled(row: Cells) -> Cells:
    return {name: cell for name, cell in row.items() if not is_blank(cell)}


def _is_sum(rows: list[Cells], position: int, name: str) -> bool:
    """Whether a cell is the sum of two or more of those right above it."""
    wanted = _number(rows[position][name])
    total = 0.0
    terms = 0
    for above in reversed(range(position)) if wanted else ():
        if value := _number(rows[above].get(name)):
            total = total + value
            terms = terms + 1
        if terms > 1 and math.isclose(total, wanted or 0):
            return True
    return False


def _total_label(rows: list[Cells], position: int, table: Table) -> str | None:
    """The row's label if it is a row of totals, which has no other name in it."""
    row = rows[position]
    kinds = {
        name: table.columns[as_key(name)].kind for name in row if as_key(name) in table.columns
    }
    names = [
        name
        for name in row
        if kinds.get(name) in ("text", "list", "choice") and isinstance(row[name], str)
    ]
    figures = [name for name in row if kinds.get(name) in FIGURES]
    if len(names) > 1:
        return None
    for label in (tidy(row[name]) for name in names or row if isinstance(row[name], str)):
        if re.fullmatch(rf"(?:{_TOTAL}) ?:?", label, re.IGNORECASE):
            return label
        if re.search(rf"\b(?:{_TOTAL})\b", label, re.I) and any(
            _is_sum(rows, position, name) for name in figures
        ):
            return label
    unlabelled = figures and len(figures) == len(kinds) and position == len(rows) - 1
    return "" if unlabelled and all(_is_sum(rows, position, name) for name in figures) else None


def _note(row: Cells, table: Table, set_apart: bool, at_end: bool) -> str | None:
    """The row's text if it is a note: one text alone, that is marked as one or is a sentence below
    the table.
    """
    read = [
        (table.columns[as_key(name)], cell)
        for name, cell in row.items()
        if as_key(name) in table.columns
    ]
    if not read:
        return " ".join(map(str, row.values()))
    (column, cell), *others = read
    if others or not isinstance(cell, str):
        return None
    if column.kind not in ("text", "list"):
        try:
            read_cell(cell, column, Conventions("point", "day-first"))
            return None
        except CellError:
            pass
    text = tidy(cell)
    return (
        text
        if set_apart or _NOTE.match(text) or (at_end and len(text.split()) >= _WORDS_OF_A_SENTENCE)
        else None
    )


def _suspects(sheet: Sheet, table: Table) -> dict[Place, tuple[str, str]]:
    """By row: what it seems to be, and its text. Only a grid has totals or notes in its columns."""
    rows = [_filled(row) for _, row in sheet.rows]
    found = {}
    at_end = True
    for position, (place, _) in reversed(list(enumerate(sheet.rows))):
        row = rows[position]
        if not row or (not sheet.header and any(as_key(name) in table.columns for name in row)):
            continue
        if sheet.header and (label := _total_label(rows, position, table)) is not None:
            found[place] = "a row of totals", label
        elif not any(map(table.is_nearly, row)) and (
            text := _note(row, table, place.row in sheet.banners, at_end)
        ):
            found[place] = "a note", text
        else:
            at_end = False
    return found


def _mentions(cell: Any) -> Iterable[str]:
    text = tidy(str(cell)).casefold()
    return [text, *(part.strip(' "').partition("#")[0] for part in text.split(";"))]


def _check_commas(sheet: Sheet, table: Table, used_elsewhere: set[str], problems: Problems) -> None:
    """In a comma-separated file, 1,250 without quotes is a 1, and a 250 in the next column."""
    for place, row in sheet.rows:
        for (name, head), (next_name, tail) in pairwise(
            (name, str(cell).strip()) for name, cell in row.items()
        ):
            column = table.columns.get(as_key(name))
            after = table.columns.get(as_key(next_name))
            thousands = re.fullmatch(r"\D?[1-9]\d{0,2},\d{3}(\.\d+)?", whole := f"{head},{tail}")
            if (
                not column
                or column.kind not in FIGURES
                or not (thousands or re.fullmatch(r"0,\d+", whole))
            ):
                continue
            message = (
                f"{name}: the comma in {whole} ends the cell, "
                f"which leaves {head} here and {tail} in {next_name}. "
                "Write the number without a comma, or put it in quotes."
            )
            if place.row in sheet.long_rows or tail == "000":
                problems.add(place, message)
            elif thousands and after and after.kind == "text" and tail not in used_elsewhere:
                others = [
                    row
                    for at, row in sheet.rows
                    if at != place and not str(row.get(next_name)).isdecimal()
                ]
                sizes = [size for row in others[:100] if (size := _number(row.get(name)))]
                nearer_whole = sizes and statistics.median(sizes) ** 2 > (_number(head) or 0) * (
                    _number(whole) or 0
                )
                if nearer_whole:
                    problems.add(place, message)
                elif not any("the comma in" in warning for warning in problems.warnings):
                    problems.warn(place, f"if it is one number, {message}")


def remove_clutter(
    sheets: Iterable[tuple[Table, Sheet]], problems: Problems, names: Iterable[str] = ()
) -> None:
    """Take totals and notes out, each with a warning.

    A row stays if its text is a name that is used elsewhere.
    """
    suspects = [(table, sheet, _suspects(sheet, table)) for table, sheet in sheets]
    used: Mapping[str, set[str]] = {
        table.name: {
            mention
            for place, row in sheet.rows
            for name, cell in row.items()
            if place not in found
            and (column := table.columns.get(as_key(name)))
            and column.kind in ("text", "list")
            for mention in _mentions(cell)
        }
        for table, sheet, found in suspects
    }
    for table, sheet, found in suspects:
        elsewhere = set(map(str.casefold, names)).union(
            *(mentions for name, mentions in used.items() if name != table.name)
        )
        skipped = {place for place, (_, text) in found.items() if _mentions_none(text, elsewhere)}
        for place in sorted(skipped):
            what, text = found[place]
            problems.warn(place, f"skipped as {what}" + f": '{text[:80]}'" * bool(text) + ".")
        sheet.rows = [(place, row) for place, row in sheet.rows if place not in skipped]
        if sheet.comma_separated:
            _check_commas(sheet, table, elsewhere, problems)


def _mentions_none(text: str, names: set[str]) -> bool:
    return not any(mention in names for mention in _mentions(text) if mention)
