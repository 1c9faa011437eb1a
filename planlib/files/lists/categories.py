"""What the cells of a list's categories mean, alone and taken together in a row."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from planlib.cells.reading import as_text
from planlib.files.lists.columns import CATEGORIES, ListColumn
from planlib.files.lists.mappings import Suggestion
from planlib.files.lists.reading import Reading
from planlib.files.lists.subjects import Subjects, choose_subjects
from planlib.files.lists.value_words import (
    Meaning,
    Sureness,
    flag_in,
    share_done_in,
    status_in,
    type_in,
    type_in_free_text,
)
from planlib.wording import first_few

# Among meanings that are equally sure and do not contradict each other, the first of these counts.
_TYPES = ("planned", "idle", "ignore", "breakdown")
_STATUSES = ("cancelled", "skipped", "done", "under way", "not begun", "")
_AGREEING = {"planned", "idle", "ignore", "cancelled", "skipped"}  # no breakdown, or no work
# The roles of which every column is read. In a log, a description may say what a stop was.
_BY_HEADER = {"plan": ["status"], "actuals": ["status", "type"], "log": ["status", "type", "name"]}
_MOST_VALUES = 200  # in a column of categories; one with more is free text
_VALUES_KEPT = 2**16
_LONGEST_ABBREVIATION = 4  # such as PM, which may as well be a shift or a person
_LISTED = 20


class Sense(NamedTuple):
    """What a row's categories say together."""

    job: Meaning  # a shutdown or a ship
    place: Meaning
    type: Meaning
    status: Meaning
    against_type: Meaning  # what contradicts it just as surely, if anything does
    against_status: Meaning


class Categories:
    """Chooses a list's columns of categories, and reads their cells.

    `ours` has the rows that name something of the site's. `witnesses` are columns that are not
    read, but hold words such as Cancelled, by which they could contradict the reading.
    """

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.subjects = Subjects(reading)
        self._readers: dict[tuple[ListColumn, str], Callable[[object], Meaning]] = {}
        self._combined = lru_cache(_VALUES_KEPT)(self._combine)
        self.witnesses: list[tuple[ListColumn, str]] = []
        self.ignored: dict[int, str] = {}  # by row, the header under which `mappings` ignores it
        choose_subjects(reading, self._reader_of_names)
        self.roles = {it: role for role, it in reading.chosen.items() if role in CATEGORIES}
        for column in (it for it in reading.columns if it.role != "ignore"):
            names_subjects = column.is_stated and column.role in ("name", "asset")
            if names_subjects or column.has_mapped_values or column in reading.categories:
                self.roles.setdefault(column, column.role)
        self.ours = self._find_ours()
        self._add_types_and_statuses()
        reading.categories = list(self.roles)
        for column in (column for column in self.roles if column.has_mapped_values):
            self._refuse_unmapped(column)
        self._cells = [(it.cells, self.reader(it, role)) for it, role in self.roles.items()]

    def reader(self, column: ListColumn, role: str) -> Callable[[object], Meaning]:
        """Return the function that gives the meaning of a column's cells in this role."""
        if (column, role) not in self._readers:
            self._readers[column, role] = lru_cache(_VALUES_KEPT)(partial(self._read, column, role))
        return self._readers[column, role]

    def _reader_of_names(self, column: ListColumn) -> Callable[[object], Meaning]:
        names_jobs = column.role == "name" and self.reading.purpose != "log"
        return self.reader(column, "name" if names_jobs else "asset")

    def _read(self, column: ListColumn, role: str, cell: object) -> Meaning:
        text = "" if cell is None else as_text(cell)
        if column.has_mapped_values:
            stated = self.reading.mappings.meaning(column.header, text, role == "asset")
            if stated:
                return Meaning(stated[0], Sureness.STATED, stated[1], column.header)
        meaning = self._by_vocabulary(column, role, cell, text)
        return meaning._replace(header=column.header) if meaning.sureness else meaning

    def _by_vocabulary(self, column: ListColumn, role: str, cell: object, text: str) -> Meaning:
        is_log = self.reading.purpose == "log"
        if column.flag:
            return flag_in(cell, *column.flag)
        if not text:
            return Meaning()
        if role == "status":
            says_type = is_log and type_in(text).sureness >= Sureness.IMPLIED
            is_a_share = "%" in text or column.says_percent
            share = share_done_in(cell, column.largest == 1) if is_a_share else None
            return type_in(text) if says_type else share or status_in(text)
        named = self.subjects.named_by(text, role == "asset")
        if role == "asset" or (role == "name" and not is_log):
            return named
        meaning = type_in(text) if role == "type" else type_in_free_text(text)
        if is_log and named.word == "shutdown" and meaning.sureness < Sureness.KNOWN:
            return named._replace(sureness=Sureness.IMPLIED)
        return meaning

    def _find_ours(self) -> list[int]:
        naming = set()
        for column, role in self.roles.items():
            for index, meaning in enumerate(map(self.reader(column, role), column.cells)):
                if meaning.names:
                    naming.add(index)
                elif meaning.word == "ignore" and meaning.sureness == Sureness.STATED:
                    self.ignored.setdefault(index, column.header)
        return sorted(naming - self.ignored.keys())

    def values(self, column: ListColumn, indices: Iterable[int]) -> list[object]:
        """Return a column's different values in these rows."""
        return [it for it in dict.fromkeys(column.cells[k] for k in indices) if it is not None]

    def _add_types_and_statuses(self) -> None:
        """Read every column that has such a role by its header, or plainly by its cells."""
        reading = self.reading
        for column in reading.columns:
            if column.role in _BY_HEADER[reading.purpose]:
                self.roles.setdefault(column, column.role)
        for column in reading.columns:
            is_spare = column not in self.roles and column.role in ("", "name", "type")
            if not is_spare or column.holds_dates:
                continue
            values = self.values(column, self.ours)
            for role in ("type", "status") if reading.purpose == "log" else ("status",):
                if len(values) <= _MOST_VALUES and column not in self.roles:
                    self._judge_by_cells(column, role, values)

    def _judge_by_cells(self, column: ListColumn, role: str, values: list[object]) -> None:
        meanings = {value: self.reader(column, role)(value) for value in values}
        known = {value: it for value, it in meanings.items() if it.sureness >= Sureness.IMPLIED}
        is_plain = len(known) == len(values) and len({it.word for it in known.values()}) > 1
        has_happened = self.reading.purpose == "log" or "actual start" in self.reading.chosen
        is_needed = role not in self.roles.values() and (role == "type" or not has_happened)
        if is_plain and is_needed:
            self.roles[column] = role
            self.reading.choices.append(f"the {role} is read from '{column.header}'")
        elif is_plain or any(len(str(value)) > _LONGEST_ABBREVIATION for value in known):
            self.witnesses.append((column, role))

    def _refuse_unmapped(self, column: ListColumn) -> None:
        """Stop at the values that are neither mapped nor known."""
        rows: Iterable[int] = self.ours
        if column in map(self.reading.chosen.get, ("name", "asset")):
            rows = (index for index in range(len(column.cells)) if index not in self.ignored)
        meaning = self.reader(column, self.roles[column])
        guesses = {
            as_text(value): meaning(value).word or "ignore"
            for value in self.values(column, rows)
            if meaning(value).sureness < Sureness.IMPLIED
        }
        if guesses:
            self.reading.query(
                None,
                f"'{column.header}' has values that are neither in mappings nor known: "
                f"{', '.join(first_few([*guesses], _LISTED))}.",
                *(Suggestion(column.header, it, guesses[it], "a guess") for it in guesses),
            )

    def _weight(self, meaning: Meaning) -> tuple[Sureness, bool]:
        """Return how much a meaning counts: by its sureness, and then if its column is stated."""
        is_stated = any(it.is_stated and it.header == meaning.header for it in self.roles)
        return meaning.sureness, is_stated

    def _surest(self, meanings: Iterable[Meaning], words: Sequence[str]) -> tuple[Meaning, Meaning]:
        """Return the surest meaning with one of these words, and any that is as sure against it."""
        found = [meaning for meaning in meanings if meaning.sureness and meaning.word in words]
        found.sort(key=lambda meaning: words.index(meaning.word))
        best = max(found, key=self._weight, default=Meaning())
        if best.word == "ignore":  # such as corrective work that, by its flag, stopped nothing
            return best, Meaning()
        against = (
            other
            for other in found
            if other.sureness >= Sureness.KNOWN and self._weight(other) == self._weight(best)
            if other.word != best.word and not {other.word, best.word} <= _AGREEING
        )
        return best, next(against, Meaning())

    def _combine(self, meanings: tuple[Meaning, ...]) -> Sense:
        job, _ = self._surest(meanings, ("shutdown", "ship"))
        place, _ = self._surest(meanings, ("place",))
        if job.word == "shutdown" and self.reading.purpose == "log":
            meanings += (job._replace(word="planned"),)
        kind, against_type = self._surest(meanings, _TYPES)
        status, against_status = self._surest(meanings, _STATUSES)
        return Sense(job, place, kind, status, against_type, against_status)

    def sense(self, index: int) -> Sense:
        return self._combined(tuple(meaning(cells[index]) for cells, meaning in self._cells))
