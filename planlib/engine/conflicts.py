"""Why there is no plan: a minimal set of the user's rows that conflict."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

from planlib.cells.lengths import Portion
from planlib.cells.rows import Row
from planlib.engine.feasibility import PlanFinder
from planlib.engine.past import instance_under
from planlib.errors import InputError
from planlib.results.terms import Terms
from planlib.site.rules.kinds import KIND_OF_TABLE, KINDS
from planlib.site.site import Site
from planlib.tables.plant import Profile, Stockpile
from planlib.tables.shutdowns import Shutdown
from planlib.tables.timing import Crew

_AMPLE = 1e4  # times the largest pile: a capacity that stands for none, yet keeps the site bounded

Item = TypeVar("Item")
Rule = tuple[Row, ...]  # rows that stand or fall together


class Change(NamedTuple):
    """A new value for one cell. `size` is in days, or in tenths of an amount."""

    row: Row
    column: str
    value: Any
    size: float


def minimal_conflict(
    items: list[Item],
    conflicts: Callable[[list[Item]], bool],
    kept: Sequence[Item] = (),
    test_kept: bool = False,
) -> list[Item]:
    """Return some items that conflict together with `kept`, and of which none can be dropped.

    This is QuickXplain. `test_kept` says that `kept` alone might already conflict.
    """
    if test_kept and conflicts(list(kept)):
        return []
    if len(items) <= 1:
        return items
    front = items[: len(items) // 2]
    back = items[len(items) // 2 :]
    from_back = minimal_conflict(back, conflicts, [*kept, *front], test_kept=True)
    from_front = minimal_conflict(front, conflicts, [*kept, *from_back], test_kept=bool(from_back))
    return from_front + from_back


def _is_among(row: Row, rows: Iterable[Row]) -> bool:
    """Return whether this very row is one of them. Two rows with the same cells are equal."""
    return any(row is other for other in rows)


class Diagnosis:
    """Asks whether a site has a plan with only some of its rules, or with one cell changed."""

    def __init__(self, site: Site, terms: Terms, seconds: float) -> None:
        self.site = site
        self.terms = terms
        self.finder = PlanFinder(time.time() + seconds)
        self._ample = _AMPLE * max(site.ceilings.typical_flow, site.ceilings.stock.max(initial=0))
        order = list(site.tables)
        rules = [rule for kind in KINDS for rule in kind.rules(site.tables)]
        self.rules = sorted(rules, key=lambda rule: order.index(rule[0].table))

    def _tables_with(self, kept: list[Rule], change: Change | None) -> dict[str, list[Row]]:
        """Return the site's tables with only the `kept` rules, and perhaps one change."""
        kept_rows = {id(row) for rule in kept for row in rule}
        lifted = {id(row) for rule in self.rules for row in rule} - kept_rows
        profiled: list[Crew | Stockpile] = [*self.site.tables.crews, *self.site.tables.stockpiles]
        lifted_items = {row.name for row in profiled if id(row) in lifted}

        def variant(original: Row) -> Row | None:
            row = original
            if change and change.row is original:
                row = row.changed(**{change.column: change.value})
            if id(original) in lifted:
                return KIND_OF_TABLE[row.table].lifted(row, self.site, self._ample)
            if (
                isinstance(row, Profile)
                and isinstance(row.value, Portion)
                and row.item in lifted_items
            ):
                return row.changed(value=float(row.value))  # it must not follow its item
            return row

        return {
            name: [row for row in map(variant, rows) if row is not None]
            for name, rows in self.site.tables.items()
        }

    def has_plan(
        self, kept: list[Rule], change: Change | None = None, quick: bool = False
    ) -> bool | None:
        """Return whether a plan meets just these rules. None if undecided, or no valid site."""
        try:
            variant = instance_under(
                self.site.with_rows(**self._tables_with(kept, change)), self.terms
            )
        except (InputError, KeyError):
            return None
        return self.finder.has_plan(variant, quick)

    def conflict(self) -> list[Rule]:
        """Return rules that conflict.

        None can be dropped, except perhaps a shutdown's own, whose work the others name.
        """
        rules = self.rules
        work = []
        if self.has_plan(rules, quick=True) is False:
            rules = minimal_conflict(
                rules, lambda kept: self.has_plan(kept, quick=True) is False, test_kept=True
            )
            named = self.shutdowns_named(
                [row for rule in rules for row in rule if row.table != "shutdowns"]
            )
            work = [rule for rule in rules if _is_among(rule[0], named)]
        others = [rule for rule in rules if not any(rule is each for each in work)]
        return work + minimal_conflict(
            others, lambda kept: self.has_plan(kept) is False, work, test_kept=True
        )

    def rows_at_fault(self, conflict: list[Rule]) -> list[Row]:
        """Return the conflict's rows, and those of the shutdowns whose work does not fit."""
        rows = [row for rule in conflict for row in rule]
        if not rows:
            return self._overlong_series()[:1]
        names = {name for kind in KINDS for name in kind.also_at_fault(rows, self.site)}
        shutdowns = self.site.tables.shutdowns
        rows += [row for row in shutdowns if row.name in names and not _is_among(row, rows)]
        return sorted(rows, key=lambda row: row.place)

    def shutdowns_named(self, rows: list[Row]) -> list[Shutdown]:
        """Return the further rows of `shutdowns` that these rows name, the most work first."""
        named: set[str] = set()
        for row in rows:
            for column, cell in row.given.items():
                if "shutdowns" in row.definition.column(column).refers:
                    named.update(cell if isinstance(cell, tuple) else [cell])
        named |= {name.rpartition("#")[0] for name in named}
        site = self.site
        others = [
            row for row in site.tables.shutdowns if row.name in named and not _is_among(row, rows)
        ]
        return sorted(others, key=lambda row: -row.duration * site.series[row.name].count)

    def _overlong_series(self) -> list[Row]:
        """Return the series that are too long for the horizon, which fail with no rule at all."""
        site = self.site
        found: list[Row] = []
        for row in site.tables.shutdowns:
            durations = site.durations[site.named[row.name]].tolist()
            if durations and not site.settings.finish_within_horizon:
                durations[-1] = 1
            if sum(durations) > site.periods:
                found.append(row)
        return found
