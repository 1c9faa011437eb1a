"""What planlib raises and warns about, and how a message points at the user's own row."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

# The exit codes of the command line.
OK = 0
FAILED = 1
BAD_INPUT = 2
RULES_BROKEN = 3
NO_PLAN = 4
INTERRUPTED = 130
SHOWN_PROBLEMS = 200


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


class Problems:
    """Collects mistakes, so that one pass reports them all."""

    def __init__(self) -> None:
        self.errors: dict[tuple[Place, str], None] = {}
        self.warnings: dict[str, None] = {}

    def add(self, place: Place, message: str) -> None:
        self.errors[place, message] = None

    def warn(self, place: Place, message: str) -> None:
        self.warnings[f"{place}: {message}"] = None

    def issue_warnings(self) -> None:
        """Give each collected warning to the user, once."""
        for message in self.warnings:
            warnings.warn(message, InputWarning, stacklevel=3)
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
