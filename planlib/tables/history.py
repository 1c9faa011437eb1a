"""The tables of what has happened since day 1. They count once the settings give `today`."""

from planlib.cells.lengths import Moment, Running
from planlib.cells.rows import Row
from planlib.tables.columns import cell, choice

DONE = "done"
UNDER_WAY = "under way"
SKIPPED = "skipped"
CANCELLED = "cancelled"
PLANNED = "planned"


class Event(Row, table="history", ranges=(("start", "end"),)):
    """What became of each job, and each breakdown."""

    job: str = cell(
        "text",
        "An operation, as name#2, or its shutdown. For a breakdown, a node or a link.",
        required=True,
        refers=("shutdowns", "nodes", "links"),
        takes_words=True,
    )
    start: Moment | None = cell("day", "When it began, or was to begin.")
    end: Moment | None = cell("day", "Its last day, or the one that is expected.")
    status: str | None = choice(
        "Empty goes by the dates. A skipped turn is given up, and a cancelled one is still owed. "
        "A planned start is one that was published within its notice.",
        *(DONE, UNDER_WAY, SKIPPED, CANCELLED, PLANNED),
    )
    order: str | None = cell("text", "Its work order. A later row for that order corrects it.")
    loss: float | None = cell(
        "number",
        "The share of capacity that a breakdown takes. Empty is all.",
        most=1,
        measure="share",
    )

    # These are known once the site is built. An occurrence of None is a job that takes no turn.
    begun: tuple[str, int | None] | None = None  # its shutdown and occurrence, if it has begun
    is_breakdown: bool = False


class Reading(Row, table="readings"):
    """Stock levels, meters and ships' loads, as they were measured."""

    item: str = cell(
        "text",
        "A stockpile, a shutdown that has a life, or a ship.",
        required=True,
        refers=("nodes", "shutdowns", "shipments"),
        takes_words=True,
    )
    day: Moment | None = cell("day", "The reading is of that morning. Empty is today.")
    value: float | Running = cell(
        "number",
        "The level, the life that the part has used, or what the ship has loaded.",
        required=True,
        measure="amount",
        takes_running=True,
    )
