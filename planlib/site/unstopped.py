"""What the links carry over the horizon when nothing is shut down.

A meter's rate decides which operations there are, so it is needed before a model can be built.
This small LP finds it. It takes each stretch of periods with the same limits as one step, and uses
no overstock.
"""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, gather, spread
from planlib.instance.network import Network
from planlib.lp.highs import Status, load
from planlib.lp.program import Program

_TIE = 1e-10  # of an optimum: what may be given up when it is held
_DIGITS = 7  # that every version of the solver agrees on


def _stretches(network: Network) -> Array:
    """Return the first period of each stretch in which no limit changes."""
    stock = network.stock
    ships = network.shipments
    limits = np.vstack([network.capacity, network.shared_limit, stock.minimum, stock.live])
    changes = 1 + np.flatnonzero((limits[:, 1:] != limits[:, :-1]).any(axis=0))
    firsts = np.unique([0, *changes, *ships.first, *ships.stop])
    return firsts[firsts < limits.shape[1]]


def _program(network: Network, firsts: Array, lengths: Array) -> Program:
    """Return the LP over each stretch's flows per period, its closing levels and its loads."""
    stock = network.stock
    ships = network.shipments
    steps = len(firsts)
    links = len(network.capacity)
    piles = len(stock.names)
    ship, step = spread(*np.searchsorted(firsts, [ships.first, ships.stop]))

    def in_each(rows: sp.csr_array) -> sp.csr_array:
        return sp.csr_array(sp.kron(sp.eye_array(steps), rows))

    def by_step(by_period: Array) -> Array:
        return by_period[:, firsts].T.ravel()

    rise = sp.kron(sp.eye_array(steps) - sp.eye_array(steps, k=-1), sp.eye_array(piles))
    net_inflow = sp.kron(sp.diags_array(lengths), stock.inflow - stock.outflow)
    opening = by_step(stock.opening)
    berths = np.flatnonzero(np.tile(np.isin(np.arange(links), ships.link), steps))
    at_berth = gather(step * links + ships.link[ship], steps * links)[berths]
    loaded = gather(ship, len(ships.names)) @ sp.diags_array(lengths[step])
    covered = 0 if stock.covers_outflow else np.inf
    # Each is its terms in flows, levels and loads, and then its least and its most.
    families: list[tuple[list[Any], Any, Any]] = [
        ([in_each(sp.vstack([network.conservation, network.splits])), None, None], 0, 0),
        ([in_each(network.shared), None, None], -np.inf, by_step(network.shared_limit)),
        ([in_each(network.blends), None, None], 0, np.inf),
        ([-net_inflow, rise, None], opening, opening),
        ([in_each(stock.outflow), -sp.eye_array(steps * piles), None], -np.inf, covered),
        ([gather(berths, steps * links).T, None, -at_berth], 0, 0),
        ([None, None, loaded], -np.inf, ships.quantity),
    ]
    heights = [next(b for b in terms if b is not None).shape[0] for terms, _, _ in families]
    row_lower, row_upper = (
        np.concatenate([np.broadcast_to(*pair) for pair in zip(side, heights, strict=True)])
        for side in ([least for _, least, _ in families], [most for _, _, most in families])
    )
    top = np.maximum(np.maximum(stock.live, stock.minimum), stock.opening[:, :1])
    lower = np.concatenate([np.zeros(steps * links), by_step(stock.minimum), np.zeros(len(ship))])
    upper = np.concatenate([by_step(network.capacity), by_step(top), np.full(len(ship), np.inf)])
    matrix = sp.block_array([terms for terms, _, _ in families], format="csr")
    return Program.continuous(np.zeros(len(lower)), matrix, row_lower, row_upper, lower, upper)


def _in_units_of(program: Program, unit: float) -> Program:
    limits = ("row_lower", "row_upper", "lower", "upper")
    return replace(program, **{name: getattr(program, name) / unit for name in limits})


def _most(highs: highspy.Highs, gain: Array, hold: bool = False) -> float:
    """Return the most that this objective reaches, or NaN. `hold` keeps it there from now on."""
    columns = np.arange(len(gain), dtype=np.int32)
    highs.changeColsCost(len(gain), columns, gain)
    highs.run()
    if highs.getModelStatus() != Status.kOptimal:
        return np.nan
    most = float(highs.getObjectiveValue())
    if hold:
        used = columns[gain != 0]
        highs.addRow(most - _TIE * abs(most), np.inf, len(used), used, gain[used])
    return most


def mean_flows(network: Network, groups: list[list[int]]) -> list[float]:
    """Return what each group of links carries per period while the site ships the most.

    Among equal flows, the piles end as near as they can to where they began. A group that can
    still carry more or less gets the middle of its range. It is NaN if nothing limits the site.
    """
    stock = network.stock
    links, periods = network.capacity.shape
    firsts = _stretches(network)
    lengths = np.diff(firsts, append=periods).astype(float)
    piles = len(stock.names)
    closing = len(firsts) * (links + piles) - piles + np.arange(piles)
    program = _program(network, firsts, lengths).aimed_at(closing, stock.opening[:, 0])
    limits = network.capacity[np.isfinite(network.capacity) & (network.capacity > 0)]
    unit = float(np.median(limits)) if len(limits) else 1.0
    highs = load(_in_units_of(program, unit))

    def mean_of(chosen: Array) -> Array:
        weights = np.outer(lengths / periods, chosen).ravel()
        return np.pad(weights, (0, len(program.gain) - len(weights)))

    if np.isnan(_most(highs, mean_of(network.into_sink), hold=True)):
        if not stock.minimum.any():
            return [np.nan] * len(groups)
        # No flow meets the minimums. `check` will say so, once the site is built.
        return mean_flows(replace(network, stock=replace(stock, minimum=0 * stock.minimum)), groups)
    _most(highs, program.gain, hold=True)

    means = []
    for group in groups:
        mean = mean_of(np.isin(np.arange(links), group))
        middle = np.nanmean([-_most(highs, -mean), _most(highs, mean)])
        means.append(float(f"{unit * round(middle, _DIGITS + 1):.{_DIGITS}g}"))
    return means
