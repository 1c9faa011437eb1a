"""Opening a planner's list, and naming its columns as a plan's."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from planlib.errors import Place, Problems, near_miss
from planlib.files.foreign import refuse_if_foreign
from planlib.files.lists.dates import date_order_of, is_a_date
from planlib.files.lists.project_xml import read_project
from planlib.files.plans.columns import Columns, choose_columns
from planlib.files.plans.matching import shutdown_in
from planlib.files.plans.rows import PlanRow, decimal_mark_of
from planlib.files.plans.table import PLAN
from planlib.files.read_site import read_sheet
from planlib.site.cells.columns import Table
from planlib.site.cells.reading import as_key, is_blank
from planlib.site.cells.sheets import Sheet
from planlib.site.horizon import Horizon
from planlib.site.schema.site_tables import warn_of_unknown
from planlib.site.schema.typed import stated_conventions
from planlib.site.site import Site

_DATED = ("start_date", "end_date", "start_day", "end_day")


def open_list(
    site: Site, path: Path, problems: Problems, table: Table = PLAN
) -> tuple[Sheet, Horizon]:
    """Return the file's sheet, and the calendar by which its dates are read."""
    horizon = site.horizon
    if path.suffix.lower() != ".xml":
        return read_sheet(path, table, problems, site.settings["encoding"]), horizon
    refuse_if_foreign(path)
    sheet, project_start = read_project(path, problems)
    if not horizon.start_date:
        with suppress(ValueError):
            horizon = replace(horizon, start_date=date.fromisoformat(project_start[:10]))
            problems.warn(
                sheet.place,
                f"the site has no start_date, so the project's start, {horizon.start_date}, "
                "is day 1.",
            )
    return sheet, horizon


def _check_columns(sheet: Sheet, columns: Columns, problems: Problems) -> None:
    """Refuse a list that lacks names or starts, and warn of the columns that are not read."""
    assert sheet.header
    filled = dict.fromkeys(
        name for _, row in sheet.rows for name, cell in row.items() if not is_blank(cell)
    )
    written = {as_key(name) for name in sheet.columns}
    lacking = {"shutdown", "occurrence", "start_day", "start_date"} - written
    for name in filled:
        is_unknown = as_key(name) not in PLAN.columns and not sheet.aliased
        meant = near_miss(as_key(name), lacking) if is_unknown else None
        if meant:
            problems.add(sheet.header, f"unknown column '{name}'. Did you mean '{meant}'?")
    if not problems.errors and "shutdown" not in columns.headers:
        problems.add(
            sheet.header,
            "has no column of names. Call it shutdown, Task Name, Activity Name or Description.",
        )
    if not problems.errors and not columns.headers.keys() & {"start_day", "start_date"}:
        problems.add(
            sheet.header, "has no column of starts. Call it start_day, start_date or Start."
        )
    problems.raise_any()
    unread = [name for name in filled if name not in columns.headers.values()]
    file = Place(sheet.place.file)
    if not columns.choices:
        warn_of_unknown(file.file, unread, problems)
        return
    others = (
        " Other columns are ignored, as planlib does not know them or need them: "
        f"{', '.join(unread)}."
    )
    problems.warn(file, f"{', and '.join(columns.choices)}.{others if unread else ''}")


def without_rules(sheet: Sheet) -> Sheet:
    """Return the sheet without the lines that only rule off its rows."""
    rows = [(place, row) for place, row in sheet.rows if not _is_a_line_of_dashes(row)]
    return replace(sheet, rows=rows)


def named_rows(
    site: Site, sheet: Sheet, columns: Columns | None, horizon: Horizon, problems: Problems
) -> list[PlanRow]:
    """Return the sheet's rows, with the cells of the chosen columns under those columns' names."""
    rows = sheet.rows
    if columns:
        names = {header: column for column, header in columns.headers.items()}
        rows = [
            (place, {names.get(header, f"({header})"): cell for header, cell in row.items()})
            for place, row in rows
        ]
    stated = stated_conventions(site.settings)
    file = Place(sheet.place.file)
    dates = [cell for _, row in rows for name, cell in row.items() if name.endswith(_DATED)]
    conventions = replace(
        stated,
        date_order=date_order_of(dates, stated.date_order, sheet.aliased, horizon, file, problems),
        decimal_mark=decimal_mark_of(
            (row for _, row in rows), sheet.usual_decimal_mark or stated.decimal_mark
        ),
    )
    units = columns.units if columns else {}
    return [
        PlanRow(place, row, conventions, units, horizon, partial(problems.warn, file))
        for place, row in rows
    ]


def plan_rows(site: Site, sheet: Sheet, horizon: Horizon, problems: Problems) -> list[PlanRow]:
    """Return the rows of a list that is read for its planned starts."""
    columns = None
    if sheet.header:
        sheet = without_rules(sheet)
        columns = choose_columns(sheet, partial(shutdown_in, site.shutdown_names), is_a_date)
        _check_columns(sheet, columns, problems)
    return named_rows(site, sheet, columns, horizon, problems)


def _is_a_line_of_dashes(row: dict[str, Any]) -> bool:
    """Return whether the row only rules off others, as in SAP's printed lists."""
    return all(is_blank(cell) or not str(cell).strip("-=_+ ") for cell in row.values())
