"""What a kind of rule can do. Every method has a default, so a kind writes only those it needs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Generic, NamedTuple

from planlib.cells.lengths import Moment
from planlib.cells.rows import Record, Row
from planlib.errors import Problems
from planlib.site.horizon import Horizon
from planlib.site.operations import Workload
from planlib.site.rules.calendar import Calendar
from planlib.site.rules.flow_rows import FlowRows
from planlib.site.rules.primitives import Primitives
from planlib.site.rules.timeline import Timeline, Violation
from planlib.tables.names import ShutdownNames
from planlib.tables.tables import Tables

# Which way a cell must move to give more room.
RAISE = (1,)
LOWER = (-1,)
EITHER = (1, -1)


@dataclass(frozen=True)
class Draft:
    """A site's typed tables before validation. A cell that could not be read is empty."""

    tables: Tables
    horizon: Horizon
    shutdowns: ShutdownNames

    def require_calendar(self, row: Record, column: str, problems: Problems) -> None:
        """Report a cell that means nothing without dates, if the site has none."""
        is_reported = "start_date" in self.tables.settings.unread or row.has_dates
        if not self.horizon.start_date and not is_reported:
            problems.add(
                row.place, f"{column} needs the calendar, but settings has no start_date. Set it."
            )

    @property
    def node_kinds(self) -> dict[str, str]:
        return {row.name: row.kind for row in self.tables.nodes if row.name and row.kind}


class Mend(NamedTuple):
    """A cell that could be changed to end a conflict."""

    column: str
    directions: tuple[int, ...]
    changes_work: bool = False  # such as a shorter job, which is offered only as a last resort
    counted_from: Moment | None = None  # the value to move from, if not the cell's own


class Loosening(NamedTuple):
    """A rule made a little easier, so that `rank_rules` can find what it costs."""

    row: Row
    subject: str  # what the rule is on
    change: str  # in words
    replacements: Sequence[Row]


class Wait(NamedTuple):
    """Operation `follower` starts no sooner than `lag` periods after `leader` ends."""

    leader: int
    follower: int
    lag: int = 0


class RuleKind(Generic[Record]):
    """One kind of rule: its tables, how they are validated, and how a conflict treats them."""

    tables: tuple[str, ...] = ()
    phrase = "a rule"  # as in "it is held by a rule"
    mendable: tuple[Mend, ...] = ()  # the default for `mends`

    def validate(self, draft: Draft, problems: Problems) -> None:
        """Report the mistakes that no single cell shows."""

    def rules(self, tables: Tables) -> Iterable[tuple[Row, ...]]:
        """Return the groups of rows that a conflict can blame.

        Each group stands or falls as one.
        """
        return [(row,) for table in self.tables for row in tables[table]]

    def lifted(self, row: Record, work: Workload, ample: float) -> Row | None:
        """Return what is left of a row without its rule. `ample` is more than any pile holds."""
        return None

    def mends(self, row: Record, work: Workload) -> Iterable[Mend]:
        """Return the row's cells that could be moved to end a conflict, the preferred first."""
        return self.mendable

    def alternatives(self, row: Record) -> Iterable[tuple[str, Any]]:
        """Return other values for the row's cells that are not numbers, as (column, value)."""
        return ()

    def stated_columns(self, row: Record) -> Iterable[str]:
        """Return the columns that a conflict quotes from the row."""
        return row.given

    def aside(self, row: Record, work: Workload) -> str:
        """Return what a conflict should add about the row, where its cells do not show it."""
        return ""

    def subject(self, row: Record) -> str:
        """Return what the row is about, as in "tolerance of <subject>"."""
        for column in ("name", "shutdown", "item", "node"):
            if column in row.given:
                return str(row[column])
        return "all shutdowns"

    def also_at_fault(self, rows: list[Row], work: Workload) -> set[str]:
        """Return the shutdowns whose work is part of a conflict among these rows."""
        return set()


class TimingRule(RuleKind[Record]):
    """A rule on when operations start.

    It is stated twice: `lower` and `close_starts` state it for the solvers, and `check` tests a
    finished plan. The two share no code, so that a mistake in either shows.
    """

    def close_starts(self, calendar: Calendar) -> None:
        """Close the starts that the rule forbids whatever the other operations do."""

    def lower(self, work: Workload, primitives: Primitives) -> None:
        """Add the rest of the rule to the primitives."""

    def check(self, plan: Timeline) -> Iterator[Violation]:
        """Yield each way in which the plan breaks the rule."""
        raise NotImplementedError

    def check_calendar(self, plan: Timeline) -> Iterable[Violation]:
        """Return the part of `check` that matches `close_starts`, for a plan of one operation."""
        return ()

    def loosenings(self, work: Workload) -> Iterable[Loosening]:
        """Return each row made a little easier, by a day where it has days."""
        return ()

    def at_risk(self, tables: Tables) -> Iterable[tuple[Row, str]]:
        """Return the rows that a job which overruns could break, each with a name for reports."""
        return ()

    def waits(self, work: Workload) -> Iterable[Wait]:
        """Return each operation that follows the end of another, and so waits for its overrun."""
        return ()


class FlowRule(RuleKind[Record]):
    """A rule on what the links carry."""

    def lower(self, rows: FlowRows, problems: Problems) -> None:
        """Add the rule as rows over the links, or report why that cannot be done."""


def _shifted(cell: Moment | None, days: int) -> Moment | None:
    if cell is None:
        return None
    if not isinstance(cell, date):
        return cell + days
    return cell + timedelta(days) if date.min.year < cell.year < date.max.year else cell


def widened(row: Record, low: str, high: str, days: int = 1) -> Record:
    """Return the row with the range between two of its cells so many days wider at each end."""
    return row.changed(**{low: _shifted(row[low], -days), high: _shifted(row[high], days)})
