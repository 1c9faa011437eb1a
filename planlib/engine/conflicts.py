"""Why there is no plan: a minimal set of the user's rows that conflict, and the smallest change that mends it."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import product
from typing import Any

import numpy as np

from planlib.engine.feasibility import Oracle
from planlib.engine.past import restrict
from planlib.errors import CellError, InputError
from planlib.site.cells.lengths import Months, Portion, length_as_cell
from planlib.site.cells.reading import Habits, join_names, read_cell
from planlib.site.cells.rows import Row
from planlib.site.horizon import FURTHEST
from planlib.site.open_starts import periods_of
from planlib.site.replan import Replan
from planlib.site.rules.intervals import is_bound_by_due
from planlib.site.schema.tables import ALL, TABLES, WEEKDAYS
from planlib.site.site import Site

_WHOLE_ROWS = ("windows", "blackouts", "gaps", "no_overlaps", "alignments", "crew_needs", "blends")
# For the tables whose rows cannot simply be left out: the columns that state rules.
_RULE_COLUMNS = {
    "settings": ("resource_budget",),
    "shutdowns": ("every", "tolerance", "earliest", "latest", "last_start", "delay_cost", "start_on"),
    "occurrences": ("start",),
    "crews": ("capacity",),
    "stockpiles": ("minimum", "final_minimum", "live_capacity"),
}
_STOCK_ATTRIBUTES = ("minimum", "live_capacity", "overstock_capacity")
# Which way each column gives more room.
_LOOSER = {
    "settings": {"resource_budget": 1},
    "shutdowns": {"tolerance": 1, "earliest": -1, "latest": 1, "due": 0, "every": 0, "duration": -1, "count": -1},
    "occurrences": {"start": 0, "duration": -1},
    "windows": {"earliest": -1, "latest": 1},
    "blackouts": {"from": 1, "to": -1},
    "gaps": {"min": -1, "max": 1},
    "alignments": {"before": 1, "after": 1, "at_least": -1, "at_most": 1},
    "crews": {"capacity": 1},
    "crew_needs": {"amount": -1},
    "stockpiles": {"minimum": -1, "final_minimum": -1, "overstock_capacity": 1, "initial": 0},
    "profiles": {"value": 0},
    "blends": {"min": -1, "max": 1},
}
_SIZES_IN_TURN = (1, 4, math.inf)  # days: small changes to every cell are tried before large ones to any
_SHARE_PER_QUESTION = 0.05  # of the time: one change that is hard to decide must not keep the others from being tried
_ROOMY = 1e4  # times the largest pile: a capacity that stands for none, yet keeps the site bounded
_SUBJECT = ("name", "shutdown", "item", "node")


@dataclass(frozen=True)
class _Change:
    row: Row
    column: str
    value: Any
    size: float


def _subject(row: Row) -> str:
    if row.table == "gaps":
        return f"the gap from {row['first']} to {row['second']}"
    name = next((row.given[column] for column in _SUBJECT if column in row.given), "all shutdowns")
    return "the site" if row.table == "settings" else str(name)


def _show(row: Row, column: str, value: Any) -> str:
    if TABLES[row.table].columns[column].kind == "length" or isinstance(value, Portion):
        value = length_as_cell(value)
    return (
        join_names(value) if isinstance(value, tuple) else f"{value:.10g}" if isinstance(value, float) else str(value)
    )


def _describe(row: Row) -> str:
    columns = _RULE_COLUMNS["settings"] if row.table == "settings" else row.given
    return f"  {row.place.in_file}: " + ", ".join(f"{column} {_show(row, column, row[column])}" for column in columns)


def _minimal(
    items: list[Any], conflicts: Callable[[list[Any]], bool], kept: Sequence[Any] = (), grew: bool = False
) -> list[Any]:
    """QuickXplain: a subset that conflicts together with `kept`, and from which nothing can be dropped."""
    if grew and conflicts(list(kept)):
        return []
    if len(items) <= 1:
        return items
    front, back = items[: len(items) // 2], items[len(items) // 2 :]
    from_back = _minimal(back, conflicts, [*kept, *front], True)
    return _minimal(front, conflicts, [*kept, *from_back], bool(from_back)) + from_back


class _Diagnosis:
    def __init__(self, site: Site, replan: Replan, seconds: float) -> None:
        self.site, self.replan, self.oracle = site, replan, Oracle(time.time() + seconds)
        self.roomy = _ROOMY * max(site.ceilings.typical_flow, site.ceilings.stock.max(initial=0))
        crews = {row["name"] for row in site.tables["crews"]}
        self.rules: list[
            tuple[Row, ...]
        ] = []  # an operation's windows are alternatives, so they stand or fall together
        windows: dict[str, list[Row]] = {}
        for row in (row for rows in site.tables.values() for row in rows):
            if row.table == "windows":
                windows.setdefault(
                    row["shutdown"].rsplit("#", 1)[0] if self._shares_windows(row) else row["shutdown"], []
                ).append(row)
            elif row.table == "profiles":
                self.rules += [(row,)] * (row["attribute"] in _STOCK_ATTRIBUTES or row["item"] in crews)
            elif row.table in _WHOLE_ROWS or any(column in row.given for column in _RULE_COLUMNS.get(row.table, ())):
                self.rules.append((row,))
        self.rules += map(tuple, windows.values())

    def _shares_windows(self, row: Row) -> bool:
        return any(other["shutdown"] == row["shutdown"].rsplit("#", 1)[0] for other in self.site.tables["windows"])

    def variant(self, kept: list[tuple[Row, ...]], change: _Change | None = None) -> Site | None:
        """The site with only these rules, and perhaps one cell changed. None if that is no valid site."""
        dropped = {id(row) for rule in self.rules for row in rule} - {id(row) for rule in kept for row in rule}
        items = (*self.site.tables["crews"], *self.site.tables["stockpiles"])
        loosened = {row["name"] for row in items if id(row) in dropped}
        tables: dict[str, list[Row]] = {name: [] for name in self.site.tables}
        for original in (row for rows in self.site.tables.values() for row in rows):
            row = original.changed(**{change.column: change.value}) if change and change.row is original else original
            if row.table == "profiles" and isinstance(row["value"], Portion) and row["item"] in loosened:
                row = row.changed(value=float(row["value"]))  # it must not follow its item
            if id(original) not in dropped:
                tables[row.table].append(row)
            elif row.table in _RULE_COLUMNS:
                loose: dict[str, Any] = dict.fromkeys(_RULE_COLUMNS[row.table])
                loose |= {"live_capacity": self.roomy} if row.table == "stockpiles" else {}
                loose |= {"count": self.site.series[row["name"]].count} if row.given.get("count") == ALL else {}
                tables[row.table].append(row.changed(**loose))
            elif row.table == "profiles":  # the value that it hides might be stricter
                tables[row.table].append(
                    row.changed(value={"minimum": 0.0, "capacity": None}.get(row["attribute"], self.roomy))
                )
        try:
            return restrict(self.site.with_rows(**tables), self.replan)
        except (InputError, KeyError):
            return None

    def verdict(self, kept: list[tuple[Row, ...]], change: _Change | None = None, quick: bool = False) -> bool | None:
        site = self.variant(kept, change)
        return None if site is None else self.oracle.has_plan(site, quick)

    def conflict(self) -> list[tuple[Row, ...]]:
        """Rules that conflict. None can be dropped, except perhaps a shutdown's own, whose work the others name."""
        rules, work = self.rules, []
        if self.verdict(rules, quick=True) is False:
            rules = _minimal(rules, lambda kept: self.verdict(kept, quick=True) is False, grew=True)
            named = self._shutdowns_named([row for rule in rules for row in rule if row.table != "shutdowns"])
            work = [rule for rule in rules if any(rule[0] is row for row in named)]
        others = [rule for rule in rules if not any(rule is each for each in work)]
        return work + _minimal(others, lambda kept: self.verdict(kept) is False, work, grew=True)

    def work_too_long(self, rows: list[Row]) -> list[Row]:
        """The other shutdowns that these rows keep apart from a series, and that are longer than its openings."""
        horizon, found = self.site.horizon, set[str]()
        for series, rule in product(rows, rows):
            step = self.site.series[series["name"]].step if series.table == "shutdowns" else None
            if step and rule.table == "no_overlaps" and series["name"] in (rule["shutdown"], *rule["others"]):
                rivals = rule["others"] if rule["shutdown"] == series["name"] else (rule["shutdown"],)
                opening = step[1] - periods_of(series["duration"], horizon)
                found |= {op.shutdown for op in self.site.operations if op.shutdown in rivals and op.duration > opening}
        return [row for row in self._shutdowns_named(rows) if row["name"] in found]

    def _reads(self, change: _Change) -> bool:
        """Whether the user's whole site, with this cell retyped, would still be accepted."""
        row, column = change.row, TABLES[change.row.table].columns[change.column]
        rows = [row.changed(**{column.name: change.value}) if r is row else r for r in self.site.tables[row.table]]
        try:
            typed = read_cell(change.value, column, Habits())
            self.site.with_rows(**{row.table: rows})
        except (CellError, InputError):
            return False
        is_the_same = math.isclose(typed, change.value) if isinstance(typed, float) else typed == change.value
        return bool(is_the_same and (column.name, typed) != ("count", 0))  # doing no work is no mend

    def _least_change(
        self, kept: list[tuple[Row, ...]], row: Row, column: str, sign: int, limit: float
    ) -> _Change | None:
        """Double the step until it mends the rules or leaves what the cell may hold, then halve back."""
        old = row[column]
        kind, horizon = TABLES[row.table].columns[column].kind, self.site.horizon
        counted, per_day = kind != "number", 1 if kind == "whole" else horizon.per_day
        unit, scale = 1.0, 1.0
        if not counted:
            size = old or (self.site.ceilings.typical_flow if row.table == "stockpiles" else 1.0)
            magnitude = math.floor(math.log10(size))
            unit = 10.0 ** min(magnitude - 1, max(magnitude - 3, 0))  # whole numbers, within two to four digits
            unit = 10.0 ** (magnitude - 3) if row.table == "blends" else unit  # a hundredth of a grade matters
            scale = size / 10  # a tenth of an amount weighs as one day
        most = int(min(limit * per_day, horizon.days * per_day) if counted else min(limit * scale / unit, 1e7))

        def change(steps: int) -> _Change:
            days = sign * steps / per_day
            if isinstance(old, date):
                moment = (old if isinstance(old, datetime) else datetime(old.year, old.month, old.day)) + timedelta(
                    days
                )
                return _Change(row, column, moment if moment.hour or moment.minute else moment.date(), abs(days))
            if counted:
                value = round(old + days, 12)
                return _Change(row, column, int(value) if value % 1 == 0 else value, abs(days))
            return _Change(row, column, max(float(f"{old + sign * steps * unit:.10g}"), 0.0), steps * unit / scale)

        def far_enough(steps: int) -> bool:
            return not self._reads(change(steps)) or bool(self.verdict(kept, change(steps)))

        if sign < 0 and not counted:
            most = min(most, math.ceil(old / unit))
        # Pins and intervals can overshoot, so those are tried one day at a time.
        low, high, stepwise = 0, 1, counted and _LOOSER[row.table][column] == 0
        self.oracle.undecided = False
        while high <= most and not far_enough(high):
            if self.oracle.out_of_time or self.oracle.undecided or high == most:
                return None
            low, high = high, high + 1 if stepwise else min(2 * high, most)
        while most and high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if far_enough(middle) else (middle, high)
        return change(high) if most and self._reads(change(high)) else None

    def _shutdowns_named(self, rows: list[Row]) -> list[Row]:
        """The rows of the shutdowns that these rows name: their work may be what does not fit."""
        cells = [
            row[name] for row in rows for name in row.given if "shutdowns" in TABLES[row.table].columns[name].refers
        ]
        named = {name for cell in cells for name in (cell if isinstance(cell, tuple) else [cell])}
        named |= {name.rpartition("#")[0] for name in named}
        others = [
            row for row in self.site.tables["shutdowns"] if row["name"] in named and not any(row is r for r in rows)
        ]
        return sorted(others, key=lambda row: -row["duration"] * self.site.series[row["name"]].count)

    def _cells(self, rows: list[Row]) -> Iterator[tuple[Row, str, int]]:
        rows = sorted(rows, key=lambda row: row.table != "shutdowns")  # among equal changes, a tolerance comes first
        cells = [(row, column, way) for row in rows for column, way in _LOOSER.get(row.table, {}).items()]
        for row, column, way in cells:
            idle = (column == "tolerance" and not row["every"]) or (column == "due" and not is_bound_by_due(row))
            idle = idle or (isinstance(row[column], date) and abs(self.site.horizon.day(row[column])) >= FURTHEST)
            if row[column] is not None and not idle and not isinstance(row[column], str | Months):
                yield from ((row, column, sign) for sign in ([way] if way else [1, -1]))

    def _one_more_weekday(self, kept: list[tuple[Row, ...]], rows: list[Row]) -> _Change | None:
        changes = (
            _Change(row, "start_on", tuple(day for day in WEEKDAYS if day in (*row["start_on"], added)), 1.0)
            for row in rows
            for added in WEEKDAYS
            if added not in row.given.get("start_on", WEEKDAYS)
        )
        return next((change for change in changes if self.verdict(kept, change)), None)

    def mend(self, kept: list[tuple[Row, ...]], rows: list[Row]) -> _Change | None:
        """A change to a rule is preferred to a change in the work itself, such as a shorter duration."""
        for last_resort, largest in product((False, True), _SIZES_IN_TURN):
            best = None if last_resort or largest > 1 else self._one_more_weekday(kept, rows)
            cells = list(self._cells(rows + self._shutdowns_named(rows) * last_resort))
            if largest == math.inf:  # what is tried a day at a time comes last, so that the others limit it
                cells.sort(key=lambda cell: _LOOSER[cell[0].table][cell[1]] == 0)
            for row, column, sign in cells:
                if (column in ("due", "every", "duration", "count", "initial", "amount")) == last_resort:
                    best = self._least_change(kept, row, column, sign, best.size - 1e-9 if best else largest) or best
            if best:
                return best
        return None

    def overlong_series(self) -> list[Row]:
        """With every rule gone, all that can fail is a series too long for the horizon."""
        finish, found = self.site.settings["finish_within_horizon"], []
        for row in self.site.tables["shutdowns"]:
            durations = [op.duration for op in self.site.operations if op.shutdown == row["name"]] or [0]
            found += [row] * bool(sum(durations) - (0 if finish else durations[-1] - 1) > self.site.periods)
        return found


def _limit_on_moves(site: Site, replan: Replan, seconds: float) -> tuple[str, ...]:
    oracle = Oracle(time.time() + seconds)
    if replan.max_moves is None or not oracle.has_plan(restrict(site, replace(replan, max_moves=None))):
        return ()
    low, high = replan.max_moves, len(site.operations)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if oracle.has_plan(restrict(site, replace(replan, max_moves=middle))) else (middle, high)
        )
    return (f"The plan in use breaks rules that {replan.max_moves} moves cannot mend. Raise max_moves to {high}.",)


def _own_constraints(site: Site, replan: Replan, seconds: float) -> tuple[str, ...]:
    """Nothing unless the analyst's constraints are, or may be, the cause."""
    own, oracle = site.own, Oracle(time.time() + seconds)

    def has_plan(kept: list[int]) -> bool | None:
        return oracle.has_plan(restrict(site.with_own(own and own.rows(np.isin(own.origin, kept))), replan))

    if not own or (without := has_plan([])) is False:
        return ()
    if without is None:
        return (f"No plan meets your own constraints ({own.name}) and the site's rules. Check the site alone first.",)
    needed = _minimal(list(range(len(own.labels))), lambda kept: has_plan(kept) is False)
    return (
        "Your own constraints are the cause: the site has a valid plan without them, but none that meets these:",
        *(f"  {own.labels[number]}" for number in needed),
        "Loosen or remove one of them.",
    )


def explain(site: Site, replan: Replan, seconds: float) -> tuple[str, ...]:
    """For a site proved to have no plan: the reason, line by line."""
    began = time.time()
    if lines := _own_constraints(site, replan, seconds):
        return lines
    site = site.with_own(None)
    if lines := _limit_on_moves(site, replan, seconds / 2):
        return lines
    diagnosis = _Diagnosis(site, replace(replan, max_moves=None), seconds - (time.time() - began))
    conflict = diagnosis.conflict()
    rows = [row for rule in conflict for row in rule]
    rows = sorted(rows + diagnosis.work_too_long(rows), key=lambda row: row.place) or diagnosis.overlong_series()[:1]
    frozen = (
        "" if replan.frozen is None else f", with the plan frozen until day {site.horizon.closing_day(replan.frozen):g}"
    )
    lines = (
        f"No plan meets these rows of {site.settings.place.file} together in {site.days} days{frozen}:",
        *map(_describe, rows),
    )
    if diagnosis.oracle.undecided:
        lines += ("Time ran out before every row was shown to be needed.",)
    diagnosis.oracle.patience = _SHARE_PER_QUESTION * seconds
    change = diagnosis.mend(conflict, rows)
    if change is None:
        return (*lines, "No change to a single cell was found to mend it. Remove or loosen one of these rows.")
    # Other rules may need the same cell to move further.
    whole = diagnosis.verdict(diagnosis.rules, change)
    if whole is False and (further := diagnosis.mend(diagnosis.rules, rows)):
        change, whole = further, True
    old, new = (_show(change.row, change.column, value) for value in (change.row[change.column], change.value))
    if isinstance(change.value, float) and site.settings["decimal_mark"] == "comma":
        old, new = old.replace(".", ","), new.replace(".", ",")
    afterwards = {
        True: "With it, the site has a valid plan.",
        False: "Another conflict remains; check again after this change.",
    }
    return (
        *lines,
        f"Smallest change: {change.column} of {_subject(change.row)}: {old} to {new} ({change.row.place.in_file}).",
        afterwards[whole] if whole is not None else "That mends these rows; check again for other conflicts.",
    )
