"""Several scenarios, like for like."""

import warnings
from collections.abc import Mapping

import pandas as pd

from planlib.errors import InputWarning
from planlib.results.result import Result
from planlib.studies.carried_over.table import is_reversed, like_for_like, reversal_in_words
from planlib.studies.differences import changes_table


def fair_changes_table(results: dict[str, Result]) -> pd.DataFrame:
    """Return `changes_table`, with each scenario's `like_for_like` figure and its change.

    `reversed` says that a scenario's gain or loss on the first is gone, like for like.
    """
    baseline = next(iter(results.values()))
    fair = pd.Series([like_for_like(result) for result in results.values()], dtype=float)
    return changes_table(results).assign(
        like_for_like=fair,
        like_for_like_change=fair - fair[0],
        reversed=[is_reversed(baseline, result) for result in results.values()],
    )


def warn_of_reversals(results: Mapping[str, Result]) -> None:
    """Warn where what is carried over reverses a change from the first, or which one is best."""
    first = next(iter(results))
    pairs = [(first, name) for name in results]
    fair = {name: result.like_for_like or 0 for name, result in results.items() if result.outcome}
    if fair:
        best = max(fair, key=lambda name: results[name].priced.objective)
        fairest = max(fair, key=lambda name: fair[name])
        if first not in (best, fairest):
            pairs.append((fairest, best))
    for before, after in pairs:
        if is_reversed(results[before], results[after]):
            subject = f"Against '{before}', '{after}'"
            words = reversal_in_words(results[before], results[after], subject)
            warnings.warn(words, InputWarning, stacklevel=3)
