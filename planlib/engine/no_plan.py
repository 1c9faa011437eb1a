"""For a site that is proved to have no plan: the reason and the remedy, in words."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from planlib.cells.lengths import Portion, length_as_cell
from planlib.cells.reading import join_names
from planlib.cells.rows import Row
from planlib.engine.conflicts import Change, Diagnosis, Rule, minimal_conflict
from planlib.engine.feasibility import PlanFinder
from planlib.engine.mends import smallest_mend
from planlib.engine.past import instance_under
from planlib.results.terms import Terms
from planlib.site.rules.kinds import KIND_OF_TABLE
from planlib.site.site import Site

# The share of the time for one change, so that a hard one cannot keep others from being tried.
_SHARE_PER_QUESTION = 0.05
_AFTER_THE_CHANGE = {
    True: "With it, the site has a valid plan.",
    False: "Another conflict remains; check again after this change.",
    None: "That mends these rows; check again for other conflicts.",
}


def _as_written(row: Row, column: str, value: Any) -> str:
    if value is None:
        return "empty"
    if row.definition.column(column).kind == "length" or isinstance(value, Portion):
        value = length_as_cell(value)
    if isinstance(value, tuple):
        return join_names(value)
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _row_in_words(site: Site, row: Row) -> str:
    kind = KIND_OF_TABLE[row.table]
    columns = kind.stated_columns(row)
    cells = ", ".join(f"{column} {_as_written(row, column, row[column])}" for column in columns)
    aside = kind.aside(row, site)
    return f"  {row.place.in_file}: {cells}" + (f" ({aside})" if aside else "")


def _change_in_words(site: Site, change: Change) -> str:
    row, column, value, _ = change
    step = f"{_as_written(row, column, row[column])} to {_as_written(row, column, value)}"
    if isinstance(value, float) and site.settings.decimal_mark == "comma":
        step = step.replace(".", ",")
    subject = KIND_OF_TABLE[row.table].subject(row)
    return f"Smallest change: {column} of {subject}: {step} ({row.place.in_file})."


def _remedy(diagnosis: Diagnosis, conflict: list[Rule], rows: list[Row]) -> list[str]:
    change = smallest_mend(diagnosis, conflict, rows)
    if change is None:
        return [
            "No change to a single cell was found to mend it. Remove or loosen one of these rows."
        ]
    mends_all = diagnosis.has_plan(diagnosis.rules, change)
    if mends_all is False:  # other rules may need the same cell to move further
        further = smallest_mend(diagnosis, diagnosis.rules, rows)
        if further:
            change = further
            mends_all = True
    return [_change_in_words(diagnosis.site, change), _AFTER_THE_CHANGE[mends_all]]


def _blame_rows(site: Site, terms: Terms, seconds: float, patience: float) -> list[str]:
    """Return the lines that list the conflicting rows, and give the smallest mend."""
    diagnosis = Diagnosis(site, terms, seconds)
    conflict = diagnosis.conflict()
    rows = diagnosis.rows_at_fault(conflict)
    days = site.horizon.days_left
    heading = f"No plan meets these rows of {site.settings.place.file} together in {days} days"
    if terms.freeze_until is not None:
        heading += f", with the plan frozen until day {terms.freeze_until:g}"
    lines = [f"{heading}:", *(_row_in_words(site, row) for row in rows)]
    if diagnosis.finder.undecided:
        lines.append("Time ran out before every row was shown to be needed.")
    diagnosis.finder.patience = patience
    return lines + _remedy(diagnosis, conflict, rows)


def _blame_limit_on_moves(site: Site, terms: Terms, seconds: float) -> list[str]:
    """Return a line that says how many moves would give a plan, if more would."""
    finder = PlanFinder(time.time() + seconds)

    def has_plan(max_moves: int | None) -> bool | None:
        return finder.has_plan(instance_under(site, replace(terms, max_moves=max_moves)))

    if terms.max_moves is None or not has_plan(None):
        return []
    too_few = terms.max_moves
    enough = len(site.operations)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if has_plan(middle):
            enough = middle
        else:
            too_few = middle
    return [
        (
            f"The plan in use breaks rules that {terms.max_moves} moves cannot mend. "
            f"Raise max_moves to {enough}."
        )
    ]


def _blame_own_constraints(site: Site, terms: Terms, seconds: float) -> list[str]:
    """Return the lines that name the own constraints at fault, if any may be."""
    own = terms.own
    if not own:
        return []
    finder = PlanFinder(time.time() + seconds)

    def has_plan(kept: list[int]) -> bool | None:
        fewer = replace(terms, own=own.rows(np.isin(own.origin, kept)))
        return finder.has_plan(instance_under(site, fewer))

    without_them = has_plan([])
    if without_them is False:
        return []
    if without_them is None:
        return [
            (
                f"No plan meets your own constraints ({own.name}) and the site's rules. "
                "Check the site alone first."
            )
        ]
    needed = minimal_conflict(list(range(len(own.labels))), lambda kept: has_plan(kept) is False)
    return [
        (
            "Your own constraints are the cause: "
            "the site has a valid plan without them, but none that meets these:"
        ),
        *(f"  {own.labels[number]}" for number in needed),
        "Loosen or remove one of them.",
    ]


def why_no_plan(site: Site, terms: Terms, seconds: float) -> tuple[str, ...]:
    """Return, line by line, what conflicts and how to mend it."""
    deadline = time.time() + seconds
    lines = _blame_own_constraints(site, terms, seconds)
    terms = replace(terms, own=None)
    if not lines:
        lines = _blame_limit_on_moves(site, terms, seconds / 2)
    if not lines:
        terms = replace(terms, max_moves=None)
        lines = _blame_rows(site, terms, deadline - time.time(), _SHARE_PER_QUESTION * seconds)
    return tuple(lines)
