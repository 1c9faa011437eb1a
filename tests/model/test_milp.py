"""The CVXPY builders, on instances from arrays, against enumeration."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from planlib.instance.flow_lp import FlowLp
from planlib.instance.objective import earnings
from planlib.instance.tighten import tighten
from planlib.model.flow import FlowModel, flow_program
from planlib.model.milp import Milp
from planlib.model.timing_printed import PrintedTiming
from planlib.model.timing_strong import StrongTiming
from tests.support.arrays import instance, valid_plans

SEEDS = range(4)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("timing", [PrintedTiming, lambda it: StrongTiming(tighten(it.rules))])
def test_both_formulations_find_the_best_plan(seed, timing):
    model = Milp(instance(seed), timing(instance(seed)))
    best = max(valid_plans(seed).values())
    assert model.problem.solve(solver="HIGHS", mip_rel_gap=0) == pytest.approx(best)
    assert valid_plans(seed)[tuple(model.starts_in(model.timing.x.value))] == pytest.approx(best)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_flow_lp_prices_every_plan(seed):
    lp = FlowLp(instance(seed), flow_program(instance(seed)))
    prices = {plan: lp.price(np.array(plan)).value for plan in valid_plans(seed)}
    assert prices == pytest.approx(valid_plans(seed))


@pytest.mark.parametrize(
    ("level", "room", "moved"),
    [
        (
            [40, 35, 40, 30, 30, 30, 30],
            [10] * 7,
            10,
        ),  # the ore lies there while live stock is drawn
        ([40, 34, 40, 30, 30, 30, 30], [10, 4, 10, 10, 10, 10, 10], 16),  # 6 must leave and return
        ([40, 3, 40, 30, 30, 30, 30], [10] * 7, 17),  # all but 3 have been drawn
    ],
)
def test_recovery_from_levels_is_what_the_lp_charges(level, room, moved):
    plain = instance(0)
    network = replace(plain.network, stock=replace(plain.network.stock, over=np.array([room])))
    ceilings = replace(plain.ceilings, stock=30.0 + network.stock.over)
    values = replace(plain.values, recovery=np.array([2.0]), overstock=np.zeros(1))
    problem = replace(plain, network=network, ceilings=ceilings, values=values)
    levels = np.array([level], dtype=float)
    terms = earnings(problem, np.zeros((3, 7)), levels, np.zeros(0))
    assert terms["moved"].sum() == pytest.approx(-2 * moved)

    model = FlowModel(problem)
    rows = [*model.overstock_is_counted(), *model.recovery_is_charged()]
    charge = model.worth(rows[-1].variables()[-1])
    least = cp.Problem(cp.Maximize(charge), [*rows, model.level == levels]).solve(solver="HIGHS")
    assert least == pytest.approx(-2 * moved)
