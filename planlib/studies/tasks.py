"""The work that a batch can run. Each `run_` function takes a site, and fills a folder."""

import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from planlib.adapters.own_constraints import with_own_rows
from planlib.arrays import Array
from planlib.engine.evaluate import evaluate_under
from planlib.engine.evaluator import Evaluator
from planlib.engine.feasibility import PlanFinder
from planlib.engine.solve import solve_under
from planlib.engine.workers.progress import is_watched
from planlib.engine.workers.supervisor import Supervisor
from planlib.errors import InputError, SolverError, suggest
from planlib.files.read_terms import read_terms
from planlib.results.options import Options
from planlib.results.result import Result
from planlib.results.terms import Terms
from planlib.site.operations import Key
from planlib.site.plan import Plan, start_indices
from planlib.site.site import Site, solver_instance
from planlib.studies.batch import Batch, Task

_CASES_PER_TASK = 20
_OPTIONS = [field.name for field in fields(Options)]
_TERMS = ["start", "freeze_until", "stock_levels", "max_moves", "constraints", "published"]


class Case(NamedTuple):
    """A plan to price, and how many periods each of its operations takes."""

    plan: Plan
    durations: Array


def terms_from(site: Site, arguments: Mapping[str, Any]) -> Terms:
    """Return the terms that a study's `options` give for one of its sites."""
    known = [*_OPTIONS, *_TERMS, "progress"]
    for name in arguments.keys() - known:
        advice = suggest(name, known, "Use an argument of planlib.solve.")
        raise InputError(f"'{name}' is not an option. {advice}")
    options = Options(**{name: arguments[name] for name in _OPTIONS if name in arguments})
    terms = read_terms(site, **{name: arguments.get(name) for name in _TERMS}, options=options)
    return with_own_rows(site, terms)


def pricing_terms(site: Site, plan: Plan, arguments: Mapping[str, Any]) -> Terms:
    """Return the terms under which a study with these `options` prices a plan on this site."""
    terms = terms_from(site, {**arguments, "start": plan})
    assert terms.start is not None
    return terms.for_pricing(terms.start)


def inherited(result: Result, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a study's `options`, with the past and own constraints of its result."""
    given = {name: value for name, value in options.items() if value is not None}
    merged = result.terms.inherited() | given
    own = result.terms.own_stamp
    if own and "constraints" not in merged:
        raise InputError(
            f"This result was made under own constraints ({own.name}). Give them as constraints=."
        )
    return merged


def write_answer(folder: Path, content: Any) -> None:
    (folder / "answer.json").write_text(json.dumps(content), encoding="utf-8")


def run_solve(site: Site, folder: Path, terms: Terms) -> None:
    assert terms.options
    with Supervisor(terms.options, time.time(), show_progress=False) as supervisor:
        result = solve_under(site, terms, supervisor)
    if result.record.failures:  # a weaker answer must not pass for the scenario's own
        raise SolverError(f"A solver process failed. {result.record.failures[0]}")
    result.save(folder)


def solving(
    name: str,
    site: Site,
    start: Mapping[Key, float] | None = None,
    head_start: bool = False,
    **options: Any,
) -> Task:
    """Return the task of solving a site. `options` are as in `solve`.

    With `head_start`, `start` only saves time: the plan need not stay near it, and an answer that
    was kept from another start will serve.
    """
    if head_start:
        options["settle"] = False
    terms = terms_from(site, options | {"start": start})
    cores = 2 if options.get("method", "auto") == "auto" else 1
    any_start_serves = head_start and not terms.is_replan and terms.work_limit is None
    return Task(name, run_solve, site, cores=cores, terms=terms, head_start=any_start_serves)


def run_evaluate(site: Site, folder: Path, terms: Terms) -> None:
    evaluate_under(site, terms).save(folder)


def evaluating(name: str, site: Site, plan: Plan, /, **options: Any) -> Task:
    """Return the task of evaluating a plan, under the past and own constraints in `options`."""
    return Task(name, run_evaluate, site, terms=pricing_terms(site, plan, options))


def run_feasibility(site: Site, folder: Path, seconds: float) -> None:
    write_answer(folder, PlanFinder(time.time() + seconds).has_plan(solver_instance(site)))


def run_pricing(
    site: Site, folder: Path, terms: Terms, cases: list[tuple[list[int], list[int]]]
) -> None:
    """Answer each (starts, durations) with its objective, if any flow fits."""
    evaluator = Evaluator(site, terms)
    values = [evaluator.value(*np.array(case, dtype=np.int64)) for case in cases]
    write_answer(folder, [None if np.isnan(value) else value for value in values])


def _pricing_tasks(
    name: str, site: Site, cases: Sequence[Case], options: Mapping[str, Any]
) -> list[Task]:
    if not cases:
        return []
    terms = pricing_terms(site, cases[0].plan, options)
    plain = [(start_indices(site, plan).tolist(), durations.tolist()) for plan, durations in cases]
    return [
        Task(
            f"{name}, from case {first + 1}",
            run_pricing,
            site,
            {"cases": plain[first : first + _CASES_PER_TASK]},
            terms=terms,
        )
        for first in range(0, len(plain), _CASES_PER_TASK)
    ]


def price_cases(
    batch: Batch, groups: Mapping[str, tuple[Site, Sequence[Case]]], options: Mapping[str, Any]
) -> dict[str, Array]:
    """Return, for each group, the objective of each case. NaN where no flow fits.

    The cases of a group must agree on what has begun in the past that `options` sets.
    """
    tasks = {
        name: _pricing_tasks(name, site, cases, options) for name, (site, cases) in groups.items()
    }
    answers = batch.records(
        [task for group in tasks.values() for task in group], "Pricing" if is_watched() else ""
    )
    batch.raise_failures()
    prices = {}
    for name, group in tasks.items():
        values = [value for task in group for value in answers[task.name]]
        prices[name] = np.array(values, dtype=float)
    return prices
