"""A plan as a workbook."""

import io
from datetime import datetime
from typing import Any

import pandas as pd

from planlib.files.write_site import CLOCK_FORMAT, new_workbook, write_cell
from planlib.results.caveats import limits_given_way
from planlib.results.months import by_month
from planlib.results.result import Result
from planlib.site.site import Site
from planlib.tables.history import SKIPPED

_COLOURS = {"major": "#D55E00", "modular": "#0173B2"}
_MOST_COLUMNS = 16_000  # that a sheet has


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
    for day in range(horizon.days_past + 1, site.days + 1):
        when = horizon.date_of(day) if horizon.start_date else None
        column = 2 + horizon.index(day) // step
        if per_day > step:
            sheet.write_string(0, column, f"{when:%d %b}" if when else f"day {day}", tiny)
            clocks = map(horizon.clock, range(0, per_day, step))
            hours = [f"{clock.hour}h{clock.minute or ''}" for clock in clocks]
            sheet.write_row(1, column, hours, small)
            continue
        sheet.write(1, column, when.day if when else day, small)
        if when and (when.day == 1 or column == 2):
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
        f"spend ({result.site.settings.currency})",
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


def as_workbook(result: Result) -> bytes:
    """Return the plan, its Gantt chart, its figures and its months, a sheet each."""
    site = result.site
    operations = result.operations
    left_out = result.left_out.itertuples()
    content = io.BytesIO()
    figures = [
        ("site", site.name),
        ("status", result.status),
        (f"throughput ({site.unit})", result.throughput),
        (f"overstock ({site.unit}-days)", result.overstock),
        (f"objective ({site.objective_unit})", result.objective),
        ("bound", result.bound),
        *(("left out", f"{it.shutdown}#{it.occurrence}: {it.reason}") for it in left_out),
        *(("limit passed", sentence) for sentence in limits_given_way(result)),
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
        _gantt_sheet(
            book,
            site,
            operations.query(f"status != {SKIPPED!r}") if "status" in operations else operations,
        )
        summary = book.add_worksheet("summary")
        amount = book.add_format({"num_format": "#,##0.0", "align": "left"})
        summary.set_column(0, 1, 36)
        for row, (name, value) in enumerate(figures):
            write_cell(summary, row, 0, name, header)
            write_cell(summary, row, 1, value, amount)
        _months_sheet(book, result, header)
    return content.getvalue()
