"""The one evaluator: it checks a plan and prices it exactly, under the terms of a run."""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cached_property
from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np

from planlib.arrays import Array
from planlib.engine.operating_policy import operator_preference
from planlib.engine.past import instance_under
from planlib.errors import InputError, Place
from planlib.instance.flow_lp import FlowLp, with_slack
from planlib.instance.instance import Instance
from planlib.instance.leeway import free_starts
from planlib.lp.program import Program
from planlib.model.flow import flow_program
from planlib.results.details import Details
from planlib.results.record import Record
from planlib.results.result import Outcome, Result
from planlib.results.terms import Terms, Verdict
from planlib.site.plan import plan_from_indices
from planlib.site.rules.timeline import Violation
from planlib.site.site import Site, instance_of

_NOISE = 1e-6  # in the solvers' units: a pile that misses a limit by less has met it
_DECIMALS = 10  # in the solvers' units; what lies beyond is noise
_NOTABLE = 0.002  # of the objective: about what a minute's search leaves open
_KEPT = 2  # evaluators: an LP takes far more memory than its result, and a loop may make thousands


class Evaluator:
    """Keeps the flow LP warm, so that a plan near the last one is priced quickly.

    Starts are periods, in the order of the site's operations. Figures are in the user's units.
    """

    def __init__(self, site: Site, terms: Terms, instance: Instance | None = None) -> None:
        self.site = site
        self.terms = terms
        self.instance = instance or instance_under(site, terms)
        self.lp = FlowLp(self.instance, flow_program(self.instance))

    def judge(self, starts: Array) -> Verdict:
        """Return the timing rules and terms that the plan breaks."""
        return self.terms.judge(self.site, plan_from_indices(self.site, starts))

    def is_valid(self, starts: Array) -> bool:
        """Return whether the plan breaks no timing rule, apart from those that the past broke."""
        return not self.judge(starts).broken

    def free_starts(self, starts: Array, op: int) -> Array:
        """Return, by period, whether `op` could start then while all the others are held."""
        period = np.arange(self.site.periods)
        today = self.terms.periods_passed(self.site.horizon)
        if self.terms.freeze_until is not None and starts[op] < today:
            return period == starts[op]
        rules = instance_of(self.site, self.terms.own).rules
        return free_starts(rules, starts, op)[: len(period)] & (period >= today)

    def value(self, starts: Array, durations: Array | None = None) -> float:
        """Return the plan's objective, perhaps with other durations. NaN where no flow fits."""
        price = self.lp.price(starts, durations, hurry=False)
        return price.value * self.instance.scale.value if price else np.nan

    def value_without(self, starts: Array, ops: Iterable[int]) -> float:
        """Return the objective that the plan would have if these operations stopped nothing."""
        durations = self.site.durations.copy()
        durations[list(ops)] = 0
        return self.value(starts, durations)

    def throughput(self) -> float:
        """Return what the plan that was last priced ships."""
        flow = self.usual_flows()[self.lp.program.columns["flow"]]
        return float(flow[self.instance.network.into_sink].sum()) * self.instance.scale.amount

    @cached_property
    def _preference(self) -> Array:
        return operator_preference(self.site, self.terms, self.instance, self.lp.program)

    def usual_flows(self) -> Array:
        """Return the optimum that an operator would run, for the plan that was last priced.

        All of a plan's flows and levels come from here, so they are the same wherever they appear.
        """
        return self.lp.pricer.preferred(self._preference)

    def flows_with_least_stock(self) -> Array:
        """Return the optimum that keeps the piles lowest, for the plan that was last priced."""
        preference = self._preference.copy()
        levels = self.lp.program.columns.get("level", np.zeros(0, dtype=int))
        preference[levels] = -abs(preference[levels])
        return self.lp.pricer.preferred(preference)

    def outcome(self, starts: Array) -> Outcome | None:
        """Return the plan's flows and each term of its objective, or None where no flow fits."""
        if self.lp.price(starts, hurry=False) is None:
            return None
        x = self.usual_flows()
        instance = self.instance
        columns = self.lp.program.columns

        def solution(name: str, *shape: int) -> Array:
            return x[columns[name]].clip(min=0) if name in columns else np.zeros(shape)

        def in_users_units(amount: Array) -> Array:
            return amount.round(_DECIMALS) * instance.scale.amount + 0.0

        loaded = instance.network.shipments.loaded(solution("load", 0))
        periods = self.site.periods
        parts = self._objective_parts(starts, x, loaded)
        return Outcome(
            flow=in_users_units(solution("flow")[:, :periods]),
            level=in_users_units(solution("level", 0, periods)[:, :periods]),
            loaded=in_users_units(loaded),
            parts={
                name: round(part, _DECIMALS) * instance.scale.value + 0.0
                for name, part in parts.items()
            },
        )

    def cover_cost(self, objective: float) -> float | None:
        """Return what stock_covers_outflow costs the plan last priced, if that is worth saying."""
        cost = self.lp.pricer.gain_without("cover") * self.instance.scale.value
        return cost if cost > max(_NOTABLE * abs(objective), self.site.value_noise) else None

    def _objective_parts(self, starts: Array, x: Array, loaded: Array) -> dict[str, float]:
        """Return each term of the objective by name, in the solvers' units."""
        program = self.lp.program
        values = self.instance.values
        unit = self.instance.scale.value

        def worth(variable: str) -> float:
            columns = program.columns.get(variable, np.zeros(0, dtype=int)).ravel()
            return float(program.gain[columns] @ x[columns])

        if self.site.in_money:
            paid = self.site.charges.by_period(starts)
            shutdowns, delays = np.sum(paid, axis=1).tolist()
            parts = {
                "sales": worth("flow"),
                "shutdowns": -shutdowns / unit,
                "delays": -delays / unit,
                "holding stock": worth("level"),
                "recovering overstock": worth("moved"),
            }
        else:
            parts = {"throughput": worth("flow"), "overstock penalty": worth("overstock")}
        parts["shipment shortfall"] = float(values.shortfall @ loaded - values.shortfall_due.sum())
        if self.site.charges.skip.any():
            parts["jobs left out"] = -self.site.charges.skipping(starts) / unit
        if self.instance.rules.moves_cost:
            parts["moves"] = -float(self.terms.paid_for_moves(self.site, starts).sum()) / unit
        return parts

    def why_no_flow_fits(self, starts: Array) -> list[Violation]:
        """Return the own constraints that the plan breaks, or else the piles that miss."""
        instance = self.instance
        program = self.lp.program
        own = instance.own_on_flows
        if own:
            misses = _least_misses(instance, program, starts, "own")
            if misses is not None:
                whole = (Place("", "constraints"), f"{own.name} cannot hold under this plan.")
                return [
                    Violation(*found) for found in own.complaints(misses.sum(axis=0)) or [whole]
                ]
            instance = instance.with_own(None)
            program = flow_program(instance)

        misses = _least_misses(instance, program, starts, "balance")
        if misses is None:
            return [
                Violation(Place("", "stockpiles"), "a minimum lies above its stockpile's capacity.")
            ]
        piles = self.site.tables.piles
        surplus, short = misses.reshape(2, len(piles), instance.periods).sum(axis=2)
        violations = []
        for amounts, complaint in ((short, "falls short of its minimum"), (surplus, "overflows")):
            for row, amount in zip(piles, amounts, strict=True):
                if amount > _NOISE:
                    by = f"{amount * instance.scale.amount:,.6g} {self.site.unit}"
                    violations.append(
                        Violation(row.place, f"under this plan '{row.name}' {complaint} by {by}.")
                    )
        unexplained = "no flow keeps the stock within its limits under this plan."
        return violations or [Violation(Place("", "stockpiles"), unexplained)]

    def result(self, starts: Array, verdict: Verdict) -> Result:
        """Return the plan as a priced Result, given the timing rules that it breaks."""
        began = time.time()
        outcome = self.outcome(starts)
        broken = verdict.broken if outcome else verdict.broken + self.why_no_flow_fits(starts)
        return Result(
            self.site,
            "infeasible" if broken else "feasible",
            plan_from_indices(self.site, starts),
            outcome,
            seconds=time.time() - began,
            violations=(*broken, *verdict.past),
            details=Details.of(self.terms, Record()),
        )


def _least_misses(instance: Instance, program: Program, starts: Array, rows: str) -> Array | None:
    """Return 2 x rows: by how much the named rows must be missed each way, at the least."""
    nearest = FlowLp(instance, with_slack(program.without_objective(), names=(rows,))).price(starts)
    return nearest.flows.x[len(program.gain) :].reshape(2, -1) if nearest else None


_warm: WeakKeyDictionary[Site, Evaluator] = WeakKeyDictionary()
_lock = Lock()


def keep_warm(evaluator: Evaluator) -> None:
    """Keep the evaluator for the next question about a result on its site."""
    evaluator.lp.pricer.deadline = math.inf  # that of a solve must not hurry later questions
    kept = copy(evaluator)
    kept.site = copy(evaluator.site)  # so that the entry ends when the site does
    with _lock:
        _warm[evaluator.site] = kept
        for site in list(_warm)[:-_KEPT]:
            del _warm[site]


def _gives_the_same_prices(one: Terms, other: Terms) -> bool:
    same_past = (one.freeze_until or 0) == (other.freeze_until or 0) and one.levels == other.levels
    return same_past and one.own_stamp == other.own_stamp and one.published == other.published


def terms_for_pricing(result: Result) -> Terms:
    """Return the terms under which to price the result's plan again, if it still has them all."""
    terms = result.terms.for_pricing(result.require_plan())
    if terms.stored_own and not terms.own:
        raise InputError(
            f"This result was made under own constraints ({terms.stored_own.name}), "
            "which are not stored. "
            "First use planlib.evaluate(result.site, result.plan, constraints=...)."
        )
    return terms


@contextmanager
def evaluator_for(result: Result) -> Iterator[Evaluator]:
    """Lend an evaluator for the result's site and terms, with its plan as the plan in use.

    It is lent, so no two threads share one, and an interrupted one is not used again.
    """
    terms = result.terms.for_pricing(result.require_plan())
    with _lock:
        evaluator = _warm.pop(result.site, None)
    if evaluator and _gives_the_same_prices(evaluator.terms, terms):
        evaluator.site = result.site
        evaluator.terms = replace(terms, own=evaluator.terms.own)
    else:
        evaluator = Evaluator(result.site, terms_for_pricing(result))
    yield evaluator
    keep_warm(evaluator)
