"""A site's capacities, and the sets of them that gain only when they are raised together."""

from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from planlib.adapters.own_constraints import with_own_rows
from planlib.engine.evaluator import Evaluator
from planlib.results.terms import Terms
from planlib.site.plan import start_indices
from planlib.site.site import Site
from planlib.studies.tasks import write_answer
from planlib.studies.variants import PILE_ROOM, Limit, scaled

_SETS = 3  # that are looked for; each takes a pricing for every capacity
_LARGEST_SET = 4  # more capacities at once are an expansion, not a bottleneck
# Of what all the capacities gain beyond their single gains: a set must keep this much. Of three
# equal lines side by side, one is then enough.
_KEPT_SHARE = 0.25
# Of a set's gain. With less to show for being raised together, its members tell the story alone.
_JOINT_SHARE = 0.2


class Capacity(NamedTuple):
    kind: str
    item: str
    limit: Limit


def capacities(site: Site) -> list[Capacity]:
    """Return each limit on a link, on shared equipment or on a pile."""
    tables = site.tables
    found = [
        Capacity("link", label, Limit("links", row, ("capacity",)))
        for label, row in zip(site.network.links, tables.links, strict=True)
    ]
    for row in tables.nodes:
        limit = Limit("nodes", row, ("max_inflow",))
        found.append(Capacity("shared equipment", f"inflow to {row.name}", limit))
    for group in tables.shared_outflows:
        item = f"outflow of {' and '.join(group.nodes)}"
        found.append(
            Capacity("shared equipment", item, Limit("shared_outflows", group, ("capacity",)))
        )
    for pile in tables.piles:
        found.append(Capacity("stockpile", pile.name, Limit("stockpiles", pile, PILE_ROOM)))
    profiled = {(row.item, row.attribute) for row in tables.profiles}

    def is_stated(limit: Limit) -> bool:
        column = limit.columns[0]
        return limit.row[column] is not None or (limit.row.given.get("name"), column) in profiled

    return [each for each in found if is_stated(each.limit)]


def _joint_sets(
    single_gains: list[float], surplus: Callable[[frozenset[int]], float], slight: float
) -> Iterator[frozenset[int]]:
    """Yield sets that share no member, and that each need all of theirs.

    It raises every capacity, and then puts back each that is not needed. `surplus` is what a set
    gains beyond the single gains of its members.
    """
    pool = sorted(range(len(single_gains)), key=lambda member: -single_gains[member])
    for _ in range(_SETS):
        # One that gains alone may gain the same tonnes as a set, and so hide it.
        while pool and single_gains[pool[0]] > 0 and not surplus(frozenset(pool)) > slight:
            del pool[0]
        chosen = frozenset(pool)
        if len(chosen) < 2 or not surplus(chosen) > slight:
            return
        enough = _KEPT_SHARE * surplus(chosen)
        for member in pool:
            if surplus(chosen - {member}) >= enough:
                chosen -= {member}
        yield chosen
        pool = [member for member in pool if member not in chosen]


def run_joint_search(
    site: Site, folder: Path, terms: Terms, more: float, single_gains: list[float], slight: float
) -> None:
    """Answer with each small set of capacities that bind together, and its gain for the plan."""
    assert terms.start is not None
    starts = start_indices(site, terms.start)
    limits = [each.limit for each in capacities(site)]

    @cache
    def value(raised: frozenset[int]) -> float:
        larger = scaled(site, (limits[member] for member in raised), 1 + more)
        return Evaluator(larger, with_own_rows(larger, terms)).value(starts)

    def gain(raised: frozenset[int]) -> float:
        return value(raised) - value(frozenset())

    def surplus(raised: frozenset[int]) -> float:
        return gain(raised) - sum(single_gains[member] for member in raised)

    def is_worth_listing(raised: frozenset[int]) -> bool:
        return len(raised) <= _LARGEST_SET and surplus(raised) >= _JOINT_SHARE * gain(raised)

    found = filter(is_worth_listing, _joint_sets(single_gains, surplus, slight))
    write_answer(folder, [[sorted(each), gain(each)] for each in found])
