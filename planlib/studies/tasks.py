"""The work that a batch can run. Each function takes a site and plain options, and fills a folder."""

import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from planlib.errors import InputError, SolverError
from planlib.formats.read_plan import read_plan
from planlib.lp.pricing import Pricer
from planlib.methods.feasibility import Oracle
from planlib.methods.options import Options
from planlib.model.flow import flow_program
from planlib.model.own import OwnConstraints, constrain
from planlib.results.result import Result
from planlib.site.plan import Key, Plan, start_indices
from planlib.site.pricing import plan_value, price_plan
from planlib.site.scaling import in_solver_units
from planlib.site.site import Site
from planlib.solving.evaluate import evaluate
from planlib.solving.run import solve_from
from planlib.studies.batch import Task

Starts = list[float]  # start days in the order of the site's operations


def _plan(site: Site, starts: Starts) -> Plan:
    return Plan({(op.shutdown, op.occurrence): day for op, day in zip(site.operations, starts, strict=True)})


def as_starts(site: Site, plan: Mapping[Key, float]) -> Starts:
    return [site.horizon.day_at(index) for index in start_indices(site, read_plan(site, plan))]


def _answer(folder: Path, content: Any) -> None:
    (folder / "answer.json").write_text(json.dumps(content), encoding="utf-8")


def run_solve(site: Site, folder: Path, start: Starts | None = None, **options: Any) -> None:
    limits = [options.pop(name, None) for name in ("freeze_until", "stock_levels", "max_moves")]
    plan = None if start is None else _plan(site, start)
    result = solve_from(time.time(), site, Options(**options), (plan, limits[0], limits[1], limits[2]), progress=False)
    if failures := result.details.get("failures"):  # a weaker answer must not pass for the scenario's own
        raise SolverError(f"A solver process failed. {failures[0]}")
    result.save(folder)


def solving(
    name: str,
    site: Site,
    start: Mapping[Key, float] | None = None,
    constraints: OwnConstraints | None = None,
    head_start: bool = False,
    **options: Any,
) -> Task:
    """With `head_start`, `start` only saves time: the plan need not stay near it, and any kept answer serves."""
    options |= {"settle": False} if head_start else {}
    site = constrain(site, constraints)  # here, so that only numbers travel to a worker
    own = {key: value for key, value in options.items() if key in Options.__dataclass_fields__}
    cores = 2 if Options(**own).method == "auto" else 1
    hints = ("start", "rival") if head_start and not options.get("work_limit") else ()
    return Task(name, run_solve, site, options | ({"start": as_starts(site, start)} if start else {}), cores, hints)


def constraints_of(result: Result, options: dict[str, Any]) -> OwnConstraints | None:
    """A study of a result keeps the constraints that it was made under. They are also put into `options`."""
    constraints: OwnConstraints | None = options.setdefault("constraints", result._constraints)
    if constraints is None and (record := result.details.get("constraints")):
        raise InputError(f"This result was made under own constraints ({record['name']}). Give them as constraints=.")
    return constraints


def run_evaluate(site: Site, folder: Path, plan: Starts) -> None:
    evaluate(site, _plan(site, plan)).save(folder)


def evaluating(name: str, site: Site, plan: Mapping[Key, float], constraints: OwnConstraints | None = None) -> Task:
    return Task(name, run_evaluate, constrain(site, constraints), {"plan": as_starts(site, plan)})


def run_feasibility(site: Site, folder: Path, seconds: float) -> None:
    _answer(folder, Oracle(time.time() + seconds).has_plan(in_solver_units(site)))


def run_pricing(site: Site, folder: Path, cases: list[tuple[Starts, list[int]]]) -> None:
    """For each (starts, durations): the objective and throughput, or None where stock limits cannot be met."""
    site = in_solver_units(site)
    pricer, answers = Pricer(flow_program(site)), list[list[float] | None]()
    for starts, durations in cases:
        indices = start_indices(site, _plan(site, starts))
        flows = price_plan(site, pricer, indices, np.array(durations))
        if flows is None:
            answers.append(None)
            continue
        shipped = pricer.least_overstock()[pricer.program.columns["flow"]][site.network.into_sink].sum()
        answers.append([plan_value(site, flows, indices) * site.scale.value, float(shipped) * site.scale.amount])
    _answer(folder, answers)
