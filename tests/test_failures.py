"""Damaged files, a folder that has gone and refused renames cost time at worst, and never give a
raw exception.
"""

import errno
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import planlib
from planlib import InputError, Site, studies
from planlib.folders import try_writing
from planlib.project import Run
from planlib.studies.best_known import with_best_known
from planlib.studies.tasks import evaluating
from tests.support import DAMAGES, ROOT
from tests.support.sites import buffered, line, two_stops

SITE = Site.from_dict(line(settings={"start_date": "2027-01-01"}))


def solved(plan, bound, **options):
    """As a solve with these options would give it."""
    return replace(
        planlib.evaluate(two_stops(), plan), bound=bound, details={"options": options | {"gap": 0}}
    )


# 90 and 70
GOOD = {"stop": 1, "b": 1}
POOR = {"stop": 1, "b": 8}


@pytest.mark.parametrize(
    "damage",
    [
        *DAMAGES.values(),
        *(
            lambda content, text=text: text
            for text in (b"[]", b"null", b"{}", b'{"content": 1}', b"[" * 10**5)
        ),
        lambda content: content.replace(b'"bound": 95', b'"bound": 75'),
    ],
)
def test_a_damaged_best_known_plan_is_forgotten(tmp_path, damage):
    batch = studies.Batch(tmp_path)
    with_best_known(solved(GOOD, 95), batch, {})
    (path,) = tmp_path.glob("best-*.json")
    path.write_bytes(damage(path.read_bytes()))
    own = with_best_known(solved(POOR, 99), batch, {})
    assert (own.objective, own.bound, batch.borrowed) == (pytest.approx(70), 99, {})
    assert json.loads(path.read_bytes())["content"]["bound"] == 99


def test_a_report_names_the_run_whose_plan_or_bound_it_takes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planlib.convert(two_stops(), "site.yaml")
    with_best_known(solved(GOOD, 99, time_limit=600, seed=7), Run("long", "site.yaml").batch, {})
    with_best_known(solved(POOR, 95, time_limit=30, seed=8), Run("proof", "site.yaml").batch, {})
    run = Run("short", "site.yaml")
    taken = with_best_known(solved(POOR, 99, time_limit=1, seed=0), run.batch, {})
    assert (taken.objective, taken.bound) == (pytest.approx(90), 95)
    assert (
        "report long, time_limit 600, seed 7" in taken.details["plan_from"] in run.record().markup
    )
    assert (
        "report proof, time_limit 30, seed 8" in taken.details["bound_from"] in run.record().markup
    )
    alone = Run("repeatable", "site.yaml")
    own = with_best_known(solved(POOR, 99, work_limit=1), alone.batch, {"work_limit": 1})
    assert (own.objective, own.bound) == (
        pytest.approx(70),
        99,
    ) and "another run" not in alone.record().markup


@pytest.mark.skipif(sys.platform == "win32", reason="Windows deletes no working folder")
def test_a_deleted_working_folder_matters_only_to_what_needs_it(tmp_path, monkeypatch, command):
    planlib.convert(SITE, site := tmp_path / "site.yaml")
    (gone := tmp_path / "gone").mkdir()
    monkeypatch.chdir(gone)
    gone.rmdir()
    result = planlib.solve(site, progress=False)
    result.save(tmp_path / "out")
    assert planlib.load_result(tmp_path / "out").objective == pytest.approx(80)
    with pytest.warns(planlib.InputWarning, match="is not kept"):
        swept = studies.sweep(SITE, "links", "feed", "capacity", [5])
    assert swept.results["5"].objective == pytest.approx(40)
    for arguments in (
        ["report"],
        ["init", "new"],
        ["solve", site, "--out", "out"],
        ["check", "site.yaml"],
    ):
        code, output = command(*arguments)
        assert code == 2 and "Traceback" not in output, arguments
    for write in (
        lambda: result.save("out"),
        lambda: planlib.export(result, "a.xlsx"),
        lambda: Run("a", str(site)),
    ):
        with pytest.raises(InputError):
            write()


@pytest.mark.parametrize(
    "arguments",
    [
        ("links", "feed", None, [5]),
        ("links", "feed", 3, [5]),
        (None, "feed", "capacity", [5]),
        ("links", None, "capacity", [5]),
        ("links", "feed", "capacity", None),
    ],
    ids=repr,
)
def test_a_sweep_of_nothing_is_bad_input(tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        studies.sweep(SITE, *arguments)


@pytest.mark.parametrize("day", ["9999-12-31", "0001-01-01", 1e7, -1e7, 1e30], ids=repr)
def test_a_start_centuries_away_is_bad_input(day):
    result = planlib.evaluate(SITE, {"stop": 1})
    for attempt in (
        lambda: result.move("stop", day),
        lambda: result.move("stop", day, repair=True),
        lambda: planlib.evaluate(SITE, {"stop": day}),
    ):
        with pytest.raises(InputError):
            attempt()


def test_the_year_9999_may_stand_for_never_in_a_site(tmp_path):
    site = SITE.edit("shutdowns", "stop", latest="9999-12-31").add(
        "blackouts", **{"from": 5, "to": "9999-12-31"}
    )
    result = planlib.solve(site, progress=False)
    assert result.objective == pytest.approx(80) and result.explain("stop")
    assert studies.rank_rules(result, studies.Batch(tmp_path), work_limit=0.1).gain.max() == 0
    assert planlib.check(site.edit("shutdowns", "stop", earliest="9999-12-30")).feasible is False


def test_a_refused_rename_loses_no_finished_scenario(tmp_path, monkeypatch):
    def refuse(*paths):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "rename", refuse)
    task = evaluating("a", SITE, {("stop", 1): 1})
    first = studies.Batch(tmp_path)
    again = studies.Batch(tmp_path)
    assert [batch.results([task])["a"].objective for batch in (first, again)] == pytest.approx(
        [80, 80]
    )
    assert (first.computed, again.computed) == (1, 0) and [
        path.name for path in tmp_path.iterdir()
    ] == [task.key]


def test_exports_of_scenarios_that_are_gone_go_too_unless_edited(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planlib.convert(SITE, "site.yaml")
    run = Run("mine", "site.yaml")
    result = planlib.evaluate(SITE, {"stop": 1})
    run.save_tables(results=result.operations)
    run.save_exports(dict.fromkeys(("base", "old", "edited"), result))
    (run.folder / "plan-3-edited.ics").write_text("my notes")
    run.save_exports(dict.fromkeys(("base", "new"), result))
    expected = {
        f"{stem}.{suffix}" for stem in ("plan", "plan-2-new") for suffix in ("xlsx", "ics", "xml")
    }
    assert {path.name for path in run.folder.glob("[!.]*")} == expected | {
        "results.csv",
        "plan-3-edited.ics",
    }


def test_a_folder_that_denies_writing_is_asked_once(tmp_path, monkeypatch):
    attempts = []

    def deny(path, **options):
        attempts.append(path)
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "touch", deny)
    with pytest.raises(PermissionError):
        try_writing(tmp_path)
    assert len(attempts) == 1
    assert not any(
        "File(dir=" in path.read_text("utf-8") for path in (ROOT / "planlib").rglob("*.py")
    )


@pytest.mark.parametrize("days", [1, 2])
def test_the_shortest_horizons_carry_stock(days):
    site = Site.from_dict(
        buffered(
            {"live_capacity": 30, "initial": 4}, days, shutdowns=[{"name": "stop", "duration": 1}]
        )
    )
    assert planlib.solve(site, progress=False).objective == pytest.approx(4 + 10 * (days - 1))


def test_a_fault_is_logged_in_utf_8_whatever_the_locale(tmp_path):
    fault = "import planlib.cli as c; print(c._record_fault(ValueError('M\\u00fchle \\u2192')))"
    in_ascii = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    surroundings = os.environ | in_ascii | {"TMPDIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", fault], env=surroundings, cwd=ROOT, check=True)
    (log,) = tmp_path.glob("planlib-*.log")
    assert "Mühle →" in log.read_text(encoding="utf-8")
