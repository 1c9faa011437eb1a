"""The simulator: it runs one plan through draw after draw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.kernels.simplex import tableaus_for
from planlib.engine.simulation.delays import Delays
from planlib.engine.simulation.durations import Durations
from planlib.engine.simulation.failures import Failures, Outages
from planlib.engine.simulation.kernel import State, run_draw
from planlib.engine.simulation.planned import Planned
from planlib.engine.simulation.policy import build_policy
from planlib.engine.simulation.rows import moment_rows
from planlib.engine.simulation.stops import Stops
from planlib.errors import InputError, Problems
from planlib.lp.jit.numba_internals import by_address
from planlib.results.terms import Terms
from planlib.site.rules.breakdowns import refuse_too_many
from planlib.site.site import Site

_MISSED = 1e-4  # in the solvers' units: a pile that misses a limit by less has met it


@dataclass(frozen=True)
class Draw:
    """One way in which the horizon could go, in the user's units."""

    flow: Array  # links x periods
    level: Array  # piles x periods
    loaded: Array  # by shipment
    objective: float
    misses_limit: Array  # by pile: whether it ever ends a period outside its limits
    outages: Outages
    stalled: float  # the share of the time in which the operator had no rates, or held piles still


class Simulator:
    """Runs the start plan of some terms. Several threads may share one."""

    def __init__(self, site: Site, terms: Terms) -> None:
        if terms.periods_passed(site.horizon) >= site.periods:
            raise InputError("freeze_until leaves no day to forecast. Give an earlier day.")
        self.site = site
        self.planned = Planned.of(site, terms)
        starts = self.planned.starts
        self.durations = Durations(site, starts >= self.planned.today)
        self.delays = Delays(site, starts)
        self.failures = Failures(site, self.planned.today)
        self.refuse_endless_breakdowns([1.0] * len(self.failures))
        self.stops = Stops(site)
        self.rows = moment_rows(self.planned.program, self.planned.taken)
        policy, self.matrix = build_policy(site, self.planned, self.rows, self.stops.losses)
        self.policy = by_address(policy)

    def refuse_endless_breakdowns(self, frequency: Sequence[float]) -> None:
        """Raise InputError if a draw with this `frequency`, as in `run`, would have too many."""
        site = self.site
        ends = self.planned.starts + site.durations
        with np.errstate(over="ignore", invalid="ignore"):
            worst = self.failures.hazard(ends).max(axis=1) * frequency
        per_day = np.nan_to_num(worst, nan=np.inf, posinf=np.inf) * site.horizon.per_day
        problems = Problems()
        refuse_too_many(site.tables["breakdowns"], per_day.tolist(), problems)
        problems.raise_any()

    @property
    def constraints_left_out(self) -> list[str]:
        """The analyst's own constraints that the operator does not keep."""
        own = self.planned.instance.own_on_flows
        if not own:
            return []
        return [own.labels[position] for position in np.unique(own.origin[self.rows.left_out])]

    def _opening_state(self) -> State:
        planned = self.planned
        periods = planned.periods
        is_past = (np.arange(periods) < planned.today)[:, None]
        links = len(planned.flow)
        return State(
            level=planned.opening,
            cover=planned.opening,
            left=planned.instance.network.shipments.quantity - planned.loaded,
            loading=np.zeros(links, dtype=np.int64),
            in_force=np.zeros(len(self.stops.losses.link), dtype=np.int64),
            kept=np.ones(links),
            wanted=self.policy.gain.copy(),
            rate=np.zeros(len(self.policy.gain)),
            flow=np.ascontiguousarray(planned.flow[:, :periods].T * is_past),
            closing=np.ascontiguousarray(planned.level[:, :periods].T * is_past),
        )

    def run(self, seed: int, number: int, durations: Array, frequency: Sequence[float]) -> Draw:
        """Return one draw, in which the operations take so many periods.

        `frequency` multiplies how often each row of breakdowns fails, so that 0 is never.
        """
        site = self.site
        today = self.planned.today
        starts = self.delays.starts_with(durations)
        ends = starts + durations
        hazard = np.reshape(frequency, (-1, 1)) * self.failures.hazard(ends)
        outages = self.failures.draw(seed, number, hazard)

        state = self._opening_state()
        lp = tableaus_for([self.matrix])
        lp.upper[0] = self.policy.upper
        changes = self.stops.changes(starts, ends, outages)
        stalled = run_draw(self.policy, by_address(state), by_address(lp), today, *changes)

        instance = self.planned.instance
        flow = state.flow.T
        level = state.closing.T
        loaded = instance.network.shipments.quantity - state.left
        ahead = slice(today, site.periods)
        outside = np.maximum(
            self.rows.lowest[:, ahead] - level[:, ahead],
            level[:, ahead] - self.rows.highest[:, ahead],
        )
        amount = instance.scale.amount
        return Draw(
            flow=flow * amount,
            level=level * amount,
            loaded=loaded * amount,
            objective=self._objective(flow, level, loaded, starts) * instance.scale.value,
            misses_limit=(outside > _MISSED).any(axis=1),
            outages=outages,
            stalled=stalled / site.periods,
        )

    def _objective(self, flow: Array, level: Array, loaded: Array, starts: Array) -> float:
        """Return the model's objective for these flows, in the solvers' units."""
        instance = self.planned.instance
        stock = instance.network.stock
        values = instance.values
        periods = slice(self.site.periods)
        overstock = (level - stock.live[:, periods]).clip(min=0)
        amounts = {"flow": flow, "level": level, "overstock": overstock}
        if values.recovery.any():
            amounts["moved"] = self._moved(level, overstock)
        rates = values.rates
        earned = sum((rates[name][:, periods] * each).sum() for name, each in amounts.items())
        shortfall = values.shortfall_due - values.shortfall @ loaded
        return float(earned - shortfall - values.starts.of(starts.astype(np.int64)).sum())

    def _moved(self, level: Array, overstock: Array) -> Array:
        """Return what enters overstock in each period. It lies there while live stock is drawn."""
        stock = self.planned.instance.network.stock
        opening = (stock.opening - stock.live).clip(min=0)
        moved = np.zeros_like(level)
        lying = np.zeros(len(level))
        for period in range(level.shape[1] if overstock.any() else 0):
            already = stock.carried[:, period] * lying + opening[:, period]
            lying = np.maximum(overstock[:, period], np.minimum(already, level[:, period]))
            moved[:, period] = (lying - already).clip(min=0)
        return moved
