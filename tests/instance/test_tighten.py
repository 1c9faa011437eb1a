"""Narrowing the windows, on instances from arrays."""

import numpy as np
import pytest

from planlib.instance.tighten import tighten
from tests.support.arrays import instance, valid_plans


@pytest.mark.parametrize("seed", range(4))
def test_no_valid_plan_is_lost_and_some_start_is(seed):
    rules = instance(seed).rules
    allowed = tighten(rules).rules.allowed
    assert all(allowed[np.arange(3), plan].all() for plan in valid_plans(seed))
    assert allowed.sum() < rules.allowed.sum()
