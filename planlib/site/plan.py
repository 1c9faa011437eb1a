"""A plan: the first day of every operation."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from planlib.arrays import Array
from planlib.site.site import Site

Key = tuple[str, int]


class Plan(Mapping[Key, float]):
    """Maps (shutdown, occurrence) to the start day, 1 being the first day of the horizon and 1.5 its noon."""

    def __init__(self, starts: Mapping[Key, float]) -> None:
        self._starts = {key: int(day) if float(day).is_integer() else float(day) for key, day in starts.items()}
        self._sources: tuple[Path, ...] = ()

    def __getitem__(self, key: Key) -> float:
        return self._starts[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._starts)

    def __len__(self) -> int:
        return len(self._starts)

    def __repr__(self) -> str:
        return f"<Plan of {len(self)} operations>"


def plan_keys(site: Site) -> list[Key]:
    return [(operation.shutdown, operation.occurrence) for operation in site.operations]


def plan_from_indices(site: Site, starts: Array) -> Plan:
    return Plan(dict(zip(plan_keys(site), map(site.horizon.day_at, starts[: len(site.operations)]), strict=True)))


def start_indices(site: Site, plan: Mapping[Key, float]) -> Array:
    return np.array([site.horizon.index(plan[key]) for key in plan_keys(site)], dtype=np.int64)
