"""The one place where a number becomes a proved bound."""

import math
from dataclasses import dataclass, field

import numpy as np

from planlib.arrays import Array
from planlib.lp.program import Program

_GAP_TOLERANCE = 1e-7  # the solvers' own rounding
_EPSILON = float(np.finfo(float).eps)
_DATA_ERROR = 1e-13  # relative; covers scaling, building the model, and NumPy's pairwise sums
_SOLVER_TOLERANCE = 1e-6  # a solver's plans and bounds agree to this share
_LEAST_TOLERANCE = 1e-6  # and by this amount near zero, in the solvers' units


def relative_gap(objective: float, bound: float) -> float:
    """Return how far a plan's objective lies below its bound, as a share of the bound."""
    difference = bound - objective
    return 0.0 if difference <= 0 else difference / (abs(bound) or abs(objective))


def share_of_loss(objective: float, bound: float, ideal: float) -> float:
    """Return how far a plan lies below its bound, as a share of how far it lies below `ideal`."""
    loss = ideal - objective
    if loss <= _SOLVER_TOLERANCE * abs(ideal):
        return 0.0
    return min(max(bound - objective, 0) / loss, 1.0)


def within_gap(objective: float, bound: float, gap: float) -> bool:
    """Return whether a plan is proved to lie within this share of its bound."""
    is_known = math.isfinite(objective + bound)
    return is_known and relative_gap(objective, bound) <= gap + _GAP_TOLERANCE


def _at_best(price: Array, lower: Array, upper: Array) -> Array:
    """Return the most that price times amount can be, for amounts within these limits."""
    return price * np.where(price > 0, upper, np.where(price < 0, lower, 0))


class Certifier:
    """Upper bounds on a Program from any row multipliers at all, by weak duality.

    The sum is taken in floating point, so the most that rounding can have taken from it is added
    back. Wild multipliers therefore give a useless bound, never a false one.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.transposed = program.matrix.T.tocsr()
        self.magnitudes = abs(self.transposed)
        self.reach = np.maximum(abs(program.lower), abs(program.upper))
        self.error = _DATA_ERROR + _EPSILON * (2 + np.diff(self.transposed.indptr))

    def usable(self, duals: Array) -> Array:
        """Return the multipliers, with 0 for any that points at a side which its row lacks."""
        side = np.where(duals > 0, self.program.row_upper, self.program.row_lower)
        return np.where(np.isfinite(side) & np.isfinite(duals), duals, 0.0)

    def reduced_gains(self, duals: Array) -> Array:
        """Return each variable's gain, less what it uses of the rows at these prices."""
        return self.program.gain - self.transposed @ self.usable(duals)

    def bound(self, duals: Array, limits: tuple[Array, Array] | None = None) -> float:
        """Return the upper bound that these multipliers prove.

        `limits` are narrower lower and upper bounds on the variables, to use in place of the
        program's.
        """
        by_row, by_column = self.terms(duals, limits)
        offset = self.program.offset
        with np.errstate(all="ignore"):
            total = offset + _DATA_ERROR * abs(offset) + by_row.sum() + by_column.sum()
        return float(total) if np.isfinite(total) else math.inf

    def terms(self, duals: Array, limits: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        """Return what each row and each column adds to `bound`, with its allowance for rounding.

        The terms of a part that shares no row with the rest add up to a bound on that part.
        """
        program = self.program
        duals = self.usable(duals)
        lower, upper = limits or (program.lower, program.upper)
        with np.errstate(all="ignore"):  # overflow ends in an infinite bound
            by_row = _at_best(duals, program.row_lower, program.row_upper)
            by_column = _at_best(self.reduced_gains(duals), lower, upper)
            # Only one column of a pool can be at its upper bound, so they share the largest term.
            for columns, pool in program.pools:
                largest = np.zeros(pool.max() + 1)
                np.maximum.at(largest, pool, by_column[columns])
                by_column[columns] = largest[pool] / np.bincount(pool)[pool]

            size = abs(program.gain) + self.magnitudes @ abs(duals)
            reach = np.where(size > 0, self.reach, 0)
            return by_row + _DATA_ERROR * abs(by_row), by_column + self.error * size * reach


def tolerance(value: float) -> float:
    """Return how far two solvers may differ on a value of this size, in the solvers' units."""
    return max(_SOLVER_TOLERANCE * abs(value), _LEAST_TOLERANCE)


@dataclass
class Ledger:
    """The bounds that a run has been given, by the source that proved them.

    A valid plan above a bound discredits its source, and nothing more from that source is taken.
    """

    claims: dict[str, float] = field(default_factory=dict)
    refuted: dict[str, float] = field(default_factory=dict)
    value: float = -math.inf  # of the best valid plan

    @property
    def bound(self) -> float:
        """The least bound that stands. One within rounding of the best plan equals that plan."""
        least = min(self.claims.values(), default=math.inf)
        return self.value if least <= self.value + _LEAST_TOLERANCE else least

    @property
    def source(self) -> str | None:
        """What proved the least bound that stands."""
        return min(self.claims, key=self.claims.__getitem__, default=None)

    def claim(self, source: str, bound: float) -> None:
        """Note a bound from this source."""
        if source not in self.refuted and math.isfinite(bound):
            self.claims[source] = min(bound, self.claims.get(source, math.inf))
            self.reach(self.value)

    def reach(self, value: float) -> None:
        """Note the value of a valid plan, and drop each bound that lies below it."""
        self.value = value
        for source, bound in list(self.claims.items()):
            if bound + tolerance(bound) < value:
                self.refuted[source] = self.claims.pop(source)
