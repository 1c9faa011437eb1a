"""Telling a shutdown's own rows from those for the same work on other equipment."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import TypeVar

from planlib.cells.reading import join_names
from planlib.files.lists.mappings import Suggestion
from planlib.files.lists.rows import Row
from planlib.files.lists.subjects import NUMBERED
from planlib.site.horizon import Horizon
from planlib.site.site import Site
from planlib.tables.names import ShutdownNames

LEAST_TAG = 100  # a number from here up is more likely a conveyor's than a count
AnyRow = TypeVar("AnyRow", bound=Row)


def number_after(names: ShutdownNames, written: str) -> int | None:
    """Return the number in 'name 2', unless that is a shutdown's whole name."""
    numbered = NUMBERED.fullmatch(written)
    is_numbered = numbered and names.get(numbered[1]) and not names.get(written)
    return int(numbered[2]) if numbered and is_numbered else None


def counting_numbers(numbers: Iterable[int], count: int, horizon: Horizon) -> Callable[[int], bool]:
    """Return a test of whether a number after a name counts operations.

    'Belt change 2' may be the second belt change, but 'Belt change 204' is another belt's.
    """
    times_used = Counter(numbers)
    years = range(0)
    if horizon.start_date:
        years = range(horizon.date_of(1).year - 1, horizon.date_of(horizon.days).year + 2)

    def counts_operations(number: int) -> bool:
        in_a_run = number < LEAST_TAG and (times_used[number - 1] or times_used[number + 1])
        is_a_count = bool(1 <= number <= count or in_a_run)
        return number in years or (is_a_count and times_used[number] <= 1)

    return counts_operations


def stopped_by(site: Site, shutdown: str, least_loss: float = 1) -> list[str]:
    """Return the nodes and links at which a shutdown, or one of its operations, takes so much."""
    names = shutdown, shutdown.rpartition("#")[0]
    impacts = (row for row in site.tables.impacts if row.shutdown in names)
    return [name for row in impacts if row.loss >= least_loss for name in row.at]


def _own_places(site: Site, shutdown: str) -> set[str]:
    """Return the nodes and links on which a shutdown's work may be booked."""
    row = site.shutdown(shutdown)
    labels = (f"{shutdown}#{number}" for number in site.series[shutdown].numbers)
    at = {name for label in (shutdown, *labels) for name in stopped_by(site, label, 0)}
    own = at.union([row.meter.at] if row.meter and row.meter.at else [])
    for label, link in zip(site.network.links, site.tables.links, strict=True):
        if label in at:
            own |= {link.from_, link.to}
        if link.to in at:
            own.add(label)
    nodes = (node.name for node in site.tables.nodes)
    named = (it for it in nodes if re.search(rf"\b{re.escape(it)}\b", shutdown, re.IGNORECASE))
    return own.union(named) if at else set()


def _stem(name: str) -> str:
    """Return what 'crusher 1' and 'Crusher B' have in common."""
    return re.sub(r"\d+|\b\w\b|\W", "", name.casefold())


def on_own_equipment(shutdown: str, rows: list[AnyRow], wanted: int | None = None) -> list[AnyRow]:
    """Return a shutdown's rows without those for other equipment, which are noted as skipped.

    Where the list's tags do not show which is the shutdown's own, that is noted as a query.
    `wanted` is how many rows a plan needs of it.
    """
    reading = rows[0].reading
    column = reading.chosen.get("asset")
    own = _own_places(reading.site, shutdown) if column else set()
    if not column or not own:
        return rows
    tagged = [row for row in rows if row.text("asset") or row.sense.place.names]
    tagged = [row for row in tagged if row.sense.job.header != column.header]
    others = [row for row in tagged if own.isdisjoint(row.sense.place.names)]
    tags = list(dict.fromkeys(row.text("asset") for row in others))
    are_known = [bool(row.sense.place.names) for row in others]
    is_plain = len(others) < len(tagged) or (all(are_known) and column.role == "asset")
    if others and not is_plain:
        has_siblings = not set(map(_stem, own)).isdisjoint(map(_stem, tags))
        if (len(tags) == 1 or len(rows) == wanted) and not any(are_known) and not has_siblings:
            reading.problems.warn(
                reading.file,
                f"'{tags[0]}' is taken as the equipment of '{shutdown}'. "
                "To be sure of that, state it in mappings.",
            )
            return rows
        at = join_names(stopped_by(reading.site, shutdown, 0) or [shutdown])
        reading.query(
            others[0].index,
            f"'{column.header}' does not show which rows of '{shutdown}' are on its equipment.",
            Suggestion(column.header, tags[0], at, "or ignore"),
            *(Suggestion(column.header, tag, "ignore", f"or {at}") for tag in tags[1:]),
        )
    for row in others:
        row.skip("for other equipment")
    return [row for row in rows if row.index not in reading.skipped]
