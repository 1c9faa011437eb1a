"""Bounds are certified, and no solver is taken at its word."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from planlib.lp import mip
from planlib.lp.certify import Certifier
from planlib.lp.program import Program


@given(st.integers(0, 10**6), st.integers(0, 18))
def test_the_certifier_is_never_below_exact_arithmetic(seed, wildness):
    draw = np.random.default_rng(seed)
    matrix = draw.normal(size=(4, 5))
    x = draw.normal(size=5)
    limit = matrix @ x
    gain = draw.normal(size=5)
    duals = draw.normal(size=4) * 10.0**wildness
    program = Program(
        gain, 0.0, sp.csr_array(matrix), limit, limit, x, x, np.zeros(5, dtype=bool), {}, {}
    )
    matrix, x, limit, gain, y = (np.vectorize(Fraction)(a) for a in (matrix, x, limit, gain, duals))
    assert Certifier(program).bound(duals) >= y @ limit + (gain - y @ matrix) @ x


def test_a_vector_worth_less_than_stated_is_not_taken_for_the_optimum(monkeypatch):
    ones = np.ones(2)
    honest = mip._by_highs
    program = Program(
        np.array([1.0, 2]),
        0.0,
        sp.csr_array(ones[None]),
        0 * ones[:1],
        ones[:1],
        0 * ones,
        ones,
        ones > 0,
        {},
        {},
    )

    def returns_the_start(program, limits, listener, start):
        outcome = honest(program, limits, listener, None)
        return outcome if start is None else replace(outcome, x=start)

    monkeypatch.setattr(mip, "_by_highs", returns_the_start)
    assert mip.solve_mip(program, "HIGHS", mip.Limits(60), start=np.array([1.0, 0])).x.tolist() == [
        0,
        1,
    ]
