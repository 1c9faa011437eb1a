"""What the links carry over the horizon when nothing is shut down, which gives a meter its rate.

The flow model takes each stretch of periods with the same limits as one column, and no overstock.
"""

from dataclasses import replace

import highspy
import numpy as np

from planlib.arrays import Array
from planlib.instance.network import Network
from planlib.lp.compile import compile_program
from planlib.lp.highs import Status, load
from planlib.lp.program import Program
from planlib.model.family import flattened
from planlib.model.network import NetworkModel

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


def _by_stretch(network: Network, firsts: Array) -> Network:
    """Return the network with only these periods' columns."""
    stock = network.stock
    ships = network.shipments
    by_period = ("carried", "opening", "minimum", "maximum", "live", "over")
    first, stop = np.searchsorted(firsts, [ships.first, ships.stop])
    return replace(
        network,
        capacity=network.capacity[:, firsts],
        shared_limit=network.shared_limit[:, firsts],
        stock=replace(stock, **{name: getattr(stock, name)[:, firsts] for name in by_period}),
        shipments=replace(ships, first=first, stop=stop),
    )


def _program(network: Network, lengths: Array) -> Program:
    """Return the LP that ends each pile as near as it can to where it began."""
    stock = network.stock
    top = np.maximum(np.maximum(stock.live, stock.minimum), stock.opening[:, :1])
    model = NetworkModel(network, network.capacity, top, lengths)
    rows = flattened(model.within_a_period + model.across_periods)
    program = compile_program(0 * model.flow.sum(), rows)
    levels = program.columns.get("level", program.columns["flow"][:0])
    return program.aimed_at(levels[:, -1], stock.opening[:, 0])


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
    program = _program(_by_stretch(network, firsts), lengths)
    limits = network.capacity[np.isfinite(network.capacity) & (network.capacity > 0)]
    unit = float(np.median(limits)) if len(limits) else 1.0
    highs = load(_in_units_of(program, unit))

    def mean_of(chosen: Array) -> Array:
        weights = np.zeros_like(program.gain)
        weights[program.columns["flow"]] = np.outer(chosen, lengths / periods)
        return weights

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
