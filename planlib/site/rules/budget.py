"""The budgets: caps on the resources of the modular operations, and on the cost of all work."""

from collections.abc import Iterable, Iterator

import numpy as np

from planlib.arrays import Array
from planlib.cells.rows import Row
from planlib.instance.rules import ROUNDING, Budget
from planlib.site.operations import Key, Workload
from planlib.site.rules.base import RAISE, Mend, TimingRule
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.profiles import cost_curves
from planlib.site.rules.repeats import recurrences
from planlib.site.rules.timeline import Timeline, Violation
from planlib.tables.tables import Tables

BUDGETS = ("resource_budget", "cost_budget")
_ROUNDING = 1 + 1e-12  # so that 0.1 + 0.2 fits within 0.3


def spending(work: Workload, budget: str) -> Array:
    """Return operations x periods: what each start takes from one of the `BUDGETS`."""
    if budget == "cost_budget":
        curves, curve = cost_curves(work)
        return curves[curve]
    resources = np.array([0 if op.major else op.resources for op in work.operations], dtype=float)
    return np.broadcast_to(resources[:, None], (len(resources), work.horizon.periods))


def spent_by(work: Workload, budget: str, starts: Array) -> Array:
    """Return what each operation of a plan takes from a budget. One that is left out takes none."""
    at_its_start = np.arange(len(starts)), starts.clip(0, work.horizon.periods - 1)
    return spending(work, budget)[at_its_start] * ~work.leaves_out(starts)


def _limit_spending(primitives: Primitives, spends: Array, limit: float) -> None:
    """Cap the summed `spends`. Each counts from its most, so that fixed ones need no terms."""
    most = spends.max(axis=1)
    varies = primitives.optional | (spends.min(axis=1) < most)
    terms = {op: np.append(spends[op], 0) - most[op] for op in np.flatnonzero(varies).tolist()}
    if most.sum() > limit * ROUNDING:
        primitives.limit_starts(terms, limit * ROUNDING - most.sum())


def _cost(plan: Timeline, key: Key) -> float:
    cost = plan.shutdowns[key[0]].cost
    start = plan.start[key]
    for row in plan.tables.profiles:
        if (row.item, row.attribute) == (key[0], "cost"):
            near = recurrences(
                row, plan.horizon.range(row.from_, row.to), plan.horizon, start, start
            )
            cost = row["value"] if any(first <= start < stop for first, stop in near) else cost
    return cost


class Budgets(TimingRule):
    tables = ("settings",)
    phrase = "a budget"
    mendable = tuple(Mend(budget, RAISE) for budget in BUDGETS)

    def lower(self, work: Workload, primitives: Primitives) -> None:
        settings = work.settings
        resources = spending(work, "resource_budget")
        certain = resources[:, 0] * ~primitives.optional
        primitives.budget = Budget(tuple(certain.tolist()), settings.resource_budget)
        if settings.resource_budget is not None and resources[primitives.optional].any():
            _limit_spending(primitives, resources, settings.resource_budget)
        if settings.cost_budget is not None:
            _limit_spending(primitives, spending(work, "cost_budget"), settings.cost_budget)

    def check(self, plan: Timeline) -> Iterator[Violation]:
        settings = plan.settings
        chosen = tuple(key for key in plan.start if plan.shutdowns[key[0]].skip_cost is not None)
        modular = [key for key in plan.start if plan.shutdowns[key[0]].kind != "major"]
        used = sum(plan.cell(key, "resources") for key in modular)
        budget = settings.resource_budget
        if budget is not None and used > budget * _ROUNDING:
            message = f"modular operations need {used:g}; resource_budget is {budget:g}."
            yield Violation(settings.place, message, chosen)
        budget = settings.cost_budget
        spent = 0 if budget is None else sum(_cost(plan, key) for key in plan.start)
        if budget is not None and spent > budget * _ROUNDING:
            message = f"the work costs {spent:.10g}; cost_budget is {budget:.10g}."
            yield Violation(settings.place, message, chosen)

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return [(tables.settings,)] if self.stated_columns(tables.settings) else []

    def lifted(self, row: Row, work: Workload, ample: float) -> Row:
        return row.changed(**dict.fromkeys(BUDGETS))

    def stated_columns(self, row: Row) -> Iterable[str]:
        return [budget for budget in BUDGETS if budget in row.given]

    def subject(self, row: Row) -> str:
        return "the site"
