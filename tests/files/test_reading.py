"""Sites and plans as people save them, and the mistakes that they make."""

import csv
import io
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planlib
from planlib import InputError, InputWarning, Site
from planlib.cells.reading import tidy
from tests.support.sites import line

NAMES = ["NA", "No", "007", "=1+1", "<b>x</b>", "$a$", "Bégin; Süd", "{=A1}", "a#1", "null"]
SITE = {
    "settings": [["setting", "value"], ["days", "40"], ["start_date", "2027-03-01"]],
    "nodes": [["name", "kind"], ["NA", "source"], ["Mühle", "asset"], ["007", "sink"]],
    "links": [["from", "to", "capacity"], ["NA", "Mühle", "1250.5"], ["Mühle", "007", "2000"]],
    "shutdowns": [
        ["name", "duration", "earliest"],
        ["No", "2", "2027-03-04"],
        ["b", "1", "2027-03-25"],
    ],
    "impacts": [["shutdown", "at", "loss"], ["No", "Mühle", "0.1"], ["b", "007", "1"]],
    "plan": [
        ["shutdown", "occurrence", "start_date"],
        ["No", "1", "2027-03-04"],
        ["b", "1", "2027-03-25"],
    ],
}
DAY_FIRST = {"2027-03-04": "04/03/2027", "2027-03-25": "25/03/2027"}
FORMS = {
    "byte-order mark": {"encoding": "utf-8-sig"},
    "UTF-16 with tabs": {"encoding": "utf-16", "separator": "\t"},
    "UTF-16 unmarked": {"encoding": "utf-16-le"},
    "Windows code page": {"encoding": "cp1252"},
    "decimal commas": {
        "separator": ";",
        "swap": {"1250.5": "1.250,5", "2000": "2.000", "0.1": "0,1"},
    },
    "thousands and percent": {"swap": {"1250.5": "1,250.5", "2000": "2 000", "0.1": "10%"}},
    "case and spaces": {
        "swap": {"name": " Name ", "kind": "KIND", "asset": "Asset ", "start_date": "Start Date"}
    },
    "title and empty rows": {"above": [["Plan for 2027"], [], ["", ""]]},
    "day first": {"swap": DAY_FIRST},
    "month first": {"swap": {"2027-03-04": "3/4/2027", "2027-03-25": "3/25/2027"}},
    "serial and named dates": {"swap": {"2027-03-04": "46450", "2027-03-25": "25-Mar-27"}},
    "workbook": {
        "workbook": True,
        "above": [["Title"], []],
        "swap": {"2027-03-04": datetime(2027, 3, 4), "2000": 2000},
    },
}


def save(folder, tables=SITE, encoding="utf-8", separator=",", swap=None, above=(), workbook=False):
    """Returns the paths of the site and of its plan."""
    (folder / "site").mkdir(parents=True)
    books = {"site": openpyxl.Workbook(), "plan": openpyxl.Workbook()}
    for name, rows in tables.items():
        rows = [*above, *([(swap or {}).get(cell, cell) for cell in row] for row in rows), []]
        text = io.StringIO()
        csv.writer(text, delimiter=separator).writerows(rows)
        (folder / ("" if name == "plan" else "site") / f"{name}.csv").write_bytes(
            text.getvalue().encode(encoding)
        )
        sheet = books["plan" if name == "plan" else "site"].create_sheet(name.title())
        for row in rows:
            sheet.append(row)
    for name, book in books.items():
        book.remove(book.active)
        book.save(folder / f"{name}.xlsx")
    return (
        (folder / "site.xlsx", folder / "plan.xlsx")
        if workbook
        else (folder / "site", folder / "plan.csv")
    )


@pytest.mark.filterwarnings("ignore::planlib.InputWarning")
@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_read_as_clean_ones(tmp_path, form):
    site_path, plan_path = save(tmp_path / "saved", **FORMS[form])
    site = planlib.read_site(site_path)
    assert site.fingerprint == planlib.read_site(save(tmp_path / "clean")[0]).fingerprint
    assert [row["capacity"] for row in site.tables["links"]] == [1250.5, 2000]
    assert planlib.read_plan(site, plan_path) == {("No", 1): 4, ("b", 1): 25}


def test_an_ambiguous_date_is_refused_until_a_setting_settles_it(tmp_path):
    swap = {"2027-03-04": "03/04/2027"}
    with pytest.raises(
        InputError, match=r"shutdowns, row 2: earliest: '03/04/2027' is ambiguous.*date_order"
    ):
        planlib.read_site(save(tmp_path / "a", swap=swap)[0])
    tables = SITE | {"settings": [*SITE["settings"], ["date_order", "day-first"]]}
    assert planlib.read_site(save(tmp_path / "b", tables, swap=swap)[0]).tables["shutdowns"][0][
        "earliest"
    ] == date(2027, 4, 3)


def test_an_ambiguous_number_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"links, row 2: capacity: '1,250' could .* decimal_mark"):
        planlib.read_site(save(tmp_path, separator=";", swap={"1250.5": "1,250", "0.1": "1"})[0])


def test_a_number_settled_only_by_other_tables_gets_a_warning(tmp_path):
    with pytest.warns(InputWarning, match=r"links, row 2: capacity: '1.250' is read as 1.25,"):
        planlib.read_site(save(tmp_path, separator=";", swap={"1250.5": "1.250"})[0])


def test_all_mistakes_come_in_one_pass_with_the_rows_that_the_user_sees(tmp_path, command):
    tables = SITE | {
        "impacts": [["shutdown", "at", "los"], ["No", "Muhle", "0.1"]],
        "blackout": [["from"], ["1"]],
    }
    code, output = command(
        "check", save(tmp_path, tables, swap={"2": "two"}, above=[["Title"], []], workbook=True)[0]
    )
    assert code == 2
    assert "Impacts, row 3: unknown column 'los'. Did you mean 'loss'?" in output
    assert "Impacts, row 4: at: 'Muhle' is not in nodes or links. Did you mean 'Mühle'?" in output
    assert "Shutdowns, row 4: duration: 'two' is not a number" in output
    assert "unknown table 'Blackout'. Did you mean 'blackouts'?" in output


def test_extra_columns_get_one_warning_and_survive_conversion(tmp_path):
    tables = SITE | {
        "nodes": [
            [*row, owner]
            for row, owner in zip(SITE["nodes"], ("owner", "x", "y", "z"), strict=True)
        ]
    }
    with pytest.warns(InputWarning, match="nodes.owner") as caught:
        planlib.convert(save(tmp_path, tables)[0], tmp_path / "site.yaml")
    assert len(caught) == 1
    assert "owner: z" in (tmp_path / "site.yaml").read_text(encoding="utf-8")


def named(name, capacity=10):
    tables = line(
        shutdowns=[{"name": name, "duration": 2}],
        impacts=[{"shutdown": name, "at": [name, "sales"]}],
    )
    tables["links"][0] |= {"name": name, "capacity": capacity}
    return Site.from_dict(tables)


def round_trip(site, folder):
    for target in ("a.xlsx", "b", "c.yaml"):
        planlib.convert(site, folder / target)
        again = planlib.read_site(folder / target)
        assert again.to_dict() == site.to_dict()
        site = again


@pytest.mark.parametrize("name", NAMES)
def test_awkward_names_survive_every_form(tmp_path, name):
    round_trip(named(name), tmp_path)


@given(
    name=st.text(min_size=1, max_size=12).map(tidy).filter(bool),
    capacity=st.decimals(0, 10**6, places=3).map(float),
)
def test_any_name_and_number_survive_every_form(tmp_path_factory, name, capacity):
    round_trip(
        named(name, capacity).with_settings(decimal_mark="comma"), tmp_path_factory.mktemp("forms")
    )


def test_the_shipped_sites_survive_every_form(tmp_path, case_study, two_plants):
    for site in (two_plants, case_study):  # into one folder: no table of the first may linger
        round_trip(site, tmp_path)


def edited(table, row, **changes):
    tables = line()
    tables[table][row] |= changes
    return tables


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            line(nodes=[*line()["nodes"], {"name": "lost", "kind": "asset"}]),
            "nodes, row 4: 'lost' is unreachable",
        ),
        (
            line(links=[{"from": "pit", "to": "mill"}, {"from": "mill", "to": "port"}]),
            "row 2: throughput is unbounded",
        ),
        (
            line(splits=[{"node": "mill", "to": ["port"], "share": 0.9}]),
            "splits, row 1: .* sum to 0.9",
        ),
        (
            edited("links", 0, capacity=None)
            | {"impacts": [{"shutdown": "stop", "at": "feed", "loss": 0.5}]},
            "partial loss",
        ),
        (edited("links", 0, capacity=-1), "links, row 1: capacity: -1 is out of range"),
        (edited("links", 0, capacity=float("nan")), "links, row 1: capacity"),
        (edited("links", 0, name="mill"), "'mill' is already in nodes, row 2"),
        (edited("impacts", 0, loss=10), "write 10%"),
        (edited("impacts", 0, shutdown="stop#2"), "'stop#2' does not exist"),
        (edited("shutdowns", 0, earliest="2027-01-01"), "no start_date"),
        (edited("shutdowns", 0, earliest=5, latest=2), "Swap or correct"),
        (edited("shutdowns", 0, duration=None), "duration is empty"),
        (line(days=10**6), "days: 1000000 is out of range. Use at most 3,660"),
        (
            line(
                shutdowns=[
                    {"name": f"stop{' ' + str(k) if k else ''}", "duration": 1, "count": 3000}
                    for k in range(7)
                ]
            ),
            "limit of 20,000",
        ),
        (line() | {"format": 4}, "Upgrade planlib"),
    ],
)
def test_bad_sites_are_refused(tables, message):
    with pytest.raises(InputError, match=message):
        Site.from_dict(tables)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40)),
            "fewer aliases",
        ),
        ("a: " + "[" * 5000, "nest"),
        ("settings: {days: 1\nnodes: []", "line 2: is not valid YAML"),
        ("nodes: []\nnodes: []", "line 2: 'nodes' appears twice"),
        ("", "is not one document"),
    ],
    ids=["aliases", "depth", "syntax", "repeat", "empty"],
)
def test_bad_yaml_is_refused(tmp_path, content, message):
    (tmp_path / "site.yaml").write_text(content)
    with pytest.raises(InputError, match=message):
        planlib.read_site(tmp_path / "site.yaml")


def test_bad_workbooks_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 101_000_000)
    (tmp_path / "broken.xlsx").write_text("text")
    uncalculated = save(tmp_path, swap={"2000": "=40*50"}, workbook=True)[0]
    for path, message in (
        ("large.xlsx", "unpacks past"),
        ("broken.xlsx", "not a readable"),
        (uncalculated, "C3 has no value"),
    ):
        with pytest.raises(InputError, match=message):
            planlib.read_site(tmp_path / path)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "has no row for 'stop#1'"),
        ("stop,1,3,\nstop,1,4,\n", "row 3: 'stop#1' is planned twice"),
        ("stpo,1,3,\n", "Did you mean 'stop'"),
        ("stop,1,3,2027-01-09\n", "are different days"),
    ],
)
def test_bad_plans_are_refused(tmp_path, rows, message):
    (tmp_path / "plan.csv").write_text("shutdown,occurrence,start_day,start_date\n" + rows)
    with pytest.raises(InputError, match=message):
        planlib.read_plan(
            Site.from_dict(line(settings={"start_date": "2027-01-01"})), tmp_path / "plan.csv"
        )


def with_mill_called(name, **settings):
    rows = [["setting", "value"], ["days", "40"], *map(list, settings.items())]
    tables = {table: SITE[table] for table in ("nodes", "links", "impacts", "plan")}
    shutdowns = [["name", "duration"], ["No", "2"], ["b", "1"]]
    return {"tables": tables | {"settings": rows, "shutdowns": shutdowns}, "swap": {"Mühle": name}}


@pytest.mark.parametrize(
    ("name", "encoding", "stated"),
    [
        ("trituración año", "cp1252", None),
        ("½ m³ – 5°C €", "utf-8", None),
        ("Дробилка", "utf-16-be", None),
        ("Дробилка", "cp1251", "windows-1251"),
        ("młyn Łódź", "cp1250", "cp1250"),
        ("młyn Łódź", "utf-8", "cp1250"),
        ("młyn Łódź", "utf-16", "cp1250"),
        ("破碎机", "gbk", "GBK"),
        ("破碎機", "cp932", "cp932"),
        ("Mühle", "latin-1", "ISO-8859-1"),
    ],
)
def test_names_keep_their_letters_in_each_encoding(tmp_path, name, encoding, stated):
    folder, _ = save(tmp_path, encoding=encoding, **with_mill_called(name, encoding=stated))
    assert planlib.read_site(folder).tables["nodes"][1]["name"] == name


def test_an_unknown_encoding_is_named(tmp_path):
    folder, _ = save(tmp_path, encoding="cp1250", **with_mill_called("młyn", encoding="polish"))
    with pytest.raises(InputError, match="is not readable text.*'polish'"):
        planlib.read_site(folder)
