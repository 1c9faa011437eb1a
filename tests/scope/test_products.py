"""Products through shared plant, by hand and against an LP with a flow for each product."""

import itertools
import random

import numpy as np
import pytest
import yaml
from scipy.optimize import linprog

import planlib
from planlib import InputError, Site
from planlib.results.months import WHOLE, by_month
from tests.support import DATA, PATIENT, ROOT, seeds, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::planlib.InputWarning")
CASES = DATA / "cases/scope"


def two_products():
    return yaml.safe_load((CASES / "two-products.yaml").read_text())


@pytest.mark.parametrize("method", ["auto", "bld", "milp"])
def test_no_thermal_coal_sells_as_coking(method):
    result = planlib.solve(
        CASES / "two-products.yaml", method=method, time_limit=PATIENT, progress=False
    )
    assert (result.objective, result.bound) == pytest.approx((47_700, 47_700), rel=1e-4)
    shipped = by_month(result).passes[WHOLE]
    assert shipped[["coking shipped", "thermal shipped"]].tolist() == pytest.approx([150, 102])


def test_a_derate_that_misses_a_shared_capacity_gets_a_warning():
    site, said = warnings_of(planlib.read_site, CASES / "shared-derate.yaml")
    assert "never reaches their shared capacity" in said and "max_inflow 30" in said
    assert planlib.evaluate(site, {"half rate": 1}).throughput == pytest.approx(300)


def test_as_one_node_the_derate_counts():
    tables = yaml.safe_load((CASES / "shared-derate.yaml").read_text())
    tables["nodes"][2:4] = [{"name": "TLO", "kind": "asset", "max_inflow": 30}]
    tables["links"] = [
        {"from": start, "to": end, "product": name}
        for name in ("coking", "thermal")
        for start, end in ((name, "TLO"), ("TLO", "sales"))
    ]
    tables["impacts"][0]["at"] = "TLO"
    site = Site.from_dict(tables | {"format": 3, "shared_outflows": []})
    assert planlib.evaluate(site, {"half rate": 1}).throughput == pytest.approx(150)


@pytest.mark.parametrize(
    ("table", "row", "cells", "complaint"),
    [
        ("links", 8, {"product": "coking"}, "'thermal' can reach no sink .links, rows 4 and 7"),
        ("links", 3, {"to": "coking pile"}, "no link leads from 'wash plant' to 'thermal pile'"),
        ("links", 0, {"to": "thermal pile"}, "'deep coal' and 'thermal' .links, rows 1 and 4"),
        ("links", 5, {"product": "thermal"}, "row 6: 'coking pile' holds 'coking'"),
        ("splits", 0, {"share": 0.5}, "sum to 0.75"),
        ("links", 1, {"product": "open cole"}, "no link brings 'open coal'.*'open cole'"),
    ],
)
def test_a_mistake_names_its_rows(table, row, cells, complaint):
    tables = two_products()
    tables[table][row] |= cells
    with pytest.raises(InputError, match=complaint):
        Site.from_dict(tables)


def test_one_link_cannot_carry_two_products_to_where_they_part():
    tables = two_products()
    tables["nodes"].append({"name": "rail", "kind": "asset"})
    tables["links"].append({"from": "load-out", "to": "rail"})
    for link in tables["links"][7:9]:
        link["from"] = "rail"
    with pytest.raises(InputError, match="row 10: mixes 'coking' and 'thermal'"):
        Site.from_dict(tables)


def test_in_format_2_the_column_is_the_users_own():
    tables = two_products() | {"format": 2, "splits": []}
    site, said = warnings_of(Site.from_dict, tables)
    assert "format: 3" in said and not site.network.splits.shape[0]


@pytest.mark.parametrize("seed", seeds(12))
def test_one_machine_equals_an_lp_with_a_flow_for_each_product(seed):
    draw = random.Random(seed)
    supply = {name: draw.randint(2, 9) for name in "abc"}
    outlets = [
        (product, draw.randint(2, 9), draw.randint(1, 9))
        for product in ("a", "b", "c", draw.choice("abc"), None)
    ]
    becomes = dict(zip(draw.sample(range(5), 2), (0.3, 0.7), strict=True))  # of product c
    nodes = [(name, "source") for name in supply] + [(f"s{k}", "sink") for k in range(5)]
    tables = {
        "format": 3,
        "settings": {"days": 1, "objective": "money"},
        "nodes": [{"name": "m", "kind": "asset", "max_inflow": 14}]
        + [{"name": name, "kind": kind} for name, kind in nodes],
        "links": [{"from": it, "to": "m", "capacity": supply[it], "product": it} for it in supply]
        + [
            {"from": "m", "to": f"s{k}", "product": product, "capacity": most, "price": price}
            for k, (product, most, price) in enumerate(outlets)
        ],
        "splits": [
            {"node": "m", "product": "C", "to": f"s{k}", "share": share}
            for k, share in becomes.items()
        ],
        "shutdowns": [{"name": "none", "duration": 1, "count": 0}],
    }

    pairs = list(itertools.product(supply, range(5)))
    is_open = [k in becomes if it == "c" else outlets[k][0] in (it, None) for it, k in pairs]
    of_product = np.array([[it == name for it, _ in pairs] for name in supply], dtype=float)
    to_outlet = np.array([[k == outlet for _, k in pairs] for outlet in range(5)], dtype=float)
    best = linprog(
        [-outlets[k][2] for _, k in pairs],
        np.vstack([of_product, to_outlet, np.ones(len(pairs))]),
        [*supply.values(), *(most for _, most, _ in outlets), 14],
        [of_product[2] * (to_outlet[k] - share) for k, share in becomes.items()],
        [0, 0],
        bounds=[(0, None if each else 0) for each in is_open],
    )
    result = planlib.evaluate(Site.from_dict(tables), {})
    assert result.objective == pytest.approx(-best.fun)
    assert result.simulate(1, progress=False).draws.objective[0] == pytest.approx(-best.fun)


def test_the_coal_complexs_rail_keeps_its_wet_season_limit():
    site = planlib.read_site(ROOT / "params/sites/coal-complex.yaml")
    assert not site.tables.windows
    flows = planlib.solve(site, work_limit=0.01, progress=False).flows
    railed = flows[flows.to == "TLO"].groupby("day").flow.sum()
    assert railed.loc[15:74.5].max() == pytest.approx(0.7 * 30 / 2)
