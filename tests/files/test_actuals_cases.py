"""Actuals as plants export them, with what a roll must make of them. Days are in 2027."""

import re
from datetime import date

import pytest

import planlib
from planlib import InputError
from tests.support import DATA, ROOT, warnings_of

CASES = DATA / "cases/actuals"


@pytest.fixture
def roll(tmp_path):
    """Rolls a site with a worked case, or with a list whose rows are parted by bars."""

    def rolled(site, to, actuals, *mappings):
        site = planlib.read_site(CASES / f"{site}.yaml") if isinstance(site, str) else site
        for column, value, means in mappings:
            site = site.add("mappings", column=column, value=value, means=means)
        path = CASES / actuals
        if "|" in actuals:
            path = tmp_path / "actuals.csv"
            path.write_text(actuals.replace(" | ", "\n"), encoding="utf-8")
        return warnings_of(site.roll, f"2027-{to}", path)

    return rolled


def cell(site, column):
    return str(site.tables["shutdowns"][0][column])


def next_due(site):
    (series,) = site.series.values()
    return site.horizon.date_of(
        site.horizon.day_at(series.due[0] if series.due else series.next_due)
    )


def hours_used(site):
    return 24 * site.tables["shutdowns"][0]["used"].days


@pytest.mark.parametrize(
    ("name", "site", "to", "account"),
    [
        ("two-shifts.csv", "yearly", "02-01", "Done: HV."),
        ("midnight-finish.csv", "shifts", "01-12", "Done: service."),
        ("finish-at-2400.csv", "shifts", "01-12", "Under way: service, until 2027-01-13 00:00."),
        ("to-be-completed.csv", "shifts", "01-15", "Done: nothing.\nOverdue: service"),
        ("sap-two-statuses.csv", "crusher", "02-20", "Done: crusher service (2 jobs)."),
        ("sap-german.csv", "crusher", "02-11", "Done: crusher service.\nUnder way: crusher"),
        ("maximo.csv", "crusher", "02-05", "Done: crusher service."),
        ("other-equipment.csv", "two-crushers", "02-22", "Done: jaw service.\nOverdue: jaw"),
    ],
)
def test_the_worked_cases(roll, name, site, to, account):
    assert account in roll(site, to, name)[1]


def test_the_dates_of_the_worked_cases(roll):
    assert cell(roll("yearly", "02-01", "two-shifts.csv")[0], "due") == "2028-02-01"
    assert cell(roll("crusher", "02-05", "maximo.csv")[0], "last_start") == "2027-01-22"
    plan = planlib.read_plan(
        planlib.read_site(CASES / "monthly.yaml"), CASES / "p6-begun-and-not.xlsx"
    )
    assert list(plan.values()) == [11, 31 + 12, 59 + 10]


HEADER = "Task Name,Actual Start,Actual Finish | "


@pytest.mark.parametrize(
    ("second", "last"),
    [
        ("corrected-week2.csv", ("2027-01-12", "2027-01-13")),
        (HEADER + "service,2027-01-08,2027-01-08", ("2027-01-08", "2027-01-08")),
        (HEADER + "service,2027-01-10,2027-01-13", ("2027-01-10", "2027-01-13")),
        (HEADER + "service,2027-01-02,2027-01-03", ("2027-01-02", "2027-01-03")),
        (HEADER + "service,2027-01-10,2027-01-11", ("2027-01-10", "2027-01-11")),
        (HEADER + "service,2027-01-15,2027-01-15", ("2027-01-10", "2027-01-15")),
        (HEADER + "service,2027-01-20,2027-01-21", ("2027-01-10", "2027-01-11")),
    ],
)
def test_a_later_list_corrects_an_earlier_one(roll, second, last):
    site, _ = roll(roll("monthly", "01-15", "corrected-week1.csv")[0], "01-22", second)
    assert (cell(site, "last_start"), cell(site, "last_end")) == last
    assert next_due(site) == date(2027, 2, 10)


@pytest.mark.parametrize("finish", ["11.01.2027", "12.01.2027"])
@pytest.mark.parametrize("between", [" ", ","])
def test_where_every_time_is_midnight_the_jobs_duration_settles_its_last_day(roll, finish, between):
    header = "Name,Actual start,Act. start time,Actual finish,Act.finish time"
    header = header if between == "," else "Name,Actual start,Actual finish"
    row = f"service,10.01.2027{between}00:00:00,{finish}{between}00:00:00"
    site, said = roll("monthly", "01-15", f"{header} | {row}")
    assert cell(site, "last_end") == "2027-01-11" and "every clock time is 00:00" in said


def test_a_later_list_that_cancels_a_job_is_told_that_it_still_counts(roll):
    site, _ = roll("monthly", "01-15", "corrected-week1.csv")
    _, said = roll(site, "01-22", "Name,Actual Start,Status | service,2027-01-10,Cancelled")
    assert "row 2: is not done, but an earlier roll made it the last_start" in said


def test_a_job_whose_turn_is_not_yet_near_is_named(roll):
    rows = "service,2027-01-10,2027-01-11 | service,2027-01-18,2027-01-19"
    site, said = roll("monthly", "01-22", HEADER + rows)
    assert next_due(site) == date(2027, 2, 10)
    assert "row 3: 'service' on day 18 (2027-01-18) is not counted" in said
    early = rows.replace("01-18", "01-28").replace("01-19", "01-29")
    assert next_due(roll("monthly", "02-01", HEADER + early)[0]) == date(2027, 3, 10)


def test_rows_of_one_order_are_one_job_unless_it_stands_for_every_turn(roll):
    rows = "Order,Name,Actual Start | 7,crusher service,2027-01-20 | 7,crusher service,"
    site, said = roll("crusher", "02-20", rows + "2027-02-05")
    assert "Done: crusher service." in said and cell(site, "last_start") == "2027-01-20"
    with pytest.raises(InputError, match="whole interval(?s:.*)column: Order, means: ignore"):
        roll("crusher", "02-20", rows + "2027-02-10")
    assert "(2 jobs)" in roll("crusher", "02-20", rows + "2027-02-10", ("Order", None, "ignore"))[1]


def test_jobs_that_come_round_often_stay_apart(roll):
    site = planlib.read_site(CASES / "crusher.yaml")
    site = site.edit("shutdowns", "crusher service", every=2, tolerance=0)
    rows = " | ".join(f"crusher service,2027-01-0{day},2027-01-0{day}" for day in (2, 4, 6))
    assert "(3 jobs)" in roll(site, "01-08", HEADER + rows)[1]


PLANNED = "crusher service,2027-01-20,2027-01-20"


@pytest.mark.parametrize(
    ("status", "is_done"),
    [
        *((it, True) for it in ("COMP", "CLOSE", "Completed late", "REL CNF CANC", "TK_Complete")),
        *((it, True) for it in ("Complete - awaiting paperwork", "Completed, not closed", "100%")),
        *((it, False) for it in ("Not completed", "Will be done", "Incomplete", "CAN", "WMATL")),
        *((it, False) for it in ("TECO NCMP", "Closed - cancelled", "Closed not done", "Skipped")),
        *((it, False) for it in ("Awaiting completion", "Ready to start", "Cannot be completed")),
    ],
)
def test_a_status_is_read_as_a_phrase(roll, status, is_done):
    _, said = roll("crusher", "01-25", f'Name,Start,Finish,Status | {PLANNED},"{status}"')
    assert ("Done: crusher service." in said) == is_done and "Under way" not in said


@pytest.mark.parametrize(
    "text",
    [
        f"Name,Start,Finish,System status,User status | {PLANNED},TECO,INIT",
        f"Name,Start,Finish,System status,User status | {PLANNED},REL,COMP",
        f"Name,Start,Finish,Done? | {PLANNED},Y",
        f"Name,Start,Finish,Estado | {PLANNED},Done | crusher service,2027-02-10,,Not started",
        f"Name,Start,Finish,Status,Actual Start,Actual Finish | {PLANNED},TECO,,",
        f"Name,Actual Start,Actual Finish,Status,Parts,Reading | {PLANNED},REL,Not started,40",
        f"Name,Actual Start,Actual Finish,Equipment | {PLANNED},10004711",
        f"Name,Actual Start,Actual Finish,Equipment,Area | {PLANNED},Jaw crusher,pit",
        "Name,Date completed | crusher service,2027-01-20",
        "Name,Actual Start,Actual Finish | crusher service,46407.25,46408 | other,46407.25,46407.5",
        "Name,Date,Status | crusher service,2027-01-20,Done",
        "Name,Actual Finish,Actual duration | crusher service,2027-01-20 18:00,12h",
        "Name,Actual Start,Actual Finish | crusher service,2027-01-20 00:00:00,2027-01-20 00:00:00",
    ],
)
def test_other_ways_to_say_that_a_job_is_done(roll, text):
    site, said = roll("crusher", "01-25", text)
    assert "Done: crusher service." in said
    assert (cell(site, "last_start"), cell(site, "last_end")) == ("2027-01-20", "2027-01-20")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"Name,Start,Finish,Status,User status | {PLANNED},TECO,Cancelled", "says cancelled, but"),
        (f"Name,Start,Finish,Status,% Complete | {PLANNED},Not started,100", "says done, but"),
        (f"Name,Actual Start,Actual Finish,Status | {PLANNED},Not started", "has an actual finish"),
        (f"Name,Actual Start,Actual Finish,Outcome | {PLANNED},Cancelled", "'Outcome' is not read"),
        (f"Name,Start,Finish,Status | {PLANNED},Terminé", "no value of 'Status' is known"),
        (
            f"Name,Start,Finish,Status,Site start,Site end | {PLANNED},Done,2027-01-22,2027-01-22",
            "either could be meant",
        ),
        (
            f"Name,Actual Start,Actual Finish,Equipment | {PLANNED},crusher 3",
            "does not show which rows of 'crusher service'",
        ),
        (
            f"Name,Actual Start,Actual Finish,Equipment | {PLANNED},CR-01 | {PLANNED},CR-02",
            "does not show which rows of 'crusher service'",
        ),
    ],
)
def test_a_doubt_stops_with_rows_that_settle_it(roll, tmp_path, text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        roll("crusher", "01-25", text)
    rows = str(caught.value).partition("\nmappings:")[2]
    site = (CASES / "crusher.yaml").read_text().replace("format: 2", "format: 3")
    (tmp_path / "site.yaml").write_text(f"{site}mappings:{rows}")
    assert "Done: " in roll(planlib.read_site(tmp_path / "site.yaml"), "01-25", text)[1]


def test_mappings_give_a_plants_own_words(roll):
    text = (
        "Texto,Equipo,Inicio,Fin real,Estado | 3W MECH 204,T1,2027-01-20,2027-01-21,Z5 | "
        "3W MECH 204,T2,2027-02-10,2027-02-10,Z5 | ,LINE,2027-02-14,2027-02-16,Z5"
    )
    site, said = roll(
        "two-crushers",
        "02-15",
        text,
        *(("Inicio", None, "actual start"), ("Texto", "3W MECH*", "jaw service")),
        *(("Equipo", "T1", "crusher 1"), ("Equipo", "T2", "crusher 2"), ("Estado", "Z5", "done")),
        ("Equipo", "LINE", "crusher 1; crusher 2"),
    )
    assert "Done: jaw service.\nUnder way: a breakdown at crusher 1" in said
    assert "a breakdown at crusher 2" in said
    assert cell(site, "last_end") == "2027-01-21"


def test_a_plan_takes_no_row_for_other_equipment_or_that_is_cancelled(tmp_path):
    rows = [f"crusher 1,{day},REL,{day}" for day in (21, 42, 63, 84, 105)]
    rows += ["crusher 2,30,REL,1", "crusher 1,50,REL DLFL,2", "crusher 1,22,REL,21"]
    lines = [
        "Description,Equipment,Start,System status,Order",
        *(f"jaw service,{it}" for it in rows),
    ]
    (tmp_path / "plan.csv").write_text("\n".join(lines))
    plan = planlib.read_plan(planlib.read_site(CASES / "two-crushers.yaml"), tmp_path / "plan.csv")
    assert list(plan.values()) == [21, 42, 63, 84, 105]


def test_a_reading_is_judged_by_its_date(roll):
    assert hours_used(roll("pump", "01-21", "meter-newest-first.csv")[0]) == pytest.approx(650 + 24)
    site, said = roll("pump", "02-10", "meter-of-the-old-part.csv")
    assert hours_used(site) == pytest.approx(120) and "at most 120 h is possible" in said
    with pytest.raises(InputError, match="row 2: .*at least 200 h and at most 680 h is possible"):
        roll("pump", "01-21", "meter-total.csv")


READINGS = "Name,Actual Start,Actual Finish,Date,Reading | "
REBUILT = "pump rebuild,2027-02-03,2027-02-04"


@pytest.mark.parametrize(
    ("rows", "used", "words"),
    [
        (f"{REBUILT},,100", 100, ""),
        (f"{REBUILT},,0", 120, ""),
        (f"{REBUILT},, | pump rebuild,,,2027-02-01,940", 120, "before the part now in place"),
        (f"{REBUILT},,990 | pump rebuild,,,2027-02-08,50", 98, ""),
        ("pump rebuild,,,,150", 150, "at least 200 h and at most 1,160 h"),
        ("pump rebuild,,,2027-01-20,600 | pump rebuild,,,2027-02-10,500", 500, "at least 600 h"),
    ],
)
def test_which_reading_counts(roll, rows, used, words):
    site, said = roll("pump", "02-10", READINGS + rows)
    assert hours_used(site) == pytest.approx(used)
    assert words in said and ("reading" in said) == bool(words)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (f"{REBUILT},, | pump rebuild,,,2027-02-08,990", "at most 96 h"),
        ("pump rebuild,,,2027-03-01,700", "dated after today"),
    ],
)
def test_a_reading_that_cannot_be_right_is_refused(roll, rows, words):
    with pytest.raises(InputError, match=words):
        roll("pump", "02-10", READINGS + rows)


@pytest.mark.parametrize("with_dates", [True, False])
@pytest.mark.parametrize("name", ["concentrator", "two-plants"])
def test_planlibs_own_project_export_marked_done_rolls_as_done(tmp_path, name, with_dates):
    site = planlib.read_site(ROOT / f"params/sites/{name}.yaml")
    site = site.with_settings(start_date=site.horizon.start_date or "2027-01-01")
    result = planlib.evaluate(
        site,
        next((ROOT / "params/plans").glob(f"{name}*r.csv"), None)
        or ROOT / f"params/plans/{name}.csv",
    )
    planlib.export(result, tmp_path / "plan.xml")
    ends = result.operations.start_day + result.operations.duration
    today = int(-(-ends.sort_values().iloc[len(ends) // 2] // 1))

    def marked(task):
        start, finish = re.search("<Start>(.*?)<.*<Finish>(.*?)<", task[0], re.DOTALL).groups()
        if start >= site.horizon.moment(site.horizon.index(today)).isoformat():
            return task[0]
        is_over = finish <= site.horizon.moment(site.horizon.index(today)).isoformat()
        dates = f"<ActualStart>{start}</ActualStart>"
        dates += f"<ActualFinish>{finish}</ActualFinish>" if is_over else ""
        share = f"<PercentComplete>{100 if is_over else 50}<"
        return task[0].replace("<PercentComplete>0<", dates * with_dates + share)

    text = re.sub("<Task>.*?</Task>", marked, (tmp_path / "plan.xml").read_text(), flags=re.DOTALL)
    (tmp_path / "done.xml").write_text(text)
    assert result.roll(today, tmp_path / "done.xml").to_dict() == result.roll(today).to_dict()
