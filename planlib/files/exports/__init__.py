"""A plan for Excel, for calendars and for Microsoft Project."""

import hashlib
import io
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import icalendar
import pandas as pd

from planlib.errors import InputError
from planlib.files.outputs import write_output
from planlib.files.provenance import BLANK_SEAL
from planlib.files.results.save import protected_files
from planlib.files.write_site import CLOCK_FORMAT, new_workbook, write_cell
from planlib.folders import PathLike
from planlib.results.months import by_month
from planlib.results.result import Result
from planlib.site.site import Site

_COLOURS = {"major": "#D55E00", "modular": "#0173B2"}
_SEQUENCE_EPOCH = datetime(2025, 1, 1, tzinfo=UTC)  # seconds since then fit in 32 bits until 2093
_MOST_COLUMNS = 16_000  # that a sheet has
_last_sequence = 0


def _moments(site: Site, op: dict[Any, Any]) -> tuple[datetime, datetime]:
    """Return when a row of the plan's table starts, and when it is over."""
    start = site.horizon.index(op["start_day"])
    stop = start + site.horizon.rounded_up(op["duration"])
    return site.horizon.moment(start), site.horizon.moment(stop)


def _gantt_sheet(book: Any, site: Site, operations: pd.DataFrame) -> None:
    sheet = book.add_worksheet("gantt")
    bold = book.add_format({"bold": True})
    fills = {
        kind: book.add_format(
            {"bg_color": colour, "font_color": "white", "font_size": 7, "align": "center"}
        )
        for kind, colour in _COLOURS.items()
    }
    small = book.add_format({"font_size": 7, "align": "center", "bottom": 1})
    tiny = book.add_format({"font_size": 7, "bold": True, "left": 1})
    sheet.write_row(1, 0, ["subsystem", "shutdown"], bold)
    horizon = site.horizon
    per_day = site.horizon.per_day
    step = next(
        k for k in range(1, per_day + 1) if per_day % k == 0 and site.periods // k <= _MOST_COLUMNS
    )
    for day in range(1, site.days + 1):
        when = horizon.date_of(day) if horizon.start_date else None
        column = 2 + (day - 1) * per_day // step
        if per_day > step:
            sheet.write_string(0, column, f"{when:%d %b}" if when else f"day {day}", tiny)
            clocks = map(horizon.clock, range(0, per_day, step))
            hours = [f"{clock.hour}h{clock.minute or ''}" for clock in clocks]
            sheet.write_row(1, column, hours, small)
            continue
        sheet.write(1, column, when.day if when else day, small)
        if when and (when.day == 1 or day == 1):
            sheet.write_string(0, column, f"{when:%b %Y}", bold)
    in_order = operations.sort_values(["subsystem", "kind"], kind="stable")
    for row, (name, own) in enumerate(in_order.groupby("shutdown", sort=False), 2):
        write_cell(sheet, row, 0, own.subsystem.iloc[0])
        write_cell(sheet, row, 1, name)
        for op in own.to_dict("records"):
            start = horizon.index(op["start_day"])
            stop = start + horizon.rounded_up(op["duration"])
            for period in range(max(start, 0), min(stop, site.periods)):
                sheet.write(row, 2 + period // step, op["occurrence"], fills[op["kind"]])
    sheet.set_column(0, 0, 14)
    sheet.set_column(1, 1, 28)
    sheet.set_column(2, site.periods // step + 1, 2.3 if per_day == step else 3)
    sheet.freeze_panes(2, 2)
    sheet.set_landscape()
    sheet.repeat_columns(0, 1)


def _months_sheet(book: Any, result: Result, header: Any) -> None:
    sheet = book.add_worksheet("months")
    amount = book.add_format({"num_format": "#,##0.0"})
    titles = (
        f"passes ({result.site.unit})",
        "planned downtime (hours)",
        "planned availability (%)",
        "crew's peak",
    )
    row = 0
    for title, table in zip(titles, by_month(result), strict=True):
        if table.empty:
            continue
        for column, heading in enumerate([title, *table.columns]):
            write_cell(sheet, row, column, heading, header)
        for offset, cells in enumerate(table.itertuples(), 1):
            for column, cell in enumerate(cells):
                write_cell(sheet, row + offset, column, cell, amount)
        row += len(table) + 2
        sheet.set_column(1, len(table.columns), 13)
    sheet.set_column(0, 0, 32)
    sheet.freeze_panes(0, 1)
    sheet.set_landscape()


def _workbook(result: Result) -> bytes:
    site = result.site
    operations = result.operations
    content = io.BytesIO()
    figures = [
        ("site", site.name),
        ("status", result.status),
        (f"throughput ({site.unit})", result.throughput),
        (f"overstock ({site.unit}-days)", result.overstock),
        (f"objective ({site.objective_unit})", result.objective),
        ("bound", result.bound),
        *(("broken rule", str(violation)) for violation in result.violations),
    ]
    with new_workbook(content) as book:
        header = book.add_format({"bold": True, "bg_color": "#0B4F7C", "font_color": "white"})
        plan = book.add_worksheet("plan")
        clock = book.add_format({"num_format": CLOCK_FORMAT}) if site.horizon.has_clock else None
        share = book.add_format({"num_format": "0%"})
        plan.write_row(0, 0, list(operations.columns), header)
        cells = operations.astype(object).where(operations.notna(), None).to_numpy()
        for row, values in enumerate(cells, 1):
            for column, value in enumerate(values):
                style = share if operations.columns[column] == "life_used" else None
                write_cell(
                    plan, row, column, value, clock if isinstance(value, datetime) else style
                )
        plan.set_column(0, 0, 28)
        plan.set_column(1, len(operations.columns), 16)
        plan.freeze_panes(1, 1)
        plan.autofilter(0, 0, len(operations), len(operations.columns) - 1)
        _gantt_sheet(book, site, operations)
        summary = book.add_worksheet("summary")
        amount = book.add_format({"num_format": "#,##0.0", "align": "left"})
        summary.set_column(0, 1, 36)
        for row, (name, value) in enumerate(figures):
            write_cell(summary, row, 0, name, header)
            write_cell(summary, row, 1, value, amount)
        _months_sheet(book, result, header)
    return content.getvalue()


def _next_sequence() -> int:
    """Return a SEQUENCE above any earlier one, as calendars take a change only from such.

    It follows the clock, so it needs no record of earlier exports.
    """
    global _last_sequence
    _last_sequence = max(
        _last_sequence + 1, int((datetime.now(UTC) - _SEQUENCE_EPOCH).total_seconds())
    )
    return _last_sequence


def _calendar(result: Result) -> bytes:
    calendar = icalendar.Calendar(
        {"prodid": "-//planlib//shutdown plan//EN", "version": "2.0", "x-planlib": BLANK_SEAL}
    )
    site = result.site
    sequence = _next_sequence()
    for op in result.operations.to_dict("records"):
        label = f"{op['shutdown']}#{op['occurrence']}"
        event = icalendar.Event()
        # Within one horizon, a re-planned calendar updates its events; next year's adds its own.
        identity = f"{site.name}/{site.horizon.start_date}/{label}"
        event.add("uid", hashlib.sha256(identity.encode()).hexdigest()[:32])
        event.add("sequence", sequence)
        event.add("dtstamp", datetime.now(UTC))
        event.add("summary", label)
        for end, moment in zip(("dtstart", "dtend"), _moments(site, op), strict=True):
            # With no zone: the site's own clock.
            event.add(end, moment if site.horizon.has_clock else moment.date())
        event.add("description", f"{op['kind'].capitalize()} shutdown at {site.name}")
        calendar.add_component(event)
    return bytes(calendar.to_ical())


def _element(parent: ElementTree.Element, tag: str, **children: object) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag)
    for name, text in children.items():
        ElementTree.SubElement(element, name).text = str(text)
    return element


def _currency_code(site: Site) -> str:
    """Return a currency's code. The schema demands one, though the file holds no costs."""
    currency = site.settings.currency
    if code := re.search("[A-Z]{3}", currency):
        return code[0]
    return next(
        (code for sign, code in (("€", "EUR"), ("£", "GBP"), ("A$", "AUD")) if sign in currency),
        "USD",
    )


def _project(result: Result) -> bytes:
    """Return the plan as Project XML, with a calendar that works round the clock.

    Fields keep the order of Microsoft's schema.
    """
    site = result.site
    project = _element(
        ElementTree.Element("root"),
        "Project",
        SaveVersion=14,  # Project 2010, whose schema later versions read
        Title=site.name,
        ScheduleFromStart=1,
        StartDate=site.horizon.moment(0).isoformat(),
        CurrencyCode=_currency_code(site),
        CalendarUID=1,
        DefaultStartTime=site.horizon.clock(0).isoformat(),
        MinutesPerDay=1440,
        MinutesPerWeek=10080,
    )
    project.set("xmlns", "http://schemas.microsoft.com/project")
    calendars = _element(project, "Calendars")
    calendar = _element(calendars, "Calendar", UID=1, Name="24 Hours", IsBaseCalendar=1)
    week = _element(calendar, "WeekDays")
    for weekday in range(1, 8):
        day = _element(week, "WeekDay", DayType=weekday, DayWorking=1)
        _element(
            _element(day, "WorkingTimes"), "WorkingTime", FromTime="00:00:00", ToTime="00:00:00"
        )
    tasks = _element(project, "Tasks")
    for number, op in enumerate(result.operations.to_dict("records"), 1):
        start, finish = (moment.isoformat() for moment in _moments(site, op))
        duration = f"PT{round(24 * op['duration'])}H0M0S"
        _element(
            tasks,
            "Task",
            UID=number,
            ID=number,
            Name=f"{op['shutdown']}#{op['occurrence']}",
            OutlineLevel=1,
            Start=start,
            Finish=finish,
            Duration=duration,
            DurationFormat=7 if site.horizon.per_day == 1 else 5,  # days, or hours
            PercentComplete=0,
            ActualDuration="PT0H0M0S",
            RemainingDuration=duration,
            ConstraintType=2,  # must start on
            ConstraintDate=start,
        )
    project.append(ElementTree.Comment(BLANK_SEAL))
    ElementTree.indent(project)
    return bytes(ElementTree.tostring(project, encoding="utf-8", xml_declaration=True))


_WRITERS: dict[str, Callable[[Result], bytes]] = {
    ".xlsx": _workbook,
    ".ics": _calendar,
    ".xml": _project,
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
