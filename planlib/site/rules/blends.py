"""Blends: limits on the mean grade of what enters a node, from the grade on each link."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.cells.rows import Row, whole
from planlib.errors import CellError, Problems
from planlib.site.rules.base import LOWER, RAISE, Draft, FlowRule, Mend
from planlib.site.rules.flow_rows import FlowRows
from planlib.tables.names import Names
from planlib.tables.plant import BlendLimit, Link
from planlib.tables.tables import Tables

CarriedGrade = float | str  # the name of a node stands for ore from there that has no grade


@dataclass(frozen=True)
class Blend:
    """A row of `blends`, with the links into its node and the grade that each carries."""

    row: BlendLimit
    links: Array
    grades: Array


class Blends(FlowRule):
    tables = ("grades", "blends")
    mendable = (Mend("min", LOWER), Mend("max", RAISE))

    def validate(self, draft: Draft, problems: Problems) -> None:
        for row in whole(draft.tables.blends):
            if row.min is None and row.max is None:
                problems.add(row.place, "sets no limit. Fill in min or max.")

    def lower(self, rows: FlowRows, problems: Problems) -> None:
        link_count = rows.into.shape[1]
        for blend in find_blends(rows.tables, problems):
            for column, sign in (("min", 1), ("max", -1)):
                if blend.row[column] is None:
                    continue
                margin = sign * (blend.grades - blend.row[column])
                if margin.min() < 0:  # a limit that every feed meets needs no row
                    terms = np.bincount(blend.links, margin / abs(margin).max(), link_count)
                    rows.at_least_zero(sp.csr_array(terms[None]))

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        return [(row,) for row in tables.blends]


def _stated_grades(tables: Tables, problems: Problems) -> dict[str, dict[str, float]]:
    """Return the grades by quality, in lower case, and then by item."""
    stated = defaultdict[str, dict[str, float]](dict)
    blended = {row.quality.casefold() for row in tables.blends}
    for row in tables.grades:
        quality = row.quality.casefold()
        if row.item in stated[quality]:
            problems.add(
                row.place, f"'{row.item}' already has a grade of {row.quality}. Keep one row."
            )
        if not stated[quality] and quality not in blended:
            problems.warn(
                row.place,
                f"no blend limits {row.quality}, so its grades bind nothing. Add one to blends.",
            )
        stated[quality][row.item] = row.value
    return stated


def _grades_carried(tables: Tables, stated: dict[str, float]) -> list[set[CarriedGrade]]:
    """Return, by link, every grade that can reach it."""
    links = tables.links
    into = defaultdict(list)
    for position, link in enumerate(links):
        into[link.to].append(position)

    carried: list[set[CarriedGrade]] = []
    inheriting = []
    for position, link in enumerate(links):
        grade = stated.get(link.name if link.name in stated else link.from_)
        if grade is not None:
            carried.append({grade})
        elif into[link.from_]:
            carried.append(set())
            inheriting.append(position)
        else:
            carried.append({link.from_})

    growing = True
    while growing:
        growing = False
        for position in inheriting:
            for feed in into[links[position].from_]:
                if not carried[feed] <= carried[position]:
                    carried[position] |= carried[feed]
                    growing = True
    return carried


def _why_unknown(link: Link, carried: set[CarriedGrade], quality: str) -> str | None:
    """Return why a link has no one known grade, or None if it has."""
    name = link.name or f"{link.from_} → {link.to}"
    subject = f"the {quality} grade on '{name}' ({link.place.in_file})"
    ungraded = sorted(source for source in carried if isinstance(source, str))
    if ungraded or not carried:
        source = ungraded[0] if ungraded else link.from_
        return f"{subject} is unknown. Give '{source}' a row in grades."
    if len(carried) > 1:
        return (
            f"{subject} depends on an earlier mix, which is not linear. "
            "Put the blend where the grades first meet, "
            f"or give '{link.from_}' a fixed grade in grades."
        )
    return None


def _warn_if_out_of_reach(blend: Blend, problems: Problems) -> None:
    row = blend.row
    lowest = blend.grades.min()
    highest = blend.grades.max()
    if highest < (row.min or 0) or (row.max is not None and lowest > row.max):
        problems.warn(
            row.place,
            f"no mix of {row.quality} grades from {lowest:g} to {highest:g} meets these limits, "
            f"so nothing can enter '{row.node}'. Check them, and that both tables use one unit.",
        )


def find_blends(tables: Tables, problems: Problems) -> list[Blend]:
    """Return each blend whose feeds all have a known grade, and report the others."""
    stated = _stated_grades(tables, problems)
    spellings = {row.quality.casefold(): row.quality for row in tables.grades}
    qualities = Names(spellings.values(), "grades")
    blends = []
    for row in tables.blends:
        try:
            quality = qualities.find(row.quality)
        except CellError as error:
            problems.add(row.place, f"quality: {error}")
            continue
        carried = _grades_carried(tables, stated[quality.casefold()])
        feeds = [position for position, link in enumerate(tables.links) if link.to == row.node]
        reasons = [_why_unknown(tables.links[feed], carried[feed], row.quality) for feed in feeds]
        for reason in filter(None, reasons):
            problems.add(row.place, reason)
        if not feeds:
            problems.add(
                row.place,
                f"node: no link enters '{row.node}'. Name the node where the ores meet.",
            )
        elif not any(reasons):
            blend = Blend(row, np.array(feeds), np.array([min(carried[feed]) for feed in feeds]))
            _warn_if_out_of_reach(blend, problems)
            blends.append(blend)
    return blends
