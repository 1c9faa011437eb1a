"""Every method, bound, cut and move against the enumeration of tiny sites."""

import itertools
import math

import numpy as np
import pytest

import planlib
from planlib.engine.bounds.relaxations import Relaxations
from planlib.engine.evaluator import Evaluator
from planlib.engine.search.driver import Search
from planlib.engine.search.kernels.moves import REDRAW
from planlib.engine.search.timetable import Timetable
from planlib.instance.tighten import tighten
from planlib.lp.first_order import falling_bounds
from planlib.lp.highs import load, solve_lp
from planlib.model.flow import flow_program
from planlib.model.milp import timing_program
from planlib.model.timing_printed import PrintedTiming
from planlib.model.timing_strong import StrongTiming
from planlib.results.terms import Terms
from planlib.site.plan import plan_from_indices, start_indices
from planlib.site.rules.kinds import broken_rules
from planlib.site.site import instance_of
from tests.support.relaxations import bounds_by_branching, every_relaxation, relaxed_optimum
from tests.support.tiny import enumerated, every_plan, for_each_seed, optimum, priced

pytestmark = for_each_seed


def searching(seed, **limits):
    site = enumerated(seed)[0]
    timetable = Timetable(tighten(site.rules), np.random.default_rng(seed))
    assert any(timetable.first_plan(None, attempt) is not None for attempt in range(20))
    instance = instance_of(site)
    return Search(instance, flow_program(instance), timetable, lambda *_: None, None, **limits)


def test_the_flow_lp_matches_the_reference(seed):
    site, plans = enumerated(seed)
    evaluator = Evaluator(site, Terms())
    for plan, value in plans:
        outcome = evaluator.outcome(start_indices(site, plan))
        assert (outcome and sum(outcome.parts.values())) == pytest.approx(value, abs=1e-6)


def test_both_formulations_and_the_search_admit_exactly_the_valid_plans(seed):
    site, plans = enumerated(seed)
    valid = {tuple(plan.values()) for plan, _ in plans}
    tight = tighten(site.rules)
    timetable = Timetable(tight, np.random.default_rng(0))
    models = [
        (timing, timing_program(timing), timing.start_periods())
        for timing in (PrintedTiming(instance_of(site)), StrongTiming(tight))
    ]
    for plan in [*itertools.islice(every_plan(site), 0, None, 11), *(plan for plan, _ in plans)]:
        starts = start_indices(site, plan)
        expected = tuple(plan.values()) in valid
        for timing, program, start_periods in models:
            x = timing.encode(starts)
            rows = program.matrix @ x
            fits = (rows <= program.row_upper + 1e-9).all() and (
                rows >= program.row_lower - 1e-9
            ).all()
            assert (fits and (start_periods @ x == starts).all()) == expected
        if (timetable.nearest(starts) == starts).all():
            timetable.load(starts)
            assert (timetable.violations.total[0] == 0) == expected
        else:
            assert not expected


@pytest.mark.parametrize("method", ["auto", "bld", "milp"])
def test_each_method_proves_the_optimum(seed, method):
    variants = {
        "strengthen": seed % 2 == 0,
        "formulation": "strong" if seed % 4 == 1 else "printed",
    }
    solver = "SCIP" if seed in (4, 5) else "HIGHS"
    result = planlib.solve(
        enumerated(seed)[0], method=method, gap=0, solver=solver, progress=False, **variants
    )
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum(seed), abs=1e-6)
    assert (result.progress.bound.dropna() >= optimum(seed) - 1e-5).all()


def test_the_calendar_relaxation_prices_every_plan_exactly(seed):
    site = enumerated(seed)[0]
    program = Relaxations(instance_of(site), timing := StrongTiming(tighten(site.rules))).calendar
    highs = load(program.relaxed())
    x = program.columns["x"].astype(np.int32)
    for starts, value in priced(seed):
        highs.changeColsBounds(len(x), x, timing.encode(starts), timing.encode(starts))
        assert solve_lp(highs)
        assert highs.getObjectiveValue() == pytest.approx(value, abs=1e-5)


def test_no_relaxation_falls_below_the_optimum(seed):
    for program in every_relaxation(instance_of(enumerated(seed)[0])):
        relaxed = relaxed_optimum(program)
        bounds = list(itertools.islice(falling_bounds(program), 60))
        assert optimum(seed) - 1e-6 <= relaxed <= min(bounds) + 1e-6
        assert min(bounds) <= relaxed + 0.01 * abs(relaxed)


def test_no_branch_cuts_off_the_optimum(seed):
    bounds = bounds_by_branching(instance_of(enumerated(seed)[0]))
    assert all(bound >= optimum(seed) - 1e-6 for bound in bounds)


def test_the_estimate_is_never_low_and_is_exact_once_taught(seed):
    search = searching(seed, work_limit=1)
    for starts, value in priced(seed)[::7]:
        search.price_exactly(starts)
        assert search.fine.load(starts) == pytest.approx(value, abs=2e-3)
    for starts, value in priced(seed):
        estimators = (search.fine, search.appraiser.sketch)
        assert min(estimator.load(starts) for estimator in estimators) >= value - 2e-3


def test_every_kind_of_move_keeps_its_books(seed):
    search = searching(seed, work_limit=1)
    site = enumerated(seed)[0]
    estimator = search.fine
    timetable = search.timetable
    search.price_exactly(search.best)
    for kind in range(REDRAW + 1):
        estimator.load(search.best)
        estimator.annealer.kind_spent[:] = np.where(np.arange(REDRAW + 1) == kind, 0, math.inf)
        outcome = estimator.anneal(search.free, 3.0, 0.5, 100_000)
        running = estimator.value, timetable.violations.total[0]
        starts = timetable.moves.start.copy()
        assert (timetable.nearest(starts) == starts).all()
        assert (estimator.load(starts), timetable.violations.total[0]) == pytest.approx(
            running, abs=2e-3
        )
        assert outcome is None or not broken_rules(site, plan_from_indices(site, outcome[0]))


def test_the_search_alone_finds_the_optimum(seed):
    search = searching(seed, work_limit=1)
    list(search.anneals())
    assert search.value == pytest.approx(optimum(seed), abs=1e-6)


def test_max_moves_and_freezing_match_enumeration(seed):
    site, plans = enumerated(seed)
    start = min((pair for pair in plans if pair[1] is not None), key=lambda pair: pair[1])[0]
    today = 2 * (seed % 2)

    def admitted(plan):
        moved = [key for key in plan if plan[key] != start[key]]
        return len(moved) <= 2 and all(min(plan[key], start[key]) > today for key in moved)

    result = planlib.solve(
        site, start=start, max_moves=2, freeze_until=today or None, gap=0, progress=False
    )
    assert result.objective == pytest.approx(
        max(v for plan, v in plans if v is not None and admitted(plan)), abs=1e-6
    )
    assert admitted(result.plan)
