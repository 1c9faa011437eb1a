"""Numbers, ranges and times as a manager would write them."""

import math
import re
from collections.abc import Callable

import pandas as pd

from planlib.limits import MAX_DAYS
from planlib.site.horizon import Horizon

_MOST_HOURS = 72  # a longer time reads better in days
_ROUNDING = 1e-7  # of a total
_STEP_DECIMALS = 5  # of the last digit kept: what lies beyond must not tip it up or down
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


def _to_digits(value: float, digits: int, rounded: Callable[[float], float]) -> float:
    if not math.isfinite(value) or abs(value) < _NOISE:
        return value
    step = 10.0 ** (math.floor(math.log10(abs(value))) + 1 - digits)
    return rounded(round(value / step, _STEP_DECIMALS)) * step


def to_two_digits(value: float) -> float:
    return _to_digits(value, 2, round)


def roughly(value: float | None, signed: bool = False, beside: float = 0.0) -> str:
    """Return a gain or a loss to two digits, since the inputs support no more."""
    return number(None if value is None else to_two_digits(value), signed, beside)


def total(value: float | None) -> str:
    """Return a total to three digits."""
    return number(None if value is None else _to_digits(value, 3, round))


def at_least(value: float) -> float:
    """Return a proved least, cut to two digits so that it stays true."""
    return _to_digits(value, 2, math.floor)


def at_most(value: float) -> float:
    """Return a proved most, raised to two digits so that it stays true."""
    return _to_digits(value, 2, math.ceil)


def within(share: float) -> str:
    """Return a proved share, raised to one digit if it is under 1%, and otherwise to two."""
    return f"{number(_to_digits(100 * share, 1 if share < 0.01 else 2, math.ceil))}%"


def about(value: float, error: float) -> str:
    """Return `total`, without the digits that lie below a standard error."""
    if error > 0 and math.isfinite(value):
        value = round(value, -math.floor(math.log10(2 * error)))
    return total(value)


def chance(share: float) -> str:
    """Return a share of draws. No number of draws shows a thing to be certain."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def share_removed(share: float) -> str:
    """Return a share of something that is removed. One that leaves a little is not called 100%."""
    return "over 99%" if 0.995 <= share < 1 else percent(share, 0)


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


def day_of(horizon: Horizon, period: int) -> str:
    """Return the day that holds a period, as a date or else as a day number."""
    day = horizon.day_at(period - period % horizon.per_day)
    if not horizon.start_date or abs(day) > MAX_DAYS:
        return f"day {day}"
    date = horizon.date_of(day)
    return f"{date.day} {date:%b %Y}"


def when(horizon: Horizon, period: int) -> str:
    """Return the start of a period as a date, or as a day number if the site has no dates."""
    if not horizon.start_date or abs(period) > MAX_DAYS * horizon.per_day:
        return f"day {horizon.day_at(period):.6g}"
    moment = horizon.moment(period)
    day = f"{moment.day} {moment:%b %Y}"
    return f"{day} {moment:%H:%M}" if horizon.has_clock else day


def unnumbered(label: str) -> str:
    """Return "reline" for "reline#2"."""
    return re.sub(r"(?<=\S)#\d+$", "", label)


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


def rough_range(low: float, high: float, unit: str) -> str:
    """Return `proved_range`, widened to two digits."""
    return proved_range(at_least(low), at_most(high), unit)


def amount(low: float, high: float, unit: str) -> str:
    """Return a proved range of gains or of losses, widened to two digits.

    The sentence gives its sign. `high` may be NaN.
    """
    least = number(at_least(low))
    if pd.isna(high):
        return f"at least {least} {unit}"
    return f"{' to '.join(dict.fromkeys([least, number(at_most(high))]))} {unit}"
