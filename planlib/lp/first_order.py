"""Bounds on a large LP from a first-order method, which can stop at any moment.

The iteration is the primal-dual hybrid gradient with reflection, Halpern anchoring and restarts. It
needs to be neither finished nor accurate: the Certifier makes a proof of any multipliers.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array, spread
from planlib.lp.certify import Certifier
from planlib.lp.jit.compiled import entry_kernel, kernel
from planlib.lp.program import Program

_BATCH = 100
_BAND = 4  # rows that `_multiply` sums side by side
# Restart once the error has fallen to the first share, or rises again from below the second, or
# the third share of all iterations has passed since the last restart.
_ENOUGH_DECAY = 0.2
_SOME_DECAY = 0.5
_LONGEST_RUN = 0.36
# These two balance the primal and dual steps, as tuned on the benchmark.
_FIRST_WEIGHT = 1.0
_PRIMAL_BIAS = 1.2
_NARROW = 1e-5  # a range this small a share of its ends is lost in single precision
_STEP = 0.99  # after scaling, the matrix has a norm of at most 1


@kernel
def _multiply(matrix: Any, vector: Array, product: Array) -> None:
    """Set `product` to matrix @ vector, for a matrix laid out by `_banded`."""
    offsets, indices, values = matrix
    for band in range(len(offsets) - 1):
        a = b = c = d = np.float32(0)
        for k in range(offsets[band], offsets[band + 1]):
            a += values[k, 0] * vector[indices[k, 0]]
            b += values[k, 1] * vector[indices[k, 1]]
            c += values[k, 2] * vector[indices[k, 2]]
            d += values[k, 3] * vector[indices[k, 3]]
        product[_BAND * band] = a
        product[_BAND * band + 1] = b
        product[_BAND * band + 2] = c
        product[_BAND * band + 3] = d


@entry_kernel
def iterate(
    matrices: Any,
    data: Any,
    now: Any,
    anchor: Any,
    trial: Any,
    weight: float,
    done: int,
    count: int,
) -> None:
    """Take `count` steps from `now`, and leave the last unreflected one in `trial`."""
    gain, lower, upper, row_lower, row_upper, mirror, activity = data
    x, y = now
    anchor_x, anchor_y = anchor
    trial_x, trial_y = trial
    primal_step = np.float32(_STEP / weight)
    dual_step = np.float32(_STEP * weight)
    for iteration in range(done, done + count):
        pull = np.float32(1 / (iteration + 2))
        last = iteration == done + count - 1
        _multiply(matrices[1], y, mirror)
        for j in range(len(x)):
            stepped = min(max(x[j] + primal_step * (gain[j] - mirror[j]), lower[j]), upper[j])
            mirror[j] = stepped + stepped - x[j]
            x[j] = mirror[j] + pull * (anchor_x[j] - mirror[j])
            if last:
                trial_x[j] = stepped
        _multiply(matrices[0], mirror, activity)
        for i in range(len(y)):
            pushed = activity[i] + y[i] / dual_step
            stepped = dual_step * (pushed - min(max(pushed, row_lower[i]), row_upper[i]))
            reflected = stepped + stepped - y[i]
            y[i] = reflected + pull * (anchor_y[i] - reflected)
            if last:
                trial_y[i] = stepped


def _reduced(program: Program) -> tuple[Program, Array]:
    """Return the LP without fixed variables and idle rows, and which of its rows are left.

    Either would be scaled by a range near zero, and its multiplier would blow up.
    """
    lower = program.lower
    upper = program.upper
    matrix = program.matrix
    free = upper - lower > _NARROW * np.maximum(abs(lower), abs(upper)).clip(min=_NARROW)
    held = np.where(free, 0, (lower + upper) / 2)
    moving = matrix @ sp.diags_array(free.astype(float))
    taken = matrix @ held
    centre = taken + moving @ (lower + upper) / 2
    radius = abs(moving) @ (upper - lower) / 2
    binds = (centre + radius > program.row_upper) | (centre - radius < program.row_lower)
    rows = np.flatnonzero(binds & (radius > 0))
    shifted = replace(
        program, row_lower=program.row_lower - taken, row_upper=program.row_upper - taken
    )
    position = np.cumsum(free) - 1
    pools = tuple(
        (position[columns[free[columns]]], pool[free[columns]]) for columns, pool in program.pools
    )
    return replace(shifted.part(rows, np.flatnonzero(free)), pools=pools), rows


def _scales(program: Program) -> tuple[sp.csr_array, Array, Array]:
    """Return the scaled matrix, and the factors of its rows and columns.

    Each variable is measured against its own range, and then rows and columns are balanced.
    """
    columns = program.upper - program.lower
    for members, pool in program.pools:
        columns[members] /= np.sqrt(np.bincount(pool)[pool])
    matrix = abs(program.matrix) @ sp.diags_array(columns)
    largest = matrix.max(axis=1).toarray()
    rows = 1 / np.where(largest > 0, largest, 1)
    matrix = sp.diags_array(rows) @ matrix
    for norm in ("max", "max", "max", "sum"):
        sizes = [
            matrix.max(axis=a).toarray() if norm == "max" else matrix.sum(axis=a) for a in (1, 0)
        ]
        by_row, by_column = (1 / np.sqrt(np.where(size > 0, size, 1)) for size in sizes)
        matrix = sp.diags_array(by_row) @ matrix @ sp.diags_array(by_column)
        rows = rows * by_row
        columns = columns * by_column
    return (
        sp.csr_array(sp.diags_array(rows) @ program.matrix @ sp.diags_array(columns)),
        rows,
        columns,
    )


def _banded(matrix: sp.csr_array) -> tuple[Array, Array, Array]:
    """Return the rows in bands, each padded to the length of its first. Long rows must lead."""
    row, position = spread(np.zeros(matrix.shape[0], dtype=int), np.diff(matrix.indptr))
    offsets = np.append(0, np.cumsum(np.diff(matrix.indptr)[::_BAND])).astype(np.uint32)
    indices, values = (
        np.zeros((offsets[-1], _BAND), dtype=kind) for kind in (np.uint32, np.float32)
    )
    cell = offsets[row // _BAND] + position, row % _BAND
    indices[cell] = matrix.indices
    values[cell] = matrix.data
    return offsets, indices, values


def falling_bounds(program: Program) -> Iterator[float]:
    """Yield, after each batch of steps, the least bound proved so far.

    Every variable needs finite bounds.
    """
    certifier = Certifier(program)
    duals = np.zeros(program.matrix.shape[0])
    program, kept = _reduced(program)
    if not len(kept):
        yield certifier.bound(duals)
        return
    matrix, rows, columns = _scales(program)
    by_row, by_column = (
        np.argsort(-np.diff(form.indptr), kind="stable") for form in (matrix, matrix.tocsc())
    )
    matrix = matrix[by_row][:, by_column]
    matrices = _banded(matrix), _banded(sp.csr_array(matrix.T))
    gain = (program.gain * columns)[by_column]
    back = np.argsort(by_row)
    limits = [(limit / columns)[by_column] for limit in (program.lower, program.upper)]
    limits += [(limit * rows)[by_row] for limit in (program.row_lower, program.row_upper)]
    data = tuple(array.astype(np.float32) for array in (gain, *limits))
    now: Any = np.clip(np.float32(0), data[1], data[2]), np.zeros(len(rows), dtype=np.float32)
    anchor, trial = ((now[0].copy(), now[1].copy()) for _ in range(2))
    scratch = tuple(np.zeros(len(side) + _BAND, dtype=np.float32) for side in now)
    gain_size = max(float(np.linalg.norm(gain)), 1e-9)
    row_upper = data[-1]
    limit_size = max(float(np.linalg.norm(row_upper[np.isfinite(row_upper)])), 1.0)
    weight = _FIRST_WEIGHT * gain_size / limit_size
    best = np.inf
    total = 0
    done = 0
    first_error = np.inf
    last_error = np.inf

    def advance(count: int) -> float:
        """Take so many steps, and return how far the last moved: 0 at an optimum."""
        iterate(matrices, data + scratch, now, anchor, trial, weight, done, count - 1)
        before = now[0].copy(), now[1].copy()
        iterate(matrices, data + scratch, now, anchor, trial, weight, done + count - 1, 1)
        dx = trial[0] - before[0]
        dy = trial[1] - before[1]
        squared = weight * dx @ dx + dy @ dy / weight - 2 * _STEP * dy @ (matrix @ dx)
        return float(np.sqrt(max(squared, 0)))

    while True:
        if not done:
            first_error = advance(1)
            last_error = np.inf
            done = 1
        error = advance(_BATCH)
        total += _BATCH
        done += _BATCH
        duals[kept] = trial[1][back] * rows
        best = min(best, certifier.bound(duals))
        yield best
        if (
            error <= _ENOUGH_DECAY * first_error
            or last_error < error <= _SOME_DECAY * first_error
            or done >= _LONGEST_RUN * total
        ):
            primal_move, dual_move = (
                float(np.linalg.norm(new - old)) for new, old in zip(trial, anchor, strict=True)
            )
            if min(primal_move, dual_move) > 1e-10:
                weight = np.sqrt(weight * _PRIMAL_BIAS * dual_move / primal_move)
            for side in (0, 1):
                now[side][:] = anchor[side][:] = trial[side]
            done = 0
        last_error = error
