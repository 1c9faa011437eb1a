"""Breakdowns: the ways in which assets fail. Only the forecast reads them."""

import math
from collections.abc import Iterable, Sequence

from planlib.cells.columns import Column, length, reference, table
from planlib.cells.lengths import DAYS_IN_A_YEAR
from planlib.cells.rows import Row, Tables
from planlib.errors import Problems
from planlib.limits import MAX_BREAKDOWNS
from planlib.site.rules.base import Draft, RuleKind
from planlib.site.rules.impacts import warn_of_sources

BREAKDOWNS = table(
    "breakdowns",
    "A row per way of failing. The forecast reads it, and the optimisers do not.",
    reference(
        "at",
        "Links or nodes, as in impacts. Those of one row fail together.",
        "nodes",
        "links",
        kind="list",
    ),
    length("mttr", "Mean time to repair, such as 6h.", least=0, required=True),
    Column(
        "availability",
        "number",
        "The share of time up, such as 97%. Give this or mtbf.",
        most=1,
        measure="share",
    ),
    length("mtbf", "Mean time up between breakdowns, by the clock.", least=0),
    Column(
        "loss",
        "number",
        "Share of capacity lost. What is left multiplies with other rows and planned losses.",
        1.0,
        most=1,
        measure="share",
    ),
    Column(
        "repair_spread",
        "number",
        "Standard deviation of repair times over their mean, for lognormal repairs. "
        "Empty is exponential.",
        most=10,
        is_ratio=True,
    ),
    Column(
        "renewed_by",
        "list",
        "For wear: age counts from the end of the last operation of these shutdowns.",
        refers=("shutdowns",),
    ),
    Column(
        "shape",
        "number",
        "For wear: (age / mtbf) ^ shape breakdowns are expected by any age.",
        1.0,
        most=20,
    ),
    Column("events", "whole", "How many logged stops the row rests on. A label for reports."),
)


class Breakdowns(RuleKind):
    tables = (BREAKDOWNS,)

    def validate(self, draft: Draft, problems: Problems) -> None:
        sound = []
        for row in draft.whole_rows("breakdowns"):
            warn_of_sources(row, draft, problems)
            _validate_wear(row, draft, problems)
            mistakes = _mistakes(row)
            for mistake in mistakes:
                problems.add(row.place, mistake)
            if not mistakes and row["shape"] == 1:  # with wear, the rate depends on the plan
                sound.append(row)
            if not row["loss"]:
                problems.warn(row.place, "loss is 0, so these breakdowns stop nothing.")
        refuse_too_many(sound, [1 / days_up(row) for row in sound], problems)

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return ()


def days_up(row: Row) -> float:
    """Return a row's mtbf, or the one that its availability implies."""
    if row["mtbf"] is not None:
        return float(row["mtbf"])
    down = 1 - row["availability"]
    return float(row["mttr"] * row["availability"] / down) if down else math.inf


def refuse_too_many(rows: Sequence[Row], per_day: Sequence[float], problems: Problems) -> None:
    """Report the row that fails most often, if all of them together are too many to simulate."""
    if DAYS_IN_A_YEAR * sum(per_day) <= MAX_BREAKDOWNS:
        return
    rate, row = max(zip(per_day, rows, strict=True), key=lambda pair: pair[0])
    cells = "mtbf" if row["mtbf"] is not None else "mttr and availability"
    if row["shape"] != 1:
        cells += ", shape and renewed_by"
    problems.add(
        row.place,
        f"fails at up to {DAYS_IN_A_YEAR * rate:.2g} times a year, and the limit for a whole site "
        f"is {MAX_BREAKDOWNS:,}. Check {cells}, and the units. "
        "For stops this frequent, lower the capacity instead.",
    )


def _mistakes(row: Row) -> list[str]:
    found = [
        f"{column} is 0. Use more than 0."
        for column in ("mttr", "availability", "mtbf", "shape")
        if row[column] == 0
    ]
    if row["availability"] is None and row["mtbf"] is None:
        found.append("says nothing of how often it fails. Fill in availability or mtbf.")
    if row["availability"] is not None and row["mtbf"] is not None:
        found.append("has both availability and mtbf, which could disagree. Clear one.")
    return found


def _validate_wear(row: Row, draft: Draft, problems: Problems) -> None:
    for name in row["renewed_by"] or ():
        if name not in draft.shutdowns.counts:
            problems.add(row.place, f"renewed_by: '{name}' is one operation. Name its shutdown.")
    if row["renewed_by"] and row["shape"] == 1:
        problems.warn(
            row.place, "renewed_by has no effect with a shape of 1. For wear, give a shape above 1."
        )
    if row["shape"] != 1 and not row["renewed_by"]:
        problems.warn(
            row.place, "has a shape, but nothing renews it, so it is new on day 1 and only ages."
        )
