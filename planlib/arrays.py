"""The type of an array, and index arithmetic."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Array = NDArray[Any]


def spread(first: Array, stop: Array) -> tuple[Array, Array]:
    """Return every pair (k, value) with `first[k] <= value < stop[k]`, as two arrays."""
    length = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(length)), length)
    return owner, np.arange(length.sum()) - (np.cumsum(length) - length - first)[owner]


def gather(targets: Array, size: int, weights: Array | float = 1.0) -> sp.csr_array:
    """Return the matrix that adds entry k of a vector, times its weight, into `targets[k]`."""
    values = np.broadcast_to(weights, len(targets)).astype(float)
    return sp.csr_array((values, (targets, np.arange(len(targets)))), shape=(size, len(targets)))


def runs(flags: Array) -> list[tuple[int, int]]:
    """Return the first index of each unbroken run of True, and the first index after it."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [(first, stop) for first, stop in edges.reshape(-1, 2).tolist()]
