"""The resource budget: a cap on the summed resources of all modular operations."""

from collections.abc import Iterable, Iterator

from planlib.cells.rows import Row
from planlib.instance.rules import Budget
from planlib.site.operations import Workload
from planlib.site.rules.base import RAISE, Mend, TimingRule
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.timeline import Timeline, Violation
from planlib.tables.tables import Tables

_ROUNDING = 1 + 1e-12  # so that 0.1 + 0.2 fits within 0.3


class ResourceBudget(TimingRule):
    tables = ("settings",)
    mendable = (Mend("resource_budget", RAISE),)

    def lower(self, work: Workload, primitives: Primitives) -> None:
        resources = tuple(0 if op.major else op.resources for op in work.operations)
        primitives.budget = Budget(resources, work.settings.resource_budget)

    def check(self, plan: Timeline) -> Iterator[Violation]:
        budget = plan.settings.resource_budget
        modular = [key for key in plan.start if plan.shutdowns[key[0]].kind != "major"]
        used = sum(plan.cell(key, "resources") for key in modular)
        if budget is not None and used > budget * _ROUNDING:
            message = f"modular operations need {used:g}; resource_budget is {budget:g}."
            yield Violation(plan.settings.place, message)

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return [] if tables.settings.resource_budget is None else [(tables.settings,)]

    def lifted(self, row: Row, work: Workload, ample: float) -> Row:
        return row.changed(resource_budget=None)

    def stated_columns(self, row: Row) -> Iterable[str]:
        return ["resource_budget"]

    def subject(self, row: Row) -> str:
        return "the site"
