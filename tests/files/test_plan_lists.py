"""The plan in use, as Microsoft Project, Primavera P6 and SAP write it."""

import warnings
from datetime import datetime

import pytest
import xlsxwriter

import planlib
from planlib import InputError, Site
from tests.support import DATA, warnings_of
from tests.support.sites import line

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
    return plan, [
        str(warning.message)
        for warning in caught
        if "does not know them" not in str(warning.message)
    ]


@pytest.mark.parametrize("name", ["primavera-view", "project-view", "work-orders"])
def test_each_programs_list_is_priced(name):
    site = planlib.read_site(DATA / "cases/files/clean.yaml")
    plan, said = read(DATA / f"cases/plans/{name}.csv", site=site)
    assert (sorted(plan.values()), planlib.evaluate(site, plan).objective) == (
        [3, 15],
        pytest.approx(55_500),
    )
    assert len(said) == (name == "project-view") and all(
        "September shutdowns" in message for message in said
    )


@pytest.mark.parametrize(
    "content",
    [
        (
            "Name,Start,Baseline Start,Duration\nStop,9/20/27,1/1/27,2 edays\n"
            "Stop,9/3/27,,2 days?\nReline,9/15/27,,3d"
        ),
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
        assert read(tmp_path / "list.csv", f"Task Name,Start\nstop,{written}", site)[0] == {
            ("stop", 1): day
        }
    with pytest.raises(InputError, match="row 2: start_date: '9/3/27' is ambiguous"):
        read(tmp_path / "list.csv", "Task Name,Start\nstop,9/3/27", site)


def test_summaries_strangers_and_other_years_share_one_warning(tmp_path):
    rows = [
        "Stop,2027-09-03,2027-09-21",
        "Stop 1,2027-09-03,2027-09-04",
        "Stop 2,2027-09-20,2027-09-21",
    ]
    rows += ["reline,2026-09-15,", "reline,2027-09-15,2027-09-19", "relime,NA,NA"]
    plan, (longer, skipped) = read(
        tmp_path / "list.csv", "\n".join(["Task Name,Start,Finish", *rows])
    )
    assert (
        plan == PLAN
        and "row 6: the plan says that 'reline#1' takes 5 days, but the site says 3 days" in longer
    )
    for words in (
        "row 2 'Stop' (a summary)",
        "row 5 'reline' (outside the horizon)",
        "row 7 'relime' (Did you mean 'reline'?)",
    ):
        assert words in skipped


def test_missing_and_surplus_operations_are_named(tmp_path):
    with pytest.raises(
        InputError, match=r"(?s)no row for 'stop#2'.*no row for 'reline#1'.*Did you mean 'reline'"
    ):
        read(tmp_path / "list.csv", "Task Name,Start\nstop,2027-09-03\nrelin,2027-09-15")
    with pytest.raises(InputError, match="row 4: 'stop' is planned 3 times, but the site has 2"):
        read(tmp_path / "list.csv", "Task Name,Start\nstop,3\nstop,9\nstop,20\nreline,15")


def test_a_primavera_workbook_with_its_two_headers(tmp_path):
    with xlsxwriter.Workbook(
        tmp_path / "p6.xlsx", {"default_date_format": "dd-mmm-yy hh:mm"}
    ) as book:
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
    assert read(
        tmp_path / "a.csv", content + "stop;03.09.2027;18:00:00;05.09.2027;18:00:00", site
    ) == (
        {("stop", 1): 3.75},
        [],
    )


@pytest.mark.parametrize("period", ["1d", "3h"])
def test_every_export_reads_back(tmp_path, period):
    site = SITE.with_settings(period=period, decimal_mark="comma")
    result = planlib.evaluate(
        site, {key: day + 0.125 * (period == "3h") for key, day in PLAN.items()}
    )
    result.save(tmp_path / "folder")
    for name in ("plan.xml", "plan.xlsx", "plan.ics"):
        planlib.export(result, tmp_path / name)
    for name in ("folder", "plan.xml", "plan.xlsx"):
        assert read(tmp_path / name, site=site) == (result.plan, [])
    assert ("DTSTART:20270903T030000" in (tmp_path / "plan.ics").read_text()) == (period == "3h")


def test_microsoft_projects_own_xml(tmp_path):
    def task(number, name, first, last, hours, more=""):
        times = (
            f"<Start>2027-09-{first:02}T08:00:00</Start><Finish>2027-09-{last:02}T17:00:00</Finish>"
        )
        duration = f"<Duration>PT{hours}H0M0S</Duration>"
        return f"<Task><ID>{number}</ID><Name>{name}</Name>{times}{duration}{more}</Task>"

    tasks = (
        task(1, "Stop", 3, 21, 104, "<Summary>1</Summary>")
        + task(2, "Stop", 20, 21, 16)
        + task(3, "Stop", 3, 4, 16)
    )
    tasks += task(4, "Reline", 1, 3, 24, "<Active>0</Active>") + task(5, "Reline", 15, 17, 24)
    content = f'<Project xmlns="http://schemas.microsoft.com/project"><Tasks>{tasks}<Task><IsNull>1</IsNull></Task></Tasks></Project>'
    plan, (skipped, rounded) = read(tmp_path / "plan.xml", content)
    assert (
        plan == PLAN
        and "row 1 'Stop' (a summary); row 4 'Reline' (inactive)" in skipped
        and "8h" in rounded
    )
    (tmp_path / "gbk.xml").write_bytes(
        f'<?xml version="1.0" encoding="GBK"?><!-- 检修 -->{content}'.encode("gbk")
    )
    assert read(tmp_path / "gbk.xml")[0] == PLAN
    for bad in (content[:90], "<Other/>", '<!DOCTYPE Project [<!ENTITY a "b">]>' + content):
        with pytest.raises(InputError, match="plan.xml: is not .*Save As"):
            read(tmp_path / "plan.xml", bad)


LISTS = DATA / "cases/lists"
MILL = planlib.read_site(LISTS / "site.yaml")
ROWS = [
    "Mill reline,2027-03-15,2027-03-16",
    "Belt change,2027-04-05,2027-04-05",
    "Belt change,2027-05-03,2027-05-03",
]
RUNS = [("03-15", "03-17"), ("04-05", "04-06"), ("05-03", "05-04")]
BY_DAY = [15, 36, 64]
BY_HOUR = [15.75, 36.25, 64.25]


def starts_in(path, *lines, site=MILL):
    if lines:
        path.write_text("\n".join(lines), encoding="utf-8")
    plan, said = warnings_of(planlib.read_plan, site, path)
    return list(plan.values()), said


@pytest.mark.parametrize(
    ("name", "starts", "words"),
    [
        ("two-revisions.xlsx", [10, 32, 62], "only its sheet 'Rev A' is read, and not 'Rev B'"),
        ("baseline-beside-current.csv", BY_DAY, "starts are read from 'Current Start'"),
        (
            "sap-date-and-time-of-different-pairs.csv",
            BY_HOUR,
            "starts are read from 'Sched. start'",
        ),
        ("milestone.xml", BY_HOUR, "row 3 'Mill reline' (a milestone)"),
        ("summary-is-the-job.xml", BY_HOUR, "'Isolate'"),
        ("utc.csv", [15.25, 35.75, 63.75], "time zone Z (UTC)"),
        ("outlook-description.csv", BY_HOUR, "names are read from 'Subject'"),
        ("sap-operations.csv", BY_HOUR, "names are read from 'Opr. short text'"),
        ("project-german-weekday.csv", BY_DAY, ""),
        ("sap-no-end-time.txt", BY_HOUR, "Order Type"),
    ],
)
def test_each_listed_case_gives_its_plan(name, starts, words):
    found, said = starts_in(LISTS / name)
    assert found == starts and words in said and "the plan says" not in said


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("start-is-text.xml", "row 1: its start is the text 'TBD'"),
        (
            "equipment-number.csv",
            "(?s)no row for 'Belt change#2'.*'Belt change 204' \\(not in shutdowns",
        ),
        ("day-dot-month.csv", "row 2: start_date: '15.03' looks like a date with no year"),
    ],
)
def test_each_listed_case_that_has_no_plan_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        planlib.read_plan(MILL, LISTS / name)


def listing(header, *cells):
    names = ("Mill reline", "Belt change", "Belt change")
    return [header, *(f"{name},{cell}" for name, cell in zip(names, cells, strict=True))]


@pytest.mark.parametrize(
    "clocks",
    [
        ("6:00 PM", "6:00 AM", "6:00:00 am"),
        ("6 p.m.", "6am", "06:00 a. m."),
        ("18.00", "6.00", "06h00"),
        ("18:00 Uhr", "06:00:00", "6:00"),
    ],
)
def test_clocks_read_beside_the_date_and_in_a_column_of_their_own(tmp_path, clocks):
    for header, between in (("Name,Start", " "), ("Subject,Start Date,Start Time", ",")):
        cells = (
            day + between + clock
            for day, clock in zip(("3/15/2027", "4/5/2027", "5/3/2027"), clocks, strict=True)
        )
        assert starts_in(tmp_path / "a.csv", *listing(header, *cells)) == (BY_HOUR, "")


def test_twelve_o_clock_and_a_time_that_is_none(tmp_path):
    rows = listing(
        "Name,Start,Start Time", "2027-03-15,12:00 AM", "2027-04-05,12:00 PM", "2027-05-03,180000"
    )
    assert starts_in(tmp_path / "a.csv", *rows)[0] == [15, 36.5, 64.75]
    with pytest.raises(InputError, match="'25:00' is not a clock time"):
        starts_in(
            tmp_path / "a.csv",
            *listing("Name,Start", "2027-03-15 25:00", "2027-04-05", "2027-05-03"),
        )


@pytest.mark.parametrize(
    ("cells", "order", "words"),
    [
        (("27-03-15", "27-04-05", "27-05-03"), None, "with the year first"),
        (("27/3/15", "27/4/5", "27/5/3"), "day-first", "with the year first"),
        (("27-Mar-15", "27-Apr-05", "27-May-03"), None, "with the year first"),
        (
            ("3/15/27", "4/5/27", "5/3/27"),
            "day-first",
            "month-first, as '3/15/27' must be, though date_order is day-first",
        ),
        (
            ("2027-03-15", "04.05.2027", "05.03.2027"),
            "month-first",
            "month-first, as date_order says",
        ),
        (("2027-03-15T00:00+08:00", "2027-04-05", "2027-05-03"), None, "time zone +08:00"),
        (("2027-03-15 00:00 AWST", "2027-04-05", "2027-05-03"), None, "time zone AWST"),
        (("lun. 15 mars 2027", "lun 05/04/27", '"Montag, 3. Mai 2027"'), None, ""),
        (('"Mar 15, 2027"', "Apr 5 2027", "03-May-27"), None, ""),
    ],
)
def test_dates_are_read_in_the_order_meant_and_a_doubt_is_named(tmp_path, cells, order, words):
    found, said = starts_in(
        tmp_path / "a.csv",
        *listing("Name,Start", *cells),
        site=MILL.with_settings(date_order=order),
    )
    assert found == BY_DAY and words in said and bool(said) == bool(words)


@pytest.mark.parametrize("written", ["15/03", "15.3", "15.03.", "15 Mar", "3/15", "9999-12-31"])
def test_a_date_with_no_real_year_is_refused(tmp_path, written):
    with pytest.raises(InputError, match="row 2: .*(no year|Check its year)"):
        starts_in(tmp_path / "a.csv", *listing("Name,Start", written, "2027-04-05", "2027-05-03"))


@pytest.mark.parametrize(
    "more",
    [
        ["Mill reline,2027-03-15,2027-03-16"],
        ["Mill reline,2027-03-10,2027-03-20"],
        [
            "Belt change,2027-04-05,2027-05-03",
            "Belt change,2027-04-05,2027-04-05",
            "Belt change,2027-05-01,2027-05-31",
        ],
    ],
    ids=["one member", "one member among other steps", "nested"],
)
@pytest.mark.parametrize("flagged", [False, True])
def test_summaries_of_a_jobs_own_name_are_passed_over(tmp_path, more, flagged):
    rows = [*(f"{row},{'Yes' * flagged}" for row in more), *ROWS]
    found, said = starts_in(tmp_path / "a.csv", "Name,Start,Finish,Summary", *rows)
    assert found == BY_DAY and said.count("(a summary)") == len(more)


@pytest.mark.parametrize(
    "stranger",
    [
        "Mill reline,2027-03-12,2027-03-12,0 days",
        "Belt change 7,2027-03-20,,",
        "Belt change (305),2027-03-20,,",
    ],
)
def test_a_milestone_or_another_machines_job_is_not_an_operation(tmp_path, stranger):
    found, said = starts_in(tmp_path / "a.csv", "Name,Start,Finish,Duration", stranger, *ROWS)
    assert found == BY_DAY and "row 2" in said


def test_members_of_a_recurring_task_may_be_numbered_on_from_last_year(tmp_path):
    rows = ["Mill reline 2027,2027-03-15", "Belt change 13,2027-04-05", "Belt change 14,2027-05-03"]
    assert starts_in(tmp_path / "a.csv", "Name,Start", *rows) == (BY_DAY, "")


@pytest.mark.parametrize(
    "header",
    [
        "Name,Baseline1 Start,New Start",
        "Name,BL Project Start,Start",
        "Name,Actual Start,Start (rev C)",
    ],
)
def test_the_current_dates_are_chosen_and_named(tmp_path, header):
    rows = listing(header, *(f"2027-03-02,2027-{day}" for day in ("03-15", "04-05", "05-03")))
    found, said = starts_in(tmp_path / "a.csv", *rows)
    assert found == BY_DAY and f"starts are read from '{header.rpartition(',')[2]}'" in said


def test_a_date_takes_no_other_dates_time_or_end(tmp_path):
    header = "Description,Bas. start date,Sched. start time,Sched. finish"
    rows = listing(header, *(f"2027-{day},18:00,2027-06-01" for day in ("03-15", "04-05", "05-03")))
    found, said = starts_in(tmp_path / "a.csv", *rows)
    assert found == BY_DAY and "the plan says" not in said and "Sched. start time" in said


def test_names_come_from_whichever_of_two_descriptions_has_them(tmp_path):
    rows = (f"Plant,{row},North" for row in ROWS)
    found, said = starts_in(
        tmp_path / "a.csv", "Description,Description,Start,Finish,Description", *rows
    )
    assert found == BY_DAY and "names are read from 'Description (column 2)'" in said


def test_a_run_from_evening_to_evening_is_no_longer_than_it_lasts(tmp_path):
    rows = listing("Name,Start,Finish", *(f"2027-{a} 18:00,2027-{b} 18:00" for a, b in RUNS))
    assert (
        "the plan says"
        not in starts_in(tmp_path / "a.csv", *rows, site=MILL.with_settings(period=1))[1]
    )


def test_a_cover_sheet_is_passed_over(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("Cover").write_column(0, 0, ["Title", "Shutdowns for 2027"])
        sheet = book.add_worksheet("Tasks")
        for number, row in enumerate(["Name,Start,Finish", *ROWS]):
            sheet.write_row(number, 0, row.split(","))
    found, said = starts_in(tmp_path / "a.xlsx")
    assert found == BY_DAY and "only its sheet 'Tasks' is read, and not 'Cover'" in said


OFFICE_97 = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.ics", b"BEGIN:VCALENDAR\r\nEND:VCALENDAR", "an iCalendar file.*as CSV"),
        ("a.xls", OFFICE_97, "an Excel 97-2003 workbook.*save it as .xlsx"),
        ("a.xlsx", OFFICE_97, "or one with a password"),
        ("a.xls", b"<html><table><tr><td>Name</td></tr></table>", "a web page.*save it as .xlsx"),
        ("a.mpp", OFFICE_97, "a Microsoft Project file.*XML"),
        ("a.xer", b"ERMHDR\t19.12\n%T\tTASK", "Primavera P6 XER file.*Export"),
        ("a.txt", "ERMHDR\t19.12\n%T\tTASK".encode("utf-16"), "Primavera P6 XER file"),
        (
            "a.xml",
            b'<?xml version="1.0"?>\n<APIBusinessObjects xmlns="x"><Project/>',
            "Primavera P6 XML.*Export",
        ),
    ],
)
def test_another_programs_file_is_named_for_what_it_is(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    for read_it in (planlib.read_site, lambda path: planlib.read_plan(MILL, path)):
        with pytest.raises(InputError, match=words):
            read_it(tmp_path / name)


def test_the_text_that_sap_calls_xls_is_read(tmp_path):
    assert (
        starts_in(
            tmp_path / "a.xls", *(row.replace(",", "\t") for row in ["Name,Start,Finish", *ROWS])
        )[0]
        == BY_DAY
    )
