"""Pricing many plans or durations on the batch runner."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from planlib.arrays import Array
from planlib.site.site import Site
from planlib.studies.batch import Batch, Task
from planlib.studies.tasks import Starts, pricing

_CASES_PER_TASK = 20


def price_cases(
    batch: Batch, groups: Mapping[str, tuple[Site, Sequence[tuple[Starts, Array]]]], **past: Any
) -> dict[str, Array]:
    """Per group, a row of (objective, throughput) for each (starts, durations); NaN where no flow fits."""
    tasks: dict[str, list[Task]] = {}
    for name, (site, cases) in groups.items():
        plain = [(starts, durations.tolist()) for starts, durations in cases]
        tasks[name] = [
            pricing(f"{name}, from case {first + 1}", site, plain[first : first + _CASES_PER_TASK], **past)
            for first in range(0, len(plain), _CASES_PER_TASK)
        ]
    answers = batch.records([task for group in tasks.values() for task in group])
    batch.raise_failures()
    return {
        name: np.array([row or [np.nan, np.nan] for task in group for row in answers[task.name]]).reshape(-1, 2)
        for name, group in tasks.items()
    }
