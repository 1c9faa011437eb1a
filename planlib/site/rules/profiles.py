"""Profiles: a capacity, limit or price that takes another value over a range of days."""

from collections.abc import Iterable, Sequence

import numpy as np

from planlib.arrays import Array
from planlib.cells.rows import Row, whole
from planlib.errors import Problems
from planlib.site.horizon import Horizon
from planlib.site.operations import Workload
from planlib.site.rules.base import EITHER, Draft, Mend, RuleKind
from planlib.site.rules.repeats import recurrences, validate_repeats
from planlib.tables.plant import PROFILE_ATTRIBUTES, Profile
from planlib.tables.tables import Tables

_STOCK_LIMITS = ("minimum", "live_capacity", "overstock_capacity")


def by_period(tables: Tables, horizon: Horizon, rows: Sequence[Row], attribute: str) -> Array:
    """Return rows x periods: a column of these rows, after profiles. Empty is unlimited."""
    usual = [np.inf if row[attribute] is None else row[attribute] for row in rows]
    values = np.repeat(np.array(usual, dtype=float)[:, None], horizon.periods, axis=1)
    position = {row["name"]: k for k, row in enumerate(rows)}
    for profile in tables.profiles:
        if profile.attribute == attribute and profile.item in position:
            value = np.inf if profile.value is None else profile.value
            written = horizon.range(profile.from_, profile.to)
            for first, stop in recurrences(profile, written, horizon):
                values[position[profile.item], max(first, 0) : max(stop, 0)] = value
    return values


def cost_curves(work: Workload) -> tuple[Array, Array]:
    """Return curves x periods, the `cost` of a start, and each operation's curve among them."""
    tables = work.tables
    dated = {row.item for row in tables.profiles if row.attribute == "cost"}
    kinds = [(row.cost, row.name in dated and row.name) for row in tables.shutdowns]
    examples = dict(zip(kinds, tables.shutdowns, strict=True))
    position = {kind: k for k, kind in enumerate(examples)}
    curve = np.array([position[kinds[op.series]] for op in work.operations], dtype=np.int64)
    return by_period(tables, work.horizon, list(examples.values()), "cost"), curve


class Profiles(RuleKind[Profile]):
    tables = ("profiles",)
    mendable = (Mend("value", EITHER),)

    def validate(self, draft: Draft, problems: Problems) -> None:
        validate_repeats(draft, draft.tables.profiles, problems)
        defined = {
            name: set(draft.tables.names_in(name))
            for name in ("nodes", "links", "crews", "shutdowns")
        }
        defined["stockpiles"] = {
            name for name, kind in draft.node_kinds.items() if kind == "stockpile"
        }
        for row in whole(draft.tables.profiles):
            attribute = row.attribute
            owners = PROFILE_ATTRIBUTES[attribute]
            found = sum(row.item in defined[owner] for owner in owners)
            if not found:
                problems.add(
                    row.place,
                    f"'{row.item}' has no {attribute}. Name one of the {' or '.join(owners)}.",
                )
            elif found > 1:
                problems.add(row.place, f"'{row.item}' is both a link and a crew. Rename one.")
            if row.value is None and attribute in ("minimum", "price", "cost"):
                problems.add(row.place, f"value is empty. Give the {attribute}.")
            elif (row.value or 0) < 0 and attribute != "price":
                problems.add(row.place, "value is negative. Use at least 0.")

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        """Return the profiles of stock limits and of crews. Costs count with their budget."""
        crews = {row.name for row in tables.crews}
        rows = (row for row in tables.profiles if row.attribute != "cost")
        return [(row,) for row in rows if row.attribute in _STOCK_LIMITS or row.item in crews]

    def lifted(self, row: Profile, work: Workload, ample: float) -> Row:
        """Return the row with its loosest value, as the value that it hides might be stricter."""
        loosest = {"minimum": 0.0, "capacity": None}
        return row.changed(value=loosest.get(row.attribute, ample))
