"""Reading what really happened from planners' lists. The site's day 1 is 1 January 2027."""

import warnings
from datetime import datetime

import pandas as pd
import pytest

import planlib
from planlib import InputError
from planlib.files.actuals.read import read_actuals
from tests.support import DATA

TODAY = 59  # 1 March
DONE = [(28, 30)]  # 29 and 30 January


@pytest.fixture(scope="module")
def site():
    return planlib.read_site(DATA / "cases/roll/site.yaml")


def read(site, path, text=None):
    """Each job's start and stop, and the warnings."""
    if text is not None:
        path.write_text(text.replace(" | ", "\n") + "\n", encoding="utf-8")
    with warnings.catch_warnings(record=True, action="always") as caught:
        actuals = read_actuals(site, path, TODAY)
    said = " ".join(str(warning.message) for warning in caught)
    return [(job.start, job.stop) for job in actuals.jobs], said


@pytest.mark.parametrize(
    "text",
    [
        # Microsoft Project, in English and in German
        "Task Name,Start,Finish,Actual Start,Actual Finish | "
        "service 1,Mon 1/25/27,Tue 1/26/27,Fri 1/29/27 8:00 AM,Sat 1/30/27 5:00 PM | "
        "service 2,Wed 2/24/27,Thu 2/25/27,NA,NA",
        "Vorgangsname;Anfang;Aktueller Anfang;Aktuelles Ende | "
        "service;25.01.2027;29.01.2027;30.01.2027 | service;24.02.2027;NV;NV",
        # Primavera P6, by its marks and by its status
        "Activity Name,Start,Finish | service,29-Jan-27 A,30-Jan-27 A | "
        "service,24-Feb-27,25-Feb-27",
        "Activity Name,Activity Status,Start,Finish | service,Completed,29-Jan-27,30-Jan-27 | "
        "service,Not Started,24-Feb-27,25-Feb-27",
        # SAP, with a row for each operation of an order
        "Description,Bas. start date,Act. start date,Act. start time,Actual finish,System status | "
        "service,25.01.2027,29.01.2027,06:00:00,29.01.2027,TECO CNF | "
        "service,25.01.2027,29.01.2027,14:00:00,30.01.2027,TECO CNF | "
        "service,24.02.2027,00.00.0000,00:00:00,00.00.0000,REL NMAT",
        "Kurztext;Iststart;Istende | service;29.01.2027;30.01.2027",
        # planlib's own list, with the numbers of an earlier horizon
        "shutdown,occurrence,actual_start,actual_finish | service,9,29,30",
        "Task Name,Start,Finish,% Complete | service,2027-01-29,2027-01-30,100% | "
        "service,2027-02-24,2027-02-25,0%",
    ],
)
def test_each_programs_list(site, text, tmp_path):
    assert read(site, tmp_path / "a.csv", text)[0] == DONE


def test_a_workbook_with_a_cover_sheet(site, tmp_path):
    rows = {"Task Name": ["service"], "Actual Start": [datetime(2027, 1, 29)]}
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Weekly report": ["week 9"]}).to_excel(book, sheet_name="cover", index=False)
        table = pd.DataFrame(rows | {"Actual Finish": [datetime(2027, 1, 30)]})
        table.to_excel(book, sheet_name="jobs", index=False)
    assert read(site, tmp_path / "a.xlsx")[0] == DONE


def test_project_xml(site, tmp_path):
    tasks = [
        "<Summary>1</Summary><ActualStart>2027-01-29T08:00:00</ActualStart>",
        "<ActualStart>2027-01-29T08:00:00</ActualStart>"
        "<ActualFinish>2027-01-30T17:00:00</ActualFinish>",
        "<ActualStart>2027-02-27T08:00:00</ActualStart><Finish>2027-03-03T17:00:00</Finish>",
        "<Start>2027-02-01T08:00:00</Start><PercentComplete>0</PercentComplete>",
    ]
    body = "".join(f"<Task><Name>service</Name>{task}</Task>" for task in tasks)
    text = f"<Project><Tasks>{body}</Tasks></Project>"
    assert read(site, tmp_path / "a.xml", text)[0] == [*DONE, (57, 62)]


HEADER = "Task Name,Actual Start,Actual Finish,Status | "


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("servise,2027-01-29,2027-01-30,", "row 2 'servise' (unknown. Did you mean 'service'?)"),
        ("service 204,2027-01-29,2027-01-30,", "row 2 'service 204' (not in shutdowns)"),
        ("service,,2027-01-30,", "no actual start"),
        ("service,,,Completed", "no actual start"),
        ("service,2027-01-29,,Cancelled", "cancelled"),
        ("mill,,,", "an unplanned stop with no actual start"),
    ],
)
def test_a_row_that_does_not_count_is_named(site, row, said, tmp_path):
    jobs, warning = read(site, tmp_path / "a.csv", HEADER + row)
    assert not jobs and said in warning


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (HEADER + "service,2027-03-02,,", r"a.csv.*row 2: its actual start, 2027-03-02, is in the"),
        (HEADER + "service,2027-01-29,2027-01-28,", "row 2: it finished on 2027-01-28, before it"),
        (HEADER + "service,2027-01-29 14:00,2027-01-29 09:00,", "before it began"),
        (HEADER + "service,TBD,,", "row 2: actual start: "),
        (HEADER + "service,2027-01-29,9999-12-31,", "centuries"),
        (HEADER + "mill,2027-02-27,,", "has no finish"),
        ("", "is empty"),
        ("Task Name,Actual Start,Reading | service,,inf", "not a figure"),
        ("Task Name,Start | service,2027-01-29", "no column of actual starts"),
        ("Actual Start,Actual Finish | 2027-01-29,2027-01-30", "no column of names"),
        ("Task Name,Actual Start,Reading | service,,40", "one shutdown with a life"),
    ],
)
def test_a_mistake_is_refused(site, text, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        read(site, tmp_path / "a.csv", text)


@pytest.mark.parametrize(
    ("row", "last_end", "warns"),
    [
        ("service,2027-02-28,,", "2027-03-01", False),
        ("service,2027-02-24,,", "2027-03-01", True),
        ("service,2027-01-29,,", "2027-01-30", True),
        ("service,2027-01-29,,In Progress", "2027-03-01", True),
        ("service,2027-02-24,,Completed", "2027-02-25", False),
    ],
)
def test_a_job_with_no_finish(site, row, last_end, warns, tmp_path):
    read(site, tmp_path / "a.csv", HEADER + row)
    with pytest.warns(planlib.InputWarning) as caught:
        rolled = site.roll("2027-03-01", tmp_path / "a.csv")
    assert str(rolled.tables["shutdowns"][0]["last_end"]) == last_end
    assert any("no actual finish" in str(each.message) for each in caught) == warns
