"""The rows of the flow LP that an operator can keep at every moment.

They are picked out of the compiled model, so a new kind of row needs no second definition.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.lp.program import Program

_ROUNDING = 1e-9
# The families that the simulation keeps as it moves from event to event, or counts afterwards.
_KEPT_BY_EVENTS = (
    "(7) stock balances",
    "(9) stock covers outflow",
    "(10), (12) overstock is counted",
    "recovery is charged",
    "ships load their quantity at most",
    "berths carry only loads",
)


@dataclass(frozen=True)
class MomentRows:
    """What holds for the rates on the links, and for the levels, in any one period."""

    equations: Array  # rows x links, equal to 0
    capped: Array  # rows x links, at most `caps`
    caps: Array  # rows x periods; never negative, so standing still meets them
    lowest: Array  # piles x periods
    highest: Array
    left_out: Array  # the program's rows that the operator does not keep


def _without_starts(program: Program, taken: Array | None) -> Array:
    """Return each row's upper limit, less what the plan's starts take of it."""
    if taken is None:
        return program.row_upper
    return np.asarray(program.row_upper - program.matrix[:, program.columns["taken"]] @ taken)


def _term_counts(matrix: sp.csr_array) -> Array:
    return np.diff(matrix.indptr)


def _level_limits(program: Program, on_levels: sp.csr_array, limit: Array) -> tuple[Array, Array]:
    """Return the levels' bounds, tightened by these rows, each of which has one term."""
    columns = program.columns["level"]
    lowest = program.lower[columns].ravel()
    highest = program.upper[columns].ravel()
    level = limit / on_levels.data
    is_cap = on_levels.data > 0
    np.minimum.at(highest, on_levels.indices[is_cap], level[is_cap])
    np.maximum.at(lowest, on_levels.indices[~is_cap], level[~is_cap])
    return lowest.reshape(columns.shape), highest.reshape(columns.shape)


def _in_one_period(on_flows: sp.csr_array, periods: int) -> tuple[sp.csr_array, Array]:
    """Return the rows over the links, and the period of each, or -1 if it spans several."""
    link, period = np.divmod(on_flows.indices, periods)
    first = np.minimum.reduceat(period, on_flows.indptr[:-1])
    last = np.maximum.reduceat(period, on_flows.indptr[:-1])
    shape = on_flows.shape[0], on_flows.shape[1] // periods
    over_links = sp.csr_array((on_flows.data, link, on_flows.indptr), shape=shape)
    return over_links, np.where(first == last, first, -1)


def _distinct(rows: sp.csr_array) -> tuple[Array, Array]:
    """Return the different rows, and which of them each row is."""
    signature = rows @ np.random.default_rng(0).random(rows.shape[1])
    _, first, which = np.unique(signature, return_index=True, return_inverse=True)
    return rows[first].toarray(), which


def _caps(rows: sp.csr_array, period: Array, limit: Array, periods: int) -> tuple[Array, Array]:
    """Return the different rows that could bind, and rows x periods of their limits."""
    capped, which = _distinct(rows)
    caps = np.full((len(capped), periods), np.inf)
    np.minimum.at(caps, (which, period), limit)
    can_bind = (capped > 0).any(axis=1)
    return capped[can_bind], caps[can_bind]


def moment_rows(program: Program, taken: Array | None) -> MomentRows:
    """Return the rows of a flow LP on the flows of one period, and the limits on single levels.

    `taken` is what the plan takes of the analyst's own rows.
    """
    flow = program.columns["flow"]
    level = program.columns.get("level", flow[:0])
    periods = flow.shape[1]
    limit = _without_starts(program, taken)
    terms = _term_counts(program.matrix)
    own = program.rows.get("own", np.zeros(0, dtype=int))
    terms[own] -= 1  # that of the starts

    on_levels = program.matrix[:, level.ravel()]
    bounds = np.flatnonzero((terms == 1) & (_term_counts(on_levels) == 1))
    lowest = highest = np.zeros(level.shape)
    if level.size:
        lowest, highest = _level_limits(program, on_levels[bounds], limit[bounds])

    on_flows = program.matrix[:, flow.ravel()]
    rows = np.flatnonzero((terms > 0) & (terms == _term_counts(on_flows)))
    over_links, period = _in_one_period(on_flows[rows], periods)
    holds = (period >= 0) & (limit[rows] >= -_ROUNDING)
    is_equation = holds & (program.row_lower[rows] == program.row_upper[rows])
    equations, which = _distinct(over_links[np.flatnonzero(is_equation)])
    is_permanent = np.bincount(which, minlength=len(equations)) >= periods

    # An equation of some periods only is a cap from each side.
    passing = np.flatnonzero(is_equation)[~is_permanent[which]]
    upward = np.append(np.flatnonzero(holds & ~is_equation), passing)
    both = np.append(upward, passing)
    capping = sp.vstack([over_links[upward], -over_links[passing]], format="csr")
    capped, caps = _caps(capping, period[both], limit[rows[both]].clip(min=0), periods)
    by_events = [program.families.get(name, own[:0]) for name in _KEPT_BY_EVENTS]
    kept = np.concatenate([bounds, rows[holds], *by_events])
    left_out = np.setdiff1d(np.arange(len(limit)), kept)
    return MomentRows(equations[is_permanent], capped, caps, lowest, highest, left_out)
