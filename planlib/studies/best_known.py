"""The best plan and bound that any run has found for a site, so that all reports on it agree."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from planlib.engine.evaluate import evaluate_under
from planlib.errors import InputError
from planlib.files.provenance import digest
from planlib.files.writing import write_atomically
from planlib.results.options import Options
from planlib.results.result import Result
from planlib.results.terms import Terms
from planlib.site.plan import Plan, plan_from_indices, start_indices
from planlib.studies.batch import Batch, Task
from planlib.studies.differences import interval, noise_in
from planlib.studies.tasks import run_solve

_NAMED = ("method", "time_limit", "seed", "gap", "solver")


def _seal(content: Any) -> str:
    return digest(json.dumps(content, sort_keys=True).encode())


def _read(path: Path) -> dict[str, Any]:
    """Return a record's content.

    A damaged or edited one gives nothing, as its bound may be false.
    """
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        stored = json.loads(path.read_bytes())
        if stored["seal"] == _seal(stored["content"]):
            return dict(stored["content"])
    return {}


def _write(path: Path, content: dict[str, Any]) -> None:
    with suppress(InputError):  # the batch has warned that it can keep nothing
        write_atomically(path, json.dumps({"content": content, "seal": _seal(content)}))


def _run_in_words(options: Options, batch: Batch) -> str:
    """Return what it takes to repeat a run: its report, and the options that it set."""
    parts = [f"report {batch.used.stem}"] if batch.used else []
    for name in _NAMED:
        if getattr(options, name) != getattr(Options(), name):
            parts.append(f"{name} {getattr(options, name)}")
    return f"another run on this site ({', '.join(parts)})"


def _with_offer(known: dict[str, Any], result: Result, run: str) -> dict[str, Any]:
    """Return the better plan and the better bound, each with the run that found it."""
    best = dict(known)
    objective = result.priced.objective
    if not known or objective > known["objective"] + noise_in(result):
        periods = start_indices(result.site, result.require_plan())
        starts = list(map(result.site.horizon.day_at, periods.tolist()))
        best |= {"objective": objective, "starts": starts, "plan_from": run}
    if result.bound is not None and result.bound < known.get("bound", math.inf):
        best |= {"bound": result.bound, "bound_from": run}
    return best


def _stands_apart(options: Mapping[str, Any]) -> bool:
    """Return whether a run is of another method, is repeatable, or asks a narrower question."""
    narrowing = ("work_limit", "start", "freeze_until", "max_moves")
    is_narrower = any(options.get(name) is not None for name in narrowing)
    return is_narrower or options.get("method", "auto") != "auto"


def with_best_known(
    result: Result,
    batch: Batch,
    options: dict[str, Any],
    margin: float | None = None,
    in_use: Plan | None = None,
) -> Result:
    """Offer this run's plan and bound to other runs, and return it with the best of any run.

    With a `margin`, it keeps its own plan unless that loses more. With the plan `in_use`, it shares
    only with runs that allow as many moves from that plan.
    """
    if result.objective is None or _stands_apart(options) or result.terms.published is not None:
        return result
    site = result.site
    terms = Terms(constraints=result.terms.constraints, own=result.terms.own)
    question = terms
    subject = f"site {site.fingerprint}"
    if in_use is not None:
        question = replace(terms, start=in_use, max_moves=result.terms.max_moves)
        subject += f" with max_moves {question.max_moves}"
    path = Path(batch.kept) / f"best-{Task('', run_solve, site, terms=question).key}.json"
    known = _read(path)
    best = _with_offer(known, result, _run_in_words(result.terms.options or Options(), batch))
    if best != known:
        _write(path, best)
    if batch.used:
        _write(batch.used, _read(batch.used) | {path.name: best})

    better = result
    taken = {}
    plan = plan_from_indices(site, np.array([site.horizon.index(day) for day in best["starts"]]))
    if plan != result.plan and (margin is None or best["objective"] - result.objective > margin):
        better = evaluate_under(site, terms.for_pricing(plan))
        if better.status != "feasible":
            return result
        taken["plan"] = best["plan_from"]
    if best.get("bound", math.inf) < interval(result)[1] - noise_in(result):
        taken["bound"] = best["bound_from"]
    batch.borrowed |= {f"{what} for {subject}": run for what, run in taken.items()}
    result = result.with_record(**{f"{what}_from": run for what, run in taken.items()})
    return replace(result, bound=best.get("bound")).adopting(better)


def is_outdated(used: Path, kept: Path) -> bool:
    """Return whether a plan or bound that a report used has been bettered since."""
    return any(
        _read(kept / Path(name).name) not in (then, {}) for name, then in _read(used).items()
    )
