"""What people keep among a table's rows that is not data.

That is totals, notes, and numbers that a comma has cut in two.
"""

import math
import re
import statistics
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from planlib.cells.columns import FIGURES, Column, Table
from planlib.cells.reading import Conventions, as_key, is_blank, read_cell, tidy
from planlib.cells.sheets import Sheet
from planlib.errors import CellError, Place, Problems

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
    """Return whether a cell is the sum of two or more of those right above it."""
    wanted = _number(rows[position][name])
    if not wanted:
        return False
    total = 0.0
    terms = 0
    for above in reversed(range(position)):
        if value := _number(rows[above].get(name)):
            total += value
            terms += 1
        if terms > 1 and math.isclose(total, wanted):
            return True
    return False


def _total_label(rows: list[Cells], position: int, table: Table) -> str | None:
    """Return the row's label, perhaps "", if it is a row of totals. Otherwise return None."""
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
        says_total = re.search(rf"\b(?:{_TOTAL})\b", label, re.IGNORECASE)
        if says_total and any(_is_sum(rows, position, name) for name in figures):
            return label
    unlabelled = figures and len(figures) == len(kinds) and position == len(rows) - 1
    return "" if unlabelled and all(_is_sum(rows, position, name) for name in figures) else None


def _note(row: Cells, table: Table, set_apart: bool, at_end: bool) -> str | None:
    """Return the row's text if it is a note.

    A note is one text alone, which is marked as a note or is a sentence below the table.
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
    is_a_footnote = at_end and len(text.split()) >= _WORDS_OF_A_SENTENCE
    return text if set_apart or _NOTE.match(text) or is_a_footnote else None


def _suspects(sheet: Sheet, table: Table) -> dict[Place, tuple[str, str]]:
    """Return, for each row that seems to be clutter, what it seems to be and its text.

    Only a grid has totals or notes in its columns.
    """
    rows = [_filled(row) for _, row in sheet.rows]
    found = {}
    at_end = True
    for position, (place, _) in reversed(list(enumerate(sheet.rows))):
        row = rows[position]
        if not row or (not sheet.header and any(as_key(name) in table.columns for name in row)):
            continue
        label = _total_label(rows, position, table) if sheet.header else None
        if label is not None:
            found[place] = "a row of totals", label
            continue
        is_misspelt = any(map(table.is_nearly, row))
        text = None if is_misspelt else _note(row, table, place.row in sheet.banners, at_end)
        if text:
            found[place] = "a note", text
        else:
            at_end = False
    return found


def _mentions(cell: Any) -> Iterable[str]:
    """Return every name that this cell could be using, in lower case."""
    text = tidy(str(cell)).casefold()
    return [text, *(part.strip(' "').partition("#")[0] for part in text.split(";"))]


def _usual_size(sheet: Sheet, skipped: Place, name: str, next_name: str) -> float:
    """Return the median of a column, in other rows whose next cell is not digits. 0 if none."""
    others = [
        row
        for place, row in sheet.rows
        if place != skipped and not str(row.get(next_name)).isdecimal()
    ]
    sizes = [size for row in others[:100] if (size := _number(row.get(name)))]
    return statistics.median(sizes) if sizes else 0


def _check_commas(sheet: Sheet, table: Table, used_elsewhere: set[str], problems: Problems) -> None:
    """Report numbers that a comma has cut in two.

    In a comma-separated file, 1,250 without quotes is a 1, and a 250 in the next column.
    """
    for place, row in sheet.rows:
        cells = [(name, str(cell).strip()) for name, cell in row.items()]
        for (name, head), (next_name, tail) in pairwise(cells):
            column = table.columns.get(as_key(name))
            whole = f"{head},{tail}"
            thousands = re.fullmatch(r"\D?[1-9]\d{0,2},\d{3}(\.\d+)?", whole)
            is_one_number = thousands or re.fullmatch(r"0,\d+", whole)
            if not (column and column.kind in FIGURES and is_one_number):
                continue
            message = (
                f"{name}: the comma in {whole} ends the cell, "
                f"which leaves {head} here and {tail} in {next_name}. "
                "Write the number without a comma, or put it in quotes."
            )
            after = table.columns.get(as_key(next_name))
            if place.row in sheet.long_rows or tail == "000":
                problems.add(place, message)
            elif thousands and after and after.kind == "text" and tail not in used_elsewhere:
                # Is the column's usual size nearer, as a ratio, to the whole than to its head?
                usual = _usual_size(sheet, place, name, next_name)
                if usual**2 > (_number(head) or 0) * (_number(whole) or 0):
                    problems.add(place, message)
                else:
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
            quoted = f": '{text[:80]}'" if text else ""
            problems.warn(place, f"skipped as {what}{quoted}.")
        sheet.rows = [(place, row) for place, row in sheet.rows if place not in skipped]
        if sheet.comma_separated:
            _check_commas(sheet, table, elsewhere, problems)


def _mentions_none(text: str, names: set[str]) -> bool:
    return not any(mention in names for mention in _mentions(text) if mention)
