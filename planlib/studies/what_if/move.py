"""A plan with one start changed, and perhaps others shifted to mend the rules."""

import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

from planlib.arrays import Array
from planlib.engine.evaluate import flow_violations, price_in_full
from planlib.engine.evaluator import valuing
from planlib.engine.nearest import Nearest, nearest_valid
from planlib.engine.options import CHECK_SECONDS
from planlib.engine.solve import solve
from planlib.errors import CellError, ConflictError, InputError, InputWarning, Problems
from planlib.files.plans.read import read_day, read_operation
from planlib.lp.mip import Limits
from planlib.site.cells.rows import Row
from planlib.site.doubts import warn_of_rounding
from planlib.site.operations import overrides_by_label
from planlib.site.plan import plan_from_indices, plan_keys, start_indices
from planlib.site.results.result import Result
from planlib.site.rules.pins import OCCURRENCES
from planlib.site.site import Site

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
    if result._is_outdated:
        details.pop("site_bound", None)
    elif result.bound is not None and result.details.get("max_moves") is None:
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
    return replace(moved, bound=max(details["site_bound"], moved.priced.objective))


def pinned(site: Site, pins: Mapping[int, int]) -> Site:
    """With these operations held to these periods. The user's own pins stand."""
    rows = overrides_by_label(site.tables)
    for op, start in pins.items():
        label = site.operations[op].label
        row = rows.get(label, Row(OCCURRENCES, {"shutdown": label}, replace(site.settings.place, table="pins")))
        if site.horizon.index(row["start"], start) != start:
            raise ConflictError(f"{row.place.in_file}: '{label}' is pinned to {row['start']}.")
        rows[label] = row.changed(start=site.horizon.day_at(start))
    return site.with_rows(occurrences=rows.values()).with_own(site.own)


def replanned(result: Result, pins: Mapping[int, int], **options: Any) -> Result:
    """A solve from the result's plan, on its terms, with these starts held."""
    options |= result._past
    site = pinned(result.site, pins)
    return solve(site, start=result.plan, constraints=result._constraints, progress=False, **options)


def _repaired(moved: Result, starts: Array, op: int) -> Array:
    nearest, label = Nearest(None, True), moved.site.operations[op].label
    if 0 <= starts[op] < moved.site.periods:
        with suppress(ConflictError), valuing(moved) as valuer:
            site = pinned(valuer.site, {op: int(starts[op])})
            nearest = nearest_valid(valuer, site, starts, lambda shift: shift != 0, Limits(CHECK_SECONDS))
    if not nearest.proved:
        warnings.warn("Time ran out before the repair that shifts the fewest was proved.", InputWarning, 4)
    elif nearest.starts is None:
        warnings.warn(f"No shift of other operations lets '{label}' start then, so none is made.", InputWarning, 4)
    if (fewest := nearest.starts) is None:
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
