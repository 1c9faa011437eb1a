"""Large sites, failing workers and other solvers."""

import math
import queue
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

import planlib
from planlib import InputError, Site
from planlib.engine.evaluator import Evaluator
from planlib.engine.search.rolling import first_plan
from planlib.engine.search.timetable import Timetable
from planlib.engine.workers import process as worker
from planlib.engine.workers import supervisor
from planlib.engine.workers.job import Job
from planlib.engine.workers.progress import Display
from planlib.engine.workers.supervisor import Stall
from planlib.errors import SolverError
from planlib.instance.tighten import tighten
from planlib.lp import cvxpy_solvers
from planlib.lp.pricing import Pricer
from planlib.model.flow import flow_program
from planlib.results.options import Options
from planlib.site.plan import plan_from_indices
from planlib.site.rules.kinds import broken_rules
from planlib.site.site import instance_of
from planlib.studies import Batch, batch
from planlib.studies.tasks import solving
from tests.support import DATA, PATIENT, ROOT
from tests.support.sites import buffered, line

SITE = Site.from_dict(line())


def test_ten_years_of_the_case_study_get_a_valid_plan():
    site = planlib.read_site(DATA / "cases/numbers/ten-years.yaml")
    timetable = Timetable(tighten(site.rules), np.random.default_rng(0))
    mend = timetable.first_plan

    def mend_only_a_staged_plan(target, attempt):
        assert target is not None, "mending ten years at once takes a minute, and fails"
        return mend(target, attempt)

    timetable.first_plan = mend_only_a_staged_plan
    starts = next(
        found
        for attempt in range(30)
        if (found := first_plan(timetable, None, attempt)) is not None
    )
    assert not broken_rules(site, plan_from_indices(site, starts))


def test_the_search_for_a_first_plan_ends_at_its_deadline(monkeypatch, skip_ahead):
    tried = []

    def slow_and_stuck(violations, moves, temperature, tries):
        tried.append(tries)
        skip_ahead(PATIENT / 2)
        return False

    monkeypatch.setattr("planlib.engine.search.timetable.repair", slow_and_stuck)
    site = planlib.read_site(DATA / "cases/numbers/ten-years.yaml")
    timetable = Timetable(tighten(site.rules), np.random.default_rng(0), time.time() + PATIENT)
    assert first_plan(timetable, None, 0) is None and first_plan(timetable, None, 1) is None
    assert len(tried) == 2


def test_stretches_price_a_long_horizon_as_one_lp_does():
    ship = {"name": "ship", "link": "sales", "earliest": 300, "latest": 1000, "quantity": 7100}
    site = Site.from_dict(buffered({"live_capacity": 500}, 1000, shipments=[ship]))
    assert len((program := flow_program(instance_of(site))).rows["seams"]) == 3
    assert Pricer(program).price(
        instance_of(site).capacity_under(np.array([365]))
    ).value == pytest.approx(7100)


def test_windows_of_the_longest_series_are_exact():
    stops = [{"name": "stop", "duration": 1, "count": 1200, "every": 3, "tolerance": 1}]
    tight = tighten(Site.from_dict(line(3660, shutdowns=stops)).rules)
    assert (tight.first == 2 * np.arange(1200)).all() and (
        tight.last == 3659 - 2 * np.arange(1200)[::-1]
    ).all()


def test_a_site_too_large_is_refused_with_the_size_that_fits():
    links = [{"from": "pit", "to": "port", "capacity": 1}] * 998
    with pytest.raises(InputError, match="3,660,000 flows .* about 500 days"):
        planlib.solve(Site.from_dict(line(3660, links=line()["links"] + links)), progress=False)
    with pytest.raises(InputError, match="use method auto"):
        planlib.solve(DATA / "cases/numbers/ten-years.yaml", method="milp", progress=False)


def test_check_leaves_a_site_undecided_that_is_too_large_to_search(monkeypatch):
    stops = [{"name": name, "duration": 1, "count": 1415} for name in ("stop", "b")]
    site = Site.from_dict(
        line(3000, shutdowns=stops, no_overlaps=[{"shutdown": "stop", "others": "b"}])
    )
    with pytest.warns(planlib.InputWarning, match="2,002,225 pairs"):
        assert planlib.check(site).feasible is None
    crew = {
        "crews": [{"name": "c", "capacity": 1}],
        "crew_needs": [{"shutdown": "stop", "crew": "c", "amount": 2}],
    }
    monkeypatch.setattr("planlib.engine.feasibility.MAX_TERMS", 1)
    assert planlib.check(Site.from_dict(line(**crew))).feasible is None


def test_a_model_of_many_periods_takes_no_square_of_them():
    site = Site.from_dict(buffered({"live_capacity": 30}, 2083, {"period": "1h"}))
    assert flow_program(instance_of(site)).matrix.nnz < 10 * site.periods


@pytest.fixture
def dying(tmp_path, monkeypatch):
    """The milp worker is killed, after it has found a plan if the seed is 1."""
    (tmp_path / "dying.py").write_text(
        "import os, numpy\ndef run(job, channel):\n"
        "    if job.options.seed: channel.plan(numpy.array([0]))\n    os.kill(os.getpid(), 9)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(supervisor.WORKERS, "milp", ("dying",))


def test_a_dead_worker_is_reported_without_advice_to_wait(dying, tmp_path, command):
    code, output = command(
        "solve", DATA / "loop.yaml", "--method", "milp", "--out", tmp_path / "out"
    )
    assert (code, "process failed" in output) == (1, True)
    assert "Traceback" not in output and "time-limit" not in output


def test_a_study_does_not_keep_what_a_dead_worker_left(dying, tmp_path):
    runner = Batch(tmp_path / "kept")
    assert runner.results([solving("a", SITE, method="milp", seed=1)]) == {}
    assert "process failed" in runner.failures["a"] and not list(tmp_path.glob("kept/*"))


def test_a_work_limit_ends_when_neither_core_finds_a_plan(tmp_path, monkeypatch):
    (tmp_path / "idle.py").write_text("def run(job, channel): pass")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(supervisor.WORKERS, "auto", (supervisor.SEARCH, "idle"))
    crew = {
        "crews": [{"name": "c", "capacity": 1}],
        "crew_needs": [{"shutdown": "stop", "crew": "c", "amount": 2}],
    }
    result = planlib.solve(
        Site.from_dict(line(**crew)), work_limit=1, time_limit=600, progress=False
    )
    with pytest.raises(InputError, match="Raise the work limit"):
        result.require_plan()


def test_dask_without_workers_says_so(tmp_path, monkeypatch):
    import distributed

    monkeypatch.setattr(batch, "WORKER_PATIENCE", 1)
    cluster = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None)
    with cluster, pytest.raises(InputError, match="has no workers"):
        Batch(tmp_path, cluster.scheduler_address).results([solving("a", SITE)])


def kept_processes():
    return {kept.process.pid for kept in worker._kept}


def test_workers_serve_one_site_after_another_and_end_with_their_parent():
    worker.dismiss_kept()
    assert planlib.solve(Site.from_dict(line()), progress=False).objective == pytest.approx(80)
    assert all(kept.idle.wait(60) for kept in worker._kept)
    first = kept_processes()
    assert planlib.solve(Site.from_dict(line(days=12)), progress=False).objective == pytest.approx(
        100
    )
    assert first & kept_processes()
    code = (
        "import os, planlib; from planlib.engine.workers import process as worker\n"
        "from tests.support.sites import line\n"
        "planlib.solve(planlib.Site.from_dict(line()), progress=False)\n"
        "print(*(kept.process.pid for kept in worker._kept), flush=True); os.kill(os.getpid(), 9)"
    )
    orphans = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, cwd=ROOT
    ).stdout.split()

    def alive(pid):
        with suppress(psutil.NoSuchProcess):
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE

    for _ in range(600):
        time.sleep(0.1 * any(map(alive, orphans)))
    assert orphans and not any(map(alive, orphans))


def test_a_report_for_an_earlier_job_is_dropped():
    reports = queue.Queue()
    hired = worker.hire(*supervisor.WORKERS["milp"], supervisor._CHANNEL, reports)
    hired.tell("stop", None)
    assert reports.get(timeout=PATIENT)[1] == "ended"
    hired.tell("open", hired.opened - 1)
    hired.tell("stop", None)
    hired._open(reports)
    hired.tell("stop", None)
    assert hired.idle.wait(PATIENT) and reports.qsize() == 1
    hired.stop()


def test_a_kept_worker_that_died_is_replaced():
    planlib.solve(Site.from_dict(line()), progress=False)
    for kept in list(worker._kept):
        kept.process.kill()
        kept.process.wait()
    result = planlib.solve(Site.from_dict(line()), progress=False)
    assert (result.status, result.details.get("failures")) == ("optimal", None)


def test_compiling_is_announced_and_takes_none_of_the_time_limit(
    tmp_path, monkeypatch, capsys, skip_ahead
):
    (tmp_path / "slow.py").write_text(
        "from planlib.engine.workers.searcher import run\ndef prepare(channel):\n"
        "    channel.send('compiling', None); channel.send('ready', None)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(supervisor, "SEARCH", "slow")
    monkeypatch.setitem(supervisor.WORKERS, "auto", ("slow", "planlib.engine.workers.prover"))
    monkeypatch.setattr(
        Display, "say", lambda *words, say=Display.say: (say(*words), skip_ahead(PATIENT + 1))
    )
    result = planlib.solve(Site.from_dict(line()), time_limit=PATIENT)
    assert (
        result.status == "optimal" and result.details["compile_seconds"] > PATIENT > result.seconds
    )
    assert "Compiling the search" in capsys.readouterr().err


@pytest.mark.parametrize(("slow_to_price", "workers"), [(10**6, 1), (1, 2)])
def test_on_two_cores_the_prover_waits_for_a_first_plan_unless_that_is_slow_to_price(
    monkeypatch, slow_to_price, workers
):
    monkeypatch.setattr(supervisor, "available_cores", lambda: 2)
    monkeypatch.setattr(supervisor, "_SLOW_TO_PRICE", slow_to_price)
    instance = instance_of(Site.from_dict(line()))
    with supervisor.Supervisor(Options(), time.time(), show_progress=False) as run:
        run.begin(Job(instance, tighten(instance.rules), run.options, time.time() + PATIENT))
        assert len(run.workers) == workers


@pytest.mark.parametrize(("start", "bound"), [(None, 100), ({"stop": 1}, None)])
def test_the_prover_goes_on_while_a_long_solve_is_closed_unless_that_is_a_replan(
    tmp_path, monkeypatch, start, bound
):
    closing = tmp_path / "closing"
    (tmp_path / "finds.py").write_text(
        "import numpy\ndef run(job, channel):\n"
        "    channel.plan(numpy.array([0])); channel.wait_for('nothing')\n"
    )
    (tmp_path / "proves.py").write_text(
        "import os, time\ndef run(job, channel):\n"
        f"    while not (os.path.exists({str(closing)!r}) or channel.stopped): time.sleep(0.01)\n"
        "    channel.bound(100 / job.instance.scale.value)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(supervisor.WORKERS, "auto", ("finds", "proves"))
    monkeypatch.setattr(supervisor, "PROVER", "proves")
    monkeypatch.setattr(supervisor, "_PRICINGS_TO_CLOSE", 1e12)  # so the first plan ends the search
    monkeypatch.setattr(Evaluator, "cover_cost", lambda *_: closing.touch())
    result = planlib.solve(Site.from_dict(line()), time_limit=PATIENT, start=start, progress=False)
    assert (result.objective, result.bound) == pytest.approx((80, bound))
    assert result.details["stopped"] == "time_limit"


def test_a_stall_is_a_quiet_spell_of_both_plan_and_bound():
    stall = Stall("auto")
    history = [
        (9, -math.inf, 200),
        (10, 100, 200),
        (12, 101, 200),
        (14.9, 101, 190),
        (17, 101, 189),
        (18, 101, 188),
    ]
    assert [stall.has_set_in(*moment) for moment in history] == [False] * 5 + [True]


def test_without_a_limit_a_solve_stops_once_it_stalls_and_says_so(
    tmp_path, monkeypatch, command, skip_ahead
):
    (tmp_path / "stuck.py").write_text(
        "import numpy\ndef run(job, channel):\n"
        "    channel.plan(numpy.array([0])); channel.bound(1e4); channel.wait_for('nothing')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(supervisor.WORKERS, "auto", ("stuck",))

    def has_set_in(stall, seconds, value, bound, real=Stall.has_set_in):
        skip_ahead(PATIENT / 4 if math.isfinite(value + bound) else 0)
        return real(stall, seconds, value, bound)

    monkeypatch.setattr(Stall, "has_set_in", has_set_in)
    planlib.convert(Site.from_dict(line()), site := tmp_path / "site.yaml")
    assert (
        "neither the plan nor the bound was improving"
        in command("solve", site, "--out", tmp_path / "a")[1]
    )
    assert planlib.load_result(tmp_path / "a").details["stopped"] == "stalled"
    assert (
        "time limit was reached"
        in command("solve", site, "--out", tmp_path / "b", "--time-limit", PATIENT)[1]
    )


def test_workers_import_in_the_parents_order(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [str(tmp_path / "b"), str(tmp_path / "a")])
    assert worker._import_path() == [*sys.path, str(ROOT)]


def test_a_solver_reached_through_cvxpy_gives_its_plan_and_bound():
    result = planlib.solve(SITE, method="milp", solver="SCIPY", progress=False)
    assert (result.status, result.objective, result.bound) == (
        "optimal",
        pytest.approx(80),
        pytest.approx(80),
    )


def test_a_solver_error_is_not_a_time_out(monkeypatch):
    from planlib.model.milp import timing_program
    from planlib.model.timing_strong import StrongTiming

    monkeypatch.setattr("scipy.optimize.milp", lambda *_, **__: 1 / 0)
    with pytest.raises(SolverError, match="SCIPY failed: division by zero"):
        cvxpy_solvers.solve_through_cvxpy(
            timing_program(StrongTiming(tighten(SITE.rules))), "SCIPY", np.inf, 0
        )


def test_kept_workers_do_not_pile_up_as_the_environment_changes(monkeypatch):
    before = {child.pid for child in psutil.Process().children()}
    for turn in range(3):
        monkeypatch.setenv("PLANLIB_TURN", str(turn))
        planlib.solve(planlib.Site.from_dict(line()), method="milp", progress=False)
    assert len({child.pid for child in psutil.Process().children()} - before) == 1
