"""The sentences that open a report: what to do, what it is worth, and what would change that."""

from typing import Any

import pandas as pd

from planlib.report.html import Html, number, paragraph


def finding(*sentences: str) -> Html:
    """The index of reports quotes it."""
    return paragraph(*sentences, style="finding")


def proved_range(low: float, high: float, unit: str) -> str:
    """Of a change, in words."""
    if pd.isna(low) and pd.isna(high):
        return "not known"
    if pd.isna(low) or pd.isna(high):
        return f"at most {number(high, True)} {unit}" if pd.isna(low) else f"at least {number(low, True)} {unit}"
    ends = dict.fromkeys(number(end, signed=True) for end in (low, high))
    return f"{' to '.join(ends)} {unit}".strip()


def amount(low: float, high: float, unit: str) -> str:
    """A range of gains or of losses, whose sign the sentence gives."""
    if pd.isna(high):
        return f"at least {number(low)} {unit}"
    return f"{' to '.join(dict.fromkeys(map(number, (low, high))))} {unit}"


def verdict(change: Any, noise: float) -> str:
    """For a row of `changes_table`: gain, loss or same where that is proved, and otherwise open."""
    if pd.isna(change.objective_change):
        return "infeasible" if change.status == "infeasible" else "open"
    if change.change_low > noise or change.change_high < -noise:
        return "gain" if change.change_low > noise else "loss"
    return "same" if change.change_low >= -noise and change.change_high <= noise else "open"


LONGER = "A longer time_limit may settle it."
