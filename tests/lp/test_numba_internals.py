"""What a new numba could break."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from planlib.lp.jit.numba_internals import (
    ENTRY_OPTIONS,
    INNER_OPTIONS,
    LANES,
    aligned_floats,
    by_address,
    min_plus,
)


class Pair(NamedTuple):
    table: np.ndarray
    counts: np.ndarray


def test_kernels_read_and_write_a_bundles_own_arrays():
    @numba.njit(**INNER_OPTIONS)
    def corner(pair):
        return pair.table[1, 2, 3] + pair.table.shape[1]

    @numba.njit(**ENTRY_OPTIONS)
    def count(pair):
        pair.counts[1] = corner(pair)

    arrays = Pair(np.arange(24.0).reshape(2, 3, 4), np.zeros(2, dtype=np.int16))
    count(by_address(arrays))
    assert arrays.counts.tolist() == [0, 23 + 3]


@pytest.mark.parametrize("size", [LANES, 8 * LANES])
def test_min_plus_is_numpys(size):
    source = aligned_floats(size)
    matrix = aligned_floats(size, size)
    result = aligned_floats(size)
    source[:], matrix[:] = (
        np.random.default_rng(size).normal(size=array.shape) for array in (source, matrix)
    )
    numba.njit(lambda a, b, c: min_plus(a, b, c))(source, matrix, result)
    assert (result == (source[:, None] + matrix).min(axis=0)).all()
