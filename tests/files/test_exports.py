"""Each export, read back by a reader that did not write it."""

import base64
import re
from datetime import date, datetime
from xml.dom import minidom

import pytest
import vobject
from python_calamine import CalamineWorkbook

import planlib
from planlib import report
from tests.support import DATA
from tests.support.sites import line

PLAN = {("road", 1): 4, ("=1+1", 1): 5, ("<b>x</b>", 1): 2, ("<b>x</b>", 2): 8}
# Of January; end excluded.
DAYS = {"road#1": (7, 10), "=1+1#1": (8, 10), "<b>x</b>#1": (5, 6), "<b>x</b>#2": (11, 12)}


@pytest.fixture(scope="module")
def result():
    return planlib.evaluate(DATA / "loop.yaml", PLAN)


def test_workbook(result, tmp_path):
    planlib.export(result, tmp_path / "plan.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "plan.xlsx")
    assert book.get_sheet_by_name("plan").to_python()[2][:6] == [
        "=1+1",
        1,
        5,
        6,
        date(2027, 1, 8),
        date(2027, 1, 9),
    ]
    rows = book.get_sheet_by_name("gantt").to_python()[2:]
    marked = {row[1]: [day for day, cell in enumerate(row[2:], 1) if cell] for row in rows}
    assert marked == {"road": [4, 5, 6], "=1+1": [5, 6], "<b>x</b>": [2, 8]}
    assert planlib.read_plan(result.site, tmp_path / "plan.xlsx") == PLAN


def test_calendar(result, tmp_path):
    planlib.export(result, tmp_path / "plan.ics")
    events = vobject.readOne(
        (tmp_path / "plan.ics").read_text(encoding="utf-8"), validate=True
    ).vevent_list
    assert {
        event.summary.value: (event.dtstart.value.day, event.dtend.value.day) for event in events
    } == DAYS


def test_project(result, tmp_path):
    planlib.export(result, tmp_path / "plan.xml")
    tasks = minidom.parse(str(tmp_path / "plan.xml")).getElementsByTagNameNS(
        "http://schemas.microsoft.com/project", "Task"
    )
    fields = [
        [task.getElementsByTagName(tag)[0].firstChild.data for tag in ("Name", "Start", "Finish")]
        for task in tasks
    ]
    assert {
        name: tuple(datetime.fromisoformat(moment).day for moment in span) for name, *span in fields
    } == DAYS


def test_csv_keeps_a_formula_as_text(result, tmp_path):
    result.save(tmp_path)
    assert "\n'=1+1,1,5," in (tmp_path / "plan.csv").read_text()
    assert planlib.read_plan(result.site, tmp_path) == PLAN


def test_calendar_events_are_updated_within_a_year_and_not_by_the_next(result, tmp_path):
    def events(site, plan, name):
        planlib.export(planlib.evaluate(site, plan), tmp_path / name)
        found = vobject.readOne((tmp_path / name).read_text(encoding="utf-8")).vevent_list
        return {event.uid.value: int(event.sequence.value) for event in found}

    first = events(result.site, PLAN, "a.ics")
    moved = events(result.site, PLAN | {("road", 1): 5}, "b.ics")
    assert first.keys() == moved.keys() and all(2**31 > moved[uid] > first[uid] for uid in first)
    assert (
        not first.keys()
        & events(result.site.with_settings(start_date="2028-01-04"), PLAN, "c.ics").keys()
    )


def test_project_has_what_a_scheduler_needs(result, tmp_path):
    planlib.export(result, tmp_path / "plan.xml")
    document = minidom.parse(str(tmp_path / "plan.xml"))
    tags = ("SaveVersion", "CurrencyCode", "ActualDuration", "RemainingDuration")
    assert [document.getElementsByTagName(tag)[0].firstChild.data for tag in tags] == [
        "14",
        "USD",
        "PT0H0M0S",
        "PT72H0M0S",
    ]


@pytest.mark.parametrize(("name", "kind"), [("破碎机检修", "svg+xml"), ("Ремонт дробилки", "png")])
def test_names_in_other_scripts_are_drawn_as_text(name, kind):
    site = planlib.Site.from_dict(
        line(shutdowns=[{"name": name, "duration": 2}], impacts=[{"shutdown": name, "at": "mill"}])
    )
    found = re.search(
        r"data:image/(.*?);base64,([^\"]*)",
        report.schedule(planlib.evaluate(site, {(name, 1): 1})).markup,
    )
    assert found[1] == kind
    assert kind == "png" or f">{name}</text>" in base64.b64decode(found[2]).decode()
