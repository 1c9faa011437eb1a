"""A dense dual simplex for one section on one period.

Every variable lies between 0 and a finite limit, so any basis is dual feasible once its variables
sit at the right limits. One warm tableau per section therefore serves every outage state and every
price.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planlib.arrays import Array
from planlib.lp.jit.compiled import kernel

_PIVOT = 1e-7
_FRESH_START_AFTER = 3000  # steps, before rounding errors add up


class Tableaus(NamedTuple):
    """A simplex tableau for each section, padded to the largest.

    A section's variables are its links, and then its rows' activities.
    """

    link_count: Array
    row_count: Array
    rows: Array  # sections x links x rows
    tableau: Array  # [section, j, i]: change in basic i per unit of nonbasic j
    basic: Array
    nonbasic: Array
    basic_value: Array
    nonbasic_value: Array
    reduced: Array
    upper: Array  # input, by variable
    gain: Array  # input, by variable
    age: Array


def tableaus_for(sections: Sequence[Array]) -> Tableaus:
    """Return cold tableaus for these sections, each of which is rows x links."""
    shapes = np.array([section.shape for section in sections], dtype=np.int64)
    row_count, link_count = shapes.T.copy()
    count = len(sections)
    links = link_count.max()
    rows = row_count.max()
    matrix = np.zeros((count, links, rows))
    for padded, section in zip(matrix, sections, strict=True):
        padded[: section.shape[1], : section.shape[0]] = section.T
    return Tableaus(
        link_count=link_count,
        row_count=row_count,
        rows=matrix,
        tableau=np.zeros_like(matrix),
        basic=np.zeros((count, rows), dtype=np.int64),
        nonbasic=np.zeros((count, links), dtype=np.int64),
        basic_value=np.zeros((count, rows)),
        nonbasic_value=np.zeros((count, links)),
        reduced=np.zeros((count, links)),
        upper=np.zeros((count, links + rows)),
        gain=np.zeros((count, links + rows)),
        age=np.zeros(count, dtype=np.int64),
    )


@kernel
def _start_afresh(lp: Tableaus, s: int) -> None:
    links = lp.link_count[s]
    rows = lp.row_count[s]
    for j in range(links):
        lp.nonbasic[s, j] = j
        lp.nonbasic_value[s, j] = 0.0
        for i in range(rows):
            lp.tableau[s, j, i] = lp.rows[s, j, i]
    for i in range(rows):
        lp.basic[s, i] = links + i
        lp.basic_value[s, i] = 0.0
    lp.age[s] = 1


@kernel
def _move_nonbasic(lp: Tableaus, s: int, j: int, value: float) -> None:
    step = value - lp.nonbasic_value[s, j]
    lp.nonbasic_value[s, j] = value
    for i in range(lp.row_count[s]):
        lp.basic_value[s, i] += step * lp.tableau[s, j, i]


@kernel
def _pivot(lp: Tableaus, s: int, leaving: int, entering: int, target: float) -> None:
    """Swap a basic variable, which goes to its limit `target`, for a nonbasic one."""
    tableau = lp.tableau[s]
    rows = lp.row_count[s]
    column = tableau[entering]
    pivot = column[leaving]
    value = lp.nonbasic_value[s, entering] + (target - lp.basic_value[s, leaving]) / pivot
    _move_nonbasic(lp, s, entering, value)
    lp.basic_value[s, leaving] = value
    lp.nonbasic_value[s, entering] = target
    lp.basic[s, leaving], lp.nonbasic[s, entering] = lp.nonbasic[s, entering], lp.basic[s, leaving]
    column[leaving] = 1.0
    for i in range(rows):
        column[i] /= pivot
    lp.reduced[s, entering] /= pivot
    for j in range(lp.link_count[s]):
        factor = tableau[j, leaving]
        if j != entering and abs(factor) > 1e-12:
            tableau[j, leaving] = 0.0
            lp.reduced[s, j] -= factor * lp.reduced[s, entering]
            for i in range(rows):
                tableau[j, i] -= factor * column[i]


@kernel
def solve_section(lp: Tableaus, s: int, prices_changed: bool) -> float:
    """Return the most that `gain @ flow` can be in section `s`."""
    links = lp.link_count[s]
    rows = lp.row_count[s]
    upper = lp.upper[s]
    gain = lp.gain[s]
    reduced = lp.reduced[s]
    if lp.age[s] == 0 or lp.age[s] > _FRESH_START_AFTER:
        _start_afresh(lp, s)
        prices_changed = True
    lp.age[s] += 1
    if prices_changed:
        for j in range(links):
            reduced[j] = gain[lp.nonbasic[s, j]]
        for i in range(rows):
            if gain[lp.basic[s, i]] != 0:
                for j in range(links):
                    reduced[j] += gain[lp.basic[s, i]] * lp.tableau[s, j, i]
    for j in range(links):
        wanted = upper[lp.nonbasic[s, j]] if reduced[j] > 0 else 0.0
        if wanted != lp.nonbasic_value[s, j]:
            _move_nonbasic(lp, s, j, wanted)

    for _ in range(20 * (links + rows)):
        leaving = np.int64(-1)
        worst = 1e-6
        for i in range(rows):
            excess = max(-lp.basic_value[s, i], lp.basic_value[s, i] - upper[lp.basic[s, i]])
            if excess > worst:
                leaving = i
                worst = excess
        if leaving < 0:
            break
        rising = lp.basic_value[s, leaving] < 0
        entering = np.int64(-1)
        least = 1e300
        for j in range(links):
            rate = lp.tableau[s, j, leaving]
            if abs(rate) > _PIVOT and upper[lp.nonbasic[s, j]] > 0:
                helps = ((rate > 0) == rising) == (lp.nonbasic_value[s, j] == 0)
                if helps and abs(reduced[j]) < least * abs(rate):
                    entering = j
                    least = abs(reduced[j] / rate)
        if entering < 0:
            lp.age[s] = 0
            break
        _pivot(lp, s, leaving, entering, 0.0 if rising else upper[lp.basic[s, leaving]])
        lp.age[s] += 1

    total = 0.0
    for j in range(links):
        total += reduced[j] * lp.nonbasic_value[s, j]
    return total
