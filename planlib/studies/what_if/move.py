"""A plan with one start changed, and perhaps others shifted to mend the rules."""

import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Any

from planlib.arrays import Array
from planlib.engine.evaluator import evaluator_for
from planlib.engine.nearest import Nearest, nearest_valid
from planlib.engine.solve import solve_under
from planlib.engine.workers.supervisor import Callback, Supervisor
from planlib.errors import CellError, ConflictError, InputError, InputWarning, Problems
from planlib.files.plans.read import read_day, read_operation
from planlib.files.read_terms import read_terms
from planlib.lp.mip import Limits
from planlib.results.details import Details
from planlib.results.options import CHECK_SECONDS, Options
from planlib.results.record import Move, Record
from planlib.results.result import Result
from planlib.site.cautions import warn_of_rounding
from planlib.site.operations import overrides_by_label
from planlib.site.plan import plan_keys, start_indices
from planlib.site.site import Site
from planlib.tables.shutdowns import Occurrence

_REPAIR_SECONDS = 4.0  # to choose the best among the repairs that shift the fewest


def find_operation(site: Site, written: Any) -> int:
    """Return the position of an operation that is written as "name#2" or ("name", 2)."""
    try:
        return plan_keys(site).index(read_operation(site, written))
    except CellError as error:
        raise InputError(str(error).removesuffix(" Remove it.")) from None


def _bound_on_any_plan(result: Result) -> float | None:
    """Return the bound that the result proves for every valid plan with its past, if any."""
    if result._is_outdated:
        return None
    if result.bound is not None and result.terms.max_moves is None:
        return result.bound
    return result.record.site_bound


def repriced(result: Result, starts: Array) -> Result:
    """Return another plan under the result's terms.

    If it is valid, the bound still holds for it.
    """
    began = time.time()
    with evaluator_for(result) as evaluator:
        moved = evaluator.result(starts, evaluator.judge(starts))
    before = result.require_plan()
    after = moved.require_plan()
    record = Record(
        site_bound=_bound_on_any_plan(result),
        objective_before=result.objective,
        moved=[
            Move(*key, before.get(key), after.get(key))
            for key in plan_keys(result.site)
            if before.get(key) != after.get(key)
        ],
    )
    bound = None
    if moved.status != "infeasible" and record.site_bound is not None:
        bound = max(record.site_bound, moved.priced.objective)
    details = Details.of(moved.terms, record)
    return replace(moved, bound=bound, details=details, seconds=time.time() - began)


def pinned(site: Site, pins: Mapping[int, int]) -> Site:
    """Return the site with these operations held to these periods. The user's own pins stand."""
    rows = overrides_by_label(site.tables)
    place = replace(site.settings.place, table="pins")
    for op, start in pins.items():
        label = site.operations[op].label
        if start == site.periods and site.operations[op].shutdown in site.covered_by:
            continue  # only a larger job can keep it out
        row = rows.get(label, Occurrence.of({"shutdown": label}, place))
        if site.horizon.index(row.start, start) != start:
            stated = site.horizon.describe(site.horizon.index(row.start))
            raise ConflictError(f"{row.place.in_file}: '{label}' is pinned to {stated}.")
        rows[label] = row.changed(start=site.horizon.start_as_cell(start))
    return site.with_rows(occurrences=rows.values())


def replanned(
    result: Result,
    pins: Mapping[int, int],
    time_limit: float,
    max_moves: int | None = None,
    callback: Callback | None = None,
) -> Result:
    """Return a solve from the result's plan, under its terms, with these starts held."""
    options = Options(time_limit=time_limit)
    with Supervisor(options, time.time(), show_progress=False, callback=callback) as supervisor:
        site = pinned(result.site, pins)
        inherited = result.terms.inherited()
        terms = read_terms(site, result.plan, max_moves=max_moves, options=options, **inherited)
        return solve_under(site, terms, supervisor)


def _repaired(moved: Result, starts: Array, op: int) -> Array:
    """Return the best starts that keep that of `op`, and shift the fewest other operations."""
    site = moved.site
    pin = {op: int(starts[op])}
    nearest = Nearest(None, proved=True)
    if 0 <= starts[op] < site.periods or site.leaves_out(starts)[op]:
        with suppress(ConflictError), evaluator_for(moved) as evaluator:
            limits = Limits(CHECK_SECONDS)
            nearest = nearest_valid(
                evaluator, pinned(site, pin), starts, lambda shift: shift != 0, limits
            )
    if not nearest.proved:
        warnings.warn(
            "Time ran out before the repair that shifts the fewest was proved.", InputWarning, 4
        )
    elif nearest.starts is None:
        label = site.operations[op].label
        warnings.warn(
            f"No shift of other operations lets '{label}' start then, so none is made.",
            InputWarning,
            4,
        )
    if nearest.starts is None:
        return starts

    shifted = int((nearest.starts != starts).sum())
    best = replanned(moved, pin, _REPAIR_SECONDS, max_moves=shifted)
    candidates = [nearest.starts]
    if best.plan:
        candidates.append(start_indices(site, best.plan))
    with evaluator_for(moved) as evaluator:
        return max(candidates, key=evaluator.value)


def _period_of(site: Site, op: int, to: float | date | str | None) -> int:
    """Return the start that the argument `to` gives an operation."""
    if to is None:
        if not site.may_be_left_out[op]:
            label = site.operations[op].label
            raise InputError(
                f"to: '{label}' cannot be left out. Give a day, or give it a skip_cost."
            )
        return site.periods
    try:
        day = read_day(site, to)
    except CellError as error:
        raise InputError(f"to: {error}") from None
    problems = Problems()
    warn_of_rounding("to", [(str(to), day)], site.horizon, problems)
    problems.issue_warnings()
    return site.horizon.index(day)


def move(result: Result, operation: Any, to: float | date | str | None, repair: bool) -> Result:
    """Return the result's plan with one start changed. See `Result.move`."""
    site = result.site
    starts = start_indices(site, result.require_plan())
    op = find_operation(site, operation)
    start = _period_of(site, op, to)
    if site.settings.today is not None and start < 0:
        raise InputError(f"to: {to} is in the past, as today is {site.horizon.describe(0)}.")
    past = result.terms.freeze_until
    if past is not None and min(starts[op], start) < result.terms.periods_passed(site.horizon):
        label = site.operations[op].label
        raise InputError(
            f"'{label}' cannot move to or from the past: freeze_until is day {past:g}."
        )
    starts[op] = start
    moved = repriced(result, starts)
    if repair and moved.status == "infeasible":
        return repriced(result, _repaired(moved, starts, op))
    return moved
