"""No false bound and no wrong price, whatever the units, and where limits meet or are huge."""

import itertools
import math
import queue
import time

import numpy as np
import pytest

import planlib
from planlib import Site
from planlib.engine.workers import bld, milp, prover, supervisor
from planlib.engine.workers import searcher as search
from planlib.engine.workers.job import Channel, Job
from planlib.instance.tighten import tighten
from planlib.lp.first_order import falling_bounds
from planlib.model.flow import flow_program
from planlib.results.options import Options
from planlib.site.plan import plan_from_indices
from planlib.site.site import solver_instance
from tests.support import DATA, seeds
from tests.support.generated import generated_tables, in_other_units, valid_plans, with_huge_limits
from tests.support.relaxations import every_relaxation
from tests.support.sites import line

CASES = DATA / "cases/numbers"
METHODS = ["auto", "bld", "milp"]


def run_here(module, site, **options):
    """A worker's method in this process: the plans and every bound that it reports, in the user's
    units.
    """
    scaled = solver_instance(site)
    plans = []
    bounds = []

    def take(kind, content):
        if (
            kind == "plan"
            and (value := planlib.evaluate(site, plan_from_indices(site, content[0])).objective)
            is not None
        ):
            plans.append(value)
            channel.inbox["best"] = content[0], value / scaled.scale.value
        elif kind == "bound":
            bounds.append(content[1] * scaled.scale.value)

    channel = Channel(take, {"program": flow_program(scaled)})
    module.run(
        Job(scaled, tighten(scaled.rules), Options(gap=3e-7, **options), time.time() + 600), channel
    )
    return plans, bounds


@pytest.mark.parametrize("seed", seeds(8))
def test_every_method_and_relaxation_holds_in_any_units(seed):
    tables = generated_tables(seed)
    draw = np.random.default_rng(seed)
    plans = valid_plans(tables)
    typed = with_huge_limits(tables, draw.choice([99999, 1e9, 1e12])) if seed % 2 else tables
    typed, factor = in_other_units(typed, *10 ** draw.choice([-6, 6, *draw.uniform(-6, 6, 3)], 2))
    site = Site.from_dict(typed)
    if not plans:
        assert planlib.check(site).feasible is False
        return
    best = factor * max(value for _, value in plans)
    noise = 1e-6 * factor
    for plan, value in plans[::20]:
        assert planlib.evaluate(site, plan).objective == pytest.approx(
            factor * value, rel=1e-6, abs=noise
        )
    optimum = pytest.approx(best, rel=1e-6, abs=noise)
    for module, options in (
        (milp, {"formulation": draw.choice(["printed", "strong"])}),
        (bld, {"strengthen": [name for name in planlib.bld.STRENGTHENINGS if draw.integers(2)]}),
        (prover, {}),
    ):
        values, bounds = run_here(module, site, **options)
        assert (max(values), min(bounds)) == (optimum, optimum), module
    assert max(
        run_here(search, site, work_limit=0.3)[0], default=best
    ) <= best + noise + 1e-6 * abs(best)
    scaled = solver_instance(site)
    for program in every_relaxation(scaled):
        bounds = [
            bound * scaled.scale.value for bound in itertools.islice(falling_bounds(program), 200)
        ]
        assert best - noise <= min(bounds) < math.inf


@pytest.mark.parametrize("seed", seeds(15))
def test_a_huge_limit_gets_the_ceiling_of_an_empty_one(seed):
    tables = generated_tables(seed)
    empty, huge = (
        solver_instance(Site.from_dict(t)) for t in (tables, with_huge_limits(tables, 1e9))
    )
    assert huge.ceilings.flow == pytest.approx(empty.ceilings.flow)
    assert (huge.network.capacity == empty.network.capacity).all()


def test_a_partial_loss_of_a_huge_capacity_leaves_enough():
    tables = line(impacts=[{"shutdown": "stop", "at": "sales", "loss": 0.9}])
    tables["links"][1]["capacity"] = 1e9
    values, bounds = run_here(milp, Site.from_dict(tables))
    assert (max(values), min(bounds)) == pytest.approx((100, 100))


def test_a_change_of_unit_gives_the_same_plan(two_plants):
    tables = two_plants.to_dict()
    in_tonnes = in_other_units(tables | {"profiles": []}, 1000, 1000)[0]
    results = [
        planlib.solve(Site.from_dict(t), work_limit=0.5, progress=False)
        for t in (tables | {"profiles": []}, in_tonnes)
    ]
    assert results[0].plan == results[1].plan
    assert results[1].objective == pytest.approx(1000 * results[0].objective)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("case", "optimum"), [("tiny-prices", 1.2631), ("huge-capacity", 57)])
def test_the_small_cases_are_proved(case, optimum, method):
    result = planlib.solve(CASES / f"{case}.yaml", method=method, progress=False)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))
    assert result.progress.bound.min() >= result.objective


def test_a_pile_that_must_end_full_has_true_bounds():
    site = planlib.read_site(CASES / "full-at-the-end.yaml")
    assert max(run_here(search, site, work_limit=1)[0]) == pytest.approx(1876)
    scaled = solver_instance(site)
    for program in every_relaxation(scaled):
        bound = next(itertools.islice(falling_bounds(program), 100, None))
        assert 1876 <= bound * scaled.scale.value < 2000


def test_a_refuted_bound_is_dropped_and_stops_nothing(monkeypatch):
    class Scripted:
        """Stands in for a worker that proves a false bound between two plans."""

        def __init__(self, module, _, reports: queue.Queue):
            self.module = module
            script = [
                ("bound", ("a sound one", 950)),
                ("plan", (np.array([0, 5]), None)),
                ("bound", ("a false one", 500)),
            ]
            script += [
                ("bound", ("a false one", 700)),
                ("plan", (np.array([0, 0]), None)),
                ("ended", None),
            ]
            for report in script:
                reports.put((self, *report))

        def tell(self, *_):
            pass

        stop = tell

    monkeypatch.setattr(supervisor, "hire", Scripted)
    stops = [{"name": name, "duration": 2} for name in "ab"]
    site = Site.from_dict(
        line(shutdowns=stops, impacts=[{"shutdown": name, "at": "mill"} for name in "ab"])
    )
    with pytest.warns(UserWarning, match="bound of 50 from a false one"):
        result = planlib.solve(site, method="milp", progress=False)
    assert (result.objective, result.bound, result.progress.bound.min()) == pytest.approx(
        (80, 95, 95)
    )
