"""A forecast as a budget table in Excel."""

import io
from typing import Any

import numpy as np
import pandas as pd

from planlib.files.provenance import sealed
from planlib.files.write_site import new_workbook, write_cell
from planlib.site.site import Site

_LINES = {
    "planned": "planned, with nothing going wrong",
    "mean": "mean",
    "low": "one year in ten is below",
    "median": "median",
    "high": "one year in ten is above",
}
_NOTE = "Only planned and mean add up across months and items: bad months seldom all come at once."


def _write_rows(sheet: Any, rows: list[list[Any]], styles: dict[str, Any]) -> None:
    """Write a title, a header and then figures."""
    for number, row in enumerate(rows):
        style = styles["title" if number == 0 else "header" if number == 1 else "amount"]
        for column, cell in enumerate(row):
            write_cell(sheet, number, column, None if pd.isna(cell) else cell, style)
    sheet.set_column(0, 1, 32)
    sheet.set_column(2, len(rows[1]), 12)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _budget_rows(months: pd.DataFrame, totals: pd.DataFrame) -> list[list[Any]]:
    names = [name if isinstance(name, str) else f"month {name}" for name in months.month.unique()]
    rows: list[list[Any]] = [["item", "figure", "whole horizon", *names]]
    for total in totals.to_dict("records"):
        own = months[months["item"] == total["item"]]
        rows += [[total["item"], line, total[name], *own[name]] for name, line in _LINES.items()]
        if pd.notna(total["target"]):
            rows.append([total["item"], "target", total["target"]])
            rows.append([total["item"], "chance of meeting it (%)", 100 * total["chance"]])
    return rows


def _money_rows(site: Site, earnings: pd.DataFrame) -> list[list[Any]]:
    """Return the rows of the objective. The last row of `earnings` is the whole horizon."""
    item = f"earnings ({site.objective_unit})"
    return [[item, line, *np.roll(earnings[name], 1)] for name, line in _LINES.items()]


def budget_workbook(
    site: Site,
    earnings: pd.DataFrame,
    months: pd.DataFrame,
    totals: pd.DataFrame,
    losses: pd.DataFrame,
) -> bytes:
    """Return a workbook with each item's figures by month, and the losses by cause."""
    content = io.BytesIO()
    with new_workbook(content) as book:
        styles = {
            "title": book.add_format({"bold": True}),
            "header": book.add_format({"bold": True, "bg_color": "#0B4F7C", "font_color": "white"}),
            "amount": book.add_format({"num_format": "#,##0.0"}),
        }
        budget = book.add_worksheet("budget")
        title = [f"{site.name}: forecast in {site.unit}"]
        header, *rows = _budget_rows(months, totals)
        if site.in_money:
            title = [f"{site.name}: forecast in {site.objective_unit}, and then in {site.unit}"]
            rows = _money_rows(site, earnings) + rows
        _write_rows(budget, [title, header, *rows, [], [_NOTE]], styles)
        budget.freeze_panes(2, 2)
        title = [f"Lost by cause: throughput in {site.unit}, objective in {site.objective_unit}"]
        lost = [title, list(losses.columns), *losses.to_numpy().tolist()]
        _write_rows(book.add_worksheet("losses"), lost, styles)
    return sealed(content.getvalue())
