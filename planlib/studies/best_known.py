"""The best plan and bound that any run has found for a site, so that all reports on it agree."""

import json
import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from planlib.engine.evaluate import priced
from planlib.errors import InputError
from planlib.files.provenance import digest
from planlib.files.writing import write_atomically
from planlib.model.own import constrain
from planlib.site.plan import plan_keys
from planlib.site.results.result import Result
from planlib.studies.batch import Batch, Task
from planlib.studies.differences import interval, noise_in
from planlib.studies.tasks import as_starts, run_solve

# A run with one of these is of another method, must be repeatable, or answers a narrower question.
_APART = ("work_limit", "start", "freeze_until", "max_moves")
_NAMED = ("method", "time_limit", "seed", "gap", "solver")


def _seal(content: Any) -> str:
    return digest(json.dumps(content, sort_keys=True).encode())


def _read(path: Path) -> dict[str, Any]:
    """Nothing from a file that is damaged or edited, since a bound cannot be checked again."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        stored = json.loads(path.read_bytes())
        if stored["seal"] == _seal(stored["content"]):
            return dict(stored["content"])
    return {}


def _write(path: Path, content: dict[str, Any]) -> None:
    with suppress(InputError):  # the batch has warned that it can keep nothing
        write_atomically(path, json.dumps({"content": content, "seal": _seal(content)}))


def _run_in_words(result: Result, batch: Batch) -> str:
    """What it takes to repeat the run."""
    options = result.details["options"]
    parts = [f"report {batch.used.stem}"] if batch.used else []
    parts += [f"{name} {options[name]}" for name in _NAMED if options.get(name) is not None]
    return f"another run on this site ({', '.join(parts)})"


def _with_offer(known: dict[str, Any], result: Result, run: str) -> dict[str, Any]:
    """The better plan and the better bound, each with the run that found it."""
    best, objective = dict(known), result.priced.objective
    if not known or objective > known["objective"] + noise_in(result):
        best |= {"objective": objective, "starts": as_starts(result.site, result.require_plan()), "plan_from": run}
    if result.bound is not None and result.bound < known.get("bound", math.inf):
        best |= {"bound": result.bound, "bound_from": run}
    return best


def with_best_known(result: Result, batch: Batch, options: dict[str, Any], margin: float | None = None) -> Result:
    """Offer this run's plan and bound, and take the best. With a `margin`, its own plan stays unless it loses more."""
    if result.objective is None or options.get("method", "auto") != "auto":
        return result
    if any(options.get(name) is not None for name in _APART):
        return result
    site, constraints = result.site, options.get("constraints")
    constrained = constrain(site, constraints)
    path = Path(batch.kept) / f"best-{Task('', run_solve, constrained).key}.json"
    known = _read(path)
    best = _with_offer(known, result, _run_in_words(result, batch))
    if best != known:
        _write(path, best)
    if batch.used:
        _write(batch.used, _read(batch.used) | {path.name: best})
    better, taken = result, {}
    is_another = best["starts"] != as_starts(site, result.require_plan())
    if is_another and (margin is None or best["objective"] - result.objective > margin):
        better = priced(constrained, dict(zip(plan_keys(site), best["starts"], strict=True)), function=constraints)
        if better.status != "feasible":
            return result
        taken["plan"] = best["plan_from"]
    if best.get("bound", math.inf) < interval(result)[1] - noise_in(result):
        taken["bound"] = best["bound_from"]
    batch.borrowed |= {f"{what} for site {site.fingerprint}": run for what, run in taken.items()}
    details = result.details | {f"{what}_from": run for what, run in taken.items()}
    return replace(result, bound=best.get("bound"), details=details).adopting(better)


def is_outdated(used: Path, kept: Path) -> bool:
    """Whether a plan or bound that a report used has been bettered since."""
    return any(_read(kept / Path(name).name) not in (then, {}) for name, then in _read(used).items())
