"""Does an instance have any valid plan?"""

import hashlib
import math
import pickle
import time
from dataclasses import replace

import numpy as np

from planlib.arrays import Array
from planlib.engine.size import MAX_TERMS, strong_terms
from planlib.instance.flow_lp import FlowLp
from planlib.instance.instance import Instance
from planlib.instance.tighten import TightRules, tighten
from planlib.lp.mip import Limits, Listener, MipSolution, solve_mip
from planlib.lp.program import Program
from planlib.model.flow import flow_program
from planlib.model.milp import Milp, timing_program
from planlib.model.timing_strong import StrongTiming


def can_stand_still(instance: Instance) -> bool:
    """Return whether zero flow meets the stock limits. If it does, then every plan can."""
    if instance.own_on_flows:
        return False
    stock = instance.network.stock
    level = np.zeros_like(stock.opening)
    for period in range(instance.periods):
        level[:, period] = (
            stock.opening[:, period] + stock.carried[:, period] * level[:, period - 1]
        )
    return bool(((level >= stock.minimum) & (level <= stock.top)).all())


def plans_program(instance: Instance, timing: StrongTiming, with_flows: bool) -> Program:
    """Return a MILP with no objective: the timing rules, and `with_flows` the stock limits too."""
    if with_flows:
        return Milp(instance, timing).program().without_objective()
    return timing_program(timing)


def any_plan(
    instance: Instance,
    tight: TightRules,
    solver: str,
    limits: Limits,
    listener: Listener,
    with_flows: bool,
) -> tuple[MipSolution, Array | None]:
    """Return a MILP's answer, and the starts of any plan of `plans_program` that it found."""
    timing = StrongTiming(tight)
    program = plans_program(instance, timing, with_flows)
    outcome = solve_mip(program, solver, replace(limits, presolve=with_flows), listener)
    if outcome.x is None:
        return outcome, None
    return outcome, timing.starts_in(outcome.x[program.columns["x"]])


def _plan_without_a_solver(tight: TightRules, deadline: float) -> Array | None:
    """Return starts that meet the timing rules, if they are obvious or the search finds some."""
    # numba takes a second to import.
    from planlib.engine.search.kernels.violations import repair
    from planlib.engine.search.rolling import first_plan
    from planlib.engine.search.timetable import Timetable
    from planlib.lp.jit.compiled import is_compiled

    rules = tight.rules
    can_clash = len(rules.apart) or rules.alignments or rules.crew_need.any() or rules.own
    if not can_clash and rules.max_moves is None:
        return tight.first
    if not is_compiled(repair):
        return None
    timetable = Timetable(tight, np.random.default_rng(0), deadline)
    target = None if rules.max_moves is None else rules.booked
    attempts = (first_plan(timetable, target, attempt) for attempt in range(2))
    return next((starts for starts in attempts if starts is not None), None)


class PlanFinder:
    """Says whether instances have a plan: True or False where that is proved, or else None."""

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self.undecided = False  # whether it has had to answer None
        self.patience = math.inf  # seconds for one MILP
        self._lps: dict[bytes, FlowLp] = {}

    @property
    def out_of_time(self) -> bool:
        return time.time() >= self.deadline

    def _flows_exist(self, instance: Instance, starts: Array | None = None) -> bool:
        """Return whether any flow meets the limits under this plan, or else with no shutdown."""
        stock = instance.network.stock
        own = instance.own.stamp if instance.own else None
        limits = (
            stock.minimum,
            stock.top,
            stock.carried,
            stock.opening,
            instance.network.blends.toarray(),
            own,
        )
        key = hashlib.sha256(pickle.dumps(limits)).digest()
        if key not in self._lps:
            self._lps = {key: FlowLp(instance, flow_program(instance).without_objective())}
        lp = self._lps[key]
        lp.instance = instance  # which has the same flows, but may have other shutdowns
        found = lp.pricer.price(instance.network.capacity) if starts is None else lp.price(starts)
        return found is not None

    def _find_starts(
        self, instance: Instance, tight: TightRules, with_flows: bool
    ) -> Array | bool | None:
        """Return starts, or False if there are proved to be none, or None."""
        if self.out_of_time:
            return None
        starts = None if with_flows else _plan_without_a_solver(tight, self.deadline)
        if starts is not None or self.out_of_time or strong_terms(instance, tight) > MAX_TERMS:
            return starts
        limits = Limits(min(self.deadline - time.time(), self.patience))
        outcome, starts = any_plan(instance, tight, "HIGHS", limits, Listener(), with_flows)
        return False if outcome.infeasible else starts

    def has_plan(self, instance: Instance, quick: bool = False) -> bool | None:
        """Return whether it has a valid plan. `quick` tries only the proofs that need no search."""
        tight = tighten(instance.rules)
        if tight is None:
            return False
        any_will_do = can_stand_still(instance)
        if not any_will_do and not self.out_of_time and not self._flows_exist(instance):
            return False
        if quick:
            return None
        found = self._find_starts(instance, tight, with_flows=False)
        if (
            isinstance(found, np.ndarray)
            and not any_will_do
            and not self._flows_exist(instance, found)
        ):
            found = self._find_starts(instance, tight, with_flows=True)
        self.undecided |= found is None
        return True if isinstance(found, np.ndarray) else found
