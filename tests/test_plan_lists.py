"""The plan in use, as Microsoft Project, Primavera P6 and SAP write it."""

import warnings
from datetime import datetime

import pytest
import xlsxwriter

import planlib
from planlib import InputError, Site
from tests.conftest import DATA, line

SITE = Site.from_dict(
    line(
        40,
        {"start_date": "2027-09-01"},
        shutdowns=[{"name": "stop", "duration": 2, "count": 2}, {"name": "reline", "duration": 3}],
    )
)
PLAN = {("stop", 1): 3, ("stop", 2): 20, ("reline", 1): 15}


def read(path, content=None, site=SITE):
    if content is not None:
        path.write_text(content, encoding="utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plan = planlib.read_plan(site, path)
    return plan, [str(warning.message) for warning in caught if "does not know them" not in str(warning.message)]


@pytest.mark.parametrize("name", ["primavera-view", "project-view", "work-orders"])
def test_each_programs_list_is_priced(name):
    site = planlib.read_site(DATA / "cases/files/clean.yaml")
    plan, said = read(DATA / f"cases/plans/{name}.csv", site=site)
    assert (sorted(plan.values()), planlib.evaluate(site, plan).objective) == ([3, 15], pytest.approx(55_500))
    assert len(said) == (name == "project-view") and all("September shutdowns" in message for message in said)


@pytest.mark.parametrize(
    "content",
    [
        "Name,Start,Baseline Start,Duration\nStop,9/20/27,1/1/27,2 edays\nStop,9/3/27,,2 days?\nReline,9/15/27,,3d",
        "Activity Name,Start,Finish,Original Duration(h)\nstop,03-Sep-27 A,04-Sep-27 17:00 A,16\n"
        "stop,20-Sep-27*,21-Sep-27,16\nreline,15-Sep-27,18-Sep-27 00:00,72",
        "Auftrag;Kurztext;Eckstarttermin\n1;STOP;20270920\n2;STOP;20270903\n3;RELINE;15.09.2027",
        "shutdown,occurrence,start_day\nstop,2,20\nstop,,3\nreline,,15",
    ],
)
def test_usual_columns_and_dates_read_without_a_word(tmp_path, content):
    assert read(tmp_path / "list.csv", content) == (PLAN, [])


def test_a_weekday_or_dots_settle_the_order_of_day_and_month(tmp_path):
    site = Site.from_dict(line(400, {"start_date": "2027-01-01"}))
    for written, day in {"Fri 9/3/27": 246, "Tue 9/3/27": 68, "09.03.2027": 68}.items():
        assert read(tmp_path / "list.csv", f"Task Name,Start\nstop,{written}", site)[0] == {("stop", 1): day}
    with pytest.raises(InputError, match="row 2: start_date: '9/3/27' is ambiguous"):
        read(tmp_path / "list.csv", "Task Name,Start\nstop,9/3/27", site)


def test_summaries_strangers_and_other_years_share_one_warning(tmp_path):
    rows = ["Stop,2027-09-03,2027-09-21", "Stop 1,2027-09-03,2027-09-04", "Stop 2,2027-09-20,2027-09-21"]
    rows += ["reline,2026-09-15,", "reline,2027-09-15,2027-09-19", "relime,NA,NA"]
    plan, (longer, skipped) = read(tmp_path / "list.csv", "\n".join(["Task Name,Start,Finish", *rows]))
    assert plan == PLAN and "row 6: the plan says that 'reline#1' takes 5 days, but the site says 3 days" in longer
    for words in (
        "row 2 'Stop' (a summary)",
        "row 5 'reline' (outside the horizon)",
        "row 7 'relime' (Did you mean 'reline'?)",
    ):
        assert words in skipped


def test_missing_and_surplus_operations_are_named(tmp_path):
    with pytest.raises(InputError, match=r"(?s)no row for 'stop#2'.*no row for 'reline#1'.*Did you mean 'reline'"):
        read(tmp_path / "list.csv", "Task Name,Start\nstop,2027-09-03\nrelin,2027-09-15")
    with pytest.raises(InputError, match="row 4: 'stop' is planned 3 times, but the site has 2"):
        read(tmp_path / "list.csv", "Task Name,Start\nstop,3\nstop,9\nstop,20\nreline,15")


def test_a_primavera_workbook_with_its_two_headers(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "p6.xlsx", {"default_date_format": "dd-mmm-yy hh:mm"}) as book:
        sheet = book.add_worksheet("TASK")
        sheet.write_row(0, 0, ["task_code", "task_name", "start_date"])
        sheet.write_row(1, 0, ["Activity ID", "Activity Name", "(*)Start"])
        for row, ((name, _), day) in enumerate(PLAN.items(), 2):
            sheet.write_row(row, 0, [f"A{row}", name, datetime(2027, 9, day, 8)])
    plan, said = read(tmp_path / "p6.xlsx")
    assert plan == PLAN and "Set period to 8h" in said[-1]


def test_sap_keeps_the_clock_in_a_column_of_its_own(tmp_path):
    site = Site.from_dict(line(10, {"start_date": "2027-09-01", "period": "6h"}))
    content = "Description;Bas. start date;Bas. start time;Basic fin. date;Basic fin. time\n"
    assert read(tmp_path / "a.csv", content + "stop;03.09.2027;18:00:00;05.09.2027;18:00:00", site) == (
        {("stop", 1): 3.75},
        [],
    )


@pytest.mark.parametrize("period", ["1d", "3h"])
def test_every_export_reads_back(tmp_path, period):
    site = SITE.with_settings(period=period, decimal_mark="comma")
    result = planlib.evaluate(site, {key: day + 0.125 * (period == "3h") for key, day in PLAN.items()})
    result.save(tmp_path / "folder")
    for name in ("plan.xml", "plan.xlsx", "plan.ics"):
        planlib.export(result, tmp_path / name)
    for name in ("folder", "plan.xml", "plan.xlsx"):
        assert read(tmp_path / name, site=site) == (result.plan, [])
    assert ("DTSTART:20270903T030000" in (tmp_path / "plan.ics").read_text()) == (period == "3h")


def test_microsoft_projects_own_xml(tmp_path):
    def task(number, name, first, last, hours, more=""):
        times = f"<Start>2027-09-{first:02}T08:00:00</Start><Finish>2027-09-{last:02}T17:00:00</Finish>"
        return f"<Task><ID>{number}</ID><Name>{name}</Name>{times}<Duration>PT{hours}H0M0S</Duration>{more}</Task>"

    tasks = (
        task(1, "Stop", 3, 21, 104, "<Summary>1</Summary>") + task(2, "Stop", 20, 21, 16) + task(3, "Stop", 3, 4, 16)
    )
    tasks += task(4, "Reline", 1, 3, 24, "<Active>0</Active>") + task(5, "Reline", 15, 17, 24)
    content = f'<Project xmlns="http://schemas.microsoft.com/project"><Tasks>{tasks}<Task><IsNull>1</IsNull></Task></Tasks></Project>'
    plan, (skipped, rounded) = read(tmp_path / "plan.xml", content)
    assert plan == PLAN and "row 1 'Stop' (a summary); row 4 'Reline' (inactive)" in skipped and "8h" in rounded
    (tmp_path / "gbk.xml").write_bytes(f'<?xml version="1.0" encoding="GBK"?><!-- 检修 -->{content}'.encode("gbk"))
    assert read(tmp_path / "gbk.xml")[0] == PLAN
    for bad in (content[:90], "<Other/>", '<!DOCTYPE Project [<!ENTITY a "b">]>' + content):
        with pytest.raises(InputError, match="plan.xml: is not .*Save As"):
            read(tmp_path / "plan.xml", bad)
