"""How many operations each shutdown has left, and which of them a larger job replaces.

Both stay as the site has them without its history, while that fits into the horizon.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from planlib.cells.columns import ALL
from planlib.site.horizon import Horizon
from planlib.site.lowering import workload_of
from planlib.site.operations import Workload, label_of
from planlib.site.past.concessions import Conceded, breaches_of, cheapest_plan, concede
from planlib.site.reach import reach_of
from planlib.site.rules.budget import BUDGETS, spending, spent_by
from planlib.site.rules.kinds import lower_timing
from planlib.tables.shutdowns import Shutdown
from planlib.tables.tables import Tables

Changes = Mapping[str, Mapping[str, Any]]  # by shutdown: the fields that it has otherwise


def with_fields(work: Workload, *changes: Changes) -> Workload:
    """Return the workload in which some shutdowns stand otherwise today."""
    rows = list(work.tables.shutdowns)
    for each in changes:
        rows = [row.standing_at(**each.get(row.name, {})) for row in rows]
    return workload_of(work.tables.changed(shutdowns=rows), work.horizon)


def _misfits(work: Workload) -> tuple[list[set[str]], list[set[str]]]:
    """Return the families that do not fit if every notice is kept, and those that do not at all."""
    primitives = lower_timing(work)
    breaches = breaches_of(primitives)
    rules = primitives.rules()
    without_notice = np.where(breaches.is_overdue, 0, breaches.limit_cost)[:, None]
    strictly, loosely = (
        reach_of(work, replace(rules, allowed=breaches.keeping_limits(slack))).misfits
        for slack in (0, without_notice)
    )
    return strictly, loosely


def _pairings(work: Workload, rows: list[Shutdown]) -> Iterator[Changes]:
    """Yield a family's pairing as it is, then afresh, and then without its next replacement."""
    yield {}
    if len(rows) > 1:
        yield {row.name: {"pairing": {}} for row in rows}
    for row in rows:
        for turn in list(work.series[row.name].replaced)[:1]:
            yield {row.name: {"pairing": {**(row.pairing or {}), turn: (row.name, turn)}}}


def _counts(work: Workload, rows: list[Shutdown]) -> Iterator[Changes]:
    """Yield a family's counts as they are, and then others, the slightest change first."""
    yield {}
    for row in (row for row in rows if row.recurs):
        series = work.series[row.name]
        if row.count != ALL:
            fewer = range(series.count - 1, series.covering - 1, -1)
            yield from ({row.name: {"most_turns": count}} for count in fewer)
        elif not row.keeps_due_days:
            others = (max(series.count - 1, 0), series.count + 1, None)
            yield from ({row.name: {"planned_count": count}} for count in others)


def _fitted(work: Workload, family: set[str]) -> Workload:
    """Return the workload with the first pairing and counts with which a family fits, if any."""
    rows = [row for row in work.tables.shutdowns if row.name in family]
    fitting_without_notice = []
    for changes in product(_pairings(work, rows), _counts(work, rows)):
        trial = with_fields(work, *changes)
        strictly, loosely = _misfits(trial)
        if family not in strictly:
            return trial
        if family not in loosely:
            fitting_without_notice.append(trial)
    return next(iter(fitting_without_notice), work)


def sound_shutdowns(written: Workload) -> set[str]:
    """Return the shutdowns that only the past can have left without room."""
    misfits = set().union(*reach_of(written, lower_timing(written).rules()).misfits)
    rows = written.tables.shutdowns
    return {row.name for row in rows if row.is_carried_on or row.name not in misfits}


def work_to_come(tables: Tables, horizon: Horizon, sound: set[str]) -> Workload:
    """Return the operations that tables as they stand today ask for."""
    work = workload_of(tables, horizon)
    strictly, _ = _misfits(work)
    for family in (family for family in strictly if family <= sound):
        work = _fitted(work, family)
    return work


def _crowded_out(work: Workload, sound: set[str]) -> str | None:
    """Return a shutdown whose last operation the horizon may have no room for."""
    primitives = lower_timing(work)
    breaches = breaches_of(primitives)
    anywhere = replace(primitives.rules(), allowed=np.isfinite(breaches.cost))
    names = set().union(*reach_of(work, anywhere).misfits)
    names = names or {work.operations[op].shutdown for op in np.flatnonzero(breaches.is_overdue)}
    series = work.series
    candidates = [name for name in series if name in names & sound and series[name].count]
    return max(candidates, key=lambda name: max(series[name].on_time, default=0), default=None)


def _with_settings(work: Workload, **settings: float | None) -> Workload:
    return replace(
        work, tables=work.tables.changed(settings=[work.settings.standing_at(**settings)])
    )


def _least_needed(work: Workload, budget: str) -> float:
    """Return the least that a plan with valid timing takes from a budget. It is 0 with no plan."""
    primitives = lower_timing(_with_settings(work, **dict.fromkeys(BUDGETS)))
    rules = concede(primitives).rules
    allowed = primitives.with_left_out(rules.allowed[:, : rules.left_out], primitives.optional)
    spends = primitives.with_left_out(spending(work, budget), 0)
    starts = cheapest_plan(replace(rules, allowed=allowed), spends)
    return 0 if starts is None else float(spent_by(work, budget, starts).sum())


def _with_enough_of(budget: str, work: Workload, written: Workload) -> Workload:
    """Return the workload with a budget that covers what slips have added to the work it needs."""
    left = getattr(work.settings, budget)
    if left is None:
        return work
    is_needed = [work.tables.shutdowns[op.series].skip_cost is None for op in work.operations]
    planned = spending(written, budget).min(axis=1) @ ~written.may_be_left_out
    if spending(work, budget).max(axis=1) @ is_needed <= left or planned > written.settings[budget]:
        return work
    need = _least_needed(work, budget)
    if need <= left:
        return work
    notes = (*work.concessions.notes, f"The work that is left passes {budget} by {need - left:g}.")
    work = replace(work, concessions=replace(work.concessions, notes=notes))
    return _with_settings(work, **{budget: need})


def plannable(tables: Tables, horizon: Horizon, written: Workload) -> tuple[Workload, Conceded]:
    """Return the work to come and its rules. Only a conflict in the future leaves no plan."""
    sound = sound_shutdowns(written)
    work = work_to_come(tables, horizon, sound)
    for budget in BUDGETS:
        work = _with_enough_of(budget, work, written)
    whole = work
    first = conceded = concede(lower_timing(work))
    while conceded.starts is None and (name := _crowded_out(work, sound)):
        work = with_fields(work, {name: {"most_turns": work.series[name].count - 1}})
        conceded = concede(lower_timing(work))
    if conceded.starts is None:
        work = whole
        conceded = first

    uncut = with_fields(work, {name: {"most_turns": None} for name in work.series})
    notes = [
        f"'{operation.label}' is left out, as the horizon has no room for it."
        for operation in uncut.operations
        if not work.named[label_of(operation.key)] and operation.key not in work.replaced
    ]
    concessions = replace(conceded.concessions, notes=(*whole.concessions.notes, *notes))
    return replace(work, concessions=concessions), conceded
