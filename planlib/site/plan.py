"""A plan: the first day of every operation."""

from collections.abc import Iterator, Mapping
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from planlib.arrays import Array
from planlib.conveniences import Displayed
from planlib.site.horizon import Horizon
from planlib.site.operations import Key
from planlib.site.site import Site


def _as_day(start: Any) -> Any:
    if isinstance(start, np.datetime64):
        return start
    try:
        return int(float(start)) if float(start).is_integer() else float(start)
    except (TypeError, ValueError):
        return start


class Plan(Mapping[Key, float], Displayed):
    """The start day of each operation, by (shutdown, occurrence).

    Day 1 is the first day of the horizon, and 1.5 is its noon. A Plan that you make yourself may
    hold dates. They become days once the plan meets its site.
    """

    def __init__(self, starts: Mapping[Key, Any], horizon: Horizon | None = None) -> None:
        self._starts = {key: _as_day(day) for key, day in starts.items()}
        self._sources: tuple[Path, ...] = ()
        self._horizon = horizon
        # Operations that the plan it was read from lacks. Their starts are only guesses.
        self._added: frozenset[Key] = frozenset()
        self._dropped: dict[Key, float] = {}  # that it has, and its site does not

    @property
    def published(self) -> dict[Key, float]:
        """The starts of the plan that it was read from."""
        return {key: day for key, day in self.items() if key not in self._added} | self._dropped

    def __getitem__(self, key: Key) -> float:
        return self._starts[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._starts)

    def __len__(self) -> int:
        return len(self._starts)

    def __repr__(self) -> str:
        return f"<Plan of {len(self)} operations>"


def plan_keys(site: Site) -> list[Key]:
    """Return the (shutdown, occurrence) of each of the site's operations, in order."""
    return [(operation.shutdown, operation.occurrence) for operation in site.operations]


def plan_from_indices(site: Site, starts: Array) -> Plan:
    """Return the Plan for these start periods, with the jobs that have begun since day 1."""
    keys = plan_keys(site)
    periods = {keys[op]: starts[op] for op in np.flatnonzero(~site.leaves_out(np.asarray(starts)))}
    periods |= {key: spell.start for key, spell in site.begun.items() if key[1] > 0}
    position = {name: k for k, name in enumerate(site.series)}
    in_order = sorted(periods, key=lambda key: (position[key[0]], key[1]))
    return Plan({key: site.horizon.day_at(periods[key]) for key in in_order}, site.horizon)


def start_indices(site: Site, plan: Mapping[Key, float]) -> Array:
    """Return each operation's start period. One that is left out has that after the horizon."""
    starts = [
        site.periods if is_optional and key not in plan else site.horizon.index(plan[key])
        for key, is_optional in zip(plan_keys(site), site.may_be_left_out.tolist(), strict=True)
    ]
    return np.array(starts, dtype=np.int64)


def required_keys(site: Site) -> list[Key]:
    """Return the operations that every plan must have."""
    return list(compress(plan_keys(site), ~site.may_be_left_out))
