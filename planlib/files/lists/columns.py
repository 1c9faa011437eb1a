"""A list's columns, each with the role that `mappings` or its header gives it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from planlib.cells.reading import Hours
from planlib.cells.units import days_in_unit
from planlib.files.lists.dates import is_a_date, is_empty
from planlib.files.lists.header_words import DateHeader, read_date_header, read_header
from planlib.files.lists.mappings import Mappings
from planlib.files.lists.value_words import flag_words, tick_in
from planlib.tables.mappings import STATUSES, TYPES

CATEGORIES = ("name", "asset", "type", "status")
_SAMPLE = 200  # different cells, which show what a column holds
_CLOCK_ALONE = re.compile(r"\s*\d\d?(:\d\d|h\d\d| ?[ap]\.? ?m).*", re.IGNORECASE)
_FIGURE = re.compile(r"\s*(\d+)([.,]\d*)?\s*%?\s*")
_ROLE_OF_WORD = dict.fromkeys(TYPES, "type") | dict.fromkeys(STATUSES, "status")
_ROLE_OF_WORD |= {"place": "asset", "shutdown": "name", "ignore": "type"}


@dataclass(eq=False)
class ListColumn:
    """One column of a list. Its `role` is only a candidate until a `Reading` chooses it."""

    header: str
    cells: Sequence[Any]
    role: str = ""
    rank: int = 0  # among those with its role, the lowest is the likeliest
    unit: str = ""
    is_stated: bool = False  # whether `mappings` gives its role
    has_mapped_values: bool = False

    @cached_property
    def sample(self) -> list[Any]:
        """Its first different cells that are not empty."""
        different = (cell for cell in dict.fromkeys(self.cells) if not is_empty(cell))
        return list(islice(different, _SAMPLE))

    @cached_property
    def counts(self) -> Counter[Any]:
        """The number of rows with each value."""
        return Counter(self.cells)

    @cached_property
    def holds_dates(self) -> bool:
        return any(map(is_a_date, self.sample))

    @property
    def holds_clocks(self) -> bool:
        """Whether it holds times of day with no date."""
        alone = (isinstance(it, Hours) or _CLOCK_ALONE.fullmatch(str(it)) for it in self.sample)
        return any(alone) and not self.holds_dates

    @cached_property
    def flag(self) -> tuple[str, str] | None:
        """What its yes and no mean, if it holds only those under a header such as 'Planned?'."""
        are_ticks = self.sample and None not in map(tick_in, self.sample)
        are_lengths = read_header(self.header).role == "duration" and self.sample in (["1"], [1])
        return flag_words(self.header) if are_ticks and not are_lengths else None

    @property
    def says_percent(self) -> bool:
        return bool(re.search("%|percent|pct|complete", self.header, re.IGNORECASE))

    @cached_property
    def largest(self) -> float:
        """The whole part of the largest figure in its sample, or NaN if it has none."""
        figures = (_FIGURE.fullmatch(str(cell)) for cell in self.sample)
        return max((int(match[1]) for match in figures if match), default=math.nan)

    @property
    def is_actual(self) -> bool:
        return self.role.startswith("actual")

    @property
    def dates(self) -> DateHeader:
        return read_date_header(self.header)


def _role_as_dates(column: ListColumn) -> str:
    """Return "start", "actual end" or the like if its header and cells are such, or else ""."""
    dates = column.dates
    # 'From' may hold a place, but 'Start' holds starts even if none of them can be read.
    could_be_days = dates.is_explicit or not column.sample or column.largest >= 0
    is_known = dates.kind not in ("unknown", "other") and could_be_days
    if not dates.side or not (is_known or column.holds_dates or column.holds_clocks):
        return ""
    return f"actual {dates.side}" if dates.kind == "actual" else dates.side


def _guessed_role(column: ListColumn, role: str) -> str:
    """Return the role that a header names, or another where its cells show that to be wrong."""
    if column.flag:
        return _ROLE_OF_WORD[column.flag[0] or column.flag[1]]
    if role == "asset" and column.sample and all(days_in_unit(str(it)) for it in column.sample):
        return "unit"  # as SAP has it beside a duration
    if role == "loss" and not column.largest <= 100:  # it holds tonnes, or words
        return ""
    # 'Down' may hold hours, or the time at which something went down. 'Down time' may hold a date.
    is_a_moment = column.holds_dates or (column.holds_clocks and not column.dates.says_time)
    if role in ("", "unneeded") or (role == "duration" and is_a_moment and not column.unit):
        return _role_as_dates(column) or role
    return role


def column_of(header: str, cells: Sequence[Any], mappings: Mappings) -> ListColumn:
    """Return a column with its role, from `mappings` first and from the vocabulary second."""
    words = mappings.words_under(header)
    column = ListColumn(header, cells, has_mapped_values=bool(words))
    if stated := mappings.role(header):
        column.role, unit = stated
        column.unit = unit or read_header(header).unit
        column.is_stated = True
        return column
    role, column.rank, column.unit = read_header(header)
    column.role = _guessed_role(column, role)
    if words and column.role in ("", "unneeded"):
        column.role = next(role for word, role in _ROLE_OF_WORD.items() if word in words)
    return column
