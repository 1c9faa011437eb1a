"""Reading a plant's log of stops."""

from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

import planlib
from planlib import InputError, Site, studies
from planlib.engine.evaluator import terms_for_pricing
from planlib.engine.simulation.simulator import Simulator
from tests.support import warnings_of
from tests.support.sites import line

SITE = Site.from_dict(line(settings={"start_date": "2027-01-01"}))
# Over ten days the mill is down for 6 hours, and then for 12.
SPAN = {"since": "2026-03-21", "until": "2026-03-30"}
TWO_STOPS = [9.25 / 2, 9 / 24, 2]


def read(tmp_path, content, site=SITE, **options):
    (tmp_path / "log.csv").write_text(content, encoding="utf-8")
    return warnings_of(planlib.read_stops, site, tmp_path / "log.csv", **options)


def figures(table):
    (row,) = table[["mtbf", "mttr", "events"]].to_numpy().tolist()
    return pytest.approx(row, rel=1e-3)


@pytest.mark.parametrize(
    "content",
    [
        "asset,start,end\nmill,2026-03-21 18:00,2026-03-22 00:00\n"
        "Mill,2026-03-27 22:00,2026-03-28 10:00",
        "asset,start,duration\nmill,2026-03-21 18:00,6h\nmill,2026-03-27 22:00,720 min",
        "Equipment,Stop start,Downtime (h)\nmill,21/03/2026 18:00,6\nmill,27/03/2026 22:00,12",
        "machine;Start time;Hours\nmill;21.03.26 18:00;6,0\nmill;27.03.26 22:00;12,0",
        "asset,start,downtime_min\nmill,27/03/26 22:00,720\nmill,21/03/26 18:00,360",
        "asset,start,duration\nmill,2026-03-21,6:00\nmill,2026-03-27,12:00:00",
        "Date,Plant item,From,To\n2026-03-21,mill,18:00,24:00\n2026-03-27,mill,22:00,10:00",
        "asset,start date,start time,end date,end time\n"
        "mill,2026-03-21,18:00,2026-03-22,00:00\nmill,2026-03-27,22:00,2026-03-28,10:00",
        # Stops that overlap or touch are one, and so is a row that was entered twice.
        "asset,start,duration\nmill,2026-03-21 18:00,6h\nmill,2026-03-21 18:00,6h\n"
        "mill,2026-03-27 22:00,8h\nmill,2026-03-28 01:00,6h\nmill,2026-03-28 07:00,3h",
    ],
)
def test_the_forms_of_a_log(tmp_path, content):
    table, _ = read(tmp_path, content, **SPAN)
    assert figures(table) == TWO_STOPS and table["at"][0] == ["mill"]


def test_a_workbook_with_times_and_lengths_as_excel_keeps_them(tmp_path):
    starts = [datetime(2026, 3, 21, 18), datetime(2026, 3, 27, 22)]
    ends = [datetime(2026, 3, 22), datetime(2026, 3, 28, 10)]
    pd.DataFrame({"asset": "mill", "start": starts, "end": ends}).to_excel(
        tmp_path / "log.xlsx", index=False
    )
    assert figures(planlib.read_stops(SITE, tmp_path / "log.xlsx", **SPAN)) == TWO_STOPS
    book = openpyxl.Workbook()
    book.active.append(["asset", "start", "duration"])
    for start, end in zip(starts, ends, strict=True):
        book.active.append(["mill", start, end - start])
    book.save(tmp_path / "log.xlsx")
    assert figures(planlib.read_stops(SITE, tmp_path / "log.xlsx", **SPAN)) == TWO_STOPS


def test_fractions_of_a_day_are_read_unless_they_could_be_dates_with_no_year(tmp_path):
    content = "asset,start,end\nmill,1.75,2\nmill,7.5,8"
    assert figures(read(tmp_path, content, since=1, until=10)[0]) == TWO_STOPS
    with pytest.raises(InputError, match="row 2: start: '15.03' looks like a date with no year"):
        read(tmp_path, "asset,start,hours\nmill,15.03,2\nmill,17.04,3")


def test_in_a_log_of_whole_days_the_last_day_counts(tmp_path):
    table, said = read(tmp_path, "asset,start,end\nmill,1,2\nmill,10,10")
    assert figures(table) == [7, 1.5, 2] and "under 10 breakdowns of mill (2)" in said


@pytest.mark.parametrize(
    ("header", "planned", "unplanned"),
    [
        ("type", "mill,3,2 days,Planned maintenance", "Unplanned"),
        ("category", "mill,3,2 days,Scheduled", "not planned"),
        ("planned", "mill,3,2 days,yes", "no"),
        ("reason", "mill,3,2 days,Stop 2", "bearing"),
        ("type", "stop,3,2 days,", ""),
    ],
)
def test_planned_stops_are_left_out_with_their_time(tmp_path, header, planned, unplanned):
    rows = [f"mill,{day},1 day,{unplanned}" for day in (1, 4, 10)]
    table, said = read(tmp_path, "\n".join([f"asset,start,duration,{header}", planned, *rows]))
    assert figures(table) == [6, 1, 2]
    assert "row 2 (planned); row 4 (during a planned stop)" in said


def test_the_plan_says_which_stops_were_planned(tmp_path):
    content = "asset,start,duration (h)\nmill,1,24\nmill,3,50\nmill,10,24"
    assert figures(read(tmp_path, content, plan={"stop": 3})[0]) == [6, 1, 2]


def test_what_is_not_counted_is_named(tmp_path):
    rows = ["mill,1,2,3h,electrical,Ann", "mil,3,4,,,", "mill,5,,,,", "mill,8,9,,,", ",1,2,,,"]
    _, said = read(tmp_path, "\n".join(["asset,start,end,duration,type,crew", *rows]))
    for part in ("row 3 ('mil' is no node or named link. Did you mean 'mill'?)", "row 4 (no end)"):
        assert part in said
    assert (
        "row 6 (no asset)" in said and "ignored: crew" in said and "breakdowns: electrical" in said
    )
    assert "read as days" in read(tmp_path, "asset,start,duration\nmill,1,2\nmill,9,1")[1]
    assert (
        "disagree in row 2"
        in read(tmp_path, "asset,start,end,hours\nmill,1,1.5,3\nmill,9,9.5,12")[1]
    )


def test_a_mistyped_year_and_a_log_with_no_planned_stop_are_pointed_out(tmp_path):
    rows = [f"mill,2026-03-{day},2" for day in range(10, 22)]
    _, said = read(tmp_path, "\n".join(["asset,start,hours", *rows, "pump,2062-03-22,2"]))
    assert "row 14: comes 13,150 days after" in said and "has no planned stop" in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "lists no stops"),
        ("asset,start\nmill,1", "row 1: has no column of ends or durations"),
        ("asset,duration\nmill,1", "row 1: has no column of starts"),
        ("asset,start,end\nmill,soon,2", "row 2: start: 'soon' is not"),
        ("asset,start,end\nmill,,2", "row 2: has no start"),
        (
            "asset,start,end\nmill,2026-03-21 18:00,2026-03-21 06:00",
            "row 2: it ends on .* before it starts",
        ),
        ("asset,start,end\nmill,2026-03-21 18:00,31.12.9999", "row 2: .*centuries"),
        ("asset,start,duration\nmill,1,-2", "row 2: duration: -2 is out of range"),
        ("asset,start,duration\nmill,1,inf", "row 2: duration"),
        ("asset,start,duration\nmill,01/02/2026,2h", "row 2: start: .*date_order"),
        ("asset,start,duration\npump,1,2", "no stop that can be used"),
        ("asset,start,duration\nmill,1,2", "row 2: 'mill' is never up"),
    ],
)
def test_a_bad_log_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_log_written_from_a_simulation_gives_back_its_rates(tmp_path):
    rows = [
        {"at": "mill", "mtbf": 3, "mttr": "6h"},
        {"at": "sales", "availability": 0.8, "mttr": "12h", "repair_spread": 0.4, "loss": 0.5},
    ]
    stop = {"name": "stop", "duration": 20, "count": 36, "every": 100}
    site = Site.from_dict(
        line(3600, {"start_date": "2017-01-01"}, format=2, shutdowns=[stop], breakdowns=rows)
    )
    result = planlib.evaluate(site, {f"stop#{k + 1}": 1 + 100 * k for k in range(36)})
    draw = Simulator(site, terms_for_pricing(result)).run(0, 1, 1.0 * site.durations, [1, 1])

    def at(period):
        return f"{datetime(2017, 1, 1) + timedelta(period):%Y-%m-%d %H:%M}"

    lines = [f"mill,{at(100 * k)},{at(100 * k + 20)},planned," for k in range(36)]
    for position, begin, end in zip(*draw.outages, strict=True):
        row = rows[position]
        lines.append(f"{row['at']},{at(begin)},{at(end)},breakdown,{row.get('loss', '')}")
    table, _ = read(tmp_path, "\n".join(["asset,start,end,type,loss", *lines]), site)
    error = 3 / table.events**0.5
    assert (abs(table.mtbf / [3, 2] - 1) < error).all() and (
        abs(table.mttr / [0.25, 0.5] - 1) < error
    ).all()
    assert table.loss.tolist() == [1, 0.5] and table.events.min() > 800
    assert pd.isna(table.repair_spread[0]) and table.repair_spread[1] == pytest.approx(
        0.4, abs=0.04
    )
    assert (
        studies.with_breakdowns(site, table).table("breakdowns").events.tolist()
        == table.events.tolist()
    )


@pytest.mark.parametrize("mark", [None, "comma"])
def test_the_commands_rows_go_straight_into_a_site(tmp_path, command, mark):
    site = SITE.edit("settings", format=2, decimal_mark=mark)
    log = tmp_path / "log.csv"
    log.write_text(
        "asset,start,duration,loss\nmill,2026-03-21,90 min,25%\nmill,2026-03-27,45 min,25%"
    )
    for name in ("site.yaml", "folder"):
        planlib.convert(site, tmp_path / name)
    code, said = command(
        "breakdowns", tmp_path / "site.yaml", log, "--out", tmp_path / "folder/breakdowns.csv"
    )
    with (tmp_path / "site.yaml").open("a") as file:
        file.write(said.partition("Warning")[0])
    for name in ("site.yaml", "folder"):
        row = planlib.read_site(tmp_path / name).table("breakdowns").iloc[0]
        assert [row.mttr, row.mtbf, row.loss, row.events] == pytest.approx(
            [1.125 / 24, 5.938, 0.25, 2]
        )
    assert code == 0
    code, said = command("breakdowns", tmp_path / "site.yaml", log, "--out", log)
    assert code == 2 and "is an input" in said and "90 min" in log.read_text()
