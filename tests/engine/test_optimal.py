"""When a plan counts as optimal, on a site whose timing is worth a thousandth of its objective.

Two stops of the mill are due apart. Each day that they share saves 10, so the best plan gains 20
over the calendar, and is worth 19,970.
"""

import json
import time
from dataclasses import replace

import numpy as np
import pytest

import planlib
from planlib import report
from planlib.engine.evaluator import Evaluator
from planlib.engine.workers.job import Job
from planlib.engine.workers.supervisor import Supervisor
from planlib.instance.tighten import tighten
from planlib.results.options import Options
from planlib.results.terms import Terms
from tests.support.pages import text
from tests.support.sites import two_stops

SITE = two_stops(
    2000,
    shutdowns=[
        {"name": "stop", "duration": 2, "due": 5, "latest": 15},
        {"name": "b", "duration": 3, "due": 11, "latest": 15},
    ],
)
BEST = np.array([4, 4])
ONE_DAY_SHARED = np.array([3, 4])


def allowed_room(room, start=None, **options):
    """How much may be unproved of the best plan, when so much is."""
    evaluator = Evaluator(SITE, Terms())
    instance = evaluator.instance
    with Supervisor(Options(**options), time.time(), show_progress=False) as supervisor:
        supervisor.close()
        job = Job(instance, tighten(instance.rules), supervisor.options, time.time() + 600, start)
        supervisor.begin(job)
        supervisor.use(evaluator)
        supervisor.offer(BEST if start is None else start)
        supervisor.offer(BEST)
        supervisor.ledger.claim("a proof", (19_970 + room) / instance.scale.value)
        return supervisor.allowed_gap() * (19_970 + room)


def test_with_no_gap_given_a_hundredth_of_the_gain_over_the_calendar_may_be_unproved():
    assert allowed_room(1.0) == pytest.approx(0.2)


def test_with_a_plan_in_use_the_gain_is_measured_from_that():
    assert allowed_room(1.0, start=ONE_DAY_SHARED) == pytest.approx(0.1)


def test_a_plan_that_gains_nothing_must_be_proved_as_closely_as_solvers_can():
    assert allowed_room(1.0, start=BEST) == pytest.approx(0.01997, rel=1e-3)


def test_a_gap_that_is_given_holds_as_it_stands():
    assert allowed_room(1.0, gap=0.0001) == pytest.approx(1.997, rel=1e-3)


@pytest.mark.parametrize("method", ["auto", "bld", "milp"])
def test_every_method_goes_on_until_the_gain_is_proved(method, tmp_path):
    result = planlib.solve(SITE, method=method, formulation="strong", progress=False)
    assert (result.status, result.objective) == ("optimal", pytest.approx(19_970))
    assert result.bound - result.objective <= 0.2
    result.save(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["details"]["options"]["gap"] == 1e-4


def test_a_report_gives_what_is_unproved_beside_the_gain():
    result = planlib.solve(SITE, progress=False)
    page = text(report.answer(replace(result, bound=19_975)))
    assert "it gains about 20 " in page
    assert "could add at most 5 t, which is 25% of what this plan gains" in page
