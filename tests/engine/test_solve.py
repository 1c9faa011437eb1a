"""Solving as a user does: exit codes, stored results, re-planning, interruption and conflicts."""

import json
import random
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import planlib
from planlib import Site
from planlib.engine.search.estimator import Estimator
from planlib.engine.search.timetable import Timetable
from planlib.instance.tighten import tighten
from planlib.lp.pricing import Pricer
from planlib.model.flow import flow_program
from planlib.site.plan import start_indices
from planlib.site.site import instance_of
from tests.support import DATA, ROOT
from tests.support.sites import buffered, line

CASE_STUDY = ROOT / "params/sites/iron-ore.yaml"


def test_auto_reaches_what_milp_proves_with_a_recycle_loop_and_parallel_lines():
    site = planlib.read_site(DATA / "loop.yaml")
    proved, found = (planlib.solve(site, method=m, gap=0, progress=False) for m in ("milp", "auto"))
    assert proved.status == "optimal"
    assert found.objective == pytest.approx(proved.objective)


def test_cuts_price_a_large_section_as_the_lp_does():
    draw = random.Random(0)
    names = [f"n{k}" for k in range(8)]
    ends = [("in", name) for name in names[:3]] + [(name, "out") for name in names[-3:]]
    ends += [(a, b) for k, a in enumerate(names) for b in (names[k - 1], names[(k + 3) % 8])]
    site = Site.from_dict(
        {
            "settings": {"days": 30},
            "nodes": [
                {"name": n, "kind": {"in": "source", "out": "sink"}.get(n, "asset")}
                for n in ("in", *names, "out")
            ],
            "links": [
                {"name": f"l{k}", "from": a, "to": b, "capacity": draw.randint(3, 20)}
                for k, (a, b) in enumerate(ends)
            ],
            "shutdowns": [
                {"name": f"j{k}", "duration": draw.randint(3, 9)} for k in range(len(ends))
            ],
            "impacts": [
                {"shutdown": f"j{k}", "at": f"l{k}", "loss": draw.choice([0.5, 1])}
                for k in range(len(ends))
            ],
        }
    )
    instance = instance_of(site)
    timetable = Timetable(tighten(site.rules), np.random.default_rng(0))
    pricer = Pricer(flow_program(instance))
    estimator = Estimator(instance, timetable, 1)
    assert estimator.cuts.value.size
    for starts in (timetable.random_plan() for _ in range(10)):
        exact = pricer.price(instance.capacity_under(starts)).value
        assert estimator.load(starts) >= exact - 1e-2
        assert estimator.price_uncoupled(starts) == pytest.approx(exact, abs=1e-2)


def test_one_seed_and_work_limit_give_one_plan(two_plants):
    first, again, other = (
        planlib.solve(two_plants, work_limit=0.5, seed=seed, progress=False) for seed in (3, 3, 4)
    )
    assert (first.plan, first.bound) == (again.plan, again.bound)
    assert first.first_plan != other.first_plan
    assert planlib.evaluate(two_plants, first.plan).objective == pytest.approx(first.objective)


def test_a_work_limit_counts_the_iterations_of_bld():
    result = planlib.solve(DATA / "loop.yaml", method="bld", work_limit=3, progress=False)
    assert result.progress.iteration.dropna().tolist() == [1, 2, 3]


def test_results_are_stored_whole(tmp_path, command):
    assert command("solve", DATA / "loop.yaml", "--out", tmp_path, "--gap", 0.05)[0] == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    loaded = planlib.load_result(tmp_path)
    assert summary["gap"] == pytest.approx(
        (summary["bound"] - summary["objective"]) / summary["bound"]
    )
    assert summary["objective"] == pytest.approx(
        planlib.evaluate(DATA / "loop.yaml", tmp_path).objective
    )
    flows = pd.read_csv(tmp_path / "flows.csv")
    assert flows.flow[flows.to == "market"].sum() == pytest.approx(summary["throughput"])
    assert (loaded.objective, loaded.overstock) == pytest.approx(
        (summary["objective"], summary["overstock"])
    )


def test_results_of_format_1_still_open():
    stored = planlib.load_result(DATA / "format-1")
    assert stored.objective == pytest.approx(planlib.evaluate(stored.site, stored.plan).objective)
    assert stored.flows.flow.sum() > 0 and stored.first_plan and len(stored.progress)


def test_running_out_of_time_is_not_infeasible(tmp_path, command):
    code, _ = command(
        "solve", CASE_STUDY, "--out", tmp_path, "--method", "milp", "--time-limit", 1e-3
    )
    assert (code, json.loads((tmp_path / "summary.json").read_text())["status"]) == (4, "no_plan")


def test_a_valid_start_is_never_lost(case_study):
    result = planlib.solve(
        case_study,
        method="bld",
        time_limit=0.1,
        start=DATA / "iron-ore-good-plan.csv",
        progress=False,
    )
    assert result.objective >= 62863.60


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_keeps_the_best_plan(tmp_path):
    arguments = [
        sys.executable,
        "-m",
        "planlib",
        "solve",
        CASE_STUDY,
        "--out",
        tmp_path,
        "--time-limit",
        "3000",
    ]
    with subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(progress for progress in process.stderr if "best" in progress)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=100) == 0
    assert planlib.evaluate(CASE_STUDY, tmp_path).status == "feasible"


def test_freezing_keeps_what_has_begun_even_where_it_broke_a_rule():
    site = Site.from_dict(
        line(
            20,
            shutdowns=[
                {"name": "stop", "duration": 2, "count": 3, "every": 6, "tolerance": 1},
                {"name": "b", "duration": 2},
            ],
            impacts=[{"shutdown": name, "at": "mill"} for name in ("stop", "b")],
            blackouts=[{"from": 1, "to": 1}],
        )
    )
    start = {("stop", 1): 1, ("stop", 2): 4, ("stop", 3): 18, ("b", 1): 14}
    result = planlib.solve(site, start=start, freeze_until=4, progress=False)
    assert start_indices(site, result.plan)[:2].tolist() == [0, 3]
    assert result.plan["stop", 3] == result.plan["b", 1] and 9 <= result.plan["b", 1] <= 11
    assert sorted(violation.place.table for violation in result.violations) == [
        "blackouts",
        "shutdowns",
    ]


@pytest.mark.parametrize(
    "options",
    [
        ("--time-limit", -1),
        ("--gap", 2),
        ("--solver", "nope"),
        ("--max-moves", 1),
        ("--start", "missing.csv"),
    ],
)
def test_bad_options_are_bad_input(tmp_path, command, options):
    assert command("solve", DATA / "loop.yaml", "--out", tmp_path / "out", *options)[0] == 2
    assert not (tmp_path / "out").exists()


def pair(**tables):
    shutdowns = [
        {"name": "stop", "duration": 3, "latest": 2},
        {"name": "b", "duration": 3, "latest": 2},
    ]
    return line(
        shutdowns=[*shutdowns, {"name": "bystander", "duration": 1, "earliest": 4}], **tables
    )


@pytest.mark.parametrize(
    ("tables", "rows", "change"),
    [
        (
            line(
                20,
                shutdowns=[{"name": "stop", "duration": 1, "count": 2, "every": 5, "tolerance": 1}],
                gaps=[{"first": "stop#1", "second": "stop#2", "min": 8}],
                blackouts=[{"from": 3, "to": 3}],
            ),
            ["gaps, row 1", "shutdowns, row 1"],
            "tolerance of stop: 1 to 3",
        ),
        (
            pair(no_overlaps=[{"shutdown": "stop", "others": "b"}]),
            ["no_overlaps, row 1", "shutdowns, row 1", "shutdowns, row 2"],
            "latest of stop: 2 to 4",
        ),
        (buffered({"final_minimum": 21}), ["stockpiles, row 1"], "final_minimum of mill: 21 to 20"),
        (
            line(
                settings={"resource_budget": 4},
                shutdowns=[{"name": "stop", "duration": 1, "resources": 4.5}],
            ),
            ["settings"],
            "resource_budget of the site: 4 to 4.5",
        ),
        (
            line(shutdowns=[{"name": "stop", "duration": 11}]),
            ["shutdowns, row 1"],
            "duration of stop: 11 to 10",
        ),
        (
            line(
                crews=[{"name": "c", "capacity": 20}],
                crew_needs=[{"shutdown": "stop", "crew": "c", "amount": 23}],
            ),
            ["crew_needs, row 1", "crews, row 1"],
            "capacity of c: 20 to 23",
        ),
    ],
)
def test_conflicts_are_minimal_and_mended(tables, rows, change):
    found = planlib.check(Site.from_dict(tables))
    assert found.feasible is False
    assert [text.split(":")[0].strip() for text in found.conflicts if text.startswith("  ")] == rows
    assert change in found.conflicts[-2]
    assert found.conflicts[-1] == "With it, the site has a valid plan."


def test_an_alignment_that_a_no_overlap_forbids_is_found_in_the_case_study(case_study):
    tables = case_study.to_dict()
    tables["no_overlaps"].append({"shutdown": "screens service", "others": ["tertiary A service"]})
    found = planlib.check(Site.from_dict(tables))
    assert [text.split(":")[0].strip() for text in found.conflicts[1:3]] == [
        "alignments, row 1",
        "no_overlaps, row 4",
    ]


@pytest.mark.parametrize("method", ["auto", "bld", "milp"])
def test_every_method_proves_that_stock_limits_cannot_be_met(tmp_path, command, method):
    planlib.convert(Site.from_dict(buffered({"final_minimum": 21})), tmp_path / "site.yaml")
    code, output = command(
        "solve", tmp_path / "site.yaml", "--out", tmp_path / "out", "--method", method
    )
    assert code == 3
    assert "final_minimum of mill: 21 to 20" in output
