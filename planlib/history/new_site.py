"""The rolled site while it is being made: its tables, and the operations that they ask for."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from planlib.cells.rows import Record, Row
from planlib.errors import Place, Problems
from planlib.history.account import Account
from planlib.history.actuals import History
from planlib.history.progress import Progress
from planlib.instance.rules import Rules
from planlib.site.horizon import horizon_of
from planlib.site.operations import Key, Workload, build_operations
from planlib.site.reach import Reach, reach_of
from planlib.site.relative import resolve_relative
from planlib.site.rules.kinds import lower_timing, open_starts
from planlib.site.rules.series import SeriesBuilder
from planlib.site.site import Site
from planlib.tables.shutdowns import Shutdown
from planlib.tables.tables import TABLES, Tables


def label_of(key: Key) -> str:
    return f"{key[0]}#{key[1]}"


class NewSite:
    """Each step of a roll changes these tables. Times are periods from the new day 1."""

    def __init__(
        self,
        old: Site,
        history: History,
        progress: Mapping[str, Progress],
        tables: Tables,
        account: Account,
    ) -> None:
        self.old = old
        self.history = history
        self.progress = dict(progress)
        self.account = account
        self.horizon = horizon_of(tables.settings, Problems())
        self.tables = resolve_relative(tables, self.horizon, Problems())
        self.missed: set[Key] = set()  # operations whose last start has gone by

    def set_rows(self, table: str, rows: Iterable[Row]) -> None:
        self.tables = self.tables.changed(**{table: rows})
        for derived in ("work", "rules", "reach"):
            vars(self).pop(derived, None)

    def add(self, table: str, cells: Mapping[str, Any]) -> None:
        """Add a row. None is an empty cell."""
        row = TABLES[table].record(TABLES[table], {}, Place("roll", table)).changed(**cells)
        self.set_rows(table, [*self.tables[table], row])

    def change(self, row: Record, **cells: Any) -> Record:
        """Change some cells of a row, and return it as it then is."""
        changed = row.changed(**cells)
        self.set_rows(row.table, [changed if it is row else it for it in self.tables[row.table]])
        return changed

    def remove(self, row: Row) -> None:
        self.set_rows(row.table, [other for other in self.tables[row.table] if other is not row])

    def shutdown(self, name: str) -> Shutdown:
        return next(row for row in self.tables.shutdowns if row.name == name)

    def override(self, key: Key, **cells: Any) -> None:
        """Set some cells of one operation's row in `occurrences`."""
        label = label_of(key)
        row = next((row for row in self.tables.occurrences if row.shutdown == label), None)
        if row is None:
            self.add("occurrences", {"shutdown": label} | cells)
        else:
            self.change(row, **cells)

    @cached_property
    def work(self) -> Workload:
        tables = self.tables
        builder = SeriesBuilder(tables, self.horizon, open_starts)
        series = {row.name: builder.series(row) for row in tables.shutdowns}
        return Workload(
            tables, self.horizon, series, build_operations(tables, self.horizon, series)
        )

    @cached_property
    def rules(self) -> Rules:
        return lower_timing(self.work)

    @cached_property
    def reach(self) -> Reach:
        return reach_of(self.work, self.rules)

    @property
    def ends_as_before(self) -> bool:
        return self.history.today + self.horizon.periods == self.old.periods

    def new_key(self, old_key: Key) -> Key | None:
        """Return an operation of the old site by its new number, or None if its turn is over."""
        name, number = old_key
        number -= self.progress[name].passed
        return (name, number) if number > 0 else None

    def old_key(self, key: Key) -> Key:
        name, number = key
        return name, number + self.progress[name].passed

    def planned(self, key: Key) -> int | None:
        """Return when the plan in use starts an operation, if it has it."""
        start = self.history.plan.get(self.old_key(key))
        return None if start is None else start - self.history.today

    def when(self, period: int) -> str:
        """Return the start of a period in words."""
        return self._in_words(self.horizon.start_as_cell(period))

    def until(self, stop: int) -> str:
        """Return the end of a range in words."""
        return self._in_words(self.horizon.end_as_cell(stop))

    def _in_words(self, cell: object) -> str:
        return f"day {cell:g}" if isinstance(cell, int | float) else str(cell)[:16]

    def confine(self, key: Key, duration: int, first: int, last: int | None, note: str) -> None:
        """Let an operation start only from period `first` to period `last`, which may be open.

        A further window would add to any that it has, so it is then hemmed in by blackouts.
        """
        horizon = self.horizon
        cells = {"shutdown": label_of(key), "roll_note": note}
        earliest = horizon.start_as_cell(first) if first > 0 else None
        latest = None if last is None else horizon.start_as_cell(last)
        if last is not None and (last + 1) % horizon.per_day == 0:
            latest = horizon.end_as_cell(last + 1)
        if earliest is None and latest is None:
            return
        has_windows = any(row.shutdown in (key[0], label_of(key)) for row in self.tables.windows)
        is_exact = last is None or (first <= last and horizon.last_start(latest) == last)
        if is_exact and not has_windows:
            self.add("windows", cells | {"earliest": earliest, "latest": latest})
            return
        if earliest is not None:
            self.add("blackouts", cells | {"to": horizon.end_as_cell(first)})
        if last is not None:
            self.add("blackouts", cells | {"from": horizon.start_as_cell(last + duration)})
