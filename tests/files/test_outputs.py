"""Nothing that a user wrote is lost, whatever is overwritten, blocked or killed."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import openpyxl
import pytest

import planlib
from planlib import InputError, InputWarning, Site
from planlib.project import Run
from tests.support import DATA, ROOT
from tests.support.sites import buffered, line

SHIP = {"name": "ship", "link": "sales", "quantity": 50}
SITE = Site.from_dict(
    buffered({"live_capacity": 30}, 8, {"start_date": "2027-01-01"}, shipments=[SHIP])
)
OTHER = SITE.with_settings(days=9)
WRITES = {
    "result": lambda site, day, path: planlib.evaluate(site, {("stop", 1): day}).save(path),
    "site": lambda site, day, path: planlib.convert(site, path),
    "site.yaml": lambda site, day, path: planlib.convert(site, path),
    "site.xlsx": lambda site, day, path: planlib.convert(site, path),
    **{
        f"plan.{suffix}": lambda site, day, path: planlib.export(
            planlib.evaluate(site, {("stop", 1): day}), path
        )
        for suffix in ("xlsx", "ics", "xml")
    },
}


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def edit(path):
    path = (
        next(p for p in (path / "plan.csv", path / "links.csv") if p.exists())
        if path.is_dir()
        else path
    )
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        book.create_sheet("mine")["A1"] = "my notes"
        book.save(path)
    else:
        path.write_bytes(path.read_bytes() + b"\n# my notes\n")
    return path.read_bytes()


@pytest.mark.parametrize("name", WRITES)
def test_own_output_is_replaced_and_an_edited_one_is_kept(tmp_path, name):
    WRITES[name](SITE, 1, tmp_path / name)
    first = contents(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        WRITES[name](OTHER, 4, tmp_path / name)
    assert contents(tmp_path).keys() == first.keys() and contents(tmp_path) != first
    for _ in range(2):
        mine = edit(tmp_path / name)
        with pytest.warns(InputWarning, match="kept as"):
            WRITES[name](SITE, 1, tmp_path / name)
        assert mine in contents(tmp_path).values()
    assert len(contents(tmp_path)) == len(first) + 2


def failing_at(monkeypatch, count, error):
    """Makes that call fail, of all those that create, copy or move a file."""
    calls = []
    for module, name in ((os, "replace"), (os, "fsync"), (shutil, "copy2")):
        real = getattr(module, name)

        def counted(*arguments, real=real, **options):
            calls.append(arguments)
            if len(calls) == count:
                raise error
            return real(*arguments, **options)

        monkeypatch.setattr(module, name, counted)
    return calls


@pytest.mark.parametrize(
    "error", [PermissionError(errno.EACCES, "Permission denied"), KeyboardInterrupt()], ids=repr
)
@pytest.mark.parametrize("name", WRITES)
def test_a_blocked_or_interrupted_write_leaves_the_earlier_files(
    tmp_path, monkeypatch, name, error
):
    WRITES[name](SITE, 1, tmp_path / name)
    edit(tmp_path / name)
    before = contents(tmp_path)
    for count in range(1, 200):
        with monkeypatch.context() as patch:
            calls = failing_at(patch, count, error)
            try:
                WRITES[name](OTHER, 4, tmp_path / name)
            except (InputError, KeyboardInterrupt):
                assert {k: v for k, v in contents(tmp_path).items() if "unsaved" not in k} == before
            else:
                break
    assert len(calls) == count - 1 > 1


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
@pytest.mark.parametrize("name", WRITES)
def test_a_killed_write_loses_nothing_and_leaves_no_mixed_result(tmp_path, monkeypatch, name):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    new = planlib.evaluate(OTHER, {("stop", 1): 4})
    monkeypatch.setattr(
        planlib,
        "evaluate",
        lambda site, plan, real=planlib.evaluate: new if site is OTHER else real(site, plan),
    )
    for count in range(1, 200):
        WRITES[name](SITE, 1, (folder := tmp_path / str(count)) / name)
        before = contents(folder)
        if (child := os.fork()) == 0:
            calls = []
            real = os.replace
            os.replace = lambda *paths: (
                calls.append(0),
                len(calls) == count and os._exit(9),
                real(*paths),
            )
            try:
                WRITES[name](OTHER, 4, folder / name)
            finally:
                os._exit(0)
        if os.waitpid(child, 0)[1] == 0:
            break
        assert set(before.values()) <= set(contents(folder).values())
        if name == "result":
            try:
                loaded = planlib.load_result(folder / name)
                assert (loaded.site.days, loaded.plan["stop", 1]) in ((8, 1), (9, 4))
            except InputError as refusal:
                (earlier,) = (folder / name).glob("earlier-*")
                assert (
                    earlier.name in str(refusal)
                    and planlib.load_result(earlier).plan["stop", 1] == 1
                )
    assert count > 1


def test_a_result_that_is_blocked_is_kept_beside_the_earlier_one(tmp_path, monkeypatch):
    WRITES["result"](SITE, 1, tmp_path)

    def replace(source, target, real=os.replace):
        if target == tmp_path / "plan.csv":
            raise PermissionError(errno.EACCES, "Permission denied")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(InputError, match="plan.csv: cannot be written") as refusal:
        WRITES["result"](SITE, 4, tmp_path)
    rescued = str(refusal.value).rpartition(" in ")[2].rstrip(".")
    assert [planlib.load_result(folder).plan["stop", 1] for folder in (tmp_path, rescued)] == [1, 4]


@pytest.mark.parametrize(
    "name", ["plan.csv", "flows.csv", "stock.csv", "site-used.yaml", "summary.json"]
)
def test_a_mixed_folder_is_refused(tmp_path, name):
    site = planlib.read_site(DATA / "format-1/site-used.yaml")
    planlib.evaluate(
        site.with_settings(name="other"),
        dict.fromkeys(planlib.read_plan(site, DATA / "format-1"), 3),
    ).save(tmp_path / "other")
    planlib.load_result(DATA / "format-1").save(tmp_path / "new")
    shutil.copytree(DATA / "format-1", tmp_path / "old")
    for folder in ["new", "old"][: 1 if name == "site-used.yaml" else 2]:
        shutil.copy(tmp_path / "other" / name, tmp_path / folder)
        with pytest.raises(InputError, match="different runs"):
            planlib.load_result(tmp_path / folder)


def test_an_input_is_never_replaced(tmp_path, command):
    planlib.convert(SITE, site := tmp_path / "site")
    (plan := tmp_path / "plan.csv").write_text("shutdown,start_day\nstop,2\n")
    book = openpyxl.Workbook()
    for row in (["shutdown", "start_day"], ["stop", 2]):
        book.active.append(row)
    book.save(tmp_path / "plan.xlsx")
    before = contents(tmp_path)
    for arguments in (
        ("solve", site, "--out", site),
        ("solve", site, "--start", plan, "--out", tmp_path),
        ("export", site, tmp_path / "plan.xlsx", tmp_path / "plan.xlsx"),
        ("evaluate", site, plan, "--out", tmp_path),
        ("evaluate", site, plan, "--out", site),
    ):
        code, output = command(*arguments)
        assert (code, "is an input of this run" in output) == (2, True)
        assert contents(tmp_path) == before


def test_a_result_may_be_improved_in_place(tmp_path, command):
    WRITES["result"](SITE, 1, tmp_path)
    assert (
        command(
            "solve",
            tmp_path / "site-used.yaml",
            "--start",
            tmp_path,
            "--out",
            tmp_path,
            "--method",
            "milp",
        )[0]
        == 0
    )
    assert planlib.load_result(tmp_path).status == "optimal"


def test_a_bad_destination_is_refused_before_solving(tmp_path, command, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr("planlib.engine.solve._supervise", pytest.fail)
    assert command("solve", DATA / "loop.yaml", "--out", tmp_path / "file" / "out")[0] == 2


def test_nothing_is_moved_between_file_systems(tmp_path, monkeypatch):
    (tmp_path / "mounted").mkdir()

    def replace(source, target, real=os.replace):
        if ("mounted" in Path(source).parts) != ("mounted" in Path(target).parts):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    WRITES["result"](SITE, 3, tmp_path / "mounted")
    assert planlib.load_result(tmp_path / "mounted").plan["stop", 1] == 3


def test_an_interrupted_solve_does_not_replace_a_notebooks_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planlib.convert(Site.from_dict(line()), "site.yaml")
    run = Run("mine", "site.yaml")
    run.save_plan(planlib.evaluate(run.site, {("stop", 1): 1}))
    before = contents(tmp_path / "reports/mine")
    run.batch.interrupted = True
    with pytest.warns(UserWarning, match="mine-interrupted"):
        run.save_plan(planlib.evaluate(run.site, {("stop", 1): 5}))
    assert contents(tmp_path / "reports/mine") == before


NOTEBOOK = """
import os, pathlib, signal, time
import pandas as pd
from planlib.project import Run
Run("a", "site.yaml").save_tables(results=pd.DataFrame({"ending": [ending]}))
if ending == "kernel":
    raise KeyboardInterrupt
if ending == "exit":
    raise SystemExit
if ending == "command":
    os.kill(os.getppid(), signal.SIGINT)
    time.sleep(60)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_an_interrupted_or_blocked_report_leaves_the_earlier_one(tmp_path):
    import nbformat

    root = tmp_path / "a {b} $c"
    (root / "params").mkdir(parents=True)
    planlib.convert(SITE, root / "site.yaml")
    cells = [nbformat.v4.new_code_cell(code) for code in ('ending = ""', NOTEBOOK, "ending")]
    cells[0].metadata.tags = ["parameters"]
    kernel = {"kernelspec": {"name": "python3", "language": "python", "display_name": "Python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), root / "mine.ipynb")
    (root / "params/a.yaml").write_text("notebook: mine")

    def report(ending):
        run = subprocess.run(
            [sys.executable, "-m", "planlib", "report", "-p", "ending", ending],
            cwd=root,
            capture_output=True,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        assert "Traceback" not in run.stderr
        return run.returncode

    assert report("first") == 0
    before = contents(root / "reports")
    for ending in ("kernel", "exit", "command"):
        assert report(ending) != 0
        assert contents(root / "reports") == before
    (root / "reports/a/results.csv").unlink()
    (root / "reports/a/results.csv").mkdir()  # as a file that cannot be replaced
    (root / "params/b.yaml").write_text("notebook: mine")
    assert report("second") == 2
    assert (root / "reports/a.html").read_bytes() == before["a.html"]
    assert "second" in (root / "reports/b.html").read_text() and any(
        root.glob("reports/unsaved-*/a.html")
    )


@pytest.mark.parametrize("had_a_site", [True, False])
def test_a_site_folder_that_a_kill_left_half_written_says_so(tmp_path, had_a_site):
    program = (
        "import os, planlib, sys\n"
        "site = planlib.read_site(sys.argv[1]).edit('crews', 'fitters', capacity=99)\n"
        "replace = os.replace\n"
        "os.replace = lambda a, b: os._exit(9) if 'site/stockpiles' in str(b) else replace(a, b)\n"
        "planlib.convert(site.edit('stockpiles', 'ore pile', initial=1), 'site')"
    )
    source = ROOT / "params/sites/my-site.xlsx"
    if had_a_site:
        planlib.convert(source, tmp_path / "site")
    killed = subprocess.run([sys.executable, "-c", program, source], cwd=tmp_path, check=False)
    assert killed.returncode == 9
    with pytest.warns(planlib.InputWarning, match="A write was cut short"):
        planlib.read_site(tmp_path / "site")
