"""Variants of a site that the studies try."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from planlib.cells.rows import Row
from planlib.errors import CellError, InputError, Problems
from planlib.site.site import Site, build_site
from planlib.tables.editing import added
from planlib.tables.names import Names
from planlib.tables.plant import Profile
from planlib.tables.timing import Gap

PILE_ROOM = ("live_capacity", "overstock_capacity")


def find_names(
    parameter: str, wanted: Iterable[str], known: Iterable[str], table: str
) -> list[str]:
    """Return a parameter's names as the site spells them. Raises InputError for an unknown one."""
    names = Names(known, table)
    try:
        return [names.find(str(name)) for name in ([wanted] if isinstance(wanted, str) else wanted)]
    except CellError as error:
        raise InputError(f"parameter {parameter}: {error}") from None


def numbers(parameter: str, values: Any) -> list[Any]:
    """Return a parameter as a list of different numbers. Raises InputError for anything else."""
    listed = list(values) if isinstance(values, list | tuple) else [values]
    if not all(isinstance(value, int | float) and not isinstance(value, bool) for value in listed):
        raise InputError(f"parameter {parameter} is {values!r}. Give numbers, such as [0, 1, 2].")
    return list(dict.fromkeys(listed))


def revalidated(site: Site, **rows: Iterable[Row]) -> Site:
    """Return the site with these rows, checking each cell, as it came from a parameter."""
    changed = site.tables.changed(**rows)
    return replace(build_site(changed, Problems()), sources=site.sources).with_settings()


class Limit(NamedTuple):
    """The cells of one row that state a capacity."""

    table: str
    row: Row
    columns: tuple[str, ...]


def scaled(site: Site, limits: Iterable[Limit], factor: float) -> Site:
    """Return the site with these limits scaled, and the profiles that replace them."""
    tables = {**site.tables, "stockpiles": site.tables.piles}
    changed: dict[str, Sequence[Row]] = {}
    cells = set()
    for table, target, columns in limits:
        stated = (column for column in columns if target[column] is not None)
        larger = target.changed(**{column: target[column] * factor for column in stated})
        rows = changed.get(table, tables[table])
        changed[table] = [larger if row.place == target.place else row for row in rows]
        cells |= {(target.given.get("name"), column) for column in columns}

    def followed(profile: Profile) -> Profile:
        if (profile.item, profile.attribute) in cells and profile.value is not None:
            return profile.changed(value=profile.value * factor)
        return profile

    return site.with_rows(**changed, profiles=map(followed, site.tables.profiles))


def with_breakdowns(site: Site, rows: Iterable[Mapping[str, Any]] | pd.DataFrame) -> Site:
    """Return the site with more rows in `breakdowns`, such as those from `planlib.read_stops`.

    They take the place of the site's own rows at the same links or nodes, and a warning says so.

    Args:
        site: A Site.
        rows: A table with the columns of `breakdowns`.
    """
    listed = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
    if not isinstance(listed, list | tuple) or not all(isinstance(it, Mapping) for it in listed):
        raise InputError(
            "breakdowns: give a list of rows, such as [{at: mill, availability: 97%, mttr: 6h}]."
        )
    problems = Problems()
    tables = site.tables
    for cells in listed:
        tables = added(
            tables, "breakdowns", {str(name): it for name, it in cells.items()}, problems
        )
    more = site._with_tables(tables, problems)
    own = len(site.tables.breakdowns)
    new = more.tables.breakdowns[own:]
    covered = {frozenset(row.at) for row in new}
    kept = []
    for row in more.tables.breakdowns[:own]:
        if frozenset(row.at) in covered:
            problems.warn(row.place, "is left out, as the breakdowns that were given replace it.")
        else:
            kept.append(row)
    problems.issue_warnings()
    return more.with_rows(breakdowns=[*kept, *new]) if len(kept) < own else more


def gap_pairs(site: Site, pairs: Sequence[Sequence[str]] | None) -> list[tuple[str, str]]:
    """Return the given (first, second) pairs, or by default every gap between two majors."""
    majors = {row.name for row in site.tables.shutdowns if row.kind == "major"}
    known = list(site.series) + [op.label for op in site.operations]
    if not pairs:
        pairs = [
            (row.first, row.second) for row in site.tables.gaps if {row.first, row.second} <= majors
        ]
    if not pairs or any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
        raise InputError("parameter gaps: name the gaps to vary, as [[first, second], ...].")
    return [
        (first, second)
        for first, second in (find_names("gaps", pair, known, "shutdowns") for pair in pairs)
    ]


def gap_scenarios(
    site: Site,
    pairs: Sequence[Sequence[str]] | None,
    baseline: int,
    throughout: Sequence[int],
    singly: Sequence[int],
) -> dict[str, Site]:
    """Return variants of the site, by name, with other gaps in days between some shutdowns.

    Args:
        site: A Site.
        pairs: The first and second shutdown of each gap. By default, every gap between two majors.
        baseline: The gap of every pair in the first variant.
        throughout: Gaps to give to all pairs at once.
        singly: Gaps to give to one pair at a time.
    """
    varied = gap_pairs(site, pairs)

    def variant(days: dict[tuple[str, str], int]) -> Site:
        """Return the site with these gaps. Rows keep their places, so its own give itself."""
        rows = {
            (row.first, row.second, 0 if (row.first, row.second) in days else k): row
            for k, row in enumerate(site.tables.gaps, 1)
        }
        for (a, b), gap in days.items():
            new = Gap.of({"first": a, "second": b}, site.settings.place)
            rows[a, b, 0] = rows.get((a, b, 0), new).changed(min=gap, max=gap)
        return revalidated(site, gaps=rows.values())

    scenarios = {
        f"all at {gap}": variant(dict.fromkeys(varied, gap))
        for gap in [*numbers("baseline", baseline), *numbers("throughout", throughout)]
    }
    for gap, pair in ((gap, pair) for gap in numbers("singly", singly) for pair in varied):
        scenarios[f"{pair[0]} to {pair[1]} at {gap}"] = variant(
            dict.fromkeys(varied, baseline) | {pair: gap}
        )
    return scenarios


def penalty_scenarios(
    site: Site, penalties: Sequence[float], stockpiles: Sequence[str] | None
) -> dict[str, Site]:
    """Return a variant of the site for each overstock penalty, by name, in rising order.

    Args:
        site: A Site.
        penalties: The values of `overstock_penalty` to try.
        stockpiles: The piles that get it. By default, all.
    """
    names = site.network.stock.names
    varied = find_names("stockpiles", stockpiles or names, names, "stockpiles")
    if not varied or site.in_money:
        raise InputError(
            "The penalty study needs a site with stockpiles whose objective is tonnes."
        )

    def variant(penalty: float) -> Site:
        rows = [
            row.changed(overstock_penalty=penalty) if row.name in varied else row
            for row in site.tables.piles
        ]
        return revalidated(site, stockpiles=rows)

    return {
        f"penalty {penalty:g}": variant(penalty)
        for penalty in sorted(numbers("penalties", penalties))
    }


def product_limit_scenarios(
    site: Site, links: Sequence[str], common_limit: float
) -> dict[str, Site]:
    """Return the site with its limits on each product, and without them.

    Args:
        site: A Site.
        links: The links that carry the products.
        common_limit: What each link may carry without its own limit.
    """
    varied = find_names(
        "links", links or (), (row.name for row in site.tables.links if row.name), "links"
    )
    if not varied:
        raise InputError("parameter links: name the links that carry each product.")
    limit = numbers("common_limit", common_limit)[0]
    rows = [
        row.changed(capacity=max(limit, row.capacity or 0))
        if row.name in varied and row.capacity is not None
        else row
        for row in site.tables.links
    ]
    profiles = [
        row
        for row in site.tables.profiles
        if not (row.item in varied and row.attribute == "capacity")
    ]
    return {
        "with product limits": site,
        "without product limits": revalidated(site, links=rows, profiles=profiles),
    }
