"""The batch runner and the studies, against cases worked by hand."""

import copy
import json
import os
import random
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import planlib
from planlib import Site, studies
from planlib.engine.workers.supervisor import is_settled
from planlib.site.relaxes import relaxes
from planlib.studies.batch import Batch, ScenarioError, Task
from planlib.studies.differences import is_proved, share_bounds
from planlib.studies.overruns import breach_chances
from planlib.studies.scenarios import share_plans
from planlib.studies.tasks import evaluating, solving
from tests.support import ROOT, seeds
from tests.support.generated import generated_tables, valid_plans
from tests.support.sites import line

SITE = Site.from_dict(line())


def doubling(site, folder, number, fatal=None):
    if fatal and not Path(fatal).exists():
        Path(fatal).touch()
        os.kill(os.getpid(), 9)
    (folder / "answer.json").write_text(json.dumps(2 * number))
    time.sleep(0.1)


def test_finished_tasks_are_kept_and_a_failure_stops_no_other(tmp_path):
    tasks = [Task(str(number), doubling, SITE, {"number": number}) for number in (1, None, 3)]
    batch = Batch(tmp_path)
    assert batch.records(tasks) == {"1": 2, "3": 6}
    with pytest.raises(ScenarioError, match="Scenario 'None' failed. TypeError"):
        batch.raise_failures()
    (tmp_path / tasks[2].key / "answer.json").write_text("{damaged")
    again = Batch(tmp_path)
    assert again.records(
        [tasks[0], tasks[2], replace(tasks[0], name="other site", site=SITE.with_settings(days=11))]
    )
    assert again.computed == 2


MEETING = threading.Barrier(2)


def meeting(site, folder, number, meets):
    time.sleep(0.05)
    (folder / "answer.json").write_text(json.dumps(MEETING.wait(30) if meets else None))


def test_small_tasks_run_side_by_side_after_large_ones(tmp_path):
    tasks = [
        Task(str(k), meeting, SITE, {"number": k, "meets": k > 2}, cores=1 if k > 2 else 2)
        for k in range(7)
    ]
    assert len(Batch(tmp_path, cores=2).records(tasks)) == 7


def test_dask_finishes_when_a_worker_is_killed(tmp_path):
    import distributed

    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True
    ) as cluster:
        launch = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
        ]
        launch += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [
            subprocess.Popen(launch, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)})
            for _ in range(2)
        ]
        try:
            cluster.wait_for_workers(2, timeout=120)
            tasks = [
                Task(
                    str(k),
                    doubling,
                    SITE,
                    {"number": k, "fatal": str(tmp_path / "killed") * (k == 3)},
                )
                for k in range(8)
            ]
            batch = Batch(tmp_path / "kept", cluster.scheduler_address)
            assert batch.records(tasks) == {str(k): 2 * k for k in range(8)}
            assert sum(worker.poll() is not None for worker in workers) == 1
            assert batch.results([solving("line", SITE)])["line"].objective == pytest.approx(80)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def two_stops(**tables):
    shutdowns = [{"name": "stop", "duration": 2, "duration_high": 4}, {"name": "b", "duration": 3}]
    return Site.from_dict(
        line(
            shutdowns=shutdowns,
            impacts=[{"shutdown": n, "at": "mill"} for n in ("stop", "b")],
            **tables,
        )
    )


def test_a_relaxed_scenario_takes_a_stricter_ones_better_plan(tmp_path):
    batch = Batch(tmp_path)
    strict = two_stops(gaps=[{"first": "stop", "second": "b", "min": 1, "max": 1}])
    found = batch.results(
        [
            evaluating("strict", strict, {("stop", 1): 1, ("b", 1): 2}),
            evaluating("relaxed", two_stops(), {("stop", 1): 1, ("b", 1): 5}),
        ]
    )
    shared = share_plans(found, batch)
    assert [result.objective for result in (found["relaxed"], *shared.values())] == pytest.approx(
        [50, 60, 60]
    )
    assert is_proved(replace(found["relaxed"], bound=59), replace(found["strict"], bound=70))
    assert not is_proved(replace(found["relaxed"], bound=60), replace(found["strict"], bound=70))


@pytest.mark.parametrize("seed", seeds(6))
def test_a_site_said_to_relax_another_values_each_of_its_plans_as_highly(seed):
    draw = random.Random(seed)
    tables = generated_tables(seed)
    site = Site.from_dict(tables)
    values = dict(by_starts(tables))
    assert relaxes(site, site)
    cells = [
        (table, position, column)
        for table, rows in tables.items()
        if isinstance(rows, list)
        for position, row in enumerate(rows)
        for column, cell in row.items()
        if isinstance(cell, int | float) and column not in ("count", "share")
    ]
    for table, position, column in draw.sample(cells, 5):
        changed = copy.deepcopy(tables)
        changed[table][position][column] += draw.choice([-1, 1]) * (0.1 if column == "loss" else 1)
        try:
            other = Site.from_dict(changed)
        except planlib.InputError:
            continue
        if relaxes(other, site) or relaxes(site, other):
            theirs = dict(by_starts(changed))
            for looser, stricter, holds in (
                (theirs, values, relaxes(other, site)),
                (values, theirs, relaxes(site, other)),
            ):
                assert not holds or all(
                    looser.get(plan, -np.inf) >= v - 1e-6 for plan, v in stricter.items()
                ), column


def by_starts(tables):
    return [
        (tuple(plan.values()), value) for plan, value in valid_plans(tables) if value is not None
    ]


def test_a_looser_scenario_lends_its_bound_and_fixes_the_sign_of_the_difference():
    strict = two_stops(gaps=[{"first": "stop", "second": "b", "min": 1, "max": 1}])
    plan = {("stop", 1): 1, ("b", 1): 2}  # 60 in both
    results = {
        "strict": replace(planlib.evaluate(strict, plan), bound=90),
        "loose": replace(planlib.evaluate(two_stops(), plan), bound=75),
        "longer": replace(planlib.evaluate(two_stops().with_settings(days=11), plan), bound=71),
    }
    shared = share_bounds(results)
    assert [result.bound for result in shared.values()] == [75, 75, 71]
    changes = studies.changes_table(shared)[1:]
    assert changes[["change_low", "change_high"]].to_numpy() == pytest.approx(
        np.array([[0, 15], [-5, 11]])
    )
    frozen = replace(results["loose"], details={"freeze_until": 3})
    assert share_bounds({"strict": results["strict"], "frozen": frozen})["strict"].bound == 90


def test_a_scenario_is_settled_once_it_is_apart_from_its_baseline_and_closely_known():
    assert is_settled(900, 905, (910, 920)) and is_settled(921, 925, (910, 920))
    assert not is_settled(905, 911, (910, 920)) and not is_settled(800, 905, (910, 920))


def test_time_saved_on_settled_scenarios_goes_to_the_open_one(tmp_path):
    """Only 'near' lacks a bound, until it is given longer."""
    limits = {}

    class Scripted(Batch):
        def results(self, tasks):
            return {task.name: self.answer(task) for task in tasks}

        def answer(self, task):
            limits.setdefault(task.name, []).append(limit := task.terms.options.time_limit)
            result = planlib.evaluate(task.site, {("stop", 1): 1})
            slow = task.name == "near"
            bound = result.objective + (12 if slow and limit == 10 else 0)
            return replace(
                result, bound=bound, seconds=limit * slow, details={"options": {"gap": 0}}
            )

    sites = {
        name: SITE.with_settings(days=days)
        for name, days in {"base": 10, "far": 5, "near": 9, "more": 20}.items()
    }
    results = studies.solve_scenarios(sites, Scripted(tmp_path), time_limit=10)
    assert limits == {"base": [10], "far": [10], "near": [10, 30], "more": [10]}
    assert studies.changes_table(results).change_high.tolist() == pytest.approx([0, -50, -10, 100])


def test_bottlenecks(tmp_path):
    ranking = studies.rank_bottlenecks(
        planlib.evaluate(SITE, {("stop", 1): 1}), Batch(tmp_path), replan=1
    )
    assert dict(zip(ranking["item"], ranking.gain, strict=True)) == pytest.approx(
        {"stop": 10, "feed": 8 * 0.5, "sales": 0}
    )
    assert ranking.gain_replanned[0] == pytest.approx(10)


@pytest.mark.parametrize("through", ["asset", "stockpile"])
def test_limits_in_series_are_tried_together(through, tmp_path):
    """Each line has two limits alike. The plant runs on 8 of the 10 days."""
    tables = line(settings={"stock_covers_outflow": False})
    tables["nodes"] += [{"name": name, "kind": through} for name in "ab"]
    tables["links"][0]["capacity"] = 100
    tables["links"][1:] = [
        {"name": f"{name}{stage}", "from": start, "to": end, "capacity": capacity}
        for name, capacity in (("a", 20), ("b", 10))
        for stage, start, end in ((1, "mill", name), (2, name, "port"))
    ]
    tables["impacts"][0]["at"] = ["mill", "port"]
    result = planlib.evaluate(Site.from_dict(tables), {"stop": 1})
    ranking = studies.rank_bottlenecks(result, Batch(tmp_path), replan=0)
    gaining = ranking[ranking.gain > 0]
    assert dict(zip(gaining["item"], gaining.gain, strict=True)) == pytest.approx(
        {"stop": 30, "a1 and a2": 8, "b1 and b2": 4}
    )


def test_a_limit_that_gains_alone_does_not_hide_a_pair(tmp_path):
    """The ship has room for 4 more, which either line could give."""
    tables = line()
    tables["nodes"].append({"name": "a", "kind": "asset"})
    tables["links"] = [
        {"name": "direct", "from": "pit", "to": "mill", "capacity": 20},
        {"name": "a1", "from": "pit", "to": "a", "capacity": 10},
        {"name": "a2", "from": "a", "to": "mill", "capacity": 10},
        {"name": "sales", "from": "mill", "to": "port"},
    ]
    tables["shipments"] = [
        {"name": "ship", "link": "sales", "earliest": 1, "latest": 10, "quantity": 244}
    ]
    result = planlib.evaluate(Site.from_dict(tables), {"stop": 1})
    gains = studies.rank_bottlenecks(result, Batch(tmp_path), replan=0).set_index("item").gain
    assert [gains["direct"], gains["a1 and a2"]] == pytest.approx([4, 4])


def test_overruns(tmp_path):
    site = two_stops(no_overlaps=[{"shutdown": "stop", "others": "b"}])
    plan = {("stop", 1): 1, ("b", 1): 4}
    estimates = studies.Estimates.of(site, 1, 1)
    # Triangular on 2..4 with its mode at 2: P(rounds to 2, 3, 4) = 7/16, 8/16, 1/16. Only 4 reaches
    # 'b'.
    draws = estimates.draw(4000, np.random.default_rng(0))
    assert np.bincount(draws[:, 0])[2:] / 4000 == pytest.approx([7 / 16, 8 / 16, 1 / 16], abs=0.02)
    assert breach_chances(site, plan, draws).chance[0] == (draws[:, 0] == 4).mean()
    study = studies.study_overruns(
        planlib.evaluate(site, plan), estimates, Batch(tmp_path), draws=40, candidates=1
    )
    assert study.draws.throughput.quantile([0.1, 0.9]).tolist() == pytest.approx([40, 50])
    assert study.costliest.to_numpy().tolist() == [["stop#1", 2, 10]]
    # In the simulation 'b' waits, and so no longer shares a day with the overrun.
    assert study.costliest_simulated.cost.tolist() == [20]
