"""Checks across columns and rows: those that hold for every table, and then each kind's own."""

from planlib.cells.rows import Row
from planlib.errors import Problems
from planlib.limits import MAX_LINK_DAYS, MAX_OPERATIONS, MAX_STARTS
from planlib.site.horizon import Horizon
from planlib.site.rules.base import Draft
from planlib.site.rules.kinds import KINDS
from planlib.site.rules.plant import has_prices


def _validate_size(draft: Draft, problems: Problems) -> None:
    tables = draft.tables
    horizon = draft.horizon
    count = sum(known or 0 for known in draft.shutdowns.counts.values())
    most = min(MAX_OPERATIONS, MAX_STARTS // horizon.periods)
    if count > most:
        problems.add(
            tables.shutdowns[-1].place,
            f"{count:,} operations are past the limit of {most:,}. Plan a shorter horizon.",
        )
    if max(len(tables.links), len(tables.nodes)) * horizon.periods > MAX_LINK_DAYS:
        steps = "days" if horizon.per_day == 1 else "periods"
        remedy = "Use fewer days" if horizon.per_day == 1 else "Use fewer days, or a longer period"
        problems.add(
            tables.settings.place,
            f"links times {steps} is past the limit of {MAX_LINK_DAYS:,}. {remedy}.",
        )


def _is_reversed(row: Row, low: str, high: str, horizon: Horizon) -> bool:
    """Return whether a range ends before it begins. A whole day at its end counts in full."""
    if row[low] is None or row[high] is None:
        return False
    if row.definition.column(high).kind != "day":
        return bool(row[low] > row[high])
    first = horizon.day(row[low])
    last = horizon.day(row[high])
    return first >= last + 1 if horizon.is_whole_day(row[high]) else first > last


def _validate_dates_and_ranges(draft: Draft, row: Row, problems: Problems) -> None:
    if row.has_dates and not draft.horizon.start_date:
        if "start_date" not in draft.tables.settings.unread:
            problems.add(
                row.place, "has a date, but settings has no start_date. Set it, or use day numbers."
            )
        return
    for low, high in row.definition.ranges:
        if _is_reversed(row, low, high, draft.horizon):
            problems.add(
                row.place, f"{low} ({row[low]}) is past {high} ({row[high]}). Swap or correct them."
            )


def validate(draft: Draft, problems: Problems) -> None:
    """Report every mistake that no single cell shows."""
    _validate_size(draft, problems)
    for rows in draft.tables.values():
        for row in rows:
            _validate_dates_and_ranges(draft, row, problems)
    for kind in KINDS:
        kind.validate(draft, problems)
    settings = draft.tables.settings
    if settings.objective == "money" and not has_prices(draft.tables):
        problems.add(
            settings.place, "the objective is money, but no link has a price. Add one in links."
        )
