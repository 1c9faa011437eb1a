"""The simulator: it runs one plan through draw after draw."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.simulation.delays import Delays
from planlib.engine.simulation.durations import Durations
from planlib.engine.simulation.failures import Failures, Outages
from planlib.engine.simulation.kernel import State, run_periods
from planlib.engine.simulation.planned import Planned
from planlib.engine.simulation.policy import Operator
from planlib.engine.simulation.stops import Stops
from planlib.engine.simulation.worn_work import WornWork
from planlib.errors import ConflictError, InputError, Problems
from planlib.instance.objective import earnings
from planlib.results.terms import Terms
from planlib.site.plan import start_indices
from planlib.site.rules.breakdowns import refuse_too_many
from planlib.site.site import Site

_MISSED = 1e-4  # in the solvers' units: a pile that misses a limit by less has met it
_MUCH_DOWN = 0.05  # of the time, summed over the breakdowns: from here on, cushions are whole
_TRIALS = 5  # draws of number 0, which no forecast has, to see when worn work is likely to come


@dataclass(frozen=True)
class Draw:
    """One way in which the horizon could go, in the user's units."""

    flow: Array  # links x periods
    level: Array  # piles x periods
    loaded: Array  # by shipment
    earned: Array  # the objective, by period
    starts: Array  # in periods, by operation
    misses_limit: Array  # by pile: whether it ever ends a period outside its limits
    outages: Outages
    stalled: float  # the share of the time in which the operator had no rates, or held piles still

    @property
    def objective(self) -> float:
        return float(self.earned.sum())


class _Chance(NamedTuple):
    """What befalls a draw. See `Simulator.run`."""

    seed: int
    number: int
    durations: Array
    frequency: Sequence[float]
    moves_worn_work: bool


class _Course(NamedTuple):
    """How a draw went, in the solvers' units."""

    state: State
    starts: Array
    outages: Outages
    stalled: float


class Simulator:
    """Runs the start plan of some terms. Several threads may share one."""

    def __init__(self, site: Site, terms: Terms) -> None:
        if terms.periods_passed(site.horizon) >= site.periods:
            raise InputError("freeze_until leaves no day to forecast. Give an earlier day.")
        self.site = site
        self.terms = terms
        assert terms.start is not None
        starts = start_indices(site, terms.start)
        self.planned = Planned.of(site, terms, starts)
        self.durations = Durations(site, starts >= self.planned.today)
        self.delays = Delays(site, starts)
        self.worn_work = WornWork(site, starts)
        self.failures = Failures(site, self.planned.today)
        self.refuse_endless_breakdowns([1.0] * len(self.failures))
        self.stops = Stops(site)
        self._operators: dict[tuple[object, ...], Operator] = {}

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
        left_out = self.planned.rows.left_out
        labels = []
        if own := self.planned.instance.own_on_flows:
            is_left_out = np.isin(program.rows["own"], left_out)
            labels = [own.labels[position] for position in np.unique(own.origin[is_left_out])]
            left_out = np.setdiff1d(left_out, program.rows["own"])
        built_in = (
            name for name, rows in program.families.items() if np.isin(rows, left_out).any()
        )
        return labels + [f"the model's rows '{name}'" for name in built_in]

    def _operator(self, chance: _Chance) -> Operator:
        """Return an operator who knows what can go wrong in such a draw, but not when."""
        breaks_down = any(chance.frequency)
        is_wary = breaks_down or bool((chance.durations != self.site.durations).any())
        key = is_wary, breaks_down, chance.moves_worn_work and tuple(chance.frequency)
        if key not in self._operators:
            caution = min(self.failures.share_down / _MUCH_DOWN, 1) if breaks_down else 0
            operator_for = partial(Operator, self.site, self.stops.losses, is_wary, caution)
            operator = operator_for(self.planned)
            likely = self._likely_starts(operator, chance)
            if (likely != self.planned.starts).any():
                with suppress(ConflictError):
                    operator = operator_for(Planned.of(self.site, self.terms, likely))
            self._operators[key] = operator
        return self._operators[key]

    def _likely_starts(self, operator: Operator, chance: _Chance) -> Array:
        """Return the starts to prepare for: those of a middling draw, where work waits for wear."""
        if not chance.moves_worn_work:
            return self.planned.starts
        trial = chance._replace(number=0, durations=self.site.durations.astype(float))
        drawn = [self._run_through(operator, trial._replace(seed=k)).starts for k in range(_TRIALS)]
        return np.asarray(np.median(drawn, axis=0).clip(max=self.site.periods).astype(np.int64))

    def _run_through(self, operator: Operator, chance: _Chance) -> _Course:
        seed, number, durations, frequency, moves_worn_work = chance
        periods = self.site.periods
        state, lp = operator.at_the_start()
        intended = self.planned.starts
        listed = np.full(len(intended), -np.inf)  # the starts from which `changes` was made
        stalled = 0.0
        now = self.planned.today
        while now < periods:
            stop = periods
            if moves_worn_work:
                flow = state.flow.T * self.planned.instance.scale.amount
                intended, stop = self.worn_work.intended(intended, durations, flow, now)
            starts = self.delays.starts_with(durations, intended)
            if (np.minimum(starts, stop) != np.minimum(listed, stop)).any() or not len(listed):
                listed = starts
                hazard = np.reshape(frequency, (-1, 1)) * self.failures.hazard(starts + durations)
                outages = self.failures.draw(seed, number, hazard)
                changes = self.stops.changes(starts, starts + durations, outages)
            stalled += run_periods(operator.policy, state, lp, now, stop, *changes)
            now = stop
        return _Course(state, starts, outages, stalled)

    def _earned(self, flow: Array, level: Array, loaded: Array, starts: Array) -> Array:
        """Return the objective by period, in the user's unit. A job is paid for as it starts."""
        instance = self.planned.instance
        period = starts.clip(0, self.site.periods - 1).astype(np.int64)
        # A job that slips past the horizon is still paid for.
        paid = instance.values.starts.of(period + self.site.leaves_out(starts))
        earned = np.sum(list(earnings(instance, flow, level, loaded).values()), axis=0)
        return np.asarray((earned - np.bincount(period, paid, len(earned))) * instance.scale.value)

    @property
    def planned_earnings(self) -> Array:
        """The plan's own objective, by period."""
        planned = self.planned
        loaded = planned.instance.network.shipments.loaded(planned.load)
        return self._earned(planned.flow, planned.level, loaded, planned.starts)

    def run(
        self,
        seed: int,
        number: int,
        durations: Array,
        frequency: Sequence[float],
        moves_worn_work: bool = True,
    ) -> Draw:
        """Return one draw, in which the operations take so many periods.

        `frequency` multiplies how often each row of breakdowns fails, so that 0 is never.
        """
        site = self.site
        moves_worn_work &= bool(self.worn_work.moving)
        chance = _Chance(seed, number, durations, frequency, moves_worn_work)
        operator = self._operator(chance)
        state, starts, outages, stalled = self._run_through(operator, chance)

        instance = self.planned.instance
        flow = state.flow.T
        level = state.closing.T[: len(self.planned.level)]
        loaded = operator.loaded(state)
        ahead = slice(self.planned.today, site.periods)
        outside = np.maximum(
            self.planned.rows.lowest[:, ahead] - level[:, ahead],
            level[:, ahead] - self.planned.rows.highest[:, ahead],
        )
        amount = instance.scale.amount
        return Draw(
            flow=flow * amount,
            level=level * amount,
            loaded=loaded * amount,
            earned=self._earned(flow, level, loaded, starts),
            starts=starts,
            misses_limit=(outside > _MISSED).any(axis=1),
            outages=outages,
            stalled=stalled / site.periods,
        )
