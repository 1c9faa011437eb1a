"""A flow LP that is numerically stuck is solved afresh, and does not hold up a solve."""

import math

import highspy
import numpy as np
import pytest

from benchmarks.generated import mesh
from planlib.engine.evaluator import Evaluator
from planlib.engine.settle import settled
from planlib.lp import pricing
from planlib.results.terms import Terms

# Shifting this plan's stops towards their due days leads to a nearly singular basis.
STARTS = (
    "48 78 108 141 171 201 237 34 63 91 118 145 174 204 235 35 63 91 119 142 164 186 214 "
    "236 33 48 63 78 93 108 123 144 165 186 201 216 237 "
)


def test_no_pricing_takes_more_pivots_than_its_lp_has_rows_twice_over(monkeypatch):
    run = highspy.Highs.run

    def counted_run(highs):
        status = run(highs)
        assert highs.getInfo().simplex_iteration_count <= 2 * highs.getNumRow()
        return status

    monkeypatch.setattr(highspy.Highs, "run", counted_run)
    evaluator = Evaluator(mesh(1), Terms())
    starts = np.array(STARTS.split(), dtype=int)
    value = evaluator.value(starts)
    assert evaluator.value(settled(evaluator, starts, 1e-4, math.inf)) == pytest.approx(value)


def test_a_warm_solve_that_gets_stuck_starts_again_with_a_reward_for_stock(monkeypatch):
    starts = np.array(STARTS.split(), dtype=int)
    moved = starts.copy()
    moved[0] += 1
    expected = Evaluator(mesh(1), Terms()).value(moved)
    evaluator = Evaluator(mesh(1), Terms())
    evaluator.value(starts)
    rewarded = []
    keeping_stock = pricing._keeping_stock

    def noted(highs, program, is_level):
        rewarded.append(is_level.sum())
        return keeping_stock(highs, program, is_level)

    def stuck(highs, *_):
        highs.clearSolver()

    monkeypatch.setattr(pricing, "_keeping_stock", noted)
    monkeypatch.setattr(pricing, "resume_lp", stuck)
    assert evaluator.value(moved) == pytest.approx(expected)
    assert rewarded
