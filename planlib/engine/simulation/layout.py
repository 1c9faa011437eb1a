"""The matrix of the operator's LP, and where each quantity is among its variables."""

from itertools import count, islice
from typing import NamedTuple

import numpy as np
import scipy.linalg

from planlib.arrays import Array
from planlib.engine.simulation.kernel import ABSENT
from planlib.engine.simulation.rows import MomentRows
from planlib.engine.simulation.stores import Stores

_ZERO = 1e-11


class Layout(NamedTuple):
    """The variables are the matrix's columns, and then the values of its rows. See `Policy`."""

    matrix: Array
    link: Array
    capped: Array
    spare: Array  # by capped row: a row's value may not be negative, so this tops it up
    draw: Array
    zone: Array


def _free_links(equations: Array) -> tuple[Array, Array]:
    """Return the links whose rates settle all others, and links x those: how they do.

    Leaving the equations out in this way makes the LP several times smaller.
    """
    links = equations.shape[1]
    if not len(equations):
        return np.arange(links), np.eye(links)
    triangle, order = scipy.linalg.qr(equations, mode="r", pivoting=True)
    rank = int((abs(triangle.diagonal()) > _ZERO).sum())
    settled = np.zeros((links, links - rank))
    settled[order[rank:]] = np.eye(links - rank)
    settled[order[:rank]] = -scipy.linalg.solve_triangular(
        triangle[:rank, :rank], triangle[:rank, rank:]
    )
    return order[rank:], np.where(abs(settled) > _ZERO, settled, 0.0)


def _zones_in_use(stores: Stores) -> Array:
    """Return stores x zones: whether a level can ever be in it. The one below the top always is."""
    widths = np.diff(stores.opening_marks, axis=0) + np.diff(stores.closing_marks, axis=0)
    floor, *_, top = stores.closing_marks - stores.opening_marks
    in_use = np.vstack([(floor > 0).any(axis=1), widths.any(axis=2), (top < 0).any(axis=1)]).T
    in_use[:, -2] = True
    return in_use


def lay_out(rows: MomentRows, stores: Stores, drawable: int) -> Layout:
    """Return the layout. The first so many stores are `drawable`, and the rest are at berths."""
    numbers = count()

    def variables(is_needed: Array) -> Array:
        where = np.full(is_needed.shape, ABSENT)
        where[is_needed] = list(islice(numbers, is_needed.sum()))
        return where

    # Each store has a row, whose value is its zone below the top. Ships at one berth share theirs.
    store = np.arange(len(stores.net))
    shared_by = np.where(store < drawable, store, drawable + stores.net.argmax(axis=1))
    _, leads, row_of = np.unique(shared_by, return_index=True, return_inverse=True)
    is_column = _zones_in_use(stores)
    is_column[leads, -2] = False
    free, settled = _free_links(rows.equations)
    others = np.setdiff1d(np.arange(len(settled)), free)

    link = np.zeros(len(settled), dtype=int)
    link[free] = list(islice(numbers, len(free)))
    draw = variables(store < drawable)
    zone = variables(is_column)
    spare = variables(rows.capped.min(axis=1, initial=0) < 0)
    width = len(free) + drawable + is_column.sum() + (spare != ABSENT).sum()
    zone[leads, -2] = list(islice(numbers, len(leads)))
    link[others] = list(islice(numbers, len(others)))
    capped = variables(np.ones(len(spare), dtype=bool))

    on_links = np.vstack([stores.net[leads] @ settled, settled[others], rows.capped @ settled])
    matrix = np.zeros((len(on_links), width))
    matrix[:, : len(free)] = np.where(abs(on_links) > _ZERO, on_links, 0.0)
    matrix[row_of[:drawable], draw[:drawable]] = 1
    matrix[row_of[np.nonzero(is_column)[0]], zone[is_column]] = -1
    matrix[capped[spare != ABSENT] - width, spare[spare != ABSENT]] = 1
    return Layout(matrix, link, capped, spare, draw, zone)
