"""The rows of a list. A cell is read only when asked for, so a skipped row may hold anything."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from planlib.cells.columns import Column
from planlib.cells.reading import as_text, read_cell
from planlib.errors import CellError, Place, near_miss
from planlib.files.lists.categories import Categories, Sense
from planlib.files.lists.columns import ListColumn
from planlib.files.lists.date_columns import choose_dates
from planlib.files.lists.dates import is_empty
from planlib.files.lists.durations import days_in, has_unit
from planlib.files.lists.listing import UNNAMED
from planlib.files.lists.mappings import Suggestion
from planlib.files.lists.reading import Reading
from planlib.files.lists.subjects import number_in
from planlib.files.lists.times import FIGURES, Times, Written
from planlib.files.lists.value_words import Meaning, Sureness, tick_in
from planlib.tables.mappings import STATUSES
from planlib.tables.shutdowns import Impact
from planlib.wording import first_few

# The roles that one column at most has, by what the list is read as.
_IN_ANY_LIST = ("start day", "end day", "date", "duration", "unit")
_OF_TASKS = ("order", "summary", "milestone", "active")
_SINGLE_ROLES = {
    "plan": (*_IN_ANY_LIST, *_OF_TASKS, "occurrence", "start text"),
    "actuals": (*_IN_ANY_LIST, *_OF_TASKS, "reading", "loaded", "loss"),
    "log": (*_IN_ANY_LIST, "loss"),
}
# What a column that is not read would contradict, by what the row is read as.
_CONTRADICTIONS = {
    "operation": ("cancelled", "skipped"),
    "job": ("cancelled", "skipped", "not begun"),
    "not begun": ("done", "under way"),
    "breakdown": ("cancelled", "skipped", "planned", "idle"),
}
_GUESSES_LISTED = 15
_FEW_NAMES = 30  # unknown ones, each of which may well be a slip of the pen
_LIKENESS = 0.6
_LIKENESS_AMONG_MANY = 0.85  # where some stranger is always a little like one of ours
_MOST_COMPARED = 2000  # as looking for a near miss is slow


class Row:
    """One row of a list."""

    def __init__(self, rows: "Rows", index: int) -> None:
        self.rows = rows
        self.reading = rows.reading
        self.times = rows.times
        self.index = index

    @cached_property
    def sense(self) -> Sense:
        return self.rows.categories.sense(self.index)

    @property
    def place(self) -> Place:
        return self.reading.place(self.index)

    def cell(self, role: str) -> Any:
        """Return the cell of this role, or None if it is empty or the list has no such column."""
        column = self.reading.chosen.get(role)
        cell = column.cells[self.index] if column else None
        return None if is_empty(cell) else cell

    def text_under(self, header: str) -> str:
        cell = self.reading.listing.columns[header][self.index]
        return "" if cell is None else as_text(cell)

    def text(self, role: str) -> str:
        column = self.reading.chosen.get(role)
        return self.text_under(column.header) if column else ""

    @property
    def order(self) -> str:
        return "" if self.cell("order") is None else self.text("order")

    def flag(self, role: str, otherwise: bool) -> bool:
        tick = tick_in(self.cell(role))
        return otherwise if tick is None else tick

    @property
    def name(self) -> str:
        """The name of its shutdown, with any number that the cell puts after it."""
        job = self.sense.job
        return job.names[0] if job.sureness == Sureness.STATED else self.text_under(job.header)

    @property
    def number_in_name(self) -> int | None:
        """The 2 of a name such as reline#2."""
        return number_in(self.reading.site.shutdown_names, self.name)

    def _unless_contradicted(self, meaning: Meaning, other: Meaning) -> Meaning:
        if other.word:
            self.reading.query(
                self.index,
                f"'{meaning.header}' says {meaning.word}, but '{other.header}' says {other.word}.",
                Suggestion(other.header, None, "ignore", f"or ignore '{meaning.header}' instead"),
            )
        return meaning

    @property
    def status(self) -> Meaning:
        """What its statuses say. If they contradict each other, that is noted as a query."""
        return self._unless_contradicted(self.sense.status, self.sense.against_status)

    @property
    def type(self) -> Meaning:
        """What its types say. If they contradict each other, that is noted as a query."""
        return self._unless_contradicted(self.sense.type, self.sense.against_type)

    @property
    def deciding(self) -> Meaning:
        """What mainly says how it is read: its type in a log, and its status in other lists."""
        return self.sense.type if self.reading.purpose == "log" else self.sense.status

    def _refuse_if_cut(self, column: ListColumn) -> None:
        """Refuse a figure such as 1,250 whose comma has pushed a cell past the last header."""
        columns = self.reading.columns
        is_too_long = columns[-1].header.startswith(UNNAMED) and columns[-1].cells[self.index]
        if is_too_long and self.reading.listing.grid.separator == ",":
            after = columns[columns.index(column) + 1].header
            whole = f"{self.text_under(column.header)},{self.text_under(after)}"
            if re.fullmatch(r"\d+,\d+", whole):
                raise CellError(f"the comma in {whole} ends the cell. Put the figure in quotes.")

    def _read(self, role: str, read: Callable[..., Any], *arguments: Any) -> Any:
        """Return what a function reads, and put the column's role before any mistake."""
        try:
            if role in FIGURES:
                self._refuse_if_cut(self.reading.chosen[role])
            return read(*arguments)
        except CellError as error:
            is_in_plan_csv = self.reading.purpose == "plan" and role in ("start", "end")
            name = f"{role}_date" if is_in_plan_csv else role
            raise CellError(f"{name}: {error}") from None

    def figure(self, role: str, column: Column) -> Any:
        """Return the cell of this role, read as one of a site's columns is. None if it is empty."""
        if self.cell(role) is None:
            return None
        conventions = replace(self.times.conventions, header_unit=self.reading.chosen[role].unit)
        value = self._read(role, read_cell, self.cell(role), column, conventions)
        if value is None:  # as "unlimited" is read
            raise CellError(f"{role}: '{self.cell(role)}' is not a figure. Give one.")
        return value

    def loss(self) -> float:
        """Return the share of capacity that its stop takes, by default all."""
        loss = self.figure("loss", Impact.TABLE.columns["loss"])
        return 1.0 if loss is None else float(loss)

    @property
    def duration_unit(self) -> str:
        return str(self.cell("unit") or self.reading.chosen["duration"].unit)

    @property
    def has_bare_duration(self) -> bool:
        cell = self.cell("duration")
        return cell is not None and not has_unit(cell, self.duration_unit)

    def duration(self) -> float | None:
        """Return its duration in days, if it has one. Raises CellError."""
        cell = self.cell("duration")
        if cell is None:
            return None
        return self._read("duration", days_in, cell, self.duration_unit, self.times.conventions)

    def duration_if_readable(self) -> float | None:
        with suppress(CellError):
            return self.duration()
        return None

    def written(self, role: str) -> Written | None:
        """Return the moment of this role as it is written, if the row has one."""
        return self._read(role, self.times.written, role, self.index)

    def take(self, read_as: str) -> None:
        """Note what the row is read as, and stop if a column that is not read says otherwise."""
        self.reading.taken[self.index] = read_as
        word, sureness, _, header = self.deciding
        if word and sureness <= Sureness.GUESSED:
            self.rows.guesses[header, word][self.text_under(header)] = None
        if Sureness.STATED in (self.sense.type.sureness, self.sense.status.sureness):
            return
        for column, role in self.rows.categories.witnesses:
            word, sureness, *_ = self.rows.categories.reader(column, role)(column.cells[self.index])
            if sureness == Sureness.KNOWN and word in _CONTRADICTIONS.get(read_as, ()):
                role = "status" if word in STATUSES else "type"
                self.reading.query(
                    self.index,
                    f"'{column.header}' is not read, but says '{self.text_under(column.header)}'.",
                    Suggestion(column.header, None, role, "or ignore"),
                )

    def skip(self, why: str) -> None:
        self.reading.skip(self.index, why)

    @contextmanager
    def noting_mistakes(self) -> Iterator[None]:
        """Note a CellError as this row's mistake, so that one pass finds those of all rows."""
        try:
            yield
        except CellError as error:
            self.reading.refused.setdefault(self.index, str(error))


class Rows:
    """A list's rows. Making this chooses the columns to read, and notes that in the Reading."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        for role in _SINGLE_ROLES[reading.purpose]:
            self._choose(role)
        choose_dates(reading)
        self.categories = Categories(reading)
        self.times = Times(reading)
        # The values that were guessed at, by their header and their meaning.
        self.guesses: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        self._near_misses: dict[str, str | None] = {}
        reading.warn_of_columns()

    def _choose(self, role: str) -> None:
        found = [column for column in self.reading.columns if column.role == role]
        found.sort(key=lambda column: (not column.is_stated, not column.sample, column.rank))
        if found:
            self.reading.chosen[role] = found[0]
        if found[1:] and found[1].sample and not found[0].is_stated:
            self.reading.choices.append(f"the {role} is read from '{found[0].header}'")

    def warn_of_guesses(self) -> None:
        """Name the values that decided a row, though they are not known."""
        for (header, word), values in self.guesses.items():
            counts_as = "breakdowns" if word == "breakdown" else word
            self.reading.problems.warn(
                self.reading.file,
                f"by a guess, these values of '{header}' count as {counts_as}: "
                f"{', '.join(first_few([*values], _GUESSES_LISTED))}. State them in mappings.",
            )

    def near_miss(self, written: str, role: str) -> str | None:
        """Return the site's name that an unknown one in this role probably means."""
        subjects = self.categories.subjects
        is_short = len(self.reading.chosen[role].counts) <= _FEW_NAMES
        could_be = is_short or written[:3].casefold() in subjects.openings
        is_new = written not in self._near_misses and len(self._near_misses) < _MOST_COMPARED
        if could_be and is_new:
            likeness = _LIKENESS if is_short else _LIKENESS_AMONG_MANY
            self._near_misses[written] = near_miss(written, subjects.known, likeness)
        return self._near_misses.get(written)

    def read_each(self, ours: Callable[[Row], None], others: Callable[[Row], None]) -> None:
        """Pass each row to `ours` if it names something of the site's, and else to `others`."""
        named = set(self.categories.ours)
        for index in range(len(self.reading.listing.numbers)):
            row = Row(self, index)
            with row.noting_mistakes():
                read = ours if index in named else others
                read(row)
            if header := self.categories.ignored.get(index):
                row.skip(f"mappings ignores its {header}")
