"""A plan with one start changed, and perhaps others shifted to mend the rules."""

import time
import warnings
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from planlib.arrays import Array
from planlib.errors import CellError, ConflictError, InputError, InputWarning, Problems
from planlib.formats.read_plan import read_day, read_operation
from planlib.lp.mip import Limits, solve_mip
from planlib.methods.options import CHECK_SECONDS
from planlib.model.model import Model, timing_program
from planlib.model.timing_strong import StrongTiming
from planlib.results.result import Result
from planlib.site.doubts import warn_of_rounding
from planlib.site.plan import plan_from_indices, plan_keys, start_indices
from planlib.site.site import Site
from planlib.site.tighten import tighten
from planlib.solving.evaluate import flow_violations, price_in_full
from planlib.solving.run import solve
from planlib.solving.valuer import Valuer, valuing
from planlib.tables.rows import Row

_REPAIR_SECONDS = 4.0  # to choose the best among the repairs that shift the fewest
_INHERITED = ("constraints", "freeze_until", "stock_levels", "site_bound")


def find_operation(site: Site, written: Any) -> int:
    try:
        return plan_keys(site).index(read_operation(site, written))
    except CellError as error:
        raise InputError(str(error).removesuffix(" Remove it.")) from None


def repriced(result: Result, starts: Array) -> Result:
    """Another plan for the result's site. If it is valid, the result's bound still holds for it."""
    began, site = time.time(), result.site
    with valuing(result) as valuer:
        broken, past = valuer.judge(starts)
        if (outcome := price_in_full(valuer.scaled, valuer.pricer, starts, nudge=True)) is None:
            broken += flow_violations(valuer.scaled, valuer.pricer.program, starts)
    details = {name: result.details[name] for name in _INHERITED if name in result.details}
    if result.bound is not None and result.details.get("max_moves") is None:
        details["site_bound"] = result.bound
    plan, before = plan_from_indices(site, starts), result.require_plan()
    details["objective_before"] = result.objective
    details["moved"] = [[*key, before[key], plan[key]] for key in plan if plan[key] != before[key]]
    moved = Result(
        site,
        "infeasible" if broken else "feasible",
        plan,
        outcome,
        seconds=time.time() - began,
        violations=(*broken, *past),
        details=details,
        _sources=result._sources,
        _constraints=result._constraints,
    )
    if broken or "site_bound" not in details:
        return moved
    return replace(moved, bound=max(details["site_bound"], sum(moved.priced.parts.values())))


def pinned(site: Site, pins: Mapping[int, int]) -> Site:
    """With these operations held to these periods. The user's own pins stand."""
    rows = {row["shutdown"] + "#1" * (row["shutdown"] in site.series): row for row in site.tables["occurrences"]}
    for op, start in pins.items():
        label = site.operations[op].label
        row = rows.get(label, Row("occurrences", {"shutdown": label}, replace(site.settings.place, table="pins")))
        if site.horizon.index(row["start"], start) != start:
            raise ConflictError(f"{row.place.in_file}: '{label}' is pinned to {row['start']}.")
        rows[label] = row.changed(start=site.horizon.day_at(start))
    return site.with_rows(occurrences=rows.values()).with_own(site.own)


def replanned(result: Result, pins: Mapping[int, int], **options: Any) -> Result:
    """A solve from the result's plan, on its terms, with these starts held."""
    options |= {name: result.details.get(name) for name in ("freeze_until", "stock_levels")}
    site = pinned(result.site, pins)
    return solve(site, start=result.plan, constraints=result._constraints, progress=False, **options)


def _fewest_shifts(valuer: Valuer, starts: Array, op: int) -> Array | None:
    """By a MILP on the timing rules; with the flows too, if its first answer cannot meet the stock limits."""
    site = valuer.replan.restrict(pinned(valuer.site, {op: int(starts[op])}))
    if (tight := tighten(site.rules)) is None:
        return None
    timing, deadline = StrongTiming(tight), time.time() + CHECK_SECONDS
    kept = timing.between(np.arange(len(starts)), starts, starts).sum(axis=0)
    for build in (lambda: timing_program(timing), lambda: Model(site, timing).program().without_objective()):
        program = build()
        program.gain[program.columns["x"]] = kept
        outcome = solve_mip(program, "HIGHS", Limits(deadline - time.time()))
        if outcome.x is None:
            if outcome.infeasible:
                return None
            raise InputError("Time ran out before any repair was found. Pin the operation in occurrences, and solve.")
        found = np.rint(timing.start_days() @ outcome.x[program.columns["x"]]).astype(np.int64)[: len(starts)]
        if not np.isnan(valuer.value(found)):
            break
    if outcome.bound > (found == starts).sum() + 0.999:
        warnings.warn("Time ran out before this repair was proved to shift the fewest.", stacklevel=5)
    return found


def _repaired(moved: Result, starts: Array, op: int) -> Array:
    try:
        with valuing(moved) as valuer:
            fewest = _fewest_shifts(valuer, starts, op) if 0 <= starts[op] < moved.site.periods else None
    except ConflictError:
        fewest = None
    if fewest is None:
        label = moved.site.operations[op].label
        warnings.warn(f"No shift of other operations lets '{label}' start then, so none is made.", InputWarning, 4)
        return starts
    best = replanned(moved, {op: int(starts[op])}, max_moves=int((fewest != starts).sum()), time_limit=_REPAIR_SECONDS)
    with valuing(moved) as valuer:
        return max([fewest, *([start_indices(moved.site, best.plan)] if best.plan else [])], key=valuer.value)


def move(result: Result, operation: Any, to: float | date | str, repair: bool) -> Result:
    site, problems = result.site, Problems()
    starts, op = start_indices(site, result.require_plan()), find_operation(site, operation)
    try:
        day = read_day(site, to)
    except CellError as error:
        raise InputError(f"to: {error}") from None
    warn_of_rounding("to", [(str(to), day)], site.horizon, problems)
    problems.issue_warnings()
    past = result.details.get("freeze_until")
    if past is not None and min(starts[op], site.horizon.index(day)) < site.horizon.stop(past):
        label = site.operations[op].label
        raise InputError(f"'{label}' cannot move to or from the past: freeze_until is day {past:g}.")
    starts[op] = site.horizon.index(day)
    moved = repriced(result, starts)
    return repriced(result, _repaired(moved, starts, op)) if repair and moved.status == "infeasible" else moved
