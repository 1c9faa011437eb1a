"""What a new plan changes in the published one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planlib.results.plan_table import dates
from planlib.site.operations import Key, label_of
from planlib.site.rules.crews import crew_needs_of
from planlib.site.rules.timeline import Violation
from planlib.site.site import Site


@dataclass(frozen=True)
class Change:
    """One job that moved, was added or was dropped. Times are periods."""

    key: Key
    was: int | None
    now: int | None
    gain: float | None = None  # before the cost of moving; None where the change is forced
    group: tuple[Key, ...] = ()  # the other jobs that must move with it for that gain
    broken: tuple[Violation, ...] = ()  # by a forced move, if it alone went back

    @property
    def is_forced(self) -> bool:
        return self.gain is None

    @property
    def label(self) -> str:
        return label_of(self.key)


def changes_table(site: Site, changes: Sequence[Change]) -> pd.DataFrame:
    """Return a row for each change. Its starts are dates, or else day numbers."""

    def when(periods: list[int | None]) -> Any:
        known = np.array([period or 0 for period in periods], dtype=np.int64)
        days = [site.horizon.day_at(period) for period in known]
        starts = pd.Series(dates(site, known) if site.horizon.start_date else days)
        return starts.mask(np.array([period is None for period in periods], dtype=bool))

    return pd.DataFrame(
        {
            "job": [change.label for change in changes],
            "was": when([change.was for change in changes]),
            "now": when([change.now for change in changes]),
            "forced": [change.is_forced for change in changes],
            "gain": np.array([change.gain for change in changes], dtype=float),
            "crews": ["; ".join(crew_needs_of(site, change.key)) for change in changes],
            "together_with": ["; ".join(map(label_of, change.group)) for change in changes],
        }
    )
