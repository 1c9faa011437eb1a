"""The random numbers of a draw.

Every shutdown and every way of failing has a stream of its own, which depends only on the seed, the
draw's number and its name. So two plans, or two variants of a site, meet the same draws.
"""

import hashlib

import numpy as np


def stream_key(*names: object) -> int:
    """Return a number for these names, which is the same in every process."""
    return int.from_bytes(hashlib.sha256(repr(names).encode()).digest()[:8])


def stream(seed: int, number: int, key: int) -> np.random.Generator:
    return np.random.default_rng([seed, number, key])
