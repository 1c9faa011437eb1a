"""Logs as plants export them, with rates worked by hand. Each is read over 240 hours."""

import random

import pytest

import planlib
from planlib import InputError
from tests.support import DATA, warnings_of

CASES = DATA / "cases/logs"
SITE = planlib.read_site(CASES / "site.yaml")
RANGE = {"since": "2026-03-01", "until": "2026-03-10"}


def hours(table):
    """The events, the hours down and the hours up of a table's only row."""
    (row,) = table.itertuples()
    figures = [row.events, 24 * row.mttr * row.events, 24 * row.mtbf * row.events]
    return pytest.approx(figures, rel=1e-3)


def read(tmp_path, text, *mappings, **options):
    (tmp_path / "log.csv").write_text(text.replace(" | ", "\n"), encoding="utf-8")
    site = SITE
    for column, value, means in mappings:
        site = site.add("mappings", column=column, value=value, means=means)
    return warnings_of(planlib.read_stops, site, tmp_path / "log.csv", **(RANGE | options))


@pytest.mark.parametrize(
    ("name", "events", "down", "up"),
    [
        ("sap-notifications.csv", 2, 4, 236),
        ("maximo-orders.csv", 2, 4, 224),
        ("delay-classes.csv", 2, 6, 210),
        ("process-delays.csv", 1, 6, 216),
        ("cancelled.csv", 1, 6, 210),
        ("emergency-shutdown.csv", 3, 9, 231),
        ("across-the-range.csv", 3, 66, 174),
        ("still-open.csv", 3, 108, 132),
        ("end-is-null.csv", 2, 50, 190),
        ("cut-at-2359.csv", 2, 16, 224),
        ("cut-at-2400.csv", 2, 6, 234),
        ("two-in-a-day.csv", 2, 6, 234),
        ("daylight-saving.csv", 1, 4, 236),
        ("time-cell-under-hours.xlsx", 2, 3, 237),
        ("days-and-clock.csv", 2, 36, 204),
        ("finish-and-duration.csv", 2, 8, 232),
        ("seconds.csv", 1, 2, 238),
        ("historian.csv", 1, 2, 238),
        ("own-codes.csv", 2, 8, 208),
    ],
)
def test_the_worked_cases(name, events, down, up):
    site = CASES / "own-codes.yaml" if name == "own-codes.csv" else SITE
    assert hours(planlib.read_stops(site, CASES / name, **RANGE)) == [events, down, up]


A = "mill,2026-03-02 08:00,2026-03-02 10:00"
B = "mill,2026-03-05 00:00,2026-03-05 12:00"


@pytest.mark.parametrize(
    ("header", "failed", "other", "up"),
    [
        ("Work Type", "EM", "PM", 226),
        ("Category", "Unplanned shutdown", "Planned corrective", 226),
        ("Time Usage Category", "Down", "Operating Delay", 238),
        ("Delay Class Name", "8200 Health Event", "3000_Scheduled_Maintenance", 226),
        ("type", "Chute blocked", "Standby - no trucks", 238),
        ("type", "Standby generator fault", "Blocked", 238),
        ("type", "Waiting for parts", "Waiting for trucks", 238),
        ("State", "Breakdown", "Running", 238),
        ("Status", "Unplanned", "Planned", 226),
        ("Status", "Open", "Not started", 238),
        ("System status", "NOCO ORAS", "NOCO DLFL", 238),
        ("Breakdown", "X", "", 238),
        ("Work Type,Breakdown", "CM,X", "CM,", 238),
        ("Work Type,DOWNTIME", "CM,1", "CM,0", 238),
        ("Is planned", "N", "Y", 226),
        ("Unplanned?", "TRUE", "FALSE", 226),
        ("Cancelled", "no", "yes", 238),
        ("Reason", "bearing", "Planned maintenance", 226),
        ("Clase", "Unscheduled", "Scheduled", 226),
        ("Description", "bearing", "overhaul", 226),
    ],
)
def test_a_category_says_that_a_stop_is_no_breakdown(tmp_path, header, failed, other, up):
    table, said = read(tmp_path, f"asset,start,end,{header} | {A},{failed} | {B},{other}")
    assert hours(table) == [1, 2, up] and "row 3" in said


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Shift", "AM", "PM"),
        ("Priority", "Emergency", "Scheduled"),
        ("Entered", "CM", "JB"),
        ("Comment", "service brake stuck", "found during inspection"),
        ("Fault code", "E2", "E5"),
        ("Equipment type", "mill", "mill"),
        ("Loss", "1200", "5400"),
        ("Duration", "a while", "#DIV/0!"),
        ("Created on", "soon", "31.12.9999"),
        ("Shift start,Shift end", "06:00,18:00", "18:00,06:00"),
        ("Repair start,Repair end", "2026-03-02 09:00,2026-03-02 10:00", ","),
        ("Failure class", "PUMPS", "M1"),
        ("Failure date", "2026-03-01", "2026-03-05"),
        ("Root cause study", "Complete", "Not started"),
        ("Trade", "Mechanical", "Service"),
        ("Emergency", "Y", "N"),
        ("Status", "Historical", "Historical"),
        ("Closed", "N", "Y"),
    ],
)
def test_a_column_that_is_not_needed_changes_nothing(tmp_path, header, first, second):
    table, _ = read(tmp_path, f"asset,start,end,{header} | {A},{first} | {B},{second}")
    assert hours(table) == [2, 14, 226]


@pytest.mark.parametrize(
    ("header", "first", "second", "cause"),
    [
        ("Functional Loc.", "mill", "crusher", "name different assets"),
        ("Order Type", "PM01", "PM02", "own codes"),
        ("type,Planned", "breakdown,no", "breakdown,yes", "'Planned' says planned, but 'type'"),
        ("type,Clase", "breakdown,x", "breakdown,Standby", "'Clase' is not read, but says"),
        ("Reason", "bearing", "scheduled liner change", "'Reason' reads as if"),
        ("Status,User status", "COMP,", "COMP,Cancelled", "says cancelled, but 'Status' says done"),
        ("Field start,Field end", "2026-03-02 09:00,2026-03-02 10:00", ",", "either could be"),
    ],
)
def test_a_doubt_stops_with_rows_that_settle_it(tmp_path, header, first, second, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(tmp_path, f"asset,start,end,{header} | {A},{first} | {B},{second}")
    rows = str(caught.value).partition("\nmappings:")[2]
    text = (CASES / "site.yaml").read_text().replace("format: 2", "format: 3")
    (tmp_path / "site.yaml").write_text(f"{text}mappings:{rows}")
    assert len(planlib.read_stops(tmp_path / "site.yaml", tmp_path / "log.csv", **RANGE)) == 1


@pytest.mark.parametrize(
    ("text", "figures"),
    [
        ("asset,start,duration | mill,2026-03-02 08:00,2h 30m", [1, 2.5, 237.5]),
        ("asset,start,hours | mill,2026-03-02 08:00,2.5E+00", [1, 2.5, 237.5]),
        ("asset,start,duration | -,date,s | mill,2026-03-02 08:00,1800", [1, 0.5, 239.5]),
        ("Name,Date,Time,Duration（h） | mill,2026-03-02,08:00,2", [1, 2, 238]),
        ("asset,date,hours | mill,2026-03-02,2 | mill,2026-03-04,", [1, 2, 238]),
        (f"asset,Failure start,Repair end | {A}", [1, 2, 238]),
        ("asset,start,Downtime | mill,2026-03-02 08:00,1", [1, 24, 216]),
        # As SAP has a stop that is not over, and then a notice of a fault that stopped nothing.
        (
            "Equipment,Malfunct. start,Malfunct.end,Breakdown dur.,Breakdown | "
            "mill,09.03.2026 12:00,00.00.0000,0,X | mill,10.03.2026 07:00,,0,",
            [1, 36, 204],
        ),
        ("asset,start,duration | mill,2026-03-02 08:00,PT1H30M", [1, 1.5, 238.5]),
        ('asset,start,duration | mill,2026-03-02 08:00,"1 day, 2:00:00"', [1, 26, 214]),
        ("asset,start,Duration (mm:ss) | mill,2026-03-02 08:00,30:00", [1, 0.5, 239.5]),
        ("asset,start,Minutes lost | mill,2026-03-02 08:00,90", [1, 1.5, 238.5]),
        ("asset,start,Breakdown dur.,Unit | mill,2026-03-02 08:00,90,MIN", [1, 1.5, 238.5]),
        ("asset,date,end time,hours | mill,2026-03-02,10:00,2", [1, 2, 238]),
        ("asset,end,hours | mill,2026-03-01,2 | mill,2026-03-10,3", [2, 5, 235]),
        (
            "asset,start,end,hours | mill,,2026-03-02 10:00,2 | mill,2026-03-04 10:00,,3",
            [2, 5, 235],
        ),
        ("asset,start,end | mill,2026-03-02 00:00,2026-03-03 00:00", [1, 24, 216]),
        ("asset,start,end | mill,2026-03-02 00:00:00,2026-03-02 00:00:00", [1, 24, 216]),
        (f"asset,start,end | {A} | mill,2026-03-04 18:00,2026-03-05", [2, 8, 232]),
        (f"asset,start,end | {A} | mill,2026-03-02 10:00:45,2026-03-02 11:00", [1, 3, 237]),
        (f"asset,start,end | {A} | mill,2026-03-02 10:02,2026-03-02 11:02", [2, 3, 237]),
        ("asset,start,end | mill,2026-03-02,2026-03-03 | mill,2026-03-04,2026-03-04", [2, 72, 168]),
        ("asset,date,hours,type | mill,2026-03-02,8,PM | mill,2026-03-02,2,CM", [1, 2, 230]),
        (
            f"asset,start,end,type | {B},standby | mill,2026-03-05 01:00,2026-03-05 03:00,",
            [1, 2, 238],
        ),
        # The clocks go back, so the second piece follows the first.
        (
            "asset,start,end | mill,2026-03-02T01:00+11:00,2026-03-02T02:30+11:00 | "
            "mill,2026-03-02T02:30+11:00,2026-03-02T02:10+10:00",
            [1, 13 / 6, 240 - 13 / 6],
        ),
        # Later stops show that it ran again, so only its end was left out.
        (f"asset,start,end | mill,2026-03-01 08:00, | {A}", [1, 2, 238]),
    ],
)
def test_times(tmp_path, text, figures):
    assert hours(read(tmp_path, text)[0]) == figures


def test_a_figure_that_a_comma_cuts_in_two_is_refused(tmp_path):
    with pytest.raises(InputError, match="row 2: duration: the comma in 1,250 ends the cell"):
        read(tmp_path, "asset,start,minutes,why | mill,2026-03-02 08:00,1,250,belt")


def test_a_range_that_closes_at_a_midnight_does_not_include_that_day(tmp_path):
    table, _ = read(tmp_path, f"asset,start,end | {A}", until="2026-03-11 00:00")
    assert hours(table) == [1, 2, 238]


def test_with_no_stated_range_the_mtbf_has_no_bias(tmp_path):
    rng = random.Random(0)
    found = []
    for _ in range(400):
        starts = [1.5]
        for _ in range(4):
            starts.append(starts[-1] + 0.25 + rng.expovariate(1 / 20))
        rows = " | ".join(f"mill,{start:.5f},6" for start in starts)
        table, _ = read(tmp_path, f"asset,start,hours | {rows}", since=None, until=None)
        found.append(table.mtbf[0])
    assert sum(found) / len(found) == pytest.approx(20, abs=1.25)  # 2.5 standard errors


def test_a_second_column_of_assets_serves_where_the_first_is_empty(tmp_path):
    text = f"Equipment,start,end,Functional Loc. | {A}, | {B.removeprefix('mill')},mill"
    assert hours(read(tmp_path, text)[0]) == [2, 14, 226]


def test_a_tag_may_look_like_a_date(tmp_path):
    text = f"Equipment,start,end | {A.replace('mill', '10-02-01')}"
    assert hours(read(tmp_path, text, ("Equipment", "10-02-*", "mill"))[0]) == [1, 2, 238]


def test_one_tag_may_stand_for_several_nodes(tmp_path):
    rows = [A.replace("mill", "Line 1") + ",CM", B + ",PM"]
    text = " | ".join(["asset,start,end,type", *rows])
    table, _ = read(tmp_path, text, ("ASSET", "line  1", "mill; crusher"))
    assert table["at"][0] == ["crusher", "mill"] and hours(table) == [1, 2, 238]


def test_an_exact_value_wins_over_a_pattern_and_a_longer_pattern_over_a_shorter(tmp_path):
    stated = [("type", "*", "idle"), ("type", "P*", "planned"), ("type", "PM", "breakdown")]
    text = f"asset,start,end,type | {A},PM | {B},P7 | mill,2026-03-08,2026-03-09,failure"
    assert hours(read(tmp_path, text, *stated)[0]) == [1, 2, 226]


def test_a_value_that_is_neither_mapped_nor_known_is_refused_in_the_sites_own_rows(tmp_path):
    text = f"asset,start,end,Code | {A},E1 | {B},Z9 | {B},Standby | pump,1,2,Q5"
    with pytest.raises(InputError, match=r"neither in mappings nor known: Z9\.\n"):
        read(tmp_path, text, ("Code", "E*", "breakdown"))
