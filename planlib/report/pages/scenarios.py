"""Scenarios side by side, with their bounds."""

from collections.abc import Mapping
from typing import Any, Literal

import pandas as pd

from planlib.report.html import Html
from planlib.report.templating import render
from planlib.results.result import Result
from planlib.site.site import Site

Finding = Literal["gain", "loss", "same", "open", "infeasible"]


def site_of(results: Mapping[Any, Result]) -> Site:
    """Return the first scenario's site."""
    return next(iter(results.values())).site


def what_is_proved(change: Any, noise: float) -> Finding:
    """Return what a row of `changes_table` proves. It is "open" where the run cannot tell."""
    if pd.isna(change.objective_change):
        return "infeasible" if change.status == "infeasible" else "open"
    if change.change_low > noise:
        return "gain"
    if change.change_high < -noise:
        return "loss"
    return "same" if change.change_low >= -noise and change.change_high <= noise else "open"


def scenarios(results: Mapping[str, Result], changes: pd.DataFrame) -> Html:
    """Return every scenario with its bound, and whether its difference from the first is proved.

    Args:
        results: Results, by scenario. The first is the baseline.
        changes: From `studies.changes_table`.
    """
    rows = changes.assign(proved=[None, *changes.proved[1:]])
    if changes.objective.notna().all():
        rows = rows.drop(columns="status")
    return render("scenarios.side_by_side", site_of(results), rows)
