"""One-sided tolerances, intervals from the end, months, meters and nesting, worked by hand."""

import re

import openpyxl
import pytest

import planlib
from planlib import InputError, Site
from planlib.instance.tighten import tighten
from planlib.model.mean_flows import mean_flows
from planlib.site.plan import plan_from_indices, plan_keys
from planlib.site.rules.kinds import broken_rules
from tests.support import DATA, ROOT, warnings_of
from tests.support.generated import with_additions
from tests.support.sites import buffered, line

CASES = sorted((DATA / "cases/strategy").glob("*.yaml"))
DATED = {"start_date": "2027-01-01"}
FORMS = ("site.yaml", "site.xlsx", "folder")


def mill(days=100, settings=None, more=None, **cells):
    """`line`, which passes 10 a day, with its stop as a series."""
    row = {"name": "stop", "duration": 2, "count": "all"} | cells
    return Site.from_dict(line(days, settings, format=2, shutdowns=[row]) | (more or {}))


def nest(*rows, days=100, **tables):
    shutdowns = [{"duration": 1, "count": "all"} | row for row in rows]
    impacts = [{"shutdown": row["name"], "at": "mill"} for row in rows]
    return Site.from_dict(
        line(days, DATED, format=2, shutdowns=shutdowns, impacts=impacts, **tables)
    )


def extremes(site):
    """Its earliest plan and its latest, both of which must pass the check."""
    tight = tighten(site.rules)
    plans = [plan_from_indices(site, starts) for starts in (tight.first, tight.last)]
    assert not any(broken_rules(site, plan) for plan in plans)
    return [list(plan.values()) for plan in plans]


@pytest.mark.parametrize(
    ("cells", "earliest", "latest"),
    [
        ({"every": 40, "last_start": 0, "tolerance": 3, "late": 0}, [37, 74], [40, 80]),
        ({"every": 40, "last_start": 0, "early": "10%", "late": "5%"}, [36, 72], [42, 84]),
        ({"every": 40, "due": 10, "every_from": "due", "early": 4}, [6, 46, 86], [10, 50, 90]),
        ({"every": 40, "every_from": "end", "last_start": -9}, [33, 75], None),
        ({"every": 40, "every_from": "end", "last_start": -9, "last_end": 3}, [44, 86], None),
        ({"every": 40, "every_from": "end", "last_end": -5}, [36, 78], None),
        ({"life": "960h", "used": "240h"}, [31, 73], None),
        ({"life": "480h", "meter_rate": "12 h/day", "last_end": 0}, [41, 83], None),
        ({"life": 400, "meter": "mill", "last_start": -11}, [31, 73], None),
        ({"life": 400, "meter": "pit", "used": "240h", "late": "10%"}, [31, 73], [35, 81]),
        ({"life": 400, "meter": "feed", "meter_rate": 5, "used": 0}, [81], None),
        ({"life": 400, "meter": "feed", "used": 900}, [1, 43, 85], None),
        # Whichever comes first: the meter for the first one, and then every.
        (
            {"life": 400, "meter": "feed", "used": 300, "every": 35, "last_start": 0},
            [12, 47, 82],
            None,
        ),
    ],
)
def test_each_interval_gives_the_starts_worked_by_hand(cells, earliest, latest):
    assert extremes(mill(**cells)) == [earliest, latest or earliest]


def test_months_beside_a_life_run_from_the_last_operation():
    cells = {"every": "2 months", "life": "4000h", "last_start": 0}
    site, said = warnings_of(mill, settings=DATED, **cells)
    assert extremes(site)[0] == [60] and "every is read as 60 days" in said


def test_last_end_says_how_long_the_last_one_holds_the_plant():
    site = mill(20, DATED, every=90, last_start="2026-12-20", last_end="2027-01-04")
    assert planlib.evaluate(site, {}).objective == pytest.approx(160)


@pytest.mark.parametrize("months", ["Nov-Feb", "nov to feb", "November; December, Jan-Feb", "11-2"])
def test_months_are_read_as_people_write_them(months):
    site = mill(365, DATED, every="1 month", due="2026-10-10", months=months, tolerance=25)
    assert site.table("shutdowns").months[0] == ["Jan", "Feb", "Nov", "Dec"]
    assert [site.horizon.date_of(due + 1).month for due in site.series["stop"].due] == [
        1,
        1,
        2,
        11,
        12,
    ]


def test_a_yearly_job_out_of_its_season_is_never_planned():
    site, said = warnings_of(mill, 365, DATED, every="1 year", due="2027-06-10", months="Sep-May")
    assert not site.operations and "none is planned" in said


@pytest.mark.parametrize(
    ("tables", "meter", "rate"),
    [
        (line(), "sales", 10),
        (
            line(profiles=[{"item": "feed", "attribute": "capacity", "to": 5, "value": 4}]),
            "mill",
            7,
        ),
        (line(settings={"period": "6h"}), "feed", 10),
        (buffered({"initial": 40}, days=10), "sales", 14),
        (buffered({}, days=10, shared_outflows=[{"nodes": ["mill"], "capacity": 8}]), "feed", 8),
        (
            line(
                shipments=[
                    {"name": "a", "link": "sales", "earliest": 1, "latest": 9, "quantity": 30}
                ]
            ),
            "feed",
            3,
        ),
        (
            line(links=[*line()["links"], {"from": "pit", "to": "mill", "capacity": 20}]),
            "feed",
            5,  # it may carry from none to all of its 10
        ),
    ],
)
def test_a_meters_rate_is_its_mean_with_no_shutdowns(tables, meter, rate):
    row = {"name": "stop", "duration": 1, "meter": meter, "life": 20, "used": 0}
    site = Site.from_dict(tables | {"format": 2, "shutdowns": [row]})
    assert site.table("shutdowns").meter_rate[0] == pytest.approx(rate)
    assert "meter_rate" not in site.to_dict()["shutdowns"][0]


@pytest.mark.parametrize("seed", range(12))
def test_the_mean_flow_to_the_sinks_is_that_of_the_exact_lp(seed):
    tables = with_additions(seed) | {"shutdowns": [], "impacts": [], "gaps": [], "no_overlaps": []}
    tables["settings"] |= {"objective": "tonnes", "stock_covers_outflow": False}
    for pile in tables["stockpiles"]:
        pile |= {"overstock_capacity": 0, "final_minimum": None}
    site = Site.from_dict(tables)
    (mean,) = mean_flows(site.network, [site.network.into_sink.nonzero()[0].tolist()])
    assert mean * site.periods == pytest.approx(planlib.evaluate(site, {}).throughput, rel=1e-5)


def test_an_edit_finds_the_rate_again_but_a_study_of_one_plan_keeps_it():
    site = mill(meter="feed", life=400, used=0)
    assert len(site.edit("links", "feed", capacity=20).operations) == 4
    faster = [row.changed(capacity=20.0) for row in site.tables["links"]]
    assert plan_keys(site.with_rows(links=faster)) == plan_keys(site)


def test_life_used_follows_the_plans_own_flows(tmp_path):
    idle = {
        "profiles": [{"item": "feed", "attribute": "capacity", "from": 51, "to": 54, "value": 0}]
    }
    site = mill(more=idle, meter="feed", meter_rate=10, life=400, used=100, tolerance=4)
    result, said = warnings_of(planlib.evaluate, site, {"stop#1": 33, "stop#2": 75})
    assert result.operations.life_used.tolist() == pytest.approx([1.05, 0.9]) and not said
    result.save(tmp_path)
    assert "life_used" in (tmp_path / "plan.csv").read_text()
    assert warnings_of(planlib.load_result, tmp_path)[0].operations.equals(result.operations)
    assert "life_used" not in planlib.evaluate(Site.from_dict(line()), {"stop": 1}).operations


@pytest.mark.parametrize(("stated", "words"), [(8, "'stop#1' at 125%"), (16, "'stop#1' at 62%")])
def test_a_life_beyond_its_tolerance_gets_the_rate_that_cures_it(stated, words):
    site = mill(meter="feed", meter_rate=stated, life=400, used=0)
    _, said = warnings_of(planlib.solve, site, progress=False)
    assert words in said and "Set meter_rate to 10," in said
    cured, said = warnings_of(
        planlib.solve, site.edit("shutdowns", "stop", meter_rate=10), progress=False
    )
    assert cured.operations.life_used.tolist() == [1, 1] and not said


MONTHLY = {"name": "monthly", "every": "1 month", "due": "2027-01-15", "cost": 1}
QUARTERLY = {"name": "quarterly", "every": "3 months", "due": "2027-03-15", "replaces": "monthly"}
YEARLY = {"name": "yearly", "every": "1 year", "due": "2027-06-20"}


@pytest.mark.parametrize("replaces", [["quarterly"], ["quarterly", "monthly"]])
def test_nesting_goes_to_any_depth(replaces):
    site, said = warnings_of(nest, YEARLY | {"replaces": replaces}, MONTHLY, QUARTERLY, days=365)
    assert site.replaced == {
        ("quarterly", 2): ("yearly", 1),
        ("monthly", 3): ("quarterly", 1),
        ("monthly", 6): ("yearly", 1),
        ("monthly", 9): ("quarterly", 3),
        ("monthly", 12): ("quarterly", 4),
    }
    assert len(extremes(site)[0]) == 12 and not said


@pytest.mark.parametrize(("due", "replaced"), [(24, 2), (25, 2), (26, 3)])
def test_the_nearest_is_replaced_and_the_earlier_on_a_tie(due, replaced):
    minor = {"name": "minor", "every": 10, "due": 10, "every_from": "due"}
    site = nest(minor, {"name": "major", "count": 1, "due": due, "replaces": "minor"}, days=40)
    assert site.replaced == {("minor", replaced): ("major", 1)}


def test_a_replaced_operation_holds_no_crew_costs_nothing_and_is_named_in_warnings():
    site, said = warnings_of(
        nest,
        MONTHLY | {"resources": 1},
        QUARTERLY,
        crews=[{"name": "gang", "capacity": 1}],
        crew_needs=[
            {"shutdown": name, "crew": "gang", "amount": 1} for name in ("monthly", "quarterly")
        ],
        occurrences=[{"shutdown": "monthly#3", "start": 5}],
    )
    assert "occurrences, row 1: 'monthly#3' is replaced by 'quarterly#1'" in said
    result = planlib.solve(site.with_settings(objective="money", resource_budget=2), progress=False)
    assert result.objective == pytest.approx(97 * 30 - 2)
    with pytest.raises(InputError, match="'monthly#3' is replaced by 'quarterly#1'"):
        result.move("monthly#3", 70)
    with pytest.raises(InputError, match="'monthly#3' is replaced by 'quarterly#1'"):
        planlib.model.build(site).start("monthly#3")


def test_series_pair_up_by_number_past_one_that_is_replaced():
    oil = {"name": "oil", "count": 4}
    gaps = [{"first": "monthly", "second": "oil", "min": 0, "max": 0}]
    site, said = warnings_of(nest, MONTHLY, QUARTERLY, oil, days=120, gaps=gaps)
    assert extremes(site)[0] == [15, 46, 105, 74, 15, 46, 47, 105]
    assert "gaps, row 1: 'monthly#3' is replaced" in said


@pytest.mark.parametrize("days", [[15, 46, 105], [15, 46, 74, 105]])
def test_a_planners_list_may_have_the_replaced_one_or_not(tmp_path, days):
    site = nest(MONTHLY, QUARTERLY, days=120)
    rows = "".join(f"monthly,{day}\n" for day in days)
    (tmp_path / "plan.csv").write_text(f"shutdown,start_day\nquarterly,74\n{rows}")
    plan, said = warnings_of(planlib.read_plan, site, tmp_path / "plan.csv")
    assert plan["monthly", 4] == 105 and ("is replaced by" in said) == (len(days) == 4)


def test_a_major_that_is_near_no_minor_replaces_none_and_says_so():
    site, said = warnings_of(nest, MONTHLY | {"months": "Jan"}, QUARTERLY)
    assert not site.replaced and "no operation of 'monthly' is left for 'quarterly#1'" in said


def test_dropping_or_renaming_a_replaced_shutdown_keeps_the_other():
    site = nest(MONTHLY, QUARTERLY)
    assert plan_keys(site.drop("shutdowns", "monthly")) == [("quarterly", 1)]
    assert ("small", 3) in site.edit("shutdowns", "monthly", name="small").replaced


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"every": 9, "late": -1}, "late: -1 is out of range"),
        ({"early": "10%", "count": 1}, "early: 10% is a share of every, which is empty"),
        ({"every": 9, "last_end": 0}, "last_end needs last_start"),
        ({"every": 9, "last_start": -3, "last_end": -5}, r"last_start \(-3\) is past last_end"),
        ({"every": "2 months", "every_from": "end"}, "every_from: 2 months keeps to due days"),
        ({"every": 9, "months": "Sep-Mya"}, "months: 'Mya' is not a month"),
        ({"every": 9, "months": 13}, "months: '13' is not a month"),
        ({"every": 9, "months": "Jan", "every_from": "start"}, "months skips fixed due days"),
        ({"months": "Jan", "count": 1}, "months has no effect without every"),
        ({"life": 400}, "life is an amount, so it needs a meter"),
        ({"life": 0, "meter": "feed"}, "life: 0 is out of range"),
        ({"life": "0h"}, "life: 0h is out of range"),
        ({"life": "6 months"}, "life: '6 months' is in months"),
        ({"life": "40%", "meter": "feed"}, "life: '40%' is a percentage"),
        ({"life": 400, "meter": "fede"}, "meter: 'fede' is not in nodes or links. Did you mean"),
        ({"every": 9, "meter": "feed"}, "meter has no effect without life"),
        ({"life": 400, "meter": "feed", "meter_rate": "20h"}, "meter_rate is in hours, but life"),
        ({"life": "400h", "meter_rate": "30h"}, "meter_rate is 30h a day"),
        ({"life": "400h", "every": 9, "every_from": "due"}, "every_from asks for fixed due days"),
        ({"every": 9, "replaces": "stop"}, "replaces: 'stop' would replace itself"),
        ({"every": 9, "replaces": "stop#1"}, "replaces: 'stop#1' is one operation"),
        ({"every": 9, "replaces": "stpo"}, "replaces: 'stpo' is not in shutdowns"),
    ],
)
def test_a_bad_value_names_its_cell(cells, words):
    with pytest.raises(InputError, match=f"shutdowns, row 1: {words}"):
        mill(settings=DATED, **cells)


def test_nesting_needs_due_days_and_no_circle():
    with pytest.raises(InputError, match="row 2: replaces: 'big' has no due day"):
        nest(MONTHLY, {"name": "big", "count": 1, "replaces": "monthly"})
    with pytest.raises(InputError, match="'monthly' would replace itself"):
        nest(MONTHLY | {"replaces": "quarterly"}, QUARTERLY)


def test_a_meter_that_passes_nothing_is_refused():
    closed = {"profiles": [{"item": "feed", "attribute": "capacity", "value": 0}]}
    with pytest.raises(InputError, match="meter: 'feed' has no mean rate.*fill in meter_rate"):
        mill(more=closed, meter="feed", life=400)


@pytest.mark.parametrize(
    "path", [*CASES, ROOT / "params/sites/concentrator.yaml"], ids=lambda p: p.stem
)
def test_every_addition_survives_every_form(tmp_path, path):
    site = planlib.read_site(path)
    for form in FORMS:
        planlib.convert(site, tmp_path / form)
        again, said = warnings_of(planlib.read_site, tmp_path / form)
        assert again.fingerprint == site.fingerprint and not re.sub(
            ".*(replaces pairs jobs|as if nothing else stopped).*\n?", "", said
        )


def test_hours_survive_every_form_and_may_stand_in_a_header(tmp_path):
    site = mill(life="4,000 hours", used="1000h", meter_rate="20h")
    for form in FORMS:
        planlib.convert(site, tmp_path / form)
        assert planlib.read_site(tmp_path / form).fingerprint == site.fingerprint
    rows = "name,duration,count,Life (h),used hours,meter_rate (h/day)\nstop,2,all,4000,1000,20\n"
    (tmp_path / "folder/shutdowns.csv").write_text(rows)
    assert planlib.read_site(tmp_path / "folder").fingerprint == site.fingerprint


def test_a_workbook_folds_the_rare_columns_that_are_empty(tmp_path):
    planlib.convert(mill(every=30, late=0), tmp_path / "site.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "site.xlsx")["shutdowns"]
    first_folded = min(each.min for each in sheet.column_dimensions.values() if each.hidden)
    header = [cell.value for cell in sheet[1]]
    assert header[: first_folded - 1] == [
        *("name", "duration", "kind", "count", "every", "tolerance"),
        *("earliest", "latest", "last_start", "cost", "late"),
    ]
    assert {"meter", "replaces", "early"} < set(header)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_in_format_1_the_same_names_stay_the_users(path):
    site = planlib.read_site(path)
    tables = site.to_dict()
    tables["settings"]["day_starts"] = "06:00"
    tables["shutdowns"] = [row | {"count": 1, "last_end": 5} for row in tables["shutdowns"]]
    tables |= {"occurrences": []}
    own, said = warnings_of(Site.from_dict, tables | {"format": 1})
    for rows in (rows for rows in tables.values() if isinstance(rows, list)):
        for row in rows:
            for name in (
                "early",
                "late",
                "last_end",
                "months",
                "meter",
                "life",
                "used",
                "replaces",
            ):
                row.pop(name, None)
            for name, cell in (("repeat", None), ("measured_from", None), ("every_from", "end")):
                if cell in (None, row.get(name)):
                    row.pop(name, None)
    del tables["settings"]["day_starts"]
    assert own.fingerprint == Site.from_dict(tables | {"format": 1}).fingerprint
    assert "Setting format: 2 would switch them on" in said


def test_intervals_from_the_end_need_format_2():
    rows = [
        {"name": name, "duration": 1, "every": 4, "every_from": how}
        for name, how in (("stop", "due"), ("b", "end"))
    ]
    with pytest.raises(InputError, match="row 2: every_from: 'end' needs format 2"):
        Site.from_dict(line(shutdowns=rows))
    site = Site.from_dict(line()).edit("shutdowns", "stop", every=4, every_from="end")
    assert site.settings["format"] == 2 and site.series["stop"].steps[0].period == 6


@pytest.mark.parametrize("column", ["date", "rate", "user", "line", "metric", "report"])
def test_an_own_column_is_not_taken_for_a_short_new_name(column):
    assert mill(every=30, **{column: "x"}).table("shutdowns")[column][0] == "x"


@pytest.mark.parametrize(
    ("table", "row", "complaint"),
    [
        ("gaps", {"first": "a#1", "second": "b", "min": 0, "offset": 1}, "two whole series"),
        ("occurrences", {"shutdown": "a#1", "replaced_by": "b#1"}, "'b' does not replace 'a'"),
        ("occurrences", {"shutdown": "a#1", "replaced_by": "c"}, "not in shutdowns"),
    ],
)
def test_a_mistake_in_a_column_that_a_roll_writes(table, row, complaint):
    shutdowns = [{"name": name, "duration": 1, "count": "all", "every": 4} for name in "ab"]
    with pytest.raises(InputError, match=complaint):
        Site.from_dict(line(format=2, shutdowns=shutdowns, impacts=[], **{table: [row]}))
