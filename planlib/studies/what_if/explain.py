"""What each operation costs, how far it can move and what holds it, with all the others held."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from planlib.arrays import Array, runs
from planlib.engine.evaluator import Evaluator, evaluator_for
from planlib.instance.tighten import tighten
from planlib.results.plan_table import day_numbers, plan_table
from planlib.results.result import Result
from planlib.site.plan import plan_keys, start_indices
from planlib.site.rules.timeline import Violation

_NOISE = 1e-9  # of the objective: two solves of one LP differ by this much
_SLIGHT = 1e-6  # of the objective: a start that loses less is as good
_COLUMNS = (
    "cost",
    "earliest_day",
    "latest_day",
    "held_before",
    "held_after",
    "day_earlier",
    "day_later",
)


@dataclass(frozen=True)
class OthersHeld:
    """A plan, and what changes when one operation does while the others are held.

    Operations are positions, and starts are periods.
    """

    evaluator: Evaluator
    starts: Array
    stops: Array | None = None  # by operation: a number that those which move as one share
    _free_together: dict[int, Array] = field(default_factory=dict)

    @cached_property
    def objective(self) -> float:
        return self.evaluator.value(self.starts)

    @cached_property
    def faults(self) -> list[Violation]:
        return self.evaluator.judge(self.starts).broken

    @property
    def slight(self) -> float:
        """The largest change in the objective that leaves a start as good as another."""
        return _SLIGHT * abs(self.objective)

    def cleaned(self, change: float) -> float:
        """Return a change in the objective, or 0 if it is only the solver's rounding."""
        noise = max(_NOISE * abs(self.objective), self.evaluator.site.value_noise)
        return 0.0 if abs(change) <= noise else change

    def members(self, op: int) -> tuple[int, ...]:
        """Return the operation, and any that move with it."""
        if self.stops is None:
            return (op,)
        return tuple(np.flatnonzero(self.stops == self.stops[op]).tolist())

    def at(self, op: int, start: int) -> Array:
        """Return the plan with this operation, and its members, moved to that start."""
        moved = self.starts.copy()
        moved[list(self.members(op))] += start - self.starts[op]
        return moved

    def change(self, op: int, start: int) -> float:
        """Return what the objective gains if the operation starts then. NaN if no flow fits."""
        return self.cleaned(-self.objective + self.evaluator.value(self.at(op, start)))

    def impact(self, op: int, absent: tuple[int, ...] = ()) -> float:
        """Return what the operation's impacts lose, if the `absent` ones stop nothing."""
        base = self.evaluator.value_without(self.starts, absent) if absent else self.objective
        return self.cleaned(
            self.evaluator.value_without(self.starts, (*self.members(op), *absent)) - base
        )

    def cost(self, *ops: int) -> float:
        """Return what these operations' impacts lose, plus their own costs and lateness."""
        members = list({member for op in ops for member in self.members(op)})
        charges = self.evaluator.site.values.starts.of(self.starts)
        lost = self.cleaned(self.evaluator.value_without(self.starts, members) - self.objective)
        return lost + float(charges[members].sum())

    def barred_by(self, op: int, start: int) -> list[Violation]:
        """Return the rules that this start breaks, apart from other operations' faults."""
        keys = plan_keys(self.evaluator.site)
        own = {keys[member] for member in self.members(op)}
        broken = self.evaluator.judge(self.at(op, start)).broken
        return [
            violation
            for violation in broken
            if own & {*violation.operations} or violation not in self.faults
        ]

    def free_starts(self, op: int) -> Array:
        """Return, by period, whether the operation and its members could start then."""
        if len(self.members(op)) == 1:
            return self.evaluator.free_starts(self.starts, op)
        if op not in self._free_together:
            rules = self.evaluator.site.rules
            # Judging a start is slow, so those that no valid plan has are left out.
            tight = None if any(self.evaluator.judge(self.starts)) else tighten(rules)
            free = (tight.rules if tight else rules).allowed[op].copy()
            free[free] = [
                not self.barred_by(op, period) for period in np.flatnonzero(free).tolist()
            ]
            self._free_together[op] = free
        return self._free_together[op]

    def run(self, op: int) -> tuple[int, int] | None:
        """Return the first and last of the valid starts round its own, if its own is valid."""
        around = runs(self.free_starts(op))
        return next(
            ((first, stop - 1) for first, stop in around if first <= self.starts[op] < stop), None
        )


def _row(held: OthersHeld, op: int) -> tuple[object, ...]:
    start = int(held.starts[op])
    free = held.free_starts(op)
    first, last = held.run(op) or (np.nan, np.nan)
    edges = (start, start) if np.isnan(first) else (int(first) - 1, int(last) + 1)
    rules = [" ".join(map(str, held.barred_by(op, edge))) for edge in edges]
    steps = [
        held.change(op, period) if 0 <= period < len(free) and free[period] else np.nan
        for period in (start - 1, start + 1)
    ]
    return held.cost(op), first, last, *rules, *steps


def explain(result: Result) -> pd.DataFrame:
    """Return a row per operation. See `Result.explain`."""
    site = result.site
    with evaluator_for(result) as evaluator:
        held = OthersHeld(evaluator, start_indices(site, result.require_plan()))
        table = pd.DataFrame(
            [_row(held, op) for op in range(len(site.operations))], columns=_COLUMNS
        )
    for column in ("earliest_day", "latest_day"):
        table[column] = day_numbers(site, table[column])
    operations = plan_table(site, result.require_plan())
    return pd.concat(
        [operations[["shutdown", "occurrence", "start_day"]], table],
        axis=1,
    )
