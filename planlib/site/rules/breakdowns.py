"""Breakdowns: the ways in which assets fail. Only the forecast reads them."""

import math
from collections.abc import Iterable, Sequence

from planlib.cells.lengths import DAYS_IN_A_YEAR
from planlib.cells.rows import Row, whole
from planlib.errors import Problems
from planlib.limits import MAX_BREAKDOWNS
from planlib.site.rules.base import Draft, RuleKind
from planlib.site.rules.impacts import warn_of_sources
from planlib.tables.plant import Breakdown
from planlib.tables.tables import Tables


class Breakdowns(RuleKind):
    tables = ("breakdowns",)

    def validate(self, draft: Draft, problems: Problems) -> None:
        sound = []
        for row in whole(draft.tables.breakdowns):
            warn_of_sources(row, draft, problems)
            _validate_wear(row, draft, problems)
            mistakes = _mistakes(row)
            for mistake in mistakes:
                problems.add(row.place, mistake)
            if not mistakes and row.shape == 1:  # with wear, the rate depends on the plan
                sound.append(row)
            if not row.loss:
                problems.warn(row.place, "loss is 0, so these breakdowns stop nothing.")
        refuse_too_many(sound, [1 / days_up(row) for row in sound], problems)

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return ()


def days_up(row: Breakdown) -> float:
    """Return a row's mtbf, or the one that its availability implies."""
    if row.mtbf is not None:
        return float(row.mtbf)
    up = row.availability or 0
    return row.mttr * up / (1 - up) if up < 1 else math.inf


def refuse_too_many(
    rows: Sequence[Breakdown], per_day: Sequence[float], problems: Problems
) -> None:
    """Report the row that fails most often, if all of them together are too many to simulate."""
    if DAYS_IN_A_YEAR * sum(per_day) <= MAX_BREAKDOWNS:
        return
    rate, row = max(zip(per_day, rows, strict=True), key=lambda pair: pair[0])
    cells = "mtbf" if row.mtbf is not None else "mttr and availability"
    if row.shape != 1:
        cells += ", shape and renewed_by"
    problems.add(
        row.place,
        f"fails at up to {DAYS_IN_A_YEAR * rate:.2g} times a year, and the limit for a whole site "
        f"is {MAX_BREAKDOWNS:,}. Check {cells}, and the units. "
        "For stops this frequent, lower the capacity instead.",
    )


def _mistakes(row: Breakdown) -> list[str]:
    found = [
        f"{column} is 0. Use more than 0."
        for column in ("mttr", "availability", "mtbf", "shape")
        if row[column] == 0
    ]
    if row.availability is None and row.mtbf is None:
        found.append("says nothing of how often it fails. Fill in availability or mtbf.")
    if row.availability is not None and row.mtbf is not None:
        found.append("has both availability and mtbf, which could disagree. Clear one.")
    return found


def _validate_wear(row: Breakdown, draft: Draft, problems: Problems) -> None:
    for name in row.renewed_by or ():
        if name not in draft.shutdowns.counts:
            problems.add(row.place, f"renewed_by: '{name}' is one operation. Name its shutdown.")
    if row.renewed_by and row.shape == 1:
        problems.warn(
            row.place, "renewed_by has no effect with a shape of 1. For wear, give a shape above 1."
        )
    if row.shape != 1 and not row.renewed_by:
        problems.warn(
            row.place, "has a shape, but nothing renews it, so it is new on day 1 and only ages."
        )
