"""Does a site have any valid plan?"""

import hashlib
import math
import pickle
import time
from dataclasses import dataclass, replace

import numpy as np

from planlib.arrays import Array
from planlib.engine.size import MAX_TERMS, strong_terms
from planlib.lp.mip import Limits, Listener, Outcome, solve_mip
from planlib.lp.pricing import Pricer
from planlib.model.flow import flow_program
from planlib.model.model import Model, timing_program
from planlib.model.timing_strong import StrongTiming
from planlib.site.instance.tighten import Tight, tighten
from planlib.site.pricing import price_plan
from planlib.site.site import Site


def can_stand_still(site: Site) -> bool:
    """If zero flow meets the stock limits, then every plan does."""
    if site.own_on_flows:
        return False
    stock = site.network.stock
    level = np.zeros_like(stock.opening)
    for day in range(site.periods):
        level[:, day] = stock.opening[:, day] + stock.carried[:, day] * level[:, day - 1]
    return bool(((level >= stock.minimum) & (level <= stock.top)).all())


def any_plan(
    site: Site, tight: Tight, solver: str, limits: Limits, listener: Listener, with_flows: bool
) -> tuple[Outcome, Array | None]:
    """Ask a MILP for any plan that meets the timing rules, and `with_flows` the stock limits too."""
    timing = StrongTiming(tight)
    program = Model(site, timing).program().without_objective() if with_flows else timing_program(timing)
    outcome = solve_mip(program, solver, replace(limits, presolve=with_flows), listener)
    if outcome.x is None:
        return outcome, None
    return outcome, np.rint(timing.start_days() @ outcome.x[program.columns["x"]]).astype(np.int64)


@dataclass
class Oracle:
    """Answers True or False only where that is proved, and otherwise None."""

    deadline: float
    undecided: bool = False
    patience: float = math.inf  # seconds for one MILP

    def __post_init__(self) -> None:
        self.pricers: dict[bytes, Pricer] = {}

    @property
    def out_of_time(self) -> bool:
        return time.time() >= self.deadline

    def _flows_exist(self, site: Site, starts: Array | None = None) -> bool:
        """Under a plan, or else with no shutdown at all."""
        stock, own = site.network.stock, site.own and site.own.fingerprint
        blends = site.network.blends.toarray()
        key = hashlib.sha256(
            pickle.dumps((stock.minimum, stock.top, stock.carried, stock.opening, blends, own))
        ).digest()
        if key not in self.pricers:
            self.pricers = {key: Pricer(flow_program(site).without_objective())}
        pricer = self.pricers[key]
        return bool(pricer.price(site.network.capacity) if starts is None else price_plan(site, pricer, starts))

    def _timetable(self, site: Site, tight: Tight, with_flows: bool) -> Array | bool | None:
        from planlib.engine.search.kernels.violations import repair
        from planlib.engine.search.rolling import first_plan
        from planlib.engine.search.timetable import Timetable
        from planlib.lp.jit.compiled import is_compiled

        rules = tight.rules
        if not with_flows and not (
            len(rules.apart) or rules.alignments or rules.crew_need.any() or rules.own or rules.max_moves is not None
        ):
            return tight.first
        if not with_flows and is_compiled(repair):
            timetable = Timetable(tight, np.random.default_rng(0))
            for attempt in range(2):
                if (
                    starts := first_plan(timetable, None if rules.max_moves is None else rules.booked, attempt)
                ) is not None:
                    return starts
        if strong_terms(site, tight) > MAX_TERMS:
            return None
        outcome, starts = any_plan(
            site, tight, "HIGHS", Limits(min(self.deadline - time.time(), self.patience)), Listener(), with_flows
        )
        return False if outcome.infeasible else starts

    def has_plan(self, site: Site, quick: bool = False) -> bool | None:
        """With `quick`, try only the proofs that need no search."""
        tight, still = tighten(site.rules), can_stand_still(site)
        if tight is None or (not still and not self.out_of_time and not self._flows_exist(site)):
            return False
        if quick:
            return None
        for with_flows in (False, True):
            starts = None if self.out_of_time else self._timetable(site, tight, with_flows)
            if not isinstance(starts, np.ndarray):
                self.undecided |= starts is None
                return starts
            if still or with_flows or self._flows_exist(site, starts):
                break
        return True
