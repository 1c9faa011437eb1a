"""The simulator, against formulas, values worked by hand, and properties of generated sites."""

import copy
import math
from itertools import pairwise, product

import numpy as np
import pytest

import planlib
from planlib import Site
from planlib.engine.evaluator import terms_for_pricing
from planlib.engine.simulation.simulator import Simulator
from planlib.site.rules.impacts import links_at
from planlib.site.site import instance_of
from tests.support import DATA, ROOT, seeds
from tests.support.failing import (
    business,
    failing_tables,
    two_machines,
    with_any_plan,
)
from tests.support.generated import in_other_units
from tests.support.sites import buffered, line

# In 96, a pile opens at its minimum while another must be filled. In 706, one product's full pile
# stands between the other and its minimum.
SEEDS = sorted({*seeds(20), 96, 706})


def simulator(site, plan, **terms):
    site = Site.from_dict(site | {"format": 2}) if isinstance(site, dict) else site
    return Simulator(site, terms_for_pricing(planlib.evaluate(site, plan, **terms)))


def undisturbed(sim, durations=None):
    taken = sim.site.durations if durations is None else durations
    return sim.run(0, 1, np.array(taken, dtype=float), [0] * len(sim.failures), False)


def drawn(sim, number):
    return sim.run(0, number, sim.durations.draw(0, number), [1] * len(sim.failures))


def delayed(sim, durations):
    return sim.delays.starts_with(np.array(durations, dtype=float), sim.planned.starts).tolist()


def shipped(sim, draw):
    return draw.flow[sim.site.network.into_sink].sum()


def assert_mean(sim, expected, draws, slack=0.0):
    amounts = np.array([shipped(sim, drawn(sim, number)) for number in range(draws)])
    assert abs(amounts.mean() - expected) <= 3.5 * amounts.std() / math.sqrt(draws) + slack


def test_the_formula_gives_the_published_case():
    assert 36_500 * two_machines((0.9, 0.5), (0.85, 0.25), 0.5) == pytest.approx(29_503, abs=0.5)


@pytest.mark.parametrize(
    ("first", "second", "size"), list(product((0.7, 0.9, 0.98), (0.7, 0.95), (0, 10, 50, 400)))
)
def test_two_machines_and_a_buffer(first, second, size):
    tables = planlib.read_site(DATA / "cases/forecast/two-machines.yaml").to_dict()
    tables["settings"]["days"] = 1460
    tables["stockpiles"][0] |= {"initial": size / 2, "live_capacity": size}
    tables["breakdowns"][0]["availability"] = first
    tables["breakdowns"][1]["availability"] = second
    expected = 146_000 * two_machines((first, 0.5), (second, 0.25), size / 100)
    # The bin opens half full, where in the long run it may be full or empty.
    assert_mean(simulator(tables, {"audit": 1}), expected, draws=60, slack=size / 2)


@pytest.mark.parametrize("spread", [None, 0, 2])
def test_availability_holds_from_the_first_day_whatever_the_repairs(spread):
    row = {"at": "mill", "availability": 0.8, "mttr": 30, "repair_spread": spread}
    assert_mean(simulator(line(20, impacts=[], breakdowns=[row]), {"stop": 1}), 160, draws=3000)


def test_losses_multiply_with_each_other_and_with_the_planned_one():
    rows = [{"at": "feed", "availability": 0.5, "mttr": "6h", "loss": loss} for loss in (0.4, 0.2)]
    impacts = [{"shutdown": "stop", "at": "feed", "loss": 0.5}]
    sim = simulator(line(impacts=impacts, breakdowns=rows), {"stop": 3})
    assert_mean(sim, 90 * 0.8 * 0.9, draws=1500)


def test_assets_of_one_row_fail_together_and_a_loss_cuts_max_inflow():
    together = {"at": ["mill", "port"], "availability": 0.5, "mttr": "6h"}
    assert_mean(simulator(line(breakdowns=[together]), {"stop": 3}), 40, draws=1000)
    tables = line(breakdowns=[{"at": "port", "availability": 0.5, "mttr": "6h", "loss": 0.5}])
    tables["nodes"][2]["max_inflow"] = 8
    assert_mean(simulator(tables, {"stop": 3}), 8 * 6, draws=1000)


@pytest.mark.parametrize(
    ("history", "age"),
    [
        ({"last_start": -29}, 29),
        ({"due": 21, "count": "all"}, 40),
        ({"every": None, "meter": "feed", "life": 600, "used": 250}, 25),
    ],
)
def test_wear_counts_from_the_last_operation_before_the_horizon(history, age):
    stop = {"name": "stop", "duration": 1, "every": 60, "tolerance": 30} | history
    row = {"at": "mill", "mtbf": 30, "shape": 2, "mttr": "1h", "renewed_by": "stop"}
    sim = simulator(line(50, shutdowns=[stop], breakdowns=[row]), {"stop": 21})
    expected = sim.failures.hazard(np.array([21.0])).sum()
    assert expected == pytest.approx(((age + 21) ** 2 - age**2 + 29**2) / 30**2)


def test_a_larger_job_renews_what_it_replaces():
    site = planlib.read_site(ROOT / "params/sites/concentrator.yaml")
    site = site.add("breakdowns", at="SAG 1", mtbf=50, shape=2, mttr=1, renewed_by="line 1 minor")
    sim = simulator(site, ROOT / "params/plans/concentrator.csv")
    renewing = {
        site.operations[op].shutdown for op in sim.failures.wear[len(sim.failures) - 1].renewals
    }
    assert renewing == {"line 1 minor", "SAG 1 reline"}


TWO = [{"name": "stop", "duration": 2}, {"name": "b", "duration": 1}]
FROM_END = {"first": "stop", "second": "b", "min": 1, "measured_from": "end"}


@pytest.mark.parametrize(
    ("rules", "starts"),
    [
        ({}, [0, 3]),
        ({"gaps": [FROM_END]}, [0, 4.5]),
        ({"gaps": [FROM_END | {"measured_from": "start"}]}, [0, 3]),
        ({"gaps": [FROM_END | {"min": 4}]}, [0, 4.5]),  # broken already, and not mended
        ({"no_overlaps": [{"shutdown": "b", "others": "stop"}]}, [0, 3.5]),
    ],
)
def test_an_overrun_delays_the_jobs_that_follow_its_end(rules, starts):
    impacts = [{"shutdown": name, "at": "mill"} for name in ("stop", "b")]
    sim = simulator(line(shutdowns=TWO, impacts=impacts, **rules), {"stop": 1, "b": 4})
    assert delayed(sim, [3.5, 1]) == starts
    assert delayed(sim, [1.0, 1]) == [0, 3]
    assert shipped(sim, undisturbed(sim, [3.5, 1])) == pytest.approx(60 if starts[1] == 3 else 55)


def test_a_delay_runs_on_along_a_series_and_ramp_up_follows_the_real_end():
    stop = {"name": "stop", "duration": 1, "count": 3, "every": 2, "every_from": "end"}
    impacts = [{"shutdown": "stop", "at": "feed", "ramp_up": [0.5]}]
    plan = {"stop#1": 1, "stop#2": 4, "stop#3": 7}
    sim = simulator(line(shutdowns=[stop], impacts=impacts), plan)
    assert delayed(sim, [1.5, 1, 1]) == [0, 3.5, 6.5]
    flow = undisturbed(sim, [1.5, 1, 1]).flow[0]
    assert flow[:4] == pytest.approx([0, 2.5, 7.5, 5])


def test_durations_lie_in_their_range_with_the_triangles_mean():
    stop = {"name": "stop", "duration": "36h", "duration_low": 1, "duration_high": "5"}
    sim = simulator(line(shutdowns=[stop]), {"stop": 1})
    taken = np.array([sim.durations.draw(0, number)[0] for number in range(3000)])
    assert taken.min() >= 1 and taken.max() <= 5
    assert taken.mean() == pytest.approx(2.5, abs=0.05)


def test_the_operator_does_not_foresee_a_breakdown():
    """Two draws agree until the first breakdown of either."""
    site = planlib.read_site(ROOT / "params/sites/my-site.xlsx")
    sim = simulator(site, ROOT / "planlib/project/example/params/plans/my-plan.csv")
    calm = sim.run(0, 1, site.durations.astype(float), [1e-12] * len(sim.failures))
    periods = []
    for number in range(20):
        draw = sim.run(0, number, site.durations.astype(float), [0.05] * len(sim.failures))
        first = int(draw.outages.begin.min(initial=site.periods))
        assert np.array_equal(draw.flow[:, :first], calm.flow[:, :first])
        periods.append(first)
    assert 0 < np.median(periods) < site.periods


def test_a_pile_is_filled_in_time_for_its_final_minimum():
    tables = buffered({"initial": 30, "live_capacity": 30, "final_minimum": 25}, days=10)
    draw = undisturbed(sim := simulator(tables, {"stop": 8}))
    assert draw.level[0, -1] == pytest.approx(25) and shipped(sim, draw) == pytest.approx(85)


def test_with_money_it_pays_to_make_what_a_later_ship_will_take():
    ship = {"name": "ship", "link": "sales", "earliest": 9, "latest": 10, "quantity": 35}
    tables = buffered({"live_capacity": 35}, 10, {"objective": "money"}, shipments=[ship])
    tables["links"][0]["price"] = -2.5
    tables["impacts"][0]["at"] = ["feed"]
    draw = undisturbed(simulator(tables, {"stop": 9}))
    assert draw.loaded == pytest.approx([35]) and draw.objective == pytest.approx(17.5)


def test_the_frozen_past_stays_as_it_was_and_the_future_opens_at_the_measured_level():
    row = {"at": "feed", "availability": 0.5, "mttr": "6h"}
    tables = buffered({"initial": 8, "live_capacity": 30}, days=10, breakdowns=[row])
    sim = simulator(tables, {"stop": 2}, freeze_until=5, stock_levels={"mill": 20})
    draw = drawn(sim, 1)
    assert draw.flow[:, :5].sum(axis=1) == pytest.approx([30, 18])
    assert draw.outages.begin.min() >= 5
    assert shipped(sim, undisturbed(sim)) == pytest.approx(18 + 20 + 50)


def test_own_constraints_on_one_period_or_one_level_are_kept():
    def rules(model):
        return {
            "cap": model.flow("sales") <= 12 - 9 * model.running("stop"),
            "reserve": model.level("mill")[-1] >= 25,
            "quota": model.flow("sales").sum() <= 1000,
            "least": model.flow("feed")[0] >= 1,
        }

    sim = simulator(
        buffered({"initial": 30, "live_capacity": 30}, days=10), {"stop": 2}, constraints=rules
    )
    draw = undisturbed(sim)
    assert draw.flow[1, :3] == pytest.approx([12, 3, 3]) and draw.level[0, -1] == pytest.approx(25)
    assert [label.strip("'") for label in sim.constraints_left_out] == ["quota", "least"]


@pytest.mark.parametrize(
    ("name", "plan"),
    [
        ("iron-ore", "reports/case-study/plan.csv"),
        ("concentrator", "params/plans/concentrator.csv"),
    ],
)
def test_undisturbed_a_shipped_site_keeps_its_stock_and_earns_what_the_lp_does(name, plan):
    tables = planlib.read_site(ROOT / f"params/sites/{name}.yaml").to_dict()
    for pile in tables["stockpiles"]:
        pile["final_minimum"] = pile["initial"]
    result = planlib.evaluate(Site.from_dict(tables), ROOT / plan)
    draw = undisturbed(Simulator(result.site, terms_for_pricing(result)))
    assert not draw.misses_limit.any()
    assert draw.objective == pytest.approx(result.objective, rel=1e-5)


def generated(seed, tables=None):
    result = with_any_plan(tables or failing_tables(seed), seed)
    if result is None:
        pytest.skip("this seed has no flows")
    return result, Simulator(result.site, terms_for_pricing(result))


def capacity_left(result, draw):
    """Links x periods of what the plan and the breakdowns leave, worked out moment by moment."""
    site = result.site
    instance = instance_of(site)
    planned = instance.capacity_under(draw.starts.astype(int))
    at = links_at(site.tables)
    moments = [*draw.outages.begin, *draw.outages.end]
    left = np.zeros_like(planned)
    for first, last in pairwise(
        np.unique(np.clip([*moments, *range(site.periods + 1)], 0, site.periods))
    ):
        kept = np.ones(len(planned))
        for position, begin, end in zip(*draw.outages, strict=True):
            row = site.tables["breakdowns"][position]
            if begin <= first < end:
                kept[[link for name in row["at"] for link in at[name]]] *= 1 - row["loss"]
        left[:, int(first)] += (last - first) * np.where(kept > 0, planned[:, int(first)], 0) * kept
    return left


def assert_mass_balances(site, draw):
    net = {node["name"]: np.zeros(site.periods) for node in site.tables["nodes"]}
    for link, flow in zip(site.tables["links"], draw.flow, strict=False):
        net[link["to"]] += flow
        net[link["from"]] -= flow
    for node in site.tables["nodes"]:
        if node["kind"] == "asset":
            assert abs(net[node["name"]]).max() < 1e-5
    for pile, level in zip(site.table("stockpiles").itertuples(), draw.level, strict=True):
        assert level == pytest.approx(pile.initial + net[pile.name].cumsum(), abs=1e-4)
    for berth in set(site.network.shipments.link):
        loads = draw.loaded[site.network.shipments.link == berth]
        assert draw.flow[berth].sum() == pytest.approx(loads.sum(), abs=1e-4)


def assert_within_limits(site, draw, capacity):
    network = site.network
    stock = network.stock
    slack = 1e-5
    assert (draw.flow >= -slack).all() and (draw.flow <= capacity + slack).all()
    assert (network.shared @ draw.flow <= network.shared_limit + slack).all()
    assert (abs(network.splits @ draw.flow) <= slack).all()
    assert (network.blends @ draw.flow >= -slack).all()
    assert (draw.loaded <= network.shipments.quantity + slack).all()
    assert not stock.covers_outflow or (stock.outflow @ draw.flow <= draw.level + slack).all()
    # A breakdown can keep a pile from reaching a limit that moves, but from no other.
    opening = stock.opening[:, 0]
    assert (draw.level.min(axis=1) >= np.minimum(stock.minimum.min(axis=1), opening) - slack).all()
    assert (draw.level.max(axis=1) <= np.maximum(stock.top.max(axis=1), opening) + slack).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_with_breakdowns_mass_balances_and_no_limit_is_passed(seed):
    result, sim = generated(seed)
    for number in range(3):
        draw = sim.run(seed, number, sim.site.durations.astype(float), [1, 1, 1])
        assert_mass_balances(result.site, draw)
        assert_within_limits(result.site, draw, capacity_left(result, draw))
        overrun = drawn(sim, number)
        assert_mass_balances(result.site, overrun)
        assert draw.stalled == overrun.stalled == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_undisturbed_it_keeps_every_limit_and_earns_what_the_lp_does(seed):
    result, sim = generated(seed)
    draw = undisturbed(sim)
    stock = result.site.network.stock
    assert_within_limits(result.site, draw, capacity_left(result, draw))
    assert (draw.level >= stock.minimum - 1e-4).all() and (draw.level <= stock.top + 1e-4).all()
    assert draw.objective == pytest.approx(result.objective, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("first", range(0, 200, 25))
def test_undisturbed_a_business_earns_what_its_plan_does(first):
    results = list(filter(None, (with_any_plan(business(k), k) for k in range(first, first + 25))))
    assert len(results) > 20
    for result in results:
        draw = undisturbed(Simulator(result.site, terms_for_pricing(result)))
        assert draw.objective == pytest.approx(result.objective, rel=1e-5)
        assert not draw.misses_limit.any()


@pytest.mark.parametrize("seed", seeds(12))
def test_a_trace_of_trouble_costs_a_business_next_to_nothing(seed):
    rare = [{"at": ["plant"], "mtbf": 1e6, "mttr": "1h"}]
    result = with_any_plan(business(seed) | {"breakdowns": rare}, seed)
    draw = drawn(Simulator(result.site, terms_for_pricing(result)), 1)
    assert draw.objective == pytest.approx(result.objective, rel=0.01)


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 4 < 3])
@pytest.mark.parametrize(("amount", "money"), [(1e3, 1e-3), (1 / 0.907, 1.53)])
def test_units_only_rescale_it(seed, amount, money):
    tables = failing_tables(seed)
    rescaled, factor = in_other_units(copy.deepcopy(tables), amount, money)
    one, other = (drawn(generated(seed, each)[1], 1) for each in (tables, rescaled))
    sinks = Site.from_dict(tables).network.into_sink
    assert other.flow[sinks].sum() / amount == pytest.approx(
        one.flow[sinks].sum(), rel=1e-5, abs=1e-5
    )
    assert other.objective / factor == pytest.approx(one.objective, rel=1e-5, abs=1e-5)
