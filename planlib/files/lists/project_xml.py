"""The tasks of a Microsoft Project XML file, as a list."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from charset_normalizer.utils import any_specified_encoding

from planlib.errors import InputError, Place, Problems
from planlib.files.grids import Grid
from planlib.files.lists.listing import Listing
from planlib.files.read_text import decoded, read_bytes
from planlib.limits import LIST_FILES

_DURATION = re.compile(r"PT(\d+(?:\.\d+)?)H(\d+)M[\d.]+S")
_USUAL_MINUTES_PER_DAY = 480
_TRUE = ("1", "true")
# A task that is scheduled by hand may have a StartText, and its Start is then a stand-in.
_FIELDS = (
    *("Name", "Start", "Finish", "StartText", "ActualStart", "ActualFinish"),
    *("PercentComplete", "Summary", "Milestone", "Active"),
)


class _WithoutEntities(ElementTree.TreeBuilder):
    def doctype(self, name: str, pubid: str | None, system: str | None) -> None:
        raise ValueError("it has a DOCTYPE")


def _text(element: ElementTree.Element, tag: str) -> str:
    return (element.findtext(f"{{*}}{tag}") or "").strip()


def _parse(path: Path, problems: Problems) -> ElementTree.Element:
    content = read_bytes(path, LIST_FILES)
    text = decoded(content, path, problems, any_specified_encoding(content)).lstrip()
    remedy = "In Microsoft Project, choose Save As and XML Format."
    try:
        project = ElementTree.fromstring(text, ElementTree.XMLParser(target=_WithoutEntities()))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path}: is not readable XML ({error}). {remedy}") from None
    if project.tag.rpartition("}")[2] != "Project" or project.find("{*}Tasks") is None:
        raise InputError(
            f"{path}: is not Project XML with tasks. {remedy} From Primavera P6, export to Excel."
        )
    return project


def _days(task: ElementTree.Element, minutes_per_day: int) -> float | None:
    """Return a task's duration in days. It is working time, unless it equals start to finish."""
    match = _DURATION.fullmatch(_text(task, "Duration"))
    if not match:
        return None
    minutes = 60 * float(match[1]) + int(match[2])
    try:
        start, finish = (datetime.fromisoformat(_text(task, end)) for end in ("Start", "Finish"))
        elapsed = finish - start
    except (ValueError, TypeError):
        return minutes / minutes_per_day
    return minutes / (1440 if elapsed / timedelta(minutes=1) == minutes else minutes_per_day)


def read_project(path: Path, problems: Problems) -> Listing:
    """Return the tasks as a list, with their IDs as the numbers of its rows."""
    project = _parse(path, problems)
    stated = _text(project, "MinutesPerDay")
    is_stated = re.fullmatch("[0-9]{1,4}", stated) and int(stated) > 0
    minutes_per_day = int(stated) if is_stated else _USUAL_MINUTES_PER_DAY
    tasks = [it for it in project.iterfind("{*}Tasks/{*}Task") if _text(it, "IsNull") not in _TRUE]
    numbers = [
        int(_text(task, "ID")) if re.fullmatch("[0-9]{1,9}", _text(task, "ID")) else position
        for position, task in enumerate(tasks, 1)
    ]
    columns: dict[str, Sequence[Any]] = {
        tag: [_text(task, tag) or None for task in tasks] for tag in _FIELDS
    }
    columns["Duration (days)"] = [_days(task, minutes_per_day) for task in tasks]
    grid = Grid(Place(str(path), "tasks"), lambda: iter(()))
    return Listing(grid, 0, numbers, columns, _text(project, "StartDate"))
