"""Small helpers for the wording of messages."""

from collections.abc import Iterable, Sequence


def plural(noun: str, count: float) -> str:
    """Return the noun in the form that goes with this count."""
    return noun if abs(count) == 1 else f"{noun}s"


def rounded(value: float, digits: int) -> str:
    """Return "62,900" for 62,877 at three digits: with commas, and with no exponent."""
    nearest = float(f"{value:.{digits}g}")
    return f"{nearest:,.12g}"


def listed(items: Iterable[str]) -> str:
    """Return "a, b and c"."""
    *rest, last = items
    return f"{', '.join(rest)} and {last}" if rest else last


def first_few(items: Sequence[str], most: int) -> list[str]:
    """Return at most so many items, followed by "and 3 more" if any are left out."""
    if len(items) <= most:
        return list(items)
    return [*items[:most], f"and {len(items) - most} more"]
