"""Workbooks and parameter files as people keep them."""

import contextlib
import shutil
import warnings
from datetime import date, datetime

import openpyxl
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import planlib
from planlib import InputError, InputWarning, Site
from planlib.project.parameters import parse_value, read_parameters
from planlib.tables.tables import TABLES
from tests.support import DATA
from tests.support.sites import line

FILES = DATA / "cases/files"
CLEAN = planlib.read_site(FILES / "clean.yaml")


def read(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return planlib.read_site(path), "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("merged-cells.xlsx", None),
        ("total-row.xlsx", "shutdowns, row 4: skipped as a row of totals"),
        ("day-number-in-date-cell.xlsx", None),
        ("hidden-row.xlsx", "impacts: row 3: hidden"),
        ("unit-in-header.xlsx", None),
        ("note-under-table.xlsx", "blackouts, row 3: skipped as a note"),
        ("error-in-own-column.xlsx", "work order"),
        ("spelled-values.xlsx", None),
        ("rounding-noise.xlsx", None),
        ("table-saved-as-workbook", None),
    ],
)
def test_the_cases_read_as_the_clean_site(name, warning):
    site, said = read(FILES / name)
    assert planlib.evaluate(
        site, {("reline", 1): 15, ("inspection", 1): 3}
    ).objective == pytest.approx(55_500)
    assert (site.rules.allowed == CLEAN.rules.allowed).all()
    assert site.tables["shutdowns"][0]["cost"] == 18_000
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formula-never-calculated.xlsx", "links, row 3: capacity: the formula in C3 has no value"),
        ("unquoted-thousands", "links, row 2: capacity: the comma in 1,250"),
    ],
)
def test_the_cases_that_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        planlib.read_site(FILES / name)


def test_a_plan_with_another_duration_is_told_so():
    with pytest.warns(
        InputWarning, match="row 2: .* takes 5 days, but the site says 3.* occurrences"
    ):
        planlib.read_plan(CLEAN, FILES / "plan-with-longer-stop.csv")


def changed(folder, change):
    book = openpyxl.load_workbook(FILES / "hidden-row.xlsx")
    book["impacts"].row_dimensions[3].hidden = False
    if callable(change):
        change(book)
    for cell, value in ({} if callable(change) else change).items():
        sheet, _, coordinate = cell.partition("!")
        book[sheet][coordinate] = value
    book.save(folder / "site.xlsx")
    return folder / "site.xlsx"


def banner(book):
    book["nodes"].insert_rows(3)
    book["nodes"]["A3"] = "Plant"
    book["nodes"].merge_cells("A3:B3")


def shown_as_percent(book):
    book["impacts"]["C1"] = "loss (%)"
    for row in (2, 3, 4):
        book["impacts"][f"C{row}"].number_format = "0%"


def hours_as_a_clock(book):
    book["shutdowns"]["B1"] = "duration (h)"
    for cell in book["shutdowns"]["B"][1:]:
        cell.number_format = "[h]:mm"


def row_of_units(book):
    book["links"].insert_rows(2)
    book["links"]["C2"] = "(t/day)"


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"links!A6": "TOTAL:", "links!C6": "=SUM(C2:C5)"}, "row of totals"),
        ({"shutdowns!B4": 5, "shutdowns!D4": 18500}, "row of totals"),
        ({"shutdowns!A4": "Total for September", "shutdowns!D4": 18500}, "row of totals"),
        ({"nodes!A8": "Figures are from the January budget"}, "as a note"),
        ({"blackouts!C4": "* to be confirmed"}, "as a note"),
        (banner, "nodes, row 3: skipped as a note: 'Plant'"),
        (lambda book: setattr(book["blackouts"], "sheet_state", "hidden"), "blackouts: is hidden"),
        (
            lambda book: setattr(book["links"].column_dimensions["C"], "hidden", True),
            "'capacity' is hidden",
        ),
        (
            lambda book: setattr(book["links"]["A2"], "font", openpyxl.styles.Font(strike=True)),
            "row 2: struck",
        ),
        (lambda book: setattr(book["shutdowns"]["B2"], "number_format", "yyyy-mm-dd"), None),
        (shown_as_percent, None),
        (row_of_units, None),
        (hours_as_a_clock, None),
        (
            {"links!C1": "capacity (tph)", "links!C2": 1250 / 24, "links!C3": 31.25},
            None,
        ),
        (
            {"shutdowns!B1": "duration_hours", "shutdowns!B2": 72, "shutdowns!B3": "2 days"},
            None,
        ),
        ({"shutdowns!D1": "Cost, AUD", "shutdowns!D3": "A$ 500"}, "Set currency"),
        ({"settings!A2": "Days (days)", "links!C2": "1250 t/d"}, None),
        ({"shutdowns!C2": "Wed, 15th of September 2027", "blackouts!B2": "20. Sept. 2027"}, None),
        ({"shutdowns!C2": "15 сентября 2027 г.", "blackouts!B2": "2027年9月20日"}, None),
        ({"shutdowns!C2": datetime(2027, 9, 15, 6)}, "clock times go to the period"),
        ({"shutdowns!C2": "15/09/2027 6:00 PM"}, "clock times go to the period"),
        ({"shutdowns!C2": 46645.25}, "clock times go to the period"),
        ({"impacts!C4": 1.0000000000000002}, None),
    ],
)
def test_their_kin_read_as_the_clean_site(tmp_path, change, warning):
    site, said = read(changed(tmp_path, change))
    assert site.network.capacity == pytest.approx(CLEAN.network.capacity)
    assert (site.rules.allowed == CLEAN.rules.allowed).all() and (
        site.losses != CLEAN.losses
    ).nnz == 0
    assert [row["cost"] for row in site.tables["shutdowns"]] == [18_000, 500]
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"links!C1": "capacity (m3/h)"}, "'m3/h' cannot be converted to the site's t/day"),
        ({"links!C1": "capacity (kt)"}, "set unit"),
        ({"impacts!C1": "loss %"}, "no figure is above 1"),
        ({"shutdowns!D2": "$18,000", "shutdowns!D3": "€500"}, "cannot be converted"),
        ({"shutdowns!A4": "forgotten"}, "duration is empty"),
        ({"links!C2": "#REF!"}, "C2 has no value"),
    ],
)
def test_what_cannot_be_known_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        planlib.read_site(changed(tmp_path, change))


def test_a_name_that_is_used_is_no_total(tmp_path):
    site, said = read(
        changed(tmp_path, dict.fromkeys(("shutdowns!A3", "impacts!A4", "no_overlaps!B2"), "Total"))
    )
    assert [op.shutdown for op in site.operations] == ["reline", "Total"] and not said


@pytest.mark.parametrize("day", [-3, 59, 60, 61])
def test_a_day_number_in_a_date_cell_is_that_day(tmp_path, day):
    def change(book):
        book["shutdowns"]["C2"] = day

    assert read(changed(tmp_path, change))[0].tables["shutdowns"][0]["earliest"] == day


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        (line(impacts=[]), "'stop' has no impacts"),
        (line(shutdowns=[{"name": "stop", "duration": 1, "due": 3}]), "due binds nothing"),
        (
            line(settings={"start_date": date(2027, 1, 1)}, blackouts=[{"to": "2026-01-05"}]),
            "far outside",
        ),
        (line(blackouts=[{"why": "holiday"}]), "skipped as a note"),
    ],
)
def test_doubtful_sites_get_a_warning(tables, warning):
    with pytest.warns(InputWarning) as caught:
        Site.from_dict(tables)
    assert any(warning in str(each.message) for each in caught)


def test_a_comma_in_a_yaml_row_is_not_lost(tmp_path):
    text = (FILES / "clean.yaml").read_text()
    (tmp_path / "a.yaml").write_text(text.replace("1250", "1,250"))
    with pytest.raises(InputError, match="line 9: the comma in 1,250"):
        planlib.read_site(tmp_path / "a.yaml")
    (tmp_path / "b.yaml").write_text(text.replace("at: [line B], loss: 1", "at: line B, line A"))
    assert "'line A' has no value" in read(tmp_path / "b.yaml")[1]


def test_a_table_in_another_form_is_named(tmp_path):
    shutil.copytree(FILES / "table-saved-as-workbook", tmp_path / "site")
    (tmp_path / "site/windows.csv.txt").write_text("shutdown,latest\nreline,3\n")
    assert "windows.csv.txt: is not read" in read(tmp_path / "site")[1]


def test_parameters_read_as_a_sites_cells_do(tmp_path):
    (tmp_path / "p.yaml").write_text(
        "notebook: gap\nnote: no\ntime_limit: 1e3\nseed: 010\ngaps: [[no, 010], [1e3, on]]\n"
        "throughout: [08, 1.5]\n"
        "article: {loss: 2e3, kept: true}"
    )
    file = read_parameters(tmp_path / "p.yaml")
    assert file.values({"site": parse_value("007"), "singly": parse_value("[010]")}) == {
        **{
            "notebook": "gap",
            "note": "no",
            "time_limit": 1000,
            "seed": 10,
            "site": "007",
            "singly": [10],
        },
        **{
            "gaps": [["no", "010"], ["1e3", "on"]],
            "throughout": [8, 1.5],
            "article": {"loss": 2000, "kept": True},
        },
    }


AWKWARD = [
    "",
    "-1",
    "0",
    "1e999",
    "1e-320",
    "nan",
    "inf",
    "9" * 5000,
    "²",
    "٣",
    "1,2,3",
    "#",
    "a#²",
    "a#" + "9" * 5000,
    '"',
    ";",
]
AWKWARD += [
    "9999-12-31",
    "0001-01-01",
    "31/31/2027",
    "2027-01-01 99:99",
    "$",
    "(5)",
    "5 t/",
    "5 /t",
    "Total",
    "%",
    "\0",
]
TEXT = (
    st.sampled_from(AWKWARD)
    | st.text(max_size=12)
    | st.text("0123456789 .,-/:%$etdk()", max_size=10)
)
CELLS = st.recursive(
    TEXT
    | st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.dates()
    | st.datetimes()
    | st.times(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(TEXT, inner, max_size=2),
    max_leaves=3,
)
LOOP = planlib.read_site(DATA / "loop.yaml")


@contextlib.contextmanager
def a_value_or_an_input_error():
    with warnings.catch_warnings(), contextlib.suppress(InputError):
        warnings.simplefilter("ignore")
        yield


@settings(max_examples=600)
@given(st.data())
def test_any_cell_gives_a_site_or_an_input_error(data):
    tables = LOOP.to_dict()
    for _ in range(data.draw(st.integers(1, 3))):
        name = data.draw(st.sampled_from(sorted(TABLES)))
        row = (
            tables[name]
            if name == "settings"
            else data.draw(st.sampled_from(tables.setdefault(name, [{}])))
        )
        row[data.draw(st.sampled_from(list(TABLES[name].columns)) | TEXT)] = data.draw(CELLS)
    with a_value_or_an_input_error():
        assert 1 <= Site.from_dict(tables).days <= 3660


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    for name in ("site", "site.yaml", "site.xlsx"):
        planlib.convert(LOOP, folder / name)
    shutil.copytree(DATA / "format-1", folder / "result")
    (folder / "p.yaml").write_text(
        yaml.safe_dump({"notebook": "gap", "gaps": [["a", "b"]], "seed": 1})
    )
    return folder


READERS = {
    "site": planlib.read_site,
    "site.yaml": planlib.read_site,
    "site.xlsx": planlib.read_site,
    "result": planlib.load_result,
    "result/plan.csv": lambda path: planlib.read_plan(LOOP, path),
    "p.yaml": lambda path: read_parameters(path).values({}),
}


@settings(max_examples=100)
@given(data=st.data())
@pytest.mark.parametrize("name", READERS)
def test_any_damage_to_a_file_gives_a_value_or_an_input_error(originals, name, data):
    path = originals / name
    file = data.draw(st.sampled_from(sorted(path.iterdir()))) if path.is_dir() else path
    whole = damaged = file.read_bytes()
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(damaged)))
        cut = data.draw(st.sampled_from([0, 1, 4, 40, 10**6]))
        damaged = (
            damaged[:at]
            + data.draw(TEXT.map(str.encode) | st.binary(max_size=6))
            + damaged[at + cut :]
        )
    file.write_bytes(damaged)
    try:
        with a_value_or_an_input_error():
            assert READERS[name](path) is not None
    finally:
        file.write_bytes(whole)
