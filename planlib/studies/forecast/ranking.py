"""Scenarios ranked by their forecasts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from planlib.results.result import Result
from planlib.studies.batch import Batch
from planlib.studies.carried_over.table import work_carried_over
from planlib.studies.forecast.draws import Gain, Trial, run_trials

_COLUMNS = ["forecast", "forecast_throughput", "forecast_change", "forecast_error"]


def rank_by_forecast(
    results: Mapping[str, Result], batch: Batch | None = None, draws: int = 200, seed: int = 0
) -> pd.DataFrame:
    """Return a row per scenario, in order, with its plan's forecast on the same draws.

    `forecast` is the mean objective, and `forecast_throughput` the mean throughput.
    `forecast_change` is the change from the first scenario, with the standard `forecast_error`. It
    is like for like: each is charged for the maintenance that it leaves owing. `forecast_rank` is 1
    for the best by that measure.

    Args:
        results: Results, by scenario. The first is the baseline.
        batch: Runs the simulations, and keeps their results.
        draws: How many times to simulate each plan.
        seed: For the random numbers.
    """
    planned = {name: result for name, result in results.items() if result.outcome}
    trials = {name: Trial.of(result).checked() for name, result in planned.items()}
    found = run_trials(batch or Batch(), trials, draws, seed)
    fair = {name: found[name].objective + work_carried_over(planned[name]) for name in planned}
    baseline = fair.get(next(iter(results)), np.nan)
    rows = {
        name: (each.objective.mean(), each.throughput.mean(), *Gain.of(fair[name] - baseline))
        for name, each in found.items()
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=_COLUMNS)
    means = pd.Series({name: each.mean() for name, each in fair.items()}, dtype=float)
    table["forecast_rank"] = means.rank(method="first", ascending=False)
    return table.reindex(list(results)).astype(float).rename_axis("scenario").reset_index()
