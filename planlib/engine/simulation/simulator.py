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
from planlib.instance.objective import earnings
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
        refuse_too_many(site.tables.breakdowns, per_day.tolist(), problems)
        problems.raise_any()

    @property
    def constraints_left_out(self) -> list[str]:
        """The analyst's own constraints, and the model's, that the operator does not keep."""
        program = self.planned.program
        left_out = self.rows.left_out
        labels = []
        if own := self.planned.instance.own_on_flows:
            is_left_out = np.isin(program.rows["own"], left_out)
            labels = [own.labels[position] for position in np.unique(own.origin[is_left_out])]
            left_out = np.setdiff1d(left_out, program.rows["own"])
        built_in = (
            name for name, rows in program.families.items() if np.isin(rows, left_out).any()
        )
        return labels + [f"the model's rows '{name}'" for name in built_in]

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
        earned = np.sum(list(earnings(instance, flow, level, loaded).values()))
        paid = instance.values.starts.of(starts.astype(np.int64)).sum()
        amount = instance.scale.amount
        return Draw(
            flow=flow * amount,
            level=level * amount,
            loaded=loaded * amount,
            objective=float(earned - paid) * instance.scale.value,
            misses_limit=(outside > _MISSED).any(axis=1),
            outages=outages,
            stalled=stalled / site.periods,
        )
