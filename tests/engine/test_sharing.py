"""How the proving core shares its time."""

import itertools
import math

import pytest

import planlib
from planlib.engine.workers import prover
from planlib.engine.workers.job import Channel, Job
from planlib.engine.workers.sharing import Relaxation, Task, share_time
from planlib.instance.tighten import tighten
from planlib.model.flow import flow_program
from planlib.results.options import Options
from planlib.site.site import solver_instance
from tests.support import ROOT

INSTANCE = solver_instance(planlib.read_site(ROOT / "params/sites/concentrator.yaml"))


def job_with(work_limit):
    return Job(INSTANCE, tighten(INSTANCE.rules), Options(work_limit=work_limit), math.inf)


def seconds_given(*curves):
    """The seconds of a search, and of relaxations whose bounds follow these curves, in 100 s."""
    channel = Channel(lambda *_: None, least_bound=1000.0)

    def steps(curve):
        for step in itertools.count(1):
            channel.bound(curve(step))
            yield curve(step)

    tasks = [Task(itertools.repeat(None), 0.1, 1.0)]
    tasks += [Relaxation(steps(curve), 0.1, 1.0) for curve in curves]
    share_time(list(tasks), job_with(100), channel)
    return [task.seconds for task in tasks]


def test_a_relaxation_that_keeps_gaining_gets_most_of_the_time():
    search, falling = seconds_given(lambda step: 1000 - 0.1 * step)
    assert falling > 80 > 20 > search


def test_one_that_is_far_behind_but_closing_fast_is_not_given_up():
    _, closing = seconds_given(lambda step: 990 + 2000 / step)
    assert 990 + 2000 / (closing / 0.1) < 1000


def test_one_that_stands_still_gets_a_tenth_of_the_time_of_the_search():
    search, still = seconds_given(lambda step: 1000)
    assert (still + 1) / (search + 1) == pytest.approx(0.1, abs=0.01)


def test_a_longer_run_proves_first_what_a_shorter_one_does():
    def bounds(work_limit):
        reports = []
        channel = Channel(lambda *report: reports.append(report), {"best": (None, 0.0)})
        channel.inbox["program"] = flow_program(INSTANCE)
        prover.run(job_with(work_limit), channel)
        return [content for kind, content in reports if kind == "bound"]

    shorter = bounds(0.5)
    longer = bounds(1.5)
    assert 10 < len(shorter) < len(longer)
    assert longer[: len(shorter)] == shorter


def test_a_bound_of_zero_that_stands_still_is_no_trouble():
    channel = Channel(lambda *_: None, least_bound=0.0)
    still = Relaxation(itertools.repeat(0.0), 0.1, 0.1)
    share_time([still], job_with(1), channel)
    assert still.seconds == pytest.approx(1, abs=0.11)
