"""What the bounds of two scenarios prove about the difference between them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from planlib.results.result import Result
from planlib.site.relaxes import relaxes

_TOLERANCE = 1e-7
_NEGLIGIBLE = 10  # times the solvers' rounding


def interval(result: Result) -> tuple[float, float]:
    """Return the range in which the optimum lies: from the plan's objective to its bound."""
    return (
        -np.inf if result.objective is None else result.objective,
        np.inf if result.bound is None else result.bound,
    )


def _is_relaxed(result: Result, other: Result) -> bool:
    """Return whether every plan that `other` could have is open to `result`, and worth as much."""
    if result.terms.is_replan or other.terms.is_replan:
        return False
    return result.terms.own_stamp == other.terms.own_stamp and relaxes(result.site, other.site)


def share_bounds(results: dict[str, Result]) -> dict[str, Result]:
    """Return the results, each with the best bound of any scenario whose limits are looser."""
    shared = dict(results)
    for name, result in results.items():
        for source, other in results.items():
            is_tighter = interval(other)[1] < interval(shared[name])[1]
            if result.outcome and is_tighter and _is_relaxed(other, result):
                bounded = replace(result, bound=other.bound).with_record(bound_from=source)
                shared[name] = bounded.adopting(result)
    return shared


def difference(result: Result, baseline: Result) -> tuple[float, float]:
    """Return the range in which the difference between two optima is proved to lie."""
    low, high = interval(result)
    base_low, base_high = interval(baseline)
    least = low - base_high
    most = high - base_low
    if result.outcome and baseline.outcome and _is_relaxed(result, baseline):
        least = max(least, 0.0)
    if result.outcome and baseline.outcome and _is_relaxed(baseline, result):
        most = min(most, 0.0)
    return least, most


def noise_in(result: Result) -> float:
    """Return how much of a result's objective may be only the solvers' rounding."""
    return max(_TOLERANCE * abs(result.objective or 0), result.site.value_noise)


def negligible(result: Result) -> float:
    """Return the change in a result's objective that is too small to list."""
    return _NEGLIGIBLE * noise_in(result)


def is_proved(result: Result, baseline: Result) -> bool:
    """Return whether two scenarios' optima are proved to differ."""
    low, high = difference(result, baseline)
    return bool(low > noise_in(baseline) or high < -noise_in(baseline))


def results_table(results: dict[str, Result]) -> pd.DataFrame:
    """Return a row per scenario: its status, objective, throughput, overstock, bound and gap.

    Args:
        results: Results, by scenario. The first is the baseline.
    """
    figures = ("objective", "throughput", "overstock", "bound", "gap")
    rows = [
        {"scenario": name} | {column: getattr(result, column) for column in ("status", *figures)}
        for name, result in results.items()
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(figures, float))


def changes_table(results: dict[str, Result]) -> pd.DataFrame:
    """Return `results_table`, with each scenario's change from the first.

    The change in the best possible objective is proved to lie from `change_low` to `change_high`.

    Args:
        results: Results, by scenario. The first is the baseline.
    """
    table = results_table(results)
    baseline = next(iter(results.values()))
    ranges = np.array([difference(result, baseline) for result in results.values()])
    ranges[np.isinf(ranges)] = np.nan
    return table.assign(
        throughput_change=table.throughput - table.throughput[0],
        objective_change=table.objective - table.objective[0],
        proved=[
            result.plan is not None and is_proved(result, baseline) for result in results.values()
        ],
        change_low=ranges[:, 0],
        change_high=ranges[:, 1],
    )
