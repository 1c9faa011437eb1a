"""A new table or column never takes over one of the user's own."""

import json

import openpyxl
import pytest

import planlib
from planlib import InputError, Site
from planlib.cells.columns import Column
from planlib.cells.rows import Row
from planlib.tables.columns import cell
from planlib.tables.formats import schema_for
from planlib.tables.tables import TABLES
from tests.support import DATA, warnings_of
from tests.support.sites import line

DATED = {"start_date": "2027-01-04"}
FORMS = ("site.yaml", "site.xlsx", "folder")


def with_cell(name, column, cell, **more):
    tables = line(settings=DATED) | more
    (tables["settings"] if name == "settings" else tables[name][0])[column] = cell
    return tables


def read(tables):
    return warnings_of(Site.from_dict, tables)


def test_format_1_is_closed():
    released = json.loads((DATA / "released/890d0e0.json").read_text())["columns"]
    then = {
        name[11:-1]: set(columns) - {"owner"}
        for name, columns in released.items()
        if name.startswith("Site.table")
    }
    assert {name: set(definition.columns) for name, definition in schema_for(1).items()} == then


def test_the_case_with_own_columns_reads_as_it_first_did():
    site, said = warnings_of(planlib.read_site, DATA / "cases/figures/own-columns.yaml")
    assert planlib.evaluate(site, {"reline": 3}).objective == pytest.approx(1800)
    for name in ("settings.period", "shutdowns.start_on", "shutdowns.every_from", "grades"):
        assert f"{name} is ignored as your own" in said
    assert site.table("shutdowns").every_from.tolist() == ["maker's manual"]


@pytest.mark.parametrize(
    ("name", "column", "cell"),
    [
        *(
            ("settings", "period", cell)
            for cell in ("FY27", 2027, "12 months", "1 year", "2027-01", "Q1")
        ),
        *(
            ("shutdowns", "start_on", cell)
            for cell in ("2027-01-09", "Sat 9 Jan 2027", 9, "night shift")
        ),
        ("shutdowns", "Start On", "approval"),
        *(("shutdowns", "every_from", cell) for cell in ("OEM", "2026-01-01")),
        *(("impacts", "ramp_up", cell) for cell in ("slow", "2 days", 48, "yes")),
        ("impacts", "rampup", "slow"),
        ("impacts", "Ramp-up (days)", 1),
    ],
)
def test_a_column_that_plainly_is_the_users_stays_so_in_every_form(tmp_path, name, column, cell):
    site, said = read(with_cell(name, column, cell))
    assert column in said and site.fingerprint == read(line(settings=DATED))[0].fingerprint
    for form in FORMS:
        planlib.convert(site, tmp_path / form)
        again = planlib.read_site(tmp_path / form)
        assert again.fingerprint == site.fingerprint and str(again.table(name)[column][0]) == str(
            cell
        )


def test_a_unit_in_the_header_shows_that_a_column_is_the_users(tmp_path):
    planlib.convert(Site.from_dict(line()), path := tmp_path / "site.xlsx")
    book = openpyxl.load_workbook(path)
    book["impacts"]["D1"] = "Ramp up (days)"
    book["impacts"]["D2"] = 1
    book["grades"].delete_rows(1)
    for row in (["Pit", "Fe", "Fe"], ["north", 61, 62]):
        book["grades"].append(row)
    book.save(path)
    assert planlib.evaluate(path, {"stop": 1}).objective == pytest.approx(80)


@pytest.mark.parametrize(
    "more",
    [
        {"grades": [{"pit": "north", "Fe": 61.5}]},
        {"grade": [{"pit": "north", "Fe": 61.5}]},
        {"grades": {"Fe": 61.5}},
        {"blends": ["lump", "fines"]},
        {"blends": [{"product": "lump", "quality": "Fe", "min": 60}]},
        {"grades": [{"item": "bench 12", "quality": "Fe", "value": 60, "assayed": "May"}]},
    ],
)
def test_a_table_that_plainly_is_the_users_stays_so(more):
    site, said = read(line(**more))
    assert next(iter(more)) in said and site.fingerprint == Site.from_dict(line()).fingerprint


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (with_cell("shutdowns", "start_on", "Tusday"), "not a weekday"),
        (with_cell("shutdowns", "every_from", "dues"), "Did you mean 'due'"),
        (with_cell("impacts", "ramp_up", "150%"), "out of range"),
        (with_cell("impacts", "rampup", "50%"), "Did you mean 'ramp_up'"),
        (line(grades=[{"item": "pit", "value": 60}]), "quality is empty"),
        (with_cell("settings", "period", "FY27", format=2), "period: 'FY27' is not"),
    ],
)
def test_a_mistake_in_one_of_planlibs_is_still_an_error(tables, words):
    with pytest.raises(InputError, match=words):
        Site.from_dict(tables)


def test_an_edit_never_turns_an_own_column_into_planlibs():
    site = Site.from_dict(with_cell("settings", "period", "FY27"))
    assert site.edit("settings", period="FY28").to_dict()["settings"]["period"] == "FY28"
    for change in (
        lambda: site.edit("settings", period="12h"),
        lambda: site.with_settings(period="12h"),
    ):
        with pytest.raises(InputError, match="a column of your own"):
            change()


def test_names_of_format_2_stay_the_users_in_format_1_with_one_warning():
    tables = with_cell("shutdowns", "late", 3, breakdowns=[{"when": "May"}])
    site, said = read(tables)
    assert "shutdowns.late, breakdowns. Setting format: 2 would" in said and said.count("\n") == 0
    assert site.to_dict()["shutdowns"][0]["late"] == 3


@pytest.mark.parametrize("number", [None, 1, 2])
def test_saving_keeps_the_format(tmp_path, number):
    for form in FORMS:
        planlib.convert(Site.from_dict(line(format=number)), tmp_path / form)
        assert planlib.read_site(tmp_path / form).to_dict()["format"] == (number or 1)


def test_a_name_kept_for_a_later_release_is_refused(monkeypatch):
    monkeypatch.setattr("planlib.tables.formats.ADDED_IN", {2: {"shutdowns.later"}})
    with pytest.raises(InputError, match="shutdowns.later: format 2 keeps this name"):
        Site.from_dict(with_cell("shutdowns", "later", 3, format=2))


@pytest.fixture
def additions(monkeypatch):
    """Format 2 gains a column and a table."""
    monkeypatch.setattr("planlib.tables.formats.ADDED_IN", {2: {"shutdowns.slack", "permits"}})
    monkeypatch.setitem(
        TABLES["shutdowns"].columns, "slack", Column("slack", "length", "", measure="days")
    )

    class Permit(Row, table="permits"):
        office: str = cell("text", "")

    monkeypatch.setitem(TABLES, "permits", Permit.TABLE)


def test_format_2_switches_a_new_column_on(additions, tmp_path):
    first, second = (
        Site.from_dict(with_cell("shutdowns", "slack", "2 weeks", format=number))
        for number in (1, 2)
    )
    assert [site.table("shutdowns").slack[0] for site in (first, second)] == ["2 weeks", 14]
    assert first.edit("settings", format=2).fingerprint == second.fingerprint
    assert Site.from_dict(with_cell("shutdowns", "slacks", 1)).days == 10
    planlib.convert(Site.from_dict(line()), tmp_path / "site.xlsx")
    book = openpyxl.load_workbook(tmp_path / "site.xlsx")
    assert "permits" not in book and "slack" not in next(book["shutdowns"].values)


def test_an_edit_with_a_new_name_raises_the_format_unless_a_cell_would_change_its_meaning(
    additions,
):
    site = Site.from_dict(line())
    for raised in (site.edit("shutdowns", "stop", slack=1), site.add("permits", office="mines")):
        assert raised.to_dict()["format"] == 2
    assert site.edit("shutdowns", "stop", duration=1).to_dict()["format"] == 1
    own = Site.from_dict(with_cell("shutdowns", "slack", "none"))
    assert own.edit("shutdowns", "stop", slack="some").to_dict()["format"] == 1
    with pytest.raises(InputError, match="would take your own shutdowns.slack"):
        own.add("permits", office="mines")
