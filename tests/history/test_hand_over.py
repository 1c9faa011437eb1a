"""What an update sends out, read back by readers that did not write it."""

from datetime import date
from xml.etree import ElementTree

import pytest
import vobject
from python_calamine import CalamineWorkbook

import planlib
from planlib.cli import main
from tests.support import PATIENT
from tests.support.sites import line

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
SERVICE = {"duration": 2, "count": "all", "every": 20, "every_from": "due", "tolerance": 2}
TABLES = line(
    60,
    {"name": "Works", "start_date": "2027-01-01", "currency": "k$"},
    format=2,
    shutdowns=[
        {"name": "stop", "due": 5, **SERVICE},
        {"name": "drain", "duration": 1},
        {"name": "reline", "duration": 3, "cost": 1.5},
    ],
    impacts=[{"shutdown": name, "at": ["mill"]} for name in ("stop", "drain", "reline")],
    crews=[{"name": "fitters", "capacity": 6}, {"name": "=crane/1", "capacity": 1}],
    crew_needs=[
        {"shutdown": "stop", "crew": "fitters", "amount": 2},
        {"shutdown": "reline", "crew": "fitters", "amount": 4},
        {"shutdown": "reline", "crew": "=crane/1", "amount": 1},
    ],
    gaps=[{"first": "drain", "second": "reline", "min": 4, "measured_from": "end"}],
)
SITE = planlib.Site.from_dict(TABLES)
PLAN = {"stop#1": 5, "stop#2": 25, "stop#3": 45, "drain": 20, "reline": 25}
UID_BY_36C3E60 = "f89d0f1f21271387754748d06429cd3d"  # of stop#2
PROJECT = {"": "http://schemas.microsoft.com/project"}


@pytest.fixture
def actuals(tmp_path):
    """The first stop is done, the drain was three days late, and the second stop is skipped."""
    path = tmp_path / "actuals.csv"
    path.write_text(
        "Task Name,Start,Actual Start,Actual Finish,Status\n"
        "stop,,2027-01-05,2027-01-06,\n"
        "drain,,2027-01-23,2027-01-23,\n"
        "stop,2027-01-25,,,Skipped\n"
    )
    return path


def updated(site, way, today, actuals, plan=PLAN):
    current = getattr(site, way)(today, actuals, plan=plan)
    published = planlib.read_plan(SITE, PLAN)
    return planlib.solve(current, start=published, time_limit=PATIENT, progress=False)


def events(result, path):
    planlib.export(result, path / "plan.ics")
    calendar = vobject.readOne((path / "plan.ics").read_text(encoding="utf-8"), validate=True)
    by_uid = {event.uid.value: event for event in calendar.vevent_list}
    assert len(by_uid) == len(calendar.vevent_list)
    return by_uid


def test_a_uid_is_the_one_that_36c3e60_gave(tmp_path):
    published = events(planlib.evaluate(SITE, PLAN), tmp_path)
    assert published[UID_BY_36C3E60].summary.value == "stop#2"


@pytest.mark.parametrize("way", ["as_of", "roll"])
def test_a_job_keeps_its_uid_and_a_dropped_one_is_cancelled(way, actuals, tmp_path):
    published = events(planlib.evaluate(SITE, PLAN), tmp_path)
    sent = events(updated(SITE, way, 24, actuals), tmp_path)
    now = {published[uid].summary.value: event for uid, event in sent.items()}
    assert now["stop#2"].status.value == "CANCELLED"
    assert now["stop#2"].dtstart.value == date(2027, 1, 25)
    assert now["stop#3"].dtstart.value == date(2027, 2, 14)
    assert now["reline#1"].dtstart.value >= date(2027, 1, 28)
    assert now["reline#1"].description.value.endswith("Crews: fitters (4), =crane/1 (1)")


def test_a_uid_outlasts_two_rolls_and_a_file(actuals, tmp_path):
    published = events(planlib.evaluate(SITE, PLAN), tmp_path)
    planlib.convert(SITE.roll(10, plan=PLAN), tmp_path / "rolled.xlsx")
    rolled = planlib.read_site(tmp_path / "rolled.xlsx").roll("2027-01-30", actuals)
    sent = events(planlib.solve(rolled, time_limit=PATIENT, progress=False), tmp_path)
    (uid,) = (uid for uid, event in sent.items() if event.summary.value == "stop#1")
    assert published[uid].summary.value == "stop#3"


def test_two_projects_from_init_share_no_uid(tmp_path):
    uids = []
    for folder in (tmp_path / "north", tmp_path / "south"):
        planlib.init(folder)
        files = (folder / "params" / name for name in ("sites/my-site.xlsx", "plans/my-plan.csv"))
        uids.append(events(planlib.evaluate(*files), folder).keys())
    assert uids[0] and not uids[0] & uids[1]


def test_the_project_file_has_crews_costs_links_and_actual_dates(actuals, tmp_path):
    planlib.export(updated(SITE, "as_of", 24, actuals), tmp_path / "plan.xml")
    project = ElementTree.parse(tmp_path / "plan.xml")

    def texts(element, *tags):
        return tuple(element.findtext(tag, None, PROJECT) for tag in tags)

    tasks = {texts(task, "Name")[0]: task for task in project.iterfind("Tasks/Task", PROJECT)}
    actual = ("ActualStart", "ActualFinish", "PercentComplete")
    assert texts(tasks["drain#1"], *actual) == ("2027-01-23T00:00:00", "2027-01-24T00:00:00", "100")
    assert texts(tasks["reline#1"], *actual, "FixedCost") == (None, None, "0", "150000")
    link = tasks["reline#1"].find("PredecessorLink", PROJECT)
    four_days = str(4 * 24 * 600)
    assert texts(link, "PredecessorUID", "Type", "LinkLag") == (
        *texts(tasks["drain#1"], "UID"),
        "1",
        four_days,
    )
    crews = dict(texts(it, "UID", "Name") for it in project.iterfind("Resources/*", PROJECT))
    assignments = project.iterfind("Assignments/*", PROJECT)
    needs = [texts(it, "TaskUID", "ResourceUID", "Work") for it in assignments]
    (reline,) = texts(tasks["reline#1"], "UID")
    assert {crews[crew]: work for task, crew, work in needs if task == reline} == {
        "fitters": "PT288H0M0S",
        "=crane/1": "PT72H0M0S",
    }


def test_each_crew_gets_a_sheet_of_its_own_changes(actuals, tmp_path):
    pinned = SITE.add("occurrences", shutdown="reline", start=30)
    planlib.convert(pinned, tmp_path / "site.yaml")
    planlib.evaluate(SITE, PLAN).save(tmp_path / "last")
    files = {"--plan": "last", "--actuals": "actuals.csv", "--out": "new"}
    flags = [word for flag, name in files.items() for word in (flag, str(tmp_path / name))]
    assert main(["update", str(tmp_path / "site.yaml"), "--today", "24", *flags, "--quiet"]) == 0
    book = CalamineWorkbook.from_path(tmp_path / "new/changes-by-crew.xlsx")
    fitters, crane = (book.get_sheet_by_name(name).to_python() for name in book.sheet_names)
    assert crane[0][0].endswith("1 changed for =crane/1")
    assert crane[3:] == [["reline#1", "moved", date(2027, 1, 25), date(2027, 1, 30), 1]]
    assert ["stop#2", "cancelled", date(2027, 1, 25), "", 2] in fitters
