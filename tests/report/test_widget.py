"""The Gantt chart in a real JupyterLab, driven through Chromium."""

import json
import os
import queue
import re
import secrets
import subprocess
import sys
import time

import nbformat
import numpy as np
import pytest
import yaml
from playwright.sync_api import expect, sync_playwright

import planlib
from planlib.project.page import notebook_as_html
from planlib.site.plan import plan_from_indices
from tests.support import PATIENT, ROOT, chromium

NAME = "<img src=x onerror=alert(1)> $a$"
CELLS = (
    (
        "import planlib.engine.workers.supervisor as supervisor, planlib\n"
        "supervisor.within_gap = lambda *_: False  # so that only Stop ends a re-plan\n"
        'chart = planlib.evaluate("site.yaml", "plan.csv").widget()\n'
        "chart.time_limit = 3600\nchart"
    ),
    'print("kernel has", type(chart.result).__name__, round(chart.result.objective, 2))',
    'import os, time\nwhile not os.path.exists("go on"): time.sleep(0.1)',
    "os._exit(1)",
)
PATIENCE = 600_000  # milliseconds, on a machine that runs other tests too


@pytest.fixture
def first(tmp_path):
    site = planlib.read_site(ROOT / "params/sites/my-site.xlsx")
    plan = planlib.read_plan(site, ROOT / "planlib/project/example/params/plans/my-plan.csv")
    site = site.edit("shutdowns", "track work", name=NAME)
    result = planlib.evaluate(
        site, {(NAME if n == "track work" else n, k): day for (n, k), day in plan.items()}
    )
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site.to_dict()))
    result.operations.to_csv(tmp_path / "plan.csv", index=False)
    return planlib.evaluate(tmp_path / "site.yaml", tmp_path / "plan.csv")


@pytest.fixture
def lab(tmp_path):
    """The address of the notebook, on a server of its own."""
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "drag.ipynb")
    homes = {
        f"JUPYTER_{kind}_DIR": str(tmp_path / kind.lower())
        for kind in ("CONFIG", "DATA", "RUNTIME")
    }
    token = secrets.token_hex(16)
    flags = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={token}",
    ]
    flags += [
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with (tmp_path / "lab.log").open("w") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *flags],
            cwd=tmp_path,
            env=os.environ | homes,
            stderr=log,
        )
    try:
        while "Control-C" not in (tmp_path / "lab.log").read_text():
            assert server.poll() is None, (tmp_path / "lab.log").read_text()
            time.sleep(0.2)
        (info,) = (tmp_path / "runtime").glob("jpserver-*.json")
        yield f"http://127.0.0.1:{json.loads(info.read_text())['port']}/lab/tree/drag.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait()


def test_dragging_a_bar_in_jupyterlab_shows_the_price_that_evaluate_gives(first, lab, tmp_path):
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium()).new_page(
            viewport={"width": 1500, "height": 1300}
        )
        tab.set_default_timeout(PATIENCE)
        trouble = []
        tab.on(
            "dialog", lambda it: it.accept() if it.type == "beforeunload" else trouble.append(it)
        )
        tab.route(
            re.compile(r"^https?://(?!127\.0\.0\.1)"),
            lambda route: (trouble.append(route.request), route.abort()),
        )
        tab.goto(lab)
        chart = tab.locator(".planlib-gantt")

        def run_cell(number):
            tab.locator(".jp-Notebook .cm-content").nth(number).click()
            tab.keyboard.press("Control+Enter")

        def figure(name):
            expect(chart).to_have_attribute("aria-busy", "false")
            return float(
                chart.locator(f".{name}").inner_text().split()[0].replace(",", "").replace("−", "-")
            )

        expect(tab.get_by_role("button", name="| Idle")).to_be_visible()
        run_cell(0)
        expect(chart.locator(".rules")).to_have_text("all met")
        assert figure("objective") == pytest.approx(first.objective, abs=0.006)

        key = ("crusher service", 2)
        curve = chart.locator(".level").first.get_attribute("points")
        box = chart.get_by_label("crusher service#2", exact=True).locator(".bar").bounding_box()
        x = box["x"] + box["width"] / 2
        y = box["y"] + box["height"] / 2
        day = box["width"] / 3
        tab.mouse.move(x, y)
        tab.mouse.down()
        tab.mouse.move(x - 5 * day, y, steps=5)
        expect(chart.locator(".forbidden")).to_have_count(2)
        expect(chart.locator(".where")).to_contain_text("which breaks a rule")
        tab.mouse.up()
        dragged = planlib.evaluate(first.site, {**first.plan, key: first.plan[key] - 5})
        assert abs(dragged.objective - first.objective) > 1
        assert figure("objective") == pytest.approx(dragged.objective, abs=0.006)
        assert figure("change") == pytest.approx(dragged.objective - first.objective, abs=0.006)
        expect(chart.locator(".violations li")).to_have_text(list(map(str, dragged.violations)))
        assert chart.locator(".level").first.get_attribute("points") != curve

        tab.keyboard.press("ArrowLeft")
        expect(chart.locator(".message")).to_contain_text(
            f"Moving crusher service#2 from {first.site.horizon.date_of(dragged.plan[key]).day} "
        )
        stepped = planlib.evaluate(first.site, {**first.plan, key: first.plan[key] - 6})
        assert figure("objective") == pytest.approx(stepped.objective, abs=0.006)
        tab.keyboard.press("u")
        assert figure("objective") == pytest.approx(dragged.objective, abs=0.006)
        for button, pins in (("Unpin", 0), ("Pin", 1)):
            chart.get_by_role("button", name=button, exact=True).click()
            expect(chart.locator(".pin")).to_have_count(pins)

        stop = chart.get_by_role("button", name="Stop")
        expect(stop).to_be_disabled()
        chart.get_by_role("button", name="Re-plan the rest").click()
        expect(chart.locator(".message")).to_contain_text("the best plan so far")
        expect(chart.locator(".rules")).to_have_text("all met")
        expect(chart.get_by_role("progressbar")).to_be_visible()
        expect(chart.get_by_role("button", name="Undo")).to_be_disabled()
        tab.screenshot(path=tmp_path / "replanning.png")
        stop.click()
        expect(chart.locator(".message")).to_contain_text(re.compile("You stopped|is proved"))
        expect(chart.get_by_role("progressbar")).to_be_hidden()
        chart.get_by_role("button", name="Save plan").click()
        expect(chart.locator(".message")).to_contain_text("Saved as")
        saved = planlib.evaluate(first.site, tmp_path / "what-if-1")
        assert saved.plan[key] == dragged.plan[key] and saved.status == "feasible"
        assert figure("objective") == pytest.approx(saved.objective, abs=0.006)
        run_cell(1)
        expect(tab.get_by_text(f"kernel has Result {round(saved.objective, 2)}")).to_be_visible()
        tab.screenshot(path=tmp_path / "lab.png")
        assert (
            chart.get_by_label(f"{NAME}#1").count() == 1
            and chart.locator("img").count() == 0
            and not trouble
        )

        still = tab.locator(".planlib-still")
        expect(still).to_be_hidden()
        run_cell(2)
        chart.get_by_role("button", name="Undo").click()
        expect(chart.locator(".message")).to_contain_text("The kernel is busy")
        (tmp_path / "go on").touch()
        expect(chart.locator(".message")).to_contain_text("Undone")

        with tab.expect_response(
            lambda response: response.request.method == "PUT" and "drag.ipynb" in response.url,
            timeout=30_000,
        ):
            tab.keyboard.press("Control+s")
        assert "planlib-still" in (tmp_path / "drag.ipynb").read_text(encoding="utf-8")
        run_cell(3)
        expect(tab.get_by_text("appears to have died")).to_be_visible()
        tab.reload()
        expect(still.locator("img")).to_be_visible()
        tab.screenshot(path=tmp_path / "reopened.png")


def test_a_saved_what_if_opens_with_its_pins(first, tmp_path):
    chart = first.widget(tmp_path / "idea")
    for action, arguments in (("move", [2, 50]), ("pin", [0]), ("save", [])):
        chart._answer({"action": action, "arguments": arguments})
    reopened = eval(chart.state["message"].partition("To reopen it: ")[2], {"planlib": planlib})
    assert reopened.state["pins"] == [0, 2] and reopened.state["starts"] == chart.state["starts"]


def test_a_pin_that_no_plan_keeps_is_reported_in_the_chart(first):
    chart = first.widget()
    for request in ({"action": "move", "arguments": [0, 0]}, {"action": "replan", "arguments": []}):
        chart._answer(request)
    assert (
        chart.state["message"].startswith("No plan keeps the pins")
        and chart.result.plan["plant major", 1] == 1
    )


@pytest.fixture
def unproved(case_study):
    """A plan that no re-plan can prove, so that only a stop or the clock ends one."""
    return planlib.evaluate(case_study, ROOT / "reports/case-study/plan.csv")


def test_a_replan_shows_each_valid_plan_and_can_be_stopped(unproved):
    chart = unproved.widget()
    chart.time_limit = PATIENT
    chart._answer({"action": "move", "arguments": [2, chart.state["starts"][2] + 1]})
    shown = queue.Queue()
    chart.observe(lambda change: shown.put(change.new), "_progress")
    chart._receive({"action": "replan", "arguments": []})
    plan = next(progress["plan"] for progress in iter(shown.get, {}) if progress["plan"])
    chart._receive({"action": "stop", "arguments": []})
    chart._replanning.join()

    priced = planlib.evaluate(
        unproved.site, plan_from_indices(unproved.site, np.array(plan["starts"]))
    )
    assert priced.status == "feasible" and plan["objective"].startswith(f"{priced.objective:,.2f}")
    assert "You stopped the search." in chart.state["message"] and not chart._progress
    assert chart.result.status == "feasible" and chart.state["starts"][2] == plan["starts"][2]


def test_a_replan_says_when_time_ran_out(unproved, skip_ahead):
    chart = unproved.widget()
    chart.time_limit = PATIENT
    chart.observe(lambda change: change.new.get("plan") and skip_ahead(PATIENT), "_progress")
    chart._answer({"action": "replan", "arguments": []})
    assert f"Time ran out after {PATIENT:g} s." in chart.state["message"]
    assert chart.result.objective >= unproved.objective - 1e-6


def test_a_report_gets_a_static_figure(first):
    output = nbformat.v4.new_output("display_data", first.widget()._repr_mimebundle_()[0])
    page = notebook_as_html(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=[output])]), "chart"
    )
    assert "<img alt=" in page and "<script" not in page
