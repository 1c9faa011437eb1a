"""The grade that each link carries, and the rows that hold a blend to its specification."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.errors import CellError, Problems
from planlib.site.cells.rows import Row, Tables
from planlib.site.names import Names


@dataclass(frozen=True)
class Blend:
    row: Row
    links: Array  # into its node
    grades: Array


def _grades_carried(tables: Tables, stated: dict[str, float]) -> list[set[float | str]]:
    """By link: every grade that can reach it. The name of a node stands for ore from there that has none."""
    links, into = tables["links"], defaultdict(list)
    for position, link in enumerate(links):
        into[link["to"]].append(position)
    own = [stated.get(link["name"], stated.get(link["from"])) for link in links]
    carried: list[set[float | str]] = [
        {grade} if grade is not None else set() if into[link["from"]] else {link["from"]}
        for link, grade in zip(links, own, strict=True)
    ]
    growing = True
    while growing:
        growing = False
        for position in (position for position, grade in enumerate(own) if grade is None):
            reaching = carried[position].union(*(carried[feed] for feed in into[links[position]["from"]]))
            growing, carried[position] = growing or reaching != carried[position], reaching
    return carried


def _why_unknown(link: Row, carried: set[float | str], quality: str) -> str:
    name = link["name"] or f"{link['from']} → {link['to']}"
    subject = f"the {quality} grade on '{name}' ({link.place.in_file})"
    if ungraded := sorted(source for source in carried if isinstance(source, str)) or [link["from"]] * (not carried):
        return f"{subject} is unknown. Give '{ungraded[0]}' a row in grades."
    return (
        f"{subject} depends on an earlier mix, which is not linear. "
        f"Put the blend where the grades first meet, or give '{link['from']}' a fixed grade in grades."
    )


def _stated_grades(tables: Tables, problems: Problems) -> dict[str, dict[str, float]]:
    """By quality, in lower case, and then by item."""
    stated, blended = defaultdict[str, dict[str, float]](dict), {r["quality"].casefold() for r in tables["blends"]}
    for row in tables["grades"]:
        if row["item"] in (grades := stated[row["quality"].casefold()]):
            problems.add(row.place, f"'{row['item']}' already has a grade of {row['quality']}. Keep one row.")
        if not grades and row["quality"].casefold() not in blended:
            problems.warn(
                row.place, f"no blend limits {row['quality']}, so its grades bind nothing. Add one to blends."
            )
        grades[row["item"]] = row["value"]
    return stated


def find_blends(tables: Tables, problems: Problems) -> list[Blend]:
    blends, stated = [], _stated_grades(tables, problems)
    qualities = Names({row["quality"].casefold(): row["quality"] for row in tables["grades"]}.values(), "grades")
    for row in tables["blends"]:
        try:
            carried = _grades_carried(tables, stated[qualities.find(row["quality"]).casefold()])
        except CellError as error:
            problems.add(row.place, f"quality: {error}")
            continue
        links = [position for position, link in enumerate(tables["links"]) if link["to"] == row["node"]]
        unknown = [k for k in links if len(carried[k]) != 1 or isinstance(min(carried[k]), str)]
        for link in unknown:
            problems.add(row.place, _why_unknown(tables["links"][link], carried[link], row["quality"]))
        if not links:
            problems.add(row.place, f"node: no link enters '{row['node']}'. Name the node where the ores meet.")
        elif not unknown:
            blends.append(Blend(row, np.array(links), grades := np.array([min(carried[k]) for k in links])))
            if grades.max() < (row["min"] or 0) or (row["max"] is not None and grades.min() > row["max"]):
                problems.warn(
                    row.place,
                    f"no mix of {row['quality']} grades from {grades.min():g} to {grades.max():g} meets these limits, "
                    f"so nothing can enter '{row['node']}'. Check them, and that both tables use one unit.",
                )
    return blends


def blend_rows(blends: list[Blend], links: int) -> sp.csr_array:
    """Rows x links, at least 0. A limit that every feed meets needs none."""
    rows = []
    for blend in blends:
        for column, sign in (("min", 1), ("max", -1)):
            if blend.row[column] is not None and (margin := sign * (blend.grades - blend.row[column])).min() < 0:
                rows.append(np.bincount(blend.links, margin / abs(margin).max(), links))
    return sp.csr_array(np.array(rows).reshape(-1, links))
