"""What each operation costs, how far it can move and what holds it, with all the others held."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from planlib.arrays import Array, runs
from planlib.engine.evaluator import Evaluator, evaluator_for
from planlib.instance.leeway import free_starts
from planlib.instance.tighten import tighten
from planlib.results.plan_table import day_numbers, plan_table
from planlib.results.result import Result
from planlib.site.plan import plan_keys, start_indices
from planlib.site.rules.timeline import Violation

_NOISE = 1e-9  # of the objective: two solves of one LP differ by this much
_SLIGHT = 1e-6  # of the objective: a start that loses less is as good
# Of the starts for a job that is left out, so many links times periods are priced for each of two
# guesses, and at least so many starts.
_FLOWS_PRICED = 20_000
_LEAST_TRIED = 3
_COLUMNS = (
    "cost",
    "earliest_day",
    "latest_day",
    "held_before",
    "held_after",
    "day_earlier",
    "day_later",
)
_CHOICE_COLUMNS = ("gain_if_left_out", "gain_if_taken_in", "taken_in_on", "choice_breaks")


class Choice(NamedTuple):
    """An operation taken in at this start, or left out, with the rules which that would break."""

    start: int
    gain: float
    broken: tuple[Violation, ...]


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
            periods = self.evaluator.site.periods
            free = (tight.rules if tight else rules).allowed[op, :periods].copy()
            free[free] = [
                not self.barred_by(op, period) for period in np.flatnonzero(free).tolist()
            ]
            self._free_together[op] = free
        return self._free_together[op]

    def is_left_out(self, op: int) -> bool:
        return bool(self.evaluator.site.leaves_out(self.starts)[op])

    @cached_property
    def _flow(self) -> Array:
        outcome = self.evaluator.outcome(self.starts)
        return outcome.flow if outcome else self.evaluator.site.ceilings.flow

    def _likeliest_starts(self, op: int) -> Array:
        """Return starts for a job that is left out: those that stop least flow, or cost least.

        Where no start keeps every rule, they ignore the budgets and the rules of scope.
        """
        site = self.evaluator.site
        periods = np.flatnonzero(self.free_starts(op))
        if not len(periods):
            without_scope = free_starts(replace(site.rules, own=None), self.starts, op)
            periods = np.flatnonzero(without_scope[: site.periods])
        loss = site.losses[[op]].toarray().T
        stopped = (self._flow - site.ceilings.flow * (1 - loss)).clip(min=0).sum(axis=0)
        so_far = np.append(0, stopped.cumsum())
        lost = so_far[(periods + site.durations[op]).clip(max=site.periods)] - so_far[periods]
        costs = site.values.starts
        cost = costs.curves[costs.curve[op], periods]
        count = max(_FLOWS_PRICED // site.network.capacity.size, _LEAST_TRIED)
        orders = np.lexsort((cost, lost.round(6))), np.lexsort((lost, cost))
        return np.unique([periods[order[:count]] for order in orders])

    def other_choice(self, op: int) -> Choice | None:
        """Return what leaving an operation out would gain, or taking it in at the best start tried.

        It is None where it must be done, or has no start.
        """
        site = self.evaluator.site
        if not site.may_be_left_out[op]:
            return None
        tried = self._likeliest_starts(op).tolist() if self.is_left_out(op) else [site.periods]
        gains = {start: self.change(op, start) for start in tried}
        if not gains:
            return None
        best = max(gains, key=lambda start: np.nan_to_num(gains[start], nan=-np.inf))
        return Choice(best, gains[best], tuple(self.barred_by(op, best)))

    def run(self, op: int) -> tuple[int, int] | None:
        """Return the first and last of the valid starts round its own, if its own is valid."""
        around = runs(self.free_starts(op))
        return next(
            ((first, stop - 1) for first, stop in around if first <= self.starts[op] < stop), None
        )


def _row(held: OthersHeld, op: int) -> tuple[object, ...]:
    if held.is_left_out(op):
        return held.cost(op), np.nan, np.nan, "", "", np.nan, np.nan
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


def _choice_cells(held: OthersHeld, op: int) -> dict[str, object]:
    choice = held.other_choice(op)
    if choice is None:
        return {}
    barred: dict[str, object] = {"choice_breaks": " ".join(map(str, choice.broken))}
    if not held.is_left_out(op):
        return barred | {"gain_if_left_out": choice.gain}
    day = held.evaluator.site.horizon.day_at(choice.start)
    return barred | {"gain_if_taken_in": choice.gain, "taken_in_on": day}


def explain(result: Result) -> pd.DataFrame:
    """Return a row per operation. See `Result.explain`."""
    site = result.site
    ops = range(len(site.operations))
    with evaluator_for(result) as evaluator:
        held = OthersHeld(evaluator, start_indices(site, result.require_plan()))
        table = pd.DataFrame([_row(held, op) for op in ops], columns=_COLUMNS)
        if site.may_be_left_out.any():
            choices = pd.DataFrame([_choice_cells(held, op) for op in ops], columns=_CHOICE_COLUMNS)
            table = table.join(choices.fillna({"choice_breaks": ""}))
    for column in ("earliest_day", "latest_day"):
        table[column] = day_numbers(site, table[column])
    operations = pd.DataFrame(plan_keys(site), columns=["shutdown", "occurrence"])
    operations["start_day"] = plan_table(site, result.require_plan()).start_day
    return operations.join(table)
