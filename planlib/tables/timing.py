"""The tables of rules on when operations may run."""

from planlib.cells.lengths import Moment, Months
from planlib.cells.rows import Row
from planlib.limits import MAX_OPERATIONS
from planlib.tables.columns import (
    FROM,
    OTHERS,
    REPEAT,
    ROLL_NOTE,
    SHUTDOWN,
    TO,
    cell,
    choice,
    name_column,
    reference,
    signed_length,
)


class Window(Row, table="windows", ranges=(("earliest", "latest"),)):
    """An operation that has windows starts in one of them."""

    shutdown: str = SHUTDOWN
    earliest: Moment | None = cell("day", "First start allowed. Empty is open.")
    latest: Moment | None = cell("day", "Last start allowed. Empty is open.")
    repeat: float | Months | None = REPEAT
    roll_note: str | None = ROLL_NOTE


class Blackout(Row, table="blackouts", ranges=(("from", "to"),)):
    """No day of the operation lies in the range."""

    shutdown: str | None = cell(
        "text", "A shutdown or operation. Empty is all of them.", refers=("shutdowns",)
    )
    from_: Moment | None = FROM
    to: Moment | None = TO
    repeat: float | Months | None = REPEAT
    roll_note: str | None = ROLL_NOTE


class Gap(Row, table="gaps", ranges=(("min", "max"),)):
    """The time from first to the start of second.

    Two series pair up in order and need equal counts.
    """

    first: str = reference("A shutdown or operation.", "shutdowns")
    second: str = reference("A shutdown or operation.", "shutdowns")
    min: float | None = signed_length("Fewest days. Empty is open.")
    max: float | None = signed_length("Most days. Empty is open.")
    measured_from: str = choice(
        "The start of first, or its end. From the end, 0 is back to back.",
        "start",
        "end",
        default="start",
    )
    offset: int | None = cell(
        "whole",
        "For two series: first#k pairs with second#(k + offset), and their counts may differ.",
        least=-MAX_OPERATIONS,
        most=MAX_OPERATIONS,
    )


class NoOverlap(Row, table="no_overlaps"):
    """No operation of the shutdown shares a day with one of the others."""

    shutdown: str = SHUTDOWN
    others: tuple[str, ...] = OTHERS


class AlignmentRule(Row, table="alignments", ranges=(("at_least", "at_most"),)):
    """For each operation starting on day d, how many of the others start from d - before to d +
    after.
    """

    shutdown: str = SHUTDOWN
    others: tuple[str, ...] = OTHERS
    before: float = signed_length("Days before. May be negative.", 0)
    after: float = signed_length("Days after. May be negative.", 0)
    at_least: int | None = cell(
        "whole", "Fewest starts; never more than the others have operations.", most=1e6
    )
    at_most: int | None = cell("whole", "Most starts.", most=1e6)
    exempt: tuple[str, ...] | None = cell(
        "list",
        "Operations of the shutdown, as name#1, that this row does not bind.",
        refers=("shutdowns",),
    )
    roll_note: str | None = ROLL_NOTE


class Crew(Row, table="crews"):
    """People, cranes or camp beds."""

    name: str = name_column("Unique among crews.")
    capacity: float | None = cell("number", "Available each day. Empty is unlimited.")


class CrewNeed(Row, table="crew_needs"):
    """What an operation holds on each of its days. Rows add up."""

    shutdown: str = SHUTDOWN
    crew: str = reference("A crew.", "crews")
    amount: float = cell("number", "How much of it.", required=True)
