"""The batch runner and the studies, against cases worked by hand."""

import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import planlib
from planlib import Site, studies
from planlib.studies.batch import Batch, ScenarioError, Task
from planlib.studies.overruns import breach_chances
from planlib.studies.scenarios import is_proved, share_plans
from planlib.studies.tasks import evaluating, solving
from tests.conftest import ROOT, line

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
    assert again.records([tasks[0], tasks[2], replace(tasks[0], name="other site", site=SITE.with_settings(days=11))])
    assert again.computed == 2


def test_dask_finishes_when_a_worker_is_killed(tmp_path):
    import distributed

    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, processes=True) as cluster:
        launch = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        launch += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(launch, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
            tasks = [
                Task(str(k), doubling, SITE, {"number": k, "fatal": str(tmp_path / "killed") * (k == 3)})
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
        line(shutdowns=shutdowns, impacts=[{"shutdown": n, "at": "mill"} for n in ("stop", "b")], **tables)
    )


def test_a_relaxed_scenario_takes_a_stricter_ones_better_plan(tmp_path):
    batch, strict = Batch(tmp_path), two_stops(gaps=[{"first": "stop", "second": "b", "min": 1, "max": 1}])
    found = batch.results(
        [
            evaluating("strict", strict, {("stop", 1): 1, ("b", 1): 2}),
            evaluating("relaxed", two_stops(), {("stop", 1): 1, ("b", 1): 5}),
        ]
    )
    shared = share_plans(found, batch)
    assert [result.objective for result in (found["relaxed"], *shared.values())] == pytest.approx([50, 60, 60])
    assert is_proved(replace(found["relaxed"], bound=59), replace(found["strict"], bound=70))
    assert not is_proved(replace(found["relaxed"], bound=60), replace(found["strict"], bound=70))


def test_bottlenecks(tmp_path):
    ranking = studies.rank_bottlenecks(planlib.evaluate(SITE, {("stop", 1): 1}), Batch(tmp_path), replan=1)
    assert dict(zip(ranking["item"], ranking.gain, strict=True)) == pytest.approx(
        {"stop": 10, "feed": 8 * 0.5, "sales": 0}
    )
    assert ranking.gain_replanned[0] == pytest.approx(10)


def test_overruns(tmp_path):
    site, plan = two_stops(no_overlaps=[{"shutdown": "stop", "others": "b"}]), {("stop", 1): 1, ("b", 1): 4}
    estimates = studies.Estimates.of(site, 1, 1)
    # Triangular on 2..4 with its mode at 2: P(rounds to 2, 3, 4) = 7/16, 8/16, 1/16. Only 4 reaches 'b'.
    draws = estimates.draw(4000, np.random.default_rng(0))
    assert np.bincount(draws[:, 0])[2:] / 4000 == pytest.approx([7 / 16, 8 / 16, 1 / 16], abs=0.02)
    assert breach_chances(site, plan, draws).chance[0] == (draws[:, 0] == 4).mean()
    study = studies.study_overruns(planlib.evaluate(site, plan), estimates, Batch(tmp_path), draws=40, candidates=1)
    assert study.draws.throughput.quantile([0.1, 0.9]).tolist() == pytest.approx([40, 50])
    assert study.costliest.to_numpy().tolist() == [["stop#1", 2, 10]]
