"""A cap on the services that run at once in the case study, as an own constraint and as a crew."""

import argparse
from pathlib import Path

import cvxpy as cp
import numpy as np

import planlib
from planlib.engine.workers.compiling import compile_search
from planlib.model import Model

ROOT = Path(__file__).parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.own_constraints", description=__doc__
    )
    parser.add_argument("--cap", type=int, default=4)
    parser.add_argument("--time-limit", type=float, default=120)
    arguments = parser.parse_args()
    site = planlib.read_site(ROOT / "params/sites/iron-ore.yaml")
    services = [row["name"] for row in site.tables["shutdowns"] if row["kind"] == "modular"]

    def few_at_once(model: Model) -> list[cp.Constraint]:
        return [sum(model.running(name) for name in services) <= arguments.cap]

    good = planlib.evaluate(site, ROOT / "tests/data/iron-ore-good-plan.csv").operations.query(
        "kind == 'modular'"
    )
    days = np.concatenate(
        [np.arange(first, last + 1) for first, last in good[["start_day", "end_day"]].to_numpy()]
    )
    print(f"A plan that is near the best without the cap runs {np.bincount(days).max()} at once.")
    needs = [{"shutdown": name, "crew": "cap", "amount": 1} for name in services]
    tables = site.to_dict() | {
        "crews": [{"name": "cap", "capacity": arguments.cap}],
        "crew_needs": needs,
    }
    compile_search()
    crew = planlib.solve(
        planlib.Site.from_dict(tables), time_limit=arguments.time_limit, progress=False
    )
    own = planlib.solve(
        site, constraints=few_at_once, time_limit=arguments.time_limit, progress=False
    )
    print(f"As a crew: {crew}\nAs an own constraint: {own}")
    print(f"Ratio: {(own.objective or np.nan) / (crew.objective or np.nan):.5f}")


main()
