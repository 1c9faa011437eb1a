"""BLD's public objects, and its cuts against the enumeration of tiny sites."""

from itertools import islice

import numpy as np
import pytest

import planlib
from planlib import Site, bld
from planlib.bld import Subproblem
from planlib.bld.sections import SectionCuts
from planlib.engine.evaluator import Evaluator
from planlib.instance.tighten import tighten
from planlib.model.milp import Milp
from planlib.model.timing_strong import StrongTiming
from planlib.results.terms import Terms
from planlib.site.plan import start_indices
from planlib.site.site import instance_of
from tests.support import DATA, ROOT
from tests.support.sites import line
from tests.support.tiny import enumerated, for_each_seed, priced


def test_bld_is_stepped_through_by_hand():
    model = planlib.model.build(Site.from_dict(line()))
    master = bld.Master(model)
    subproblem = bld.Subproblem(model)
    first = master.solve()
    value, cut = subproblem.solve(first.x)
    assert (first.bound, value, cut.kind) == (pytest.approx(200), pytest.approx(80), "optimality")
    master.add(cut)
    assert 80 - 1e-6 <= master.solve().bound <= 100 + 1e-6


def test_sections_with_too_many_states_still_converge(monkeypatch):
    monkeypatch.setattr("planlib.model.outage_states.MAX_EFFECTS", 0)
    site = planlib.read_site(DATA / "loop.yaml")
    *_, last = bld.iterate(site, strengthen="many_cuts")
    assert last.objective == pytest.approx(planlib.model.build(site).problem.solve(), rel=2e-4)


@for_each_seed
@pytest.mark.parametrize("share_rows", [False, True])
def test_cuts_are_tight_at_their_plan_and_exclude_no_valid_one(seed, share_rows):
    site, plans = enumerated(seed)
    timing = StrongTiming(tighten(site.rules))
    subproblem = Subproblem(Milp(instance_of(site), timing), share_rows)
    points = np.array([timing.encode(starts) for starts, _ in priced(seed)])
    flows = np.array(
        [value + site.values.starts.of(starts).sum() for starts, value in priced(seed)]
    )
    for x in [
        timing.even_spread(),
        *(timing.encode(start_indices(site, plan)) for plan, _ in plans[::3]),
    ]:
        value, cut = subproblem.solve(x)
        (limit,) = cut.limit
        (slope,) = cut.slope.toarray()
        assert ((cut.kind == "optimality") * flows <= limit - points @ slope + 1e-6).all()
        costs = site.values.starts.of(timing.starts_in(x)).sum()
        assert (
            limit - slope @ x < -1e-6
            if value is None
            else limit - slope @ x == pytest.approx(value + costs)
        )


@for_each_seed
def test_section_cuts_cut_off_full_flow_but_no_plans_own(seed):
    site = enumerated(seed)[0]
    timing = StrongTiming(tighten(site.rules))
    evaluator = Evaluator(site, Terms(), instance_of(site))
    sections = SectionCuts(Milp(instance_of(site), timing), timing)
    points = [timing.encode(starts) for starts, _ in priced(seed)]
    cuts = [
        cut
        for x in (timing.even_spread(), *points[::9])
        for cut in sections.cuts(x, site.ceilings.flow, x)
    ]
    assert cuts
    for (starts, _), x in zip(priced(seed), points, strict=True):
        flow = evaluator.outcome(starts).flow.ravel()
        assert all((cut.slope @ x + cut.on_flow @ flow <= cut.limit + 1e-8).all() for cut in cuts)


def test_a_master_goes_on_where_highs_cannot_complete_its_start():
    site = ROOT / "params/sites/concentrator.yaml"
    steps = bld.iterate(site, strengthen=["many_cuts", "trust_region"], master_seconds=1)
    first, second = islice(steps, 2)
    assert second.objective >= first.objective > 0
