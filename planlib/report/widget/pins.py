"""The pins of a saved what-if, which lie beside its plan as rows for the table `occurrences`."""

from collections.abc import Collection
from pathlib import Path

from planlib.errors import Problems
from planlib.files.read_site import read_table
from planlib.files.results.save import SITE_FILE
from planlib.files.writing import write_csv
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.tables.shutdowns import Occurrence

_PINS = "pins.csv"


def save_pins(result: Result, pins: Collection[int], folder: Path) -> None:
    site = result.site
    starts = start_indices(site, result.require_plan()).tolist()
    rows = [(site.operations[op].label, site.horizon.start_as_cell(starts[op])) for op in pins]
    write_csv(folder / _PINS, ("shutdown", "start"), sorted(rows))


def saved_pins(result: Result) -> frozenset[int]:
    """Return the operations that were pinned, if the result was loaded from a what-if's folder."""
    site = result.site
    files = (source.with_name(_PINS) for source in site.sources if source.name == SITE_FILE)
    problems = Problems()
    rows = [
        row
        for file in filter(Path.is_file, files)
        for row in read_table(file, Occurrence.TABLE, site, problems)
    ]
    problems.raise_any()
    return frozenset(op for row in rows for op in site.named[row["shutdown"]])
