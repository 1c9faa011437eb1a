"""The work that a batch can run. Each function takes a site and plain options, and fills a folder."""

import json
import time
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from planlib.arrays import Array
from planlib.engine.evaluate import priced
from planlib.engine.feasibility import Oracle
from planlib.engine.options import Options
from planlib.engine.past import restrict
from planlib.engine.solve import solve_from
from planlib.errors import InputError, SolverError
from planlib.files.plans.read import read_plan
from planlib.files.read_terms import make_replan, read_levels
from planlib.lp.pricing import Pricer
from planlib.model.flow import flow_program
from planlib.model.own import OwnConstraints, constrain
from planlib.site.instance.scaling import in_solver_units
from planlib.site.operations import Key
from planlib.site.plan import Plan, start_indices
from planlib.site.pricing import plan_value, price_plan
from planlib.site.results.result import Result
from planlib.site.site import Site
from planlib.studies.batch import Batch, Task

Starts = list[float]  # start days in the order of the site's operations


def _plan(site: Site, starts: Starts) -> Plan:
    return Plan({(op.shutdown, op.occurrence): day for op, day in zip(site.operations, starts, strict=True)})


def as_starts(site: Site, plan: Mapping[Key, float]) -> Starts:
    return [site.horizon.day_at(index) for index in start_indices(site, read_plan(site, plan))]


def _answer(folder: Path, content: Any) -> None:
    (folder / "answer.json").write_text(json.dumps(content), encoding="utf-8")


def past_in(options: Mapping[str, Any]) -> dict[str, Any]:
    """The frozen days and measured levels among these options of a solve."""
    return {name: options[name] for name in ("freeze_until", "stock_levels") if options.get(name) is not None}


def _with_levels_read(site: Site, options: Mapping[str, Any]) -> dict[str, Any]:
    """A task is kept by its options and may run elsewhere, so they hold what a file of levels says, not its path."""
    levels = options.get("stock_levels")
    return {**options, "stock_levels": read_levels(site, levels)} if levels else dict(options)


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
    is_only_a_hint = head_start and all(
        options.get(name) is None for name in ("work_limit", "freeze_until", "max_moves")
    )
    hints = ("start", "rival") if is_only_a_hint else ()
    options = _with_levels_read(site, options)
    return Task(name, run_solve, site, options | ({"start": as_starts(site, start)} if start else {}), cores, hints)


def terms_of(result: Result, options: Mapping[str, Any]) -> dict[str, Any]:
    """These options of a study, with the own constraints, frozen days and levels that its result was made under."""
    terms = {"constraints": result._constraints, **result._past} | {k: v for k, v in options.items() if v is not None}
    if terms["constraints"] is None and (record := result.details.get("constraints")):
        raise InputError(f"This result was made under own constraints ({record['name']}). Give them as constraints=.")
    return terms


def run_evaluate(site: Site, folder: Path, plan: Starts, **past: Any) -> None:
    priced(site, _plan(site, plan), **past).save(folder)


def evaluating(
    name: str, site: Site, plan: Mapping[Key, float], constraints: OwnConstraints | None = None, **past: Any
) -> Task:
    options = _with_levels_read(site, past) | {"plan": as_starts(site, plan)}
    return Task(name, run_evaluate, constrain(site, constraints), options)


def run_feasibility(site: Site, folder: Path, seconds: float) -> None:
    _answer(folder, Oracle(time.time() + seconds).has_plan(in_solver_units(site)))


def pricing(name: str, site: Site, cases: list[tuple[Starts, list[int]]], **past: Any) -> Task:
    """The cases must agree on what has begun in the `past`."""
    return Task(name, run_pricing, site, _with_levels_read(site, past) | {"cases": cases})


def run_pricing(
    site: Site,
    folder: Path,
    cases: list[tuple[Starts, list[int]]],
    freeze_until: float | date | str | None = None,
    stock_levels: Mapping[str, float] | None = None,
) -> None:
    """For each (starts, durations): the objective and throughput, or None where stock limits cannot be met."""
    site = restrict(site, make_replan(site, _plan(site, cases[0][0]), freeze_until, stock_levels, None))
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


_CASES_PER_TASK = 20


def price_cases(
    batch: Batch, groups: Mapping[str, tuple[Site, Sequence[tuple[Starts, Array]]]], **past: Any
) -> dict[str, Array]:
    """Per group, a row of (objective, throughput) for each (starts, durations); NaN where no flow fits."""
    tasks: dict[str, list[Task]] = {}
    for name, (site, cases) in groups.items():
        plain = [(starts, durations.tolist()) for starts, durations in cases]
        tasks[name] = [
            pricing(f"{name}, from case {first + 1}", site, plain[first : first + _CASES_PER_TASK], **past)
            for first in range(0, len(plain), _CASES_PER_TASK)
        ]
    answers = batch.records([task for group in tasks.values() for task in group])
    batch.raise_failures()
    return {
        name: np.array([row or [np.nan, np.nan] for task in group for row in answers[task.name]]).reshape(-1, 2)
        for name, group in tasks.items()
    }
