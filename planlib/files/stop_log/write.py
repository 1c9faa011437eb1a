"""The rows from a log, written so that they can be pasted into a site."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from planlib.cells.reading import join_names
from planlib.errors import InputError
from planlib.files.outputs import drafting_folder
from planlib.files.write_site import table_as_yaml
from planlib.files.writing import write_csv
from planlib.site.site import Site


def _with_unit(number: float, unit: str, mark: str | None) -> str:
    digits = f"{number:.12g}"
    if len(digits.partition(".")[2]) == 3:  # which could be taken for thousands
        digits += "0"
    return (digits.replace(".", ",") if mark == "comma" else digits) + unit


def _cells(site: Site, rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows without their empty and default cells, and with units on the times."""
    mark = site.settings.decimal_mark
    written = []
    for row in rows.to_dict("records"):
        cells = {"at": row["at"], "mttr": _with_unit(24 * row["mttr"], "h", mark)}
        cells["mtbf"] = _with_unit(row["mtbf"], " days", mark)
        if row["loss"] != 1:
            cells["loss"] = _with_unit(100 * row["loss"], "%", mark)
        if pd.notna(row["repair_spread"]):
            cells["repair_spread"] = _with_unit(100 * row["repair_spread"], "%", mark)
        written.append(cells | {"events": row["events"]})
    return written


def rates_as_yaml(site: Site, rows: pd.DataFrame) -> str:
    """Return the rows from `read_stops` as a table in YAML."""
    return table_as_yaml("breakdowns", _cells(site, rows), site.settings.decimal_mark)


def write_rates(site: Site, rows: pd.DataFrame, target: Path, inputs: Collection[Path]) -> None:
    """Write the rows from `read_stops` as a CSV file, but never over an input."""
    if target.suffix.lower() != ".csv":
        raise InputError(f"{target}: planlib writes these rows as CSV. End the name in .csv.")
    cells = (row | {"at": join_names(row["at"])} for row in _cells(site, rows))
    grid = [[row.get(column) for column in rows.columns] for row in cells]
    with drafting_folder(target.parent, inputs) as draft:
        write_csv(draft / target.name, list(rows.columns), grid)
