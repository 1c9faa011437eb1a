"""How a table and its columns are defined, and the columns that many tables share."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from planlib.errors import near_miss
from planlib.limits import MAX_NUMBER

ALL = "all"
GRADE = "grade"  # a measure in the user's own unit, which is never converted
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
ABOVE_ZERO = 1e-3  # days

Kind = Literal[
    "text",
    "list",
    "number",
    "whole",
    "length",
    "day",
    "date",
    "clock",
    "flag",
    "choice",
    "shares",
    "weekdays",
    "months",
    "any",
]
FIGURES = ("number", "whole", "length")

# Format 1 gained these after its first release, so a site of that format may have its own.
LATE_NAMES = frozenset(
    {
        "settings.period",
        "shutdowns.every_from",
        "shutdowns.start_on",
        "impacts.ramp_up",
        "grades",
        "blends",
    }
)
# A user's "start", "trades" or "date" must not be taken for one of these, misspelt.
_EASILY_CONFUSED = {name.rpartition(".")[2] for name in LATE_NAMES}
_EASILY_CONFUSED |= {"early", "late", "life", "meter", "repeat", "used"}
_EASILY_CONFUSED |= {"concession", "counted_from", "days_rolled", "exempt", "offset"}
_EASILY_CONFUSED |= {"planned_count", "replaced_by", "roll_note", "events", "shape"}
OWN_PREFIX = "own_"  # marks a user's column whose name planlib would otherwise read
_ALL_BUT_THE_SAME = 0.9


def misspelt(word: str, known: Collection[str], cutoff: float = 0.75) -> str | None:
    """Return the known table or column that this word was surely meant to be, if any."""
    if word.casefold().startswith(OWN_PREFIX):
        return None
    distinct = near_miss(word, (name for name in known if name not in _EASILY_CONFUSED), cutoff)
    return distinct or near_miss(word, _EASILY_CONFUSED.intersection(known), _ALL_BUT_THE_SAME)


@dataclass(frozen=True)
class Column:
    """One column: how its cells are read, and what the manual and the workbook say about it."""

    name: str
    kind: Kind
    about: str
    default: Any = None
    required: bool = False
    least: float = 0
    most: float = MAX_NUMBER
    choices: tuple[str, ...] = ()  # also the words that a figure may be instead
    refers: tuple[str, ...] = ()  # tables whose names this column uses
    measure: str = ""  # of a number that has a unit: one of units.MEASURES
    is_ratio: bool = False  # of two amounts, so that 20% is 0.2
    takes_portion: bool = False  # whether it may be a percentage of another cell
    takes_running: bool = False  # whether an amount may be hours of running instead
    takes_months: bool = False  # whether a length may be in calendar months or years
    takes_words: bool = False  # besides names, which its kind of rule then checks

    @property
    def names_operations(self) -> bool:
        """Whether its cells hold only shutdowns, or operations such as reline#2."""
        return "shutdowns" in self.refers and not self.takes_words


@dataclass(frozen=True)
class Table:
    """The definition of one table. Make one with `table`."""

    name: str
    about: str
    columns: dict[str, Column]
    required: bool = False
    ranges: tuple[tuple[str, str], ...] = ()  # pairs of columns: the first may not pass the second
    withheld: dict[str, Column] = field(default_factory=dict)  # see `without`
    folded: tuple[str, ...] = ()  # columns that few sites need, by topic

    @property
    def is_settings(self) -> bool:
        return self.name == "settings"

    def column(self, name: str) -> Column:
        return self.columns.get(name) or self.withheld[name]

    def without(self, names: Collection[str]) -> "Table":
        """Return the table for a site in which these columns are not read.

        They keep their defaults.
        """
        return replace(
            self,
            columns={name: column for name, column in self.columns.items() if name not in names},
            withheld={name: self.columns[name] for name in names},
        )

    def is_nearly(self, header: str) -> bool:
        """Return whether this header looks like one of the columns, misspelt."""
        return header.casefold() not in self.columns and misspelt(header, self.columns) is not None


def table(
    name: str,
    about: str,
    *columns: Column,
    required: bool = False,
    ranges: Iterable[tuple[str, str]] = (),
    folded: Iterable[str] = (),
) -> Table:
    """Return the definition of a table with these columns, in this order."""
    by_name = {column.name: column for column in columns}
    return Table(name, about, by_name, required, tuple(ranges), folded=tuple(folded))


def name_column(about: str) -> Column:
    """Return the column that gives each row the name by which other tables know it."""
    return Column("name", "text", about, required=True)


def reference(name: str, about: str, *tables: str, kind: Kind = "text") -> Column:
    """Return a required column that names a row of one of these tables."""
    return Column(name, kind, about, required=True, refers=tables)


def length(
    name: str,
    about: str,
    default: int | None = None,
    least: float = ABOVE_ZERO,
    required: bool = False,
) -> Column:
    """Return a column for a length of time, such as 3 or 36h."""
    return Column(name, "length", about, default, required, least, most=1e6, measure="days")


def signed_length(name: str, about: str, default: int | None = None) -> Column:
    """Return a column for a length of time that may be negative."""
    return length(name, about, default, least=-1e6)


def choice(
    name: str, about: str, *choices: str, default: str | None = None, required: bool = False
) -> Column:
    """Return a column that holds one of these words."""
    return Column(name, "choice", about, default, required, choices=choices)


SHUTDOWN = reference(
    "shutdown", "A shutdown, or name#2 for its second operation only.", "shutdowns"
)
OTHERS = reference("others", "The other shutdowns.", "shutdowns", kind="list")
ROLL_NOTE = Column("roll_note", "text", "Why roll wrote this row. A conflict quotes it.")
FROM = Column("from", "day", "First day of the range. Empty is the start of the horizon.")
TO = Column("to", "day", "Last day of the range. Empty is the end of the horizon.")
