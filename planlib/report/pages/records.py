"""How the plant's own list was read."""

from pathlib import Path

from planlib.files.inspection import Inspection
from planlib.files.lists.columns import CATEGORIES
from planlib.files.lists.mappings import as_yaml
from planlib.report.html import NOTHING, Html
from planlib.report.templating import render

_MOST_VALUES = 25  # of one column


def how_it_was_read(inspection: Inspection | None) -> Html:
    """Return the account of a list from `planlib.inspect`, with its rows and hours by category.

    Args:
        inspection: None stands for a run with no list, and gives nothing.
    """
    if inspection is None:
        return NOTHING
    columns = inspection.columns
    roles = ["asset", "type", "status"] if inspection.kind == "log" else CATEGORIES
    shown = columns["column"][columns.role.isin(roles)]
    values = inspection.values[inspection.values["column"].isin(shown)]
    tables = dict(list(values.groupby("column", sort=False)))
    rows = inspection.rows
    reasons = rows.why[rows.read_as == "not counted"].value_counts().head(_MOST_VALUES)
    name = Path(inspection.file).name
    return render("records.account", inspection, name, reasons.reset_index(), tables, _MOST_VALUES)


def inspection_summary(inspection: Inspection) -> Html:
    """Return what a notebook shows for an Inspection: the account, and what to do about it."""
    rows = as_yaml(inspection.mappings.itertuples(index=False))
    return how_it_was_read(inspection) + render(
        "records.remedies", inspection.problems, rows.splitlines()
    )
