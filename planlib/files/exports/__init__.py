"""A plan for Excel, for calendars and for Microsoft Project."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path

from planlib.errors import InputError
from planlib.files.exports.calendar import as_calendar
from planlib.files.exports.project import as_project
from planlib.files.exports.workbook import as_workbook
from planlib.files.outputs import write_output
from planlib.files.results.save import protected_files
from planlib.folders import PathLike
from planlib.results.result import Result

_WRITERS: dict[str, Callable[[Result], bytes]] = {
    ".xlsx": as_workbook,
    ".ics": as_calendar,
    ".xml": as_project,
}


def export(result: Result, target: PathLike, start_date: date | str | None = None) -> None:
    """Write a result's plan for Excel, for a calendar or for Microsoft Project.

    Args:
        result: The plan to write.
        target: A file whose name ends in .xlsx, .ics or .xml.
        start_date: The date of day 1, for a site that has no start_date.
    """
    path = Path(target)
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(
            f"{path}: planlib cannot export '{suffix}'. End the name in {', '.join(_WRITERS)}."
        )
    if start_date and not result.site.horizon.start_date:
        result = replace(result, site=result.site.with_settings(start_date=start_date))
    if suffix != ".xlsx" and not result.site.horizon.start_date:
        raise InputError(
            f"{path}: needs dates, but the site has no start_date. Set it, or give --start-date."
        )
    write_output(path, _WRITERS[suffix](result), protected_files(result.site, result.terms.sources))


def export_all(result: Result, folder: Path, stem: str = "plan") -> None:
    """Write a plan in every form that its site has the dates for."""
    for suffix in _WRITERS if result.site.horizon.start_date else (".xlsx",):
        export(result, folder / f"{stem}{suffix}")
