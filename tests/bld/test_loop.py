"""BLD, on instances from arrays, against enumeration."""

import numpy as np
import pytest

from planlib.bld import STRENGTHENINGS, Subproblem
from planlib.bld.decomposition import Decomposition
from planlib.bld.loop import run
from planlib.instance.tighten import tighten
from planlib.model.milp import Milp
from planlib.model.timing_strong import StrongTiming
from tests.support.arrays import instance, valid_plans


def milp(seed):
    return Milp(instance(seed), StrongTiming(tighten(instance(seed).rules)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("chosen", [(), STRENGTHENINGS])
def test_the_loop_ends_at_the_best_plan_and_no_bound_lies_below_it(seed, chosen):
    steps = list(run(Decomposition(milp(seed), frozenset(chosen), "HIGHS", 0), np.inf, 1e-7))
    best = max(valid_plans(seed).values())
    assert min(step.bound for step in steps) == pytest.approx(best)
    assert valid_plans(seed)[tuple(steps[-1].plan.values())] == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_a_cut_is_tight_at_its_plan_and_overrates_every_other(seed):
    model = milp(seed)
    plans = np.array(list(valid_plans(seed)))
    points = np.array([model.timing.encode(plan) for plan in plans])
    costs = [instance(seed).values.starts.of(plan).sum() for plan in plans]
    flows = np.add(list(valid_plans(seed).values()), costs)
    subproblem = Subproblem(model)
    for position, x in enumerate(points):
        _, cut = subproblem.solve(x)
        excess = cut.limit - points @ cut.slope.toarray()[0] - flows
        assert excess.min() > -1e-6 and excess[position] < 1e-6
