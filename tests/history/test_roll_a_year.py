"""The concentrator's year, month by month and on into the next."""

import pytest

import planlib
from planlib.engine.as_of import roll
from planlib.engine.evaluator import Evaluator
from planlib.engine.nearest import nearest_valid
from planlib.files.plans.read import read_start
from planlib.lp.mip import Limits
from planlib.results.terms import Terms
from planlib.site.plan import plan_from_indices, start_indices
from tests.support import PATIENT, ROOT
from tests.support.slips import Plant

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
YEARLY = ("total plant shut", "concave change", "shiploader overhaul", "HV statutory")


@pytest.fixture(scope="module")
def concentrator():
    return planlib.read_site(ROOT / "params/sites/concentrator.yaml")


def this_years_plan(site):
    return planlib.evaluate(site, ROOT / "params/plans/concentrator.csv")


def replanned(site, last):
    """The valid plan nearest to the last, which no clock decides."""
    start = read_start(site, last)
    evaluator = Evaluator(site, Terms(start))
    nearest = nearest_valid(evaluator, site, start_indices(site, start), abs, Limits(PATIENT))
    assert nearest.starts is not None, planlib.check(site).conflicts
    return planlib.evaluate(site, plan_from_indices(site, nearest.starts))


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_a_year_of_slips_always_has_a_plan(concentrator, seed, tmp_path):
    plant = Plant(seed, trouble=0.3)
    result = this_years_plan(concentrator)
    counted = dict.fromkeys(concentrator.series, 0)
    for days in (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30):
        plant.carry_out(result, days)
        rolled = roll(result.site, days + 1, plant.write(tmp_path / "all.csv"), plan=result)
        site = rolled.site
        for row in site.tables.shutdowns:
            name = row.name
            counted[name] += sum(
                it.key[1] > 0 for it in rolled.standing.progress[name].own.values()
            )
            assert counted[name] == len(plant.jobs(name))
            larger = [it.name for it in site.tables.shutdowns if name in (it.replaces or ())]
            began = [
                [site.horizon.index(job["Actual Start"]) for job in plant.jobs(each)]
                for each in (name, *larger)
            ]
            if began[0]:  # its next is due from its own last job, or from a later, larger one
                last = site.horizon.index(row.last_start)
                assert last >= max(began[0]) and any(last in starts for starts in began)
            if name in YEARLY:
                assert counted[name] + len(site.named[name]) == 1
        result = replanned(site, result.plan)
        assert not result.violations
    assert any(row["Start"] is None for row in plant.rows)
    assert any(row["Actual Start"] is None for row in plant.rows)


def test_the_next_year_needs_only_its_ships(concentrator):
    this_year = this_years_plan(concentrator)
    site = this_year.roll("2028-01-01", days=366)
    for ship in range(26):
        days = {"earliest": 8 + 14 * ship, "latest": 14 + 14 * ship}
        site = site.add("shipments", name=f"ship {ship}", link="ships", quantity=30, **days)
    next_year = planlib.solve(site, gap=0.2, time_limit=PATIENT, progress=False)
    assert next_year.throughput >= 0.8 * this_year.throughput  # as far as its gap allows
    before, after = (each.operations.shutdown.value_counts() for each in (this_year, next_year))
    assert (before - after).abs().max(skipna=False) <= 2
    assert after[list(YEARLY)].tolist() == [1, 1, 1, 1]
    shut = next_year.operations.set_index("shutdown").start_date["total plant shut"]
    assert 4 <= shut.month <= 10
    wet, dry = site.network.shared_limit[:, [0, 400]].min(axis=0)
    assert wet < dry
