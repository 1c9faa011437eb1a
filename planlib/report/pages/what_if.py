"""A sweep of one cell, and the timing rules by what they cost."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from planlib.report.formatting import is_rounding
from planlib.report.html import Html
from planlib.report.pages.scenarios import site_of
from planlib.report.templating import render
from planlib.results.result import Result
from planlib.studies.sweeps import Sweep


@dataclass(frozen=True)
class SweepFinding:
    """The value that gains most; or, if none gains, the one that loses most."""

    kind: Literal["no_plan", "no_change", "change"]
    value: str = ""
    change: float = 0.0  # between the plans found
    low: float = np.nan  # with `high`, the proved range of the change
    high: float = np.nan


def _sweep_finding(sweep: Sweep) -> SweepFinding:
    rows = sweep.table.dropna(subset="objective")
    if rows.empty:
        return SweepFinding("no_plan")
    others = rows[rows.scenario != sweep.baseline]
    if all(is_rounding(change, beside=rows.objective.max()) for change in others.objective_change):
        return SweepFinding("no_change")
    any_gains = others.objective_change.max() > 0
    row = others.loc[others.objective.idxmax() if any_gains else others.objective.idxmin()]
    return SweepFinding(
        "change", row.scenario, row.objective_change, row.change_low, row.change_high
    )


def swept(sweep: Sweep) -> Html:
    """Return a sweep as a sentence, a figure and a table."""
    unit = site_of(sweep.results).objective_unit
    return render("scenarios.swept", sweep, _sweep_finding(sweep), unit)


def rule_costs(result: Result, ranking: pd.DataFrame) -> Html:
    """Return the timing rules whose loosening gains.

    Args:
        result: From `solve` or `evaluate`.
        ranking: From `studies.rank_rules`.
    """
    tried = ranking.dropna(subset="gain")
    return render("scenarios.rule_costs", tried, tried[tried.gain > 0], result.site.objective_unit)
