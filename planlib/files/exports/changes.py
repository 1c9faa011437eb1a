"""An update's changes as files: a table of them all, and a sheet to send to each crew."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

from planlib.files.outputs import write_output
from planlib.files.write_site import CLOCK_FORMAT, new_workbook, write_cell
from planlib.files.write_table import write_table
from planlib.results.changes import Change, changes_table
from planlib.site.rules.crews import crew_needs_of
from planlib.site.site import Site

FILES = ("changes.csv", "changes-by-crew.xlsx")
_HEADINGS = ("Job", "Change", "Was", "Now", "Needs")
_LONGEST_TITLE = 26  # Excel allows 31 letters, and a number comes first
_NO_CREW = "no crew"


def _in_a_word(change: Change) -> str:
    if change.now is None:
        return "cancelled"
    return "new" if change.was is None else "moved"


def _by_crew(site: Site, changes: Sequence[Change]) -> bytes:
    """Return a workbook with a sheet for each crew, even one whose work has not changed."""
    horizon = site.horizon
    needs = [crew_needs_of(site, change.key) or {_NO_CREW: 0} for change in changes]
    crews = dict.fromkeys([*site.tables.names_in("crews"), *(it for need in needs for it in need)])
    content = io.BytesIO()
    with new_workbook(content) as book:
        bold = book.add_format({"bold": True})
        when = book.add_format({"num_format": CLOCK_FORMAT if horizon.has_clock else "yyyy-mm-dd"})
        as_cell = horizon.moment if horizon.start_date else horizon.day_at
        for number, crew in enumerate(crews or [_NO_CREW], 1):
            words = " ".join(re.findall(r"\w+", crew))[:_LONGEST_TITLE]
            sheet = book.add_worksheet(f"{number} {words}".strip())
            own = [pair for pair in zip(changes, needs, strict=True) if crew in pair[1]]
            title = (
                f"{site.name}, from {horizon.describe(0)}: {len(own) or 'no'} changed for {crew}"
            )
            write_cell(sheet, 0, 0, title, bold)
            sheet.write_row(2, 0, _HEADINGS, bold)
            for row, (change, need) in enumerate(own, 3):
                was, now = (None if it is None else as_cell(it) for it in (change.was, change.now))
                for column, cell in enumerate(
                    (change.label, _in_a_word(change), was, now, need[crew] or None)
                ):
                    is_a_date = horizon.start_date and column in (2, 3)
                    write_cell(sheet, row, column, cell, when if is_a_date else None)
            sheet.set_column(0, 0, 32)
            sheet.set_column(1, 4, 17)
    return content.getvalue()


def write_changes(site: Site, changes: Sequence[Change], folder: Path) -> None:
    """Write both `FILES` into a draft of a folder."""
    table, sheets = FILES
    write_table(folder / table, changes_table(site, changes))
    write_output(folder / sheets, _by_crew(site, changes))
