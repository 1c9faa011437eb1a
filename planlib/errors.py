"""What planlib raises and warns about, and how a message points at the user's own row."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from planlib.wording import first_few

# The exit codes of the command line.
OK = 0
FAILED = 1
BAD_INPUT = 2
RULES_BROKEN = 3
NO_PLAN = 4
INTERRUPTED = 130
SHOWN_PROBLEMS = 200

_PLACES_LISTED = 30  # in one warning
_NAME = re.compile(r"(?<!\w)'.*?'(?!\w)")
_FIGURE = re.compile(r"\d[\d.,:/ -]*(?:h\b|hours?|days?|weeks?)?")


@dataclass(frozen=True, order=True)
class Place:
    """Where a row is, as the user sees it.

    In a sheet, `row` is the sheet's row number. In YAML it counts within the table, and `line` is
    the line of the file.
    """

    file: str
    table: str = ""
    row: int = 0
    line: int = 0

    @property
    def in_file(self) -> str:
        """The table, row and line, without the file's name."""
        row = f", row {self.row}" if self.row else ""
        line = f" (line {self.line})" if self.line else ""
        return f"{self.table}{row}{line}".strip()

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.in_file) if part)


class InputError(ValueError):
    """Bad input. `problems` holds one message per mistake, each with its place and remedy."""

    exit_code = BAD_INPUT

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        lines = list(self.problems[:SHOWN_PROBLEMS])
        hidden = len(self.problems) - SHOWN_PROBLEMS
        if hidden > 0:
            lines.append(f"... and {hidden} more")
        return "\n".join(lines)

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback."""
        return str(self).splitlines()


class CellError(ValueError):
    """A cell that cannot be read. The message gives the remedy."""


class NoPlanError(InputError):
    """A plan was needed, but time ran out."""

    exit_code = NO_PLAN


class ConflictError(InputError):
    """A plan was needed, but the rules cannot be met."""

    exit_code = RULES_BROKEN


class SolverError(InputError, RuntimeError):
    """A solver or its process failed. More time would not help."""

    exit_code = FAILED


class InputWarning(UserWarning):
    """Input that was read, but may not mean what its author intended."""


def _kind_of(place: Place, message: str) -> tuple[str, str]:
    """Return what warnings share if they differ only in their rows, names and figures."""
    return place.file, _FIGURE.sub("", _NAME.sub("", message))


def _in_one(alike: list[tuple[Place, str]]) -> str:
    """Return the first warning in full, and then where the others are and what they name."""
    (place, message), *others = alike
    known = _NAME.findall(message)
    elsewhere = []
    for other_place, other in others:
        names = [name for name in _NAME.findall(other) if name not in known]
        if not names and other_place == place:  # only a figure tells it from the first
            names = [other.removesuffix(".")]
        where = other_place.in_file
        named = ", ".join(dict.fromkeys(names))
        elsewhere.append(f"{where}: {named}" if where and named else where or named)
    likewise = f" Likewise {'; '.join(first_few(elsewhere, _PLACES_LISTED))}." if others else ""
    return f"{place}: {message}{likewise}"


class Problems:
    """Collects mistakes, so that one pass reports them all."""

    def __init__(self) -> None:
        self.errors: dict[tuple[Place, str], None] = {}
        self.warnings: dict[tuple[Place, str], None] = {}

    def add(self, place: Place, message: str) -> None:
        self.errors[place, message] = None

    def warn(self, place: Place, message: str) -> None:
        self.warnings[place, message] = None

    def warnings_by_kind(self) -> list[str]:
        """Return one text for each kind of warning that was collected."""
        kinds: dict[tuple[str, str], list[tuple[Place, str]]] = {}
        for warning in self.warnings:
            kinds.setdefault(_kind_of(*warning), []).append(warning)
        return [_in_one(alike) for alike in kinds.values()]

    def issue_warnings(self) -> None:
        """Give the user one warning for each kind."""
        for text in self.warnings_by_kind():
            warnings.warn(text, InputWarning, stacklevel=3)
        self.warnings.clear()

    def raise_any(self) -> None:
        """Raise an InputError with every mistake collected, in the order of their rows."""
        if self.errors:
            in_order = sorted(self.errors, key=lambda error: error[0])
            raise InputError(*(f"{place}: {message}" for place, message in in_order))


def describe(error: BaseException) -> str:
    """Return an error in words that a user can read."""
    if isinstance(error, MemoryError):
        return "Memory ran out. Free some, or plan fewer days."
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def near_miss(word: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    """Return the known word that this one is probably a misspelling of, if there is one."""
    by_folded = {name.casefold(): name for name in known}
    matches = get_close_matches(word.casefold()[:200], by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str], otherwise: str) -> str:
    """Return "Did you mean ...?" with the nearest known word, or `otherwise` if none is near."""
    match = near_miss(word, known, cutoff=0.6)
    return f"Did you mean '{match}'?" if match else otherwise
