"""Pricing a large section as the least of its known dual solutions.

For a plain network those are its known minimum cuts. Such a section is in a new state in nearly
every period, so a memo does not help and the simplex is too slow.
"""

from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.engine.search.kernels.simplex import Tableaus
from planlib.lp.jit.compiled import kernel

SECTION, COUNT, CLOCK, EXACT = range(4)  # positions in `Cuts.state`


class Cuts(NamedTuple):
    """The known dual solutions of that section, and their values in each period."""

    state: Array  # SECTION is -1 where no section is priced this way
    weight: Array  # variables x cuts: what a unit of each limit is worth
    limits: Array  # periods x variables, as last seen
    value: Array  # periods x cuts, under those limits
    used: Array  # when each cut was last the least


@kernel
def least_cut(cuts: Cuts, period: int, upper: Array) -> float:
    """Return the least value of any known cut in this period, under these limits."""
    count = cuts.state[COUNT]
    limits = cuts.limits[period]
    value = cuts.value[period]
    for variable in range(len(limits)):
        if upper[variable] != limits[variable]:
            change = np.float32(upper[variable] - limits[variable])
            weight = cuts.weight[variable]
            limits[variable] = upper[variable]
            for cut in range(count):
                value[cut] += change * weight[cut]
    least = np.float32(1e30)
    for cut in range(count):
        least = min(least, value[cut])
    return least


@kernel
def keep_cut(cuts: Cuts, lp: Tableaus, period: int, exact: float) -> None:
    """Keep the duals with which the simplex just solved this period, unless a cut is as tight."""
    s = cuts.state[SECTION]
    oldest = 0
    cuts.state[CLOCK] += 1
    for cut in range(cuts.state[COUNT]):
        if cuts.value[period, cut] <= exact + 1e-5 * abs(exact):
            cuts.used[cut] = cuts.state[CLOCK]
            return
        if cuts.used[cut] < cuts.used[oldest]:
            oldest = cut
    if cuts.state[COUNT] < len(cuts.used):
        oldest = cuts.state[COUNT]
        cuts.state[COUNT] += 1
    cuts.used[oldest] = cuts.state[CLOCK]
    for variable in range(len(cuts.weight)):
        cuts.weight[variable, oldest] = 0
    for other in range(len(cuts.value)):
        cuts.value[other, oldest] = 0
    for j in range(lp.link_count[s]):
        variable = lp.nonbasic[s, j]
        weight = np.float32(np.round(lp.reduced[s, j] * 2.0**16) / 2.0**16)
        if weight > 0:
            cuts.weight[variable, oldest] = weight
            for other in range(len(cuts.value)):
                cuts.value[other, oldest] += weight * cuts.limits[other, variable]
