"""Every notebook through papermill on a small site, and every report in a browser."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import nbformat
import pandas as pd
import pytest
import yaml
from playwright.sync_api import sync_playwright

import planlib
from planlib.project.folding import folded
from planlib.project.parameters import read_parameters
from planlib.report.html import Html
from planlib.studies import Batch
from planlib.studies.best_known import with_best_known
from tests.support import DATA, PATIENT, ROOT, chromium
from tests.support.pages import opening, text
from tests.support.rough import IN_A_NOTEBOOK

PARAMETERS = {
    "case_study": {
        "article": {"throughput": 100, "first_throughput": 90, "advanced": 0.8},
        "inputs": {"Assumed": ["All."]},
    },
    "my_site": {},
    "gap": {"throughout": [3], "singly": [], "article": {"gap": 3, "loss": 10}},
    "penalty": {"penalties": [5, 0], "article": {"clear_from": 2, "piles": ["heap"]}},
    "product_limits": {
        "links": ["washed", "dry"],
        "common_limit": 12,
        "article": {"days_at_cap": [0, 9]},
    },
    "random_scenarios": {
        "count": 1,
        "article": {"time_limit": 7200, "scenarios": 10, "milp_plans": 9, "gap": 0.1},
    },
    "compare": {"plan": "own.csv", "max_moves": [1]},
    "update": {"plan": "own.csv", "today": 7, "actuals": "actuals.csv", "produced": 40},
    "forecast": {
        "plan": "own.csv",
        "draws": 20,
        "draws_per_change": 10,
        "target": 50,
        "log": "log.csv",
        "breakdowns": [
            {"at": "washed", "mtbf": 4, "mttr": "6h", "shape": 2, "renewed_by": "<b>x</b>"}
        ],
    },
    "money": {},
    "strategy": {
        "strategies": {"<b>quick</b>": [{"edit": "shutdowns", "row": "road", "duration": 1}]}
    },
    "scope": {"site": str(DATA / "cases/scope/backlog.yaml"), "budgets": [1300]},
    "risks": {"draws": 10, "candidates": 2, "replan_top": 1},
}
pytestmark = pytest.mark.xdist_group("reports")


def report(folder, *arguments):
    command = [sys.executable, "-m", "planlib", "report", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    planlib.init(folder)
    (folder / "params/my-site.yaml").unlink()
    shutil.copy(DATA / "loop.yaml", folder / "params/sites")
    (folder / "own.csv").write_text(
        "shutdown,occurrence,start_day\nroad,1,3\n=1+1,1,9\n<b>x</b>,1,6\n<b>x</b>,2,12\n"
    )
    (folder / "actuals.csv").write_text("Task Name,Actual Start,Actual Finish\n<b>x</b>,5,7\n")
    (folder / "log.csv").write_text("asset,start,hours\ndry,1,12\ndry,6,5\n")
    for notebook, values in PARAMETERS.items():
        content = {"notebook": notebook, "site": "params/sites/loop.yaml"} | values
        (folder / "params" / f"{notebook}.yaml").write_text(yaml.safe_dump(content))
    run = report(folder, "-p", "time_limit", str(PATIENT))
    assert run.returncode == 0, run.stderr
    return folder


def results(project, name):
    return pd.read_csv(project / "reports" / name / "results.csv", index_col="scenario")


def page(project, name):
    return (project / "reports" / f"{name}.html").read_text(encoding="utf-8")


def test_the_update_and_the_forecast_show_how_their_lists_were_read(project):
    assert '<td>job</td><td class="number">1</td><td class="number">72</td>' in page(
        project, "update"
    )
    assert '<td>breakdown</td><td class="number">2</td><td class="number">17</td>' in page(
        project, "forecast"
    )


def test_the_numbers_agree_with_each_other_and_with_the_text(project):
    assert {path.stem for path in (ROOT / "notebooks").glob("*.ipynb")} == {
        *PARAMETERS,
        "model",
        "bld",
        "what_if",
    }
    best = planlib.evaluate(DATA / "loop.yaml", project / "reports/my_site/plan.xlsx")
    same = {
        "case_study": "case_study",
        "gap": "all at 1",
        "product_limits": "with product limits",
        "risks": "planned",
    }
    for name, scenario in (
        same | {"money": "best in tonnes", "compare": "any number of moves"}
    ).items():
        assert results(project, name).objective[scenario] == pytest.approx(best.objective, rel=1e-4)
    assert f"plan ships about {best.throughput:,.0f} kt" in page(project, "my_site")
    gap = results(project, "gap")
    penalty = results(project, "penalty")
    assert gap.throughput_change["all at 3"] < 0 and gap.proved["all at 3"]
    assert penalty.overstock["penalty 0"] > penalty.overstock["penalty 5"] == 0
    assert "at which none remains is 5." in page(project, "penalty")
    assert results(project, "product_limits").objective.is_monotonic_increasing
    race = results(project, "random_scenarios")
    assert race.objective.tolist() == pytest.approx([race.objective.max()] * 3, rel=1e-4)
    assert results(project, "compare").status["plan in use"] == "infeasible"
    assert "1 broken rule" in page(project, "compare")
    total = pd.read_csv(project / "reports/money/breakdown.csv")["best in money"]
    assert total[:-1].sum() == pytest.approx(results(project, "money").objective["best in money"])
    assert f"strengthened BLD reaches {best.objective:,.0f} kt" in page(project, "case_study")
    assert "dataframe" not in page(project, "gap")  # the analyst's own tables stay out
    assert best.site.fingerprint in page(project, "risks")


def test_an_update_leaves_the_site_and_the_plan_for_the_next(project):
    kept = {name: f"reports/history/update/2027-01-10/{name}" for name in ("site.yaml", "plan")}
    assert kept["plan"] in page(project, "update")
    recommended = planlib.evaluate(*(project / path for path in kept.values()))
    assert recommended.status == "feasible"
    assert f"ships about {40 + recommended.throughput:,.0f} kt in all" in page(project, "update")


def test_kept_results_serve_plain_papermill(project):
    kept = set((project / ".planlib/kept").iterdir())
    arguments = [
        "notebooks/gap.ipynb",
        "out.ipynb",
        "-f",
        "params/gap.yaml",
        "-p",
        "time_limit",
        str(PATIENT),
        "--cwd",
        "notebooks",
    ]
    subprocess.run(
        [sys.executable, "-m", "papermill", *arguments],
        cwd=project,
        check=True,
        capture_output=True,
    )
    assert "all at 3" in (project / "out.ipynb").read_text(encoding="utf-8")
    assert set((project / ".planlib/kept").iterdir()) == kept


def test_a_failure_leaves_the_earlier_report(project):
    before = page(project, "gap"), results(project, "gap")
    run = report(project, "params/gap.yaml", "params/none.yaml", "-p", "gaps", "[[raod, road]]")
    assert run.returncode == 2
    assert (
        "Did you mean 'road'" in run.stderr
        and "none.yaml" in run.stderr
        and "Traceback" not in run.stderr
    )
    assert page(project, "gap") == before[0] and results(project, "gap").equals(before[1])


@pytest.mark.parametrize(
    ("notebook", "shown"),
    [
        ("model", "(7) stock balances"),
        ("bld", "all three"),
        ("what_if", "What the timing rules cost"),
    ],
)
def test_the_teaching_notebooks_run(project, notebook, shown):
    content = nbformat.read(project / "notebooks" / f"{notebook}.ipynb", 4)
    content.cells.insert(0, nbformat.v4.new_code_cell(IN_A_NOTEBOOK))
    nbformat.write(content, project / "in.ipynb")
    arguments = ["in.ipynb", "out.ipynb", "--cwd", "notebooks", "-p", "seconds", "0.01"]
    subprocess.run(
        [sys.executable, "-m", "papermill", *arguments],
        cwd=project,
        check=True,
        capture_output=True,
    )
    assert shown in str(
        [cell.get("outputs") for cell in nbformat.read(project / "out.ipynb", 4).cells]
    )


def test_every_notebook_finds_its_files_after_init(tmp_path):
    planlib.init(tmp_path)
    named = {
        name
        for path in [*tmp_path.glob("notebooks/*.ipynb"), *tmp_path.glob("params/*.yaml")]
        for name in re.findall(
            r"params/(?:sites|plans)/[\w-]+\.\w+", path.read_text(encoding="utf-8")
        )
    }
    assert len(named) == 3 and all((tmp_path / name).exists() for name in named)
    ours, theirs = (
        planlib.read_site(root / "params/sites/my-site.xlsx") for root in (ROOT, tmp_path)
    )
    assert ours.fingerprint == theirs.fingerprint
    assert read_parameters(tmp_path / "params/case-study.yaml").on_request


def test_init_overwrites_nothing(tmp_path):
    planlib.init(tmp_path)
    assert planlib.check(tmp_path / "params/sites/my-site.xlsx").feasible
    (tmp_path / "params/my-site.yaml").write_text("mine")
    assert planlib.init(tmp_path) == []
    assert (tmp_path / "params/my-site.yaml").read_text() == "mine"


def test_reports_work_offline_in_a_browser(project):
    browser = chromium()
    with sync_playwright() as playwright:
        tab = (
            playwright.chromium.launch(executable_path=browser).new_context(offline=True).new_page()
        )
        trouble = []
        tab.on("console", trouble.append)
        tab.on("pageerror", trouble.append)
        tab.on(
            "request",
            lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request),
        )
        tab.emulate_media(media="print")
        tab.set_viewport_size({"width": 718, "height": 1000})  # A4 within its margins
        for path in [*(project / "reports").glob("*.html"), *(ROOT / "reports").glob("*.html")]:
            tab.goto(path.as_uri())
            widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
            assert widths and all(widths), path
            assert tab.evaluate("document.documentElement.scrollWidth") <= 718, path
            assert tab.locator("script, td b, td i, .subtitle b, li b").count() == 0, path
            for link in tab.evaluate("[...document.links].map(link => link.href)"):
                assert Path(url2pathname(urlparse(link).path)).is_file(), link
        tab.emulate_media(media="screen")
        tab.set_viewport_size({"width": 360, "height": 700})
        for path in [*(project / "reports").glob("*.html"), *(ROOT / "reports").glob("*.html")]:
            tab.goto(path.as_uri())
            tab.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
            assert tab.evaluate("document.documentElement.scrollWidth") <= 360, path
            assert all(
                0 < width < 700
                for width in tab.evaluate("[...document.images].map(i => i.naturalWidth)")
            ), path
        assert not trouble


def test_every_report_opens_with_advice_and_links_to_its_plan(project):
    for name in PARAMETERS:
        (first,) = re.findall(r'<section class="first">(.*?)</section>', page(project, name), re.S)
        assert first.count("<img") == 1 and '<div class="card">' in first, name
        (decision,) = re.findall("<strong>(.*?)</strong>", first)
        assert opening(Html(first)) and text(decision) in text(page(project, "index"))
        assert (f'href="{name}/plan.xlsx">Workbook' in page(project, name)) == (
            name != "random_scenarios"
        )
    assert re.search(r'title="road#1: [^"]*Costs', page(project, "my_site"))
    site = planlib.read_site(DATA / "loop.yaml")
    names = ("my_site", "case_study", "forecast")
    plans = [planlib.read_plan(site, project / f"reports/{name}/plan.xlsx") for name in names]
    assert all(plan == plans[0] for plan in plans)


def test_the_index_opens_with_the_plan_and_its_forecast(project):
    cards = re.findall(r'<a class="card" href="(\w+).html">', page(project, "index"))
    assert cards[:4] == ["case_study", "my_site", "forecast", "gap"]
    titles = re.findall("<h3>(.*?)</h3>", page(project, "index"))
    assert len(set(titles)) == len(cards)
    assert sorted(cards) == sorted(PARAMETERS)


def test_sections_fold_and_the_analysts_come_last():
    blocks = ["top<h2>One</h2>a", '<h2 class="analyst">Proof</h2>b', "c", '<h2 id="x">Two</h2>d']
    first, *folds = folded(blocks).split("<details")
    assert text(first) == "top"
    assert [text(f"<details{fold}") for fold in folds] == [
        "One ac",
        "Two d",
        "For the analyst: proofs, settings and files Proof b",
    ]


def test_under_a_work_limit_one_seed_gives_one_report(tmp_path):
    """The second run keeps nothing of the first, and a better plan lies ready to be borrowed."""
    pages = []
    for folder in (tmp_path / "first", tmp_path / "second"):
        planlib.init(folder)
        if pages:
            site = planlib.read_site(folder / "params/sites/my-site.xlsx")
            batch = Batch(folder / ".planlib/kept")
            earlier = planlib.load_result(tmp_path / "first/reports/my-site")
            with_best_known(replace(earlier, site=site, bound=earlier.objective), batch, {})
        run = report(folder, "params/my-site.yaml", "-p", "work_limit", "0.2")
        assert run.returncode == 0, run.stderr
        pages.append(re.sub(r"[\d.]+ s\b", "", page(folder, "my-site")))
    assert pages[0] == pages[1] and "work_limit" in pages[0] and "another run" not in pages[1]


def test_the_budget_report(project):
    assert "400 $ more budget gains about 200 $" in text(page(project, "scope"))


def test_every_notebook_from_init_defaults_to_the_users_site(project):
    for path in (project / "notebooks").glob("*.ipynb"):
        sites = re.findall(r"params/sites/[\w.-]+", path.read_text(encoding="utf-8"))
        assert set(sites) <= {"params/sites/my-site.xlsx"}, path.name


def test_run_all_leaves_a_finished_report_and_its_history_as_they_were(project):
    def finished():
        files = (path for path in (project / "reports").rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in files if "trials" not in path.parts}

    before = finished()
    for name, change in (("update", ["produced", "41"]), ("forecast", ["draws", "7"])):
        arguments = [f"notebooks/{name}.ipynb", "out.ipynb", "-f", f"params/{name}.yaml"]
        arguments += ["-p", *change, "-p", "time_limit", str(PATIENT)]
        command = [sys.executable, "-m", "papermill", *arguments]
        subprocess.run(command, cwd=project, check=True, capture_output=True)
        assert (project / "reports/trials" / name / "plan.xlsx").exists()
    assert finished() == before
