"""The shipped reports: each download is the advised plan, and a plan's figures agree throughout."""

import re
import subprocess
from collections import defaultdict
from urllib.parse import unquote

import pandas as pd
import pytest
import yaml

import planlib
from tests.support import ROOT
from tests.support.pages import text

REPORTS = ROOT / "reports"
PARAMETERS = {
    path.stem: yaml.safe_load(path.read_text("utf-8")) for path in (ROOT / "params").glob("*.yaml")
}
PLANS = [name for name, own in PARAMETERS.items() if own["notebook"] in ("my_site", "case_study")]
pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")


def page(name):
    return (REPORTS / f"{name}.html").read_text("utf-8")


def first_page(name):
    return text(page(name).partition("<body>")[2].partition("</section>")[0])


def download(name):
    return REPORTS / unquote(re.search(r'href="([^"]*)">Workbook', page(name))[1])


def priced(name, site=None):
    return planlib.evaluate(site or ROOT / PARAMETERS[name]["site"], download(name))


def figure(pattern, words):
    return float(re.search(pattern.replace("#", r"([\d,.]+)"), words)[1].replace(",", ""))


@pytest.mark.parametrize("name", sorted(PARAMETERS.keys() - {"random-scenarios"}))
def test_the_links_say_which_plan_they_give(name):
    assert re.search(r"Download (?!the plan that this run saved).+?: ", first_page(name))


@pytest.mark.parametrize("name", PLANS)
def test_a_plans_first_page_shows_the_plan_that_it_hands_over(name):
    result = priced(name)
    words = first_page(name)
    planned = result.objective if result.site.in_money else result.throughput
    assert figure("Planned #", words) == pytest.approx(planned, rel=0.005)
    assert "When to shut down what" in words
    listed = words.partition("The next 90 days")[2]
    soon = result.operations[result.operations.start_day < 91]
    assert listed.count("(") == len(soon)
    assert all(f"{start.day} {start:%b %Y}" in listed for start in soon.start_date)
    assert page(name).count('<details class="fold">') <= 7


@pytest.mark.parametrize("name", ["compare", "two-plants"])
def test_a_few_moves_are_handed_over_where_they_are_advised(name):
    result = priced(name)
    in_use = planlib.read_plan(result.site, ROOT / PARAMETERS[name]["plan"])
    moves = sum(result.plan[key] != day for key, day in in_use.items())
    assert figure("Move # jobs", first_page(name)) == moves


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("penalty", "The advised cut is that of (penalty [\\d.]*\\d)"),
        ("strategy", "Change to “(.*?)”"),
    ],
)
def test_a_study_hands_over_the_scenario_that_it_advises(name, said):
    advised = re.search(said, text(page(name)))[1]
    assert f"Download the plan for “{advised}”:" in first_page(name)
    others = [path.stem for path in (REPORTS / name).glob("plan-*.xlsx")]
    rows = pd.read_csv(REPORTS / name / "results.csv").scenario
    named = {
        row for row in rows if any(it.endswith("-".join(re.findall(r"\w+", row))) for it in others)
    }
    assert set(rows) - named == {advised}


def test_one_plan_has_one_crew_risk_and_one_forecast():
    said = defaultdict(set)
    for name in (
        "two-plants",
        "compare",
        "risks",
        "concentrator",
        "forecast",
        "case-study",
        "case-study-forecast",
    ):
        plan = tuple(priced(name).plan.items())
        for quantity in ("running short is [^.]*", r"Forecast [\d,]+", r"Planned [\d,]+"):
            said[plan, quantity].update(re.findall(quantity, first_page(name))[:1])
    assert all(len(values) <= 1 for values in said.values()), list(said.values())
    assert priced("concentrator").plan == priced("forecast").plan


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="reads the committed reports")
def test_the_case_studys_forecast_is_of_its_committed_plan(tmp_path):
    # The README's first command plans the case study again, and may find another plan.
    def committed_plan(name):
        path = download(name).relative_to(ROOT).as_posix()
        workbook = tmp_path / f"{name}.xlsx"
        workbook.write_bytes(subprocess.check_output(["git", "show", f"HEAD:{path}"], cwd=ROOT))
        return planlib.evaluate(ROOT / PARAMETERS[name]["site"], workbook).plan

    assert committed_plan("case-study") == committed_plan("case-study-forecast")


@pytest.mark.parametrize("name", sorted(PARAMETERS))
def test_no_page_for_a_manager_names_a_setting(name):
    for_managers = text(page(name).partition("<body>")[2].partition("For the analyst:")[0])
    assert not re.findall(r"\b[a-z]+_[a-z_]+\b", for_managers)
