"""The best plan and bound that any run has found for a site, so that all reports on it agree."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from planlib.formats.files import write_atomically
from planlib.model.own import constrain
from planlib.results.result import Result
from planlib.site.plan import plan_keys
from planlib.solving.evaluate import evaluate
from planlib.studies.batch import Batch, Task
from planlib.studies.differences import noise_in
from planlib.studies.tasks import as_starts, run_solve

# A run with one of these is of another method, must be repeatable, or answers a narrower question.
_APART = ("work_limit", "start", "freeze_until", "max_moves")


def _read(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        return dict(json.loads(path.read_bytes()))
    return {}


def with_best_known(result: Result, batch: Batch, options: dict[str, Any], margin: float | None = None) -> Result:
    """Offer this run's plan and bound, and take the best. With a `margin`, its own plan stays unless it loses more."""
    if result.objective is None or options.get("method", "auto") != "auto":
        return result
    if any(options.get(name) is not None for name in _APART):
        return result
    site, constraints = result.site, options.get("constraints")
    path = Path(batch.kept) / f"best-{Task('', run_solve, constrain(site, constraints)).key}.json"
    known = _read(path)
    own: dict[str, Any] = {"objective": result.objective, "starts": as_starts(site, result.require_plan())}
    best = known if known and known["objective"] >= result.objective - noise_in(result) else own
    best = best | {"bound": min((b for b in (known.get("bound"), result.bound) if b is not None), default=None)}
    if best != known:
        write_atomically(path, json.dumps(best))
    if batch.used:
        write_atomically(batch.used, json.dumps(_read(batch.used) | {path.name: best}))
    result, better = replace(result, bound=best["bound"]), result
    if best["starts"] != own["starts"] and (margin is None or best["objective"] - own["objective"] > margin):
        better = evaluate(site, dict(zip(plan_keys(site), best["starts"], strict=True)), constraints=constraints)
        if better.status != "feasible":  # the file was edited
            return result
        result = replace(result, details=result.details | {"plan_from": "another run on this site"})
    return result.adopting(better)


def is_outdated(used: Path, kept: Path) -> bool:
    """Whether a plan or bound that a report used has been bettered since."""
    return any(_read(kept / Path(name).name) not in (then, {}) for name, then in _read(used).items())
