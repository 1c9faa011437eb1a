"""Cells whose value depends on other cells: percentages, and intervals in years."""

from dataclasses import replace

from planlib.cells.lengths import (
    DAYS_IN_A_YEAR,
    Months,
    Portion,
    length_in_words,
)
from planlib.cells.rows import Row
from planlib.errors import Problems
from planlib.site.horizon import Horizon
from planlib.site.operations import periods_of
from planlib.tables.plant import PROFILE_ATTRIBUTES, Profile
from planlib.tables.shutdowns import Shutdown
from planlib.tables.tables import Tables


def _with_interval(row: Shutdown, is_dated: bool, problems: Problems) -> Shutdown:
    """Return the row with an interval in years worked out.

    Years are calendar months, unless there is no calendar or each interval runs from the last
    operation. They are then 365 days. Beside a life, months become days in the same way.
    """
    every = row["every"]
    if not isinstance(every, Months):
        return row
    drifts = row.given.get("every_from", "due") != "due"
    if row["life"] is not None:
        remedy = "Beside a life, it runs from the last operation."
    elif every.in_years and (drifts or not is_dated):
        remedy = "For calendar years, set every_from to due." if is_dated else ""
    else:
        return row
    days = every.count * DAYS_IN_A_YEAR / 12
    if row["life"] is not None:
        days //= 1
    if remedy:
        problems.warn(row.place, f"every is read as {length_in_words(days)}. {remedy}")
    return row.changed(every=int(days) if days.is_integer() else days)


def with_tolerances(row: Shutdown, problems: Problems) -> Shutdown:
    """Return the row with each tolerance in percent worked out from its interval."""
    for column in ("tolerance", "early", "late"):
        cell = row[column]
        if not isinstance(cell, Portion):
            continue
        if row.recurs:
            row = row.changed(**{column: Portion(cell.share, row.interval)})
            continue
        if not row.unread & {"every", "life"}:
            problems.add(
                row.place,
                f"{column}: {cell.as_written} is a share of every, which is empty. Fill it in.",
            )
        row = row.changed(**{column: None})
    return row


def _with_last_start(row: Shutdown, horizon: Horizon) -> Shutdown:
    """Return the row with a last_start, if last_end is all that its interval needs."""
    # A variant of a site states the rate that was estimated for it, which is still an estimate.
    is_variant = "meter_rate" in row.given and row.running_pace
    kept = {name: row.derived[name] for name in ("meter_rate", "pace") if is_variant}
    can_be_placed = row.is_whole and (horizon.start_date or not row.has_dates)
    only_the_end_counts = row["every_from"] == "end" or row["every"] is None
    is_enough = "last_end" in row.given and row.recurs and only_the_end_counts
    if not (can_be_placed and is_enough):
        return replace(row, derived=kept)
    start = horizon.stop(row.last_end) - periods_of(row.duration, horizon)
    return replace(row, derived=kept | {"last_start": horizon.day_at(min(start, -1))})


def _with_repeat(row: Row, is_dated: bool) -> Row:
    """Return the row with a repeat in years as 365 days each, if there is no calendar."""
    step = row["repeat"]
    if isinstance(step, Months) and step.in_years and not is_dated:
        return row.changed(repeat=step.count * DAYS_IN_A_YEAR / 12)
    return row


def _with_value(row: Profile, tables: Tables, problems: Problems) -> Profile:
    """Return a profile's row with a value in percent worked out from its item's own."""
    value = row.value
    attribute = row.attribute
    if not isinstance(value, Portion):
        return row
    items = [item for table in PROFILE_ATTRIBUTES.get(attribute, ()) for item in tables[table]]
    whole = next((item.given.get(attribute) for item in items if item["name"] == row.item), None)
    if whole is None and row.item and attribute:
        problems.add(
            row.place,
            f"value: {value.as_written} is a share of the {attribute} of '{row.item}', "
            "which states none. "
            "Give it one, or write an amount here.",
        )
    return row.changed(value=Portion(value.share, whole or 0.0))


def resolve_relative(tables: Tables, horizon: Horizon, problems: Problems) -> Tables:
    """Return the tables with each such cell worked out. Names must be resolved first."""
    is_dated = bool(horizon.start_date)
    shutdowns = []
    for row in tables.shutdowns:
        row = _with_last_start(_with_interval(row, is_dated, problems), horizon)
        shutdowns.append(with_tolerances(row, problems))
    profiles = (_with_value(row, tables, problems) for row in tables.profiles)
    resolved = tables.changed(shutdowns=shutdowns, profiles=profiles)
    repeating = ("windows", "blackouts", "profiles")
    return resolved.changed(
        **{name: (_with_repeat(row, is_dated) for row in resolved[name]) for name in repeating}
    )
