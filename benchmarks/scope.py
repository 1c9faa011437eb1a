"""The coal complex with 100 more optional jobs, under a budget for a third of them.

`auto` chooses and times them at once. Each rival chooses greedily by value for cost, and then gets
as long to time what it chose. Every plan is checked and priced on the one site.
"""

import argparse
import random
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

import planlib
from benchmarks.earlier import ROOT
from planlib.engine.workers.compiling import compile_search

_JOBS = 100
_PLACES = ("longwall", "drift belt", "dragline", "coal fleet", "M1", "M2", "TLO")
Job = dict[str, Any]


def backlog(seed: int) -> list[Job]:
    draw = random.Random(seed)
    jobs = []
    for number in range(1, _JOBS + 1):
        days = draw.choice([0.5, 1, 1, 2, 2, 3, 4])
        cost = round(days * draw.uniform(60, 220))
        jobs.append(
            {
                "name": f"job {number}",
                "duration": days,
                "cost": cost,
                "skip_cost": round(cost * draw.uniform(1.1, 4)),
                "start_at": "06:00",
                "at": draw.choice(_PLACES),
                "workers": draw.randint(10, 40),
            }
        )
    return jobs


def with_jobs(site: planlib.Site, jobs: list[Job], budget: float, **cells: Any) -> planlib.Site:
    tables = site.to_dict()
    tables["settings"]["cost_budget"] = budget
    # A job that must be done would lower a meter's expected rate, and move the work that it times.
    for row, record in zip(tables["shutdowns"], site.tables.shutdowns, strict=True):
        if record.meter:
            row["meter_rate"] = record.meter.rate
    for job in jobs:
        name = job["name"]
        row = {column: cell for column, cell in job.items() if column not in ("at", "workers")}
        tables["shutdowns"].append(row | cells)
        tables["impacts"].append({"shutdown": name, "at": job["at"]})
        need = {"shutdown": name, "crew": "shut contractor", "amount": job["workers"]}
        tables["crew_needs"].append(need)
    return planlib.Site.from_dict(tables)


def greedily(jobs: list[Job], value: Callable[[Job], float], budget: float) -> list[Job]:
    chosen = []
    for job in sorted(jobs, key=lambda job: -value(job) / job["cost"]):
        if value(job) > 0 and job["cost"] <= budget:
            chosen.append(job)
            budget -= job["cost"]
    return chosen


def _loss_by_place(base: planlib.Result) -> dict[str, float]:
    """Return what a day's stop of each place loses in a plan, in the mean of some days."""
    losses = {}
    for place in _PLACES:
        site = base.site.add("shutdowns", name="trial", duration=1)
        site = site.add("impacts", shutdown="trial", at=place)
        start = planlib.evaluate(site, {**base.require_plan(), ("trial", 1): 1})
        worth = pd.Series([start.move("trial", day).objective for day in range(20, 365, 60)])
        losses[place] = base.priced.objective - worth.mean()
    return losses


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scope", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", planlib.InputWarning)
    compile_search()
    solve = partial(
        planlib.solve, time_limit=arguments.time_limit, seed=arguments.seed, progress=False
    )
    site = planlib.read_site(ROOT / "params/sites/coal-complex.yaml")
    base = solve(site, time_limit=10)
    jobs = backlog(arguments.seed)
    third = sum(job["cost"] for job in jobs) / 3
    budget = third - base.priced.parts["shutdowns"]
    losses = _loss_by_place(base)
    values: dict[str, Callable[[Job], float]] = {
        "greedy by skip_cost": lambda job: job["skip_cost"] - job["cost"],
        "greedy, less its loss": lambda job: (
            job["skip_cost"] - job["cost"] - job["duration"] * losses[job["at"]]
        ),
    }

    whole = with_jobs(site, jobs, budget)
    result = solve(whole)
    done = sum((job["name"], 1) in result.require_plan() for job in jobs)
    rows = {"auto": {"objective": result.objective, "bound": result.bound, "jobs": done}}
    for name, value in values.items():
        chosen = greedily(jobs, value, third)
        timed = solve(with_jobs(site, chosen, budget, skip_cost=None))
        checked = planlib.evaluate(whole, dict(timed.require_plan()))
        assert not checked.violations
        rows[name] = {"objective": checked.priced.objective, "jobs": len(chosen)}
    table = pd.DataFrame(rows).T
    table["behind auto"] = result.priced.objective - table.objective
    table["gap (%)"] = 100 * (1 - table.objective / result.bound)
    print(table.to_string(float_format="{:,.3f}".format))


if __name__ == "__main__":
    main()
