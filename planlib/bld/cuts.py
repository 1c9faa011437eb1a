"""What the master and the subproblems pass to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import scipy.sparse as sp

from planlib.arrays import Array


@dataclass(frozen=True)
class Proposal:
    """A solution of the master.

    `bound` is in the site's units; it is infinite where the solve proves nothing.
    """

    plan: Mapping[Any, float] | None  # None for a relaxed master's fractional x
    bound: float
    estimate: float  # what the master takes the plan to be worth
    x: Array = field(repr=False)
    # Links x periods, where the master keeps flows.
    flow: Array | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Cut:
    """Rows that read θ + slope @ x + on_flow @ y <= limit, in the solvers' units.

    An "optimality" cut is (31). A "feasibility" cut has no θ, and nor has a "section" cut, which
    has a row per period.
    """

    kind: str
    limit: Array = field(repr=False)
    slope: sp.csr_array = field(repr=False)
    on_flow: sp.csr_array | None = field(default=None, repr=False)
