"""The work that a plan leaves out, and why."""

import numpy as np
import pandas as pd

from planlib.arrays import Array
from planlib.instance.rules import NEEDS, ROUNDING
from planlib.site.operations import label_of
from planlib.site.plan import Plan, start_indices
from planlib.site.rules.budget import BUDGETS, spending, spent_by
from planlib.site.rules.kinds import timeline_of
from planlib.site.rules.scope_check import cover_of
from planlib.site.site import Site


def _obstacles(site: Site, starts: Array) -> dict[int, str]:
    """Return what keeps each optional job out, where it could not simply be added to the plan."""
    is_left_out = site.leaves_out(starts)
    is_open = site.rules.allowed[:, : site.periods]
    found = dict.fromkeys(np.flatnonzero(~is_open.any(axis=1)).tolist(), "no start is open to it")
    for op, other, _, _, kind in site.rules.scope_ties.tolist():
        if kind == NEEDS and is_left_out[other]:
            found.setdefault(op, f"it follows {site.operations[other].label}, which is left out")
    for budget in BUDGETS:
        limit = getattr(site.settings, budget)
        if limit is not None:
            spare = limit * ROUNDING - spent_by(site, budget, starts).sum()
            least = np.where(is_open, spending(site, budget), np.inf).min(axis=1)
            for op in np.flatnonzero(least > max(spare, 0)).tolist():
                found.setdefault(op, f"it does not fit in the {budget.replace('_', ' ')}")
    return found


def left_out_table(site: Site, plan: Plan, otherwise: str) -> pd.DataFrame:
    """Return a row for each operation that is left out. `otherwise` is the last reason."""
    starts = start_indices(site, plan)
    ops = np.flatnonzero(site.leaves_out(starts)).tolist()
    timeline = timeline_of(site, plan, {})
    obstacles = _obstacles(site, starts) if ops else {}
    rows = []
    for op in ops:
        key = site.operations[op].key
        row = site.shutdown(key[0])
        reason = obstacles.get(op, otherwise)
        if row.skip_cost is None:
            larger = cover_of(timeline, key)
            reason = f"it is covered by {label_of(larger)}" if larger else "nothing covers it"
        rows.append((*key, reason, row.cost, row.skip_cost or 0.0))
    return pd.DataFrame(rows, columns=["shutdown", "occurrence", "reason", "cost", "skip_cost"])
