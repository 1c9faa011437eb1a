"""How a table and its columns are defined."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Final, Literal

from planlib.errors import near_miss
from planlib.limits import MAX_NUMBER

ALL: Final = "all"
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
    "clocks",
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
_EASILY_CONFUSED |= {"notice", "today", "produced", "move_cost", "turns_before", "calendar_id"}
_EASILY_CONFUSED |= {"product", "skip_cost", "covers", "start_at", "cost_budget"}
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
    # A column whose word chooses the measure instead, and the measure for each word.
    measure_by: tuple[str, Mapping[str, str]] | None = None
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
    """The definition of one table. Each subclass of Row has one."""

    name: str
    record: Callable[..., Any]  # that subclass
    about: str
    columns: dict[str, Column]
    required: bool = False
    ranges: tuple[tuple[str, str], ...] = ()  # pairs of columns: the first may not pass the second
    withheld: dict[str, Column] = field(default_factory=dict)  # see `without`
    folded: tuple[str, ...] = ()  # columns that few sites need, by topic
    # The format that brought each "column" or "column=choice", where that is not the first.
    added_in: Mapping[str, int] = field(default_factory=dict)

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
