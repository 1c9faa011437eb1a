"""`planlib inspect`, and the same from Python."""

import pandas as pd
import pytest

import planlib
from planlib import InputError, report
from tests.support import DATA

LOGS = DATA / "cases/logs"
ACTUALS = DATA / "cases/actuals"


def test_it_gives_each_role_and_each_values_rows_hours_and_meaning():
    found = planlib.inspect(LOGS / "own-codes.yaml", LOGS / "own-codes.csv", "log")
    assert found.columns.role.tolist() == ["asset", "type", "start", "end"]
    assert found.values.drop(columns=["column", "source"]).to_numpy().tolist() == [
        ["CR-01", 4, 42, "crusher"],
        ["CV-17", 1, 9, "ignore"],
        ["E2", 2, 15, "breakdown"],
        ["P1", 1, 24, "planned"],
        ["W7", 1, 10, "idle"],
        ["E5", 1, 2, "breakdown"],
    ]
    assert found.totals.set_index("read_as").hours.to_dict() == {
        "breakdown": 8,
        "planned": 24,
        "idle": 10,
        "not counted": 9,
    }
    assert not found.problems and found.rows.why[5] == "mappings ignores its Unit"


def test_it_works_on_a_file_in_which_nothing_is_known(tmp_path, command):
    path = tmp_path / "paradas.csv"
    path.write_text("Informe\nEquipo;Clase;Inicio\nCH-1;=Falla;2026-03-02\nCH-1;Plan;2026-03-04\n")
    code, said = command(
        "inspect", LOGS / "site.yaml", path, "--as", "log", "--out", tmp_path / "r.csv"
    )
    assert code == 0 and "has no column of assets" in said
    assert "  - {column: Equipo, means: ignore}  # holds CH-1\n" in said
    rows = pd.read_csv(tmp_path / "r.csv")
    assert list(rows) == ["Equipo", "Clase", "Inicio", "read_as", "why"]
    assert rows.Clase.tolist() == ["'=Falla", "Plan"]


def test_it_never_writes_over_the_list(tmp_path, command):
    path = tmp_path / "log.csv"
    path.write_text("asset,start,end,why\nmill,1,2,belt\nmill,9,9,")
    code, said = command("inspect", LOGS / "site.yaml", path, "--as", "log", "--out", path)
    assert code == 2 and "is an input" in said and path.read_text().endswith("9,9,")
    assert planlib.inspect(LOGS / "site.yaml", path, "log").rows.own_why[2] == "belt"


def test_each_row_of_actuals_has_its_fate(tmp_path):
    rows = ["service,2027-01-10", "service,2027-01-11", "service,2027-01-19", "service,", "paint,"]
    (tmp_path / "a.csv").write_text("\n".join(["Name,Actual Start", *rows]))
    found = planlib.inspect(ACTUALS / "monthly.yaml", tmp_path / "a.csv", "actuals")
    fates = ["job", "part of a job", "not counted", "not begun", "not counted"]
    assert found.rows.read_as.tolist() == fates and "not yet near" in found.rows.why[4]


def test_a_plans_mistakes_are_given_and_not_raised(tmp_path):
    (tmp_path / "a.csv").write_text("Name,Start\nservice,soon\nservice,2027-02-10")
    found = planlib.inspect(ACTUALS / "monthly.yaml", tmp_path / "a.csv", "plan")
    assert found.rows.read_as.tolist() == ["refused", "operation"] and "'soon'" in found.problems[0]
    with pytest.raises(InputError, match="Use plan, actuals, log"):
        planlib.inspect(ACTUALS / "monthly.yaml", tmp_path / "a.csv", "stops")


@pytest.mark.parametrize("kind", ["plan", "actuals", "log"])
@pytest.mark.parametrize("text", ["Name,Start", "x", "asset,<i>type</i>,type\nmill,<b>,<b>"])
def test_it_shows_any_list_and_keeps_its_text_as_text(tmp_path, kind, text):
    (tmp_path / "a.csv").write_text(text)
    found = planlib.inspect(LOGS / "site.yaml", tmp_path / "a.csv", kind)
    markup = found._repr_html_()
    assert "mappings:" in str(found) and "<b>" not in markup and "<i>" not in markup
    assert report.how_it_was_read(found).markup in markup


@pytest.mark.filterwarnings("always::planlib.InputWarning")
def test_the_messages_on_a_long_export_fit_on_a_screen(tmp_path, command):
    rows = [f"{k},Inspect item {k},EQ-{k},2027-01-09,TECO,{k}" for k in range(3000)]
    rows[2000] = "1,crusher servise,crusher,2027-01-20,TECO,"
    path = tmp_path / "a.csv"
    path.write_text(
        "\n".join(["Order,Description,Equipment,Actual start,System status,Cost", *rows])
    )
    arguments = ["--to", "2027-02-01", "--actuals", path, "--out", tmp_path / "new.yaml"]
    _, said = command("roll", ACTUALS / "crusher.yaml", *arguments)
    assert len(said) < 24 * 80 and "row 2002 'crusher servise' (unknown. Did you mean" in said
    path.write_text("Name,Actual Start\n" + "crusher service,soon\n" * 500)
    _, said = command("roll", ACTUALS / "crusher.yaml", *arguments)
    assert said.count("\n") <= 12 and "490 more" in said


def test_a_list_past_its_limit_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("asset,start,end\n" + "mill,1,2\n" * 1_000_100)
    with pytest.raises(InputError, match="past the limit of 1,000,000 rows"):
        planlib.read_stops(LOGS / "site.yaml", tmp_path / "a.csv")
