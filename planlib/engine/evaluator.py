"""A result's flow LP, kept warm so that plans near it are checked and priced quickly."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np

from planlib.arrays import Array
from planlib.engine.past import restrict
from planlib.errors import InputError
from planlib.files.read_terms import make_replan
from planlib.lp.pricing import Pricer
from planlib.model.flow import flow_program
from planlib.model.own import constrain
from planlib.site.leeway import free_starts
from planlib.site.plan import plan_from_indices
from planlib.site.pricing import plan_value, price_plan
from planlib.site.replan import Replan
from planlib.site.results.result import Result
from planlib.site.rules.timeline import Violation
from planlib.site.site import Site

_KEPT = 2  # an LP takes far more memory than its result, and a loop may make thousands of results


@dataclass(frozen=True)
class Valuer:
    site: Site  # with the analyst's own constraints
    replan: Replan
    scaled: Site
    pricer: Pricer

    @staticmethod
    def of(site: Site, replan: Replan) -> "Valuer":
        scaled = restrict(site, replan)
        return Valuer(site, replan, scaled, Pricer(flow_program(scaled)))

    def value(self, starts: Array, without: tuple[int, ...] = ()) -> float:
        """The objective in the user's units, perhaps `without` some operations' impacts. NaN where no flow fits."""
        durations = self.site.rules.duration.copy()
        durations[list(without)] = 0
        flows = price_plan(self.scaled, self.pricer, starts, durations, hurry=False)
        return plan_value(self.scaled, flows, starts) * self.scaled.scale.value if flows else np.nan

    def judge(self, starts: Array) -> tuple[list[Violation], list[Violation]]:
        return self.replan.judge(self.site, plan_from_indices(self.site, starts))

    def free_starts(self, starts: Array, op: int) -> Array:
        """As in `leeway`; and nothing moves in the past."""
        today, day = self.replan.frozen, np.arange(self.site.periods)
        if today is not None and starts[op] < today:
            return day == starts[op]
        return free_starts(self.site.rules, starts, op) & (day >= (today or 0))


_warm: WeakKeyDictionary[Site, tuple[object, Valuer]] = WeakKeyDictionary()
_lock = Lock()


def _terms(result: Result) -> object:
    """What else its prices depend on."""
    return [result.details.get(name) or None for name in ("freeze_until", "stock_levels", "constraints")]


def keep_warm(result: Result, valuer: Valuer) -> Result:
    valuer = replace(valuer, site=replace(valuer.site))  # a copy, so that the key can die
    with _lock:
        _warm[result.site] = _terms(result), valuer
        for site in list(_warm)[:-_KEPT]:
            del _warm[site]
    return result


@contextmanager
def valuing(result: Result) -> Iterator[Valuer]:
    """The valuer is lent, so no two threads share one, and an interrupted one is not used again."""
    plan, details = result.require_plan(), result.details
    with _lock:
        terms, valuer = _warm.pop(result.site, (None, None))
    replan = make_replan(result.site, plan, details.get("freeze_until"), details.get("stock_levels"), None)
    if valuer and terms == _terms(result):
        valuer = replace(valuer, replan=replan)
    elif "constraints" in details and result._constraints is None:
        raise InputError(
            f"This result was made under own constraints ({details['constraints']['name']}), which are not stored. "
            "First use planlib.evaluate(result.site, result.plan, constraints=...)."
        )
    else:
        valuer = Valuer.of(constrain(result.site, result._constraints), replan)
    yield valuer
    keep_warm(result, valuer)
