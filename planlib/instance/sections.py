"""The network cut at its stockpiles. Within a period, sections meet only through the piles."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from planlib.arrays import Array
from planlib.instance.instance import Instance

Effect = tuple[tuple[int, float], ...]  # (position among the section's links, loss)


@dataclass(frozen=True)
class Section:
    """Links whose flows are tied together within a period, and what shutdowns take from them."""

    links: Array
    rows: Array  # dense, over `links`: row @ flow lies from 0 to `limit`
    limit: Array  # rows x periods; 0 makes a row an equation
    effects: dict[int, Effect]  # by operation

    @property
    def equations(self) -> Array:
        return self.rows[~self.limit.any(axis=1)]


def find_sections(instance: Instance) -> list[Section]:
    """Return the sections of the network, which is cut at its stockpiles."""
    network = instance.network
    rows = sp.vstack(
        [network.conservation, network.splits, network.blends, network.shared], format="csr"
    )
    limit = np.vstack(
        [
            np.zeros((network.conservation.shape[0] + network.splits.shape[0], instance.periods)),
            network.blends.maximum(0) @ instance.ceilings.flow,
            np.minimum(network.shared_limit, network.shared @ instance.ceilings.flow),
        ]
    )
    count, label = connected_components(abs(rows).T @ abs(rows), directed=False)
    sections = []
    for links in (np.flatnonzero(label == number) for number in range(count)):
        own = np.flatnonzero(abs(rows[:, links]).sum(axis=1))
        losses = instance.losses[:, links].sorted_indices()
        effects = {
            op: tuple(zip(losses.indices[a:b].tolist(), losses.data[a:b].tolist(), strict=True))
            for op, (a, b) in enumerate(zip(losses.indptr, losses.indptr[1:], strict=False))
            if b > a
        }
        sections.append(Section(links, rows[own][:, links].toarray(), limit[own], effects))
    return sections


def period_kinds(*by_period: Array) -> tuple[Array, Array]:
    """Return one period of each kind, and each period's kind.

    Two periods are of one kind if all these arrays agree on them.
    """
    kinds: dict[bytes, int] = {}
    kind = np.array(
        [kinds.setdefault(period.tobytes(), len(kinds)) for period in np.vstack(by_period).T]
    )
    return np.unique(kind, return_index=True)[1], kind
