"""The search's estimate of a plan's value, and annealing on it."""

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.kernels import anneal as annealing
from planlib.engine.search.kernels.cuts import EXACT
from planlib.engine.search.kernels.paths import BACKWARD, FORWARD, TOTAL
from planlib.engine.search.kernels.simplex import tableaus_for
from planlib.engine.search.packing import (
    pack_annealer,
    pack_cuts,
    pack_paths,
    pack_periods,
    pack_redraw,
)
from planlib.engine.search.regimes import PriceSpace, RegimePool
from planlib.engine.search.timetable import Timetable
from planlib.instance.instance import Instance
from planlib.instance.sections import find_sections, period_kinds
from planlib.lp.jit.numba_internals import LANES, by_address

_SWITCH_CELLS = 1_500_000  # in all the tables of switching costs together


class Estimator:
    """A fast estimate of a plan's value, which is never below the exact value.

    It equals the exact value once its pool holds that plan's price regimes.
    """

    def __init__(self, instance: Instance, timetable: Timetable, regimes: int) -> None:
        self.timetable = timetable
        self.space = PriceSpace(instance)
        self.sections = find_sections(instance)
        # A site with many kinds of boundary needs a table of switching costs for each, so it gets
        # fewer regimes.
        affordable = max(int((_SWITCH_CELLS / len(self.space.examples)) ** 0.5) // LANES, 1) * LANES
        regimes = min(regimes, affordable) if self.space.size else 1
        self.pool = RegimePool(self.space, regimes)
        self.lp = by_address(tableaus_for([section.rows for section in self.sections]))
        self.periods = by_address(
            pack_periods(instance, self.sections, self.lp, regimes, timetable.work)
        )
        self.cuts = by_address(pack_cuts(instance, self.periods, self.is_uncoupled))
        self.idle_keys = self.periods.state_key.copy()
        self.paths = by_address(pack_paths(self.space, regimes, timetable.work))
        self.annealer = by_address(pack_annealer(instance, regimes))
        self.redraw = by_address(pack_redraw(instance, timetable.tight, regimes))
        self.constant = -instance.values.shortfall_due.sum()

    @property
    def is_uncoupled(self) -> bool:
        """Whether each period stands alone, as it does without stock or ships."""
        return not self.space.size

    @property
    def value(self) -> float:
        """The estimate for the plan that is loaded."""
        return float(
            self.paths.totals[TOTAL] - self.annealer.figures[annealing.TIMING_COST] + self.constant
        )

    def price_uncoupled(self, starts: Array) -> float:
        """Return a plan's exact value, by the simplex in every period. Its cuts are kept."""
        self.periods.generation[0] += self.cuts.value.size > 0
        self.periods.born[:] = self.periods.generation[0]
        # Starting the cuts from nothing sheds their rounding errors.
        self.cuts.limits[:] = 0
        self.cuts.value[:] = 0
        self.cuts.state[EXACT] = 1
        value = self.load(starts)
        self.cuts.state[EXACT] = 0
        return value

    def add_duals(self, regimes_by_period: Array) -> None:
        """Take in the regimes of an exact solution. Call `load` next."""
        changed = self.pool.add_duals(regimes_by_period)
        periods = self.periods
        paths = self.paths
        regimes = self.pool.regimes
        periods.generation[0] += 1
        periods.born[changed] = periods.generation[0]
        on_links = regimes @ self.space.on_links
        for s, section in enumerate(self.sections):
            periods.prices[s, :, : len(section.links)] = on_links[:, section.links]
            first, alike = period_kinds(on_links[:, section.links].T)
            periods.twin[s] = first[alike]
        for kind, boundary in enumerate(self.space.examples.tolist()):
            cost = self.space.switch_costs(regimes, boundary)
            paths.switch[FORWARD, kind] = cost
            paths.switch[BACKWARD, kind] = cost.T
        paths.message[FORWARD, 0] = paths.switch[FORWARD, paths.boundary_kind[0], 0]

    def load(self, starts: Array) -> float:
        """Make this the plan being changed, and return its estimate."""
        self.timetable.load(starts)
        self.periods.running[:] = 0
        self.periods.state_key[:] = self.idle_keys
        self._run(np.zeros(0, dtype=np.int64), 0.0, 0.0, 0)
        return self.value

    def compile(self) -> None:
        """Compile the annealing kernel, by running it with no work to do."""
        self._run(np.zeros(0, dtype=np.int64), 0.0, 0.0, 0)

    def _run(self, free: Array, temperature: float, violation_price: float, budget: int) -> None:
        moves = self.timetable.moves
        violations = self.timetable.violations
        annealing.anneal(
            self.annealer,
            self.redraw,
            moves,
            violations,
            self.periods,
            self.lp,
            self.cuts,
            self.paths,
            free,
            temperature,
            violation_price,
            budget,
        )

    def anneal(
        self, free: Array, temperature: float, violation_price: float, budget: int
    ) -> tuple[Array, float] | None:
        """Go on from the loaded plan, and return the best valid plan met, with its estimate."""
        annealer = self.annealer
        moves = self.timetable.moves
        annealer.figures[annealing.BEST] = -np.inf
        in_time_order = free[np.argsort(moves.start[free], kind="stable")]
        attention = moves.attention[in_time_order]
        turns = np.repeat(in_time_order, np.round(attention / attention.min()).astype(int))
        self._run(turns, float(temperature), float(violation_price), max(int(budget), 1))
        best = annealer.figures[annealing.BEST]
        return (annealer.best.copy(), float(best + self.constant)) if np.isfinite(best) else None
