"""Each export, read back by a reader that did not write it."""

from datetime import date, datetime
from xml.dom import minidom

import pytest
import vobject
from python_calamine import CalamineWorkbook

import planlib
from tests.conftest import DATA

PLAN = {("road", 1): 4, ("=1+1", 1): 5, ("<b>x</b>", 1): 2, ("<b>x</b>", 2): 8}
DAYS = {"road#1": (7, 10), "=1+1#1": (8, 10), "<b>x</b>#1": (5, 6), "<b>x</b>#2": (11, 12)}  # of January; end excluded


@pytest.fixture(scope="module")
def result():
    return planlib.evaluate(DATA / "loop.yaml", PLAN)


def test_workbook(result, tmp_path):
    planlib.export(result, tmp_path / "plan.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "plan.xlsx")
    assert book.get_sheet_by_name("plan").to_python()[2][:6] == ["=1+1", 1, 5, 6, date(2027, 1, 8), date(2027, 1, 9)]
    rows = book.get_sheet_by_name("gantt").to_python()[2:]
    marked = {row[1]: [day for day, cell in enumerate(row[2:], 1) if cell] for row in rows}
    assert marked == {"road": [4, 5, 6], "=1+1": [5, 6], "<b>x</b>": [2, 8]}
    assert planlib.read_plan(result.site, tmp_path / "plan.xlsx") == PLAN


def test_calendar(result, tmp_path):
    planlib.export(result, tmp_path / "plan.ics")
    events = vobject.readOne((tmp_path / "plan.ics").read_text(encoding="utf-8"), validate=True).vevent_list
    assert {event.summary.value: (event.dtstart.value.day, event.dtend.value.day) for event in events} == DAYS


def test_project(result, tmp_path):
    planlib.export(result, tmp_path / "plan.xml")
    tasks = minidom.parse(str(tmp_path / "plan.xml")).getElementsByTagNameNS(
        "http://schemas.microsoft.com/project", "Task"
    )
    fields = [
        [task.getElementsByTagName(tag)[0].firstChild.data for tag in ("Name", "Start", "Finish")] for task in tasks
    ]
    assert {name: tuple(datetime.fromisoformat(moment).day for moment in span) for name, *span in fields} == DAYS


def test_csv_keeps_a_formula_as_text(result, tmp_path):
    result.save(tmp_path)
    assert "\n'=1+1,1,5," in (tmp_path / "plan.csv").read_text()
    assert planlib.read_plan(result.site, tmp_path) == PLAN
