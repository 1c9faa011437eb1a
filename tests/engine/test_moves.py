"""Each move of the search, on a plan that is small enough to see what it may do.

Starts are periods from 0.
"""

import math

import numba
import numpy as np
import pytest

from planlib import Site
from planlib.engine.search.estimator import Estimator
from planlib.engine.search.kernels.moves import (
    ALIGN,
    JUMP,
    NUDGE,
    REDRAW,
    RETURN,
    SERIES,
    SPAN,
    propose,
    settle,
)
from planlib.engine.search.timetable import Timetable
from planlib.instance.tighten import tighten
from planlib.lp.jit.numba_internals import ENTRY_OPTIONS
from planlib.site.site import instance_of
from tests.support.sites import line

pytestmark = pytest.mark.xdist_group("moves")

ONE_JOB = [{"name": "a", "duration": 2}]
TWO_JOBS = [*ONE_JOB, {"name": "b", "duration": 5}]
A_SERIES = {"name": "a", "duration": 1, "count": 3, "every": 10, "tolerance": 9}


@numba.njit(**ENTRY_OPTIONS)
def try_once(moves, op, kind, share_together, trial):
    is_found = propose(moves, op, kind, share_together)
    for other in range(len(trial)):
        trial[other] = moves.trial[other]
    settle(moves, op < 0)
    return is_found


def site_with(shutdowns, **tables):
    impacts = [{"shutdown": row["name"], "at": "mill"} for row in shutdowns]
    return Site.from_dict(line(40, shutdowns=shutdowns, impacts=impacts, **tables))


def trials(site, starts, kind, op=0, share_together=0.0, booked=()):
    """Every plan that 3,000 moves of this kind propose."""
    timetable = Timetable(tighten(site.rules), np.random.default_rng(0))
    timetable.load(np.array(starts))
    timetable.moves.booked[: len(booked)] = booked
    trial = np.array(starts)
    return {
        tuple(trial.tolist())
        for _ in range(3000)
        if try_once(timetable.moves, op, kind, share_together, trial)
    }


def test_a_nudge_shifts_one_job_by_up_to_seven_periods():
    found = trials(site_with(TWO_JOBS), [20, 0], NUDGE)
    assert found == {(start, 0) for start in range(13, 28) if start != 20}


def test_a_jump_reaches_every_start_in_the_window():
    site = site_with([ONE_JOB[0] | {"earliest": 5, "latest": 30}])
    assert trials(site, [20], JUMP) == {(start,) for start in range(4, 30) if start != 20}


def test_a_series_shifts_whole_or_by_its_head_or_its_tail():
    found = trials(site_with([A_SERIES]), [10, 20, 30], SERIES, op=1)
    by_one = {plan for plan in found if plan[1] == 21}
    assert by_one == {(11, 21, 31), (11, 21, 30), (10, 21, 31)}


def test_an_alignment_starts_or_ends_with_a_neighbour_or_runs_next_to_it():
    found = trials(site_with(TWO_JOBS), [10, 20], ALIGN)
    assert found == {(20, 20), (23, 20), (25, 20), (18, 20)}


def test_a_span_shifts_all_the_jobs_within_some_reach_by_as_much():
    site = site_with([*TWO_JOBS, {"name": "c", "duration": 1}])
    by_one = {plan for plan in trials(site, [10, 12, 30], SPAN) if plan[0] == 11}
    assert by_one == {(11, 12, 30), (11, 13, 30), (11, 13, 31)}


def test_a_return_puts_another_job_back_on_its_booked_start():
    found = trials(site_with(TWO_JOBS), [10, 20], RETURN, booked=[10, 30])
    assert {b for _, b in found} == {20, 30}
    assert {a for a, b in found if b == 30} == set(range(39))


def test_a_gap_pushes_the_next_job_along():
    site = site_with(TWO_JOBS, gaps=[{"first": "a", "second": "b", "min": 0, "max": 30}])
    least = int(site.rules.gaps[0, 2])
    found = trials(site, [10, 10 + least], NUDGE)
    assert found == {(a, max(a, 10) + least) for a in range(3, 18) if a != 10}


def test_a_no_overlap_is_carried_along_in_some_moves_and_broken_in_others():
    site = site_with(TWO_JOBS, no_overlaps=[{"shutdown": "a", "others": ["b"]}])
    found = trials(site, [10, 12], NUDGE)
    assert {plan for plan in found if plan[0] == 11} == {(11, 13), (11, 12)}


def test_jobs_that_overlap_move_together_only_where_that_is_asked_for():
    site = site_with(TWO_JOBS)
    assert (22, 21) in trials(site, [21, 20], NUDGE, share_together=1.0)
    assert {b for _, b in trials(site, [21, 20], NUDGE)} == {20}


def test_one_redraw_hides_every_stop_of_a_series_in_a_longer_one():
    hosts = [
        {"name": f"host {day}", "duration": 1, "earliest": day, "latest": day}
        for day in (4, 21, 27)
    ]
    site = site_with([A_SERIES, *hosts])
    timetable = Timetable(tighten(site.rules), np.random.default_rng(0))
    estimator = Estimator(instance_of(site), timetable, 1)
    assert estimator.load(np.array([10, 15, 30, 3, 20, 26])) == pytest.approx(340)
    estimator.annealer.kind_spent[:REDRAW] = math.inf
    starts, value = estimator.anneal(np.array([0]), 1e-3, 1.0, budget=1)
    assert (starts[:3].tolist(), value) == ([3, 20, 26], pytest.approx(370))
