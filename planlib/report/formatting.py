"""Numbers, ranges and times as a manager would write them."""

import math

import pandas as pd

from planlib.site.horizon import Horizon
from planlib.site.limits import MAX_DAYS

_MOST_HOURS = 72  # a longer time reads better in days
_ROUNDING = 1e-7  # of a total
_NOISE = 1e-6  # a difference between two equal figures


def is_rounding(value: float, beside: float) -> bool:
    """Return whether a figure is no more than rounding, beside such a total."""
    return bool(abs(value) <= _ROUNDING * abs(beside) or abs(value) < _NOISE)


def number(value: float | None, signed: bool = False, beside: float = 0.0) -> str:
    """Return a whole number from 100 up, and otherwise three significant digits.

    What is only rounding `beside` a total is 0.
    """
    if value is None or not math.isfinite(value):
        return "–"
    if is_rounding(value, beside):
        return "0"
    digits = max(2 - math.floor(math.log10(abs(value))), 0)
    sign = "+" if signed else ""
    text = f"{round(value, digits):{sign},.{digits}f}"
    if digits:
        text = text.rstrip("0").rstrip(".")
    return text.replace("-", "−")


def about(value: float, error: float) -> str:
    """Return `number`, without the digits that lie below a standard error."""
    if error > 0 and math.isfinite(value):
        value = round(value, -math.floor(math.log10(2 * error)))
    return number(value)


def chance(share: float) -> str:
    """Return a share of draws. No number of draws shows a thing to be certain."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def signed(value: float | None, beside: float | None = None) -> str:
    """Return a change, with its sign."""
    return number(value, signed=True, beside=beside or 0.0)


def percent(share: float | None, digits: int = 2) -> str:
    if share is None or not math.isfinite(share):
        return "–"
    return f"{share + 0:.{digits}%}".replace("-", "−")


def counted(count: float, noun: str) -> str:
    """Return "1 day" or "2.5 days"."""
    return f"{round(count, 2):,.10g} {noun if count == 1 else noun + 's'}"


def time_taken(periods: float, per_day: int) -> str:
    """Return a length of time in days, or in hours if it is short and no whole number of days."""
    hours = periods * 24 / per_day
    if hours % 24 and hours < _MOST_HOURS:
        return counted(hours, "hour")
    return counted(hours / 24, "day")


def when(horizon: Horizon, period: int) -> str:
    """Return the start of a period as a date, or as a day number if the site has no dates."""
    if not horizon.start_date or abs(period) > MAX_DAYS * horizon.per_day:
        return f"day {horizon.day_at(period):.6g}"
    moment = horizon.moment(period)
    day = f"{moment.day} {moment:%b %Y}"
    return f"{day} {moment:%H:%M}" if horizon.has_clock else day


def proved_range(low: float, high: float, unit: str = "") -> str:
    """Return the range of a change, with signs. NaN is an open end."""
    if pd.isna(low) and pd.isna(high):
        return "not known"
    if pd.isna(low):
        span = f"at most {signed(high)}"
    elif pd.isna(high):
        span = f"at least {signed(low)}"
    else:
        span = " to ".join(dict.fromkeys([signed(low), signed(high)]))
    return f"{span} {unit}".strip()


def amount(low: float, high: float, unit: str) -> str:
    """Return a range of gains or of losses, whose sign the sentence gives. `high` may be NaN."""
    if pd.isna(high):
        return f"at least {number(low)} {unit}"
    return f"{' to '.join(dict.fromkeys([number(low), number(high)]))} {unit}"
