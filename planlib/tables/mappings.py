"""The table that says what the plant's own words mean."""

from planlib.cells.rows import Row
from planlib.tables.columns import cell

DATE_ROLES = ("start", "end", "actual start", "actual end")
ROLES = (
    *("name", "asset", "order"),
    *DATE_ROLES,
    *(f"{role} time" for role in DATE_ROLES),
    *("duration", "date", "status", "type", "reading", "loss", "ignore"),
)
TYPES = ("breakdown", "planned", "idle")
STATUSES = ("done", "under way", "not begun", "cancelled", "skipped")
VALUE_WORDS = (*TYPES, *STATUSES, "ignore")


class StatedMeaning(Row, table="mappings"):
    """What the headers and cells of the plant's own plans, actuals and logs mean."""

    column: str = cell("text", "A header in a list.", required=True)
    value: str | None = cell(
        "text", "A cell under it, where * stands for any text. Empty is the header."
    )
    means: tuple[str, ...] = cell(
        "list",
        "For a header: its role, such as asset, start or duration (h). For a value: "
        f"{', '.join(VALUE_WORDS)}, a shutdown, or nodes and links.",
        required=True,
        refers=("shutdowns", "nodes", "links"),
        takes_words=True,
    )
